"""Find a sheet's header: below any titles, on one row or two."""

import itertools
import re
from collections.abc import Iterator, Sequence

from pyinvprop.core.errors import InputError
from pyinvprop.core.wording import listed
from pyinvprop.tables.commands import shell_command
from pyinvprop.tables.reading.choices import Choices
from pyinvprop.tables.reading.header.arms import SIZES
from pyinvprop.tables.reading.header.columns import layout_of
from pyinvprop.tables.reading.header.conventions import with_metafors_names
from pyinvprop.tables.reading.header.guess import likeliest_flags
from pyinvprop.tables.reading.header.layout import ARM_NAMES, Header, Layout, UnclearColumnsError
from pyinvprop.tables.reading.header.meanings import meanings_of
from pyinvprop.tables.reading.header.sample import Sample
from pyinvprop.tables.reading.header.vocabulary import CONTROL, TREATED, squashed
from pyinvprop.tables.reading.header.words import words_of
from pyinvprop.tables.reading.numbers import look_like_counts
from pyinvprop.tables.reading.sheet import Cell, Sheet, column_letter, text_of

_ROWS_SEARCHED = 100
_COLUMNS_SEARCHED = 702  # up to ZZ
_LETTERS = {column_letter(index): index for index in range(_COLUMNS_SEARCHED)}
_NAME_THE_COLUMNS = (
    "Name the columns, by header or by letter: --ai and --n1i for the treated arm's events and "
    "total, and --ci and --n2i for the control arm's. If a column counts the people without the "
    "event, it is no total: give it as --bi or --di. If each row is one arm, give --study, --ai, "
    "--n1i and --control. In Python these are ai=, n1i= and so on."
)


class NoHeaderError(InputError):
    """No row of a sheet names all the counts. `nearness` ranks such sheets for the message."""

    nearness = 0


def find_header(sheet: Sheet, choices: Choices, file: str) -> Header:
    """Return the header. `file` is for the command that an error suggests."""
    candidates = list(_candidates(sheet.rows))
    for index, readings in candidates:
        if index > candidates[0][0] and _is_like_a_study(sheet.rows[index]):
            continue
        unclear, sample = None, Sample(sheet.rows, index + 1)
        for names in readings:
            try:
                layout = _layout(names, sample, choices)
            except UnclearColumnsError as error:
                unclear, layout = unclear or error, None
            if layout and _can_head_data(sheet.rows[index], layout, sample):
                return Header(index + 1, _final_names(sheet, index, names, layout), layout)
        if unclear:
            advice = _advice(sheet, index, readings[0], file)
            raise UnclearColumnsError(f"in row {index + 1}, {unclear} {advice}")
    return _by_letters(sheet, choices) or _give_up(sheet, candidates, choices, file)


def locate(names: Sequence[str], wanted: str) -> int | None:
    """Return the one column called `wanted`, exactly or else loosely."""
    for key in (str.strip, squashed):
        matches = [i for i, name in enumerate(names) if name and key(name) == key(wanted)]
        if len(matches) == 1:
            return matches[0]
    return None


def by_name_or_letter(names: Sequence[str], wanted: str | None) -> int | None:
    """Return the column that a user gave by its name, or else as a capital letter."""
    if wanted is None:
        return None
    index = locate(names, wanted)
    return _LETTERS.get(wanted) if index is None else index


def _layout(names: list[str], sample: Sample, choices: Choices) -> Layout | None:
    named = {argument: locate(names, name) for argument, name in choices.counts.items()}
    found = {argument: at for argument, at in named.items() if at is not None}
    if len(found) < len(named):
        return None
    return layout_of(names, sample, choices, found, by_name_or_letter(names, choices.study))


def _texts(row: Sequence[Cell]) -> list[str]:
    return [text_of(cell) for cell in row[:_COLUMNS_SEARCHED]]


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


def _is_like_a_study(row: Sequence[Cell]) -> bool:
    """A study's own cells, such as "Placebo" and "yes", must not pass for names."""
    filled = [text for text in _texts(row) if text]
    numbers = sum(text == "NA" or not re.search(r"[^\W\d]", text) for text in filled)
    return numbers > max(2, len(filled) / 4)


