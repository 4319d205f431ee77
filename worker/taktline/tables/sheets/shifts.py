# ruff: noqa: RUF001 - Russian words are meant to be in Russian letters.
"""The Shifts sheet: a row for each shift, break, holiday and stretch of overtime."""

import re
from datetime import datetime, time, timedelta
from typing import Any

from taktline.contract import WeeklySpan
from taktline.tables.dates import (
    WEEKDAYS,
    EitherWayRound,
    WrittenDate,
    evident_date_order,
    is_date,
    read_date,
    read_weekdays,
    time_of_day,
)
from taktline.tables.errors import TableError
from taktline.tables.grid import Duration, Number, folded, listing, literal, quote
from taktline.tables.sheets.draft import Draft
from taktline.tables.sheets.sheet import NotRecognised, Sheet, by_patterns, header_row, phrase
from taktline.tables.sources import Source

KINDS = {"shifts": "Shift", "breaks": "Break", "closed": "Holiday", "extra": "Overtime"}
"""The calendar's lists, and what the template calls an entry of each."""

_WEEKLY = ("shifts", "breaks")
# The first that fits applies, since a "night shift break" is a break.
_KIND_WORDS = {
    "breaks": r"breaks?|\w*pause|lunch|meal|breakfast|dinner|tea|coffee|mittag\w*|frue?hstue?ck|перерыв|обед",
    "closed": r"holidays?|closed|closure|shutdown|off|downtime|maintenance|(no|non|not) (shifts?|work(ing)?)"
    r"|feiertag|\w*ferien|geschlossen|праздник",
    "extra": r"overtime|extra|ue?berstunden|mehrarbeit|(sonder|zusatz)schicht|сверхурочн\w+",
    "shifts": r"shifts?|work(ing)?|early|late|day|night|morning|afternoon|evening|\w*schicht|frue?h|spae?t|nacht|смена",
}
_HEADINGS = {
    "kind": r"kind|type|what|category|entry|art|typ|вид|тип",
    "name": r"(shift )?name|shift( no| id)?|schicht|bezeichnung|смена|название",
    "days": r"(week ?|work(ing)? ?)?days?|days? of (the )?week|dates?|day date|(wochen)?tage?|datum|дни|день|дата",
    "from": r"(shift )?(from|start|starts|begin|begins)( time| at)?|von|beginn|anfang|с|начало",
    "to": r"(shift )?(to|end|ends|until|finish)( time| at)?|bis|ende|до|по|конец|окончание",
    "break from": r"(break|lunch|pause) (from|start|begin|von)|pausen(beginn|anfang)",
    "break to": r"(break|lunch|pause) (to|end|until|bis)|pausenende",
}
_TICKS = {"x": True, "yes": True, "y": True, "true": True, "1": True, "ja": True, "да": True}
_TICKS |= {"": False, "no": False, "n": False, "false": False, "0": False, "nein": False, "нет": False}
_DAY = timedelta(days=1)
_EARLY_AFTERNOON = timedelta(hours=13)  # A start from here on shows that the clock has 24 hours.
_LONGEST_BREAK = timedelta(hours=3)  # A longer row that mentions a break is more likely the shift around it.
_SAY_WHICH = "Call it Break or Shift, in a column Kind"
_by_heading = by_patterns(_HEADINGS)


def _field_of(heading: str) -> str | None:
    days = read_weekdays(heading) if heading.isalpha() else None
    return _by_heading(heading) or (days[0] if days and len(days) == 1 else None)


def open_shifts(draft: Draft, source: Source) -> Sheet:
    header = header_row(source.grid, _field_of, lambda fields: {"from", "to"} <= fields)
    if header is None:
        raise NotRecognised("No row has the headings From and To. `taktline template` shows the table's columns.")
    sheet = Sheet(draft, source, "shifts", header)
    dates = [column for column in sheet.free() if re.fullmatch("dates?|datum|дата", phrase(column.heading.text))]
    sheet.choose("date", dates)
    sheet.choose_by_heading(_field_of, [*_HEADINGS, "date", *WEEKDAYS])
    sheet.choose("name", [column for column in sheet.free() if phrase(column.heading.text) == "description"])
    sheet.settle()
    return sheet


def read_shifts(sheet: Sheet) -> dict[str, list[dict[str, Any]]]:
    """The calendar's four lists."""
    reader = _Reader(sheet)
    spans: dict[str, list[dict[str, Any]]] = {kind: [] for kind in KINDS}
    guessed: list[tuple[int, str, dict[str, Any]]] = []
    days_off = {row: days for row in sheet.rows if (days := _days_off(sheet, row))}
    for row in (row for row in sheet.rows if row not in days_off):
        for kind, span in reader.read(row):
            sheet.draft.places.note(f"/calendar/{kind}/{len(spans[kind])}", sheet.source, row, sheet.indices())
            spans[kind].append(span)
            guessed += [(row, kind, span)] if kind in _WEEKLY and not sheet.cell(row, "kind") else []
    sheet.table.stop_on_faults()
    worked = {day for span in spans["shifts"] for day in span.get("days", WEEKDAYS)} or set(WEEKDAYS)
    for row, days in days_off.items():
        if not worked.isdisjoint(days):
            raise TableError(f"Row {row + 1} has no hours, yet the line works on its days. Give each shift its days.")
    for row, kind, span in guessed:
        if doubt := _doubt(kind, span, spans["shifts"]):
            raise TableError(f"Row {row + 1} {doubt}.")
    shifts, breaks, closed, extra = map(len, spans.values())
    sheet.draft.notes.append(f"Shifts: {shifts}; breaks: {breaks}; holidays: {closed}; overtime: {extra}.")
    return spans


