"""Bounds that cost next to nothing."""

from typing import NamedTuple

import numpy as np

from taktline.scheduling.model.line import Ints, Plan
from taktline.scheduling.model.remainder import Remainder
from taktline.scheduling.model.score import Score
from taktline.scheduling.terms.due_dates import tardiness_at, weighted_tardiness
from taktline.scheduling.terms.rules import by_aim


class Bound(NamedTuple):
    makespan: int
    name: str


def zak_bound(plan: Plan) -> int:
    """Section 3 of Zak's paper: the longest unit, and every other one at the first or the last station."""
    if not len(plan.baseline):
        return 0
    times = plan.line.times[plan.baseline]
    totals, ends = times.sum(axis=1), np.minimum(times[:, 0], times[:, -1])
    # The fewest cycles come from launching the longest routes first.
    routes = np.sort(plan.line.routes[plan.baseline])[::-1]
    transfers = int((routes + np.arange(len(routes))).max()) - 1
    return int(totals.max() + ends.sum() - ends[totals == totals.max()].min()) + transfers * plan.line.transfer


def cycle_floors(rest: Remainder) -> Ints:
    """For each cycle, a length that it has in every order."""
    least, units = rest.durations.min(axis=0), rest.units
    floors = np.concatenate((rest.opening, np.zeros(units - 1, np.int64)))
    if units >= rest.stations:
        ramp_up, ramp_down = np.maximum.accumulate(least), np.maximum.accumulate(least[::-1])[::-1]
        reached = np.concatenate((ramp_up, np.full(units - rest.stations, ramp_up[-1]), ramp_down[1:]))
    else:
        gap = np.zeros(units - 1, np.int64)
        reached = np.lib.stride_tricks.sliding_window_view(np.concatenate((gap, least, gap)), units).max(axis=1)
    np.maximum(floors, reached, out=floors)
    return floors


def sorted_columns_bound(rest: Remainder) -> int:
    """Each station needs a cycle for each of its operations, so the i-th longest cycle holds every i-th longest one.

    In the cycles that a station spends empty, the floors stand in for its operations.
    """
    floors, stations, units = cycle_floors(rest), rest.stations, rest.units
    columns = np.empty((stations + 1, len(floors)), np.int64)
    columns[:] = floors
    # Rows one longer shift each station's operations one cycle on.
    shifted = columns.reshape(-1)[: stations * (len(floors) + 1)].reshape(stations, -1)
    shifted[:, :units] = rest.durations[rest.kind_of].T
    columns.sort(axis=1)
    return rest.offset + int(columns.max(axis=0).sum())


def simple_bound(rest: Remainder) -> Bound:
    if not rest.units:
        return Bound(rest.fixed.makespan, "only_order")
    paper = zak_bound(rest.plan)
    columns = sorted_columns_bound(rest) if rest.keeps_plain_bounds else 0
    return Bound(paper, "zak") if paper >= columns else Bound(columns, "sorted_columns")


def tardiness_bound(rest: Remainder) -> int:
    """The fixed units as if nothing followed them, and each free one as if it went first and was never held up."""
    line, fixed = rest.line, rest.fixed
    launches = np.maximum(line.releases, rest.start) - line.transfer
    late = tardiness_at(line, rest.kind_of, (launches + rest.durations.sum(axis=1))[rest.kind_of])
    return weighted_tardiness(rest.plan.line, fixed.lots, fixed.tardiness) + weighted_tardiness(
        line, rest.kind_of, late
    )


def least_score(rest: Remainder, bound: Bound) -> Score:
    """For each aim, a value that no sequence beats."""
    plan = rest.plan
    hard, high, low = by_aim(plan.rules, [rule.least_violations(plan.baseline) for rule in plan.rules])
    return Score(hard, high, tardiness_bound(rest), low, bound.makespan)
