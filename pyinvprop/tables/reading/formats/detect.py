"""Tell a file's format by its first bytes, whatever its name, and return its sheets."""

import importlib
import io
import os
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

from pyinvprop.core.errors import InputError
from pyinvprop.tables.reading.formats.delimited import read_delimited
from pyinvprop.tables.reading.formats.unsupported import refuse_known_format
from pyinvprop.tables.reading.sheet import FILE_BYTES, UNPACKED_BYTES, Sheet

File = str | os.PathLike[str] | IO[bytes] | IO[str]

# Each format's module here, and its first bytes or the name of a part of its archive.
_BY_START = {
    "xls": re.compile(rb"\xd0\xcf\x11\xe0"),
    "dta": re.compile(rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01"),
    "rm5": re.compile(rb"(\xef\xbb\xbf)?\s*<.{0,2000}?COCHRANE_REVIEW", re.DOTALL),
}
_BY_PART = {
    "xlsx": re.compile(r"(.*/)?workbook\.xml"),
    "ods": re.compile(r"content\.xml"),
    "cochrane_zip": re.compile(r".*data-rows\.csv"),
}


def sheets_of(source: File, encoding: str | None) -> list[Sheet]:
    """Return the cells of each table in a file."""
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
    # Each loads a library that the others do without.
    read = getattr(importlib.import_module(f"{__package__}.{kind}"), f"read_{kind}")
    with _blaming(f".{kind.removeprefix('cochrane_')} file"):
        sheets: list[Sheet] = read(data)
    return sheets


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
                with archive.open(name) as part, suppress(ElementTree.ParseError):
                    next(ElementTree.iterparse(part, ["start"]))  # they come before any element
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
