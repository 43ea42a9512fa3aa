"""Write a file whole or not at all."""

import os
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from pyinvprop.core.errors import InputError
from pyinvprop.meta.table import Table

PathLike = str | os.PathLike[str]

RESULT_FORMATS = ("csv", "xlsx")
IMAGE_FORMATS = ("png", "svg", "pdf", "tiff", "tif")


def file_format(path: PathLike, formats: Collection[str]) -> str:
    """Return the format that a path's extension asks for."""
    extension = Path(path).suffix.lower().removeprefix(".")
    if extension not in formats:
        choices = ", ".join(f".{name}" for name in formats)
        raise InputError(f"cannot write {path}: its name must end in one of {choices}")
    return extension


def require_writable(path: PathLike) -> None:
    """Refuse, before any work, a file that could not be written."""
    with _scratch_for(path):
        pass


@contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """Yield a scratch file to write, which takes the place of `path` only on success."""
    with _scratch_for(path) as (scratch, target):
        yield scratch
        try:
            scratch.replace(target)
        except PermissionError:
            raise InputError(f"cannot write {path}. Is it open in another program?") from None


@contextmanager
def _scratch_for(path: PathLike) -> Iterator[tuple[Path, Path]]:
    target = Path(os.path.realpath(Path(path).expanduser()))
    scratch = target.with_name(f".{os.urandom(6).hex()}{target.suffix}")
    try:
        if not target.parent.is_dir():
            raise InputError(f"cannot write {path}: there is no folder {Path(path).parent}")
        if target.is_dir() or (target.exists() and not os.access(target, os.W_OK)):
            kind = "a folder" if target.is_dir() else "read-only"
            raise InputError(f"cannot write {path}: it is {kind}. Give the output another name.")
        try:
            scratch.touch(exist_ok=False)
        except OSError as error:
            raise InputError(
                f"cannot write {path}: no file can be made in {target.parent} "
                f"({error.strerror}). Choose another folder."
            ) from None
        if target.is_file():
            scratch.chmod(target.stat().st_mode)
        yield scratch, target
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror or error}.") from None
    finally:
        with suppress(OSError):
            scratch.unlink()


def protect_source(table: Table, target: PathLike) -> None:
    """Refuse to write over the file that a table was read from."""
    if table.source:
        with suppress(OSError):  # one of the two does not exist
            if Path(target).expanduser().samefile(table.source.path):
                raise InputError(f"{target} is the input file. Give the output another name.")
