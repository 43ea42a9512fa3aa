"""Generate the add-in's VBA from the UDFs' signatures."""

from collections.abc import Callable

from pyinvprop import excel
from pyinvprop.excel.functions.cells import ERROR_CODES, Grid
from pyinvprop.excel.functions.udf import CATEGORY, description, parameters

MODULE_NAME = "pyinvprop_udfs"

OPEN_HANDLER = """
Private Sub Workbook_Open()
    RegisterPyinvpropHelp
End Sub
"""

_WRAPPER = """
Public Function {name}({declared})
    On Error GoTo failed
    {name} = ToCells(XLPy.CallUDF("pyinvprop.excel", "{name}", Array({passed})))
    Exit Function
failed:
    {name} = Failure(Err.Description)
End Function
"""

_HELPERS = """
' Text, because an error value could not say what went wrong. A Python traceback ends in its cause.
Private Function Failure(ByVal cause As String) As String
    cause = Trim(Replace(Replace(cause, vbCr, " "), vbLf, " "))
    If Len(cause) > 170 Then cause = Left(cause, 70) & " ... " & Right(cause, 95)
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

' Excel refuses to set help on a hidden workbook, so the add-in shows itself for a moment.
Public Sub RegisterPyinvpropHelp()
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
    functions = [getattr(excel, name) for name in excel.__all__]
    cases = "\n".join(
        f"        Case {_quoted(text)}: ToCell = CVErr({code})"
        for text, code in ERROR_CODES.items()
    )
    helpers = _HELPERS.format(cases=cases, registrations="\n".join(map(_registration, functions)))
    return with_crlf("Option Explicit\n" + "".join(map(_wrapper, functions)) + helpers)


def with_crlf(source: str) -> str:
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
