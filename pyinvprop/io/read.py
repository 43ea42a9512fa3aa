"""From a file or a data frame, as people have it, to a table of studies."""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from importlib import resources
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from pyinvprop.core.arrays import positions_by_key
from pyinvprop.core.errors import InputError, require_choice, require_flag
from pyinvprop.core.wording import as_caution, listed
from pyinvprop.io.added_arms import with_arms_added
from pyinvprop.io.formats import File, sheets_of
from pyinvprop.io.header.asking import UnreadHeader
from pyinvprop.io.header.layout import Header
from pyinvprop.io.header.search import find_header
from pyinvprop.io.header.vocabulary import OUTCOME_NAMES, squashed
from pyinvprop.io.intake import as_studies
from pyinvprop.io.questions import Answer, QuestionError, SeveralOutcomesError, WhichOutcomeError
from pyinvprop.io.reading_options import (
    COLUMN_ARGUMENTS,
    OF_FRAMES,
    READING_OPTIONS,
    Choices,
    plain_options,
)
from pyinvprop.io.rows.extraction import extract_studies
from pyinvprop.io.sheet import Sheet, key_of, text_of, unguarded
from pyinvprop.io.template import is_ours, sheets_to_search, with_our_columns
from pyinvprop.meta import cautions
from pyinvprop.meta.checks import with_measure_doubt
from pyinvprop.meta.kinds import TWO_ARMS
from pyinvprop.meta.studies import Studies
from pyinvprop.meta.table import Column, Names, Source, Table

_ROWS_SHOWN = 7


class OpenedFile:
    """A file that is read as far as its header. `options` are those of `read_studies`."""

    def __init__(self, path: File, options: Mapping[str, Any]) -> None:
        self._path, self._given = path, plain_options(options)
        is_path = isinstance(path, str | os.PathLike)
        self._place = str(path if is_path else getattr(path, "name", "the file"))
        with self._naming(self._given):
            sheets = sheets_of(path, self._given.get("encoding"))
            self._sheet, self._header = _pick_sheet(sheets, self._given)
        if self._sheet.name is not None:
            self._place += f", sheet '{self._sheet.name}'"
            self._sheet.notices.insert(0, f"Read the sheet '{self._sheet.name}'.")

    def studies(self, given: Answer | None = None, every_outcome: bool = False) -> Table:
        """Return the studies. `given` adds an outcome to the file's options."""
        given, path = given or self._given, self._path
        with self._naming(given, self._sheet.rows, self._header.row):
            if isinstance(self._header, UnreadHeader):
                raise self._header.error
            table = extract_studies(self._sheet, self._header, Choices(given, every_outcome))
        return _with_source(table, path, given)

    def outcomes(self) -> dict[str | None, Table | InputError]:
        """Return the studies of each outcome, by its name. A lone outcome is under None."""
        try:
            return {None: self.studies(every_outcome=True)}
        except WhichOutcomeError as several:
            choices = several.choices
        except SeveralOutcomesError as asked:
            rest = [name for name in self._given["outcome"] if name not in asked.names]
            choices = {name: self._given | {"outcome": [*rest, name]} for name in asked.names}
        tables: dict[str | None, Table | InputError] = {}
        for name, given in choices.items():
            try:
                tables[name] = self.studies(given, every_outcome=True)
            except InputError as error:
                tables[name] = error
        questions = [table for table in tables.values() if isinstance(table, QuestionError)]
        if questions and all(isinstance(table, InputError) for table in tables.values()):
            questions[0].given = self._given  # its answer is for every outcome
            raise questions[0]
        return tables

    @contextmanager
    def _naming(self, given: Answer, rows: Any = (), first: int = 0) -> Iterator[None]:
        """Put the file's name before an error's message, and tell a question what came before."""
        try:
            yield
        except InputError as error:
            error.args = (f"{self._place}: {error.args[0]}",)
            if isinstance(error, QuestionError):
                shown = islice(enumerate(rows, start=1), first, first + _ROWS_SHOWN)
                error.given = given
                error.rows = {number: list(map(text_of, row)) for number, row in shown}
            raise


def _sheets_called(name: str | None, sheets: list[Sheet]) -> list[Sheet]:
    if name is None:
        return sheets_to_search(sheets)
    if called := [s for s in sheets if (s.name or "").casefold() == name.casefold()]:
        return called
    names = [f"'{sheet.name}'" for sheet in sheets if sheet.name is not None]
    choice = (
        f"Its sheets are {listed(names, 100)}." if names else "It is a text file, or one table."
    )
    raise InputError(f"there is no sheet '{name}'. {choice}")


def _pick_sheet(sheets: list[Sheet], given: Answer) -> tuple[Sheet, Header | UnreadHeader]:
    if not sheets:
        raise InputError("the workbook has no worksheet.")
    choices = Choices(given)
    found = [
        (
            sheet,
            find_header(sheet, with_our_columns(sheet, choices) if is_ours(sheets) else choices),
        )
        for sheet in _sheets_called(given.get("sheet"), sheets)
    ]
    tables = [(s, h) for s, h in found if isinstance(h, Header) or h.is_a_header]
    tables = [
        (s, h) for s, h in tables if isinstance(h, UnreadHeader) or h.layout.kind == TWO_ARMS
    ] or tables
    plain = [(s, h) for s, h in tables if isinstance(h, UnreadHeader) or h.layout.has_plain_arms]
    tables = plain if len(plain) == 1 and not choices.arms else tables
    tables = tables or [(s, h) for s, h in found if isinstance(h, UnreadHeader) and h.has_counts]
    if len(tables) > 1:
        answers = {str(sheet.name): {"sheet": sheet.name} for sheet, _ in tables}
        raise QuestionError("several sheets may hold studies.", "Which is to be read?", answers)
    sheet, header = (tables or found)[0]
    for other, its_own in ((s, h) for s, h in found if s is not sheet):
        if isinstance(its_own, Header) and its_own.layout.kind != TWO_ARMS:
            said = "holds another kind of data, and was not read. Choose it with sheet= or --sheet."
            sheet.notices.append(f"The sheet '{other.name}' {said}")
        elif isinstance(its_own, Header) or its_own.has_counts:
            said = "may hold counts too, but was not read: its header is unclear."
            sheet.notices.append(f"The sheet '{other.name}' {said}")
    return sheet, header


