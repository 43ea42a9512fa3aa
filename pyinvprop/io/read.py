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

from pyinvprop.core.errors import InputError, require_choice, require_flag
from pyinvprop.core.wording import as_caution, listed
from pyinvprop.io.added_arms import with_arms_added
from pyinvprop.io.formats import File, sheets_of
from pyinvprop.io.header.asking import UnreadHeader
from pyinvprop.io.header.layout import Header
from pyinvprop.io.header.search import find_header
from pyinvprop.io.intake import as_studies
from pyinvprop.io.plan import plan_among
from pyinvprop.io.questions import Answer, QuestionError, SeveralOutcomesError, WhichOutcomeError
from pyinvprop.io.reading_options import (
    COLUMN_ARGUMENTS,
    OF_FRAMES,
    READING_OPTIONS,
    Choices,
    plain_options,
)
from pyinvprop.io.rows.extraction import extract_studies
from pyinvprop.io.sheet import Sheet, text_of, unguarded
from pyinvprop.io.template import is_ours, sheets_to_search, with_our_columns
from pyinvprop.meta import cautions
from pyinvprop.meta.checks import with_measure_doubt
from pyinvprop.meta.kinds import TWO_ARMS
from pyinvprop.meta.studies import Studies
from pyinvprop.meta.table import Column, Names, Source, Table

_ROWS_SHOWN = 7


class OpenedFile:
    """A file that is read as far as its header. `options` are those of `read_studies`."""

    def __init__(
        self, path: File, options: Mapping[str, Any], sheets: list[Sheet] | None = None
    ) -> None:
        self._path, self._given, self._place = path, plain_options(options), _name_of(path)
        if sheets is None:
            sheets = sheets_in(path, self._given.get("encoding"))
        with self._naming(self._given):
            copies = [replace(sheet, notices=[*sheet.notices]) for sheet in sheets]
            self._sheet, self._header = _pick_sheet(copies, self._given)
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


def sheets_in(path: File, encoding: str | None) -> list[Sheet]:
    """Return a file's sheets. An error names the file."""
    try:
        return sheets_of(path, encoding)
    except InputError as error:
        error.args = (f"{_name_of(path)}: {error.args[0]}",)
        raise


def _name_of(path: File) -> str:
    if isinstance(path, Sheet):
        return "In the table, counting rows and columns from its first cell"
    return str(path if isinstance(path, str | os.PathLike) else getattr(path, "name", "the file"))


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
    choices, (plan, _) = Choices(given), plan_among(sheets)
    if plan and "sheet" not in given and not (sheets := [s for s in sheets if s is not plan]):
        raise InputError("this is a plan, with no studies. Give it beside their file, as --plan.")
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
    if plan and plan is not sheet:
        sheet.notices.append(cautions.PLAN_NOT_FOLLOWED(name=plan.name))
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
    has_labels = header[:1] == ["study"] or header[:2] == ["outcome", "study"]
    if not has_labels or {len(row) for row in rows} != {len(set(header))}:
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


def source_of(path: File, options: Answer) -> Source | None:
    """Return a file's place, unless it is a stream."""
    if isinstance(path, Sheet):
        return Source("", "", options)  # which still carries the names of the arms
    if not isinstance(path, str | os.PathLike):
        return None
    return Source(str(path), str(Path(path).expanduser().resolve()), options)


def _with_source(table: Table, path: File, options: Answer) -> Table:
    if not (source := source_of(path, options)):
        return table
    outcomes = [n.values["outcome"] for n in table.notices if n.wording is cautions.OUTCOME_READ]
    arms = next((n.values["arms"] for n in table.notices if "arms" in n.values), ("", ""))
    return replace(table, source=source._replace(names=Names(", ".join(outcomes) or None, arms)))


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
    studies = as_studies(as_table(data), named, measure, level)
    if not add_arms:
        return studies
    if len(studies.arms) != 2:
        raise InputError("add_arms is for counts in two arms.")
    added = with_arms_added(studies.in_our_columns(), studies.kind.of_counts)
    return replace(
        as_studies(added, {}, studies.measure), is_measure_named=studies.is_measure_named
    )


def take_for_pooling(data: Any, columns: Mapping[str, Any], measure: str | None = None) -> Studies:
    """Do `take_studies`, and doubt the default measure if the table's own yi is of another."""
    studies = take_studies(data, columns, measure)
    return studies if measure else with_measure_doubt(studies)


def as_table(data: Any) -> Table:
    """Return a data frame of any library as a table."""
    if isinstance(data, Table):
        return data
    from pyinvprop.io.frames import to_table  # a file is read without loading pandas

    return to_table(data)
