"""Find the counts, labels and subgroups in a user's table."""

from collections.abc import Hashable, Iterator, Mapping
from contextlib import contextmanager
from itertools import zip_longest
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pyinvprop.core.arrays import Array, Floats, Mask, as_array, refuse_where
from pyinvprop.core.counts import (
    as_count,
    total_from_non_events,
    without_rounding_error,
)
from pyinvprop.core.errors import BadValueError, InputError
from pyinvprop.core.wording import listed, shortened
from pyinvprop.io import published
from pyinvprop.io.frames import (
    ABOUT_THE_ARMS,
    ARMS_CHOSEN,
    as_label,
    likely_labels,
    notices_of,
    numbered_where_blank,
    warnings_of,
    with_notices,
)
from pyinvprop.io.published import EFFECT_COLUMNS
from pyinvprop.io.series import to_numpy
from pyinvprop.meta.kinds import KINDS, PUBLISHED, TWO_ARMS, DataKind
from pyinvprop.meta.measures import MEASURES, Measure, symbol_of
from pyinvprop.meta.studies import StudyCounts

COUNT_COLUMNS = TWO_ARMS.columns
COLUMN_ARGUMENTS = (
    "study",
    *dict.fromkeys(name for kind in KINDS for name in (*kind.columns, *kind.non_events)),
    *EFFECT_COLUMNS,
)
_OF_ANOTHER_ARM = {"ci", "n2i", "di", "x2i", "t2i", "xc", "nc", "tc", "xci", "nci"}
NOT_WHOLE = (
    "If these are effective counts, as for a cluster trial, round each to a whole number. "
    "Otherwise go back to the study for the numbers of people."
)


class Studies(NamedTuple):
    """A table of studies, with its validated counts and its labels drawn out."""

    frame: pd.DataFrame
    counts: StudyCounts
    labels: Array
    taken: tuple[Hashable, ...]  # the columns that those came from
    measure: str

    def only(self, keep: Mask) -> "Studies":
        """Return the studies that `keep` selects."""
        return self._replace(
            frame=self.frame[keep], counts=self.counts.only(keep), labels=self.labels[keep]
        )

    @property
    def has_our_names(self) -> bool:
        """Whether the counts and labels are in the columns that `read_studies` gives them."""
        return self.taken == (*self.counts.kind.of_counts.columns, "study")

    def labelled_counts(self) -> pd.DataFrame:
        """Return the labels and the kind's columns, with the table's index."""
        table = kinds_table(self.counts.kind, np.column_stack(self.counts))
        table.insert(0, "study", self.labels.tolist())
        return table.set_axis(self.frame.index)

    def other_columns(self) -> Iterator[tuple[Hashable, Array]]:
        """Yield each column that is neither counts nor labels, as text."""
        for name, column in self.frame.items():
            if name not in (*self.taken, *EFFECT_COLUMNS):
                yield name, np.array([as_label(cell) for cell in column.tolist()], dtype=object)

    def in_our_columns(self) -> pd.DataFrame:
        """Return the table as `read_studies` would: labels, counts, and then the other columns."""
        ours = self.labelled_counts()
        taken = (*self.taken, *["yi", "vi"] * self.counts.kind.is_published)
        others = self.frame.loc[:, [name not in taken for name in self.frame.columns]]
        return pd.concat([ours, others.rename(columns={name: f"{name}_" for name in ours})], axis=1)


def kinds_table(kind: DataKind, numbers: Floats) -> pd.DataFrame:
    """Name the columns of a kind's numbers, and make its counts whole."""
    counts = [name for arm in kind.arms for name in arm[: 1 if kind.is_time else 2]]
    columns = zip(kind.columns, numbers.T, strict=True)
    return pd.DataFrame(
        {name: pd.array(x, "Int64") if name in counts else x for name, x in columns}
    )


def with_columns(frame: pd.DataFrame, columns: Mapping[str, Array]) -> pd.DataFrame:
    """Return a copy of a table with `columns` at its end, in place of any of the same name."""
    return frame.drop(columns=list(columns), errors="ignore").assign(**columns)


