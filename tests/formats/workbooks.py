"""Write one workbook in each of the three formats."""

import io
from dataclasses import dataclass, field
from datetime import date
from xml.sax.saxutils import escape

import openpyxl
import xlwt

from tests.formats.reading import zipped


@dataclass
class Tab:
    rows: list[list]
    name: str = "Register"
    hidden: bool = False
    merges: list[tuple[int, int, int, int]] = field(default_factory=list)  # top, bottom, left and right, from 0
    formats: dict[tuple[int, int], str] = field(default_factory=dict)
    hidden_rows: list[int] = field(default_factory=list)

    def cells(self):
        return [(y, x, value) for y, row in enumerate(self.rows) for x, value in enumerate(row) if value is not None]


def xlsx(*tabs):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for tab in tabs:
        sheet = book.create_sheet(tab.name)
        sheet.sheet_state = "veryHidden" if tab.hidden else "visible"
        for y, x, value in tab.cells():
            sheet.cell(y + 1, x + 1, value)
        for (y, x), number_format in tab.formats.items():
            sheet.cell(y + 1, x + 1).number_format = number_format
        for top, bottom, left, right in tab.merges:
            sheet.merge_cells(start_row=top + 1, end_row=bottom + 1, start_column=left + 1, end_column=right + 1)
        for y in tab.hidden_rows:
            sheet.row_dimensions[y + 1].hidden = True
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


def xls(*tabs):
    book = xlwt.Workbook()
    for tab in tabs:
        sheet = book.add_sheet(tab.name)
        sheet.visibility = int(tab.hidden)
        for y, x, value in tab.cells():
            number_format = tab.formats.get((y, x), "dd/mm/yyyy" if isinstance(value, date) else "General")
            if value == "#N/A":
                sheet.row(y).set_cell_error(x, "#N/A!")
            else:
                sheet.write(y, x, value, xlwt.easyxf(num_format_str=number_format))
        sheet.merged_ranges.extend(tab.merges)
        for y in tab.hidden_rows:
            sheet.row(y).hidden = True
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


def _ods_cell(tab, y, x, value):
    spans = [
        f' table:number-rows-spanned="{bottom - top + 1}"'
        for top, bottom, left, _ in tab.merges
        if (top, left) == (y, x)
    ]
    if value is None:
        kind = ""
    elif value == "#N/A":
        kind = 'office:value-type="string" office:string-value="" calcext:value-type="error"'
    elif isinstance(value, date):
        kind = f'office:value-type="date" office:date-value="{value.isoformat()}"'
    else:
        kind = (
            'office:value-type="string"'
            if isinstance(value, str)
            else f'office:value-type="float" office:value="{value}"'
        )
    text = "" if value is None else f"<text:p>{escape(str(value))}</text:p>"
    return f"<table:table-cell {kind}{''.join(spans)}>{text}</table:table-cell>"


def _ods_table(tab):
    rows = (
        f'<table:table-row table:visibility="{"collapse" if y in tab.hidden_rows else "visible"}">'
        f"{''.join(_ods_cell(tab, y, x, value) for x, value in enumerate(row or [None]))}</table:table-row>"
        for y, row in enumerate(tab.rows)
    )
    style = "hidden" if tab.hidden else "shown"
    return f'<table:table table:name="{tab.name}" table:style-name="{style}">{"".join(rows)}</table:table>'


def ods(*tabs):
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text", "style", "calcext", "manifest")
    )
    styles = "".join(
        f'<style:style style:name="{name}" style:family="table">'
        f'<style:table-properties table:display="{shown}"/></style:style>'
        for name, shown in (("shown", "true"), ("hidden", "false"))
    )
    content = (
        f"<office:document-content {spaces}><office:automatic-styles>{styles}</office:automatic-styles><office:body>"
        f"<office:spreadsheet>{''.join(map(_ods_table, tabs))}</office:spreadsheet></office:body>"
        "</office:document-content>"
    )
    parts = {"content.xml": content, "META-INF/manifest.xml": f"<manifest:manifest {spaces}/>"}
    return zipped(mimetype="application/vnd.oasis.opendocument.spreadsheet", **parts)
