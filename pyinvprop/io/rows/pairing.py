"""From the arms in a table's rows to comparisons of a treated arm with its control."""

import re
from collections.abc import Callable, Hashable, Sequence
from functools import partial
from itertools import permutations
from typing import NamedTuple

import numpy as np

from pyinvprop.core.arrays import Array, Floats, Integers, Mask, positions_by_key
from pyinvprop.core.errors import InputError
from pyinvprop.core.wording import capitalised, listed
from pyinvprop.io.header.arms import VERSUS
from pyinvprop.io.header.kinds import kind_answers
from pyinvprop.io.header.layout import Header, references
from pyinvprop.io.header.vocabulary import EVENTS, NO_ARMS_NAME, is_plainly_control, squashed
from pyinvprop.io.questions import Answer, QuestionError
from pyinvprop.io.reading_options import Choices
from pyinvprop.io.rows.body import Body, Ledger
from pyinvprop.io.sheet import MISSING_MARKS, key_of
from pyinvprop.meta.cautions import ARMS_CHOSEN, ARMS_NUMBERED, ARMS_OUT_OF_ORDER, ARMS_TAKEN
from pyinvprop.meta.kinds import TIME

_UNCLEAR = "it is unclear which arm is the treated one and which the control."
# Where these are the only two names, the first is the control.
_CODED = (("false", "true"), ("no", "yes"), ("c", "t"), ("c", "e"), ("c", "i"))


class StudyArm(NamedTuple):
    """One arm of one study."""

    row: int
    number: int  # in the header, from 1
    name: str
    key: str


