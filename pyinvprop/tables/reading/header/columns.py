"""Decide which columns of a header hold which counts, or say why that is unclear."""

from collections.abc import Mapping, Sequence
from typing import TypeAlias

from pyinvprop.core.errors import InputError
from pyinvprop.core.wording import listed, shortened
from pyinvprop.tables.reading.header.vocabulary import (
    ARGUMENTS,
    CONVENTIONS,
    Meaning,
    Role,
    Slot,
    meaning,
    squashed,
)
from pyinvprop.tables.reading.sheet import column_letter

Columns: TypeAlias = dict[Slot, int]
Candidates: TypeAlias = dict[Slot, list[int]]

NAME_THE_COLUMNS = (
    "Name the columns, by header or by letter: ai= and n1i= for the treated arm's events and "
    "total, ci= and n2i= for the control arm's "
    "(--ai, --n1i, --ci, --n2i on the command line)."
)
ARM_NAMES = {1: "arm 1 (treated)", 2: "arm 2 (control)"}


class UnclearColumnsError(InputError):
    """The row is a header, but it can be read in more than one way."""


def match_columns(names: Sequence[str], chosen: Mapping[str, int]) -> Columns | None:
    """Return the count columns, or None if some are lacking. The user's `chosen` ones win."""
    fixed = _chosen_slots(chosen)
    if _is_complete(fixed):
        return fixed
    readings = _readings(names)
    complete = [found for found in readings if _is_complete({**found, **fixed})]
    if not complete:
        complete = [merged] if _is_complete({**(merged := _merged(readings)), **fixed}) else []
    if not complete:
        return _chosen_fractions(fixed)
    options = [_settle(names, found, fixed) for found in complete]
    fullest = max(options, key=len)
    if any(not option.items() <= fullest.items() for option in options):
        sets = "; ".join(_shown(names, sorted(option.values())) for option in options)
        raise UnclearColumnsError(f"there is more than one set of counts: {sets}.")
    return fullest


def lacking(names: Sequence[str]) -> tuple[int, str]:
    """For a header that did not match, return how near it came and what it lacks."""
    found = _merged(_readings(names))
    counts = sum(bool((said := meaning(name)) and said.role) for name in names)
    gaps = [
        f"the {role} of {ARM_NAMES[arm]}"
        for arm in (1, 2)
        for role in ("events", "total")
        if not _has(found, arm, role)
    ]
    if counts >= 4 and len(gaps) != 1:
        return counts, "it is unclear which columns are the treated arm's and which the control's"
    if len(gaps) == 4:
        return counts, "no column of counts was recognised"
    return max(counts, len(found)), "no column was recognised as " + ", or ".join(gaps)


def _chosen_slots(chosen: Mapping[str, int]) -> Columns:
    slots = {ARGUMENTS[argument]: index for argument, index in chosen.items()}
    for arm in (1, 2):
        if slots.get((arm, "events"), -1) == slots.get((arm, "total")):
            del slots[arm, "total"]
            slots[arm, "events/total"] = slots.pop((arm, "events"))
    if len(set(slots.values())) < len(slots):
        raise UnclearColumnsError("the same column was named for two different counts.")
    return slots


def _chosen_fractions(fixed: Columns) -> Columns | None:
    """With only ai and ci named, and no totals in sight, those two must hold events/total."""
    if fixed.keys() == {(1, "events"), (2, "events")}:
        return {(arm, "events/total"): index for (arm, _), index in fixed.items()}
    return None


def _has(slots: Mapping[Slot, object], arm: int, role: str) -> bool:
    givers = ("events",) if role == "events" else ("total", "non-events")
    return any((arm, giver) in slots for giver in (*givers, "events/total"))


def _is_complete(slots: Mapping[Slot, object]) -> bool:
    return all(_has(slots, arm, role) for arm in (1, 2) for role in ("events", "total"))


def _readings(names: Sequence[str]) -> list[Candidates]:
    """Return the columns that each tool's convention, and then plain English, would take."""
    keys = [squashed(name) for name in names]
    readings: list[Candidates] = []
    for convention in CONVENTIONS:
        readings.append({})
        for index, key in enumerate(keys):
            if key in convention:
                readings[-1].setdefault(convention[key], []).append(index)
    return [*readings, _plain_english(names)]


