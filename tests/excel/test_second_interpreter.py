"""The add-in's VBA in LibreOffice Basic."""

import pytest

from pyinvprop import excel
from pyinvprop.excel.udf import parameters
from tests.support import basic_host
from tests.support.excel import column
from tests.support.files import COUNTS


@pytest.fixture(scope="module")
def pooled(xlwings, trials):
    return xlwings.udf("RR_META", *(column(trials[n].tolist()) for n in COUNTS), "opt", "bayes")


@pytest.fixture(scope="module")
def shown(addin, pooled, tmp_path_factory):
    """One run, because LibreOffice is slow to start."""
    calls = (
        f"x = {name}({', '.join('1' for p in parameters(getattr(excel, name)) if not p.optional)})"
        for name in excel.__all__
    )
    parts = {
        "first call": "answer = 13.5: Show INVPROP_OPT(0, 10): Show loads: Show starts",
        "every function": "\n".join(f"{call}: Show passed" for call in calls),
        "row": 'answer = Array(1.5, "#N/A", "infinity", "#NUM!"): Show RR_CI(0, 9, 1, 9)',
        "table": f'{basic_host.answer_with(pooled)}\nShow RR_META(1, 2, 3, 4, , "bayes")',
        "retry": """answer = 2: refusal = "It left." & vbLf & "Command: x": Show RR_OPT(1, 2, 3, 4)
            refusal = "": clock = 59: Show RR_OPT(1, 2, 3, 4)
            clock = 61: Show RR_OPT(1, 2, 3, 4)""",
        "store": r'folder = "C:\Program Files\windowsapps\Excel": Show RR_OPT(1, 2, 3, 4)',
    }
    statements = '\nShow "-"\n'.join(parts.values())
    lines = basic_host.run(addin, statements, tmp_path_factory.mktemp("basic"))
    blocks = "\n".join(lines).split("\n-\n")
    return dict(zip(parts, (block.split("\n") for block in blocks), strict=True))


def test_the_first_call_starts_python(shown):
    result, loaded, started = shown["first call"]
    assert (result, started) == ("13.5", "1 setting B1|")
    assert loaded.startswith("setting B2\\xlwings64-")


def test_each_wrapper_passes_its_name_and_all_its_arguments(shown):
    assert shown["every function"] == [
        f"pyinvprop.excel.{name}/{len(parameters(getattr(excel, name)))}" for name in excel.__all__
    ]


def test_rows_and_tables_come_back_whole_with_real_errors(shown, pooled):
    assert shown["row"] == ["1.5", "error 2042", "infinity", "error 2036"]
    cells = [cell for cells in zip(*pooled, strict=True) for cell in cells]
    for line, cell in zip(shown["table"], cells, strict=True):
        if isinstance(cell, str):
            assert line == cell.replace("#N/A", "error 2042")
        else:
            assert float(line) == pytest.approx(cell, rel=1e-13)


def test_failures_say_why_and_wait_a_minute(shown):
    first, second, third = shown["retry"]
    assert first == second
    assert first.startswith("#PYTHON! Python did not start. It left. | To mend it")
    assert third == "2"
    assert "Microsoft Store" in shown["store"][0]
