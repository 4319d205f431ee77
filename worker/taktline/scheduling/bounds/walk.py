"""The Lagrangian walk: the best sequence for a window of adjacent stations, if any product may be launched at a price.

A state is the last `w - 1` launches, written as digits with the newest first. Dropping the rule that each product is
launched exactly `count` times leaves a shortest path through the states, and a subgradient method seeks the prices
that make it longest. All of it is in whole numbers, so the bound is exact.
"""

from typing import NamedTuple

import numpy as np

from taktline.scheduling.bounds.simple import Bound, cycle_floors
from taktline.scheduling.bounds.walk_kernels import FORBIDDEN, Table, Window, fill, trace
from taktline.scheduling.model.line import Floats, Ints
from taktline.scheduling.model.remainder import Remainder
from taktline.scheduling.runtime.budget import WORK_PER_SECOND, Budget

_MOST_ENTRIES = 26_000_000
_MOST_STATES = 1_500_000
_WORK_PER_ENTRY = 0.15
_LEAST_ROUNDS = 60
_FIRST_STEP = 0.1
_BLOCK = 144  # middles at a time: they stay in the cache, and not being a power of two, in different sets of it


class Guide(NamedTuple):
    """The walk's table, for branch and bound. It counts in steps of `ticks / steps`."""

    to_go: Table  # [launches - memory, state]: the priced length of the cycles from `launches + station` on
    prices: Ints  # [kind]
    station: int
    memory: int  # w - 1, or 0 where there is no guide
    ticks: int
    steps: int


NO_GUIDE = Guide(np.zeros((0, 0), np.int32), np.zeros(0, np.int64), 0, 0, 1, 1)


def window_width(rest: Remainder, seconds: float) -> int:
    """The most stations whose walk fits into memory and gets enough rounds in the time."""
    kinds = len(rest.counts)
    entries = min(_MOST_ENTRIES, seconds * WORK_PER_SECOND / _WORK_PER_ENTRY / _LEAST_ROUNDS)
    width = 1
    while width < min(rest.stations, rest.units) and kinds**width <= min(_MOST_STATES, entries / rest.units):
        width += 1
    return width


