"""What the bridge needs, and the command that mends each lack."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

from pyinvprop.facade.diagnosis import python_command

# Newer rpy2 calls R_getVar, which R has had since 4.5. It installs on an older R, then dies.
_FIRST_R_FOR_NEW_RPY2 = (4, 5)
_RPY2_FOR_OLDER_R = "rpy2==3.5.17"
_WITHOUT_R = "Without R, `pyinvprop escalc FILE -o out.csv` writes yi and vi at full precision."


def r_version() -> tuple[int, ...] | None:
    """Return the version of the R that rpy2 would use, or None if there is none to be found."""
    home = os.environ.get("R_HOME")
    program = shutil.which("R", path=str(Path(home) / "bin") if home else None)
    if program is None:
        return None
    banner = subprocess.run([program, "--version"], capture_output=True, text=True, check=False)
    match = re.search(r"(\d+)\.(\d+)\.(\d+)", banner.stdout + banner.stderr)
    return tuple(map(int, match.groups())) if match else None


def rpy2_requirement(version: tuple[int, ...] | None) -> str:
    """Return the rpy2 that works with a version of R, as pip spells it."""
    return _RPY2_FOR_OLDER_R if version and version < _FIRST_R_FOR_NEW_RPY2 else "rpy2"


def missing_r() -> str:
    """Say how to get R."""
    commands = {
        "darwin": "brew install r",
        "win32": "winget install RProject.R",
        "linux": "sudo apt-get install r-base-dev r-cran-metafor libtirpc-dev",
    }
    command = commands.get(sys.platform, commands["linux"])
    return f"R was not found. Set R_HOME if it is installed, or run: {command}\n{_WITHOUT_R}"


def missing_rpy2(version: tuple[int, ...] | None) -> str:
    """Say how to get the `r` extra."""
    command = python_command("pip", "install", rpy2_requirement(version))
    return f"The R bridge needs rpy2 (the extra 'r'). Run: {command}\n{_WITHOUT_R}"


def broken_rpy2(version: tuple[int, ...] | None, cause: object) -> str:
    """Say how to replace an rpy2 that cannot start this R."""
    # The three share one folder, so the old one cannot be installed over the new.
    remove = python_command("pip", "uninstall", "-y", "rpy2", "rpy2-rinterface", "rpy2-robjects")
    install = python_command("pip", "install", "--no-cache-dir", rpy2_requirement(version))
    name = "R " + ".".join(map(str, version)) if version else "R"
    return f"The installed rpy2 cannot start {name} ({cause}). Run: {remove} && {install}"


def missing_metafor() -> str:
    """Say how to get metafor."""
    return (
        'R has no metafor package. In R, run: install.packages("metafor")\n'
        "On Debian or Ubuntu you can instead run: sudo apt-get install r-cran-metafor"
    )
