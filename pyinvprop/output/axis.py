"""An axis of effects, and the table of intervals that is drawn along one."""

from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any, Literal, NamedTuple

import numpy as np

from pyinvprop.core.arrays import Array, Floats
from pyinvprop.core.errors import InputError
from pyinvprop.meta.measures import Measure

Estimates = Sequence[tuple[float, float, float]]  # each with its lower and upper limit

_ONE_TWO_FIVE = np.outer(10.0 ** np.arange(-3, 4), [1, 2, 5]).ravel()


def span(measure: Measure, pooled: Estimates, others: Estimates) -> tuple[float, float]:
    """Return round limits that hold no effect, every estimate and the pooled intervals.

    A ratio's limit can be 0 or infinite, so the other intervals count only from 1/100 to 100.
    """
    main, rest = (np.reshape(np.array(rows, float), (-1, 3)) for rows in (pooled, others))
    if measure.is_ratio:
        parts: list[Array] = [
            np.array([1 / 1.5, 1.5]),
            np.clip(main, main[:, :1] / 100, main[:, :1] * 100),
            rest[:, 0],
            np.clip(np.vstack([main, rest]), 0.01, 100),
        ]
        shown = np.concatenate([np.ravel(part) for part in parts])
        shown = np.clip(shown[(shown > 0) & (shown < np.inf)], 1e-18, 1e18)
    else:
        if not measure.scale.has_null:  # a wide prediction must not squeeze the studies
            rest = np.minimum(rest, 3 * np.nanmax([*main[:, 2], *rest[:, 0], 0]) or np.inf)
        shown = np.concatenate([[0], main.ravel(), rest.ravel()])
        shown = shown[np.isfinite(shown)] if np.nanmax(np.abs(shown)) else np.array([-1e-3, 1e-3])
    lowest, highest = shown.min(), shown.max()
    round_values = _round_values(measure, lowest, highest)
    below = round_values[round_values <= -_just_below(-lowest)]
    above = round_values[round_values >= _just_below(highest)]
    ends = below[-1] if below.size else lowest, above[0] if above.size else highest
    return float(ends[0]), float(
        ends[1] if measure.scale.has_null else min(ends[1], measure.scale.highest)
    )


def ticks(measure: Measure, lowest: float, highest: float) -> Floats:
    """Return the round values between two limits, with the limits if there are few."""

    def inside(values: Floats) -> Floats:
        return values[(values >= _just_below(lowest)) & (values <= -_just_below(-highest))]

    values = inside(_round_values(measure, lowest, highest))
    if measure.is_ratio and values.size < 4:
        values = inside(_ONE_TWO_FIVE)
    return (
        values
        if values.size > 2
        else np.unique([lowest, np.nan_to_num(measure.null, nan=lowest), highest])
    )


def axis_label(measure: Measure) -> str:
    """Return what is written under the axis."""
    return f"{measure.label} {measure.units or '(log scale)' * measure.is_ratio}".strip()


def as_limits(xlim: Any, measure: Measure) -> tuple[float, float]:
    """Validate a user's limits, which must hold the line of no effect."""
    least = 0 if measure.is_ratio else -np.inf
    if np.shape(xlim) == (2,) and all(isinstance(limit, Real) for limit in xlim):
        lower, upper = map(float, xlim)
        if not measure.scale.has_null:
            if 0 <= lower < upper < np.inf:
                return lower / measure.per, upper / measure.per
        elif least < lower <= measure.null <= upper < np.inf and lower < upper:
            return lower, upper
    if not measure.scale.has_null:
        raise InputError(f"xlim must be two rising values {measure.units}; got {xlim!r:.60}")
    example = "(0.1, 10), and not their logarithms" if measure.is_ratio else "(-0.1, 0.1)"
    raise InputError(
        f"xlim must be two values of the {measure.symbol} on either side of {measure.null:g}, "
        f"such as {example}; got {xlim!r:.60}"
    )


def _just_below(value: float) -> float:
    return value - 1e-9 * abs(value)


def _round_values(measure: Measure, lowest: float, highest: float) -> Floats:
    if not measure.is_ratio:
        from matplotlib.ticker import MaxNLocator  # slow to load, and a page of ratios needs none

        values = MaxNLocator(5, steps=[1, 2, 5, 10]).tick_values(lowest, highest)
        return np.asarray(np.round(values, 15) + 0.0)  # adding 0 takes the sign off -0
    decades = np.log10(highest / lowest)
    if decades > 2.2:
        return np.asarray(10.0 ** ((int(decades // 6.001) + 1) * np.arange(-19, 20)))
    return _ONE_TWO_FIVE


Mark = Literal["square", "open square", "diamond", "open diamond", "bar"]


@dataclass(frozen=True)
class Row:
    """One line of the table. The last of `cells` stands to the right of the axis."""

    label: str
    cells: Sequence[str]
    estimate: float = np.nan
    limits: tuple[float, float] = (np.nan, np.nan)
    mark: Mark = "square"
    size: float = 0.3  # the square's area, from 0 to 1
    bold: bool = False
    ruled: bool = False  # has a line above it, as the first row must
    label_suffix: str = ""


class Scale(NamedTuple):
    """The axis: its measure, its limits if the user set them, and a label for each end."""

    measure: Measure
    limits: tuple[float, float] | None = None
    favours: tuple[str, str] | None = None


class IntervalTable(NamedTuple):
    """What is to be drawn, or laid out on a page."""

    header: Row
    rows: Sequence[Row]
    scale: Scale
    notes: Sequence[str] = ()

    @property
    def ends(self) -> tuple[float, float]:
        """The limits of the axis."""
        pooled = [(row.estimate, *row.limits) for row in self.rows if "diamond" in row.mark]
        others = [(row.estimate, *row.limits) for row in self.rows if "diamond" not in row.mark]
        return self.scale.limits or span(self.scale.measure, pooled, others)
