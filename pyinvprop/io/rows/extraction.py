"""From a sheet with a known header to the table of its studies."""

from collections.abc import Iterable

import numpy as np

from pyinvprop.core.arrays import Array, Floats, Mask
from pyinvprop.core.errors import InputError
from pyinvprop.core.wording import as_caution, counted, listed, shortened
from pyinvprop.io.added_arms import with_arms_added
from pyinvprop.io.header.layout import Header, locate
from pyinvprop.io.intake import NOT_WHOLE, with_warning_columns
from pyinvprop.io.questions import Answer, QuestionError
from pyinvprop.io.reading_options import COLUMN_ARGUMENTS, Choices
from pyinvprop.io.rows.body import Body, Ledger, Problem
from pyinvprop.io.rows.cell_counts import FRACTIONAL_COUNT, UNCLEAR_MARK, ragged_rows, read_counts
from pyinvprop.io.rows.effects import Effects, read_effects
from pyinvprop.io.rows.other_columns import label_column, other_columns, read_labels
from pyinvprop.io.rows.pairing import Pairs, pair_arms
from pyinvprop.io.rows.remarks import (
    find_remarks,
    find_totals,
    holds_whole_study,
    sections_as_outcomes,
)
from pyinvprop.io.rows.selection import (
    choose_outcome,
    select_columns,
    select_rows,
    with_the_kind_of,
)
from pyinvprop.io.sheet import Sheet, column_index, column_letter
from pyinvprop.meta.cautions import EFFECTS_NOT_USED, LETTER_OR_HEADER
from pyinvprop.meta.kinds import TIME, TWO_ARMS
from pyinvprop.meta.measures import MEASURES
from pyinvprop.meta.published import NEEDS, turned_round, with_its_measure
from pyinvprop.meta.studies import EFFECT_COLUMNS
from pyinvprop.meta.table import Column, Table, numbered_where_blank

_MOST_PROBLEMS_SHOWN = 1000


def extract_studies(sheet: Sheet, header: Header, choices: Choices) -> Table:
    """Return the studies below `header`, or raise with every bad row."""
    wanted, is_text = list(choices.outcome), sheet.separator is not None
    header, column_notices = select_columns(header, choices, wanted)
    whole = Body.of(sheet, header, range(header.first_data_row, len(sheet.rows)))
    above = Body.of(sheet, header, range(header.first_data_row - 1))
    if absent := {*choices.drop_rows, *choices.not_totals} - {*range(1, len(sheet.rows) + 1)}:
        raise InputError(f"there is no row {min(absent)}: the last is row {len(sheet.rows)}.")
    label_at = label_column(whole, header, choices)
    ledger = Ledger(whole, label_at)
    ledger.leave_out(above, above.has_digits(header.figures), "row(s) above the header")
    slipped = {int(whole.numbers[row]): why for row, why in ragged_rows(whole, header) if is_text}

    body, subgroups = select_rows(whole, header, label_at, choices, wanted, ledger)
    # A study whose cells have slipped may only seem to belong to another outcome.
    gone = np.setdiff1d(list(slipped), np.append(body.numbers, choices.drop_rows))
    doubtful = whole.only(np.isin(whole.numbers, gone))
    rows = np.flatnonzero(doubtful.has_digits(header.figures)).tolist()
    _refuse(
        [(row, slipped[doubtful.numbers[row]]) for row in rows], doubtful, np.full(len(gone), "")
    )
    header = with_the_kind_of(body, header)
    _require_its_options(header, choices, ledger)

    labels = read_labels(body, label_at)
    keep, table = _valid_rows(header, body, labels, slipped, choices, wanted, ledger)
    body, labels, table = body.only(keep), labels[keep], table[keep]
    pairs = pair_arms(body, header, labels, table, choices, ledger)
    if header.layout.is_one_row_an_arm and choices.detect_totals:
        pairs = _without_totals(pairs, header, body, labels, choices, ledger)
    ledger.close(body.numbers[pairs.read])

    treated, controls = (body.at(side) for side in pairs.rows.T[:2])
    kind, labels = header.layout.kind, labels[pairs.rows[:, 0]]
    effects = _effects(treated, header, labels, pairs, choices, ledger)
    columns = [Column.of("study", numbered_where_blank(labels))]
    columns += kind.count_columns(list(pairs.table.T))
    columns += [Column(*figure) for figure in effects.figures.items()] if effects else []
    if any(names := [subgroups.get(number) or None for number in treated.numbers.tolist()]):
        columns.append(Column.of("subgroup", names))
    used = {label_at, *header.columns.values(), *(header.effects.values() if effects else ())}
    # A column that was passed over must not be taken up later, for its name.
    taken = {*(str(c.name) for c in columns), *(COLUMN_ARGUMENTS if kind != TWO_ARMS else ())}
    taken = taken | {*EFFECT_COLUMNS} if effects else taken - {*EFFECT_COLUMNS}
    columns += other_columns((treated, controls), header, used, taken - {"se"})
    notices = [*sheet.notices, pairs.took, *column_notices, *ledger.notices]
    found = Table(columns, list(map(as_caution, dict.fromkeys(notices))), ledger.warnings)
    if effects:
        found = with_its_measure(found, effects.measure)
    if choices.add_arms:
        found = with_arms_added(found, kind, pairs.rows[:, 2])
    return with_warning_columns(found)


