"""What has to be settled about a file before its calls are read: its caller, its normals and its samples."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from itertools import islice

import numpy as np

from sigfit.errors import InputError, listing
from sigfit.variants.callers.calls import CallReader
from sigfit.variants.callers.judge import Judge
from sigfit.variants.callers.normals import find_normals
from sigfit.variants.callers.records import Records
from sigfit.variants.callers.support import stated_fractions
from sigfit.variants.callers.table import recognise
from sigfit.variants.callers.verdicts import FLAG
from sigfit.variants.reading.choices import Choices
from sigfit.variants.reading.fields import Rows
from sigfit.variants.reading.file_list import Source
from sigfit.variants.reading.formats import text_blocks
from sigfit.variants.reading.header import Layout, read_layout
from sigfit.variants.reading.sample_names import Samples, column_names_samples


@dataclass(frozen=True)
class Opened:
    reader: CallReader
    facts: dict[str, str]
    """For the tally."""
    remarks: dict[str, str]
    """What to tell the user, by its kind."""


def open_calls(source: Source, layout: Layout, samples: Samples, choices: Choices, needs_fractions: bool) -> Opened:
    """A file of one tumour is named after the file: callers give its column names such as TUMOR."""
    again, remarks = partial(_rows, source), {}
    caller = recognise(layout.meta, {*layout.format_keys, *([] if layout.is_vcf else layout.header)})
    normals, remark = find_normals(source.name, layout, caller, choices, again)
    if remark:
        remarks["normal" if normals else "no normal"] = remark
    columns = [name for name in layout.genotypes if name not in normals]
    is_bare = "sample" not in layout.roles and not layout.meta and source.given_sample is None
    if is_bare and {"id", "position"} <= layout.roles.keys() and column_names_samples(again(), layout):
        layout.roles["sample"] = position = layout.roles["id"]
        remarks["id"] = f"its column {position + 1} is taken for the names of its samples."
    if "sample" in layout.roles:
        if len(columns) > 1:
            raise InputError(
                f"{source.name} has a column of samples, and genotypes in {listing(columns)}. "
                "Name all of those but the tumour's with --normal."
            )
        tumours = []
    elif len(columns) > 1:
        tumours = [samples.of_column(name, source) for name in columns]
    else:
        if not layout.is_vcf and source.given_sample is None:
            remarks["one sample"] = (
                f"it has no column of samples, so all of it is the sample {source.sample!r}. "
                "If it holds several, head their column `sample`."
            )
        tumours = [samples.number(source.sample, source, by_file=source.given_sample is None)]
    if "fraction" in layout.roles:
        layout.in_percent = _is_percent(islice(again(), None if needs_fractions else 1), layout)
        if layout.in_percent and needs_fractions:
            remarks["percent"] = f"its column {layout.names[layout.roles['fraction']]!r} is read as percent."
    judge = Judge(layout, caller, choices, bool(normals), partial(_has_flag, source, layout))
    genotypes = [layout.genotypes[name] for name in columns + normals]
    reader = CallReader(source.name, layout, partial(samples.of_row, source=source), tumours, genotypes, judge)
    facts = {"Caller": caller.name or layout.source, "Tumour": ", ".join(columns), "Normal": ", ".join(normals)}
    return Opened(reader, facts, remarks)


def _rows(source: Source) -> Iterator[Rows]:
    return read_layout(source.name, *text_blocks(source.content))[1]


def _is_percent(blocks: Iterator[Rows], layout: Layout) -> bool:
    """One odd value among many decides nothing."""
    n_rows = n_above = 0
    for rows in blocks:
        n_rows, n_above = n_rows + len(rows), n_above + int(np.sum(stated_fractions(Records(rows, layout, [])) > 1.5))
        if n_above > 1:
            return True
    return 10 * n_above > n_rows


def _has_flag(source: Source, layout: Layout) -> bool:
    """A search of the bytes is much quicker, and mostly enough."""
    marks = [f"{before}{FLAG}".encode() for before in ';"' + layout.separator]
    if not any(
        FLAG.encode() in block and any(mark in block for mark in marks) for block in text_blocks(source.content)[0]
    ):
        return False
    return any(Records(rows, layout, []).info([FLAG]) for rows in _rows(source))
