"""A planner's file to a request."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from os import PathLike, fspath
from pathlib import PurePath
from typing import Any

from taktline.contract import Request, parse_request
from taktline.tables.errors import TableError
from taktline.tables.formats.delimited import DELIMITERS, read_delimited
from taktline.tables.formats.encoding import evident_encoding
from taktline.tables.formats.workbook import Workbook, is_workbook
from taktline.tables.grid import Grid, listing, quote
from taktline.tables.limits import MAX_TABLE_BYTES, check_extent
from taktline.tables.options import TableOptions
from taktline.tables.recognition.header import find_header
from taktline.tables.recognition.headings import Role, meaning
from taktline.tables.recognition.layout import read_grid

_SUFFIXES = {".csv", ".tsv", ".tab", ".xlsx", ".xlsm", ".xlsb", ".xls", ".ods"}
_JSON = re.compile(r'\s*(\{|\[\s*[\[{"\d\]])')


@dataclass(frozen=True)
class TableReading:
    request: dict[str, Any]
    """Ready for JSON."""
    notes: tuple[str, ...]
    """How the file was read, in lines of plain text."""


def read_table(path: str | PathLike[str], *, on_note: Callable[[str], object] | None = None, **options: Any) -> Request:
    """The request that a planner's table or workbook stands for.

    The options are the command line's flags as keywords, such as `time_unit="min"` or `orders="orders.csv"`.
    `on_note=print` shows how the file was read. Raises `TableError` if the file cannot be read, or can be read in more
    than one way; its message names the flag that settles it.
    """
    reading = read_plan(read_bytes(path), fspath(path), TableOptions(**options))
    for line in reading.notes if on_note else ():
        on_note(line)  # type: ignore[misc]
    return parse_request(reading.request)


def read_request(path: str | PathLike[str]) -> Request:
    """The request in a file, be it JSON or a table."""
    content = read_bytes(path)
    if is_table(fspath(path), content):
        return parse_request(read_plan(content, fspath(path), TableOptions()).request)
    return parse_request(content)


def read_bytes(path: str | PathLike[str]) -> bytes:
    try:
        with open(path, "rb") as file:
            return file.read(MAX_TABLE_BYTES + 1)
    except OSError as error:
        raise TableError(f"Cannot read {quote(fspath(path), 200)}: {error.strerror}.") from None


def is_table(name: str, content: bytes) -> bool:
    """Whether the file is a table and not a JSON request, by its content where the name does not say."""
    suffix = PurePath(name).suffix.lower()
    if is_workbook(content):
        return True
    head = content[:4096].decode(evident_encoding(content) or "utf-8", "replace").lstrip("\ufeff")
    if suffix == ".json" or _JSON.match(head):
        return False
    return suffix in _SUFFIXES or (len(head.strip().splitlines()) > 1 and any(mark in head for mark in DELIMITERS))


def read_plan(content: bytes, name: str, options: TableOptions) -> TableReading:
    """Raises `TableError` if the file cannot be read, or can be read in more than one way."""
    notes: list[str] = []
    shown = "standard input" if name == "-" else quote(PurePath(name).name, 120)
    try:
        options.check()
        if len(content) > MAX_TABLE_BYTES:
            raise TableError(f"The file is larger than {MAX_TABLE_BYTES // 2**20} MiB, which is the limit for a table.")
        grid, how = _open(content, options)
        notes.append(f"Reading {shown} as {how}.")
        request = read_grid(grid, options, notes)
    except TableError as error:
        error.notes = tuple(notes)
        raise
    return TableReading(request, tuple(notes))


def _open(content: bytes, options: TableOptions) -> tuple[Grid, str]:
    if not is_workbook(content):
        if options.sheet:
            raise TableError("--sheet is for workbooks, and this is a text file.")
        return read_delimited(content, options)
    workbook = Workbook(content, options.encoding)
    if options.delimiter or (options.encoding and workbook.kind != "xls"):
        raise TableError(f"--delimiter and --encoding are for text files, and this is an {workbook.kind} workbook.")
    grid = workbook.read(_named_sheet(workbook, options.sheet)) if options.sheet else _plan_sheet(workbook, options)
    others = listing((quote(sheet) for sheet in workbook.sheets if sheet != grid.sheet), 6)
    return grid, f"an {workbook.kind} workbook, sheet {quote(grid.sheet)}" + (f" (not {others})" if others else "")


def _named_sheet(workbook: Workbook, name: str) -> str:
    by_name = {str(number): sheet for number, sheet in enumerate(workbook.sheets, 1)}
    by_name |= {sheet.strip().casefold(): sheet for sheet in workbook.sheets}
    if sheet := by_name.get(name.strip().casefold()):
        return sheet
    raise TableError(f"There is no sheet {quote(name)}. The sheets are {listing(map(quote, workbook.sheets), 30)}.")


def _plan_sheet(workbook: Workbook, options: TableOptions) -> Grid:
    """The one visible sheet that holds a plan, beside covers, notes and empty ones."""
    grids, cells = [], 0
    for sheet in (sheet for sheet, is_visible in workbook.sheets.items() if is_visible):
        grid = workbook.read(sheet)
        cells += sum(map(len, grid.rows))
        check_extent(0, cells)
        if any(map(any, grid.rows)):
            grids.append(grid)
    if not grids:
        raise TableError("The workbook's visible sheets are empty. To read a hidden one, name it with --sheet.")
    plans = grids if len(grids) == 1 else [grid for grid in grids if _may_hold_plan(grid)]
    if len(plans) != 1:
        names = [quote(grid.sheet) for grid in plans or grids]
        raise TableError(
            f"The plan could be on any of the sheets {listing(names, 30)}. Choose with --sheet {names[0]}."
        )
    return plans[0]


def _may_hold_plan(grid: Grid) -> bool:
    """Whether the sheet has times, or quantities that the times on another sheet would have to go without."""
    header = find_header(grid, None)
    roles = [meaning(heading.text).role for heading in header.headings.values()] if header else []
    times = sum(role in (Role.WORK, Role.NUMBERED, Role.UNKNOWN) for role in roles)
    if Role.PRODUCT in roles or Role.LABEL in roles:
        return times > 1 or Role.QUANTITY in roles or Role.TIME in roles
    return times > 2
