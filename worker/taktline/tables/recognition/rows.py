"""Tells the products' rows from totals, section headings and footnotes."""

import math
import operator
import re
from array import array
from collections.abc import Callable
from itertools import islice

from taktline.tables.errors import TableError
from taktline.tables.grid import listing, literal, quote
from taktline.tables.numerals import is_blank, is_numeric, rough_value
from taktline.tables.recognition.headings import Role, meaning
from taktline.tables.recognition.table import Column, Table
from taktline.tables.vocabulary import kinds_of, words_of

_ROUNDING = 1e-6
_RULE = re.compile(r"[-=_+|*`\s]*")
_REMARK = re.compile(r"^(?:[#*]+\s|\*|//)|:$")
_ALWAYS_TOTALS = re.compile(r"итог\w*|всего|подытог|\w*summe|insgesamt|subtotals?|\w*ergebnis")
_TOTALS_WORDS = {"total", "statistic", "time", "takt", "line", "station", "quantity", "period", "product", "lot"}
_ABOUT_STATIONS = {"takt", "time", "setup", "delay", "attribute", "station", "line", "period", "money"}
_ABOUT_STATIONS |= {"number", "code", "quantity"}
_FOOTER_WORDS = re.compile(
    r"takt\w*|cycle|workers|operators|headcount|staff|capacity|utili[sz]ation|efficiency|workload|setup|changeover"
    r"|transfer|time|auslastung|kapazit\w+|werker|mitarbeiter|\w+zeit|такт\w*|время|рабочих|численность"
    r"|machines|maschinen|manning|manpower|crew|people|target|ma|personal|personen|ziel|sollwert"
    r"|загрузка|человек|исполнителей|цель"
)
_EVERYTHING = ("all", "alle", "zusammen", "все")


def table_rows(table: Table) -> list[int]:
    """The rows under the header that hold anything, less ruled lines and the header repeated on each page."""
    grid, last = table.grid, table.options.last_row
    repeats = {tuple(grid.filled(row).items()) for row in table.header.rows[:1]}
    repeats |= {
        tuple(grid.filled(row).items()) for row in table.header.rows if not any(map(is_numeric, grid.rows[row]))
    }
    rows: list[int] = []
    skip_to = table.header.end
    for row in range(table.header.end, len(grid.rows) if last is None else min(last, len(grid.rows))):
        cells = grid.rows[row]
        if row < skip_to or all(map(_RULE.fullmatch, cells)):
            continue
        if tuple(grid.filled(row).items()) in repeats:
            # The header's later rows may be numbers, which only their place tells from a product's.
            top = table.header.rows[0]
            same = (grid.filled(row + at - top) == grid.filled(at) for at in table.header.rows)
            if row + table.header.end - top <= len(grid.rows) and all(same):
                skip_to = row + table.header.end - top
            continue
        rows.append(row)
    return rows


def drop_other_rows(table: Table, times: list[Column], *, is_routing: bool) -> None:
    """Leaves in the table only the rows of products. `times` are the columns that may hold their times."""
    sorter = _Sorter(table, times, is_routing)
    left_out: dict[str, list[str]] = {}
    for row in table.rows:
        if kind := sorter.kind_of(row):
            first = next(iter(table.grid.filled(row).values()))
            left_out.setdefault(kind, []).append(f"{table.grid.row_name(row)} {quote(first, 40)}")
    if not is_routing and (heads := _group_heads(table, sorter.kept, sorter.times)):
        names = (f"{table.grid.row_name(row)} {quote(table.cell(row, Role.PRODUCT), 40)}" for row in sorted(heads))
        left_out["sums of the rows under them"] = list(names)
        sorter.kept = [row for row in sorter.kept if row not in heads]
    table.notes += [f"Left out as {kind}: {listing(rows, 6)}." for kind, rows in left_out.items()]
    if left_out:
        table.rows = sorter.kept
        table.survey()


