"""Decide the layout of one possible header: by the user's choices, a convention or the words.

Each kind of counts is read in the same way, once its arms' sizes have been made the "totals".
"""

from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pyinvprop.io.header import arms
from pyinvprop.io.header.effects import effects_layout
from pyinvprop.io.header.layout import (
    ARM_NAMES,
    Layout,
    Sample,
    Slots,
    UnclearColumnsError,
    by_name_or_letter,
    has,
    is_complete,
    locate,
    named_columns,
)
from pyinvprop.io.header.meanings import Meaning, Said, as_seen_by, meanings_of
from pyinvprop.io.header.vocabulary import squashed
from pyinvprop.io.reading_options import Choices
from pyinvprop.io.sheet import column_index
from pyinvprop.meta.kinds import TIME, TWO_ARMS, DataKind, Slot

# For a 2 by 2 table, in the order of its roles and without case; "-" where it has no name.
_CONVENTIONS = ("n11 - n21 - n12 n22", "n11 - n01 - n10 n00", "a n1 c n2 b d")
_VERY_UNEQUAL = np.log(3)


class Heading(NamedTuple):
    """One possible header, with its names' meanings and the cells below it."""

    names: list[str]
    said: Said
    sample: Sample

    @classmethod
    def of(cls, names: list[str], sample: Sample) -> "Heading":
        """Read a row's names."""
        names = names + [""] * (sample.width - len(names))
        return cls(names, meanings_of(names, sample), sample)

    def is_ours(self, kind: DataKind) -> bool:
        """Say whether we wrote this, so that its outcome and arms are chosen already."""
        start, names = ["study", *kind.counts], self.names
        if names[: len(start)] != start or "yi" not in names:
            return False
        return bool(kind.arms) or "measure" in names[: names.index("yi")]


def layout_of(kind: DataKind, heading: Heading, choices: Choices) -> Layout | None:
    """Return a kind's layout, or None if the header does not have its columns."""
    chosen = _chosen_slots(kind, heading.names, choices)
    if chosen is None:
        return None
    # A follow-up is taken for the time at risk only once the user has ruled out people.
    with_follow_up = all(other.size == TIME or not other.arms for other in choices.kinds)
    seen = heading._replace(said=as_seen_by(kind, heading.said, with_follow_up))
    if not kind.arms:
        said = {} if heading.is_ours(kind) else seen.said
        return effects_layout(seen.names, said, seen.sample, choices, chosen)
    if not (layout := _of_counts(kind, seen, choices, chosen)):
        return None
    people = _people(layout, heading.said) if kind.size == TIME else {}
    return replace(layout, kind=kind, people=people)


def _of_counts(kind: DataKind, heading: Heading, choices: Choices, chosen: Slots) -> Layout | None:
    _, said, sample = heading
    if len(kind.arms) == 1 and is_complete(chosen, 1):
        return Layout({"events": chosen}, ("",))
    if len(kind.arms) == 1:
        return _completed(kind, heading, choices, chosen)
    if is_complete(chosen):
        treatments = arms.described_arms(said, sample, choices) if choices.arms else {}
        return Layout({"events": chosen}, treatments=treatments)
    if choices.arm_column is None and (layout := _completed(kind, heading, choices, chosen)):
        if not layout.has_plain_arms and _count_the_same_people(layout, sample):
            return arms.one_row_an_arm(*heading, choices, {}, is_needed=True) or layout
        # RevMan 5 puts the treated arm first, whatever it is called.
        is_revman = {"datatype", "outcomenumber"} <= set(map(squashed, heading.names))
        return replace(layout, treated_is_first=True) if is_revman else layout
    if chosen and not (is_complete(chosen, 1) and all(arm == 1 for arm, _ in chosen)):
        return None
    return arms.one_row_an_arm(*heading, choices, chosen, is_needed=False)


def _people(layout: Layout, said: Said) -> dict[int, int]:
    """Find each arm's people, in case its time is one person's follow-up."""
    totals, people = [index for index, m in said.items() if m.kind == "total"], {}
    for at in layout.count_columns & said.keys():
        marks = {said[at].mark} if layout.arms[1:] else {None, said[at].mark}
        found = [i for i in arms.near(totals, at) if said[i].mark in marks]
        found = [i for i in found if said[i].topic <= said[at].topic or not found[1:]]
        if len(found) == 1:
            people[at] = found[0]
    return people


def _by_convention(kind: DataKind, names: list[str], sample: Sample) -> dict[str, Slots]:
    """Return the columns that follow a convention, and any like them, by their outcome."""
    keys, metafors = [squashed(name) for name in names], " ".join(kind.roles)
    for convention in (metafors, *(_CONVENTIONS if kind == TWO_ARMS else ())):
        slots = dict(zip(convention.split(), kind.roles.values(), strict=True))
        columns = {slots[key]: index for index, key in enumerate(keys) if key in slots}
        if not is_complete(columns, len(kind.arms)):
            continue
        if convention != metafors and _is_transposed(columns, sample):
            continue
        for (arm, role), index in columns.items():
            if len(same := [i for i, key in enumerate(keys) if key == keys[index]]) > 1:
                raise UnclearColumnsError(
                    f"{named_columns(names, same)} could each be the {role} of {ARM_NAMES[arm]}."
                )
        return {"events": columns} | _with_a_suffix(keys, columns, sample)
    return {}


