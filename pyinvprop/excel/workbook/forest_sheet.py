"""The forest plot: a table in cells, and a native chart laid over one of its columns."""

from typing import Any

from pyinvprop.excel.workbook import forest_data as data
from pyinvprop.excel.workbook.named_cells import NamedCells, write_named
from pyinvprop.excel.workbook.styles import NAVY, add_banner, add_sheet
from pyinvprop.tables.reading.template import FOREST

# Each column's width in pixels, its heading, its name in the chart's data, and its style.
_COLUMNS = {
    "A": (200, '"Study"', "title", "plot label"),
    "B": (100, '"Treated events/total"', "arm_1", "plot text"),
    "C": (100, '"Control events/total"', "arm_2", "plot text"),
    "E": (180, '"RR ("&[percent]&" interval)"', "interval", "plot text"),
    "F": (125, '"DerSimonian-Laird weight (%)"', "share", "plot weight"),
}
_PLOT_COLUMN, _PLOT_WIDTH, _LINE_HEIGHT = "D", 400, 24
_LEGEND = (
    "A square is a study's RR, and is larger for more weight in the DerSimonian-Laird result. Its "
    "line is its score interval, with an arrow where that runs off the axis. A diamond is a pooled "
    "RR with its interval. The axis is logarithmic. † One arm had no events, so the RR is Wei, He "
    "and Tong's corrected one. § That correction creates or reverses the study's difference."
)
_OUTLINES = {
    "bayes": {"color": NAVY, "width": 2.5},
    "prediction": {"color": NAVY, "width": 1},
    **{model: {"color": "#7F7F7F", "width": 1.25} for model in ("dl", "mh")},
}
_STATUS = (
    'IF([can_pool],TRIM(IF([k]>[shown],"Only the first "&[shown]&" of "&[k]&" studies are drawn, '
    'though all are pooled. ","")&[caution]),[stop])'
)


def add_forest(book: Any, styles: dict[str, Any], workings: NamedCells, lines: NamedCells) -> None:
    """Add the sheet."""
    sheet = add_sheet(book, styles, FOREST, "Forest plot")
    sheet.set_portrait()
    sheet.fit_to_pages(1, 1)
    names, rows = [workings, lines], lines.rows
    sheet.set_row(1, 46)
    sheet.merge_range("A2:F2", _LEGEND, styles["wrapped aside"])
    add_banner(sheet, styles, "A3:F3", _STATUS, names, lines=5)
    sheet.set_row(3, 6)
    header = rows[0] - 1
    sheet.set_row(header - 1, 34)
    sheet.set_column_pixels(f"{_PLOT_COLUMN}:{_PLOT_COLUMN}", _PLOT_WIDTH)
    sheet.write_string(
        f"{_PLOT_COLUMN}{header}",
        "← fewer if treated  |  more if treated →",
        styles["centred header"],
    )
    for column, (width, heading, name, style) in _COLUMNS.items():
        sheet.set_column_pixels(f"{column}:{column}", width)
        heading_style = styles["left header" if style == "plot label" else "header"]
        write_named(sheet, column, header, heading, heading_style, names)
        for row in rows:
            sheet.set_row_pixels(row - 1, _LINE_HEIGHT)
            write_named(sheet, column, row, f"[{name}]", styles[style], names)
    is_leading = f'=$A{rows[0]}="{data.POOLED["bayes"][0]}"'
    sheet.conditional_format(
        f"A{rows[0]}:F{rows[-1]}",
        {"type": "formula", "criteria": is_leading, "format": styles["bold"]},
    )
    # The chart moves and stretches with its cells, which keeps each line beside its label.
    placing = {"object_position": 1, "description": "Each study's relative risk, on a log scale."}
    sheet.insert_chart(f"{_PLOT_COLUMN}{rows[0]}", _chart(book, lines), placing)


def _chart(book: Any, lines: NamedCells) -> Any:
    chart = book.add_chart({"type": "scatter", "subtype": "straight"})

    def cells(first: str, last: str | None = None, part: str = "", row: int = 0) -> str:
        ends = (lines.address(name, part, row) for name in (first, last) if name)
        return f"='{lines.sheet}'!{':'.join(ends)}"

    def add_path(prefix: str, size: int, line: dict[str, Any], row: int = 0) -> None:
        x, y = (cells(f"{prefix}_{axis}1", f"{prefix}_{axis}{size}", row=row) for axis in "xy")
        chart.add_series({"categories": x, "values": y, "line": line})

    def add_marks(x: str, y: str, shape: str, size: int, **more: Any) -> None:
        marker = {"type": shape, "size": size, "border": {"color": NAVY}}
        marker["fill"] = {"color": NAVY} if shape == "square" else {"none": True}
        line = {"none": True}
        chart.add_series({"categories": x, "values": y, "line": line, "marker": marker, **more})

    add_path("null", 2, {"color": "#7F7F7F", "width": 0.75, "dash_type": "dash"})
    add_path("axis", data.TICKS, {"color": NAVY, "width": 0.75})
    for row in lines.rows[: data.MOST_STUDIES_CHARTED]:
        add_path("corner", data.CORNERS_OF_A_LINE, {"color": NAVY, "width": 1}, row)
    for model in data.POOLED:
        add_path(model, 5, _OUTLINES[model])
    for size in data.SQUARES:
        add_marks(cells("square_x", part=":"), cells(f"square_{size}", part=":"), "square", size)
    for tick in range(1, data.TICKS + 1):
        # A series' name is the one kind of label that follows a cell in both programs.
        label = {"series_name": True, "position": "below", "font": {"size": 10}}
        x, y, name = cells(f"axis_x{tick}"), cells(f"axis_y{tick}"), cells(f"tick_{tick}_text")
        add_marks(x, y, "plus", 5, name=name, data_labels=label)

    unseen = {"visible": False, "major_gridlines": {"visible": False}}
    clear = {"border": {"none": True}, "fill": {"none": True}}
    chart.set_x_axis({**unseen, "min": -1.15, "max": 1.15})
    chart.set_y_axis({**unseen, "min": 0, "max": data.LINES, "reverse": True})
    chart.set_plotarea({**clear, "layout": {"x": 1e-6, "y": 1e-6, "width": 1, "height": 1}})
    chart.set_chartarea(clear)
    chart.set_title({"none": True})
    chart.set_legend({"none": True})
    chart.set_size({"width": _PLOT_WIDTH, "height": _LINE_HEIGHT * data.LINES})
    return chart
