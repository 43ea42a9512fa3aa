"""How the add-in starts Python. Its VBA runs in pyOpenVBA, against a mock of xlwings' DLL."""

import os
import re
import shlex
import subprocess
import sys
from importlib import metadata
from pathlib import Path
from types import SimpleNamespace

import openpyxl
import pytest
import xlwings as installed_xlwings
from pyopenvba.integrity import check_file

import pyinvprop as ip
from pyinvprop.excel import addin as build
from pyinvprop.excel import vba
from tests.support.cli import run

DLL = f"xlwings64-{metadata.version('xlwings')}.dll"
CALL = "RR_OPT(0, 76, 12, 42)"
RR = pytest.approx(0.04295605324855838, rel=1e-13)
SHOW_CALLS = 'Range("B1") = "" & loads: Range("B2") = "" & starts'
# Worded as in config.cpp.
EXITED = (
    '"Python process exited before it was possible to create the interface object." & vbLf & '
    '"Command: python.exe -c code" & vbLf & "Working Dir: <unspecified>"'
)


def in_excel(xlwings, addin, statements, cells, **options):
    arguments = (options.get("traceback"), options.get("active"))
    return xlwings.run("vba_host", "run", addin, statements, cells.split(), *arguments)


def test_a_workbook_with_its_own_settings_changes_nothing(xlwings, addin, tmp_path):
    book = openpyxl.Workbook()
    for name in ("pyinvprop.conf", "xlwings.conf", "Settings"):
        for key in ("COMMAND", "DLL_FOLDER", "INTERPRETER_WIN", "PYTHONPATH"):
            (book[name] if name in book else book.create_sheet(name)).append([key, "other.exe"])
        (tmp_path / name).write_text('"INTERPRETER_WIN","other.exe"\n')
    book.active["B1"] = book.active["B2"] = "other.exe"
    book.save(tmp_path / "stranger.xlsx")
    statements = f'Range("A1") = {CALL}: {SHOW_CALLS}'
    usual = in_excel(xlwings, addin, statements, "A1 B1 B2")
    assert (
        in_excel(xlwings, addin, statements, "A1 B1 B2", active=tmp_path / "stranger.xlsx") == usual
    )
    code = "import os, sys; os.chdir(sys.prefix); import xlwings; xlwings.serve('$(CLSID)')"
    assert usual == [RR, f"{sys.prefix}\\{DLL}\n", f'1 "{sys.executable}" -B -E -P -c "{code}"\n']


def test_any_path_reaches_the_dll_whole(xlwings, tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "executable", r"C:\Users\Zoë & Иван\1\python.exe")
    build.write_addin(tmp_path / "a.xlam")
    (start,) = in_excel(xlwings, tmp_path / "a.xlam", f"x = {CALL}: {SHOW_CALLS}", "B2")
    assert start.startswith(f'1 "{sys.executable}" -B')


def test_the_command_ignores_what_lies_in_excels_current_folder(tmp_path):
    for name in ("random.py", "xlwings.py", "sitecustomize.py", "numpy.py"):
        (tmp_path / name).write_text("raise SystemExit('imported from the current folder')")
    (tmp_path / "matplotlibrc").write_bytes(b"\xff not text")
    command = vba.launcher_settings()["COMMAND"].replace(
        "xlwings.serve('$(CLSID)')", "import pyinvprop.excel as e; print(e.INVPROP_OPT(0, 10))"
    )
    started = subprocess.run(
        shlex.split(command),
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": "."},
        capture_output=True,
        text=True,
        check=False,
    )
    assert started.stdout.startswith("[[13.1329"), started.stderr


def test_the_dll_is_declared_as_xlwings_declares_it():
    def declared(source):
        found = re.findall(r"Declare PtrSafe Function (XLPyDLLActivateAuto .*)", source)
        return [re.sub(r"Optional | = [^,)]+", "", line).strip() for line in found]

    theirs = Path(installed_xlwings.__file__).with_name("xlwings.bas").read_text("cp1252")
    assert declared(vba.launcher_vba()) == declared(theirs)
    assert len(declared(theirs)) == 2
    assert "XLPyDLLActivateAuto(XLPy, XLPyCommand, 1)" in theirs
    assert "xlwings.serve('$(CLSID)')" in theirs


def test_a_failed_start_is_explained_and_not_tried_again_for_a_minute(xlwings, addin):
    statements = f"""
        refusal = {EXITED}
        Range("A1") = {CALL}
        refusal = "": clock = 59
        Range("A2") = INVPROP_OPT(0, 10): Range("A3") = starts
        clock = 61
        Range("A4") = {CALL}: Range("A5") = {CALL}
    """
    first, second, starts, *later = in_excel(xlwings, addin, statements, "A1 A2 A3 A4 A5")
    assert first == second
    assert first == (
        "#PYTHON! Python did not start. Python process exited before it was possible to create "
        "the interface object. | To mend it, run in a terminal: py -m pyinvprop doctor"
    )
    assert starts.count("\n") == 1
    assert later == [RR, RR]


