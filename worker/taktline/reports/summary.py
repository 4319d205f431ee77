"""A schedule in a few sentences. The terminal prints them all; the chart and the workbook borrow some."""

from collections.abc import Iterator

from taktline.contract import PRIORITIES, Result, RuleResult
from taktline.reports.view import LotView, PlanView, UnitView, is_cut_short
from taktline.reports.wording import counted, difference, format_share, format_time, format_when, listed, ranges, total

_LATE_SHOWN = 10
_WAITS_SHOWN = 3
_RULES_SHOWN = 12
_PLACES_SHOWN = 6
_ENDINGS = {
    "time_limit": "the best found within the time limit",
    "work_limit": "the best found within the work limit",
    "gap_tolerance": "within the gap tolerance",
    "cancel": "the best found before it was stopped",
}
_ALGORITHMS = {"zak": "the order of Zak's heuristic", "given": "the order as given", "auto": "the best found"}


def plan_size(result: Result) -> str:
    return f"{counted(len(result.sequence or ()), 'launch', 'es')} on {counted(len(result.stations or ()), 'station')}"


def verdict(result: Result) -> str:
    """How good the sequence is known to be."""
    if result.status == "optimal":
        return "proven optimal"
    if result.solver is None:
        return result.status
    if result.solver.stopped_by == "proof":
        return "no sequence does better"
    return _ENDINGS.get(result.solver.stopped_by, _ALGORITHMS[result.solver.algorithm])


def alarm(result: Result) -> str | None:
    """What nobody must overlook."""
    broken = sum(rule.priority == "hard" and rule.violations > 0 for rule in result.rules or ())
    return f"This plan breaks {counted(broken, 'hard rule')}." if broken else None


def rows(plan: PlanView) -> Iterator[tuple[str, list[str]]]:
    """Each label with its lines, of which there may be none."""
    result = plan.result
    yield "Runs", [plan.dates] if plan.has_dates else []
    yield "Makespan", [_makespan(plan)]
    yield "Lower bound", [f"{plan.duration(result.lower_bound or 0)}, a gap of {format_share(result.gap or 0)}"]
    yield "Saving", [saving(plan)]
    yield "Bottleneck", [_bottleneck(plan)] if plan.stations else []
    yield "Changeovers", [_changeovers(plan)] if plan.has_changeovers else []
    yield "Waiting", list(_waiting(plan))
    yield "Orders", [_orders(plan)] if plan.has_orders else []
    yield "Tardiness", list(_tardiness(plan))
    yield "Late", list(_late_orders(plan) if plan.has_orders else _late_units(plan)) if plan.has_due else []
    yield "Rules", list(_rules(plan)) if result.rules else []


def _makespan(plan: PlanView) -> str:
    result = plan.result
    makespan = plan.duration(result.makespan or 0)
    if plan.has_dates:
        return f"{makespan} of working time"
    return makespan + (f", ending at {format_time(result.end_time or 0)}" if plan.start_time else "")


def saving(plan: PlanView) -> str:
    result = plan.result
    baseline = result.baseline_makespan or 0
    saved, against = difference(baseline, result.makespan or 0), f"the baseline of {plan.duration(baseline)}"
    if saved > 0:
        return f"{plan.duration(saved)} ({format_share(saved / baseline)}) on {against}"
    if saved == 0:
        return f"none on {against}"
    longer = f"none: {plan.duration(difference(0, saved))} longer than {against}"
    if result.solver is None or result.solver.algorithm != "auto":
        return longer
    aims = ["to keep the rules better"] * any(rule.violations < rule.baseline_violations for rule in result.rules or ())
    if result.weighted_tardiness is not None:
        aims += ["to be less late"] * (result.weighted_tardiness < (result.baseline_weighted_tardiness or 0))
    elif result.total_tardiness is not None:
        aims += ["to be less late"] * (result.total_tardiness < (result.baseline_tardiness or 0))
    return f"{longer}, {listed(aims)}" if aims else longer


def _bottleneck(plan: PlanView) -> str:
    station, cycles = plan.bottleneck, counted(sum(station.bottleneck_cycles for station in plan.stations), "cycle")
    busy = f"busy {station.utilization:.0%} of the time"
    return f"{station.name}, the slowest in {station.bottleneck_cycles:,} of {cycles}, {busy}"


def _changeovers(plan: PlanView) -> str:
    times = plan.changeovers
    return f"{len(times):,}, taking {plan.duration(total(times))} of the stations' time" if times else "none"


def _waiting(plan: PlanView) -> Iterator[str]:
    waits = sorted((unit for unit in plan.launches if unit.waited), key=lambda unit: -unit.waited)
    if not waits:
        return
    yield f"{plan.duration(total(unit.waited for unit in waits))} in all, for {counted(len(waits), 'release')}"
    for unit in waits[:_WAITS_SHOWN]:
        until = format_when(unit.start)
        yield f"{plan.duration(unit.waited)} for {unit.lot.id} (launch {unit.launch}), until {until}"


