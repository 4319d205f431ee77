"""Writes the same sheets as xlsx, xls and ods."""

import io
import zipfile
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from xml.sax.saxutils import escape, quoteattr

import openpyxl
import xlwt
from openpyxl.styles import Font

ERROR, FORMULA = object(), object()
"""A formula that divided by zero, and one that was never calculated."""


@dataclass
class Styled:
    value: object
    code: str
    shown: str


@dataclass
class Sheet:
    rows: list
    name: str = "Plan"
    hidden: bool = False
    hidden_rows: tuple = ()
    hidden_columns: tuple = ()
    struck: tuple = ()
    """Cells, each as row and column."""
    merges: list = field(default_factory=list)
    """Each as top, left, bottom, right, from 0."""

    def cells(self):
        for row, cells in enumerate(self.rows):
            for column, cell in enumerate(cells):
                if cell is not None:
                    yield (
                        (row, column, cell.value, cell.code) if isinstance(cell, Styled) else (row, column, cell, None)
                    )


def xlsx(*sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for sheet in sheets:
        page = book.create_sheet(sheet.name)
        page.sheet_state = "hidden" if sheet.hidden else "visible"
        for row, column, value, code in sheet.cells():
            cell = page.cell(row + 1, column + 1, {ERROR: "#DIV/0!", FORMULA: "=1+2"}.get(value, value))
            cell.number_format = code or cell.number_format
            if (row, column) in sheet.struck:
                cell.font = Font(strike=True)
        for row in sheet.hidden_rows:
            page.row_dimensions[row + 1].hidden = True
        for column in sheet.hidden_columns:
            page.column_dimensions["ABCDEFGH"[column]].hidden = True
        for top, left, bottom, right in sheet.merges:
            page.merge_cells(None, top + 1, left + 1, bottom + 1, right + 1)
    return _saved(book)


def xls(*sheets):
    book = xlwt.Workbook()
    for sheet in sheets:
        page = book.add_sheet(sheet.name, cell_overwrite_ok=True)
        page.visibility = int(sheet.hidden)
        for top, left, bottom, right in sheet.merges:
            page.merge(top, bottom, left, right)
        for row, column, value, code in sheet.cells():
            if value is ERROR:
                page.row(row).set_cell_error(column, "#DIV/0!")
                continue
            value = value / timedelta(days=1) if isinstance(value, timedelta) else value
            style = xlwt.easyxf(
                "font: struck_out on" * ((row, column) in sheet.struck), num_format_str=code or "General"
            )
            page.write(row, column, xlwt.Formula("1+2") if value is FORMULA else value, style)
        for row in sheet.hidden_rows:
            page.row(row).hidden = True
        for column in sheet.hidden_columns:
            page.col(column).hidden = True
    return _saved(book)


def ods(*sheets):
    return ods_of("".join(map(_ods_sheet, sheets)))


def ods_of(tables):
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ["office", "table", "text", "style"]
    )
    content = (
        f"<office:document-content {spaces}><office:automatic-styles>"
        '<style:style style:name="hidden"><style:table-properties table:display="false"/></style:style>'
        '<style:style style:name="struck"><style:text-properties style:text-line-through-style="solid"/></style:style>'
        f"</office:automatic-styles><office:body><office:spreadsheet>{tables}</office:spreadsheet></office:body>"
        "</office:document-content>"
    )
    return zipped({"mimetype": "application/vnd.oasis.opendocument.spreadsheet", "content.xml": content})


def zipped(parts):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return stream.getvalue()


def edited(workbook, old, new, part="xl/worksheets/sheet1.xml"):
    with zipfile.ZipFile(io.BytesIO(workbook)) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    assert old.encode() in parts[part]
    return zipped(parts | {part: parts[part].replace(old.encode(), new.encode())})


def _saved(book):
    stream = io.BytesIO()
    book.save(stream)
    return stream.getvalue()


def _ods_sheet(sheet):
    def visibility(is_hidden):
        return ' table:visibility="collapse"' * is_hidden

    spans = {
        (
            top,
            left,
        ): f' table:number-rows-spanned="{bottom - top + 1}" table:number-columns-spanned="{right - left + 1}"'
        for top, left, bottom, right in sheet.merges
    }
    xml = f'<table:table table:name={quoteattr(sheet.name)} table:style-name="{"hidden" * sheet.hidden}">'
    xml += "".join(f"<table:table-column{visibility(column in sheet.hidden_columns)}/>" for column in range(8))
    for row, cells in enumerate(sheet.rows):
        xml += f"<table:table-row{visibility(row in sheet.hidden_rows)}>"
        for column, cell in enumerate(cells):
            attributes, shown = _ods_cell(cell)
            attributes += ' table:style-name="struck"' * ((row, column) in sheet.struck)
            text = f"<text:p>{escape(shown)}</text:p>" if shown else ""
            xml += f"<table:table-cell {attributes}{spans.get((row, column), '')}>{text}</table:table-cell>"
        xml += '<table:table-cell table:number-columns-repeated="16000"/></table:table-row>'
    return (
        xml
        + '<table:table-row table:number-rows-repeated="1048000"><table:table-cell/></table:table-row></table:table>'
    )


def _ods_cell(cell):
    value, shown = (cell.value, cell.shown) if isinstance(cell, Styled) else (cell, str(cell))
    if value is None:
        return "", ""
    if value is ERROR:
        return 'table:formula="of:=1/0" office:value-type="string" office:string-value=""', "#DIV/0!"
    if value is FORMULA:
        return 'table:formula="of:=1+2"', ""
    if isinstance(value, timedelta):
        span = f"PT{value // timedelta(hours=1)}H{value.seconds // 60 % 60}M{value.seconds % 60}S"
        return f'office:value-type="time" office:time-value="{span}"', shown
    if isinstance(value, datetime):
        return f'office:value-type="date" office:date-value="{value.isoformat()}"', shown
    if isinstance(value, str):
        return 'office:value-type="string"', shown
    return f'office:value-type="{"percentage" if "%" in shown else "float"}" office:value="{value}"', shown
