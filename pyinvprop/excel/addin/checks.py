"""The Excel part of `pyinvprop doctor`."""

import subprocess
import sys
import zipfile
from pathlib import Path
from xml.etree import ElementTree

from pyinvprop.core.errors import SetupError
from pyinvprop.excel.addin import build, launcher
from pyinvprop.facade.diagnosis import Diagnosis, installed_version, python_command

_WHEN_DIFFERENT = {
    "INTERPRETER_WIN": "it starts another Python ({})",
    "DLL_FOLDER": "it looks for xlwings' DLL in {}",
    "BUILT_WITH_XLWINGS": "it was built for xlwings {}",
    "BUILT_WRAPPERS": "its functions are those of another version of pyinvprop",
}
# Each released add-in with a fault of its own is known by a setting that came after it.
_WHEN_LACKING = {
    "COMMAND": "it is unsafe, because any workbook can choose the program that it starts",
    "BUILT_BY_PYINVPROP": "it has a fault that can make every cell show '#PYTHON! Overflow'",
}


def check_excel(path: Path | None) -> list[Diagnosis]:
    """Check the extra, and an add-in: the one at `path`, the installed one or the local one."""
    if message := build.missing_extra():
        return [Diagnosis("BROKEN" if path else "absent", "Excel add-in", message)]
    candidates = (path, build.installed_path(), Path(build.FILE_NAME))
    found = next((candidate for candidate in candidates if candidate and candidate.is_file()), None)
    return [_check_xlwings(), *check_office(), _check_addin(found)]


def check_office() -> list[Diagnosis]:
    """Say if there is an Excel in which the add-in cannot work. There may be another beside it."""
    if not launcher.has_store_office():
        return []
    where = "In Excel, File > MethodsWriter says 'Microsoft Store' if that is the one you use."
    return [Diagnosis("BROKEN", "Excel", f"{launcher.STORE_EXCEL} {where}")]


def _check_xlwings() -> Diagnosis:
    """Start Python as the add-in does, and import what Excel will import."""
    try:
        launcher.require_startable()
    except SetupError as error:
        return Diagnosis("BROKEN", "xlwings", str(error))
    probe = f"{launcher.PROLOGUE}, pyinvprop.excel" + "; xlwings.serve" * (sys.platform == "win32")
    started = subprocess.run(
        [sys.executable, *launcher.FLAGS, "-c", probe], capture_output=True, text=True, check=False
    )
    if not started.returncode:
        return Diagnosis("ok", "xlwings", str(installed_version("xlwings")))
    cause = (started.stderr.strip().splitlines() or ["it crashed"])[-1]
    mend = python_command("pip", "install", "--force-reinstall", "xlwings")
    return Diagnosis("BROKEN", "xlwings", f"{cause}. Close Excel and run: {mend}")


def _check_addin(path: Path | None) -> Diagnosis:
    installed = build.installed_path()
    where = ["--install"] if installed and path in (None, installed) else ["-o", str(path)]
    rebuild = python_command("pyinvprop", "excel", "addin", *where)
    if path is None:
        advice = f"Run: {rebuild}" if installed else "It is for Windows; here, use the workbook."
        return Diagnosis("absent", "Excel add-in", f"not installed. {advice}")
    built, current = _settings_of(path), build.current_settings()
    known_faults = [fault for key, fault in _WHEN_LACKING.items() if key not in built]
    if "BUILT_WRAPPERS" in built and known_faults:
        causes = known_faults[:1]
    elif not built.keys() >= _WHEN_DIFFERENT.keys():
        causes = ["it is damaged, or is not pyinvprop's"]
    else:
        causes = [
            text.format(built[key])
            for key, text in _WHEN_DIFFERENT.items()
            if built[key] != current[key]
        ]
    if causes:
        detail = (
            f"{path} must be installed again: {'; '.join(causes)}. Close Excel and run: {rebuild}"
        )
        return Diagnosis("BROKEN", "Excel add-in", detail)
    return Diagnosis("ok", "Excel add-in", f"{path} is current")


def _settings_of(path: Path) -> dict[str, str]:
    try:
        with zipfile.ZipFile(path) as book:
            sheet = ElementTree.fromstring(book.read(build.SETTINGS_PART))
    except (OSError, KeyError, zipfile.BadZipFile, ElementTree.ParseError):
        return {}
    texts = [cell.text or "" for cell in sheet.iterfind(".//{*}t")]
    return dict(zip(texts[::2], texts[1::2], strict=False))
