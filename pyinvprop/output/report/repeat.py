"""The data as they were read, and the command that makes the report again."""

import dataclasses
import io
from collections.abc import Iterator

import numpy as np

from pyinvprop.output.report.chapter import Chapter, Display
from pyinvprop.output.report.content import Attachment, Block, Items, Paragraph, Section, TextTable
from pyinvprop.output.result import studies_of
from pyinvprop.output.statements import estimate_text
from pyinvprop.output.study_lines import cell_headings, study_interval_name, study_lines
from pyinvprop.tables.commands import as_flags, shell_command
from pyinvprop.tables.frame import COLUMN_ARGUMENTS
from pyinvprop.tables.labels import as_label
from pyinvprop.tables.source import is_as_read, source_of
from pyinvprop.tables.write import write_csv_text

DATA_FILE = "studies-as-read.csv"


def data_as_read(chapter: Chapter, display: Display) -> Section:
    """Return the section that lets a reader check the counts, and repeat the analysis."""
    result = chapter.result
    kind, size = (counts := chapter.analysis.evidence.counts).kind, len(counts.arms)
    names = [f"Arm {n}, {arm}: events/{kind.size_word}" for n, arm in enumerate(display.arms, 1)]
    arms = cell_headings(result, names)[:size]
    lines, measure = list(study_lines(result)), chapter.analysis.measure
    rows = [[study.label, *study.cells[:size]] for study in lines]
    if kind.is_published:
        arms.append(f"{measure.heading} ({study_interval_name(result)})")
    for row, study in zip(rows, lines, strict=True):
        row += [estimate_text(measure, study.estimate, study.limits)] * kind.is_published
        row.append("yes" if study.pooled else "no")
    swapped = " If the arms are the wrong way round, so is the finding."
    blocks: list[Block] = [
        Paragraph(
            f"Check these against your source.{swapped * chapter.analysis.measure.scale.has_null}"
        ),
        Items(result.notices),
        TextTable(["Study", *arms, "Pooled"], rows),
        *_repeating(chapter, display),
    ]
    return Section("data", "The data as read", blocks)


def _repeating(chapter: Chapter, display: Display) -> Iterator[Block]:
    studies, options = studies_of(chapter.result), chapter.analysis.options
    # Other columns may hold what the user does not mean to pass on with the page.
    table, subgroup = studies.labelled_counts(), options.subgroup
    if subgroup is not None:
        subgroup = f"{subgroup}{'_' * (str(subgroup) in COLUMN_ARGUMENTS)}"
        table[subgroup] = list(map(as_label, studies.frame[options.subgroup].tolist()))
    write_csv_text(table, text := io.StringIO())

    source = source_of(studies.frame)
    if source and is_as_read(studies.frame, source) and studies.has_our_names:
        file, reading = source.name, source.options
        sentence = "This table is also here as {}."
    else:
        file, reading = DATA_FILE, {"plain": True}
        sentence = "To repeat the analysis, save this table as {} and run:"
        options = dataclasses.replace(options, subgroup=subgroup)
    stated = ("model", "measure") if studies.counts.kind.is_published else ("model",)
    asked = {
        option.name: value
        for option in dataclasses.fields(options)
        if (value := getattr(options, option.name)) != option.default or option.name in stated
    }
    del asked["kind"]
    shown = {
        name: tuple(value) if np.ndim(value) else value
        for name, value in display._asdict().items()
        if not np.array_equal(value, getattr(Display(), name))
    }
    flags = as_flags(reading | asked | shown)
    yield Attachment(DATA_FILE, text.getvalue().encode("utf-8-sig"), sentence, file == DATA_FILE)
    if file != DATA_FILE:
        yield Paragraph("This command repeats the analysis from your own file:")
    words = ["pyinvprop", "report", "./" * file.startswith("-") + file, *flags]
    yield Paragraph(shell_command(words), "command")
