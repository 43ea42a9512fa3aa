"""From a file's bytes to its sheets. The format is told by those bytes, whatever the name.

Each format's library is imported only when a file needs it.
"""

import io
import itertools
import os
import re
import warnings
import zipfile
import zlib
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any

from pyinvprop.core.errors import InputError
from pyinvprop.io.delimited import read_delimited
from pyinvprop.io.sheet import (
    CELL_LENGTH,
    CELLS,
    CHARACTERS,
    COLUMNS,
    FILE_BYTES,
    HIDDEN_ROWS,
    NO_STORED_VALUE,
    ROWS,
    SHEETS,
    UNPACKED_BYTES,
    Cell,
    Collector,
    Sheet,
    SizeLimit,
    cell_of,
)

_FEATURES = {
    "formulas": re.compile(rb"<(?:\w+:)?f[ >/]"),
    # Libraries that write formulas without calculating them store 0, and set this flag.
    "uncalculated": re.compile(rb"fullCalcOnLoad=[\"'](?:1|true)"),
    "hidden rows": re.compile(rb"<(?:\w+:)?row [^>]{0,300}hidden=[\"'](?:1|true)"),
}


# A library holds all of such XML in memory at once, at up to a thousand bytes an element.
_STYLE_ELEMENTS = SizeLimit(500_000, "500,000 entries in one row, or among its styles and names")
_WHOLE_ELEMENTS = SizeLimit(2_000_000, "2 million cells or entries for this format")
_WHOLE_BYTES = SizeLimit(32 * 2**20, "32 MB for one row, or for a workbook's styles and names")
_TEXTS = SizeLimit(3_000_000, "3 million different texts in a workbook")
_ELEMENT = re.compile(rb"<(?:[\w.-]{1,50}:)?([\w\0][\w.-]{0,50})")
# Rows and shared texts are read one at a time. Some other parts are not read at all.
_STREAMED = re.compile(r"(worksheets/|sharedStrings)[^/]*\.xml$", re.IGNORECASE)
_NOT_READ = re.compile(
    r"xl/(calcChain|pivotCache/|externalLinks/|(threadedC|c)omments|media/|embeddings/|model/)"
    r"|customXml/|.*\.(vml|bin|jpe?g|png)$"
)


