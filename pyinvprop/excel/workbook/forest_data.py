"""What the forest plot shows on each of its lines, and where.

A chart's own axis cannot follow the data in both Excel and LibreOffice, nor move up under a short
table. So x runs from -1 to 1 on a log scale, y counts lines, and the axis is drawn as a series.
"""

from collections.abc import Iterable

from pyinvprop.excel.workbook.named_cells import NamedCells, first_that_holds, only_if
from pyinvprop.excel.workbook.phrases import ratio_text
from pyinvprop.tables.reading.template import CHART_DATA

MOST_STUDIES_CHARTED = 50
FIRST_LINE_ROW = 6
# The lines below the studies, after a gap: each one's title, and when it has a result.
POOLED = {
    "bayes": ("Bayesian (credible interval)", "[has_bayes]"),
    "prediction": ("   Prediction for a new study", "[has_bayes]"),
    "dl": ("DerSimonian-Laird", "[has_events]"),
    "mh": ("Mantel-Haenszel", "[has_mh]"),
}
LINES = MOST_STUDIES_CHARTED + len(POOLED) + 3  # with that gap, and two lines for the axis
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
    axis_y = f"[shown]+{len(POOLED) + 1.4}"
    return {
        "shown": f"IF([can_pool],MIN([k],{MOST_STUDIES_CHARTED}),0)",
        "scale": f"1+{too_narrow}",
        **ticks,
        "reach": f"LN([tick_{TICKS}])",
        **only_if("[can_pool]", {f"{name}_text": f'[{name}]&""' for name in ticks}),
        **_points("axis", "[can_pool]", ((_x(f"[{name}]"), axis_y) for name in ticks)),
        **_points("null", "[can_pool]", [("0", "0"), ("0", axis_y)]),
    }


def _diamonds() -> dict[str, str]:
    """A prediction has no estimate of its own, and is a flat box."""
    cells: dict[str, str] = {}
    for line, (model, (_, shown)) in enumerate(POOLED.items(), start=1):
        y, left, right = f"[shown]+{line + 0.5}", _x(f"[{model}_lower]"), _x(f"[{model}_upper]")
        if model == "prediction":
            top, bottom = f"{y}-0.08", f"{y}+0.08"
            corners = [(left, top), (right, top), (right, bottom), (left, bottom), (left, top)]
        else:
            middle = _x(f"[{model}_rr]")
            corners = [(left, y), (middle, f"{y}-0.3"), (right, y), (middle, f"{y}+0.3"), (left, y)]
        cells |= _points(model, shown, corners)
    return cells


def _of_study(name: str) -> str:
    return f"INDEX([{name}:],[study])"


def _on_each_line(study: str, **pooled: str) -> str:
    lines = {f"[line]=[shown]+{2 + list(POOLED).index(model)}": f for model, f in pooled.items()}
    return first_that_holds({"NOT([can_pool])": '""', "[is_study]": study, **lines})


def _texts() -> dict[str, str]:
    label, x1, x2 = map(_of_study, ("label", "x1", "x2"))
    models = [model for model in POOLED if model != "prediction"]
    totals = {
        f"arm_{arm}": _on_each_line(
            f'{_of_study(f"x{arm}")}&"/"&{_of_study(f"n{arm}")}',
            **dict.fromkeys(models, f'[events_{arm}]&"/"&[people_{arm}]'),
        )
        for arm in (1, 2)
    }
    plain = f"{_of_study('risk_1')}/{_of_study('risk_2')}"
    limits = {
        side: _on_each_line(
            f'IF([is_drawn],{_of_study(own)},"")', **{m: f"[{m}_{side}]" for m in POOLED}
        )
        for side, own in (("lower", "low_limit"), ("upper", "high_limit"))
    }
    mark = f'IF([arms_with_events]=1,IF({_of_study("is_misleading")}=1," †§"," †"),"")'
    both = f'"("&{ratio_text("[lower]")}&" to "&{ratio_text("[upper]")}&")"'
    interval = {
        'OR([title]="",AND([lower]="",[line]=[shown]+3))': '""',
        "AND([is_study],NOT([is_drawn]))": '"no events"',
        'AND([lower]="",[line]=[shown]+2,[has_events])': '"not shown"',
        '[lower]=""': '"cannot be estimated"',
        '[estimate]=""': both,
    }
    return {
        "line": f"[row]-{FIRST_LINE_ROW - 1}",
        "is_study": "[line]<=[shown]",
        "study": 'IF([is_study],MATCH([line],[position:],0),"")',
        "arms_with_events": f"IF([is_study],IF({x1}>0,1,0)+IF({x2}>0,1,0),0)",
        "is_drawn": "[arms_with_events]>0",
        "title": _on_each_line(
            f'IF({label}="","Study "&[line],{label})&{mark}',
            **{model: f'"{title}"' for model, (title, _) in POOLED.items()},
        ),
        **totals,
        "estimate": _on_each_line(
            f'CHOOSE([arms_with_events]+1,"",{_of_study("rr")},{plain})',
            **{model: f"[{model}_rr]" for model in models},
        ),
        **limits,
        "interval": first_that_holds(interval, f'{ratio_text("[estimate]")}&" "&{both}'),
        "share": _on_each_line(_of_study("weight")),
    }


def _marks() -> dict[str, str]:
    def needed(limit: str) -> str:
        size = f"ABS(LN({limit}))"
        return f"IF(N({limit})=0,0,IF([is_study],MIN({size},LN({_WIDEST_FOR_A_STUDY})),{size}))"

    reach = f'MAX(IF([estimate]="",0,ABS(LN([estimate]))),{needed("[lower]")},{needed("[upper]")})'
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
        "needs": f"IF(ISNUMBER([lower]),{reach},0)",
        **only_if("[is_drawn]", ends),
        **_points("corner", "[is_drawn]", corners),
        "square_x": f"IF([is_drawn],{_x('[estimate]')},0)",
        **squares,
    }
