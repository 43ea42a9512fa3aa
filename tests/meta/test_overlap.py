"""Patients who are counted twice get a warning, and chance matches do not."""

import numpy as np
import pandas as pd
import pytest

import pyinvprop as ip
from pyinvprop import excel
from tests.support.excel import column
from tests.support.files import COUNTS

pytestmark = pytest.mark.filterwarnings("ignore::pyinvprop.EstimateWarning")

OTHER = ["Tarn 2018", 4, 66, 9, 70]
SHARED = [["Low", 13, 121, 19, 118], ["High", 8, 119, 19, 118], ["Mid", 9, 122, 19, 118]]


def doubts(rows):
    table = pd.DataFrame([OTHER, *rows], columns=["study", *COUNTS])
    return [text for text in ip.meta_analysis(table, model="mh").warnings if " rows" in text]


@pytest.mark.parametrize(
    ("rows", "said"),
    [
        (SHARED, "share a control arm: Low, High, Mid. The one of 19/118 is counted 3 times"),
        (
            [["Ahn 2015 (10 mg)", 1, 21, 0, 20], ["Ahn 2015 (200 mg)", 3, 19, 0, 20]],
            "The one of 0/20 is counted 2 times",
        ),
        (
            [["Ahn-a", 2, 20, 5, 25], ["Ahn-b", 2, 20, 1, 40]],
            "same treated counts, which may be chance",
        ),
        ([["Ahn", 2, 20, 5, 25], ["Ahn", 2, 20, 1, 40]], "add the study's control arms together"),
        ([["Nook", 4, 70, 9, 70], ["nook ", 15, 68, 22, 70]], "several rows, with the same arm"),
        ([["A", 19, 339, 11, 378], ["B", 36, 339, 25, 378]], "the same arm sizes: A, B."),
        (
            [["Nook", 4, 70, 8, 70]] * 2,
            "the same people again, as for another outcome, keep one row",
        ),
    ],
)
def test_one_warning_names_the_rows(rows, said):
    (warning,) = doubts(rows)
    assert said in warning


@pytest.mark.parametrize(
    "rows",
    [
        [["Ahn 2001", 1, 21, 0, 20], ["Berg 2005", 3, 19, 0, 20]],
        [["Ahn 2001", 1, 21, 0, 20], ["Ahn 2005", 3, 19, 0, 20]],
        [["Study 1", 1, 50, 2, 50], ["Study 2", 3, 50, 2, 50]],
        [["Aspen", 3, 21, 5, 19], ["Aspen", 9, 80, 12, 75]],
        [[name, 50, 500, events, 500] for name, events in (("A", 60), ("B", 61))],
    ],
)
def test_what_chance_or_strata_explain_gets_none(rows):
    assert doubts(rows) == []


def test_independent_trials_are_seldom_doubted():
    rng, doubted = np.random.default_rng(1), 0
    for _ in range(200):
        n1 = rng.integers(10, 200, 12)
        n2 = n1 + rng.integers(-2, 3, 12)
        counts = zip(rng.binomial(n1, 0.03), n1, rng.binomial(n2, 0.05), n2, strict=True)
        doubted += bool(doubts([["", *row] for row in counts]))
    assert doubted <= 4


def test_the_warning_reaches_fronts_without_labels():
    counts = np.array([OTHER, *SHARED], object)[:, 1:].T.tolist()
    assert "share a control arm" in str(excel.RR_META(*map(column, counts)))
    with pytest.warns(ip.EstimateWarning) as caught:
        ip.escalc(dict(zip(COUNTS, counts, strict=True)))
    assert any("share a control arm" in str(warning.message) for warning in caught)
