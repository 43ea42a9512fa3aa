"""Pieces of text, as formulas. TEXT is never used, because its codes differ between countries."""

import re
import textwrap
from collections.abc import Mapping

_LONGEST_LITERAL = 250  # Excel takes 255


def phrase(template: str, **values: str) -> str:
    """Return the formula for a text in which each {name} is one of `values`, or else a figure."""
    parts = []
    for index, part in enumerate(re.split(r"\{(\w+)\}", template)):
        if index % 2:
            parts.append(values.get(part, f"[{part}]"))
        else:
            pieces = textwrap.wrap(part, _LONGEST_LITERAL, drop_whitespace=False)
            parts += ['"' + piece.replace('"', '""') + '"' for piece in pieces]
    return "&".join(parts)


def all_that_hold(cases: Mapping[str, str]) -> str:
    """Return the sentences whose conditions are true."""
    sentences = '&" "&'.join(f'IF({case},{text},"")' for case, text in cases.items())
    return f"TRIM({sentences})"


def counted_text(number: str, one: str, many: str) -> str:
    """Return a whole number with its noun."""
    return f'FIXED({number},0)&IF({number}=1," {one}"," {many}")'


def ratio_text(ratio: str) -> str:
    """With two decimals, or two digits if it is small. Only 1 itself reads 1.00."""
    decimals = f"IF(AND(ROUND({ratio},2)=1,ROUND({ratio},3)<>1),3,MAX(2,1-INT(LOG10({ratio}))))"
    return f'IF(ISTEXT({ratio}),{ratio},IF({ratio}=0,"0",FIXED({ratio},{decimals},TRUE)))'
