"""The plain line's beam, lent to the search with terms for the stretches in which only the makespan is at stake."""

import numpy as np

from taktline.scheduling.model.line import Ints
from taktline.scheduling.model.remainder import Remainder
from taktline.scheduling.runtime.budget import Budget
from taktline.scheduling.search.plain.annealing import Annealer, temperature_for
from taktline.scheduling.search.plain.chain import PlainChain
from taktline.scheduling.search.plain.moves import SWAP
from taktline.scheduling.search.plain.narrowing import narrowed
from taktline.scheduling.search.plain.starts import Part, Starts


class PartBuilder:
    def __init__(self, rest: Remainder, random: np.random.Generator, thread: int) -> None:
        self._rest, self._random, self._narrow = rest, random, narrowed(rest)
        self._starts = Starts(rest, self._narrow, PlainChain(self._narrow, rest.units), backwards=bool(thread % 2))
        self._temperature = 0.0

    def built(self, sequence: Ints, runs: list[Part], budget: Budget, seconds: float) -> Ints | None:
        """The sequence with each run built anew, or None if the time is too short for any."""
        if not (parts := self._starts.parts_for(runs, budget.work_in(seconds))):
            return None
        self._temperature = self._temperature or 1.9 * self._critical(budget)
        return self._starts.built(sequence, parts, self._temperature, budget, seconds)

    def _critical(self, budget: Budget) -> float:
        rest, rough = self._rest, max(0.01, 0.2 * float(self._narrow.durations.std()))
        units = self._random.choice(rest.kind_of, min(100, rest.units), replace=False)
        annealer = Annealer(PlainChain(self._narrow, len(units)), np.arange(len(rest.counts)), False, self._random)
        for _ in annealer.cooling(units, rough, rough / 30, budget, 0.005):
            pass
        return temperature_for(annealer.sample(SWAP, annealer.chain.best_order.copy(), budget), 0.0012)
