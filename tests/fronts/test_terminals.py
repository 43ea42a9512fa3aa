"""What reaches a terminal: commands to paste, a full disk, and text that sets its own direction."""

import shlex
import subprocess
import sys

import docx
import pytest

from pyinvprop.io.questions import shell_command
from tests.support.cli import run

OVERRIDE = "\u202e"


@pytest.mark.parametrize(
    ("word", "typed"),
    [
        (r"C:\data\trials.csv", r"C:\data\trials.csv"),
        *((f"a{mark}b", f'"a{mark}b"') for mark in "&<>|^%(), ;"),
        ("%PATH%", '""^%"PATH"^%""'),
        ('say "x" & y', '"say ""x"" & y"'),
        ("my folder\\", '"my folder\\\\"'),
        ("", '""'),
    ],
)
def test_a_word_is_quoted_for_each_systems_terminal(word, typed, monkeypatch):
    assert shlex.split(shell_command(["run", word])) == ["run", word]
    monkeypatch.setattr(sys, "platform", "win32")
    assert shell_command(["run", word]) == f"run {typed}"


def test_a_full_disk_behind_standard_output_is_one_message():
    command = [sys.executable, "-m", "pyinvprop", "rr", "1", "20", "3", "40"]
    with open("/dev/full", "w") as full:  # noqa: PTH123
        child = subprocess.run(command, stdout=full, stderr=subprocess.PIPE, text=True, check=False)
    said = "Error: cannot write the output: No space left on device.\n"
    assert (child.returncode, child.stderr) == (2, said)


@pytest.mark.filterwarnings("ignore::pyinvprop.EstimateWarning")
@pytest.mark.parametrize("name", ["out.xlsx", "out.rds"])
def test_a_full_disk_leaves_no_file(name, tmp_path, monkeypatch):
    def no_room(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("pathlib.Path.write_bytes", no_room)
    said = run("escalc", "--example", "chu2020", "-o", tmp_path / name, status=2).stderr
    assert (f"{name}: No space left on device." in said, list(tmp_path.iterdir())) == (True, [])


def test_an_override_in_a_label_never_reaches_the_figures_after_it(tmp_path):
    rows = [
        f"Al{OVERRIDE}pha,0,40,5,41,x{OVERRIDE}",
        f"Beta{OVERRIDE},3,50,9,52,y",
        "Gamma,2,9,1,9,y",
    ]
    (path := tmp_path / "t.csv").write_text("\n".join(["study,ai,n1i,ci,n2i,g", *rows]), "utf-8")
    flags = [path, "--subgroup", "g", "--model", "mh"]
    shown = [run("meta", *flags, "--leave-one-out").output]
    shown += [run("report", *flags, "-o", tmp_path / name).output for name in ("r.html", "r.docx")]
    shown += [
        (tmp_path / "r.html").read_text("utf-8"),
        docx.Document(tmp_path / "r.docx").element.xml,
    ]
    assert [OVERRIDE in text for text in shown] == [False] * 5
    assert ("Alpha" in shown[3], "Alpha" in shown[4]) == (True, True)
    assert OVERRIDE in run("escalc", path).stdout  # the data themselves are not changed
