"""Read a drawn table back, as someone who looks at it would."""

from types import SimpleNamespace


def drawn_rows(figure):
    """Return each line of a figure: its texts from left to right, and the marks level with it."""
    (axes,) = figure.axes
    lines = {}
    for text in figure.texts:
        x, y = text.get_position()
        lines.setdefault(round((1 - y) * figure.get_figheight(), 6), []).append(
            (x, text.get_text())
        )
    rows = []
    for y, texts in sorted(lines.items()):
        level = [line for line in axes.lines if abs(line.get_ydata()[0] - y) < 1e-5]
        squares = [line for line in level if line.get_marker() == "s"]
        bars = [list(line.get_xdata()) for line in level if line.get_marker() == "None"]
        diamonds = [
            list(patch.get_xy()[:3, 0])
            for patch in axes.patches
            if abs(patch.get_xy()[0, 1] - y) < 1e-5
        ]
        rows.append(
            SimpleNamespace(
                texts=[text for _, text in sorted(texts)],
                square=squares[0].get_xdata()[0] if squares else None,
                area=squares[0].get_markersize() ** 2 if squares else None,
                bar=bars[0] if bars else None,
                diamond=diamonds[0] if diamonds else None,
            )
        )
    return rows


def all_text(figure):
    return " ".join(" ".join(text.get_text() for text in figure.texts).split())
