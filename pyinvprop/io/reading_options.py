"""What a user may say about a file's table, beyond which file it is."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from pyinvprop.core.errors import InputError, require_choice, require_flag
from pyinvprop.io.questions import Answer
from pyinvprop.io.sheet import ROWS, cell_of, text_of
from pyinvprop.meta.measures import symbol_of

_FLAGS = {"detect_totals": True, "add_arms": False}


class Choices(NamedTuple):
    """The options of `read_studies` that concern the cells."""

    counts: Mapping[str, str]  # from arguments such as "ai" to the user's names for columns
    others: Mapping[str, str] = {}  # the same, for the columns of other kinds of data
    measure: str | None = None
    study: str | None = None
    outcome_column: str | None = None
    arm_column: str | None = None
    outcome: Sequence[str] = ()
    treated: Sequence[str] = ()
    control: Sequence[str] = ()
    where: Mapping[str, Sequence[str]] = {}
    drop_rows: Sequence[int] = ()
    not_totals: Sequence[int] = ()
    add_arms: bool = False
    decimal: str | None = None
    detect_totals: bool = True

    @property
    def arms(self) -> list[str]:
        """The arms that were asked for by name."""
        return [*self.treated, *self.control]


def plain_options(options: Mapping[str, Any]) -> Answer:
    """Check the options, and return those that were given as texts, numbers and lists of them."""
    given: Answer = {}
    for name, value in options.items():
        if name in _FLAGS:
            require_flag(name, value)
            given |= {} if value == _FLAGS[name] else {name: bool(value)}
        elif value is None:
            continue
        elif name == "where":
            if not isinstance(value, Mapping) or not all(map(_texts, value.values())):
                raise InputError(f"where must give each column a value; got {value!r:.60}")
            given[name] = {_text(column): _texts(value[column]) for column in value}
        elif name in ("drop_rows", "not_totals"):
            given[name] = [row for text in _texts(value) for row in _rows(name, text)]
        else:
            given[name] = (
                _texts(value) if name in ("outcome", "treated", "control") else _text(value)
            )
    if "measure" in given:
        given["measure"] = symbol_of(given["measure"])
    if "decimal" in given:
        require_choice("decimal", given["decimal"], (".", ","))
    return {name: value for name, value in given.items() if value not in ([], {})}


def _text(value: Any) -> str:
    return value if isinstance(value, str) else text_of(cell_of(value))


def _texts(value: Any) -> list[str]:
    is_one = isinstance(value, str) or not isinstance(value, Iterable)
    return [_text(one) for one in ([value] if is_one else value)]


def _rows(name: str, text: str) -> range:
    found = re.fullmatch(r"(\d{1,7})(?:-(\d{1,7}))?", text)
    rows = range(int(found[1]), int(found[2] or found[1]) + 1) if found else range(0)
    if not rows or rows[-1] > ROWS.most:
        raise InputError(f"{name} takes rows' numbers, such as 7 or 7-12; got {text!r:.60}")
    return rows
