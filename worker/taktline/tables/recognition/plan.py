# ruff: noqa: RUF001 - Russian words are meant to be in Russian letters.
"""What both layouts come down to: entries of the plan, and the request that they make."""

import re
from dataclasses import dataclass
from decimal import Decimal
from itertools import groupby
from typing import Any

from taktline.contract.limits import MAX_NAME_LENGTH, MAX_OPERATIONS, MAX_PRODUCTS, MAX_STATIONS, MAX_UNITS
from taktline.tables.errors import TableError
from taktline.tables.grid import listing, quote
from taktline.tables.numerals import is_blank, is_broken
from taktline.tables.recognition.due import DueDates
from taktline.tables.recognition.headings import Role
from taktline.tables.recognition.table import Table
from taktline.tables.recognition.values import Values

_DITTO = re.compile(r"""[-–— ]*(?:["“”„«»〃]+|//|'')[-–— ]*|ditto|dito|dto\.?|то же""", re.IGNORECASE)
_ROUNDED_ID = re.compile(r"\d[.,]\d+E\+\d\d")


@dataclass
class Entry:
    """So many units of a product, as one row or one routing lists them."""

    row: int
    product: str
    times: list[Decimal]
    quantity: int
    family: str
    due: Decimal | None
    takt: Decimal | None = None


class Details:
    """Reads what a table says of a product besides its times."""

    def __init__(self, table: Table, values: Values) -> None:
        self._table, self._values = table, values
        self._families: dict[str, str] = {}
        self._due = DueDates(table, table.chosen[Role.DUE], values) if Role.DUE in table.chosen else None
        if table.options.start and not self._due:
            raise TableError("--start is for due dates, but the table has no due column. Name it with --column due=.")

    def describe(self) -> list[str]:
        return self._due.describe() if self._due else []

    def text(self, row: int, role: Role) -> str:
        cell = self._table.cell(row, role)
        if is_broken(cell) or len(cell) > MAX_NAME_LENGTH:
            self._values.bad(row, self._table.chosen[role].index, f"which is over {MAX_NAME_LENGTH} characters long")
        return str(cell)

    def product(self, row: int) -> str:
        """The row's id; "" if it is empty or a ditto mark."""
        name = self.text(row, Role.PRODUCT)
        if _ROUNDED_ID.fullmatch(name):
            complaint = "a long id that a spreadsheet program has rounded. Export the column as text"
            self._values.bad(row, self._table.chosen[Role.PRODUCT].index, complaint)
        return "" if _DITTO.fullmatch(name) else name

    def family(self, row: int) -> str:
        """In its first spelling, since "White" and "white" would be a changeover apart."""
        name = self.text(row, Role.FAMILY)
        return self._families.setdefault(" ".join(name.casefold().split()), name)

    def quantity(self, row: int) -> int:
        if Role.QUANTITY not in self._table.chosen:
            return 1
        index = self._table.chosen[Role.QUANTITY].index
        cell = self._table.grid.cell(row, index)
        if not is_blank(cell):
            return self._values.count(row, index) or 0
        if self._table.options.blank_quantity is None and not cell:
            raise TableError(
                f"{self._table.grid.holds(row, index)}, so the quantity could be none or one. "
                "Fill it in, or pass --blank-quantity 0 or --blank-quantity 1."
            )
        return 0 if cell else self._table.options.blank_quantity or 0

    def due(self, row: int) -> Decimal | None:
        return self._due.read(row) if self._due else None


def route(times: list[Decimal | None]) -> list[Decimal]:
    """A blank between times is 0; after the last time the product has left the line."""
    length = max((number for number, time in enumerate(times, 1) if time is not None), default=0)
    return [time or Decimal(0) for time in times[:length]]


def check_size(products: int, stations: int) -> None:
    if products > MAX_PRODUCTS:
        raise TableError(f"The table has {products:,} products; the limit is {MAX_PRODUCTS:,}.")
    if stations > MAX_STATIONS:
        raise TableError(f"The table has {stations:,} stations; the limit is {MAX_STATIONS}.")