def as_studies(
    frame: pd.DataFrame, columns: Mapping[str, Hashable], measure: str | None = None
) -> Studies:
    """Validate a table. `columns` maps "ai" and the like to its names.

    With no `measure`, the columns decide it.
    """
    if unknown := columns.keys() - set(COLUMN_ARGUMENTS):
        raise TypeError(
            f"unexpected argument {min(unknown)!r}; columns are named by {listed(COLUMN_ARGUMENTS)}"
        )
    named = {argument: name for argument, name in columns.items() if name is not None}
    labels = _labels(frame, named.get("study"))
    effects = published.effect_columns(frame, named)
    of_counts = {argument: named[argument] for argument in named.keys() - {"study", *effects}}
    present = {*of_counts, *frame}
    asked = measure and symbol_of(measure)
    has_counts = bool(of_counts) or any(kind.is_among(present) for kind in KINDS)
    needs_measure = effects and not asked and (not has_counts or named.keys() & effects)
    if needs_measure and not (asked := published.one_measure(frame)):
        raise InputError(published.WHICH_MEASURE)
    entry = MEASURES[asked or _measure_of(frame, of_counts)]
    kind = entry.kind
    allowed = {"study", *kind.columns, *kind.non_events, *EFFECT_COLUMNS * entry.scale.has_null}
    if foreign := named.keys() - allowed:
        raise InputError(
            f"{min(foreign)} does not go with the measure {entry.symbol!r}, which takes the "
            f"columns {listed(kind.columns)}."
        )
    if not (kind.arms or effects):
        raise InputError(
            f"the {entry.label.lower()} cannot be found from counts. {published.NEEDS}"
        )
    is_published = bool(effects) and entry.scale.has_null
    if is_published and not (of_counts or kind.is_among(present)):
        kind = PUBLISHED
    with _naming_the_study(labels):
        counts, used = _counts(frame, of_counts, kind)
        renamed = [named[argument] for argument in effects if argument in named]
        taken = (*used, *renamed, named.get("study", "study"))
        studies = Studies(frame, StudyCounts(*counts, kind=kind), labels, taken, entry.symbol)
        if kind.arms:
            studies = _with_empty_arms_missing(_with_its_own_arms(studies))
        if not is_published:
            return studies
        series = {name: column_of(frame, name, column) for name, column in effects.items()}
        return studies._replace(**published.with_effects(*studies[:3], series, asked))


@contextmanager
def _naming_the_study(labels: Array) -> Iterator[None]:
    try:
        yield
    except BadValueError as error:
        row = error.position[0]
        place = f"{error.argument} of study '{shortened(labels[row])}' (row {row + 1})"
        advice = f". {NOT_WHOLE}" if "whole number" in error.rule else ""
        raise InputError(error.worded(place) + advice) from None


def _counts(
    frame: pd.DataFrame, named: Mapping[str, Hashable], kind: DataKind
) -> tuple[list[Floats], list[Hashable]]:
    """Return each arm's events and size, and the columns that they came from."""
    counts: list[Floats] = []
    used: list[Hashable] = []
    for (events, total), non_events in zip_longest(kind.arms, kind.non_events):
        if total in named and non_events in named:
            raise InputError(f"give {total} or {non_events}, not both")
        sums = non_events in named or (total not in {*named, *frame} and non_events in frame)
        arguments = (events, non_events if sums else total)
        x, other = (
            column_of(frame, argument, named.get(argument, argument)) for argument in arguments
        )
        used += [x.name, other.name]
        if len(set(used)) < len(used):
            raise InputError(f"each count needs a column of its own; got {listed(used)}")
        counts += _arm(x, other, sums, kind)
    return counts, used


def with_measure(studies: Studies, measure: str) -> Studies:
    """Return the same studies under another measure of their kind."""
    symbol = symbol_of(measure)
    if symbol != studies.measure and (
        studies.counts.kind.is_published or MEASURES[symbol].kind != studies.counts.kind
    ):
        raise InputError(
            f"these studies were taken for the {studies.measure}, and cannot give the {symbol}. "
            "Start again from the table."
        )
    # Whoever names the measure needs no warning about the default one.
    warnings = [text for text in warnings_of(studies.frame) if text.kind != "yi_of_other_measure"]
    frame = with_notices(studies.frame.copy(), notices_of(studies.frame), warnings)
    return studies._replace(frame=frame, measure=symbol)


def _measure_of(frame: pd.DataFrame, named: Mapping[str, Hashable]) -> str:
    """Return the first measure whose columns the user named, or else the table has."""
    present = {*named, *frame}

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


def column_of(frame: pd.DataFrame, argument: str, name: Hashable) -> "pd.Series[Any]":
    """Return the column that an argument names."""
    if not isinstance(name, Hashable):
        raise InputError(f"{argument} must be the name of a column; got {type(name).__name__}")
    matches = [at for at, column in enumerate(frame.columns.tolist()) if column == name]
    if len(matches) != 1:
        raise InputError(
            f"the table has {'several columns' if matches else 'no column'} called {name!r}. "
            f"Name the right one with {argument}=. Its columns are: {listed(list(frame), 30)}."
        )
    return frame[frame.columns[matches[0]]]


