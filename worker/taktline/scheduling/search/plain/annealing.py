"""Simulated annealing: the cooling, the mix of moves, and a temperature that fits the instance."""

import math
from collections.abc import Iterator
from typing import NamedTuple, Protocol

import numpy as np

from taktline.scheduling.model.line import Floats, Ints
from taktline.scheduling.model.score import Score
from taktline.scheduling.runtime.budget import WORK_PER_SLICE, Budget
from taktline.scheduling.search.plain.moves import BLOCKS, INSERT, RUNS, SAMPLES, SEGMENTS, SLOTS, SWAP, Styles

_SPANS = (8, 48)  # besides the whole plan
_LEAST_STEPS = 12  # of temperature, however short the run
_OFFER_EVERY = 0.2  # seconds


class Chain(Protocol):
    best_order: Ints
    best_score: Ints

    def start(self, order: Ints) -> None: ...

    def run(self, styles: Styles, temperature: float, work: float) -> None: ...


class Found(NamedTuple):
    score: Score
    order: Ints


class Annealer:
    def __init__(self, chain: Chain, groups: Ints, has_runs: bool, random: np.random.Generator) -> None:
        self.chain, units = chain, len(chain.best_order)
        shapes = [SWAP, INSERT, SEGMENTS, BLOCKS] + [RUNS] * has_runs
        spans = [span for span in _SPANS if 2 * span < units] + [units - 1]
        count = len(shapes) * len(spans)
        self._styles = Styles(
            np.repeat(shapes, len(spans)),
            np.tile(spans, len(shapes)),
            np.arange(SLOTS) % count,
            groups,
            np.zeros(count),
            np.zeros(count),
            np.zeros(SAMPLES),
            random.integers(0, 2**62, 1),
        )
        self._draws = np.zeros(count)  # slots held, summed over the runs that the counts cover
        self._first_draw = int(self._styles.draws[0])

    @property
    def moves(self) -> int:
        """How many have been drawn so far."""
        return int(self._styles.draws[0]) - self._first_draw

    def cool(self, order: Ints, hot: float, cold: float, budget: Budget, seconds: float) -> Found:
        """The best order met while cooling geometrically. The incumbent hears of it even if the solve stops."""
        chain, offered, offered_at = self.chain, None, budget.now()
        try:
            for now in self.cooling(order, hot, cold, budget, seconds):
                if now - offered_at > _OFFER_EVERY and offered != chain.best_score.tolist():
                    offered, offered_at = chain.best_score.tolist(), now
                    budget.incumbent.offer(chain.best_order)
        finally:
            score = budget.incumbent.offer(chain.best_order)
        return Found(score, chain.best_order.copy())

    def cooling(self, order: Ints, hot: float, cold: float, budget: Budget, seconds: float) -> Iterator[float]:
        """Yields the time at each temperature, and tells the incumbent nothing."""
        started, work = budget.now(), max(2_000.0, min(WORK_PER_SLICE, budget.work_in(seconds) / _LEAST_STEPS))
        self.chain.start(order)
        while (now := budget.now()) < started + seconds:
            self._run(hot * (cold / hot) ** ((now - started) / seconds), work, budget)
            yield now

    def sample(self, shape: int, order: Ints, budget: Budget, most: int = SAMPLES) -> Floats:
        """What random moves cost in a good order, in ascending order. Only those that cost something count."""
        styles, units = self._styles, len(order)
        only = styles._replace(slots=np.full(SLOTS, np.flatnonzero(styles.shapes == shape)[-1]), work=0 * styles.work)
        styles.samples.fill(0)
        self.chain.start(order)
        wanted = styles.draws[0] + min(most, 4 * units * units)
        while styles.draws[0] < wanted:
            self.chain.run(only, -np.inf, 10_000.0)
            budget.spend(10_000)
        return np.sort(styles.samples[styles.samples > 0])

    def _run(self, temperature: float, work: float, budget: Budget) -> None:
        styles = self._styles
        self.chain.run(styles, float(temperature), float(work))  # any other type would compile the kernel anew
        self._draws += np.bincount(styles.slots, minlength=len(self._draws)) * work
        # A style's share of the work goes with the root of its success, so that the rare kinds of move keep a place.
        spent = styles.work + 1e-9
        success = np.sqrt((styles.taken + 0.3) / (spent + spent.mean() / 4))
        weights = (success * (self._draws + 1e-9) / spent).cumsum()
        styles.slots[:] = weights.searchsorted((np.arange(SLOTS) + 0.5) / SLOTS * weights[-1])
        for counts in (styles.work, styles.taken, self._draws):
            counts *= 0.9
        budget.spend(work + 2_000)


def temperature_for(uphill: Floats, share: float) -> float:
    """The temperature at which that share of these moves, whose costs ascend, would be taken."""
    if not len(uphill):
        return 1.0
    ranks = np.unique(np.geomspace(1, len(uphill), 200).astype(np.int64))
    values, counts = uphill[ranks - 1], np.diff(ranks, prepend=0)
    trials = np.exp(np.linspace(math.log(values[0] / 10), math.log(values[-1]), 120))
    taken = (np.exp(-np.minimum(values / trials[:, None], 50)) * counts).sum(axis=1) / len(uphill)
    return float(trials[min(taken.searchsorted(share), len(trials) - 1)])
