"""Tell headings, notes and repeated headers from studies."""

import re

import numpy as np

from pyinvprop.core.types import Array, Mask
from pyinvprop.tables.reading.layout.body import Body
from pyinvprop.tables.reading.layout.header import Header
from pyinvprop.tables.reading.layout.outcomes import Outcome
from pyinvprop.tables.reading.layout.vocabulary import squashed
from pyinvprop.tables.reading.numbers import MISSING_MARKS, look_like_counts
from pyinvprop.tables.reading.sheet import NO_STORED_VALUE, text_of

YEAR = re.compile(r"(?<!\d)(19|20)\d\d[a-z]?(?!\d)")
_NOTE = re.compile(
    r"[*#†‡§(]|(foot)?notes?\b|sources?\b|abbreviations?\b|heterogeneity\b|test for\b|\w+ ?= ?\w",
    re.IGNORECASE,
)
_UNITS = {
    "",
    "n",
    "nn",
    "no",
    "count",
    "counts",
    "number",
    "events",
    "people",
    "persons",
    "patients",
}
_WHOLE_STUDY = re.compile(r"(\d[\d.]{0,20}\"?[,;\t|/] ?\"?){3}\d")


def find_remarks(body: Body, header: Header, labels: Array, has_numbers: Mask) -> Mask:
    """Return which rows are no studies. Rows with two numbers or more always are."""
    remarks = np.zeros(len(labels), dtype=bool)
    last_study = np.flatnonzero(has_numbers).max(initial=-1)
    after_gap = False
    columns = list(header.columns.values())
    for row in np.flatnonzero(~has_numbers).tolist():
        counts = [text_of(cell) for cell in body.cells[row, columns]]
        filled = [cell for cell in counts if cell]
        label, in_tail = labels[row], row > last_study
        after_gap |= bool(in_tail and row and body.numbers[row] > body.numbers[row - 1] + 1)
        is_citation = bool(YEAR.search(label)) and len(label.split()) <= 5 and ":" not in label
        if NO_STORED_VALUE in counts or look_like_counts(filled):
            continue
        if _NOTE.match(body.first_text(row)) or _repeats_header(body, row, header):
            remarks[row] = True
        elif not filled:
            has_details = bool(label) and np.count_nonzero(body.cells[row] != "") > 1
            remarks[row] = after_gap or not (is_citation or has_details)
        elif all(cell.casefold() in MISSING_MARKS for cell in filled):
            remarks[row] = not label and labels.any()  # a ruling of dashes
        elif not is_citation:
            is_prose = len(filled) < len(columns) and not any(cell[0].isdigit() for cell in filled)
            is_units = row == 0 and {squashed(cell) for cell in counts} <= _UNITS
            remarks[row] = is_units or (in_tail and (after_gap or is_prose))
    return remarks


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
    outcomes: list[Outcome | None] = []
    first_seen: dict[str, Outcome] = {}
    first_study = int(np.argmin(remarks))
    current, sections, separate = Outcome("1", ""), 1, False
    for row, label in enumerate(labels):
        if remarks[row] and (row == 0 or not remarks[row - 1]):
            sections += row > 0
            current = Outcome(str(sections), body.first_text(row))
        elif label and not remarks[row]:
            separate |= first_seen.setdefault(label, current) != current
        if remarks[row] and row > first_study and _repeats_header(body, row, header):
            separate |= bool(remarks[row - 1] or body.numbers[row] > body.numbers[row - 1] + 1)
        outcomes.append(None if remarks[row] else current)
    return outcomes if separate else None


def _repeats_header(body: Body, row: int, header: Header) -> bool:
    return all(
        squashed(text_of(body.cells[row, index])) == squashed(header.name(index))
        for index in header.columns.values()
    )
