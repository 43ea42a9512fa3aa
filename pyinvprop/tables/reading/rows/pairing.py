"""From the arms in a table's rows to one treated arm and one control for each study."""

from collections.abc import Hashable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from pyinvprop.core.errors import InputError
from pyinvprop.core.grouping import positions_by_key
from pyinvprop.core.types import Array, Floats, Integers
from pyinvprop.core.wording import counted, listed
from pyinvprop.tables.reading.choices import Choices
from pyinvprop.tables.reading.header.layout import ARM_NAMES, Header
from pyinvprop.tables.reading.header.vocabulary import is_plainly_control, squashed
from pyinvprop.tables.reading.numbers import MISSING_MARKS
from pyinvprop.tables.reading.rows.body import Body
from pyinvprop.tables.reading.rows.treatments import Treatments, key_of

_IS_CONTROL = {
    **dict.fromkeys(("1", "yes", "y", "true"), "control"),
    **dict.fromkeys(("0", "no", "n", "false"), "treated"),
}


class Pairs(NamedTuple):
    """The studies, each with two arms."""

    rows: Integers  # in the body: the treated arm's, and the control's
    table: Floats  # x1, n1, x2, n2
    notices: list[str]


class _Arm(NamedTuple):
    row: int
    number: int  # in the header, from 1
    treatment: str


def pair_arms(body: Body, header: Header, labels: Array, table: Floats, choices: Choices) -> Pairs:
    """Return the studies. `table` has the events and the total of each of the header's arms."""
    layout = header.layout
    if layout.treated_is_first and not choices.arms:
        _require_no_contradiction(body, header, labels, choices)
        rows = np.arange(len(table))
        return Pairs(np.column_stack([rows, rows]), table, [_took(header)])

    names = _treatment_names(body, header, choices)
    treatments = Treatments(names.ravel(), choices)
    notices: list[str] = []
    studies = (
        _arms_by_label(body, header, labels, names[:, 0], notices)
        if layout.is_one_row_an_arm
        else _arms_by_row(names, table)
    )
    kept, left_out = [], []
    for row, arms in studies:
        label = labels[row] or f"row {body.numbers[row]}"
        if picked := treatments.pick(label, [arm.treatment for arm in arms]):
            kept.append((row, [None if at is None else arms[at] for at in picked]))
        else:
            left_out.append(label)
    if not kept:
        treatments.ask("no study has both of those arms")
    notices.insert(0, _took_by_name(header, [pair for _, pair in kept]))
    if lone := [labels[row] for row, pair in kept if None in pair and layout.is_one_row_an_arm]:
        notices.append(f"Found only one arm of these, so check their labels: {listed(lone)}.")
    if left_out:
        number = counted(len(left_out), "study", "studies")
        notices.append(f"Left out {number} without both of those arms: {listed(left_out)}.")

    by_arm = table.reshape(len(table), -1, 2)
    counts = [
        [by_arm[arm.row, arm.number - 1] if arm else [np.nan] * 2 for arm in pair]
        for _, pair in kept
    ]
    rows = np.array([[arm.row if arm else row for arm in pair] for row, pair in kept])
    return Pairs(rows, np.reshape(counts, (-1, 4)), notices)


def _cell_names(body: Body, column: int) -> Array:
    texts = body.required_texts(column)
    return np.array(["" if t.casefold() in MISSING_MARKS else t for t in texts], dtype=object)


def _treatment_names(body: Body, header: Header, choices: Choices) -> Array:
    """Return what each arm of each row is called: by its cell, or else by the header."""
    layout = header.layout
    by_header = np.tile(np.array(layout.arms, dtype=object), (len(body.cells), 1))
    by_cells = by_header.copy()
    for arm, column in layout.treatments.items():
        by_cells[:, arm - 1] = _cell_names(body, column)
    if layout.is_one_row_an_arm and is_plainly_control(header.name(layout.treatments[1])):
        # Under "placebo", it is a 1 or a yes that marks the control.
        by_cells[:, 0] = [_IS_CONTROL.get(key_of(name), name) for name in by_cells[:, 0]]
    wanted = set(map(squashed, choices.arms))
    in_cells, in_header = (wanted <= set(map(squashed, set(n.flat))) for n in (by_cells, by_header))
    return by_header if in_header and not in_cells else by_cells


