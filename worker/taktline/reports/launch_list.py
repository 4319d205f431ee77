"""The launch list as CSV for Excel: a row for each unit, with its start and end at each station."""

import locale
import re
from collections.abc import Iterator
from datetime import date, datetime
from functools import lru_cache
from pathlib import Path
from typing import Literal

from taktline.contract import Unit
from taktline.contract.collector import collector_paused
from taktline.reports import sheets
from taktline.reports.files import save
from taktline.reports.view import PlanView
from taktline.reports.wording import When, format_time

_FORMULA = re.compile(r"[\s\x00-\x1f]*[=+\-@\uff1d\uff0b\uff0d\uff20]|[\t\r\n]")
_PLAIN_INTEGER = re.compile(r"0|[1-9][0-9]{0,10}")
_MONTH = r"(?:jan|feb|m[aä]r|mrz|apr|ma[iy]|ju[nl]|aug|sep|o[ck]t|nov|de[cz])[a-z]*"
_CONVERTIBLE = re.compile(rf"(?=.*\d)(?:[\d .,:/%$€()+e-]|{_MONTH}|[ap]m)+|true|false|wahr|falsch", re.IGNORECASE)
# The columns of the workbook's sheet that follow the stations' times, by their headings here.
_FURTHER_COLUMNS = {
    "Order": "Order",
    "Start": "Start at",
    "Complete": "Complete at",
    "Due": "Due",
    "Late in baseline": "Late in baseline",
    "Release": "Release",
    "Waited for release": "Waited for release",
    "Broken rules": "Broken rules",
}


@collector_paused()
def write_launch_list(plan: PlanView, path: Path, decimal: Literal["point", "comma"] | None = None) -> None:
    """Excel reads CSV by the computer's regional settings, so by default the decimal mark and delimiter follow them."""
    plan.check("launch list")
    mark, delimiter = (",", ";") if (decimal or _regional_decimal()) == "comma" else (".", ",")
    has_changeovers = bool(plan.changeovers)
    suffix = f" ({plan.result.time_unit})" if plan.result.time_unit else ""
    parts = ["changeover"] * has_changeovers + ["start", "end"]
    timed = [f"{station.name} {part}" for station in plan.stations for part in parts]
    timed += ["Complete"] + ["Late by"] * plan.has_due
    lines = [["Launch", "Product", *(_text(heading + suffix) for heading in timed)]]
    for each in plan.units:
        unit = each.unit
        times = [*_times(unit, len(plan.stations), has_changeovers), unit.ends[-1], *[unit.tardiness] * plan.has_due]
        cells = ["" if time is None else format_time(time).replace(".", mark) for time in times]
        lines.append(["on line" if each.launch is None else str(each.launch), _text(unit.product), *cells])
    for column in _further_columns(plan):
        is_time = column.kind == "time" or (column.kind == "when" and not plan.has_dates)
        lines[0].append(_FURTHER_COLUMNS[column.heading] + suffix * is_time)
        for line, cell in zip(lines[1:], column.cells, strict=True):
            line.append(_cell(cell, mark))
    # Without the byte-order mark, Excel reads UTF-8 as the local code page.
    text = "".join(delimiter.join(line) + "\r\n" for line in lines)
    save(path, text.encode("utf-8-sig", "replace"), "launch list")


def _further_columns(plan: PlanView) -> list[sheets.Column]:
    """They come last, and only with orders, dates, rules or releases, so that programs which read the rest go on."""
    has_releases = any(each.waited or each.lot.release is not None for each in plan.units)
    if not (plan.has_orders or plan.has_dates or plan.result.rules or has_releases):
        return []
    columns = {column.heading: column for column in sheets.launches(plan)}
    if not plan.has_dates:
        del columns["Start"], columns["Complete"]
    return [columns[heading] for heading in _FURTHER_COLUMNS if heading in columns]


def _cell(value: When | str | None, mark: str) -> str:
    if value is None or isinstance(value, str):
        return _text(value or "")
    if isinstance(value, datetime):
        # Spreadsheets take this for a date in every language, but not with a "T" or an offset.
        return value.replace(tzinfo=None).isoformat(" ", "seconds")
    return value.isoformat() if isinstance(value, date) else format_time(value).replace(".", mark)


def _times(unit: Unit, station_count: int, has_changeovers: bool) -> Iterator[float | None]:
    changeovers = unit.changeovers or [0] * len(unit.starts)
    for at in range(1 - unit.first_station, station_count + 1 - unit.first_station):
        for times in [changeovers] * has_changeovers + [unit.starts, unit.ends]:
            yield times[at] if 0 <= at < len(times) else None


@lru_cache(maxsize=1024)
def _text(name: str) -> str:
    """A cell that a spreadsheet shows as text: it neither runs =1+1 nor turns 0012 into 12 or 3-4 into a date."""
    if _FORMULA.match(name):
        name = f"'{name}"
    elif _CONVERTIBLE.fullmatch(name) and not _PLAIN_INTEGER.fullmatch(name):
        name = f'="{name}"'  # A constant: the pattern admits no quotation mark.
    return '"' + name.replace('"', '""') + '"' if re.search(r'[",;\t\r\n]|^ | $', name) else name


def _regional_decimal() -> str:
    before = locale.setlocale(locale.LC_NUMERIC)
    try:
        locale.setlocale(locale.LC_NUMERIC, "")
        return "comma" if locale.localeconv()["decimal_point"] == "," else "point"
    except locale.Error:
        return "point"
    finally:
        locale.setlocale(locale.LC_NUMERIC, before)
