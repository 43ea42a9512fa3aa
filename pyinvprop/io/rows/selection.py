"""Keep the rows and columns that were asked for: one outcome, and the user's conditions."""

from collections import defaultdict
from collections.abc import Hashable, Iterable
from dataclasses import replace
from itertools import compress, groupby
from typing import NamedTuple

import numpy as np

from pyinvprop.core.arrays import Array, Mask
from pyinvprop.core.errors import InputError
from pyinvprop.core.wording import listed
from pyinvprop.io.conditions import in_words, meeting
from pyinvprop.io.header.arms import outcome_name
from pyinvprop.io.header.layout import Header, by_name_or_letter
from pyinvprop.io.header.vocabulary import OUTCOME_COLUMN, OUTCOME_NAMES, squashed, words_of
from pyinvprop.io.questions import QuestionError, SeveralOutcomesError, WhichOutcomeError
from pyinvprop.io.reading_options import Choices
from pyinvprop.io.rows.body import Body, Ledger, column_named, named_rows, user_column
from pyinvprop.io.rows.other_columns import read_labels
from pyinvprop.io.rows.pairing import comparison_column
from pyinvprop.io.sheet import MISSING_MARKS, key_of, look_like_counts
from pyinvprop.meta.cautions import OUTCOME_READ
from pyinvprop.meta.studies import FORMS


def fill_down(body: Body, header: Header, column: int, rows: Mask, ledger: Ledger) -> Mask:
    """Give those of `rows` that are blank in a column the cell above. Return which changed."""
    is_written = body.cells[:, column] != ""
    source = np.maximum.accumulate(np.where(is_written, np.arange(rows.size), -1))
    filled = rows & ~is_written & (source >= 0)
    body.cells[filled, column] = body.cells[source[filled], column]
    if filled.any():
        ledger.notices.append(
            f"The column '{header.name(column)}' is blank in {named_rows(body.numbers[filled])}, "
            "so the value above was used."
        )
    return np.asarray(filled)


def fill_studies(
    body: Body, header: Header, label_at: int | None, outcome_at: int | None, ledger: Ledger
) -> None:
    """Complete the rows of a study whose label, arm or totals are on its first row alone."""
    if label_at is None:
        return
    rows = body.has_any(header.all_figures)
    if header.layout.is_one_row_an_arm:
        arm_at, has_no_label = header.layout.treatments[1], body.cells[:, label_at] == ""
        has_an_arm = body.cells[:, arm_at] != ""
        if _is_mostly_blank(body, arm_at, rows):
            rows = fill_down(body, header, arm_at, rows & has_no_label, ledger)
        else:
            rows = np.zeros_like(rows)
        fill_down(body, header, label_at, has_an_arm | rows, ledger)
    else:
        if not _is_mostly_blank(body, label_at, rows):  # then only a new outcome continues a study
            outcomes = body.cells[:, label_at if outcome_at is None else outcome_at]
            rows &= (outcomes != "") & (outcomes != np.roll(outcomes, 1))
        rows = fill_down(body, header, label_at, rows, ledger)
    for (arm, role), column in header.columns.items():
        events = header.columns.get((arm, "events"))
        if role == "total" and events is not None and not (body.cells[rows, column] != "").any():
            fill_down(body, header, column, rows & (body.cells[:, events] != ""), ledger)


