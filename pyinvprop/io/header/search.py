"""Find a sheet's header: below any titles, on one row or two."""

import itertools
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache

from pyinvprop.core.errors import InputError
from pyinvprop.core.wording import listed
from pyinvprop.io.header import vocabulary as v
from pyinvprop.io.header.asking import UnreadHeader, ask
from pyinvprop.io.header.columns import Heading, layout_of
from pyinvprop.io.header.effects import effect_name
from pyinvprop.io.header.kinds import may_be_half, states_its_measure
from pyinvprop.io.header.layout import (
    Header,
    Layout,
    Sample,
    UnclearColumnsError,
    by_name_or_letter,
    locate,
)
from pyinvprop.io.header.meanings import meaning_of
from pyinvprop.io.reading_options import Choices
from pyinvprop.io.sheet import Cell, Sheet, look_like_counts, split_effect, text_of
from pyinvprop.meta.kinds import PUBLISHED, TWO_ARMS
from pyinvprop.meta.published import measure_named

_ROWS_SEARCHED = 100


def find_header(sheet: Sheet, choices: Choices) -> Header | UnreadHeader:
    """Return the header, or else what to ask about it."""
    if dropped := set(choices.drop_rows):
        sheet = Sheet([[] if at in dropped else row for at, row in enumerate(sheet.rows, start=1)])
    candidates = dict(_candidates(sheet.rows))
    if not candidates:
        return UnreadHeader(InputError("there is no table: every cell is empty."))
    first, *later = candidates
    rows = [first, *(at for at in later if not _is_like_a_study(sheet.rows[at]))]

    @cache
    def headings(index: int) -> list[Heading]:
        sample = Sample(sheet.rows, index + 1)
        return [Heading.of(names, sample) for names in candidates[index]]

    # A table of two arms also has the columns of one, so the fullest kind is looked for first.
    for kind, index in itertools.product(choices.kinds, rows):
        given, unclear = (choices.counts if kind.arms else choices.effects).values(), None
        readings = headings(index)
        if not kind.arms and len({*readings[0].names}) < sum(map(bool, readings[0].names)):
            readings = readings[::-1]  # "Crude" and "Adjusted" may stand above their columns
        for heading in readings:
            if given and all(locate(heading.names, name) is None for name in given):
                continue
            try:
                layout = layout_of(kind, heading, choices)
            except UnclearColumnsError as error:
                unclear, layout = unclear or error, None
            if layout and _can_head_data(sheet.rows[index], layout, heading.sample, choices):
                names = _final_names(sheet, index, heading.names, layout)
                return _settled(Header(index + 1, names, layout), heading, choices)
        is_meant = kind == TWO_ARMS and (choices.counts or not choices.effects)
        if unclear and (is_meant or [kind] == choices.kinds):
            question = ask(f"in row {index + 1}, {unclear}", headings(index)[0], choices)
            return UnreadHeader(question, index, True, True)
    return _by_letters(sheet, choices) or _unread(sheet, candidates, choices)


def _settled(header: Header, heading: Heading, choices: Choices) -> Header | UnreadHeader:
    """Add the header's further kinds, and ask if one of them may be what is meant."""
    layout, others = header.layout, list[Layout]()
    later = choices.kinds[choices.kinds.index(layout.kind) + 1 :]
    # Published effects may stand in for two arms' counts, whatever was named.
    for kind in dict.fromkeys([*later, PUBLISHED] if layout.kind.arms[1:] else later):
        with suppress(UnclearColumnsError):
            others += filter(None, [layout_of(kind, heading, choices)])
    if len(layout.kind.arms) != 1:
        return replace(header, others=tuple(others))
    rivals = [other for other in others if other.kind.arms or states_its_measure(other, heading)]
    is_half = TWO_ARMS in choices.kinds and may_be_half(layout, heading)
    if heading.is_ours(layout.kind) or not (rivals or is_half):
        return header
    if is_half and [rival.kind for rival in rivals] == [PUBLISHED]:
        return replace(header, layout=rivals[0])
    cause = "the header does not say which of its columns and rows to pool."
    whole = [found.kind for found in (layout, *others)]
    return UnreadHeader(ask(cause, heading, choices, whole), header.row, True)


def _texts(row: Sequence[Cell]) -> list[str]:
    return list(map(text_of, row))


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
        names_arms = any(v.ARMS.intersection(v.words_of(top)) for top in above[1:])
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
    numbers += 3 * sum(bool(cell and cell.estimate) for cell in map(split_effect, filled))
    return numbers > max(most_numbers, len(filled) / 4)


