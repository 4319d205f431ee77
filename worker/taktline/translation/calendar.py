"""The calendar, which converts at the edges: dates into readings of the clock, and readings back into dates.

The clock counts working time only, so the search never sees a pause. A moment is in microseconds since 1970.
"""

from collections.abc import Sequence
from datetime import UTC, datetime
from typing import NamedTuple, Self

import numpy as np

from taktline.contract import Calendar, DatedSpan, Request, WeeklySpan, from_ticks, to_ticks
from taktline.contract.dates import CALENDAR_REACH, DAY, SECOND, find_zone, local_time, moment_of, read_moment
from taktline.contract.models.request import TimeUnit
from taktline.translation.local_time import LocalTime, Moments

_NANOSECONDS_PER_TICK = {"ms": 1, "s": 1_000, "min": 60_000, "h": 3_600_000}
_WEEK = 7 * DAY
_FIRST_MONDAY = 4 * DAY
# Working hours are laid out so much at a time, as far as they are needed.
_BLOCK = 52 * _WEEK
# Further than any weekly span, in any zone, can lie from the week that it begins in.
_MARGIN = 2 * _WEEK


class Pause(NamedTuple):
    """A stretch without work, during which the clock stands at `clock`."""

    clock: int | float
    start: datetime
    end: datetime


