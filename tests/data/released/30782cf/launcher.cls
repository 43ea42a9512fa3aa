Attribute VB_Name = "ThisWorkbook"
Attribute VB_Base = "0{00020819-0000-0000-C000-000000000046}"
Attribute VB_GlobalNameSpace = False
Attribute VB_Creatable = False
Attribute VB_PredeclaredId = True
Attribute VB_Exposed = True
Attribute VB_TemplateDerived = False
Attribute VB_Customizable = True
Option Explicit

#If Win64 Then
    Private Const DllName As String = "xlwings64-0.37.8.dll"
    Private Declare PtrSafe Function XLPyDLLActivateAuto Lib "xlwings64-0.37.8.dll" (ByRef Result As Variant, ByVal Config As String, ByVal mode As Long) As Long
#Else
    Private Const DllName As String = "xlwings32-0.37.8.dll"
    Private Declare PtrSafe Function XLPyDLLActivateAuto Lib "xlwings32-0.37.8.dll" (ByRef Result As Variant, ByVal Config As String, ByVal mode As Long) As Long
#End If
Private Declare PtrSafe Function LoadLibrary Lib "KERNEL32" Alias "LoadLibraryA" (ByVal lpLibFileName As String) As LongPtr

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
        dll = ThisWorkbook.Worksheets(1).Range("B2").Value & "\" & DllName
        If InStr(1, Application.Path, "\WindowsApps\", vbTextCompare) > 0 Then
            StartFailure = "Excel from the Microsoft Store cannot start Python. Install Office from office.com, or use the workbook."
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
        pauseInDays = 60 / 86400
        ' The DLL waits two minutes for a Python that does not answer, and Excel is frozen.
        If failedAt - began > pauseInDays Then
            pauseInDays = 36500
            StartFailure = "Restart Excel to try again. " & StartFailure
        End If
    End If
End Function

' Excel refuses to set help on a hidden workbook, so the add-in shows itself for a moment.
Private Sub Workbook_Open()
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
    Application.MacroOptions Macro:=inAddin & "IRR_META", Category:="pyinvprop", _
        Description:="Pools the ratios of two arms' rates, treated over control, into a table like RR_META's.", _
        ArgumentDescriptions:=Array( _
            "Events in the treated or exposed arm.", _
            "Time at risk in the treated or exposed arm.", _
            "Events in the control arm.", _
            "Time at risk in the control arm, in the same unit.", _
            "Optional. common, dl, pm, reml, mh, bayes, glmm, exact; bayes if left out.", _
            "Optional. Confidence level; 0.95 if left out.", _
            "Optional. For bayes, the scale of the prior on tau; 0.5 if left out.", _
            "Optional. For bayes, the SD of the prior on the log ratio; 2.82 if left out.")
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
        Description:="Estimates the number needed to treat, 1/(p1 - p2). It is positive when the treated arm has the higher estimated risk.", _
        ArgumentDescriptions:=Array( _
            "Events in the treated or exposed arm.", _
            "People in the treated or exposed arm.", _
            "Events in the control arm.", _
            "People in the control arm.")
    Application.MacroOptions Macro:=inAddin & "OR_META", Category:="pyinvprop", _
        Description:="Pools the odds ratios of several studies into a table like that of RR_META.", _
        ArgumentDescriptions:=Array( _
            "Events in the treated or exposed arm.", _
            "People in the treated or exposed arm.", _
            "Events in the control arm.", _
            "People in the control arm.", _
            "Optional. mle, walter, piecewise_walter, carter, cochrane; cochrane if left out.", _
            "Optional. common, dl, pm, reml, mh, bayes, glmm, peto, exact; reml if left out.", _
            "Optional. TRUE leaves out studies with no events in either arm.", _
            "Optional. Confidence level; 0.95 if left out.", _
            "Optional. For bayes, the scale of the prior on tau; 0.5 if left out.", _
            "Optional. For bayes, the SD of the prior on the log ratio; 2.82 if left out.")
    Application.MacroOptions Macro:=inAddin & "PROP_META", Category:="pyinvprop", _
        Description:="Pools the proportion of people with the event in one arm, into a table like RR_META's.", _
        ArgumentDescriptions:=Array( _
            "Number of events: a cell or a range.", _
            "Number of trials or people: a cell or a range.", _
            "Optional. common, dl, pm, reml, bayes, glmm; bayes if left out.", _
            "Optional. Confidence level; 0.95 if left out.", _
            "Optional. For bayes, the scale of the prior on tau; 1.5 if left out.", _
            "Optional. For bayes, the SD of the prior on the average; 5 if left out.")
    Application.MacroOptions Macro:=inAddin & "RATE_META", Category:="pyinvprop", _
        Description:="Pools the events for each unit of time at risk in one arm, into a table like RR_META's.", _
        ArgumentDescriptions:=Array( _
            "Number of events: a cell or a range.", _
            "Time at risk, such as person-years.", _
            "Optional. common, dl, pm, reml, bayes, glmm; bayes if left out.", _
            "Optional. Confidence level; 0.95 if left out.", _
            "Optional. For bayes, the scale of the prior on tau; 1.5 if left out.", _
            "Optional. For bayes, the SD of the prior on the average; 5 if left out.")
    Application.MacroOptions Macro:=inAddin & "RD_META", Category:="pyinvprop", _
        Description:="Pools the risk differences, treated minus control, into a table like that of RR_META. For rare events choose the model ""mh"".", _
        ArgumentDescriptions:=Array( _
            "Events in the treated or exposed arm.", _
            "People in the treated or exposed arm.", _
            "Events in the control arm.", _
            "People in the control arm.", _
            "Optional. mle, walter, piecewise_walter, carter, cochrane; cochrane if left out.", _
            "Optional. common, dl, pm, reml, mh; reml if left out.", _
            "Optional. TRUE leaves out studies with no events in either arm.", _
            "Optional. Confidence level; 0.95 if left out.")
    Application.MacroOptions Macro:=inAddin & "RNT_CI", Category:="pyinvprop", _
        Description:="Gives the lower and upper limits for RNT_OPT.", _
        ArgumentDescriptions:=Array( _
            "Events in the treated or exposed arm.", _
            "People in the treated or exposed arm.", _
            "Events in the control arm.", _
            "People in the control arm.", _
            "Optional. Confidence level; 0.95 if left out.")
    Application.MacroOptions Macro:=inAddin & "RNT_OPT", Category:="pyinvprop", _
        Description:="Estimates the reduction in number to treat, 1/p2 - 1/p1. It is positive when the treated arm has the higher estimated risk.", _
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
        Description:="Pools the relative risks of several studies into a two-column table. For rare events choose the model ""bayes"". Read any warnings. Wholly blank rows are skipped.", _
        ArgumentDescriptions:=Array( _
            "Events in the treated or exposed arm.", _
            "People in the treated or exposed arm.", _
            "Events in the control arm.", _
            "People in the control arm.", _
            "Optional. opt, opt_exact, mle, walter, pettigrew, piecewise_walter, carter, fattorini, cochrane; opt if left out.", _
            "Optional. common, dl, pm, reml, mh, bayes, glmm; reml if left out.", _
            "Optional. TRUE leaves out studies with no events in either arm.", _
            "Optional. Confidence level; 0.95 if left out.", _
            "Optional. For bayes, the scale of the prior on tau; 0.5 if left out.", _
            "Optional. For bayes, the SD of the prior on the log ratio; 2.82 if left out.")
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
            "Optional. common, dl, pm, reml; reml if left out.", _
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
