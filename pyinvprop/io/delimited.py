"""Decode CSV, TSV and other delimited text, and split it into cells."""

import codecs
import csv
import io
import re
from collections.abc import Iterator, Sequence

from pyinvprop.core.errors import InputError
from pyinvprop.io.sheet import CELL_LENGTH, CELLS, COLUMNS, ROWS, Cell, Sheet, split_effect

_WAY_OUT = "name the encoding with encoding= or --encoding"
# UTF-32's marks come first, because one of them begins with UTF-16's.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_CHINESE_FOR_ARM = {"gbk": "组", "cp950": "組"}  # a header has it twice or more
_ALPHABETS = ["cp1251", "cp1253"]
_WINDOWS_CODE_PAGES = [*(f"cp{page}" for page in (*range(1250, 1259), 874, 932, 949, 950)), "gbk"]


def decode(data: bytes, encoding: str | None) -> tuple[str, list[str]]:
    """Return the text, and a notice if its encoding was a guess."""
    notices = []
    encoding = encoding or _marked_encoding(data)
    if encoding is None:
        encoding = "utf-8" if _is_mostly_utf8(data) else _code_page(data)
        if encoding != "utf-8":
            notices.append(f"Read the text as {encoding}. If the labels look wrong, {_WAY_OUT}.")
    try:
        text = data.decode(encoding)
    except LookupError:
        raise InputError(f"{encoding!r} is not a known text encoding") from None
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise InputError(
            f"line {line} is not valid {encoding} text. Save the file as CSV UTF-8, or {_WAY_OUT}."
        ) from None
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise InputError(f"line {line} holds binary data. Save the table as CSV or .xlsx.")
    return text.lstrip("\ufeff").rstrip("\x1a"), notices


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows as a zero byte beside each digit and separator.
    even, odd = data[:4000:2].count(0), data[1:4000:2].count(0)
    if max(even, odd) > len(data[:4000]) // 8:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _is_mostly_utf8(data: bytes) -> bool:
    """Tell UTF-8, even with a damaged byte, from a code page."""
    if data.isascii():
        return True
    text = data.decode("utf-8", "replace")
    invalid = text.count("\ufffd") - data.count("\ufffd".encode())
    return 2 * invalid <= len(text) - len(text.encode("ascii", "ignore")) - invalid


def _code_page(data: bytes) -> str:
    from charset_normalizer import from_bytes

    for page, word in _CHINESE_FOR_ARM.items():
        if data[:5000].decode(page, "replace").count(word) > 1:
            return page
    sample = b" ".join(re.findall(rb"[^,;\t\r\n]+", data[:1_000_000]))
    sample = b" ".join([word for word in sample.split() if not word.isascii()][:2000])
    if re.search(rb"[\xa3\xa5\xaf\xb3\xb9\xbf][\xe6\xea\xf3]?[a-z]", sample) and not re.search(
        rb"[\x80-\xff]{4}", sample
    ):
        return "cp1250"  # Polish letters, which in cp1252 would be symbols inside a word
    # Labels are too little text for detection to beat the commonest page, unless they are in
    # another script, where non-ASCII bytes come in runs, or hold bytes that it lacks.
    western = not re.search(rb"[\x80-\xff]{3}|[\x81\x8d\x8f\x90\x9d]", sample)
    if western:
        return "cp1252"
    # Cyrillic and Greek names are a capital and small letters; two-byte scripts have no such order.
    words = re.findall(rb"[\x80-\xff]{3,}", sample)
    capitalised = sum(bool(re.fullmatch(rb"[\xb0-\xdf]?[\xdc-\xff]+", word)) for word in words)
    pages = _ALPHABETS if 2 * capitalised > len(words) else _WINDOWS_CODE_PAGES
    best = from_bytes(sample, cp_isolation=pages).best()
    return best.encoding if best else "cp1252"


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
            COLUMNS.check(len(record))
            rows.append([cell.strip() for cell in record])
    except csv.Error:
        if reader.line_num == lines_read + 1:  # the limit is also the csv module's own
            CELL_LENGTH.check(CELL_LENGTH.most + 1)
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
        numbers = [
            _numeric_cells(record) + 2 * sum(")" in c and bool(split_effect(c)) for c in record[1:])
            for record in _records(sample, separator)
        ]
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
