"""Finds what a table says of its times' scale: their unit, and how many pieces they are for."""

from taktline.tables.recognition.headings import Role, meaning, unit_in_title
from taktline.tables.recognition.table import Column, Table


def unit_in_cell(cell: str) -> str:
    """The time unit that a cell of a column of units holds, or ""."""
    found = meaning(cell.casefold())
    return "" if found.name else found.unit


def choose_scale_columns(table: Table, first_time: Column) -> None:
    """Chooses the columns that give each row's time unit and base quantity, if there are any."""
    units = [column for column in table.free(Role.UNIT) if any(map(unit_in_cell, column.distinct))]
    # Under a heading that says nothing, S and H could be sizes.
    units += [
        column
        for column in table.free(Role.UNKNOWN, Role.TIME)
        if column.cells
        and all(map(unit_in_cell, column.distinct))
        and (column.index == first_time.index + 1 or max(map(len, column.distinct)) > 1)
    ]
    units.sort(key=lambda column: (column.index < first_time.index, abs(column.index - first_time.index)))
    bases = [column for column in table.free(Role.BASE) if column.cells]
    for role, columns in [(Role.UNIT, units), (Role.BASE, bases)]:
        if columns:
            table.chosen.setdefault(role, columns[0])


def titles_of(table: Table) -> list[str]:
    """The lines above the header, and the corner above the products, which may speak of the whole table too."""
    rows = range(table.header.rows[0] if table.header.rows else 0)
    corner = [column.heading.text for role, column in table.chosen.items() if role is Role.PRODUCT]
    return [" ".join(table.grid.filled(row).values()) for row in rows] + corner


def scale_in_titles(table: Table) -> tuple[str, int]:
    """The unit and the base quantity in a title such as "Times in minutes per 100 pieces"."""
    scales = {(unit, meaning(title).per) for title in titles_of(table) if (unit := unit_in_title(title))}
    return scales.pop() if len(scales) == 1 else ("", 1)