class Treatments:
    """The treatments of a whole table, and the user's choice among them.

    `by_header` are further answers to which arm is the control.
    """

    def __init__(
        self, studies: list[list[StudyArm]], choices: Choices, by_header: dict[str, Answer]
    ) -> None:
        self._compared = {frozenset(arm.key for arm in arms) for arms in studies}
        self._choices, self._by_header = choices, by_header
        self._spelled: dict[str, str] = {}
        for arm in (arm for arms in studies for arm in arms if arm.key):
            self._spelled.setdefault(arm.key, arm.name)
        self._treated = set(map(self._find, choices.treated))
        self._controls = set(map(self._find, choices.control)) or self._plain_controls()
        if self._treated & self._controls:
            raise InputError("treated= and control= must be two different arms.")
        if self._treated and not self._controls:
            raise self.which_control(_UNCLEAR)

    def pick(
        self,
        study: str,
        arms: list[StudyArm],
        parted: Callable[[list[StudyArm]], dict[str, Answer]],
    ) -> tuple[list[StudyArm], list[StudyArm]] | None:
        """Return the treated arms and the controls, or None to leave a study out.

        `parted` gives the answers that would keep only one of some arms.
        """
        choices = self._choices
        controls = [arm for arm in arms if arm.key in self._controls]
        treated = [a for a in arms if a not in controls and a.key in (self._treated or {a.key})]
        if not choices.treated:
            treated = [arm for arm in treated if not is_plainly_control(arm.key)] or treated
        if not (controls and treated):
            if choices.arms:
                return None
            if len(arms) < 2 and self._controls:  # its other arm is missing
                return treated, controls
            raise self.which_control(f"in '{study}', {_UNCLEAR}" if self._controls else _UNCLEAR)
        for side, found in (("control", controls), ("treated", treated)):
            can_be_named = len({arm.key for arm in found}) > 1 and not getattr(choices, side)
            # Two kinds of control are added only if the user names them both.
            both = {side: self._names(self._controls)} if can_be_named and side == "control" else {}
            if len(found) > 1 and (both or not choices.add_arms):
                rivals = self._controls if side == "control" else self._beside(self._controls)
                by_name = {name: {side: [name]} for name in self._names(rivals)}
                raise QuestionError(
                    f"'{study}' has {len(arms)} arms: {_quoted([arm.name for arm in arms])}.",
                    f"Which is the {side} arm?",
                    (by_name if can_be_named else parted(found))
                    | {f"all its {side} arms, added together": both | {"add_arms": True}},
                )
        return treated, controls

    def which_control(self, cause: str) -> InputError:
        """Return the question of which arms to compare."""
        answers: dict[str, Answer] = {}
        if plain := self._names(self._controls):
            answers[f"any arm against {_quoted(plain)}"] = {"control": plain}
        for key, name in self._spelled.items():
            others = self._names(self._beside({key}) - self._treated)
            if others[1:] and not self._treated:
                answers[f"any arm against '{name}'"] = {"control": [name]}
            treated = {} if self._treated else {"treated": [name]}
            if key in (self._treated or {key}):
                if others[1:]:
                    answers[f"'{name}' against any arm"] = treated | {"control": others}
                answers |= {f"'{name}' against '{o}'": treated | {"control": [o]} for o in others}
        answers |= {} if self._treated else self._by_header
        if not answers:
            return self.error("no study has two arms with different names")
        ordered = dict(sorted(answers.items(), key=lambda answer: "any arm" not in answer[0]))
        return QuestionError(cause, "Which is treated, against which control?", ordered)

    def error(self, cause: str) -> InputError:
        """Return an error that lists the treatments."""
        return InputError(f"{cause}. The arms are: {_quoted(list(self._spelled.values()))}.")

    def _names(self, keys: set[str]) -> list[str]:
        return [name for key, name in self._spelled.items() if key in keys]

    def _beside(self, keys: set[str]) -> set[str]:
        """Return the treatments that share a study with one of `keys`."""
        found = (arms for arms in self._compared if arms & keys)
        return set[str]().union(*found) - keys

    def _find(self, wanted: str) -> str:
        if key_of(wanted) in self._spelled:
            return key_of(wanted)
        loosely = [key for key in self._spelled if squashed(key) == squashed(wanted)]
        if len(loosely) != 1:
            raise self.error(f"there is no arm called '{wanted}'")
        return loosely[0]

    def _plain_controls(self) -> set[str]:
        others = set(self._spelled) - self._treated
        if self._treated and len(others) == 1:
            return others
        for control, treated in _CODED:
            if others == {control, treated}:
                return {control}
        negated = {f"{no} {key}" for key in self._spelled for no in ("no", "not", "without")}
        return {key for key in others if key in {*negated, "0"} or is_plainly_control(key)}


def _quoted(names: Sequence[str]) -> str:
    return listed([f"'{name}'" for name in names], 50)


_IS_CONTROL = {
    **dict.fromkeys(("1", "yes", "y", "true"), "control"),
    **dict.fromkeys(("0", "no", "n", "false"), "treated"),
}


class Pairs(NamedTuple):
    """The comparisons. Those of one study follow each other, and wait to be added."""

    rows: Integers  # in the body: the treated arm's, the control's, and the study's first
    table: Floats  # x1, n1, x2, n2
    read: Integers  # every row of the body that was used
    took: str
    is_turned: Mask  # the header's second arm is the treated one


