"""A grid of cells as a file holds it, and reading those cells as text or as numbers."""

import datetime
import math
import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass, field
from decimal import Decimal
from typing import NamedTuple, TypeAlias

from pyinvprop.core.counts import MAX_COUNT, MOST_ROUNDING, WHOLE_NUMBER
from pyinvprop.core.errors import InputError
from pyinvprop.core.wording import Wording, in_plain_order

# Text is stripped, and a blank is "". Only workbooks hold numbers.
Cell: TypeAlias = str | float

# What stands in a workbook cell whose formula was never calculated.
NO_STORED_VALUE = "=(no stored value)"
UNCALCULATED = (
    "is a formula with no stored value: open the workbook in a spreadsheet, recalculate and save it"
)
HIDDEN_ROWS = "The workbook has hidden or filtered rows. They are read like all others."
_QUOTED_IN_FORMAT = re.compile(r'"[^"]*"|\\.')


class SizeLimit(NamedTuple):
    """The most of something that a file may hold."""

    most: int
    worded: str

    def check(self, size: int) -> None:
        """Refuse a file that is past the limit."""
        if size > self.most:
            raise InputError(
                f"the file is past the limit of {self.worded}. "
                "Split it, or remove what is not part of the table."
            )


FILE_BYTES = SizeLimit(256 * 2**20, "256 MB")
UNPACKED_BYTES = SizeLimit(2**30, "1 GB for an unpacked workbook or archive")
ROWS = SizeLimit(2_000_000, "2 million rows")
CELLS = SizeLimit(40_000_000, "40 million cells")
COLUMNS = SizeLimit(16_384, "16,384 columns")
SHEETS = SizeLimit(1000, "1,000 sheets")
CELL_LENGTH = SizeLimit(2**17, "131,072 characters in a cell")
CHARACTERS = SizeLimit(FILE_BYTES.most, "268 million characters in all its cells")


@dataclass
class Sheet:
    """The rows of a text file or of one worksheet. Row i is row i + 1 to the user."""

    rows: list[list[Cell]]
    name: str | None = None
    separator: str | None = None  # None for a worksheet
    notices: list[str] = field(default_factory=list)


class Collector:
    """Gathers a file's sheets within the limits. A few bytes can repeat a cell without end."""

    def __init__(self, most_cells: SizeLimit = CELLS) -> None:
        self.sheets: list[Sheet] = []
        self._most_cells = most_cells
        self._rows = self._cells = self._characters = self._blank_rows = 0

    def start(self, name: str | None = None) -> Sheet:
        """Begin the next sheet."""
        SHEETS.check(len(self.sheets) + 1)
        self.sheets.append(Sheet([], name))
        self._blank_rows = 0
        return self.sheets[-1]

    def add(self, row: list[Cell], times: int = 1) -> None:
        """Add a row, without its last blank cells. Blank rows at a sheet's end are never made."""
        COLUMNS.check(len(row))
        self._cells += times * len(row)
        self._most_cells.check(self._cells)
        while row and row[-1] == "":
            row.pop()
        if not row:
            self._blank_rows += times
            return
        lengths = [len(cell) for cell in row if isinstance(cell, str)]
        CELL_LENGTH.check(max(lengths, default=0))
        self._rows += self._blank_rows + times
        self._characters += times * sum(lengths)
        ROWS.check(self._rows)
        CHARACTERS.check(self._characters)
        self.sheets[-1].rows += [[]] * self._blank_rows + [row] * times
        self._blank_rows = 0


def cell_of(value: object, number_format: str = "") -> Cell:
    """Return what a file stores as a cell, such that only a plain number can pass for a count."""
    if value is None:
        return ""
    if isinstance(value, str):
        return value.strip()
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int | float):
        # 0% and 100% are stored as 0 and 1.
        if "%" in number_format and "%" in _QUOTED_IN_FORMAT.sub("", number_format):
            return f"{100 * value:g}%"
        return float(value) if abs(value) <= 2**53 else str(value)
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return value.date().isoformat()
    return str(value)


