"""A table of each sample's group."""

import re

import numpy as np
import pandas as pd

from sigfit.channels.schemes import SAMPLE_HEADER
from sigfit.errors import InputError
from sigfit.runtime.provenance import notice
from sigfit.tables.alignment import name_keys
from sigfit.tables.column_names import names_labels, names_patients, names_samples, names_total
from sigfit.tables.formats.dataframes import cell_text
from sigfit.tables.formats.numbers import TEXT, read_cell
from sigfit.tables.formats.raw_table import Cells
from sigfit.tables.layouts import label_columns
from sigfit.tables.layouts.by_sample import plain_index
from sigfit.tables.retyped import one_spelling


def group_series(cells: Cells, wanted: pd.Index | None = None, role: str = "groups") -> pd.Series:
    """Each sample's group, as text. The `wanted` samples show which column names them, and only they need a group."""
    label, columns = label_columns.find_label_column(cells, text=len(cells.used) != 3 or not cells.in_memory)
    if label is not None and wanted is not None:
        label, columns = _by_content(cells, label, columns, wanted)
    if label is None or not columns:
        raise InputError(f"{cells.name} needs two columns: the samples and their groups. Add the one that it lacks.")
    headings = [r"tissues?|(cancer|tumou?r).?type|(primary.?)?site"] * (role == "tissue") + ["groups?"]
    named = [j for words in headings for j in columns if re.fullmatch(words, str(cells.header[j]), re.IGNORECASE)]
    column = (named or [j for j in columns if not _identifies(cells, j, label)] or columns)[0]
    if len(columns) > 1 and not named:
        notice(
            f"{cells.name}: the groups are taken from the column {cells.header[column]!r}. "
            f"To use another, head it {'Tissue' if role == 'tissue' else 'Group'!r}."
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
    if wanted is not None:
        empty &= name_keys(samples).isin(name_keys(wanted))[:, None]
    cells.refuse(empty, rows, [column], "names no group", "Give every sample a group.")
    corner = cells.header[label]
    if not cells.in_memory and name in groups and corner not in ("", *samples) and not names_labels(corner):
        # What stood first is one of the groups, so the file has no header.
        samples, groups, name = [corner, *samples], [name, *groups], "Group"
    groups = one_spelling(groups, cells.name)
    return pd.Series(groups, plain_index(samples, SAMPLE_HEADER), name=name)


def _by_content(cells: Cells, label: int, columns: list[int], wanted: pd.Index) -> tuple[int, list[int]]:
    """A clinical table names patients, samples and aliquots, and the counts may go by any of them."""
    keys = name_keys(wanted)

    def n_found(column: int) -> int:
        return int(keys.isin(name_keys(cells.column(column))).sum())

    if n_found(label) == len(keys):
        return label, columns
    # A column of numbers could match samples 1, 2, 3 by chance.
    others = [j for j in columns if names_samples(cells.header[j]) or cells.mostly_text(j)]
    cells.columns(others)  # One reading of the file serves them all.
    best = cells.label_column = max([label, *others], key=n_found)
    return best, sorted({label, *columns} - {best})


def _identifies(cells: Cells, column: int, label: int) -> bool:
    """Whether it is another column of names. Patients who stand after their samples may well be the groups."""
    header = cells.header[column]
    return names_samples(header) and (column < label or not names_patients(header))