def pair_arms(
    body: Body, header: Header, labels: Array, table: Floats, choices: Choices, ledger: Ledger
) -> Pairs:
    """Return the comparisons. `table` has the events and the total of each of the header's arms."""
    layout, names = header.layout, _treatment_names(body, header, choices)
    by_the_header = layout.treated_is_first and not choices.arms
    contradiction = _contradiction(body, header, labels, names) if by_the_header else None
    if by_the_header and not contradiction:
        rows, took = np.arange(len(table)), _took(header, names, choices, ledger)
        return Pairs(np.column_stack([rows] * 3), table, rows, took, rows < 0)

    def arm(row: int, at: int) -> StudyArm:
        return StudyArm(row, at + 1, names[row, at], key_of(names[row, at]))

    if layout.is_one_row_an_arm:
        groups = _rows_of_studies(body, header, labels, names[:, 0], ledger)
        studies = {rows[0]: [arm(row, 0) for row in rows] for rows in groups}
    else:
        has_counts = (table[:, ::2] > 0) | (table[:, 1::2] > 0)
        if len(layout.arms) == 2:  # a published effect compares both
            has_counts |= body.has_any(list(header.effects.values()))[:, None]
        studies = {
            row: [arm(row, at) for at in np.flatnonzero(found).tolist()]
            for row, found in enumerate(has_counts)
        }
    answers = _by_header(header, names)
    if layout.is_one_row_an_arm and any(len(arms) == 1 for arms in studies.values()):
        answers |= kind_answers(other.kind for other in header.others if other.arms == ("",))
    treatments = Treatments(list(studies.values()), choices, answers)
    # An arm's number says nothing once a column of its own names its treatment.
    if contradiction and (layout.arms != ("1", "2") or len({*layout.treatments.values()}) < 2):
        raise treatments.which_control(contradiction)
    kept = {}
    for row, arms in studies.items():
        label = labels[row] or f"row {body.numbers[row]}"
        if picked := treatments.pick(label, arms, partial(_parted, body, header, choices)):
            kept[row] = picked
    if not kept:
        raise treatments.error("no study has both of those arms")

    used = {arm for sides in kept.values() for side in sides for arm in side}
    read = np.array(sorted({*kept} - {row for row in kept if studies[row]} | {a.row for a in used}))
    others = [arm for row in kept for arm in studies[row] if arm not in used]
    if others:
        unused = listed(list(dict.fromkeys(f"'{arm.name}'" for arm in others)), 50)
        ledger.notices.append(f"Did not use the studies' other arms: {unused}.")
    unread = ~np.isin(np.arange(len(table)), read)
    is_other = unread & np.isin(np.arange(len(table)), [arm.row for arm in others])
    ledger.leave_out(body, is_other, "row(s) of other arms")
    ledger.leave_out(body, unread & ~is_other, "row(s) of studies without both of those arms")
    if layout.is_one_row_an_arm and (lone := [labels[r] for r in kept if not all(kept[r])]):
        ledger.notices.append(
            f"Found only one arm of these, so check their labels: {listed(lone)}."
        )

    by_arm = table.reshape(len(table), -1, 2)
    places, counts, is_turned = [], [], []
    for row, (treated, controls) in kept.items():
        # A control that is written again for each comparison counts once.
        distinct = {(a.key, *by_arm[a.row, a.number - 1]): a for a in reversed(controls)}.values()
        parts = [by_arm[a.row, a.number - 1] for a in distinct]
        control = sum(parts) if controls else [np.nan] * 2
        whole = [part for part in parts if part[0] > 0 and (2 * part == control).all()]
        if whole and len(parts) > 2:
            control = whole[0]
            ledger.notices.append(f"Took the control arm of {labels[row]} that is the others' sum.")
        elif controls[1:]:
            how = "Added" if len(distinct) > 1 else "Counted once"
            ledger.notices.append(f"{how} the {len(controls)} control arms of {labels[row]}.")
        for one in [*treated] or (None,):
            places.append([one.row if one else row, controls[0].row if controls else row, row])
            counts.append([by_arm[one.row, one.number - 1] if one else [np.nan] * 2, control])
            is_turned.append(one is not None and one.number == 2)
    took = _took_by_name(header, choices, list(kept.values()))
    return Pairs(np.array(places), np.reshape(counts, (-1, 4)), read, took, np.array(is_turned))


