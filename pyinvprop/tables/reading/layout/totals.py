"""Find totals and subtotal rows, which would count every patient twice."""

import re

import numpy as np

from pyinvprop.core.types import Array, Floats, Mask
from pyinvprop.tables.reading.layout.remarks import YEAR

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
# In longer tables a row may equal the sum of its neighbours by chance, and nobody adds by hand.
_LONGEST_HAND_MADE = 1000


def find_totals(labels: Array, counts: Floats, ends_block: Mask) -> tuple[Mask, Mask]:
    """Return the rows that are totals, and those that could be either a total or a study.

    Trials are called TOTAL too, so a label is weighed with whether the row adds up.
    """
    counts = np.nan_to_num(counts)
    says_total = _matching(labels, _TOTAL_LABEL, whole=True)
    mentions_total = _matching(labels, _MENTIONS_TOTAL) | says_total
    dated = mentions_total.copy()
    dated[mentions_total] = _matching(labels[mentions_total], YEAR)
    says_total &= ~dated
    blank = labels == ""
    stands_out = mentions_total | (blank & (2 * blank.sum() < blank.size))

    totals = np.zeros(labels.size, dtype=bool)
    # A grand total adds up only once the subtotals, and those of subtotals, are out of the way.
    for _ in range(3):
        adds_up = _equals_adjacent_run(counts, ignoring=totals | says_total, shortest=1)
        totals |= stands_out & adds_up & ~(dated & ~_equals_adjacent_run(counts, totals, 2))
    incomplete = (counts[:, 1::2] == 0).any(axis=1) | ~counts[:, ::2].any(axis=1)
    # A total that is out of date no longer adds up, but still closes its block and outweighs the
    # study above it.
    sizes = counts[:, 1::2].sum(axis=1)
    above = np.append(0, np.where(totals | says_total, 0, sizes)[:-1])
    looks_stale = (ends_block | np.append(says_total[1:], False)) & (sizes > above)
    totals |= says_total & (looks_stale | incomplete)

    unclear = says_total | (mentions_total & ~dated & looks_stale & (sizes > 1.5 * above))
    if labels.size <= _LONGEST_HAND_MADE:
        is_word = np.array([len(label) != 1 and not _DIGIT.search(label) for label in labels], bool)
        has_events = counts[:, ::2].any(axis=1)
        unclear |= is_word & has_events & _equals_adjacent_run(counts, totals, shortest=2)
    return totals, unclear & ~totals


def _matching(labels: Array, pattern: re.Pattern[str], whole: bool = False) -> Mask:
    test = pattern.fullmatch if whole else pattern.search
    return np.array([test(label[:80]) is not None for label in labels], dtype=bool)


def _equals_adjacent_run(counts: Floats, ignoring: Mask, shortest: int) -> Mask:
    """Say which rows equal the sum of the rows just above them, or of those just below."""
    running = np.zeros((len(counts) + 1, counts.shape[1]))
    np.cumsum(np.where(ignoring[:, None], 0, np.abs(counts)), axis=0, out=running[1:])
    rows_before = np.append(0, np.cumsum(~ignoring))
    size, running_size = counts.sum(axis=1), running.sum(axis=1)
    found = np.zeros(len(counts), dtype=bool)
    for near, sign in ((np.arange(len(counts)), -1), (np.arange(1, len(counts) + 1), 1)):
        far = np.minimum(
            np.searchsorted(running_size, running_size[near] + sign * size), len(counts)
        )
        long_enough = np.abs(rows_before[far] - rows_before[near]) >= (shortest if sign < 0 else 2)
        found |= long_enough & (np.abs(running[far] - running[near]) == counts).all(axis=1)
    return found
