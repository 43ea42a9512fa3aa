import numpy as np
import pytest
from scipy import stats

import pyinvprop as ip
from pyinvprop.core.binomial import log_pmf
from pyinvprop.core.estimators import NAMED_METHODS
from tests.support import oracle
from tests.support.files import close

FINITE = [method for method in NAMED_METHODS if method != "mle"]


def test_the_figures_in_the_paper_and_the_docs():
    assert f"{ip.performance(10, 50, 'fattorini').relative_bias:.2%}" == "-80.07%"
    assert f"{ip.performance(10, 50).relative_bias:.2%}" == "-76.44%"
    assert round(ip.performance(10, 10, "carter").stein_loss, 3) == 0.148
    assert round(ip.performance(10, 10).stein_loss, 3) == 0.167


@pytest.mark.parametrize("method", FINITE)
@pytest.mark.parametrize(("n", "theta"), [(1, 2), (10, 1.02), (10, 50), (40, 7)])
def test_against_60_digit_sums(method, n, theta):
    ratios = [oracle.theta(x, n, method) / theta for x in range(n + 1)]
    p = 1 / oracle.mpf(theta)
    bias = oracle.expectation(lambda x: ratios[x] - 1, n, p)
    loss = oracle.expectation(lambda x: ratios[x] - oracle.log(ratios[x]) - 1, n, p)
    expected = pytest.approx((float(bias), float(loss)), rel=1e-11, abs=1e-15)
    assert ip.performance(n, theta, method) == expected


@pytest.mark.parametrize("n", [200, 10**6, 10**12])
def test_fattorini_matches_equation_14_at_any_size(n):
    theta = np.array([1.5, 50, n / 3, n, 20.0 * n])
    expected = -np.exp((n + 1) * np.log1p(-1 / theta))
    assert ip.performance(n, theta, "fattorini").relative_bias == pytest.approx(expected, abs=1e-13)


@pytest.mark.parametrize("method", ["opt", "walter", "piecewise_walter"])
@pytest.mark.parametrize("n", [10**6, 10**9])
def test_theorem_1_the_loss_approaches_half_the_asymptotic_variance(method, n):
    assert ip.performance(n, 5, method).stein_loss == close((5 - 1) / (2 * n), 1e-4)


def test_the_mle_has_infinite_risk_unless_events_are_certain():
    assert ip.performance(10**6, 2, "mle") == (np.inf, np.inf)
    assert ip.performance(10, 1, "mle") == (0, 0)


def test_a_threshold_of_one_half_is_a_fixed_c():
    fixed = ip.performance(10, 9, "shifted", float(oracle.theorem_4(10, 0.5)))
    assert ip.performance(10, 9, alpha=0.5) == close(fixed, 1e-13)


@pytest.mark.parametrize("method", FINITE)
@pytest.mark.parametrize(("n", "theta"), [(10, 50), (50, 10), (200, 1.02)])
def test_the_simulation_agrees_within_monte_carlo_error(method, n, theta):
    x = np.arange(n + 1)
    ratio, chance = ip.inverse_proportion(x, n, method) / theta, stats.binom.pmf(x, n, 1 / theta)
    exact, simulated = ip.performance(n, theta, method), ip.simulate_performance(n, theta, method)
    for summand, mean, seen in zip(
        [ratio - 1, ratio - np.log(ratio) - 1], exact, simulated, strict=True
    ):
        assert 0 < abs(seen - mean) < 4 * np.sqrt(chance @ (summand - mean) ** 2 / 1e6)


def test_the_seed_decides_the_simulation():
    first, again, other = (ip.simulate_performance(10, 5, replicates=99, seed=s) for s in (1, 1, 2))
    assert first == again != other


@pytest.mark.parametrize(
    ("n", "p"), [(1, 0.3), (31, 0.5), (33, 0.01), (10**6, 0.2), (10**15, 2e-15)]
)
def test_log_pmf(n, p):
    x = np.unique(np.clip(np.round(n * p) + np.arange(-3, 30), 0, n))
    q = 1 - oracle.mpf(p)
    expected = [
        oracle.log(oracle.binomial(n, k) * oracle.mpf(p) ** k * q ** (n - k)) for k in map(int, x)
    ]
    assert log_pmf(x, n, p) == pytest.approx(np.array(expected, float), abs=1e-12)
