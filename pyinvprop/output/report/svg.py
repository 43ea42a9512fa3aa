"""Put a figure inside an HTML page."""

import itertools
from xml.etree import ElementTree

from markupsafe import Markup
from matplotlib.figure import Figure

from pyinvprop.output.plots.canvas import ShowableFigure, rendered

# Height over width, on A4 or US Letter. The first page has the finding above the plot.
_PAGE_SHAPE, _FIRST_PAGE_SHAPE = 1.2, 0.75


def inline_svg(figure: Figure, name: str, description: str) -> Markup:
    """Return the figure as an <svg> element, whose ids start with `name` and so are its own."""
    root = ElementTree.fromstring(rendered(figure, "svg", dpi=72))
    for metadata in root.findall("{*}metadata"):
        root.remove(metadata)
    for element in root.iter():
        # HTML needs no namespaces, and theirs would be the page's only addresses.
        element.tag = element.tag.rpartition("}")[2]
        element.attrib = {key.rpartition("}")[2]: value for key, value in element.items()}
        for key, start in (("id", ""), ("href", "#"), ("clip-path", "url(#")):
            if (value := element.get(key)) is not None:
                element.set(key, f"{start}{name}-{value.removeprefix(start)}")
    del root.attrib["height"]
    root.attrib |= {"role": "img", "aria-label": description}
    return Markup(ElementTree.tostring(root, encoding="unicode"))


def printed_pages(figure: ShowableFigure) -> list[str]:
    """Return the viewBox of each page of a figure too tall to print on one, cut between rows."""
    width, height = figure.get_size_inches()
    if height <= _PAGE_SHAPE * width:
        return []
    cuts, room = [0.0], _FIRST_PAGE_SHAPE * width
    while height - cuts[-1] > room:
        fitting = [y for y in figure.row_tops if cuts[-1] < y <= cuts[-1] + room]
        if not fitting:
            break
        cuts.append(fitting[-1])
        room = _PAGE_SHAPE * width
    edges = itertools.pairwise([*cuts, height])
    return [f"0 {72 * top:.1f} {72 * width:.1f} {72 * (end - top):.1f}" for top, end in edges]
