"""Time to read a table of 800 columns, and one of ten times as many, to show that it is linear."""

import io
import time
from collections.abc import Callable
from contextlib import suppress
from itertools import product
from string import ascii_lowercase

import numpy as np

import pyinvprop as ip

WIDTHS = (800, 8000)
WORDS = ["".join(letters) + "q" for letters in product(ascii_lowercase, repeat=3)]
COUNTS = ["Treated events", "Treated N", "Control events", "Control N"]
# The first columns, and then the names that fill the rest.
SHAPES: dict[str, tuple[list[str], Callable[[str], list[str]]]] = {
    "Two arms, and other columns": (COUNTS, lambda word: [word]),
    "Two arms, and their means": (COUNTS, lambda w: [f"{w} mean", f"{w} SD", f"{w} n"]),
    "Outcomes side by side": ([], lambda word: [f"{name} {word}" for name in COUNTS]),
    "One arm, and other columns": (["Events", "N"], lambda word: [word]),
    "Published effects": ([], lambda word: [f"{word} {end}" for end in ("HR", "lower", "upper")]),
    "Nothing that is known": ([], lambda word: [word]),
    "One name throughout": (COUNTS, lambda _: ["note"]),
}


def table(first: list[str], more: Callable[[str], list[str]], width: int) -> str:
    """Return 30 studies as CSV."""
    names = [*first, *(name for word in WORDS[:width] for name in more(word))][:width]
    cells = np.random.default_rng(1).integers(1, 20, (30, width)).astype(float)
    cells[:, [" N" in f" {name}" for name in names]] += 100
    cells[:, [name.endswith(("HR", "lower", "upper")) for name in names]] /= 7
    rows = (",".join([f"Trial {at}", *(f"{x:g}" for x in row)]) for at, row in enumerate(cells))
    return "\n".join([",".join(["study", *names]), *rows])


def seconds(text: str) -> float:
    """Time the reader as far as a table, a question or a refusal."""
    start = time.perf_counter()
    with suppress(ip.InputError):
        ip.read_studies(io.StringIO(text))
    return time.perf_counter() - start


def main() -> None:
    """Print a Markdown table. A ratio of 10 is linear, and one of 100 quadratic."""
    seconds(table(COUNTS, list, 4))  # the first call loads the libraries
    print(f"| Header | {WIDTHS[0]} columns | {WIDTHS[1]:,} columns | Ratio |\n|---|---|---|---|")
    for shape, columns in SHAPES.items():
        narrow, wide = (seconds(table(*columns, width)) for width in WIDTHS)
        print(f"| {shape} | {narrow:.1f} s | {wide:.1f} s | {wide / narrow:.0f} |", flush=True)


if __name__ == "__main__":
    main()
