"""Small files that would unpack without end are refused, and no damage ends in a traceback."""

import io
import json
import random
import subprocess
import sys
import zipfile

import pytest
import xlsxwriter

import pyinvprop as ip
from pyinvprop.io.sheet import SizeLimit
from tests.io.test_reading_formats import zipped
from tests.io.test_reading_text import read
from tests.support.files import INPUTS

ROWS = [["study", "ai", "n1i", "ci", "n2i"], ["A", 1, 40, 3, 41]]
SHEET = "xl/worksheets/sheet1.xml"
UNDER_A_CAP = """
import json, resource, sys
import pyinvprop as ip
ip.read_studies, ip.InputError  # loaded before the cap
resource.setrlimit(resource.RLIMIT_DATA, (2**30, 2**30))
said = {}
for path in sys.argv[1:]:
    try:
        said[path] = f"read {len(ip.read_studies(path))}"
    except ip.InputError as error:
        said[path] = str(error)
print(json.dumps(said))
"""


def xlsx_parts():
    with xlsxwriter.Workbook(data := io.BytesIO()) as book:
        sheet = book.add_worksheet()
        for number, row in enumerate(ROWS):
            sheet.write_row(number, 0, row)
    with zipfile.ZipFile(data) as archive:
        return {name: archive.read(name).decode() for name in archive.namelist()}


def xlsx(part, before, added):
    parts = xlsx_parts()
    assert before in parts[part]
    return zipped(parts | {part: parts[part].replace(before, added + before, 1)})


def cell(text, times=1):
    repeats = f'table:number-columns-repeated="{times}"'
    return f"<table:table-cell {repeats}><text:p>{text}</text:p></table:table-cell>"


def row(cells, times=1):
    return f'<table:table-row table:number-rows-repeated="{times}">{cells}</table:table-row>'


def ods(below="", sheets=""):
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text")
    )
    rows = "".join(row("".join(map(cell, cells))) for cells in ROWS)
    content = (
        f'<?xml version="1.0"?><office:document-content {spaces}><office:body><office:spreadsheet>'
        f'<table:table table:name="s">{rows}{below}</table:table>{sheets}'
        "</office:spreadsheet></office:body></office:document-content>"
    )
    return zipped({"content.xml": content})


def test_every_part_of_a_zipped_format_is_held_to_a_limit(tmp_path):
    far_down = f"<table:table>{row('', 1_999_000)}{row(cell('x'))}</table:table>"
    long_text = f"<si><t>{'x' * 200_000}</t></si><si><t>{'y' * 100_000}</t></si>"
    far_right = "".join(f'<row r="{n}"><c r="ZZZ{n}"/></row>' for n in range(3, 9))
    files = {
        "plain.ods": (ods(row("", 10**9)), "read 1"),
        "far-down.ods": (ods(sheets=far_down * 40), "2 million rows"),
        "sheets.ods": (ods(sheets="<table:table/>" * 1000), "1,000 sheets"),
        "spaces.ods": (ods(row(cell('a<text:s text:c="3000000000"/>'))), "131,072 characters"),
        "cells.ods": (ods(row(cell("x", 100), 100_000)), "2 million cells"),
        "text.ods": (ods(row(cell("x" * 100_000), 100_000)), "268 million characters"),
        "elements.ods": (ods(row("<table:table-cell/>" * 2_000_000)), "2 million cells or entries"),
        "styles.xlsx": (xlsx("xl/styles.xml", "</cellXfs>", "<xf/>" * 3_000_000), "500,000"),
        "name.xlsx": (xlsx("xl/workbook.xml", "</workbook>", " " * 2**25), "32 MB"),
        "sheets.xlsx": (xlsx("xl/workbook.xml", "</sheets>", "<sheet/>" * 1000), "1,000 sheets"),
        "texts.xlsx": (xlsx("xl/sharedStrings.xml", "</sst>", "<si/>" * 3_000_000), "3 million"),
        "long.xlsx": (xlsx("xl/sharedStrings.xml", "<si>", long_text), "131,072 characters"),
        "row.xlsx": (xlsx(SHEET, "</row>", "<c/>" * 5_000_000), "500,000 entries in one row"),
        "right.xlsx": (xlsx(SHEET, "</sheetData>", far_right), "16,384 columns"),
        "merged.xlsx": (xlsx(SHEET, "<pageMargins", "<mergeCell/>" * 600_000), "500,000"),
        "wide.csv": (b"study,ai,n1i,ci,n2i\nA,1,40,3,41" + b"," * 20_000, "16,384 columns"),
        "long.csv": (b"study,ai,n1i,ci,n2i\n" + b"A" * 200_000 + b",1,4,3,4", "131,072 char"),
    }
    for name, (content, _) in files.items():
        (tmp_path / name).write_bytes(content)
    command = [sys.executable, "-c", UNDER_A_CAP, *files]
    child = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
    assert child.returncode == 0, child.stderr
    said = json.loads(child.stdout)
    assert {name: said[name] for name, (_, words) in files.items() if words not in said[name]} == {}


