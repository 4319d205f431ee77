"""What `at_most` and `at_least` share: counts in a window that slides over the launches."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from taktline.scheduling.model.moves import Move, is_swap, new_cuts
from taktline.scheduling.runtime.compiling import inlined
from taktline.scheduling.runtime.lanes import (
    Lanes,
    below,
    greater,
    load_from,
    minus,
    mirrored,
    numbering,
    outside,
    plus,
    select,
    splat,
    store_at,
    total,
    within,
)
from taktline.scheduling.runtime.plugs import Packed
from taktline.scheduling.terms.rules.rule import (
    OTHER,
    Launches,
    Reading,
    Rule,
    Symbols,
    extended,
    label_at,
    label_counts,
)
from taktline.scheduling.terms.term import Pricing

_LANES = 16


@dataclass
class Window(Reading):
    count: int
    of: int
    values: int  # how many labels the launches have
    tallies: Symbols  # [label], all 0 between calls


@dataclass(frozen=True, kw_only=True)
class WindowRule(Rule):
    is_symmetric = True

    count: int
    of: int

    @property
    def is_provable(self) -> bool:
        return True

    @property
    def memory(self) -> int:
        return self.of - 1

    def window(self, reading: Reading) -> Window:
        counts = label_counts(reading.labels[reading.symbols])
        values = int(np.count_nonzero(counts)) if self.match.each else 1
        tallies = np.zeros(len(counts), np.int32)
        window: Window = extended(Window, reading, count=self.count, of=self.of, values=values, tallies=tallies)
        return window

    def ceiling_pricing(self, launches: Launches, marks: NDArray[np.bool_], ceiling: int) -> Pricing:
        """For at most `ceiling` marked symbols in a window."""
        places = len(launches.symbols)
        # A vector is loaded whole, also where only some of its lanes lie in the block that it is loaded from.
        margin = places + self.of + 2 * _LANES
        sums = np.zeros(places + 2 * margin, np.int16)[margin:]
        sums[1 : places + 1] = marks[launches.symbols].cumsum()
        state = _Sums(sums, np.zeros(places + 2 * _LANES, np.int16), places, ceiling, self.of)
        return Pricing(Packed(state), _change, _commit)


@inlined
def slide(rule: Window, move: Move, start: int, end: int, counts_shortfall: bool) -> float:
    """A window's violations stand at its last launch."""
    first, selected, excess, violations = max(0, start - rule.of + 1), 0, 0, 0
    for place in range(first, end):
        leaving = label_at(rule, move, place - rule.of) if place - rule.of >= first else OTHER
        if leaving != OTHER:
            selected, excess = selected - 1, excess - (rule.tallies[leaving] > rule.count)
            rule.tallies[leaving] -= 1
        entering = label_at(rule, move, place)
        if entering != OTHER:
            rule.tallies[entering] += 1
            selected, excess = selected + 1, excess + (rule.tallies[entering] > rule.count)
        if place >= start:
            if counts_shortfall:
                found = rule.values * rule.count - (selected - excess) if place + 1 >= rule.of else 0
            else:
                found = excess if place + 1 >= min(rule.of, rule.total) else 0
            rule.found[place] = found
            violations += found
    for place in range(max(first, end - rule.of), end):
        rule.tallies[max(0, label_at(rule, move, place))] = 0
    return float(violations)


@dataclass
class _Sums:
    """A window's count is the difference of two running sums, so 16 windows are judged at a time."""

    sums: NDArray[np.int16]  # [cut]: the marks before it
    spare: NDArray[np.int16]
    total: int
    ceiling: int
    of: int


def _change(rule: _Sums, move: Move) -> float:
    if is_swap(move):
        return _swap_change(rule, move.a, move.c)
    first, second = new_cuts(move)
    change = new_done = old_done = 0
    # Only the windows across a cut differ. The others reappear, moved or reversed.
    for new_cut, old_cut in ((move.a, move.a), (first, move.b), (second, move.c), (move.d, move.d)):
        start, new_done = _ends_across(rule, new_cut, new_done)
        for end in range(start, new_done, _LANES):
            counts = minus(_moved_sums(rule, move, end), _moved_sums(rule, move, end - rule.of))
            change += _excess(rule, counts, new_done - end)
        start, old_done = _ends_across(rule, old_cut, old_done)
        for end in range(start, old_done, _LANES):
            change -= _excess(rule, _counts(rule, end), old_done - end)
    return float(change)


@inlined
def _ends_across(rule: _Sums, cut: int, done: int) -> tuple[int, int]:
    """The range of the ends, from `done` on, of the full windows that have the cut inside them."""
    return max(cut + 1, rule.of, done), min(cut + rule.of, rule.total + 1)


@inlined
def _counts(rule: _Sums, end: int) -> Lanes:
    return minus(load_from(rule.sums, end), load_from(rule.sums, end - rule.of))


@inlined
def _excess(rule: _Sums, counts: Lanes, lanes: int) -> int:
    over = greater(minus(counts, splat(counts, rule.ceiling)), splat(counts, 0))
    return int(total(within(over, below(numbering(counts), splat(counts, lanes)))))


@inlined
def _swap_change(rule: _Sums, one: int, other: int) -> float:
    """The windows that hold only one of the two places gain a mark or lose one."""
    gain = rule.sums[other + 1] - rule.sums[other] - rule.sums[one + 1] + rule.sums[one]
    change, last = 0, rule.total + 1
    for start, stop, step in (
        (one + 1, min(one + rule.of, other) + 1, gain),
        (max(one + rule.of, other) + 1, other + rule.of + 1, -gain),
    ):
        for end in range(max(start, rule.of), min(stop, last), _LANES):
            counts = _counts(rule, end)
            is_over = below(splat(counts, rule.ceiling - (step > 0)), counts)
            change -= step * total(within(is_over, below(numbering(counts), splat(counts, min(stop, last) - end))))
    return float(change)


@inlined
def _moved_sums(rule: _Sums, move: Move, cut: int) -> Lanes:
    """The running sums at 16 cuts from this one, as they would be after the move."""
    sums, (a, b, c, d, reverses) = rule.sums, move
    still = load_from(sums, cut)
    cuts = numbering(still)
    if reverses:
        moved = minus(splat(still, sums[a] + sums[d]), mirrored(load_from(sums, a + d - cut - _LANES + 1)))
    else:
        first, second = new_cuts(move)
        moved = plus(load_from(sums, cut + a - second), splat(still, sums[d] - sums[b]))
        between = plus(load_from(sums, cut + b - first), splat(still, sums[a] + sums[d] - sums[c] - sums[b]))
        moved = select(below(cuts, splat(still, second - cut)), between, moved)
        leading = plus(load_from(sums, cut + c - a), splat(still, sums[a] - sums[c]))
        moved = select(below(cuts, splat(still, first - cut)), leading, moved)
    inside = outside(below(cuts, splat(still, d - cut)), below(cuts, splat(still, a - cut)))
    return select(inside, moved, still)


def _commit(rule: _Sums, move: Move) -> float:
    for cut in range(move.a, move.d, _LANES):
        store_at(rule.spare, cut, _moved_sums(rule, move, cut))
    for cut in range(move.a, move.d, _LANES):
        store_at(rule.sums, cut, load_from(rule.spare, cut))
    return 0.0
