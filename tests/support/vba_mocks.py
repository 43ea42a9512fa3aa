"""What stands in for Windows around an add-in's VBA, in either interpreter."""

import re

from pyopenvba import ExcelFile

# As in xlwingsdll.cpp: the server or a message goes in Result, and 0 or E_FAIL is returned.
# A test sets `missing`, `refusal`, `delay`, `clock` and `folder`, and reads `loads` and `starts`.
SOURCE = """
Public server, missing, refusal, delay, clock, folder, loads, starts
Function LoadLibrary(ByVal path As String) As Long
    loads = loads & path & vbLf
    If Not missing Then LoadLibrary = 1
End Function
Function XLPyDLLActivateAuto(ByRef Result As Variant, ByVal Config As String, ByVal mode As Long)
    starts = starts & mode & " " & Config & vbLf
    clock = clock + delay
    If refusal = "" Then
        Set Result = server
    Else
        Result = refusal
    End If
    XLPyDLLActivateAuto = IIf(refusal = "", 0, &H80004005)
End Function
Function MockNow() As Date
    MockNow = DateAdd("s", clock + 0, DateSerial(2026, 1, 1))
End Function
Function MockPath() As String
    MockPath = IIf(folder = "", "C:\\Program Files\\Microsoft Office\\root\\Office16", folder)
End Function
"""


def modules_of(addin):
    """Return our modules from an add-in."""
    with ExcelFile(addin) as book:
        return {name: book.get_module(name) for name in ("ThisWorkbook", "pyinvprop_udfs")}


def redirected(source):
    """Return a module that calls the mocks."""
    for real, mock in {
        r"(?m)^.*\bDeclare\b.*$": "",
        r"\bNow\b": "MockNow()",
        r"\bApplication\.Path\b": "MockPath()",
    }.items():
        source = re.sub(real, mock, source)
    return source
