"""Add together the arms of a study that has several against one control."""

from dataclasses import replace
from typing import Any

import numpy as np

from pyinvprop.core.arrays import Integers, positions_by_key
from pyinvprop.core.wording import as_caution, listed
from pyinvprop.meta.kinds import TWO_ARMS
from pyinvprop.meta.overlap import shared_arms
from pyinvprop.meta.studies import Studies
from pyinvprop.meta.table import Column, Table

_COLUMNS = dict(zip(("treated", "control"), TWO_ARMS.arms, strict=True))


def with_arms_added(table: Table, studies: Integers | None = None) -> Table:
    """Make one row of each set of rows that share an arm. `studies` marks those known to.

    The table has the columns that `read_studies` gives.
    """
    size = table.size
    if studies is not None:
        table = _merged(table, positions_by_key(studies.tolist()), "treated")
    table = _merged(table, _sharing(table, "control"), "treated")
    table = _merged(table, _sharing(table, "treated"), "control")
    if table.size < size:
        return table
    notice = "No arms were added together, as no study was found to have several."
    return replace(table, notices=[*table.notices, as_caution(notice)])


def _sharing(table: Table, side: str) -> list[list[int]]:
    counts = (table.column(name).cells for name in TWO_ARMS.counts)
    found = shared_arms(Studies.of(*counts, labels=table.column("study").cells), side)
    return [shared.rows for shared in found if not shared.may_be_chance]


def _merged(table: Table, groups: list[list[int]], side: str) -> Table:
    """Put each group in its first row, with the counts of one side added up."""
    if not (groups := [rows for rows in groups if len(rows) > 1]):
        return table
    labels = table.column("study").cells
    names = [_joined(labels[rows].tolist()) for rows in groups]
    notice = as_caution(f"Added together the {side} arms of: {listed(names, 500)}.")
    columns = [_merged_column(c, groups, c.name in _COLUMNS[side]) for c in table.columns]
    return replace(
        table.holding(columns), notices=[*table.notices, notice], index=None, index_labels=None
    )


def _merged_column(column: Column, groups: list[list[int]], is_summed: bool) -> Column:
    values = column.values()
    for rows in groups:
        part = [values[row] for row in rows]
        values[rows[0]] = column.cells[rows].sum() if is_summed else _joined(part)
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
