"""The whole grid of designs is in benchmarks/bias_grid.py. These are its hardest cells."""

import re

import numpy as np
import pytest
from scipy import optimize, stats

import pyinvprop as ip
from pyinvprop.meta.checks import expected_effect
from pyinvprop.meta.fit import Fit
from pyinvprop.meta.options import Options
from pyinvprop.meta.pool import pool
from pyinvprop.meta.studies import Studies
from tests.support import metadat
from tests.support.r import r_table

pytestmark = pytest.mark.filterwarnings("ignore::pyinvprop.EstimateWarning")


def simulate(k, n1, n2, risk, ratio, runs):
    """Under a common effect the Bayesian fit only words a warning, so it is not made."""
    rng = np.random.default_rng(0)
    for _ in range(runs):
        counts = rng.binomial(n1, risk * ratio, k), [n1] * k, rng.binomial(n2, risk, k), [n2] * k
        yield pool(
            Studies.of(*np.array(counts, float)),
            Options(model="common"),
            {"bayes": Fit()},
        )


@pytest.mark.parametrize("tau2", [0, 0.4])
def test_the_expectation_is_that_of_fishers_noncentral_hypergeometric(tau2):
    studies, ratio = [(0, 50, 2, 150), (3, 20, 9, 21), (700, 4000, 1300, 5000), (0, 9, 0, 30)], 0.6
    top = bottom = 0
    for x1, n1, x2, n2 in studies:
        events = x1 + x2
        x = np.arange(max(0, events - n2), min(n1, events) + 1)
        chance = np.ones(1)
        if events:

            def score(p, x1=x1, n1=n1, x2=x2, n2=n2):
                return (x1 + x2) / p - (n1 - x1) * ratio / (1 - ratio * p) - (n2 - x2) / (1 - p)

            p = optimize.brentq(score, 1e-9, 1 - 1e-9, xtol=1e-15)
            chance = stats.nchypergeom_fisher.pmf(
                x, n1 + n2, n1, events, ratio * (1 - p) / (1 - ratio * p)
            )
        yi, vi = ip.log_relative_risk(x, n1, events - x, n2)
        top, bottom = top + chance @ (yi / (vi + tau2)), bottom + chance @ (1 / (vi + tau2))
    ours = expected_effect(Studies.of(*np.array(studies, float).T), np.log(ratio), tau2, Options())
    assert ours == pytest.approx(top / bottom, abs=1e-7)


@pytest.mark.parametrize(
    "design",
    [
        (20, 50, 150, 0.01, 1),
        (5, 50, 50, 0.01, 0.25),
        (20, 50, 50, 0.01, 0.5),
        (10, 500, 500, 0.005, 2),
    ],
)
def test_at_most_8_percent_of_runs_miss_with_no_warning(design):
    runs, truth = list(simulate(*design, runs=600)), np.log(design[-1])
    silent = [not (r.fit.limits[0] <= truth <= r.fit.limits[1] or r.warnings) for r in runs]
    assert np.mean(silent) <= 0.08


@pytest.mark.parametrize("ratio", [1, 2])
@pytest.mark.parametrize("k", [5, 20])
def test_at_most_5_percent_of_sound_runs_warn(k, ratio):
    assert np.mean([bool(run.warnings) for run in simulate(k, 500, 500, 0.2, ratio, 150)]) <= 0.05


@pytest.mark.parametrize("model", ["common", "dl", "pm", "reml"])
@pytest.mark.parametrize("method", ["opt", "cochrane"])
def test_heterogeneity_alone_does_not_warn(method, model):
    result = ip.meta_analysis(metadat.load("bcg"), method, model)
    assert result.i2 > 85
    assert result.warnings == []


