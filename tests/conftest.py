import os
import subprocess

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
def r_library(tmp_path_factory):
    """The environment in which R finds the package, installed from this checkout."""
    folder = tmp_path_factory.mktemp("r-library")
    subprocess.run(
        ["R", "CMD", "INSTALL", "-l", folder, ROOT / "r_bridge"], check=True, capture_output=True
    )
    return {"R_LIBS": os.pathsep.join([str(folder), os.environ.get("R_LIBS", "")])}
