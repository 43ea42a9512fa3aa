"""One lopsided table, in which no two figures are alike, pooled under options that all matter."""

import io
from functools import cache, partial

import pandas as pd
import pytest

from tests.support import expected, grid_oracle
from tests.support.files import COUNTS

TRIALS = """study,ai,n1i,ci,n2i
Ahn,0,24,5,36
Berg,12,140,39,118
Cruz,31,410,24,302
Diaz,0,50,0,88
Eze,3,61,14,47
"""
CASES = [
    {},
    {"model": "dl", "method": "cochrane", "level": 0.8, "drop_double_zero": True},
    {"model": "pm", "method": "symmetric", "c": 0.3, "level": 0.9, "knapp_hartung": True},
    {"model": "common", "method": "carter", "level": 0.99},
    {"model": "mh", "level": 0.9},
    {"measure": "OR", "level": 0.9},
    {"measure": "OR", "model": "mh", "method": "walter"},
    {"measure": "OR", "model": "peto", "level": 0.8},
    {"measure": "RD", "model": "dl", "level": 0.8},
    {"measure": "RD", "model": "mh", "method": "carter"},
]


@pytest.fixture(scope="session")
def trials():
    return pd.read_csv(io.StringIO(TRIALS))


@pytest.fixture(scope="session")
def trials_file(tmp_path_factory):
    path = tmp_path_factory.mktemp("trials") / "trials.csv"
    path.write_text(TRIALS)
    return path


@pytest.fixture(scope="session")
def right_results(trials):
    return expected.pooled(trials, CASES)


@pytest.fixture(params=CASES, ids=lambda case: "-".join(map(str, case.values())) or "default")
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
