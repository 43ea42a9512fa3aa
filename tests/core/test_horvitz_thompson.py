import time
import tracemalloc

import numpy as np
import pytest

import pyinvprop as ip
from tests.support import oracle
from tests.support.files import close

INCLUSION = np.array([0.05, 0.1, 0.3, 0.5, 0.8, 0.2])


def poisson_design(rng):
    return np.flatnonzero(rng.random(INCLUSION.size) < INCLUSION)


def test_the_total_is_the_weighted_sum():
    expected = 2.5 * oracle.theta(0, 20) - 4 * oracle.theta(7, 20)
    assert ip.horvitz_thompson([2.5, -4], [0, 7], 20) == close(float(expected), 1e-13)


@pytest.mark.parametrize("draws", [500, 5_000, 100_000])
def test_the_total_converges_to_the_one_with_known_probabilities(draws):
    units, values = [4, 0, 2], np.array([10.0, 3.0, 7.0])
    p = INCLUSION[units]
    hits = ip.inclusion_hits(poisson_design, units, draws, seed=draws)
    standard_error = np.sqrt(np.sum(values**2 * (1 - p) / p**3) / draws)  # Theorem 1
    assert abs(ip.horvitz_thompson(values, hits, draws) - np.sum(values / p)) < 4 * standard_error


def test_a_missing_value_is_not_dropped():
    assert np.isnan(ip.horvitz_thompson([1, None], [3, 3], 10))


def test_hits_count_samples_and_follow_the_seed():
    assert ip.inclusion_hits(lambda rng: ["b", "b", "a"], "ab", 7, seed=0).tolist() == [7, 7]
    first, again, other = (
        ip.inclusion_hits(poisson_design, [2, 3], 999, seed=s) for s in (1, 1, 2)
    )
    assert first.tolist() == again.tolist() != other.tolist()


def test_memory_does_not_grow_with_draws():
    peaks = []
    for draws in (1_000, 1_000, 30_000):
        tracemalloc.start()
        ip.inclusion_hits(poisson_design, [3], draws, seed=0, progress=False)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < peaks[1] + 20_000


def test_only_a_long_run_shows_progress(capsys):
    ip.inclusion_hits(lambda rng: [1], [1], 3, seed=0)
    assert capsys.readouterr().err == ""
    ip.inclusion_hits(lambda rng: time.sleep(0.8) or [1], [1], 3, seed=0)
    assert "3/3" in capsys.readouterr().err


def test_a_unit_that_is_never_drawn_is_named():
    with pytest.warns(ip.EstimateWarning, match="never drawn.*: 9"):
        ip.inclusion_hits(poisson_design, [3, 9], 50, seed=0)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: ip.horvitz_thompson([1, 2], [11, 1], 10), r"hits\[0\] must not exceed draws"),
        (lambda: ip.horvitz_thompson([1, 2], [1], 10), "one number for each sampled unit"),
        (lambda: ip.horvitz_thompson([np.inf], [1], 10), "must be finite"),
        (lambda: ip.inclusion_hits(lambda r: r.random(5) < 0.5, [1], 5, seed=0), "booleans"),
        (lambda: ip.inclusion_hits(lambda r: None, [1], 5, seed=0), "draw 1 gave None"),
        (lambda: ip.inclusion_hits(poisson_design, [1, 1], 5, seed=0), "repeated"),
        (lambda: ip.inclusion_hits(poisson_design, [1], None, seed=0), "single whole number"),
    ],
)
def test_errors(call, message):
    with pytest.raises(ip.InputError, match=message):
        call()
