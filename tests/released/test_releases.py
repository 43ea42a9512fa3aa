"""What was written against a release, or stored by one, still works. `record.py` adds a release."""

import json
import subprocess

import openpyxl
import pandas as pd
import pytest

import pyinvprop as ip
from pyinvprop import r_bridge
from pyinvprop.r_bridge import session
from tests.released import program
from tests.support.files import COUNTS, ROOT, close
from tests.support.libreoffice import recalculated
from tests.support.r import rscript

pytestmark = [
    pytest.mark.filterwarnings("ignore::pyinvprop.EstimateWarning"),
    pytest.mark.parametrize(
        "release", sorted((ROOT / "tests/data/released").iterdir()), ids=lambda path: path.name
    ),
]

# Wrong results, which a later release corrected. This one could contradict the intervals beside it.
CORRECTED = {"integrals/glmm RR/subgroup_test"} | {
    f"integrals/glmm RR/{place}" for place in ("tidy/subgroup_q", "tidy/subgroup_p_value")
}
# bayes and glmm left these blank, and R said so. A figure in place of a blank breaks no program.
WEIGHTS = ("weights", "weight_percent")
LIFTED_REFUSAL = 'expect_error(weights(fits[[7]]), "gives the studies no weights")'


@pytest.fixture(scope="module")
def today(tmp_path_factory):
    return program.observe(tmp_path_factory.mktemp("program"))


def observed(release):
    return json.loads((release / "observed.json").read_text(encoding="utf-8"))


def is_table(value):
    return all(isinstance(item, list) and isinstance(item[0], str) for item in value)


def assert_kept(old, new, place, rel=1e-9, abs=1e-12, is_weight=False):
    """A mapping may gain keys, and a table may gain columns at its end. Nothing else may change."""
    if place in CORRECTED or (old is None and new is not None and is_weight):
        return
    if place in ("integrals", "integrals of other kinds"):
        rel, abs = 0.003, 1e-5  # numerical, and promised to 0.003 on the log scale
    elif "/bayes" in place.lower():
        rel = max(rel, 5e-5)  # a comparison beside another result, which is numerical too
    if isinstance(old, dict):
        assert old.keys() <= new.keys(), place
        for key in old:
            assert_kept(old[key], new[key], f"{place}/{key}", rel, abs, key in WEIGHTS)
    elif isinstance(old, list):
        may_grow = is_table(old) and place.endswith(("/tidy", "/meta.csv"))
        assert len(new) >= len(old) if may_grow else len(new) == len(old), place
        is_weight |= bool(old) and old[0] in WEIGHTS
        for index, pair in enumerate(zip(old, new, strict=False)):
            assert_kept(*pair, f"{place}/{index}", rel, abs, is_weight)
    elif isinstance(old, float):
        assert new == pytest.approx(old, rel=rel, abs=abs), place
    else:
        assert (new, type(new)) == (old, type(old)), place


def test_a_users_program_sees_the_same(release, today):
    for part, seen in observed(release).items():
        if part != "signatures":
            assert_kept(seen, today[part], part)


def test_every_call_that_was_valid_still_is(release, today):
    for name, old in observed(release)["signatures"].items():
        new = today["signatures"][name]
        by_position = [argument for argument, kind, _ in old if kind == "POSITIONAL_OR_KEYWORD"]
        assert [a for a, kind, _ in new if kind == "POSITIONAL_OR_KEYWORD"][
            : len(by_position)
        ] == by_position, name
        # No call can spell the name of `**options`, so only its presence counts.
        before, now = ({k if "VAR" in k else a for a, k, _ in side} for side in (old, new))
        assert before <= now, name
        required, was_required = ({a for a, _, needed in side if needed} for side in (new, old))
        assert required <= was_required, name


def test_its_files_open_whole(release):
    written = [*release.glob("*.csv"), *release.glob("*.xlsx")]
    assert len(written) >= 6
    for path in written:
        if path.stem not in ("trials", "workbook"):
            assert_whole(ip.read_studies(path), release)


def assert_whole(table, release):
    assert table["study"].tolist() == ["Müller 2011", "=1+1", "NA", "Okafor 2018", "Rossi 2019"]
    source = pd.read_csv(release / "trials.csv", dtype={"ai": "Int64"})
    for column in (*COUNTS, "year"):
        assert table[column].tolist() == source[column].tolist()
    released = observed(release)["python"]
    assert table["yi"][:4].tolist() == close(dict(released["escalc"])["yi"][:4], 1e-14)
    assert ip.meta_analysis(table).rr == close(released["results"]["default"]["rr"], 1e-9)


