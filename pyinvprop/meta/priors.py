"""The priors of the Bayesian models, and the rule that suits them to the studies."""

import math
from typing import NamedTuple

import numpy as np
import scipy

from pyinvprop.meta.measures import Measure
from pyinvprop.meta.options import NARROWEST_PRIOR, WIDEST_PRIOR, Options
from pyinvprop.meta.studies import Studies


class Priors(NamedTuple):
    """The mean effect is normal, and tau is half-normal."""

    effect_sd: float
    tau_scale: float
    effect_mean: float = 0.0

    @property
    def slope_sd(self) -> float:
        """The SD of a slope's prior, for a change of one SD in its moderator.

        A wider one lets few events overstate a true slope, and finds false ones more often.
        """
        return self.effect_sd / 2

    def describe(self, measure: Measure) -> str:
        """Return both in words."""
        return (
            f"{measure.scale.prefix}{measure.symbol} is normal with mean {self.effect_mean:.3g} "
            f"and SD {self.effect_sd:g}; tau is half-normal with scale {self.tau_scale:.3g}"
        )

    def centre_text(self, measure: Measure) -> str:
        """Return the mean as it is printed, such as "500 per 1,000"."""
        rounded = float(f"{measure.reported(self.effect_mean) * measure.per:.3g}")
        return measure.with_units(f"{rounded:,.10g}")


# For a ratio from few events: those of Günhan, Röver and Friede (2020).
RATIO_PRIORS = Priors(effect_sd=2.82, tau_scale=0.5)
# Studies' risks differ far more than their ratios do: tau is over 1 about half of the time.
ONE_ARM_PRIORS = Priors(effect_sd=5.0, tau_scale=1.5)
# A half-normal puts 13% beyond 1.5 scales. A tau that is surely past that refutes the prior.
PLAUSIBLE_SCALES, SURELY = 1.5, 0.025

# For a methods paragraph, here and in the workbook.
RULE_OF_SCALE = (
    "The rule for that scale was 0.5 × min(1, {factor}v)^¼, where v is the variance of the "
    "{pooled} in the median study: sparse data get the scale that was proposed for the odds "
    "ratio{source}, and precise studies, which differ less, get a smaller one."
)
SCALE_WAS_RAISED = (
    "{start} the studies differed more than the usual scale allows, it was raised to two thirds of "
    "a lower 95% confidence limit for τ."
)


def priors_for(studies: Studies, options: Options) -> Priors:
    """Return the priors that the user gave, and for the rest those that suit the studies."""
    given = {name: getattr(options, name) for name in Priors._fields}
    chosen = {name: float(value) for name, value in given.items() if value is not None}
    return default_priors(studies, options.measure_entry)._replace(**chosen)


def default_priors(studies: Studies, measure: Measure) -> Priors:
    """Return the priors that suit the studies."""
    if measure.scale.has_null:
        priors = RATIO_PRIORS._replace(tau_scale=scale_by_precision(studies, measure))
    else:  # any fixed centre would pull a very rare event up, and make the unit of time matter
        (overall,), _ = measure.effect_sizes(studies.added_up(), "cochrane")
        priors = ONE_ARM_PRIORS._replace(effect_mean=float(overall))
    scale = max(priors.tau_scale, scale_by_spread(studies, measure))
    return priors._replace(tau_scale=min(max(scale, NARROWEST_PRIOR), WIDEST_PRIOR))


def scale_by_precision(studies: Studies, measure: Measure) -> float:
    """Return the scale of a ratio's tau. Large trials of common events differ less than others.

    It goes by the variance of the median study, with both arms at that study's overall risk.
    """
    informative = studies.only(~measure.has_no_contrast(studies))
    if not informative.k:
        return RATIO_PRIORS.tau_scale
    variances = informative.vi
    if measure.null_variance:
        of_counts = measure.null_variance(*informative.counts)
        variances = np.where(informative.is_given, variances, of_counts)
    sparseness = min(1.0, measure.variance_factor * float(np.median(variances)))
    return float(RATIO_PRIORS.tau_scale * sparseness**0.25)


def scale_by_spread(studies: Studies, measure: Measure) -> float:
    """Return the least scale that the studies' own estimates do not refute.

    Their sum of squares gives a lower confidence limit for tau^2 plus their mean variance.
    """
    informative = studies.only(~measure.is_flat(studies))
    if informative.k < 2:
        return 0.0
    yi, vi = measure.effect_sizes(informative, "cochrane")
    sum_of_squares = yi.size * np.var(yi)
    least_variance = sum_of_squares / scipy.special.chdtri(yi.size - 1, SURELY)
    least_tau = math.sqrt(max(least_variance - np.mean(vi), 0))
    return least_tau / PLAUSIBLE_SCALES
