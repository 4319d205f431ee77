"""The position LP: units are shared out over places, and time is cut into bands.

In each band a cycle is at least as long as any station's part of it, and so at least as long as any weighted mean of
those parts. Fixed weights leave an assignment of units to places, whose dual value is a bound. Weights and shares are
improved against each other by optimistic mirror descent (Rakhlin and Sridharan), so it can stop at any round.
"""

from typing import NamedTuple

import numpy as np

from taktline.scheduling.bounds.simple import Bound, cycle_floors
from taktline.scheduling.grid import Levels, grid_of, level_floors
from taktline.scheduling.model.line import Floats, Ints
from taktline.scheduling.model.remainder import Remainder
from taktline.scheduling.runtime.budget import Budget
from taktline.scheduling.runtime.compiling import kernel

_BANDS = 28
_GOOD_SIZE = 600_000  # table entries in a round; a long plan's middle is merged to stay near this
_LARGEST_SIZE = 40_000_000
_ROUNDS_PER_CHECK = 10
_WEIGHT_STEP = 10.0
_SHARE_STEP = 1.0


class _Operations(NamedTuple):
    bands: Levels  # [kind, station]: the band in which it ends
    parts: Floats  # how far into that band


def _size(rest: Remainder, margin: int) -> int:
    places = min(rest.units, 2 * margin + 1)
    return (places + 8) * len(rest.counts) * (rest.stations + 8) + 8 * (places + rest.stations) * rest.stations * _BANDS


def _round_work(size: int) -> float:
    return 6_000 + size / 16


class PositionBound:
    @staticmethod
    def suits(rest: Remainder, work: float) -> bool:
        """Whether it fits into memory, and so much work is enough to start."""
        size = _size(rest, rest.stations - 1)
        return size <= _LARGEST_SIZE and _ROUNDS_PER_CHECK * _round_work(size) <= work

    def __init__(self, rest: Remainder) -> None:
        self._rest, stations = rest, rest.stations
        margin = stations - 1
        while 2 * margin < rest.units and margin < 3 * stations and _size(rest, margin + 1) <= _GOOD_SIZE:
            margin += 1
        self._grid = grid = grid_of(rest.units, stations, margin)
        self._work = _round_work(_size(rest, margin))
        self._cycle_weights = np.bincount(grid.merged_cycles)

        edges = np.unique(np.append(level_floors(rest.durations, _BANDS), rest.durations.max() + 1))
        self._widths = np.diff(edges).astype(np.float64)
        bands = edges.searchsorted(rest.durations, side="right") - 1
        self._operations = _Operations(bands.astype(np.uint8), (rest.durations - edges[bands]) / self._widths[bands])
        # A cycle's floor competes in each band like one more station.
        floors = np.full(len(self._cycle_weights), np.inf)
        np.minimum.at(floors, grid.merged_cycles, cycle_floors(rest))
        self._floor_parts = np.clip((floors - edges[:-1, None]) / self._widths[:, None], 0, 1)
        self._above_bands = float(np.maximum(floors - edges[-1], 0) @ self._cycle_weights)
        self._spread = max(1.0, float(rest.durations.std(axis=0).mean()))

        places = len(grid.place_weights)
        self._weight_scores = np.zeros((stations + 1, len(self._widths), len(floors)))  # [station, band, cycle]
        self._weights = np.full_like(self._weight_scores, 1 / (stations + 1))
        self._summed_weights = np.zeros_like(self._weights)
        self._summed_costs = np.zeros((len(rest.counts), places))  # [kind, place]
        self._prices = np.zeros(len(rest.counts))
        self._by_place = np.zeros((stations, len(edges), places))
        self._rounds = self._best_round = 0
        self._best = -np.inf
        self.finished = False

    def run(self, budget: Budget, seconds: float) -> None:
        end = budget.now() + seconds
        while not self.finished and budget.now() < end:
            self._improve()
            if self._rounds % _ROUNDS_PER_CHECK == 0:
                self._report(budget)
            budget.spend(self._work)

    def _improve(self) -> None:
        self._rounds += 1
        costs = self._costs(self._weights)
        self._summed_costs += costs
        self._summed_weights += self._weights
        step, counts = _SHARE_STEP / self._spread, self._rest.counts
        self._prices *= self._rounds / max(1, self._rounds - 1)
        scores = (self._prices[:, None] - self._summed_costs - costs) * step
        scores -= scores.max(axis=0)
        lift = scores.max(axis=1)
        odds, balance = np.exp(np.maximum(scores - lift[:, None], -60)), np.exp(np.maximum(lift, -30))
        for _ in range(3):
            filling = self._grid.place_weights / np.einsum("kp,k->p", odds, balance * counts)
            balance = 1 / np.einsum("kp,p->k", odds, filling)
        self._prices += (np.log(balance) - lift) / step
        self._prices -= self._prices.mean()

        loads = _WEIGHT_STEP * self._loads(odds * (balance * counts)[:, None] * filling)
        self._weight_scores += loads
        loads += self._weight_scores
        loads -= loads.max(axis=0)
        self._weights = np.exp(np.maximum(loads, -60, out=loads), out=loads)
        self._weights /= self._weights.sum(axis=0)

    def _costs(self, weights: Floats) -> Floats:
        """[kind, place]: the weighted length of the kind's operations there."""
        costs = np.zeros_like(self._summed_costs)
        _weigh(weights, self._widths, self._grid.cycles_at, self._operations, self._by_place, costs)
        return costs

    def _loads(self, shares: Floats) -> Floats:
        """[station, band, cycle]: how much of the band the station's work fills."""
        loads = np.zeros_like(self._weights)
        _load(shares, self._grid.cycles_at, self._operations, self._by_place, loads)
        loads /= self._cycle_weights
        loads[-1] = self._floor_parts
        return loads

    def _report(self, budget: Budget) -> None:
        value = max(self._value(self._summed_weights / self._rounds), self._value(self._weights))
        if value > self._best + 1e-4 * abs(value):
            self._best, self._best_round = value, self._rounds
        self.finished = self._rounds > 1.5 * self._best_round + 50
        budget.incumbent.raise_bound(Bound(self._rest.makespan_of_at_least(value), "position_lp"))

    def _value(self, weights: Floats) -> float:
        costs, counts = self._costs(weights), self._rest.counts
        places = (costs - self._prices[:, None] / self._rounds).min(axis=0)
        prices = (costs - places).min(axis=1)
        floors = np.einsum("bc,bc,b,c->", weights[-1], self._floor_parts, self._widths, self._cycle_weights)
        terms = np.concatenate((places * self._grid.place_weights, prices * counts, [floors, self._above_bands]))
        # Far more than floating point can have added.
        return float(terms.sum() - 1e-10 * (abs(terms).sum() + costs.max() * self._rest.units))


