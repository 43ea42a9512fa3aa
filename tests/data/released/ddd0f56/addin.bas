Attribute VB_Name = "pyinvprop_udfs"
Option Explicit

Public Function HT_TOTAL(values, hits, draws, Optional method)
    On Error GoTo failed
    HT_TOTAL = ToCells(XLPy.CallUDF("pyinvprop.excel", "HT_TOTAL", Array(values, hits, draws, method)))
    Exit Function
failed:
    HT_TOTAL = Failure(Err.Description)
End Function

Public Function INVPROP(events, total, method, Optional shrinkage)
    On Error GoTo failed
    INVPROP = ToCells(XLPy.CallUDF("pyinvprop.excel", "INVPROP", Array(events, total, method, shrinkage)))
    Exit Function
failed:
    INVPROP = Failure(Err.Description)
End Function

Public Function INVPROP_C(events, total)
    On Error GoTo failed
    INVPROP_C = ToCells(XLPy.CallUDF("pyinvprop.excel", "INVPROP_C", Array(events, total)))
    Exit Function
failed:
    INVPROP_C = Failure(Err.Description)
End Function

Public Function INVPROP_CI(events, total, Optional kind, Optional level)
    On Error GoTo failed
    INVPROP_CI = ToCells(XLPy.CallUDF("pyinvprop.excel", "INVPROP_CI", Array(events, total, kind, level)))
    Exit Function
failed:
    INVPROP_CI = Failure(Err.Description)
End Function

Public Function INVPROP_OPT(events, total)
    On Error GoTo failed
    INVPROP_OPT = ToCells(XLPy.CallUDF("pyinvprop.excel", "INVPROP_OPT", Array(events, total)))
    Exit Function
failed:
    INVPROP_OPT = Failure(Err.Description)
End Function

Public Function NNT_CI(events_1, total_1, events_2, total_2, event_is, Optional level)
    On Error GoTo failed
    NNT_CI = ToCells(XLPy.CallUDF("pyinvprop.excel", "NNT_CI", Array(events_1, total_1, events_2, total_2, event_is, level)))
    Exit Function
failed:
    NNT_CI = Failure(Err.Description)
End Function

Public Function NNT_OPT(events_1, total_1, events_2, total_2)
    On Error GoTo failed
    NNT_OPT = ToCells(XLPy.CallUDF("pyinvprop.excel", "NNT_OPT", Array(events_1, total_1, events_2, total_2)))
    Exit Function
failed:
    NNT_OPT = Failure(Err.Description)
End Function

Public Function RNT_CI(events_1, total_1, events_2, total_2, Optional level)
    On Error GoTo failed
    RNT_CI = ToCells(XLPy.CallUDF("pyinvprop.excel", "RNT_CI", Array(events_1, total_1, events_2, total_2, level)))
    Exit Function
failed:
    RNT_CI = Failure(Err.Description)
End Function

Public Function RNT_OPT(events_1, total_1, events_2, total_2)
    On Error GoTo failed
    RNT_OPT = ToCells(XLPy.CallUDF("pyinvprop.excel", "RNT_OPT", Array(events_1, total_1, events_2, total_2)))
    Exit Function
failed:
    RNT_OPT = Failure(Err.Description)
End Function

Public Function RR_CI(events_1, total_1, events_2, total_2, Optional kind, Optional level)
    On Error GoTo failed
    RR_CI = ToCells(XLPy.CallUDF("pyinvprop.excel", "RR_CI", Array(events_1, total_1, events_2, total_2, kind, level)))
    Exit Function
failed:
    RR_CI = Failure(Err.Description)
End Function

Public Function RR_META(events_1, total_1, events_2, total_2, Optional method, Optional model, Optional drop_double_zero, Optional level)
    On Error GoTo failed
    RR_META = ToCells(XLPy.CallUDF("pyinvprop.excel", "RR_META", Array(events_1, total_1, events_2, total_2, method, model, drop_double_zero, level)))
    Exit Function
failed:
    RR_META = Failure(Err.Description)
End Function

