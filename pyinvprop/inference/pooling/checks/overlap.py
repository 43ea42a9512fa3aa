"""Patients who seem to be counted twice: a study that recurs, or an arm that rows share.

Equal counts arise by chance in small trials. They are a sign only if the labels agree too, or if
they are too unusual for chance.
"""

import math
import re
from collections.abc import Hashable, Iterable

import numpy as np

from pyinvprop.core.grouping import positions_by_key
from pyinvprop.core.study_counts import StudyCounts
from pyinvprop.core.types import Array, Floats
from pyinvprop.core.wording import listed

# No review is this large, and a simulation has no use for the check.
_MOST_STUDIES = 10_000
_TOO_RARE_FOR_CHANCE = 0.01  # such matches expected in a table of this size
_SAME_SIZE = 0.1  # the number analysed differs a little between a study's outcomes
_NO_NAME = {"study", "trial", "row", "rct", "site", "centre", "center", "the"}


def overlap_warnings(counts: StudyCounts, labels: Array) -> list[str]:
    """Return a warning for studies that recur, and one for each side's shared arms."""
    if labels.size > _MOST_STUDIES:
        return []
    warnings = []
    if repeats := _repeated_studies(counts, labels):
        warnings.append(
            f"The same study seems to be in several rows, with the same arm sizes: "
            f"{_named(repeats, labels)}. If these are its different outcomes or times, its "
            "patients are counted more than once and the interval is too narrow. Keep one row."
        )
    for side, x, n in (("control", counts.x2, counts.n2), ("treated", counts.x1, counts.n1)):
        groups = _shared_arms(x, n, labels)
        if groups := [rows for rows in groups if not any(set(rows) <= set(r) for r in repeats)]:
            first, times = groups[0][0], len(groups[0])
            warnings.append(
                f"Some rows seem to share a {side} arm: {_named(groups, labels)}. The one of "
                f"{x[first]:.0f}/{n[first]:.0f} is counted {times} times, which makes the interval "
                "too narrow. Add the other arms of such a study into one row, unless you have "
                "already divided the shared arm between the rows."
            )
    return warnings


def _repeated_studies(counts: StudyCounts, labels: Array) -> list[list[int]]:
    sizes = np.column_stack([counts.n1, counts.n2])
    found = []
    for rows in _groups(" ".join(str(label).casefold().split()) for label in labels):
        ordered = np.array(rows)[np.argsort(sizes[rows].sum(axis=1), kind="stable")]
        alike = np.isclose(sizes[ordered[1:]], sizes[ordered[:-1]], _SAME_SIZE).all(axis=1)
        if alike.any():
            found.append(sorted({*ordered[1:][alike], *ordered[:-1][alike]}))
    for rows in _groups(map(tuple, sizes.tolist())):
        n1, n2 = sizes[rows[0]]
        # Arms are meant to be equal, so the second size says little more than the first.
        chance = _chance_of_size(counts.n1, rows) * min(1, 1 / max(abs(n1 - n2), 1) + _is_round(n1))
        if not (_is_round(n1) and _is_round(n2)) and _is_too_rare(chance, len(rows), labels.size):
            found.append(rows)
    return found


def _shared_arms(x: Floats, n: Floats, labels: Array) -> list[list[int]]:
    found = []
    for rows in _groups(zip(x.tolist(), n.tolist(), strict=True)):
        events, total = x[rows[0]], n[rows[0]]
        chance_of_events = (1 + 2 * math.pi * events * (1 - events / total)) ** -0.5
        chance = _chance_of_size(n, rows) * chance_of_events
        is_a_thought_experiment = len(rows) == labels.size and _is_round(total)
        if _is_too_rare(chance, len(rows), labels.size) and not is_a_thought_experiment:
            found.append(rows)
        else:
            stems = [_stem(str(labels[row])) or row for row in rows]
            found += [[rows[index] for index in group] for group in _groups(stems)]
    return found


def _is_round(size: float) -> bool:
    return size % 5 == 0


def _chance_of_size(sizes: Floats, rows: list[int]) -> float:
    """Roughly, how likely another trial's arm is to have these rows' size."""
    size, others = sizes[rows[0]], np.delete(sizes, rows)
    by_design = 0.5 if _is_round(size) else 1 / size  # round sizes are planned
    return float(max(by_design, np.mean(others == size) if others.size else 0))


def _is_too_rare(chance: float, matching: int, studies: int) -> bool:
    ways = (
        math.lgamma(studies + 1) - math.lgamma(matching + 1) - math.lgamma(studies - matching + 1)
    )
    return ways + (matching - 1) * math.log(chance) < math.log(_TOO_RARE_FOR_CHANCE)


def _stem(label: str) -> tuple[str, ...] | None:
    """Return the first name and the year, which the arms of one study have in common."""
    name = re.search(r"[^\W\d_]{3,}", label.casefold())
    if name is None or name[0] in _NO_NAME:
        return None
    return (name[0], *re.findall(r"\d{3,}(?! ?m?[cµ]?g)", label)[:1])


def _groups(keys: Iterable[Hashable]) -> list[list[int]]:
    """Return the positions of each key that occurs more than once."""
    return [rows for rows in positions_by_key(keys) if len(rows) > 1]


def _named(groups: list[list[int]], labels: Array) -> str:
    return listed(list(dict.fromkeys(labels[row] for rows in groups for row in rows)))
