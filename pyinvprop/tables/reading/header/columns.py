"""Decide the layout of one possible header. The columns that the user names come first."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace

from pyinvprop.tables.frame import COUNT_COLUMNS
from pyinvprop.tables.reading.choices import Choices
from pyinvprop.tables.reading.header import general
from pyinvprop.tables.reading.header.conventions import by_convention, with_metafors_names
from pyinvprop.tables.reading.header.layout import (
    ARGUMENTS,
    ARM_NAMES,
    Columns,
    Layout,
    UnclearColumnsError,
    has,
    is_complete,
    shown,
)
from pyinvprop.tables.reading.header.meanings import Meaning, meanings_of
from pyinvprop.tables.reading.header.sample import Sample


def layout_of(
    names: list[str], sample: Sample, choices: Choices, named: Mapping[str, int], study: int | None
) -> Layout | None:
    """Return the layout, or None if `names` are no header. `named` are the user's columns."""
    chosen = _chosen_slots(named)
    if is_complete(chosen) and not choices.arms:
        return Layout({"events": chosen})
    said = meanings_of(names, sample)
    if is_complete(chosen):
        return Layout({"events": chosen}, treatments=general.described_arms(said, sample, choices))
    if chosen:
        return _completed(names, said, sample, choices, chosen, study)
    return _wide(names, said, sample, choices) or general.one_row_an_arm(
        names, said, sample, choices, {}, study
    )


def _wide(
    names: list[str], said: dict[int, Meaning], sample: Sample, choices: Choices
) -> Layout | None:
    if outcomes := by_convention(names, sample):
        if names[:5] == ["study", *COUNT_COLUMNS] and "yi" in names:
            # We wrote this, so its outcome and arms are chosen, whatever the other columns say.
            return Layout({"events": outcomes["events"]})
        used = Layout(outcomes).count_columns
        others = {index: m for index, m in said.items() if index not in used}
        if rival := general.one_row_a_study(names, others, sample, choices):
            sets = (next(iter(found.values())) for found in (outcomes, rival.outcomes))
            both = "; ".join(shown(names, sorted(columns.values())) for columns in sets)
            raise UnclearColumnsError(f"there is more than one set of counts: {both}.")
        outcomes = _beside_metafors(names, said, sample, choices) | outcomes
        return Layout(outcomes, treatments=general.described_arms(others, sample, choices))
    layout = general.one_row_a_study(names, said, sample, choices)
    if not layout and (mixed := with_metafors_names(names, said)) != said:
        layout = general.one_row_a_study(names, mixed, sample, choices)
    if not layout and (numbered := general.numbered_blocks(names)) != names:
        blocks = general.one_row_a_study(names, meanings_of(numbered, sample), sample, choices)
        return blocks if blocks and len(blocks.treatments) == len(blocks.arms) else None
    return layout


def _beside_metafors(
    names: list[str], said: dict[int, Meaning], sample: Sample, choices: Choices
) -> dict[str, Columns]:
    """Return the outcomes that have other names than ai and ci, and share their totals."""
    sides = {"1": "treated", "2": "control"}
    # A pair of nothing but 0 and 1 may mean no and yes.
    counted = {m.topic for index, m in said.items() if (sample.numbers(index) > 1).any()}
    worded = {
        index: m._replace(mark=sides.get(str(m.mark), m.mark))
        for index, m in said.items()
        if m.kind or m.topic in counted
    }
    with suppress(UnclearColumnsError):
        layout = general.one_row_a_study(names, with_metafors_names(names, worded), sample, choices)
        if layout and layout.treated_is_first and "events" in layout.outcomes:
            return layout.outcomes
    return {}


def _chosen_slots(named: Mapping[str, int]) -> Columns:
    slots = {ARGUMENTS[argument]: index for argument, index in named.items()}
    for arm in (1, 2):
        if slots.get((arm, "events"), -1) == slots.get((arm, "total")):
            del slots[arm, "total"]
            slots[arm, "events/total"] = slots.pop((arm, "events"))
    if len(set(slots.values())) < len(slots):
        raise UnclearColumnsError("the same column was named for two different counts.")
    return slots


def _completed(
    names: list[str],
    said: dict[int, Meaning],
    sample: Sample,
    choices: Choices,
    chosen: Columns,
    study: int | None,
) -> Layout | None:
    """Take from the header what the user did not name."""
    layout = _settled_by(chosen, names, said, sample, choices)
    if layout and layout.treated_is_first:
        return replace(layout, outcomes=_merged(layout, chosen, names))
    if chosen.keys() == {(1, "events"), (2, "events")}:
        if layout and not all(map(sample.holds_fractions, chosen.values())):
            raise UnclearColumnsError("the totals have to be named too.")
        return Layout({"events": {(arm, "events/total"): at for (arm, _), at in chosen.items()}})
    if is_complete(chosen, 1) and all(arm == 1 for arm, _ in chosen):
        return general.one_row_an_arm(names, said, sample, choices, chosen, study)
    return None


def _settled_by(
    chosen: Columns, names: list[str], said: dict[int, Meaning], sample: Sample, choices: Choices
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


def _merged(layout: Layout, chosen: Columns, names: list[str]) -> dict[str, Columns]:
    for (arm, _), index in chosen.items():
        if any(
            at == index and s[0] != arm for c in layout.outcomes.values() for s, at in c.items()
        ):
            raise UnclearColumnsError(
                f"{shown(names, [index])} was named for {ARM_NAMES[arm]} though its header "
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
