"""Split CSV, TSV and other delimited text into cells."""

import csv
import io
import re
from collections.abc import Iterator, Sequence

from pyinvprop.core.errors import InputError
from pyinvprop.tables.reading.formats.decoding import decode
from pyinvprop.tables.reading.sheet import CELLS, ROWS, Cell, Sheet

_SEPARATORS = ",;\t|"
_DECLARED_SEPARATOR = re.compile(r'"?sep=(.)"?[ \t]*(?=[\r\n])', re.IGNORECASE)
_NUMERIC = re.compile(r"\d([\d.,/'\s]*\d)?")
_SAMPLE_CHARACTERS = 50_000


def read_delimited(data: bytes, encoding: str | None) -> Sheet:
    """Return the cells of a text file."""
    text, notices = decode(data, encoding)
    ROWS.check(max(text.count("\n"), text.count("\r")))
    declared = _DECLARED_SEPARATOR.match(text)
    if declared and declared[1] in _SEPARATORS + " :":
        separator, text = declared[1], text[declared.end() :]
    else:
        separator = _separator(text[:_SAMPLE_CHARACTERS])
    CELLS.check(text.count(separator))

    rows: list[list[Cell]] = []
    lines_read = 0
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True)
    try:
        for record in reader:
            if reader.line_num > lines_read + 1:
                _refuse_swallowed_rows(record, separator, len(rows) + 1)
            lines_read = reader.line_num
            rows.append([cell.strip() for cell in record])
    except csv.Error:
        raise _unclosed_quote(len(rows) + 1) from None
    if separator == "\t" and "\t\t" in text[:_SAMPLE_CHARACTERS]:
        rows = _without_padding(rows, text)
    if _has_unnamed_row_numbers(rows):
        rows[0].insert(0, "")
    return Sheet(rows, separator=separator, notices=notices)


def _has_unnamed_row_numbers(rows: list[list[Cell]]) -> bool:
    """R's write.table numbers the rows, but gives that column no header."""
    return len(rows) > 2 and all(
        len(row) == len(rows[0]) + 1 and row[0] == str(number)
        for number, row in enumerate(rows[1:], start=1)
    )


def _records(text: str, separator: str) -> Iterator[list[str]]:
    return csv.reader(text.splitlines(), delimiter=separator, skipinitialspace=True)


def _numeric_cells(record: Sequence[Cell]) -> int:
    return sum(bool(_NUMERIC.fullmatch(str(cell).strip())) for cell in record)


def _separator(sample: str) -> str:
    """Return the separator that sets the most numbers apart; decimal commas set few apart."""

    def score(separator: str) -> tuple[int, int]:
        numbers = [_numeric_cells(record) for record in _records(sample, separator)]
        return sum(count for count in numbers if count > 1), sample.count(separator)

    best = max(_SEPARATORS, key=score)
    if score(best)[0] or not score(" ")[0]:
        return best
    # Spaces separate if the other mark is only ever inside quotes.
    return best if best in re.sub(r'"[^"]*"', "", sample) else " "


def _without_padding(rows: list[list[Cell]], text: str) -> list[list[Cell]]:
    """Drop the tabs that only line columns up. A tab that leaves a cell empty must stay."""
    table = [row for row in rows if _numeric_cells(row) > 1]
    if len({len(row) for row in table}) < 2 or len({len(r) - r.count("") for r in table}) > 1:
        return rows
    first = rows.index(table[0])
    header = rows[first - 1] if first else table[0]
    if len(header) - header.count("") != len(table[0]) - table[0].count(""):
        return rows
    lines = [line for line in text.splitlines()[max(first - 1, 0) :] if "\t" in line][:100]
    mostly_padded = 2 * sum("\t\t" in line.strip() for line in lines) >= len(lines)
    if mostly_padded or any(len({_starts(line, tab) for line in lines}) == 1 for tab in (4, 8)):
        return [[cell for cell in row if cell != ""] for row in rows]
    return rows


def _starts(line: str, tab: int) -> tuple[int, ...]:
    """Return where an editor shows each cell."""
    return tuple(len(line[: cell.start()].expandtabs(tab)) for cell in re.finditer(r"[^\t]+", line))


def _refuse_swallowed_rows(record: list[str], separator: str, row: int) -> None:
    """Catch a stray quotation mark, which would hide the next studies inside one cell."""
    for cell in record:
        for line in cell.splitlines()[1:]:
            hidden = line.split(separator)
            if len(hidden) >= max(len(record) - 1, 3) and _numeric_cells(hidden) > 1:
                raise _unclosed_quote(row)


def _unclosed_quote(row: int) -> InputError:
    return InputError(
        f"row {row} has a cell that runs on into the next rows. "
        'Look there for a quotation mark (") that is not closed.'
    )
