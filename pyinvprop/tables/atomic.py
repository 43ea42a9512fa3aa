"""Write a file whole or not at all."""

import os
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from pyinvprop.core.errors import InputError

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


@contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """Yield a scratch file to write, which takes the place of `path` only on success."""
    target = Path(os.path.realpath(Path(path).expanduser()))
    scratch = target.with_name(f".{os.urandom(6).hex()}{target.suffix}")
    try:
        scratch.touch(exist_ok=False)
        if target.is_file():
            scratch.chmod(target.stat().st_mode)
        yield scratch
        scratch.replace(target)
    except OSError as error:
        hint = " Is it open in another program?" if isinstance(error, PermissionError) else ""
        raise InputError(f"cannot write {path}: {error.strerror or error}.{hint}") from None
    finally:
        with suppress(OSError):
            scratch.unlink()
