"""Decide the layout of one possible header: by the user's choices, a convention or the words."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from pyinvprop.io.header import arms
from pyinvprop.io.header.layout import (
    ARGUMENTS,
    ARM_NAMES,
    Layout,
    Sample,
    Slots,
    UnclearColumnsError,
    by_name_or_letter,
    has,
    is_complete,
    named_columns,
)
from pyinvprop.io.header.meanings import Meaning, meanings_of
from pyinvprop.io.header.vocabulary import squashed
from pyinvprop.io.reading_options import Choices
from pyinvprop.meta.kinds import COUNT_COLUMNS

# In the order of ARGUMENTS, without case or punctuation; "-" where it has no name.
_METAFOR = "ai bi n1i ci di n2i"
_CONVENTIONS = (_METAFOR, "n11 n12 - n21 n22 -", "n11 n10 - n01 n00 -", "a b n1 c d n2")
_VERY_UNEQUAL = np.log(3)


def by_convention(names: list[str], sample: Sample) -> dict[str, Slots]:
    """Return the columns that follow a convention, and any like them, by their outcome."""
    keys = [squashed(name) for name in names]
    for convention in _CONVENTIONS:
        slots = dict(zip(convention.split(), ARGUMENTS.values(), strict=True))
        columns = {slots[key]: index for index, key in enumerate(keys) if key in slots}
        if not is_complete(columns) or (convention != _METAFOR and _is_transposed(columns, sample)):
            continue
        for (arm, role), index in columns.items():
            if len(same := [i for i, key in enumerate(keys) if key == keys[index]]) > 1:
                raise UnclearColumnsError(
                    f"{named_columns(names, same)} could each be the {role} of {ARM_NAMES[arm]}."
                )
        return {"events": columns} | _with_a_suffix(keys, columns, sample)
    return {}


def with_metafors_names(names: list[str], said: dict[int, Meaning]) -> dict[int, Meaning]:
    """Put metafor's names into words, for a header that mixes the two."""
    mixed = dict(said)
    for index, name in enumerate(names):
        if slot := ARGUMENTS.get(squashed(name)):
            mark = ("treated", "control")[slot[0] - 1]
            mixed[index] = Meaning(mark, slot[1], (mark,), ())
    return mixed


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
    treated, control = (keys[columns[arm, "events"]] for arm in (1, 2))
    outcomes = {}
    for index, key in enumerate(keys):
        suffix = key.removeprefix(treated)
        if suffix not in ("", key) and control + suffix in keys and sample.holds_counts(index):
            outcomes[suffix] = {
                slot: keys.index(own) if (own := keys[at] + suffix) in keys else at
                for slot, at in columns.items()
                if slot[1] != "non-events" or keys[at] + suffix in keys
            }
    return outcomes


def layout_of(
    names: list[str], sample: Sample, choices: Choices, by_letter: bool = False
) -> Layout | None:
    """Return the layout, or None if `names` are no header."""
    names = names + [""] * (sample.width - len(names))
    chosen = _chosen_slots([] if by_letter else names, len(names), choices)
    if chosen is None:
        return None
    if is_complete(chosen) and not choices.arms:
        return Layout({"events": chosen})
    said = meanings_of(names, sample)
    if is_complete(chosen):
        return Layout({"events": chosen}, treatments=arms.described_arms(said, sample, choices))
    if choices.arm_column is None and (layout := _completed(names, said, sample, choices, chosen)):
        if not layout.has_plain_arms and _count_the_same_people(layout, sample):
            return arms.one_row_an_arm(names, said, sample, choices, {}) or layout
        # RevMan 5 puts the treated arm first, whatever it is called.
        is_revman = {"datatype", "outcomenumber"} <= set(map(squashed, names))
        return replace(layout, treated_is_first=True) if is_revman else layout
    if chosen and not (is_complete(chosen, 1) and all(arm == 1 for arm, _ in chosen)):
        return None
    return arms.one_row_an_arm(names, said, sample, choices, chosen)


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


