"""Draw the plots with matplotlib: tables of intervals, the funnel and the bubble plot."""

import textwrap
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.lines import Line2D

from pyinvprop.core.errors import InputError
from pyinvprop.core.wording import shortened
from pyinvprop.meta.measures import MEASURES
from pyinvprop.meta.models import MODELS
from pyinvprop.meta.table import Table
from pyinvprop.output.axis import Axis, IntervalRow, IntervalTable, Mark, interval_table
from pyinvprop.output.canvas import (
    BLUE,
    FONT_SIZE,
    GREY,
    INK,
    RED,
    ShowableFigure,
    annotate_borrowed,
    house_style,
    require_axes,
)
from pyinvprop.output.plots import Funnel
from pyinvprop.output.regression import Bubbles
from pyinvprop.output.statements import estimate_text


def _draw_x_axis(axes: Axes, axis: Axis) -> None:
    """Set the scale, the ticks and the label, and draw any line of no effect."""
    axes.set_xscale("log" if axis.is_log else "linear")
    axes.set_xticks(axis.ticks, [axis.text(tick) for tick in axis.ticks], size=FONT_SIZE - 1)
    axes.set_xlim(*axis.ends)
    axes.minorticks_off()
    if axis.holds(null := axis.measure.scale.null):
        axes.axvline(null, color=GREY, lw=0.8, zorder=1)
    axes.set_xlabel(axis.label, size=FONT_SIZE - 1)


# In inches.
_MARGIN, _GAP, _AXIS_WIDTH, _AXIS_LABELS = 0.2, 0.22, 3.0, 0.58
_LINE, _ROW_PADDING = 0.145, 0.085
_LABEL_CHARACTERS, _LABEL_LINES = 42, 8
_FAVOURS_POINTS_BELOW = 34


def draw_table(
    table: IntervalTable,
    title: str | None = None,
    warnings: Sequence[str] = (),
    ax: Axes | None = None,
) -> Figure:
    """Draw the table on a figure that is sized to fit its text, or else around `ax`."""
    header, rows, axis, notes = table
    everything = [header, *rows]
    texts = [[_wrapped(row.label) + row.label_suffix, *row.cells] for row in everything]
    footer = [(note, GREY) for note in notes] + [(f"Warning: {text}", RED) for text in warnings]
    if ax is not None:
        require_axes(ax)
        with house_style():
            _draw_around(ax, table, texts)
            below = 72 * (_AXIS_LABELS + 2 * _LINE * bool(axis.favours))
            return annotate_borrowed(ax, title, [text for text, _ in footer], below, width=80)
    with house_style():
        figure = ShowableFigure()
        *widths, last = _column_widths(texts, [row.bold for row in everything])
        right_edges = _MARGIN - _GAP + np.cumsum(_GAP + np.array([*widths, _AXIS_WIDTH, last]))
        page = _Page(figure, width=right_edges[-1] + _MARGIN)

        page.paragraph(shortened(title or "", 400), FONT_SIZE + 2, weight="bold")
        anchors = [_MARGIN, *right_edges[1:-2], right_edges[-1]]
        centres = [
            page.row(row, cells, anchors) for row, cells in zip(everything, texts, strict=True)
        ]
        top, bottom = page.rules[0], page.y
        page.y += _AXIS_LABELS + _LINE * max(len(s.splitlines()) for s in axis.favours or [""])
        for text, colour in footer:
            page.paragraph(text, FONT_SIZE - 1, color=colour)
        page.finish()

        axes = page.axes(right_edges[-2] - _AXIS_WIDTH, top, bottom)
        _draw_axis(axes, table)
        for row, centre in zip(rows, centres[1:], strict=True):
            _draw_interval(axes, row, centre)
    return figure


