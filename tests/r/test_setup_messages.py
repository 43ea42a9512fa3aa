"""Each fault of the R set-up gives one message, with the command that mends it."""

import os
import subprocess
import sys

import pytest

from pyinvprop.r_bridge import session


def pyinvprop(*arguments, cwd, **environment):
    inherited = {name: value for name, value in os.environ.items() if name != "R_HOME"}
    command = [sys.executable, "-m", "pyinvprop", *arguments]
    return subprocess.run(
        command, cwd=cwd, env=inherited | environment, capture_output=True, text=True
    )


def assert_reported(expected, folder, **environment):
    failed = pyinvprop("escalc", "--example", "chu2020", "-o", "out.rds", cwd=folder, **environment)
    doctor = pyinvprop("doctor", cwd=folder, **environment)
    assert (failed.returncode, doctor.returncode) == (2, 1)
    assert "Traceback" not in failed.stderr
    assert not (folder / "out.rds").exists()
    for part in expected:
        assert part in failed.stderr
        assert part in doctor.stdout


def test_starting_r_leaves_the_library_path_alone():
    code = "from pyinvprop.r_bridge import session; session.rinterface(); import os;"
    code += "os.system('printenv LD_LIBRARY_PATH')"
    printed = subprocess.check_output([sys.executable, "-c", code], text=True)
    assert printed.strip() == os.environ.get("LD_LIBRARY_PATH", "")


def test_no_r(tmp_path):
    assert_reported(["R was not found", "apt-get install r-base-dev"], tmp_path, PATH=str(tmp_path))
    done = pyinvprop(
        "escalc", "--example", "chu2020", "-o", "out.csv", cwd=tmp_path, PATH=str(tmp_path)
    )
    assert done.returncode == 0


def test_no_metafor(tmp_path):
    (tmp_path / "profile.R").write_text(".libPaths(character(), include.site = FALSE)\n")
    profile = str(tmp_path / "profile.R")
    assert_reported(['install.packages("metafor")'], tmp_path, R_PROFILE_USER=profile)


def test_an_rpy2_too_new_for_this_r(tmp_path):
    (tmp_path / "rpy2").mkdir()
    (tmp_path / "rpy2" / "__init__.py").write_text(
        "raise Exception(\"symbol 'R_getVar' not found in library 'libR.so'\")"
    )
    wanted = session.rpy2_requirement(session.r_version())
    expected = [
        "R_getVar",
        "pip uninstall -y rpy2 rpy2-rinterface rpy2-robjects",
        f"--no-cache-dir {wanted}",
    ]
    assert_reported(expected, tmp_path, PYTHONPATH=str(tmp_path))


@pytest.mark.parametrize(
    ("version", "wanted"),
    [((4, 2, 2), "rpy2==3.5.17"), ((4, 4, 3), "rpy2==3.5.17"), ((4, 5, 0), "rpy2")],
)
def test_only_an_old_r_gets_an_old_rpy2(version, wanted):
    assert session.rpy2_requirement(version) == wanted
