"""From a sheet with a known header to the table of its studies."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from pyinvprop.core.errors import InputError
from pyinvprop.core.types import Array, Mask
from pyinvprop.core.wording import counted, listed, shortened
from pyinvprop.tables.frame import COUNT_COLUMNS, numbered_where_blank, with_notices
from pyinvprop.tables.reading.header.search import Header
from pyinvprop.tables.reading.rows.body import Body, Problem
from pyinvprop.tables.reading.rows.cell_counts import read_counts
from pyinvprop.tables.reading.rows.other_columns import label_column, other_columns, read_labels
from pyinvprop.tables.reading.rows.outcomes import Selection, choose_outcome, select_outcome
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


def extract_studies(
    sheet: Sheet,
    header: Header,
    study: str | None,
    outcome: str | None,
    decimal: str | None,
    detect_totals: bool,
) -> pd.DataFrame:
    """Return the studies below `header`, or raise with every bad row."""
    body = Body.below(header, sheet)
    is_text = sheet.separator is not None
    slipped = (
        {int(body.numbers[row]): why for row, why in ragged_rows(body, header)} if is_text else {}
    )
    selection = select_outcome(body, header, outcome)
    if selection and slipped:
        # A study whose cells have slipped may only seem to belong to another outcome.
        doubtful = np.isin(body.numbers, np.setdiff1d(list(slipped), selection.body.numbers))
        rows = np.flatnonzero(doubtful & body.has_digits(header)).tolist()
        _refuse(
            [(row, slipped[body.numbers[row]]) for row in rows], body, np.full(doubtful.size, "")
        )
    body, notices, subgroups = selection or Selection(body, [], {})
    notices = [*sheet.notices, header.describe(), *notices]

    label_at = label_column(body, header, study)
    labels = read_labels(body, label_at, is_text)
    counts = read_counts(body, header, sheet.separator, decimal)
    remarks = find_remarks(body, header, labels, counts.has_numbers)
    notices += body.left_out(remarks, "heading or note", "headings or notes")
    keep = ~remarks

    problems = list(counts.problems)
    if detect_totals:
        totals, unclear = _totals(body, labels, counts.table, keep)
        notices += body.left_out(totals, "totals row")
        problems += [(int(row), _UNCLEAR_TOTAL) for row in np.flatnonzero(unclear)]
        keep &= ~totals
    if sections := sections_as_outcomes(body, header, np.where(keep, labels, ""), remarks):
        chosen, notice = choose_outcome(sections, None if selection else outcome)
        keep, notices = keep & chosen, notices + notice
    elif outcome is not None and not selection:
        raise InputError(f"the outcome '{outcome}' was asked for, but no column names outcomes.")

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

    body = body.only(keep)
    frame = _frame(
        labels[keep], counts.table[keep], [subgroups.get(n) or None for n in body.numbers.tolist()]
    )
    used = {label_at, *header.columns.values()}
    others = other_columns(body, header, used, set(frame.columns), sheet.separator)
    frame = pd.concat([frame, pd.DataFrame(others, index=frame.index)], axis=1)
    if repeated := frame["study"][frame["study"].duplicated()].unique().tolist():
        notices.append(f"Each row counts as a study, though labels repeat: {listed(repeated)}.")
    return with_notices(frame, notices)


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
    bad_rows = len({row for row, _ in ordered})
    raise InputError("\n".join([f"{counted(bad_rows, 'row')} cannot be used:", *lines]))