Public Function RR_OPT(events_1, total_1, events_2, total_2)
    On Error GoTo failed
    RR_OPT = ToCells(XLPy.CallUDF("pyinvprop.excel", "RR_OPT", Array(events_1, total_1, events_2, total_2)))
    Exit Function
failed:
    RR_OPT = Failure(Err.Description)
End Function

Public Function RR_SENSITIVITY(events_1, total_1, events_2, total_2, Optional model, Optional level)
    On Error GoTo failed
    RR_SENSITIVITY = ToCells(XLPy.CallUDF("pyinvprop.excel", "RR_SENSITIVITY", Array(events_1, total_1, events_2, total_2, model, level)))
    Exit Function
failed:
    RR_SENSITIVITY = Failure(Err.Description)
End Function

Public Function RR_YIVI(events_1, total_1, events_2, total_2)
    On Error GoTo failed
    RR_YIVI = ToCells(XLPy.CallUDF("pyinvprop.excel", "RR_YIVI", Array(events_1, total_1, events_2, total_2)))
    Exit Function
failed:
    RR_YIVI = Failure(Err.Description)
End Function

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

' Excel refuses to set help on a hidden workbook, so the add-in shows itself for a moment.
Public Sub RegisterPyinvpropHelp()
    Dim inAddin As String
    inAddin = "'" & ThisWorkbook.Name & "'!"
    On Error Resume Next
    Application.ScreenUpdating = False
    ThisWorkbook.IsAddin = False
    ThisWorkbook.Windows(1).Visible = True
    Application.MacroOptions Macro:=inAddin & "HT_TOTAL", Category:="pyinvprop", _
        Description:="Estimates a population total (Horvitz-Thompson) from simulated inclusion counts. Wholly blank rows are skipped.", _
        ArgumentDescriptions:=Array( _
            "The value observed on each sampled unit.", _
            "In how many simulated samples each unit appeared.", _
            "How many samples were simulated.", _
            "Optional. opt, opt_exact, mle, walter, pettigrew, piecewise_walter, carter, fattorini; opt if left out.")
    Application.MacroOptions Macro:=inAddin & "INVPROP", Category:="pyinvprop", _
        Description:="Estimates 1/p by the method that you name.", _
        ArgumentDescriptions:=Array( _
            "Number of events: a cell or a range.", _
            "Number of trials or people: a cell or a range.", _
            "One of opt, opt_exact, mle, walter, pettigrew, piecewise_walter, carter, fattorini; or, with a shrinkage, symmetric, shifted, piecewise.", _
            "Optional. The c of the methods symmetric, shifted and piecewise.")
    Application.MacroOptions Macro:=inAddin & "INVPROP_C", Category:="pyinvprop", _
        Description:="Gives the shrinkage c that INVPROP_OPT uses in (total + c)/(events + c).", _
        ArgumentDescriptions:=Array( _
            "Number of events: a cell or a range.", _
            "Number of trials or people: a cell or a range.")
    Application.MacroOptions Macro:=inAddin & "INVPROP_CI", Category:="pyinvprop", _
        Description:="Gives the lower and upper limits for 1/p. With no events the upper one is ""infinity"".", _
        ArgumentDescriptions:=Array( _
            "Number of events: a cell or a range.", _
            "Number of trials or people: a cell or a range.", _
            "Optional. score, exact, agresti_coull, wald; score if left out.", _
            "Optional. Confidence level; 0.95 if left out.")
    Application.MacroOptions Macro:=inAddin & "INVPROP_OPT", Category:="pyinvprop", _
        Description:="Estimates 1/p by Wei, He and Tong's optimal shrinkage. Finite even with no events.", _
        ArgumentDescriptions:=Array( _
            "Number of events: a cell or a range.", _
            "Number of trials or people: a cell or a range.")
    Application.MacroOptions Macro:=inAddin & "NNT_CI", Category:="pyinvprop", _
        Description:="Gives four limits for the NNT: benefit from, benefit to, harm from, harm to. If both benefit and harm are possible, both run to ""infinity"".", _
        ArgumentDescriptions:=Array( _
            "Events in the treated or exposed arm.", _
            "People in the treated or exposed arm.", _
            "Events in the control arm.", _
            "People in the control arm.", _
            """good"" if the event is wanted, such as a cure; ""bad"" if not, such as an infection.", _
            "Optional. Confidence level; 0.95 if left out.")
    Application.MacroOptions Macro:=inAddin & "NNT_OPT", Category:="pyinvprop", _
        Description:="Estimates the number needed to treat, 1/(p1 - p2). It is positive when the event is more frequent in the treated arm.", _
        ArgumentDescriptions:=Array( _
            "Events in the treated or exposed arm.", _
            "People in the treated or exposed arm.", _
            "Events in the control arm.", _
            "People in the control arm.")
    Application.MacroOptions Macro:=inAddin & "RNT_CI", Category:="pyinvprop", _
        Description:="Gives the lower and upper limits for RNT_OPT.", _
        ArgumentDescriptions:=Array( _
            "Events in the treated or exposed arm.", _
            "People in the treated or exposed arm.", _
            "Events in the control arm.", _
            "People in the control arm.", _
            "Optional. Confidence level; 0.95 if left out.")
    Application.MacroOptions Macro:=inAddin & "RNT_OPT", Category:="pyinvprop", _
        Description:="Estimates the reduction in number to treat, 1/p2 - 1/p1. It is positive when the event is more frequent in the treated arm.", _
        ArgumentDescriptions:=Array( _
            "Events in the treated or exposed arm.", _
            "People in the treated or exposed arm.", _
            "Events in the control arm.", _
            "People in the control arm.")
    Application.MacroOptions Macro:=inAddin & "RR_CI", Category:="pyinvprop", _
        Description:="Gives the lower and upper limits for the relative risk, treated over control.", _
        ArgumentDescriptions:=Array( _
            "Events in the treated or exposed arm.", _
            "People in the treated or exposed arm.", _
            "Events in the control arm.", _
            "People in the control arm.", _
            "Optional. score, wald; score if left out.", _
            "Optional. Confidence level; 0.95 if left out.")
    Application.MacroOptions Macro:=inAddin & "RR_META", Category:="pyinvprop", _
        Description:="Pools the relative risks of several studies into a two-column table. Read its warnings: pooling rare events can be biased. Wholly blank rows are skipped.", _
        ArgumentDescriptions:=Array( _
            "Events in the treated or exposed arm.", _
            "People in the treated or exposed arm.", _
            "Events in the control arm.", _
            "People in the control arm.", _
            "Optional. opt, opt_exact, mle, walter, pettigrew, piecewise_walter, carter, fattorini, cochrane; opt if left out.", _
            "Optional. common, dl, pm, reml, mh; reml if left out.", _
            "Optional. TRUE leaves out studies with no events in either arm.", _
            "Optional. Confidence level; 0.95 if left out.")
    Application.MacroOptions Macro:=inAddin & "RR_OPT", Category:="pyinvprop", _
        Description:="Estimates the relative risk, treated over control. Finite even with no events.", _
        ArgumentDescriptions:=Array( _
            "Events in the treated or exposed arm.", _
            "People in the treated or exposed arm.", _
            "Events in the control arm.", _
            "People in the control arm.")
    Application.MacroOptions Macro:=inAddin & "RR_SENSITIVITY", Category:="pyinvprop", _
        Description:="Pools the studies once for each way to treat zeros. Wholly blank rows are skipped.", _
        ArgumentDescriptions:=Array( _
            "Events in the treated or exposed arm.", _
            "People in the treated or exposed arm.", _
            "Events in the control arm.", _
            "People in the control arm.", _
            "Optional. Any model of RR_META but mh; reml if left out.", _
            "Optional. Confidence level; 0.95 if left out.")
    Application.MacroOptions Macro:=inAddin & "RR_YIVI", Category:="pyinvprop", _
        Description:="Gives the log relative risk (yi) and its variance (vi), in two cells.", _
        ArgumentDescriptions:=Array( _
            "Events in the treated or exposed arm.", _
            "People in the treated or exposed arm.", _
            "Events in the control arm.", _
            "People in the control arm.")
    ThisWorkbook.IsAddin = True
    ThisWorkbook.Saved = True
    Application.ScreenUpdating = True
End Sub