def read_xlsx(data: bytes) -> list[Sheet]:
    """Return every worksheet."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        parts = [name for name in archive.namelist() if not _NOT_READ.match(name)]
        _check_size(archive, parts)
        own = [name for name in parts if re.search(r"(workbook|worksheets/[^/]+)\.xml$", name)]
        chunks = (chunk for name in own for chunk in _chunks(archive, name))
        features = {key for c in chunks for key, mark in _FEATURES.items() if mark.search(c)}
    return _read_sheets(data, features)


def _chunks(archive: zipfile.ZipFile, name: str) -> Iterator[bytes]:
    """Yield a part in pieces that do not cut a tag in two."""
    with archive.open(name) as part:
        rest = b""
        while chunk := part.read(2**20):
            whole = rest + chunk
            cut = max(whole.rfind(b">") + 1, len(whole) - 2000)
            rest = whole[cut:]
            yield whole[:cut]


def _check_size(archive: zipfile.ZipFile, parts: list[str]) -> None:
    """Count elements, which takes seconds where parsing them takes minutes and all memory."""
    sizes = {name: archive.getinfo(name).file_size for name in parts}
    _WHOLE_BYTES.check(sum(sizes[name] for name in parts if not _STREAMED.search(name)))
    FILE_BYTES.check(sum(sizes[name] for name in parts if "sharedstrings" in name.lower()))
    cells = beside = 0
    for name in parts:
        seen, of_row, row_bytes = Counter[bytes](), 0, 0
        for chunk in _chunks(archive, name):
            seen += (found := Counter(_ELEMENT.findall(chunk)))
            if found[b"row"] or found[b"si"]:
                of_row = row_bytes = 0
            ROWS.check(seen[b"row"])
            CELLS.check(cells := cells + found[b"c"])
            SHEETS.check(seen[b"sheet"])
            _TEXTS.check(seen[b"si"])
            _WHOLE_BYTES.check(row_bytes := row_bytes + len(chunk))
            _STYLE_ELEMENTS.check(of_row := of_row + found.total())
        # A cell has its value and formula, and a text its runs and their fonts.
        own = seen[b"row"] + 4 * seen[b"c"] + min(20 * seen[b"si"], 4 * _TEXTS.most)
        own = min(own, seen.total()) if _STREAMED.search(name) else 0
        _STYLE_ELEMENTS.check(beside := beside + seen.total() - own)


def _read_sheets(data: bytes, features: set[str]) -> list[Sheet]:
    import openpyxl

    def worksheets(values: bool) -> list[Any]:
        book = openpyxl.load_workbook(
            io.BytesIO(data), read_only=True, data_only=values, keep_links=False
        )
        for worksheet in book.worksheets:
            worksheet.reset_dimensions()  # often stored wrongly
        return book.worksheets

    # openpyxl gives a cell's stored value or its formula, never both.
    with_formulas = worksheets(values=False) if "formulas" in features else []
    book, made = Collector(), 0
    for worksheet, twin in itertools.zip_longest(worksheets(values=True), with_formulas):
        book.start(worksheet.title).notices += [HIDDEN_ROWS] * ("hidden rows" in features)
        pairs = itertools.zip_longest(worksheet.rows, twin.rows if twin else ())
        for number, (stored, formulas) in enumerate(pairs, start=1):
            row = [
                "" if c.value is None else cell_of(c.value, c.number_format or "") for c in stored
            ]
            for index, formula in enumerate(formulas or ()):
                if formula.data_type == "f" and _is_placeholder(stored[index], features):
                    row[index] = NO_STORED_VALUE
            book.add(row)
            ROWS.check(number)
            CELLS.check(made := made + 1)  # openpyxl makes each row that a sheet skips
    return book.sheets


def _is_placeholder(stored: Any, features: set[str]) -> bool:
    if stored.value is None:
        return bool(stored.data_type != "str")  # a formula may well have given ""
    return stored.value == 0 and "uncalculated" in features


def read_xls(data: bytes) -> list[Sheet]:
    """Return every worksheet. The format itself holds a sheet to 65,536 rows."""
    import xlrd

    book = xlrd.open_workbook(
        file_contents=data,
        formatting_info=True,
        on_demand=True,
        ragged_rows=True,
        logfile=io.StringIO(),
    )
    found = Collector(CELLS)
    for index in range(book.nsheets):
        sheet = book.sheet_by_index(index)
        is_hidden = any(row.hidden for row in sheet.rowinfo_map.values())
        found.start(sheet.name).notices += [HIDDEN_ROWS] * is_hidden
        for row in sheet.get_rows():
            found.add([_xls_cell(book, cell) for cell in row])
        book.unload_sheet(index)
    return found.sheets


def _xls_cell(book: Any, cell: Any) -> Cell:
    import xlrd

    match cell.ctype:
        case xlrd.XL_CELL_ERROR:
            return str(xlrd.error_text_from_code[cell.value])
        case xlrd.XL_CELL_BOOLEAN:
            return cell_of(bool(cell.value))
        case xlrd.XL_CELL_DATE:
            return cell_of(xlrd.xldate_as_datetime(cell.value, book.datemode))
        case xlrd.XL_CELL_NUMBER:
            shown = book.format_map.get(book.xf_list[cell.xf_index].format_key)
            return cell_of(cell.value, (shown and shown.format_str) or "")
    return cell_of(cell.value)


def _entries(xml: bytes) -> int:
    """Count the elements, and a cell's worth of attributes as one more."""
    return xml.count(b"<") - xml.count(b"</") + xml.count(b"=") // 8


def read_ods(data: bytes) -> list[Sheet]:
    """Return every sheet."""
    import odfdo

    entries = 0
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        FILE_BYTES.check(archive.getinfo("content.xml").file_size)
        for chunk in _chunks(archive, "content.xml"):
            _WHOLE_ELEMENTS.check(entries := entries + _entries(chunk))
        # An odfdo.Document would unpack every other part too.
        content = re.sub(r"^\ufeff?<\?xml.*?\?>", "", archive.read("content.xml").decode())
    (body,) = odfdo.Element.from_tag(content).get_elements("office:body/*")
    spaces = [max(space.length, 0) for space in body.get_elements("descendant::text:s")]
    CELL_LENGTH.check(max(spaces, default=0))
    CHARACTERS.check(sum(spaces))
    found = Collector(_WHOLE_ELEMENTS)
    for table in body.get_elements("table:table"):
        sheet = found.start(table.name)
        for element in table.get_elements("descendant::table:table-row"):
            found.add(row := _ods_row(element), max(element.repeated or 1, 1))
            if row and element.get_attribute("table:visibility") in ("collapse", "filter"):
                sheet.notices[:] = [HIDDEN_ROWS]
    return found.sheets


