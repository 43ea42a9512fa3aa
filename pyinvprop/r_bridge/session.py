"""Start R once, and call the functions of helpers.R with R's conditions turned into Python's."""

import importlib.util
import os
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from importlib import resources
from typing import Any

from pyinvprop.core.errors import InputError, SetupError
from pyinvprop.r_bridge import requirements


class RError(InputError):
    """R stopped with an error. The message is R's."""


class RWarning(UserWarning):
    """R gave a warning. The message is R's."""


def rinterface() -> Any:
    """Return rpy2's low-level interface, which no converter of the user's can affect."""
    _helpers()
    return sys.modules["rpy2.rinterface"]


def call(helper: str, *arguments: Any) -> Any:
    """Call a function of helpers.R with R objects. Values cross as values, never as code."""
    helpers, r = _helpers(), rinterface()
    outcome = helpers["guarded"](helpers[helper], r.ListSexpVector(list(arguments)))
    value, messages, error = (outcome[index] for index in range(3))
    for message in messages:
        warnings.warn(message, RWarning, stacklevel=3)
    if len(error):
        raise RError(error[0])
    return value


def as_robject(value: Any) -> Any:
    """Wrap an R object in its rpy2.robjects class, whatever converter is active."""
    from rpy2 import robjects

    with robjects.conversion.localconverter(robjects.default_converter) as converter:
        return converter.rpy2py(value)


@contextmanager
def _library_path_kept() -> Iterator[None]:
    """Undo rpy2's change to the library path, which breaks programs that are started later."""
    before = os.environ.get("LD_LIBRARY_PATH")
    try:
        yield
    finally:
        os.environ.pop("LD_LIBRARY_PATH", None)
        if before is not None:
            os.environ["LD_LIBRARY_PATH"] = before


@cache
def _helpers() -> Any:
    has_rpy2 = importlib.util.find_spec("rpy2") is not None
    version = requirements.r_version()
    # On Windows rpy2 can still find R, through the registry.
    if version is None and not (has_rpy2 and sys.platform == "win32"):
        raise SetupError(requirements.missing_r())
    if not has_rpy2:
        raise SetupError(requirements.missing_rpy2(version))
    try:
        with _library_path_kept():
            from rpy2 import rinterface as r
            from rpy2 import robjects  # noqa: F401  (importing it starts R)
    except Exception as error:  # cffi's errors share no base class
        if version is None:
            raise SetupError(requirements.missing_r()) from error
        raise SetupError(
            requirements.broken_rpy2(version, str(error).partition(" in library")[0])
        ) from error
    helpers = r.baseenv["new.env"](parent=r.baseenv)
    source = (resources.files("pyinvprop.r_bridge") / "helpers.R").read_text(encoding="utf-8")
    r.baseenv["eval"](r.parse(source), helpers)
    if not helpers["has_metafor"]()[0]:
        raise SetupError(requirements.missing_metafor())
    return helpers
