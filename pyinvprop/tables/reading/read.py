"""`read_studies`: from a file, as people save it, to a table of studies."""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any, Literal

import pandas as pd

from pyinvprop.core.errors import InputError, require_choice
from pyinvprop.core.wording import listed
from pyinvprop.tables.reading.formats.delimited import read_delimited
from pyinvprop.tables.reading.header.columns import UnclearColumnsError
from pyinvprop.tables.reading.header.search import Header, NoHeaderError, find_header
from pyinvprop.tables.reading.rows.extraction import extract_studies
from pyinvprop.tables.reading.rows.outcomes import SeveralOutcomesError
from pyinvprop.tables.reading.sheet import FILE_BYTES, Sheet
from pyinvprop.tables.reading.template import sheets_to_search
from pyinvprop.tables.source import with_source

File = str | os.PathLike[str] | IO[bytes] | IO[str]

_ZIP = b"PK\x03\x04"
_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old .xls or a password-protected workbook",
    b"%PDF": "a PDF",
    b"\x1f\x8b": "compressed, or an R data file",
}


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
) -> pd.DataFrame:
    """Read a table of studies from CSV, TSV or .xlsx. Most files need no options.

    Parameters
    ----------
    path : path or open file
    study, ai, n1i, ci, n2i, bi, di : str, optional
        Columns, by header or by letter: the labels; the treated arm's events and total; the
        control arm's; and each arm's non-events, in place of its total. For a column of
        "events/total", give it as both.
    sheet, outcome : str, optional
        Which one to read, if the file has several.
    decimal : {".", ","}, optional
        The decimal mark, if a number such as 1.000 reads two ways.
    encoding : str, optional
        The text encoding, if the labels come out wrong.
    detect_totals : bool, default True
        Leave out totals and subtotal rows.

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
    return _opened(path, sheet, decimal, encoding, detect_totals, **columns)(outcome)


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
    sheet: str | None,
    decimal: str | None,
    encoding: str | None,
    detect_totals: bool,
    **columns: str | None,
) -> Callable[[str | None], pd.DataFrame]:
    """Read a file as far as its header, and return what gives the studies of an outcome."""
    if decimal is not None:
        require_choice("decimal", decimal, (".", ","))
    chosen = {argument: str(name) for argument, name in columns.items() if name is not None}
    options: dict[str, Any] = {**chosen, "sheet": sheet, "decimal": decimal, "encoding": encoding}
    study = chosen.pop("study", None)
    is_path = isinstance(path, str | os.PathLike)
    place = str(path if is_path else getattr(path, "name", "the file"))
    with _naming(place):
        found, header = _pick_sheet(_sheets(path, encoding), sheet, chosen)
    if found.name is not None:
        place += f", sheet '{found.name}'"
        found.notices.insert(0, f"Read the sheet '{found.name}'.")

    def studies(outcome: str | None) -> pd.DataFrame:
        outcome = None if outcome is None else str(outcome)
        with _naming(place):
            frame = extract_studies(found, header, study, outcome, decimal, detect_totals)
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


def _sheets(source: File, encoding: str | None) -> list[Sheet]:
    data: str | bytes
    try:
        if isinstance(source, str | os.PathLike):
            with Path(source).expanduser().open("rb") as file:
                FILE_BYTES.check(os.fstat(file.fileno()).st_size)
                data = file.read(FILE_BYTES.most + 1)
        elif hasattr(source, "read"):
            data = source.read(FILE_BYTES.most + 1)
        else:
            raise InputError(f"expected a path or an open file; got {type(source).__name__}")
    except (OSError, UnicodeError) as error:
        raise InputError(f"cannot be read: {getattr(error, 'strerror', None) or error}") from None
    FILE_BYTES.check(len(data))
    if isinstance(data, str):
        data, encoding = data.encode("utf-8", "replace"), "utf-8"
    if data.startswith(_ZIP):
        from pyinvprop.tables.reading.formats.xlsx import read_workbook

        return read_workbook(data)
    for signature, kind in _OTHER_FORMATS.items():
        if data.startswith(signature):
            raise InputError(f"this is {kind}. Save the table as .xlsx or CSV.")
    return [read_delimited(data, encoding)]


def _pick_sheet(
    sheets: list[Sheet], name: str | None, chosen: dict[str, str]
) -> tuple[Sheet, Header]:
    if name is not None:
        names = [f"'{sheet.name}'" for sheet in sheets if sheet.name is not None]
        sheets = [
            sheet for sheet in sheets if (sheet.name or "").casefold() == str(name).casefold()
        ]
        if not sheets:
            choice = f"Its sheets are {listed(names, 100)}." if names else "It is a text file."
            raise InputError(f"there is no sheet '{name}'. {choice}")
    else:
        sheets = sheets_to_search(sheets)
    tables: list[tuple[Sheet, Header | InputError]] = []
    misses: list[tuple[Sheet, NoHeaderError]] = []
    for sheet in sheets:
        try:
            tables.append((sheet, find_header(sheet, chosen)))
        except UnclearColumnsError as error:
            tables.append((sheet, error))
        except NoHeaderError as error:
            misses.append((sheet, error))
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
        for other, miss in misses
        if miss.nearness >= 4
    ]
    return sheet, result
