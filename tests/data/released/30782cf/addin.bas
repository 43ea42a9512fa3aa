Attribute VB_Name = "pyinvprop_udfs"
Option Explicit

Public Function HT_TOTAL(values, hits, draws, Optional method)
    On Error GoTo failed
    HT_TOTAL = ToCells(RunningPython().CallUDF("pyinvprop.excel", "HT_TOTAL", _
        Array(values, hits, draws, method)))
    Exit Function
failed:
    HT_TOTAL = Failure(Err.Description)
End Function

Public Function INVPROP(events, total, method, Optional shrinkage)
    On Error GoTo failed
    INVPROP = ToCells(RunningPython().CallUDF("pyinvprop.excel", "INVPROP", _
        Array(events, total, method, shrinkage)))
    Exit Function
failed:
    INVPROP = Failure(Err.Description)
End Function

Public Function INVPROP_C(events, total)
    On Error GoTo failed
    INVPROP_C = ToCells(RunningPython().CallUDF("pyinvprop.excel", "INVPROP_C", _
        Array(events, total)))
    Exit Function
failed:
    INVPROP_C = Failure(Err.Description)
End Function

Public Function INVPROP_CI(events, total, Optional kind, Optional level)
    On Error GoTo failed
    INVPROP_CI = ToCells(RunningPython().CallUDF("pyinvprop.excel", "INVPROP_CI", _
        Array(events, total, kind, level)))
    Exit Function
failed:
    INVPROP_CI = Failure(Err.Description)
End Function

Public Function INVPROP_OPT(events, total)
    On Error GoTo failed
    INVPROP_OPT = ToCells(RunningPython().CallUDF("pyinvprop.excel", "INVPROP_OPT", _
        Array(events, total)))
    Exit Function
failed:
    INVPROP_OPT = Failure(Err.Description)
End Function

Public Function IRR_META(events_1, time_1, events_2, time_2, Optional model, Optional level, Optional tau_scale, Optional effect_sd)
    On Error GoTo failed
    IRR_META = ToCells(RunningPython().CallUDF("pyinvprop.excel", "IRR_META", _
        Array(events_1, time_1, events_2, time_2, model, level, tau_scale, effect_sd)))
    Exit Function
failed:
    IRR_META = Failure(Err.Description)
End Function

Public Function NNT_CI(events_1, total_1, events_2, total_2, event_is, Optional level)
    On Error GoTo failed
    NNT_CI = ToCells(RunningPython().CallUDF("pyinvprop.excel", "NNT_CI", _
        Array(events_1, total_1, events_2, total_2, event_is, level)))
    Exit Function
failed:
    NNT_CI = Failure(Err.Description)
End Function

Public Function NNT_OPT(events_1, total_1, events_2, total_2)
    On Error GoTo failed
    NNT_OPT = ToCells(RunningPython().CallUDF("pyinvprop.excel", "NNT_OPT", _
        Array(events_1, total_1, events_2, total_2)))
    Exit Function
failed:
    NNT_OPT = Failure(Err.Description)
End Function

Public Function OR_META(events_1, total_1, events_2, total_2, Optional method, Optional model, Optional drop_double_zero, Optional level, Optional tau_scale, Optional effect_sd)
    On Error GoTo failed
    OR_META = ToCells(RunningPython().CallUDF("pyinvprop.excel", "OR_META", _
        Array(events_1, total_1, events_2, total_2, method, model, drop_double_zero, level, tau_scale, effect_sd)))
    Exit Function
failed:
    OR_META = Failure(Err.Description)
End Function

Public Function PROP_META(events, total, Optional model, Optional level, Optional tau_scale, Optional effect_sd)
    On Error GoTo failed
    PROP_META = ToCells(RunningPython().CallUDF("pyinvprop.excel", "PROP_META", _
        Array(events, total, model, level, tau_scale, effect_sd)))
    Exit Function
failed:
    PROP_META = Failure(Err.Description)
End Function

Public Function RATE_META(events, time, Optional model, Optional level, Optional tau_scale, Optional effect_sd)
    On Error GoTo failed
    RATE_META = ToCells(RunningPython().CallUDF("pyinvprop.excel", "RATE_META", _
        Array(events, time, model, level, tau_scale, effect_sd)))
    Exit Function