def text_of(cell: Cell) -> str:
    """Return a cell as the user sees it."""
    return cell if isinstance(cell, str) else f"{cell:.16g}"


def key_of(text: str) -> str:
    """Return a cell without its case, or the spacing and punctuation in which typists differ."""
    if text.isalnum():
        return text.casefold()
    text = re.sub(r"[‐-―−]", "-", unicodedata.normalize("NFKC", in_plain_order(text)).casefold())
    # The marks in "CD4-", "-1" and "1.5" mean something.
    return " ".join(re.sub(r"(?<=\w) ?- ?(?=\w)|[_:()'’]|[.,](?!\d)", " ", text).split()) or text


def column_letter(index: int) -> str:
    """Return a spreadsheet's name for the column at `index`, which counts from 0."""
    rest, last = divmod(index, 26)
    return (column_letter(rest - 1) if rest else "") + chr(ord("A") + last)


def column_index(letters: str) -> int | None:
    """Undo `column_letter`, or return None if this is no column's name."""
    if not re.fullmatch("[A-Z]{1,3}", letters):
        return None
    return sum((ord(c) - ord("A") + 1) * 26**place for place, c in enumerate(letters[::-1])) - 1


MISSING_MARKS = frozenset(
    {"", "na", "n/a", "n.a.", "#n/a", "<na>", "nan", "null", "nr", "n/r", "n.r.", "not reported"}
    | {"missing", "unknown", "not available", ".", "-", "--", "–", "—", "?"}
)

# Digits in threes may be set apart by a space or an apostrophe in any locale.
_SPACING = re.compile(r"(?<=\d)[\s'’](?=\d{3}(?!\d))")
_NUMBER = {
    decimal: re.compile(
        rf"[+-]?(\d+|(?!0)\d{{1,3}}(\{group}\d{{3}})+|(?!0)\d\d?(\{group}\d\d)+\{group}\d{{3}})"
        rf"(\{decimal}\d*)?([eE][+-]?\d{{1,3}})?"
    )
    for decimal, group in (".,", ",.")
}
_PLAIN_DECIMAL = re.compile(r"-?[0-9]{1,9}\.[0-9]{1,30}")
_FRACTION = re.compile(
    r"([^/]+?)\s*(?:/|⁄|／|\bout of\b|\bof\b)\s*([^/(]+?)\s*(?:\([\d.,\s]+%?\))?"
)
_AFTER_A_PERCENTAGE = re.compile(r"[\d.,]+ ?%? ?[(\[](.+)[)\]]")  # as in "5.0% (4/80)"
_FIGURE = r"[-−–]?(?:\d+(?:[.,·]\d+)?|\.\d+)(?: ?%)?"
# As in "HR 0.72 (95% CI 0.55 to 0.94)". In "-0.5 -0.1" the second hyphen could be either thing.
_EFFECT = re.compile(
    rf"(?:(?:(?P<measure>[a-z][a-z ]*?)[ :=,]*)?(?P<estimate>{_FIGURE})(?: ?[(\[]|[,;]? ))? ?[(\[]?"
    r"(?:(?P<level>\d\d(?:\.\d+)?) ?% ?(?=[ci]))?(?:(?:cr?i|ic|confidence interval)[ :=,]*[(\[]?)?"
    rf"(?P<lower>{_FIGURE})(?: ?(?:to|[,;~]) ?|[-–—]| [-–—] )(?P<upper>{_FIGURE})"
    r"[)\]]*(?:[,; ]+\(?p ?[<=>] ?[\d.,·]+\)?)?[*†‡]*",
    re.IGNORECASE,
)
_STARTS_LIKE_A_NUMBER = re.compile(
    r"[-−.]*\d(?![\d.]* ?% ?[A-Za-z])"  # but not "95% CI"
    r"|[(\[]-?\d+[.,·]\d|[A-Za-z ]{2,20}[ :=,]+[-−]?\d+[.,·]\d+ ?[(\[,;]"  # limits, or "HR 0.7 ("
)
_PERCENTAGE = re.compile(r"\s*\([\d.,\s]+%\)$")  # as in "12 (5.2%)"
_MONTH = r"(jan|feb|m[aä]r|mrz|apr|ma[iy]|jun|jul|aug|sep|o[ck]t|nov|de[cz])[a-z]*\.?"
_DATE = re.compile(
    rf"\d{{1,4}}([-/.])\d\d?\1\d{{1,4}}([ T].*)?|\d\d?\.?[- ]{_MONTH}([- ]\d+)?|{_MONTH}[- ]\d+",
    re.IGNORECASE,
)
_LONGEST = 60
TWO_WAYS = Wording("two_ways", "reads two ways, as {small} or {large}")
_PERCENTAGE_GIVEN = "must be a count of people, not a percentage"
_NO_COUNT = "must be a whole number, or blank or NA if it is missing"


