"""Read the data package that the Cochrane Library offers with a review."""

import io
import zipfile

from pyinvprop.tables.reading.formats.delimited import read_delimited
from pyinvprop.tables.reading.sheet import FILE_BYTES, Sheet


def read_cochrane_zip(data: bytes) -> list[Sheet]:
    """Return its table of every study in every analysis. Several reviews give a sheet each."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        tables = [
            member
            for member in archive.infolist()
            if member.filename.endswith("data-rows.csv") and "__MACOSX" not in member.filename
        ]
        FILE_BYTES.check(sum(member.file_size for member in tables))
        sheets = [read_delimited(archive.read(member), None) for member in tables]
    for sheet, member in zip(sheets, tables, strict=True):
        sheet.name = member.filename if len(tables) > 1 else None
    return sheets
