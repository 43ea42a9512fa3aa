"""Tell headings, notes and repeated headers from studies."""

import re
from enum import Enum, auto

import numpy as np

from pyinvprop.core.types import Array, Mask
from pyinvprop.tables.reading.header.layout import Header
from pyinvprop.tables.reading.header.vocabulary import squashed
from pyinvprop.tables.reading.numbers import MISSING_MARKS, look_like_counts
from pyinvprop.tables.reading.rows.body import Body
from pyinvprop.tables.reading.rows.outcome_choice import Outcome
from pyinvprop.tables.reading.sheet import NO_STORED_VALUE, text_of

YEAR = re.compile(r"(?<!\d)(19|20)\d\d[a-z]?(?!\d)")
_NOTE = re.compile(
    r"[*#†‡§(]|(foot)?notes?\b|sources?\b|abbreviations?\b|heterogeneity\b|test for\b|\w+ ?= ?\w",
    re.IGNORECASE,
)
_UNITS = {"", *"n nn no count counts number events people persons patients".split()}
_WHOLE_STUDY = re.compile(r"(\d[\d.]{0,20}\"?[,;\t|/] ?\"?){3}\d")


class _Place(Enum):
    """Where a row stands. The further below the studies, the likelier it is to be a note."""

    AMONG_STUDIES = auto()
    BELOW_STUDIES = auto()
    APART = auto()  # below them, and after a blank row


def find_remarks(body: Body, header: Header, labels: Array, has_numbers: Mask) -> Mask:
    """Return which rows are no studies. A row with two numbers or more is always a study."""
    remarks = np.zeros(len(labels), dtype=bool)
    last_study = np.flatnonzero(has_numbers).max(initial=-1)
    place = _Place.AMONG_STUDIES
    for row in np.flatnonzero(~has_numbers).tolist():
        if row > last_study and place is not _Place.APART:
            place = _Place.APART if _follows_gap(body, row) else _Place.BELOW_STUDIES
        remarks[row] = _is_remark(body, header, row, labels, place)
    return remarks


def _is_remark(body: Body, header: Header, row: int, labels: Array, place: _Place) -> bool:
    """Tell a remark from a study whose counts are missing or mistyped, which must be reported."""
    label = labels[row]
    cells = [text_of(cell) for cell in body.cells[row, list(header.columns.values())]]
    filled = [cell for cell in cells if cell]
    if NO_STORED_VALUE in cells or look_like_counts(filled):
        return False
    if _NOTE.match(body.first_text(row)) or _repeats_header(body, row, header):
        return True
    if not filled:
        has_details = bool(label) and np.count_nonzero(body.cells[row] != "") > 1
        return place is _Place.APART or not (_is_citation(label) or has_details)
    if all(cell.casefold() in MISSING_MARKS for cell in filled):
        return not label and bool(labels.any())  # a ruling of dashes
    if _is_citation(label):
        return False
    gives_units = row == 0 and {squashed(cell) for cell in cells} <= _UNITS
    is_prose = len(filled) < len(cells) and not any(cell[0].isdigit() for cell in filled)
    return gives_units or place is _Place.APART or (place is _Place.BELOW_STUDIES and is_prose)


def _is_citation(label: str) -> bool:
    return bool(YEAR.search(label)) and len(label.split()) <= 5 and ":" not in label


def _follows_gap(body: Body, row: int) -> bool:
    return bool(row > 0 and body.numbers[row] > body.numbers[row - 1] + 1)


def holds_whole_study(body: Body, row: int) -> bool:
    """Say whether a row without counts has them all in its first cell."""
    text = body.first_text(row)[:300]
    return not _NOTE.match(text) and bool(_WHOLE_STUDY.search(text))


def sections_as_outcomes(
    body: Body, header: Header, labels: Array, remarks: Mask
) -> list[Outcome | None] | None:
    """Return each row's heading if the sections are outcomes rather than subgroups.

    They are if a study recurs, or if one stands apart under the header again.
    """
    if not remarks.any():
        return None
    sections = _sections(body, remarks)
    sections_of_study: dict[str, set[Outcome]] = {}
    for label, section in zip(labels, sections, strict=True):
        if label and section:
            sections_of_study.setdefault(label, set()).add(section)
    study_recurs = any(len(found) > 1 for found in sections_of_study.values())
    first_study = int(np.argmin(remarks))
    starts_new_table = any(
        _repeats_header(body, row, header) and (remarks[row - 1] or _follows_gap(body, row))
        for row in np.flatnonzero(remarks).tolist()
        if row > first_study
    )
    return sections if study_recurs or starts_new_table else None


def _sections(body: Body, remarks: Mask) -> list[Outcome | None]:
    """Return each study's section: its number, and the first of the remarks that open it."""
    sections: list[Outcome | None] = []
    number, heading = 1, ""
    for row, is_remark in enumerate(remarks):
        if is_remark and (row == 0 or not remarks[row - 1]):
            number, heading = number + (row > 0), body.first_text(row)
        sections.append(None if is_remark else Outcome(str(number), heading))
    return sections


def _repeats_header(body: Body, row: int, header: Header) -> bool:
    return all(
        squashed(text_of(body.cells[row, index])) == squashed(header.name(index))
        for index in header.columns.values()
    )
