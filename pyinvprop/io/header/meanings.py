"""What each column's name says: whose arm it is, and what it counts."""

import re
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Literal, NamedTuple

from pyinvprop.io.header import vocabulary as v
from pyinvprop.io.header.layout import Role, Sample
from pyinvprop.io.header.vocabulary import Words, split_names

# A bare n counts events or people, by its neighbours. None is for a word that we do not know.
Counted = Role | Literal["n", "N", "no count"] | None

_SAY_NOTHING = v.FILLER | v.TOTAL | v.NUMBER | {"N", "/", "%"}
MEANS = (("m",), ("y",), ("mu",), ("mean",))


class Meaning(NamedTuple):
    """One column's name."""

    mark: str | None  # "treated", "control", or an arm's number
    kind: Counted
    words: tuple[str, ...]
    rest: tuple[str, ...]  # the words that say neither, such as a drug's or an outcome's name

    @property
    def topic(self) -> frozenset[str]:
        """`rest`, in a form that can be compared."""
        return frozenset(word.removesuffix("s") or word for word in self.rest)

    @property
    def is_person_time(self) -> bool:
        """Whether it is time at risk, such as metafor's t1i."""
        name = "".join(self.words)
        return bool(re.fullmatch(r"t\d?i", name) or re.search(v.PERSON_TIME, name))


def meanings_of(names: Sequence[str], sample: Sample) -> dict[int, Meaning]:
    """Read each name, and then settle what it leaves open by its neighbours and its cells."""
    split, letters = split_names(names)
    said = {index: _meaning(words, letters) for index, words in split.items()}
    for settle in (_as_control, _as_non_events, _by_cells, _bare_number, _as_mean):
        said = {index: settle(index, said, sample) for index in said}
    return said


def _meaning(name: Words, letters: str) -> Meaning:
    mark, spent = _mark(name, letters)
    rest = list(name.words)
    for word in spent:
        rest.remove(word)
    # At the end, the Portuguese for "with" is an arm's name.
    last = [rest.pop()] if rest[-1:] == ["com"] else []
    kind = _kind(rest)
    if rest == ["t", "i"] and mark and mark.isdecimal():  # metafor's person-time, t1i
        kind = "no count"
    if generic := next((word for word in v.ANY_EVENT if word in rest), None):
        rest.remove(generic)
    unsaid = _SAY_NOTHING | (v.NEGATION | v.LACKING if kind == "non-events" else frozenset())
    kept = [word for word in rest if word not in unsaid or word == name.letter]
    return Meaning(mark, kind, name.words, (*kept, *last))


def _mark(name: Words, letters: str) -> tuple[str | None, list[str]]:
    """Return the arm that a name is marked with, and the words that say so."""
    words = name.words
    if name.letter and name.letter in letters:
        return ("treated", "control")[letters.index(name.letter)], [name.letter]
    treated, control = ([w for w in words if w in side] for side in (v.TREATED, v.CONTROL))
    if len(treated + control) > 1:
        control = [word for word in control if word not in v.WITH]  # Spanish
    if negations := [a for a, b in pairwise(words) if a in v.NEGATION and b in v.TREATED]:
        return "control", negations + treated + control
    if treated or control:
        return "control" if control else "treated", treated + control
    digits = [word for word in words if len(word) == 1 and word.isdecimal()]
    if digits and not name.letter:
        return digits[-1], digits[-1:]
    # A lone letter is an arm in "event.c", but just a label in "Group C".
    if not name.letter and not {"group", "arm"} & set(words):
        for letter, mark in (("c", "control"), ("t", "treated"), ("e", "treated")):
            if letter in words and (letter != "e" or _kind([w for w in words if w != "e"])):
                return mark, [letter]
    return None, []


def _kind(words: Sequence[str]) -> Counted:
    present = frozenset(words)
    numbers = present & (v.NUMBER | {"N"})
    if "/" in present and (present & v.TOTAL or "N" in present or words.count("n") > 1):
        return "events/total"
    spelled_out = {word for word in present & v.EVENTS if len(word) > 1}
    if (
        present & v.MEASUREMENT
        or (present & v.TIMES and (not spelled_out or "per" in present))
        or (present & v.DOSES and not (spelled_out or numbers or present & v.TOTAL))
    ):
        return "no count"
    negated = {second for first, second in pairwise(words) if first in v.NEGATION}
    if negated & v.EVENTS or (present & v.LACKING and present & v.EVENTS):
        return "non-events"
    if spelled_out or (present & v.EVENTS and not present & v.TOTAL):
        return "events"
    if present & (v.WITH | v.LACKING):  # "patients with stroke"
        return None
    if present & v.TOTAL:
        return None if present & v.SPARED else "total"
    return ("N" if "N" in present else "n") if numbers else None


