"""Lay a report out as one web page. Escaping is on, so a user's text stays text."""

import base64
import math
from functools import cache
from typing import NamedTuple

import jinja2

from pyinvprop.meta.measures import Measure
from pyinvprop.output.axis import IntervalTable, axis_label, span, ticks
from pyinvprop.output.plots import Funnel
from pyinvprop.report.content import Document, Intervals


def as_html(document: Document) -> str:
    """Return the page."""
    return _template().render(document=document)


class _Axis(NamedTuple):
    """Places values along an axis, as percentages."""

    measure: Measure
    ends: tuple[float, float]

    def place(self, value: float) -> float:
        """A value beyond an end is put at that end."""
        scale = math.log if self.measure.is_ratio else float
        left, right = self.ends
        along = scale(min(max(value, left), right)) - scale(left)
        return round(100 * along / (scale(right) - scale(left)), 2)

    def holds(self, value: float) -> bool:
        return self.ends[0] <= value <= self.ends[1]

    def text(self, value: float) -> str:
        return f"{value * self.measure.per:g}"

    @property
    def ticks(self) -> list[float]:
        return list(ticks(self.measure, *self.ends))

    @property
    def label(self) -> str:
        return axis_label(self.measure)


def _axis(block: Intervals | IntervalTable | Funnel) -> _Axis:
    if isinstance(block, Intervals):
        figures = [row.figures or (math.nan,) * 3 for row in block.rows]
        return _Axis(block.measure, span(block.measure, [], figures))
    return _Axis(block.measure if isinstance(block, Funnel) else block.scale.measure, block.ends)


def _error_ticks(deepest: float) -> list[float]:
    size = 10.0 ** math.floor(math.log10(deepest / 5))
    step = next(size * step for step in (1, 2, 5, 10) if size * step >= deepest / 5)
    return [round(step * count, 12) for count in range(int(deepest / step) + 1)]


@cache
def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("pyinvprop.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "kind": lambda block: type(block).__name__,
        "base64": lambda content: base64.b64encode(content).decode(),
        "error_ticks": _error_ticks,
        "zip": zip,
        "axis": _axis,
    }
    return environment.get_template("page.html")
