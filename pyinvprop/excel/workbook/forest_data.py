"""What the forest plot shows on each of its lines, and where.

A chart's own axis cannot follow the data in both Excel and LibreOffice, nor move up under a short
table. So x runs from -1 to 1 on a log scale, y counts lines, and the axis is drawn as a series.
"""

from collections.abc import Iterable

from pyinvprop.excel.workbook.named_cells import NamedCells, first_that_holds, only_if
from pyinvprop.tables.reading.template import CHART_DATA

MOST_STUDIES = 50
FIRST_LINE_ROW = 6
LINES = MOST_STUDIES + 5  # a gap, two pooled results, and two lines for the axis
# The least weight of each size of square, as a share of the greatest weight.
SQUARES = {5: 0, 7: 0.15, 9: 0.4, 11: 0.7}
CORNERS_OF_A_LINE = 8
TICKS = 5

_OFF_THE_CHART = "-9"  # #N/A would hide a point too, but looks like a fault
_SCALES = [
    (0.8, 0.9, 1, 1.1, 1.25),
    (0.5, 0.7, 1, 1.5, 2),
    (0.2, 0.5, 1, 2, 5),
    (0.1, 0.3, 1, 3, 10),
    (0.05, 0.2, 1, 5, 20),
    (0.01, 0.1, 1, 10, 100),
    (0.001, 0.03, 1, 30, 1000),
    (0.0001, 0.01, 1, 100, 10000),
]
_WIDEST_FOR_A_STUDY = 100


def forest_data() -> NamedCells:
    """Return the sheet. Each line is on the row that it has on the sheet Forest plot."""
    rows = range(FIRST_LINE_ROW, FIRST_LINE_ROW + LINES)
    return NamedCells(CHART_DATA, _axis() | _diamonds(), _texts() | _marks(), rows)


def _x(ratio: str) -> str:
    return f"IF({ratio}=0,-1,MAX(-1,MIN(1,LN({ratio})/[reach])))"


def _points(prefix: str, shown: str, points: Iterable[tuple[str, str]]) -> dict[str, str]:
    """Return the x cells and then the y cells, so that each is one range."""
    return {
        f"{prefix}_{axis}{index}": f"IF({shown},{value},{hidden})"
        for axis, hidden, values in zip(
            "xy", ("0", _OFF_THE_CHART), zip(*points, strict=True), strict=True
        )
        for index, value in enumerate(values, start=1)
    }


def _axis() -> dict[str, str]:
    too_narrow = "+".join(f"(MAX([needs:])>LN({scale[-1]}))" for scale in _SCALES[:-1])
    ticks = {
        f"tick_{index}": f"CHOOSE([scale],{','.join(map(str, values))})"
        for index, values in enumerate(zip(*_SCALES, strict=True), start=1)
    }
    axis_y = "[shown]+3.4"
    return {
        "shown": f"IF([can_pool],MIN([k],{MOST_STUDIES}),0)",
        "scale": f"1+{too_narrow}",
        **ticks,
        "reach": f"LN([tick_{TICKS}])",
        **only_if("[can_pool]", {f"{name}_text": f'[{name}]&""' for name in ticks}),
        **_points("axis", "[can_pool]", ((_x(f"[{name}]"), axis_y) for name in ticks)),
        **_points("null", "[can_pool]", [("0", "0"), ("0", axis_y)]),
    }


def _diamonds() -> dict[str, str]:
    cells: dict[str, str] = {}
    for model, shown, y in (("dl", "[can_pool]", "[shown]+1.5"), ("mh", "[has_mh]", "[shown]+2.5")):
        left, middle, right = (_x(f"[{model}_{name}]") for name in ("lower", "rr", "upper"))
        corners = [(left, y), (middle, f"{y}-0.3"), (right, y), (middle, f"{y}+0.3"), (left, y)]
        cells |= _points(model, shown, corners)
    return cells


