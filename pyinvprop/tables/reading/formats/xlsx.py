"""Read the cells of an .xlsx workbook, through openpyxl."""

import io
import itertools
import re
import zipfile
from collections.abc import Iterator
from typing import Any

import openpyxl

from pyinvprop.tables.reading.sheet import CELLS, HIDDEN_ROWS, NO_STORED_VALUE, ROWS, Sheet, cell_of

_FEATURES = {
    "formulas": re.compile(rb"<(?:\w+:)?f[ >/]"),
    # Libraries that write formulas without calculating them store 0, and set this flag.
    "uncalculated": re.compile(rb"fullCalcOnLoad=[\"'](?:1|true)"),
    "hidden rows": re.compile(rb"<(?:\w+:)?row [^>]{0,300}hidden=[\"'](?:1|true)"),
}


def read_xlsx(data: bytes) -> list[Sheet]:
    """Return every worksheet."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        parts = [
            n for n in archive.namelist() if re.search(r"(workbook|worksheets/[^/]+)\.xml$", n)
        ]
        _check_size(archive, parts)
        features = _features(archive, parts)
    return _read_sheets(data, features)


def _chunks(archive: zipfile.ZipFile, name: str) -> Iterator[bytes]:
    """Yield a part in pieces that do not cut a tag in two."""
    with archive.open(name) as part:
        rest = b""
        while chunk := part.read(2**20):
            whole, bracket, tail = (rest + chunk).rpartition(b">")
            rest = tail[-2000:]
            yield whole + bracket


def _check_size(archive: zipfile.ZipFile, parts: list[str]) -> None:
    """Count tags, which takes seconds where parsing them takes minutes."""
    cells = 0
    for name in parts:
        rows = 0
        for chunk in _chunks(archive, name):
            ROWS.check(rows := rows + chunk.count(b"</row>") + chunk.count(b":row>"))
            CELLS.check(cells := cells + chunk.count(b"</c>") + chunk.count(b":c>"))


def _features(archive: zipfile.ZipFile, parts: list[str]) -> set[str]:
    chunks = (chunk for name in parts for chunk in _chunks(archive, name))
    return {key for chunk in chunks for key, mark in _FEATURES.items() if mark.search(chunk)}


def _read_sheets(data: bytes, features: set[str]) -> list[Sheet]:
    def worksheets(values: bool) -> list[Any]:
        book = openpyxl.load_workbook(
            io.BytesIO(data), read_only=True, data_only=values, keep_links=False
        )
        for worksheet in book.worksheets:
            worksheet.reset_dimensions()  # often stored wrongly
        return book.worksheets

    # openpyxl gives a cell's stored value or its formula, never both.
    with_formulas = worksheets(values=False) if "formulas" in features else []
    sheets, cells = [], 0
    for worksheet, twin in itertools.zip_longest(worksheets(values=True), with_formulas):
        rows = []
        for stored, formulas in itertools.zip_longest(worksheet.rows, twin.rows if twin else ()):
            row = [cell_of(cell.value, cell.number_format or "") for cell in stored]
            for index, formula in enumerate(formulas or ()):
                if formula.data_type == "f" and _is_placeholder(stored[index], features):
                    row[index] = NO_STORED_VALUE
            cells += len(row)
            while row and row[-1] == "":
                row.pop()
            rows.append(row)
            ROWS.check(len(rows))
            CELLS.check(cells)
        notices = [HIDDEN_ROWS] if "hidden rows" in features else []
        sheets.append(Sheet(rows, name=worksheet.title, notices=notices))
    return sheets


def _is_placeholder(stored: Any, features: set[str]) -> bool:
    if stored.value is None:
        return bool(stored.data_type != "str")  # a formula may well have given ""
    return stored.value == 0 and "uncalculated" in features