def _merged(readings: Sequence[Candidates]) -> Candidates:
    """Join metafor's names with plain English, for headers that mix the two."""
    metafor, english = readings[0], readings[-1]
    return {
        slot: sorted({*metafor.get(slot, ()), *english.get(slot, ())})
        for slot in (*metafor, *english)
    }


def _plain_english(names: Sequence[str]) -> Candidates:
    said = {index: found for index, name in enumerate(names) if (found := meaning(name))}
    candidates: Candidates = {}
    for arm, members in _arms(said).items():
        for index, role in _roles({index: said[index] for index in members}).items():
            candidates.setdefault((arm, role), []).append(index)
    return candidates


def _arms(said: Mapping[int, Meaning]) -> dict[int, list[int]]:
    def marked(*marks: str | None) -> list[int]:
        return [index for index, found in said.items() if found.arm in marks]

    def has_counts(*marks: str) -> bool:
        return any(said[index].role for index in marked(*marks))

    if has_counts("0") and has_counts("2"):
        return {}  # three numbered arms
    treated, control = marked("treated"), marked("control")
    if not (has_counts("treated") or has_counts("control")) and has_counts("1"):
        return {1: marked("1"), 2: marked("0", "2")}
    # Beside a plain "Placebo", an arm called "Aspirin" can only be the treated one. Beside
    # "Tight control" it could be anything.
    if not has_counts("treated") and control and not any(said[i].other_words for i in control):
        named = [i for i in marked(None) if said[i].role and said[i].other_words]
        if len({said[i].other_words for i in named}) == 1:
            treated = named
    return {1: treated, 2: control}


def _roles(arm: Mapping[int, Meaning]) -> dict[int, Role]:
    """Settle what each column of one arm counts."""
    roles: dict[int, Role] = {}
    for index, found in arm.items():
        if found.role is not None and found.role != "n" and found.role != "N":
            roles[index] = found.role
    if not any(found.role for found in arm.values()):
        return dict.fromkeys(arm, "events/total")  # columns named for their arm alone
    events = [arm[index] for index, role in roles.items() if role == "events"]
    for index, found in arm.items():
        if found.role is None and any(map(found.is_opposite_of, events)):
            roles[index] = "non-events"
    # A bare n belongs here only if it names nothing else, as "Control dropouts (n)" does.
    context = frozenset().union(*(arm[index].other_words for index in roles or arm))
    bare = {i: f.role for i, f in arm.items() if f.role in ("n", "N") and f.other_words <= context}
    for index, letter in bare.items():
        if "events" in roles.values() or letter == "N":
            roles[index] = "total"
        elif "total" in roles.values() or "N" in bare.values():
            roles[index] = "events"
        if set(bare.values()) == {"n", "N"} and letter == "n":
            roles[index] = "events"
    return roles


def _settle(names: Sequence[str], found: Candidates, fixed: Columns) -> Columns:
    for slot, index in fixed.items():
        if any(index in found[other] for other in found if other[0] != slot[0]):
            raise UnclearColumnsError(
                f"{_shown(names, [index])} was named for {ARM_NAMES[slot[0]]} though its header "
                "says otherwise, so all four counts have to be named."
            )
    columns = dict(fixed)
    for (arm, role), indexes in found.items():
        indexes = [index for index in indexes if index not in fixed.values()]
        if indexes and not _has(fixed, arm, "events" if role == "events" else "total"):
            if len(indexes) > 1:
                raise UnclearColumnsError(
                    f"{_shown(names, indexes)} could each be the {role} of {ARM_NAMES[arm]}."
                )
            columns[arm, role] = indexes[0]
    for arm in (1, 2):
        if (arm, "events/total") in columns and (arm, "events") in columns:
            both = _shown(names, [columns[arm, "events/total"], columns[arm, "events"]])
            raise UnclearColumnsError(f"{both} could each hold the events of {ARM_NAMES[arm]}.")
    if not _is_complete(columns):
        raise UnclearColumnsError("the columns that were named leave another count without one.")
    return columns


def _shown(names: Sequence[str], indexes: Sequence[int]) -> str:
    return listed([f"'{shortened(names[i])}' (column {column_letter(i)})" for i in indexes])
