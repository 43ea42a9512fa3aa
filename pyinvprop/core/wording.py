"""Small helpers for messages."""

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