def _wide(
    names: list[str], said: dict[int, Meaning], sample: Sample, choices: Choices
) -> Layout | None:
    if outcomes := by_convention(names, sample):
        if names[:5] == ["study", *COUNT_COLUMNS] and "yi" in names:
            # We wrote this, so its outcome and arms are chosen, whatever the other columns say.
            return Layout({"events": outcomes["events"]})
        used = Layout(outcomes).count_columns
        others = {index: m for index, m in said.items() if index not in used}
        if rival := arms.one_row_a_study(names, others, sample, choices):
            sets = (next(iter(found.values())) for found in (outcomes, rival.outcomes))
            both = "; ".join(named_columns(names, sorted(columns.values())) for columns in sets)
            raise UnclearColumnsError(f"there is more than one set of counts: {both}.")
        outcomes = _beside_metafors(names, said, sample, choices) | outcomes
        return Layout(outcomes, treatments=arms.described_arms(others, sample, choices))
    layout = arms.one_row_a_study(names, said, sample, choices)
    if not layout and (mixed := with_metafors_names(names, said)) != said:
        layout = arms.one_row_a_study(names, mixed, sample, choices)
    if not layout and _numbers_follow_the_words(said):
        layout = arms.one_row_a_study(names, _in_words(said), sample, choices)
    if not layout and (numbered := arms.numbered_blocks(names)) != names:
        blocks = arms.one_row_a_study(names, meanings_of(numbered, sample), sample, choices)
        return blocks if blocks and len(blocks.treatments) == len(blocks.arms) else None
    return layout


def _in_words(said: dict[int, Meaning]) -> dict[int, Meaning]:
    sides = {"1": "treated", "2": "control"}
    return {index: m._replace(mark=sides.get(str(m.mark), m.mark)) for index, m in said.items()}


def _numbers_follow_the_words(said: dict[int, Meaning]) -> bool:
    """In "event.e n1 event.c n2", each total stands beside its arm's events."""
    return [m.mark for m in said.values() if m.mark] == ["treated", "1", "control", "2"]


def _beside_metafors(
    names: list[str], said: dict[int, Meaning], sample: Sample, choices: Choices
) -> dict[str, Slots]:
    """Return the outcomes that have other names than ai and ci, and share their totals."""
    # A pair of nothing but 0 and 1 may mean no and yes.
    counted = {m.topic for index, m in said.items() if (sample.numbers(index) > 1).any()}
    worded = _in_words({index: m for index, m in said.items() if m.kind or m.topic in counted})
    with suppress(UnclearColumnsError):
        layout = arms.one_row_a_study(names, with_metafors_names(names, worded), sample, choices)
        if layout and layout.treated_is_first and "events" in layout.outcomes:
            return layout.outcomes
    return {}


def _chosen_slots(names: list[str], width: int, choices: Choices) -> Slots | None:
    """Return the columns that the user named, or None if this header lacks one."""
    named = {ARGUMENTS[key]: by_name_or_letter(names, name) for key, name in choices.counts.items()}
    slots = {slot: index for slot, index in named.items() if index is not None}
    if len(slots) < len(named) or max(slots.values(), default=0) >= width:
        return None
    for arm in (1, 2):
        if slots.get((arm, "events"), -1) == slots.get((arm, "total")):
            del slots[arm, "total"]
            slots[arm, "events/total"] = slots.pop((arm, "events"))
    if len(set(slots.values())) < len(slots):
        raise UnclearColumnsError("the same column was named for two different counts.")
    return slots


def _completed(
    names: list[str], said: dict[int, Meaning], sample: Sample, choices: Choices, chosen: Slots
) -> Layout | None:
    """Take from the header what the user did not name."""
    if not chosen:
        return _wide(names, said, sample, choices)
    layout = _settled_by(chosen, names, said, sample, choices)
    if layout and layout.treated_is_first:
        return replace(layout, outcomes=_merged(layout, chosen, names))
    are_fractions = all(map(sample.starts_like_fractions, chosen.values()))
    if chosen.keys() == {(1, "events"), (2, "events")} and are_fractions:
        return Layout({"events": {(arm, "events/total"): at for (arm, _), at in chosen.items()}})
    return None


def _settled_by(
    chosen: Slots, names: list[str], said: dict[int, Meaning], sample: Sample, choices: Choices
) -> Layout | None:
    """Read the header as it is, or else with the named columns in place of their rivals."""
    with suppress(UnclearColumnsError):
        if layout := _wide(names, said, sample, choices):
            return layout
    settled = dict(said)
    for (arm, role), index in chosen.items():
        mark = (index in said and said[index].mark) or ("treated", "control")[arm - 1]
        settled = {i: m for i, m in settled.items() if (m.mark, m.kind) != (mark, role)}
        settled[index] = Meaning(mark, role, (mark,), ())
    return _wide(names, settled, sample, choices)


def _merged(layout: Layout, chosen: Slots, names: list[str]) -> dict[str, Slots]:
    for (arm, _), index in chosen.items():
        if any(
            at == index and s[0] != arm for c in layout.outcomes.values() for s, at in c.items()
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
        }
    if not any(map(is_complete, outcomes.values())):
        raise UnclearColumnsError("the columns that were named leave another count without one.")
    distinct = {tuple(sorted(columns.items())): name for name, columns in outcomes.items()}
    return {name: outcomes[name] for name in distinct.values()}