@pytest.mark.parametrize("method", ["opt", "cochrane"])
@pytest.mark.parametrize(("n1", "n2", "direction"), [(50, 150, "upwards"), (150, 50, "downwards")])
def test_the_warning_gives_direction_reference_and_advice(method, n1, n2, direction):
    data = {"ai": [n1 // 50] * 5 + [0] * 15, "n1i": n1, "ci": [n2 // 50] * 5 + [0] * 15, "n2i": n2}
    (warning,) = ip.meta_analysis(data, method, "common").warnings
    assert f"is likely biased {direction}" in warning
    assert "gives RR 1.0000 (95% CI" in warning
    assert "Model 'bayes' needs no zero correction" in warning
    assert "If all studies share one effect, Mantel-Haenszel" in warning
    assert ip.meta_analysis(data, method, "common").warnings == [warning]
    assert ip.meta_analysis(data, method, "mh").warnings == []


def test_the_expectation_for_an_odds_ratio():
    x = np.arange(13)
    chance = stats.nchypergeom_fisher.pmf(x, 41, 20, 12, 0.6)
    cells = np.array([x, 20 - x, 12 - x, 9 + x]) + 0.5 * np.isin(x, [0, 12])
    weights = chance / (1 / cells).sum(axis=0)
    expected = weights @ ([1, -1, -1, 1] @ np.log(cells)) / weights.sum()
    study = Studies.of(*np.array([[3.0], [20], [9], [21]]))
    ours = expected_effect(study, np.log(0.6), 0, Options(measure="OR"))
    assert ours == pytest.approx(expected, abs=1e-9)


def test_under_heterogeneity_at_most_10_percent_miss_with_no_warning():
    rng, silent = np.random.default_rng(0), []
    for _ in range(150):
        risks = np.minimum(0.1 * np.exp(rng.normal(np.log(0.5), 0.7, 15)), 1)
        data = {
            "ai": rng.binomial(100, risks),
            "n1i": 100,
            "ci": rng.binomial(100, 0.1, 15),
            "n2i": 100,
        }
        lower, upper = ip.meta_analysis(data, check=False).ci
        silent.append(not (lower <= 0.5 <= upper or ip.meta_analysis(data).warnings))
    assert np.mean(silent) <= 0.1


@pytest.mark.parametrize(("arms", "direction"), [("ai ci", "higher"), ("ci ai", "lower")])
def test_a_result_that_parts_from_the_bayesian_one_says_which_way(arms, direction):
    events = [[0, 1, 1, 2, 3, 9, 12, 2, 14, 1], [11, 9, 12, 10, 8, 9, 11, 10, 9, 12]]
    result = ip.meta_analysis(dict(zip(arms.split(), events, strict=True), n1i=100, n2i=100))
    assert (result.rr > result.bayes.rr) == (direction == "higher")
    assert result.warnings[0].startswith(f"The pooled RR is {direction} than the Bayesian one")


def test_a_small_bias_still_warns_where_it_costs_coverage():
    """20 such trials centre on 0.508, and their 95% interval holds 0.5 in only 92% of runs."""
    data = {"ai": [50] * 20, "n1i": 500, "ci": 100, "n2i": 500}
    (warning,) = ip.meta_analysis(data, model="common").warnings
    assert re.search(r"would give about 0\.50[78]\d if the true RR were 0\.5000", warning)


def test_a_bias_too_small_to_matter_gets_no_warning():
    rng = np.random.default_rng(0)
    data = {"ai": rng.binomial(2000, 0.08, 1500), "ci": rng.binomial(2000, 0.1, 1500)}
    result = ip.meta_analysis(data | {"n1i": 2000, "n2i": 2000})
    assert abs(result.log_rr - np.log(result.mantel_haenszel.rr)) > 0.4 * result.se
    assert result.warnings == []


@pytest.mark.parametrize("model", ["common", "reml"])
def test_mirror_image_studies_are_never_said_to_be_biased_one_way(model):
    def warnings(x1, x2):
        data = {"ai": [x1, x2], "n1i": 50, "ci": [x2, x1], "n2i": 50}
        return ip.meta_analysis(data, model=model).warnings

    assert warnings(3, 9) == []
    # With one event in each arm, the interval really does leave out ratios that the data allow.
    (warning,) = warnings(0, 1)
    assert "too narrow" in warning
    assert "wards" not in warning


def test_lau1992_gets_no_warning_about_a_gap_of_under_2_percent():
    result = ip.meta_analysis(r_table("out <- metadat::dat.lau1992"))
    assert [round(rr, 3) for rr in (result.rr, result.bayes.rr)] == [0.796, 0.783]
    assert result.warnings == []