def is_totals_label(cell: str) -> bool:
    return literal(cell) is None and kinds_of(cell) == {"total"}


def drop_totals(table: Table, role: Role, keep: Callable[[int], bool] = lambda _row: False) -> None:
    """In a declared table, leaves out the rows that are called Total, there or before the role's column."""
    end = table.chosen[role].index + 1
    labels = {row: next(filter(None, table.grid.rows[row][:end]), "") for row in table.rows}
    if totals := dict.fromkeys(row for row, label in labels.items() if not keep(row) and is_totals_label(label)):
        table.notes.append(f"Left out as totals: {listing(map(table.grid.row_name, totals), 6)}.")
        table.rows = [row for row in table.rows if row not in totals]
        table.survey()


def _group_heads(table: Table, rows: list[int], times: list[int]) -> set[int]:
    """The rows that carry their group's sums above it, as 1C's reports and pivot tables do, if all rows are grouped."""
    has_quantity = Role.QUANTITY in table.chosen
    indices = [*times, *([table.chosen[Role.QUANTITY].index] if has_quantity else [])]
    if len(times) < 2 or len(rows) < 3:
        return set()
    heads, rest = set(), [0.0]
    for row in rows:
        values = [rough_value(table.grid.cell(row, index)) or 0 for index in indices]
        if max(rest) < _ROUNDING:
            heads.add(row)
            rest = values
        elif min(rest := list(map(operator.sub, rest, values))) < -_ROUNDING:
            return set()
    # Pairs of equal rows are no groups.
    if max(rest) >= _ROUNDING or len(rows) <= 2 * len(heads):
        return set()
    head, member = (table.cell(row, Role.PRODUCT) for row in rows[:2])
    is_evident = len(heads) > 1 or _says_everything(head) or (has_quantity and _shape(head) != _shape(member))
    return heads if is_evident else set()


def _says_everything(label: str) -> bool:
    return any(word in _EVERYTHING for word in words_of(label)[:1])


def _is_about_stations(label: str) -> bool:
    """Whether a row so named gives the stations' crews, targets or codes."""
    name = meaning(label).name
    others = [word for word in words_of(name) if not _FOOTER_WORDS.fullmatch(word)]
    kinds = kinds_of(" ".join(others))
    return kinds <= _ABOUT_STATIONS and (len(others) < len(words_of(name)) or kinds - {"number", "code"} == {"station"})


def _shape(text: str) -> str:
    """The same for A-100 and BX-20, for Model 1 and Model 2, and for Sedan and Van."""
    letters = r"(?<![^\W\d])[^\W\d]{1,3}(?![^\W\d])" if re.search(r"\d", text) else r"[^\W\d]+"
    return re.sub(r"\d+", "9", re.sub(letters, "a", text.casefold()))


