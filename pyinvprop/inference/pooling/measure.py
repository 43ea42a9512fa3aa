"""What a measure is: how a study is estimated, on which scale, and how its values are worded."""

import math
import re
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from pyinvprop.core.data_kinds import DataKind
from pyinvprop.core.estimators import Method, choose
from pyinvprop.core.study_counts import StudyCounts
from pyinvprop.core.types import Floats, Mask, Numbers
from pyinvprop.core.wording import counted, format_ratio
from pyinvprop.inference.level import Interval
from pyinvprop.inference.pooling.likelihoods.study import Likelihoods
from pyinvprop.inference.pooling.references import Reference
from pyinvprop.inference.pooling.scales import DIFFERENCE, RATIO, Scale


class Priors(NamedTuple):
    """The mean effect is normal about `centre`, and tau is half-normal."""

    effect_sd: float
    tau_scale: float
    centre: float = 0.0

    def describe(self, measure: "Measure") -> str:
        """Return both in words."""
        return (
            f"{measure.scale.prefix}{measure.symbol} is normal with mean {self.centre:.3g} and SD "
            f"{self.effect_sd:g}; tau is half-normal with scale {self.tau_scale:g}"
        )


# For a ratio: those of Günhan, Röver and Friede (2020).
DEFAULT_PRIORS = Priors(effect_sd=2.82, tau_scale=0.5)


def half_for_zeros(counts: StudyCounts, method: Method, c: None) -> Floats:
    """Return what is added to each count, where the only methods are "cochrane" and "mle"."""
    choose(method, c, arms=2)  # which refuses a c
    return np.where(counts.has_zero_cell & (method == "cochrane"), 0.5, 0.0)


