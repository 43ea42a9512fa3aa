import openpyxl
import pandas as pd
import pytest

import pyinvprop as ip
from pyinvprop.io.write import replacing
from pyinvprop.output.canvas import rendered
from tests.support.cli import run
from tests.support.files import COUNTS, INPUTS, close
from tests.support.libreoffice import recalculated

pytestmark = pytest.mark.filterwarnings("ignore::pyinvprop.EstimateWarning")

AWKWARD = (INPUTS / "edge_labels.csv").read_text() + (
    "+A1,1,9,1,9\n@SUM(1),1,8,1,9\n-2+3,1,7,1,9\n\"two\nlines\",1,6,1,9\n''=x,1,5,1,9\n"
    "Müller 田中,,30,2,28\nhttp://example.org,1,4,1,9\nNothing known,NA,NA,NA,NA\n"
)


@pytest.fixture
def awkward(tmp_path):
    (tmp_path / "in.csv").write_text(AWKWARD, encoding="utf-8")
    return tmp_path / "in.csv"


@pytest.mark.parametrize("command", ["escalc", "meta"])
@pytest.mark.parametrize("extension", ["csv", "xlsx"])
@pytest.mark.parametrize("source", [None, "revman5.csv", "revman_web.csv", "total_row.csv"])
def test_what_we_write_we_read_back(command, extension, source, awkward, tmp_path):
    source, output = INPUTS / source if source else awkward, tmp_path / f"out.{extension}"
    run(command, source, "-o", output)
    expected, back = ip.escalc(ip.read_studies(source)), ip.read_studies(output)
    pd.testing.assert_frame_equal(back[["study", *COUNTS]], expected[["study", *COUNTS]])
    assert back.columns[: expected.shape[1]].tolist() == expected.columns.tolist()
    # A workbook holds 16 significant digits.
    assert list(back["vi"]) == close(list(expected["vi"]), 1e-15 if extension == "xlsx" else 0)


@pytest.mark.parametrize("extension", ["csv", "xlsx"])
def test_labels_stay_text_in_a_spreadsheet(extension, awkward, tmp_path):
    run("escalc", awkward, "-o", tmp_path / f"out.{extension}")
    opened = openpyxl.load_workbook(recalculated(tmp_path / f"out.{extension}")).worksheets[0]
    assert {cell.data_type for cell in opened["A"]} == {"s"}
    assert opened["A4"].value.lstrip("'") == "=1+1"
    assert opened["F2"].data_type == "n"


def test_the_workbook_holds_studies_result_and_warning(tmp_path):
    run(
        "meta",
        "--example",
        "chu2020",
        "--method",
        "opt",
        "--model",
        "dl",
        "--sensitivity",
        "-o",
        tmp_path / "r.xlsx",
    )
    book = openpyxl.load_workbook(tmp_path / "r.xlsx")
    assert book.sheetnames == ["Studies", "Pooled result", "Sensitivity", "Notices", "Forest plot"]
    assert dict(book["Pooled result"].values)["Pooled RR"] == close(0.2505245837, 1e-9)
    assert book.active.title == "Notices"
    assert "is then biased" in book.active["B2"].value


def test_the_workbook_holds_the_forest_plot_as_it_was_asked_for(tmp_path):
    shown = [
        "--arms",
        "Far",
        "Near",
        "--title",
        "Distance",
        "--xlim",
        0.1,
        9,
        "--favours",
        "a",
        "b",
    ]
    run("meta", "--example", "chu2020", "--model", "mh", *shown, "-o", tmp_path / "r.xlsx")
    (picture,) = openpyxl.load_workbook(tmp_path / "r.xlsx")["Forest plot"]._images
    figure = ip.meta_analysis(ip.load_example("chu2020"), model="mh").forest(
        arms=("Far", "Near"), title="Distance", xlim=(0.1, 9), favours=("a", "b")
    )
    assert picture._data() == rendered(figure, "png", 200)


def test_too_many_studies_for_a_plot_still_get_their_workbook(tmp_path):
    table = pd.DataFrame({"ai": range(100, 601), "n1i": 900, "ci": 300, "n2i": 900})
    ip.meta_analysis(table, model="mh", check=False).save(tmp_path / "r.xlsx")
    book = openpyxl.load_workbook(tmp_path / "r.xlsx")
    assert "Forest plot" not in book
    assert "no forest plot" in list(book["Notices"].values)[-1][1]


def test_the_csv_ends_in_the_pooled_result_and_its_warning(tmp_path):
    run(
        "meta", "--example", "chu2020", "--method", "opt", "--model", "dl", "-o", tmp_path / "r.csv"
    )
    last = pd.read_csv(tmp_path / "r.csv").iloc[-1]
    assert last["rr"] == close(0.2505245837, 1e-9)
    assert last[["ai", "yi", "vi"]].isna().all()
    assert "is then biased" in last["warnings"]


@pytest.mark.parametrize("command", ["escalc", "meta"])
@pytest.mark.parametrize("alias", ["same", "symlink_to", "hardlink_to"])
def test_the_input_is_never_overwritten(command, alias, awkward, tmp_path):
    output = awkward
    if alias != "same":
        output = tmp_path / "other.csv"
        getattr(output, alias)(awkward)
    assert "is the input file" in run(command, awkward, "-o", output, status=2).stderr
    assert awkward.read_text(encoding="utf-8") == AWKWARD


def test_a_failed_write_leaves_the_old_file_and_no_other(tmp_path):
    target = tmp_path / "out.csv"
    target.write_text("old")

    def write_half():
        with replacing(target) as scratch:
            scratch.write_text("half")
            raise OSError(28, "No space left on device")

    with pytest.raises(ip.InputError, match=r"out.csv: No space left"):
        write_half()
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("out.csv", "old")]
