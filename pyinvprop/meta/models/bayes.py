"""The Bayesian random-effects model, with the priors of Günhan, Röver and Friede (2020)."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from pyinvprop.core.wording import Caution
from pyinvprop.intervals import Interval, tail_area
from pyinvprop.meta import cautions, references
from pyinvprop.meta.fit import Fit, MethodsWriter, Model
from pyinvprop.meta.kinds import KINDS, ONE_TIME, PUBLISHED
from pyinvprop.meta.likelihoods import Likelihoods
from pyinvprop.meta.marginal import weights
from pyinvprop.meta.measures import DEFAULT_PRIORS, Measure, Priors
from pyinvprop.meta.models import raw_counts, single_study
from pyinvprop.meta.options import NARROWEST_PRIOR, WIDEST_PRIOR, Options
from pyinvprop.meta.posterior import integrate
from pyinvprop.meta.studies import Studies

# Both are in units of the prior's own scale.
PRIOR_DOMINATES = 0.6  # a posterior SD
FAR_INTO_PRIOR = 2.5
_SCEPTICAL_SD = 1.0  # it expects a ratio between 1/7 and 7
NARROWING = 5  # takes the usual scale to 0.1, where true ratios are mostly within a fifth


def fit(likelihoods: Likelihoods, studies: Studies, options: Options) -> Fit:
    """Return the posterior's medians and central intervals."""
    tail, measure = tail_area(options.level), options.measure_entry
    priors = _priors(options, studies)
    posterior = integrate(likelihoods, priors, tail)
    effect, *limits = posterior.effect_quantiles([0.5, tail, 1 - tail])
    tau2, *tau2_limits = (tau**2 for tau in posterior.tau_quantiles([0.5, tail, 1 - tail]))
    fitted = Fit(
        effect,
        Interval(*limits),
        posterior.effect_sd(),
        weights=weights(likelihoods, effect, math.sqrt(tau2)),
        tau2=tau2,
        tau2_limits=partial(Interval, *tau2_limits),
        prediction_limits=partial(posterior.new_study_limits, tail),
        mean_limits=partial(posterior.mean_limits, measure.scale, tail),
        probability_below_null=posterior.probability_below(0),
        probability_below=posterior.probability_below,
        priors=priors,
    )
    doubts = (
        _effect_prior_doubt(fitted, priors, measure, studies),
        _tau_prior_doubt(tau2, priors, studies.only(likelihoods.informative), options),
    )
    return replace(fitted, warnings=tuple(filter(None, doubts)))


def _priors(options: Options, studies: Studies) -> Priors:
    usual = options.measure_entry.priors(studies)
    return usual._replace(
        effect_sd=float(options.effect_sd or usual.effect_sd),
        tau_scale=float(options.tau_scale or usual.tau_scale),
    )


def _effect_prior_doubt(
    fit: Fit, priors: Priors, measure: Measure, studies: Studies
) -> Caution | None:
    """Say when the prior on the effect, and not the data, sets a limit."""
    sd = priors.effect_sd
    if open_side := measure.open_side(studies):
        return cautions.PRIOR_SETS_LIMIT(side=open_side[0], cause=open_side[1], effect_sd=sd)
    if fit.se > PRIOR_DOMINATES * sd:
        return cautions.MOSTLY_PRIOR(effect_sd=sd)
    if max(abs(limit - priors.centre) for limit in fit.limits) > FAR_INTO_PRIOR * sd:
        return cautions.BEYOND_PRIOR(effect_sd=sd, centre=priors.centre_text(measure))
    return None


def _tau_prior_doubt(
    tau2: float, priors: Priors, informative: Studies, options: Options
) -> Caution | None:
    """Say when the prior on the studies' spread sets the interval's width."""
    if informative.k == 1 and not options.measure_entry.open_side(informative):
        which = (" with events", "has events") if informative.arms[1:] else ("", "is pooled")
        own = single_study.interval_of(informative, options)
        return cautions.PRIOR_SETS_WIDTH(tau_scale=priors.tau_scale, which=which, own=own)
    if tau2 > (FAR_INTO_PRIOR * priors.tau_scale) ** 2:
        return cautions.SPREAD_BEYOND_PRIOR(tau_scale=priors.tau_scale)
    return None


def variants(options: Options, studies: Studies) -> dict[str, dict[str, float]]:
    """Return other values for the priors."""
    effect_sd, tau_scale, _ = _priors(options, studies)
    wider, less = min(2 * tau_scale, WIDEST_PRIOR), narrower(tau_scale)
    if options.measure_entry.is_ratio:
        other = _SCEPTICAL_SD if effect_sd > _SCEPTICAL_SD else DEFAULT_PRIORS.effect_sd
        prior = f"a prior that expects {'smaller' if other < effect_sd else 'larger'} effects"
    else:
        other, prior = min(2 * effect_sd, WIDEST_PRIOR), "a vaguer prior for the median"
    return {
        f"a prior that lets the studies differ more (scale {wider:g})": {"tau_scale": wider},
        f"{prior} (SD {other:g})": {"effect_sd": other},
        f"a prior that lets the studies differ less (scale {less:g})": {"tau_scale": less},
    }


def narrower(tau_scale: float) -> float:
    """Return the scale of a prior under which the studies differ little."""
    return max(tau_scale / NARROWING, NARROWEST_PRIOR)


def methods(writer: MethodsWriter) -> Iterator[str]:
    """Yield the sentences of a methods paragraph."""
    priors, measure = _priors(writer.options, writer.studies), writer.options.measure_entry
    yield writer.pooled(f"in a Bayesian random-effects model of the {measure.kind.evidence}")
    yield raw_counts.contribution(writer)
    yield from raw_counts.uncorrected(writer)
    is_own = writer.is_review and measure.kind == ONE_TIME
    centre = "at the log of the outcome's overall rate" if is_own else f"{priors.centre:.3g}"
    yield (
        f"The priors were normal with mean {centre} and SD {priors.effect_sd:g} for the "
        f"mean {measure.scale.prefix}{measure.label.lower()}, and half-normal with scale "
        f"{priors.tau_scale:g} for the between-study SD (τ)."
    )
    if priors == DEFAULT_PRIORS and measure.is_ratio:
        source, label = writer.cite(references.GUNHAN), measure.label.lower()
        applied = "" if measure.symbol == "OR" else f", and we applied them to the {label}"
        yield f"These priors were proposed for the odds ratio{source}{applied}."
    if writer.has_interval:
        spread = ", the same for τ², and a prediction interval for the true effect in a new study"
        yield (
            f"By numerical integration, we found the posterior median with its central "
            f"{writer.level} credible interval{spread if writer.has_spread else ''}."
        )


MODEL = Model(
    "Bayesian random effects",
    partial(raw_counts.fit_likelihoods, fit),
    raw_counts.WITH_LIKELIHOODS,
    reads_counts=True,
    random_effect=True,
    kinds=(*KINDS, PUBLISHED),
    takes=("effect_sd", "tau_scale"),
    methods=methods,
    credible=True,
    variants=variants,
)