class Measure(NamedTuple):
    """An entry of `measures.MEASURES`. What it leaves at None, it does not have."""

    symbol: str
    label: str
    meaning: str  # completes "The relative risk is ..."
    kind: DataKind
    scale: Scale
    # From the counts, a method and its c: each study's yi and vi; and what is added to its events.
    estimates: Callable[..., tuple[Numbers, ...]]
    added: Callable[..., Numbers]
    methods: tuple[Method, ...]
    score_limits: Callable[..., Interval] | None = None  # from the columns and z
    score_source: Reference | None = None
    default_method: Method = "cochrane"
    default_model: str = "reml"
    in_metafor: str = ""  # its name there, if that is not its symbol
    is_symmetric: bool = False  # counting the people without the event would only turn it round
    treated_risk: Callable[[float, float], float] | None = None  # from the control risk and it
    # From the counts and a true effect: the tables that each study could have had, and chances.
    outcomes: Callable[[StudyCounts, float], tuple[StudyCounts, Floats]] | None = None
    likelihoods: Callable[[StudyCounts], Likelihoods] | None = None
    likelihood_name: str = ""
    likelihood_source: Reference | None = None
    priors: Callable[[StudyCounts], Priors] = lambda _: DEFAULT_PRIORS
    # For exact limits: the chances of arm 1's events, after the least as an excess over x1.
    exact_chances: Callable[[StudyCounts, float], Iterator[tuple[float, Floats]]] | None = None
    exact_limits: Callable[..., Interval] | None = None  # of one arm, from its columns and a level
    one_in: Callable[[StudyCounts], Floats] | None = None  # each study's N of "1 in N"
    per: float = 1  # printed values are this many times the reported ones
    time_unit: str = "units of time"

    @property
    def units(self) -> str:
        """What follows a printed value, such as "per 1,000". A comparison has none."""
        if self.scale.has_null:
            return ""
        if not self.kind.is_time:
            return f"per {self.per:,.10g}"
        singular = re.sub(r"(?<=\w\w)s\b", "", self.time_unit, count=1)
        return f"per {singular}" if self.per == 1 else f"per {self.per:,.10g} {self.time_unit}"

    @property
    def heading(self) -> str:
        """What stands above a column of printed values."""
        return self.units[:1].upper() + self.units[1:] or self.symbol

    def in_words(self, events: float, size: float) -> str:
        """Return an arm's counts as a clause."""
        if self.kind.is_time:
            were = "was" if events == 1 else "were"
            return f"there {were} {counted(int(events), 'event')} in {size:,.8g} {self.time_unit}"
        return f"{events:,.0f} of {size:,.0f} people had the event"

    @property
    def is_ratio(self) -> bool:
        """Whether it divides one arm's figure by the other's."""
        return self.scale == RATIO

    @property
    def is_difference(self) -> bool:
        """Whether it subtracts one arm's figure from the other's."""
        return self.scale == DIFFERENCE

    @property
    def null(self) -> float:
        """The value that means no effect, or NaN if none does."""
        return float(self.reported(0.0)) if self.scale.has_null else math.nan

    def effect_sizes(
        self, counts: StudyCounts, method: Method, c: float | None = None
    ) -> tuple[Floats, Floats]:
        """Return each study's yi and vi."""
        yi, vi = self.estimates(counts, method, c)
        return yi, vi

    def plain_estimates(self, counts: StudyCounts) -> Floats:
        """Return each study's uncorrected estimate: perhaps 0, infinite or NaN."""
        return np.asarray(self.reported(self.effect_sizes(counts, "mle")[0]))

    def is_possible(self, limits: Interval) -> bool:
        """Say whether reported limits are values that the measure can have."""
        values = np.asarray(limits)
        return not ((values < self.scale.lowest) | (values > self.scale.highest)).any()

    def is_corrected(self, counts: StudyCounts, method: Method, c: float | None) -> Mask:
        """Say to which studies a method adds anything."""
        return np.asarray(self.added(counts, method, c) > 0)

    def has_no_contrast(self, counts: StudyCounts) -> Mask:
        """Say in which studies nobody had the event or, if that comes to the same, everybody."""
        return counts.double_zero | (counts.only_events & self.is_symmetric)

    def lack_of_contrast(self, counts: StudyCounts) -> str | None:
        """Return words for it, if that is so in every study."""
        if not self.has_no_contrast(counts).all():
            return None
        if counts.double_zero.all():
            return "No study has an event"
        if counts.only_events.all():
            return "Everybody had the event"
        if not self.scale.has_null:  # such studies then contrast with each other
            return None
        return "In each study, either nobody or everybody had the event"

    def open_side(self, counts: StudyCounts) -> tuple[str, str] | None:
        """Return "lower" or "upper", and the cause, if no study bounds a ratio on that side."""
        if not self.scale.has_null or counts.is_given.any():
            return None
        x1, n1, x2, n2 = counts.counted
        arms = {"lower": (1, x1, 2, x2 == n2), "upper": (2, x2, 1, x1 == n1)}
        for side, (low, events, high, is_full) in arms.items():
            if not events.any():
                return side, f"No study has an event in arm {low}"
            if self.is_symmetric and is_full.all():
                return side, f"Everybody in arm {high} had the event"
            if self.is_symmetric and (is_full | (events == 0)).all():
                return side, (
                    f"In each study, nobody in arm {low} or everybody in arm {high} had the event"
                )
        return None

    def reported(self, effect: Numbers) -> Numbers:
        """Go from the scale of pooling to the one that people read."""
        with np.errstate(over="ignore"):
            return self.scale.inverse(effect)

    def reported_limits(self, limits: Interval) -> Interval:
        """Do `reported` on one interval."""
        return Interval(*(float(self.reported(limit)) for limit in limits))

    def format(self, value: float, decimals: int = 4) -> str:
        """Return a reported value as text."""
        if self.is_difference:  # differences of rare risks need more decimals than ratios do
            return "-" * bool(value < 0) + format_ratio(abs(value), max(decimals, 4))
        if not self.scale.has_null and 10 <= value * self.per < math.inf:
            decimals = max(decimals - int(math.log10(value * self.per)), 0)
        if self.scale.highest == 1 and (shortfall := 1 - value) > 0:  # never round to everybody
            decimals = max(decimals, -math.floor(math.log10(shortfall * self.per)))
        return {0: "0", math.inf: "infinity"}.get(value) or format_ratio(value * self.per, decimals)

    def format_limits(self, limits: tuple[float, float], decimals: int = 4) -> str:
        """Return 'lower to upper', or nothing where there is no interval."""
        if any(map(math.isnan, limits)):
            return ""
        return " to ".join(self.format(limit, decimals) for limit in limits)
