"""Headers of published effects: each estimate, and the limits or errors that go with it."""

import re
from bisect import bisect
from collections import defaultdict
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

from pyinvprop.core.wording import unlike
from pyinvprop.io.header import vocabulary as v
from pyinvprop.io.header.arms import described_arms
from pyinvprop.io.header.layout import Layout, Sample, Slots
from pyinvprop.io.header.meanings import Said
from pyinvprop.io.reading_options import Choices
from pyinvprop.io.sheet import split_effect
from pyinvprop.meta.kinds import PUBLISHED, Role
from pyinvprop.meta.published import MEASURE_WORDS, forms_in

_PHRASES = {
    **MEASURE_WORDS,
    "se": r"standard\W*error|std\W*err(or)?|\bs\W+e\b",
    "lower": r"^l\b|^q?\W*0?2[.,]5\b",
    "upper": r"^u\b|^q?\W*97[.,]5\W*$",
}
_PARTS = {word: role for role, words in v.EFFECT_PARTS.items() for word in words}
_PIECES = frozenset({*_PARTS, *v.LOGS, *MEASURE_WORDS, "ci", "adj", "limit"})
_KNOWN = _PIECES - {"adj"} | v.ESTIMATES | v.ABOUT_EFFECTS
_CENTRES = ("estimate", "yi")


class EffectName(NamedTuple):
    """What a column's name says of a published effect."""

    role: Role | None
    measure: str
    topic: str  # such as "adjusted", or an outcome's name
    is_log: bool


@lru_cache(2**16)
def effect_name(name: str) -> EffectName:
    """Read a name such as "Crude HR", "selnHR" or "Lower 90% CI"."""
    text = v.plain(name[:100]).replace("_", " ")
    for word, phrase in _PHRASES.items():
        text = re.sub(phrase, f" {word} ", text)
    text = re.sub(rf"\ba(?=({'|'.join(MEASURE_WORDS)})\b)", "adj ", text)  # as in "aOR"
    tokens = re.findall(r"[^\W\d]+", text)
    words = [word for token in tokens for word in v.pieces(token, _PIECES, 4) or [token]]
    measures = [word.upper() for word in MEASURE_WORDS if word in words]
    topic = " ".join("adjusted" if word == "adj" else word for word in words if word not in _KNOWN)
    role, is_log = next(filter(None, map(_PARTS.get, words)), None), bool(v.LOGS & {*words})
    if not role and (measures or {"te", "yi"} & {*words} or (v.ESTIMATES & {*words} and not topic)):
        role = "yi" if is_log else "estimate"
    return EffectName(role, measures[0] if len(measures) == 1 else "", topic, is_log)


def effect_sets(names: list[str], sample: Sample) -> dict[str, Slots]:
    """Return the columns of each estimate, such as the crude one, by its name."""
    parts = list(_parts(names, sample))
    sets: dict[tuple[str, str, int], Slots] = defaultdict(dict)
    owners: dict[str, list[tuple[int, Slots]]] = defaultdict(list)
    for index, said, roles in parts:
        if roles[0] in _CENTRES:
            # An estimate and its logarithm are one, but two estimates of one name are not.
            is_second = (0, roles[0]) in sets[said.topic, said.measure, 0]
            own = sets[said.topic, said.measure, index * is_second]
            own.update({(0, role): index for role in roles})
            for topic in {said.topic, ""}:
                owners[topic].append((index, own))
    for index, said, roles in parts:
        # A limit goes with the last estimate of its name, or of any name if it has none.
        if roles[0] not in _CENTRES and (found := owners[said.topic]):
            _, own = found[max(bisect(found, index, key=lambda owner: owner[0]) - 1, 0)]
            own.update({(0, role): own.get((0, role), index) for role in roles})
    named: dict[str, Slots] = {}
    has_many_measures = len({measure for _, measure, _ in sets}) > 1
    for (topic, measure, _), own in sets.items():
        name = f"{topic} {measure}".strip() if has_many_measures else topic or measure
        named[unlike(name or "estimate", named)] = own
    return named


def _parts(names: list[str], sample: Sample) -> Iterator[tuple[int, EffectName, list[Role]]]:
    """Yield each column that holds some figures of an effect, and which they are."""
    for index, said in enumerate(map(effect_name, names)):
        in_a_cell = sample.figures_in_a_cell(index)
        cells = filter(None, map(split_effect, sample.texts(index) if in_a_cell else ()))
        # "61 (45-77)" may as well be ages.
        is_stated = said.role or re.search(r"(?i)\b(cr?i|ic)\b|interval|limits", names[index])
        if in_a_cell and (is_stated or any(cell.measure for cell in cells)):
            roles: list[Role] = ["yi" if said.is_log else "estimate", "lower", "upper"]
            yield index, said, roles[-in_a_cell:]
        elif is_stated and not said.role and names[index + 1 : index + 2] == [""]:  # a merged cell
            yield index, said, ["lower"]
            yield index + 1, said, ["upper"]
        elif said.topic and sample.holds_counts(index):  # "Death or stroke"
            continue
        elif said.role and not sample.holds_words(index):
            yield index, said, [said.role]


def effects_layout(
    names: list[str], said: Said, sample: Sample, choices: Choices, chosen: Slots
) -> Layout | None:
    """Return the layout of a header that has a published effect in full."""
    exact = {slot: names.index(n) for n, slot in PUBLISHED.roles.items() if names.count(n) == 1}
    sets = effect_sets(names, sample)
    if chosen:
        own = [found for found in sets.values() if {*found.values()} & {*chosen.values()}]
        has_a_centre = any(role in _CENTRES for _, role in chosen)
        sources = [{}, *(own or ([] if has_a_centre else sets.values())), exact]
        sets = {"events": next(filter(None, (_in_full(found, chosen) for found in sources)), {})}
    elif forms_in({role for _, role in exact}):
        # What we wrote has yi and vi, and beside them limits that need not be 95% ones.
        sets = {"events": _in_full(exact, {})}
    else:
        sets = {name: _in_full(found, {}) or found for name, found in sets.items()}
    treatments = described_arms(said, sample, choices)
    is_numbered = any("1" in said[at].words for at in treatments.values())
    arms = ("1", "2") if is_numbered else Layout.arms
    layout = Layout(sets, arms, treatments=treatments, kind=PUBLISHED)
    return layout if any(map(layout.is_whole, sets.values())) else None


def _in_full(found: Slots, chosen: Slots) -> Slots:
    """Return the columns of each form that is whole, and that has those which the user named."""
    places, named = list(found.values()), set(chosen.values())
    # A cell that holds several figures goes on giving them all.
    columns = {s: at for s, at in found.items() if at not in named or places.count(at) > 1} | chosen
    given, forms = {role for _, role in chosen}, forms_in({r for _, r in columns}, is_stated=True)
    forms = [form for form in forms if given <= {*form}] or [f for f in forms if given >= {*f}]
    return {slot: columns[slot] for form in forms for slot in (PUBLISHED.roles[r] for r in form)}
