"""What each column's name says: whose arm it is, and what it counts."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import lru_cache
from itertools import pairwise
from typing import Literal, NamedTuple

from pyinvprop.io.header import vocabulary as v
from pyinvprop.io.header.layout import Sample
from pyinvprop.io.header.vocabulary import Words, split_names
from pyinvprop.meta.kinds import TIME, DataKind, Role

# A bare n counts events or people, by its neighbours. None is for a word that we do not know.
Counted = Role | Literal["n", "N", "time", "events/time", "follow-up", "no count"] | None
Topic = frozenset[str]

_SAY_NOTHING = v.FILLER | v.TOTAL | v.NUMBER | {"N", "/", "%"}
_SAY_TIME = v.PERSON_TIME | v.TIMES | v.AVERAGE | {"followup", "time", "duration", "at", "risk"}
_NEGATIONS = v.NEGATION | v.LACKING
_OF_TIME: tuple[Counted, ...] = ("time", "events/time", "follow-up")
MEANS = (("m",), ("y",), ("mu",), ("mean",))


class Meaning(NamedTuple):
    """One column's name."""

    mark: str | None  # "treated", "control", or an arm's number
    kind: Counted
    words: tuple[str, ...]
    rest: tuple[str, ...]  # the words that say neither, such as a drug's or an outcome's name

    @property
    def topic(self) -> Topic:
        """`rest`, in a form that can be compared."""
        return _topic(self.rest)


@lru_cache(2**16)
def _topic(words: tuple[str, ...]) -> Topic:
    return frozenset(word.removesuffix("s") or word for word in words)


class Topics:
    """Some topics, filed under their rarest words so that a wide header is searched quickly."""

    def __init__(self, topics: Iterable[Topic]) -> None:
        distinct = dict.fromkeys(topics)
        uses = Counter(word for topic in distinct for word in topic)
        self._filed: dict[str, list[Topic]] = defaultdict(list)
        for topic in distinct:
            self._filed[min(topic, key=uses.__getitem__, default="")].append(topic)

    def within(self, words: Topic) -> list[Topic]:
        """Return the topics that have no other words than these."""
        return [t for word in ("", *words) for t in self._filed.get(word, ()) if t <= words]


Said = Mapping[int, Meaning]  # by the columns' positions
Settled = Iterator[tuple[int, Meaning]]


def meanings_of(names: Sequence[str], sample: Sample) -> dict[int, Meaning]:
    """Read each name, and then settle what it leaves open by its arm's other names and cells."""
    split, letters = split_names(names)
    said = {index: _meaning(words, letters) for index, words in split.items()}
    for settle in (_as_control, _as_non_events, _by_cells, _bare_numbers, _as_means):
        for arm in _by_mark(said):
            said.update(settle(arm, sample))
    return said


def meaning_of(name: str) -> Meaning:
    """Read one name, with no help from its neighbours."""
    return _meaning(Words(v.words_of(name)), "")


def as_seen_by(kind: DataKind, said: Said, with_follow_up: bool) -> dict[int, Meaning]:
    """Make "total" mean the size of this kind's arms, which is their people or their time."""
    becomes: dict[Counted, Counted] = dict.fromkeys(_OF_TIME, "no count")
    if kind.size == TIME:
        becomes |= dict.fromkeys(("total", "non-events", "events/total"), "no count")
        has_time, becomes["events/time"] = (
            any(m.kind == "time" for m in said.values()),
            "events/total",
        )
        becomes["follow-up" if with_follow_up and not has_time else "time"] = "total"
    elif len(kind.arms) == 1 and not any(m.kind == "total" for m in said.values()):
        examined = (i for i, m in said.items() if m.rest and v.EXAMINED.issuperset(m.rest))
        said = {**said, **{i: said[i]._replace(kind="total", rest=()) for i in examined}}
    return {index: m._replace(kind=becomes.get(m.kind, m.kind)) for index, m in said.items()}


def _by_mark(said: Said) -> list[Said]:
    arms: dict[str | None, dict[int, Meaning]] = defaultdict(dict)
    for index, m in said.items():
        arms[m.mark][index] = m
    return list(arms.values())


def _meaning(name: Words, letters: str) -> Meaning:
    if v.PERSON_TIME.intersection(name.words):  # "Exposure (patient-years)" is no arm's
        name = name._replace(words=tuple(word for word in name.words if word != "exposure"))
    mark, spent = _mark(name, letters)
    rest = list(name.words)
    for word in spent:
        rest.remove(word)
    # At the end, the Portuguese for "with" is an arm's name.
    last = [rest.pop()] if rest[-1:] == ["com"] else []
    kind = _kind(rest)
    if rest == ["t", "i"] and mark and mark.isdecimal():  # metafor's person-time, t1i
        kind, rest = "time", []
    if generic := next((word for word in v.ANY_EVENT if word in rest), None):
        rest.remove(generic)
    unsaid = _NEGATIONS if kind == "non-events" else _SAY_TIME if kind in _OF_TIME else ()
    kept = [w for w in rest if (w not in _SAY_NOTHING and w not in unsaid) or w == name.letter]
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
    if present & v.PERSON_TIME or {"total", "followup"} <= present <= _SAY_TIME | {"total", "of"}:
        is_rate = present & v.RATES or (spelled_out and present & {"per", "/"})
        return "no count" if is_rate else "time"
    if (present == {"time"} or "followup" in present) and not (
        spelled_out or numbers or present & {"lost", "loss", "%"}
    ):
        return "no count" if present & (v.SPREADS | {"rate"}) else "follow-up"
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


