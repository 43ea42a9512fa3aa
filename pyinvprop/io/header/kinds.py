"""Which kind of data a header holds: the signs of each, and of those that cannot be pooled."""

from collections.abc import Iterable, Sequence
from itertools import chain

from pyinvprop.io.header import vocabulary as v
from pyinvprop.io.header.arms import holds_a_control, near
from pyinvprop.io.header.columns import Heading
from pyinvprop.io.header.effects import effect_name, effect_sets
from pyinvprop.io.header.layout import Layout
from pyinvprop.io.header.meanings import MEANS, spreads_of
from pyinvprop.io.header.units import FROM_RATES, is_rate
from pyinvprop.io.questions import Answer
from pyinvprop.meta.kinds import ONE_ARM, ONE_TIME, PUBLISHED, TIME, TWO_ARMS, TWO_TIMES, DataKind
from pyinvprop.meta.measures import COMPARISONS, MEASURES
from pyinvprop.meta.published import names_measures

_NEEDS = "pyinvprop needs counts of events, out of people or time at risk; or published ratios."
_ANSWERS = {
    TWO_ARMS: ("two arms, each with events out of people", "RR"),
    ONE_ARM: ("one arm, with events out of people (a proportion)", "proportion"),
    ONE_TIME: ("one arm, with events and time at risk (a rate)", "rate"),
    TWO_TIMES: ("two arms, each with events and time at risk", "IRR"),
}
PLAIN = 2  # a sign that is this strong comes from the header's words


def kind_answers(kinds: Iterable[DataKind], names: Sequence[str] = ()) -> dict[str, Answer]:
    """Return a choice for each kind of data. The `names` may show which effects are published."""
    named = {effect_name(name).measure for name in names}
    published = [
        (f"each study's published {MEASURES[symbol].label.lower()}", symbol)
        for symbol in [symbol for symbol in COMPARISONS if symbol in named] or COMPARISONS
    ]
    answers = chain(*([_ANSWERS[kind]] if kind.arms else published for kind in kinds))
    return {label: {"measure": symbol} for label, symbol in answers}


def signs_of(heading: Heading) -> dict[DataKind, int]:
    """Say how strongly a header points to each kind, or -1 if it has too few numbers for it."""
    names, said, sample = heading
    columns = range(sample.width)
    counts = [at for at in columns if sample.holds_counts(at) and not sample.holds_years(at)]
    counts += 2 * list(filter(sample.holds_fractions, columns))
    amounts = sum(
        sample.figures_in_a_cell(at) or sample.holds_numbers(at) > sample.holds_counts(at)
        for at in columns
    )
    named = [said[at] for at in counts if at in said and said[at].kind != "no count"]
    marks, totals = {m.mark for m in named} - {None}, sum(m.kind == "total" for m in named)
    has_arms = len(marks) > 1 or {"ai", "ci"} <= set(names)
    is_long = bool(may_name_arms(heading, columns))
    timed = [m for m in said.values() if m.kind in ("time", "events/time")]
    has_time = bool(timed) or (not totals and any(m.kind == "follow-up" for m in said.values()))
    has_one_total = totals == 1 or (totals > 1 and len(named) < 4)
    has_errors = not totals and any(effect_name(name).role == "sei" for name in names)
    signs = {
        TWO_ARMS: PLAIN if has_arms else 1,
        ONE_ARM: PLAIN * (has_one_total and not (has_arms or is_long or "control" in marks)),
        ONE_TIME: (PLAIN + 1) * (has_time and not (has_arms or timed[1:])),
        TWO_TIMES: (PLAIN + 1) * (has_time and (has_arms or len(timed) > 1)),
        PUBLISHED: PLAIN * (has_errors or bool(effect_sets(names, sample))),
    }

    def has_room(kind: DataKind) -> bool:
        if kind == TWO_ARMS and has_arms:  # then a column is missing
            return True
        arms, numbers = (
            1 if is_long else len(kind.arms),
            len(counts) + amounts * (kind.size == TIME),
        )
        return len(counts) >= arms and numbers >= 2 * arms if kind.arms else amounts > 1

    return {kind: sign if has_room(kind) else -1 for kind, sign in signs.items()}


