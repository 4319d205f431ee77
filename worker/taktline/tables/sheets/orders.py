"""The Orders sheet: a row for each order."""

import re
from collections import Counter
from collections.abc import Iterable
from typing import Any

from taktline.contract.limits import MAX_ORDERS
from taktline.tables.dates import is_date
from taktline.tables.errors import TableError
from taktline.tables.grid import quote
from taktline.tables.numerals import rough_value, whole
from taktline.tables.recognition.headings import Role, meaning, names_orders
from taktline.tables.recognition.plan import Details
from taktline.tables.recognition.roles import quantity_columns
from taktline.tables.recognition.rows import drop_totals
from taktline.tables.recognition.table import Column
from taktline.tables.sheets.draft import Draft
from taktline.tables.sheets.names import Names
from taktline.tables.sheets.sheet import NotRecognised, Sheet, header_row, phrase
from taktline.tables.sources import Source

ROLES = (Role.ORDER, Role.PRODUCT, Role.QUANTITY, Role.RELEASE, Role.DUE, Role.WEIGHT)

_HEAVY = 20  # Planners rank orders on a scale up to ten or so.
_WEIGHT = re.compile(r"((order|priority|tardiness|lateness) )?weight(ing)?|gewicht(ung)?|вес")
_OF_THE_PAST = re.compile(
    r"\b(order(ed)?|created?|entered|entry|changed|document|posting|angelegt|auftragsdatum|заказа)\b"
)


def _field_of(heading: str) -> str | None:
    found, words = meaning(heading), phrase(heading)
    if _WEIGHT.fullmatch(words):
        return "weight"
    if found.role in (Role.QUANTITY, Role.LOT, Role.DUE, Role.RELEASE):
        return "quantity" if found.role is Role.LOT else found.role.value
    if words == "id" or names_orders(heading):
        return "order"
    return "product" if found.role is Role.PRODUCT else None


def open_orders(draft: Draft, source: Source, scope: str = "orders") -> Sheet:
    is_flagged = bool(draft.options.within(scope).column)
    header = header_row(source.grid, _field_of, lambda fields: len(fields) > 1)
    if header is None and is_flagged:
        header = next((row for row in range(len(source.grid.rows)) if len(source.grid.filled(row)) > 1), None)
    if header is None:
        raise NotRecognised(
            "No row has headings such as Order, Product, Quantity and Due. Add them, or name the columns as in "
            f"--column product={scope}:B."
        )
    return Sheet(draft, source, scope, header)


def read_orders(sheet: Sheet, products: Names, taken: Iterable[str] = ()) -> list[dict[str, Any]]:
    """`taken` are ids that an order which is named after its product must not get."""
    _choose_columns(sheet, products)
    table = sheet.table
    sheet.settle(allows_others=True)
    table.chosen = {role: sheet.fields[role.value] for role in ROLES if role.value in sheet.fields}
    drop_totals(table, Role.PRODUCT, keep=lambda row: products.find(table.cell(row, Role.PRODUCT)) is not None)
    if len(sheet.rows) > MAX_ORDERS:
        raise TableError(f"The table has {len(sheet.rows):,} orders; the limit is {MAX_ORDERS:,}.")
    _check_repeated_rows(sheet)
    details, columns = Details(table, sheet.values), sheet.indices()
    columns["id"] = columns.get("order", columns["product"])
    orders: list[dict[str, Any]] = []
    for place, row in enumerate(sheet.rows):
        product = sheet.name(row, "product", products) or ""
        name = details.name(row, Role.ORDER) if "order" in sheet.fields else product
        if not name and product:
            sheet.bad(row, "order", "so its row has no order")
        entry = details.entry(product, [], row)
        orders.append({"id": name, "product": product, "quantity": entry.quantity} | entry.terms)
        sheet.draft.places.note(f"/orders/{place}", sheet.source, row, columns)
    table.stop_on_faults()
    roles = "; ".join(f"{role.value} {column}" for role, column in table.chosen.items())
    units = sum(order["quantity"] for order in orders)
    sheet.draft.notes += [f"Orders: {len(orders):,}; units: {units:,}; {roles}.", *details.describe()]
    _tell_apart(orders, () if "order" in sheet.fields else taken, sheet.draft.notes)
    return orders


