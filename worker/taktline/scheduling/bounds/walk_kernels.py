"""The walk's shortest path: a dynamic programme over the last `w - 1` launches."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from taktline.scheduling.model.line import Ints
from taktline.scheduling.runtime.compiling import inlined, kernel

Table = NDArray[np.int32]

FORBIDDEN = 2**30


class Window(NamedTuple):
    """A middle is the `w - 2` launches that a state shares with the next one."""

    by_entering: Ints  # kinds in ascending order of their work at the window's first station
    entering: Table  # that work, in that order
    leaving: Table  # [kind]: its work at the window's last station
    middles: Table  # [middle]: the longest work at the stations between
    middle_ranks: Table  # how many of `entering` are at most that
    leaving_ranks: Table
    floors: Table  # [launch]: of the cycle in which it enters the window
    floor_ranks: Table
    forbidden: Table  # [state]: FORBIDDEN if it holds more units of a kind than there are, else 0
    below: Table  # [rank, middle], scratch
    above: Table
    lengths: Table  # [oldest, middle], scratch


@kernel
def fill(window: Window, prices: Ints, to_go: Table, top: int, bottom: int) -> None:
    """Fill the layers from `top - 1` down to `bottom`, at O(1) a state.

    With the launches sorted by their first work, those within the rest of the cycle all cost that rest, and the
    others cost their own work: a prefix minimum and a suffix minimum.
    """
    kinds, middles, block = len(prices), len(window.middles), window.below.shape[1]
    never = np.int32(FORBIDDEN)
    for layer in range(top - 1, bottom - 1, -1):
        launch = layer + len(window.floors) - len(to_go) + 1
        floor, floor_rank = window.floors[launch], window.floor_ranks[launch]
        for start in range(0, middles, block):
            size, after = min(block, middles - start), to_go[layer + 1, start:]
            for rank in range(kinds):
                kind = window.by_entering[rank]
                _least_of(window.below[rank], after[kind * middles :], -prices[kind], window.below[rank + 1], size)
            for rank in range(kinds - 1, -1, -1):
                kind = window.by_entering[rank]
                cost = window.entering[rank] - prices[kind]
                _least_of(window.above[rank + 1], after[kind * middles :], cost, window.above[rank], size)
            for oldest in range(kinds):
                rank = window.leaving_ranks[oldest]
                _least_of(window.above[rank], window.below[rank], window.leaving[oldest], window.lengths[oldest], size)
            # The length rises with the rest of the cycle, so the middle and the oldest unit can be priced apart.
            states, forbidden = to_go[layer, start * kinds :], window.forbidden[start * kinds :]
            inner, inner_ranks, state = window.middles[start:], window.middle_ranks[start:], np.uint64(0)
            for middle in range(size):
                row = np.uint32(max(floor_rank, inner_ranks[middle]))
                least = min(np.int32(window.below[row, middle] + max(floor, inner[middle])), window.above[row, middle])
                for oldest in range(kinds):
                    states[state] = max(least, window.lengths[oldest, middle])
                    state += np.uint64(1)
            for entry in range(size * kinds):
                states[entry] = never if forbidden[entry] else min(never, states[entry])


@inlined
def _least_of(plain: Table, raised: Table, rise: int, least: Table, size: int) -> None:
    for middle in range(size):
        least[middle] = min(plain[middle], np.int32(raised[middle] + np.int32(rise)))


@kernel
def trace(window: Window, prices: Ints, to_go: Table, state: int, order: Ints) -> None:
    kinds, middles = len(prices), len(window.middles)
    for layer in range(1, len(to_go)):
        launch, middle = layer + len(order) - len(to_go), state // kinds
        others = max(window.floors[launch], window.middles[middle], window.leaving[state % kinds])
        least = 2 * FORBIDDEN
        for rank in range(kinds):
            kind = window.by_entering[rank]
            length = max(others, window.entering[rank]) - prices[kind] + to_go[layer, kind * middles + middle]
            if length < least:
                least, order[launch] = length, kind
        state = order[launch] * middles + middle
