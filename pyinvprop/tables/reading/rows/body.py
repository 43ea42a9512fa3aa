"""The rows below a header, as a rectangle that can be filtered without losing row numbers."""

from collections.abc import Iterable
from dataclasses import dataclass, fields

import numpy as np

from pyinvprop.core.errors import InputError
from pyinvprop.core.types import Array, Integers, Mask
from pyinvprop.core.wording import counted, listed, shortened
from pyinvprop.tables.reading.header.layout import Header
from pyinvprop.tables.reading.header.vocabulary import squashed
from pyinvprop.tables.reading.numbers import look_like_counts
from pyinvprop.tables.reading.sheet import (
    CELLS,
    NO_STORED_VALUE,
    UNCALCULATED,
    Sheet,
    column_letter,
    text_of,
)

Problem = tuple[int, str]  # a row's index in the body, and what is wrong there


@dataclass(frozen=True)
class Body:
    """The non-blank rows below the header."""

    cells: Array  # objects, padded with ""
    numbers: Integers  # as the user's file counts rows
    lengths: Integers  # before padding

    @classmethod
    def below(cls, header: Header, sheet: Sheet) -> "Body":
        """Collect the rows of `sheet` that follow `header`."""
        indexes = [
            index
            for index in range(header.first_data_row, len(sheet.rows))
            if sheet.rows[index].count("") < len(sheet.rows[index])
        ]
        rows = [sheet.rows[index] for index in indexes]
        lengths = np.array([len(row) for row in rows], dtype=np.int64)
        width = max(len(header.names), max(header.columns.values()) + 1, lengths.max(initial=0))
        CELLS.check(int(width) * len(rows))
        cells = np.full((len(rows), width), "", dtype=object)
        for length in np.unique(lengths):
            alike = np.flatnonzero(lengths == length)
            cells[alike, :length] = np.array([rows[i] for i in alike], dtype=object)
        body = cls(cells, np.array(indexes, dtype=np.int64) + 1, lengths)
        if sheet.separator is not None:
            return body
        # A template's spare rows hold nothing but formulas that wait for counts.
        has_counts = (cells[:, list(header.columns.values())] != "").any(axis=1)
        return body.only(has_counts | ((cells != "") & (cells != NO_STORED_VALUE)).any(axis=1))

    def only(self, keep: Mask) -> "Body":
        """Return the rows at which `keep` holds."""
        return self.at(np.flatnonzero(keep))

    def at(self, rows: Integers) -> "Body":
        """Return the rows at these positions."""
        is_all = np.array_equal(rows, np.arange(len(self.numbers)))
        return self if is_all else Body(*(getattr(self, f.name)[rows] for f in fields(self)))

    def texts(self, column: int) -> Array:
        """Return one column as text."""
        return np.array([text_of(cell) for cell in self.cells[:, column]], dtype=object)

    def required_texts(self, column: int) -> Array:
        """Return a column that decides what a row is, and so cannot be left unknown."""
        texts = self.texts(column)
        for number in self.numbers[texts == NO_STORED_VALUE][:1]:
            raise InputError(f"cell {column_letter(column)}{number} {UNCALCULATED}.")
        return texts

    def has_digits(self, header: Header) -> Mask:
        """Say which rows have two or more counts that start like numbers."""
        rows = self.cells[:, list(header.columns.values())].tolist()
        return np.array([look_like_counts(row) for row in rows], dtype=bool)

    def first_text(self, row: int) -> str:
        """Return the first thing that a row says in words, or else in numbers."""
        texts = [text_of(cell) for cell in self.cells[row] if cell != ""]
        return next((text for text in texts if not text.isdecimal()), texts[0])

    def left_out(self, which: Mask, one: str, many: str | None = None) -> list[str]:
        """Return a notice that names the rows at `which`, if there are any."""
        rows = np.flatnonzero(which)
        shown = [f"row {self.numbers[i]} ({shortened(self.first_text(i), 40)})" for i in rows[:10]]
        names = listed(shown + list(rows[10:]))
        return [f"Left out {counted(rows.size, one, many)}: {names}."] if rows.size else []


def column_named(header: Header, names: Iterable[str]) -> int | None:
    """Return the column that has the first of `names`, which are squashed."""
    keys = [squashed(name) for name in header.names]
    return next((keys.index(name) for name in names if name in keys), None)
