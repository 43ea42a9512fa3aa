"""Add together the arms of a study that has several against one control."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import pandas as pd

from pyinvprop.core.arrays import Integers, positions_by_key
from pyinvprop.core.wording import listed
from pyinvprop.io.frames import notices_of, warnings_of, with_notices
from pyinvprop.io.intake import COUNT_COLUMNS
from pyinvprop.meta.overlap import shared_arms
from pyinvprop.meta.studies import StudyCounts

_COLUMNS = {"treated": COUNT_COLUMNS[:2], "control": COUNT_COLUMNS[2:]}


def with_arms_added(frame: pd.DataFrame, studies: Integers | None = None) -> pd.DataFrame:
    """Make one row of each set of rows that share an arm. `studies` marks those known to.

    The table has the columns that `read_studies` gives.
    """
    notices, warnings = list[str](notices_of(frame)), warnings_of(frame)
    steps: list[tuple[str, Callable[[pd.DataFrame], Iterable[list[int]]]]] = [
        ("treated", lambda _: positions_by_key([] if studies is None else studies.tolist())),
        ("treated", lambda table: _sharing(table, "control")),
        ("control", lambda table: _sharing(table, "treated")),
    ]
    size = len(frame)
    for side, find in steps:
        if groups := [rows for rows in find(frame) if len(rows) > 1]:
            names = [_joined(frame["study"].iloc[rows]) for rows in groups]
            notices.append(f"Added together the {side} arms of: {listed(names, 500)}.")
            frame = _merged(frame, groups, _COLUMNS[side])
    if len(frame) == size:
        notices.append("No arms were added together, as no study was found to have several.")
    return with_notices(frame, notices, warnings)


def _sharing(frame: pd.DataFrame, side: str) -> list[list[int]]:
    counts = StudyCounts(*frame[COUNT_COLUMNS].to_numpy(np.float64, na_value=np.nan).T)
    found = shared_arms(counts, frame["study"].to_numpy(object), side)
    return [shared.rows for shared in found if not shared.may_be_chance]


def _merged(frame: pd.DataFrame, groups: list[list[int]], summed: list[str]) -> pd.DataFrame:
    later = [row for rows in groups for row in rows[1:]]
    columns = {}
    for name, column in frame.items():
        cells = column.astype(object).to_numpy(copy=True)
        for rows in groups:
            part = column.iloc[rows]
            cells[rows[0]] = part.sum(skipna=False) if name in summed else _joined(part)
        merged = pd.Series(np.delete(cells, later))
        is_text = any(isinstance(cell, str) for cell in merged)
        columns[name] = merged.map(str, "ignore") if is_text else merged.astype(column.dtype)
    return pd.DataFrame(columns).infer_objects()


def _joined(cells: "pd.Series[Any]") -> Any:
    distinct = cells.dropna().unique().tolist()
    return " + ".join(map(str, distinct)) if distinct[1:] else (distinct or [None])[0]