def _kinds_in(cell: str) -> list[str]:
    return [kind for kind, words in _KIND_WORDS.items() if re.search(rf"\b({words})\b", phrase(cell))]


def _days_off(sheet: Sheet, row: int) -> list[str] | None:
    """The days of a row that gives them no hours, as "Sunday, closed" does."""
    others = [sheet.cell(row, field) for field in sheet.fields if field != "days"]
    is_off = all("closed" in _kinds_in(cell) for cell in others if cell)
    return read_weekdays(sheet.cell(row, "days")) if is_off else None


def _doubt(kind: str, span: dict[str, Any], shifts: list[dict[str, Any]]) -> str | None:
    """What is unclear about a row that has no Kind, and so may not follow the template's conventions."""
    if kind == "breaks":
        start, end = WeeklySpan.model_validate(span).in_the_week()[0]
        return f"is long for a break. {_SAY_WHICH}" if timedelta(microseconds=end - start) > _LONGEST_BREAK else None
    if any(other is not span and _lies_within(span, other) for other in shifts):
        return f"lies within another shift. {_SAY_WHICH}"
    if "days" not in span and any("days" in other for other in shifts):
        return "has no days, which could mean every day or those above. Write them"
    if span["from"] == span["to"] == "00:00" and any(other["from"] != other["to"] for other in shifts):
        return "could be a day off or a whole day. Delete it, or write 24:00"
    return None


def _lies_within(span: dict[str, Any], other: dict[str, Any]) -> bool:
    inner, outer = (WeeklySpan.model_validate(each).in_the_week() for each in (span, other))
    return any(first <= start and end <= last for start, end in inner for first, last in outer)


