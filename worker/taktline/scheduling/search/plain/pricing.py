"""What a partial sequence still owes, estimated by belief propagation at a temperature of 1.

Every order of the remaining units gets the weight exp(-makespan), and the operations that meet in a cycle are taken
as independent. That yields a price for each unit not yet launched, and for each open cycle its expected length as a
function of the work already in it. Both know that the line fills and drains.
"""

from typing import NamedTuple

import numpy as np

from taktline.scheduling.grid import Grid, Levels, gather, grid_of, scatter
from taktline.scheduling.model.line import Floats
from taktline.scheduling.runtime.budget import Budget
from taktline.scheduling.runtime.compiling import kernel

LEAST_ROUNDS = 8

_MOST_ROUNDS = 40
_DAMPING = 0.45
_BALANCING_STEPS = 5
_TINY = 1e-250
# Past this many table entries, fewer places at the ends are told apart.
_MOST_ENTRIES = 1_500_000


class Stretch(NamedTuple):
    """A run of places to fill, between units that stay."""

    lengths: Floats  # [level], in temperatures
    levels: Levels  # [kind, station]
    counts: Floats  # [kind]; fractions where they are a beam's average
    opening: Floats  # [cycle, level]: the share of the beam whose earlier units stay within that level
    closing: Levels  # [cycle]: the work of the later units in the last K - 1 cycles


class Prices(NamedTuple):
    grid: Grid
    cycles: Floats  # [merged cycle, station just filled, level so far]
    units: Floats  # [kind]


class _Messages(NamedTuple):
    seen: Floats  # [cycle, station, level]: how often the station has an operation of that level in the cycle
    offered: Floats  # the cumulative distribution that the station offers to the cycle
    weight: Floats  # the weight of the cycle, given the station's level
    ahead: Floats  # the same, counting only the earlier stations, which later launches fill
    opening: Floats  # [cycle, level]
    closing: Floats  # [cycle, level]: the drop in exp(-length) to the next level, or 0 below the closing work
    suffix: Floats  # [station, level], scratch
    prefix: Floats  # [level], scratch


def _grid(units: int, kinds: int, stations: int, depth: int) -> Grid:
    return grid_of(units, stations, min(stations - 1, _MOST_ENTRIES // (2 * stations * (kinds + 2 * depth))))


def round_work(units: int, kinds: int, stations: int, depth: int) -> float:
    grid = _grid(units, kinds, stations, depth)
    entries = len(grid.place_weights) * kinds * (stations + 6) + 3 * (grid.merged_cycles[-1] + 1) * stations * depth
    return float(6_000 + entries / 6)


def prices_for(stretch: Stretch, units: int, budget: Budget, allowed_work: float) -> Prices:
    (kinds, stations), depth = stretch.levels.shape, len(stretch.lengths)
    grid, levels = _grid(units, kinds, stations, depth), np.ascontiguousarray(stretch.levels.T)
    messages = _messages(stretch, grid)
    counts, weights = stretch.counts + 1e-9, grid.place_weights
    shares = np.outer(weights, counts / counts.sum())
    costs, balance = np.empty_like(shares), np.ones(kinds)
    work = round_work(units, kinds, stations, depth)
    # The prices of a longer stretch take more rounds to settle.
    for _ in range(max(LEAST_ROUNDS, min(_MOST_ROUNDS, 12 + units // 12, int(allowed_work / work)))):
        messages.seen.fill(0)
        scatter(shares, grid.cycles_at, levels, messages.seen)
        _update_cycles(messages)
        gather(np.log(messages.weight), grid.cycles_at, levels, costs)
        # Sinkhorn's scaling fills each place once and uses each unit once.
        costs -= costs.max(axis=1, keepdims=True)
        cheapest = costs.max(axis=0)
        odds = np.exp(np.maximum(costs - cheapest, -100))
        for _ in range(_BALANCING_STEPS):
            filling = weights / np.einsum("pk,k->p", odds, balance * counts)
            balance = 1 / np.einsum("p,pk->k", filling, odds)
        shares += _DAMPING * (filling[:, None] * odds * (balance * counts) - shares)
        budget.spend(work)
    cycles = -np.log(messages.ahead)
    prices = np.log(balance) - cheapest
    return Prices(grid, cycles - cycles[:, :, :1], prices - prices.min())


def _messages(stretch: Stretch, grid: Grid) -> _Messages:
    stations, depth = stretch.levels.shape[1], len(stretch.lengths)
    merged = grid.merged_cycles
    cycles = int(merged[-1]) + 1
    alone = np.bincount(merged) == 1
    opening, closing = np.ones((cycles, depth)), np.zeros(cycles, np.int64)
    opening[merged[: stations - 1]] = stretch.opening[: stations - 1]
    closing[merged[len(merged) - stations + 1 :]] = stretch.closing[: stations - 1]
    opening[~alone], closing[~alone] = 1, 0
    drops = -np.diff(np.exp(-stretch.lengths), append=0) * (np.arange(depth) >= closing[:, None])
    seen, offered, weight, ahead = np.ones((4, cycles, stations, depth))
    return _Messages(seen, offered, weight, ahead, opening, drops, np.zeros((stations, depth)), np.zeros(depth))


@kernel
def _update_cycles(messages: _Messages) -> None:
    """E exp(-max(t, others)) is the sum, over the levels from t up, of P(others within the level) times its drop."""
    cycles, stations, depth = messages.seen.shape
    suffix, prefix = messages.suffix, messages.prefix
    for cycle in range(cycles):
        for level in range(depth):
            suffix[stations - 1, level] = messages.opening[cycle, level]
            prefix[level] = messages.closing[cycle, level]
        for station in range(stations - 1, 0, -1):
            for level in range(depth):
                suffix[station - 1, level] = suffix[station, level] * messages.offered[cycle, station, level]
        for station in range(stations):
            offered = messages.offered[cycle, station]
            weight = ahead = _TINY
            for level in range(depth - 1, -1, -1):
                weight += prefix[level] * suffix[station, level]
                ahead += prefix[level]
                messages.weight[cycle, station, level], messages.ahead[cycle, station, level] = weight, ahead
            mass = 0.0
            for level in range(depth):
                mass += messages.seen[cycle, station, level] / messages.weight[cycle, station, level]
                offered[level] = mass
            if mass:
                for level in range(depth):
                    offered[level] *= 1 / mass
                    prefix[level] *= offered[level]
            else:
                for level in range(depth):
                    offered[level] = 1