def picked_rows(body: Body, header: Header, choices: Choices, ledger: Ledger) -> Body:
    """Apply `drop_rows`, `where` and `exclude`."""
    gone, blank = np.isin(body.numbers, choices.drop_rows), np.zeros(len(body.cells), dtype=bool)
    ledger.leave_out(body, gone, "row(s), as was asked", choice="that we chose by hand")
    for keeps, conditions in ((True, choices.where), (False, choices.exclude)):
        for name, values in conditions.items():
            column, counted = user_column(body, header, name), body.has_any(header.all_figures)
            # A heading stays, since it may name an outcome.
            written = body.texts(column)
            is_heading = (written == header.name(column)) | ((written == "") & ~counted)
            if len({*body.cells[:, column]} - {""}) > 1 and _is_mostly_blank(body, column, counted):
                fill_down(body, header, column, counted, ledger)
            texts, rows = body.required_texts(column), ~gone & ~is_heading
            is_met, is_unknown = meeting(texts, rows, values, header.name(column), keeps)
            fails = rows & ~is_unknown & (is_met != keeps)
            why = "with another value" if keeps else "excluded by their value"
            choice = f"“{header.name(column)}” was {in_words(values, keeps, texts)}"
            choice = f"unless {choice}" if keeps else f"for which {choice}"
            ledger.leave_out(body, fails, f"row(s) {why} of '{name}'", choice=choice)
            gone, blank = gone | fails, blank | (rows & is_unknown & keeps)
            if (kept := body.numbers[rows & is_unknown]).size and not keeps:
                ledger.notices.append(f"Kept {named_rows(kept)}, with no value of '{name}'.")
    by = " or ".join(f"'{name}'" for name in choices.where)
    choice = "with no value of " + " or ".join(f"“{name}”" for name in choices.where)
    ledger.leave_out(body, blank & ~gone, f"row(s) with no value of {by}", True, choice)
    return body.only(~(gone | blank))


def _is_mostly_blank(body: Body, column: int, rows: Mask) -> bool:
    blank = body.cells[rows, column] == ""
    return bool(blank.any() and 2 * blank.sum() >= blank.size)


class Outcome(NamedTuple):
    """An outcome's number, where the file has them, and its name."""

    number: str
    name: str

    def __str__(self) -> str:
        return f"{self.number} {self.name}".strip()


def choose_outcome(outcomes: list[Outcome | None], wanted: list[str], notices: list[str]) -> Mask:
    """Return which entries are the outcome that is wanted, or the only one.

    A file may sort its outcomes in several ways, so the names that are used leave `wanted`.
    """
    available = [outcome for outcome in dict.fromkeys(outcomes) if outcome is not None]
    if outcomes and not available:
        raise InputError("there is no binary outcome, with events out of a total.")
    matches, used = available, list[str]()
    for name in list(wanted):
        found = _called(name, matches)
        if found and (len(matches) > 1 or not used):
            matches = found
            wanted.remove(name)
            used.append(name)
    if others := [name for name in wanted if used and _called(name, available)]:
        raise SeveralOutcomesError([*used, *others])
    if outcomes and wanted and not used:
        names = listed([f"'{outcome}'" for outcome in available], 200)
        raise InputError(f"there is no outcome '{wanted[0]}'. The outcomes are: {names}.")
    if len(matches) > 1:
        answers = {str(outcome): {"outcome": [str(outcome)]} for outcome in matches}
        raise WhichOutcomeError("there are several outcomes.", "Which is to be read?", answers)
    notices += [OUTCOME_READ(outcome=str(outcome)) for outcome in matches if any(outcome)]
    return np.array([outcome in matches for outcome in outcomes], dtype=bool)


def _called(name: str, outcomes: list[Outcome]) -> list[Outcome]:
    for key in (str, key_of, squashed):
        if found := [
            o for o in outcomes if key(name) in map(key, (o.name, str(o))) or name == o.number
        ]:
            break
    return found


def first_spellings(keys: list[str], names: Array) -> list[str]:
    """Give all rows that share a key the name of the first."""
    first: dict[str, str] = {}
    return [first.setdefault(key, name) for key, name in zip(keys, names, strict=True)]


_NOTHING = MISSING_MARKS | {"0", "0.0", "0,0"}


def revman_outcomes(
    body: Body, header: Header
) -> tuple[list[Outcome | None], dict[int, str]] | None:
    """Return each row's binary outcome, and subgroups by row number. None is for other files."""

    def column(name: str) -> Array | None:
        index = column_named(header, [name])
        return None if index is None else body.required_texts(index)

    if (kinds := column("datatype")) is not None and (names := column("name")) is not None:
        rows = np.arange(len(kinds))
        levels = [column(f"{level}number") for level in ("comparison", "outcome", "subgroup")]
        for at in header.layout.treatments.values():  # only an outcome's own row names its arms
            body.cells[:, at] = body.cells[np.maximum.accumulate(np.where(kinds, rows, 0)), at]
        return _revman_5(body, names, kinds, levels)
    if (numbers := column("analysisnumber")) is None:
        return None
    names, groups = column("analysisname"), column("analysisgroup")
    places = [_number([groups, numbers], row) for row in range(len(numbers))]
    named = first_spellings(places, np.full(len(places), "") if names is None else names)
    return _revman_web(body, header, list(map(Outcome, places, named))), {}


