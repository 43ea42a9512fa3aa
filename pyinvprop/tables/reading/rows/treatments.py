"""Choose each study's treated arms and its control, by the names of the treatments."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from pyinvprop.core.errors import InputError
from pyinvprop.core.wording import listed
from pyinvprop.tables.questions import Answer, QuestionError
from pyinvprop.tables.reading.choices import Choices
from pyinvprop.tables.reading.header.vocabulary import is_plainly_control, squashed
from pyinvprop.tables.reading.rows.body import key_of

_UNCLEAR = "it is unclear which arm is the treated one and which the control."
# Where these are the only two names, the first is the control.
_CODED = (("false", "true"), ("no", "yes"), ("c", "t"), ("c", "e"), ("c", "i"))


class StudyArm(NamedTuple):
    """One arm of one study."""

    row: int
    number: int  # in the header, from 1
    name: str
    key: str


class Treatments:
    """The treatments of a whole table, and the user's choice among them.

    `by_header` are further answers to which arm is the control.
    """

    def __init__(
        self, studies: list[list[StudyArm]], choices: Choices, by_header: dict[str, Answer]
    ) -> None:
        self._compared = {frozenset(arm.key for arm in arms) for arms in studies}
        self._choices, self._by_header = choices, by_header
        self._spelled: dict[str, str] = {}
        for arm in (arm for arms in studies for arm in arms if arm.key):
            self._spelled.setdefault(arm.key, arm.name)
        self._treated = set(map(self._find, choices.treated))
        self._controls = set(map(self._find, choices.control)) or self._plain_controls()
        if self._treated & self._controls:
            raise InputError("treated= and control= must be two different arms.")
        if self._treated and not self._controls:
            raise self.which_control(_UNCLEAR)

    def pick(
        self,
        study: str,
        arms: list[StudyArm],
        parted: Callable[[list[StudyArm]], dict[str, Answer]],
    ) -> tuple[list[StudyArm], list[StudyArm]] | None:
        """Return the treated arms and the controls, or None to leave a study out.

        `parted` gives the answers that would keep only one of some arms.
        """
        choices = self._choices
        controls = [arm for arm in arms if arm.key in self._controls]
        treated = [a for a in arms if a not in controls and a.key in (self._treated or {a.key})]
        if not choices.treated:
            treated = [arm for arm in treated if not is_plainly_control(arm.key)] or treated
        if not (controls and treated):
            if choices.arms:
                return None
            if len(arms) < 2 and self._controls:  # its other arm is missing
                return treated, controls
            raise self.which_control(f"in '{study}', " * bool(self._controls) + _UNCLEAR)
        for side, found in (("control", controls), ("treated", treated)):
            can_be_named = len({arm.key for arm in found}) > 1 and not getattr(choices, side)
            # Two kinds of control are added only if the user names them both.
            both = {side: self._names(self._controls)} if can_be_named and side == "control" else {}
            if len(found) > 1 and (both or not choices.add_arms):
                rivals = self._controls if side == "control" else self._beside(self._controls)
                by_name = {name: {side: [name]} for name in self._names(rivals)}
                raise QuestionError(
                    f"'{study}' has {len(arms)} arms: {_quoted([arm.name for arm in arms])}.",
                    f"Which is the {side} arm?",
                    (by_name if can_be_named else parted(found))
                    | {f"all its {side} arms, added together": both | {"add_arms": True}},
                )
        return treated, controls

    def which_control(self, cause: str) -> InputError:
        """Return the question of which arms to compare."""
        answers: dict[str, Answer] = {}
        if plain := self._names(self._controls):
            answers[f"any arm against {_quoted(plain)}"] = {"control": plain}
        for key, name in self._spelled.items():
            others = self._names(self._beside({key}) - self._treated)
            if others[1:] and not self._treated:
                answers[f"any arm against '{name}'"] = {"control": [name]}
            treated = {} if self._treated else {"treated": [name]}
            if key in (self._treated or {key}):
                if others[1:]:
                    answers[f"'{name}' against any arm"] = treated | {"control": others}
                answers |= {f"'{name}' against '{o}'": treated | {"control": [o]} for o in others}
        answers |= {} if self._treated else self._by_header
        if not answers:
            return self.error("no study has two arms with different names")
        ordered = dict(sorted(answers.items(), key=lambda answer: "any arm" not in answer[0]))
        return QuestionError(cause, "Which is treated, against which control?", ordered)

    def error(self, cause: str) -> InputError:
        """Return an error that lists the treatments."""
        return InputError(f"{cause}. The arms are: {_quoted(list(self._spelled.values()))}.")

    def _names(self, keys: set[str]) -> list[str]:
        return [name for key, name in self._spelled.items() if key in keys]

    def _beside(self, keys: set[str]) -> set[str]:
        """Return the treatments that share a study with one of `keys`."""
        found = (arms for arms in self._compared if arms & keys)
        return set[str]().union(*found) - keys

    def _find(self, wanted: str) -> str:
        if key_of(wanted) in self._spelled:
            return key_of(wanted)
        loosely = [key for key in self._spelled if squashed(key) == squashed(wanted)]
        if len(loosely) != 1:
            raise self.error(f"there is no arm called '{wanted}'")
        return loosely[0]

    def _plain_controls(self) -> set[str]:
        others = set(self._spelled) - self._treated
        if self._treated and len(others) == 1:
            return others
        for control, treated in _CODED:
            if others == {control, treated}:
                return {control}
        negated = {f"{no} {key}" for key in self._spelled for no in ("no", "not", "without")}
        return {key for key in others if key in {*negated, "0"} or is_plainly_control(key)}


def _quoted(names: Sequence[str]) -> str:
    return listed([f"'{name}'" for name in names], 50)
