"""Keep text in a CSV file from running as a formula when a spreadsheet opens it."""

import re

# Apostrophes that are already there count as part of the danger, so that guarding can be undone.
_LIKE_A_FORMULA = re.compile(r"'*\s*[=+\-@]")


def guarded(text: str) -> str:
    """Put an apostrophe before text that would be taken for a formula."""
    return "'" + text if _LIKE_A_FORMULA.match(text) else text


def unguarded(text: str) -> str:
    """Undo `guarded`."""
    return text[1:] if text[:1] == "'" and _LIKE_A_FORMULA.match(text) else text
