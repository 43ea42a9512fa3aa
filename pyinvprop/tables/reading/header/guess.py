"""The likeliest reading of a header that we could not read, for the user to check."""

import itertools
from difflib import SequenceMatcher

import numpy as np

from pyinvprop.tables.frame import STUDY_NAMES
from pyinvprop.tables.reading.header import vocabulary as v
from pyinvprop.tables.reading.header.meanings import Meaning, meanings_of
from pyinvprop.tables.reading.header.sample import Sample
from pyinvprop.tables.reading.sheet import column_letter

_MOST_COLUMNS = 12
_NO_NAME = Meaning(None, None, (), ())


def likeliest_flags(names: list[str], width: int, sample: Sample) -> list[str]:
    """Return the flags that name the likeliest columns, or none if no columns fit."""
    said = dict.fromkeys(range(width), _NO_NAME) | meanings_of(names, sample)
    keys = [v.squashed(name) for name in names] + [""] * width
    fractions = [index for index in range(width) if sample.holds_fractions(index)]
    counts = [
        index
        for index in range(width)
        if said[index].kind != "no count"
        and keys[index] not in STUDY_NAMES
        and _may_count_people(index, sample)
    ][:_MOST_COLUMNS]

    # With nothing that says it counts events, "failures" may be the events.
    has_events = any(meaning.kind == "events" for meaning in said.values())
    spared_words = v.NEGATION | v.LACKING | (v.SPARED if has_events else frozenset())

    def is_spared(index: int) -> bool:
        return said[index].kind == "non-events" or bool(spared_words.intersection(said[index].rest))

    def likeness(first: int, second: int) -> float:
        alike = SequenceMatcher(None, keys[first], keys[second]).ratio()
        return alike + 0.5 / abs(first - second)

    def score(arms: tuple[tuple[int, int], ...]) -> float:
        (x1, n1), (x2, n2) = arms
        named = sum((said[x].kind == "events") - is_spared(x) for x in (x1, x2))
        named += sum(said[n].kind == "total" or is_spared(n) for n in (n1, n2))
        alike = likeness(x1, n1) + likeness(x2, n2) + likeness(x1, x2) + likeness(n1, n2)
        sizes = [np.nansum(sample.numbers(n)) + 1 for n in (n1, n2)]
        fitting = sum(sample.fits_within(*arm) or is_spared(arm[1]) for arm in arms)
        return float(2 * fitting + named + alike + min(sizes) / max(sizes))

    pairs = list(itertools.permutations(counts, 2))
    pairs = [(x, n) for x, n in pairs if n == x + 1 or is_spared(n) or sample.fits_within(x, n)]
    readings = [arms for arms in itertools.combinations(pairs, 2) if len({*arms[0], *arms[1]}) == 4]
    best = (
        [(at, at) for at in fractions[:2]]
        if fractions[1:]
        else max(readings, key=score, default=())
    )
    ordered = sorted(best, key=lambda arm: any(said[at].mark in ("control", "0") for at in arm))

    columns = [index for arm in ordered for index in arm]
    can_be_typed = all(
        keys[at] and keys.count(keys[at]) == 1 and names[at].isprintable() and names[at][0] != "-"
        for at in columns
    )
    labels = [names[at] if can_be_typed else column_letter(at) for at in columns]
    spared = any(x != n and (is_spared(n) or not sample.fits_within(x, n)) for x, n in ordered)
    flags = ("--ai", "--bi", "--ci", "--di") if spared else ("--ai", "--n1i", "--ci", "--n2i")
    return list(itertools.chain(*zip(flags, labels, strict=False)))


def _may_count_people(column: int, sample: Sample) -> bool:
    """Years and row numbers are whole too."""
    if not sample.holds_counts(column):
        return False
    values = sample.numbers(column)
    values = values[~np.isnan(values)]
    is_year = ((values > 1900) & (values < 2100)).all()
    return not is_year and not (values.size > 2 and (np.diff(values) == 1).all())
