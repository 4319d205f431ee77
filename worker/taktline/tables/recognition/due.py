"""Reads the due column: numbers on the plan's own clock, or dates counted from --start."""

import re
from datetime import date, datetime, time, timedelta
from decimal import Decimal

from taktline.tables.errors import TableError
from taktline.tables.grid import Duration, Moment, quote
from taktline.tables.numerals import clock, is_blank, is_broken, numeral
from taktline.tables.recognition.table import Column, Table
from taktline.tables.recognition.values import Values
from taktline.tables.vocabulary import SECONDS

_DATE = re.compile(
    r"(\d{1,4})([-./])(\d{1,2})\2(\d{1,4})(?:[ T,]+(\d{1,2}):(\d\d)(?::(\d\d)(?:\.\d+)?)? ?([AP]M)?)?", re.IGNORECASE
)
_SHORT_DATE = re.compile(r"[0-3]?\d\.[0-5]\d\.?")
_COMPACT_DATE = re.compile(r"(20\d\d)(0[1-9]|1[0-2])([0-3]\d)")
_EXCEL_DAYS = (40_000, 60_000)  # The years 2009 to 2064, where a date has lost its format.


class DueDates:
    def __init__(self, table: Table, column: Column, values: Values) -> None:
        self._table, self._column, self._values = table, column, values
        dates = [found for cell in column.distinct if (found := _DATE.fullmatch(cell)) and len(found[1]) < 3]
        orders = {"dmy" for found in dates if int(found[1]) > 12 or found[2] == "."}
        orders |= {"mdy" for found in dates if int(found[3]) > 12}
        self._order = table.options.date_order or (orders.pop() if len(orders) == 1 else None)
        self._start = _start(table.options.start) if table.options.start else None
        are_short_dates = all(type(cell) is str and _SHORT_DATE.fullmatch(cell) for cell in column.distinct)
        self._lacks_years = are_short_dates and table.grid.delimiter != "," and not table.options.decimal
        self._said: set[str] = set()
        self._used_start = False

    def describe(self) -> list[str]:
        if self._start and not self._used_start:
            raise TableError(f"--start is for due dates, but column {self._column} holds none.")
        return sorted(self._said)

    def read(self, row: int) -> Decimal | None:
        index = self._column.index
        cell = self._table.grid.cell(row, index)
        if is_blank(cell):
            return None
        try:
            moment = self._moment(row, cell)
        except ValueError:
            self._values.bad(row, index, "which is not a date of the calendar")
            return None
        if moment:
            return self._since_start(row, moment)
        if not (numeral(cell) or clock(cell) or is_broken(cell)):
            advice = f"Write dates as 2027-01-15 14:00, or leave the column out with --ignore {self._column.key}"
            self._values.bad(row, index, f"which is neither a time nor a date. {advice}")
            return None
        if "period" in self._column.kinds and numeral(cell) and not self._column.heading.unit:
            raise self._needs(row, "in days, weeks or shifts, whose length is not known", "dates with --start")
        if self._lacks_years:
            advice = "--decimal point if it is a number; write a date with its year and a time with a colon"
            raise self._needs(row, "which could be a date or a time of day", advice)
        if self._column.heading.unit in ("h", "ms") and not self._values.unit:
            raise self._needs(row, f"in {self._column.heading.unit}, while the times have no unit", "--time-unit")
        due = self._values.span(row, index, self._column.heading.unit)
        if due is not None and due < 0:
            self._values.bad(row, index, "but a due time is 0 or more")
        self._said.add("Due times count from the start of the plan.")
        return due

    def _moment(self, row: int, cell: str) -> datetime | None:
        if isinstance(cell, Moment):
            return _end_of_day(cell.value) if cell.value.time() == time() else cell.value
        if found := _COMPACT_DATE.fullmatch(cell):
            return _end_of_day(datetime(int(found[1]), int(found[2]), int(found[3])))
        if found := _DATE.fullmatch(cell):
            return self._written_date(row, found)
        number = numeral(cell)
        if number and "date" in self._column.kinds and _EXCEL_DAYS[0] < (days := number.point or 0) < _EXCEL_DAYS[1]:
            moment = datetime(1899, 12, 30) + timedelta(seconds=round(days * 86_400))
            return _end_of_day(moment) if moment.time() == time() else moment
        written = clock(cell)
        if not written or (self._values.has_clocks and not self._start and written.is_clear):
            return None
        if not self._start:
            raise self._needs(row, "a time of day", "--start HH:MM")
        seconds = cell.value if isinstance(cell, Duration) else float(written.seconds) * (1 if written.is_clear else 60)
        moment = datetime.combine(self._start.date(), time()) + timedelta(seconds=seconds)
        self._said.add("A time of day is the first such time after the start.")
        return moment if moment >= self._start else moment + timedelta(days=1)

    def _written_date(self, row: int, found: re.Match[str]) -> datetime:
        first, second, third = int(found[1]), int(found[3]), int(found[4])
        if len(found[1]) == 4:
            year, month, day = first, second, third
        elif not self._order and first != second:
            raise self._needs(row, "whose day and month could be either way round", "--date-order dmy or mdy")
        else:
            day, month = (first, second) if self._order == "dmy" else (second, first)
            year = third + 2000 * (third < 100)
        hour, minute, seconds = (int(part or 0) for part in found.group(5, 6, 7))
        if found[8]:
            hour = hour % 12 + 12 * (found[8].upper() == "PM")
        moment = datetime(year, month, day, hour, minute, seconds)
        return _end_of_day(moment) if moment.time() == time() else moment

    def _since_start(self, row: int, moment: datetime) -> Decimal:
        missing = [] if self._start and self._start.date() != date.min else ['--start "YYYY-MM-DD HH:MM"']
        if self._start and moment.year == date.min.year:
            missing = []
        missing += [] if self._values.unit else ["--time-unit"]
        if missing or not self._start:
            raise self._needs(row, "a date, while the plan's clock starts at 0", " and ".join(missing))
        self._used_start = True
        self._said.add(
            f"Due dates count from {self._table.options.start}, around the clock; a date with no time is the day's end."
        )
        if moment < self._start:
            self._said.add("What was due before the start is due at once.")
        seconds = Decimal(round(max((moment - self._start).total_seconds(), 0)))
        return seconds / Decimal(SECONDS[self._values.unit])

    def _needs(self, row: int, what: str, flags: str) -> TableError:
        return TableError(
            f"{self._table.grid.holds(row, self._column.index)}, {what}. "
            f"Pass {flags}, or leave the column out with --ignore {self._column.key}."
        )


def _end_of_day(moment: datetime) -> datetime:
    # ERP systems write 31.12.9999 for "never".
    return moment + timedelta(days=1) if moment.date() < date.max else moment


def _start(text: str) -> datetime:
    try:
        if clock(text):
            return datetime.combine(date.min, time.fromisoformat(text.zfill(5)))
        return datetime.fromisoformat(text).replace(tzinfo=None)
    except ValueError:
        raise TableError(f'--start takes a time such as "2027-01-15 06:00" or "06:00", not {quote(text)}.') from None
