"""Match each arm's columns of events to each other and to their totals: one set an outcome."""

from collections import Counter
from collections.abc import Mapping, Sequence

from pyinvprop.tables.reading.header import vocabulary as v
from pyinvprop.tables.reading.header.layout import Role, Slots, UnclearColumnsError, named_columns
from pyinvprop.tables.reading.header.meanings import Meaning
from pyinvprop.tables.reading.header.sample import Sample

Members = Mapping[int, Meaning]  # one arm's columns

_EVENTS = ("events", "events/total")


def outcomes_of(arms: Sequence[Members], names: list[str], sample: Sample) -> dict[str, Slots]:
    """Return the columns of each outcome, by its name. One may lack its totals."""
    candidates = [_events(arm, sample) for arm in arms]
    seen = Counter(topic for found in candidates for topic in _topics(found))
    twinned = [topic for topic, times in seen.items() if times >= min(2, len(arms))]
    # With no twin in another arm, only its name can show that a column counts events.
    if not twinned:
        candidates = [{i: m for i, m in found.items() if m.kind} for found in candidates]
    # The arms may word one outcome differently: "Treated deaths" and "Control events".
    odd = [{i: m for i, m in found.items() if m.topic not in twinned} for found in candidates]
    groups = [
        [{i: m for i, m in found.items() if m.topic == topic} for found in candidates]
        for topic in twinned
    ]
    if sum(map(bool, odd)) > 1:
        groups.append(odd)
    elif any(odd) and groups:
        groups[0] = [
            own | {i: m for i, m in extra.items() if m.kind}
            for own, extra in zip(groups[0], odd, strict=True)
        ]

    outcomes: dict[str, Slots] = {}
    for group in groups:
        columns: Slots = {}
        for number, (arm, found) in enumerate(zip(arms, group, strict=True), start=1):
            for role, indexes in _with_totals(arm, found, len(groups) > 1).items():
                if len(indexes) > 1:
                    raise UnclearColumnsError(
                        f"{named_columns(names, indexes)} could each be the {role} of one arm."
                    )
                columns[number, role] = indexes[0]
        first = next(m for found in group for m in found.values())
        name = outcome_name(first.rest)
        outcomes[name + "_" * (name in outcomes)] = columns
    return outcomes


def outcome_name(words: Sequence[str]) -> str:
    """Name an outcome by its columns' words, less those of "Rash yes" and "stroke t1"."""
    return " ".join(words[:-1] if words[1:] and words[-1] in ("yes", "t") else words) or "events"


def _topics(members: Members) -> list[frozenset[str]]:
    return list(dict.fromkeys(m.topic for m in members.values()))


def _events(arm: Members, sample: Sample) -> dict[int, Meaning]:
    """Return the columns that say they count events, and those whose cells look as if they do."""
    known = {i: m for i, m in arm.items() if m.kind in _EVENTS}
    totals = [i for i, m in arm.items() if m.kind == "total"]
    only_non_events = not known and not totals and any(m.kind == "non-events" for m in arm.values())
    likely = {
        i: m
        for i, m in arm.items()
        if m.kind is None
        and (m.rest or not known)
        and (
            any(sample.fits_within(i, total) for total in totals)
            or (only_non_events and sample.holds_counts(i))
        )
        and not any(sample.add_up(i, events, total) for events in known for total in totals)
    }
    numeric = {i: m for i, m in known.items() if not sample.holds_words(i)} | likely
    return dict(sorted((numeric or known).items()))


def _with_totals(arm: Members, events: Members, has_rivals: bool) -> dict[Role, list[int]]:
    """Return the candidates for each count of one arm and outcome."""
    if not events:
        return {}
    first = next(iter(events.values()))
    if first.kind == "events/total":
        return {"events/total": list(events)}
    found: dict[Role, list[int]] = {"events": list(events)}
    role: Role
    for role in ("total", "non-events"):
        sizes = {i: m for i, m in arm.items() if m.kind == role}
        own = [i for i, m in sizes.items() if m.topic and m.topic <= first.topic]
        if has_rivals:
            general = [i for i, m in sizes.items() if not m.topic]
            indexes = own or (general if role == "total" or not first.topic else [])
        else:
            about_it = [i for i, m in sizes.items() if role == "total" or set(m.rest) <= v.EVENTS]
            indexes = sorted({*own, *about_it})
        if indexes:
            found[role] = indexes
    return found