class Reading(NamedTuple):
    """A cell's number, which is NaN if it is missing or has a problem."""

    value: float = math.nan
    problem: str = ""


def look_like_counts(cells: Iterable[Cell]) -> bool:
    """Say whether two or more of a row's count cells start like numbers, valid or not."""
    return sum(bool(_STARTS_LIKE_A_NUMBER.match(text_of(cell))) for cell in cells) > 1


def split_fraction(cell: Cell) -> tuple[Cell, Cell] | None:
    """Return the two sides of "events/total", or None if the cell is not that."""
    if not isinstance(cell, str) or len(cell) > _LONGEST:
        return None
    if cell.casefold() in MISSING_MARKS:
        return cell, cell
    inner = _AFTER_A_PERCENTAGE.fullmatch(cell)
    match = _FRACTION.fullmatch(inner[1] if inner else cell)
    return (match[1], match[2]) if match else None


class EffectCell(NamedTuple):
    """The parts of "HR 0.72 (90% CI 0.55 to 0.94)". All but the limits may be blank."""

    measure: str = ""
    estimate: str = ""
    level: str = ""
    lower: str = ""
    upper: str = ""


def split_effect(cell: Cell) -> EffectCell | None:
    """Return the parts of a cell that holds two limits, or None if it does not."""
    if not isinstance(cell, str) or not 0 < len(cell) <= 2 * _LONGEST or _readings(cell):
        return None
    match = _EFFECT.fullmatch(" ".join(cell.split()))
    return EffectCell(**match.groupdict("")) if match else None


def fraction_problem(cell: Cell) -> str:
    """Say why a cell is not "events/total"."""
    if isinstance(cell, str) and (cell == NO_STORED_VALUE or _DATE.fullmatch(cell[:_LONGEST])):
        return _text_problem(cell)
    return (
        "must read events/total, such as 3/26 (if a spreadsheet turned that into a date or a "
        "number, format the column as Text and type it again)"
    )


def decimal_mark(arms: Iterable[tuple[Cell, Cell]], separator: str | None) -> dict[str, str]:
    """Work out the decimal mark from the (events, total) cells, as far as they show it.

    Returns a mark for each cell that needs one. Cells left out read two ways.
    """
    shown: set[str] = set()
    two_way: dict[str, dict[str, Decimal]] = {}
    for events, total in arms:
        for cell in (events, total):
            readings = _readings(cell) if isinstance(cell, str) and not cell.isdecimal() else {}
            if len(readings) == 1:
                shown.update(readings)
            elif len(set(readings.values())) == 2:
                two_way[str(cell)] = readings
        # A total of "1.250" cannot be one and a quarter if 11 of its people had the event.
        if total in two_way and (known := read_count(events, None).value) > 1:
            shown.update(
                {".": ",", ",": "."}[mark] for mark, n in two_way[str(total)].items() if n < known
            )
    if len(shown) == 1:
        return dict.fromkeys(two_way, shown.pop())
    if shown:
        return {}
    # Semicolons separate cells where the comma is the decimal mark. Commas do where it is not.
    usual = "," if separator == ";" else "."
    grouped = [cell for cell in two_way if usual not in cell]
    if separator == "," or any(not cell.endswith("000") for cell in grouped):
        return dict.fromkeys(grouped, usual)
    return {}