def _with_metafors_names(kind: DataKind, names: list[str], said: Said) -> dict[int, Meaning]:
    """Put metafor's names into words, for a header that mixes the two."""
    mixed, roles = dict(said), kind.roles
    for index, name in enumerate(names):
        if slot := roles.get(squashed(name)):
            mixed[index] = _stating(kind, slot)
    return mixed


def _stating(kind: DataKind, slot: Slot, mark: str | None = None) -> Meaning:
    """Return the meaning of a name that says just what a column is."""
    mark = mark or ("treated", "control")[slot[0] - 1]
    return Meaning(mark, slot[1], (mark,), ()) if kind.arms[1:] else Meaning(None, slot[1], (), ())


def _is_transposed(columns: Slots, sample: Sample) -> bool:
    """Some put the arms in a 2 by 2 table's columns. Its rows then make very unequal arms."""
    if (1, "non-events") not in columns or (2, "non-events") not in columns:
        return False
    a, b, c, d = (
        np.nansum(sample.numbers(columns[arm, role])) + 1
        for arm in (1, 2)
        for role in ("events", "non-events")
    )
    by_rows, by_columns = np.abs(np.log([(a + b) / (c + d), (a + c) / (b + d)]))
    return bool(by_rows > max(_VERY_UNEQUAL, by_columns))


def _with_a_suffix(keys: list[str], columns: Slots, sample: Sample) -> dict[str, Slots]:
    """Find other outcomes such as "ai_stroke" and "ci_stroke"."""
    first, *others = (keys[at] for (_, role), at in sorted(columns.items()) if role == "events")
    places = {key: index for index, key in reversed(list(enumerate(keys)))}
    outcomes = {}
    for index, key in enumerate(keys):
        suffix = key.removeprefix(first)
        has_twins = all(other + suffix in places for other in others)
        if suffix not in ("", key) and has_twins and sample.holds_counts(index):
            outcomes[suffix] = {
                slot: places.get(keys[at] + suffix, at)
                for slot, at in columns.items()
                if slot[1] != "non-events" or keys[at] + suffix in places
            }
    return outcomes


def _count_the_same_people(layout: Layout, sample: Sample) -> bool:
    """Tell "Rash yes, Rash no, Cough yes, Cough no" from two arms."""
    columns = next(iter(layout.outcomes.values()))
    sizes = [
        sample.numbers(columns[arm, "total"])
        if (arm, "total") in columns
        else sum(sample.numbers(at) for (side, _), at in columns.items() if side == arm)
        for arm in (1, 2)
    ]
    return bool(np.mean(sizes[0] == sizes[1]) > 0.5) if sample.width else False


def _wide(kind: DataKind, heading: Heading, choices: Choices) -> Layout | None:
    """Return the layout of one row a study."""
    names, said, sample = heading
    outcomes, mixed = _by_convention(kind, names, sample), _with_metafors_names(kind, names, said)
    if len(kind.arms) == 1:
        return Layout(outcomes, ("",)) if outcomes else arms.one_arm(names, mixed, sample, choices)
    if outcomes and heading.is_ours(kind):
        return Layout({"events": outcomes["events"]})
    if outcomes:
        used = Layout(outcomes).count_columns
        others = {index: m for index, m in said.items() if index not in used}
        if rival := arms.one_row_a_study(names, others, sample, choices):
            sets = (next(iter(found.values())) for found in (outcomes, rival.outcomes))
            both = "; ".join(named_columns(names, sorted(columns.values())) for columns in sets)
            raise UnclearColumnsError(f"there is more than one set of counts: {both}.")
        outcomes = _beside_metafors(kind, heading, choices) | outcomes
        return Layout(outcomes, treatments=arms.described_arms(others, sample, choices))
    layout = arms.one_row_a_study(names, said, sample, choices)
    if not layout and mixed != said:
        layout = arms.one_row_a_study(names, mixed, sample, choices)
    if not layout and _numbers_follow_the_words(said):
        layout = arms.one_row_a_study(names, _in_words(said), sample, choices)
    if not layout and (numbered := arms.numbered_blocks(names)) != names:
        said = as_seen_by(kind, meanings_of(numbered, sample), with_follow_up=False)
        blocks = arms.one_row_a_study(names, said, sample, choices)
        return blocks if blocks and len(blocks.treatments) == len(blocks.arms) else None
    return layout


def _in_words(said: Said) -> dict[int, Meaning]:
    sides = {"1": "treated", "2": "control"}
    return {index: m._replace(mark=sides.get(str(m.mark), m.mark)) for index, m in said.items()}


def _numbers_follow_the_words(said: Said) -> bool:
    """In "event.e n1 event.c n2", each total stands beside its arm's events."""
    return [m.mark for m in said.values() if m.mark] == ["treated", "1", "control", "2"]


