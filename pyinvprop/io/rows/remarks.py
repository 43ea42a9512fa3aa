"""Tell headings, notes, repeated headers and totals from studies."""

import re
from collections.abc import Callable
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from pyinvprop.core.arrays import Array, Floats, Integers, Mask
from pyinvprop.io.header.layout import Header
from pyinvprop.io.header.vocabulary import squashed
from pyinvprop.io.rows.body import Body
from pyinvprop.io.rows.selection import Outcome
from pyinvprop.io.sheet import MISSING_MARKS, NO_STORED_VALUE, look_like_counts, text_of
from pyinvprop.meta.kinds import DataKind

YEAR = re.compile(r"(?<!\d)(19|20)\d\d[a-z]?(?!\d)")
_NOTE = re.compile(
    r"[*#†‡§(]|(foot)?notes?\b|sources?\b|abbreviations?\b|heterogeneity\b|test for\b|\w+ ?= ?\w",
    re.IGNORECASE,
)
_UNITS = {"", *"n nn no count counts number events people persons patients lower upper".split()}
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


_WORDS = (
    r"(grand |sub[- ]?)?totals?|overall|sums?|pooled|combined|all( studies| trials)?|summary"
    r"|\d+ (studies|trials)|(fixed|common|random)[- ]effects?( model)?|mean|median|average"
    r"|gesamt|insgesamt|summe|totale|totaal|suma|итого|合计|合計|σ|∑"
)
_TOTAL_LABEL = re.compile(
    rf"[\s*_\-]*({_WORDS})( events| rr| result| estimate| effect)?\W*(\(.*\))?\W*", re.IGNORECASE
)
_MENTIONS_TOTAL = re.compile(r"\b((sub-?)?totals?|overall|pooled)\b", re.IGNORECASE)
_DIGIT = re.compile(r"\d")
_ROUNDING = 1e-6  # in a sum of times
# In longer tables a row may equal the sum of its neighbours by chance, and nobody adds by hand.
_LONGEST_HAND_MADE = 1000
# A total outweighs the study above it by at least this, where its label alone is no proof.
_CLEARLY_LARGER = 1.5
_LEVELS_OF_TOTALS = 3  # subtotals, their totals, and a grand total


class _Labels(NamedTuple):
    """What each row's label suggests."""

    says_total: Mask  # "Total", "Subtotal (95% CI)"
    mentions_total: Mask  # those, and "Children total" or "TOTAL 2015"
    dated: Mask  # mentions a total but has a year, as a trial of that name would
    rare_blank: Mask  # has no label, in a table where most rows do

    @classmethod
    def of(cls, labels: Array) -> "_Labels":
        is_total_word = _matching(labels, _TOTAL_LABEL.fullmatch)
        mentions_total = is_total_word | _matching(labels, _MENTIONS_TOTAL.search)
        dated = mentions_total.copy()
        dated[mentions_total] = _matching(labels[mentions_total], YEAR.search)
        blank = labels == ""
        rare_blank = blank & (2 * blank.sum() < blank.size)
        return cls(is_total_word & ~dated, mentions_total, dated, rare_blank)


