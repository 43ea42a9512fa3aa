"""Draw the funnel plot."""

import textwrap

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pyinvprop.core.wording import shortened
from pyinvprop.output.funnel import Funnel
from pyinvprop.output.plots.axis import draw_x_axis
from pyinvprop.output.plots.canvas import (
    BLUE,
    FONT_SIZE,
    GREY,
    ShowableFigure,
    annotate_borrowed,
    house_style,
    require_axes,
)

# In inches.
_FUNNEL_WIDTH, _FUNNEL_HEIGHT, _NOTE_LINE = 6.0, 3.3, 0.16
_LEFT, _RIGHT, _BELOW_FUNNEL = 0.75, 0.3, 0.6


def draw_funnel(funnel: Funnel, title: str | None = None, ax: Axes | None = None) -> Figure:
    """Draw it above its notes, on a figure of its own unless there is an `ax`."""
    if ax is not None:
        require_axes(ax)
        with house_style():
            _draw_points(ax, funnel)
            return annotate_borrowed(ax, title, funnel.notes, 72 * _BELOW_FUNNEL, width=60)
    lines = [line for note in funnel.notes for line in textwrap.wrap(note, 92)]
    heading = textwrap.wrap(shortened(title or "", 400), 52)

    below, above = _BELOW_FUNNEL + _NOTE_LINE * len(lines), 0.2 + 0.22 * len(heading)
    height = below + _FUNNEL_HEIGHT + above
    with house_style():
        figure = ShowableFigure(figsize=(_FUNNEL_WIDTH, height))
        box = (
            _LEFT / _FUNNEL_WIDTH,
            below / height,
            1 - (_LEFT + _RIGHT) / _FUNNEL_WIDTH,
            _FUNNEL_HEIGHT / height,
        )
        axes = figure.add_axes(box)
        _draw_points(axes, funnel)
        margin = 0.2 / _FUNNEL_WIDTH
        figure.text(
            margin,
            1 - 0.12 / height,
            "\n".join(heading),
            va="top",
            size=FONT_SIZE + 2,
            weight="bold",
        )
        figure.text(
            margin, 0.1 / height, "\n".join(lines), va="bottom", size=FONT_SIZE - 1, color=GREY
        )
    return figure


def _draw_points(axes: Axes, funnel: Funnel) -> None:
    if funnel.centre is not None:
        axes.fill(*funnel.outline, facecolor="#EEF1F6", edgecolor="none", zorder=0)
        axes.axvline(funnel.centre, color=BLUE, lw=0.9, ls="--", gid="pooled")
    for which, face in ((~funnel.is_corrected, BLUE), (funnel.is_corrected, "white")):
        points = funnel.estimates[which], funnel.errors[which]
        axes.plot(*points, "o", ms=5, mfc=face, mec=BLUE, clip_on=False)
    draw_x_axis(axes, funnel.measure, funnel.ends)
    axes.set_ylim(funnel.deepest, 0)
    axes.tick_params(axis="y", labelsize=FONT_SIZE - 1)
    axes.set_ylabel(funnel.error_label, size=FONT_SIZE - 1)