def _orders(plan: PlanView) -> str:
    late = sum(lot.late_units > 0 for lot in plan.lots.values())
    if not plan.has_due:
        return f"{len(plan.lots):,}"
    return f"{len(plan.lots):,}, " + (f"of which {len(plan.lots) - late:,} on time" if late else "all on time")


def _tardiness(plan: PlanView) -> Iterator[str]:
    result = plan.result
    for ours, baseline, kind in (
        (result.total_tardiness, result.baseline_tardiness, "summed over the units"),
        (result.weighted_tardiness, result.baseline_weighted_tardiness, "weighted"),
    ):
        if ours is not None and baseline is not None and (ours or baseline):
            yield f"{plan.duration(ours)} {kind}; in the baseline {plan.duration(baseline)}"


def _late_orders(plan: PlanView) -> Iterator[str]:
    late = sorted((lot for lot in plan.lots.values() if lot.late_units), key=lambda lot: -(lot.late_by or 0))
    if not late:
        yield "none"
    for lot in late[:_LATE_SHOWN]:
        yield _late_order(plan, lot)
    yield from _rest(len(late))


def _late_order(plan: PlanView, lot: LotView) -> str:
    units = f"{lot.late_units:,} of {lot.quantity:,} x " if lot.late_units < lot.quantity else f"{lot.quantity:,} x "
    return f"{lot.id} ({units}{lot.product}) by {plan.duration(lot.late_by or 0)}{_due(lot)}"


def _due(lot: LotView) -> str:
    return "" if lot.due is None else f", due {format_when(lot.due)}"


def _late_units(plan: PlanView) -> Iterator[str]:
    if not plan.result.total_tardiness:
        yield "none"
        return
    in_all = f"{plan.duration(plan.result.total_tardiness)} in all"
    late = sorted((each for each in plan.units if each.unit.tardiness), key=lambda each: -(each.unit.tardiness or 0))
    yield f"{counted(len(late), 'unit')}, {in_all}" if late else in_all
    for each in late[:_LATE_SHOWN]:
        due = _due(each.lot) if plan.has_dates else ""
        yield f"{each.lot.id} ({_place(each)}) by {plan.duration(each.unit.tardiness or 0)}{due}"
    yield from _rest(len(late))


def _place(each: UnitView) -> str:
    return f"on the line at station {each.unit.first_station}" if each.launch is None else f"launch {each.launch}"


def _rest(late: int) -> Iterator[str]:
    if late > _LATE_SHOWN:
        yield f"and {late - _LATE_SHOWN:,} more, none later than these (--csv or --json lists all)"


def _rules(plan: PlanView) -> Iterator[str]:
    rules = plan.result.rules or []
    broken = [(name, rule) for name, rule in zip(plan.rule_names, rules, strict=True) if rule.violations]
    broken.sort(key=lambda entry: PRIORITIES.index(entry[1].priority))
    in_baseline = sum(rule.baseline_violations > 0 for rule in rules)
    ours = f"{len(broken):,} of {len(rules):,} broken" if broken else f"{len(rules):,} of {len(rules):,} kept"
    yield f"{ours}; the baseline breaks {in_baseline or 'none'}"
    for name, rule in broken[:_RULES_SHOWN]:
        yield rule_title(name, rule)
        yield f"  {rule_verdict(rule)}"
        yield f"  at {broken_launches(plan, rule.launches, rule)}"
        if remark := rule_remark(rule):
            yield f"  {remark}"
    if len(broken) > _RULES_SHOWN:
        yield f"and {len(broken) - _RULES_SHOWN:,} more, of no higher priority (--xlsx or --json lists all)"


def rule_title(name: str, rule: RuleResult) -> str:
    return f"{name} ({rule.priority}): {rule.description or rule.kind}"


def rule_verdict(rule: RuleResult) -> str:
    ours = f"broken {_times(rule.violations)}" if rule.violations else "kept"
    return f"{ours}; in the baseline {_times(rule.baseline_violations) if rule.baseline_violations else 'kept'}"


def rule_remark(rule: RuleResult) -> str:
    """What a count of the units shows."""
    if not rule.least_violations:
        return ""
    return f"it cannot be met with these units: every sequence breaks it at least {_times(rule.least_violations)}"


def broken_launches(plan: PlanView, places: list[int], rule: RuleResult, most: int = _PLACES_SHOWN) -> str:
    """As in "launches 4, 9-12 and more"."""
    if not places:
        return "the end of the history" if rule.violations else ""
    runs = ranges([plan.launch_number(place) for place in places])
    has_more = len(runs) > most or (places == rule.launches and is_cut_short(rule))
    return f"{'launch' if len(places) == 1 else 'launches'} {listed(runs[:most], has_more=has_more)}"


def _times(count: int) -> str:
    return "once" if count == 1 else f"{count:,} times"