def _number(levels: list[Array | None], row: int) -> str:
    return ".".join(level[row] for level in levels if level is not None)


def _revman_5(
    body: Body, names: Array, kinds: Array, levels: list[Array | None]
) -> tuple[list[Outcome | None], dict[int, str]]:
    """Walk RevMan 5's tree: the first row of each comparison, outcome and subgroup heads it."""
    outcomes: list[Outcome | None] = []
    subgroups = {}
    current, subgroup, previous_place = None, "", None
    for row, (name, kind) in enumerate(zip(names, kinds, strict=True)):
        place = _number(levels, row)
        is_heading = bool(kind) or (bool(place) and place != previous_place)
        previous_place = place
        if kind:
            binary = kind.upper() in ("DIC", "DICHOTOMOUS", "IPD")
            current = Outcome(_number(levels[:2], row), name) if binary else None
            subgroup = ""
        elif is_heading:
            subgroup = name
        outcomes.append(None if is_heading else current)
        subgroups[int(body.numbers[row])] = subgroup
    return outcomes, subgroups


def _revman_web(body: Body, header: Header, outcomes: list[Outcome | None]) -> list[Outcome | None]:
    """Drop analyses that hold means in place of events, and studies' split into subgroups."""

    def with_values(columns: list[int | None]) -> set[Outcome | None]:
        texts = (body.texts(index) for index in columns if index is not None)
        pairs = (pair for column in texts for pair in zip(outcomes, column, strict=True))
        return {outcome for outcome, cell in pairs if cell.casefold() not in _NOTHING}

    counts = header.columns.items()
    means = [f"{arm}{what}" for arm in ("experimental", "control") for what in ("mean", "sd")]
    binary = with_values([index for (_, role), index in counts if role == "events"]) | (
        with_values([index for (_, role), index in counts if role == "total"])
        - with_values([column_named(header, [name]) for name in (*means, "givse")])
    )
    kept = [outcome if outcome in binary else None for outcome in outcomes]
    scope, study = column_named(header, ["applicability"]), column_named(header, ["study"])
    if scope is None or study is None:
        return kept
    rows = list(zip(kept, body.texts(study), body.texts(scope), strict=True))
    whole = {(outcome, label) for outcome, label, applies in rows if applies == "OVERALL_ONLY"}
    return [
        None if applies == "SUBGROUP_ONLY" and (outcome, label) in whole else outcome
        for outcome, label, applies in rows
    ]


def select_columns(header: Header, choices: Choices, wanted: list[str]) -> tuple[Header, list[str]]:
    """Choose among outcomes side by side. Return the header, and notices."""
    further = {
        name: layout
        for name, layout in header.further_outcomes.items()
        if choices.every_outcome or squashed(name) in map(squashed, wanted)
    }
    names, notices = [*header.layout.outcomes, *further], list[str]()
    wanted[:] = [
        plain if (plain := outcome_name(name.split())) in names else name for name in wanted
    ]
    ours = [name for name in wanted if squashed(name) in map(squashed, names)]
    has_column = choices.outcome_column or column_named(header, OUTCOME_NAMES) is not None
    if len(names) == 1 and (has_column or not ours):
        return header, []
    if has_column and "events" in names and not ours:
        # That column says what the events are.
        others = listed([name for name in names if name != "events"])
        return replace(header, outcome="events"), [f"Did not read the counts of: {others}."]
    try:
        outcomes: list[Outcome | None] = [Outcome("", name) for name in names]
        chosen = choose_outcome(outcomes, list(ours if ours or has_column else wanted), notices)
    except WhichOutcomeError as which:
        if not has_column and header.layout.kind.arms:
            raise
        if not has_column:
            raise WhichOutcomeError(
                "there are several estimates.", which.question, which.answers
            ) from None
        cause = "several sets of columns could count the events."
        raise QuestionError(cause, "Which is to be read?", which.answers) from None
    for name in ours:
        wanted.remove(name)
    header = replace(header, outcome=names[int(chosen.argmax())])
    if header.outcome in further:
        header = replace(header, layout=further[header.outcome], others=())
    if not header.layout.is_whole(header.columns):
        kind = header.layout.kind
        flags = listed([f"--{name}" for name in kind.counts or FORMS[0]])
        raise InputError(
            f"it is unclear which columns are the {'totals' if kind.arms else 'limits'} of "
            f"'{header.outcome}'. If the table has them, then in place of the outcome name each "
            f"column, with {flags} or the arguments of those names."
        )
    return header, notices if names[1:] else []