def comparison_column(body: Body, header: Header, labels: Array) -> int | None:
    """With one row an arm, find a year, stratum or time that parts one label's comparisons."""
    keys = list(map(key_of, labels))
    arms = list(map(key_of, body.texts(header.layout.treatments[1])))

    def has_an_arm_twice(keys: Sequence[Hashable]) -> bool:
        return len(set(zip(keys, arms, strict=True))) < len(arms)

    def lone_arms(keys: Sequence[Hashable]) -> int:
        return sum(len(rows) == 1 for rows in positions_by_key(keys))

    for column in _other_columns(body, header) if has_an_arm_twice(keys) else ():
        finer = list(zip(keys, body.texts(column), strict=True))
        if not has_an_arm_twice(finer) and lone_arms(finer) == lone_arms(keys):
            return column
    return None


def _other_columns(body: Body, header: Header) -> list[int]:
    used = {*header.layout.count_columns, *header.layout.treatments.values()}
    return [column for column in range(body.cells.shape[1]) if column not in used]


def _rows_of_studies(
    body: Body, header: Header, labels: Array, names: Array, ledger: Ledger
) -> list[list[int]]:
    for number in body.numbers[(labels == "") | (names == "")][:1]:
        raise InputError(
            f"row {number} needs both its study and its arm: each row is one arm here. "
            f"If it is no arm, leave it out with --drop-rows {number}."
        )
    if (column := comparison_column(body, header, labels)) is None:
        return positions_by_key(map(key_of, labels))
    ledger.notices.append(f"Told a study's comparisons apart by '{header.name(column)}'.")
    return positions_by_key(zip(map(key_of, labels), body.texts(column), strict=True))


def _parted(
    body: Body, header: Header, choices: Choices, arms: list[StudyArm]
) -> dict[str, Answer]:
    """Return the answers that keep one of a study's rows."""
    numbers = {int(body.numbers[arm.row]) for arm in arms}
    return {
        f"row {number} alone": {"drop_rows": sorted(numbers - {number})}
        for number in (sorted(numbers) if len(numbers) > 1 else ())
    } | {
        f"one that '{header.name(column)}' names": {"arm_column": references(header.names)[column]}
        for column in (_other_columns(body, header) if choices.arm_column is None else ())
        if len({body.cells[arm.row, column] for arm in arms} - {""}) == len(arms)
        and len(set(body.cells[:, column])) < len(body.cells)
    }


def _by_header(header: Header, names: Array) -> dict[str, Answer]:
    """Return the answers that go by the header's arms, where cells have other names for them."""
    arms, in_cells = header.layout.arms, set(map(squashed, set(names.flat)))
    return {
        f"the header's '{treated}' against its '{control}', whatever the cells say": {
            "treated": [treated],
            "control": [control],
        }
        for treated, control in permutations(arms if len(arms) == 2 else (), 2)
        if not {squashed(treated), squashed(control)} <= in_cells
    }


def _treatment_names(body: Body, header: Header, choices: Choices) -> Array:
    """Return what each arm of each row is called: by its cell, or else by the header."""
    layout = header.layout
    by_header = np.tile(np.array(layout.arms, dtype=object), (len(body.cells), 1))
    by_cells = by_header.copy()
    for arm, column in layout.treatments.items():
        texts = body.required_texts(column).tolist()
        if list(layout.treatments.values()) == [column] * 2:  # "Placebo vs Drug"
            texts = [[*VERSUS.split(text, maxsplit=1), ""][arm - 1] for text in texts]
        by_cells[:, arm - 1] = ["" if t.casefold() in MISSING_MARKS else t for t in texts]
    if layout.is_one_row_an_arm and is_plainly_control(header.name(layout.treatments[1])):
        # Under "placebo", it is a 1 or a yes that marks the control.
        by_cells[:, 0] = [_IS_CONTROL.get(key_of(name), name) for name in by_cells[:, 0]]
    wanted = set(map(squashed, choices.arms))
    in_cells, in_header = (wanted <= set(map(squashed, set(n.flat))) for n in (by_cells, by_header))
    is_nameless = not layout.is_one_row_an_arm and not (by_cells != "").any()
    return by_header if is_nameless or (in_header and not in_cells) else by_cells


