"""A table of variables, with one row a sample."""

from typing import Any

import numpy as np
import pandas as pd

from sigfit.channels.schemes import SAMPLE_HEADER
from sigfit.errors import InputError, listing
from sigfit.runtime.provenance import notice
from sigfit.tables.formats.dataframes import cell_text
from sigfit.tables.formats.numbers import MISSING, TEXT
from sigfit.tables.formats.raw_table import Cells
from sigfit.tables.layouts import label_columns
from sigfit.tables.layouts.long_form import long_columns


def plain_index(labels: list[Any], name: str | None = None) -> pd.Index:
    return pd.Index(labels, name=name, tupleize_cols=False)


def sample_table(cells: Cells, *, missing: bool, text: bool, repeats: bool = False) -> pd.DataFrame:
    """Samples by variables. With `text`, columns that are not all numbers stay text.

    With `repeats`, a sample may have several rows if their text tells them apart, or its name is not their first cell.
    """
    if long := long_columns(cells):
        return _from_long(cells, *long, missing)
    if cells.index_depth > 1:
        raise InputError(f"{cells.name} has an index of {cells.index_depth} levels. Give each row one label.")
    label, columns = label_columns.find_label_column(cells, text=text, repeats=repeats)
    label_columns.check_header(cells, label, columns)
    columns = columns if text else _without_categories(cells, columns)
    wordy = _text_columns(cells, columns) if text and columns else {}
    numeric = [j for j in columns if j not in wordy] if wordy else label_columns.without_text(cells, columns)
    labels, rows = label_columns.row_labels(cells, label), np.arange(len(cells.values))
    labels, rows, values = label_columns.drop_total_row(cells, labels, rows, cells.numbers(rows, numeric))
    kept = sorted([*numeric, *wordy])
    may_repeat = repeats and (
        label != cells.used[0] or len(set(zip(labels, *wordy.values(), strict=False))) == len(labels)
    )
    if not may_repeat or "" in labels:
        label_columns.check_row_labels(cells, labels, rows)
    label_columns.check_column_labels(cells, [cells.header[j] for j in kept], kept)
    if not missing:
        label_columns.refuse_missing(cells, values, rows, numeric)
    table = pd.DataFrame(values, plain_index(labels, SAMPLE_HEADER), numeric, copy=False)
    if wordy:
        words = pd.DataFrame({j: [column[i] for i in rows] for j, column in wordy.items()}, table.index)
        if not missing:
            label_columns.refuse_missing(cells, np.where(words.isna(), np.nan, 0.0), rows, list(wordy))
        table = _merged(table, words, kept)
    table.columns = plain_index([cells.header[j] for j in kept])
    return table


def _merged(table: pd.DataFrame, words: pd.DataFrame, order: list[int]) -> pd.DataFrame:
    if words.shape[1] > 50:
        return pd.concat([table, words], axis=1)[order]
    for j in words:  # Inserting leaves a large block of numbers where it is.
        table.insert(order.index(j), j, words[j])
    return table


def _text_columns(cells: Cells, columns: list[int]) -> dict[int, list[str | None]]:
    wanted = set(columns)
    wordy = sorted(wanted & {*cells.with_text, *cells.categories, *filter(cells.count_codes, columns)})
    for j in [
        j for j in wordy if cells.column_kinds[j] & TEXT and j not in cells.categories and not cells.mostly_text(j)
    ][:3]:
        cell = cells.describe(int(np.argmax(cells.kinds[:, j] & TEXT)), j)
        notice(f"{cell} is not a number, so the whole column is read as text. If it is a mistake, correct it.")
    return {j: _words(column, cells.kinds[:, j]) for j, column in zip(wordy, cells.columns(wordy), strict=True)}


def _words(column: list[Any], kinds: np.ndarray) -> list[str | None]:
    words = [str(cell_text(cell)) for cell in column]
    # Beside a plus, as in a receptor's status, a minus is a result and no gap.
    signs = ("-", "−", "--") if any(word.startswith("+") or word.endswith("+") for word in set(words)) else ()
    return [None if kind == MISSING and word not in signs else word for word, kind in zip(words, kinds, strict=True)]


def _without_categories(cells: Cells, columns: list[int]) -> list[int]:
    """The codes of a pandas category are no quantity."""
    coded = [j for j in cells.categories if j in columns and not cells.only_text(j)]
    if not coded:
        return columns
    names = listing(cells.header[j] for j in coded)
    if len(coded) == len(columns):
        raise InputError(
            f"{cells.name} has only the categories {names}. If they are quantities, convert them to numbers."
        )
    notice(f"{cells.name}: left out the categories {names}. If they are quantities, convert them to numbers.")
    return [j for j in columns if j not in coded]


def _from_long(cells: Cells, sample: int, variable: int, value: int, missing: bool) -> pd.DataFrame:
    cells.label_column = sample
    (samples, variables), values = label_columns.long_values(
        cells, cells.columns([sample, variable]), value, missing=missing
    )
    wide, samples, variables = label_columns.spread(cells.name, samples, variables, values, np.nan)
    if not missing and np.isnan(wide).any():
        i, j = np.argwhere(np.isnan(wide))[0]
        raise InputError(f"{cells.name} has no row for {listing([samples[i], variables[j]])}. Add the missing rows.")
    return pd.DataFrame(wide, plain_index(samples, SAMPLE_HEADER), plain_index(variables), copy=False)
