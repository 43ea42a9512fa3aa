"""What a header says, and the sample of cells below it against which that is checked."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import TypeAlias

import numpy as np

from pyinvprop.core.arrays import Floats
from pyinvprop.core.counts import without_rounding_error
from pyinvprop.core.errors import InputError
from pyinvprop.core.wording import listed, shortened
from pyinvprop.io.header.vocabulary import NO_OUTCOME, squashed
from pyinvprop.io.sheet import (
    MISSING_MARKS,
    Cell,
    column_index,
    column_letter,
    read_count,
    split_effect,
    split_fraction,
    text_of,
)
from pyinvprop.meta.kinds import PUBLISHED, TWO_ARMS, DataKind, Slot
from pyinvprop.meta.published import forms_in

Slots: TypeAlias = dict[Slot, int]

ARM_NAMES = {1: "arm 1 (treated)", 2: "arm 2 (control)"}


class UnclearColumnsError(InputError):
    """The row is a header, but it can be read in more than one way."""


@dataclass(frozen=True)
class Layout:
    """The columns of one kind of data. A table of one row an arm has a single arm here."""

    outcomes: dict[str, Slots]  # several, if they stand side by side
    arms: tuple[str, ...] = ("treated", "control")  # as the header calls them
    treated_is_first: bool = True  # if not, the treatments' names have to show it
    treatments: dict[int, int] = field(default_factory=dict)  # the columns that name arms
    study: int | None = None  # with one row an arm, the column that ties a study's rows together
    kind: DataKind = TWO_ARMS
    people: dict[int, int] = field(default_factory=dict)  # beside time, for each column of events

    @property
    def is_one_row_an_arm(self) -> bool:
        """Whether a study takes several rows."""
        return len(self.arms) < len(self.kind.arms)

    @property
    def has_plain_arms(self) -> bool:
        """Whether the header or the cells say what the arms are."""
        return self.treated_is_first or bool(self.treatments)

    @property
    def count_columns(self) -> set[int]:
        """The columns of every outcome."""
        return {index for columns in self.outcomes.values() for index in columns.values()}

    def is_whole(self, columns: Slots) -> bool:
        """Say whether an outcome has all the columns that it needs."""
        if self.kind.arms:
            return is_complete(columns, len(self.arms))
        return bool(forms_in({role for _, role in columns}, is_stated=True))


@dataclass(frozen=True)
class Header:
    """Where the studies start, what the columns are called, and which are being read."""

    first_data_row: int  # counts from 0
    names: list[str]
    layout: Layout
    outcome: str | None = None  # of those side by side
    others: tuple[Layout, ...] = ()  # the further kinds of data that it has columns for

    @property
    def row(self) -> int:
        """The header's own row, or the first if there is no header."""
        return max(self.first_data_row - 1, 0)

    @property
    def columns(self) -> Slots:
        """The columns of the outcome that is being read."""
        outcomes = self.layout.outcomes
        return next(iter(outcomes.values())) if self.outcome is None else outcomes[self.outcome]

    @property
    def figures(self) -> list[int]:
        """Those columns, each once for every number that its cells hold."""
        fractions = [at for (_, role), at in self.columns.items() if role == "events/total"]
        return [*self.columns.values(), *fractions]

    @property
    def all_figures(self) -> list[int]:
        """Those, and the columns of any other kind that compares two arms."""
        sets = (columns for layout in self._comparisons for columns in layout.outcomes.values())
        own = set(self.figures)
        return [
            *self.figures,
            *(at for columns in sets for at in columns.values() if at not in own),
        ]

    @property
    def further_outcomes(self) -> dict[str, Layout]:
        """The outcomes that stand side by side with these, and are of another kind."""
        return {
            name: layout
            for layout in self._comparisons
            for name, columns in layout.outcomes.items()
            if layout.is_whole(columns) and name not in self.layout.outcomes
            if not NO_OUTCOME.issuperset(name.lower().split())
        }

    @property
    def effects(self) -> Slots:
        """The columns of this outcome's published effects, which may stand beside counts."""
        if not self.layout.kind.arms:
            return self.columns
        found = next((layout.outcomes for layout in self.others if layout.kind == PUBLISHED), {})
        if len(found) == len(self.layout.outcomes) == 1 and not self.further_outcomes:
            return next(iter(found.values()))
        return found.get(self.outcome or next(iter(self.layout.outcomes)), {})

    @property
    def _comparisons(self) -> list[Layout]:
        return [layout for layout in self.others if len(layout.kind.arms) != 1]

    def name(self, index: int) -> str:
        """Return a column's name, or its letter if it has none."""
        named = index < len(self.names) and self.names[index]
        return named or f"column {column_letter(index)}"

    def describe(self, arm: int) -> str:
        """Say which columns an arm's counts were taken from."""
        size = self.layout.kind.size.word
        return ", ".join(
            f"{size if role == 'total' else role} from '{shortened(self.name(index))}'"
            for (side, role), index in (sorted if arm else list)(self.columns.items())
            if side == arm
        )