def _beside_metafors(kind: DataKind, heading: Heading, choices: Choices) -> dict[str, Slots]:
    """Return the outcomes that have other names than ai and ci, and share their totals."""
    names, said, sample = heading
    # A pair of nothing but 0 and 1 may mean no and yes.
    counted = {m.topic for index, m in said.items() if (sample.numbers(index) > 1).any()}
    worded = _in_words({index: m for index, m in said.items() if m.kind or m.topic in counted})
    with suppress(UnclearColumnsError):
        layout = arms.one_row_a_study(
            names, _with_metafors_names(kind, names, worded), sample, choices
        )
        if layout and layout.treated_is_first and "events" in layout.outcomes:
            return layout.outcomes
    return {}


def _chosen_slots(kind: DataKind, names: list[str], choices: Choices) -> Slots | None:
    """Return the columns that the user named, or None if this header lacks one."""
    given = choices.counts if kind.arms else choices.effects
    header = [] if kind == TWO_ARMS and _are_letters(names, list(given.values())) else names
    named = {kind.roles[key]: by_name_or_letter(header, name) for key, name in given.items()}
    slots = {slot: index for slot, index in named.items() if index is not None}
    if len(slots) < len(named) or max(slots.values(), default=0) >= len(names):
        return None
    for arm in (1, 2):
        if slots.get((arm, "events"), -1) == slots.get((arm, "total")):
            del slots[arm, "total"]
            slots[arm, "events/total"] = slots.pop((arm, "events"))
    # One cell may hold an effect and its limits, and one follow-up may be both arms'.
    apart = [at for slot, at in slots.items() if slot[0] and slot != kind.roles.get("t2i")]
    if len(set(apart)) < len(apart):
        raise UnclearColumnsError("the same column was named for two different counts.")
    return slots


def _are_letters(names: list[str], given: list[str]) -> bool:
    """Say whether B is the second column, though the header has a "b"."""
    if any(column_index(letter) not in range(len(names)) for letter in given):
        return False
    if len(given) == 1:
        return given[0] not in names
    return any(locate(names, letter) is None for letter in given)


def _completed(kind: DataKind, heading: Heading, choices: Choices, chosen: Slots) -> Layout | None:
    """Take from the header what the user did not name."""
    if not chosen:
        return _wide(kind, heading, choices)
    layout = _settled_by(kind, heading, choices, chosen)
    if layout and layout.treated_is_first:
        return replace(layout, outcomes=_merged(layout, chosen, heading.names))
    events = {kind.roles[name] for name, _ in kind.arms}
    if chosen.keys() == events and all(map(heading.sample.starts_like_fractions, chosen.values())):
        fractions: Slots = {(arm, "events/total"): at for (arm, _), at in chosen.items()}
        return Layout({"events": fractions}, Layout.arms[: len(events)])
    return None


def _settled_by(kind: DataKind, heading: Heading, choices: Choices, chosen: Slots) -> Layout | None:
    """Read the header as it is, or else with the named columns in place of their rivals."""
    with suppress(UnclearColumnsError):
        layout = _wide(kind, heading, choices)
        if layout and (kind.arms[1:] or layout.count_columns >= set(chosen.values())):
            return layout
    said, named = heading.said, dict[int, Meaning]()
    for slot, index in chosen.items():
        own = _stating(kind, slot, said[index].mark if index in said else None)
        # A follow-up that both arms share needs a second place.
        named[len(heading.names) if index in named else index] = own
    roles = {(m.mark, m.kind) for m in named.values()}
    if (None, "events") in roles:  # those without another event are not those without this one
        roles.add((None, "non-events"))
    kept = {i: m for i, m in said.items() if not roles & {(m.mark, m.kind), (None, m.kind)}}
    return _wide(kind, heading._replace(said=kept | named), choices)


def _merged(layout: Layout, chosen: Slots, names: list[str]) -> dict[str, Slots]:
    for (arm, _), index in chosen.items():
        if any(
            at == index != chosen.get(s) and s[0] != arm
            for c in layout.outcomes.values()
            for s, at in c.items()
        ):
            raise UnclearColumnsError(
                f"{named_columns(names, [index])} was named for {ARM_NAMES[arm]} though its header "
                "says otherwise, so all four counts have to be named."
            )
    events = {at for (_, role), at in chosen.items() if role.startswith("events")}
    meant = {name: c for name, c in layout.outcomes.items() if events & set(c.values())}
    outcomes = {}
    for name, found in (meant or layout.outcomes).items():
        outcomes[name] = chosen | {
            (arm, role): index
            for (arm, role), index in found.items()
            if index not in chosen.values()
            and not has(chosen, arm, "events" if role == "events" else "total")
            and (meant or role != "non-events" or not has(chosen, arm, "events"))
        }
    if not any(map(layout.is_whole, outcomes.values())):
        raise UnclearColumnsError("the columns that were named leave another count without one.")
    distinct = {tuple(sorted(columns.items())): name for name, columns in outcomes.items()}
    return {name: outcomes[name] for name in distinct.values()}
