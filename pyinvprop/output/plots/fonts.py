"""The fonts that figures use, and what to say of characters that none of them has."""

from functools import cache

import matplotlib
from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.text import Text

from pyinvprop.core.wording import shortened

# DejaVu Sans ships with matplotlib. It lacks the East Asian scripts, which these fill in.
_FALLBACK_FONTS = (
    "Noto Sans CJK JP",
    "Microsoft YaHei",
    "Malgun Gothic",
    "Hiragino Sans",
    "Arial Unicode MS",
    "WenQuanYi Zen Hei",
)


@cache
def families() -> list[str]:
    """Return the installed fonts that are tried, in order, for each character."""
    installed = {font.name for font in font_manager.fontManager.ttflist}
    return ["DejaVu Sans", *(name for name in _FALLBACK_FONTS if name in installed)]


def missing_characters(figure: Figure) -> list[str]:
    """Return a notice, with the remedy, if some of the figure's text will show as boxes."""
    written = "".join(text.get_text() for text in figure.findobj(Text))
    missing = "".join(c for c in dict.fromkeys(written) if not c.isspace() and c not in _known())
    if not missing:
        return []
    return [
        f"The plot shows boxes for {shortened(missing, 20)}, which its fonts lack. Save it as "
        ".svg, which uses the viewer's fonts. Or, for Chinese, Japanese or Korean, install the "
        f"font Noto Sans CJK and delete the fontlist file in {matplotlib.get_cachedir()}."
    ]


@cache
def _known() -> set[str]:
    wanted = (font_manager.FontProperties(family=[name]) for name in families())
    fonts = map(font_manager.get_font, map(font_manager.findfont, wanted))
    return {chr(code) for font in fonts for code in font.get_charmap()}
