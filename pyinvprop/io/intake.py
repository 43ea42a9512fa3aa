"""Find the studies in a table: which columns hold their numbers and labels, and are they valid."""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from itertools import zip_longest

import numpy as np

from pyinvprop.core.arrays import (
    Array,
    Floats,
    as_array,
    as_floats,
    refuse_where,
)
from pyinvprop.core.counts import (
    WHOLE_NUMBER,
    as_count,
    total_from_non_events,
    without_rounding_error,
)
from pyinvprop.core.errors import BadValueError, InputError, unexpected
from pyinvprop.core.wording import Caution, Wording, listed, shortened
from pyinvprop.io.header import units
from pyinvprop.io.header.vocabulary import STUDY_NAMES, squashed
from pyinvprop.io.questions import QuestionError
from pyinvprop.io.reading_options import COLUMN_ARGUMENTS, OF_FRAMES
from pyinvprop.meta import cautions, published
from pyinvprop.meta.kinds import COUNT_COLUMNS, KINDS, PUBLISHED, TIME, TWO_ARMS, DataKind, Slot
from pyinvprop.meta.measures import COMPARISONS, MEASURES, Measure, symbol_of
from pyinvprop.meta.studies import Studies
from pyinvprop.meta.table import Column, Table, numbered_where_blank

_OF_ANOTHER_ARM = {"ci", "n2i", "di", "x2i", "t2i", "xc", "nc", "tc", "xci", "nci"}
_WARNING_COLUMNS: dict[Hashable, Wording] = {
    f"warning_{wording.kind}": wording for wording in cautions.READING_WARNINGS
}
NOT_WHOLE = (
    "If these are effective counts, as for a cluster trial, round each to a whole number. "
    "Otherwise go back to the study for the numbers of people."
)


def as_studies(
    table: Table,
    columns: Mapping[str, Hashable],
    measure: str | None = None,
    level: float | None = None,
) -> Studies:
    """Validate a table. `columns` maps "ai" and the like to its names.

    With no `measure`, the columns decide it. `level` is that of published limits.
    """
    if unknown := columns.keys() - set(COLUMN_ARGUMENTS):
        remark = f"; columns are named by {listed(COLUMN_ARGUMENTS)}"
        raise unexpected(min(unknown), OF_FRAMES, remark)
    named = {argument: name for argument, name in columns.items() if name is not None}
    table = replace(table, warnings=reading_warnings(table))
    labels = _labels(table, named.get("study"))
    effects = published.effect_columns(table, named)
    of_counts = {argument: named[argument] for argument in named.keys() - {"study", *effects}}
    present = {*of_counts, *table.names}
    asked = measure and symbol_of(measure)
    has_counts = bool(of_counts) or any(kind.is_among(present) for kind in KINDS)
    if not of_counts:
        asked = published.measure_in_metafor(table, asked, is_yi_used=not has_counts)
    needs_measure = effects and not asked and (not has_counts or named.keys() & effects)
    if needs_measure and not (asked := published.one_measure(table)):
        raise InputError(published.WHICH_MEASURE)
    entry = MEASURES[asked or _measure_of(table, of_counts)]
    _require_its_columns(entry, named)
    if not (entry.kind.arms or effects):
        raise InputError(
            f"the {entry.label.lower()} cannot be found from counts. {published.NEEDS}"
        )
    takes_effects = bool(effects) and entry.symbol in COMPARISONS
    has_its_counts = bool(of_counts) or entry.kind.is_among(present)
    kind = PUBLISHED if takes_effects and not has_its_counts else entry.kind

    if level and not (takes_effects and "lower" in effects):
        raise InputError("limits_level does not apply, as the table has no published limits.")

    with _naming_the_study(labels):
        said = _units(table, of_counts, kind, effects if takes_effects else {}, entry)
        notices, warnings = [*table.notices, *said.notices], [*table.warnings, *said.warnings]
        table = replace(table, notices=notices, warnings=warnings)
        counts, used = _counts(table, of_counts, kind, said)
        renamed = [named[argument] for argument in effects if argument in named]
        studies = replace(
            _with_empty_arms_missing(counts, kind, labels),
            table=_with_its_own_arms(table, used) if kind == TWO_ARMS else table,
            taken=(*used, *renamed, named.get("study", "study")),
            measure=entry.symbol,
            is_measure_named=bool(asked),
        )
        if not takes_effects:
            return studies
        given = {name: _column(table, effects, name, PUBLISHED, said) for name in effects}
        level = level or units.level_of(_by_slot(effects, PUBLISHED))
        return published.with_effects(studies, given, asked, level, bool(renamed))


