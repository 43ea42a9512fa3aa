"""Draw the plots with matplotlib: tables of intervals, the funnel and the bubble plot."""

import textwrap
from collections.abc import Iterable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from pyinvprop.core.errors import InputError
from pyinvprop.core.wording import shortened, significant
from pyinvprop.meta.measures import MEASURES
from pyinvprop.meta.models import MODELS
from pyinvprop.meta.table import Table
from pyinvprop.output import scene
from pyinvprop.output.axis import Axis, IntervalRow, IntervalTable, Mark, interval_table
from pyinvprop.output.canvas import ShowableFigure, annotate_borrowed, house_style, require_axes
from pyinvprop.output.plots import Funnel
from pyinvprop.output.regression import Bubbles
from pyinvprop.output.scene import BLUE, FONT_SIZE, GAP, GREY, INK, PALE, Page, Shape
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


def draw(plot: IntervalTable | Funnel | Bubbles) -> Figure:
    """Draw any plot on a figure of its own."""
    return draw_table(plot) if isinstance(plot, IntervalTable) else draw_points(plot)


def draw_table(table: IntervalTable, title: str | None = None, ax: Axes | None = None) -> Figure:
    """Draw the table on a figure that is sized to fit its text, or else around `ax`."""
    with house_style():
        if ax is not None:
            require_axes(ax)
            _draw_around(ax, table)
            below = 72 * (scene.BELOW_AXIS + 2 * scene.LINE * bool(table.axis.favours))
            return annotate_borrowed(ax, title, [*table.statistics, *table.notes], below, width=80)
        figure, axes = _figure_of(page := scene.table_page(table, title))
        _, top, _, height = page.box
        axes.set_ylim(top + height, top)
        _draw_axis(axes, table)
        _draw_shapes(axes, page.shapes)
    return figure


def _figure_of(page: Page) -> tuple[Figure, Axes]:
    """Return a figure with a page's text and rules, and its empty axes."""
    figure = ShowableFigure(figsize=(page.width, page.height))

    def share(x: float, y: float) -> tuple[float, float]:
        return x / page.width, 1 - y / page.height

    for x, y, text, size, align, bold, colour, hangs in page.texts:
        upright = "top" if hangs else "center" if "\n" in text else "center_baseline"
        weight = "bold" if bold else "normal"
        figure.text(
            *share(x, y), text, size=size, ha=align, va=upright, weight=weight, color=colour
        )
    for rule in page.rules:
        (left, y), (right, _) = (share(x, rule) for x in page.sides)
        figure.add_artist(Line2D([left, right], [y, y], color=GREY, lw=0.6))
    left, top, width, height = page.box
    box = (*share(left, top + height), width / page.width, height / page.height)
    return figure, figure.add_axes(box)


def _draw_around(axes: Axes, table: IntervalTable) -> None:
    """Hang the text on the axes' sides, so that it follows them wherever a layout puts them."""
    texts, height = scene.table_texts(table), scene.LINE + scene.ROW_PADDING
    *widths, last = scene.column_widths(table, texts)
    to_the_left = np.cumsum(GAP + np.array(widths[::-1]))[::-1]
    offsets = [-to_the_left[0], *(np.array(widths) - to_the_left)[1:], GAP + last]
    _draw_axis(axes, table)
    axes.set_ylim(height * (len(table.rows) + 0.5), height / 2)
    axes.spines[["top", "right"]].set_visible(False)
    for number, (row, cells) in enumerate(zip([table.header, *table.rows], texts, strict=True)):
        _draw_shapes(axes, scene.interval_shapes(row, height * number, table.axis))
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


def _draw_axis(axes: Axes, table: IntervalTable) -> None:
    _draw_x_axis(axes, table.axis)
    axes.set_yticks([])
    axes.spines["left"].set_visible(False)
    axes.patch.set_visible(False)
    for end, label in enumerate(table.axis.favours or ()):
        axes.annotate(
            label,
            (end, 0),
            (0, -scene.FAVOURS_POINTS_BELOW),
            xycoords="axes fraction",
            textcoords="offset points",
            ha="right" if end else "left",
            va="top",
            size=FONT_SIZE - 1,
        )


def _draw_shapes(axes: Axes, shapes: Iterable[Shape]) -> None:
    for kind, xs, ys, size, edge, face in shapes:
        above: dict[str, Any] = {"zorder": 3, "clip_on": False} if size else {"zorder": 0}
        if kind == "area":
            axes.fill(xs, ys, facecolor=face, edgecolor=edge, lw=size, **above)
        elif kind in ("line", "dashes"):
            style = "-" if kind == "line" else "--"
            axes.plot(xs, ys, style, color=edge, lw=size, solid_capstyle="butt")
        else:
            axes.plot(xs, ys, kind, ms=size, mfc=face, mec=edge, **above)


def draw_points(plot: Funnel | Bubbles, title: str | None = None, ax: Axes | None = None) -> Figure:
    """Draw a funnel or bubble plot above its notes, on a new figure unless there is an `ax`."""
    with house_style():
        if ax is not None:
            require_axes(ax)
            _draw_on(ax, plot)
            return annotate_borrowed(ax, title, plot.notes, 72 * scene.BELOW_AXIS, width=60)
        figure, axes = _figure_of(scene.points_page(title, plot.notes))
        _draw_on(axes, plot)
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
        axes.fill_between(places, lower, upper, color=PALE, zorder=0)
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
    _draw_shapes(axes, scene.funnel_shapes(funnel))
    _draw_x_axis(axes, funnel.axis)
    axes.set_yticks(funnel.error_ticks, list(map(significant, funnel.error_ticks)))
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
