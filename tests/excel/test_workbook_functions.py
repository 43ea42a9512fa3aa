"""The workbook's formulas, recalculated by three engines and held to the core."""

import json
import re
import zipfile

import numpy as np
import openpyxl
import pytest

import pyinvprop as ip
from pyinvprop.excel.functions import udf
from pyinvprop.excel.workbook import lambdas, studies_sheet
from pyinvprop.excel.workbook.build import write_workbook
from tests.support.cli import run
from tests.support.excel import DIV0, IronCalc, OpenVBA, column
from tests.support.files import COUNTS, ROOT, close
from tests.support.libreoffice import recalculated

engines = pytest.mark.parametrize("engine", [IronCalc, OpenVBA])
LARGE = (61, 100, 200, 294, 295, 296, 1000, 10**6, 10**9, 10**15)
ARMS = [(x, n) for n in range(1, 61) for x in range(n + 1)]
ARMS += [(x, n) for n in LARGE for x in (0, 1, n // 7, n // 2, n - 1, n)]
# Every arm once on each side, then tables of nothing but events.
TABLES = [(*arm, *ARMS[index * 7 % len(ARMS)]) for index, arm in enumerate(ARMS)]
TABLES += [(n, n, m, m) for n, m in [(1, 1), (2, 9), (10, 10), (400, 3)]]
_EDGE_ARMS = [(x, n) for n in (1, 5, 1000, 10**9) for x in sorted({0, 1, n // 7, n - 1, n})]
EDGES = [(*one, *other) for one in _EDGE_ARMS for other in _EDGE_ARMS]
CELLS = [None, "", "2", " 2 ", "two", "1/2", "5%", "-1", True, -1, 2.5, 11, "=1/0", 0]
BAD_TABLES = [(cell, 10, 3, 12) for cell in CELLS] + [(1, 10, 3, cell) for cell in CELLS[:-3]]
BAD_TABLES += [(99, 10, None, "x"), (0, 0, 1, 5), ("x", None, 1, 5), (1, 1e16, 1, 5)]


def udf_results(xlwings, name, tables, *options):
    columns = (column(cells) for cells in zip(*tables, strict=True))
    return xlwings.udf(
        name, *([[DIV0] if row == ["=1/0"] else row for row in rows] for rows in columns), *options
    )


def rows_for(engine, rows):
    """pyOpenVBA is slow, so it gets the smallest arms, the largest, and a ninth of the rest."""
    return rows if engine is IronCalc else rows[:20] + rows[20:-64:9] + rows[-64:]


def assert_effects(rr, yi, vi, tables=TABLES):
    counts = np.array(tables).T
    effects = ip.log_relative_risk(*counts)
    assert list(rr) == close(list(ip.relative_risk(*counts)), 1e-12)
    assert list(vi) == close(list(effects.vi), 1e-12)
    # LN of a ratio within 0.1% of 1 has an absolute error, not a relative one.
    assert list(yi) == pytest.approx(list(effects.yi), rel=1e-12, abs=1e-15)


@pytest.fixture(scope="module")
def poisoned(workbook, tmp_path_factory):
    """The workbook with a sentinel for every stored result, so that only recalculation can pass."""
    path = tmp_path_factory.mktemp("poisoned") / "poisoned.xlsx"
    with zipfile.ZipFile(workbook) as source, zipfile.ZipFile(path, "w") as target:
        for name in source.namelist():
            target.writestr(
                name, re.sub(rb"</f><v>[^<]*</v>", b"</f><v>-999</v>", source.read(name))
            )
    assert openpyxl.load_workbook(path, data_only=True)["Studies"]["F6"].value == -999
    return path


@engines
@pytest.mark.parametrize(
    ("name", "core"), [("INVPROP_OPT", ip.inverse_proportion), ("INVPROP_C", ip.shrinkage)]
)
def test_one_arm_lambdas_match_the_core(short_workbook, engine, name, core):
    arms = rows_for(engine, ARMS)
    size, columns = len(arms), list(zip(*arms, strict=True))
    got = engine(short_workbook).spill(f"={name}(A1:A{size},B1:B{size})", columns, size)
    assert [value for (value,) in got] == close(list(core(*columns)), 1e-12)


@engines
def test_two_arm_lambdas_match_the_core(short_workbook, engine):
    tables = rows_for(engine, TABLES)
    ranges = ",".join(f"{c}1:{c}{len(tables)}" for c in "ABCD")
    formula = f"=HSTACK(RR_OPT({ranges}),RR_YIVI({ranges}))"
    got = engine(short_workbook).spill(formula, list(zip(*tables, strict=True)), len(tables), 3)
    assert_effects(*zip(*got, strict=True), tables)


@pytest.mark.parametrize(
    ("engine", "name", "options"),
    [
        *((engine, name, ()) for engine in (IronCalc, OpenVBA) for name in ("RR_CI", "INVPROP_CI")),
        *((IronCalc, "RR_CI", (kind, 0.8)) for kind in ("score", " Wald")),
        *((IronCalc, "INVPROP_CI", (kind, 0.8)) for kind in ("score", "agresti_coull", "wald")),
        (OpenVBA, "INVPROP_CI", ("exact", 0.8)),  # IronCalc's BETAINV is coarse
    ],
)
def test_interval_lambdas_match_the_udfs(short_workbook, xlwings, engine, name, options):
    rows = [row for row in (TABLES + EDGES if name == "RR_CI" else ARMS) if max(row) <= 10**9]
    if engine is OpenVBA:
        rows = [row for row in rows[:6] + rows[6::67] if max(row) <= 10**6]
    ranges = [f"{c}1:{c}{len(rows)}" for c in "ABCD"[: len(rows[0])]]
    formula = f"={name}({','.join([*ranges, *map(json.dumps, options)])})"
    got = engine(short_workbook).spill(formula, list(zip(*rows, strict=True)), len(rows), 2)
    expected = udf_results(xlwings, name, rows, *options)
    assert got == [close(row, 1e-9) for row in expected]


@engines
def test_interval_lambdas_refuse_bad_options(short_workbook, engine):
    sheet = engine(short_workbook)
    for options, error in {
        '"exact"': "#VALUE!",
        "Z1": "#N/A",
        '"score",Z1': "#N/A",
        '"score",95': "#NUM!",
        '"score","high"': "#VALUE!",
        '"score",{0.9,0.8}': "#VALUE!",
    }.items():
        assert sheet.spill(f"=RR_CI(1,10,2,10,{options})", [], 1) == [[error]], options


@engines
@pytest.mark.parametrize(("name", "width"), [("RR_OPT", 1), ("RR_YIVI", 2), ("RR_CI", 2)])
def test_lambdas_give_the_udfs_errors(short_workbook, xlwings, engine, name, width):
    size, sheet = len(BAD_TABLES), engine(short_workbook)
    expected = udf_results(xlwings, name, BAD_TABLES)
    ranges = ",".join(f"{c}1:{c}{size}" for c in "ABCD")
    spilled = sheet.spill(f"={name}({ranges})", list(zip(*BAD_TABLES, strict=True)), size, width)
    for row in range(1, size + 1):
        assert spilled[row - 1] == close(expected[row - 1], 1e-12), BAD_TABLES[row - 1]
        sheet.enter(row, 12, f"={name}(A{row},B{row},C{row},D{row})")
        assert [sheet.get(row, 12 + i) for i in range(width)] == spilled[row - 1], BAD_TABLES[
            row - 1
        ]


@engines
@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("=INVPROP_OPT(A1:B2,999)", [[1000, "#N/A"], [500, 250]]),
        ("=INVPROP_OPT(A2,{999,499})", [[500, 250]]),
        ("=INVPROP_OPT(B1,{999;499})", [["#N/A"], ["#N/A"]]),
        ("=INVPROP_OPT(A1:A2,{999,499})", [["#VALUE!"]]),
        ("=INVPROP_OPT(A1:A2,{9;9;9})", [["#VALUE!"]]),
        ("=RR_YIVI(A1:B1,999,0,999)", [[0, "#N/A"], [1.998, "#N/A"]]),
        ("=RR_YIVI(A1:B2,999,0,999)", [["#VALUE!"]]),
    ],
)
def test_lambdas_broadcast_like_the_udfs(short_workbook, engine, formula, expected):
    got = engine(short_workbook).spill(
        formula, [[0, 1], [None, 3]], len(expected), len(expected[0])
    )
    assert got == [close(row, 1e-12) for row in expected]


def test_lambdas_take_the_udfs_arguments_within_excels_limits():
    names = lambdas.defined_names()
    for function in lambdas.FUNCTIONS:
        arguments = "".join(
            f"{'_xlop' if p.optional else '_xlpm'}.{p.name}," for p in udf.parameters(function)
        )
        assert names[function.__name__].startswith(f"=_xlfn.LAMBDA({arguments}")
    for formula in names.values():
        assert len(formula) < 8192
        assert not re.search(r"_xlpm\.([a-z]{1,3}\d+|[rc])\b", formula)  # cells, and reserved names


@engines
def test_the_study_sheet_and_the_self_check_recalculate(poisoned, engine, chu):
    book = engine(poisoned)
    verdict = book.recalculated(
        "Self-check", [f"{c}{r}" for c in "BD" for r in range(6, 43)] + ["D1"]
    )
    assert verdict[-38:] == ["yes"] * 37 + ["PASS"]
    got = book.recalculated("Studies", [f"{c}{row}" for c in "FGH" for row in range(6, 13)])
    counts = [chu[name] for name in COUNTS]
    assert got == close(
        list(np.ravel([ip.relative_risk(*counts), *ip.log_relative_risk(*counts)])), 1e-12
    )


def test_the_self_check_fails_on_a_wrong_formula(tmp_path, monkeypatch):
    monkeypatch.setattr("pyinvprop.excel.workbook.formulas._C_IS_ONE_FROM", 50)
    write_workbook(tmp_path / "wrong.xlsx")
    assert IronCalc(tmp_path / "wrong.xlsx").recalculated("Self-check", ["D1"]) == ["FAIL"]


def test_a_program_without_lambda_does_not_keep_the_stored_pass(workbook, tmp_path):
    (tmp_path / "copy.xlsx").write_bytes(workbook.read_bytes())
    opened = openpyxl.load_workbook(
        recalculated(tmp_path / "copy.xlsx", always=False), data_only=True
    )
    live = opened["Self-check"]["B6"].value == 3  # LibreOffice may gain LAMBDA one day
    assert opened["Self-check"]["D1"].value == ("PASS" if live else "FAIL")


def test_plain_formulas_in_libreoffice(xlwings, tmp_path, monkeypatch):
    tables = TABLES + BAD_TABLES
    monkeypatch.setattr(studies_sheet, "STUDY_ROWS", len(tables))
    write_workbook(tmp_path / "long.xlsx")
    book = openpyxl.load_workbook(
        tmp_path / "long.xlsx"
    )  # saving it again drops every stored result
    del book["Studies"]
    for row, table in enumerate(tables, start=studies_sheet.FIRST_ROW):
        for index, cell in enumerate(table, start=2):
            book["Plain formulas"].cell(row, index).value = cell
    book.save(tmp_path / "filled.xlsx")
    sheet = openpyxl.load_workbook(recalculated(tmp_path / "filled.xlsx"), data_only=True)[
        "Plain formulas"
    ]
    got = list(
        sheet.iter_rows(min_row=studies_sheet.FIRST_ROW, min_col=6, max_col=8, values_only=True)
    )
    assert_effects(*zip(*got[: len(TABLES)], strict=True))
    expected = udf_results(xlwings, "RR_OPT", BAD_TABLES)
    for table, (rr, _, _), (from_udf,) in zip(
        BAD_TABLES, got[len(TABLES) :], expected, strict=True
    ):
        if not any(cell is True for cell in table):  # to LibreOffice, TRUE is the number 1
            assert rr == close(from_udf, 1e-12), table


def test_the_committed_workbook_is_current(workbook):
    """If this fails, run `make generated`."""

    def contents(path):
        book, stored = (openpyxl.load_workbook(path, data_only=only) for only in (False, True))
        yield from ((name, item.value) for name, item in sorted(book.defined_names.items()))
        for sheet in book:
            yield sheet.title, *(str(rule.sqref) for rule in sheet.data_validations.dataValidation)
            yield tuple(dimension.width for dimension in sheet.column_dimensions.values())
            for cell in (cell for row in sheet for cell in row):
                entered, result = (
                    getattr(cell.value, "text", cell.value),
                    stored[sheet.title][cell.coordinate].value,
                )
                yield entered, result, cell.number_format, str(cell.fill.fgColor.rgb)

    for committed, built in zip(
        contents(ROOT / "excel" / "pyinvprop.xlsx"), contents(workbook), strict=True
    ):
        assert committed == built or list(committed) == close(list(built), 1e-14)


def test_it_has_no_macros_validates_input_and_can_be_read_back(workbook, chu):
    assert not [name for name in zipfile.ZipFile(workbook).namelist() if "vba" in name.lower()]
    assert len(openpyxl.load_workbook(workbook)["Studies"].data_validations.dataValidation) == 4
    back = ip.read_studies(workbook, sheet="Studies")
    assert back.iloc[:, :5].equals(chu)
    assert list(back["RR"]) == close(list(ip.relative_risk(*(chu[name] for name in COUNTS))), 1e-15)


def test_a_workbook_that_may_hold_data_is_not_replaced(tmp_path):
    (tmp_path / "mine.xlsx").write_text("my studies")
    assert "--force" in run("excel", "workbook", "-o", tmp_path / "mine.xlsx", status=2).stderr
    assert (tmp_path / "mine.xlsx").read_text() == "my studies"