def with_measure(studies: Studies, measure: str) -> Studies:
    """Return the same studies under another measure of their kind."""
    symbol = symbol_of(measure)
    if symbol != studies.measure and (
        studies.kind not in KINDS or MEASURES[symbol].kind != studies.kind
    ):
        raise InputError(
            f"these studies were taken for the {studies.measure}, and cannot give the {symbol}. "
            "Start again from the table."
        )
    return replace(studies, measure=symbol, is_measure_named=True, measure_doubt=None)


def require_measure(
    studies: Studies, warnings: Sequence[Caution], outcome: str | None = None
) -> None:
    """Ask for the measure, if none was named and studies at the ceiling set the relative risk."""
    ceilings = [w for w in warnings if w.kind == cautions.CEILING.kind and not w.scope]
    if studies.is_measure_named or not ceilings:
        return
    found = ceilings[0].values
    start = "The" if outcome is None else f"For the outcome '{shortened(outcome)}', the"
    cause = (
        f"{start} relative risk would rest on {found['studies']} in which {found['share']:.0%} "
        "or more of each arm had the event. Such a study holds a relative risk near 1, whatever "
        "the treatment does. The odds ratio has no such ceiling."
    )
    if outcome is not None:
        cause += " A plan's column measure can choose for this outcome alone."
    answers = {
        "the odds ratio, which we advise": {"measure": "OR"},
        "the risk difference": {"measure": "RD"},
        "the relative risk all the same": {"measure": "RR"},
    }
    raise QuestionError(cause, "Which measure do you want?", answers)


def with_warning_columns(table: Table) -> Table:
    """Add a column for each kind of warning that a table carries, so that it goes with the rows."""
    columns = []
    for name, wording in _WARNING_COLUMNS.items():
        if text := _carried_text(table, wording):
            columns.append(Column.of(name, [text] * table.size))
    return table.with_columns(columns) if columns else table


def reading_warnings(table: Table) -> list[Caution]:
    """Return the warnings that a table carries, and any others that its columns hold."""
    warnings = list(table.warnings)
    for column in table.columns:
        if (wording := _WARNING_COLUMNS.get(column.name)) is None:
            continue
        carried = _carried_text(table, wording)
        texts = [text for text in dict.fromkeys(column.texts()) if text not in ("", carried)]
        # The text has lost its values. Its kind is in the column's name.
        warnings += (Wording(wording.kind, "{text}")(text=text) for text in texts)
    return list(dict.fromkeys(warnings))


def _carried_text(table: Table, wording: Wording) -> str:
    """Return a table's warnings of one kind, as their column holds them."""
    return " ".join(warning for warning in table.warnings if warning.kind == wording.kind)


def _measure_of(table: Table, named: Mapping[str, Hashable]) -> str:
    """Return the first measure whose columns the user named, or else the table has."""
    present = {*named, *table.names}

    def fit(measure: Measure) -> tuple[int, bool, bool]:
        kind = measure.kind
        given = named.keys() & {*kind.columns, *kind.non_events}
        return len(given), kind.is_among(present), kind.columns[0] in present

    best = max((measure for measure in MEASURES.values() if measure.kind.arms), key=fit)
    if len(best.kind.arms) == 1:
        rivals = [m.symbol for m in MEASURES.values() if m.kind.arms and fit(m) == fit(best)]
        if rivals[1:] and fit(best)[1]:
            raise InputError(f"the table could give a {' or a '.join(rivals)}: name the measure.")
        if not named.keys() - {"study"} and (others := sorted(_OF_ANOTHER_ARM & present)):
            raise InputError(
                f"the table has the column {others[0]!r}, so xi may be one of two arms. To compare "
                f"them, name ai, n1i, ci and n2i. For xi alone, give measure={best.symbol!r}."
            )
    return best.symbol


def _require_its_columns(measure: Measure, named: Mapping[str, Hashable]) -> None:
    allowed = {"study", *measure.kind.columns, *measure.kind.non_events}
    if measure.symbol in COMPARISONS:
        allowed.update(PUBLISHED.roles)
    if foreign := named.keys() - allowed:
        raise InputError(
            f"{min(foreign)} does not go with the measure {measure.symbol!r}, which takes the "
            f"columns {listed(measure.kind.columns)}."
        )


@contextmanager
def _naming_the_study(labels: Array) -> Iterator[None]:
    try:
        yield
    except BadValueError as error:
        row = error.position[0]
        place = f"{error.argument} of study '{shortened(labels[row])}' (row {row + 1})"
        advice = f". {NOT_WHOLE}" if error.rule == WHOLE_NUMBER else ""
        raise InputError(error.worded(place) + advice) from None


def _by_slot(named: Mapping[str, Hashable], kind: DataKind) -> dict[Slot, str]:
    return {kind.roles[argument]: str(name) for argument, name in named.items()}