def _draw_around(axes: Axes, table: IntervalTable, texts: Sequence[Sequence[str]]) -> None:
    """Hang the text on the axes' sides, so that it follows them wherever a layout puts them."""
    everything, height = [table.header, *table.rows], _LINE + _ROW_PADDING
    *widths, last = _column_widths(texts, [row.bold for row in everything])
    to_the_left = np.cumsum(_GAP + np.array(widths[::-1]))[::-1]
    offsets = [-to_the_left[0], *(np.array(widths) - to_the_left)[1:], _GAP + last]
    _draw_axis(axes, table)
    axes.set_ylim(height * (len(table.rows) + 0.5), height / 2)
    axes.spines[["top", "right"]].set_visible(False)
    for number, (row, cells) in enumerate(zip(everything, texts, strict=True)):
        _draw_interval(axes, row, height * number)
        for column, (text, offset) in enumerate(zip(cells, offsets, strict=True)):
            axes.annotate(
                text,
                (column == len(widths), height * max(number, 0.5)),
                (72 * offset, 0),
                xycoords=("axes fraction", "data"),
                textcoords="offset points",
                ha="right" if column else "left",
                va="center" if number else "bottom",
                weight="bold" if row.bold else "normal",
                annotation_clip=False,
            )


@dataclass
class _Page:
    """Sets text down a figure, in inches from its top left. The height is known only at the end."""

    figure: Figure
    width: float
    y: float = _MARGIN
    rules: list[float] = field(default_factory=list)

    def paragraph(self, text: str, size: float, **style: Any) -> None:
        em = size / 72
        character = em * (0.7 if style.get("weight") == "bold" else 0.56)
        if lines := textwrap.wrap(text, int((self.width - 2 * _MARGIN) / character)):
            self.figure.text(_MARGIN, self.y, "\n".join(lines), size=size, va="top", **style)
            self.y += em * (1.35 * len(lines) + 0.35)

    def row(self, row: IntervalRow, cells: Sequence[str], anchors: Sequence[float]) -> float:
        """Write the label to the left and the cells to the right, and return the row's centre."""
        if row.ruled:
            self.rules.append(self.y)
        height = _ROW_PADDING + _LINE * (1 + max(cell.count("\n") for cell in cells))
        centre, self.y = self.y + height / 2, self.y + height
        for column, (x, text) in enumerate(zip(anchors, cells, strict=True)):
            self.figure.text(
                x,
                centre,
                text,
                ha="right" if column else "left",
                va="center" if "\n" in text else "center_baseline",
                weight="bold" if row.bold else "normal",
            )
        return centre

    def finish(self) -> None:
        """Size the figure, and move what was written from inches to fractions of it."""
        self.y += _MARGIN
        self.figure.set_size_inches(self.width, self.y)
        for text in self.figure.texts:
            text.set_position(self._fraction(*text.get_position()))
        for rule in self.rules:
            (left, y), (right, _) = (
                self._fraction(x, rule) for x in (_MARGIN, self.width - _MARGIN)
            )
            self.figure.add_artist(Line2D([left, right], [y, y], color=GREY, lw=0.6))

    def axes(self, left: float, top: float, bottom: float) -> Axes:
        """Add axes whose y is in the page's inches."""
        size = (_AXIS_WIDTH / self.width, (bottom - top) / self.y)
        return self.figure.add_axes((*self._fraction(left, bottom), *size), ylim=(bottom, top))

    def _fraction(self, x: float, y: float) -> tuple[float, float]:
        return x / self.width, 1 - y / self.y


def _wrapped(label: str) -> str:
    line = shortened(label, 1000)
    return textwrap.fill(line, _LABEL_CHARACTERS, max_lines=_LABEL_LINES, placeholder=" …")