def _choose_columns(sheet: Sheet, products: Names) -> None:
    def headed(field: str) -> list[Column]:
        return [column for column in sheet.free() if _field_of(column.heading.text) == field]

    def known(column: Column) -> int:
        return sum(products.find(cell) is not None for cell in column.distinct)

    sheet.take_flagged([role.value for role in ROLES])
    # "Item" may number an order's lines beside "Material", so the products themselves decide.
    named = [column for column in headed("product") if known(column)]
    others = [column for column in sheet.free() if not _field_of(column.heading.text) and not column.numeric_share]
    candidates = named or [column for column in others if known(column)] or headed("product")
    sheet.choose("product", sorted(candidates, key=lambda column: -known(column) / (len(column.distinct) or 1))[:1])
    if "product" not in sheet.fields:
        raise TableError(f"No column holds the products. Name it, as in --column product={sheet.grid.column_key(1)}.")
    sheet.choose("order", sorted(headed("order"), key=lambda column: -len(column.distinct))[:1])
    sheet.choose("quantity", [column for column in quantity_columns(sheet.table) if column in sheet.free()])
    sheet.choose("quantity", [column for column in headed("quantity") if column.role is Role.QUANTITY])
    for field in ("release", "due", "weight"):
        sheet.choose(field, headed(field))
    _check_unknown_columns(sheet)
    _check_weight(sheet)


def _check_unknown_columns(sheet: Sheet) -> None:
    """A quantity or a due date that is missing may be there under a heading that is not known."""
    for column in (column for column in sheet.free() if column.cells):
        is_vague = column.role in (Role.UNKNOWN, Role.DOUBTFUL, Role.NUMBER) and not column.counts_rows
        has_dates = any(map(is_date, column.cells[:20])) and not _OF_THE_PAST.search(phrase(column.heading.text))
        if "due" not in sheet.fields and has_dates:
            field = "due"
        elif "quantity" not in sheet.fields and is_vague and None not in map(whole, column.distinct):
            field = "quantity"
        else:
            continue
        raise TableError(
            f"Column {column} could give the orders' {field}. Pass --column {field}={column.key} or "
            f"--ignore {column.key}."
        )


def _check_weight(sheet: Sheet) -> None:
    """In an export with further columns, a large "Weight" is more likely what the goods weigh."""
    column = sheet.fields.get("weight")
    is_flagged = any(setting.lower().startswith("weight") for setting in sheet.table.options.column)
    if not column or is_flagged or not any(other.cells and "note" not in other.kinds for other in sheet.free()):
        return
    if any((rough_value(cell) or 0) > _HEAVY for cell in column.distinct):
        raise TableError(
            f"Column {column} could say how much an order's lateness counts, or what it weighs. "
            f"Pass --column weight={column.key} for the first or --ignore {column.key} for the second."
        )


def _check_repeated_rows(sheet: Sheet) -> None:
    firsts: dict[tuple[str, ...], int] = {}
    for row in sheet.rows if "order" in sheet.fields else ():
        if (first := firsts.setdefault(tuple(sheet.grid.rows[row]), row)) != row:
            sheet.bad(row, "order", f"and its row repeats row {first + 1}. Delete one, or add up their quantities")


def _tell_apart(orders: list[dict[str, Any]], earlier: Iterable[str], notes: list[str]) -> None:
    """An order with several lines becomes SO-1, SO-1/2 and so on."""
    seen, renamed = Counter(earlier), []
    taken = {*seen, *(order["id"] for order in orders)}
    for order in orders:
        name = order["id"]
        seen[name] += 1
        while seen[name] > 1 and order["id"] in taken:
            order["id"] = f"{name}/{seen[name]}"
            seen[name] += order["id"] in taken
        if order["id"] != name:
            taken.add(order["id"])
            renamed.append(order["id"])
    if renamed:
        notes.append(f"Orders of the same name are numbered, as in {quote(renamed[0])}.")
