"""Small helpers for messages."""

import math
import unicodedata
from collections.abc import Sequence

from pyinvprop.core.types import Array


def counted(number: int, one: str, many: str | None = None) -> str:
    """Return '1 row' or '3 rows'."""
    return f"{number:,} {one if number == 1 else many or one + 's'}"


def listed(items: Sequence[object] | Array, most: int = 10) -> str:
    """Join users' names with commas, and count those past `most`."""
    rest = f" and {len(items) - most:,} more" if len(items) > most else ""
    return ", ".join(shortened(str(item), 90) for item in items[:most]) + rest


def shortened(text: str, most: int = 60) -> str:
    """Return a user's text on one line, without control characters, and cut to length."""
    line = " ".join("".join(c if c.isprintable() else " " for c in text[: 4 * most]).split())
    return line if len(line) <= most else line[: most - 3] + "..."


def format_ratio(ratio: float, decimals: int = 4) -> str:
    """Format a ratio so that a small one never shows as zero."""
    if ratio == 0 or 10.0**-decimals <= ratio < 1e5 or not math.isfinite(ratio):
        return f"{ratio:.{decimals}f}"
    return f"{ratio:.1g}" if ratio < 1 else f"{ratio:.3g}"


def describe_p(p: float) -> str:
    """Return 'p = 0.0123' or 'p < 0.0001'."""
    return "p < 0.0001" if p < 1e-4 else f"p = {p:.4f}"


def aligned(rows: Sequence[Sequence[str]]) -> list[str]:
    """Lay out a table in fixed-width text: the first column to the left, the rest to the right."""

    def width(text: str) -> int:
        return sum(2 if unicodedata.east_asian_width(c) in "WF" else 1 for c in text)

    widths = [max(map(width, column)) for column in zip(*rows, strict=True)]
    lines = []
    for row in rows:
        pads = [" " * (most - width(cell)) for cell, most in zip(row, widths, strict=True)]
        cells = [row[0] + pads[0], *map(str.__add__, pads[1:], row[1:])]
        lines.append("  ".join(cells).rstrip())
    return lines