def _arm(
    events: "pd.Series[Any]", other: "pd.Series[Any]", sums: bool, kind: DataKind
) -> list[Floats]:
    first, second = (f"column {column.name!r}" for column in (events, other))
    x = without_rounding_error(as_array(to_numpy(events), first))
    n = without_rounding_error(as_array(to_numpy(other), second))
    if sums:
        n = total_from_non_events(as_count(x, first, least=0), as_count(n, second, least=0))
        second = f"{first} plus {second}"
    for fault in kind.faults({first: x, second: n}):
        refuse_where(*fault)
    return [x.astype(np.float64), n.astype(np.float64)]


def _with_its_own_arms(studies: Studies) -> Studies:
    """What the file's reader said of the arms is untrue once other columns are named."""
    frame, used = studies.frame, studies.taken[:4]
    notices, warnings = (
        [text for text in texts if text.wording not in ABOUT_THE_ARMS]
        for texts in (notices_of(frame), warnings_of(frame))
    )
    if (
        list(used) == COUNT_COLUMNS
        or studies.counts.kind != TWO_ARMS
        or notices == notices_of(frame)
    ):
        return studies
    treated, control = "the columns {!r} and {!r}".format(*used), "{!r} and {!r}".format(*used[2:])
    took = ARMS_CHOSEN(treated=treated, control=control)
    return studies._replace(frame=with_notices(frame.copy(), [took, *notices], warnings))


def _with_empty_arms_missing(studies: Studies) -> Studies:
    kind = studies.counts.kind
    empty = [size == 0 for _, size in studies.counts.arms for _ in range(2)]
    if not np.any(empty):
        return studies
    notice = (
        f"An arm {'with no time at risk' if kind.is_time else 'of 0 patients'} counts as missing, "
        f"so its study cannot be {'compared' if kind.arms[1:] else 'used'}: "
        f"{listed(studies.labels[np.any(empty, axis=0)])}."
    )
    notices = list(dict.fromkeys([*notices_of(studies.frame), notice]))
    return studies._replace(
        frame=with_notices(studies.frame.copy(), notices),
        counts=StudyCounts(*np.where(empty, np.nan, studies.counts), kind=kind),
    )


def _labels(frame: pd.DataFrame, name: Hashable | None) -> Array:
    if name is None and "study" in frame:
        name = "study"
    given = likely_labels(frame) if name is None else column_of(frame, "study", name).tolist()
    return np.array(numbered_where_blank(map(as_label, given)), dtype=object)


_MOST_SUBGROUPS = 100


def groups_of(frame: pd.DataFrame, name: Hashable) -> dict[str | None, Mask]:
    """Return the rows of each value of a column, in the column's order. None is for blanks."""
    column = column_of(frame, "subgroup", name)
    names = np.array([as_label(value).strip() for value in column.tolist()], dtype=object)
    order = names
    if isinstance(column.dtype, pd.CategoricalDtype):
        order = names[np.argsort(column.cat.codes.to_numpy(), kind="stable")]
    found = sorted(dict.fromkeys(order), key=lambda value: not value)
    if len(found) > _MOST_SUBGROUPS:
        raise InputError(
            f"the column {name!r} has {len(found):,} different values, and there can be at most "
            f"{_MOST_SUBGROUPS} subgroups. Sort its values into a few classes first."
        )
    return {value or None: names == value for value in found}


def from_any_library(rows: Any) -> Any:
    """Return a column of polars or Arrow as pandas' array, and anything else as it is."""
    import narwhals as nw

    column = nw.from_native(rows, series_only=True, pass_through=True)
    is_foreign = isinstance(column, nw.Series) and not isinstance(rows, pd.Series)
    return pd.array(column.to_list()) if is_foreign else rows


def row_mask(rows: Any, frame: pd.DataFrame) -> Mask:
    """Validate a user's choice of rows: True or False for each."""
    if isinstance(rows, pd.Series) and not rows.index.equals(frame.index):
        raise InputError("rows and the table have different indexes, so they may not match")
    rows = from_any_library(rows)
    if np.shape(rows) != (len(frame),) or pd.api.types.infer_dtype(rows) != "boolean":
        raise InputError(f"rows must be True or False for each of the {len(frame):,} studies")
    if (unknown := np.flatnonzero(pd.isna(rows))).size:
        raise InputError(f"rows must be True or False, but is missing in row {unknown[0] + 1}")
    return np.asarray(rows, dtype=bool)
