"""Chooses the columns for the product, its quantity, family, due date and takt."""

from itertools import pairwise

from taktline.tables.errors import TableError
from taktline.tables.grid import listing, quote
from taktline.tables.numerals import whole
from taktline.tables.recognition.headings import Role
from taktline.tables.recognition.stations import flagged_stations
from taktline.tables.recognition.table import Column, Table, split_list

_FLAGGED = ("product", "quantity", "family", "due", "takt", "station", "step", "time", "unit", "base")
_MAY_NAME_PRODUCTS = (Role.UNKNOWN, Role.UNIT, Role.WORK, Role.NUMBERED, Role.DOUBTFUL, Role.STATION, Role.LOT)


def apply_column_flags(table: Table) -> None:
    for names in table.options.ignore:
        for name in [names] if table.find(names) else split_list(names):
            table.named(name, "--ignore").role = Role.IGNORED
    roles = {word: Role[word.upper()] for word in _FLAGGED}
    for setting in table.options.column:
        word, _, name = setting.partition("=")
        role = roles.get(word.strip().lower())
        if not role or not name:
            raise TableError(f"--column takes ROLE=COLUMN, not {quote(setting)}. The roles are {listing(roles)}.")
        column = table.named(name, "--column")
        # Times may be for the whole quantity, which makes it their base too.
        both = {role, *(other for other, chosen in table.chosen.items() if chosen is column)}
        if role in table.chosen or (len(both) > 1 and both != {Role.BASE, Role.QUANTITY}):
            raise TableError(f"--column {quote(setting)} repeats a role or a column.")
        if role is Role.BASE and column.role is Role.QUANTITY and not table.free(Role.QUANTITY)[1:]:
            table.chosen.setdefault(Role.QUANTITY, column)
        column.role, table.chosen[role] = role, column


def choose_columns(table: Table, *, is_routing: bool) -> None:
    if not is_routing:
        for column in flagged_stations(table):
            if column in table.chosen.values():
                raise TableError(f"--stations and --column both name column {column}.")
            column.role = Role.WORK
    if Role.PRODUCT not in table.chosen and (product := _product_column(table, is_routing)):
        table.chosen[Role.PRODUCT] = product
    if Role.QUANTITY not in table.chosen:
        quantities = [column for column in table.free(Role.QUANTITY) if column.cells]
        lots = [column for column in table.free(Role.LOT) if column.numeric_share >= 0.5]
        choose_one(table, Role.QUANTITY, quantities or [column for column in lots if not _names_lots(column)])
    if Role.QUANTITY not in table.chosen:
        _check_bare_number(table, is_routing)
    families = [column for column in table.free(Role.FAMILY) if column.cells]
    families += [
        each
        for each in table.free(Role.WORK, Role.DOUBTFUL)
        if "family" in each.kinds and each.numeric_share == 0 and each.cells
    ]
    plainest = [column for column in families if "family" in column.heading.text.lower() or "setup" in column.kinds]
    choose_one(table, Role.FAMILY, (plainest or families)[:1])
    choose_one(table, Role.DUE, [column for column in table.free(Role.DUE) if column.cells])


def choose_one(table: Table, role: Role, candidates: list[Column]) -> None:
    if role in table.chosen or not candidates:
        return
    if len(candidates) > 1:
        raise TableError(
            f"The {role.value} could be in any of the columns {listing(map(str, candidates))}. "
            f"Say which, as in --column {role.value}={candidates[0].key}."
        )
    table.chosen[role] = candidates[0]


def _check_bare_number(table: Table, is_routing: bool) -> None:
    for column in table.free(Role.NUMBER, Role.LABEL):
        heading, numbers = column.heading.text.casefold(), sorted(whole(cell) or 0 for cell in column.cells)
        # Orders have long numbers, or ones that run on.
        are_sizes = bool(numbers) and 0 < numbers[-1] < 100 and not _run_on(numbers)
        is_number = heading in ("number", "n") and column.numeric_share and not column.counts_rows
        if is_number or (heading in ("order", "заказ", "bestellung") and are_sizes and not is_routing):
            raise TableError(
                f"Column {column} could be the quantity. Pass --column quantity={column.key} or --ignore {column.key}."
            )


def _names_lots(column: Column) -> bool:
    """A column "Batch" may hold the lots' numbers instead of their sizes."""
    numbers = [whole(cell) or 0 for cell in column.cells]
    return len(numbers) > 2 and _run_on(numbers) and column.heading.text.casefold() in ("lot", "batch", "los", "партия")


def _run_on(numbers: list[int]) -> bool:
    return all(later == earlier + 1 for earlier, later in pairwise(numbers))


def _product_column(table: Table, is_routing: bool) -> Column | None:
    def claim(column: Column) -> tuple[bool, int, bool]:
        return column.counts_rows, -len(column.distinct), not column.kinds & {"code", "number"}

    def filled(*roles: Role) -> list[Column]:
        return [column for column in table.free(*roles) if column.cells]

    if products := filled(Role.PRODUCT) or table.free(Role.PRODUCT):
        # Several products may share the name "Gearbox", and differ in their codes.
        best = min(products, key=claim)
        codes = [each for each in filled(Role.LABEL) if each.kinds == {"code"} and not each.counts_rows]
        if not is_routing and "name" in best.kinds and codes and _repeats(codes[0]) < _repeats(best):
            return codes[0]
        return best
    labels = filled(Role.LABEL) + [column for column in filled(Role.NUMBER) if not column.counts_rows]
    if labels and not (best := min(labels, key=lambda column: (*claim(column)[:2], column.index))).counts_rows:
        return best
    texts = [column for column in filled(*Role) if column.numeric_share < 0.5 and column.role is not Role.IGNORED]
    first_number = min((column.index for column in filled(Role.WORK, Role.NUMBERED) if column not in texts), default=-1)
    for column in texts:
        may_name = column.role in _MAY_NAME_PRODUCTS
        if may_name and (column.index < first_number or first_number < 0):
            return column
    if numbers := labels or filled(Role.NUMBER):
        return numbers[0]
    if texts and texts[0].role in (Role.OTHER, Role.FAMILY) and len(texts[0].distinct) == len(texts[0].cells):
        return texts[0]
    return _numeric_ids(table)


def _repeats(column: Column) -> int:
    return len(column.cells) - len(column.distinct)


def _numeric_ids(table: Table) -> Column | None:
    """The first column, if nothing names the products and it can hardly be a station."""
    first = next((column for column in table.columns if column.cells), None)
    if first is None or first not in table.free(Role.UNKNOWN, Role.UNIT, Role.STATION, Role.OPERATION):
        return None
    numbers = [whole(cell) for cell in first.cells]
    if None in numbers:
        return None
    if first.counts_rows or (table.header.rows and not first.heading.text) or table.options.stations:
        return first
    raise TableError(
        f"Column {first} could hold the products' ids or a station's times. "
        f"Pass --column product={first.key}, or list the stations with --stations."
    )
