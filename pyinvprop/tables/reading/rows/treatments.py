"""Choose each study's treated arm and its control, by the names of the treatments."""

from collections.abc import Iterable, Sequence
from typing import NoReturn

from pyinvprop.core.errors import InputError
from pyinvprop.core.wording import listed
from pyinvprop.tables.commands import shell_command
from pyinvprop.tables.reading.choices import Choices
from pyinvprop.tables.reading.header.vocabulary import is_plainly_control, squashed

_UNCLEAR = "it is unclear which arm is the treated one and which the control"
# Where these are the only two names, the first is the control.
_CODED = (("false", "true"), ("no", "yes"), ("c", "t"), ("c", "e"), ("c", "i"))


def key_of(treatment: str) -> str:
    """Return a treatment's name without its case or spacing."""
    return " ".join(treatment.casefold().split())


class Treatments:
    """The treatments of a whole table, and the user's choice among them."""

    def __init__(self, names: Iterable[str], choices: Choices) -> None:
        self.spelled: dict[str, str] = {}
        for name in names:
            self.spelled.setdefault(key_of(name), name)
        self.spelled.pop("", None)
        self.are_chosen = bool(choices.arms)
        self.treated, self.control = map(self._find, (choices.treated, choices.control))
        if self.treated is not None and self.treated == self.control:
            raise InputError("treated= and control= must be two different arms.")
        self.controls = self._controls()

    def pick(self, study: str, names: Sequence[str]) -> tuple[int | None, int | None] | None:
        """Return the positions of the treated arm and the control, or None to leave a study out."""
        keys = [key_of(name) for name in names]
        controls = [at for at, key in enumerate(keys) if key in self.controls]
        treated = [
            at for at, key in enumerate(keys) if at not in controls and self.treated in (None, key)
        ]
        if len(controls) == len(treated) == 1:
            return treated[0], controls[0]
        if self.are_chosen and not (controls and treated):
            return None
        if len(keys) < 2 and self.controls:  # its other arm is missing
            return (None, 0) if controls else (0 if keys else None, None)
        for side in (controls, treated):
            if len(side) > 1 and len({keys[at] for at in side}) == 1:
                raise InputError(
                    f"'{study}' has {len(side)} arms called '{names[side[0]]}'. If they are "
                    "different patients, add them into one. If not, keep one."
                )
        if len(keys) > 2:
            self.ask(f"'{study}' has {len(keys)} arms")
        self.ask(f"in '{study}', {_UNCLEAR}" if self.controls else _UNCLEAR)

    def ask(self, cause: str) -> NoReturn:
        """Refuse, with the treatments and how to choose two."""
        ordered = sorted(self.spelled, key=lambda key: is_plainly_control(key) or key == "c")
        names = listed([f"'{name}'" for name in self.spelled.values()], 50)
        example = ["--treated", self.spelled[ordered[0]], "--control", self.spelled[ordered[-1]]]
        raise InputError(
            f"{cause}. The arms are {names}. "
            "Choose two with treated= and control=, or with flags such as: "
            + shell_command(example)
        )

    def _find(self, wanted: str | None) -> str | None:
        if wanted is None or key_of(wanted) in self.spelled:
            return wanted and key_of(wanted)
        loosely = [key for key in self.spelled if squashed(key) == squashed(wanted)]
        if len(loosely) != 1:
            self.ask(f"there is no arm called '{wanted}'")
        return loosely[0]

    def _controls(self) -> set[str]:
        if self.control is not None:
            return {self.control}
        others = set(self.spelled) - {self.treated}
        if self.treated is not None and len(others) == 1:
            return others
        for control, treated in _CODED:
            if others == {control, treated}:
                return {control}
        negated = {f"{no} {key}" for key in self.spelled for no in ("no", "not", "without")} | {"0"}
        controls = {key for key in others if key in negated or is_plainly_control(key)}
        if self.are_chosen and not controls:
            self.ask(_UNCLEAR)
        return controls