class WalkBound:
    def __init__(self, rest: Remainder, width: int) -> None:
        self._rest, self.width = rest, width
        kinds, units, memory = len(rest.counts), rest.units, width - 1
        columns = np.sort(rest.durations[rest.kind_of], axis=0)
        ranked = np.lib.stride_tricks.sliding_window_view(columns, width, axis=1)
        self._station = station = int((ranked.max(axis=2) + ranked.mean(axis=2)).sum(axis=0).argmax())

        # Round down onto a scale on which a whole path, prices included, stays far inside 32 bits.
        exact_floors = cycle_floors(rest)
        longest = max(1, int(max(rest.durations.max(), exact_floors.max())) // rest.grain)
        self._largest = FORBIDDEN // (8 * (units + rest.stations))
        self._steps, self._ticks = max(1, self._largest // longest), rest.grain * -(-longest // self._largest)
        self._work = work = (rest.durations[:, station : station + width] // self._ticks * self._steps).astype(np.int32)
        self._floors = floors = (exact_floors // self._ticks * self._steps).astype(np.int32)

        def longest_of(offset: int, launches: range, floor: int) -> Table:
            """[state]: the longest work if the launch of digit i stands at the window's station `offset + i`."""
            lengths = np.full(1, floor, np.int32)
            for digit in launches:
                at_work = 0 <= offset + digit < width
                lengths = np.maximum.outer(lengths, work[:, offset + digit] if at_work else 0 * work[:, 0]).reshape(-1)
            return lengths

        digits = range(memory)
        self._filling = sum(longest_of(cycle + 1 - memory, digits, floors[station + cycle]) for cycle in digits)
        self._filling += floors[:station].sum()
        by_entering = np.argsort(work[:, 0], kind="stable")
        entering, middles = work[by_entering, 0], longest_of(1, range(memory - 1), 0)
        launch_floors = floors[station : station + units].copy()

        def ranks(times: Table) -> Table:
            return np.asarray(entering.searchsorted(times, side="right"), np.int32)

        self._window = Window(
            by_entering,
            entering,
            work[:, -1].copy(),
            middles,
            ranks(middles),
            ranks(work[:, -1]),
            launch_floors,
            ranks(launch_floors),
            _forbidden_states(rest.counts, memory),
            *np.full((3, kinds + 1, min(len(middles), _BLOCK)), FORBIDDEN, np.int32),
        )
        self._to_go = np.empty((units - memory + 1, kinds**memory), np.int32)
        draining = sum(longest_of(1 + cycle, digits, floors[station + units + cycle]) for cycle in digits)
        self._to_go[-1] = np.maximum(draining + floors[station + units + memory :].sum(), self._window.forbidden)

        self._prices = self._best_prices = work.mean(axis=1)
        self._table_prices = np.zeros(0, np.int64)
        self._direction = np.zeros(kinds)
        self._best, self._step, self._rounds = -FORBIDDEN, _FIRST_STEP, 0
        self.finished = False

    @property
    def makespan(self) -> int:
        return self._rest.makespan_of_at_least(-(-self._best * self._ticks // self._steps))

    def run(self, budget: Budget, seconds: float) -> None:
        end = budget.now() + seconds
        while not self.finished and budget.now() < end:
            self._improve(budget)

    def guide(self, budget: Budget) -> Guide:
        """The table at the best prices so far. It holds until the walk runs again."""
        self._shortest_path(self._best_prices, budget)
        return Guide(self._to_go, self._table_prices, self._station, self.width - 1, self._ticks, self._steps)

    def _improve(self, budget: Budget) -> None:
        """One step of the volume algorithm (Barahona and Anbil): from the best prices, along an averaged excess."""
        rest, best = self._rest, budget.incumbent
        value, order = self._shortest_path(self._prices, budget)
        excess = rest.counts - np.bincount(order, minlength=len(rest.counts))
        self._rounds += 1
        if value > self._best:
            self._step *= 1.3 if excess @ self._direction >= 0 else 1
            self._best, self._best_prices = value, self._prices
            best.raise_bound(Bound(self.makespan, "lagrangian_walk"))
        else:
            self._step *= 0.9
        if not excess.any():
            best.offer(order)
        # The blend that makes the direction shortest, within limits that keep it moving.
        change = excess - self._direction
        blend = -(self._direction @ change) / max(float(change @ change), 1e-9)
        self._direction += change * (1 if self._rounds == 1 else min(0.5, max(0.05, blend)))
        room = self._window_cost(best.sequence) - self._best
        self._prices = self._best_prices + self._direction * (
            self._step * room / max(float(self._direction @ self._direction), 1e-2)
        )
        hopeless = self._rounds >= 25 and best.bound.makespan - self.makespan > 0.03 * best.bound.makespan
        self.finished = hopeless or room <= 0 or not excess.any() or self._step < 1e-4

    def _window_cost(self, order: Ints) -> int:
        """The walk's length along a real order, which no prices can pass."""
        cycles = self._floors.copy()
        for station, column in enumerate(self._work[order].T, self._station):
            np.maximum(cycles[station : station + len(order)], column, out=cycles[station : station + len(order)])
        return int(cycles.sum())

    def _shortest_path(self, prices: Floats, budget: Budget) -> tuple[int, Ints]:
        rest, memory, states = self._rest, self.width - 1, self._to_go.shape[1]
        whole = np.rint(np.clip(prices - prices.mean(), -2 * self._largest, 2 * self._largest)).astype(np.int64)
        if not np.array_equal(whole, self._table_prices):
            self._table_prices, layers = whole, max(1, _MOST_STATES // states)
            for top in range(len(self._to_go) - 1, 0, -layers):
                fill(self._window, whole, self._to_go, top, max(0, top - layers))
                budget.spend(min(top, layers) * (30 + states * _WORK_PER_ENTRY))
        paid = np.zeros(1, np.int32)
        for _ in range(memory):
            paid = np.add.outer(paid, whole.astype(np.int32)).reshape(-1)
        lengths = self._to_go[0] + self._filling - paid
        state, order = int(lengths.argmin()), np.empty(rest.units, np.int64)
        order[:memory] = np.unravel_index(state, (len(whole),) * memory)[::-1]
        trace(self._window, whole, self._to_go, state, order)
        budget.spend(10_000 + states / 4)
        return int(lengths[state]) + int(whole @ rest.counts), order


def _forbidden_states(counts: Ints, memory: int) -> Table:
    digits = np.ix_(*[np.arange(len(counts))] * memory)
    forbidden = np.zeros((len(counts),) * memory, bool)
    if counts.min() < memory:
        for place, digit in enumerate(digits):
            forbidden |= sum((other == digit).astype(np.int8) for other in digits[place:]) > counts[digit]
    return (forbidden.reshape(-1) * np.int32(FORBIDDEN)).astype(np.int32)
