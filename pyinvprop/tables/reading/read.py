"""`read_studies`: from a file, as people save it, to a table of studies."""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, Literal

import pandas as pd

from pyinvprop.core.errors import InputError, require_choice
from pyinvprop.core.wording import listed
from pyinvprop.tables.reading.choices import Choices
from pyinvprop.tables.reading.formats.detect import File, sheets_of
from pyinvprop.tables.reading.header.layout import Header, UnclearColumnsError
from pyinvprop.tables.reading.header.search import NoHeaderError, find_header
from pyinvprop.tables.reading.rows.extraction import extract_studies
from pyinvprop.tables.reading.rows.outcome_choice import SeveralOutcomesError
from pyinvprop.tables.reading.sheet import Sheet
from pyinvprop.tables.reading.template import is_ours, sheets_to_search, with_our_columns
from pyinvprop.tables.source import with_source


def read_studies(
    path: File,
    *,
    study: str | None = None,
    ai: str | None = None,
    n1i: str | None = None,
    ci: str | None = None,
    n2i: str | None = None,
    bi: str | None = None,
    di: str | None = None,
    sheet: str | None = None,
    outcome: str | None = None,
    decimal: Literal[".", ","] | None = None,
    encoding: str | None = None,
    detect_totals: bool = True,
    treated: str | None = None,
    control: str | None = None,
) -> pd.DataFrame:
    """Read a table of studies, with one row a study or one row an arm. Most need no options.

    Parameters
    ----------
    path : path or open file
        CSV, TSV, .xlsx, .xls, .ods, Stata's .dta, RevMan's .rm5, or Cochrane's data .zip.
    study, ai, n1i, ci, n2i, bi, di : str, optional
        Columns, by header or by letter: the labels; the treated arm's events and total; the
        control arm's; and each arm's non-events, in place of its total. For a column of
        "events/total", give it as both. With one row an arm, give `ai` and `n1i` alone.
    sheet, outcome : str, optional
        Which one to read, if the file has several.
    decimal : {".", ","}, optional
        The decimal mark, if a number such as 1.000 reads two ways.
    encoding : str, optional
        The text encoding, if the labels come out wrong.
    detect_totals : bool, default True
        Leave out totals and subtotal rows.
    treated, control : str, optional
        The two arms to compare, as the cells or the header call them. They are needed only if no
        arm is plainly the control, or if a study has more than two.

    Returns
    -------
    DataFrame
        ``study, ai, n1i, ci, n2i``, then the file's other columns. Missing counts are ``<NA>``.
        ``.attrs["notices"]`` says which columns were taken as which arm, and what was left out.

    Raises
    ------
    InputError
        With every bad row, or wherever a guess could change the answer.

    Examples
    --------
    >>> import io
    >>> import pyinvprop as ip
    >>> ip.read_studies(io.StringIO("Trial;Control;Treatment\\nOkafor 2014;7/41;2/40"))
             study  ai  n1i  ci  n2i
    0  Okafor 2014   2   40   7   41
    """
    columns = {"study": study, "ai": ai, "n1i": n1i, "ci": ci, "n2i": n2i, "bi": bi, "di": di}
    names = {**columns, "treated": treated, "control": control}
    return _opened(path, sheet, decimal, encoding, detect_totals, **names)(outcome)


def read_outcomes(
    path: File, outcome: str | None, **options: Any
) -> dict[str | None, pd.DataFrame | InputError]:
    """Read each outcome of a file, by its name. A file of one outcome gives it under None."""
    studies = _opened(path, **options)
    try:
        return {None: studies(outcome)}
    except SeveralOutcomesError as several:
        if outcome is not None:
            raise
        names = several.outcomes
    tables: dict[str | None, pd.DataFrame | InputError] = {}
    for name in names:
        try:
            tables[name] = studies(name)
        except InputError as error:
            tables[name] = error
    return tables


