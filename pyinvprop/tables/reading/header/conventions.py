"""Headers that are a convention, and cannot be read word by word."""

import numpy as np

from pyinvprop.tables.reading.header.layout import (
    ARGUMENTS,
    ARM_NAMES,
    Slots,
    UnclearColumnsError,
    is_complete,
    named_columns,
)
from pyinvprop.tables.reading.header.meanings import Meaning
from pyinvprop.tables.reading.header.sample import Sample
from pyinvprop.tables.reading.header.vocabulary import squashed

# In the order of ARGUMENTS, without case or punctuation; "-" where it has no name.
_METAFOR = "ai bi n1i ci di n2i"
_CONVENTIONS = (_METAFOR, "n11 n12 - n21 n22 -", "n11 n10 - n01 n00 -", "a b n1 c d n2")
_VERY_UNEQUAL = np.log(3)


def by_convention(names: list[str], sample: Sample) -> dict[str, Slots]:
    """Return the columns that follow a convention, and any like them, by their outcome."""
    keys = [squashed(name) for name in names]
    for convention in _CONVENTIONS:
        slots = dict(zip(convention.split(), ARGUMENTS.values(), strict=True))
        columns = {slots[key]: index for index, key in enumerate(keys) if key in slots}
        if not is_complete(columns) or (convention != _METAFOR and _is_transposed(columns, sample)):
            continue
        for (arm, role), index in columns.items():
            if len(same := [i for i, key in enumerate(keys) if key == keys[index]]) > 1:
                raise UnclearColumnsError(
                    f"{named_columns(names, same)} could each be the {role} of {ARM_NAMES[arm]}."
                )
        return {"events": columns} | _with_a_suffix(keys, columns, sample)
    return {}


def with_metafors_names(names: list[str], said: dict[int, Meaning]) -> dict[int, Meaning]:
    """Put metafor's names into words, for a header that mixes the two."""
    mixed = dict(said)
    for index, name in enumerate(names):
        if slot := ARGUMENTS.get(squashed(name)):
            mark = ("treated", "control")[slot[0] - 1]
            mixed[index] = Meaning(mark, slot[1], (mark,), ())
    return mixed


def _is_transposed(columns: Slots, sample: Sample) -> bool:
    """Some put the arms in a 2 by 2 table's columns. Its rows then make very unequal arms."""
    if (1, "non-events") not in columns or (2, "non-events") not in columns:
        return False
    a, b, c, d = (
        np.nansum(sample.numbers(columns[arm, role])) + 1
        for arm in (1, 2)
        for role in ("events", "non-events")
    )
    by_rows, by_columns = np.abs(np.log([(a + b) / (c + d), (a + c) / (b + d)]))
    return bool(by_rows > max(_VERY_UNEQUAL, by_columns))


def _with_a_suffix(keys: list[str], columns: Slots, sample: Sample) -> dict[str, Slots]:
    """Find other outcomes such as "ai_stroke" and "ci_stroke"."""
    treated, control = (keys[columns[arm, "events"]] for arm in (1, 2))
    outcomes = {}
    for index, key in enumerate(keys):
        suffix = key.removeprefix(treated)
        if suffix not in ("", key) and control + suffix in keys and sample.holds_counts(index):
            outcomes[suffix] = {
                slot: keys.index(own) if (own := keys[at] + suffix) in keys else at
                for slot, at in columns.items()
                if slot[1] != "non-events" or keys[at] + suffix in keys
            }
    return outcomes
