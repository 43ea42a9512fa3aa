"""One module and one registry entry put a new model in every front."""

import json
import shutil
import subprocess
import sys

from tests.support.files import INPUTS, ROOT, close
from tests.support.r import rscript

MODULE = """
import numpy as np
from pyinvprop.intervals import Interval
from pyinvprop.meta.fit import Fit, Model

def fit(studies, options):
    ratio = studies["ai"].sum() / studies["ci"].sum()
    return Fit(np.log(ratio), Interval(np.log(0.25), np.log(4)))

MODEL = Model("events alone", fit, ("RR",), reads_counts=True, random_effect=False)
"""
SCRIPT = """
import json, sys
import pyinvprop as ip
from pyinvprop import excel
from pyinvprop.excel.vba import workbook_module
from pyinvprop.cli import main

result = ip.meta_analysis(ip.read_studies(sys.argv[1]), model="toy")
cells = excel.RR_META([[1], [12]], 50, [[9], [20]], 50, "opt", "toy")
print(json.dumps([result.rr, cells[0][1], ", toy" in workbook_module()]))
main(["meta", sys.argv[1], "--model", "toy", "--forest", "plot.svg", "-o", "out.xlsx"])
"""


def test_every_front_offers_a_new_model(tmp_path, r_library):
    shutil.copytree(ROOT / "pyinvprop", tmp_path / "pyinvprop")
    models = tmp_path / "pyinvprop" / "meta" / "models"
    (models / "toy.py").write_text(MODULE)
    with (models / "__init__.py").open("a") as registry:
        registry.write("from . import toy\nMODELS['toy'] = toy.MODEL\n")

    command = [sys.executable, "-c", SCRIPT, INPUTS / "clean.csv"]
    numbers, _, summary = subprocess.check_output(command, cwd=tmp_path, text=True).partition("\n")
    assert json.loads(numbers) == [close(13 / 29, 1e-14), close(13 / 29, 1e-14), True]
    assert "Model:               events alone" in summary
    assert "Pooled:              RR 0.4483 (95% CI 0.2500 to 4.0000)\n" in summary
    assert "0.45 (0.25 to 4.00)" in (tmp_path / "plot.svg").read_text(encoding="utf-8")
    code = "cat(pyinvprop::meta_opt(ai = 1, n1i = 9, ci = 2, n2i = 9, model = 'toy')$estimate)"
    assert rscript(code, cwd=tmp_path, **r_library).stdout == "0.5"
