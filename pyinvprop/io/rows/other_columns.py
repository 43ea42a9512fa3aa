"""The study labels, and the columns that are kept beside the counts."""

import re
import unicodedata
from collections.abc import Collection
from itertools import chain

import numpy as np

from pyinvprop.core.arrays import Array
from pyinvprop.core.wording import unlike
from pyinvprop.io.header.layout import Header, by_name_or_letter
from pyinvprop.io.header.vocabulary import OUTCOME_NAMES, STUDY_NAMES, TREATMENT_COLUMN, squashed
from pyinvprop.io.reading_options import Choices
from pyinvprop.io.rows.body import Body, column_named, user_column
from pyinvprop.io.sheet import MISSING_MARKS, NO_STORED_VALUE, text_of, unguarded
from pyinvprop.meta.table import Column

# A leading zero marks a code, which has to stay text.
_PLAIN_NUMBER = re.compile(r"-?((0|[1-9]\d{0,14})(\.\d+)?([eE][+-]?\d+)?|[iI]nf)", re.ASCII)


def label_column(body: Body, header: Header, choices: Choices) -> int | None:
    """Return the column that names the studies, if there is one."""
    if choices.study is not None:
        return user_column(body, header, choices.study)
    if header.layout.study is not None:
        return header.layout.study

    def has_words(index: int) -> bool:
        return any(re.search(r"[^\W\d]", text_of(cell)) for cell in body.cells[:50, index])

    def names_trials(index: int) -> bool:
        """An author may have run several trials, whose sizes then differ."""
        sizes = [at for (_, role), at in header.columns.items() if role == "total"]
        distinct = (len(set(map(tuple, body.cells[:999, at]))) for at in ([index], sizes))
        return has_words(index) and next(distinct) == next(distinct) == len(body.cells[:999])

    named = [i for name in STUDY_NAMES if (i := column_named(header, [name])) is not None]
    if named and squashed(header.names[named[0]]) == "study":
        # Where that names a review or the like, each row has its own author.
        authors = [i for i in named if "author" in squashed(header.names[i]) and has_words(i)]
        is_distinct = {
            len(set(body.cells[:, i])) == len(body.cells): i for i in [*authors, named[0]]
        }
        return named[0] if header.names[0] == "study" else is_distinct.get(True, named[0])
    no_labels = {
        *OUTCOME_NAMES,
        "subgroup",
        *({*TREATMENT_COLUMN, "arm", "group"} if named else ()),
    }
    sorting = [by_name_or_letter(header.names, n) for n in (choices.outcome_column, *choices.where)]
    before_counts = [
        index
        for index in range(min(header.columns.values()))
        if squashed(header.name(index)) not in no_labels
        and index not in (*header.layout.treatments.values(), *sorting)
    ]
    best = chain(filter(names_trials, named), filter(has_words, named + before_counts), named)
    return next(best, None)


def read_labels(body: Body, column: int | None) -> Array:
    """Return each row's label, or "" where it has none."""
    texts = [""] * len(body.cells) if column is None else body.required_texts(column)
    return np.array([_clean(label, body.separator is not None) for label in texts], dtype=object)


def other_columns(
    arms: tuple[Body, Body], header: Header, used: Collection[int | None], taken: Collection[str]
) -> list[Column]:
    """Return the remaining columns, as numbers where they hold nothing else.

    `arms` are the treated arms' rows and the controls'. A column in which they differ becomes two.
    """
    body, separator, columns, taken = arms[0], arms[0].separator, [], set(taken)
    for index in range(body.cells.shape[1]):
        if index in used:
            continue
        cells, beside = (
            np.where(rows.cells[:, index] == NO_STORED_VALUE, "", rows.cells[:, index])
            for rows in arms
        )
        if index >= len(header.names) or not header.names[index]:
            row_numbers = list(map(str, range(1, len(cells) + 1)))
            if not (cells != "").any() or body.texts(index).tolist() == row_numbers:
                continue
        parts = {"": np.where(cells == "", beside, cells)}
        if ((cells != beside) & (cells != "") & (beside != "")).any():
            parts = {"_treated": cells, "_control": beside}
        for suffix, part in parts.items():
            name = unlike(_clean(header.name(index), separator is not None) + suffix, taken)
            columns.append(_typed(name, part, separator))
            taken.add(name)
    return columns


def _clean(text: str, guarded: bool) -> str:
    return unicodedata.normalize("NFC", unguarded(text) if guarded else text).replace("\xa0", " ")


def _typed(name: str, cells: Array, separator: str | None) -> Column:
    numbers = {}
    for cell in set(cells):
        text = cell.replace(",", ".") if isinstance(cell, str) and separator == ";" else cell
        if isinstance(text, str) and text.casefold() in MISSING_MARKS:
            numbers[cell] = np.nan
        elif isinstance(text, float) or _PLAIN_NUMBER.fullmatch(text):
            numbers[cell] = float(text)
        else:
            break
    else:
        values = np.array([numbers[cell] for cell in cells], dtype=np.float64)
        present = values[~np.isnan(values)]
        if present.size:
            whole = (np.abs(present) < 1e15).all() and (present % 1 == 0).all()
            return Column(name, values, bool(whole))
    return Column.of(name, [_clean(text_of(cell), separator is not None) or None for cell in cells])