def _ods_row(element: Any) -> list[Cell]:
    row: list[Cell] = []
    width = 0
    for cell in element.get_elements("table:table-cell|table:covered-table-cell"):
        times = int(cell.get_attribute_string("table:number-columns-repeated") or 1)
        if (value := _ods_cell(cell)) != "":
            COLUMNS.check(width + times)
            row += [""] * (width - len(row)) + [value] * times
        width += max(times, 0)
    return row


def _ods_cell(cell: Any) -> Cell:
    kind = cell.get_attribute_string("office:value-type")
    if kind in ("float", "currency", "percentage"):
        number = float(cell.get_attribute_string("office:value"))
        return cell_of(number, "%" if kind == "percentage" else "")
    if kind in ("date", "time", "boolean"):
        return cell_of(cell.value)
    # Only the cell's own paragraphs: a comment has some too.
    text = "\n".join(paragraph.inner_text for paragraph in cell.get_elements("text:p"))
    is_uncalculated = not kind and not cell.children and cell.get_attribute("table:formula")
    return NO_STORED_VALUE if is_uncalculated else cell_of(text)


_ROWS_AT_A_TIME = 20_000


def read_dta(data: bytes) -> list[Sheet]:
    """Return the table, with the labels of labelled values, as Stata shows it."""
    import pandas as pd

    size = 0  # pandas does not say how many rows there are, so a first pass counts them
    with pd.read_stata(
        io.BytesIO(data), convert_categoricals=False, chunksize=_ROWS_AT_A_TIME
    ) as parts:
        for part in parts:
            ROWS.check(size := size + len(part))
            CELLS.check(size * part.shape[1])
    table = pd.read_stata(io.BytesIO(data))
    values, found = table.astype(object).where(table.notna(), None).to_numpy().tolist(), Collector()
    found.start()
    for row in [list(map(str, table.columns)), *values]:
        found.add(list(map(cell_of, row)))
    return found.sheets


_COUNTS = {
    "Experimental cases": "EVENTS_1",
    "Experimental N": "TOTAL_1",
    "Control cases": "EVENTS_2",
    "Control N": "TOTAL_2",
}
_HEADER: list[Cell] = [
    *("Analysis group", "Analysis number", "Analysis name", "Study"),
    *_COUNTS,
    *("subgroup", "Experimental group", "Control group"),
]


def read_rm5(data: bytes) -> list[Sheet]:
    """Return one row for each study of each binary outcome."""
    from defusedxml import ElementTree

    ROWS.check(data.count(b"<DICH_DATA"))
    _WHOLE_ELEMENTS.check(_entries(data))
    review = ElementTree.parse(io.BytesIO(data)).getroot()
    names = {study.get("ID"): study.get("NAME") for study in review.iter("STUDY")}
    found = Collector()
    sheet = found.start()
    found.add(list(_HEADER))
    for comparison in review.iter("COMPARISON"):
        for outcome in comparison.iter("DICH_OUTCOME"):
            place = [comparison.get("NO", ""), outcome.get("NO", ""), _text(outcome, "NAME")]
            arms = [_text(outcome, f"GROUP_LABEL_{arm}") for arm in (1, 2)]
            for subgroup, study in _studies(outcome):
                label = names.get(study.get("STUDY_ID")) or _from_id(study.get("STUDY_ID", ""))
                counts = [study.get(attribute, "") for attribute in _COUNTS.values()]
                found.add([*place, label, *counts, subgroup, *arms])
    if len(sheet.rows) == 1:
        raise InputError("the review has no binary outcome, with events out of a total.")
    return [sheet]


