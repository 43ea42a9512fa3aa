"""Read a header by the general rule: group its columns into arms, and those into outcomes."""

import re
from bisect import bisect
from collections import Counter, defaultdict
from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from pyinvprop.core.wording import unlike
from pyinvprop.io.header import vocabulary as v
from pyinvprop.io.header.layout import (
    Layout,
    Sample,
    Slots,
    UnclearColumnsError,
    by_name_or_letter,
    is_complete,
    named_columns,
)
from pyinvprop.io.header.meanings import Meaning, Said, Topic, Topics
from pyinvprop.io.header.vocabulary import STUDY_NAMES
from pyinvprop.io.reading_options import Choices
from pyinvprop.io.sheet import key_of
from pyinvprop.meta.kinds import Role

SIZES = ("total", "non-events", "events/total")
_MOST_CODES = 50  # treatments may be numbered
_MOST_ARMS = 200
_NEAR = 10  # columns on each side, against whose cells one is tried
VERSUS = re.compile(r" (?:vs?\.?|versus) ", re.IGNORECASE)


class HeaderArm(NamedTuple):
    """An arm as the header knows it."""

    mark: str | None
    words: frozenset[str]  # such as a drug's name
    columns: dict[int, Meaning]  # with those words taken out

    @property
    def name(self) -> str:
        """The words that all of its counts' names have."""
        names = [said.words for said in self.columns.values() if said.kind in (*SIZES, "events")]
        common = [word for word in names[0] if all(word in name for name in names)]
        unsaid = (v.FILLER | v.TOTAL | v.NUMBER | {"N", "/"}) - {"care", "i", "com"}
        return " ".join(word for word in common if word not in unsaid) or str(self.mark)


def arms_of(said: Said) -> list[HeaderArm]:
    """Return an arm for each that has a column of totals, in the header's order."""
    counts = {index: m for index, m in said.items() if m.kind != "no count"}
    sizes = [m for m in counts.values() if m.kind in SIZES]
    of_no_arm = _words_of_outcomes(counts.values(), sizes)
    keys = [(m.mark, frozenset(m.rest) - of_no_arm) for m in sizes]
    keys = [key for key in dict.fromkeys(keys) if any(key)]  # a plain "N" is the whole study's
    if len(keys) > _MOST_ARMS:
        return []
    marks = Counter(mark for mark, _ in keys)

    members: dict[tuple[str | None, frozenset[str]], dict[int, Meaning]] = {key: {} for key in keys}
    for index, m in counts.items():
        is_alone = m.mark is not None and marks[m.mark] == 1
        fitting = [key for key in keys if key[0] == m.mark and (is_alone or key[1] <= set(m.rest))]
        if fitting:
            key = max(fitting, key=lambda key: len(key[1]))
            members[key][index] = m._replace(rest=tuple(w for w in m.rest if w not in key[1]))
    return [HeaderArm(*key, columns) for key, columns in members.items()]


def _words_of_outcomes(counts: Collection[Meaning], sizes: Sequence[Meaning]) -> frozenset[str]:
    """Return the words that several arms have, which so cannot be an arm's name."""
    marks_of = defaultdict(set)
    for m in counts:
        if m.kind:
            for word in m.rest:
                marks_of[word].add(m.mark)
    shared = {word for word, marks in marks_of.items() if len(marks) > 1}
    everywhere = set(sizes[0].rest).intersection(*(m.rest for m in sizes)) if sizes[1:] else set()
    return v.EVENTS - {"d", "e", "r", "x"} | shared | everywhere


def treated_first(arms: Sequence[HeaderArm]) -> list[HeaderArm] | None:
    """Return the treated arm and the control, if the header alone says which they are."""
    for one, two in (arms, arms[::-1]) if len(arms) == 2 else ():
        # Beside a plain "Placebo", any arm is the treated one. Beside "Tight control" it is not.
        is_plain = two.mark == "control" and not any(map(str.isalpha, two.words))
        if (one.mark, two.mark) in (("treated", "control"), ("1", "2"), ("1", "0")) or (
            is_plain and one.mark != "control"
        ):
            return [one, two]
    return None