def has(columns: Slots, arm: int, count: str) -> bool:
    """Say whether some column gives an arm's "events", or its "total"."""
    givers = ("events",) if count == "events" else ("total", "non-events")
    return any((arm, giver) in columns for giver in (*givers, "events/total"))


def is_complete(columns: Slots, arms: int = 2) -> bool:
    """Say whether each arm has its events and its total."""
    return all(has(columns, arm + 1, count) for arm in range(arms) for count in ("events", "total"))


def locate(names: Sequence[str], wanted: str) -> int | None:
    """Return the one column called `wanted`, exactly or else loosely."""
    for key in (str.strip, squashed):
        matches = [i for i, name in enumerate(names) if name and key(name) == key(wanted)]
        if len(matches) == 1:
            return matches[0]
    return None


def by_name_or_letter(names: Sequence[str], wanted: str | None) -> int | None:
    """Return the column that a user gave by its name, or else as "C" or "column C"."""
    if wanted is None:
        return None
    index = locate(names, wanted)
    return column_index(wanted.removeprefix("column ")) if index is None else index


def references(names: Sequence[str]) -> list[str]:
    """Return what to call each column in an option: its name, if that is its own and a word."""
    uses = Counter(map(str.strip, names))
    return [
        name
        if name.isprintable() and any(map(str.isalpha, name)) and uses[name.strip()] == 1
        else f"column {column_letter(index)}"
        for index, name in enumerate(names)
    ]


def named_columns(names: list[str], indexes: list[int]) -> str:
    """Name some columns for a message."""
    return listed(
        [f"'{shortened(''.join(names[i : i + 1]))}' (column {column_letter(i)})" for i in indexes]
    )


_ROWS = 300
_HOLDS = ("holds_counts", "holds_numbers", "holds_years", "holds_words", "holds_fractions")


