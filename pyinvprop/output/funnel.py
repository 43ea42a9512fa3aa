"""What the funnel plot shows: each study's estimate against its standard error."""

import math
from typing import NamedTuple

import numpy as np

from pyinvprop.core.errors import InputError
from pyinvprop.core.types import Floats, Mask
from pyinvprop.core.wording import counted
from pyinvprop.inference.level import critical_value
from pyinvprop.inference.pooling.measure import Measure
from pyinvprop.output import statements
from pyinvprop.output.axis import span
from pyinvprop.output.result import PooledResult, analysis_of, describe_method


class Funnel(NamedTuple):
    """Estimates are as reported, and standard errors on the scale of pooling."""

    measure: Measure
    estimates: Floats
    errors: Floats
    is_corrected: Mask
    centre: float | None
    outline: tuple[Floats, Floats]  # of the area in which studies would lie if they shared it
    ends: tuple[float, float]
    deepest: float
    notes: list[str]

    @property
    def error_label(self) -> str:
        """What is written beside the upright axis."""
        return f"Standard error of the {self.measure.scale.prefix}{self.measure.symbol}"


def funnel(result: PooledResult) -> Funnel:
    """Set out the studies that say something about the measure."""
    analysis = analysis_of(result)
    (counts, yi, vi), measure, centre = analysis.evidence, analysis.measure, analysis.fit.effect
    shown = analysis.pooled & np.isfinite(yi) & (vi > 0)
    if measure.is_ratio:
        shown &= ~measure.has_no_contrast(counts)
    if not shown.any():
        raise InputError("no study has an estimate to show in a funnel plot")
    estimates, errors = np.asarray(measure.reported(yi[shown])), np.sqrt(vi[shown])
    corrected, deepest = counts.has_zero_cell[shown], 1.08 * errors.max()
    corners = (3 if measure.scale.has_null else 41) * math.isfinite(centre)  # else the sides curve
    depths = deepest * np.linspace(-1, 1, corners)
    sides = np.asarray(measure.reported(centre + critical_value(result.level) * depths))
    return Funnel(
        measure,
        estimates,
        errors,
        corrected,
        result.estimate if corners else None,
        (sides, np.abs(depths)),
        span(measure, [], [(x, x, x) for x in (*estimates, *sides)]),
        deepest,
        _funnel_notes(result, int((analysis.pooled & ~shown).sum()), bool(corrected.any())),
    )


def _funnel_notes(result: PooledResult, left_out: int, has_zeros: bool) -> list[str]:
    key = [f"Study estimates: {describe_method(result)}."]
    if math.isfinite(analysis_of(result).fit.effect):
        key.append(
            f"The dashed line is the pooled {result.measure}. If all studies shared it, about "
            f"{100 * result.level:g}% would lie in the shaded area."
        )
    if has_zeros:
        key.append(
            "An open circle is a study with an arm in which nobody, or everybody, had the event. A "
            "zero correction can itself make the plot lopsided."
        )
    if left_out:
        key.append(f"Not shown: {counted(left_out, 'study', 'studies')} with no usable estimate.")
    return [statements.small_study_sentence(result), " ".join(key)]
