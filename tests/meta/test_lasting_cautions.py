"""A caution is there for as long as it is true, whatever is done with the table."""

import io
import pickle

import pandas as pd
import polars as pl
import pytest

import pyinvprop as ip
from tests.support.cli import run, run_json
from tests.support.files import COUNTS

pytestmark = pytest.mark.filterwarnings("ignore::pyinvprop.EstimateWarning")

HAZARDS = "study,HR,lower,upper\nAhn,0.7,0.5,0.98\nBerg,0.9,0.6,1.35\nDiaz,0.75,0.62,1.91\n"
# A file and its options, and words of the caution that its last row alone calls for.
ABOUT_A_ROW = {
    "typo": (HAZARDS, {}, "equally distant"),
    "empty arm": ("study,xi,ni\nAhn,3,40\nBerg,5,85\nDiaz,0,0\n", {}, "0 patients"),
    "label": ("study,ai,n1i,ci,n2i\nAhn,3,40,5,41\nBerg,9,85,7,80\nAhn,2,19,6,22\n", {}, "repeat"),
    "effect": (
        "study,ai,n1i,ci,n2i,yi,sei\nAhn,13,40,17,41,,\nBerg,19,85,22,80,,\nDiaz,,,,,-0.4,0.3\n",
        {"measure": "RR"},
        "Took the published",
    ),
    "measure": (
        "study,yi,vi,measure\nAhn,-0.3,0.1,RR\nBerg,-0.1,0.2,RR\nDiaz,-0.5,0.1,OR\n",
        {"measure": "RR"},
        "calls its published effects OR",
    ),
}
# The same, for what only the file shows.
ABOUT_THE_FILE = {
    "arms": (
        "study,events2,total2,events1,total1\nAhn,16,40,9,38\nBerg,19,77,12,81\n",
        {},
        "may be the other way round",
    ),
    "rows": (
        "study,ai,n1i,ci,n2i,set\nAhn,9,38,16,40,a\nBerg,12,81,19,77,a\nCruz,4,30,8,31,\n",
        {"where": {"set": "a"}},
        "with no value of 'set': row 4 (Cruz)",
    ),
    "measure": (HAZARDS.replace("1.91", "0.91"), {"measure": "RR"}, "published effects HR"),
}
YEARS = pd.DataFrame({"study": ["Ahn", "Berg", "Diaz"], "year": [2001, 2002, 2003]})
HABITS = {
    "as it is": lambda table: table,
    "merge": lambda table: table.merge(YEARS, on="study"),
    "concat": lambda table: pd.concat([table[:1], pd.DataFrame(table[1:].to_dict("list"))]),
    "query": lambda table: table.query("study != 'Berg'"),
    "some columns": lambda table: table[[name for name in table if "warning" not in name]],
    "csv": lambda table: pd.read_csv(io.StringIO(table.to_csv(index=False))),
    "polars": lambda table: pl.DataFrame(table.to_dict("list")),
    "pickle": lambda table: pickle.loads(pickle.dumps(table)),
    "escalc, then merge": lambda table: ip.escalc(table).merge(YEARS, on="study"),
}


def told(result):
    return " ".join([*result.warnings, *result.notices])


@pytest.mark.parametrize(("text", "options", "words"), ABOUT_A_ROW.values(), ids=ABOUT_A_ROW)
def test_a_caution_about_a_row_leaves_with_it(text, options, words):
    table = ip.read_studies(io.StringIO(text), **options)
    result = ip.meta_analysis(table, **options)
    assert told(result).count(words) == 1
    assert words in told(result.refit([True, False, True]))
    assert words not in told(result.refit([True, True, False]))
    for derived in (table, result.data, ip.escalc(table, **options)):
        assert words not in told(ip.meta_analysis(derived[:2], **options))
    assert words in told(ip.meta_analysis(table.merge(YEARS, on="study"), **options))


def test_each_part_has_the_warnings_of_its_own_rows():
    table = ip.read_studies(io.StringIO(HAZARDS)).assign(age=["young", "young", "old"])
    result = ip.meta_analysis(table, subgroup="age")
    assert ["Diaz" in text for text in result.leave_one_out()["warnings"]] == [True, True, False]
    assert ["Diaz" in text for text in result.subgroups["warnings"]] == [False, True]
    assert told(result).count("equally distant") == 1
    assert "hazard ratio of 2 studies" in told(result.refit([True, True, False]))


@pytest.mark.parametrize("habit", HABITS)
@pytest.mark.parametrize(("text", "options", "words"), ABOUT_THE_FILE.values(), ids=ABOUT_THE_FILE)
def test_a_warning_about_the_file_outlasts_pandas(text, options, words, habit):
    with pytest.warns(ip.EstimateWarning) as caught:
        table = ip.read_studies(io.StringIO(text), **options)
    (warning,) = (str(each.message) for each in caught)
    assert words in warning
    result = ip.meta_analysis(HABITS[habit](table), model="common")
    assert [text for text in result.warnings if words in text] == [warning]


@pytest.mark.parametrize("name", ["out.csv", "out.xlsx"])
@pytest.mark.parametrize("command", ["escalc", "meta"])
def test_it_outlasts_a_saved_file(command, name, tmp_path):
    text, _, words = ABOUT_THE_FILE["arms"]
    run(command, "-", "-o", tmp_path / name, input=text)
    result = run_json("meta", tmp_path / name, "--model", "mh")
    assert [words in warning for warning in result["warnings"]] == [True]
    assert [[study[n] for n in COUNTS] for study in result["studies"]] == [
        [9, 38, 16, 40],
        [12, 81, 19, 77],
    ]


@pytest.mark.parametrize("habit", ["as it is", "merge"])
def test_naming_the_arms_ends_the_warning_about_them(habit):
    table = HABITS[habit](ip.read_studies(io.StringIO(ABOUT_THE_FILE["arms"][0])))
    result = ip.meta_analysis(table, model="mh", ai="ci", n1i="n2i", ci="ai", n2i="n1i")
    assert (result.warnings, result.estimate > 1) == ([], True)
    assert not [name for name in result.data if "warning" in name]
