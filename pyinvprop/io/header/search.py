"""Find a sheet's header: below any titles, on one row or two."""

import itertools
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress

from pyinvprop.core.errors import InputError
from pyinvprop.core.wording import listed
from pyinvprop.io.header import other_data
from pyinvprop.io.header.asking import UnreadHeader, ask_for_columns
from pyinvprop.io.header.columns import layout_of
from pyinvprop.io.header.layout import (
    MOST_COLUMNS,
    Header,
    Layout,
    Sample,
    UnclearColumnsError,
    by_name_or_letter,
    locate,
)
from pyinvprop.io.header.meanings import meanings_of
from pyinvprop.io.header.vocabulary import CONTROL, TREATED, words_of
from pyinvprop.io.reading_options import Choices
from pyinvprop.io.sheet import Cell, Sheet, look_like_counts, text_of

_ROWS_SEARCHED = 100


def find_header(sheet: Sheet, choices: Choices) -> Header | UnreadHeader:
    """Return the header, or else what to ask about it."""
    if dropped := set(choices.drop_rows):
        sheet = Sheet([[] if at in dropped else row for at, row in enumerate(sheet.rows, start=1)])
    candidates = list(_candidates(sheet.rows))
    if not candidates:
        return UnreadHeader(InputError("there is no table: every cell is empty."))
    is_other = other_data.is_asked_for(choices)
    if is_other and (choices.counts or choices.arm_column or choices.arms or choices.add_arms):
        raise InputError(
            "some of the options are for people in two arms, and others for another kind of data. "
            "With one row an arm, choose one arm's rows with where= or --where."
        )
    for index, readings in () if is_other else candidates:
        if index > candidates[0][0] and _is_like_a_study(sheet.rows[index]):
            continue
        unclear, sample = None, Sample(sheet.rows, index + 1)
        for names in readings:
            given = choices.counts.values()
            if given and all(locate(names, name) is None for name in given):
                continue
            try:
                layout = layout_of(names, sample, choices)
            except UnclearColumnsError as error:
                unclear, layout = unclear or error, None
            if layout and _can_head_data(sheet.rows[index], layout, sample, choices):
                return Header(index + 1, _final_names(sheet, index, names, layout), layout)
        if unclear:
            cause = f"in row {index + 1}, {unclear}"
            return UnreadHeader(
                ask_for_columns(cause, readings[0], sample, choices), index, True, True
            )
    return _by_letters(sheet, choices) or _unread(sheet, candidates, choices)


def _texts(row: Sequence[Cell]) -> list[str]:
    return [text_of(cell) for cell in row[:MOST_COLUMNS]]


def _candidates(rows: Sequence[Sequence[Cell]]) -> Iterator[tuple[int, list[list[str]]]]:
    """Yield each early row's index and its readings, alone and under the row above it."""
    filled = (index for index, row in enumerate(rows) if any(cell != "" for cell in row))
    for index in itertools.islice(filled, _ROWS_SEARCHED):
        names = _texts(rows[index])
        above = _texts(rows[index - 1]) if index else []
        if sum(map(bool, above)) < 2:
            yield index, [names]
            continue
        readings = [names, _under(above, names)]
        # Arms named above a row outrank its numbers. Anything else there may be just a title.
        names_arms = any((TREATED | CONTROL).intersection(words_of(top)) for top in above[1:])
        yield index, readings[::-1] if names_arms else readings


def _under(above: list[str], names: list[str]) -> list[str]:
    """Join two header rows. A merged cell has its text in its first column only."""
    joined, span = [], ""
    for top, name in zip(above + [""] * len(names), names, strict=False):
        span = top or span
        joined.append(f"{span} {name}".strip() if name else "")
    return joined


def _is_like_a_study(row: Sequence[Cell], most_numbers: int = 2) -> bool:
    """A study's own cells, such as "Placebo" and "yes", must not pass for names."""
    filled = [text for text in _texts(row) if text]
    numbers = sum(text == "NA" or not re.search(r"[^\W\d]", text) for text in filled)
    return numbers > max(most_numbers, len(filled) / 4)


