"""A grid of cells as a file holds it, and the limits on its size."""

import datetime
import re
from dataclasses import dataclass, field
from typing import NamedTuple, TypeAlias

from pyinvprop.core.errors import InputError

# Text is stripped, and a blank is "". Only workbooks hold numbers.
Cell: TypeAlias = str | float

# What stands in a workbook cell whose formula was never calculated.
NO_STORED_VALUE = "=(no stored value)"
UNCALCULATED = (
    "is a formula with no stored value: open the workbook in a spreadsheet, recalculate and save it"
)
HIDDEN_ROWS = "The workbook has hidden or filtered rows. They are read like all others."
_QUOTED_IN_FORMAT = re.compile(r'"[^"]*"|\\.')


class SizeLimit(NamedTuple):
    """The most of something that a file may hold."""

    most: int
    worded: str

    def check(self, size: int) -> None:
        """Refuse a file that is past the limit."""
        if size > self.most:
            raise InputError(
                f"the file is past the limit of {self.worded}. "
                "Split it, or remove what is not part of the table."
            )


FILE_BYTES = SizeLimit(256 * 2**20, "256 MB")
UNPACKED_BYTES = SizeLimit(2**30, "1 GB for an unpacked workbook or archive")
ROWS = SizeLimit(2_000_000, "2 million rows")
CELLS = SizeLimit(40_000_000, "40 million cells")


@dataclass
class Sheet:
    """The rows of a text file or of one worksheet. Row i is row i + 1 to the user."""

    rows: list[list[Cell]]
    name: str | None = None
    separator: str | None = None  # None for a worksheet
    notices: list[str] = field(default_factory=list)


def cell_of(value: object, number_format: str = "") -> Cell:
    """Return what a file stores as a cell, such that only a plain number can pass for a count."""
    if value is None:
        return ""
    if isinstance(value, str):
        return value.strip()
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int | float):
        # 0% and 100% are stored as 0 and 1.
        if "%" in number_format and "%" in _QUOTED_IN_FORMAT.sub("", number_format):
            return f"{100 * value:g}%"
        return float(value) if abs(value) <= 2**53 else str(value)
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return value.date().isoformat()
    return str(value)


def text_of(cell: Cell) -> str:
    """Return a cell as the user sees it."""
    return cell if isinstance(cell, str) else f"{cell:.16g}"


def column_letter(index: int) -> str:
    """Return a spreadsheet's name for the column at `index`, which counts from 0."""
    rest, last = divmod(index, 26)
    return (column_letter(rest - 1) if rest else "") + chr(ord("A") + last)
