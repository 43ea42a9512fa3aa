"""Patients who seem to be counted twice: a study that recurs, or an arm that rows share.

Equal counts arise by chance in small trials. They are a sign only if the labels agree too, or if
they are too unusual for chance.
"""

import math
import re
import shlex
from collections.abc import Hashable, Iterable
from typing import Any, NamedTuple

import numpy as np

from pyinvprop.core.arrays import Array, Floats, positions_by_key
from pyinvprop.core.wording import Caution, listed
from pyinvprop.meta import cautions
from pyinvprop.meta.kinds import TWO_ARMS
from pyinvprop.meta.studies import Studies

# No review is this large, and a simulation has no use for the check.
_MOST_STUDIES = 10_000
_MOST_PARTS = 12  # among more rows, some would add up by chance
_TOO_RARE_FOR_CHANCE = 0.01  # such matches expected in a table of this size
_SAME_SIZE = 0.1  # the number analysed differs a little between a study's outcomes
_NO_NAME = {"study", "trial", "row", "rct", "site", "centre", "center", "the"}
_DOSE = re.compile(r"[\d.,]+ ?(m?[cµu]?g|ml|iu)\b\S*|\b(low|mid|medium|high)(er)?\b|\bdose\b|\W")
_OR_KEEP_ONE = " If they are the same people again, as for another outcome, keep one row."
_SIDES = {"control": "treated", "treated": "control"}


class SharedArm(NamedTuple):
    """Rows that have one arm in common."""

    rows: list[int]
    may_be_chance: bool


def overlap_warnings(studies: Studies) -> list[Caution]:
    """Return a warning for studies that recur, and for shared arms."""
    labels = studies.labels
    if labels.size > _MOST_STUDIES:
        return []
    warnings, shared = [], set[int]()
    for side, other in _SIDES.items() if len(studies.arms) == 2 else ():
        x, n, other_n = _arm(studies, side)
        found = [arm for arm in shared_arms(studies, side) if not shared >= set(arm.rows)]
        shared |= {row for arm in found for row in arm.rows}
        if groups := [arm.rows for arm in found if not arm.may_be_chance]:
            first = groups[0][0]
            may_be_one_arm = any(len(set(other_n[rows])) == 1 for rows in groups)
            warning = cautions.SHARED_ARM(
                side=side,
                other=other,
                names=_named(groups, labels),
                counts=studies.kind.size.printed(x[first], n[first]),
                times=len(groups[0]),
                or_else=_OR_KEEP_ONE if may_be_one_arm else "",
            )
            warnings.append(warning)
        if groups := [arm.rows for arm in found if arm.may_be_chance]:
            names = _named(groups, labels)
            warnings.append(cautions.PERHAPS_SHARED_ARM(side=side, other=other, names=names))
    if repeats := [rows for rows in _repeated_studies(studies) if not shared >= set(rows)]:
        names, remedy = _named(repeats, labels), _how_to_part(repeats, studies)
        sizes = ", with the same arm sizes" if studies.kind == TWO_ARMS else ""
        warnings.insert(0, cautions.REPEATED_STUDY(names=names, remedy=remedy, sizes=sizes))
    if wholes := _wholes_beside_their_parts(studies):
        warnings.append(cautions.WHOLE_AND_PARTS(names=_named([wholes], labels)))
    return warnings


def _wholes_beside_their_parts(studies: Studies) -> list[int]:
    """Return the rows that are the sum of two others of their study, or of all its others."""
    if not studies.kind.arms:
        return []
    found: list[int] = []
    counts = np.reshape(studies.counts, (-1, studies.k)).T
    stems = ((_stem(str(label)) or (), label) for label in studies.labels)
    for rows in _groups(stem if stem[1:] else label for stem, label in stems):
        if 2 < len(rows) <= _MOST_PARTS:
            own, (first, second) = counts[rows], np.triu_indices(len(rows), 1)
            sums = np.array([*(own[first] + own[second]), own.sum(axis=0) / 2])
            slack = studies.kind.slack(own)
            is_sum = (np.abs(own[:, None] - sums) <= slack[:, None]).all(axis=2).any(axis=1)
            found += np.array(rows)[is_sum & own[:, ::2].any(axis=1)].tolist()
    return found