def _can_head_data(row: Sequence[Cell], layout: Layout, sample: Sample) -> bool:
    """Tell a header from a row of numbers, and from the top of a two-row header."""
    if any(not re.search(r"[^\W\d]", text_of(row[at])) for at in layout.count_columns):
        return False
    return all(
        "/" in text_of(row[at]) or sample.starts_like_fractions(at)
        for (_, role), at in next(iter(layout.outcomes.values())).items()
        if role == "events/total"
    )


def _final_names(sheet: Sheet, index: int, read_as: list[str], layout: Layout) -> list[str]:
    """Keep an arm's name from spreading over the columns that follow its counts."""
    own = [text_of(cell) for cell in sheet.rows[index]]
    if read_as == own[:_COLUMNS_SEARCHED]:
        return own
    pairs = itertools.zip_longest(own, _texts(sheet.rows[index - 1]), fillvalue="")
    return [
        read_as[at] if at in layout.count_columns else name or above
        for at, (name, above) in enumerate(pairs)
    ]


def _by_letters(sheet: Sheet, choices: Choices) -> Header | None:
    """Take columns given as letters. The header, if any, is the row above their first number."""
    if not choices.counts or not all(letter in _LETTERS for letter in choices.counts.values()):
        return None
    named = {argument: _LETTERS[letter] for argument, letter in choices.counts.items()}
    for index, row in enumerate(sheet.rows):
        if look_like_counts(row[at] for at in set(named.values()) if at < len(row)):
            names = _texts(sheet.rows[index - 1]) if index else []
            study = by_name_or_letter(names, choices.study)
            layout = layout_of(names, Sample(sheet.rows, index), choices, named, study)
            return Header(index, names, layout) if layout else None
    return None


def _give_up(
    sheet: Sheet, candidates: list[tuple[int, list[list[str]]]], choices: Choices, file: str
) -> Header:
    if not candidates:
        raise NoHeaderError("there is no table: every cell is empty.")

    def counts_named(names: list[str]) -> int:
        said = meanings_of(names, Sample([], 0)).values()
        return sum(meaning.kind not in (None, "no count") for meaning in said)

    def rank(entry: tuple[int, list[str]]) -> tuple[int, ...]:
        index, names = entry
        named = sum(locate(names, name) is not None for name in choices.counts.values())
        heads_numbers = any(map(look_like_counts, sheet.rows[index + 1 : index + 3]))
        is_header = heads_numbers and not look_like_counts(sheet.rows[index])
        return named, is_header, counts_named(names), min(sum(map(bool, names)), 3)

    readings = ((index, names) for index, readings in candidates for names in readings)
    index, names = max(readings, key=rank)
    nearness = counts_named(names)
    if absent := [f"'{name}'" for name in choices.counts.values() if locate(names, name) is None]:
        cause = f"there is no single column called {listed(absent)}"
    elif nearness >= 4:
        cause = "it is unclear which columns are the treated arm's and which the control's"
    else:
        cause = _lacking(names)
    has = listed([name for name in names if name], 30)
    error = NoHeaderError(
        f"{cause}. Row {index + 1} has: {has}. {_advice(sheet, index, names, file)}"
    )
    error.nearness = nearness
    raise error


def _lacking(names: list[str]) -> str:
    said = with_metafors_names(names, meanings_of(names, Sample([], 0))).values()
    found = {(meaning.mark, "total" if meaning.kind in SIZES else meaning.kind) for meaning in said}
    gaps = [
        f"the {count} of {title}"
        for mark, title in zip(("treated", "control"), ARM_NAMES.values(), strict=True)
        for count in ("events", "total")
        if (mark, count) not in found
    ]
    if len(gaps) in (0, 4):
        return "the header does not name the events and the total of two arms"
    return "no column was recognised as " + ", or ".join(gaps)


def _advice(sheet: Sheet, index: int, names: list[str], file: str) -> str:
    if look_like_counts(sheet.rows[index]):  # there is no header
        index, names = index - 1, []
    width = min(max(map(len, sheet.rows[index + 1 : index + 9]), default=0), _COLUMNS_SEARCHED)
    flags = likeliest_flags(names, max(width, len(names)), Sample(sheet.rows, index + 1))
    if not flags:
        return _NAME_THE_COLUMNS
    command = ["pyinvprop", "meta", file, *flags, *(["--sheet", sheet.name] if sheet.name else [])]
    return (
        f"{_NAME_THE_COLUMNS} This is the likeliest reading. It is a guess, so check each column, "
        f"and that --ai is the treated arm's:\n  {shell_command(command)}"
    )