def _require_its_options(header: Header, choices: Choices, ledger: Ledger) -> None:
    """Refuse the options that mean nothing for this kind of data, and doubt a letter."""
    kind, has_limits = header.layout.kind, (0, "lower") in header.effects
    lacks = {
        ("treated", "control"): len(kind.arms) == 1 and "two arms to compare",
        ("add_arms",): len(kind.arms) < 2 and "counts of two arms, which could be added",
        ("follow_up",): kind.size != TIME and "time at risk",
        ("limits_level",): not has_limits and "published limits",
        tuple(choices.effects): not header.effects and f"whole published effect. {NEEDS[:-1]}",
    }
    for options, lacking in lacks.items():
        for option in sorted(choices.given.keys() & options) if lacking else ():
            flag = option.replace("_", "-")
            raise InputError(
                f"{option}= or --{flag} does not apply, as the table has no {lacking}."
            )
    for letter in choices.counts.values():
        at, named = column_index(letter), locate(header.names, letter)
        if named not in (None, at) and named not in header.figures:
            said = f"the one headed '{header.name(named)}', which is column {column_letter(named)}"
            ledger.warnings.append(LETTER_OR_HEADER(letter=letter, said=said))


def _effects(
    body: Body, header: Header, labels: Array, pairs: Pairs, choices: Choices, ledger: Ledger
) -> Effects | None:
    """Return the published effects, unless every study has counts or nothing asks for them."""
    needed = np.isnan(pairs.table).any(axis=1) & body.has_any(list(header.effects.values()))
    if header.layout.kind.arms and not (choices.effects or (needed.any() and choices.measure)):
        if needed.any() and "measure" not in header.names:
            ledger.notices.append(EFFECTS_NOT_USED(names=listed(labels[needed])))
        return None
    effects = read_effects(body, header, needed, choices, ledger)
    _refuse(effects.problems, body, labels)
    if (is_turned := pairs.is_turned & needed).any():
        names = listed(labels[is_turned])
        ledger.notices.append(
            f"Turned round the published effects, to be treated against control, of: {names}."
        )
    measure = MEASURES[effects.measure]
    return effects._replace(figures=turned_round(effects.figures, measure, pairs.is_turned))


def _valid_rows(
    header: Header,
    body: Body,
    labels: Array,
    slipped: dict[int, str],
    choices: Choices,
    wanted: list[str],
    ledger: Ledger,
) -> tuple[Mask, Floats]:
    """Return which rows are no headings, notes or totals, and each arm's events and total."""
    counts = read_counts(body, header, choices, ledger)
    remarks = find_remarks(body, header, labels, counts.has_numbers)
    ledger.leave_out(body, remarks, "heading(s) or note(s)")
    totals, unclear = _totals(body, header, labels, counts.table, ~remarks & choices.detect_totals)
    can_be_total = ~np.isin(body.numbers, choices.not_totals)
    if header.layout.is_one_row_an_arm:  # the totals of each arm wait until they are paired
        can_be_total &= body.texts(header.layout.treatments[1]) == ""
    ledger.leave_out(body, totals & can_be_total, "totals row(s)")
    keep = ~remarks & ~(totals & can_be_total)
    if sections := sections_as_outcomes(body, header, np.where(keep, labels, ""), remarks):
        chosen = choose_outcome(sections, wanted, ledger.notices)
        ledger.leave_out(body, keep & ~chosen, "row(s) of other outcomes")
        keep &= chosen
    if wanted:
        raise InputError(
            f"the outcome '{wanted[0]}' was asked for, but no column names outcomes. "
            "If one does, give it with outcome_column= or --outcome-column."
        )

    # What else is wrong with a slipped row is only a symptom.
    is_slipped = np.isin(body.numbers, list(slipped))
    problems = [(row, why) for row, why in counts.problems if keep[row] and not is_slipped[row]]
    problems += [
        (row, slipped[body.numbers[row]]) for row in np.flatnonzero(keep & is_slipped).tolist()
    ]
    problems += [
        (row, "its counts are all in one cell: check its separators and quotation marks")
        for row in np.flatnonzero(np.isnan(counts.table).all(axis=1) & ~counts.has_numbers).tolist()
        if holds_whole_study(body, row)
    ]
    _refuse(problems, body, labels)
    for row in np.flatnonzero(keep & unclear & can_be_total):
        raise _total_or_study(body.numbers[[row]].tolist(), labels[row])
    if not keep.any():
        raise InputError(f"there is no study below the header in row {header.first_data_row}.")
    return keep, counts.table


