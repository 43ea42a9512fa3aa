"""The workbook's functions, recalculated by two engines and held to the core."""

import json
import re

import numpy as np
import pytest

import pyinvprop as ip
from pyinvprop.excel import udf
from pyinvprop.excel.workbook import lambdas
from pyinvprop.excel.workbook.build import write_workbook
from tests.support.excel import DIV0, IronCalc, OpenVBA, column
from tests.support.files import close

engines = pytest.mark.parametrize("engine", [IronCalc, OpenVBA])
LARGE = (61, 100, 200, 294, 295, 296, 1000, 10**6, 10**9, 10**15)
ARMS = [(x, n) for n in range(1, 61) for x in range(n + 1)]
ARMS += [(x, n) for n in LARGE for x in (0, 1, n // 7, n // 2, n - 1, n)]
# Every arm once on each side, then tables of nothing but events.
TABLES = [(*arm, *ARMS[index * 7 % len(ARMS)]) for index, arm in enumerate(ARMS)]
TABLES += [(n, n, m, m) for n, m in [(1, 1), (2, 9), (10, 10), (400, 3)]]
_EDGE_ARMS = [(x, n) for n in (1, 5, 1000, 10**9) for x in sorted({0, 1, n // 7, n - 1, n})]
EDGES = [(*one, *other) for one in _EDGE_ARMS for other in _EDGE_ARMS]
CELLS = [None, "", "2", " 2\xa0", "two", "1/2", "5%", "-1", True, -1, 2.5, 11, "=1/0", 0]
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


def test_lambdas_ignore_rounding_error(short_workbook):
    (shown,) = IronCalc(short_workbook).spill("=INVPROP_OPT(0.07*100,0.29*100)", [], 1)
    assert shown == [close(ip.inverse_proportion(7, 29), 1e-12)]


def test_the_self_check_passes(workbook):
    book = IronCalc(workbook)
    assert book.recalculated("Self-check", [f"D{row}" for row in range(6, 43)]) == ["yes"] * 37
    assert book.recalculated("Self-check", ["D1"]) == ["PASS"]


def test_the_self_check_fails_on_a_wrong_formula(tmp_path, monkeypatch):
    monkeypatch.setattr("pyinvprop.excel.workbook.formulas._C_IS_ONE_FROM", 50)
    monkeypatch.setattr("pyinvprop.excel.workbook.workings.STUDY_ROWS", 7)
    write_workbook(tmp_path / "wrong.xlsx")
    assert IronCalc(tmp_path / "wrong.xlsx").recalculated("Self-check", ["D1"]) == ["FAIL"]
