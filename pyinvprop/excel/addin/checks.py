"""The Excel part of `pyinvprop doctor`."""

import subprocess
import sys
import zipfile
from pathlib import Path
from xml.etree import ElementTree

from pyinvprop.excel.addin import build
from pyinvprop.facade.diagnosis import Finding, installed_version, python_command

_WHEN_DIFFERENT = {
    "INTERPRETER_WIN": "it starts another Python ({})",
    "BUILT_WITH_XLWINGS": "it was built for xlwings {}",
    "BUILT_WRAPPERS": "its functions are those of another version of pyinvprop",
}


def check_excel(path: Path | None) -> list[Finding]:
    """Check the extra, and an add-in: the one at `path`, the installed one or the local one."""
    if message := build.missing_extra():
        return [Finding("BROKEN" if path else "absent", "Excel add-in", message)]
    candidates = (path, build.installed_path(), Path(build.FILE_NAME))
    found = next((candidate for candidate in candidates if candidate and candidate.is_file()), None)
    return [_check_xlwings(), _check_addin(found)]


def _check_xlwings() -> Finding:
    """Import what Excel will import, and on Windows look for the DLL where the add-in will."""
    version = installed_version("xlwings")
    probe = "import xlwings, pyinvprop.excel" + (
        "; xlwings.serve" if sys.platform == "win32" else ""
    )
    started = subprocess.run(
        [sys.executable, "-c", probe], capture_output=True, text=True, check=False
    )
    folders = Path(sys.executable).parents[:2]
    if started.returncode:
        cause = (started.stderr.strip().splitlines() or ["it crashed"])[-1]
    elif sys.platform == "win32" and not any(
        any(f.glob(f"xlwings*-{version}.dll")) for f in folders
    ):
        cause = "its DLL is not beside python.exe"
    else:
        return Finding("ok", "xlwings", str(version))
    mend = python_command("pip", "install", "--force-reinstall", "xlwings")
    return Finding("BROKEN", "xlwings", f"{cause}. Close Excel and run: {mend}")


def _check_addin(path: Path | None) -> Finding:
    installed = build.installed_path()
    where = ["--install"] if installed and path in (None, installed) else ["-o", str(path)]
    rebuild = python_command("pyinvprop", "excel", "addin", *where)
    if path is None:
        advice = f"Run: {rebuild}" if installed else "It is for Windows; here, use the workbook."
        return Finding("absent", "Excel add-in", f"not installed. {advice}")
    built, current = _settings_of(path), build.current_settings()
    if not built.keys() >= _WHEN_DIFFERENT.keys():
        causes = ["it is damaged, or is not pyinvprop's"]
    else:
        causes = [
            text.format(built[key])
            for key, text in _WHEN_DIFFERENT.items()
            if built[key] != current[key]
        ]
    if causes:
        detail = f"{path} is stale: {'; '.join(causes)}. Close Excel and run: {rebuild}"
        return Finding("BROKEN", "Excel add-in", detail)
    return Finding("ok", "Excel add-in", f"{path} is current")


def _settings_of(path: Path) -> dict[str, str]:
    try:
        with zipfile.ZipFile(path) as book:
            sheet = ElementTree.fromstring(book.read(build.SETTINGS_PART))
    except (OSError, KeyError, zipfile.BadZipFile, ElementTree.ParseError):
        return {}
    texts = [cell.text or "" for cell in sheet.iterfind(".//{*}t")]
    return dict(zip(texts[::2], texts[1::2], strict=False))
