"""The R part of `pyinvprop doctor`."""

import subprocess
import sys

from pyinvprop.facade.diagnosis import Diagnosis, installed_version
from pyinvprop.r_bridge import requirements

_PROBE = """
from pyinvprop import SetupError
from pyinvprop.r_bridge.session import call
try:
    print("ok", *call("versions"), sep="\\n")
except SetupError as error:
    print("failed", error, sep="\\n")
"""


def check_r() -> list[Diagnosis]:
    """Start the bridge in a process of its own, since a mismatched rpy2 can crash one."""
    probe = subprocess.run(
        [sys.executable, "-c", _PROBE], capture_output=True, text=True, check=False
    )
    _, passed, versions = ("\n" + probe.stdout).partition("\nok\n")
    rpy2 = installed_version("rpy2") or installed_version("rpy2-rinterface")
    if passed:
        return [Diagnosis("ok", "R bridge", ", ".join([*versions.splitlines(), f"rpy2 {rpy2}"]))]
    message = probe.stdout.partition("failed\n")[2].strip() or requirements.broken_rpy2(
        requirements.r_version(), f"exit status {probe.returncode}"
    )
    return [Diagnosis("BROKEN" if rpy2 else "absent", "R bridge", message)]
