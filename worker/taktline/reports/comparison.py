"""Scenarios side by side: their aims, and what becomes of each order."""

from collections.abc import Callable, Iterator, Sequence
from datetime import datetime
from typing import Any, NamedTuple

from taktline.contract import PRIORITIES, Priority, Result
from taktline.errors import TaktlineError
from taktline.reports.view import LotView, PlanView
from taktline.reports.wording import SECONDS_PER_UNIT, When, difference, format_when, total


class ComparisonError(TaktlineError):
    """The results cannot be set side by side."""


class Figure(NamedTuple):
    """One row of the comparison, with a value for each scenario; None where a scenario does not tell."""

    key: str
    label: str
    is_time: bool
    values: list[Any]


class Move(NamedTuple):
    """An order, or without orders a product, in the first scenario and in another."""

    before: LotView
    after: LotView
    # How much later it is complete: by the wall clock where both have one, as their shifts may differ.
    shift: float


class Changes(NamedTuple):
    """How a scenario differs from the first. Moves are listed with the largest first."""

    became_late: list[Move]
    no_longer_late: list[Move]
    moved: list[Move]
    added: list[LotView]
    dropped: list[LotView]


class Comparison:
    def __init__(self, names: Sequence[str], results: Sequence[Result]) -> None:
        for name, result in zip(names, results, strict=True):
            if not result.has_schedule:
                raise ComparisonError(f"{name} has no schedule: its status is {result.status}")
        units = {result.time_unit: name for name, result in zip(names, results, strict=True) if result.time_unit}
        if len(units) > 1:
            raise ComparisonError("the times are in different units: " + ", ".join(f"{units[u]} in {u}" for u in units))
        self.names, self.plans = names, [PlanView(None, result) for result in results]

    def figures(self) -> list[Figure]:
        """The aims, most important first, then the rest. A figure that no scenario has is left out."""

        def violations(priority: Priority) -> Figure:
            return self._figure(f"{priority}_violations", f"Violations, {priority}", lambda p: _violations(p, priority))

        hard, high, low = map(violations, PRIORITIES)
        figures = [
            self._figure("status", "Status", lambda plan: plan.result.status),
            hard,
            high,
            self._time("weighted_tardiness", "Weighted tardiness", lambda plan: plan.result.weighted_tardiness),
            self._time("total_tardiness", "Tardiness", lambda plan: plan.result.total_tardiness),
            low,
            self._time("makespan", "Makespan", lambda plan: plan.result.makespan),
            self._figure("end_at", "Ends", lambda plan: plan.end if plan.has_dates else None),
            self._figure("launches", "Launches", lambda plan: len(plan.result.sequence or ())),
            self._figure("late_orders", "Late orders", _late_orders),
            self._figure("late_units", "Late units", _late_units),
            self._figure(
                "changeovers", "Changeovers", lambda plan: len(plan.changeovers) if plan.has_changeovers else None
            ),
            self._time(
                "changeover_time", "Changing over", lambda p: total(p.changeovers) if p.has_changeovers else None
            ),
        ]
        return [figure for figure in figures if any(value is not None for value in figure.values)]

    def changes(self, scenario: int) -> Changes | None:
        """None if either scenario is a summary without orders, or only one of them has orders."""
        first, other = self.plans[0], self.plans[scenario]
        if not first.lots or not other.lots or first.has_orders != other.has_orders:
            return None
        moves = [_move(lot, other.lots[name], first) for name, lot in first.lots.items() if name in other.lots]
        moves.sort(key=lambda move: -abs(move.shift))
        return Changes(
            became_late=[move for move in moves if move.after.late_units and not move.before.late_units],
            no_longer_late=[move for move in moves if move.before.late_units and not move.after.late_units],
            moved=[move for move in moves if move.shift],
            added=[lot for name, lot in other.lots.items() if name not in first.lots],
            dropped=[lot for name, lot in first.lots.items() if name not in other.lots],
        )

    def to_dicts(self) -> Iterator[dict[str, Any]]:
        """For each scenario its figures, and from the second on its changes, ready for JSON."""
        figures = self.figures()
        for scenario, name in enumerate(self.names):
            values = {figure.key: _plain(figure.values[scenario]) for figure in figures}
            entry = {"name": name} | {key: value for key, value in values.items() if value is not None}
            if scenario and (changes := self.changes(scenario)):
                entry |= {
                    "became_late": [move.after.id for move in changes.became_late],
                    "no_longer_late": [move.after.id for move in changes.no_longer_late],
                    "moved": [{"id": move.after.id, "later_by": move.shift} for move in changes.moved],
                    "added": [lot.id for lot in changes.added],
                    "dropped": [lot.id for lot in changes.dropped],
                }
            yield entry

    def text(self, figure: Figure, scenario: int) -> str:
        """A value, with its difference from the first scenario's."""
        value, first, plan = figure.values[scenario], figure.values[0], self.plans[scenario]
        if value is None or isinstance(value, str):
            return value or "-"
        if isinstance(value, datetime):
            return format_when(value)
        write: Callable[[float], str] = plan.duration if figure.is_time else "{:,}".format
        change = 0 if first is None else difference(value, first)
        return write(value) + (f" ({'+' if change > 0 else '-'}{write(abs(change))})" if change else "")

    def _figure(self, key: str, label: str, value: Callable[[PlanView], Any]) -> Figure:
        return Figure(key, label, False, [value(plan) for plan in self.plans])

    def _time(self, key: str, label: str, value: Callable[[PlanView], Any]) -> Figure:
        return self._figure(key, label, value)._replace(is_time=True)


def _violations(plan: PlanView, priority: Priority) -> int | None:
    has_such_rules = any(rule.priority == priority for rule in plan.result.rules or ())
    return (plan.result.violations or {})[priority] if has_such_rules else None


def _late_orders(plan: PlanView) -> int | None:
    return sum(lot.late_units > 0 for lot in plan.lots.values()) if plan.has_due and plan.has_orders else None


def _late_units(plan: PlanView) -> int | None:
    return sum(lot.late_units for lot in plan.lots.values()) if plan.has_due and plan.lots else None


def _move(before: LotView, after: LotView, plan: PlanView) -> Move:
    if isinstance(before.end, datetime) and isinstance(after.end, datetime):
        seconds = after.end.timestamp() - before.end.timestamp()
        return Move(before, after, difference(seconds / SECONDS_PER_UNIT[plan.result.time_unit or "s"], 0))
    return Move(before, after, difference(after.end_time, before.end_time))


def _plain(value: When | str | None) -> Any:
    return value.isoformat() if isinstance(value, datetime) else value
