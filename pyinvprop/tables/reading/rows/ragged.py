"""Catch rows of a text file in which a separator too many or too few has moved the counts."""

from collections.abc import Iterator

import numpy as np

from pyinvprop.tables.reading.header.layout import Header
from pyinvprop.tables.reading.rows.body import Body, Problem


def ragged_rows(body: Body, header: Header) -> Iterator[Problem]:
    """Yield the rows of a text file whose cells may have slipped into the wrong columns."""
    if not len(body.lengths):
        return
    named = max((i + 1 for i, name in enumerate(header.names) if name), default=0)
    usual = int(np.bincount(body.lengths).argmax())
    width = len(header.names) or usual
    filled = body.cells != ""
    # A stray separator pushes a row's last value past the header, or its blanks past the others'.
    spills = filled[:, width:].any(axis=1)
    if named and not filled[:, named:].all(axis=0).any():
        spills |= filled[:, named:].any(axis=1) & (body.lengths > usual)
    harmless = (body.lengths == usual) | (named - 1 in header.columns.values())
    too_long = spills | ((body.lengths > width) & ~harmless)
    # A row may stop short of columns that others leave blank too, but not of one they all fill.
    whole = body.lengths >= named
    always_filled = np.flatnonzero(filled[whole, :named].all(axis=0) & whole.any()).tolist()
    needed = max(*always_filled, *header.columns.values()) + 1
    too_short = (body.lengths < needed) & filled[:, list(header.columns.values())].any(axis=1)
    for row in np.flatnonzero(too_long | too_short):
        advice = (
            "put quotes around any label or number that contains the separator"
            if too_long[row]
            else "leave an empty cell for each missing value"
        )
        yield (
            int(row),
            f"it has {body.lengths[row]} cells but the header has {named or width}: {advice}",
        )
