"""Ask for the columns of a header that does not state them, or say what the table holds."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from pyinvprop.core.errors import InputError
from pyinvprop.core.wording import listed, shortened
from pyinvprop.io.header import vocabulary as v
from pyinvprop.io.header.layout import Sample, by_name_or_letter, reference
from pyinvprop.io.header.meanings import MEANS, is_spread, meanings_of
from pyinvprop.io.header.vocabulary import STUDY_NAMES, squashed
from pyinvprop.io.questions import Answer, QuestionError
from pyinvprop.io.reading_options import Choices
from pyinvprop.io.sheet import column_letter
from pyinvprop.meta.kinds import TIME, DataKind
from pyinvprop.meta.measures import COMPARISONS, MEASURES

_NEEDS = "pyinvprop needs counts of events, out of people or time at risk; or published ratios."
_TIME, _ONE_ARM = "events by time at risk", "one arm of each study"
_EFFECTS = "effects that are already worked out, such as ratios"
_MEASURES = {_TIME: ["rate", "IRR", "proportion"], _ONE_ARM: ["proportion"], _EFFECTS: COMPARISONS}
_FROM_PERCENTAGES = (
    "To get the counts, go back to each study, or multiply each percentage by its arm's total, "
    "divide by 100 and round."
)


def other_kind(names: list[str], sample: Sample) -> tuple[str, Sequence[str]] | None:
    """Say what a table seems to hold, and its measures, unless it could count two arms' events."""
    said = {i: m for i, m in meanings_of(names, sample).items() if not sample.holds_words(i)}
    counts = [i for i, m in said.items() if m.kind != "no count" and sample.may_count_people(i)]
    totals = [i for i in counts if said[i].kind == "total"]
    others = [said[i] for i in counts if i not in totals]
    words = {word for m in said.values() for word in m.words}
    spreads = [m for i, m in said.items() if is_spread(i, said)]
    has_means = bool(spreads) or sum("mean" in m.words for m in said.values()) > 1
    has_arms_spreads = sum(bool(m.mark) for m in spreads) > 1
    # Beside an SD, any column that is not understood has been taken for a mean.
    unknown = [
        i for i, m in said.items() if not v.MEASUREMENT & set(m.words) and m.rest[-1:] not in MEANS
    ]
    unknown = [i for i in unknown if sample.may_count_people(i) and not is_spread(i, said)]
    has_few = len({*unknown} - {*totals}) < 4 or has_arms_spreads
    has_no_events = has_few and not any(m.mark or m.kind for m in others)
    has_no_arms = not any(m.mark for m in said.values())
    labels = list(filter(None, sample.texts(0)))
    is_one_arm = len(totals) == 1 and has_no_arms and len(set(labels)) == len(labels)
    signs = {
        "counts of diagnostic accuracy": {"tp", "fp", "fn", "tn"} <= words,
        _TIME: not totals[1:] and any(m.is_person_time for m in said.values()),
        _ONE_ARM: is_one_arm and 0 < len(others) < 3,
        _EFFECTS: has_no_events and bool(v.EFFECTS & words or ("se" in words and not totals)),
        "means and standard deviations (continuous data)": has_no_events and has_means,
        "percentages": has_no_events and bool(v.PERCENT & words),
    }
    kind = next((kind for kind, is_found in signs.items() if is_found), None)
    if kind is None:
        return None
    if kind in _MEASURES:
        return f"the table seems to hold {kind}.", _MEASURES[kind]
    advice = _FROM_PERCENTAGES if kind == "percentages" else _NEEDS
    return f"the table seems to hold {kind}. {advice}", ()


_NAME_THE_COLUMNS = (
    "Name the columns, by header or by letter: --ai and --n1i for the treated arm's events and "
    "total, and --ci and --n2i for the control arm's. If a column counts the people without the "
    "event, it is no total: give it as --bi or --di. If each row is one arm, give --study, "
    "--arm-column, --ai and --n1i. For other data, give --measure: proportion for one arm, rate or "
    "IRR for time at risk, or the measure of published effects."
)
_OTHER_DATA = {
    "the table has only one arm: events and people": "proportion",
    "the table has only one arm: events and time at risk": "rate",
    "the table has two arms' events and time at risk": "IRR",
}
_ARMS = {("ai", "n1i", "bi"): "the treated arm", ("ci", "n2i", "di"): "the control arm"}
_MEANINGS = {
    "xi": "counts the events",
    "ni": "counts all the people",
    "ti": "gives the time at risk",
    "x1i": "counts the treated arm's events",
    "t1i": "gives the treated arm's time at risk",
    "x2i": "counts the control arm's events",
    "t2i": "gives the control arm's time at risk",
    "lower": "has the lower 95% limit",
    "upper": "has the upper 95% limit",
}


class UnreadHeader(NamedTuple):
    """Why a sheet's header could not be read."""

    error: InputError
    row: int = 0  # of the likeliest header
    has_counts: bool = False
    is_a_header: bool = False  # it names counts, but can be read in more than one way


