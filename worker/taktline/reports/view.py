"""A schedule as a planner sees it: launches, orders and dates. Every report is made from this.

A result alone is enough. Its request adds families, releases, the pauses' exact places and the baseline's details.
"""

from collections import Counter, defaultdict
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from itertools import pairwise

from taktline.contract import Request, Result, RuleResult, Station, Unit, from_ticks, to_ticks
from taktline.contract.limits import MAX_LAUNCHES_SHOWN
from taktline.reports.files import ExportError
from taktline.reports.wall_clock import WallClock
from taktline.reports.wording import When, difference, format_day, format_duration, format_when


@dataclass(slots=True)
class LotView:
    """An order, or without orders a product, that has units in the plan."""

    id: str
    product: str
    start: When
    end: When
    start_time: float
    end_time: float
    quantity: int = 0
    late_units: int = 0
    # How late its last unit is; None if it is never due.
    late_by: float | None = None
    due: When | None = None
    due_time: float | None = None
    family: str | None = None
    release: When | None = None
    weight: int = 1


@dataclass(slots=True)
class UnitView:
    unit: Unit
    lot: LotView
    # None for a unit that was on the line already.
    launch: int | None
    # Its first cycle, counted from 0.
    cycle: int
    # How long the first station stood empty until its release.
    waited: float

    @property
    def start(self) -> When:
        return _when(self.unit.start_at, self.unit.starts[0])

    @property
    def end(self) -> When:
        return _when(self.unit.end_at, self.unit.ends[-1])


