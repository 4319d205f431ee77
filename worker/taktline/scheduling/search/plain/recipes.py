"""The settings of an episode, and how the search tunes them to the instance.

The episodes of a round differ in one setting each and get the same time. The winner's settings carry over to the next
round, which is longer.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import cycle
from typing import Literal

import numpy as np

Start = Literal["beam", "warm", "molten"]

_FIRST_BEAM_HEATS = (1, 1, 1.15, 0.85)  # by thread, so that threads try different beams


@dataclass(frozen=True)
class Recipe:
    start: Start
    heat: float = 1  # of the annealing, over the usual for its start
    beam_heat: float = 1


class Tuner:
    def __init__(self, random: np.random.Generator, thread: int) -> None:
        self._random, self._turn = random, 2 * thread
        starts: list[Start] = ["beam", "molten", "warm"]
        self._starts = cycle(starts)
        self.best = Recipe(next(self._starts), beam_heat=_FIRST_BEAM_HEATS[thread % len(_FIRST_BEAM_HEATS)])

    def recipes(self, count: int, *, last: bool) -> list[Recipe]:
        """The best so far, and two variants of it for each."""
        best = self.best
        others = (start for start in self._starts if start != best.start)
        variants: list[Callable[[], Recipe]] = [
            lambda: replace(best, start=next(others), heat=1),
            lambda: replace(best, heat=self._scaled(best.heat, 1.35, 3)),
        ]
        if best.start == "beam":
            variants += [lambda: replace(best, beam_heat=self._scaled(best.beam_heat, 1.35, 4))] * 2
        if last and best.start == "beam":
            del variants[0]  # the other starts have lost, and no round is left to profit from another try
        turn, self._turn = self._turn, self._turn + 2
        return [variants[(turn + episode) % len(variants)]() if episode % 3 else best for episode in range(count)]

    def _scaled(self, value: float, step: float, span: float) -> float:
        return float(np.clip(value * step ** self._random.choice((-1.0, 1.0)), 1 / span, span))
