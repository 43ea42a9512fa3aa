"""Add a study's several treated arms together, or its several controls."""

import re
from dataclasses import replace
from typing import Any

import numpy as np

from pyinvprop.core.arrays import (
    Integers,
    positions_by_key,
)
from pyinvprop.core.wording import as_caution, listed, shortened
from pyinvprop.meta import cautions
from pyinvprop.meta.kinds import DataKind
from pyinvprop.meta.overlap import shared_arms
from pyinvprop.meta.studies import Studies
from pyinvprop.meta.table import Column, Table

# The first is no arm's own name. The second may be, as in "Total knee replacement".
_IS_ALL = re.compile(
    r"(?i)\b(all|any|both)\b.{0,20}\b(dose|arm|group)s?\b|^(total|pooled|overall)$"
)
_MAY_BE_ALL = re.compile(r"(?i)\b(all|any|both|combined|sum|totals?|pooled|overall)\b")


def with_arms_added(table: Table, kind: DataKind, studies: Integers | None = None) -> Table:
    """Make one row of each set of rows that share an arm. `studies` marks those known to.

    The table has the columns that `read_studies` gives.
    """
    size = table.size
    if studies is not None:
        table = _merged(table, kind, positions_by_key(studies.tolist()), "treated")
    table = _merged(table, kind, _sharing(table, kind, "control"), "treated")
    table = _merged(table, kind, _sharing(table, kind, "treated"), "control")
    if table.size < size:
        return table
    notice = "No treated arms were added together, as no study was found to have several."
    return replace(table, notices=[*table.notices, as_caution(notice)])


def _sharing(table: Table, kind: DataKind, side: str) -> list[list[int]]:
    counts = (table.column(name).cells for name in kind.counts)
    found = shared_arms(Studies.of(*counts, kind=kind, labels=table.column("study").cells), side)
    return [shared.rows for shared in found if not shared.may_be_chance]


def _merged(table: Table, kind: DataKind, groups: list[list[int]], side: str) -> Table:
    """Put each group in its first row, with the counts of one side added up."""
    if not (groups := [rows for rows in groups if len(rows) > 1]):
        return table
    labels, summed = table.column("study").cells, kind.arms[side == "control"]
    names = [_joined(labels[rows].tolist()) for rows in groups]
    notices, warnings = [f"Added together the {side} arms of: {listed(names, 500)}."], []
    sums = []
    for rows, name in zip(groups, names, strict=True):
        at, is_sure = _sum_among(table.only(np.array(rows)), summed, kind)
        if at is not None:
            sums.append(rows[at])
            arm = kind.size.printed(*(table.column(count).cells[rows[at]] for count in summed))
            said = f"the arm of {arm} in '{shortened(name)}', as it seems to be the others together"
            if is_sure:
                notices.append(f"Left out {said}.")
            else:
                warnings.append(
                    cautions.DOUBTFUL_ROWS(rows=f"{said}. If not, add its counts by hand")
                )
    columns = [_merged_column(c, groups, c.name in summed, sums) for c in table.columns]
    return replace(
        table.holding(columns),
        notices=[*table.notices, *map(as_caution, notices)],
        warnings=[*table.warnings, *warnings],
        index=None,
        index_labels=None,
    )


def _sum_among(arms: Table, counts: tuple[str, str], kind: DataKind) -> tuple[int | None, bool]:
    """Return the row, such as "All doses", that holds the others, and whether that is certain."""
    events, size = (arms.column(name).numbers() for name in counts)
    at = int(np.nan_to_num(size).argmax())
    columns = (column.texts() for column in arms.columns if column.cells.dtype.kind == "O")
    names = [texts[at] for texts in columns if list(texts).count(texts[at]) == 1]
    parts = np.delete(size, at)
    adds_up = parts.size > 1 and 2 * events[at] == events.sum()
    adds_up = adds_up and abs(size[at] - parts.sum()) <= kind.size.slack(size[at])
    if adds_up and any(map(_MAY_BE_ALL.search, names)):
        return at, True
    # With no events, arms of 50, 50 and 100 add up by design.
    is_unusual = adds_up and (events[at] > 0 or np.ptp(parts) > 0)
    return at if is_unusual or any(map(_IS_ALL.search, names)) else None, False


def _merged_column(
    column: Column, groups: list[list[int]], is_summed: bool, sums: list[int]
) -> Column:
    values = column.values()
    for rows in groups:
        parts = [row for row in rows if row not in sums]
        values[rows[0]] = (
            column.cells[parts].sum() if is_summed else _joined([values[row] for row in parts])
        )
    later = {row for rows in groups for row in rows[1:]}
    kept = [value for row, value in enumerate(values) if row not in later]
    if any(isinstance(value, str) for value in kept):
        return Column.of(column.name, [None if value is None else str(value) for value in kept])
    if column.cells.dtype.kind == "O":
        return Column.of(column.name, kept)
    return Column(column.name, np.array(kept, column.cells.dtype), column.is_whole)


def _joined(values: list[Any]) -> Any:
    distinct = [value for value in dict.fromkeys(values) if value is not None]
    return " + ".join(map(str, distinct)) if len(distinct) > 1 else next(iter(distinct), None)