def _contradiction(body: Body, header: Header, labels: Array, names: Array) -> str | None:
    """Find a treated arm that its own cell calls the control, or that another row makes one."""
    treatments = header.layout.treatments
    controls = {name for name in set(names.flat) if is_plainly_control(name)}
    seconds = set(map(key_of, names[:, 1])) - {""} if 2 in treatments else ()
    pairs = {tuple(map(key_of, pair)) for pair in set(map(tuple, names))} if seconds else ()
    is_numbered = header.layout.arms == ("1", "2")
    for row, (treated, control) in enumerate(names if 1 in treatments else ()):
        first, second = key_of(treated), key_of(control)
        is_control_elsewhere = (second, first) in pairs or (is_numbered and first in seconds)
        is_plain = treated in controls and not (2 in treatments and control in controls)
        if is_plain or (is_control_elsewhere and first != second):
            elsewhere = "" if treated in controls else ", which is another row's control"
            return (
                f"in row {body.numbers[row]} ({labels[row]}), the arm that the header makes the "
                f"treated one is '{treated}'{elsewhere}."
            )
    return None


def _took(header: Header, names: Array, choices: Choices, ledger: Ledger) -> str:
    if len(header.layout.kind.arms) < 2:
        columns = f"Took {header.describe(len(header.layout.kind.arms))}."
        if len(header.layout.treatments) < 2:
            return columns
        treated, control = (_quoted(list(dict.fromkeys(side))) for side in names.T)
        return f"{columns} They compare {treated} with {control}."
    are_letters = all(len(header.name(at)) <= 3 for at in header.columns.values())
    is_unsure = choices.counts or are_letters or header.layout.kind.size == TIME
    took = ARMS_CHOSEN if is_unsure else ARMS_TAKEN
    if header.layout.arms == ("1", "2"):
        took = ARMS_NUMBERED
        if min(header.columns, key=header.columns.__getitem__)[0] == 2:
            ledger.warnings.append(ARMS_OUT_OF_ORDER())
    arms = _arms_names(header, names.T.tolist())
    return took(treated=header.describe(1), control=header.describe(2), arms=arms)


def _arms_names(header: Header, sides: Sequence[Sequence[str]]) -> tuple[str, str]:
    """Return what a report may call each arm: the one name that it has in every study, or ""."""
    found = []
    for names in sides:
        spelt = {key_of(name): name for name in reversed(names) if name}
        name = spelt.popitem()[1] if len(spelt) == 1 else ""
        if name in header.layout.arms:  # the header's words have lost their case
            words = [word for word in name.split() if word not in EVENTS or len(word) == 1]
            pattern = r"[\W_]*".join(map(re.escape, words))
            written = (header.name(at) for at in sorted(header.layout.count_columns))
            match = next(filter(None, (re.search(pattern, text, re.I) for text in written)), None)
            name = re.sub(r"[._]", " ", match[0]) if match else ""
        is_telling = re.search(r"[A-Z]{2}|[^\W\d_]{4}", name) and squashed(name) not in NO_ARMS_NAME
        found.append((capitalised(name) if name.islower() else name) if is_telling else "")
    return found[0], found[1]


def _took_by_name(
    header: Header, choices: Choices, pairs: list[tuple[list[StudyArm], list[StudyArm]]]
) -> str:
    sides, called = [], []
    for side in zip(*pairs, strict=True):
        arms = [arm for arms in side for arm in arms]
        called.append([arm.name for arm in arms])
        names = {arm.key: f"'{arm.name}'" for arm in arms}
        numbers = {arm.number for arm in arms}
        source = f", with {header.describe(numbers.pop())}" if len(numbers) == 1 else ""
        sides.append(listed(list(names.values())) + (source if header.layout.kind.arms else ""))
    took = ARMS_CHOSEN if choices.arms else ARMS_TAKEN
    return took(treated=sides[0], control=sides[1], arms=_arms_names(header, called))