def treatment_column(
    key: str | frozenset[str], said: Said, sample: Sample, wanted: Collection[str]
) -> int | None:
    """Return the column whose cells name an arm's treatment. `key` is its mark, or its words."""
    words, doses = frozenset([key]) if isinstance(key, str) else key, _doses(said, sample)
    for index, m in said.items():
        is_named_so = set(m.rest) - words <= v.TREATMENT_COLUMN
        if key in ("treated", "control"):
            is_its_own = m.mark == key and not m.kind and not any(map(str.isdigit, m.rest))
            if is_its_own and is_named_so and sample.holds_words(index):
                return index
        elif m.mark == key and index in doses:
            return index
        elif not m.kind and (m.mark == key or words <= set(m.words)):
            if sample.holds_words(index):
                if (
                    is_named_so
                    or holds_one_of(wanted, index, sample)
                    or holds_a_control(index, sample)
                ):
                    return index
            elif is_named_so and holds_codes(index, sample):
                return index
    return None


def holds_a_control(column: int, sample: Sample) -> bool:
    """Say whether a column has a control among its cells."""
    texts = (
        text for text in set(sample.texts(column)) if v.plain(text) not in v.NEGATION | {"none"}
    )
    return any(map(v.is_plainly_control, texts))


def holds_one_of(wanted: Collection[str], column: int, sample: Sample) -> bool:
    """Say whether a column has an arm that was asked for among its cells."""
    return bool(set(map(v.squashed, wanted)) & set(map(v.squashed, sample.texts(column))))


def _doses(said: Said, sample: Sample) -> list[int]:
    """Return the columns of doses, in a table where a dose of 0 marks the control."""
    doses = [
        i for i, m in said.items() if m.kind == "no count" and set(m.rest) <= v.DOSES and m.rest
    ]
    return doses if any((sample.numbers(index) == 0).any() for index in doses) else []


def holds_codes(column: int, sample: Sample) -> bool:
    """Say whether a column could number the treatments."""
    return sample.holds_counts(column) and bool(np.nanmax(sample.numbers(column)) <= _MOST_CODES)


_EVENTS = ("events", "events/total")


def outcomes_of(arms: Sequence[Said], names: list[str], sample: Sample) -> dict[str, Slots]:
    """Return the columns of each outcome, by its name. One may lack its totals."""
    candidates = [_events(arm, sample) for arm in arms]
    seen = Counter(topic for found in candidates for topic in _topics(found))
    twinned = dict.fromkeys(topic for topic, times in seen.items() if times >= min(2, len(arms)))
    # With no twin in another arm, only its name can show that a column counts events.
    if not twinned:
        candidates = [{i: m for i, m in found.items() if m.kind} for found in candidates]
    # The arms may word one outcome differently: "Treated deaths" and "Control events".
    odd = [{i: m for i, m in found.items() if m.topic not in twinned} for found in candidates]
    by_topic = list(map(_topics, candidates))
    groups = [[found.get(topic, {}) for found in by_topic] for topic in twinned]
    if sum(map(bool, odd)) > 1:
        groups.append(odd)
    elif any(odd) and groups:
        groups[0] = [
            own | {i: m for i, m in extra.items() if m.kind}
            for own, extra in zip(groups[0], odd, strict=True)
        ]

    outcomes: dict[str, Slots] = {}
    sizes = [_topics({i: m for i, m in arm.items() if m.kind in SIZES}) for arm in arms]
    topics = Topics(topic for found in sizes for topic in found)
    for group in groups:
        columns: Slots = {}
        for number, (arm, found) in enumerate(zip(sizes, group, strict=True), start=1):
            for role, indexes in _with_totals(arm, topics, found, len(groups) > 1).items():
                if len(indexes) > 1:
                    raise UnclearColumnsError(
                        f"{named_columns(names, indexes)} could each be the {role} of one arm."
                    )
                columns[number, role] = indexes[0]
        first = next(m for found in group for m in found.values())
        name = outcome_name(first.rest)
        outcomes[unlike(name, outcomes)] = columns
    return outcomes


