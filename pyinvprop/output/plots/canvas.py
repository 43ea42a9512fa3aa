"""The look of every figure, and saving one. Drawing leaves no window or state in pyplot."""

import io
import os
from contextlib import AbstractContextManager
from functools import cache
from typing import IO, Any

from matplotlib import font_manager, style
from matplotlib.figure import Figure

from pyinvprop.core.errors import InputError, require_choice
from pyinvprop.tables.atomic import IMAGE_FORMATS, PathLike, file_format, replacing

Target = PathLike | IO[bytes]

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


class ShowableFigure(Figure):
    """A figure that a notebook can show without pyplot, and that joins pyplot only to be shown."""

    row_tops: tuple[float, ...] = ()  # of a table, in inches from the top

    def show(self, warn: bool = True) -> None:
        """Open the figure in a window, as `matplotlib.pyplot.show` does."""
        from matplotlib import pyplot

        if self.canvas.manager is None or not pyplot.fignum_exists(self.canvas.manager.num):
            pyplot.figure(FigureClass=lambda *_, **__: self)  # type: ignore[arg-type]
        pyplot.show()

    def _repr_png_(self) -> bytes:
        return rendered(self, "png", dpi=110)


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


def save(
    figure: Figure, target: Target | None, kind: str | None = None, dpi: float = 300
) -> Figure:
    """Save the figure to a path or an open binary file, unless `target` is None, and return it."""
    if target is None:
        return figure
    if kind is not None:
        require_choice("format", kind, IMAGE_FORMATS)
    dpi = min(dpi, _MOST_PIXELS_HIGH / figure.get_figheight())
    if isinstance(target, str | os.PathLike):
        kind = file_format(target, [kind] if kind else IMAGE_FORMATS)
        with replacing(target) as scratch:
            scratch.write_bytes(rendered(figure, kind, dpi))
    elif hasattr(target, "write") and not isinstance(target, io.TextIOBase):
        target.write(rendered(figure, kind or "png", dpi))
    else:
        raise InputError(
            f"a plot is saved to a path, or to a binary file such as io.BytesIO(); "
            f"got {type(target).__name__}"
        )
    return figure


def rendered(figure: Figure, kind: str, dpi: float) -> bytes:
    """Return the figure as the bytes of an image file."""
    # Journals ask for TIFF with this lossless compression.
    options: dict[str, Any] = {"pil_kwargs": {"compression": "tiff_lzw"}} if "tif" in kind else {}
    image = io.BytesIO()
    with house_style():
        figure.savefig(image, format=kind, dpi=dpi, **options)
    return image.getvalue()


@cache
def _fonts() -> list[str]:
    installed = {font.name for font in font_manager.fontManager.ttflist}
    return ["DejaVu Sans", *(name for name in _FALLBACK_FONTS if name in installed), "sans-serif"]
