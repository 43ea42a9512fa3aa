"""The harness fails where VBA would. Each outcome is from Microsoft's language reference."""

import numpy as np
import pytest
from pyopenvba.apps.excel import ExcelApplication
from pyopenvba.exceptions import VBACompileError, VBARuntimeError
from pyopenvba.interpreter._values import NULL

from tests.support import vba_rules

OVERFLOW, DIVISION, MISMATCH, NO_OBJECT, USE_OF_NULL = 6, 11, 13, 91, 94
PROBE = """
Option Explicit
Function Probe(Optional leftOut)
    Dim v, text As String, whole As Long, day As Date, thing As Object
    {}
End Function
"""


def outcome(statements):
    excel = ExcelApplication()
    excel.add_module(PROBE.format(statements), name="Rules")
    try:
        with vba_rules.enforced():
            return excel.run("Probe")
    except VBARuntimeError as failure:
        return ("fails", failure.number)


@pytest.mark.parametrize(
    ("statements", "number"),
    [
        ('v = DateDiff("s", day, #1/1/2026#)', OVERFLOW),
        ("v = 24 * 60 * 60", OVERFLOW),
        ("whole = 2147483647: whole = whole + 1", OVERFLOW),
        ("v = True Or 1 / whole > 0", DIVISION),
        ("v = False And 1 / whole > 0", DIVISION),
        ("v = IIf(True, 1, 1 / whole)", DIVISION),
        ("v = thing.Name", NO_OBJECT),
        ("text = Null", USE_OF_NULL),
        ('v = Replace(Null, "a", "b")', USE_OF_NULL),
        ("text = CVErr(2042)", MISMATCH),
        ('v = "a" & CVErr(2042)', MISMATCH),
        ('v = CVErr(2042) = "#N/A"', MISMATCH),
        ("v = Trim(CVErr(2042))", MISMATCH),
        ('v = "a" & leftOut', MISMATCH),
        ("v = leftOut + 1", MISMATCH),
    ],
)
def test_what_fails_in_vba_fails_here(statements, number):
    assert outcome(statements) == ("fails", number)


@pytest.mark.parametrize(
    "condition",
    [
        'day = #12/30/1899# And text = "" And whole = 0 And thing Is Nothing',
        'IsEmpty(v) And v = "" And v = 0',
        'IsNull(Null = Null) And "a" & Null = "a" And VarType(Null) = vbNull',
        "IsMissing(leftOut) And IsError(CVErr(2042)) And VarType(CVErr(2042)) = vbError",
        'DateDiff("s", #1/1/2000#, #1/1/2026#) = 820540800',
    ],
)
def test_what_holds_in_vba_holds_here(condition):
    assert outcome(f"Probe = {condition}") is True


@pytest.mark.parametrize("source", ["x = 1 + _\n" * 25 + "1", "'" * 1024, 'x = "τ"'])
def test_lines_that_vba_cannot_store_are_refused(source):
    with pytest.raises(VBACompileError):
        vba_rules.require_compilable(source)


@pytest.mark.parametrize("result", [np.int64(1), 2**31, float("nan"), [1.0, "x" * 256]])
def test_results_that_would_not_reach_a_cell_are_refused(result):
    assert vba_rules.from_python(None) is NULL
    with pytest.raises(VBARuntimeError):
        vba_rules.from_python(result)