class _Sorter:
    def __init__(self, table: Table, times: list[Column], is_routing: bool) -> None:
        self.table, self.grid, self.is_routing = table, table.grid, is_routing
        self.times = [column.index for column in times]
        self.counts = [table.chosen[role].index for role in (Role.QUANTITY, Role.TAKT) if role in table.chosen]
        self.kept: list[int] = []
        full_rows = (row for row in table.rows if self._count_times(row) >= min(len(times), 2))
        names = {table.cell(row, Role.PRODUCT) for row in full_rows} - {""}
        self.shapes = {_shape(name) for name in names if not kinds_of(name) & {"total", "statistic"}}
        self.has_sections = False
        self.run_start = 0
        """Where in `kept` the rows since the last subtotal begin."""
        self.run_quantity = 0.0
        self.after_totals = False
        self.running_sums = [array("d", [0] * (1 + 2 * len(times)))]
        self.after_break = False
        self.last_full_row = next((row for row in reversed(table.rows) if self._count_times(row) > 1), -1)

    def kind_of(self, row: int) -> str | None:
        """What the row is, if not a product's."""
        self.after_break |= bool(self.kept) and row > self.last_full_row and not any(self.grid.rows[row - 1])
        if self._is_totals(row):
            self.run_start, self.after_break = len(self.kept), row >= self.last_full_row
            self.run_quantity, self.after_totals = 0, self.after_break
            return "totals"
        if self._is_text(row):
            return "text"
        self.kept.append(row)
        self.run_quantity += rough_value(self.table.cell(row, Role.QUANTITY)) or 0
        return None

    def _count_times(self, row: int) -> int:
        """0, 1, or 2 for any more."""
        cells = (self.grid.cell(row, index) for index in self.times)
        return len(list(islice(filter(is_numeric, cells), 2)))

    def _is_totals(self, row: int) -> bool:
        product = self.table.cell(row, Role.PRODUCT)
        station = self.table.cell(row, Role.STATION)
        if station:
            return kinds_of(station) - {"time"} == {"total"}
        first = next((cell for cell in self.grid.rows[row] if not is_blank(cell) and not is_numeric(cell)), "")
        label = product or first
        kinds = kinds_of(meaning(label).name) if label else frozenset()
        if kinds & {"total", "statistic"} or label.casefold() in ("min", "ø"):
            return self._is_named_totals(row, label, kinds)
        if product and first != product and kinds_of(first) == {"total"}:
            return True  # "Total" under the row numbers, beside a count of the products.
        if _is_about_stations(label):
            return not is_numeric(self.table.cell(row, Role.QUANTITY)) or not self._count_times(row)
        if not product and Role.PRODUCT in self.table.chosen:
            return len(self.kept) > 1 and self._adds_up(row)
        if self._is_unnamed_subtotal(row, label):
            return True
        is_last = row == self.last_full_row and self.table.options.last_row is None
        if not (
            is_last and len(self.kept) > 2 and len(self.times) > 2 and "digits" not in kinds and self._adds_up(row)
        ):
            return False
        # A product's times may happen to be the sum of the others'. Its quantity tells, where there is one.
        quantity = rough_value(self.table.cell(row, Role.QUANTITY))
        if Role.QUANTITY in self.table.chosen and quantity != self._sums(len(self.kept))[0]:
            return quantity is None
        raise self._doubt(row, "adds up the rows above it, but is not named like a totals row")

    def _is_unnamed_subtotal(self, row: int, label: str) -> bool:
        """A row such as "Line 1" or "All", which sums the quantities above it as well as the times."""
        run = len(self.kept) - self.run_start
        if run < 2 or len(self.times) < 2:
            return False
        if not _says_everything(label):
            quantity = rough_value(self.table.cell(row, Role.QUANTITY))
            if not quantity or quantity != self.run_quantity or _shape(label) == self._last_shape():
                return False
        return self._count_times(row) > 1 and self._adds_up(row)

    def _is_named_totals(self, row: int, label: str, kinds: frozenset[str]) -> bool:
        """Products, too, are called Max or Total Care."""
        words = words_of(label)
        if words and _ALWAYS_TOTALS.fullmatch(words[0]):
            return True
        if self.is_routing:
            return not self._starts_operations(row)
        if not self._count_times(row):
            return kinds <= _TOTALS_WORDS
        if label.casefold() in ("max", "min"):
            pick = max if label.casefold() == "max" else min
            return len(self.kept) > 1 and all(
                rough_value(self.grid.cell(row, index)) == pick(self._values(self.kept, index), default=None)
                for index in self.times
            )
        if kinds <= _TOTALS_WORDS and not {"max", "product"} <= {*words, *kinds}:
            return True
        if "total" not in kinds or ("digits" in kinds and self.kept and _shape(label) == self._last_shape()):
            return False
        if self._adds_up(row):
            return True
        if row == self.last_full_row and self.table.options.last_row is None and "digits" not in kinds:
            raise self._doubt(row, "is named like a totals row, but does not add up the rows above it")
        return False

    def _last_shape(self) -> str:
        return _shape(self.table.cell(self.kept[-1], Role.PRODUCT))

    def _values(self, rows: list[int], index: int) -> list[float]:
        return [value for row in rows if (value := rough_value(self.grid.cell(row, index))) is not None]

    def _sums(self, count: int) -> list[float]:
        """Over the first so many products: the quantity, then each time's plain sum and its sum by quantity."""
        for row in self.kept[len(self.running_sums) - 1 : count]:
            quantity = rough_value(self.table.cell(row, Role.QUANTITY)) or 0
            times = [rough_value(self.grid.cell(row, index)) or 0 for index in self.times]
            terms = [quantity, *times, *(time * quantity for time in times)]
            self.running_sums.append(array("d", map(operator.add, self.running_sums[-1], terms)))
        return list(self.running_sums[count])

    def _adds_up(self, row: int) -> bool:
        """Whether the row sums all the products above it, or those since the last subtotal."""
        cells = (rough_value(self.grid.cell(row, index)) for index in self.times)
        totals = {at: total for at, total in enumerate(cells, 1) if total is not None}
        for first in {0, self.run_start} - {len(self.kept)}:
            sums = list(map(operator.sub, self._sums(len(self.kept)), self._sums(first)))
            if not totals and sums[0] != rough_value(self.table.cell(row, Role.QUANTITY)):
                continue
            for shift in (0, len(self.times)):
                if all(math.isclose(total, sums[at + shift], rel_tol=1e-3) for at, total in totals.items()):
                    return True
        return False

    def _is_named_like_products(self, row: int) -> bool:
        product = self.table.cell(row, Role.PRODUCT)
        return _shape(product) in self.shapes and bool(kinds_of(product) & {"unknown", "digits", "work", "assembly"})

    def _is_text(self, row: int) -> bool:
        count = self._count_times(row)
        if count > 1 or (count and self.is_routing and self.table.cell(row, Role.STATION)):
            return False
        cells, product = self.grid.filled(row), self.table.cell(row, Role.PRODUCT)
        is_named = self._is_named_like_products(row)
        if _REMARK.search(next(iter(cells.values()))) and not is_named:
            return True
        has_count = any(is_numeric(cells.get(index, "")) for index in self.counts)
        if count or has_count:
            is_stray = self.after_break and len(self.times) > 2 and not is_named and not (count and has_count)
            if is_stray and self.table.options.last_row is None:
                raise self._doubt(row, "stands apart under the table and has hardly any times")
            return False
        if len(cells) > 2 and meaning(product).role is Role.PRODUCT:
            raise TableError(
                f"A second table seems to start in {self.grid.row_name(row)}. Read the first with --last-row {row}, "
                f"or the second with --header-row {row + 1}."
            )
        if self.is_routing:
            is_operation = self.table.cell(row, Role.STATION) and not self.after_break
            return not (is_operation or self._starts_operations(row))
        # A name alone is a section's heading only in a table that opens with one.
        self.has_sections |= not self.kept and len(cells) == 1
        may_be_text = self.after_break or (self.has_sections and len(cells) == 1)
        if is_named and ("9" in _shape(product) or not may_be_text):
            return False
        if self.after_totals:
            return True
        is_prose = any(" " in cell for cell in cells.values()) and (self.after_break or row > self.last_full_row)
        return is_prose or sum(index in cells for index in self.times) < max(len(self.times) / 2, 1)

    def _starts_operations(self, row: int) -> bool:
        has_next = row + 1 < len(self.grid.rows) and bool(self.table.cell(row, Role.PRODUCT))
        return has_next and not self.table.cell(row + 1, Role.PRODUCT) and bool(self.table.cell(row + 1, Role.STATION))

    def _doubt(self, row: int, reason: str) -> TableError:
        first = next(iter(self.grid.filled(row).values()))
        return TableError(
            f"{self.grid.row_name(row).capitalize()} {quote(first)} {reason}. "
            f"Pass --last-row {row} to leave it out, or --last-row {self.table.rows[-1] + 1} if it is a product."
        )
