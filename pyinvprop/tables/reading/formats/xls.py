"""Read the cells of an Excel 97-2003 workbook, through xlrd."""

import io
from typing import Any

import xlrd

from pyinvprop.tables.reading.sheet import CELLS, HIDDEN_ROWS, Cell, Sheet, cell_of


def read_xls(data: bytes) -> list[Sheet]:
    """Return every worksheet. The format itself holds a sheet to 65,536 rows."""
    book = xlrd.open_workbook(
        file_contents=data,
        formatting_info=True,
        on_demand=True,
        ragged_rows=True,
        logfile=io.StringIO(),
    )
    sheets, cells = [], 0
    for index in range(book.nsheets):
        sheet = book.sheet_by_index(index)
        CELLS.check(cells := cells + sum(map(sheet.row_len, range(sheet.nrows))))
        rows = [[_xls_cell(book, cell) for cell in row] for row in sheet.get_rows()]
        is_hidden = any(row.hidden for row in sheet.rowinfo_map.values())
        sheets.append(Sheet(rows, name=sheet.name, notices=[HIDDEN_ROWS] * is_hidden))
        book.unload_sheet(index)
    return sheets


def _xls_cell(book: Any, cell: Any) -> Cell:
    match cell.ctype:
        case xlrd.XL_CELL_ERROR:
            return str(xlrd.error_text_from_code[cell.value])
        case xlrd.XL_CELL_BOOLEAN:
            return cell_of(bool(cell.value))
        case xlrd.XL_CELL_DATE:
            return cell_of(xlrd.xldate_as_datetime(cell.value, book.datemode))
        case xlrd.XL_CELL_NUMBER:
            shown = book.format_map.get(book.xf_list[cell.xf_index].format_key)
            return cell_of(cell.value, (shown and shown.format_str) or "")
    return cell_of(cell.value)
