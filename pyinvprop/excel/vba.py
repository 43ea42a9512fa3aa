"""Generate the add-in's VBA from the UDFs' signatures."""

from collections.abc import Callable

from pyinvprop import excel
from pyinvprop.excel.cells import ERROR_CODES, Grid
from pyinvprop.excel.launcher import launcher_vba
from pyinvprop.excel.udf import CATEGORY, description, parameters

MODULE_NAME = "pyinvprop_udfs"
_FUNCTIONS = [getattr(excel, name) for name in excel.__all__]

_WRAPPER = """
Public Function {name}({declared})
    On Error GoTo failed
    {name} = ToCells(RunningPython().CallUDF("pyinvprop.excel", "{name}", _
        Array({passed})))
    Exit Function
failed:
    {name} = Failure(Err.Description)
End Function
"""

_HELPERS = """
' Raised here, so that the cause need not survive the way out of an object's module.
Private Function RunningPython() As Object
    Dim found As Object
    Set found = ThisWorkbook.PythonServer()
    If found Is Nothing Then Err.Raise 1000, Description:=ThisWorkbook.StartFailure
    Set RunningPython = found
End Function

' Text, because an error value could not say what went wrong. The DLL puts the cause first: it
' reverses Python's tracebacks, and follows its own messages with the command.
Private Function Failure(ByVal cause As String) As String
    cause = Split(cause & vbLf & "Command: ", vbLf & "Command: ")(0)
    cause = Trim(Replace(Replace(cause, vbCr, ""), vbLf, " "))
    If Len(cause) > 180 Then cause = Left(cause, 176) & " ..."
    Failure = "#PYTHON! " & cause & " | To mend it, run in a terminal: py -m pyinvprop doctor"
End Function

Private Function ToCell(ByVal item)
    ToCell = item
    If VarType(item) <> vbString Then Exit Function
    Select Case item
{cases}
    End Select
End Function

' xlwings returns one cell as a value, one row as a vector, and anything else as a matrix.
Private Function ToCells(ByVal result)
    Dim i As Long, j As Long, lastColumn As Long
    If Not IsArray(result) Then
        ToCells = ToCell(result)
        Exit Function
    End If
    lastColumn = -1
    On Error Resume Next
    lastColumn = UBound(result, 2)
    On Error GoTo 0
    For i = LBound(result, 1) To UBound(result, 1)
        If lastColumn < 0 Then
            result(i) = ToCell(result(i))
        Else
            For j = LBound(result, 2) To lastColumn
                result(i, j) = ToCell(result(i, j))
            Next j
        End If
    Next i
    ToCells = result
End Function
"""

_ON_OPENING = """
' Excel refuses to set help on a hidden workbook, so the add-in shows itself for a moment.
Private Sub Workbook_Open()
    Dim inAddin As String
    inAddin = "'" & ThisWorkbook.Name & "'!"
    On Error Resume Next
    Application.ScreenUpdating = False
    ThisWorkbook.IsAddin = False
    ThisWorkbook.Windows(1).Visible = True
{registrations}
    ThisWorkbook.IsAddin = True
    ThisWorkbook.Saved = True
    Application.ScreenUpdating = True
End Sub
"""


def wrappers_module() -> str:
    """Return the VBA module through which cells call the UDFs."""
    cases = "\n".join(
        f"        Case {_quoted(text)}: ToCell = CVErr({code})"
        for text, code in ERROR_CODES.items()
    )
    wrappers = "".join(map(_wrapper, _FUNCTIONS))
    return _with_crlf("Option Explicit\n" + wrappers + _HELPERS.format(cases=cases))


def workbook_module() -> str:
    """Return the add-in's own code, which starts Python and registers the wizard's help."""
    on_opening = _ON_OPENING.format(registrations="\n".join(map(_registration, _FUNCTIONS)))
    return _with_crlf("Option Explicit\n" + launcher_vba() + on_opening)


def _with_crlf(source: str) -> str:
    """Return source with the line ends that VBA stores."""
    return source.replace("\n", "\r\n")


def _wrapper(function: Callable[..., Grid]) -> str:
    arguments = parameters(function)
    return _WRAPPER.format(
        name=function.__name__,
        declared=", ".join("Optional " * optional + name for name, optional, _ in arguments),
        passed=", ".join(argument.name for argument in arguments),
    )


def _registration(function: Callable[..., Grid]) -> str:
    helps = ", _\n            ".join(
        _quoted(argument.help_text) for argument in parameters(function)
    )
    return (
        f"    Application.MacroOptions Macro:=inAddin & {_quoted(function.__name__)}, "
        f"Category:={_quoted(CATEGORY)}, _\n"
        f"        Description:={_quoted(description(function))}, _\n"
        f"        ArgumentDescriptions:=Array( _\n            {helps})"
    )


def _quoted(text: str) -> str:
    return '"' + text.replace('"', '""') + '"'
