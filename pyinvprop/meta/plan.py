"""What a protocol says of one outcome, beyond the options of its meta-analysis."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass

from pyinvprop.core.errors import require_two_names

USUAL_ARMS = ("Treated", "Control")


@dataclass(frozen=True, kw_only=True)
class Plan:
    """How an outcome is to be judged and shown."""

    outcome: str | None = None  # its name, if there are several
    title: str | None = None  # of the whole report
    arms: tuple[str, str] = USUAL_ARMS
    control_risk: float | None = None
    xlim: tuple[float, float] | None = None
    favours: tuple[str, str] | None = None
    threshold: float | None = None
    mods: Sequence[Hashable] | None = None  # the columns for a meta-regression

    def __post_init__(self) -> None:
        require_two_names("arms", self.arms, "the treated arm's first")


NO_PLAN = Plan()
