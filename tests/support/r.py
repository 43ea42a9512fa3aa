"""Live R. A missing R or package fails the test that needs it; nothing is skipped."""

import io
import os
import subprocess
import sys

import pandas as pd

METAFOR_METHODS = {"common": "EE", "dl": "DL", "pm": "PM", "reml": "REML"}


def rscript(code, *arguments, cwd=None, check=True, **environment):
    environment = {**os.environ, "RETICULATE_PYTHON": sys.executable, **environment}
    done = subprocess.run(
        ["Rscript", "--vanilla", "-", *map(str, arguments)],
        input="arguments <- commandArgs(TRUE)\n" + code,
        cwd=cwd,
        env=environment,
        capture_output=True,
        encoding="utf-8",
    )
    assert not check or done.returncode == 0, done.stderr
    return done


def r_table(code, *arguments, **environment):
    """Run code that ends in a data frame called `out`, and return it with every digit."""
    printing = """
    out <- lapply(as.data.frame(out), function(x) if (is.double(x)) sprintf("%.17g", x) else x)
    write.csv(as.data.frame(out), row.names = FALSE)
    """
    printed = rscript(code + printing, *arguments, **environment).stdout
    return pd.read_csv(io.StringIO(printed))
