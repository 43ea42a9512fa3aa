"""Ask what a header does not state: first the kind of data, and then each of its columns."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from pyinvprop.core.errors import InputError
from pyinvprop.core.wording import listed, shortened
from pyinvprop.io.header.columns import Heading
from pyinvprop.io.header.effects import effect_sets
from pyinvprop.io.header.kinds import PLAIN, kind_answers, may_name_arms, other_data, signs_of
from pyinvprop.io.header.layout import by_name_or_letter, references
from pyinvprop.io.header.units import is_rate
from pyinvprop.io.questions import Answer, QuestionError
from pyinvprop.io.reading_options import Choices
from pyinvprop.io.sheet import column_letter
from pyinvprop.meta.kinds import PUBLISHED, TIME, TWO_ARMS, DataKind
from pyinvprop.meta.published import ALL_FORMS, NEEDS

_NAME_THE_COLUMNS = (
    "Name the columns, by header or by letter: --ai and --n1i for the treated arm's events and "
    "total, and --ci and --n2i for the control arm's. If a column counts the people without the "
    "event, it is no total: give it as --bi or --di. If each row is one arm, give --study, "
    "--arm-column, --ai and --n1i. For other data, give --measure: proportion for one arm, rate or "
    "IRR for time at risk, or the measure of published effects."
)

Question = tuple[str, dict[str, Answer]]


class UnreadHeader(NamedTuple):
    """Why a sheet's header could not be read."""

    error: InputError
    row: int = 0  # of the likeliest header
    has_counts: bool = False
    is_a_header: bool = False  # it names counts, but can be read in more than one way


def ask(
    cause: str, heading: Heading, choices: Choices, whole: Sequence[DataKind] = ()
) -> InputError:
    """Return the next question, or an error if no answer could help.

    `whole` are the kinds that the header has in full, though it does not settle on one.
    """
    is_told = choices.columns or choices.arm_column
    if not (is_told or whole) and (held := other_data(heading, TWO_ARMS in choices.kinds)):
        advice = f"If it does hold counts, it can be read. {_NAME_THE_COLUMNS}"
        return InputError(f"the table seems to hold {held} {advice}")
    signs = signs_of(heading)
    kinds = sorted((kind for kind in signs if kind in choices.kinds), key=lambda k: -signs[k])
    if choices.effects and not choices.counts:
        kinds = [PUBLISHED]
    elif choices.arms or choices.add_arms:
        kinds = [kind for kind in kinds if len(kind.arms) != 1] or kinds
    elif PUBLISHED in whole:  # the measure of two arms would be taken for theirs
        kinds = [kind for kind in kinds if len(kind.arms) != 2]
    kinds = [k for k in kinds if signs[k] >= 0 or k in whole] or kinds[
        : bool(is_told) or kinds == [PUBLISHED]
    ]
    if kinds[1:] and signs[PUBLISHED] < PLAIN and signs[TWO_ARMS] >= 0 and PUBLISHED not in whole:
        kinds = [kind for kind in kinds if kind.arms]  # any two decimals could be an effect
    if not kinds:
        return InputError(f"{cause} Too few of its columns hold numbers. {_NAME_THE_COLUMNS}")

    first, *others = kinds
    is_settled = choices.measure or (first == TWO_ARMS and (signs[first] >= PLAIN or choices.arms))
    if others and not is_settled:
        advice = _NAME_THE_COLUMNS if first == TWO_ARMS and not is_told else ""
        question, answers = "Which kind of data is it?", kind_answers(kinds, heading.names)
        return QuestionError(cause, question, answers, advice)
    question, answers = _Asking(first, heading, choices).question()
    if not choices.measure:
        answers |= kind_answers(others, heading.names)
    elif others:  # that measure may come from counts, or be published
        other, more = _Asking(others[0], heading, choices).question()
        question, answers = f"{question} Or else, w{other[1:]}", answers | more
    how = f"They can be named with {listed([f'--{name}' for name in first.roles])}."
    how = how if first.arms else f"Name them with flags such as --estimate. {NEEDS}"
    if not answers:
        return InputError(
            f"{cause} No other column can complete those that were found or named. {how}"
        )
    if first == TWO_ARMS:
        return QuestionError(cause, question, answers, _NAME_THE_COLUMNS)
    return QuestionError(f"{cause} {how}", question, answers)