def find_totals(
    labels: Array, counts: Floats, ends_block: Mask, kind: DataKind
) -> tuple[Mask, Mask]:
    """Return the rows that are totals, and those that could be either a total or a study.

    Trials are called TOTAL too, so a label is weighed with whether the row adds up. `counts` has
    each arm's events and size, and `ends_block` marks the rows that a gap follows.
    """
    said = _Labels.of(labels)
    if not kind.arms:  # published effects do not add up
        may_be_total = said.rare_blank | (said.mentions_total & ~said.dated)
        return said.says_total, may_be_total & ~said.says_total
    counts = np.nan_to_num(counts)
    slack = kind.slack(counts)
    totals = _totals_that_add_up(said, counts, slack)

    # A total that is out of date no longer adds up, but still closes its block and outweighs the
    # study above it.
    arm_sizes, has_events = counts[:, 1::2], counts[:, ::2].any(axis=1)
    size = arm_sizes.sum(axis=1)
    size_of_study_above = np.append(0, np.where(totals | said.says_total, 0, size)[:-1])
    closes_block = ends_block | np.append(said.says_total[1:], False)
    out_of_date = closes_block & (size > size_of_study_above)
    left_unfilled = (arm_sizes == 0).any(axis=1) | ~has_events
    totals |= said.says_total & (out_of_date | left_unfilled)

    clearly_larger = closes_block & (size > _CLEARLY_LARGER * size_of_study_above)
    unclear = said.says_total | (said.mentions_total & ~said.dated & clearly_larger)
    outweighs_the_rest = (size > 0.9 * (size[~totals].sum() - size)) & (labels.size > 3)
    unclear |= said.rare_blank & closes_block & outweighs_the_rest
    # One arm's two numbers add up by chance too often.
    if labels.size <= _LONGEST_HAND_MADE and kind.arms[1:]:
        unclear |= _is_word(labels) & has_events & _is_sum_of_neighbours(counts, slack, totals)
    return totals, unclear & ~totals


def _totals_that_add_up(said: _Labels, counts: Floats, slack: Floats) -> Mask:
    """Return the rows whose label stands out and whose counts are their neighbours' sum."""
    totals = np.zeros(len(counts), dtype=bool)
    # A grand total adds up only once the subtotals below it in rank are out of the way.
    for _ in range(_LEVELS_OF_TOTALS):
        adds_up = _is_sum_of_neighbours(counts, slack, totals | said.says_total, fewest_above=1)
        # A dated label that merely repeats the row above is a second report of one trial.
        may_be_a_trial = said.dated & ~_is_sum_of_neighbours(counts, slack, totals)
        totals |= (said.mentions_total | said.rare_blank) & adds_up & ~may_be_a_trial
    return totals


def _is_word(labels: Array) -> Mask:
    """Say which labels, such as "Everyone", are neither a citation nor a study's letter."""
    return np.array([len(label) != 1 and not _DIGIT.search(label) for label in labels], dtype=bool)


def _matching(labels: Array, test: Callable[[str], object]) -> Mask:
    return np.array([test(label[:80]) is not None for label in labels], dtype=bool)


def _is_sum_of_neighbours(
    counts: Floats, slack: Floats, skipping: Mask, fewest_above: int = 2
) -> Mask:
    """Say which rows equal the sum of some rows just above them, or of two or more just below."""
    # Boundary i lies above row i. A run of rows sums to the difference of its two boundaries.
    sum_before = np.zeros((len(counts) + 1, counts.shape[1]))
    np.cumsum(np.where(skipping[:, None], 0, np.abs(counts)), axis=0, out=sum_before[1:])
    rows_before = np.append(0, np.cumsum(~skipping))
    mass, mass_before = counts.sum(axis=1), sum_before.sum(axis=1)

    def equals_run(near: Integers, direction: int, fewest: int) -> Mask:
        # Sums only grow, so just one run from `near` can have the row's mass.
        far = np.searchsorted(mass_before, mass_before[near] + direction * mass - _ROUNDING)
        far = np.minimum(far, len(counts))
        gaps = np.abs(
            mass_before[[far, np.maximum(far - 1, 0)]] - mass_before[near] - direction * mass
        )
        far -= gaps[1] < gaps[0]  # a rounded time may fall just beyond its run
        long_enough = np.abs(rows_before[far] - rows_before[near]) >= fewest
        run = np.abs(sum_before[far] - sum_before[near])
        return np.asarray(long_enough & (np.abs(run - counts) < slack + _ROUNDING).all(axis=1))

    rows = np.arange(len(counts))
    return equals_run(rows, -1, fewest_above) | equals_run(rows + 1, 1, 2)