def shared_arms(studies: Studies, side: str) -> list[SharedArm]:
    """Return the rows that seem to share their "control" or their "treated" arm."""
    labels = studies.labels
    x, n, _ = _arm(studies, side)
    # Between a study's outcomes an arm keeps its size, and may happen to keep its events.
    equal = _groups(zip(x.tolist(), n.tolist(), strict=True))
    of_outcomes = {
        row
        for rows in (_repeated_studies(studies) if equal else ())
        if len(set(x[rows])) > 1 or len(set(n[rows])) > 1
        for row in rows
    }
    found = []
    for rows in equal:
        events, total = x[rows[0]], n[rows[0]]
        if not total > 0 or of_outcomes >= set(rows):
            continue
        risk = np.nan_to_num(events / studies.kind.size.most_events(total))
        chance_of_events = (1 + 2 * math.pi * events * (1 - risk)) ** -0.5
        chance = _chance_of_size(n, rows) * chance_of_events
        is_a_thought_experiment = len(rows) == labels.size and _is_round(total)
        if _is_too_rare(chance, len(rows), labels.size) and not is_a_thought_experiment:
            found.append(SharedArm(rows, False))
            continue
        for group in _groups(_stem(str(labels[row])) or _trial(labels[row]) for row in rows):
            alike = [rows[index] for index in group]
            is_one_trial = len({_trial(labels[row]) for row in alike}) == 1
            is_dated = len(_stem(str(labels[alike[0]])) or ()) > 1
            is_rare = _is_too_rare(chance, len(alike), len(alike))
            found.append(SharedArm(alike, not (is_one_trial or is_dated or is_rare)))
    return found


def _arm(studies: Studies, side: str) -> tuple[Floats, Floats, Floats]:
    """Return an arm's events and total, and the other arm's total."""
    x1, n1, x2, n2 = studies.counts
    return (x2, n2, n1) if side == "control" else (x1, n1, n2)


def _how_to_part(repeats: list[list[int]], studies: Studies) -> str:
    """Name the column with the fewest values that differs within each study's rows."""
    columns = ((column.name, column.texts()) for column in studies.other_columns())
    parting: list[tuple[int, Any, str]] = [
        (len(set(values)), name, values[repeats[0][0]])
        for name, values in columns
        if all(len(set(values[rows]) - {""}) == len(rows) for rows in repeats)
        and 2 * len(set(values)) <= values.size
    ]
    if not parting:
        return "Keep one row of each."
    _, name, value = min(parting, key=lambda column: column[0])
    return (
        f"The column '{name}' tells them apart, so keep the rows of one of its values. For "
        f'example, read the file with where={{"{name}": "{value}"}} or '
        f"--where {_quoted(f'{name}={value}')}."
    )


def _quoted(word: str) -> str:
    """Double quotes serve every system's terminal, unless it would look inside them."""
    return shlex.quote(word) if re.search(r'^[\w=.-]+$|["$`!\\]', word) else f'"{word}"'


def _repeated_studies(studies: Studies) -> list[list[int]]:
    labels = studies.labels
    sizes = np.reshape([size for _, size in studies.arms], (-1, studies.k)).T
    found = []
    for rows in _groups(" ".join(str(label).casefold().split()) for label in labels):
        ordered = np.array(rows)[np.argsort(sizes[rows].sum(axis=1), kind="stable")]
        alike = np.isclose(sizes[ordered[1:]], sizes[ordered[:-1]], _SAME_SIZE).all(axis=1)
        if (alike := alike | (studies.kind != TWO_ARMS)).any():
            found.append(sorted({*ordered[1:][alike], *ordered[:-1][alike]}))
    for rows in _groups(map(tuple, sizes.tolist())) if studies.kind == TWO_ARMS else ():
        n1, n2 = sizes[rows[0]]
        if not n1 > 0 < n2:
            continue
        # Arms are meant to be equal, so the second size says little more than the first.
        chance = max(
            _chance_of_size(first, rows) * min(1, 1 / max(abs(n1 - n2), 1) + _is_round(size))
            for first, size in ((studies["n1i"], n1), (studies["n2i"], n2))
        )
        if not (_is_round(n1) and _is_round(n2)) and _is_too_rare(chance, len(rows), labels.size):
            found.append(rows)
    return found


def _is_round(size: float) -> bool:
    return size % 5 == 0


def _chance_of_size(sizes: Floats, rows: list[int]) -> float:
    """Roughly, how likely another trial's arm is to have these rows' size."""
    size, others = sizes[rows[0]], np.delete(sizes, rows)
    by_design = (
        0.5 if _is_round(size) else 1 / max(size, 2 if size % 1 else 1)
    )  # round sizes are planned
    return float(max(by_design, np.mean(others == size) if others.size else 0))


def _is_too_rare(chance: float, matching: int, k: int) -> bool:
    ways = math.lgamma(k + 1) - math.lgamma(matching + 1) - math.lgamma(k - matching + 1)
    return ways + (matching - 1) * math.log(chance) < math.log(_TOO_RARE_FOR_CHANCE)


def _trial(label: object) -> str:
    """Return a label without the dose."""
    return _DOSE.sub("", str(label).casefold()) or str(label)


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