def with_the_kind_of(body: Body, header: Header) -> Header:
    """Return the header as these rows need it: an outcome may fill only another kind's columns."""
    for layout in (header.layout, *header.others):
        if header.outcome in layout.outcomes or len(layout.outcomes) == 1:
            name = header.outcome if header.outcome in layout.outcomes else None
            own = replace(header, layout=layout, outcome=name, others=())
            filled = {
                slot: at
                for slot, at in own.columns.items()
                if any(look_like_counts([cell, cell]) for cell in body.cells[:, at])
            }
            if layout.is_whole(filled) and len(layout.kind.arms) != 1:
                return header if layout is header.layout else own
    return header


def select_rows(
    body: Body,
    header: Header,
    label_at: int | None,
    choices: Choices,
    wanted: list[str],
    ledger: Ledger,
) -> tuple[Body, dict[int, str]]:
    """Keep the rows that were asked for, of one binary outcome. Return any subgroups too."""
    outcomes, subgroups = revman_outcomes(body, header) or (None, {})
    columns = _outcome_columns(body, header, choices) if outcomes is None else []
    fill_studies(body, header, label_at, next(iter(columns), None), ledger)
    for column in columns[:1]:
        _fill_outcomes(body, header, column, ledger)
    picked = picked_rows(body, header, choices, ledger)
    if outcomes is None:
        outcomes = _by_a_column(picked, header, label_at, columns, choices, wanted, ledger)
    else:
        outcomes = list(compress(outcomes, np.isin(body.numbers, picked.numbers)))
    if outcomes is None:
        return picked, subgroups
    keep = choose_outcome([o if o and any(o) else None for o in outcomes], wanted, ledger.notices)
    is_other = np.array([outcome is not None for outcome in outcomes], dtype=bool) & ~keep
    is_blank = np.array([outcome == Outcome("", "") for outcome in outcomes], dtype=bool)
    ledger.leave_out(picked, ~keep & ~is_other, "heading, subtotal or non-binary row(s)")
    ledger.leave_out(picked, is_blank, "row(s) with no outcome", doubtful=True)
    ledger.leave_out(picked, is_other & ~is_blank, "row(s) of other outcomes")
    return picked.only(keep), subgroups


def _outcome_columns(body: Body, header: Header, choices: Choices) -> list[int]:
    """Return the columns that may name outcomes, with the likeliest first."""
    if choices.outcome_column is not None:
        return [user_column(body, header, choices.outcome_column)]
    worded = [i for i, name in enumerate(header.names) if OUTCOME_COLUMN & set(words_of(name))]
    counts = header.layout.count_columns
    columns = dict.fromkeys([column_named(header, OUTCOME_NAMES), *worded])
    return [index for index in columns if index is not None and index not in counts]


def _fill_outcomes(body: Body, header: Header, column: int, ledger: Ledger) -> None:
    """Outcomes are written once a block if their cells are more often blank than repeated."""
    named = [cell for cell in body.cells[:, column] if cell != ""]
    rows = body.has_any(header.all_figures)
    if np.sum(body.cells[rows, column] == "") > len(named) - len(set(named)):
        fill_down(body, header, column, rows, ledger)


