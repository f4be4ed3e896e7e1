"""Tables for the general methods, which take counts, whose samples are columns, as readily as any other table."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sigfit.channels.order import standard_table
from sigfit.channels.schemes import SAMPLE_HEADER, detect_scheme
from sigfit.channels.spellings import read_labels
from sigfit.errors import InputError
from sigfit.tables.alignment import name_keys
from sigfit.tables.column_names import names_samples
from sigfit.tables.formats.dataframes import numeric_columns
from sigfit.tables.formats.numbers import BARE, COMMA, OPEN_COMMA, OPEN_POINT, POINT
from sigfit.tables.formats.raw_table import KEPT_COLUMNS, Cells
from sigfit.tables.layouts.by_channel import ChannelPlace, channel_table, find_channels, residue_limit
from sigfit.tables.layouts.by_sample import sample_table
from sigfit.tables.layouts.label_columns import find_label_column
from sigfit.tables.layouts.long_form import is_long, long_series

_JUDGED = 24  # Labels enough to tell channels from samples.


@dataclass(frozen=True)
class AnyTable:
    name: str
    """What messages call it."""
    table: pd.DataFrame
    """The way round that its owner laid it out."""

    @property
    def channels(self) -> int | None:
        """The axis that names mutation channels, if one does."""
        return next((axis for axis, labels in enumerate(self.table.axes) if _names_channels(labels)), None)


def _names_channels(axis: pd.Index) -> bool:
    if len(axis) < 6 or axis.nlevels > 1 or axis.dtype.kind in "iuf":
        return False
    labels = axis[:_JUDGED].tolist()
    return 2 * sum(map(bool, read_labels(labels).channels)) > len(labels)


def wide_table(cells: Cells, *, missing: bool, text: bool, if_only_text: str) -> pd.DataFrame:
    """Counts get their standard labels and order. Any other table keeps its own."""
    place = find_counts(cells)
    if place is not None and (place.columns or place.depth):
        return channel_table(cells, place, missing=missing)
    last = cells.used[-1]
    if not text and len(cells.used) == 2 and cells.only_text(last) and find_label_column(cells)[0] != last:
        raise InputError(f"{cells.name} has a column of text and no numbers. {if_only_text}")
    table = sample_table(cells, missing=missing, text=text)
    corner = cells.header[cells.label_column]
    if cells.nameless:
        table.index = pd.RangeIndex(1, len(table) + 1, name=SAMPLE_HEADER)
    elif corner != "" and corner not in table.columns:
        table.index.name = corner  # The rows may be genes.
    # Channels across the header may also be a chosen few, or stand beside other variables, such as a response.
    if place is not None and _whole_scheme(table):
        counts = standard_table(cells.name, table.to_numpy().T, list(table), list(table.index), known=True, fill=False)
        return counts.T.rename_axis(index=table.index.name, columns=None)
    return table


def find_counts(cells: Cells) -> ChannelPlace | None:
    """Where the channels are, unless the values are no counts, or a channel is one variable of each sample."""
    place = find_channels(cells)
    # Signed values keep their own labels. If these are spread over columns, the sign is the fault to name.
    if place is not None and _signed(cells.values) and not (len(place.columns) > 1 and cells.used[0] in place.columns):
        return None
    if place is not None and place.columns and _repeats(cells, place):
        named = [j for j in cells.used[:KEPT_COLUMNS] if j not in place.columns]
        named = [j for j in named if names_samples(cells.header[j]) or (j == 0 and cells.mostly_text(j))]
        if named and len(set(map(str, cells.column(named[0])))) == len(cells.values):
            return None
    return place


def _signed(values: NDArray[np.float64]) -> bool:
    """Log ratios and differences are negative by right. A few among whole numbers are mistakes, or codes for a gap."""
    if not np.fmin.reduce(values, None) < residue_limit(values):
        return False
    rare = np.count_nonzero(values < 0) <= 0.02 * values.size
    return not rare or any((row > np.floor(row)).any() for row in values)


def _repeats(cells: Cells, place: ChannelPlace) -> bool:
    return len(set(zip(*cells.columns(place.columns), strict=True))) <= 0.9 * len(cells.values)


def _whole_scheme(table: pd.DataFrame) -> bool:
    reading = read_labels(list(table))
    scheme = detect_scheme(channel.label for channel in reading.channels if channel)
    whole = scheme is not None and reading.n_distinct == len(scheme.labels) == table.shape[1]
    return whole and bool(numeric_columns(table).all())


def counts_or_long(cells: Cells) -> pd.DataFrame:
    """Counts, with the channels as rows, or else one column of values that is indexed by all the other columns."""
    place = find_channels(cells)
    if place is None or is_long(cells, place.columns):
        return long_series(cells).to_frame()
    # A coarse scheme that repeats down the rows may be just one of the modes.
    if place.n_channels > 96 or not place.columns or place.n_channels == len(cells.values):
        return channel_table(cells, place, missing=True)
    return long_series(cells).to_frame()


def overlook_unused(cells: Cells, needed: Collection[Any]) -> None:
    """Empty the other columns where they would be refused: clinical tables hold ``inf``, and codes like ``1,2``."""
    used = name_keys(cells.header).isin(name_keys(needed))
    if not used.any():  # They are named down a long table, and its one column of values is needed.
        return
    found = np.bitwise_or.reduce(cells.kinds[:, used], axis=None)
    # Any column may be the one that proves which mark is the decimal one.
    in_doubt = found & (COMMA | OPEN_COMMA) or (found & OPEN_POINT and not found & POINT)
    marked = (cells.kinds & (0 if in_doubt else COMMA | OPEN_COMMA | OPEN_POINT) != 0) & ~used
    cells.values[:, (marked | np.isinf(cells.values)).any(axis=0) & ~used] = np.nan
    cells.kinds[marked] = BARE