def _column_widths(texts: Sequence[Sequence[str]], bold: Sequence[bool]) -> list[float]:
    dpi = 300  # hinting at screen resolution distorts widths
    measure: Any = RendererAgg(1, 1, dpi).get_text_width_height_descent  # type: ignore[no-untyped-call]
    fonts = FontProperties(weight="normal"), FontProperties(weight="bold")

    def inches(text: str, is_bold: bool) -> float:
        return float(
            max(measure(line, fonts[is_bold], False)[0] for line in text.split("\n")) / dpi
        )

    return [max(map(inches, column, bold)) for column in zip(*texts, strict=True)]


def _draw_axis(axes: Axes, table: IntervalTable) -> None:
    _draw_x_axis(axes, table.axis)
    axes.set_yticks([])
    axes.spines["left"].set_visible(False)
    axes.patch.set_visible(False)
    for end, label in enumerate(table.axis.favours or ()):
        axes.annotate(
            label,
            (end, 0),
            (0, -_FAVOURS_POINTS_BELOW),
            xycoords="axes fraction",
            textcoords="offset points",
            ha="right" if end else "left",
            va="top",
            size=FONT_SIZE - 1,
        )


def _draw_interval(axes: Axes, row: IntervalRow, y: float) -> None:
    if np.isnan(row.limits).any():
        return
    left, right = axes.get_xlim()
    lower, upper = np.clip(row.limits, left, right)
    face = "white" if row.mark.startswith("open") else BLUE
    if "diamond" in row.mark and left <= row.estimate <= right:
        corners = [lower, row.estimate, upper, row.estimate], [y, y - 0.075, y, y + 0.075]
        axes.fill(*corners, facecolor=face, edgecolor=BLUE, lw=0.9, zorder=3, clip_on=False)
    else:
        is_bar = "square" not in row.mark
        axes.plot(
            [lower, upper],
            [y, y],
            color=GREY if is_bar else INK,
            lw=2.2 if is_bar else 0.9,
            solid_capstyle="butt",
        )
    if "square" in row.mark and left <= row.estimate <= right:
        size = max(11 * np.sqrt(row.size), 3)
        axes.plot(row.estimate, y, "s", ms=size, mfc=face, mec=BLUE, zorder=3, clip_on=False)
    if row.limits[0] < left:
        axes.plot(left, y, "<", ms=4.5, color=INK, clip_on=False, gid="clipped")
    if row.limits[1] > right:
        axes.plot(right, y, ">", ms=4.5, color=INK, clip_on=False, gid="clipped")


# In inches.
_FUNNEL_WIDTH, _FUNNEL_HEIGHT, _NOTE_LINE = 6.0, 3.3, 0.16
_LEFT, _RIGHT, _BELOW_FUNNEL = 0.75, 0.3, 0.6


def draw_points(plot: Funnel | Bubbles, title: str | None = None, ax: Axes | None = None) -> Figure:
    """Draw a funnel or bubble plot above its notes, on a new figure unless there is an `ax`."""
    if ax is not None:
        require_axes(ax)
        with house_style():
            _draw_on(ax, plot)
            return annotate_borrowed(ax, title, plot.notes, 72 * _BELOW_FUNNEL, width=60)
    lines = [line for note in plot.notes for line in textwrap.wrap(note, 92)]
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
        _draw_on(axes, plot)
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


def _draw_on(axes: Axes, plot: Funnel | Bubbles) -> None:
    if isinstance(plot, Funnel):
        _draw_funnel(axes, plot)
    else:
        _draw_bubbles(axes, plot)


