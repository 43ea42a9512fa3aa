"""How the add-in starts Python: one command and one DLL, both fixed when it is built."""

import locale
import os
import site
import sys
from importlib import metadata
from pathlib import Path

from pyinvprop.api.diagnosis import installed_version, python_command
from pyinvprop.core.errors import SetupError

RETRY_AFTER_SECONDS = 60
# Programs from the Microsoft Store run apart from the rest of Windows, so that Excel and Python
# cannot find each other (xlwings' issues 1166 and 2371).
_STORE_FOLDER = "WindowsApps"
STORE_EXCEL = (
    "Excel from the Microsoft Store cannot start Python. "
    "Install Office from office.com, or use the workbook."
)

# Excel's current folder is often the workbook's. -P and -E keep it off sys.path, even by way of
# a relative PYTHONPATH, and we leave it before any library can look there for its settings.
FLAGS = ("-B", "-E", "-P")
PROLOGUE = "import os, sys; os.chdir(sys.prefix); import xlwings"

# This goes in ThisWorkbook, where no cell can call it. B1 and B2 are the first two settings.
_VBA = """
#If Win64 Then
    Private Const DllName As String = "{dll_64}"
    Private Declare PtrSafe Function XLPyDLLActivateAuto Lib "{dll_64}" {activate}
#Else
    Private Const DllName As String = "{dll_32}"
    Private Declare PtrSafe Function XLPyDLLActivateAuto Lib "{dll_32}" {activate}
#End If
Private Declare PtrSafe Function LoadLibrary Lib "KERNEL32" Alias "LoadLibraryA" {load}

Public StartFailure As String
Private failedAt As Date
Private pauseInDays As Double

' The DLL starts Python at the first call, and afterwards returns the running server.
' If it cannot, this sets StartFailure and returns Nothing. Dates are subtracted, because a
' count of seconds since 1899, where a Date starts, is too large for a Long.
Public Function PythonServer() As Object
    Dim launch As String, dll As String, server As Variant, began As Date
    began = Now
    If Abs(began - failedAt) >= pauseInDays Then
        launch = ThisWorkbook.Worksheets(1).Range("B1").Value
        dll = ThisWorkbook.Worksheets(1).Range("B2").Value & "\\" & DllName
        If InStr(1, Application.Path, "\\{store_folder}\\", vbTextCompare) > 0 Then
            StartFailure = "{store_excel}"
        ElseIf LoadLibrary(dll) = 0 Then
            StartFailure = "Could not load " & dll
        ElseIf XLPyDLLActivateAuto(server, launch, 1) <> 0 Then
            StartFailure = "Python did not start. " & server
        Else
            pauseInDays = 0
            Set PythonServer = server
            Exit Function
        End If
        failedAt = Now
        pauseInDays = {seconds} / 86400
        ' The DLL waits two minutes for a Python that does not answer, and Excel is frozen.
        If failedAt - began > pauseInDays Then
            pauseInDays = 36500
            StartFailure = "Restart Excel to try again. " & StartFailure
        End If
    End If
End Function
"""
_ACTIVATE = "(ByRef Result As Variant, ByVal Config As String, ByVal mode As Long) As Long"
_LOAD = "(ByVal lpLibFileName As String) As LongPtr"


def launcher_vba() -> str:
    """Return the declarations, and the function that gives the running Python."""
    dll_32, dll_64 = _dll_names()
    return _VBA.format(
        dll_32=dll_32,
        dll_64=dll_64,
        activate=_ACTIVATE,
        load=_LOAD,
        seconds=RETRY_AFTER_SECONDS,
        store_folder=_STORE_FOLDER,
        store_excel=STORE_EXCEL,
    )


def launcher_settings() -> dict[str, str]:
    """Return the two settings that the VBA reads. The DLL fills in $(CLSID)."""
    code = f"{PROLOGUE}; xlwings.serve('$(CLSID)')"
    return {
        "COMMAND": f'"{sys.executable}" {" ".join(FLAGS)} -c "{code}"',
        "DLL_FOLDER": str(_dll_folder() or sys.prefix),
    }


def require_startable() -> None:
    """On Windows, refuse a set-up from which Excel could not start Python."""
    if sys.platform != "win32":
        return
    if _STORE_FOLDER.lower() in sys.base_prefix.lower().split("\\"):
        raise SetupError(
            "This Python is from the Microsoft Store, and Excel cannot use it. "
            "Install Python from python.org, and then pyinvprop in that."
        )
    folder = _dll_folder()
    if folder is None:
        mend = python_command("pip", "install", "--force-reinstall", "xlwings")
        raise SetupError(
            f"Excel needs xlwings' file {_dll_names()[1]}, which is missing. "
            f"Close Excel and run: {mend}"
        )
    for path in (sys.executable, str(folder)):
        if "$(" in path or not _fits_code_page(path):
            raise SetupError(
                f"Excel cannot start Python from {path}, because of the characters in that path. "
                "Install Python in a folder with a plain name, such as C:\\Python."
            )


def has_store_office() -> bool:
    """Say whether this user has Office from the Microsoft Store, by the folder that it keeps."""
    local = os.environ.get("LOCALAPPDATA") if sys.platform == "win32" else None
    return bool(
        local and Path(local, "Packages", "Microsoft.Office.Desktop_8wekyb3d8bbwe").is_dir()
    )


def _fits_code_page(path: str) -> bool:
    """The DLL takes paths in Windows' code page, and not in Unicode."""
    try:
        path.encode(locale.getencoding())
    except UnicodeError:
        return False
    return True


def _dll_names() -> list[str]:
    return [f"xlwings{bits}-{installed_version('xlwings')}.dll" for bits in (32, 64)]


def _dll_folder() -> Path | None:
    """Ask pip's record first: without admin rights the DLLs are not beside python.exe."""
    names = _dll_names()
    recorded = [file for file in metadata.files("xlwings") or () if file.name in names]
    folders = [Path(file.locate()).resolve().parent for file in recorded]
    folders += [Path(sys.prefix), Path(site.getuserbase())]
    return next((f for f in folders if all((f / name).is_file() for name in names)), None)
