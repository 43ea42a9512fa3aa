"""Find a sheet's header: below any titles, on one row or two."""

import itertools
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from pyinvprop.core.errors import InputError
from pyinvprop.core.wording import listed, shortened
from pyinvprop.tables.reading.header.columns import (
    ARM_NAMES,
    NAME_THE_COLUMNS,
    Columns,
    UnclearColumnsError,
    lacking,
    match_columns,
)
from pyinvprop.tables.reading.header.vocabulary import squashed
from pyinvprop.tables.reading.numbers import look_like_counts
from pyinvprop.tables.reading.sheet import Cell, Sheet, column_letter, text_of

_ROWS_SEARCHED = 100
_COLUMNS_SEARCHED = 702  # up to ZZ
_LETTERS = {column_letter(index): index for index in range(_COLUMNS_SEARCHED)}


@dataclass(frozen=True)
class Header:
    """Where the studies start, what the columns are called, and which hold the counts."""

    first_data_row: int  # counts from 0
    names: list[str]
    columns: Columns

    def name(self, index: int) -> str:
        """Return a column's name, or its letter if it has none."""
        named = index < len(self.names) and self.names[index]
        return named or f"column {column_letter(index)}"

    def describe(self) -> str:
        """Say which columns were taken as which arm."""
        arms = (
            f"{ARM_NAMES[arm]}: "
            + ", ".join(
                f"{role} from '{shortened(self.name(index))}'"
                for (side, role), index in sorted(self.columns.items())
                if side == arm
            )
            for arm in (1, 2)
        )
        return f"Took {'; '.join(arms)}."


class NoHeaderError(InputError):
    """No row of a sheet names all the counts. `nearness` ranks such sheets for the message."""

    nearness = 0


def find_header(sheet: Sheet, chosen: Mapping[str, str]) -> Header:
    """Return the header. `chosen` maps arguments such as "ai" to the user's column names."""
    candidates = list(_candidates(sheet.rows))
    for index, readings in candidates:
        unclear = None
        for names in readings:
            located = {argument: locate(names, name) for argument, name in chosen.items()}
            found = {argument: at for argument, at in located.items() if at is not None}
            try:
                columns = match_columns(names, found) if len(found) == len(chosen) else None
            except UnclearColumnsError as error:
                unclear, columns = unclear or error, None
            if columns and _can_head_data(sheet, index, columns):
                return Header(index + 1, _final_names(sheet, index, names, columns), columns)
        if unclear:
            raise UnclearColumnsError(f"in row {index + 1}, {unclear} {NAME_THE_COLUMNS}")
    return _by_letters(sheet, chosen) or _give_up(candidates, chosen)


def locate(names: Sequence[str], wanted: str) -> int | None:
    """Return the one column called `wanted`, exactly or else loosely."""
    for key in (str.strip, squashed):
        matches = [i for i, name in enumerate(names) if name and key(name) == key(wanted)]
        if len(matches) == 1:
            return matches[0]
    return None


def letter_index(letter: str) -> int | None:
    """Return the index of a column given as a capital letter."""
    return _LETTERS.get(letter)


def _texts(row: Sequence[Cell]) -> list[str]:
    return [text_of(cell) for cell in row[:_COLUMNS_SEARCHED]]


def _candidates(rows: Sequence[Sequence[Cell]]) -> Iterator[tuple[int, list[list[str]]]]:
    """Yield each early row's index and its readings: under the row above it, and alone."""
    filled = (index for index, row in enumerate(rows) if any(cell != "" for cell in row))
    for index in itertools.islice(filled, _ROWS_SEARCHED):
        names = _texts(rows[index])
        above = _texts(rows[index - 1]) if index else []
        if sum(map(bool, above)) < 2:
            yield index, [names]
            continue
        yield index, [_under(above, names), names]


def _under(above: list[str], names: list[str]) -> list[str]:
    """Join two header rows. A merged cell has its text in its first column only."""
    joined, span = [], ""
    for top, name in zip(above + [""] * len(names), names, strict=False):
        span = top or span
        joined.append(f"{span} {name}".strip() if name else "")
    return joined


def _can_head_data(sheet: Sheet, index: int, columns: Columns) -> bool:
    """Tell a header from a row of numbers, and from the top of a two-row header."""
    row = sheet.rows[index]
    if any(not re.search(r"[^\W\d]", text_of(row[at])) for at in columns.values()):
        return False
    fractions = [at for (_, role), at in columns.items() if role == "events/total"]
    if not fractions or all("/" in text_of(row[at]) for at in fractions):
        return True
    # Columns named only "Treatment" and "Control" are the counts if fractions follow directly.
    below = (
        row
        for row in sheet.rows[index + 1 : index + 1 + _ROWS_SEARCHED]
        if len(row) > max(fractions)
    )
    cells = (text_of(row[at]) for row in below for at in fractions)
    first = next((cell for cell in cells if cell and cell.upper() not in ("NA", "NR", "-")), "")
    return bool(re.search(r"\d ?(/|of\b|out of\b|-)", first) or re.search(r"-\d", first))


def _final_names(sheet: Sheet, index: int, read_as: list[str], columns: Columns) -> list[str]:
    """Keep an arm's name from spreading over the columns that follow its counts."""
    own = [text_of(cell) for cell in sheet.rows[index]]
    if read_as == own[:_COLUMNS_SEARCHED]:
        return own
    pairs = itertools.zip_longest(own, _texts(sheet.rows[index - 1]), fillvalue="")
    return [
        read_as[at] if at in columns.values() else name or above
        for at, (name, above) in enumerate(pairs)
    ]


def _by_letters(sheet: Sheet, chosen: Mapping[str, str]) -> Header | None:
    """Take columns given as letters. The header, if any, is the row above their first number."""
    if not chosen or not all(letter in _LETTERS for letter in chosen.values()):
        return None
    columns = match_columns([], {argument: _LETTERS[name] for argument, name in chosen.items()})
    if columns is None:
        return None
    for index, row in enumerate(sheet.rows):
        if look_like_counts(row[at] for at in columns.values() if at < len(row)):
            return Header(index, _texts(sheet.rows[index - 1]) if index else [], columns)
    return None


def _give_up(candidates: list[tuple[int, list[list[str]]]], chosen: Mapping[str, str]) -> Header:
    if not candidates:
        raise NoHeaderError("there is no table: every cell is empty.")
    ranked = [
        (*lacking(names), index, names)
        for index, readings in candidates
        for names in readings[::-1]
    ]

    def rank(entry: tuple[int, str, int, list[str]]) -> tuple[int, int, int]:
        nearness, _, _, names = entry
        named = sum(locate(names, name) is not None for name in chosen.values())
        return named, nearness, min(sum(map(bool, names)), 3)

    nearness, cause, index, names = max(ranked, key=rank)
    if absent := [f"'{name}'" for name in chosen.values() if locate(names, name) is None]:
        cause = f"there is no single column called {listed(absent)}"
    error = NoHeaderError(
        f"{cause}. Row {index + 1} has: {listed([name for name in names if name], 30)}. "
        + NAME_THE_COLUMNS
    )
    error.nearness = nearness
    raise error