def mark_of_amounts(cells: Iterable[Cell], separator: str | None) -> str | None:
    """Return the decimal mark of numbers that need not be whole, if the cells show it."""
    texts = [cell for cell in cells if isinstance(cell, str)]
    shown = {mark for text in texts if len(found := _readings(text)) == 1 for mark in found}
    if shown:
        return shown.pop() if len(shown) == 1 else None
    return "." if separator == "," else None


def read_amount(cell: Cell, decimal: str | None) -> Reading:
    """Read a time or an effect."""
    if decimal == "." and isinstance(cell, str) and _PLAIN_DECIMAL.fullmatch(cell):  # to save time
        return Reading(float(cell))
    if isinstance(cell, str):  # journals print "0·72" and ".72", and a dash for a minus
        cell = re.sub(r"^([-−]?)\.(?=\d)", r"\g<1>0.", re.sub(r"^–(?=[\d.])", "-", cell))
        cell = cell.replace("·", decimal or ".")
    reading = read_count(cell, decimal)
    if reading.problem in (WHOLE_NUMBER, _PERCENTAGE_GIVEN, _NO_COUNT):
        return Reading(problem="must be one plain number, or blank or NA if it is missing")
    return reading


def read_count(cell: Cell, decimal: str | None) -> Reading:
    """Read one cell. Whether its number is a valid count is for the core to say."""
    if not isinstance(cell, str):
        return Reading(cell)
    if cell.casefold() in MISSING_MARKS:
        return Reading()
    readings = _readings(_PERCENTAGE.sub("", cell) if len(cell) <= _LONGEST else cell)
    values = {value for mark, value in readings.items() if decimal in (None, mark)}
    if len(values) > 1:
        small, large = (f"{value.normalize():f}" for value in sorted(values))
        return Reading(problem=TWO_WAYS(small=small, large=large))
    if not values:
        return Reading(problem=_text_problem(cell))
    value = values.pop()
    if value > MAX_COUNT:
        return Reading(2.0 * MAX_COUNT)  # rounding must not bring it back into range
    if abs(value - value.to_integral_value()) > MOST_ROUNDING and float(value).is_integer():
        return Reading(problem=WHOLE_NUMBER)
    return Reading(float(value))


def _readings(text: str) -> dict[str, Decimal]:
    """Return the number that `text` is under each decimal mark that fits it."""
    if len(text) > _LONGEST:
        return {}
    text = _SPACING.sub("", text.removeprefix("'")).replace("−", "-")
    return {
        decimal: Decimal(text.replace(group, "").replace(decimal, "."))
        for decimal, group in (".,", ",.")
        if _NUMBER[decimal].fullmatch(text)
    }


def _text_problem(text: str) -> str:
    if text == NO_STORED_VALUE:
        return UNCALCULATED
    if _DATE.fullmatch(text[:_LONGEST]):
        return (
            "is a date, which is what spreadsheets make of a fraction such as 3/26: "
            "format the column as Text and type the counts again"
        )
    if text.endswith("%"):
        return _PERCENTAGE_GIVEN
    return _NO_COUNT


# Apostrophes that are already there count as part of the danger, so that guarding can be undone.
_LIKE_A_FORMULA = re.compile(r"'*\s*[=+\-@]")


def guarded(text: str) -> str:
    """Put an apostrophe before text that would be taken for a formula."""
    return "'" + text if _LIKE_A_FORMULA.match(text) else text


def unguarded(text: str) -> str:
    """Undo `guarded`."""
    return text[1:] if text[:1] == "'" and _LIKE_A_FORMULA.match(text) else text
