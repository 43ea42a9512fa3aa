"""What the functions accept, and what their errors say."""

import pickle
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pyinvprop as ip
from pyinvprop.core import counts
from tests.support.files import close

THETA_0_10, THETA_2_10 = 13.132922242585574, 3.832656816109979  # reference/estimator.csv


@pytest.mark.parametrize(
    ("x", "n", "message"),
    [
        (2.6, 10, "x must be a whole number; got 2.6"),
        (-1, 10, "x must be at least 0; got -1"),
        (11, 10, "x must not exceed n; got 11"),
        (0, 0, "n must be at least 1; got 0"),
        (True, 10, "x must be a number; got True"),
        ([1, True], 10, r"x\[1\] must be a number; got True"),
        (np.array([False]), 10, r"x\[0\] must be a number; got False"),
        (pd.Series([True], dtype="boolean"), 10, "must be a number"),
        ("3", 10, "x must be a number; got '3'"),
        (1, np.inf, "n must be a whole number; got inf"),
        (1j, 10, "x must be a number"),
        (np.timedelta64(3, "D"), 10, "x must be a number"),
        (pd.Series(pd.to_datetime(["2020-02-03"])), 10, "must be a number"),
        (1, 2**53 + 1, r"n must be .*2\*\*53.*; got 9007199254740993"),
        (1, np.array([2**53 + 1]), r"n\[0\] must be at most 2\*\*53"),
        (np.array([2**53 + 1]), 2.0**53, r"x\[0\] must be at most 2\*\*53"),
        (1, pd.Series([None, 2**53 + 1], dtype="Int64"), r"n\[1\] must be .*2\*\*53"),
        (1, np.array([2**63], dtype=np.uint64), r"at most 2\*\*53"),
        (1, 10**400, "n must be a finite number"),
        ([[1, 2], [3, 40]], 10, r"x\[1, 1\] must not exceed n; got 40"),
        ([None, -1], None, r"x\[1\] must be at least 0"),
        ([1, 2], [5, 6, 7], r"x has shape \(2,\), n has shape \(3,\)"),
        ([[1], [1, 2]], 10, "x.* must be a number"),
    ],
)
def test_bad_counts_name_argument_position_rule_and_value(x, n, message):
    with pytest.raises(ip.InputError, match=message) as caught:
        ip.inverse_proportion(x, n)
    assert isinstance(caught.value, ValueError)
    assert str(pickle.loads(pickle.dumps(caught.value))) == str(caught.value)


def test_the_position_counts_from_the_start_of_a_long_array():
    x2 = np.zeros(100_000)
    x2[[5, 77_777]] = np.nan, 0.5
    with pytest.raises(ip.InputError, match=r"x2\[77777\] must be a whole number"):
        ip.relative_risk(1, 10, x2, 10)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: ip.inverse_proportion(1, 5, "best"), "method must be one of opt, .*got 'best'"),
        (lambda: ip.inverse_proportion(1, 5, "cochrane"), "method must be one of"),
        (lambda: ip.inverse_proportion(1, 5, "shifted"), "needs a value of c"),
        (lambda: ip.inverse_proportion(1, 5, c=0.5), "sets its own c"),
        (lambda: ip.inverse_proportion(1, 5, "shifted", 0), "c must be positive"),
        (lambda: ip.shrinkage(1, 5, 0.6), "alpha must be above 0 and at most 0.5"),
        (lambda: ip.optimal_c(5, 0), "p must be between 0 and 1"),
        (lambda: ip.optimal_c(2.5, 0.1), "n must be a whole number"),
        (lambda: ip.performance(5, 0.5), "theta must be finite and at least 1"),
        (lambda: ip.performance(5, 2, "walter", alpha=0.2), "threshold of method 'opt'"),
        (lambda: ip.performance(10, 2, alpha=0.01), "too small"),
        (lambda: ip.simulate_performance(5, 2, replicates=0), "replicates must be at least 1"),
        (lambda: ip.relative_risk_ci(1, 5, 1, 5, level=95), "such as 0.95; got 95"),
        (lambda: ip.relative_risk_ci(1, 5, 1, 5, "exact"), "kind must be one of score, wald"),
        (lambda: ip.nnt_ci(1, 5, 1, 5), "cannot tell a benefit from a harm"),
        (lambda: ip.nnt_ci(1, 5, 1, 5, event="cure"), "event must be one of good, bad"),
    ],
)
def test_bad_options(call, message):
    with pytest.raises(ip.InputError, match=message):
        call()


