"""Intervals that cannot be right as they stand."""

from pyinvprop.core.caution import Caution
from pyinvprop.inference.level import Interval
from pyinvprop.inference.pooling import cautions
from pyinvprop.inference.pooling.fit import NEGLIGIBLE_SE, Fit
from pyinvprop.inference.pooling.measure import Measure


def limits_warning(fit: Fit, measure: Measure) -> Caution | None:
    """Say that the pooled interval has shrunk to a point, or holds impossible values."""
    if fit.t_df and fit.se < NEGLIGIBLE_SE:
        cause, remedy = "The studies show no variation", "Leave out Knapp-Hartung."
    elif fit.se == 0:
        cause, remedy = "In each arm, nobody or everybody had the event", "Report the counts."
    else:
        return (
            None
            if measure.is_possible(measure.reported_limits(fit.limits))
            else cautions.IMPOSSIBLE_LIMIT()
        )
    return cautions.NO_WIDTH(cause=cause, remedy=remedy)


def limits_notices(fit: Fit, of_studies: Interval, measure: Measure) -> list[Caution]:
    """Say which other intervals hold impossible values."""
    prediction = fit.prediction and measure.reported_limits(fit.prediction)
    others = {"the prediction interval": prediction, "some study's own interval": of_studies}
    return [
        cautions.IMPOSSIBLE_ELSEWHERE(which=which)
        for which, limits in others.items()
        if limits and not measure.is_possible(limits)
    ]