def test_empty_cells_count_towards_the_limit(monkeypatch):
    monkeypatch.setattr("pyinvprop.io.formats.CELLS", SizeLimit(100, "a hundred"))
    with pytest.raises(ip.InputError, match="limit of a hundred"):
        read(xlsx(SHEET, "</sheetData>", '<row><c/><c s="0"/></row>' * 50))


def test_shared_texts_count_towards_the_limit_on_bytes(monkeypatch):
    monkeypatch.setattr("pyinvprop.io.formats.FILE_BYTES", SizeLimit(100_000, "100 kB"))
    assert len(read(xlsx(SHEET, "</sheetData>", " " * 100_000))) == 1
    with pytest.raises(ip.InputError, match="limit of 100 kB"):
        read(xlsx("xl/sharedStrings.xml", "</sst>", " " * 100_000))


def test_counts_are_found_beyond_a_thousand_other_columns():
    header, cells = (",".join(f"{word}{n}" for n in range(1000)) for word in ("note", "x"))
    table = read(
        f"study,{header},Treated events,Treated N,Placebo events,Placebo N\nA,{cells},1,4,3,5"
    )
    assert table.iloc[0, :6].tolist() == ["A", 1, 4, 3, 5, "x0"]


PIECES = [*'<>/"=,;()%-\n', "", "0", "-1", "1e999", "9" * 30, " to ", "NA", "HR", "Total", "\u202e"]


def damaged(text, rng):
    for _ in range(rng.randint(1, 3)):
        at = rng.randrange(len(text) + 1)
        text = text[:at] + rng.choice(PIECES) + text[at + rng.choice([0, 1, 1, 5]) :]
    return text


@pytest.mark.filterwarnings("ignore::pyinvprop.EstimateWarning")
def test_a_damaged_table_of_any_kind_with_any_answers_is_valid_or_refused():
    samples = [path.read_text() for path in sorted((INPUTS.parent / "kinds").iterdir())]
    for seed in range(250):
        rng = random.Random(seed)
        text = damaged(rng.choice(samples), rng)
        names, cells = text.split("\n")[0].split(","), text.replace("\n", ",").split(",")
        options = {name: rng.choice(names) for name in ("xi", "ti", "t1i", "estimate", "se", "yi")}
        options |= {"measure": rng.choice(["rate", "IRR", "RD", "HR"]), "add_arms": True}
        condition = {rng.choice(names): rng.choice(["", "!=", ">"]) + rng.choice(cells)}
        options |= {"where": condition, "exclude": condition, "treated": rng.choice(cells)}
        options = dict(rng.sample(list(options.items()), rng.randint(0, 2)))
        for _ in range(12):
            try:
                table = read(text, **options)
            except ip.QuestionError as asked:
                options = rng.choice(list(asked.choices.values()))
                continue
            except ip.InputError:
                break
            sizes = ip.escalc(table, check=False, measure=options.get("measure"))
            assert len(sizes) == len(table) > 0, seed
            break
        else:
            pytest.fail(f"the questions do not end with seed {seed}")


def test_a_damaged_workbook_is_valid_or_refused():
    with zipfile.ZipFile(io.BytesIO(ods())) as archive:
        books = [xlsx_parts(), {"content.xml": archive.read("content.xml").decode()}]
    outcomes = set()
    for seed in range(200):
        rng = random.Random(seed)
        parts = rng.choice(books)
        name = rng.choice([name for name in parts if "theme" not in name])
        try:
            outcomes.add(len(read(zipped(parts | {name: damaged(parts[name], rng)}))))
        except ip.InputError:
            outcomes.add("refused")
    assert outcomes == {1, "refused"}
