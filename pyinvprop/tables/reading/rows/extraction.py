"""From a sheet with a known header to the table of its studies."""

import re
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd

from pyinvprop.core.errors import InputError
from pyinvprop.core.types import Array, Floats, Mask
from pyinvprop.core.wording import counted, listed, shortened
from pyinvprop.tables.frame import COUNT_COLUMNS, NOT_WHOLE, numbered_where_blank, with_notices
from pyinvprop.tables.reading.choices import Choices
from pyinvprop.tables.reading.header.layout import Header
from pyinvprop.tables.reading.rows.body import Body, Problem
from pyinvprop.tables.reading.rows.cell_counts import read_counts
from pyinvprop.tables.reading.rows.other_columns import label_column, other_columns, read_labels
from pyinvprop.tables.reading.rows.outcome_choice import choose_outcome
from pyinvprop.tables.reading.rows.outcomes import Selection, select_columns, select_rows
from pyinvprop.tables.reading.rows.pairing import Pairs, pair_arms
from pyinvprop.tables.reading.rows.ragged import ragged_rows
from pyinvprop.tables.reading.rows.remarks import (
    find_remarks,
    holds_whole_study,
    sections_as_outcomes,
)
from pyinvprop.tables.reading.rows.totals import find_totals
from pyinvprop.tables.reading.sheet import Sheet

_MOST_PROBLEMS_SHOWN = 1000
_UNCLEAR_TOTAL = (
    "it could be a study or a totals row. Delete it if it is a total; if it is a study, add its "
    "year to its label, or use detect_totals=False or --no-detect-totals"
)


class _Rows(NamedTuple):
    """The valid rows of one outcome."""

    body: Body
    label_at: int | None
    labels: Array
    table: Floats  # the events and the total of each of the header's arms
    notices: list[str]


def extract_studies(sheet: Sheet, header: Header, choices: Choices) -> pd.DataFrame:
    """Return the studies below `header`, or raise with every bad row."""
    header, wanted, outcome_notices = select_columns(header, choices.outcome)
    selection, slipped, wanted = _one_outcome(sheet, header, choices._replace(outcome=wanted))
    rows = _valid_rows(sheet, header, selection.body, slipped, choices._replace(outcome=wanted))
    pairs = pair_arms(rows.body, header, rows.labels, rows.table, choices)
    if header.layout.is_one_row_an_arm and choices.detect_totals:
        pairs = _without_totals(pairs, rows)

    treated, controls = (rows.body.at(side) for side in pairs.rows.T)
    subgroups = [selection.subgroups.get(number) or None for number in treated.numbers.tolist()]
    frame = _frame(rows.labels[pairs.rows[:, 0]], pairs.table, subgroups)
    used = {rows.label_at, *header.columns.values()}
    others = other_columns((treated, controls), header, used, set(frame.columns), sheet.separator)
    frame = pd.concat([frame, pd.DataFrame(others, index=frame.index)], axis=1)
    notices = [*sheet.notices, *pairs.notices, *outcome_notices, *selection.notices, *rows.notices]
    if repeated := frame["study"][frame["study"].duplicated()].unique().tolist():
        notices.append(f"Each row counts as a study, though labels repeat: {listed(repeated)}.")
    return with_notices(frame, notices)


def _one_outcome(
    sheet: Sheet, header: Header, choices: Choices
) -> tuple[Selection, dict[int, str], str | None]:
    """Return its rows, what is wrong with any whose cells slipped, and what is still wanted."""
    body, is_text = Body.below(header, sheet), sheet.separator is not None
    ragged = ragged_rows(body, header) if is_text else ()
    slipped = {int(body.numbers[row]): why for row, why in ragged}
    label_at = label_column(body, header, choices.study)
    selection = select_rows(body, header, label_at, is_text, choices.outcome)
    if selection is None:
        return Selection(body, [], {}), slipped, choices.outcome
    if slipped:
        # A study whose cells have slipped may only seem to belong to another outcome.
        doubtful = np.isin(body.numbers, np.setdiff1d(list(slipped), selection.body.numbers))
        rows = np.flatnonzero(doubtful & body.has_digits(header)).tolist()
        problems = [(row, slipped[body.numbers[row]]) for row in rows]
        _refuse(problems, body, np.full(doubtful.size, ""))
    return selection, slipped, None


