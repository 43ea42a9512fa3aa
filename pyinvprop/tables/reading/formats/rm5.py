"""Read the binary outcomes of a RevMan 5 review, as the table that RevMan Web exports."""

import io
import re
from collections.abc import Iterator
from typing import Any

from defusedxml import ElementTree

from pyinvprop.core.errors import InputError
from pyinvprop.tables.reading.sheet import ROWS, Cell, Sheet

_COUNTS = {
    "Experimental cases": "EVENTS_1",
    "Experimental N": "TOTAL_1",
    "Control cases": "EVENTS_2",
    "Control N": "TOTAL_2",
}
_HEADER: list[Cell] = [
    *("Analysis group", "Analysis number", "Analysis name", "Study"),
    *_COUNTS,
    *("subgroup", "Experimental group", "Control group"),
]


def read_rm5(data: bytes) -> list[Sheet]:
    """Return one row for each study of each binary outcome."""
    ROWS.check(data.count(b"<DICH_DATA"))
    review = ElementTree.parse(io.BytesIO(data)).getroot()
    names = {study.get("ID"): study.get("NAME") for study in review.iter("STUDY")}
    rows = [_HEADER]
    for comparison in review.iter("COMPARISON"):
        for outcome in comparison.iter("DICH_OUTCOME"):
            place = [comparison.get("NO", ""), outcome.get("NO", ""), _text(outcome, "NAME")]
            arms = [_text(outcome, f"GROUP_LABEL_{arm}") for arm in (1, 2)]
            for subgroup, study in _studies(outcome):
                label = names.get(study.get("STUDY_ID")) or _from_id(study.get("STUDY_ID", ""))
                counts = [study.get(attribute, "") for attribute in _COUNTS.values()]
                rows.append([*place, label, *counts, subgroup, *arms])
    if len(rows) == 1:
        raise InputError("the review has no binary outcome, with events out of a total.")
    return [Sheet(rows)]


def _studies(outcome: Any) -> Iterator[tuple[str, Any]]:
    for parent in (outcome, *outcome.iter("DICH_SUBGROUP")):
        for study in parent.findall("DICH_DATA"):
            yield "" if parent is outcome else _text(parent, "NAME"), study


def _text(parent: Any, tag: str) -> str:
    element = parent.find(tag)
    return "" if element is None else "".join(element.itertext()).strip()


def _from_id(identifier: str) -> str:
    """RevMan writes "MRC-1 1974" as "STD-MRC_x002d_1-1974"."""
    spaced = identifier.removeprefix("STD-").replace("-", " ")
    return re.sub(r"_x([0-9a-f]{4})_", lambda code: chr(int(code[1], 16)), spaced)
