"""Headers of one arm, of time at risk, and of published effects."""

import re
from collections import defaultdict
from collections.abc import Iterator
from itertools import zip_longest
from typing import cast

from pyinvprop.core.errors import InputError
from pyinvprop.core.wording import listed
from pyinvprop.io.header import vocabulary as v
from pyinvprop.io.header.asking import measure_answers, next_count, next_effect
from pyinvprop.io.header.layout import Layout, Role, Sample, Slot, by_name_or_letter
from pyinvprop.io.header.meanings import Meaning, meanings_of
from pyinvprop.io.header.vocabulary import squashed, words_of
from pyinvprop.io.questions import QuestionError
from pyinvprop.io.reading_options import Choices
from pyinvprop.meta.kinds import PUBLISHED, TIME, TWO_ARMS, DataKind
from pyinvprop.meta.measures import COMPARISONS, MEASURES
from pyinvprop.meta.published import forms_in
from pyinvprop.meta.studies import EFFECT_COLUMNS

_MEASURES = {
    "IRR": "irr|(incidence)?rateratio",
    "HR": "hr|hazardratio",
    "RR": "rr|riskratio|relativerisk",
    "OR": "or|oddsratio",
    "RD": "rd|riskdifference",
}
_EFFECT = f"(a|adj|adjusted)?({'|'.join(_MEASURES.values())})"
_LOG = f"((ln|log){_EFFECT}|te)"
_SE = "(se|stderr|standarderror)"
_ABOUT_A_LIMIT = f"({_EFFECT}|95|ci|cl|limit|bound|confidence|interval)*"
_NAMES = {
    "estimate": f"{_EFFECT}|(point)?estimate",
    "lower": f"{_ABOUT_A_LIMIT}(lower|low|lo|lb|ll|l){_ABOUT_A_LIMIT}",
    "upper": f"{_ABOUT_A_LIMIT}(upper|upp|up|high|hi|ub|ul|u){_ABOUT_A_LIMIT}",
    "yi": f"yi|{_LOG}",
    "vi": f"vi|var|variance|var{_LOG}|{_LOG}var",
    "sei": f"sei|{_SE}|{_SE}{_LOG}|{_LOG}{_SE}",
}


def header_effects(names: list[str], chosen: dict[str, int]) -> dict[str, int]:
    """Return the columns of each form that the header has in full, and with no rival."""
    # What we wrote has yi and vi, and beside them limits that need not be 95% ones.
    exact = {name: names.index(name) for name in EFFECT_COLUMNS if names.count(name) == 1}
    matches = defaultdict(list)
    for index, name in enumerate(names):
        for role, pattern in _NAMES.items():
            if index not in chosen.values() and re.fullmatch(pattern, squashed(name[:60])):
                matches[role].append(index)
    usual = {role: found[0] for role, found in matches.items() if len(found) == 1}
    for columns in (exact | chosen, usual | chosen):
        forms = [form for form in forms_in(columns) if chosen.keys() <= set(form)]
        if forms := forms or [f for f in forms_in(columns) if chosen.keys() >= set(f)]:
            return {role: columns[role] for form in forms for role in form}
    return {}


def measure_named(names: list[str]) -> str | None:
    """Return the one measure that the names of an estimate or its logarithm state."""
    found = {
        symbol
        for symbol, words in _MEASURES.items()
        for name in names
        if re.fullmatch(f"(ln|log)?(a|adj|adjusted)?({words})", squashed(name))
    }
    return found.pop() if len(found) == 1 else None


# Headers of one arm, of time at risk, and of published effects.
# Half of a two-arm table looks like one arm, so any sign of a second arm makes this a question.

_OF_COUNTS = [m for m in MEASURES.values() if m.kind.arms and m.kind != TWO_ARMS]
_ARMS = {"treated": 1, "1": 1, "control": 2, "2": 2}


def is_asked_for(choices: Choices) -> bool:
    """Say whether the user's options rule out a table of people in two arms."""
    is_other_measure = choices.measure and MEASURES[choices.measure].kind != TWO_ARMS
    return bool(is_other_measure or choices.others.keys() - set(EFFECT_COLUMNS))


def chosen_columns(names: list[str], width: int, choices: Choices) -> dict[str, int]:
    """Return the columns that the user named for these kinds of data."""
    chosen = {}
    for argument, name in choices.others.items():
        index = by_name_or_letter(names, name)
        if index is None or index >= max(width, len(names)):
            has = listed([name for name in names if name], 30)
            raise InputError(f"there is no single column called '{name}'. The header has: {has}.")
        chosen[argument] = index
    return chosen


