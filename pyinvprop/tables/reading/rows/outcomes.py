"""Pick one outcome's studies from a file that may hold several, as RevMan's exports do."""

import unicodedata
from typing import NamedTuple

import numpy as np

from pyinvprop.core.errors import InputError
from pyinvprop.core.types import Array, Mask
from pyinvprop.core.wording import listed
from pyinvprop.tables.reading.header.search import Header
from pyinvprop.tables.reading.header.vocabulary import OUTCOME_NAMES, squashed
from pyinvprop.tables.reading.numbers import MISSING_MARKS
from pyinvprop.tables.reading.rows.body import Body, column_named

_NOTHING = MISSING_MARKS | {"0", "0.0", "0,0"}


class SeveralOutcomesError(InputError):
    """A file holds more than one outcome, and none was picked."""

    outcomes: list[str]


class Outcome(NamedTuple):
    """An outcome's number, where the file has them, and its name."""

    number: str
    name: str

    def __str__(self) -> str:
        return f"{self.number} {self.name}".strip() or "(blank)"


class Selection(NamedTuple):
    """The rows of the chosen outcome."""

    body: Body
    notices: list[str]
    subgroups: dict[int, str]  # by row number, where the file has them as heading rows


def select_outcome(body: Body, header: Header, wanted: str | None) -> Selection | None:
    """Keep the rows of one binary outcome. Return None if the file has no outcome column."""

    def column(*names: str) -> Array | None:
        index = column_named(header, names)
        return None if index is None else body.required_texts(index)

    subgroups: dict[int, str] = {}
    names, kinds = column("name"), column("datatype")
    if names is not None and kinds is not None:
        levels = [column(f"{level}number") for level in ("comparison", "outcome", "subgroup")]
        outcomes, subgroups = _revman_5(body, names, kinds, levels)
    elif (numbers := column("analysisnumber")) is not None:
        names, groups = column("analysisname"), column("analysisgroup")
        places = [_number([groups, numbers], row) for row in range(len(numbers))]
        named = _first_spellings(places, np.full(len(places), "") if names is None else names)
        outcomes = list(map(Outcome, places, named))
        outcomes = _revman_web(body, header, outcomes)
    elif (names := column(*sorted(OUTCOME_NAMES))) is not None:
        keys = [unicodedata.normalize("NFKC", name).casefold() for name in names]
        outcomes = [Outcome("", name) for name in _first_spellings(keys, names)]
        outcomes = _plain_column(outcomes, body.has_digits(header))
    else:
        return None

    is_candidate = np.array([outcome is not None for outcome in outcomes], dtype=bool)
    notices = body.left_out(
        ~is_candidate, "heading, subtotal or non-binary row", "heading, subtotal or non-binary rows"
    )
    keep, notice = choose_outcome(outcomes, wanted)
    return Selection(body.only(keep), notices + notice, subgroups)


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


def _number(levels: list[Array | None], row: int) -> str:
    return ".".join(level[row] for level in levels if level is not None)


def _first_spellings(keys: list[str], names: Array) -> list[str]:
    """Give all rows that share a key the name of the first."""
    first: dict[str, str] = {}
    return [first.setdefault(key, name) for key, name in zip(keys, names, strict=True)]


def _plain_column(outcomes: list[Outcome | None], has_counts: Mask) -> list[Outcome | None]:
    """Read a hand-made outcome column, in which a note below the table is no outcome."""
    filled = _filled_down(outcomes)
    real = {outcome for outcome, counted in zip(filled, has_counts, strict=True) if counted}
    if len(named := [outcome for outcome in real if outcome and outcome.name]) < 2:
        return [named[0] if named else Outcome("", "")] * len(outcomes)
    return [outcome if outcome in real else None for outcome in filled]


def _filled_down(outcomes: list[Outcome | None]) -> list[Outcome | None]:
    """Give rows with a blank outcome the one above, if it is written once for each block."""
    named = [outcome for outcome in outcomes if outcome and outcome.name]
    if len(named) > len(set(named)):
        return outcomes
    filled = outcomes[:1]
    for outcome in outcomes[1:]:
        filled.append(outcome if outcome and outcome.name else filled[-1])
    return filled


def _revman_5(
    body: Body, names: Array, kinds: Array, levels: list[Array | None]
) -> tuple[list[Outcome | None], dict[int, str]]:
    """Walk RevMan 5's tree: the first row of each comparison, outcome and subgroup heads it."""
    outcomes: list[Outcome | None] = []
    subgroups = {}
    current, subgroup, previous_place = None, "", None
    for row, (name, kind) in enumerate(zip(names, kinds, strict=True)):
        place = _number(levels, row)
        is_heading = bool(kind) or (bool(place) and place != previous_place)
        previous_place = place
        if kind:
            binary = kind.upper() in ("DIC", "DICHOTOMOUS", "IPD")
            current = Outcome(_number(levels[:2], row), name) if binary else None
            subgroup = ""
        elif is_heading:
            subgroup = name
        outcomes.append(None if is_heading else current)
        subgroups[int(body.numbers[row])] = subgroup
    return outcomes, subgroups


def _revman_web(body: Body, header: Header, outcomes: list[Outcome | None]) -> list[Outcome | None]:
    """Drop analyses that hold means in place of events, and studies' split into subgroups."""

    def with_values(columns: list[int | None]) -> set[Outcome | None]:
        texts = (body.texts(index) for index in columns if index is not None)
        pairs = (pair for column in texts for pair in zip(outcomes, column, strict=True))
        return {outcome for outcome, cell in pairs if cell.casefold() not in _NOTHING}

    counts = header.columns.items()
    means = [f"{arm}{what}" for arm in ("experimental", "control") for what in ("mean", "sd")]
    binary = with_values([index for (_, role), index in counts if role == "events"]) | (
        with_values([index for (_, role), index in counts if role == "total"])
        - with_values([column_named(header, [name]) for name in (*means, "givse")])
    )
    kept = [outcome if outcome in binary else None for outcome in outcomes]
    scope, study = column_named(header, ["applicability"]), column_named(header, ["study"])
    if scope is None or study is None:
        return kept
    rows = list(zip(kept, body.texts(study), body.texts(scope), strict=True))
    whole = {(outcome, label) for outcome, label, applies in rows if applies == "OVERALL_ONLY"}
    return [
        None if applies == "SUBGROUP_ONLY" and (outcome, label) in whole else outcome
        for outcome, label, applies in rows
    ]