def outcome_name(words: Sequence[str]) -> str:
    """Name an outcome by its columns' words, less those of "Rash yes" and "stroke t1"."""
    return " ".join(words[:-1] if words[1:] and words[-1] in ("yes", "t") else words) or "events"


def _topics(members: Said) -> dict[Topic, dict[int, Meaning]]:
    found: dict[Topic, dict[int, Meaning]] = {}
    for index, m in members.items():
        found.setdefault(m.topic, {})[index] = m
    return found


def near(columns: Sequence[int], index: int) -> Sequence[int]:
    """Return those of some columns, which are in order, that stand nearest to one."""
    at = bisect(columns, index)
    return columns[max(at - _NEAR, 0) : at + _NEAR]


def _events(arm: Said, sample: Sample) -> dict[int, Meaning]:
    """Return the columns that say they count events, and those whose cells look as if they do."""
    known = {i: m for i, m in arm.items() if m.kind in _EVENTS}
    totals = [i for i, m in arm.items() if m.kind == "total"]
    only_non_events = not known and not totals and any(m.kind == "non-events" for m in arm.values())
    events = list(known)
    likely = {
        i: m
        for i, m in arm.items()
        if m.kind is None
        and (m.rest or not known)
        and (
            any(sample.fits_within(i, total) for total in near(totals, i))
            or (only_non_events and sample.holds_counts(i))
        )
        and not any(sample.add_up(i, x, n) for x in near(events, i) for n in near(totals, i))
    }
    numeric = {i: m for i, m in known.items() if not sample.holds_words(i)} | likely
    return dict(sorted((numeric or known).items()))


def _with_totals(
    sizes: Mapping[Topic, Said], topics: Topics, events: Said, has_rivals: bool
) -> dict[Role, list[int]]:
    """Return the candidates for each count of one arm and outcome."""
    if not events:
        return {}
    first = next(iter(events.values()))
    if first.kind == "events/total":
        return {"events/total": list(events)}
    found: dict[Role, list[int]] = {"events": list(events)}
    about = topics.within(first.topic) if has_rivals else sizes
    role: Role
    for role in ("total", "non-events"):
        fitting = {
            i: m for topic in about for i, m in sizes.get(topic, {}).items() if m.kind == role
        }
        own = sorted(i for i, m in fitting.items() if m.topic and m.topic <= first.topic)
        if has_rivals:
            general = [i for i, m in fitting.items() if not m.topic]
            indexes = own or (general if role == "total" or not first.topic else [])
        else:
            about_it = [i for i, m in fitting.items() if role == "total" or set(m.rest) <= v.EVENTS]
            indexes = sorted({*own, *about_it})
        if indexes:
            found[role] = indexes
    return found