class Sample:
    """What each column looks like. Most of its cells decide, so a typing error changes nothing."""

    def __init__(self, rows: Sequence[Sequence[Cell]], start: int) -> None:
        self._rows = rows[start : start + _ROWS]
        # Each kind of data asks the same of each column.
        for name in ("texts", "numbers", "figures_in_a_cell", *_HOLDS):
            setattr(self, name, cache(getattr(self, name)))
        self.width = max(map(len, self._rows), default=0)

    def texts(self, column: int) -> list[str]:
        """Return a column's cells, with "" where one is missing."""
        cells = (text_of(row[column]) if column < len(row) else "" for row in self._rows)
        return ["" if text.casefold() in MISSING_MARKS else text for text in cells]

    def numbers(self, column: int) -> Floats:
        """Return a column's numbers, with NaN for every other cell."""
        values = np.array([_number(text) for text in self.texts(column)], dtype=np.float64)
        return without_rounding_error(values)

    def holds_counts(self, column: int) -> bool:
        """Say whether a column holds whole numbers that are not negative."""
        values = self.numbers(column)
        with np.errstate(invalid="ignore"):
            whole = np.count_nonzero((values >= 0) & (values % 1 == 0))
        numbers = np.count_nonzero(~np.isnan(values))
        return bool(whole > 0.8 * numbers and 2 * numbers >= self._filled(column))

    def holds_numbers(self, column: int) -> bool:
        """Say whether a column holds numbers of any kind."""
        return bool(2 * np.count_nonzero(~np.isnan(self.numbers(column))) > self._filled(column))

    def holds_years(self, column: int) -> bool:
        """Say whether all of a column's numbers could be years."""
        return not ((self.numbers(column) < 1900) | (self.numbers(column) > 2100)).any()

    def may_count_people(self, column: int) -> bool:
        """Say whether a column holds counts that are not years, yes and no, or rows' numbers."""
        values = self.numbers(column)
        is_code = values.size > 2 and ((np.diff(values) == 1).all() or not (values > 1).any())
        return self.holds_counts(column) and not self.holds_years(column) and not is_code

    def holds_words(self, column: int) -> bool:
        """Say whether a column holds text, and not numbers."""
        worded = sum(bool(re.search(r"[^\W\d]", text)) for text in self.texts(column))
        is_numeric = self.holds_counts(column) or self.holds_numbers(column)  # such as 1e-05
        return 2 * worded > self._filled(column) and not is_numeric

    def holds_fractions(self, column: int) -> bool:
        """Say whether a column holds "events/total"."""
        texts = filter(re.compile("[/⁄／]|of").search, self.texts(column))
        pairs = filter(None, map(split_fraction, texts))
        return 2 * sum(_number(text_of(x)) <= _number(text_of(n)) for x, n in pairs) > self._filled(
            column
        )

    def figures_in_a_cell(self, column: int) -> int:
        """Return 3 if a column holds "0.72 (0.55 to 0.94)", 2 if only limits, and otherwise 0."""
        texts = () if self.holds_numbers(column) else self.texts(column)
        found = list(filter(None, map(split_effect, texts)))
        if 2 * len(found) <= self._filled(column):
            return 0
        return 3 if any(cell.estimate for cell in found) else 2

    def starts_like_fractions(self, column: int) -> bool:
        """Say whether a column starts with a fraction, or with the date that one turns into."""
        first = next(filter(None, self.texts(column)), "")
        return bool(re.match(r"'?\d[\d.,]* ?(/|of\b|out of\b|-)|[^\W\d]{3,4}\.?-\d\d$", first))

    def fits_within(self, events: int, total: int) -> bool:
        """Say whether one column could count people out of another."""
        x, n = self.numbers(events), self.numbers(total)
        return self.holds_counts(events) and bool((x <= n).sum() > 2 * (x > n).sum())

    def is_part_of(self, events: int, total: int) -> bool:
        """Say whether one column is always within another, and too small to be a second arm."""
        x, n = self.numbers(events), self.numbers(total)
        return bool(not (x > n).any() and np.nansum(x) < 0.7 * np.nansum(n))

    def add_up(self, first: int, second: int, total: int) -> bool:
        """Say whether two columns are the two parts of a third."""
        gap = self.numbers(first) + self.numbers(second) - self.numbers(total)
        return bool((gap == 0).sum() > 2 * (np.abs(gap) > 0).sum())

    def varies_within(self, column: int, groups: int) -> bool:
        """Say whether a column differs between rows that `groups` puts together."""
        seen: dict[str, set[str]] = defaultdict(set)
        group = ""
        for label, text in zip(self.texts(groups), self.texts(column), strict=True):
            group = label or group  # a label may be written once for its rows
            if group and text:
                seen[group].add(text)
        return any(len(texts) > 1 for texts in seen.values())

    def _filled(self, column: int) -> int:
        return sum(map(bool, self.texts(column)))


def _number(cell: str) -> float:
    """Of two readings of "1.250", take the whole one. Reading the counts is stricter."""
    if re.fullmatch(r"[0-9]{1,15}|-?[0-9]{1,9}\.([0-9]{1,2}|[0-9]{4,9})", cell):  # to save time
        return float(cell)
    values = [read_count(cell, mark).value for mark in ".,"]
    return min(values, key=lambda value: (value != value, not value.is_integer(), value))
