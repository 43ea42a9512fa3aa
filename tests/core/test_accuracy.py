"""The core against 60-digit arithmetic: the stored reference tables and a live mpmath oracle."""

import numpy as np
import pytest
from hypothesis import given

import pyinvprop as ip
from tests.support import oracle
from tests.support.files import COUNTS, close, reference
from tests.support.strategies import tables

NAMED = ["opt", "walter", "pettigrew", "piecewise_walter", "carter", "fattorini"]
METHODS = [(name, None) for name in NAMED] + [
    (family, 0.3) for family in ("symmetric", "shifted", "piecewise")
]
SIZES = [1, 2, 3, 4, 7, 10, 33, 100, 293, 294, 295, 296, 10**4, 10**9, 10**15, 2**53]
ARMS = [(x, n) for n in SIZES for x in sorted({0, 1, n // 5, n // 2, n - 1, n})]
ignore_negative_c = pytest.mark.filterwarnings("ignore::pyinvprop.EstimateWarning")


def test_reference_estimates():
    for row in reference("estimator"):
        x, n = int(row["x"]), int(row["n"])
        assert ip.shrinkage(x, n) == close(float(row["c"]), 1e-12)
        assert ip.inverse_proportion(x, n) == close(float(row["theta"]), 1e-12)


@ignore_negative_c
def test_reference_optimal_c():
    for row in reference("optimal_c"):
        n, p = int(row["n"]), float(row["p"])
        assert ip.optimal_c(n, p) == close(float(row["theorem4"]), 1e-9)
        assert ip.optimal_c(n, p, exact=True) == close(float(row["exact"]), 1e-9)


def test_reference_effect_sizes():
    for study, row in zip(reference("chu2020"), reference("chu2020_yi_vi"), strict=True):
        effect = ip.log_relative_risk(*(int(study[name]) for name in COUNTS))
        assert effect == close((float(row["yi"]), float(row["vi"])), 1e-12)


@pytest.mark.parametrize(("method", "c"), [*METHODS, ("opt_exact", None), ("mle", None)])
def test_theta(method, c):
    arms = [(x, n) for x, n in ARMS if x or method != "mle"]
    expected = [float(oracle.theta(x, n, method, c)) for x, n in arms]
    assert list(ip.inverse_proportion(*np.array(arms).T, method, c)) == close(expected, 1e-12)


def test_plug_in_c_across_the_end_of_its_table():
    arms = [(x, n) for n in range(1, 330) for x in {*range(0, n, 17), n}]
    expected = [float(oracle.theorem_4(n, oracle.plug_in_p(x, n))) for x, n in arms]
    assert list(ip.shrinkage(*np.array(arms).T)) == close(expected, 1e-13)


@pytest.mark.parametrize("alpha", [0.1, 0.3, 0.5])
def test_fixed_threshold(alpha):
    for x, n in [(0, 1), (2, 2), (0, 10), (4, 10), (50, 50), (0, 400)]:
        expected = oracle.theorem_4(n, oracle.plug_in_p(x, n, alpha))
        assert ip.shrinkage(x, n, alpha) == close(float(expected), 1e-12)


@ignore_negative_c
@pytest.mark.parametrize("n", [1, 2, 3, 10, 1000, 10**6, 10**9, 10**15])
def test_optimal_c(n):
    for p in [1e-9, 3e-8, 1e-5, 0.004, 0.049, 0.051, 0.3, 0.9, 1 - 1e-6, 1 - 1e-12]:
        assert ip.optimal_c(n, p) == close(float(oracle.theorem_4(n, p)), 1e-9)
        assert ip.optimal_c(n, p, exact=True) == close(float(oracle.exact_root(n, p)), 1e-12)


@pytest.mark.parametrize(("method", "c"), [*METHODS, ("cochrane", None)])
@given(table=tables())
def test_two_arm_effects(method, c, table):
    yi, vi = oracle.yi_vi(*table, method, c)
    effect = ip.log_relative_risk(*table, method, c)
    assert ip.relative_risk(*table, method, c) == close(float(oracle.mp.exp(yi)), 1e-12)
    assert effect.vi == close(float(vi), 1e-12)
    # Within 0.1% of RR = 1, yi's error is the rounding of that ratio, which is absolute.
    assert effect.yi == pytest.approx(float(yi), rel=1e-12, abs=1e-15)


@pytest.mark.parametrize(
    "table", [(10**15 - 1, 10**15, 10**15, 10**15), (500_000, 10**6, 500_001, 10**6)]
)
def test_differences_keep_their_digits_when_the_arms_nearly_agree(table):
    theta1, theta2 = oracle.theta(*table[:2]), oracle.theta(*table[2:])
    assert ip.log_relative_risk(*table).yi == close(float(oracle.yi_vi(*table)[0]), 1e-12)
    assert ip.rnt(*table) == close(float(theta2 - theta1), 1e-12)
    assert ip.nnt(*table) == close(float(1 / (1 / theta1 - 1 / theta2)), 1e-12)


@pytest.mark.parametrize("table", [(0, 10, 3, 12), (30, 100, 10, 100), (0, 5, 0, 50), (7, 7, 1, 2)])
def test_rnt_and_nnt(table):
    theta1, theta2 = oracle.theta(*table[:2]), oracle.theta(*table[2:])
    assert ip.rnt(*table) == close(float(theta2 - theta1), 1e-12)
    assert ip.nnt(*table) == close(float(1 / (1 / theta1 - 1 / theta2)), 1e-12)


def test_nnt_is_infinite_for_equal_risks():
    assert ip.nnt(3, 20, 3, 20) == np.inf


def test_all_events_in_both_arms_keep_a_positive_variance():
    assert ip.log_relative_risk(10, 10, 10, 10) == close((0, 0.015151475744710756), 1e-12)
    beside_missing = ip.log_relative_risk(10, 10, 10, 10, "shifted", [np.nan, 1]).vi
    assert list(beside_missing) == close([np.nan, 2 / 11 - 2 / 12], 1e-14)
    assert ip.log_relative_risk(10, 10, 10, 10, "mle") == (0, 0)


def test_the_mle_keeps_its_infinities():
    assert ip.inverse_proportion(0, 5, "mle") == np.inf
    yi, vi = ip.log_relative_risk([0, 1, 0], 5, [1, 0, 0], 5, "mle")
    np.testing.assert_equal(yi, [-np.inf, np.inf, np.nan])
    np.testing.assert_equal(vi, [np.inf] * 3)


def test_cochrane_corrects_the_table_and_piecewise_only_the_arm():
    assert ip.relative_risk(0, 10, 4, 20, "cochrane") == close((0.5 / 11) / (4.5 / 21), 1e-15)
    assert ip.relative_risk(0, 10, 4, 20, "piecewise_walter") == close((0.5 / 11) / (4 / 20), 1e-15)


def test_a_negative_approximation_is_returned_with_a_warning():
    with pytest.warns(ip.EstimateWarning, match="exact=True") as caught:
        assert ip.optimal_c(10, 0.02) == pytest.approx(-3.84, abs=0.005)
    assert caught[0].filename == __file__
    with pytest.warns(ip.EstimateWarning, match="larger alpha"):
        ip.shrinkage(0, 10, alpha=0.02)