class _Reader:
    """Each method gives None for a row that is bad and reported."""

    def __init__(self, sheet: Sheet) -> None:
        self._sheet = sheet
        cells = (cell for column in sheet.fields.values() for cell in column.distinct)
        self._order = sheet.table.options.date_order or evident_date_order(cells)

    def read(self, row: int) -> list[tuple[str, dict[str, Any]]]:
        """The row's span with its kind, and the break that a shift may have in columns of its own."""
        sheet = self._sheet
        field = "kind" if sheet.cell(row, "kind") else "name"
        kinds = _kinds_in(sheet.cell(row, field))
        if (field == "kind" and not kinds) or {"closed", "extra"} <= set(kinds):
            sheet.bad(row, field, f"which is not clearly one of {listing(KINDS.values())}")
            return []
        kind = kinds[0] if kinds else "shifts"
        spans = [(kind, self._span(row, kind))]
        if (shift := spans[0][1]) and (sheet.cell(row, "break from") or sheet.cell(row, "break to")):
            spans.append(("breaks", self._break(row, kind, shift)))
        return [(kind, span) for kind, span in spans if span]

    def _break(self, row: int, kind: str, shift: dict[str, Any]) -> dict[str, Any] | None:
        start, end = self._time(row, "break from"), self._time(row, "break to")
        if kind != "shifts":
            self._sheet.bad(row, "break from", "but only a shift has a break in its own row")
        if kind != "shifts" or start is None or end is None:
            return None
        span = shift | {"from": _clock_text(start), "to": _clock_text(end)}
        if "days" in shift and span["from"] < shift["from"]:
            # A night shift's break after midnight begins on the next day.
            span["days"] = [WEEKDAYS[(WEEKDAYS.index(day) + 1) % 7] for day in shift["days"]]
        return span

    def _span(self, row: int, kind: str) -> dict[str, Any] | None:
        sheet = self._sheet
        dated = [field for field in ("date", "days", "from", "to") if _is_dated(sheet.cell(row, field))]
        if dated and kind in _WEEKLY:
            sheet.bad(row, dated[0], "but shifts and breaks come back every week. Call the row Holiday or Overtime")
            return None
        if kind in _WEEKLY:
            return self._weekly(row)
        if not dated:
            field = next((field for field in ("date", "from") if sheet.cell(row, field)), "from")
            sheet.bad(row, field, f"but a row of kind {KINDS[kind]} needs a date, such as 2027-03-29")
            return None
        return self._on_a_day(row, dated[0]) if dated[0] in ("date", "days") else self._between_dates(row)

    def _weekly(self, row: int) -> dict[str, Any] | None:
        sheet, start, end = self._sheet, self._time(row, "from"), self._time(row, "to")
        days = read_weekdays(cell) if (cell := sheet.cell(row, "days")) else []
        if days is None:
            sheet.bad(row, "days", 'which names no days of the week. Write them as in "Mon-Fri" or "Mon, Wed"')
        if sheet.cell(row, "date"):
            sheet.bad(row, "date", "which is not a date")
        columns = [day for day in WEEKDAYS if day in sheet.fields]
        for day in (day for day in columns if folded(sheet.cell(row, day)) not in _TICKS):
            sheet.bad(row, day, "which is neither an x nor empty")
        days = (days or []) + [day for day in columns if _TICKS.get(folded(sheet.cell(row, day)))]
        if columns and not days:
            sheet.bad(row, columns[0], "and so are the row's other days. Mark the days on which it begins")
        if start is None or end is None:
            return None
        if end < start < min(end + _DAY / 2, _EARLY_AFTERNOON) and self._may_lack_pm(row):
            sheet.bad(row, "to", "which could be in the afternoon or the next morning. Add am or pm")
        span: dict[str, Any] = {"days": list(dict.fromkeys(days))} if days else {}
        return span | {"from": _clock_text(start), "to": _clock_text(end)}

    def _may_lack_pm(self, row: int) -> bool:
        """Whether the end is written as in "9 to 5". The template's own cells show 24 hours."""
        cell = self._sheet.cell(row, "to")
        is_the_templates = isinstance(cell, Duration) and self._sheet.cell(row, "kind")
        return not is_the_templates and re.fullmatch(r"[1-9](:\d\d)?", cell) is not None

    def _on_a_day(self, row: int, field: str) -> dict[str, Any] | None:
        day = self._date(row, field)
        if not isinstance(day, WrittenDate):
            return None
        if not self._sheet.cell(row, "from") and not self._sheet.cell(row, "to"):
            return dict.fromkeys(("from", "to"), day.moment.date().isoformat())
        start = self._time(row, "from")
        midnight = datetime.combine(day.moment.date(), time())
        return None if start is None else self._until_time(row, midnight + start)

    def _between_dates(self, row: int) -> dict[str, Any] | None:
        sheet = self._sheet
        if sheet.cell(row, "days"):
            sheet.bad(row, "days", "but a row with dates holds for every day between them. Leave it empty")
        start, cell = self._date(row, "from"), sheet.cell(row, "to")
        if isinstance(start, WrittenDate) and cell and not _is_dated(cell):
            return self._until_time(row, start.moment)
        end = self._date(row, "to") if cell else start
        if isinstance(start, WrittenDate) and isinstance(end, WrittenDate) and end.has_time:
            are_midnights = start.moment.time() == end.moment.time() == time() and not end.moment.tzinfo
            if are_midnights and start.moment == end.moment:
                start = end = start._replace(has_time=False)
            elif not cell or (are_midnights and "24:" not in cell):
                sheet.bad(row, "to", "so the end is not clear. Write the last day without a time, or its time")
        if start is None or end is None:
            return None
        return {name: each if isinstance(each, str) else each.text for name, each in (("from", start), ("to", end))}

    def _until_time(self, row: int, start: datetime) -> dict[str, Any] | None:
        if (since := self._time(row, "to")) is None:
            return None
        end = datetime.combine(start.date(), time(), start.tzinfo) + since
        return {"from": WrittenDate(start, True).text, "to": WrittenDate(end + _DAY * (end <= start), True).text}

    def _time(self, row: int, field: str) -> timedelta | None:
        cell = self._sheet.cell(row, field)
        # To a spreadsheet, 0.25 is six in the morning, and to a person 6.30 is half past six.
        is_fraction = (isinstance(cell, Number) and not cell.value.is_integer()) or re.fullmatch(
            r"0\.\d*[1-9]\d*", cell
        )
        text = f"{cell[:2]}:{cell[2:]}" if re.fullmatch(r"\d{4}", cell) else cell
        if is_fraction or (since := time_of_day(text)) is None:
            self._sheet.bad(row, field, "which is not a time of day such as 06:00")
            return None
        return since

    def _date(self, row: int, field: str) -> WrittenDate | str | None:
        cell = self._sheet.cell(row, field)
        try:
            if written := literal(cell) or read_date(cell, self._order):
                return written
        except EitherWayRound:
            complaint = "whose day and month could be either way round. Pass --date-order dmy or mdy"
            self._sheet.bad(row, field, complaint)
            return None
        except (ValueError, OverflowError):
            pass
        self._sheet.bad(row, field, f"which is not a date such as {quote('2027-03-29')}")
        return None


def _is_dated(cell: str) -> bool:
    return literal(cell) is not None or (is_date(cell) and time_of_day(cell) is None)


def _clock_text(since: timedelta) -> str:
    minutes, seconds = divmod(round(since.total_seconds()), 60)
    return f"{minutes // 60:02}:{minutes % 60:02}" + (f":{seconds:02}" if seconds else "")
