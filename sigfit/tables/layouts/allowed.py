"""A table of the signatures that each sample is allowed."""

from typing import Any

import numpy as np
import pandas as pd

from sigfit.channels.schemes import SAMPLE_HEADER
from sigfit.errors import listing
from sigfit.runtime.provenance import notice
from sigfit.tables.formats.numbers import TEXT
from sigfit.tables.formats.raw_table import Cells
from sigfit.tables.layouts import label_columns
from sigfit.tables.layouts.by_sample import plain_index
from sigfit.tables.layouts.long_form import long_columns, name_signatures, without_row_numbers

_ANSWERS = {"yes": 1.0, "y": 1.0, "t": 1.0, "no": 0.0, "n": 0.0, "f": 0.0}


def mask_table(cells: Cells) -> pd.DataFrame:
    """Samples by signatures, from a table of yes and no in either orientation, or from a list of the allowed pairs."""
    free = without_row_numbers(cells)
    if len(free) == 2 and any(name_signatures(cells.column(j)) for j in free) and all(map(cells.mostly_text, free)):
        free.sort(key=lambda j: name_signatures(cells.column(j)))
        keys, answers = cells.columns(free), np.ones(len(cells.values))
    elif long := long_columns(cells, sparse=True):
        keys, answers = cells.columns(long[:2]), _answers(cells, [long[2]], np.arange(len(cells.values)))[:, 0]
    else:
        return _wide_mask(cells)
    label_columns.check_keys(cells, keys)
    wide, samples, signatures = label_columns.spread(cells.name, keys[0], keys[1], answers, 0.0)
    return _oriented(wide, samples, signatures)


def _wide_mask(cells: Cells) -> pd.DataFrame:
    label, columns = label_columns.find_label_column(cells)
    label_columns.check_header(cells, label, columns)
    labels, rows = label_columns.row_labels(cells, label), np.arange(len(cells.values))
    wordy = [j for j in columns if cells.only_text(j)]
    words = ({str(cell).lower() for cell in column} for column in cells.columns(wordy))
    notes = [j for j, found in zip(wordy, words, strict=True) if found.isdisjoint(_ANSWERS)]
    answered = [j for j in columns if j not in notes]
    if answered and notes:
        notice(f"{cells.name}: left out the text in {listing(cells.header[j] for j in notes)}.")
    columns = answered or label_columns.without_text(cells, columns)
    labels, rows, _ = label_columns.drop_total_row(cells, labels, rows, cells.values[:, columns])
    names = [cells.header[j] for j in columns]
    label_columns.check_row_labels(cells, labels, rows)
    label_columns.check_column_labels(cells, names, columns)
    return _oriented(_answers(cells, columns, rows), labels, names)


def _answers(cells: Cells, columns: list[int], rows: np.ndarray) -> np.ndarray:
    values = cells.values[:, columns]
    wordy = [k for k, j in enumerate(columns) if cells.column_kinds[j] & TEXT]
    for k, words in zip(wordy, cells.columns([columns[k] for k in wordy]), strict=True):
        values[:, k] = [_ANSWERS.get(str(word).lower(), value) for word, value in zip(words, values[:, k], strict=True)]
    values = values[rows]
    cells.refuse((values != 0) & (values != 1), rows, columns, "is neither 0 nor 1", "Write 1 to allow, 0 to forbid.")
    return values


def _oriented(values: np.ndarray, down: list[Any], across: list[Any]) -> pd.DataFrame:
    # ID1 could be a sample, so the rows must name signatures of another kind.
    if name_signatures(
        [label for label in down if not str(label).upper().startswith("ID")] or [""]
    ) and not name_signatures(across):
        values, down, across = values.T, across, down
    return pd.DataFrame(values == 1, plain_index(down, SAMPLE_HEADER), plain_index(across))