@kernel
def _weigh(
    weights: Floats, widths: Floats, cycles_at: Ints, operations: _Operations, by_place: Floats, costs: Floats
) -> None:
    stations, edges, places = by_place.shape
    for station in range(stations):
        for place in range(places):
            by_place[station, 0, place] = 0
        for band in range(edges - 1):
            for place in range(places):
                inside = widths[band] * weights[station, band, cycles_at[place, station]]
                by_place[station, band + 1, place] = by_place[station, band, place] + inside
    for kind in range(len(costs)):
        row = costs[kind]
        for station in range(stations):
            band, part = operations.bands[kind, station], operations.parts[kind, station]
            low, high = by_place[station, band], by_place[station, band + 1]
            for place in range(places):
                row[place] += (1 - part) * low[place] + part * high[place]


@kernel
def _load(shares: Floats, cycles_at: Ints, operations: _Operations, by_place: Floats, loads: Floats) -> None:
    """The transpose of `_weigh`, in parts of a band."""
    stations, edges, places = by_place.shape
    for station in range(stations):
        table = by_place[station]
        for band in range(edges):
            for place in range(places):
                table[band, place] = 0
        for kind in range(len(shares)):
            band, part = operations.bands[kind, station], operations.parts[kind, station]
            low, high, row = table[band], table[band + 1], shares[kind]
            for place in range(places):
                low[place] += (1 - part) * row[place]
                high[place] += part * row[place]
        for band in range(edges - 2, -1, -1):
            for place in range(places):
                loads[station, band, cycles_at[place, station]] += table[band + 1, place]
                table[band, place] += table[band + 1, place]
