"""The rows below a header, and the ledger in which each is read or named as left out."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from pyinvprop.core.arrays import Array, Integers, Mask
from pyinvprop.core.errors import InputError
from pyinvprop.core.wording import Caution, listed, shortened
from pyinvprop.io.header.layout import Header, by_name_or_letter
from pyinvprop.io.header.units import Units
from pyinvprop.io.header.vocabulary import squashed
from pyinvprop.io.sheet import (
    CELLS,
    NO_STORED_VALUE,
    UNCALCULATED,
    Sheet,
    column_letter,
    look_like_counts,
    text_of,
)
from pyinvprop.meta.cautions import DOUBTFUL_ROWS, ROWS_LEFT_OUT

Problem = tuple[int, str]  # a row's index in the body, and what is wrong there


@dataclass(frozen=True)
class Body:
    """The non-blank rows below the header."""

    cells: Array  # objects, padded with ""
    numbers: Integers  # as the user's file counts rows
    lengths: Integers  # before padding
    separator: str | None  # None for a worksheet

    @classmethod
    def of(cls, sheet: Sheet, header: Header, span: range) -> "Body":
        """Collect some rows of `sheet`."""
        indexes = [at for at in span if sheet.rows[at].count("") < len(sheet.rows[at])]
        rows = [sheet.rows[index] for index in indexes]
        lengths = np.array([len(row) for row in rows], dtype=np.int64)
        columns = [
            *header.layout.count_columns,
            *header.layout.treatments.values(),
            *header.all_figures,
        ]
        width = max(len(header.names), max(columns) + 1, lengths.max(initial=0))
        CELLS.check(int(width) * len(rows))
        cells = np.full((len(rows), width), "", dtype=object)
        for length in np.unique(lengths):
            alike = np.flatnonzero(lengths == length)
            cells[alike, :length] = np.array([rows[i] for i in alike], dtype=object)
        body = cls(cells, np.array(indexes, dtype=np.int64) + 1, lengths, sheet.separator)
        if sheet.separator is not None:
            return body
        # A template's spare rows hold nothing but formulas that wait for counts.
        says_more = ((cells != "") & (cells != NO_STORED_VALUE)).any(axis=1)
        return body.only(body.has_any(header.figures) | says_more)

    def only(self, keep: Mask) -> "Body":
        """Return the rows at which `keep` holds."""
        return self.at(np.flatnonzero(keep))

    def at(self, rows: Integers) -> "Body":
        """Return the rows at these positions."""
        if np.array_equal(rows, np.arange(len(self.numbers))):
            return self
        return Body(self.cells[rows], self.numbers[rows], self.lengths[rows], self.separator)

    def texts(self, column: int) -> Array:
        """Return one column as text."""
        return np.array([text_of(cell) for cell in self.cells[:, column]], dtype=object)

    def required_texts(self, column: int) -> Array:
        """Return a column that decides what a row is, and so cannot be left unknown."""
        texts = self.texts(column)
        for number in self.numbers[texts == NO_STORED_VALUE][:1]:
            raise InputError(f"cell {column_letter(column)}{number} {UNCALCULATED}.")
        return texts

    def has_any(self, columns: list[int]) -> Mask:
        """Say which rows have anything in some columns."""
        return np.asarray((self.cells[:, columns] != "").any(axis=1))

    def has_digits(self, columns: list[int]) -> Mask:
        """Say in which rows two or more of some columns start like numbers."""
        rows = self.cells[:, columns].tolist()
        return np.array([look_like_counts(row) for row in rows], dtype=bool)

    def first_text(self, row: int) -> str:
        """Return the first thing that a row says in words, or else in numbers."""
        texts = [text_of(cell) for cell in self.cells[row] if cell != ""]
        return next((text for text in texts if not text.isdecimal()), texts[0])


def user_column(body: Body, header: Header, name: str) -> int:
    """Return the column that an option names."""
    index = by_name_or_letter(header.names, name)
    if index is None or index >= max(body.cells.shape[1], len(header.names)):
        has = listed([other for other in header.names if other], 30)
        raise InputError(f"there is no single column called '{name}'. The header has: {has}.")
    return index


def column_named(header: Header, names: Iterable[str]) -> int | None:
    """Return the column that has the first of `names`, which are squashed."""
    keys = [squashed(name) for name in header.names]
    return next((keys.index(name) for name in names if name in keys), None)


_MOST_LABELLED = 10
_MOST_RUNS = 500


class Ledger:
    """Rows leave a table through here alone."""

    def __init__(self, body: Body, label_at: int | None) -> None:
        self.notices: list[str] = []
        self.warnings: list[Caution] = []
        self._open, self._label_at = body, label_at

    def leave_out(
        self, body: Body, which: Mask, what: str, doubtful: bool = False, choice: str = ""
    ) -> None:
        """Name the rows at `which` in a notice, or in a warning if `doubtful`.

        In `what`, "(s)" marks a plural. A `choice` of the user's completes "We left out data ...".
        """
        gone = body.only(which)
        if size := gone.numbers.size:
            names = named_rows(gone.numbers, lambda row: self._label(gone, row))
            rows = f"{size:,} {what.replace('(s)', 's' if size > 1 else '')}: {names}"
            at = self._label_at
            studies = list(dict.fromkeys(gone.texts(at))) if choice and at is not None else []
            values = {"rows": rows, "choice": choice, "studies": list(filter(None, studies))}
            if doubtful:
                self.warnings.append(DOUBTFUL_ROWS(**values))
            else:
                self.notices.append(ROWS_LEFT_OUT(**values))
            self._open = self._open.only(~np.isin(self._open.numbers, gone.numbers))

    def tell(self, units: Units) -> None:
        """Take what there is to say of some columns' units."""
        self.notices += units.notices
        self.warnings += units.warnings

    def close(self, read: Integers) -> None:
        """Take the numbers of the rows that were read, and warn of any that nothing explains."""
        lost = ~np.isin(self._open.numbers, read)
        self.leave_out(self._open, lost, "row(s) that could not be placed", doubtful=True)

    def _label(self, body: Body, row: int) -> str:
        label = None if self._label_at is None else body.cells[row, self._label_at]
        return label if label and isinstance(label, str) else body.first_text(row)


def named_rows(numbers: Integers, label: Callable[[int], str] | None = None) -> str:
    """Name a few rows with their labels, and more as runs such as "rows 2 to 40"."""
    if label and numbers.size <= _MOST_LABELLED:
        return ", ".join(f"row {n} ({shortened(label(i), 40)})" for i, n in enumerate(numbers))
    runs = np.split(numbers, np.flatnonzero(np.diff(numbers) > 1)[:_MOST_RUNS] + 1)
    spans = [f"{run[0]} to {run[-1]}" if run.size > 1 else f"{run[0]}" for run in runs[:_MOST_RUNS]]
    rest = f" and {runs[-1].size:,} more" if len(runs) > _MOST_RUNS else ""
    return f"{'rows' if numbers.size > 1 else 'row'} {listed(spans, _MOST_RUNS)}{rest}"