def _can_head_data(row: Sequence[Cell], layout: Layout, sample: Sample, choices: Choices) -> bool:
    """Tell a header from a row of numbers, and from the top of a two-row header."""
    row = [*row, *[""] * max(layout.count_columns)]
    lettered = {by_name_or_letter([], n) for n in choices.columns if len(n) > 2}
    name = r"[^\W\d]" if layout.kind.arms else r"[^\W\d]|%$"  # a limit may be headed "2.5%"
    slots = [item for columns in layout.outcomes.values() for item in columns.items()]
    # "95% CI" may be merged over both limits.
    named = {at for (_, role), at in slots if role != "upper"} - lettered
    if any(not re.search(name, text_of(row[at])) for at in named):
        return False
    below = next(filter(None, sample.texts(slots[0][1])), "")
    if not layout.kind.arms and effect_name(below).role and not look_like_counts([below] * 2):
        return False
    return all(
        "/" in text_of(row[at]) or sample.starts_like_fractions(at) or sample.holds_fractions(at)
        for (_, role), at in next(iter(layout.outcomes.values())).items()
        if role == "events/total"
    )


def _final_names(sheet: Sheet, index: int, read_as: list[str], layout: Layout) -> list[str]:
    """Keep an arm's name from spreading over the columns that follow its counts."""
    own, counts = _texts(sheet.rows[index]), layout.count_columns
    if read_as[: len(own)] == own:
        return own
    pairs = itertools.zip_longest(own, _texts(sheet.rows[index - 1]), fillvalue="")
    return [
        "".join(read_as[at : at + 1]) if at in counts else name or above
        for at, (name, above) in enumerate(pairs)
    ]


def _by_letters(sheet: Sheet, choices: Choices) -> Header | UnreadHeader | None:
    """Take columns given as letters. The header, if any, is the row above their first number."""
    named = {by_name_or_letter([], letter) for letter in choices.columns}
    for index, row in enumerate(sheet.rows if named and None not in named else ()):
        cells = [row[at] for at in named if at is not None and at < len(row)]
        # The limits beside "HR" may be headed "2.5%" and "97.5%".
        is_a_header = any(measure_named(text_of(cell)) for cell in cells)
        if look_like_counts(cells * 2 if len(named) == 1 else cells) and not is_a_header:
            names = _texts(sheet.rows[index - 1]) if index else []
            heading = Heading.of(names, Sample(sheet.rows, index))
            for kind in choices.kinds:
                with suppress(UnclearColumnsError):
                    if layout := layout_of(kind, heading, choices):
                        return _settled(Header(index, names, layout), heading, choices)
            break
    return None


def _unread(sheet: Sheet, candidates: dict[int, list[list[str]]], choices: Choices) -> UnreadHeader:
    """Ask about the row that is most like a header."""
    given = list(filter(None, [*choices.columns, choices.arm_column, choices.study]))

    def rank(entry: tuple[int, list[str]]) -> tuple[int, ...]:
        index, names = entry
        named = sum(locate(names, name) is not None for name in given)
        heads_numbers = any(map(look_like_counts, sheet.rows[index + 1 : index + 3]))
        is_header = heads_numbers and not _is_data(sheet.rows[index])
        counts = sum(meaning_of(name).kind not in (None, "no count") for name in names if is_header)
        return named, is_header, counts, min(sum(map(bool, names)), 3), -index

    index, names = max(((i, names) for i in candidates for names in candidates[i]), key=rank)
    has = f"Row {index + 1} has: {listed([name for name in names if name], 30)}."
    if is_data := _is_data(sheet.rows[index]):
        index, names = next(at for at in candidates if look_like_counts(sheet.rows[at])), []
    heading = Heading.of(names, sample := Sample(sheet.rows, index + (not is_data)))
    known = range(len(heading.names))
    if absent := [f"'{name}'" for name in given if by_name_or_letter(names, name) not in known]:
        error = InputError(f"there is no single column called {listed(absent)}. {has}")
    else:
        error = ask(f"the header does not say which columns to read. {has}", heading, choices)
    counts = sum(sample.holds_counts(i) + 2 * sample.holds_fractions(i) for i in known)
    return UnreadHeader(error, index, counts >= 2)


def _is_data(row: Sequence[Cell]) -> bool:
    return look_like_counts(row) and _is_like_a_study(row, 1)