def test_a_start_that_froze_excel_is_not_tried_again(xlwings, addin):
    statements = f"""
        refusal = "Could not activate Python COM server, hr = -2147221164": delay = 120
        Range("A1") = {CALL}
        refusal = "": clock = clock + 30& * 86400
        Range("A2") = {CALL}: Range("A3") = starts
    """
    first, later, starts = in_excel(xlwings, addin, statements, "A1 A2 A3")
    assert first == later
    assert first.startswith("#PYTHON! Restart Excel to try again. Python did not start. Could not")
    assert starts.count("\n") == 1


def test_a_slow_start_that_works_is_kept_and_a_clock_put_back_does_not_lock(xlwings, addin):
    statements = f"""
        refusal = "no": Range("A1") = {CALL}
        refusal = "": clock = -3600: delay = 100: Range("A2") = {CALL}
        clock = 0: delay = 0: Range("A3") = {CALL}
    """
    assert in_excel(xlwings, addin, statements, "A2 A3") == [RR, RR]


def test_excel_from_the_store_is_told_at_once(xlwings, addin):
    folder = r"C:\Program Files\WindowsApps\Microsoft.Office.Desktop.Excel_16051_x86\Office16"
    statements = f'folder = "{folder}": Range("A1") = {CALL}: {SHOW_CALLS}'
    shown, starts = in_excel(xlwings, addin, statements, "A1 B2")
    assert shown.startswith("#PYTHON! Excel from the Microsoft Store cannot start Python.")
    assert "python" not in str(starts)


def test_a_missing_dll_is_named_and_never_called(xlwings, addin):
    statements = f'missing = True: Range("A1") = {CALL}: {SHOW_CALLS}'
    shown, starts = in_excel(xlwings, addin, statements, "A1 B2")
    assert f"Could not load {sys.prefix}\\{DLL}" in shown
    assert "python" not in str(starts)


def test_a_traceback_shows_its_cause(xlwings, addin):
    cause = "ModuleNotFoundError: No module named 'numpy'"
    lines = ["Traceback (most recent call last):", *['  File "udfs.py", line 1'] * 30, cause]
    (shown,) = in_excel(xlwings, addin, f'Range("A1") = {CALL}', "A1", traceback="\n".join(lines))
    assert shown.startswith(f"#PYTHON! {cause}")
    assert shown.endswith("pyinvprop doctor")
    assert len(shown) <= 255


@pytest.fixture
def user_install(tmp_path, monkeypatch):
    """Windows, where pip had no admin rights and put the DLLs in the user's own folder."""
    folder = tmp_path / "Python"
    folder.mkdir()
    files = []
    for name in (DLL, DLL.replace("64", "32", 1)):
        (folder / name).touch()
        located = folder / "Python312" / ".." / name
        files.append(SimpleNamespace(name=name, locate=lambda located=located: located))
    monkeypatch.setattr(vba.metadata, "files", lambda _: files)
    monkeypatch.setenv("APPDATA", str(tmp_path))
    windows = SimpleNamespace(platform="win32", executable=sys.executable, prefix=sys.prefix)
    windows.base_prefix = r"C:\Python312"
    for module in (build, vba):
        monkeypatch.setattr(module, "sys", windows)
    return folder


def test_install_finds_the_dll_wherever_pip_put_it(xlwings, user_install, tmp_path):
    path = build.install_addin()
    assert path == tmp_path / "Microsoft" / "Excel" / "XLSTART" / "pyinvprop.xlam"
    assert check_file(path).issues == ()
    assert in_excel(xlwings, path, f"x = {CALL}: {SHOW_CALLS}", "B1") == [
        f"{user_install}\\{DLL}\n"
    ]


def test_install_and_doctor_refuse_a_missing_dll(user_install):
    (user_install / DLL).unlink()
    with pytest.raises(ip.SetupError, match=f"{DLL}, which is missing"):
        build.install_addin()
    assert not build.installed_path().exists()
    assert build.check_excel(None)[0].status == "BROKEN"


def test_install_and_doctor_warn_of_office_from_the_store(user_install, tmp_path, monkeypatch):
    monkeypatch.setenv("LOCALAPPDATA", str(tmp_path))
    assert "Store" not in run("excel", "addin", "--install").stderr
    assert "Store" not in run("doctor").stdout
    (tmp_path / "Packages" / "Microsoft.Office.Desktop_8wekyb3d8bbwe").mkdir(parents=True)
    assert "Microsoft Store cannot start" in run("excel", "addin", "--install").stderr
    report = " ".join(run("doctor", status=1).stdout.split())
    assert "BROKEN Excel: Excel from the Microsoft Store" in report
    assert "In Excel, File > Account says 'Microsoft Store'" in report


def test_install_refuses_python_from_the_store(user_install):
    vba.sys.base_prefix = r"C:\Program Files\WindowsApps\PythonSoftwareFoundation.Python.3.12"
    with pytest.raises(ip.SetupError, match="Python is from the Microsoft Store"):
        build.install_addin()


@pytest.mark.parametrize("executable", [r"C:\Иван\python.exe", r"C:\$(Zoë)\python.exe"])
def test_install_refuses_a_path_that_the_dll_would_garble(user_install, monkeypatch, executable):
    monkeypatch.setattr(vba.locale, "getencoding", lambda: "cp1252")
    vba.sys.executable = r"C:\Zoë\python.exe"
    vba.require_startable()
    vba.sys.executable = executable
    with pytest.raises(ip.SetupError, match="plain name"):
        build.install_addin()