def _affirmed(m: Meaning) -> tuple[Counted, tuple[str, ...]] | None:
    """Return the kind and the words that a name such as "not cured" negates."""
    kept = tuple(word for word in m.rest if word not in _NEGATIONS)
    return (m.kind, kept) if 0 < len(kept) < len(m.rest) else None


def _as_control(arm: Said, _: Sample) -> Settled:
    """Tell "No mask cases" by the "Mask cases" beside it."""
    present = {(m.kind, m.rest) for m in arm.values()}
    for index, own in arm.items():
        if (
            not own.mark
            and own.kind in ("events", "total", "N", "time")
            and _affirmed(own) in present
        ):
            outcome = tuple(word for word in own.rest if word in v.EVENTS)
            yield index, own._replace(mark="control", rest=outcome)


def _as_non_events(arm: Said, _: Sample) -> Settled:
    """Tell "alive" by the "dead" beside it, and "cured" and "not cured" by each other."""
    present, negated = {(m.kind, m.rest) for m in arm.values()}, set(map(_affirmed, arm.values()))
    events = [m for m in arm.values() if m.kind == "events"]
    opposites = [
        (no, yes.intersection(found.rest))
        for yes, no in v.OPPOSITES
        if (found := next((m for m in events if yes.intersection(m.words)), None))
    ]
    for index, own in arm.items():
        if own.kind not in (None, "n", "N"):
            continue
        if pair := next((pair for pair in opposites if pair[0].intersection(own.words)), None):
            rest = (*(word for word in own.rest if word not in pair[0]), *pair[1])
            yield index, own._replace(kind="non-events", rest=rest)
        elif (positive := _affirmed(own)) and positive in present:
            yield index, own._replace(kind="non-events", rest=positive[1])
        elif (own.kind, own.rest) in negated:
            yield index, own._replace(kind="events")


def _by_cells(arm: Said, sample: Sample) -> Settled:
    """Tell "3/26" cells, and a total that has only its arm's name."""
    counts = {i: m.kind for i, m in arm.items() if m.kind not in (None, "no count", *_OF_TIME)}
    for index, own in arm.items():
        is_only_an_arm = own.kind is None and not own.rest and own.mark in ("treated", "control")
        if v.PERSON_TIME.intersection(own.words) and sample.holds_fractions(index):
            rest = tuple(word for word in own.rest if word not in _SAY_TIME)
            yield index, own._replace(kind="events/time", rest=rest)
        elif (own.kind in (None, "events", "n", "N") and sample.holds_fractions(index)) or (
            is_only_an_arm and not counts and sample.starts_like_fractions(index)
        ):
            yield index, own._replace(kind="events/total")
        elif own.kind in ("total", *_OF_TIME) and sample.holds_words(index):  # "Population: adults"
            yield index, own._replace(kind="no count")
        elif is_only_an_arm and set(counts.values()) == {"events"} and sample.holds_counts(index):
            is_total = all(sample.fits_within(events, index) for events in counts)
            yield index, own._replace(kind="total" if is_total else None)


def spreads_of(said: Said) -> set[int]:
    """Return the standard deviations and the like. An s is one, beside a mean."""
    means = {(m.mark, m.rest[:-1]) for m in said.values() if m.rest[-1:] in MEANS}
    return {
        index
        for index, m in said.items()
        if v.SPREADS.intersection(m.words)
        or (m.rest[-1:] == ("s",) and (m.mark, m.rest[:-1]) in means)
    }


def _as_means(arm: Said, sample: Sample) -> Settled:
    """A column with an SD beside it holds means, even if they are whole numbers."""
    spreads = spreads_of(arm)
    measured = {arm[index].topic - v.SPREADS - {"s"} for index in spreads}
    has_events = any(m.kind == "events" for m in arm.values())
    for index, own in arm.items():
        if own.kind is not None or set(own.rest) <= v.TREATMENT_COLUMN:
            continue
        is_mean = (
            index in spreads
            or (own.topic - {"m"} and own.topic - {"m"} in measured)
            or (frozenset() in measured and (not has_events or own.rest in MEANS))
        )
        if is_mean and sample.holds_counts(index):
            yield index, own._replace(kind="no count")


def _bare_numbers(arm: Said, sample: Sample) -> Settled:
    """Tell whether an n counts events or people."""
    bare = {index: m for index, m in arm.items() if m.kind in ("n", "N")}
    topics, present = (
        Topics(m.topic for m in bare.values()),
        {(m.kind, m.topic) for m in arm.values()},
    )
    wider: dict[Topic, dict[Counted, int]] = defaultdict(dict)  # the kinds that are about it too
    for index, m in arm.items():
        for topic in topics.within(m.topic):
            wider[topic].setdefault(m.kind, index)
    for index, own in bare.items():
        kinds = wider[own.topic]
        has_total = ("total", own.topic) in present or (
            "total" in kinds and sample.fits_within(index, kinds["total"])
        )
        if own.kind == "n" and (
            ("N", own.topic) in present or (has_total and "events" not in kinds)
        ):
            yield index, own._replace(kind="events")
            continue
        # "Control dropouts (n)" is no total, as nothing else is about dropouts.
        is_total = kinds.keys() - {own.kind, "no count", *_OF_TIME} or not own.rest
        yield (
            index,
            own._replace(kind="total" if is_total and v.SPARED.isdisjoint(own.rest) else None),
        )
