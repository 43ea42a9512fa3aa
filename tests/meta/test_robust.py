"""The default for a risk difference, against its definition."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, special, stats

import pyinvprop as ip
from tests.support import score_oracle
from tests.support.files import COUNTS, close
from tests.support.strategies import tables

pytestmark = pytest.mark.filterwarnings("ignore::pyinvprop.EstimateWarning")

AGREEING = [(3, 200, 6, 190), (1, 80, 2, 95), (0, 40, 1, 60), (4, 310, 9, 300), (2, 150, 4, 140)]
DIFFERING = [(30, 200, 6, 190), (1, 80, 22, 95), (0, 40, 1, 60), (14, 310, 9, 300)]
NO_EVENTS = [(0, 563, 0, 142), (0, 100, 0, 100)]


def pooled(rows, **options):
    return ip.meta_analysis(pd.DataFrame(rows, columns=COUNTS), measure="RD", **options)


def mean_and_weights(rows):
    x1, n1, x2, n2 = np.transpose(rows)
    weights = 1 / (1 / n1 + 1 / n2)
    return x1 / n1 - x2 / n2, weights / weights.sum()


def variance_at(difference, x1, n1, x2, n2):
    """The likeliest control risk is found by a search, where the package solves a cubic."""

    def deviance(p2):
        arms = ((x1, n1, p2 + difference), (x2, n2, p2))
        return -sum(special.xlogy(x, p) + special.xlog1py(n - x, -p) for x, n, p in arms)

    bounds = max(0, -difference), min(1, 1 - difference)
    p2 = optimize.minimize_scalar(deviance, bounds=bounds, options={"xatol": 1e-12}).x
    p1 = p2 + difference
    return (p1 * (1 - p1) / n1 + p2 * (1 - p2) / n2) * (n1 + n2) / (n1 + n2 - 1)


@pytest.mark.parametrize("rows", [AGREEING, NO_EVENTS])
def test_studies_that_agree_get_the_score_interval(rows):
    result, (differences, weights) = pooled(rows, level=0.9), mean_and_weights(rows)
    assert result.estimate == close(weights @ differences, 1e-12)
    assert result.ci.lower < result.estimate < result.ci.upper
    for limit in result.ci:
        variance = weights**2 @ [variance_at(limit, *row) for row in rows]
        assert abs(limit - result.estimate) / variance**0.5 == close(stats.norm.ppf(0.95), 1e-5)
    assert result.warnings == []


def test_studies_that_differ_get_the_robust_interval():
    result, (differences, weights) = pooled(DIFFERING), mean_and_weights(DIFFERING)
    mean = pooled(DIFFERING, model="mh").estimate
    se = np.sum(weights**2 * (differences - mean) ** 2 / (1 - weights)) ** 0.5
    assert [result.se, *result.ci] == close([se, *stats.t.interval(0.95, 4, mean, se)], 1e-10)
    assert result.p_value == close(2 * stats.t.sf(abs(mean) / se, 4), 1e-10)
    assert result.weights.tolist() == close(100 * weights, 1e-12)


def test_tau2_is_unbiased():
    rng = np.random.default_rng(1)
    n1, n2 = rng.integers(50, 400, (2, 4000))
    risks = 0.2 + rng.normal(0, 0.04, 4000)
    rows = np.c_[rng.binomial(n1, risks), n1, rng.binomial(n2, 0.1), n2]
    assert pooled(rows, check=False).tau2 == pytest.approx(0.04**2, rel=0.1)


def test_one_study_gets_its_score_interval():
    limits = score_oracle.score_limits(0, 614, 0, 601, measure="RD", level=0.95)
    for model in (None, "robust"):
        assert list(pooled([(0, 614, 0, 601)], model=model).ci) == close(limits, 1e-7)


def test_no_events_are_reported_with_their_limits(tmp_path):
    pooled(NO_EVENTS).report(tmp_path / "r.html")
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    assert "The risk difference is 0.0000 (95% confidence interval -0.0164 to 0.0069" in page
    assert "more than 0 per" not in page


def test_no_published_difference_has_much_over_twice_the_median_weight():
    yi, vi = np.array([0.001, 0.03, 0.02]), np.array([1e-6, 4e-4, 9e-4])
    result = ip.meta_analysis({"yi": yi, "vi": vi}, measure="RD")
    weights = 1 / (vi + 4e-4) / np.sum(1 / (vi + 4e-4))
    assert (result.model, result.estimate) == ("robust", close(weights @ yi, 1e-12))
    se = np.sum(weights**2 * (yi - weights @ yi) ** 2 / (1 - weights)) ** 0.5
    reach = max(stats.t.ppf(0.975, 3) * se, stats.norm.ppf(0.975) * (weights**2 @ vi) ** 0.5)
    assert list(result.ci) == close([result.estimate - reach, result.estimate + reach], 1e-9)


@given(st.lists(tables(), min_size=2, max_size=5))
@settings(max_examples=60)
def test_any_table_gets_possible_limits_that_agree_with_the_test(rows):
    result = pooled(rows)
    assert -1 <= result.ci.lower <= result.estimate <= result.ci.upper <= 1
    assert result.ci.lower < result.ci.upper
    assert (result.ci.lower > 0 or result.ci.upper < 0) == (result.p_value < 0.05)
    turned = pooled([(*row[2:], *row[:2]) for row in rows])
    assert [-limit for limit in turned.ci[::-1]] == close(list(result.ci), 1e-6, 1e-9)
