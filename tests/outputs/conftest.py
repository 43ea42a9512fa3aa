"""The fixture `trials`, pooled under options that all change its figures."""

from functools import cache, partial

import pytest

from tests.support import expected, grid_oracle
from tests.support.files import COUNTS

CASES = [
    {"method": "opt"},
    {"model": "dl", "method": "cochrane", "level": 0.8, "drop_double_zero": True},
    {"model": "pm", "method": "symmetric", "c": 0.3, "level": 0.9, "knapp_hartung": True},
    {"model": "common", "method": "carter", "level": 0.99},
    {"model": "mh", "method": "opt", "level": 0.9},
    {"measure": "OR", "method": "cochrane", "level": 0.9},
    {"measure": "OR", "model": "mh", "method": "walter"},
    {"measure": "OR", "model": "peto", "method": "cochrane", "level": 0.8},
    {"measure": "RD", "model": "dl", "method": "cochrane", "level": 0.8},
    {"measure": "RD", "model": "mh", "method": "carter"},
]


@pytest.fixture(scope="session")
def right_results(trials):
    return expected.pooled(trials, CASES)


@pytest.fixture(params=CASES, ids=lambda case: "-".join(map(str, case.values())))
def options(request):
    return request.param


@pytest.fixture
def flags(options):
    pairs = ((f"--{name.replace('_', '-')}", value) for name, value in options.items())
    return [part for pair in pairs for part in pair if part is not True]


@pytest.fixture
def right(options, right_results):
    return right_results[CASES.index(options)]


@pytest.fixture(scope="session")
def right_bayes(trials):
    """The oracle's Bayesian figures for a measure, a level and any priors."""
    return cache(partial(grid_oracle.bayes, trials[COUNTS].to_numpy().tolist(), reach=12))