def to_request(table: Table, entries: list[Entry], stations: list[str], unit: str) -> dict[str, Any]:
    for entry in entries:
        if not entry.times and entry.takt is None and entry.quantity and not table.faults:
            table.fault(f"{table.grid.row_name(entry.row).capitalize()} gives {quote(entry.product)} no times.")
    table.stop_on_faults()
    entries = [entry for entry in entries if entry.times or entry.takt is not None]
    units = sum(entry.quantity for entry in entries)
    if not units:
        raise TableError("The table has no units to launch: no products, or only quantities of 0.")
    if units > MAX_UNITS or units * len(stations) > MAX_OPERATIONS:
        raise TableError(
            f"The table has {units:,} units on {len(stations)} stations; the limits are {MAX_UNITS:,} units and "
            f"{MAX_OPERATIONS:,} operations (units by stations)."
        )
    products, ids = _products(table, entries)
    request: dict[str, Any] = {"line": {"stations": stations}} | ({"time_unit": unit} if unit else {})
    request["products"] = products
    launched = [(name, entry.quantity) for name, entry in zip(ids, entries, strict=True) if entry.quantity]
    if [name for name, _ in groupby(name for name, _ in launched)] != [p["id"] for p in products if p["quantity"]]:
        request["sequence"] = [name for name, quantity in launched for _ in range(quantity)]
    table.notes.append(f"Products: {len(products):,}; units: {units:,}.")
    return request


def _products(table: Table, entries: list[Entry]) -> tuple[list[dict[str, Any]], list[str]]:
    """The request's products, and the id under which each entry is launched."""
    firsts: dict[str, Entry] = {}
    products: dict[tuple[str, Decimal | None], dict[str, Any]] = {}
    taken = {entry.product for entry in entries}
    ids, added, renamed = [], [], []
    for entry in entries:
        first = firsts.setdefault(entry.product, entry)
        family = entry.family or first.family
        if (entry.times, entry.takt, family) != (first.times, first.takt, first.family):
            raise _contradiction(table, first, entry)
        if product := products.get((entry.product, entry.due)):
            product["quantity"] += entry.quantity
            added.append(quote(entry.product))
        else:
            product = products[entry.product, entry.due] = _product(entry)
            if entry is not first:
                # A product has one due time, so each further one needs an id of its own.
                product["family"] = family or entry.product
                product["id"] += f" ({table.grid.row_name(entry.row)})"
                while product["id"] in taken:
                    product["id"] += "'"
                renamed.append(quote(product["id"]))
        ids.append(product["id"])
    if added:
        table.notes.append(f"Listed more than once, so the quantities are added: {listing(dict.fromkeys(added), 6)}.")
    if renamed:
        table.notes.append(f"Listed again with another due time, so given ids of their own: {listing(renamed, 6)}.")
    return list(products.values()), ids


def _contradiction(table: Table, first: Entry, second: Entry) -> TableError:
    return TableError(
        f"{quote(first.product)} is in {table.grid.row_name(first.row)} and in {table.grid.row_name(second.row)} "
        f"with different {'families' if first.times == second.times and first.takt == second.takt else 'times'}. "
        "Give each its own id, or name the column of ids with --column product=COLUMN. If the table has a row for "
        "each product and station, pass --column station=COLUMN and --column time=COLUMN."
    )


def _product(entry: Entry) -> dict[str, Any]:
    product: dict[str, Any] = {"id": entry.product}
    if entry.takt is None:
        product["times"] = [_number(time) for time in entry.times]
    else:
        product["takt"] = _number(entry.takt)
    product["quantity"] = entry.quantity
    if entry.family:
        product["family"] = entry.family
    if entry.due is not None:
        product["due"] = _number(entry.due)
    return product


def _number(value: Decimal) -> int | float:
    rounded = round(float(value), 6)
    return int(rounded) if rounded.is_integer() else rounded