class _Asking:
    """The columns that the user has not named yet, and the next question about them."""

    def __init__(self, kind: DataKind, heading: Heading, choices: Choices) -> None:
        self.kind, self.heading, self.choices = kind, heading, choices
        self.given = choices.counts if kind.arms else choices.effects
        names, said, sample = heading
        # Both arms may have had the same follow-up.
        named = [choices.arm_column, *(name for key, name in self.given.items() if key != "t1i")]
        used = {by_name_or_letter(names, name) for name in named}
        used |= {i for i, m in said.items() if "year" in m.words and sample.holds_years(i)}
        self.free = [index for index in range(sample.width) if index not in used]
        self.numbers = list(filter(sample.holds_numbers, self.free))

    def offer(self, columns: Iterable[int], meaning: str, *options: str) -> dict[str, Answer]:
        """Return a choice for each column, which gives it as each of the `options`."""
        names, called, answers = self.heading.names, references(self.heading.names), {}
        for index in columns:
            label = f"{column_letter(index)}: {shortened(names[index], 40)}".strip(": ") + meaning
            answers[label] = dict.fromkeys(options, called[index])
        return answers

    def question(self) -> Question:
        """Return the question of the next column."""
        kind, (names, said, sample) = self.kind, self.heading
        if not kind.arms:
            return self._of_effects()
        arms = ["the treated arm", "the control arm"] if kind.arms[1:] else ["each study"]
        if is_long := self.choices.arm_column is not None:
            arms = ["each row's arm"]
        named = {kind.roles[name] for name in self.given}
        uncounted = [at for at in range(len(arms)) if (at + 1, "events") not in named]
        sized = {arm - 1 for arm, role in named if role != "events"}
        unsized = [at for at in range(len(arms)) if at not in sized]
        counts = [i for i in self.numbers if sample.holds_counts(i) and not is_rate(names[i], True)]
        events = {index for index, m in said.items() if m.kind == "events"}
        # Where the header has the events, it is their time that is lacking.
        has_events = len(events) == len(arms)
        if uncounted and not (kind.size == TIME and has_events and unsized):
            return self._of_events(arms[uncounted[0]], *kind.arms[uncounted[0]], counts, is_long)
        for at in unsized[:1]:
            total = kind.arms[at][1]
            if kind.size == TIME:
                question = f"Which column gives the time at risk of {arms[at]}?"
                times = (i for i in self.numbers if not (i in events or is_rate(names[i], False)))
                return question, self.offer(times, "", total)
            answers = self.offer(counts, " counts all of its people", total)
            answers |= self.offer(
                counts, " counts only those without the event", kind.non_events[at]
            )
            return f"Which column gives the size of {arms[at]}?", answers
        labels = self.free if is_long and self.choices.study is None else []
        return "Which column names the studies?", self.offer(labels, "", "study")

    def _of_events(
        self, arm: str, events: str, total: str, counts: list[int], is_long: bool
    ) -> Question:
        kind, sample = self.kind, self.heading.sample
        answers = self.offer((at for at in counts if not sample.holds_years(at)), "", events)
        answers |= self.offer(filter(sample.holds_fractions, self.free), "", events, total)
        what = f"events in {arm}" if kind.size == TIME else f"people in {arm} who had the event"
        question = f"hich column counts the {what}?"
        can_be_long = kind.arms[1:] and all(kind.roles[name][0] == 1 for name in self.given)
        if can_be_long and not is_long and (parting := may_name_arms(self.heading, self.free)):
            answers = self.offer(parting, " names the arm", "arm_column") | answers
            return f"If each row is one arm, which column names it? If not, w{question}", answers
        return f"W{question}", answers

    def _of_effects(self) -> Question:
        (names, _, sample), given, numbers = self.heading, self.given, self.numbers
        if not any(given.keys() < {*form} for form in ALL_FORMS):
            return "", {}
        if not (centre := given.get("estimate", given.get("yi"))):
            cells = (at for at in self.free if sample.figures_in_a_cell(at) == 3)
            answers = self.offer(cells, " has it and its limits", "estimate", "lower", "upper")
            answers |= self.offer(numbers, " is the effect itself, such as a ratio", "estimate")
            answers |= self.offer(numbers, " is a log ratio or a difference, with its error", "yi")
            return "Which column has each study's effect?", answers
        if len(limits := {"lower", "upper"} - {*given}) == 1:
            return f"Which column has its {min(limits)} limit?", self.offer(numbers, "", *limits)
        # Another estimate's limits are not this one's.
        sets = [{*found.values()} for found in effect_sets(names, sample).values()]
        others = [found for found in sets if by_name_or_letter(names, centre) not in found]
        taken = set[int]().union(*others) if others != sets else set()
        numbers = [at for at in numbers if at not in taken]
        if "yi" in given:
            answers = self.offer(numbers, " is its standard error", "sei")
            answers |= self.offer(numbers, " is its variance", "vi")
        else:
            cells = (at for at in self.free if sample.figures_in_a_cell(at) == 2)
            answers = self.offer(cells, " has both of its limits", "lower", "upper")
            answers |= self.offer(numbers, " is its lower limit", "lower")
            answers |= self.offer(numbers, " is its own standard error", "se")
            answers |= self.offer(numbers, " is the standard error of its logarithm", "sei")
        return "Which column says how precise it is?", answers
