"""The text around the chart: its title, notices, figures and tables."""

import re
from collections.abc import Iterator
from datetime import date
from typing import Any

from taktline.contract import PRIORITIES
from taktline.reports import sheets, summary
from taktline.reports.sheets import Column, Kind
from taktline.reports.view import PlanView
from taktline.reports.wording import (
    counted,
    difference,
    format_day,
    format_hours,
    format_share,
    format_time,
    format_when,
    total,
)

# A browser lays out a longer table slowly, and the workbook has every row.
_MOST_ROWS = 500
# More would push the chart off the first screen.
_MOST_WARNINGS = 3
_COLUMNS_LEFT_TO_THE_WORKBOOK = ("Weight",)


def written_data(plan: PlanView) -> dict[str, Any]:
    result = plan.result
    notices = [{"text": alarm, "tone": "bad"} for alarm in [summary.alarm(result)] if alarm]
    warnings = [f"Warning: {warning}" for warning in result.warnings or ()]
    if len(warnings) > _MOST_WARNINGS:
        warnings[_MOST_WARNINGS:] = [f"{len(warnings)} warnings in all; the summary and the workbook list them."]
    notices += [{"text": warning, "tone": ""} for warning in warnings]
    on_line = len(plan.units) - len(plan.launches)
    size = [
        summary.plan_size(result),
        f"{on_line:,} on the line" * bool(on_line),
        counted(len(plan.lots), "order" if plan.has_orders else "product"),
    ]
    lots, rules = list(plan.lots.values()), result.rules or []
    latest_first = sorted(range(len(lots)), key=lambda row: -(lots[row].late_by or 0))
    orders = [column for column in sheets.orders(plan) if column.heading not in _COLUMNS_LEFT_TO_THE_WORKBOOK]
    return {
        "title": plan.title,
        "dates": plan.dates or f"made on {format_day(date.today(), year=True)}",
        "subtitle": " \N{MIDDLE DOT} ".join(filter(None, size)),
        "footer": f"Request {result.request_id}: {summary.verdict(result)}."
        + " Durations count working time only." * plan.has_dates
        + " Pauses are placed to the nearest cycle." * (not plan.clock.is_exact),
        "notices": notices,
        "figures": [dict(zip(("name", "value", "remark", "tone"), figure, strict=True)) for figure in _figures(plan)],
        "tables": {
            "orders": _table(plan, orders, {row: "bad" * bool(lots[row].late_units) for row in latest_first}),
            "rules": _table(plan, sheets.rules(plan), dict(enumerate("bad" * bool(r.violations) for r in rules))),
            "stations": _table(
                plan, sheets.stations(plan), dict(enumerate("strong" * (s is plan.bottleneck) for s in plan.stations))
            ),
        },
    }


def _table(plan: PlanView, columns: list[Column], tones: dict[int, str]) -> dict[str, Any]:
    """`tones` has the rows to show, in turn, each with its style."""
    return {
        "headings": [column.heading for column in columns],
        "kinds": [column.kind for column in columns],
        "warning": [column.warns for column in columns],
        "rows": [
            {"key": row, "tone": tone, "cells": [_text(plan, column.cells[row], column.kind) for column in columns]}
            for row, tone in list(tones.items())[:_MOST_ROWS]
        ],
        "more": f"and {len(tones) - _MOST_ROWS:,} more" if len(tones) > _MOST_ROWS else "",
    }


def _text(plan: PlanView, cell: Any, kind: Kind) -> str:
    if cell is None or isinstance(cell, str):
        return cell or ""
    if kind == "when":
        return format_when(cell) if isinstance(cell, date) else _duration(plan, cell)
    if kind == "share":
        return format_share(cell)
    return _duration(plan, cell) if kind == "time" and cell else f"{cell:,}"


def _duration(plan: PlanView, time: float) -> str:
    """With commas between the thousands, as on the chart's axis."""
    return re.sub(r"^\d{4,}", lambda digits: f"{int(digits[0]):,}", plan.duration(time))


def _figures(plan: PlanView) -> Iterator[tuple[str, str, str, str]]:
    """Each figure's name, value, remark and tone."""
    result, makespan = plan.result, plan.result.makespan or 0
    yield "Makespan", _duration(plan, makespan), _makespan_remark(plan), ""
    baseline = result.baseline_makespan or 0
    saved = difference(baseline, makespan)
    share = "\N{MINUS SIGN}" * (saved < 0) + f"{abs(saved) / (baseline or 1):.1%}"
    yield "Saving", share, f"the baseline takes {_duration(plan, baseline)}", "good" * (saved > 0)
    is_proven = result.status == "optimal" or (result.solver is not None and result.solver.stopped_by == "proof")
    bound = summary.verdict(result) if is_proven else f"to the bound of {_duration(plan, result.lower_bound or 0)}"
    yield "Gap", format_share(result.gap or 0), bound, "good" * (result.status == "optimal")
    if plan.has_due:
        yield _lateness(plan)
    if rules := result.rules:
        broken = [rule for rule in rules if rule.violations]
        by_priority = [(sum(rule.priority == priority for rule in broken), priority) for priority in PRIORITIES]
        remark = ", ".join(f"{count} {priority}" for count, priority in by_priority if count)
        in_baseline = f"the baseline breaks {sum(rule.baseline_violations > 0 for rule in rules) or 'none'}"
        tone = "bad" if summary.alarm(result) else "" if broken else "good"
        yield "Rules broken", f"{len(broken):,} of {len(rules):,}", "\n".join(filter(None, [remark, in_baseline])), tone


def _makespan_remark(plan: PlanView) -> str:
    result = plan.result
    waited = total(unit.waited for unit in plan.launches)
    parts = [
        "of working time" if plan.has_dates else format_hours(result.makespan or 0, result.time_unit),
        plan.start_time and not plan.has_dates and f"from {format_time(plan.start_time)} to {format_when(plan.end)}",
        waited and f"{_duration(plan, waited)} awaiting releases",
    ]
    return "\n".join(str(part) for part in parts if part) or "first start to last end"


def _lateness(plan: PlanView) -> tuple[str, str, str, str]:
    result, late = plan.result, [lot.late_units for lot in plan.lots.values() if lot.late_units]
    remark = f"tardiness {_duration(plan, result.total_tardiness or 0)}" if late else "no tardiness"
    if result.baseline_tardiness is not None:
        remark += f"\nin the baseline {_duration(plan, result.baseline_tardiness)}"
    if plan.has_orders:
        return "Late orders", f"{len(late):,} of {len(plan.lots):,}", remark, "bad" if late else "good"
    return "Late units", f"{sum(late):,}", remark, "bad" if late else "good"