def _units(
    table: Table,
    counts: Mapping[str, Hashable],
    kind: DataKind,
    effects: Mapping[str, Hashable],
    measure: Measure,
) -> units.Units:
    """Heed the names of the columns that the user chose."""
    said = units.Units().of_counts(_by_slot(counts, kind), kind)
    for size in (size for _, size in kind.arms if kind.size == TIME and size in counts):
        name, time = str(counts[size]), table.column(counts[size], size).numbers()
        if is_each := units.is_one_persons(name, time):
            raise InputError(f"the column '{name}' {units.NOT_EVERYBODYS}")
        if is_each is None:
            said.doubt(name, "everybody's time added up", "each person's own")
    return said.of_effects(_by_slot(effects, PUBLISHED), measure) if effects else said


def _column(
    table: Table, named: Mapping[str, Hashable], argument: str, kind: DataKind, said: units.Units
) -> Column:
    """Return the column of an argument, in plain units."""
    column = table.column(named.get(argument, argument), argument)
    if (factor := said.factors.get(kind.roles[argument])) is None:
        return column
    values = as_floats(column.cells, f"column {column.name!r}")
    return Column(column.name, units.times(values, factor))


def _counts(
    table: Table, named: Mapping[str, Hashable], kind: DataKind, said: units.Units
) -> tuple[list[Floats], list[Hashable]]:
    """Return each arm's events and size, and the columns that they came from."""
    counts: list[Floats] = []
    used: list[Hashable] = []
    names = table.names
    for (events, total), non_events in zip_longest(kind.arms, kind.non_events):
        if total in named and non_events in named:
            raise InputError(f"give {total} or {non_events}, not both")
        has_total = total in named or total in names
        sums = non_events in named or (
            not has_total and non_events in kind.non_events and non_events in names
        )
        arguments = (events, non_events if sums else total)
        x, other = (_column(table, named, argument, kind, said) for argument in arguments)
        used += [x.name, other.name]
        if len(set(used)) < len(used):
            raise InputError(f"each count needs a column of its own; got {listed(used)}")
        counts += _arm(x, other, sums, kind)
    return counts, used


def _arm(events: Column, other: Column, sums: bool, kind: DataKind) -> list[Floats]:
    first, second = (f"column {column.name!r}" for column in (events, other))
    x = without_rounding_error(as_array(events.cells, first))
    n = as_array(other.cells, second)
    n = without_rounding_error(n) if kind.size.is_whole else n
    if sums:
        n = total_from_non_events(as_count(x, first, least=0), as_count(n, second, least=0))
        second = f"{first} plus {second}"
    for fault in kind.size.faults({first: x, second: n}):
        refuse_where(*fault)
    return [x.astype(np.float64), n.astype(np.float64)]


def _with_empty_arms_missing(counts: list[Floats], kind: DataKind, labels: Array) -> Studies:
    is_empty = [size == 0 for size in counts[1::2]]
    known = [np.where(is_empty[at // 2], np.nan, count) for at, count in enumerate(counts)]
    studies = Studies.of(*known, kind=kind, labels=labels)
    if not np.any(is_empty):
        return studies
    return replace(studies, flagged={cautions.EMPTY_ARM: np.any(is_empty, axis=0)})


def _with_its_own_arms(table: Table, used: Sequence[Hashable]) -> Table:
    """What the file's reader said of the arms is untrue once other columns are named."""
    kinds = [wording.kind for wording in cautions.ABOUT_THE_ARMS]
    told = [text for text in (*table.notices, *table.warnings) if text.kind in kinds]
    if list(used) == COUNT_COLUMNS or not told:
        return table
    took = cautions.ARMS_CHOSEN(**named_arms(used))
    kept = [c for c in table.columns if _WARNING_COLUMNS.get(c.name) not in cautions.ABOUT_THE_ARMS]
    return replace(
        table.holding(kept),
        notices=[took, *(text for text in table.notices if text not in told)],
        warnings=[text for text in table.warnings if text not in told],
    )


def named_arms(columns: Sequence[Hashable]) -> dict[str, str]:
    """Say which of four columns gave the treated arm, and which the control."""
    x1, n1, x2, n2 = columns
    return {"treated": f"the columns {x1!r} and {n1!r}", "control": f"{x2!r} and {n2!r}"}


def _labels(table: Table, name: Hashable | None) -> Array:
    if name is None and "study" in table.names:
        name = "study"
    given = _likely_labels(table) if name is None else table.column(name, "study").texts()
    return np.array(numbered_where_blank(given), dtype=object)


def _likely_labels(table: Table) -> Array:
    """Take an index of words, or else a column such as "Study" or "Author"."""
    if table.index_labels is not None:
        return table.index_labels
    keys = [squashed(str(name)) for name in table.names]
    named = [table.columns[keys.index(name)] for name in STUDY_NAMES if name in keys]
    for column in named:
        if any(isinstance(cell, str) for cell in column.cells):
            return column.texts()
    return named[0].texts() if "study" in keys else np.full(table.size, "")
