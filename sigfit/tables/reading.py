"""The one front door for tables. Each function takes a path, ``-`` for standard input, a DataFrame or an array."""

from collections.abc import Collection
from os import PathLike
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from sigfit.errors import InputError, counted, listing
from sigfit.runtime.provenance import notice
from sigfit.tables.formats.dataframes import as_frame
from sigfit.tables.formats.detection import is_file, open_cells, table_name
from sigfit.tables.from_results import result_table
from sigfit.tables.layouts.allowed import mask_table
from sigfit.tables.layouts.by_channel import channel_table, find_channels
from sigfit.tables.layouts.by_sample import sample_table
from sigfit.tables.layouts.clean_frames import clean_counts, clean_table
from sigfit.tables.layouts.general import AnyTable, counts_or_long, overlook_unused, wide_table
from sigfit.tables.layouts.groups import group_series

Source: TypeAlias = str | PathLike[str] | pd.DataFrame | pd.Series | ArrayLike


def read_counts(source: Source) -> pd.DataFrame:
    """Read mutation counts, whichever tool or spreadsheet wrote them.

    Parameters
    ----------
    source : path, DataFrame, Series, array or result
        A result or its folder gives its counts, and one of `sigfit.count` its SBS96, or else its CN48 or SV32.
        A file may be delimited text, xlsx, Parquet, rds or RData, compressed or not; ``"-"`` is standard input.
        The channels may be rows or columns, or the table may be long. `sigfit.convert` has the options for a file
        that is ambiguous, and reads tables with missing cells.

    Returns
    -------
    pandas.DataFrame, shape (n_channels, n_samples)
        With SigProfiler's labels in its order. Labels of no known scheme are kept, with the rows as channels.
    """
    return as_counts(source)


def as_counts(source: Source, *, role: str = "counts", missing: bool = False) -> pd.DataFrame:
    """Channels by samples. With `missing`, empty cells are NaN. Absent channels stay absent, with a notice."""
    table = _channels(result_table(source, "counts"), role, missing)
    _note_fractions(table, role)
    return table


def _note_fractions(table: pd.DataFrame, role: str) -> None:
    """Counts may be scaled, but a few fractions among whole numbers, or sums of 1, are seldom meant."""
    values = table.to_numpy()
    fractions = np.array([row > np.floor(row) for row in values]) if values.size > 10**6 else values > np.floor(values)
    if not (n_fractions := int(np.count_nonzero(fractions))):
        return
    totals = values.sum(axis=0, where=values > 0)
    totals = totals[totals > 0]
    for whole, kind in ((1, "proportions"), (100, "percentages")):
        if np.abs(totals - whole).max() < 0.02 * whole:
            notice(
                f"Every sample of the {role} table sums to {whole}, so it holds {kind}, not counts. The results treat "
                f"each sample as {counted(whole, 'mutation')}. Give the counts if you have them."
            )
            return
    if n_fractions <= 0.02 * np.count_nonzero(values):
        i, j = divmod(int(fractions.argmax()), values.shape[1])
        notice(
            f"{table_name(role)} has {counted(n_fractions, 'fraction')} among its whole numbers, such as "
            f"{values[i, j]:g} for {listing([table.index[i], table.columns[j]])}. Check for a stray point or comma."
        )


def as_signatures(source: Source, *, role: str = "signatures") -> pd.DataFrame:
    """Channels by signatures, each scaled to sum to 1."""
    table = _channels(source, role, False)
    totals = table.to_numpy().sum(axis=0)
    if not totals.all():
        raise InputError(
            f"{table_name(role)} has signatures that are all zero: {listing(table.columns[totals == 0])}. Remove them."
        )
    return pd.DataFrame(table.to_numpy() / totals, table.index, table.columns, copy=False)


def as_table(source: Source, *, role: str, missing: bool = False, text: bool = False) -> pd.DataFrame:
    """Samples by variables. With `text`, columns of text are kept; otherwise they are left out with a notice."""
    if not is_file(source):
        source = frame = as_frame(source, table_name(role))
        if (table := clean_table(frame, role, missing=missing)) is not None:
            return table
    return sample_table(open_cells(source, role), missing=missing, text=text)


def as_any(
    source: Source,
    *,
    role: str,
    missing: bool = True,
    text: bool = False,
    long: bool = False,
    needed: Collection[Any] | None = None,
    if_only_text: str = "Give numbers.",
) -> AnyTable:
    """Counts or any other table, the way round that it was given, with the axis of its channels if it has one.

    Counts get the standard labels and order, unless they are a frame that needs no mending. With `long`, they have
    their channels as rows, and any other table must be a long one: it becomes a column that is indexed by its labels.
    If only some columns are `needed`, the numbers of the others are not checked.
    """
    if not is_file(source) and not long:
        source = frame = as_frame(source, table_name(role))
        if (table := clean_table(frame, role, missing=missing)) is not None:
            table.index.name = frame.index.name
            return AnyTable(table_name(role), table)
    cells = open_cells(source, role)
    if needed is not None:
        overlook_unused(cells, needed)
    if long:
        return AnyTable(cells.name, counts_or_long(cells))
    return AnyTable(cells.name, wide_table(cells, missing=missing, text=text, if_only_text=if_only_text))


def as_groups(source: Source, *, role: str = "groups", samples: pd.Index | None = None) -> pd.Series:
    """Each sample's group, as text. The `samples` that it will be matched to show which column names them."""
    return group_series(open_cells(source, role), samples, role)


def as_mask(source: Source, *, role: str = "allowed") -> pd.DataFrame:
    """Samples by signatures, true where a signature is allowed."""
    return mask_table(open_cells(source, role))


def _channels(source: Source, role: str, missing: bool) -> pd.DataFrame:
    if not is_file(source):
        source = frame = as_frame(source, table_name(role))
        if (table := clean_counts(frame, role, missing=missing)) is not None:
            return table
    cells = open_cells(source, role)
    return channel_table(cells, find_channels(cells), missing=missing)