class PlanView:
    def __init__(self, request: Request | None, result: Result) -> None:
        self.request, self.result = request, result
        self.clock = WallClock(request, result)
        self.start_time = difference(result.end_time or 0, result.makespan or 0)
        self.end = _when(result.end_at, result.end_time or 0)
        self.has_dates = result.end_at is not None
        self.has_orders = result.orders is not None
        self.has_due = result.total_tardiness is not None
        self.has_changeovers = any(unit.changeovers is not None for unit in result.units or ())
        self.stations: list[Station] = result.stations or []

    def check(self, what: str) -> None:
        """Raise `ExportError` unless a file can be written of this plan."""
        result, request = self.result, self.request
        if not result.has_schedule:
            raise ExportError(f"There is no {what} to write: the result is {result.status} and holds no schedule.")
        if result.cycles is None or result.units is None:
            raise ExportError(
                f'There is no {what} to write: the request asked for "detail": "summary", so the result holds no start '
                'and end times. Solve it again with "detail": "full", under a new request_id if it goes through the '
                "queue."
            )
        if request is not None and _outline(request) != (
            Counter(unit.order or unit.product for unit in result.units),
            [station.name for station in self.stations],
            len(result.rules or ()),
            self.has_dates,
            to_ticks(self.start_time),
        ):
            raise ExportError(f"There is no {what} to write: the result is not that of this request.")

    @property
    def title(self) -> str:
        return f"Launch plan for {self.result.line_id}" if self.result.line_id else "Launch plan"

    @property
    def dates(self) -> str:
        """From when to when the plan runs; empty without a calendar."""
        if not self.has_dates:
            return ""
        if (start := self.clock.start) is None:
            return f"until {format_when(self.end, year=True)}"
        end = format_when(self.end)
        if isinstance(start, datetime):
            end = end.removeprefix(f"{format_day(start)} ")
        return f"{format_when(start, year=True)} to {end}"

    def duration(self, time: float) -> str:
        return format_duration(time, self.result.time_unit, in_hours=self.has_dates)

    def launch_number(self, place: int) -> int:
        """The number of the launch at a place in the sequence, counted from 1. Numbers carry on after a replan."""
        return (self.result.launched or 0) + place

    @cached_property
    def bottleneck(self) -> Station:
        return max(self.stations, key=lambda station: (station.bottleneck_cycles, station.busy))

    @cached_property
    def lots(self) -> dict[str, LotView]:
        """In the sequence of their first starts. A summary without orders has none."""
        lots = self._orders() if self.has_orders else self._products()
        if self.request is not None:
            families = {product.id: product.family for product in self.request.products}
            for given in self.request.lots:
                if lot := lots.get(given.id):
                    lot.family, lot.weight = families[given.product], given.weight
                    lot.release = self.clock.as_planned(given.release)
                    lot.due, lot.due_time = self.clock.as_planned(given.due, end=True), self.clock.due_time(given.due)
        return lots

    @cached_property
    def units(self) -> list[UnitView]:
        """The units on the line, then the launches. A summary has none."""
        cycles, units, place = self.result.cycles or [], [], 0
        free_from = to_ticks(self.start_time)
        for unit in self.result.units or ():
            lot = self.lots[unit.order or unit.product]
            if unit.first_station > 1:
                units.append(UnitView(unit, lot, None, 0, 0))
                continue
            place += 1
            cycle = (unit.cycle or place) - 1  # The first release's results name no cycles.
            waited = from_ticks(to_ticks(cycles[cycle].start) - free_from)
            units.append(UnitView(unit, lot, self.launch_number(place), cycle, waited))
            free_from = to_ticks(cycles[cycle].end) + self._transfer
        return units

    @cached_property
    def launches(self) -> list[UnitView]:
        return [unit for unit in self.units if unit.launch is not None]

    @cached_property
    def changeovers(self) -> list[float]:
        """The time of each changeover that takes any."""
        return [time for unit in self.result.units or () for time in unit.changeovers or () if time]

    @cached_property
    def broken_at(self) -> list[list[int]]:
        """For each rule, the places in the sequence at which it is broken, counted from 1."""
        rules = self.result.rules or []
        if self.request is None or not any(map(is_cut_short, rules)):
            return [rule.launches for rule in rules]
        from taktline.reports import retiming

        return retiming.broken_at(self.request, self.result.sequence or [])

    @cached_property
    def rules_broken_by_launch(self) -> dict[int | None, list[str]]:
        names: dict[int | None, list[str]] = defaultdict(list)
        for name, places in zip(self.rule_names, self.broken_at, strict=True):
            for place in places:
                names[self.launch_number(place)].append(name)
        return dict(names)

    @cached_property
    def rule_names(self) -> list[str]:
        return [rule.id or f"Rule {number}" for number, rule in enumerate(self.result.rules or (), start=1)]

    @cached_property
    def baseline_lateness(self) -> dict[str, list[float | None]]:
        """For each lot, how late its units would be in the baseline, in turn. Empty if that is not known."""
        if self.request is None or not self.has_due:
            return {}
        from taktline.reports import retiming

        return retiming.baseline_lateness(self.request)

    @cached_property
    def _transfer(self) -> int:
        if self.request is not None:
            return to_ticks(self.request.line.transfer_time)
        gaps = (to_ticks(later.start) - to_ticks(cycle.end) for cycle, later in pairwise(self.result.cycles or ()))
        return min(gaps, default=0)

    def _orders(self) -> dict[str, LotView]:
        lots = {}
        for order in sorted(self.result.orders or (), key=lambda order: order.start):
            start, end = _when(order.start_at, order.start), _when(order.end_at, order.end)
            lot = lots[order.id] = LotView(order.id, order.product, start, end, order.start, order.end, order.quantity)
            if order.due is not None:
                lot.late_units, lot.late_by = order.late_units or 0, max(difference(order.end, order.due), 0)
                lot.due, lot.due_time = self.clock.as_planned(order.due_at or order.due, end=True), order.due
        return lots

    def _products(self) -> dict[str, LotView]:
        by_product: dict[str, list[Unit]] = defaultdict(list)
        for unit in self.result.units or ():
            by_product[unit.product].append(unit)
        lots = {}
        for name, units in by_product.items():
            first, last = min(units, key=lambda unit: unit.starts[0]), max(units, key=lambda unit: unit.ends[-1])
            start, end = _when(first.start_at, first.starts[0]), _when(last.end_at, last.ends[-1])
            lot = lots[name] = LotView(name, name, start, end, first.starts[0], last.ends[-1], len(units))
            lot.late_units, lot.late_by = sum(bool(unit.tardiness) for unit in units), last.tardiness
            if last.tardiness:
                lot.due_time = difference(last.ends[-1], last.tardiness)
                lot.due = self.clock.as_planned(lot.due_time, end=True)
        return lots


def is_cut_short(rule: RuleResult) -> bool:
    """Whether the rule may be broken at more launches than the result lists."""
    return len(rule.launches) == MAX_LAUNCHES_SHOWN < rule.violations


def _when(moment: str | None, time: float) -> When:
    return time if moment is None else datetime.fromisoformat(moment)


def _outline(request: Request) -> tuple[object, ...]:
    units = Counter(request.baseline) + Counter(unit.lot for unit in request.on_line)
    return units, request.station_names, len(request.rules), request.calendar is not None, to_ticks(request.start_time)
