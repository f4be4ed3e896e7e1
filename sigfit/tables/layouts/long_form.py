"""Long tables, which have a row for each cell: columns of labels, and one of values."""

import re
from typing import Any

import pandas as pd

from sigfit.errors import InputError, listing
from sigfit.runtime.provenance import notice
from sigfit.tables.column_names import names_samples, names_values
from sigfit.tables.formats.numbers import NUMBER, TEXT
from sigfit.tables.formats.raw_table import Cells
from sigfit.tables.layouts import label_columns

_SIGNATURE = re.compile(r"(SBS|DBS|ID|CN|SV|RefSig|Signature)[ ._]?\d+\w?", re.IGNORECASE)


def without_row_numbers(cells: Cells) -> list[int]:
    return [j for j in cells.used if not label_columns.numbers_rows(cells, j)]


def long_columns(cells: Cells, *, sparse: bool = False) -> tuple[int, int, int] | None:
    """The columns of the samples, the variables and the values, if there are just these and the samples repeat."""
    if len(free := without_row_numbers(cells)) != 3:
        return None
    value = next((j for j in free if names_values(cells.header[j])), free[2])
    sample, variable = sorted((j for j in free if j != value), key=lambda j: not names_samples(cells.header[j]))
    if not cells.mostly_text(variable) or not (names_samples(cells.header[sample]) or cells.mostly_text(sample)):
        return None
    if sparse:
        return (sample, variable, value) if name_signatures(cells.column(variable)) or _repeats(cells, sample) else None
    # A frame of two categories and a number is a table of variables, unless it says that one holds the samples.
    declared = names_samples(cells.header[sample]) or names_values(cells.header[value]) or not cells.in_memory
    return (sample, variable, value) if declared and _repeats(cells, sample) and not cells.mostly_text(value) else None


def _repeats(cells: Cells, column: int) -> bool:
    labels = cells.column(column)
    return len(set(map(str, labels))) <= 0.7 * len(labels)


def name_signatures(labels: list[Any]) -> bool:
    return 2 * sum(bool(_SIGNATURE.fullmatch(str(label))) for label in labels) > len(labels)


def long_series(cells: Cells) -> pd.Series:
    """The column of values, indexed by all the other columns."""
    free = without_row_numbers(cells)
    numeric = [j for j in free if cells.column_kinds[j] & NUMBER and not cells.mostly_text(j)]
    if len(free) < 3 or not numeric:
        raise InputError(
            f"{cells.name} is not a long table. Give two or more columns of labels, and then one column of values."
        )
    value = next((j for j in numeric if names_values(cells.header[j])), numeric[-1])
    levels = [j for j in free if j != value]
    before, after = [j for j in levels if j < value], [j for j in levels if j > value]
    if after and len(before) > 1 and len(set(zip(*cells.columns(before), strict=True))) == len(cells.values):
        notice(f"{cells.name}: left out {listing(cells.header[j] for j in after)}, after the column of values.")
        levels = before
    cells.label_column = levels[0]
    label_columns.check_header(cells, None, [value] if not cells.in_memory else [])
    names = [cells.header[j] if cells.header[j] != "" else None for j in levels]
    named = [j for j in levels if cells.header[j] != ""]
    label_columns.check_column_labels(cells, [cells.header[j] for j in named], named)
    keys, values = label_columns.long_values(cells, cells.columns(levels), value, missing=True)
    return pd.Series(values, pd.MultiIndex.from_arrays(keys, names=names), name=cells.header[value])


def is_long(cells: Cells, channel: tuple[int, ...]) -> bool:
    """Whether it takes three or more labels to tell the rows apart, as in a tensor. The `channel` columns are one."""
    free = without_row_numbers(cells) if len(cells.used) <= 12 else []
    others = [j for j in free[:-1] if j not in channel]
    if len(others) + bool(channel) < 3 or cells.column_kinds[free[-1]] & TEXT:
        return False
    if not names_values(cells.header[free[-1]]) and not all(map(cells.mostly_text, others)):
        return False
    pairs = [[*channel, j] for j in others] if channel else [[j] for j in others]
    return all(len(set(zip(*cells.columns(pair), strict=True))) <= 0.7 * len(cells.values) for pair in pairs)