def read_plain(path: File) -> Table:
    """Take the first row for the header, and every other row for a study."""
    sheet, *_ = sheets_of(path, None)
    header, *rows = [[unguarded(str(cell)) for cell in row] for row in sheet.rows if row] or [[]]
    if header[:1] != ["study"] or {len(row) for row in rows} != {len(set(header))}:
        raise InputError(
            "--plain reads only the table that a report carries: full rows, under a header that "
            "starts with study."
        )
    columns = [_plain_column(name, cells) for name, *cells in zip(header, *rows, strict=True)]
    return _with_source(Table(columns), path, {"plain": True})


def _plain_column(name: str, cells: list[str]) -> Column:
    if name not in COLUMN_ARGUMENTS or name == "study":
        return Column.of(name, cells)
    try:
        return Column(name, np.array([np.nan if c in ("", "NA") else float(c) for c in cells]))
    except ValueError as error:
        raise InputError(f"the column {name} must hold numbers: {error}") from None


def _with_source(table: Table, path: File, options: Answer) -> Table:
    if not isinstance(path, str | os.PathLike):
        return table
    outcomes = [n.values["outcome"] for n in table.notices if n.wording is cautions.OUTCOME_READ]
    arms = next((n.values["arms"] for n in table.notices if "arms" in n.values), ("", ""))
    names = Names(", ".join(outcomes) or None, arms)
    whole_path = str(Path(path).expanduser().resolve())
    return replace(table, source=Source(str(path), whole_path, options, names=names))


CREDITS = {
    "chu2020": (
        "Data: Chu et al., Lancet 2020, physical distancing and COVID-19 (arm 1: further; arm 2: "
        "shorter). This is a methods example, not health evidence."
    ),
}


def read_example(name: str) -> Table:
    """Return a table that ships with the package, with its credit for a notice."""
    require_choice("example", name, CREDITS)
    with (resources.files("pyinvprop") / "data" / f"{name}.csv").open("rb") as file:
        return replace(OpenedFile(file, {}).studies(), notices=[as_caution(CREDITS[name])])


def take_studies(data: Any, columns: Mapping[str, Any], measure: str | None = None) -> Studies:
    """Validate a table. `columns` name its counts, or for a file are `read_studies`' options."""
    if isinstance(data, str | os.PathLike):
        return as_studies(OpenedFile(data, {**columns, "measure": measure}).studies(), {}, measure)
    named = dict(columns)
    require_flag("add_arms", add_arms := named.pop("add_arms", False))
    if misplaced := named.keys() & READING_OPTIONS.keys() - set(OF_FRAMES):
        raise TypeError(
            f"unexpected argument {min(misplaced)!r}: it is for reading a file, and this is a data "
            "frame. Choose its rows and columns before you pass it."
        )
    level = plain_options({"limits_level": named.pop("limits_level", None)}).get("limits_level")
    studies = as_studies(_as_table(data), named, measure, level)
    if not add_arms:
        return studies
    if len(studies.arms) != 2:
        raise InputError("add_arms is for counts in two arms.")
    return as_studies(
        with_arms_added(studies.in_our_columns(), studies.kind.of_counts), {}, studies.measure
    )


def take_for_pooling(data: Any, columns: Mapping[str, Any], measure: str | None = None) -> Studies:
    """Do `take_studies`, and doubt the default measure if the table's own yi is of another."""
    studies = take_studies(data, columns, measure)
    return studies if measure else with_measure_doubt(studies)


def take_outcomes(
    data: Any, options: Mapping[str, Any], measure: str | None
) -> tuple[dict[str | None, Table | InputError], Mapping[str, Any]]:
    """Return each outcome's table by its name, and what `take_studies` still needs for them."""
    if isinstance(data, str | os.PathLike):
        return OpenedFile(data, {**options, "measure": measure}).outcomes(), {}
    table, columns = _as_table(data), dict(options)
    outcome_column = columns.pop("outcome_column", None)
    if outcome_column is None:
        likely = (name for name in table.names if squashed(str(name)) in OUTCOME_NAMES)
        outcome_column = next(likely, None)
    if outcome_column is None or not table.size:
        return {None: table}, columns
    cells = table.column(outcome_column, "outcome_column").texts()
    names = [" ".join(cell.split()) for cell in cells]
    if "" in names:
        raise InputError(
            f"row {names.index('') + 1} has no outcome in the column {outcome_column!r}."
        )
    groups = positions_by_key(map(key_of, names))
    return {names[rows[0]]: table.only(np.array(rows)) for rows in groups}, columns


def _as_table(data: Any) -> Table:
    if isinstance(data, Table):
        return data
    from pyinvprop.io.frames import to_table  # a file is read without loading pandas

    return to_table(data)
