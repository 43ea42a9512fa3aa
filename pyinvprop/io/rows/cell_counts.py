"""Turn the count columns of a body into numbers, and collect everything wrong with them."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import chain
from typing import cast

import numpy as np

from pyinvprop.core.arrays import Array, Floats, Mask
from pyinvprop.core.counts import (
    WHOLE_NUMBER,
    count_faults,
    total_from_non_events,
    without_rounding_error,
)
from pyinvprop.core.wording import Wording, as_caution, shortened
from pyinvprop.io.header.layout import Header, Role, Slot
from pyinvprop.io.rows.body import Body, Problem
from pyinvprop.io.sheet import (
    TWO_WAYS,
    Cell,
    decimal_mark,
    fraction_problem,
    mark_of_amounts,
    read_amount,
    read_count,
    split_fraction,
    text_of,
)
from pyinvprop.meta.kinds import TIME
from pyinvprop.meta.measures import MEASURES
from pyinvprop.meta.published import effect_faults

_BAD_CELL = Wording("bad_cell", "{subject} {rule}; got '{got}'")
# These two have a remedy of their own.
UNCLEAR_MARK = Wording("unclear_mark", _BAD_CELL.statement)
FRACTIONAL_COUNT = Wording("fractional_count", _BAD_CELL.statement)


@dataclass(frozen=True)
class CellCounts:
    """The counts of every row, valid or not."""

    table: Floats  # each arm's events and total, or an effect's figures; NaN where there is none
    has_numbers: Mask  # at least two
    problems: list[Problem]


def read_counts(
    body: Body, header: Header, separator: str | None, decimal: str | None
) -> CellCounts:
    """Read and check the counts of each row."""
    report = _Report(body, header)
    cells: dict[Slot, Array] = {}
    # Fractions go last, so that they give the total even beside a column of totals.
    for (arm, role), column in sorted(header.columns.items(), key=lambda item: "/" in item[0][1]):
        if role == "events/total":
            cells[arm, "events"], cells[arm, "total"], rules = _split(body.cells[:, column])
            report.add(rules != "", (arm, role), rules)
        else:
            cells[arm, role] = body.cells[:, column]

    kind = header.layout.kind
    amounts = [slot for slot in cells if not slot[0] or (kind.size == TIME and slot[1] == "total")]
    marks = {} if decimal or amounts else decimal_mark(_marked_pairs(cells), separator)
    decimal = decimal or (
        mark_of_amounts(chain(*map(cells.__getitem__, amounts)), separator) if amounts else None
    )
    values: dict[Slot, Floats] = {}
    for slot, entries in cells.items():
        read = read_amount if slot in amounts else read_count
        readings = {cell: read(cell, decimal or marks.get(str(cell))) for cell in set(entries)}
        numbers = np.array([readings[cell].value for cell in entries], dtype=np.float64)
        values[slot] = without_rounding_error(numbers)
        if any(reading.problem for reading in readings.values()):
            rules = np.array([readings[cell].problem for cell in entries], dtype=object)
            report.add(rules != "", slot, rules)

    has_numbers = np.sum([~np.isnan(column) for column in values.values()], axis=0) > 1
    arms = range(1, len(header.layout.arms) + 1)
    table = [count for arm in arms for count in _checked_arm(arm, values, report)]
    if effects := {str(role): column for (arm, role), column in values.items() if not arm}:
        table = list(effects.values())
        for fault in effect_faults(effects, MEASURES[header.layout.measures[-1]]):
            report.add(fault.where, (0, cast("Role", fault.argument)), fault.rule)
    return CellCounts(np.column_stack(table), has_numbers, report.problems)


@dataclass
class _Report:
    """Words each problem by the column and the cell that the user sees."""

    body: Body
    header: Header
    problems: list[Problem] = field(default_factory=list)

    def add(self, where: Mask, slot: Slot, rules: str | Array) -> None:
        arm, columns = slot[0], self.header.columns
        # A total may come from a fraction or from non-events, with no column of its own.
        sources: list[Slot] = [(arm, "events/total"), slot, (arm, "non-events")]
        source = next(candidate for candidate in sources if candidate in columns)
        subject = f"column '{shortened(self.header.name(columns[source]))}'"
        if slot[1] == "total" and source != slot:
            subject += " gives a total that"
        for row in np.flatnonzero(where).tolist():
            rule = rules if isinstance(rules, str) else rules[row]
            got = shortened(text_of(self.body.cells[row, columns[source]]))
            wording = _BAD_CELL
            if as_caution(rule).wording == TWO_WAYS:
                wording = UNCLEAR_MARK
            elif rule == WHOLE_NUMBER and re.match(r"\d+[.,]\d", got):
                wording = FRACTIONAL_COUNT
            self.problems.append((row, wording(subject=subject, rule=rule, got=got)))


def _checked_arm(arm: int, values: dict[Slot, Floats], report: _Report) -> tuple[Floats, Floats]:
    """Return an arm's events and total, and report where they break the core's rules."""
    events = values[arm, "events"]
    total = values.get((arm, "total"), np.full(events.shape, np.nan))
    if (non_events := values.get((arm, "non-events"))) is not None:
        for fault in count_faults(non_events, "non-events", least=0):
            report.add(fault.where, (arm, "non-events"), fault.rule)
        summed = total_from_non_events(events, non_events)
        report.add(
            (total < summed) | (total > summed), (arm, "total"), "must equal events plus non-events"
        )
        total = np.where(np.isnan(total), summed, total)
    for fault in report.header.layout.kind.size.faults(
        {"events": events, "the arm's total": total}
    ):
        report.add(
            fault.where, (arm, "events" if fault.argument == "events" else "total"), fault.rule
        )
    return events, total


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