def _valid_rows(
    sheet: Sheet, header: Header, body: Body, slipped: dict[int, str], choices: Choices
) -> _Rows:
    """Read the counts, and leave out headings, notes and totals."""
    label_at = label_column(body, header, choices.study)
    if label_at is not None:
        body.required_texts(label_at)
    labels = read_labels(body, header, label_at, sheet.separator is not None)
    counts = read_counts(body, header, sheet.separator, choices.decimal)
    remarks = find_remarks(body, header, labels, counts.has_numbers)
    notices = body.left_out(remarks, "heading or note", "headings or notes")
    keep = ~remarks

    problems = list(counts.problems)
    if choices.detect_totals:
        totals, unclear = _totals(body, labels, counts.table, keep)
        if header.layout.is_one_row_an_arm:  # the totals of each arm wait until they are paired
            has_no_arm = body.texts(header.layout.treatments[1]) == ""
            totals, unclear = totals & has_no_arm, unclear & has_no_arm
        notices += body.left_out(totals, "totals row")
        problems += [(int(row), _UNCLEAR_TOTAL) for row in np.flatnonzero(unclear)]
        keep &= ~totals
    if sections := sections_as_outcomes(body, header, np.where(keep, labels, ""), remarks):
        chosen, notice = choose_outcome(sections, choices.outcome)
        keep, notices = keep & chosen, notices + notice
    elif choices.outcome is not None:
        raise InputError(
            f"the outcome '{choices.outcome}' was asked for, but no column names outcomes."
        )

    # What else is wrong with a slipped row is only a symptom.
    is_slipped = np.isin(body.numbers, list(slipped))
    problems = [(row, why) for row, why in problems if keep[row] and not is_slipped[row]]
    problems += [
        (row, slipped[body.numbers[row]]) for row in np.flatnonzero(keep & is_slipped).tolist()
    ]
    problems += [
        (row, "its counts are all in one cell: check its separators and quotation marks")
        for row in np.flatnonzero(np.isnan(counts.table).all(axis=1)).tolist()
        if holds_whole_study(body, row)
    ]
    _refuse(problems, body, labels)
    if not keep.any():
        raise InputError(f"there is no study below the header in row {header.first_data_row}.")
    return _Rows(body.only(keep), label_at, labels[keep], counts.table[keep], notices)


def _without_totals(pairs: Pairs, rows: _Rows) -> Pairs:
    """With one row an arm, totals add up only once the arms are paired."""
    first = pairs.rows.min(axis=1)
    body, labels = rows.body.at(first), rows.labels[first]
    totals, unclear = find_totals(labels, pairs.table, np.arange(first.size) == first.size - 1)
    _refuse([(int(row), _UNCLEAR_TOTAL) for row in np.flatnonzero(unclear)], body, labels)
    notices = pairs.notices + body.left_out(totals, "totals row")
    return Pairs(pairs.rows[~totals], pairs.table[~totals], notices)


def _frame(labels: Array, table: Array, subgroups: list[str | None]) -> pd.DataFrame:
    frame = pd.DataFrame(table, columns=COUNT_COLUMNS).astype("Int64")
    frame.insert(0, "study", numbered_where_blank(labels))
    return frame.assign(subgroup=pd.Series(subgroups)) if any(subgroups) else frame


def _totals(body: Body, labels: Array, table: Array, candidates: Mask) -> tuple[Mask, Mask]:
    """Run `find_totals` on the rows that are not remarks."""
    rows = np.flatnonzero(candidates)
    labels = labels[rows]
    # "Total" may stand in a column other than the labels'.
    for index in np.flatnonzero(labels == ""):
        first = body.first_text(rows[index])
        labels[index] = first if first[0].isalpha() and "total" in first.casefold() else ""
    ends_block = np.append(np.diff(body.numbers[rows]) > 1, True)[: rows.size]
    totals, unclear = np.zeros((2, candidates.size), dtype=bool)
    totals[rows], unclear[rows] = find_totals(labels, table[rows], ends_block)
    return totals, unclear


def _refuse(problems: Iterable[Problem], body: Body, labels: Array) -> None:
    ordered = sorted(dict.fromkeys(problems), key=lambda problem: problem[0])
    if not ordered:
        return
    lines = []
    for row, problem in ordered[:_MOST_PROBLEMS_SHOWN]:
        study = f" ({shortened(labels[row])})" if labels[row] else ""
        lines.append(f"  row {body.numbers[row]}{study}: {problem}")
    if len(ordered) > _MOST_PROBLEMS_SHOWN:
        lines.append(f"  and {len(ordered) - _MOST_PROBLEMS_SHOWN:,} more problems")
    if any(re.search(r"whole number; got '\d+[.,]\d", line) for line in lines):
        lines.append(NOT_WHOLE)
    bad_rows = len({row for row, _ in ordered})
    raise InputError("\n".join([f"{counted(bad_rows, 'row')} cannot be used:", *lines]))