def _by_a_column(
    body: Body,
    header: Header,
    label_at: int | None,
    columns: list[int],
    choices: Choices,
    wanted: list[str],
    ledger: Ledger,
) -> list[Outcome | None] | None:
    """Return each row's outcome, or None if no column sorts the rows into outcomes."""
    answered = {by_name_or_letter(header.names, name) for name in choices.where}
    for column in columns:
        outcomes, labels = (
            _of_column(body, header, column, choices),
            read_labels(body, label_at),
        )
        is_named_so = squashed(header.name(column)) in OUTCOME_NAMES
        is_wanted = {squashed(str(o)) for o in set(outcomes)} & set(map(squashed, wanted))
        if not any(outcome and outcome.name for outcome in outcomes):
            continue
        if is_wanted or (wanted and is_named_so):
            return outcomes
        if column in answered:
            return None
        if choices.outcome_column or _parts_the_rows(body, header, labels, outcomes, is_named_so):
            return outcomes
        if is_named_so:
            names = listed([f"'{o}'" for o in dict.fromkeys(outcomes) if o and o.name])
            ledger.notices.append(
                f"Read every row, since each study is there once, though the column "
                f"'{header.name(column)}' differs: {names}. To read one of those alone, use "
                "outcome= or --outcome."
            )
            return None
    if not header.layout.is_one_row_an_arm:
        return None
    # An arm that recurs with the same total is the same people, counted for another outcome.
    counted = body.only(body.has_digits(header.all_figures))
    column = comparison_column(counted, header, read_labels(counted, label_at))  # type: ignore[assignment]
    same = [label_at, header.layout.treatments[1], header.columns.get((1, "total"))]
    people = set(map(tuple, counted.cells[:, [at for at in same if at is not None]]))
    is_outcome = column not in (None, *answered) and 1.5 * len(people) <= len(counted.cells)
    return _of_column(body, header, column, choices) if is_outcome and same[2] is not None else None


def _parts_the_rows(
    body: Body, header: Header, labels: Array, outcomes: list[Outcome | None], is_named_so: bool
) -> bool:
    """Tell a column that sorts the rows into outcomes from one that describes each study."""
    rows = [row for row, outcome in enumerate(outcomes) if outcome]
    named = [str(outcomes[row]) for row in rows]
    if _recurs(((labels[row].casefold() or row) for row in rows), named):
        return True
    if not is_named_so:
        return False
    if len(set(named)) < 2 or not labels.any():
        return True
    totals = [at for (_, role), at in header.columns.items() if role == "total"]
    sizes = (tuple(body.cells[row, totals]) for row in rows)
    if len(totals) > 1 and _recurs((s if len(set(s)) > 1 else object() for s in sizes), named):
        return True  # the same studies under other labels
    blocks = [
        {labels[rows[at]] for at in block}
        for _, block in groupby(range(len(rows)), named.__getitem__)
    ]
    in_blocks = len(blocks) == len(set(named)) and min(map(len, blocks)) > 1
    return in_blocks and not set.intersection(*(set(words_of(name)) for name in set(named)))


def _recurs(studies: Iterable[Hashable], outcomes: list[str]) -> bool:
    seen = defaultdict(set)
    for study, outcome in zip(studies, outcomes, strict=True):
        seen[study].add(outcome)
    return any(len(found) > 1 for found in seen.values())


def _of_column(body: Body, header: Header, column: int, choices: Choices) -> list[Outcome | None]:
    """Read a hand-made outcome column, in which a note below the table is no outcome."""
    texts = body.required_texts(column)
    names = first_spellings(list(map(key_of, texts)), texts)
    real = set(compress(names, body.has_digits(header.all_figures)))
    if choices.every_outcome:  # a report names even those that it cannot pool, such as means
        real |= set(compress(names, body.has_digits(list(range(body.cells.shape[1])))))
    if len(named := real - {""}) < 2:
        return [Outcome("", "".join(named))] * len(names)
    return [Outcome("", name) if name in real else None for name in names]
