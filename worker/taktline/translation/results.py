"""A timed sequence as a result."""

from typing import Any

import numpy as np

from taktline.contract import FLOAT_EXACT_TICKS, TICKS_PER_UNIT, Request, Result, from_ticks, to_ticks
from taktline.scheduling.model.line import Ints, Plan
from taktline.scheduling.model.timeline import Timeline
from taktline.scheduling.outcome import Outcome

_SHARE_DIGITS = 6


def result_of(request: Request, request_id: str, plan: Plan, outcome: Outcome, solver: dict[str, Any]) -> Result:
    timeline, start = outcome.timeline, to_ticks(request.start_time)
    tardiness, makespan = timeline.score.tardiness, timeline.makespan
    names = [product.id for product in request.products]
    fields = {
        "request_id": request_id,
        "line_id": request.line.id,
        "time_unit": request.time_unit,
        "status": "optimal" if outcome.proven else "feasible",
        "makespan": from_ticks(makespan),
        "end_time": from_ticks(start + makespan),
        "lower_bound": from_ticks(outcome.bound.makespan),
        "gap": _share(makespan - outcome.bound.makespan, makespan, digits=None),
        "baseline_makespan": from_ticks(outcome.baseline.makespan),
        "sequence": [names[product] for product in timeline.lots[len(plan.on_line) :].tolist()],
        "stations": _stations(request, plan, timeline, makespan),
        "solver": solver,
    }
    if any(product.due is not None for product in request.products):
        fields["total_tardiness"] = from_ticks(tardiness)
    if request.options.detail == "full":
        fields["cycles"] = _cycles(timeline, start)
        fields["units"] = _units(request, plan, timeline, start)
    result = Result.model_validate(fields)
    result.metadata = request.metadata
    return result


def _cycles(timeline: Timeline, start: int) -> list[dict[str, Any]]:
    starts = start + timeline.cycle_starts
    columns = _numbers(starts), _numbers(starts + timeline.cycle_lengths), (timeline.bottlenecks + 1).tolist()
    return [{"start": begin, "end": end, "bottleneck": station} for begin, end, station in zip(*columns, strict=True)]


def _units(request: Request, plan: Plan, timeline: Timeline, start: int) -> list[dict[str, Any]]:
    if not len(timeline.lots):
        return []
    cycles = timeline.entries[:, None] + np.arange(plan.line.times.shape[1])
    begins = start + timeline.cycle_starts.take(cycles, mode="clip") + timeline.changeovers
    starts, ends = _numbers(begins), _numbers(begins + plan.line.times[timeline.lots])
    changeovers = _numbers(timeline.changeovers) if request.line.changeovers else None
    routes, units = plan.line.routes.tolist(), []
    for unit, (place, entry) in enumerate(zip(timeline.lots.tolist(), timeline.entries.tolist(), strict=True)):
        product, visited = request.products[place], slice(max(0, -entry), routes[place])
        units.append(
            {
                "product": product.id,
                "first_station": visited.start + 1,
                "starts": starts[unit][visited],
                "ends": ends[unit][visited],
                "changeovers": changeovers and changeovers[unit][visited],
                "tardiness": None if product.due is None else from_ticks(int(timeline.tardiness[unit])),
            }
        )
    return units


def _stations(request: Request, plan: Plan, timeline: Timeline, makespan: int) -> list[dict[str, Any]]:
    names = request.station_names
    work = plan.line.times[timeline.lots]
    for unit, station in enumerate(plan.on_line_stations):
        work[unit, :station] = 0
    busy = work.sum(axis=0).tolist() + [0] * (len(names) - work.shape[1])
    bottlenecks = np.bincount(timeline.bottlenecks, minlength=len(names)).tolist()
    return [
        {"name": name, "busy": from_ticks(ticks), "utilization": _share(ticks, makespan), "bottleneck_cycles": cycles}
        for name, ticks, cycles in zip(names, busy, bottlenecks, strict=True)
    ]


def _share(part: int, whole: int, digits: int | None = _SHARE_DIGITS) -> int | float:
    if part in (0, whole):
        return int(part > 0)
    return part / whole if digits is None else round(part / whole, digits)


def _numbers(ticks: Ints) -> Any:
    """`from_ticks` of every element, as nested lists."""
    whole, fraction = np.divmod(ticks, TICKS_PER_UNIT)
    if not fraction.any():
        return whole.tolist()
    if ticks.max() >= FLOAT_EXACT_TICKS:
        return np.vectorize(lambda value: from_ticks(int(value)), otypes=[object])(ticks).tolist()
    numbers = (ticks / TICKS_PER_UNIT).astype(object)
    numbers[fraction == 0] = whole[fraction == 0]
    return numbers.tolist()