failed:
    RATE_META = Failure(Err.Description)
End Function

Public Function RD_META(events_1, total_1, events_2, total_2, Optional method, Optional model, Optional drop_double_zero, Optional level)
    On Error GoTo failed
    RD_META = ToCells(RunningPython().CallUDF("pyinvprop.excel", "RD_META", _
        Array(events_1, total_1, events_2, total_2, method, model, drop_double_zero, level)))
    Exit Function
failed:
    RD_META = Failure(Err.Description)
End Function

Public Function RNT_CI(events_1, total_1, events_2, total_2, Optional level)
    On Error GoTo failed
    RNT_CI = ToCells(RunningPython().CallUDF("pyinvprop.excel", "RNT_CI", _
        Array(events_1, total_1, events_2, total_2, level)))
    Exit Function
failed:
    RNT_CI = Failure(Err.Description)
End Function

Public Function RNT_OPT(events_1, total_1, events_2, total_2)
    On Error GoTo failed
    RNT_OPT = ToCells(RunningPython().CallUDF("pyinvprop.excel", "RNT_OPT", _
        Array(events_1, total_1, events_2, total_2)))
    Exit Function
failed:
    RNT_OPT = Failure(Err.Description)
End Function

Public Function RR_CI(events_1, total_1, events_2, total_2, Optional kind, Optional level)
    On Error GoTo failed
    RR_CI = ToCells(RunningPython().CallUDF("pyinvprop.excel", "RR_CI", _
        Array(events_1, total_1, events_2, total_2, kind, level)))
    Exit Function
failed:
    RR_CI = Failure(Err.Description)
End Function

Public Function RR_META(events_1, total_1, events_2, total_2, Optional method, Optional model, Optional drop_double_zero, Optional level, Optional tau_scale, Optional effect_sd)
    On Error GoTo failed
    RR_META = ToCells(RunningPython().CallUDF("pyinvprop.excel", "RR_META", _
        Array(events_1, total_1, events_2, total_2, method, model, drop_double_zero, level, tau_scale, effect_sd)))
    Exit Function
failed:
    RR_META = Failure(Err.Description)
End Function

Public Function RR_OPT(events_1, total_1, events_2, total_2)
    On Error GoTo failed
    RR_OPT = ToCells(RunningPython().CallUDF("pyinvprop.excel", "RR_OPT", _
        Array(events_1, total_1, events_2, total_2)))
    Exit Function
failed:
    RR_OPT = Failure(Err.Description)
End Function

Public Function RR_SENSITIVITY(events_1, total_1, events_2, total_2, Optional model, Optional level)
    On Error GoTo failed
    RR_SENSITIVITY = ToCells(RunningPython().CallUDF("pyinvprop.excel", "RR_SENSITIVITY", _
        Array(events_1, total_1, events_2, total_2, model, level)))
    Exit Function
failed:
    RR_SENSITIVITY = Failure(Err.Description)
End Function

Public Function RR_YIVI(events_1, total_1, events_2, total_2)
    On Error GoTo failed
    RR_YIVI = ToCells(RunningPython().CallUDF("pyinvprop.excel", "RR_YIVI", _
        Array(events_1, total_1, events_2, total_2)))
    Exit Function
failed:
    RR_YIVI = Failure(Err.Description)
End Function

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
        Case "#NULL!": ToCell = CVErr(2000)
        Case "#DIV/0!": ToCell = CVErr(2007)
        Case "#VALUE!": ToCell = CVErr(2015)
        Case "#REF!": ToCell = CVErr(2023)
        Case "#NAME?": ToCell = CVErr(2029)
        Case "#NUM!": ToCell = CVErr(2036)
        Case "#N/A": ToCell = CVErr(2042)
        Case "#GETTING_DATA": ToCell = CVErr(2043)
        Case "#SPILL!": ToCell = CVErr(2045)
        Case "#CONNECT!": ToCell = CVErr(2046)
        Case "#BLOCKED!": ToCell = CVErr(2047)
        Case "#UNKNOWN!": ToCell = CVErr(2048)
        Case "#FIELD!": ToCell = CVErr(2049)
        Case "#CALC!": ToCell = CVErr(2050)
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