def one_row_a_study(
    names: list[str], said: Said, sample: Sample, choices: Choices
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


def _names_a_control_first(said: Said, sample: Sample) -> bool:
    """Look for "Placebo" and then "Drug", in two columns of any name before the counts."""
    first_count = min(index for index, m in said.items() if m.mark and m.kind in SIZES)
    for index in (index for index, m in said.items() if not m.kind and sample.holds_words(index)):
        starts_a_pair = sample.holds_words(index + 1) and (
            index < 2 or not sample.holds_words(index - 1)
        )
        may_name_arm_1 = index < first_count and said[index].mark != "control"
        if starts_a_pair and may_name_arm_1 and holds_a_control(index, sample):
            return True
    return False


def described_arms(said: Said, sample: Sample, choices: Choices) -> dict[int, int]:
    """Return the columns that say what the treated arm and the control were given."""
    columns: dict[int, int] = {}
    for keys in (("treated", "control"), ("1", "2")):
        found = (treatment_column(key, said, sample, choices.arms) for key in keys)
        columns = columns or {
            arm: at for arm, at in enumerate(found, 1) if at is not None and sample.holds_words(at)
        }
    # One column, such as "Placebo vs Drug", matters if it casts doubt on the arms' order.
    for index in (index for index, m in said.items() if not m.kind and len(columns) < 2):
        compared = [arms for text in set(sample.texts(index)) if (arms := VERSUS.split(text))[1:]]
        firsts, seconds = ({key_of(arms[side]) for arms in compared} for side in (0, -1))
        is_wanted = (firsts | seconds) & set(map(key_of, choices.arms))
        if is_wanted or firsts & seconds or any(map(v.is_plainly_control, firsts)):
            return {1: index, 2: index}
    return columns


def numbered_blocks(names: list[str]) -> list[str]:
    """Number the repeats of a header such as "Drug, Events, Total, Drug, Events, Total"."""
    times, seen = Counter(names), Counter[str]()
    numbered = []
    for name in names:
        seen[name] += 1
        numbered.append(f"{name} {seen[name]}" if name and times[name] > 1 else name)
    return numbered


def one_arm(names: list[str], said: Said, sample: Sample, choices: Choices) -> Layout | None:
    """Return the layout of one arm. Each column that may count its people is an outcome."""
    # An r may be a correlation.
    events = [i for i, m in said.items() if m.kind == "events" and sample.holds_counts(i)]
    totals = [i for i, m in said.items() if m.kind == "total"]
    if totals[1:]:  # "size" may be a code
        totals = [n for n in totals if any(sample.fits_within(x, n) for x in near(events, n))]
    stated = {*events, *totals, *(i for i, m in said.items() if m.kind in SIZES[1:])}
    members = {
        # An arm's name only tells one set of columns from another.
        i: m._replace(rest=tuple(w for w in m.words if w in (*m.rest, m.mark) or w in v.ARMS))
        for i, m in said.items()
        if i in stated or (not m.kind and sample.may_count_people(i))
    }
    # With no twin in another arm, cells alone show an outcome only beside one that is named.
    topics = [m.topic for m in members.values() if m.kind in _EVENTS]
    if not choices.outcome and all(topic <= {"case"} for topic in topics):
        members = {i: m for i, m in members.items() if i in stated}
    outcomes = outcomes_of([members], names, sample)
    return Layout(outcomes, ("",)) if any(is_complete(c, 1) for c in outcomes.values()) else None


def one_row_an_arm(
    names: list[str], said: Said, sample: Sample, choices: Choices, chosen: Slots, is_needed: bool
) -> Layout | None:
    """Return the layout of a table in which a column says which arm each row is.

    If that `is_needed`, any column of words will do.
    """
    counts = {i: m for i, m in said.items() if m.kind in (*SIZES, "events")}
    if not chosen and (not counts or any(m.mark for m in counts.values())):
        return None
    keys = [v.squashed(name) for name in names]
    labels = [keys.index(name) for name in STUDY_NAMES if name in keys]
    study, arm = (by_name_or_letter(names, name) for name in (choices.study, choices.arm_column))
    for group in [*labels, 0] if study is None else [study]:
        if choices.arm_column is None:
            arm = _arm_column(said, sample, choices, group, {*counts, *chosen.values()}, is_needed)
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
    said: Said, sample: Sample, choices: Choices, study: int, counts: set[int], is_needed: bool
) -> int | None:
    doses = _doses(said, sample)

    def evidence(index: int) -> tuple[bool, ...]:
        has_words = sample.holds_words(index)
        is_named_so = not said[index].kind and set(said[index].rest) <= v.TREATMENT_COLUMN
        is_wanted = holds_one_of(choices.arms, index, sample)
        return (
            is_wanted and (has_words or is_named_so),
            has_words and holds_a_control(index, sample),
            has_words and is_named_so,
            is_named_so and holds_codes(index, sample),
            index in doses,
            is_wanted,
            has_words and is_needed,
        )

    others = [i for i in said if i != study and i not in counts and sample.varies_within(i, study)]
    best = max(others, key=evidence, default=None)
    return best if best is not None and any(evidence(best)) else None


def _may_have_events(arm: HeaderArm) -> bool:
    return any(m.kind in ("events", "events/total", None) for m in arm.columns.values())


def _key(arm: HeaderArm) -> str | frozenset[str]:
    return arm.mark or arm.words
