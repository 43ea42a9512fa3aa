import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from statsmodels.stats import proportion

import pyinvprop as ip
from tests.support import oracle
from tests.support.files import ROOT, close
from tests.support.strategies import arms, tables

ARMS = [(0, 1), (1, 1), (0, 10), (1, 10), (9, 10), (10, 10), (17, 400), (3, 10**6)]
TABLES = [(2, 40, 7, 41), (11, 1250, 19, 1190), (30, 100, 10, 100), (1, 5, 4, 6)]
ZERO_TABLES = [(0, 76, 12, 42), (3, 33, 0, 4), (0, 50, 0, 76), (2, 2, 0, 13), (9, 9, 5, 5)]
levels = st.sampled_from([0.5, 0.9, 0.95, 0.999])


@pytest.mark.parametrize("level", [0.8, 0.95])
@pytest.mark.parametrize(
    ("kind", "theirs"), [("score", "wilson"), ("exact", "beta"), ("agresti_coull", "agresti_coull")]
)
def test_theta_limits_invert_those_of_statsmodels(kind, theirs, level):
    for x, n in ARMS:
        lower, upper = proportion.proportion_confint(x, n, 1 - level, theirs)
        expected = (1 / upper, 1 / lower if x and lower else np.inf)
        assert ip.inverse_proportion_ci(x, n, kind, level) == close(expected, 1e-9)


def test_theta_wald_follows_theorem_1():
    for x, n in ARMS:
        theta = oracle.theta(x, n)
        margin = stats.norm.ppf(0.975) * oracle.sqrt(theta**2 * (theta - 1) / n)
        expected = (float(max(theta - margin, 1)), float(theta + margin))
        assert ip.inverse_proportion_ci(x, n, "wald") == close(expected, 1e-12)


@given(arms(), st.sampled_from(["score", "exact", "agresti_coull", "wald"]), levels)
def test_theta_limits_are_ordered_and_at_least_1(arm, kind, level):
    lower, upper = ip.inverse_proportion_ci(*arm, kind, level)
    assert 1 <= lower <= upper
    if arm[0] == 0:
        assert np.isinf(upper) == (kind != "wald")


def score_statistic(x1, n1, x2, n2, ratio):
    """Miettinen and Nurminen (1985), from the textbook quadratic, at 60 digits."""
    ratio, size = oracle.mpf(ratio), n1 + n2
    b = n1 * ratio + x1 + n2 + x2 * ratio
    p2 = (b - oracle.sqrt(b**2 - 4 * size * ratio * (x1 + x2))) / (2 * size * ratio)
    variance = ratio * p2 * (1 - ratio * p2) / n1 + ratio**2 * p2 * (1 - p2) / n2
    gap = oracle.mpf(x1) / n1 - ratio * x2 / n2
    return float(gap / oracle.sqrt(variance * size / (size - 1)))


@pytest.mark.parametrize("table", [*TABLES, *ZERO_TABLES, (1, 10**15, 7, 9)])
def test_the_score_statistic_is_z_at_each_finite_limit(table):
    lower, upper = ip.relative_risk_ci(*table)
    z = stats.norm.ppf(0.975)
    assert score_statistic(*table, lower) == close(z, 1e-10) if table[0] else lower == 0
    assert score_statistic(*table, upper) == close(-z, 1e-10) if table[2] else upper == np.inf


@pytest.mark.parametrize("table", TABLES)
def test_rr_limits_match_statsmodels(table):
    theirs = proportion.confint_proportions_2indep(*table, "score", "ratio", correction=True)
    assert ip.relative_risk_ci(*table) == close(theirs, 1e-7)
    theirs = stats.contingency.relative_risk(*table).confidence_interval(0.9)
    assert ip.relative_risk_ci(*table, "wald", 0.9, method="mle") == close(tuple(theirs), 1e-12)


@given(tables(), levels)
def test_the_score_interval_holds_the_raw_ratio(table, level):
    lower, upper = ip.relative_risk_ci(*table, level=level)
    raw = ip.relative_risk(*table, "mle")
    assert np.isnan(raw) or lower * (1 - 1e-13) <= raw <= upper * (1 + 1e-13)


