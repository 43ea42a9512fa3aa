"""A study's treated arms are added together against its one control."""

import pandas as pd
import pytest

import pyinvprop as ip
from tests.io.test_questions import sample
from tests.io.test_reading_layouts import counts, notices
from tests.io.test_reading_text import read
from tests.support.cli import run_json
from tests.support.files import COUNTS, close

pytestmark = pytest.mark.filterwarnings("ignore::pyinvprop.EstimateWarning")

DOSES = pd.DataFrame(
    [
        *(["Arden", x, n, 4, 101, dose] for x, n, dose in ((1, 100, 5), (0, 102, 10), (2, 98, 20))),
        *(["Birch", x, n, 3, 152, dose] for x, n, dose in ((1, 150, 5), (0, 149, 10))),
        *(["Corwin", x, n, 2, 119, dose] for x, n, dose in ((2, 120, 5), (1, 121, 10))),
    ],
    columns=["study", *COUNTS, "dose"],
)
ADDED = [[3, 300, 4, 101], [1, 299, 3, 152], [3, 241, 2, 119]]


def test_the_advice_on_dose_arms_is_to_add_them_and_gives_the_right_result(tmp_path):
    (warning,) = ip.meta_analysis(DOSES, model="mh").warnings
    assert ("add_arms=True or --add-arms" in warning, "one row" in warning) == (True, False)
    DOSES.to_csv(tmp_path / "doses.csv", index=False)
    printed = run_json("meta", tmp_path / "doses.csv", "--model", "mh", "--add-arms")
    result = ip.meta_analysis(DOSES, model="mh", add_arms=True)
    for figures in ([result.rr, *result.ci], [printed["rr"], *printed["ci"]]):
        assert figures == close([0.3298, 0.1243, 0.8751], 0, 5e-5)
    assert result.warnings == printed["warnings"] == []


@pytest.mark.parametrize("label", ["{study}", "{study} {dose} mg", "{study} 2011 ({dose})"])
def test_rows_are_added_in_any_order_and_say_what_they_were(label):
    table = DOSES.assign(study=[label.format(**row) for row in DOSES.to_dict("records")])
    frame = read(table.sort_values("dose").to_csv(index=False), add_arms=True)
    assert counts(frame) == ADDED
    assert frame["dose"].tolist() == ["5 + 10 + 20", "5 + 10", "5 + 10"]
    assert "Added together the treated arms of: Arden" in notices(frame)


@pytest.mark.parametrize(
    ("content", "options", "table"),
    [
        ("s,t1,r1,n1,t2,r2,n2,t3,r3,n3\nA,low,1,10,placebo,4,40,high,2,20", {}, [[3, 30, 4, 40]]),
        ("study,arm,r,n\nA,X,1,10\nA,sham,4,40\nA,Y,2,20\nA,sham,4,40", {}, [[3, 30, 4, 40]]),
        ("study,arm,r,n\nA,X,1,10\nA,sham,1,20\nA,Y,2,20\nA,sham,3,20", {}, [[3, 30, 4, 40]]),
        (
            "study,arm,r,n\nA,X,1,10\nA,Y,2,20\nA,Z,3,30\nA,sham,4,40",
            {"treated": ["X", "Z"]},
            [[4, 40, 4, 40]],
        ),
        ("study,arm,r,n\nA,X,1,10\nA,Y,2,20\nA,sham,4,40", {"control": "Y"}, [[1, 10, 2, 20]]),
        ("study,ai,n1i,ci,n2i\nA,1,10,2,20\nA,1,10,3,30", {}, [[1, 10, 5, 50]]),
    ],
)
def test_each_layout(content, options, table):
    assert counts(read(content, add_arms=True, **options)) == table


def test_a_missing_count_makes_the_sum_missing():
    frame = read("study,arm,r,n\nA,X,,10\nA,Y,2,20\nA,sham,4,40", add_arms=True)
    assert frame[COUNTS].fillna(-1).to_numpy().tolist() == [[-1, 30, 4, 40]]


def test_chance_matches_and_other_outcomes_are_not_added():
    (warning,) = ip.meta_analysis(sample("19"), model="mh").warnings
    assert "may be chance" in warning
    outcomes = "study,ai,n1i,ci,n2i\nA,1,70,0,72\nA,3,70,0,72\nA,9,70,5,72"
    for content, size in ((sample("19").read_text(), 4), (outcomes, 3)):
        frame = read(content, add_arms=True)
        assert (len(frame), "No treated arms were added" in notices(frame)) == (size, True)
