"""A table of text with one column of intervals on a log axis: the form of a forest plot."""

import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from pyinvprop.core.wording import shortened
from pyinvprop.plots.canvas import BLUE, FONT_SIZE, GREY, INK, RED, NotebookFigure, house_style

# In inches.
_MARGIN, _GAP, _AXIS_WIDTH, _AXIS_LABELS = 0.2, 0.22, 3.0, 0.58
_LINE, _ROW_PADDING, _NOTE_LINE = 0.145, 0.085, 0.15
_LABEL_CHARACTERS, _LABEL_LINES = 42, 8
_NOTE_CHARACTERS_PER_INCH = 16

Mark = Literal["square", "open square", "diamond", "open diamond", "bar"]


@dataclass(frozen=True)
class Row:
    """One line of the table. The last of `cells` stands to the right of the axis."""

    label: str
    cells: Sequence[str]
    estimate: float = np.nan
    limits: tuple[float, float] = (np.nan, np.nan)
    mark: Mark = "square"
    size: float = 0.3  # the square's area, from 0 to 1
    bold: bool = False
    ruled: bool = False  # has a line above it
    label_suffix: str = ""


def draw_table(
    header: Row,
    rows: Sequence[Row],
    title: str | None,
    notes: Sequence[str],
    warnings: Sequence[str],
) -> Figure:
    """Draw the table on a figure that is sized to fit its text."""
    with house_style():
        figure = NotebookFigure()
        everything = [header, *rows]
        texts = [[_wrapped(row.label) + row.label_suffix, *row.cells] for row in everything]
        widths = _column_widths(figure, texts, [row.bold for row in everything])
        edges = (
            _MARGIN
            + np.cumsum([*widths[:-1], _AXIS_WIDTH, widths[-1]])
            + _GAP * np.arange(len(widths) + 1)
        )
        width = edges[-1] + _MARGIN
        per_line = int((width - 2 * _MARGIN) * _NOTE_CHARACTERS_PER_INCH)
        heading = textwrap.fill(shortened(title or "", 400), int(per_line * 0.62))
        top = _MARGIN + (0.21 * len(heading.splitlines()) + 0.1 if heading else 0)
        heights = [_ROW_PADDING + _LINE * (1 + max(t.count("\n") for t in row)) for row in texts]
        bottoms = top + np.cumsum(heights)
        footer = [(note, GREY) for note in notes] + [(f"Warning: {text}", RED) for text in warnings]
        footer = [(textwrap.fill(text, per_line), colour) for text, colour in footer]
        note_tops = (
            bottoms[-1]
            + _AXIS_LABELS
            + np.cumsum([0, *(_NOTE_LINE * (1 + text.count("\n")) + 0.03 for text, _ in footer)])
        )
        height = note_tops[-1] + _MARGIN
        figure.set_size_inches(width, height)

        def write(x: float, y: float, text: str, **style: Any) -> None:
            figure.text(x / width, 1 - y / height, text, **{"va": "center_baseline", **style})

        write(_MARGIN, _MARGIN, heading, va="top", weight="bold", size=FONT_SIZE + 2)
        centres = bottoms - np.divide(heights, 2)
        for row, (label, *cells), centre, row_top in zip(
            everything, texts, centres, [top, *bottoms], strict=False
        ):
            weight = "bold" if row.bold else "normal"
            for x, text, side in zip(
                [_MARGIN, *edges[1:-2], edges[-1]],
                [label, *cells],
                ["left"] + ["right"] * len(cells),
                strict=True,
            ):
                anchor = "center" if "\n" in text else "center_baseline"
                write(x, centre, text, ha=side, va=anchor, weight=weight)
            if row.ruled:
                across = [_MARGIN / width, 1 - _MARGIN / width]
                figure.add_artist(Line2D(across, [1 - row_top / height] * 2, color=GREY, lw=0.6))
        for (text, colour), note_top in zip(footer, note_tops, strict=False):
            write(_MARGIN, note_top, text, va="top", color=colour, size=FONT_SIZE - 1)

        left, span = edges[-2] - _AXIS_WIDTH, bottoms[-1] - bottoms[0]
        axes = figure.add_axes(
            (left / width, 1 - bottoms[-1] / height, _AXIS_WIDTH / width, span / height)
        )
        axes.set_ylim(bottoms[-1], bottoms[0])
        _draw_axis(axes, rows)
        for row, centre in zip(rows, centres[1:], strict=True):
            _draw_interval(axes, row, centre)
    return figure