def may_name_arms(heading: Heading, columns: Iterable[int]) -> list[int]:
    """Return the columns whose few names or codes differ within what may be a study's rows."""
    names, _, sample = heading
    labels = [i for i, name in enumerate(names) if v.squashed(name) in v.STUDY_NAMES][:5] or [
        i for i in range(3) if 3 * len(set(sample.texts(i))) <= 2 * len(sample.texts(i))
    ]
    return [
        index
        for index in columns
        if (sample.holds_words(index) or len(set(sample.texts(index))) <= 4)
        and any(sample.varies_within(index, label) for label in labels)
    ]


def states_its_measure(layout: Layout, heading: Heading) -> bool:
    """Tell published effects from a proportion's own estimate and limits."""
    names, _, sample = heading
    return any(
        effect_name(names[at]).measure or sample.figures_in_a_cell(at) == 3
        for at in layout.count_columns
    ) or any(names_measures(name, sample.texts(at)) for at, name in enumerate(names))


def may_be_half(layout: Layout, heading: Heading) -> bool:
    """Half of a two-arm table looks like one arm. Look for the rest, in names, counts and rows."""
    names, said, sample = heading
    own = layout.count_columns
    others = [at for at in range(sample.width) if at not in own]
    worded, kinds = list(filter(sample.holds_words, others)), {i: m.kind for i, m in said.items()}
    counts = [at for at in others if sample.may_count_people(at) and kinds.get(at) != "no count"]
    outcomes = [at for at in worded if v.OUTCOME_COLUMN.intersection(v.words_of(names[at]))]
    labels = (at for at in others if v.squashed(names[at]) in v.STUDY_NAMES)
    label_at = next(chain(labels, (at for at in worded if at not in outcomes)), 0)
    rows = [row for row in zip(*map(sample.texts, [label_at, *outcomes]), strict=True) if row[0]]
    return (
        any(said[at].mark for at in (*counts, *own) if at in said)
        or any({"arm", "arms", "group"}.intersection(m.words) for m in said.values())
        or len(layout.outcomes) > 1
        or any(kinds.get(at) in ("events", "total") for at in counts)
        or any(x != n and sample.fits_within(x, n) for x in counts for n in near(counts, x))
        or any(map(sample.holds_fractions, others))
        or len(set(rows)) < len(rows)
        or any(v.CONTROL.intersection(v.words_of(label)) for label, *_ in rows)
        or any(holds_a_control(at, sample) for at in worded)
    )


def other_data(heading: Heading, may_have_arms: bool) -> str | None:
    """Say what a table seems to hold, if that cannot be pooled."""
    names, said, sample = heading
    said = {i: m for i, m in said.items() if not sample.holds_words(i)}
    words = {word for m in said.values() for word in m.words}
    if may_have_arms and {"tp", "fp", "fn", "tn"} <= words:
        return f"counts of diagnostic accuracy. {_NEEDS}"
    if signs_of(heading)[PUBLISHED] >= PLAIN:
        return None
    numbers = {i for i in said if sample.holds_numbers(i) and not sample.holds_years(i)}
    lacks_events = all(m.kind != "events" for m in said.values())
    rates = {
        i for i in numbers if is_rate(names[i], is_count=lacks_events and sample.holds_counts(i))
    }
    rest = {said[i].kind for i in numbers - rates if v.squashed(names[i]) not in v.STUDY_NAMES}
    if rates and (rest <= {"events"} or rest <= {"total", "time", "follow-up", "no count"}):
        return f"rates or percentages. {FROM_RATES}"

    spreads, counts = spreads_of(said), list(filter(sample.may_count_people, said))
    totals = [i for i in counts if said[i].kind == "total"]
    others = [said[i] for i in counts if said[i].kind not in ("total", "no count")]
    # Beside an SD, any column that is not understood has been taken for a mean.
    unknown = {i for i in counts if v.MEASUREMENT.isdisjoint(said[i].words)} - spreads
    unknown -= {i for i in unknown if said[i].rest[-1:] in MEANS}
    may_be_counts = len(unknown.difference(totals)) > 3 or any(
        sample.is_part_of(x, n) for x in unknown for n in near(totals, x)
    )
    has_events = any(m.mark or m.kind for m in others) or (
        may_be_counts and sum(bool(said[i].mark) for i in spreads) < 2
    )
    has_means = spreads or sum("mean" in m.words for m in said.values()) > 1
    is_continuous = may_have_arms and has_means and not has_events
    return f"means and standard deviations (continuous data). {_NEEDS}" if is_continuous else None
