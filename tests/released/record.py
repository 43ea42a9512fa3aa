"""Record a release: what it shows to `program.py`, and the files that its users keep.

Usage, from the top of the repository: python -m tests.released.record COMMIT
"""

import json
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path


def record(commit):
    folder = Path(__file__).parents[1] / "data" / "released" / commit
    folder.mkdir(parents=True)
    with tempfile.TemporaryDirectory() as scratch:
        subprocess.run(["git", "archive", "-o", f"{scratch}/code.tar", commit], check=True)
        shutil.unpack_archive(f"{scratch}/code.tar", scratch)
        sys.path.insert(0, scratch)
        import pyinvprop
        from tests.released.program import observe

        assert pyinvprop.__file__.startswith(scratch)
        lines = json.dumps(observe(folder), ensure_ascii=False).replace('], ["', '],\n["')
        (folder.parent / "last.json").write_text(lines + "\n", encoding="utf-8")


if __name__ == "__main__":
    record(*sys.argv[1:])
