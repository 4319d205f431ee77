"""Opens a workbook by what it holds, not by its name: ERP systems call many things .xls."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Protocol

from taktline.tables.errors import TableError
from taktline.tables.formats.archive import Archive
from taktline.tables.formats.ods import OdsWorkbook
from taktline.tables.formats.xls import XlsWorkbook
from taktline.tables.formats.xlsx import XlsxWorkbook
from taktline.tables.grid import Grid, Number, quote
from taktline.tables.limits import check_extent

_ZIP, _COMPOUND_FILE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


class _Reader(Protocol):
    sheets: dict[str, bool]

    def read(self, sheet: str) -> Grid: ...


def is_workbook(content: bytes) -> bool:
    return content.startswith((_ZIP, _COMPOUND_FILE))


class Workbook:
    kind: str
    sheets: dict[str, bool]
    """Each sheet's name, and whether it is visible."""

    def __init__(self, content: bytes, encoding: str | None) -> None:
        with _reporting_damage():
            self.kind, self._reader = _open(content, encoding)
        self.sheets = self._reader.sheets

    def read(self, sheet: str) -> Grid:
        with _reporting_damage():
            grid = self._reader.read(sheet)
        _fill_merged_rows(grid)
        _hide_struck_rows(grid)
        return grid


def _open(content: bytes, encoding: str | None) -> tuple[str, _Reader]:
    if content.startswith(_COMPOUND_FILE):
        return "xls", XlsWorkbook(content, encoding)
    archive = Archive(content)
    if "xl/workbook.xml" in archive:
        return "xlsx", XlsxWorkbook(content, archive)
    if "content.xml" in archive:
        return "ods", OdsWorkbook(archive)
    raise TableError("The file is not an xlsx, xls or ods workbook. Open it and save it as one of those, or as CSV.")


@contextmanager
def _reporting_damage() -> Iterator[None]:
    try:
        yield
    except (TableError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # The parsers raise anything on a damaged file, and a Rust panic is no Exception.
        raise TableError(
            f"The workbook is damaged or protected by a password: {quote(str(error), 100)}. Open it and save it again."
        ) from error


def _hide_struck_rows(grid: Grid) -> None:
    """Planners cancel a row by striking it through, or just its name."""
    for row in {row for row, _ in grid.struck if row < len(grid.rows)}:
        cells = grid.filled(row)
        struck = {column for column in cells if (row, column) in grid.struck}
        name = next((column for column, cell in cells.items() if not isinstance(cell, Number)), None)
        if struck and (name in struck or min(cells) in struck or len(struck) >= len(cells) / 2):
            grid.hidden_rows.add(row)


def _fill_merged_rows(grid: Grid) -> None:
    """Gives each row of a merged range the value shown for it, and clears what the range covers."""
    covered = 0
    for top, left, bottom, right in grid.merges:
        for row in range(top, min(bottom + 1, len(grid.rows))):
            cells = grid.rows[row]
            width = len(cells[left + 1 : right + 1])
            cells[left + 1 : right + 1] = [""] * width
            if value := grid.cell(top, left):
                grid.put(row, left, value)
            covered += 1 + width
            check_extent(0, covered)