def _require_no_contradiction(body: Body, header: Header, labels: Array, choices: Choices) -> None:
    """Refuse a treated arm that its own cell calls the control."""
    if 1 not in header.layout.treatments:
        return
    names = _treatment_names(body, header, choices)
    has_both = 2 in header.layout.treatments
    controls = {name for name in set(names.flat) if is_plainly_control(name)}
    for row, (treated, control) in enumerate(names):
        if treated in controls and not (has_both and control in controls):
            raise InputError(
                f"in row {body.numbers[row]} ({labels[row]}), the arm that the header makes the "
                f"treated one is '{treated}'. Choose the arms by name with treated= and control= "
                "(--treated, --control). If the header is right, name all four counts with "
                "--ai, --n1i, --ci and --n2i."
            )


def _arms_by_row(names: Array, table: Floats) -> Iterator[tuple[int, list[_Arm]]]:
    has_counts = (table[:, ::2] > 0) | (table[:, 1::2] > 0)
    for row, found in enumerate(has_counts):
        yield row, [_Arm(row, at + 1, names[row, at]) for at in np.flatnonzero(found).tolist()]


def _arms_by_label(
    body: Body, header: Header, labels: Array, names: Array, notices: list[str]
) -> Iterator[tuple[int, list[_Arm]]]:
    for number in body.numbers[(labels == "") | (names == "")][:1]:
        raise InputError(
            f"row {number} needs both its study and its arm: each row is one arm here."
        )
    keys: Sequence[Hashable] = list(map(key_of, labels))
    if _has_an_arm_twice(keys, names):
        # A year, a stratum or a time may tell one label's comparisons apart.
        used = {*header.columns.values(), *header.layout.treatments.values()}
        for column in sorted(set(range(body.cells.shape[1])) - used):
            finer = list(zip(keys, body.texts(column), strict=True))
            if not _has_an_arm_twice(finer, names) and _splits_into_comparisons(finer, keys):
                notices.append(f"Told a study's comparisons apart by '{header.name(column)}'.")
                keys = finer
                break
    for rows in positions_by_key(keys):
        yield rows[0], [_Arm(row, 1, names[row]) for row in rows]


def _has_an_arm_twice(keys: Sequence[Hashable], names: Array) -> bool:
    return len(set(zip(keys, map(key_of, names), strict=True))) < len(names)


def _splits_into_comparisons(finer: Sequence[Hashable], coarser: Sequence[Hashable]) -> bool:
    """Say whether the finer keys part no arm from all its partners."""
    lone = [sum(len(rows) == 1 for rows in positions_by_key(keys)) for keys in (finer, coarser)]
    return lone[0] == lone[1]


def _took(header: Header) -> str:
    took = "; ".join(f"{title}: {header.describe(arm)}" for arm, title in ARM_NAMES.items())
    if header.layout.arms != ("1", "2"):
        return f"Took {took}."
    return (
        f"Took {took}. The header only numbers the arms: if arm 1 is the control, use "
        "treated=2 and control=1, or --treated 2 --control 1."
    )


def _took_by_name(header: Header, pairs: list[list[_Arm | None]]) -> str:
    sides = []
    for title, side in zip(ARM_NAMES.values(), zip(*pairs, strict=True), strict=True):
        arms = [arm for arm in side if arm]
        names = {key_of(arm.treatment): f"'{arm.treatment}'" for arm in arms}
        numbers = {arm.number for arm in arms}
        source = f", with {header.describe(numbers.pop())}" if len(numbers) == 1 else ""
        sides.append(f"{title}: {listed(list(names.values()))}{source}")
    return f"Took {'; '.join(sides)}."
