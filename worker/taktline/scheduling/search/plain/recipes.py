"""The settings of an episode, and how the search tunes them to the plan.

The episodes of a round differ in one setting each and get the same time. The winner's settings carry over to the next
round, which is longer.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import cycle
from typing import Literal

import numpy as np

# What the annealing starts from: a beam's sequence, the best so far, or any sequence at a heat that melts it.
Start = Literal["beam", "warm", "molten"]


@dataclass(frozen=True)
class _Parameters:
    first_beam_heats: tuple[float, ...] = (1, 1, 1.15, 0.85)  # by thread, so that threads try different beams
    # A variant's heat differs by a step, and stays within a factor of the usual.
    heat_step: float = 1.35
    beam_heat_step: float = 1.18
    heat_range: float = 3
    beam_heat_range: float = 4
    episodes_per_repeat: int = 3  # the best recipe is tried again after every two variants


PARAMETERS = _Parameters()


@dataclass(frozen=True)
class Recipe:
    start: Start
    heat: float = 1  # of the annealing, over the usual for its start
    beam_heat: float = 1


class Tuner:
    def __init__(self, random: np.random.Generator, thread: int) -> None:
        starts: list[Start] = ["beam", "molten", "warm"]
        self._random, self._starts, self._turn = random, cycle(starts), thread
        heats = PARAMETERS.first_beam_heats
        self.best = Recipe(next(self._starts), beam_heat=heats[thread % len(heats)])

    def recipes(self, count: int, *, last: bool) -> list[Recipe]:
        """The best so far, and variants of it."""
        variants: list[Callable[[], Recipe]] = [self._with_other_start, self._with_other_heat]
        if self.best.start == "beam":
            # In the last round the other starts have lost, and no later round could profit from another try.
            variants = [self._with_other_beam] if last else [self._with_other_start, *[self._with_other_beam] * 2]
        recipes = []
        for episode in range(count):
            is_repeat = episode % PARAMETERS.episodes_per_repeat == 0
            recipes.append(self.best if is_repeat else variants[self._turn % len(variants)]())
            self._turn += not is_repeat
        return recipes

    def _with_other_start(self) -> Recipe:
        return replace(self.best, start=next(start for start in self._starts if start != self.best.start), heat=1)

    def _with_other_heat(self) -> Recipe:
        return replace(self.best, heat=self._varied(self.best.heat, PARAMETERS.heat_step, PARAMETERS.heat_range))

    def _with_other_beam(self) -> Recipe:
        heat = self._varied(self.best.beam_heat, PARAMETERS.beam_heat_step, PARAMETERS.beam_heat_range)
        return replace(self.best, beam_heat=heat)

    def _varied(self, value: float, step: float, most: float) -> float:
        return float(np.clip(value * step ** self._random.choice((-1.0, 1.0)), 1 / most, most))