def _beside(index: int, said: Mapping[int, Meaning]) -> dict[int, Meaning]:
    mark = said[index].mark
    return {i: other for i, other in said.items() if i != index and other.mark == mark}


def _as_control(index: int, said: Mapping[int, Meaning], _: Sample) -> Meaning:
    """Tell "No mask cases" by the "Mask cases" beside it."""
    own = said[index]
    others = (other for other in _beside(index, said).values() if other.kind == own.kind)
    if (
        not own.mark
        and own.kind in ("events", "total", "N")
        and any(_negates(own, m) for m in others)
    ):
        outcome = tuple(word for word in own.rest if word in v.EVENTS)
        return own._replace(mark="control", rest=outcome)
    return own


def _as_non_events(index: int, said: Mapping[int, Meaning], _: Sample) -> Meaning:
    """Tell "alive" by the "dead" beside it, and "cured" and "not cured" by each other."""
    own = said[index]
    if own.kind not in (None, "n", "N"):
        return own
    for other in _beside(index, said).values():
        for yes, no in v.OPPOSITES:
            if other.kind == "events" and yes & set(other.words) and no & set(own.words):
                rest = (*(w for w in own.rest if w not in no), *yes.intersection(other.rest))
                return own._replace(kind="non-events", rest=rest)
        if other.kind == own.kind and _negates(own, other):
            return own._replace(kind="non-events", rest=other.rest)
        if other.kind == own.kind and _negates(other, own):
            return own._replace(kind="events")
    return own


def _negates(negative: Meaning, positive: Meaning) -> bool:
    kept = [word for word in negative.rest if word not in v.NEGATION | v.LACKING]
    return len(kept) < len(negative.rest) and bool(kept) and tuple(kept) == positive.rest


def _by_cells(index: int, said: Mapping[int, Meaning], sample: Sample) -> Meaning:
    """Tell "3/26" cells, and a total that has only its arm's name."""
    own = said[index]
    if own.kind in (None, "events", "n", "N") and sample.holds_fractions(index):
        return own._replace(kind="events/total")
    if own.kind == "total" and sample.holds_words(index):  # "Population: adults"
        return own._replace(kind="no count")
    if own.kind is not None or own.rest or own.mark not in ("treated", "control"):
        return own
    counts = {
        i: m.kind for i, m in _beside(index, said).items() if m.kind not in (None, "no count")
    }
    if not counts and sample.starts_like_fractions(index):
        return own._replace(kind="events/total")
    events = [i for i, kind in counts.items() if kind == "events" and sample.fits_within(i, index)]
    is_total = events and len(events) == len(counts) and sample.holds_counts(index)
    return own._replace(kind="total") if is_total else own


def is_spread(index: int, said: Mapping[int, Meaning]) -> bool:
    """Say whether a column is a standard deviation or the like. An s is, beside a mean."""
    own = said[index]
    means = (m for m in _beside(index, said).values() if m.rest[-1:] in MEANS)
    is_s = own.rest[-1:] == ("s",) and any(m.rest[:-1] == own.rest[:-1] for m in means)
    return is_s or bool(v.SPREADS & set(own.words))


def _as_mean(index: int, said: Mapping[int, Meaning], sample: Sample) -> Meaning:
    """A column with an SD beside it holds means, even if they are whole numbers."""
    own = said[index]
    if own.kind is not None or set(own.rest) <= v.TREATMENT_COLUMN:
        return own
    others = _beside(index, said)
    spreads = [m.topic - v.SPREADS - {"s"} for i, m in others.items() if is_spread(i, said)]
    has_events = any(m.kind == "events" for m in others.values())
    is_mean = (
        is_spread(index, said)
        or own.topic - {"m"} in filter(None, spreads)
        or (frozenset() in spreads and (not has_events or own.rest in MEANS))
    )
    return own._replace(kind="no count") if is_mean and sample.holds_counts(index) else own


def _bare_number(index: int, said: Mapping[int, Meaning], sample: Sample) -> Meaning:
    own = said[index]
    if own.kind not in ("n", "N"):
        return own
    others = _beside(index, said).values()
    same = {other.kind for other in others if other.topic == own.topic}
    has_events = any(other.kind == "events" and other.topic >= own.topic for other in others)
    totals = [
        i for i, m in _beside(index, said).items() if m.kind == "total" and m.topic > own.topic
    ]
    has_total = "total" in same or any(sample.fits_within(index, total) for total in totals)
    if own.kind == "n" and ("N" in same or (has_total and not has_events)):
        return own._replace(kind="events")
    # "Control dropouts (n)" is no total, as nothing else is about dropouts.
    wider = {other.kind for other in others if other.topic >= own.topic} - {own.kind, "no count"}
    is_total = (wider or not own.rest) and not v.SPARED.intersection(own.rest)
    return own._replace(kind="total" if is_total else None)
