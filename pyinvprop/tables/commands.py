"""Commands for a user to paste into a terminal."""

import shlex
import subprocess
import sys
from collections.abc import Sequence


def shell_command(words: Sequence[str]) -> str:
    """Join a command's words, with the quotes that this system's terminal needs."""
    return subprocess.list2cmdline(words) if sys.platform == "win32" else shlex.join(words)
