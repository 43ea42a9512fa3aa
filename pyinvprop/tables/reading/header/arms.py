"""Group a header's columns into arms, and find the columns whose cells name them."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from pyinvprop.tables.reading.header import vocabulary as v
from pyinvprop.tables.reading.header.meanings import Meaning
from pyinvprop.tables.reading.header.sample import Sample

SIZES = ("total", "non-events", "events/total")
_MOST_CODES = 50  # treatments may be numbered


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


def arms_of(said: Mapping[int, Meaning]) -> list[HeaderArm]:
    """Return an arm for each that has a column of totals, in the header's order."""
    counts = {index: m for index, m in said.items() if m.kind != "no count"}
    sizes = [m for m in counts.values() if m.kind in SIZES]
    of_no_arm = _words_of_outcomes(counts.values(), sizes)
    keys = [(m.mark, frozenset(m.rest) - of_no_arm) for m in sizes]
    keys = [key for key in dict.fromkeys(keys) if any(key)]  # a plain "N" is the whole study's
    marks = [mark for mark, _ in keys]

    members: dict[tuple[str | None, frozenset[str]], dict[int, Meaning]] = {key: {} for key in keys}
    for index, m in counts.items():
        is_alone = m.mark is not None and marks.count(m.mark) == 1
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
    key: str | frozenset[str], said: Mapping[int, Meaning], sample: Sample, wanted: Collection[str]
) -> int | None:
    """Return the column whose cells name an arm's treatment. `key` is its mark, or its words."""
    words = frozenset([key]) if isinstance(key, str) else key
    for index, m in said.items():
        is_named_so = set(m.rest) - words <= v.TREATMENT_COLUMN
        if key in ("treated", "control"):
            is_its_own = m.mark == key and not m.kind and not any(map(str.isdigit, m.rest))
            if is_its_own and is_named_so and sample.holds_words(index):
                return index
        elif m.mark == key and holds_doses(index, said, sample):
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


def holds_doses(column: int, said: Mapping[int, Meaning], sample: Sample) -> bool:
    """Say whether a column has doses, in a table where a dose of 0 marks the control."""
    doses = [
        i for i, m in said.items() if m.kind == "no count" and set(m.rest) <= v.DOSES and m.rest
    ]
    return column in doses and any((sample.numbers(index) == 0).any() for index in doses)


def holds_codes(column: int, sample: Sample) -> bool:
    """Say whether a column could number the treatments."""
    return sample.holds_counts(column) and bool(np.nanmax(sample.numbers(column)) <= _MOST_CODES)
