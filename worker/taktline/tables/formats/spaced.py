"""Text whose columns are set apart by spaces."""

import re
from collections import Counter

from taktline.tables.errors import TableError
from taktline.tables.limits import check_extent
from taktline.tables.numerals import is_numeric

# In aligned columns a name may hold single spaces, so wider gaps are tried first.
_CELL_PATTERNS = (re.compile(r"\S+(?: \S+)*"), re.compile(r'"[^"]*"|\S+'))


def split_at_spaces(text: str) -> list[list[str]]:
    """An empty cell leaves no trace in such text, so every row must be as long as the header."""
    lines = re.split(r"\r\n|\r|\n", text)
    check_extent(len(lines), sum(len(line.split()) for line in lines))
    for pattern in _CELL_PATTERNS:
        rows = [[cell.strip('"') for cell in pattern.findall(line)] for line in lines]
        figures = [at for at, row in enumerate(rows) if any(map(is_numeric, row[1:]))]
        if not figures:
            uneven = []
            continue
        width = Counter(len(rows[at]) for at in figures).most_common(1)[0][0]
        first = next(at for at in figures if len(rows[at]) == width)
        header = next((at for at in reversed(range(first)) if any(map(str.isalnum, lines[at]))), first)
        if len(rows[header]) == width - 1 and lines[header][0].isspace():
            rows[header].insert(0, "")
        # A header of numbered stations looks like a row of times, and may have a title above it.
        top = first if len(rows[header]) != width and _counts_up(rows[first][1:]) else header
        uneven = [at for at in [top, *figures] if at >= top and len(rows[at]) != width]
        if not uneven and not any(" " in cell and all(map(is_numeric, cell.split())) for cell in rows[first]):
            return [row if len(row) == width and at >= top else [lines[at].strip()] for at, row in enumerate(rows)]
    if not uneven:
        return [[line.strip()] for line in lines]
    raise TableError(
        f"The columns are set apart by spaces, but line {uneven[0] + 1} has {len(rows[uneven[0]])} cells where others "
        f"have {width}. Write a dash in each empty cell and put names with spaces in quotation marks, or pass "
        "--delimiter space if cells are missing only at the ends of rows."
    )


def _counts_up(cells: list[str]) -> bool:
    return cells == [str(number) for number in range(1, len(cells) + 1)]
