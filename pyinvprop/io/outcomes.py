"""Find the studies of each outcome of a review: those that its plan names, or else all."""

import os
import re
from collections.abc import Collection, Hashable, Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from pyinvprop.core.arrays import positions_by_key
from pyinvprop.core.errors import InputError, did_you_mean
from pyinvprop.core.wording import listed, shortened
from pyinvprop.io.header.vocabulary import OUTCOME_NAMES, squashed
from pyinvprop.io.plan import PlanRow, plan_among, read_plan
from pyinvprop.io.questions import Answer, QuestionError
from pyinvprop.io.read import OpenedFile, as_table, read_plain, sheets_in, source_of
from pyinvprop.io.reading_options import COLUMN_ARGUMENTS, plain_options
from pyinvprop.io.sheet import Sheet, key_of
from pyinvprop.io.template import is_ours
from pyinvprop.meta.kinds import KINDS
from pyinvprop.meta.published import forms_in
from pyinvprop.meta.table import Source, Table

Tables = dict[str | None, Table | InputError]  # by the outcome's name; a lone one may have none
ANALYSIS_NUMBER = re.compile(r"\d+(\.\d+)+ ")  # RevMan's, as in "1.2 Death"


class Found(NamedTuple):
    """An outcome's studies, or why they cannot be read, or None if there are none."""

    name: str | None
    table: Table | InputError | None
    row: PlanRow | None = None


class ReviewData(NamedTuple):
    """A review's outcomes, in order."""

    outcomes: list[Found]
    columns: Mapping[str, Any]  # what `take_studies` still needs for each
    source: Source | None  # with the options that read all of it
    doubts: list[str]  # about the plan
    plan_path: str | None = None
    has_unused_plan: bool = False  # in its workbook


def read_review(
    data: Any, plan: Any, options: Mapping[str, Any], measure: str | None, is_plain: bool = False
) -> ReviewData:
    """Return the outcomes. With no `plan`, a workbook's own is taken, unless `plan` is False."""
    if plan is True:
        raise InputError("plan must be a table or a file's path, or False for none; got True")
    rows = None if plan is None or plan is False else read_plan(plan)
    plan_path = str(plan) if isinstance(plan, str | os.PathLike) else None
    if not (isinstance(data, str | os.PathLike | Sheet) or hasattr(data, "read")):
        columns, table = dict(options), as_table(data)
        tables = by_outcome(table, columns.pop("outcome_column", None), columns.values())
        source = table.source if table.source and table.source.is_unchanged else None
        outcomes, doubts = _of_one_table(tables, rows)
        return ReviewData(outcomes, columns, None if columns else source, doubts, plan_path)
    if is_plain:
        outcomes, doubts = _of_one_table(_plain_outcomes(read_plain(data)), rows)
        return ReviewData(outcomes, {}, source_of(data, {"plain": True}), doubts, plan_path)

    given = plain_options(options)
    sheets = sheets_in(data, given.get("encoding"))
    own_plan, why_not = plan_among(sheets)
    if own_plan and plan is None:
        rows = read_plan(own_plan)
    if rows is not None:
        sheets = [sheet for sheet in sheets if sheet is not own_plan] or sheets

    @cache
    def tables_of(sheet: str | None, its_measure: str | None) -> Tables:
        opened = OpenedFile(data, given | {"sheet": sheet, "measure": its_measure}, sheets)
        return opened.outcomes() if rows is None else _named(opened.outcomes())

    def choices_for(row: PlanRow) -> Tables:
        sheet = row.settings.get("sheet", given.get("sheet"))
        with _at(row):
            return tables_of(sheet, row.settings.get("measure", measure))

    if rows is None:
        outcomes = [Found(*named) for named in tables_of(given.get("sheet"), measure).items()]
        doubts = [why_not] if why_not and plan is None else []
    else:
        choices = [{} if _lacks_a_place(row, rows) else choices_for(row) for row in rows]
        outcomes, doubts = _matched(rows, choices, is_partial="outcome" in given)
    return ReviewData(outcomes, {}, source_of(data, given), doubts, plan_path, bool(own_plan))


def each_sheet(path: str, given: Answer, measure: str | None) -> list[tuple[Found, str | None]]:
    """Return every sheet's outcomes with its name, if two or more sheets can be read unaided."""
    sheets = [] if "sheet" in given else sheets_in(path, given.get("encoding"))
    found = []
    for name in [sheet.name for sheet in sheets] if sheets[1:] and not is_ours(sheets) else []:
        with suppress(InputError):
            tables = OpenedFile(
                path, given | {"sheet": name, "measure": measure}, sheets
            ).outcomes()
            found += [(Found(*named), name) for named in tables.items()]
    return found if len({name for _, name in found}) > 1 else []


def by_outcome(table: Table, column: Hashable = None, named: Collection[Any] = ()) -> Tables:
    """Part a table's rows by the column of outcomes. `named` are the user's columns of counts."""
    if column is None:
        column = next((n for n in table.names if squashed(str(n)) in OUTCOME_NAMES), None)
    if column is None or not table.size:
        return {None: table}
    names = [" ".join(cell.split()) for cell in table.column(column, "outcome_column").texts()]
    if "" in names:
        raise InputError(f"row {names.index('') + 1} has no outcome in the column {column!r}.")
    groups = positions_by_key(map(key_of, names))
    if len(groups) == 1:
        return {names[0]: table}
    return {names[rows[0]]: _of_its_kind(table.only(np.array(rows)), named) for rows in groups}


