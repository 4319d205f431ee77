"""Accounts for what is read and what is left out, so that nothing is dropped in silence."""

from taktline.tables.errors import TableError
from taktline.tables.grid import listing, quote
from taktline.tables.numerals import is_numeric
from taktline.tables.recognition.headings import Role
from taktline.tables.recognition.table import Column, Table
from taktline.tables.vocabulary import kinds_of


def describe_columns(table: Table, stations: list[Column]) -> None:
    roles = [f"{role.value} {column}" for role, column in sorted(table.chosen.items(), key=lambda item: item[1].index)]
    if Role.PRODUCT not in table.chosen:
        roles.append("no ids, so the products are numbered")
    if Role.QUANTITY not in table.chosen and not table.context.has_orders:
        roles.append("no quantities, so one unit of each")
    attributes = [column for column in table.columns if column.role is Role.ATTRIBUTE]
    roles += [f"attributes {listing(map(str, attributes))}"] * bool(attributes)
    table.notes.append(f"Columns: {'; '.join(roles)}.")
    used = {*table.chosen.values(), *stations, *attributes}
    if unused := [column for column in table.columns if column not in used and (column.cells or column.heading.text)]:
        table.notes.append(f"Not used: {listing(map(str, unused), 20)}.")


def check_rows_above(table: Table, times: list[Column]) -> None:
    """What stands above the header is a title, unless it looks like products."""
    grid, titles = table.grid, []
    for row in range(table.header.rows[0] if table.header.rows else 0):
        if not (cells := grid.filled(row)):
            continue
        first = next(iter(cells.values()))
        titles.append(f"{grid.row_name(row)} {quote(first, 40)}")
        numbers = sum(is_numeric(cells.get(column.index, "")) for column in times)
        is_named = not kinds_of(first) & {"unknown", "digits"} or first.endswith(":")
        if numbers >= max(2, 0.6 * len(times)) and not is_named and table.options.header_row is None:
            raise TableError(
                f"{grid.row_name(row).capitalize()} has times, yet the header seems to be further down. "
                f"Name the header's row, as in --header-row {table.header.rows[0] + 1}."
            )
    if titles:
        table.notes.append(f"Left out above the header: {listing(titles, 4)}.")


def check_row_lengths(table: Table) -> None:
    """A decimal comma between commas splits its cell, and moves the rest of the row one column on."""
    grid = table.grid
    if grid.delimiter != "," or grid.turned or not table.header.rows or table.options.stations:
        return
    width = max(len(grid.rows[row]) for row in table.header.rows)
    if all(len(grid.rows[row]) > width for row in table.rows):
        return
    ignored = {column.index for column in table.free(Role.IGNORED)}
    remarks = {column.index for column in table.columns if "note" in column.kinds}
    for row in table.rows:
        cells = grid.rows[row]
        outside = [at for at in range(width - 1, len(cells)) if at not in ignored and (at >= width or at in remarks)]
        if len(cells) > width and (stray := [at for at in outside if is_numeric(cells[at])]):
            raise TableError(
                f"Row {row + 1} has more cells than the header, as if a decimal comma had split one. Write 4.5 or "
                f'"4,5" for 4,5, or pass --ignore {grid.column_key(stray[0])} if {grid.address(row, stray[0])} is '
                "no time."
            )


def check_hidden(table: Table, stations: list[Column]) -> None:
    """A row may be hidden because it is not in this plan, or just because a filter was left on."""
    grid = table.grid
    hidden = [grid.row_name(row) for row in table.rows if row in grid.hidden_rows]
    # A hidden id or family changes nothing that a planner sees; a hidden station or quantity does.
    figures = stations + [
        column for role, column in table.chosen.items() if role in (Role.QUANTITY, Role.DUE, Role.RELEASE)
    ]
    hidden += [grid.column_name(column.index) for column in figures if column.index in grid.hidden_columns]
    if hidden and table.options.hidden is None:
        raise TableError(
            f"Part of the table is hidden, filtered out or struck through: {listing(hidden, 6)}. "
            "Pass --hidden keep to read it or --hidden skip to leave it out."
        )
    if hidden:
        table.notes.append(f"Hidden, but read: {listing(hidden, 6)}.")
