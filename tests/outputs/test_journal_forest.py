"""What a journal asks of a forest plot: names, an order, further columns and the risk of bias."""

import pytest

import pyinvprop as ip
from tests.support import expected
from tests.support.drawing import all_text, drawn_rows

pytestmark = pytest.mark.filterwarnings("ignore::pyinvprop.EstimateWarning")


@pytest.fixture(scope="module")
def described(trials):
    judged = ["high risk", "Low", None, "Some_concerns", "U"]
    return trials.assign(year=[2011, 1999, None, 2020, 1999], **{"Risk of bias": judged})


def studies_in(figure):
    return [row.texts for row in drawn_rows(figure)[1:6]]


def test_the_order_moves_each_row_whole(described):
    result = ip.meta_analysis(described, model="mh")
    (right,) = expected.pooled(described, [{"model": "mh"}])
    by_weight = right.studies.sort_values("weight", ascending=False)["study"].str[0]
    usual = {row[0][0]: row for row in studies_in(result.forest(columns="year"))}
    assert usual["A"][1:5] == ["2011", "High", "0/24", "5/36"]
    assert [row[2] for row in usual.values()] == ["High", "Low", "-", "Some concerns", "Unclear"]
    for order, letters in {"year": "BEADC", "-year": "DABEC", "weight": by_weight}.items():
        assert studies_in(result.forest(order=order, columns="year")) == [usual[x] for x in letters]
    squares = [row.square for row in drawn_rows(result.forest(order="estimate"))[1:5]]
    assert squares == sorted(squares)


def test_a_risk_of_bias_that_cannot_be_read_is_refused_only_if_it_was_named(described):
    result = ip.meta_analysis(described.assign(**{"Risk of bias": "hihg"}), model="mh")
    assert "Risk of" not in all_text(result.forest())
    with pytest.raises(ip.InputError, match="study 'Ahn' has 'hihg'"):
        result.forest(risk_of_bias="Risk of bias")
    assert "Risk of" not in all_text(ip.meta_analysis(described).forest(risk_of_bias="none"))


def test_each_subgroup_has_its_own_heterogeneity(trials):
    data = trials.assign(dose=list("abbbb"))
    (right,) = expected.pooled(data[1:], [{"model": "dl"}])
    figure = ip.meta_analysis(data, "opt", "dl", subgroup="dose").forest()
    assert f"Subtotal τ² = {right.tau2:.2f}, I² = {right.i2:.0f}%" in all_text(figure)


@pytest.mark.parametrize(
    ("content", "names"),
    [
        (
            "Trial,PCI deaths,PCI total,Usual care deaths,Usual care total\nA,1,9,2,9",
            "PCI|Usual care",
        ),
        ("Trial,placebo,aspirin\nA,2/9,1/9", "Aspirin|Placebo"),
        ("study,arm,r,n\nA,sham,2,9\nA,tDCS,1,9", "tDCS|Sham"),
        ("study,arm,r,n\nA,sham,2,9\nA,Alpha,1,9\nB,sham,2,9\nB,Beta,1,9", "Treated|Sham"),
        ("study,treat.ev,treat.n,cont.ev,cont.n\nA,1,9,2,9", "Treated|Control"),
        ("study,r1,n1,r2,n2\nA,1,9,2,9", "Treated|Control"),
    ],
)
def test_the_arms_have_their_names_from_the_file(content, names, tmp_path):
    (tmp_path / "in.csv").write_text(content)
    header, first, *_ = drawn_rows(ip.meta_analysis(tmp_path / "in.csv").forest())
    assert [text.partition("\n")[0] for text in header.texts[1:3]] == names.split("|")
    assert first.texts[1:3] == ["1/9", "2/9"]


def test_those_names_never_end_up_on_the_wrong_counts(tmp_path):
    (tmp_path / "in.csv").write_text("Trial,Placebo,Aspirin\nA,2/9,1/9")
    table = ip.read_studies(tmp_path / "in.csv")
    swapped = table.rename(columns={"ai": "ci", "ci": "ai"})
    for result in (ip.meta_analysis(swapped), ip.meta_analysis(table, ai="ci", ci="ai")):
        assert "Aspirin" not in all_text(result.forest())
    with pytest.warns(ip.EstimateWarning, match="the file has those names the other way round"):
        ip.meta_analysis(table).forest(arms=("placebo", "aspirin"))