class WorkingTime:
    """Converts between the clock of a request and its calendar's dates."""

    def __init__(self, calendar: Calendar, time_unit: TimeUnit, start_time: float) -> None:
        self.zone = find_zone(calendar.time_zone) or UTC
        self._start, self._start_ticks = read_moment(calendar.start, self.zone), to_ticks(start_time)
        self._tick = _NANOSECONDS_PER_TICK[time_unit]
        self._shifts = _weekly(calendar.shifts) if calendar.shifts else None
        self._breaks = _weekly(calendar.breaks)
        self._extra, self._closed = self._dated(calendar.extra), self._dated(calendar.closed)
        # Work is counted from a whole second, so that a whole second of work is one on the wall clock too.
        self._origin = self._start - self._start % SECOND
        self._local = LocalTime(self.zone, self._origin, self._origin)
        self._blocks = {0: self._block(0)}
        self._join_blocks()
        self._work_at_start = int(self._work_until(np.array([self._start]))[0])

    @classmethod
    def of(cls, request: Request) -> Self | None:
        """The working time of a request; None if it has no calendar."""
        if request.calendar is None or request.time_unit is None:
            return None
        return cls(request.calendar, request.time_unit, request.start_time)

    def clock(self, date: str | datetime, *, end_of_day: bool = False) -> int | float:
        """What the clock reads at a date, which is local unless it has an offset.

        Raises ValueError for text that is not ISO 8601, and for a date beyond the calendar's reach.
        """
        if isinstance(date, str):
            moment = read_moment(date, self.zone, end_of_day=end_of_day)
        else:
            moment = moment_of(date if date.tzinfo else date.replace(tzinfo=self.zone))
        if abs(moment - self._start) > CALENDAR_REACH:
            raise ValueError(f"{date} is beyond the reach of the calendar")
        return from_ticks(self._start_ticks + self._ticks_until([moment])[0])

    def moment(self, clock: float, *, end: bool = False) -> datetime:
        """The local date of a reading of the clock. At the edge of a pause a start is after it, and an end before."""
        work = self._work_of(to_ticks(clock) - self._start_ticks)
        self._cover_work(work)
        moment = int(self._moments(np.array([work]), end=end)[0])
        return local_time(moment if work < self._work_at_start else max(moment, self._start), self.zone)

    def pauses(self, first: float, last: float) -> list[Pause]:
        """The pauses from one reading of the clock to another, both included."""
        earliest, latest = (self._work_of(to_ticks(clock) - self._start_ticks) for clock in (first, last))
        self._cover_work(earliest)
        self._cover_work(latest)
        work = self._work_before[1:-1]
        found = (self._ends[:-1] < self._starts[1:]) & (earliest <= work) & (work <= latest)
        starts, ends = self._ends[:-1][found].tolist(), self._starts[1:][found].tolist()
        return [
            Pause(from_ticks(self._start_ticks + ticks), local_time(start, self.zone), local_time(end, self.zone))
            for ticks, start, end in zip(self._ticks_until(starts), starts, ends, strict=True)
        ]

    def ticks_of(self, dates: Sequence[str], *, end_of_day: bool) -> list[int]:
        """The ticks from the plan's start to each of these dates of its request."""
        return self._ticks_until([read_moment(date, self.zone, end_of_day=end_of_day) for date in dates])

    def lasts(self, ticks: int) -> bool:
        """Whether there is so much working time after the plan's start, within the calendar's reach."""
        self._cover_work(work := self._work_of(ticks))
        return work <= int(self._work_before[-1])

    def working_time_left(self) -> int | float:
        """All the working time after the plan's start, within the calendar's reach."""
        return from_ticks(self._ticks_until([self._origin + CALENDAR_REACH])[0])

    def texts(self, ticks: Moments, *, end: bool) -> list[str]:
        """The dates, in ISO 8601 to the second, so many ticks after the plan's start. The calendar must last."""
        self._cover_work(self._work_of(int(ticks.max())) + SECOND)
        microseconds = ticks * (self._tick // 1_000) if self._tick >= 1_000 else ticks // 1_000
        # Rounding the work, not the date, never puts a date into a pause.
        work = (self._work_at_start + microseconds + SECOND // 2) // SECOND * SECOND
        if end:
            work = np.where(ticks > 0, np.maximum(work, SECOND), work)
        moments = np.maximum(self._moments(work, end=end), self._origin)
        if (last := int(moments.max())) > self._local.last:
            self._local = LocalTime(self.zone, self._origin, last + _MARGIN)
        return self._local.texts(moments)

    def _work_of(self, ticks: int) -> int:
        return self._work_at_start + (ticks * self._tick + 500) // 1_000

    def _ticks_until(self, moments: list[int]) -> list[int]:
        if not moments:
            return []
        first, last = ((moment - self._origin) // _BLOCK for moment in (min(moments), max(moments)))
        if missing := set(range(min(first, 0), max(last, 0) + 1)) - self._blocks.keys():
            self._blocks |= {number: self._block(number) for number in missing}
            self._join_blocks()
        work = (self._work_until(np.array(moments)) - self._work_at_start).tolist()
        # Ties go one way, so that a date gives the same reading after the start has moved on.
        return [(microseconds * 1_000 + self._tick // 2) // self._tick for microseconds in work]

    def _work_until(self, moments: Moments) -> Moments:
        spans = self._starts.searchsorted(moments, "right")
        if not len(self._ends):
            return np.zeros_like(moments)
        still_ahead = np.where(spans, np.maximum(self._ends[spans - 1] - moments, 0), 0)
        return np.asarray(self._work_before[spans] - still_ahead)

    def _moments(self, work: Moments, *, end: bool) -> Moments:
        if not len(self._ends):
            return np.full_like(work, self._start)
        spans = (self._work_before.searchsorted(work, "left" if end else "right") - 1).clip(0, len(self._ends) - 1)
        return np.asarray(np.minimum(self._starts[spans] + work - self._work_before[spans], self._ends[spans]))

    def _cover_work(self, work: int) -> None:
        """Lay out blocks until they hold so much work and what follows it, or the calendar's reach ends."""
        step, laid_out = (1, self._work_before[-1]) if work >= 0 else (-1, -self._work_before[0])
        known, lacking = len(self._blocks), abs(work) - int(laid_out)
        number = max(self._blocks) if step > 0 else min(self._blocks)
        while lacking >= 0 and abs(number) * _BLOCK <= CALENDAR_REACH:
            number += step
            self._blocks[number] = spans = self._block(number)
            lacking -= int(np.diff(spans).sum())
        if len(self._blocks) > known:
            self._join_blocks()

    def _join_blocks(self) -> None:
        self._starts, self._ends = np.concatenate([spans for _, spans in sorted(self._blocks.items())]).T.copy()
        work = np.concatenate(([0], np.cumsum(self._ends - self._starts)))
        self._work_before: Moments = work - work[self._starts.searchsorted(self._origin)]

    def _block(self, number: int) -> Moments:
        """[span, (start, end)]: the working hours of one block, in order. Block 0 begins with the plan."""
        first = self._origin + number * _BLOCK
        last = max(first, min(first + _BLOCK, self._origin + CALENDAR_REACH))
        zone = LocalTime(self.zone, first - 2 * _MARGIN, last + 2 * _MARGIN)
        mondays = np.arange(first - (first - _FIRST_MONDAY) % _WEEK - _MARGIN, last + _MARGIN, _WEEK)

        def every_week(spans: Moments) -> Moments:
            return zone.moments(mondays[:, None, None] + spans).reshape(-1, 2)

        shifts = np.array([[first, last]]) if self._shifts is None else every_week(self._shifts)
        working = np.concatenate((shifts, self._extra)).clip(first, last)
        paused = np.concatenate((every_week(self._breaks), self._closed)).clip(first, last)
        return _less(working, paused)

    def _dated(self, spans: list[DatedSpan]) -> Moments:
        ends = [
            (read_moment(span.from_, self.zone), read_moment(span.to, self.zone, end_of_day=True)) for span in spans
        ]
        return np.array(ends, np.int64).reshape(-1, 2)


def _weekly(spans: list[WeeklySpan]) -> Moments:
    return np.array([ends for span in spans for ends in span.in_the_week()], np.int64).reshape(-1, 2)


def _less(working: Moments, paused: Moments) -> Moments:
    """The spans that lie in one of `working` and in none of `paused`, merged and in order."""
    # A span that begins in the hour that the clocks skip can end before it begins.
    working, paused = (spans[spans[:, 0] < spans[:, 1]] for spans in (working, paused))
    edges = np.unique(np.concatenate((working, paused)))

    def covered(spans: Moments) -> Moments:
        begun, ended = (np.sort(column).searchsorted(edges, "right") for column in spans.T)
        return np.asarray(begun - ended, np.int64)

    at_work = (covered(working) > 0) & (covered(paused) == 0)
    return np.asarray(edges[np.diff(at_work, prepend=False)]).reshape(-1, 2)