def _wrapped(label: str) -> str:
    line = shortened(label, 1000)
    return textwrap.fill(line, _LABEL_CHARACTERS, max_lines=_LABEL_LINES, placeholder=" …")


def _column_widths(
    figure: Figure, texts: Sequence[Sequence[str]], bold: Sequence[bool]
) -> list[float]:
    figure.set_dpi(300)  # hinting at screen resolution distorts widths
    renderer = FigureCanvasAgg(figure).get_renderer()  # type: ignore[no-untyped-call]
    probe = figure.text(0, 0, "")

    def inches(text: str, is_bold: bool) -> float:
        probe.set(text=text, weight="bold" if is_bold else "normal")
        return probe.get_window_extent(renderer).width / figure.dpi

    widths = [max(map(inches, column, bold)) for column in zip(*texts, strict=True)]
    probe.remove()
    figure.set_dpi(100)
    return widths


def _draw_axis(axes: Axes, rows: Sequence[Row]) -> None:
    """Span every estimate and pooled interval, and the other intervals as far as 1/100 and 100."""
    essential = [1 / 1.5, 1.5, *(row.estimate for row in rows)]
    essential += [limit for row in rows if "diamond" in row.mark for limit in row.limits]
    optional = np.clip([limit for row in rows for limit in row.limits], 0.01, 100)
    shown = np.array([value for value in (*essential, *optional) if 0 < value < np.inf])
    lowest, highest = np.clip([shown.min(), shown.max()], 1e-18, 1e18)
    decades = np.log10(highest / lowest)
    if decades > 2.2:
        step = int(decades // 6) + 1
        ticks = 10.0 ** (step * np.arange(-19, 20))
    else:
        ticks = np.outer(10.0 ** np.arange(-3, 4), [1, 2, 5]).ravel()
    first = np.flatnonzero(ticks <= lowest * (1 + 1e-9))[-1]
    last = np.flatnonzero(ticks >= highest * (1 - 1e-9))[0]
    ticks = ticks[first : last + 1]

    axes.set_xscale("log")
    axes.set_xlim(ticks[0], ticks[-1])
    axes.set_xticks(ticks, [f"{tick:g}" for tick in ticks], size=FONT_SIZE - 1)
    axes.minorticks_off()
    axes.set_yticks([])
    axes.spines["left"].set_visible(False)
    axes.patch.set_visible(False)
    axes.axvline(1, color=GREY, lw=0.8, zorder=1)
    axes.set_xlabel("Relative risk (log scale)", size=FONT_SIZE - 1)


def _draw_interval(axes: Axes, row: Row, y: float) -> None:
    if np.isnan(row.limits).any():
        return
    left, right = axes.get_xlim()
    lower, upper = np.clip(row.limits, left, right)
    face = "white" if row.mark.startswith("open") else BLUE
    if "diamond" in row.mark:
        corners = [lower, row.estimate, upper, row.estimate], [y, y - 0.075, y, y + 0.075]
        axes.fill(*corners, facecolor=face, edgecolor=BLUE, lw=0.9, zorder=3, clip_on=False)
    else:
        is_bar = row.mark == "bar"
        axes.plot(
            [lower, upper],
            [y, y],
            color=GREY if is_bar else INK,
            lw=2.2 if is_bar else 0.9,
            solid_capstyle="butt",
        )
    if "square" in row.mark:
        size = max(11 * np.sqrt(row.size), 3)
        axes.plot(row.estimate, y, "s", ms=size, mfc=face, mec=BLUE, zorder=3, clip_on=False)
    for end, clipped, arrow in (
        (lower, row.limits[0] < left, "<"),
        (upper, row.limits[1] > right, ">"),
    ):
        if clipped:
            axes.plot(end, y, arrow, ms=4.5, color=INK, clip_on=False, gid="clipped")
