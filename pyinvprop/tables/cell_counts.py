"""Turn the count columns of a body into numbers, and collect everything wrong with them."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from pyinvprop.core.counts import count_faults, faults, total_from_non_events
from pyinvprop.core.types import Array, Floats, Mask
from pyinvprop.core.wording import shortened
from pyinvprop.tables.body import Body
from pyinvprop.tables.header import Header
from pyinvprop.tables.numbers import (
    Reading,
    decimal_mark,
    fraction_problem,
    read_count,
    split_fraction,
)
from pyinvprop.tables.sheet import Cell, text_of
from pyinvprop.tables.vocabulary import Slot

Problem = tuple[int, str]  # the row's index in the body, and what is wrong there


@dataclass(frozen=True)
class CellCounts:
    """The counts of every row, valid or not."""

    table: Floats  # x1, n1, x2, n2 in columns; NaN where missing or unreadable
    has_numbers: Mask  # at least two
    problems: list[Problem]


def read_counts(
    body: Body, header: Header, separator: str | None, decimal: str | None
) -> CellCounts:
    """Read and check the counts of each row."""
    cells: dict[Slot, Array] = {}
    source: dict[Slot, int] = {}
    problems: list[Problem] = []

    def report(where: Mask, slot: Slot, rule: str | Array) -> None:
        column = source[slot]
        for row in np.flatnonzero(where):
            problems.append(
                (
                    int(row),
                    f"column '{shortened(header.name(column))}' "
                    f"{rule if isinstance(rule, str) else rule[row]}; "
                    f"got '{shortened(text_of(body.cells[row, column]))}'",
                )
            )

    # Fractions go last, so that they give the total even beside a column of totals.
    for (arm, role), column in sorted(header.columns.items(), key=lambda item: "/" in item[0][1]):
        if role == "events/total":
            source[arm, "events"] = source[arm, "total"] = column
            cells[arm, "events"], cells[arm, "total"], rules = _split(body.cells[:, column])
            report(rules != "", (arm, "events"), rules)
        else:
            source[arm, role], cells[arm, role] = column, body.cells[:, column]

    marks = {} if decimal else decimal_mark(_marked_pairs(cells), separator)
    values: dict[Slot, Floats] = {}
    for slot, column_cells in cells.items():
        readings = {c: read_count(c, decimal or marks.get(str(c))) for c in set(column_cells)}
        values[slot] = np.array([readings[cell].value for cell in column_cells], dtype=np.float64)
        if any(reading.problem for reading in readings.values()):
            rules = np.array([readings.get(c, Reading()).problem for c in column_cells], object)
            report(rules != "", slot, rules)
    has_numbers = np.sum([~np.isnan(column) for column in values.values()], axis=0) > 1

    for arm in (1, 2):
        events = values[arm, "events"]
        if (arm, "non-events") in values:
            for fault in count_faults(values[arm, "non-events"], "non-events", least=0):
                report(fault.where, (arm, "non-events"), fault.rule)
            total = total_from_non_events(events, values[arm, "non-events"])
            source.setdefault((arm, "total"), source[arm, "non-events"])
            stated = values.setdefault((arm, "total"), total)
            report(np.abs(stated - total) > 0, (arm, "total"), "must equal events plus non-events")
            values[arm, "total"] = np.where(np.isnan(stated), total, stated)
        for fault in faults({"events": events, "the arm's total": values[arm, "total"]}):
            if fault.argument == "events":
                report(fault.where, (arm, "events"), fault.rule)
            elif header.columns.get((arm, "total")) == source[arm, "total"]:
                report(fault.where, (arm, "total"), fault.rule)
            else:
                report(fault.where, (arm, "total"), f"gives a total that {fault.rule}")
    table = [values[arm, role] for arm in (1, 2) for role in ("events", "total")]
    return CellCounts(np.column_stack(table), has_numbers, problems)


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
        yield int(row), f"it has {body.lengths[row]} cells but the header has {width}: {advice}"


def _split(column: Array) -> tuple[Array, Array, Array]:
    """Return the events and totals of "events/total" cells, and each cell's problem if any."""
    parts = {}
    for cell in set(column):
        sides = split_fraction(cell)
        parts[cell] = (*sides, "") if sides else ("", "", fraction_problem(cell))
    events, totals, rules = np.array([parts[cell] for cell in column], object).reshape(-1, 3).T
    return events, totals, rules


def _marked_pairs(cells: dict[Slot, Array]) -> set[tuple[Cell, Cell]]:
    """Return each arm's distinct (events, total) cells, where a point or comma is in them."""
    pairs: set[tuple[Cell, Cell]] = set()
    for (arm, role), column in cells.items():
        marked = {c for c in set(column) if isinstance(c, str) and ("." in c or "," in c)}
        if marked:
            beside = cells[arm, "events"] if role == "total" else [""] * len(column)
            pairs.update(pair for pair in zip(beside, column, strict=True) if pair[1] in marked)
    return pairs
