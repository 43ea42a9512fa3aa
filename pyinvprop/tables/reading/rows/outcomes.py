"""Keep one outcome of a file that may hold several, side by side or in its rows."""

import unicodedata
from collections import defaultdict
from collections.abc import Hashable, Iterable
from dataclasses import replace
from itertools import groupby
from typing import NamedTuple

import numpy as np

from pyinvprop.core.errors import InputError
from pyinvprop.core.types import Array, Mask
from pyinvprop.core.wording import listed
from pyinvprop.tables.reading.header.layout import Header, is_complete
from pyinvprop.tables.reading.header.vocabulary import OUTCOME_COLUMN, OUTCOME_NAMES, squashed
from pyinvprop.tables.reading.header.words import words_of
from pyinvprop.tables.reading.rows.body import Body, column_named
from pyinvprop.tables.reading.rows.other_columns import read_labels
from pyinvprop.tables.reading.rows.outcome_choice import Outcome, choose_outcome, first_spellings
from pyinvprop.tables.reading.rows.revman import revman_outcomes


class Selection(NamedTuple):
    """The rows of the chosen outcome."""

    body: Body
    notices: list[str]
    subgroups: dict[int, str]  # by row number, where the file has them as heading rows


def select_columns(header: Header, wanted: str | None) -> tuple[Header, str | None, list[str]]:
    """Choose among outcomes side by side. Return the header, what is still wanted, and notices."""
    names = list(header.layout.outcomes)
    asked_for_one = wanted is not None and squashed(wanted) in map(squashed, names)
    has_column = column_named(header, OUTCOME_NAMES) is not None
    if len(names) == 1:
        return header, None if asked_for_one and not has_column else wanted, []
    if has_column and "events" in names and not asked_for_one:
        # That column says what the events are.
        others = listed([name for name in names if name != "events"])
        return replace(header, outcome="events"), wanted, [f"Did not read the counts of: {others}."]
    chosen, notices = choose_outcome([Outcome("", name) for name in names], wanted)
    header = replace(header, outcome=names[int(chosen.argmax())])
    if not is_complete(header.columns, len(header.layout.arms)):
        raise InputError(
            f"it is unclear which columns are the totals of '{header.outcome}'. Name all four "
            "counts with --ai, --n1i, --ci and --n2i, or ai= and so on in Python."
        )
    return header, None, notices


def select_rows(
    body: Body, header: Header, label_at: int | None, is_text: bool, wanted: str | None
) -> Selection | None:
    """Keep the rows of one binary outcome. Return None if the file has no outcome column."""
    subgroups: dict[int, str] = {}
    if found := revman_outcomes(body, header):
        outcomes, subgroups = found
    else:
        for column in _outcome_columns(header):
            labels = read_labels(body, header, label_at, is_text)
            outcomes = _of_column(body, header, column)
            is_named_so = squashed(header.name(column)) in OUTCOME_NAMES
            if _parts_the_rows(body, header, labels, outcomes, is_named_so):
                break
            if wanted is not None and (is_named_so or squashed(wanted) in map(_key, outcomes)):
                break
            if is_named_so:
                names = listed([f"'{o}'" for o in dict.fromkeys(outcomes) if o])
                all_read = (
                    f"Read every row, since each study is there once, though the column "
                    f"'{header.name(column)}' differs: {names}. To read one of those alone, use "
                    "outcome= or --outcome."
                )
                return Selection(body, [all_read], {})
        else:
            return None

    is_candidate = np.array([outcome is not None for outcome in outcomes], dtype=bool)
    notices = body.left_out(
        ~is_candidate, "heading, subtotal or non-binary row", "heading, subtotal or non-binary rows"
    )
    keep, notice = choose_outcome(outcomes, wanted)
    return Selection(body.only(keep), notices + notice, subgroups)


def _key(outcome: Outcome | None) -> str:
    return squashed(str(outcome))


def _outcome_columns(header: Header) -> list[int]:
    """Return the columns that may name outcomes, with the likeliest first."""
    worded = [i for i, name in enumerate(header.names) if OUTCOME_COLUMN & set(words_of(name))]
    counts = header.layout.count_columns
    columns = dict.fromkeys([column_named(header, OUTCOME_NAMES), *worded])
    return [index for index in columns if index is not None and index not in counts]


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


def _of_column(body: Body, header: Header, column: int) -> list[Outcome | None]:
    names = body.required_texts(column)
    keys = [unicodedata.normalize("NFKC", name).casefold() for name in names]
    outcomes: list[Outcome | None] = [Outcome("", name) for name in first_spellings(keys, names)]
    return _plain_column(outcomes, body.has_digits(header))


def _plain_column(outcomes: list[Outcome | None], has_counts: Mask) -> list[Outcome | None]:
    """Read a hand-made outcome column, in which a note below the table is no outcome."""
    filled = _filled_down(outcomes)
    real = {outcome for outcome, counted in zip(filled, has_counts, strict=True) if counted}
    if len(named := [outcome for outcome in real if outcome and outcome.name]) < 2:
        return [named[0] if named else Outcome("", "")] * len(outcomes)
    return [outcome if outcome in real else None for outcome in filled]


def _filled_down(outcomes: list[Outcome | None]) -> list[Outcome | None]:
    """Give rows with a blank outcome the one above, if it is written once for each block."""
    named = [outcome for outcome in outcomes if outcome and outcome.name]
    if len(named) > len(set(named)):
        return outcomes
    filled = outcomes[:1]
    for outcome in outcomes[1:]:
        filled.append(outcome if outcome and outcome.name else filled[-1])
    return filled
