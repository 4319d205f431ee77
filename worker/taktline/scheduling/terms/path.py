"""How a term follows the proof, which launches one unit after another and takes them back."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from taktline.scheduling.model.line import Ints
from taktline.scheduling.model.score import Aim, Score
from taktline.scheduling.runtime.plugs import Packed, Plug

# A path sums the cost of every aim but the makespan, for which it has its clock.
COSTS = int(Aim.MAKESPAN)


@dataclass
class Path:
    """The launches that the proof is trying. Row d of an array holds the line after d of them.

    A term adds its own numbers and arrays in a subclass. Clock and cycles count from the remainder's cycle 0.
    """

    stations: int
    kinds: int
    sequence: Ints  # [depth]: the kind launched next
    waiting: Ints  # [depth]: the number of the set of units not yet launched
    clock: Ints  # [depth]
    cycle: Ints  # [depth]
    costs: Ints  # [depth, aim]: what is certain so far
    # The rest describes the latest launch.
    durations: Ints  # [station]
    starts: Ints  # [cycle], from the one in which it was its turn: exact up to the clock, and a lower bound beyond
    least: Ints  # [aim]: a score that no sequence with these launches beats
    key: Ints  # one element: a hash of all that the line and the terms carry on to the next launch


class Follower(NamedTuple):
    """Each plug takes `(state, depth)`, for the launch of `sequence[depth]` that leads to row `depth + 1`.

    Of two paths with one key, the proof drops the one that is neither earlier nor cheaper. So `carry` must add to the
    key all that could make such a path end better.
    """

    state: Packed
    prepare: Plug | None = None  # before the conveyor moves
    judge: Plug | None = None  # after it has moved
    carry: Plug | None = None
    take_back: Plug | None = None
    # The aims of a score that this term judges, as the path counts them.
    targets: Callable[[Score], dict[Aim, int]] = lambda _: {}
    work: float = 1  # for each launch
    keeps: object = None  # whatever else the state points to


@dataclass(frozen=True)
class Sets:
    """Every set of units that can be waiting, numbered so that a launch subtracts its kind's stride. 0 is empty."""

    counts: Ints  # [kind]

    @cached_property
    def strides(self) -> Ints:
        return np.concatenate(([1], (self.counts[:-1] + 1).cumprod()))

    @property
    def size(self) -> int:
        return int(self.strides[-1] * (self.counts[-1] + 1))

    def sums(self, values: Ints) -> Ints:
        """[set]: the sum over its units of a value for each kind."""
        sums = np.zeros(1, np.int64)
        for value, count in zip(values, self.counts, strict=True):
            sums = np.add.outer(value * np.arange(count + 1), sums).reshape(-1)
        return sums

    def greatest(self, values: Ints) -> Ints:
        """[set]: the greatest such value, and at least 0."""
        greatest = np.zeros(1, np.int64)
        for value, count in zip(values, self.counts, strict=True):
            greatest = np.concatenate((greatest, np.tile(np.maximum(greatest, value), count)))
        return greatest

    @cached_property
    def kinds(self) -> Ints:
        """[set]: a bit for each kind that it holds."""
        bits = np.zeros(1, np.int64)
        for kind, count in enumerate(self.counts):
            bits = np.concatenate((bits, np.tile(bits | 1 << kind, count)))
        return bits