def _draw_bubbles(axes: Axes, plot: Bubbles) -> None:
    axis, places, categories = plot.axis, plot.line_places, plot.moderator.categories
    mean, lower, upper = np.clip(plot.line, *axis.ends)
    if categories:
        axes.vlines(places + 0.2, lower, upper, color=INK, lw=1.1)
        axes.plot(places + 0.2, mean, "D", color=INK, ms=5, gid="fitted")
        names = [
            textwrap.fill(shortened(name, 40), max(60 // len(categories), 6)) for name in categories
        ]
        axes.set_xticks(places, names)
        axes.set_xlim(-0.5, len(categories) - 0.5)
    else:
        axes.fill_between(places, lower, upper, color="#EEF1F6", zorder=0)
        axes.plot(places, mean, color=INK, lw=1.1, gid="fitted")
        axes.ticklabel_format(axis="x", useOffset=False)  # or 2001 would be 1 + 2e3
        axes.locator_params(axis="x", integer=bool(np.all(plot.places % 1 == 0)))
    faces = [to_rgba("white" if is_open else BLUE, 0.55) for is_open in plot.is_corrected]
    areas = np.maximum(330 * plot.sizes, 9)
    axes.scatter(plot.places, plot.estimates, areas, faces, edgecolors=BLUE, lw=0.8, clip_on=False)
    axes.set_yscale("log" if axis.is_log else "linear")
    axes.set_yticks(axis.ticks, [axis.text(tick) for tick in axis.ticks])
    axes.set_ylim(*axis.ends)
    axes.minorticks_off()
    if axis.holds(null := axis.measure.scale.null):
        axes.axhline(null, color=GREY, lw=0.8, zorder=1)
    axes.tick_params(labelsize=FONT_SIZE - 1)
    axes.set_xlabel(shortened(str(plot.moderator.name)), size=FONT_SIZE - 1)
    axes.set_ylabel(axis.label, size=FONT_SIZE - 1)


def _draw_funnel(axes: Axes, funnel: Funnel) -> None:
    if funnel.centre is not None:
        axes.fill(*funnel.outline, facecolor="#EEF1F6", edgecolor="none", zorder=0)
        axes.axvline(funnel.centre, color=BLUE, lw=0.9, ls="--", gid="pooled")
    for which, face in ((~funnel.is_corrected, BLUE), (funnel.is_corrected, "white")):
        points = funnel.estimates[which], funnel.errors[which]
        axes.plot(*points, "o", ms=5, mfc=face, mec=BLUE, clip_on=False)
    _draw_x_axis(axes, funnel.axis)
    axes.set_ylim(funnel.deepest, 0)
    axes.tick_params(axis="y", labelsize=FONT_SIZE - 1)
    axes.set_ylabel(funnel.error_label, size=FONT_SIZE - 1)


def draw_sensitivity(table: Table, title: str | None = None, ax: Axes | None = None) -> Figure:
    """Draw a table of results by their treatment of zeros, which may have been saved and read."""
    needed = {"analysis", "model", "k", "rr", "lower", "upper", "level", "warnings"}
    if not table.size or not needed.issubset(table.names):
        raise InputError("plot_sensitivity takes the table that sensitivity(data) returns")
    measure, rows = MEASURES["RR"], list[IntervalRow]()
    figures = (table.column(name).numbers() for name in ("rr", "lower", "upper"))
    for result, rr, lower, upper in zip(table.records(), *figures, strict=True):
        is_reference, is_warned = MODELS[result["model"]].reads_counts, bool(result["warnings"])
        square: Mark = "open square" if is_warned else "square"
        rows.append(
            IntervalRow(
                result["analysis"],
                [str(result["k"]), estimate_text(measure, rr, (lower, upper))],
                rr,
                (lower, upper),
                mark="diamond" if is_reference else square,
                bold=is_reference,
                ruled=is_reference or not rows,
                label_suffix=" *" if is_warned else "",
            )
        )
    level = table.column("level").cells[0]
    headings = ["Treatment of zeros", "Studies", f"RR ({100 * level:g}% CI)"]
    models = [MODELS[name] for name in table.column("model").cells]
    corrected = next((model for model in models if not model.reads_counts), models[0])
    notes = [f"Model: {corrected.label}. Mantel-Haenszel needs no zero correction."]
    if any(table.column("warnings").values()):
        notes.append("* This result carries a warning, such as that its zero correction biases it.")
    return draw_table(interval_table(headings, rows, measure, notes), title, ax=ax)
