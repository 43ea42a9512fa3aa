"""Read the cells of an OpenDocument spreadsheet, through odfdo."""

import io
import zipfile
from typing import Any

import odfdo

from pyinvprop.tables.reading.sheet import (
    CELLS,
    FILE_BYTES,
    HIDDEN_ROWS,
    NO_STORED_VALUE,
    ROWS,
    Cell,
    Sheet,
    cell_of,
)


def read_ods(data: bytes) -> list[Sheet]:
    """Return every sheet. A few bytes can repeat a row or a cell any number of times."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        FILE_BYTES.check(archive.getinfo("content.xml").file_size)  # odfdo parses it whole
    sheets, cells = [], 0
    for table in odfdo.Document(io.BytesIO(data)).body.get_elements("table:table"):
        rows: list[list[Cell]] = []
        height, is_hidden = 0, False
        for element in table.get_elements("descendant::table:table-row"):
            times = element.repeated or 1
            # Empty rows at the end fill the sheet, and are never made.
            if row := _ods_row(element):
                ROWS.check(height + times)
                CELLS.check(cells := cells + times * len(row))
                rows += [[] for _ in range(height - len(rows))] + [list(row) for _ in range(times)]
                is_hidden |= element.get_attribute("table:visibility") in ("collapse", "filter")
            height += times
        sheets.append(Sheet(rows, name=table.name, notices=[HIDDEN_ROWS] * is_hidden))
    return sheets


def _ods_row(element: Any) -> list[Cell]:
    row: list[Cell] = []
    width = 0
    for cell in element.get_elements("table:table-cell|table:covered-table-cell"):
        times = int(cell.get_attribute_string("table:number-columns-repeated") or 1)
        if (value := _ods_cell(cell)) != "":
            CELLS.check(width + times)
            row += [""] * (width - len(row)) + [value] * times
        width += max(times, 0)
    return row


def _ods_cell(cell: Any) -> Cell:
    kind = cell.get_attribute_string("office:value-type")
    if kind in ("float", "currency", "percentage"):
        number = float(cell.get_attribute_string("office:value"))
        return cell_of(number, "%" * (kind == "percentage"))
    if kind in ("date", "time", "boolean"):
        return cell_of(cell.value)
    # Only the cell's own paragraphs: a comment has some too.
    text = "\n".join(paragraph.inner_text for paragraph in cell.get_elements("text:p"))
    is_uncalculated = not kind and not cell.children and cell.get_attribute("table:formula")
    return NO_STORED_VALUE if is_uncalculated else cell_of(text)
