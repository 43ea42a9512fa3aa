"""Time and peak memory of `pyinvprop meta` on large files, to show that both grow linearly."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

# In a process of its own, so that the measured ones do not inherit its memory.
MAKE_FILES = """
import sys, numpy as np, pandas as pd
from pyinvprop.io.frames import to_table
from pyinvprop.io.write import write_csv, write_xlsx
rng, rows = np.random.default_rng(1), int(sys.argv[1])
n1, n2 = rng.integers(5, 501, (2, rows))
table = pd.DataFrame({"study": [f"Trial {i}" for i in range(rows)],
    "ai": rng.binomial(n1, 0.01), "n1i": n1, "ci": rng.binomial(n2, 0.02), "n2i": n2})
table = to_table(table)
write_csv(table, "studies.csv")
write_xlsx({"Studies": table}, [], [], "studies.xlsx")
"""


def main() -> None:
    """Print a Markdown table. Needs Linux, for the children's memory."""
    print("| File | Rows | Size | Time | Peak memory |\n|---|---|---|---|---|")
    for rows in (100_000, 1_000_000):
        with tempfile.TemporaryDirectory() as folder:
            subprocess.run([sys.executable, "-c", MAKE_FILES, str(rows)], cwd=folder, check=True)
            for path in sorted(Path(folder).iterdir()):
                start = time.perf_counter()
                command = [sys.executable, "-m", "pyinvprop", "meta", path]
                child = subprocess.Popen(
                    command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
                )
                _, status, usage = os.wait4(child.pid, 0)
                if status:
                    sys.exit(f"pyinvprop meta failed on {path.name}")
                print(
                    f"| {path.suffix} | {rows:,} | {path.stat().st_size / 1e6:.0f} MB "
                    f"| {time.perf_counter() - start:.1f} s | {usage.ru_maxrss / 1e3:.0f} MB |",
                    flush=True,
                )


if __name__ == "__main__":
    main()