def test_its_files_of_other_kinds_open_whole(release):
    released = observed(release).get("other kinds", {})
    written = sorted(release.glob("kinds/*-*"))
    assert len(written) == 4 * len(released)
    for path in written:
        seen = released[path.stem.partition("-")[0]]
        result = ip.meta_analysis(path, model=dict(seen["tidy"])["model"][0])
        assert (result.measure, result.estimate) == (seen["measure"], close(seen["estimate"], 1e-9))
        assert result.studies["study"].tolist() == dict(seen["studies"])["study"]


def test_its_rds_file_opens(release):
    stored = session.rinterface().baseenv["readRDS"](str(release / "escalc.rds"))
    expected = observed(release)["python"]["results"]["default"]["rr"]
    assert ip.meta_analysis(r_bridge.to_pandas(stored)).rr == close(expected, 1e-9)
    with pytest.warns(r_bridge.RWarning, match="NAs omitted"):
        assert r_bridge.rma(stored, control={"threshold": 1e-12}).rr == close(expected, 1e-7)


def test_a_saved_copy_of_its_workbook_opens(release, chu, tmp_path):
    book = openpyxl.load_workbook(release / "workbook.xlsx")
    sheets = ["Studies", *["Plain formulas"] * ("Plain formulas" in book)]
    for sheet in sheets:
        for cell, value in zip(book[sheet][13], (f"My {sheet}", 3, 30, 8, 31), strict=False):
            cell.value = value
    book.save(tmp_path / "mine.xlsx")
    saved = recalculated(tmp_path / "mine.xlsx")
    for sheet in sheets:
        table = ip.read_studies(saved, sheet=sheet)
        expected = [*chu.to_numpy().tolist(), [f"My {sheet}", 3, 30, 8, 31]]
        assert table[["study", *COUNTS]].to_numpy().tolist() == expected


def test_the_cells_of_its_workbook_keep_their_meaning(release, workbook):
    """Other workbooks and scripts find a figure by its address."""
    old, new = (
        openpyxl.load_workbook(path, data_only=True, read_only=True)
        for path in (release / "workbook.xlsx", workbook)
    )
    places = {"Studies": ["A5:E12"]}
    if "Result" in old:
        places = {"Studies": ["A5:M12"], "Result": ["A4:B4", "A8:C17", "A21:A21"]}
    for sheet, blocks in places.items():
        for block in blocks:
            was, now = ([c.value for row in b[sheet][block] for c in row] for b in (old, new))
            assert now == close(was, 1e-11), block


def test_its_add_in_works_with_this_package(release, xlwings):
    statements = """
        Range("A1") = 2: Range("A2") = 5: Range("B1") = 40: Range("B2") = 47
        Range("D1").Value = RR_OPT(0, 76, 12, 42)
        Range("E1:F4").Value = RR_META(Range("A1:A2"), Range("B1:B2"), 7, 41, , "mh", , 0.9)
        Range("G1:I3").Value = RR_SENSITIVITY(Range("A1:A2"), Range("B1:B2"), 7, 41)
        Range("K1").Value = INVPROP(0, 10, "carter")
    """
    cells = ["D1", "F1", "E2", "F4", "G2", "K1"]
    mantel_haenszel = (2 * 41 / 81 + 5 * 41 / 88) / (7 * 40 / 81 + 7 * 47 / 88)
    strict = release.name != "87d095c"  # whose launcher overflows; `doctor` has it replaced
    assert xlwings.run("vba_host", "run", release, statements, cells, None, None, strict) == close(
        [0.04295605324855838, mantel_haenszel, "Lower 90% limit", 2, "opt", 12], 1e-13
    )


def test_its_r_package_passes_its_own_tests_with_this_package(release, tmp_path):
    (package,) = release.glob("pyinvprop_*.tar.gz")
    install = ["R", "CMD", "INSTALL", "--install-tests", "-l", tmp_path, package]
    subprocess.run(install, check=True, capture_output=True)
    for test in tmp_path.glob("pyinvprop/tests/testthat/*.R"):
        test.write_text(test.read_text("utf-8").replace(LIFTED_REFUSAL, ""), "utf-8")
    code = """
        .libPaths(c(arguments[1], .libPaths())); library(pyinvprop)
        cat(sum(as.data.frame(testthat::test_package("pyinvprop", reporter = "silent"))$passed))
    """
    assert int(rscript(code, tmp_path, cwd=tmp_path).stdout) > 20
