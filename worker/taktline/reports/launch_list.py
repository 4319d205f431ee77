"""The launch list as CSV for Excel: a row for each unit, with its start and end at each station."""

import locale
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Literal

from taktline.contract import Result, Unit
from taktline.reports.outputs import exact, save, timeline

_FORMULA = re.compile(r"[\s\x00-\x1f]*[=+\-@\uff1d\uff0b\uff0d\uff20]|[\t\r\n]")
_PLAIN_INTEGER = re.compile(r"0|[1-9][0-9]{0,10}")
_MONTH = r"(?:jan|feb|m[aä]r|mrz|apr|ma[iy]|ju[nl]|aug|sep|o[ck]t|nov|de[cz])[a-z]*"
_CONVERTIBLE = re.compile(rf"(?=.*\d)(?:[\d .,:/%$€()+e-]|{_MONTH}|[ap]m)+|true|false|wahr|falsch", re.IGNORECASE)


def write_launch_list(result: Result, path: Path, decimal: Literal["point", "comma"] | None = None) -> None:
    """Excel reads CSV by the computer's regional settings, so by default the decimal mark and delimiter follow them."""
    _, units, stations = timeline(result, "launch list")
    mark, delimiter = (",", ";") if (decimal or _regional_decimal()) == "comma" else (".", ",")
    has_changeovers = any(any(unit.changeovers or ()) for unit in units)
    has_due = result.total_tardiness is not None
    suffix = f" ({result.time_unit})" if result.time_unit else ""
    parts = ["changeover"] * has_changeovers + ["start", "end"]
    headings = (
        [f"{station.name} {part}" for station in stations for part in parts] + ["Complete"] + ["Late by"] * has_due
    )
    lines = [["Launch", "Product", *(_text(heading + suffix) for heading in headings)]]
    launch = 0
    for unit in units:
        launch += unit.first_station == 1
        times = [*_times(unit, len(stations), has_changeovers), unit.ends[-1], *[unit.tardiness] * has_due]
        cells = ["" if time is None else exact(time).replace(".", mark) for time in times]
        lines.append([str(launch) if unit.first_station == 1 else "on line", _text(unit.product), *cells])
    # Without the byte-order mark, Excel reads UTF-8 as the local code page.
    text = "".join(delimiter.join(line) + "\r\n" for line in lines)
    save(path, text.encode("utf-8-sig", "replace"), "launch list")


def _times(unit: Unit, station_count: int, has_changeovers: bool) -> Iterator[float | None]:
    changeovers = unit.changeovers or [0] * len(unit.starts)
    for at in range(1 - unit.first_station, station_count + 1 - unit.first_station):
        for times in [changeovers] * has_changeovers + [unit.starts, unit.ends]:
            yield times[at] if 0 <= at < len(times) else None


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
