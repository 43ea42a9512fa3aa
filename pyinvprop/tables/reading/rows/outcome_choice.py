"""Pick the outcome that the user asked for, or say which there are."""

from typing import NamedTuple

import numpy as np

from pyinvprop.core.errors import InputError
from pyinvprop.core.types import Array, Mask
from pyinvprop.core.wording import listed
from pyinvprop.tables.reading.header.vocabulary import squashed


class SeveralOutcomesError(InputError):
    """A file holds more than one outcome, and none was picked."""

    outcomes: list[str]


class Outcome(NamedTuple):
    """An outcome's number, where the file has them, and its name."""

    number: str
    name: str

    def __str__(self) -> str:
        return f"{self.number} {self.name}".strip() or "(blank)"


def choose_outcome(outcomes: list[Outcome | None], wanted: str | None) -> tuple[Mask, list[str]]:
    """Return which rows belong to the `wanted` outcome, or to the only one."""
    available = [outcome for outcome in dict.fromkeys(outcomes) if outcome is not None]
    if outcomes and not available:
        raise InputError("there is no binary outcome, with events out of a total.")
    matches = available
    if wanted is not None:
        matches = [o for o in available if wanted in (o.number, o.name, str(o))] or [
            o for o in available if squashed(wanted) in (squashed(o.name), squashed(str(o)))
        ]
    if outcomes and len(matches) != 1:
        cause = "there are several outcomes" if matches else f"there is no outcome '{wanted}'"
        names = [str(outcome) for outcome in matches or available]
        error = (SeveralOutcomesError if matches else InputError)(
            f"{cause}. Pick one with outcome= or --outcome: "
            + listed([f"'{n}'" for n in names], 200)
        )
        if isinstance(error, SeveralOutcomesError):
            error.outcomes = names
        raise error
    keep = np.array([outcome in matches for outcome in outcomes], dtype=bool)
    return keep, [f"Read the outcome '{outcome}'." for outcome in matches if any(outcome)]


def first_spellings(keys: list[str], names: Array) -> list[str]:
    """Give all rows that share a key the name of the first."""
    first: dict[str, str] = {}
    return [first.setdefault(key, name) for key, name in zip(keys, names, strict=True)]
