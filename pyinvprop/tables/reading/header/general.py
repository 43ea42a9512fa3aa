"""Read a header by the general rule: each name has an arm's part and a count's part."""

import re
from collections import Counter
from collections.abc import Mapping

from pyinvprop.tables.labels import STUDY_NAMES
from pyinvprop.tables.reading.choices import Choices
from pyinvprop.tables.reading.header import vocabulary as v
from pyinvprop.tables.reading.header.arms import (
    SIZES,
    HeaderArm,
    arms_of,
    holds_a_control,
    holds_codes,
    holds_doses,
    holds_one_of,
    treated_first,
    treatment_column,
)
from pyinvprop.tables.reading.header.layout import Layout, Slots, by_name_or_letter, is_complete
from pyinvprop.tables.reading.header.meanings import Meaning
from pyinvprop.tables.reading.header.outcomes import outcomes_of
from pyinvprop.tables.reading.header.sample import Sample


def one_row_a_study(
    names: list[str], said: Mapping[int, Meaning], sample: Sample, choices: Choices
) -> Layout | None:
    """Return the layout of a header that has columns for two arms or more."""
    arms = [arm for arm in arms_of(said) if _may_have_events(arm)]
    if sum(arm.mark is not None for arm in arms) > 1:
        # Beside these, "Centres 3/5" is no arm.
        arms = [a for a in arms if a.mark or any(m.kind == "events" for m in a.columns.values())]
    if len(arms) < 2:
        return None
    ordered = treated_first(arms)
    arms = ordered or arms
    treatments = {
        number: column
        for number, arm in enumerate(arms, start=1)
        if (column := treatment_column(_key(arm), said, sample, choices.arms)) is not None
    }
    counts = [{i: m for i, m in a.columns.items() if i not in treatments.values()} for a in arms]
    outcomes = outcomes_of(counts, names, sample)
    if not any(is_complete(columns, len(arms)) for columns in outcomes.values()):
        return None
    # An arm's number says nothing once cells name its treatment.
    is_stated = ordered is not None and (arms[1].mark == "control" or len(treatments) < 2)
    if is_stated and not treatments:
        if arms[1].mark == "2" and _names_a_control_first(said, sample):
            is_stated = False
        else:
            treatments = described_arms(said, sample, choices)
    return Layout(outcomes, tuple(arm.name for arm in arms), is_stated, treatments)


def _names_a_control_first(said: Mapping[int, Meaning], sample: Sample) -> bool:
    """Look for "Placebo vs Drug", in one column or in two of any name before the counts."""
    first_count = min(index for index, m in said.items() if m.mark and m.kind in SIZES)
    for index in (index for index, m in said.items() if not m.kind and sample.holds_words(index)):
        compared = (re.split(r"(?i) (?:vs?\.?|versus) ", text) for text in set(sample.texts(index)))
        if any(v.is_plainly_control(arms[0]) for arms in compared if len(arms) > 1):
            return True
        starts_a_pair = sample.holds_words(index + 1) and (
            index < 2 or not sample.holds_words(index - 1)
        )
        may_name_arm_1 = index < first_count and said[index].mark != "control"
        if starts_a_pair and may_name_arm_1 and holds_a_control(index, sample):
            return True
    return False


def described_arms(said: Mapping[int, Meaning], sample: Sample, choices: Choices) -> dict[int, int]:
    """Return the columns that say what the treated arm and the control were given."""
    for keys in (("treated", "control"), ("1", "2")):
        found = (treatment_column(key, said, sample, choices.arms) for key in keys)
        columns = {arm: at for arm, at in enumerate(found, start=1) if at is not None}
        if columns := {arm: at for arm, at in columns.items() if sample.holds_words(at)}:
            return columns
    return {}


def numbered_blocks(names: list[str]) -> list[str]:
    """Number the repeats of a header such as "Drug, Events, Total, Drug, Events, Total"."""
    times, seen = Counter(names), Counter[str]()
    numbered = []
    for name in names:
        seen[name] += 1
        numbered.append(f"{name} {seen[name]}" if name and times[name] > 1 else name)
    return numbered


def one_row_an_arm(
    names: list[str], said: Mapping[int, Meaning], sample: Sample, choices: Choices, chosen: Slots
) -> Layout | None:
    """Return the layout of a table in which a column says which arm each row is."""
    counts = {i: m for i, m in said.items() if m.kind in (*SIZES, "events")}
    if not chosen and (not counts or any(m.mark for m in counts.values())):
        return None
    keys = [v.squashed(name) for name in names]
    labels = [keys.index(name) for name in STUDY_NAMES if name in keys]
    study, arm = (by_name_or_letter(names, name) for name in (choices.study, choices.arm_column))
    for group in [*labels, 0] if study is None else [study]:
        if choices.arm_column is None:
            arm = _arm_column(said, sample, choices, group, {*counts, *chosen.values()})
        if arm is None or not (group == study or sample.varies_within(arm, group)):
            continue
        # What is the same in all of a study's rows describes the study.
        members = {
            i: m
            for i, m in said.items()
            if i in counts
            or (
                (not m.kind and not m.mark and i not in (arm, *labels, group))
                and sample.varies_within(i, group)
                and not set(m.rest) <= v.TREATMENT_COLUMN
            )
        }
        outcomes = {"events": chosen} if chosen else outcomes_of([members], names, sample)
        if any(is_complete(columns, 1) for columns in outcomes.values()):
            return Layout(outcomes, ("",), False, {1: arm}, group)
    return None


def _arm_column(
    said: Mapping[int, Meaning], sample: Sample, choices: Choices, study: int, counts: set[int]
) -> int | None:
    def evidence(index: int) -> tuple[bool, ...]:
        has_words = sample.holds_words(index)
        is_named_so = not said[index].kind and set(said[index].rest) <= v.TREATMENT_COLUMN
        is_wanted = holds_one_of(choices.arms, index, sample)
        return (
            is_wanted and (has_words or is_named_so),
            has_words and holds_a_control(index, sample),
            has_words and is_named_so,
            is_named_so and holds_codes(index, sample),
            holds_doses(index, said, sample),
            is_wanted,
        )

    others = [i for i in said if i != study and i not in counts and sample.varies_within(i, study)]
    best = max(others, key=evidence, default=None)
    return best if best is not None and any(evidence(best)) else None


def _may_have_events(arm: HeaderArm) -> bool:
    return any(m.kind in ("events", "events/total", None) for m in arm.columns.values())


def _key(arm: HeaderArm) -> str | frozenset[str]:
    return arm.mark or arm.words
