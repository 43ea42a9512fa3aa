"""The look of every figure, and saving one. pyplot is not used, so no window or state is left."""

import io
from contextlib import AbstractContextManager
from functools import cache
from typing import Any

from matplotlib import font_manager, style
from matplotlib.figure import Figure

from pyinvprop.tables.atomic import IMAGE_FORMATS, PathLike, file_format, replacing

INK, GREY, BLUE, RED = "#1A1A1A", "#6B6B6B", "#1F3864", "#B00020"
FONT_SIZE = 9

_MOST_PIXELS_HIGH = 30_000
# DejaVu Sans ships with matplotlib. It lacks the East Asian scripts, which these fill in.
_FALLBACK_FONTS = (
    "Noto Sans CJK JP",
    "Microsoft YaHei",
    "Malgun Gothic",
    "Hiragino Sans",
    "Arial Unicode MS",
    "WenQuanYi Zen Hei",
)


class NotebookFigure(Figure):
    """A figure that a notebook can show without pyplot."""

    def _repr_png_(self) -> bytes:
        image = io.BytesIO()
        with house_style():
            self.savefig(image, format="png", dpi=110)
        return image.getvalue()


def house_style() -> AbstractContextManager[Any]:
    """Draw with our settings, whatever the user's are."""
    settings = {
        "font.family": _fonts(),
        "font.size": FONT_SIZE,
        "text.color": INK,
        "text.parse_math": False,  # a label's $ is a dollar sign
        "svg.fonttype": "none",  # journals want text that can be edited
        "svg.hashsalt": "pyinvprop",
        "pdf.fonttype": 42,
        "axes.spines.top": False,
        "axes.spines.right": False,
    }
    return style.context(["default", settings])


def save(figure: Figure, path: PathLike | None, dpi: float = 300) -> Figure:
    """Save the figure, unless `path` is None, and return it."""
    if path is not None:
        kind = file_format(path, IMAGE_FORMATS)
        dpi = min(dpi, _MOST_PIXELS_HIGH / figure.get_figheight())
        with house_style(), replacing(path) as scratch:
            figure.savefig(scratch, format=kind, dpi=dpi)
    return figure


@cache
def _fonts() -> list[str]:
    installed = {font.name for font in font_manager.fontManager.ttflist}
    return ["DejaVu Sans", *(name for name in _FALLBACK_FONTS if name in installed), "sans-serif"]
