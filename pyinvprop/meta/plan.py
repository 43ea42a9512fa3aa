"""What a protocol says of one outcome, beyond the options of its meta-analysis."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal

from pyinvprop.core.errors import require_choice, require_two_names
from pyinvprop.meta.moderators import names_of

USUAL_ARMS = ("Treated", "Control")
EVENTS = ("good", "bad")
NONE = "none"  # in place of a column's name


@dataclass(frozen=True, kw_only=True)
class Plan:
    """How an outcome is to be judged and shown. None takes the default."""

    outcome: str | None = None  # its name in the data
    label: str | None = None  # its name in the report
    primary: bool = False
    event: Literal["good", "bad"] | None = None
    threshold: float | None = None
    control_risk: float | None = None
    certainty: str = ""
    comment: str = ""
    # Columns of the studies.
    subgroup: Sequence[Hashable] = ()
    mods: Sequence[Hashable] = ()
    risk_of_bias: Hashable = None
    order: Hashable = None
    columns: Sequence[Hashable] = ()
    sheet: str | None = None  # of the studies
    no_data: bool = False
    options: Mapping[str, Any] = field(default_factory=dict)  # of the meta-analysis, as given
    # These are often the same for a whole review.
    title: str | None = None
    arms: tuple[str, str] | None = None
    xlim: tuple[float, float] | None = None
    favours: tuple[str, str] | None = None

    def __post_init__(self) -> None:
        pairs = {
            "arms": "the treated arm's first",
            "favours": "for the left end of the axis and then the right",
        }
        for name, order in pairs.items():
            if (given := getattr(self, name)) is not None:
                require_two_names(name, given, order)
                object.__setattr__(self, name, tuple(given))
        if self.event is not None:
            require_choice("event", self.event, EVENTS)
        for name in ("subgroup", "mods", "columns"):
            if not (isinstance(given := getattr(self, name), tuple) and not given):
                object.__setattr__(self, name, tuple(names_of(given, name)))

    @property
    def for_other_results(self) -> "Plan":
        """The plan without the reviewers' judgements, which were of one result on one scale."""
        return replace(self, certainty="", comment="", threshold=None, xlim=None, options={})

    def with_given(self, **settings: Any) -> "Plan":
        """Return the plan with those of some settings that are not None."""
        return replace(self, **{name: v for name, v in settings.items() if v is not None})


NO_PLAN = Plan()