def _without_totals(
    pairs: Pairs, header: Header, body: Body, labels: Array, choices: Choices, ledger: Ledger
) -> Pairs:
    """With one row an arm, totals add up only once the arms are paired."""
    first, numbers = pairs.rows[:, 2], body.numbers[pairs.rows[:, :2]]
    found = find_totals(labels[first], pairs.table, first == first[-1], header.layout.kind)
    totals, unclear = (rows & ~np.isin(numbers, choices.not_totals).any(axis=1) for rows in found)
    for pair in np.flatnonzero(unclear):
        raise _total_or_study(np.unique(numbers[pair]).tolist(), labels[first[pair]])
    ledger.leave_out(body, np.isin(body.numbers, numbers[totals]), "totals row(s)")
    return pairs._replace(
        rows=pairs.rows[~totals], table=pairs.table[~totals], is_turned=pairs.is_turned[~totals]
    )


def _totals(
    body: Body, header: Header, labels: Array, table: Array, candidates: Mask
) -> tuple[Mask, Mask]:
    """Run `find_totals` on some rows."""
    rows = np.flatnonzero(candidates)
    labels = labels[rows]
    # "Total" may stand in a column other than the labels'.
    for index in np.flatnonzero(labels == ""):
        first = body.first_text(rows[index])
        labels[index] = first if first[0].isalpha() and "total" in first.casefold() else ""
    ends_block = np.append(np.diff(body.numbers[rows]) > 1, True)[: rows.size]
    totals, unclear = np.zeros((2, candidates.size), dtype=bool)
    totals[rows], unclear[rows] = find_totals(labels, table[rows], ends_block, header.layout.kind)
    return totals, unclear


def _total_or_study(numbers: list[int], label: str) -> QuestionError:
    return QuestionError(
        f"row {numbers[0]} ({shortened(label)}) could be a study or a totals row.",
        "Which is it?",
        {"a total, to leave out": {"drop_rows": numbers}, "a study": {"not_totals": numbers}},
    )


def _refuse(problems: Iterable[Problem], body: Body, labels: Array) -> None:
    ordered = sorted(dict.fromkeys(problems), key=lambda problem: problem[0])
    if not ordered:
        return
    lines = [f"{counted(len({row for row, _ in ordered}), 'row')} cannot be used:"]
    for row, problem in ordered[:_MOST_PROBLEMS_SHOWN]:
        study = f" ({shortened(labels[row])})" if labels[row] else ""
        lines.append(f"  row {body.numbers[row]}{study}: {problem}")
    if len(ordered) > _MOST_PROBLEMS_SHOWN:
        lines.append(f"  and {len(ordered) - _MOST_PROBLEMS_SHOWN:,} more problems")
    kinds = {as_caution(problem).wording for _, problem in ordered}
    if UNCLEAR_MARK in kinds:
        marks: dict[str, Answer] = {"a point": {"decimal": "."}, "a comma": {"decimal": ","}}
        raise QuestionError("\n".join(lines), "Which is the file's decimal mark?", marks)
    if FRACTIONAL_COUNT in kinds:
        lines.append(NOT_WHOLE)
    lines.append("Mend the file, or leave a row out with drop_rows= or --drop-rows.")
    raise InputError("\n".join(lines))
