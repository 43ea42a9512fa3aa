"""Open a file in LibreOffice Calc, recalculate every formula, and save it as .xlsx."""

import subprocess

_ALWAYS_RECALCULATE = """<?xml version="1.0"?>
<oor:items xmlns:oor="http://openoffice.org/2001/registry">
<item oor:path="/org.openoffice.Office.Calc/Formula/Load">
<prop oor:name="OOXMLRecalcMode" oor:op="fuse"><value>0</value></prop></item></oor:items>"""


def recalculated(path, always=True):
    folder = path.parent / f"libreoffice-{path.name}"
    (folder / "user").mkdir(parents=True)
    if always:
        (folder / "user" / "registrymodifications.xcu").write_text(_ALWAYS_RECALCULATE)
    command = ["soffice", f"-env:UserInstallation={folder.as_uri()}", "--headless"]
    subprocess.run(
        [*command, "--convert-to", "xlsx", "--outdir", folder, path],
        check=True,
        capture_output=True,
    )
    return folder / f"{path.stem}.xlsx"
