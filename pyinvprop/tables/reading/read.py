"""From a file, as people save it, to a table of studies."""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from itertools import islice
from typing import Any

import pandas as pd

from pyinvprop.core.data_kinds import TWO_ARMS
from pyinvprop.core.errors import InputError
from pyinvprop.core.wording import listed
from pyinvprop.tables.frame import COLUMN_ARGUMENTS
from pyinvprop.tables.questions import Answer, QuestionError, WhichOutcomeError
from pyinvprop.tables.reading.choices import Choices, plain_options
from pyinvprop.tables.reading.formats.detect import File, sheets_of
from pyinvprop.tables.reading.header.asking import UnreadHeader
from pyinvprop.tables.reading.header.layout import ARGUMENTS, Header
from pyinvprop.tables.reading.header.search import find_header
from pyinvprop.tables.reading.rows.extraction import extract_studies
from pyinvprop.tables.reading.sheet import Sheet, text_of
from pyinvprop.tables.reading.template import is_ours, sheets_to_search, with_our_columns
from pyinvprop.tables.source import with_source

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

    def studies(self, given: Answer | None = None) -> pd.DataFrame:
        """Return the studies. `given` adds an outcome to the file's options."""
        given, path = given or self._given, self._path
        with self._naming(given, self._sheet.rows, self._header.row):
            if isinstance(self._header, UnreadHeader):
                raise self._header.error
            frame = extract_studies(self._sheet, self._header, _choices(given))
        return with_source(frame, path, given) if isinstance(path, str | os.PathLike) else frame

    def outcomes(self) -> dict[str | None, pd.DataFrame | InputError]:
        """Return the studies of each outcome, by its name. A lone outcome is under None."""
        try:
            return {None: self.studies()}
        except WhichOutcomeError as several:
            choices = several.choices
        tables: dict[str | None, pd.DataFrame | InputError] = {}
        for name, given in choices.items():
            try:
                tables[name] = self.studies(given)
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


def _choices(given: Answer) -> Choices:
    counts = {name: given[name] for name in ARGUMENTS if name in given}
    others = {name: given[name] for name in COLUMN_ARGUMENTS[1:] if name in given.keys() - counts}
    return Choices(
        counts, others, **{name: given[name] for name in Choices._fields if name in given}
    )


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
    choices = _choices(given)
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
    sheet.notices += [
        f"The sheet '{other.name}' may hold counts too, but was not read: its header is unclear."
        for other, its_header in found
        if other is not sheet and (isinstance(its_header, Header) or its_header.has_counts)
    ]
    return sheet, header