def _studies(outcome: Any) -> Iterator[tuple[str, Any]]:
    for parent in (outcome, *outcome.iter("DICH_SUBGROUP")):
        for study in parent.findall("DICH_DATA"):
            yield "" if parent is outcome else _text(parent, "NAME"), study


def _text(parent: Any, tag: str) -> str:
    element = parent.find(tag)
    return "" if element is None else "".join(element.itertext()).strip()


def _from_id(identifier: str) -> str:
    """RevMan writes "MRC-1 1974" as "STD-MRC_x002d_1-1974"."""
    spaced = identifier.removeprefix("STD-").replace("-", " ")
    return re.sub(r"_x([0-9a-f]{4})_", lambda code: chr(int(code[1], 16)), spaced)


def read_cochrane_zip(data: bytes) -> list[Sheet]:
    """Return a data package's table of studies. Several reviews give a sheet each."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        tables = [
            member
            for member in archive.infolist()
            if member.filename.endswith("data-rows.csv") and "__MACOSX" not in member.filename
        ]
        SHEETS.check(len(tables))
        FILE_BYTES.check(sum(member.file_size for member in tables))
        ROWS.check(
            sum(c.count(b"\n") for member in tables for c in _chunks(archive, member.filename))
        )
        sheets = [read_delimited(archive.read(member), None) for member in tables]
    for sheet, member in zip(sheets, tables, strict=True):
        sheet.name = member.filename if len(tables) > 1 else None
    return sheets


_SAVE = "Save its table as .xlsx or CSV."
_COPY = "Copy its table into a spreadsheet, and save that."
_UNPACK = "Unpack it, and give the table that is inside."
_REFUSED_BY_START = {
    rb"RD[ABX][23]\n": (
        "an R workspace (.rda or .RData)",
        'In R, run: write.csv(get(load("FILE")), "studies.csv", row.names = FALSE)',
    ),
    rb"X\n\0\0\0[\2\3]": (
        "an R object (.rds)",
        'In R, run: write.csv(readRDS("FILE"), "studies.csv", row.names = FALSE)',
    ),
    rb"\$FL[23]@": ("an SPSS file (.sav)", "In SPSS, choose File, Export, CSV Data."),
    rb"\0{12}\xc2\xea\x81\x60|HEADER RECORD\*{7}": ("a SAS file", "Export it from SAS as CSV."),
    rb"PAR1[\0\x15]|ARROW1\0": ("a Parquet or Feather file", _SAVE),
    rb"%PDF": ("a PDF", _COPY),
    rb"\{\\rtf": ("a text document", _COPY),
    rb"\x89PNG|\xff\xd8\xff": ("a picture", "Type its table into a spreadsheet, and save that."),
    rb"(?i)(\xef\xbb\xbf)?\s*<(\?xml|!doctype|html|table)": (
        "a web page or an XML file",
        f"Open it in a spreadsheet. {_SAVE}",
    ),
}
_REFUSED_BY_PART = {
    r"xdata\.json|.*/analysis": ("a jamovi file (.omv)", "In jamovi, choose Export, and then CSV."),
    r"analyses\.json": ("a JASP file", "In JASP, choose Export Data."),
    r"word/document\.xml": ("a Word document", _COPY),
    r"xl/workbook\.bin": ("a binary Excel workbook (.xlsb)", _SAVE),
    r"Index/.*\.iwa": ("an Apple Numbers file", "In Numbers, choose File, Export To, Excel."),
    r".*": ("a .zip archive, and not Cochrane's data package", _UNPACK),
}


def refuse_known_format(data: bytes, parts: list[str]) -> None:
    """Raise unless the file could be text. `parts` are the names in it, if it is an archive."""
    inner = _start_if_compressed(data)
    found = [
        *(
            said
            for part, said in _REFUSED_BY_PART.items()
            if any(re.fullmatch(part, p) for p in parts)
        ),
        *(
            said
            for start, said in _REFUSED_BY_START.items()
            if re.match(start, inner or data[:200])
        ),
        *([] if inner is None else [("a compressed file", _UNPACK)]),
    ]
    for kind, way_out in found[:1]:
        raise InputError(f"this is {kind}, which pyinvprop does not read. {way_out}")


def _start_if_compressed(data: bytes) -> bytes | None:
    import bz2
    import lzma  # Pyodide comes without it

    unpackers = {
        rb"\x1f\x8b": zlib.decompressobj(wbits=31),
        rb"BZh\d1AY": bz2.BZ2Decompressor(),
        rb"\xfd7zXZ": lzma.LZMADecompressor(memlimit=2**28),
    }
    for start, unpacker in unpackers.items():
        if re.match(start, data):
            with suppress(zlib.error, OSError, lzma.LZMAError):
                return bytes(unpacker.decompress(data, 200))  # type: ignore[attr-defined]
            return b""
    return None


File = (
    str | os.PathLike[str] | IO[bytes] | IO[str] | Sheet
)  # a sheet is cells that a spreadsheet passed

# Each format, and its first bytes or the name of a part of its archive.
_BY_START = {
    "xls": re.compile(rb"\xd0\xcf\x11\xe0"),
    "dta": re.compile(rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01"),
    "rm5": re.compile(rb"(\xef\xbb\xbf)?\s*<.{0,2000}?COCHRANE_REVIEW", re.DOTALL),
}
_BY_PART = {
    "xlsx": re.compile(r"(.*/)?workbook\.xml"),
    "ods": re.compile(r"content\.xml"),
    "zip": re.compile(r".*data-rows\.csv"),
}
_READERS = {
    "xlsx": read_xlsx,
    "xls": read_xls,
    "ods": read_ods,
    "dta": read_dta,
    "rm5": read_rm5,
    "zip": read_cochrane_zip,
}


def sheets_of(source: File, encoding: str | None) -> list[Sheet]:
    """Return the cells of each table in a file."""
    if isinstance(source, Sheet):
        return [source]
    data = _contents(source)
    if isinstance(data, str):
        data, encoding = data.encode("utf-8", "replace"), "utf-8"
    if data.startswith(b"PK\x03\x04"):
        with _blaming(".xlsx workbook or .zip archive"):
            parts = _checked_parts(data)
        kind = next((k for k, part in _BY_PART.items() if any(map(part.fullmatch, parts))), None)
    else:
        parts, kind = [], next((k for k, start in _BY_START.items() if start.match(data)), None)
    if kind is None:
        refuse_known_format(data, parts)
        return [read_delimited(data, encoding)]
    with _blaming(f".{kind} file"):
        return _READERS[kind](data)


def _contents(source: File) -> str | bytes:
    data: str | bytes
    try:
        if isinstance(source, str | os.PathLike):
            with Path(source).expanduser().open("rb") as file:
                FILE_BYTES.check(os.fstat(file.fileno()).st_size)
                data = file.read(FILE_BYTES.most + 1)
        elif hasattr(source, "read"):
            data = source.read(FILE_BYTES.most + 1)
        else:
            raise InputError(f"expected a path or an open file; got {type(source).__name__}")
    except (OSError, UnicodeError) as error:
        raise InputError(f"cannot be read: {getattr(error, 'strerror', None) or error}") from None
    FILE_BYTES.check(len(data))
    return data


def _checked_parts(data: bytes) -> list[str]:
    """Return the names in an archive, once its size is checked and it has no XML entities."""
    from defusedxml import ElementTree

    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        # zipfile never reads past a declared size, so understating one gains nothing.
        UNPACKED_BYTES.check(sum(member.file_size for member in archive.infolist()))
        for name in archive.namelist():
            if name.endswith((".xml", ".rels")):
                with archive.open(name) as part:
                    start = part.read(2**20)  # they come before any element
                try:
                    next(ElementTree.iterparse(io.BytesIO(start), ["start"]))
                except ElementTree.ParseError:
                    if len(start) == 2**20:  # and so might lie beyond
                        raise
        return archive.namelist()


@contextmanager
def _blaming(kind: str) -> Iterator[None]:
    """A damaged file can fail anywhere in zip, XML or a library."""
    from defusedxml import DefusedXmlException

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which we do not read
            yield
    except (InputError, MemoryError):
        raise
    except DefusedXmlException:
        raise InputError(
            "the file defines XML entities, which could hide anything and are never expanded. "
            "Save it again from the program that made it."
        ) from None
    except Exception as error:
        raise InputError(
            f"the file is not a readable {kind} ({type(error).__name__}). It may be damaged or "
            "have a password. Open it in its own program, and save it as .xlsx or CSV."
        ) from error
