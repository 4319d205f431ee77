"""Rows that may not belong to the plan: another line's, a cancelled order's, an alternative routing's."""

import re

from taktline.tables.errors import TableError
from taktline.tables.grid import listing, quote
from taktline.tables.recognition.headings import Role
from taktline.tables.recognition.table import Column, Table
from taktline.tables.vocabulary import words_of

_CALLED_OFF = re.compile(
    r"cancel\w*|closed|completed?|done|finished|deleted|obsolete|inactive|blocked|(on )?hold"
    r"|storn\w+|erledigt|abgeschlossen|geloe?scht|gesperrt|fertig|inaktiv"
    r"|(отмен|закрыт|выполнен|завершен|удален|аннулирован|приостановлен)[аоы]?|отменен[аоы]?"
)
_NO_RUN = re.compile(r"(set[- ]?up|changeover|queue)( time)?|rüst(en|zeit)|переналадка", re.IGNORECASE)
_STATUS = re.compile(r"\w*status|state|zustand|статус|состояние")
_IS_ACTIVE = re.compile(r"active|include|in plan|aktiv|активен|активность|в плане")
_NO = ("no", "n", "false", "0", "nein", "falsch", "нет", "ложь")
_ALTERNATIVE = re.compile(
    r"alt|alternat\w+|primary|preferred|\w*version|rev|revision|variante?|plgrz|plangruppenzae?hler"
    r"|альтернатив\w+|верси\w+|вариант"
)


def select_rows(table: Table, *, is_routing: bool) -> None:
    """Applies --only, and stops if the rows that remain seem to be of more than one plan."""
    settled = {_keep_only(table, setting, is_routing).index for setting in table.options.only}
    for column in table.free(*(role for role in Role if role is not Role.IGNORED)):
        if column.index not in settled and (reason := _mixture(table, column, is_routing)):
            wanted = (cell for cell in column.cells if not _is_called_off(cell) and not _is_no_run(cell))
            example = next((cell for cell in wanted if cell.casefold() not in _NO), "")
            raise TableError(
                f"Column {column} {reason}. Choose the plan's rows, as in --only {quote(f'{column.key}={example}')}, "
                f"or pass --ignore {column.key} to read them all."
            )


def _keep_only(table: Table, setting: str, is_routing: bool) -> Column:
    name, equals, listed = setting.partition("=")
    if not equals:
        raise TableError(f"--only takes COLUMN=VALUE or COLUMN=VALUE,VALUE, not {quote(setting)}.")
    column = table.named(name, "--only")
    wanted = {value.strip().casefold() for value in [listed, *listed.split(",")]}
    kept: list[int] = []
    others: list[int] = []
    cell = ""
    for row in table.rows:
        continues_product = is_routing and not table.cell(row, Role.PRODUCT)
        cell = table.grid.cell(row, column.index) or (cell if continues_product else "")
        if not cell and "" not in wanted:
            table.fault(f"{table.grid.holds(row, column.index)}. Fill it in, or end --only with a comma to keep it.")
        (kept if cell.casefold() in wanted else others).append(row)
    table.stop_on_faults()
    if not kept:
        raise TableError(f"--only: column {column} holds only {listing(map(quote, sorted(column.distinct)))}.")
    if others:
        table.notes.append(f"Left out by --only: {listing(map(table.grid.row_name, others), 6)}.")
    table.rows = kept
    table.survey()
    return column


def _mixture(table: Table, column: Column, is_routing: bool) -> str | None:
    words = words_of(column.heading.text)
    if any(map(_STATUS.fullmatch, words)) and (off := sorted(filter(_is_called_off, column.distinct))):
        return f"marks some rows as {listing(map(quote, off), 4)}"
    if _IS_ACTIVE.fullmatch(" ".join(words)) and any(cell.casefold() in _NO for cell in column.distinct):
        return "marks some rows as not active"
    if is_routing and (others := sorted(filter(_is_no_run, column.distinct))) and table.varies_within_products(column):
        return f"marks some rows as {listing(map(quote, others), 4)}, which is no run time"
    is_alternative = is_routing and any(map(_ALTERNATIVE.fullmatch, words))
    if is_alternative and table.varies_within_products(column):
        return "gives a product more than one routing"
    names_lines = "line" in column.kinds and column.kinds <= {"line", "assembly", "name", "code"}
    if names_lines and len({cell.casefold() for cell in column.distinct}) > 1:
        # It may also number the lines of an order or of a routing.
        numbers_rows = len(column.distinct) == len(column.cells) or table.varies_within_products(column)
        numbers_rows |= any("order" in each.kinds and each.index == column.index - 1 for each in table.columns)
        if not (column.numeric_share and (numbers_rows or column.role is Role.WORK)):
            return f"names several lines: {listing(map(quote, sorted(column.distinct)), 4)}"
    return None


def _is_no_run(cell: str) -> bool:
    return _NO_RUN.fullmatch(cell) is not None


def _is_called_off(cell: str) -> bool:
    return _CALLED_OFF.fullmatch(" ".join(words_of(cell))) is not None