def _can_head_data(row: Sequence[Cell], layout: Layout, sample: Sample, choices: Choices) -> bool:
    """Tell a header from a row of numbers, and from the top of a two-row header."""
    row = [*row, *[""] * max(layout.count_columns)]
    lettered = {by_name_or_letter([], n) for n in choices.counts.values() if len(n) > 2}
    if any(not re.search(r"[^\W\d]", text_of(row[at])) for at in layout.count_columns - lettered):
        return False
    return all(
        "/" in text_of(row[at]) or sample.starts_like_fractions(at)
        for (_, role), at in next(iter(layout.outcomes.values())).items()
        if role == "events/total"
    )


def _final_names(sheet: Sheet, index: int, read_as: list[str], layout: Layout) -> list[str]:
    """Keep an arm's name from spreading over the columns that follow its counts."""
    own = [text_of(cell) for cell in sheet.rows[index]]
    if read_as == own[:MOST_COLUMNS]:
        return own
    pairs = itertools.zip_longest(own, _texts(sheet.rows[index - 1]), fillvalue="")
    return [
        "".join(read_as[at : at + 1]) if at in layout.count_columns else name or above
        for at, (name, above) in enumerate(pairs)
    ]


def _by_letters(sheet: Sheet, choices: Choices) -> Header | None:
    """Take columns given as letters. The header, if any, is the row above their first number."""
    named = {by_name_or_letter([], letter) for letter in choices.counts.values()}
    for index, row in enumerate(sheet.rows if named and None not in named else ()):
        cells = [cell for at, cell in enumerate(row) if at in named]
        if look_like_counts(cells * 2 if len(named) == 1 else cells):
            names = _texts(sheet.rows[index - 1]) if index else []
            with suppress(UnclearColumnsError):
                layout = layout_of(names, Sample(sheet.rows, index), choices, by_letter=True)
                return Header(index, names, layout) if layout else None
            break
    return None


def _unread(
    sheet: Sheet, candidates: list[tuple[int, list[list[str]]]], choices: Choices
) -> Header | UnreadHeader:
    """Read the row that is most like a header as one of other data, or else ask about it."""
    two_arms = [*choices.counts.values(), choices.arm_column]
    given = list(filter(None, [*two_arms, choices.study, *choices.others.values()]))

    def rank(entry: tuple[int, list[str]]) -> tuple[int, ...]:
        index, names = entry
        named = sum(locate(names, name) is not None for name in given)
        heads_numbers = any(map(look_like_counts, sheet.rows[index + 1 : index + 3]))
        is_header = heads_numbers and not look_like_counts(sheet.rows[index])
        said = meanings_of(names, Sample([], 0)).values()
        counts = sum(meaning.kind not in (None, "no count") for meaning in said)
        return named, is_header, counts, min(sum(map(bool, names)), 3), -index

    index, names = max(((i, names) for i, readings in candidates for names in readings), key=rank)
    has = f"Row {index + 1} has: {listed([name for name in names if name], 30)}."
    is_data = look_like_counts(sheet.rows[index]) and _is_like_a_study(sheet.rows[index], 1)
    if is_data:
        index = next(at for at, _ in candidates if look_like_counts(sheet.rows[at]))
    names, sample = [] if is_data else names, Sample(sheet.rows, index + (not is_data))
    known = range(max(sample.width, len(names)))
    if absent := [f"'{name}'" for name in given if by_name_or_letter(names, name) not in known]:
        error = InputError(f"there is no single column called {listed(absent)}. {has}")
    else:
        cause = f"the header does not say which columns hold each arm's counts. {has}"
        try:
            if not any(two_arms) and (layout := other_data.other_layout(names, sample, choices)):
                shown = names and _final_names(sheet, index, names, layout)
                return Header(index + (not is_data), shown, layout)
            error = ask_for_columns(cause, names, sample, choices)
        except InputError as question:
            error = question
    counts = sum(
        sample.holds_counts(i) + 2 * sample.holds_fractions(i) for i in range(sample.width)
    )
    return UnreadHeader(error, index, counts >= 2)
