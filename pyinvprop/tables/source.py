"""Where a table came from, so that its file is never overwritten and can be read again."""

import hashlib
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from pyinvprop.core.errors import InputError
from pyinvprop.tables.atomic import PathLike


class Source(NamedTuple):
    """A file, and the options of `read_studies` that gave the table."""

    name: str  # as the user typed it
    path: str
    options: dict[str, Any]
    fingerprint: str


def with_source(frame: pd.DataFrame, path: PathLike, options: dict[str, Any]) -> pd.DataFrame:
    """Record where a table was read. pandas may write `attrs` as JSON, so this is a plain dict."""
    resolved = str(Path(path).expanduser().resolve())
    given = {name: value for name, value in options.items() if value is not None}
    frame.attrs["source"] = Source(str(path), resolved, given, _fingerprint(frame))._asdict()
    return frame


def source_of(frame: pd.DataFrame) -> Source | None:
    """Return the file that a table came from, whether or not it has changed since."""
    source = frame.attrs.get("source")
    is_ours = isinstance(source, dict) and tuple(source) == Source._fields
    return Source(**source) if is_ours else None  # type: ignore[arg-type]


def is_as_read(frame: pd.DataFrame, source: Source) -> bool:
    """Say whether reading `source` again would give this table."""
    return _fingerprint(frame) == source.fingerprint


def protect_source(frame: pd.DataFrame, target: PathLike) -> None:
    """Refuse to write over the file that a table was read from."""
    if source := source_of(frame):
        with suppress(OSError):  # one of the two does not exist
            if Path(target).expanduser().samefile(source.path):
                raise InputError(f"{target} is the input file. Give the output another name.")


def _fingerprint(frame: pd.DataFrame) -> str:
    try:
        rows = pd.util.hash_pandas_object(frame, index=False).to_numpy()
    except TypeError:  # the user has added a column of lists, or the like
        return ""
    return hashlib.sha256(rows.tobytes() + repr(list(frame)).encode()).hexdigest()