def ask_for_columns(cause: str, names: list[str], sample: Sample, choices: Choices) -> InputError:
    """Return the next question about the columns, or an error if no answer could help."""
    named = [*choices.counts.values(), choices.arm_column]
    used = {by_name_or_letter(names, name) for name in named}
    question, answers = _next_question(names, sample, choices, used)
    if not any(named):
        kind, measures = other_kind(names, sample) or (None, ())
        if choices.measure in COMPARISONS and (
            choices.measure in measures or not (kind or answers)
        ):
            return next_effect({}, names, sample)
        if kind and measures:
            return QuestionError(
                kind, "If it holds one of these, which?", measure_answers(measures)
            )
        if kind:
            return InputError(
                f"{kind} If it does hold those counts, it can be read. {_NAME_THE_COLUMNS}"
            )
        if answers and not choices.measure:
            answers |= {label: {"measure": measure} for label, measure in _OTHER_DATA.items()}
    if not answers:
        return InputError(f"{cause} Too few of its columns hold whole numbers. {_NAME_THE_COLUMNS}")
    return QuestionError(cause, question, answers, _NAME_THE_COLUMNS)


def offer(names: list[str], columns: list[int], meaning: str, *options: str) -> dict[str, Answer]:
    """Return a choice for each column, which gives it as each of the `options`."""
    answers: dict[str, Answer] = {}
    for index in columns:
        name = shortened("".join(names[index : index + 1]), 40)
        label = f"{column_letter(index)}: {name}".strip(": ") + meaning
        answers[label] = dict.fromkeys(options, reference(names, index))
    return answers


def next_effect(chosen: dict[str, int], names: list[str], sample: Sample) -> InputError:
    """Ask for the next column of a published effect."""
    free = [
        at for at in range(sample.width) if at not in chosen.values() and sample.holds_numbers(at)
    ]
    answers: dict[str, Answer] = {}
    if chosen.keys().isdisjoint({"estimate", "yi"}):
        question = "Which column has each study's effect?"
        answers = offer(names, free, " is the effect itself, with limits beside it", "estimate")
        answers |= offer(names, free, " is a log ratio or a difference, with its error", "yi")
    elif "yi" in chosen:
        question = "Which column says how precise it is?"
        answers = offer(names, free, " is its standard error", "sei")
        answers |= offer(names, free, " is its variance", "vi")
    else:
        limit = "upper" if "lower" in chosen else "lower"
        question, answers = f"Which column {_MEANINGS[limit]}?", offer(names, free, "", limit)
    how = "--estimate, --lower and --upper; or, for a log ratio, --yi with --sei or --vi"
    return _question(question, answers, how)


def next_count(
    kind: DataKind, found: dict[str, int], names: list[str], sample: Sample
) -> InputError:
    """Ask for the next column of one arm, or of time at risk."""
    argument = next(name for name in kind.columns if name not in found)
    is_time = kind.size == TIME and argument in kind.columns[1::2]
    fits = sample.holds_numbers if is_time else sample.holds_counts
    free = [at for at in range(sample.width) if at not in found.values() and fits(at)]
    how = listed([f"--{name}" for name in kind.columns])
    return _question(f"Which column {_MEANINGS[argument]}?", offer(names, free, "", argument), how)


def measure_answers(symbols: Iterable[str]) -> dict[str, Answer]:
    """Return a choice for each measure."""
    return {f"the {MEASURES[symbol].label.lower()}": {"measure": symbol} for symbol in symbols}


def _question(question: str, answers: dict[str, Answer], flags: str) -> InputError:
    cause = f"the header does not say which columns to read. They can be named with {flags}."
    return QuestionError(cause, question, answers) if answers else InputError(cause)


def _may_name_arms(names: list[str], sample: Sample, columns: list[int]) -> list[int]:
    """Return the columns whose few names or codes differ within what may be a study's rows."""
    labels = [i for i, name in enumerate(names) if squashed(name) in STUDY_NAMES] or [
        i for i in range(3) if 3 * len(set(sample.texts(i))) <= 2 * len(sample.texts(i))
    ]
    return [
        index
        for index in columns
        if (sample.holds_words(index) or len(set(sample.texts(index))) <= 4)
        and any(sample.varies_within(index, label) for label in labels)
    ]


def _next_question(
    names: list[str], sample: Sample, choices: Choices, used: set[int | None]
) -> tuple[str, dict[str, Answer]]:
    free = [index for index in range(sample.width) if index not in used]
    numbers, fractions = (
        list(filter(test, free)) for test in (sample.holds_counts, sample.holds_fractions)
    )

    is_long, given = choices.arm_column is not None, choices.counts.keys()
    arms = {("ai", "n1i", "bi"): "each row's arm"} if is_long else _ARMS
    for (events, total, _), arm in arms.items():
        if events not in given:
            answers = offer(names, numbers, "", events) | offer(names, fractions, "", events, total)
            question = f"hich column counts the people in {arm} who had the event?"
            can_be_long = not is_long and given.isdisjoint({"ci", "n2i", "di"})
            if parting := _may_name_arms(names, sample, free) if can_be_long else []:
                answers = offer(names, parting, " names the arm", "arm_column") | answers
                return (
                    f"If each row is one arm, which column names it? If not, w{question}",
                    answers,
                )
            return f"W{question}", answers
    for (_, total, spared), arm in arms.items():
        if given.isdisjoint({total, spared}):
            answers = offer(names, numbers, " counts all of its people", total)
            answers |= offer(names, numbers, " counts only those without the event", spared)
            return f"Which column gives the size of {arm}?", answers
    can_ask = is_long and choices.study is None
    return "Which column names the studies?", offer(names, free, "", "study") if can_ask else {}
