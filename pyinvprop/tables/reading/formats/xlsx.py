"""Read the cells of an .xlsx workbook, through openpyxl."""

import datetime
import io
import itertools
import re
import warnings
import zipfile
from typing import Any

import openpyxl

from pyinvprop.core.errors import InputError
from pyinvprop.tables.reading.sheet import CELLS, NO_STORED_VALUE, ROWS, UNPACKED_BYTES, Cell, Sheet

_FEATURES = {
    "formulas": re.compile(rb"<(?:\w+:)?f[ >/]"),
    # Libraries that write formulas without calculating them store 0, and set this flag.
    "uncalculated": re.compile(rb"fullCalcOnLoad=[\"'](?:1|true)"),
    "hidden rows": re.compile(rb"<(?:\w+:)?row [^>]{0,300}hidden=[\"'](?:1|true)"),
}
_QUOTED_IN_FORMAT = re.compile(r'"[^"]*"|\\.')


def read_workbook(data: bytes) -> list[Sheet]:
    """Return every worksheet."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which we do not read
            return _read_sheets(data, _survey(data))
    except (InputError, MemoryError):
        raise
    except Exception as error:  # a damaged workbook can fail anywhere in zip, XML or openpyxl
        raise InputError(
            f"the file is not a readable .xlsx workbook ({type(error).__name__}). "
            "Open it in a spreadsheet, and save it as .xlsx or CSV."
        ) from error


def _survey(data: bytes) -> set[str]:
    """Check the unpacked size, then say which of `_FEATURES` the workbook has."""
    found: set[str] = set()
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        # zipfile never reads past a declared size, so understating one gains nothing.
        UNPACKED_BYTES.check(sum(member.file_size for member in archive.infolist()))
        for name in archive.namelist():
            if re.search(r"(workbook|worksheets/[^/]+)\.xml$", name):
                with archive.open(name) as part:
                    overlap = b""
                    while chunk := part.read(2**20):
                        text, overlap = overlap + chunk, chunk[-400:]
                        found |= {key for key, mark in _FEATURES.items() if mark.search(text)}
    return found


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
    hidden = "The workbook has hidden or filtered rows. They are read like all others."
    sheets, cells = [], 0
    for worksheet, twin in itertools.zip_longest(worksheets(values=True), with_formulas):
        rows = []
        for stored, formulas in itertools.zip_longest(worksheet.rows, twin.rows if twin else ()):
            row = [_value(cell) for cell in stored]
            for index, formula in enumerate(formulas or ()):
                if formula.data_type == "f" and _is_placeholder(stored[index], features):
                    row[index] = NO_STORED_VALUE
            cells += len(row)
            while row and row[-1] == "":
                row.pop()
            rows.append(row)
            ROWS.check(len(rows))
            CELLS.check(cells)
        notices = [hidden] if "hidden rows" in features else []
        sheets.append(Sheet(rows, name=worksheet.title, notices=notices))
    return sheets


def _is_placeholder(stored: Any, features: set[str]) -> bool:
    if stored.value is None:
        return bool(stored.data_type != "str")  # a formula may well have given ""
    return stored.value == 0 and "uncalculated" in features


def _value(cell: Any) -> Cell:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, str):
        return value.strip()
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int | float):
        shown = cell.number_format
        # 0% and 100% are stored as 0 and 1, and would pass for counts.
        if "%" in shown and "%" in _QUOTED_IN_FORMAT.sub("", shown):
            return f"{100 * value:g}%"
        return float(value) if abs(value) <= 2**53 else str(value)
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return value.date().isoformat()
    return str(value)