def _of_its_kind(table: Table, named: Collection[Any]) -> Table:
    """Leave out the columns that only outcomes of other kinds fill."""
    kept = [c for c in table.columns if c.name not in COLUMN_ARGUMENTS or not c.is_missing.all()]
    names = {column.name for column in kept}
    is_whole = any(kind.is_among(names) for kind in KINDS) or forms_in(names)
    return table.holding(kept) if is_whole and not any(named) else table


def _plain_outcomes(table: Table) -> Tables:
    """Only the first column names outcomes: a subgroup may be called anything."""
    return by_outcome(table, "outcome") if table.names[0] == "outcome" else {None: table}


def _named(tables: Tables) -> Tables:
    """Give a lone outcome the file's name for it, so that a plan cannot put another on it."""
    if not isinstance(lone := tables.get(None), Table):
        return tables
    if lone.source and lone.source.names.outcome:
        return {lone.source.names.outcome: lone}
    is_blank = any(
        squashed(str(c.name)) in OUTCOME_NAMES and c.is_missing.all() for c in lone.columns
    )
    return tables if is_blank else by_outcome(lone)


def _lacks_a_place(row: PlanRow, rows: list[PlanRow]) -> bool:
    """Where outcomes have sheets of their own, one with no data has none to be looked for in."""
    has_sheets = any("sheet" in other.settings for other in rows)
    return has_sheets and bool(row.settings.get("no_data")) and "sheet" not in row.settings


def _of_one_table(tables: Tables, rows: list[PlanRow] | None) -> tuple[list[Found], list[str]]:
    if rows is None:
        return [Found(*named) for named in tables.items()], []
    for row in (row for row in rows if "sheet" in row.settings):
        raise InputError(f"{row.place}: sheet is for a workbook, and these data are one table.")
    return _matched(rows, [tables] * len(rows), is_partial=False)


def _matched(
    rows: list[PlanRow], choices: list[Tables], is_partial: bool
) -> tuple[list[Found], list[str]]:
    """Give each row its outcome among its choices. If `is_partial`, only some were read."""
    found, claimed = [], dict[Any, str]()
    for row, tables in zip(rows, choices, strict=True):
        name, is_empty = row.settings["outcome"], row.settings.get("no_data")
        with _at(row):
            for called in _called(name, tables, takes_unnamed=not is_empty):
                # One sheet may have unnamed counts beside an unnamed published effect.
                which = called or tuple(getattr(tables[called], "names", ())[1:3])
                _claim(claimed, (row.settings.get("sheet"), which), name, bool(is_empty))
                found.append(Found(name, tables[called], row))
                break
            else:
                found.append(Found(name, None, row))
    others = [
        name
        for row, tables in zip(rows, choices, strict=True)
        for name in tables
        if name is not None and (row.settings.get("sheet"), name) not in claimed
        if key_of(name) not in map(key_of, claimed.values())
    ]
    others, doubts = list(dict.fromkeys(others)), []
    for row in (o.row for o in found if o.row and o.table is None and not is_partial):
        if row.settings.get("no_data"):
            continue
        if hint := did_you_mean(name := row.settings["outcome"], others):
            raise InputError(
                f"{row.place}: the data have no such outcome.{hint} If no study has it, put yes in "
                "a column no_data."
            )
        doubts.append(
            f"The data have no outcome called '{shortened(name)}', so the report says that it has "
            "no data. If that is right, put yes in the plan's column no_data."
        )
    if is_partial:
        if unread := [str(each.name) for each in found if each.table is None]:
            doubts.append(f"As was asked, these planned outcomes were left out: {listed(unread)}.")
        found = [each for each in found if each.table is not None]
    if others:
        doubts.append(
            f"These outcomes are not in the plan, so are not reported: {listed(others, 30)}."
        )
    if all(each.table is None for each in found):
        raise InputError(
            f"the data have none of the plan's outcomes. They have: {listed(others, 30)}."
        )
    return found, doubts


def _called(name: str, tables: Tables, takes_unnamed: bool) -> list[str | None]:
    """Return the outcome of this name, if there is one. RevMan's may go without its number."""
    if None in tables:
        return [None] if takes_unnamed else []
    for key in (key_of, lambda text: key_of(ANALYSIS_NUMBER.sub("", text, count=1))):
        if matches := [other for other in tables if key(str(other)) == key_of(name)]:
            break
    if matches[1:]:
        raise InputError(f"several outcomes have that name. Give one of: {listed(matches)}.")
    return matches


def _claim(claimed: dict[Any, str], key: Any, name: str, is_empty: bool) -> None:
    if is_empty:
        raise InputError("no_data says yes, but the data have this outcome.")
    if key in claimed:
        raise InputError(
            f"it would have the same studies as '{shortened(claimed[key])}'. Give the data a "
            "column called outcome, or name that column with outcome_column= or --outcome-column. "
            "For an outcome that no study has, put yes in a column no_data."
        )
    claimed[key] = name


@contextmanager
def _at(row: PlanRow) -> Iterator[None]:
    """Put a row's place before an error's message. A question is about the whole file."""
    try:
        yield
    except InputError as error:
        if not isinstance(error, QuestionError):
            error.args = (f"{row.place}: {error.args[0]}",)
        raise
