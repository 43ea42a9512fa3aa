import io
import os
import subprocess

import openpyxl
import pandas as pd
import pytest
from hypothesis import settings

import pyinvprop as ip
from tests.support.cli import run
from tests.support.excel import Worker
from tests.support.files import ROOT

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, max_examples=150
)
settings.load_profile("seeded")

# A lopsided table, in which no two figures are alike.
TRIALS = """study,ai,n1i,ci,n2i
Ahn,0,24,5,36
Berg,12,140,39,118
Cruz,31,410,24,302
Diaz,0,50,0,88
Eze,3,61,14,47
"""


@pytest.fixture(scope="session")
def trials():
    return pd.read_csv(io.StringIO(TRIALS))


@pytest.fixture(scope="session")
def trials_file(tmp_path_factory):
    path = tmp_path_factory.mktemp("trials") / "trials.csv"
    path.write_text(TRIALS)
    return path


@pytest.fixture
def chu():
    return ip.load_example("chu2020")


@pytest.fixture(scope="session")
def xlwings():
    with Worker() as worker:
        yield worker


@pytest.fixture(scope="session")
def workbook(tmp_path_factory):
    path = tmp_path_factory.mktemp("excel") / "pyinvprop.xlsx"
    run("excel", "workbook", "-o", path)
    return path


@pytest.fixture(scope="session")
def short_workbook(workbook):
    """Its functions alone, because one engine scans every formula at each entry."""
    book = openpyxl.Workbook()
    for name, item in openpyxl.load_workbook(workbook, read_only=True).defined_names.items():
        book.defined_names[name] = item
    book.save(workbook.with_name("short.xlsx"))
    return workbook.with_name("short.xlsx")


@pytest.fixture(scope="session")
def r_library(tmp_path_factory):
    """The environment in which R finds the package, installed from this checkout."""
    folder = tmp_path_factory.mktemp("r-library")
    subprocess.run(
        ["R", "CMD", "INSTALL", "-l", folder, ROOT / "r_bridge"], check=True, capture_output=True
    )
    return {"R_LIBS": os.pathsep.join([str(folder), os.environ.get("R_LIBS", "")])}


@pytest.fixture(scope="session")
def addin(tmp_path_factory):
    path = tmp_path_factory.mktemp("addin") / "pyinvprop.xlam"
    run("excel", "addin", "-o", path)
    return path
