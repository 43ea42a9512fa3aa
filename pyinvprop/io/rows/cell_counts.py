"""Turn the count columns of a body into numbers, and collect everything wrong with them."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import chain

import numpy as np

from pyinvprop.core.arrays import Array, Floats, Mask
from pyinvprop.core.counts import (
    WHOLE_NUMBER,
    count_faults,
    total_from_non_events,
    without_rounding_error,
)
from pyinvprop.core.errors import InputError
from pyinvprop.core.wording import Wording, as_caution, shortened
from pyinvprop.io.header import units
from pyinvprop.io.header.layout import Header, Slots
from pyinvprop.io.questions import QuestionError
from pyinvprop.io.reading_options import Choices
from pyinvprop.io.rows.body import Body, Ledger, Problem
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
from pyinvprop.meta.kinds import TIME, Slot

_BAD_CELL = Wording("bad_cell", "{subject} {rule}; got '{got}'")
# These two have a remedy of their own.
UNCLEAR_MARK = Wording("unclear_mark", _BAD_CELL.statement)
FRACTIONAL_COUNT = Wording("fractional_count", _BAD_CELL.statement)


@dataclass(frozen=True)
class CellCounts:
    """The counts of every row, valid or not."""

    table: Floats  # each arm's events and size; NaN where there is none
    has_numbers: Mask  # at least two
    problems: list[Problem]


def read_counts(body: Body, header: Header, choices: Choices, ledger: Ledger) -> CellCounts:
    """Read and check the counts of each row. A table of published effects has none."""
    kind, arms = header.layout.kind, range(1, len(header.layout.arms) + 1)
    if not kind.arms:
        none = np.full((len(body.cells), 4), np.nan)
        return CellCounts(none, body.has_digits(header.figures), [])
    reader = CellReader(body, header, header.columns, choices.decimal)
    cells: dict[Slot, Array] = {}
    # Fractions go last, so that they give the total even beside a column of totals.
    for (arm, role), column in sorted(header.columns.items(), key=lambda item: "/" in item[0][1]):
        if role == "events/total":
            cells[arm, "events"], cells[arm, "total"], rules = _split(body.cells[:, column])
            reader.add(rules != "", (arm, role), rules)
        else:
            cells[arm, role] = body.cells[:, column]

    # Under "Deaths (%)", cells such as "12 (5.2%)" and "12/230" show that they are counts.
    names = {
        slot: header.name(at)
        for slot, at in header.columns.items()
        if "/" not in slot[1] and not any("(" in str(cell) for cell in cells[slot][:50])
    }
    for (arm, role), at in header.columns.items():
        if "/" in role and units.years_in(size := header.name(at).partition("/")[2]):
            names[arm, "total"] = size
    ledger.tell(said := units.Units().of_counts(names, kind))
    times = [slot for slot in cells if kind.size == TIME and slot[1] == "total"]
    values = reader.numbers(cells, [*times, *said.factors])
    for slot in times:
        values[slot] = _time_at_risk(values[slot], slot[0], reader, choices, ledger)
    for slot, factor in said.factors.items():
        values[slot] = units.times(values[slot], factor)
    has_numbers = np.sum([~np.isnan(column) for column in values.values()], axis=0) > 1
    table = [count for arm in arms for count in _checked_arm(arm, values, reader)]
    return CellCounts(np.column_stack(table), has_numbers, reader.problems)


def _time_at_risk(
    time: Floats, arm: int, reader: "CellReader", choices: Choices, ledger: Ledger
) -> Floats:
    """Return everybody's time in one unit, from what may be each person's in the row's own."""
    body, header, is_timed = reader.body, reader.header, ~np.isnan(time)
    for at in (at for at, name in enumerate(header.names) if "unit" in name.casefold()):
        if (years := units.years_by_row(body.texts(at)[is_timed])) is not None:
            ledger.notices.append(f"Put each time in years, by the column '{header.name(at)}'.")
            time[is_timed] = units.times(time[is_timed], years)
    if (arm, "total") not in header.columns:  # it shares its cell with the events
        return time
    name = shortened(header.name(header.columns[arm, "total"]))
    is_each = choices.follow_up == "each" if choices.follow_up else units.is_one_persons(name, time)
    if is_each is None:
        cause = f"the column '{name}' could be each person's time, or all of theirs added up."
        answers = {"each person's": {"follow_up": "each"}, "the total": {"follow_up": "total"}}
        raise QuestionError(cause, "Which is it?", answers)
    if not is_each:
        return time
    if (column := header.layout.people.get(header.columns.get((arm, "events"), -1))) is None:
        raise InputError(f"the column '{name}' {units.NOT_EVERYBODYS}")
    ledger.notices.append(
        f"Worked out the time at risk as '{name}' times '{shortened(header.name(column))}'. That "
        "is exact for a mean follow-up, and only rough for a median or a planned one."
    )
    of_people = replace(reader, columns={(arm, "total"): column})
    (people,) = of_people.numbers({(arm, "total"): body.cells[:, column]}, []).values()
    return units.times(time, people)


@dataclass
class CellReader:
    """Reads some columns, and words each problem by the column and the cell that the user sees."""

    body: Body
    header: Header
    columns: Slots
    decimal: str | None
    problems: list[Problem] = field(default_factory=list)

    def numbers(self, cells: dict[Slot, Array], amounts: list[Slot]) -> dict[Slot, Floats]:
        """Return the cells' numbers. The `amounts` need not be whole."""
        decimal, separator = self.decimal, self.body.separator
        marks = {} if decimal or amounts else decimal_mark(_marked_pairs(cells), separator)
        if amounts and not decimal:
            decimal = mark_of_amounts(chain(*map(cells.__getitem__, amounts)), separator)
        values: dict[Slot, Floats] = {}
        for slot, entries in cells.items():
            read = read_amount if slot in amounts else read_count
            readings = {cell: read(cell, decimal or marks.get(str(cell))) for cell in set(entries)}
            numbers = np.array([readings[cell].value for cell in entries], dtype=np.float64)
            values[slot] = numbers if slot in amounts else without_rounding_error(numbers)
            if any(reading.problem for reading in readings.values()):
                rules = np.array([readings[cell].problem for cell in entries], dtype=object)
                self.add(rules != "", slot, rules)
        return values

    def add(self, where: Mask, slot: Slot, rules: str | Array) -> None:
        """Note that some rows break a rule."""
        arm, columns = slot[0], self.columns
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


def _checked_arm(arm: int, values: dict[Slot, Floats], report: CellReader) -> tuple[Floats, Floats]:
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
            has_events = role == "total" and (arm, "events") in cells
            beside = cells[arm, "events"] if has_events else [""] * len(column)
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