def _opened(
    path: File,
    sheet: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    detect_totals: bool = True,
    **names: str | None,
) -> Callable[[str | None], pd.DataFrame]:
    """Read a file as far as its header, and return what gives the studies of an outcome."""
    if decimal is not None:
        require_choice("decimal", decimal, (".", ","))
    given = {argument: str(name) for argument, name in names.items() if name is not None}
    options: dict[str, Any] = {**given, "sheet": sheet, "decimal": decimal, "encoding": encoding}
    study, treated, control = (given.pop(key, None) for key in ("study", "treated", "control"))
    choices = Choices(given, study, treated, control, None, decimal, detect_totals)
    is_path = isinstance(path, str | os.PathLike)
    place = str(path if is_path else getattr(path, "name", "the file"))
    with _naming(place):
        sheets = sheets_of(path, encoding)
        found, header = _pick_sheet(sheets, sheet, choices, place if is_path else "FILE")
    if found.name is not None:
        place += f", sheet '{found.name}'"
        found.notices.insert(0, f"Read the sheet '{found.name}'.")

    def studies(outcome: str | None) -> pd.DataFrame:
        outcome = None if outcome is None else str(outcome)
        with _naming(place):
            frame = extract_studies(found, header, choices._replace(outcome=outcome))
        used = options | {"outcome": outcome, "detect_totals": None if detect_totals else False}
        return with_source(frame, path, used) if isinstance(path, str | os.PathLike) else frame

    return studies


@contextmanager
def _naming(place: str) -> Iterator[None]:
    """Put the file's name before an error's message."""
    try:
        yield
    except InputError as error:
        error.args = (f"{place}: {error}",)
        raise


def _sheets_called(name: str | None, sheets: list[Sheet]) -> list[Sheet]:
    if name is None:
        return sheets_to_search(sheets)
    if called := [s for s in sheets if (s.name or "").casefold() == str(name).casefold()]:
        return called
    names = [f"'{sheet.name}'" for sheet in sheets if sheet.name is not None]
    choice = (
        f"Its sheets are {listed(names, 100)}." if names else "It is a text file, or one table."
    )
    raise InputError(f"there is no sheet '{name}'. {choice}")


def _pick_sheet(
    sheets: list[Sheet], name: str | None, choices: Choices, file: str
) -> tuple[Sheet, Header]:
    tables: list[tuple[Sheet, Header | InputError]] = []
    misses: list[tuple[Sheet, NoHeaderError]] = []
    for sheet in _sheets_called(name, sheets):
        its_own = with_our_columns(sheet, choices) if is_ours(sheets) else choices
        try:
            tables.append((sheet, find_header(sheet, its_own, file)))
        except UnclearColumnsError as error:
            tables.append((sheet, error))
        except NoHeaderError as error:
            misses.append((sheet, error))
    unread = [sheet for sheet, miss in misses if miss.nearness >= 4]
    plain = [(s, h) for s, h in tables if not isinstance(h, Header) or _has_plain_arms(h)]
    if len(plain) == 1 and not choices.arms:
        unread += [sheet for sheet, _ in tables if sheet is not plain[0][0]]
        tables = plain
    if len(tables) > 1:
        names = [f"'{sheet.name}'" for sheet, _ in tables]
        raise InputError(
            f"several sheets hold studies. Pick one with sheet= or --sheet: {listed(names, 100)}"
        )
    if not sheets:
        raise InputError("the workbook has no worksheet.")
    sheet, result = tables[0] if tables else max(misses, key=lambda miss: miss[1].nearness)
    if isinstance(result, InputError):
        raise InputError(f"on sheet '{sheet.name}', {result}" if sheet.name else str(result))
    sheet.notices += [
        f"The sheet '{other.name}' may hold counts too, but was not read: its arms are unclear."
        for other in unread
    ]
    return sheet, result


def _has_plain_arms(header: Header) -> bool:
    return header.layout.treated_is_first or bool(header.layout.treatments)
