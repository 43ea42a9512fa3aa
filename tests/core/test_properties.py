import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import pyinvprop as ip
from pyinvprop.core.blockwise import BLOCK_SIZE
from pyinvprop.core.estimators import ESTIMATORS, NAMED_METHODS, Method
from tests.support import oracle
from tests.support.files import close
from tests.support.strategies import arms, tables

methods = st.sampled_from([*NAMED_METHODS, "cochrane"])
proportions = st.floats(1e-6, 0.999)


def test_the_registry_and_its_type_list_the_same_methods():
    assert tuple(ESTIMATORS) == Method.__args__


@pytest.mark.parametrize("method", NAMED_METHODS)
def test_theta_is_at_least_1_and_falls_as_events_grow(method):
    for n in range(1, 320):
        theta = ip.inverse_proportion(np.arange(n + 1), n, method)
        assert theta.min() >= 1
        assert (np.diff(theta) < 0).all()


@given(arms())
def test_theta_is_finite_and_at_least_1_at_any_size(arm):
    assert 1 <= ip.inverse_proportion(*arm) < np.inf


@given(tables(), methods.filter(lambda method: method != "mle"))
def test_swapping_arms_inverts_rr_and_keeps_vi(table, method):
    swapped = (*table[2:], *table[:2])
    assert ip.relative_risk(*table, method) == close(1 / ip.relative_risk(*swapped, method), 1e-14)
    yi, vi = ip.log_relative_risk(*table, method)
    back = ip.log_relative_risk(*swapped, method)
    assert back.yi == pytest.approx(-yi, rel=1e-15, abs=1e-15)
    assert back.vi == vi
    assert vi > 0


@given(st.integers(1, 60), st.floats(0.01, 0.9))
def test_theorem_3_g_is_decreasing_and_convex(n, p):
    x = np.arange(n + 1)
    c = np.linspace(0.05, 3, 25)[:, None]
    g = ip.inverse_proportion(x, n, "shifted", c) @ stats.binom.pmf(x, n, p)
    assert (np.diff(g) < 0).all()
    assert (np.diff(g, 2) > 0).all()


@given(st.integers(1, 120), proportions)
def test_g_at_the_exact_root_is_1_over_p(n, p):
    assert float(oracle.g(ip.optimal_c(n, p, exact=True), n, p)) == close(1 / p, 1e-13)


def test_theorem_2_no_symmetric_estimator_is_unbiased_at_one_half():
    c = np.geomspace(0.01, 100, 30)
    for n in (1, 2, 9, 40):
        assert (ip.performance(n, 2, "symmetric", c).relative_bias > 0).all()


def test_theorem_5_c_tends_to_1():
    assert ip.shrinkage(0, np.arange(50, 2000)).min() > 0.999
    assert (ip.shrinkage(0, np.arange(295, 2000)) == 1).all()


@given(st.lists(tables(), min_size=1, max_size=8), methods)
def test_scalars_and_arrays_agree(studies, method):
    for dtype in (np.int64, np.float64):
        columns = np.array(studies, dtype=dtype).T
        for function in (ip.relative_risk, ip.log_relative_risk, ip.rnt, ip.nnt):
            one_by_one = [function(*study, method) for study in studies]
            np.testing.assert_allclose(np.transpose(function(*columns, method)), one_by_one, 1e-15)


def test_blocks_join_up_whatever_the_memory_layout():
    rng = np.random.default_rng(0)
    n = rng.integers(1, 400, (3, BLOCK_SIZE + 7))
    x = np.asfortranarray(rng.integers(0, n + 1), dtype=float)
    x[2, -1] = np.nan
    np.testing.assert_allclose(
        ip.inverse_proportion(x[:, ::-1], n[:, ::-1], "fattorini"),
        ((n + 1) / (x + 1))[:, ::-1],
        1e-15,
    )
