"""Name the formats that we know and do not read, each with a way out."""

import bz2
import lzma
import re
import zlib
from contextlib import suppress

from pyinvprop.core.errors import InputError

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