def _of_study(name: str) -> str:
    return f"INDEX([{name}:],[study])"


def _on_each_line(study: str, dl: str = '""', mh: str = '""') -> str:
    return first_that_holds(
        {
            "NOT([can_pool])": '""',
            "[is_study]": study,
            "[line]=[shown]+2": dl,
            "[line]=[shown]+3": mh,
        }
    )


def _as_text(ratio: str) -> str:
    """With two decimals, or two digits if it is small. TEXT's codes differ between countries."""
    digits = f"FIXED({ratio},MAX(2,1-INT(LOG10({ratio}))),TRUE)"
    return f'IF(ISTEXT({ratio}),{ratio},IF({ratio}=0,"0",{digits}))'


def _texts() -> dict[str, str]:
    label = _of_study("label")
    totals = {
        f"arm_{arm}": _on_each_line(
            f'{_of_study(f"x{arm}")}&"/"&{_of_study(f"n{arm}")}',
            *[f'SUM([x{arm}:])&"/"&SUM([n{arm}:])'] * 2,
        )
        for arm in (1, 2)
    }
    numbers = {
        name: _on_each_line(_of_study(own), f"[dl_{pooled}]", f"[mh_{pooled}]")
        for name, own, pooled in (
            ("estimate", "rr", "rr"),
            ("lower", "low_limit", "lower"),
            ("upper", "high_limit", "upper"),
        )
    }
    interval = (
        f'{_as_text("[estimate]")}&" ("&{_as_text("[lower]")}&" to "&{_as_text("[upper]")}&")"'
    )
    return {
        "line": f"[row]-{FIRST_LINE_ROW - 1}",
        "is_study": "[line]<=[shown]",
        "study": 'IF([is_study],MATCH([line],[position:],0),"")',
        "title": _on_each_line(
            f'IF({label}="","Study "&[line],{label})&IF({_of_study("is_misleading")}=1," §","")',
            '"DerSimonian-Laird"',
            '"Mantel-Haenszel"',
        ),
        **totals,
        **numbers,
        "interval": f'IF([title]="","",IF([estimate]="","cannot be estimated",{interval}))',
        "share": _on_each_line(_of_study("weight")),
    }


def _marks() -> dict[str, str]:
    def needed(limit: str) -> str:
        size = f"ABS(LN({limit}))"
        return f"IF(N({limit})=0,0,IF([is_study],MIN({size},LN({_WIDEST_FOR_A_STUDY})),{size}))"

    reach = f"MAX(ABS(LN([estimate])),{needed('[lower]')},{needed('[upper]')})"
    ends = {
        "left": _x("[lower]"),
        "right": f"IF(ISTEXT([upper]),1,{_x('[upper]')})",
        "left_arrow": "IF([lower]<[tick_1],1,0)",
        "right_arrow": f"IF(ISTEXT([upper]),1,IF([upper]>[tick_{TICKS}],1,0))",
        "size": "+".join(f"([share]>={least}*MAX([share:]))" for least in SQUARES.values()),
    }
    y = "[line]-0.5"

    def arrow(tip: str, inwards: str) -> list[tuple[str, str]]:
        barb = f"[{tip}]{inwards}0.04*[{tip}_arrow]"
        above, below = ((barb, f"{y}{sign}0.2*[{tip}_arrow]") for sign in "-+")
        return [above, (f"[{tip}]", y), below, (f"[{tip}]", y)]

    corners = arrow("left", "+") + arrow("right", "-")[::-1]
    squares = {
        f"square_{points}": f"IF([size]={size},{y},{_OFF_THE_CHART})"
        for size, points in enumerate(SQUARES, start=1)
    }
    return {
        "needs": f"IF(ISNUMBER([estimate]),{reach},0)",
        **only_if("[is_study]", ends),
        **_points("corner", "[is_study]", corners),
        "square_x": "IF([is_study],LN([estimate])/[reach],0)",
        **squares,
    }
