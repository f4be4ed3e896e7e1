"""A table of each sample's group."""

import re

import numpy as np
import pandas as pd

from sigfit.channels.schemes import SAMPLE_HEADER
from sigfit.errors import InputError
from sigfit.runtime.provenance import notice
from sigfit.tables.column_names import names_labels, names_total
from sigfit.tables.formats.dataframes import cell_text
from sigfit.tables.formats.numbers import TEXT, read_cell
from sigfit.tables.formats.raw_table import Cells
from sigfit.tables.layouts import label_columns
from sigfit.tables.layouts.by_sample import plain_index


def group_series(cells: Cells) -> pd.Series:
    """Each sample's group, as text."""
    label, columns = label_columns.find_label_column(cells, text=len(cells.used) != 3 or not cells.in_memory)
    if label is None or not columns:
        raise InputError(f"{cells.name} needs two columns: the samples and their groups. Add the one that it lacks.")
    named = [j for j in columns if re.fullmatch(r"groups?", str(cells.header[j]), re.IGNORECASE)]
    column = (named or columns)[0]
    if len(columns) > 1 and not named:
        notice(
            f"{cells.name}: the groups are taken from the column {cells.header[column]!r}. "
            "To use another, head it 'Group'."
        )
    # A doubled or no-break space inside a name would otherwise split a group in two.
    samples, groups = cells.column(label), [" ".join(str(cell_text(cell)).split()) for cell in cells.column(column)]
    rows, name = list(range(len(samples))), cells.header[column]
    if (
        len(rows) > 1
        and names_total(samples[-1])
        and groups[-1] not in groups[:-1]
        and read_cell(groups[-1])[1] != TEXT
    ):
        notice(f"{cells.name}: left out the row of totals, {samples[-1]!r}.")
        samples, groups, rows = samples[:-1], groups[:-1], rows[:-1]
    label_columns.check_row_labels(cells, samples, rows)
    empty = np.array([[group == ""] for group in groups])
    cells.refuse(empty, rows, [column], "names no group", "Give every sample a group.")
    corner = cells.header[label]
    if not cells.in_memory and name in groups and corner not in ("", *samples) and not names_labels(corner):
        # What stood first is one of the groups, so the file has no header.
        samples, groups, name = [corner, *samples], [name, *groups], "Group"
    return pd.Series(groups, plain_index(samples, SAMPLE_HEADER), name=name)