def other_layout(names: list[str], sample: Sample, choices: Choices) -> Layout | None:
    """Return the layout, or None if nothing points to these kinds. Raise what is left to ask."""
    chosen, said = chosen_columns(names, sample.width, choices), meanings_of(names, sample)
    of_effects = {name: at for name, at in chosen.items() if name in EFFECT_COLUMNS}
    asked = choices.measure
    readings = {
        measure.symbol: _stated(measure.kind, names, said, sample, chosen)
        for measure in _OF_COUNTS
        if asked in (None, measure.symbol)
        and chosen.keys() - of_effects <= {*measure.kind.columns, *measure.kind.non_events}
    }
    if not readings and chosen != of_effects:
        raise InputError(
            f"the columns {listed(list(chosen))} do not go with that measure, or with each other."
        )
    whole = {s: found for s, found in readings.items() if MEASURES[s].kind.is_among(found)}
    is_told = bool(asked) or chosen != of_effects
    if len(whole) == 1:
        ((symbol, found),) = whole.items()
        if is_told or not _may_be_part_of_more(found, names, said, sample):
            return _layout(MEASURES[symbol].kind, found)
    effects = header_effects(names, of_effects)
    can_be_effects = asked in (None, *COMPARISONS) and chosen == of_effects
    if can_be_effects and (effects or of_effects or asked == "HR"):
        return _published(effects, of_effects, names, sample, asked)
    if is_told and len(readings) == 1:
        ((symbol, found),) = readings.items()
        question = next_count(MEASURES[symbol].kind, found, names, sample)
        is_dead_end = can_be_effects and not isinstance(question, QuestionError)
        raise next_effect({}, names, sample) if is_dead_end else question
    if is_told and readings:
        cause = "the events could be out of people, or out of time at risk."
        raise QuestionError(cause, "What is to be found?", measure_answers(whole or readings))
    return None


def _stated(
    kind: DataKind,
    names: list[str],
    said: dict[int, Meaning],
    sample: Sample,
    chosen: dict[str, int],
) -> dict[str, int]:
    """Return those of a kind's columns that the user named, or that have no rival."""
    keys, found = list(map(v.squashed, names)), {}
    for argument, (arm, role) in _slots(kind):
        fitting = [at for at, key in enumerate(keys) if key == argument] or [
            at
            for at, meaning in said.items()
            if _role(meaning, kind) == role
            and not sample.holds_words(at)
            and (not kind.arms[1:] or _ARMS.get(str(meaning.mark)) == arm)
        ]
        free = [at for at in fitting if at not in chosen.values()]
        if argument in chosen or len(free) == 1:
            found[argument] = chosen[argument] if argument in chosen else free[0]
    for (events, size), spared in zip_longest(kind.arms, kind.non_events):
        if spared in chosen and size not in chosen:
            found.pop(size, None)
        if events not in found and size not in chosen:
            fractions = [at for at, meaning in said.items() if meaning.kind == "events/total"]
            if len(fractions) == 1 and kind.size != TIME:
                found |= dict.fromkeys((events, size), fractions[0])
    return found


def _role(meaning: Meaning, kind: DataKind) -> str | None:
    if kind.size == TIME:
        return "total" if meaning.is_person_time else "events" if meaning.kind == "events" else None
    return None if meaning.is_person_time else meaning.kind


def _slots(kind: DataKind) -> Iterator[tuple[str, Slot]]:
    for arm, ((events, size), spared) in enumerate(zip_longest(kind.arms, kind.non_events), 1):
        yield from {events: (arm, "events"), size: (arm, "total")}.items()  # type: ignore[misc]
        if spared:
            yield spared, (arm, "non-events")


def _layout(kind: DataKind, found: dict[str, int]) -> Layout:
    columns = {slot: found[argument] for argument, slot in _slots(kind) if argument in found}
    if kind.size != TIME and columns[1, "events"] == columns.get((1, "total")):
        columns = {(1, "events/total"): columns[1, "events"]}
    if len(set(columns.values())) < len(columns):
        raise InputError("the same column was named for two different counts.")
    return Layout({"events": columns}, ("treated", "control")[: len(kind.arms)], kind=kind)


def _may_be_part_of_more(
    found: dict[str, int], names: list[str], said: dict[int, Meaning], sample: Sample
) -> bool:
    """Look for a second arm: in the names, in other counts, or in the rows."""
    if "x2i" in found:
        return False
    others = [at for at in range(sample.width) if at not in found.values()]
    if names[:3] == ["study", *found][:3] and "yi" in names:  # we wrote this
        return False
    texts = [list(filter(None, sample.texts(at))) for at in others if sample.holds_words(at)]
    words = {word for column in texts for text in column for word in words_of(text)}
    named = {word for meaning in said.values() for word in meaning.words}
    return (
        any(meaning.mark for meaning in said.values())
        or bool(named & {"arm", "arms", "group"} or words & (v.CONTROL | v.TREATED))
        or any(len(set(column)) < len(column) for column in [*texts, sample.texts(0)][:1])
        or any(
            sample.holds_fractions(at)
            or (sample.may_count_people(at) and (at not in said or said[at].kind != "no count"))
            for at in others
        )
    )


def _published(
    effects: dict[str, int],
    chosen: dict[str, int],
    names: list[str],
    sample: Sample,
    asked: str | None,
) -> Layout:
    if not effects:
        raise next_effect(chosen, names, sample)
    stated = measure_named(["".join(names[at : at + 1]) for at in effects.values()])
    cells = [sample.texts(at) for at, name in enumerate(names) if name == "measure"]
    in_cells = [text.upper() for texts in cells for text in texts if text]
    if not (measure := asked or stated or next(iter(in_cells), None)) or measure not in MEASURES:
        raise QuestionError(
            "the table has published effects, but its header does not say what they are.",
            "Which measure are they?",
            measure_answers(COMPARISONS),
        )
    columns = {(0, cast("Role", role)): at for role, at in effects.items()}
    return Layout({"events": columns}, (), kind=PUBLISHED, measures=(stated or measure, measure))
