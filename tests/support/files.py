"""Where the tests' data lives, and how numbers are compared with it."""

import csv
import itertools
from pathlib import Path

import pytest

from pyinvprop.io.reading_options import COLUMN_ARGUMENTS

ROOT = Path(__file__).parents[2]
INPUTS = ROOT / "tests" / "data" / "inputs"
REFERENCE = ROOT / "tests" / "data" / "reference"
COUNTS = ["ai", "n1i", "ci", "n2i"]


def reference(name):
    with (REFERENCE / f"{name}.csv").open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def close(expected, rel, abs=0):
    """`pytest.approx` with no hidden absolute tolerance. Text has to match exactly."""
    if expected is None or isinstance(expected, str | bool):
        return expected
    if isinstance(expected, list):
        return [close(item, rel, abs) for item in expected]
    if isinstance(expected, dict):
        return {key: close(item, rel, abs) for key, item in expected.items()}
    return pytest.approx(expected, rel=rel, abs=abs, nan_ok=True)


def figures(table):
    """Return the numbers that follow a table's labels, whatever its kind of data."""
    names = itertools.takewhile(COLUMN_ARGUMENTS.__contains__, table.columns[1:])
    return table[list(names)].astype(float).to_numpy().tolist()
