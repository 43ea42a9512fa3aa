"""The same counts, through every front, give the same numbers."""

import io

import numpy as np
import pandas as pd
import pytest

import pyinvprop as ip
from pyinvprop import r_bridge
from pyinvprop.api.choices import models_of_counts
from tests.support import oracle
from tests.support.cli import run, run_json
from tests.support.excel import IronCalc, OpenVBA, column
from tests.support.files import COUNTS, close
from tests.support.r import r_table

TABLES = [
    (0, 76, 12, 42),
    (0, 13, 2, 2),
    (0, 50, 0, 76),
    (10, 10, 10, 10),
    (1, 1, 0, 3),
    (11, 1250, 19, 2**33),
]


@pytest.mark.filterwarnings("ignore::pyinvprop.EstimateWarning")
def test_all_fronts_agree(xlwings, short_workbook, r_library, tmp_path):
    data = pd.DataFrame([*TABLES, (None, 30, 2, 28)], columns=COUNTS, dtype="Int64")
    data.to_csv(tmp_path / "in.csv", index=False)
    columns = [[None if pd.isna(cell) else cell for cell in data[name].tolist()] for name in COUNTS]
    formula = "=RR_YIVI(A1:A7,B1:B7,C1:C7,D1:D7)"
    in_r = (
        "out <- pyinvprop::escalc_opt(ai=ai, n1i=n1i, ci=ci, n2i=n2i, data=read.csv(arguments[1]))"
    )
    tables = {
        "Python": ip.escalc(data),
        "CLI": pd.read_csv(io.StringIO(run("escalc", tmp_path / "in.csv").stdout)),
        "rpy2": r_bridge.to_pandas(r_bridge.to_escalc(data)),
        "R package": r_table(in_r, tmp_path / "in.csv", **r_library),
    }
    fronts = {name: table[["yi", "vi"]].to_numpy().tolist() for name, table in tables.items()}
    fronts["UDFs"] = xlwings.udf("RR_YIVI", *map(column, columns))
    fronts |= {
        engine.__name__: engine(short_workbook).spill(formula, columns, 7, 2)
        for engine in (IronCalc, OpenVBA)
    }

    expected = np.array([oracle.yi_vi(*table) for table in TABLES], dtype=float)
    for name, (*results, missing) in fronts.items():
        np.testing.assert_allclose(results, expected, rtol=1e-12, err_msg=name)
        assert all(cell == "#N/A" or np.isnan(cell) for cell in missing), name


@pytest.mark.filterwarnings("ignore::pyinvprop.EstimateWarning")
def test_all_fronts_pool_alike_by_every_model(xlwings, r_library, trials, trials_file):
    """tests/meta holds Python's numbers to metafor and to the oracles."""
    asked = [
        (model, measure) for measure in ("RR", "OR", "RD") for model in models_of_counts(measure)
    ]
    assert {("bayes", "OR"), ("glmm", "RR"), ("peto", "OR"), ("mh", "RD")} <= set(asked)
    in_r = r_table(
        """library(pyinvprop); d <- read_studies(arguments[1])
        out <- do.call(rbind, lapply(strsplit(arguments[-1], " "), function(asked) {
          fit <- meta_opt(d, ai = ai, n1i = n1i, ci = ci, n2i = n2i, model = asked[1],
            measure = asked[2])
          with(fit, data.frame(estimate, ci.lb, ci.ub, doubts = length(warnings)))
        }))""",
        trials_file,
        *map(" ".join, asked),
        **r_library,
    )
    ranges = [column(trials[name].tolist()) for name in COUNTS]
    for (model, measure), from_r in zip(asked, in_r.to_numpy().tolist(), strict=True):
        result = ip.meta_analysis(trials, model=model, measure=measure)
        shown = run_json("meta", trials_file, "--model", model, "--measure", measure)
        cells = [row[1] for row in xlwings.udf(f"{measure}_META", *ranges, result.method, model)]
        wanted = close([result.estimate, *result.ci, len(result.warnings)], 1e-12)
        assert [shown["estimate"], *shown["ci"], len(shown["warnings"])] == wanted
        assert [*cells[:3], cells[4]] == wanted
        assert from_r == wanted