def exact_coverage(kind):
    coverage = []
    for n1, n2 in [(10, 10), (20, 20), (50, 50), (20, 200), (200, 20), (100, 100)]:
        x1, x2 = np.ogrid[: n1 + 1, : n2 + 1]
        lower, upper = ip.relative_risk_ci(x1, n1, x2, n2, kind)
        for risk, ratio in itertools.product([0.01, 0.05, 0.1, 0.3], [0.2, 0.5, 1, 2]):
            chance = stats.binom.pmf(x1, n1, risk * ratio) * stats.binom.pmf(x2, n2, risk)
            coverage.append(chance[(lower <= ratio) & (ratio <= upper)].sum())
    return np.array(coverage)


def test_score_holds_its_coverage_where_wald_does_not():
    score, wald = exact_coverage("score"), exact_coverage("wald")
    assert score.min() >= 0.917
    assert round(score.mean(), 3) == 0.959
    assert round(wald.min(), 2) == 0.05


@pytest.mark.parametrize("kind", ["score", "exact", "agresti_coull", "wald"])
def test_the_documented_coverage_of_theta(kind):
    coverage = []
    for n, p in itertools.product([10, 20, 50, 100, 200], [0.01, 0.05, 0.1, 0.3, 0.5]):
        x = np.arange(n + 1)
        lower, upper = ip.inverse_proportion_ci(x, n, kind)
        coverage.append(stats.binom.pmf(x, n, p)[(lower <= 1 / p) & (1 / p <= upper)].sum())
    page = (ROOT / "docs" / "checks.md").read_text(encoding="utf-8").splitlines()
    (row,) = (line for line in page if line.startswith(f"| 1/p | `{kind}`"))
    assert row.endswith(f"| {min(coverage):.3f} | {np.mean(coverage):.3f} |")


@pytest.mark.parametrize("table", TABLES)
def test_rnt_limits_combine_the_two_theta_intervals(table):
    theta1, theta2 = float(oracle.theta(*table[:2])), float(oracle.theta(*table[2:]))
    (u1, l1), (u2, l2) = (
        1 / np.array(proportion.proportion_confint(*arm, method="wilson"))
        for arm in (table[:2], table[2:])
    )
    expected = (
        theta2 - theta1 - np.sqrt((theta2 - l2) ** 2 + (u1 - theta1) ** 2),
        theta2 - theta1 + np.sqrt((u2 - theta2) ** 2 + (theta1 - l1) ** 2),
    )
    assert ip.rnt_ci(*table) == close(expected, 1e-11)


def test_rnt_is_unbounded_on_the_side_of_an_empty_arm():
    assert np.isinf(ip.rnt_ci(0, 10, 4, 10)).tolist() == [True, False]
    assert ip.rnt_ci(0, 10, 0, 10) == (-np.inf, np.inf)


@pytest.mark.parametrize("table", TABLES + ZERO_TABLES)
def test_nnt_limits_invert_newcombes_interval(table):
    lower, upper = proportion.confint_proportions_2indep(*table, "newcomb", "diff")
    if lower > 0:
        expected = (1 / upper, 1 / lower, np.nan, np.nan)
    elif upper < 0:
        expected = (np.nan, np.nan, -1 / lower, -1 / upper)
    else:
        expected = (1 / upper, np.inf, -1 / lower, np.inf)
    assert ip.nnt_ci(*table, event="good") == close(expected, 1e-10)
    assert ip.nnt_ci(*table, event="bad") == close(expected[2:] + expected[:2], 1e-10)


@given(tables(st.integers(1, 500)), levels, st.sampled_from(["opt", "carter", "cochrane"]))
def test_rnt_and_nnt_lie_in_their_intervals(table, level, method):
    lower, upper = ip.rnt_ci(*table, level=level, method=method)
    assert lower - 1e-12 <= ip.rnt(*table, method) <= upper + 1e-12
    nnt, limits = (
        ip.nnt(*table, method),
        ip.nnt_ci(*table, event="good", level=level, method=method),
    )
    lower, upper = limits[:2] if nnt > 0 else limits[2:]
    assert lower * (1 - 1e-14) <= abs(nnt) <= upper * (1 + 1e-14)


@pytest.mark.parametrize("level", [0, 1, 95, -0.5, "0.95"])
def test_a_level_must_be_a_fraction(level, chu):
    with pytest.raises(ip.InputError, match="level"):
        ip.relative_risk_ci(1, 20, 3, 21, level=level)
    with pytest.raises(ip.InputError, match="level"):
        ip.meta_analysis(chu, level=level)