@pytest.mark.parametrize(
    "two", [2, 2.0, np.int8(2), np.float32(2), np.array(2), Decimal(2), Fraction(2)], ids=repr
)
def test_any_scalar_gives_a_float(two):
    theta = ip.inverse_proportion(two, 10)
    assert type(theta) is float
    assert theta == close(THETA_2_10, 1e-14)


@pytest.mark.parametrize("dtype", ["i1", "u1", "i2", ">i4", "u8", "f2", "f4"])
def test_narrow_types_do_not_overflow(dtype):
    x, n = np.array([126], dtype), np.array([127], dtype)
    assert list(ip.relative_risk(x, n, n - x, n, "carter")) == close([127 / 2], 1e-15)


SIGNALLING_NAN = np.array([0x7FF00000000007A2], dtype=np.uint64).view(float)[0]  # R's NA


@pytest.mark.parametrize(
    "x",
    [
        [0, None],
        (0, pd.NA),
        np.array([0, np.nan]),
        np.array([0, SIGNALLING_NAN]),
        [0.0, float(SIGNALLING_NAN)],
        np.ma.array([0, 5], mask=[False, True]),
        *(
            pd.Series([0, None], dtype=kind)
            for kind in ("Int8", "UInt64", "Float32", "category", "O")
        ),
    ],
    ids=repr,
)
def test_missing_gives_missing_without_warnings(x):
    assert list(ip.inverse_proportion(x, 10)) == close([THETA_0_10, np.nan], 1e-14)
    two_arm = [ip.log_relative_risk, ip.relative_risk_ci, ip.rnt_ci]
    for pair in [ip.inverse_proportion_ci(x, 10), *(f(x, 10, 3, 10) for f in two_arm)]:
        assert np.isnan(pair).tolist() == [[False, True]] * 2


def test_missing_parameters_give_missing():
    results = [
        ip.optimal_c(None, 0.5),
        ip.optimal_c(5, np.nan, exact=True),
        ip.inverse_proportion(1, 5, "piecewise", np.nan),
        ip.shrinkage(1, 500, np.nan),
        *ip.performance(10, None),
    ]
    assert np.isnan(results).all()


def test_empty_input_gives_empty_output():
    assert ip.log_relative_risk([], [], [], []).yi.shape == (0,)


def test_a_series_keeps_its_index():
    x = pd.Series([0, 2], index=["b", "a"])
    theta = ip.inverse_proportion(x=x, n=[10, 10])
    assert theta.to_dict() == close({"b": THETA_0_10, "a": THETA_2_10}, 1e-14)
    assert ip.log_relative_risk(1, 10, x, 10).vi.index.tolist() == ["b", "a"]
    assert ip.inverse_proportion(x.to_frame("x"), 10).loc["a", "x"] == theta["a"]


@pytest.mark.parametrize("index", [["a", "b"], ["b", "c"]])
def test_series_with_different_indexes_are_not_paired(index):
    x, n = pd.Series([0, 2], index=["b", "a"]), pd.Series([10, 20], index=index)
    for call in (lambda: ip.inverse_proportion(x, n), lambda: ip.horvitz_thompson(x, n, 50)):
        with pytest.raises(ip.InputError, match="different indexes"):
            call()


def test_a_series_is_not_stretched():
    with pytest.raises(ip.InputError, match="shape"):
        ip.inverse_proportion(pd.Series([1]), [5, 6])


edges = st.sampled_from([-1.0, 0.0, 0.5, 1.0, 2.0, 2.0**53, 2.0**53 + 2, 2.0**63, np.inf, np.nan])


@given(st.tuples(edges, edges, edges, edges))
def test_the_fast_checks_pass_exactly_what_the_rules_pass(table):
    arrays = [np.array([value]) for value in table]
    valid = (
        not any(counts.faults(dict(zip("abcd", arrays, strict=True)))) and not np.isnan(table).any()
    )
    with np.errstate(invalid="ignore"):
        assert (counts.plain_block(arrays) is not None) == valid
    assert (counts.plain_scalars(table) is not None) == valid
