"""Find the channels of a table: down its rows in one to four columns, across its header, or in a long table."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sigfit.channels.order import standard_table
from sigfit.channels.schemes import SCHEMES
from sigfit.channels.spellings import read_labels
from sigfit.errors import InputError, counted, listing
from sigfit.runtime.provenance import notice
from sigfit.tables.column_names import allele_role, names_channels, names_samples, names_total, names_values
from sigfit.tables.formats.numbers import NUMBER, TEXT
from sigfit.tables.formats.raw_table import Cells, Positions
from sigfit.tables.layouts import label_columns

_MOST_PARTS = 4
_SAMPLED = 5000  # Rows enough to show which columns of a long table hold the channels.
LARGEST = 1e100  # Sums and squares of anything smaller stay finite.


@dataclass(frozen=True)
class ChannelPlace:
    """Channels are named in `columns`, or else by the header and the `depth` rows below it."""

    n_channels: int = 0
    columns: tuple[int, ...] = ()
    depth: int = 0


def find_channels(cells: Cells) -> ChannelPlace | None:
    """Where the most channels of a known scheme are named."""
    best = ChannelPlace()
    n_rows = len(cells.values)
    sampled = np.random.default_rng(0).choice(n_rows, _SAMPLED).tolist() if n_rows > _SAMPLED else range(n_rows)
    for columns in _label_columns(cells):
        parts = [[labels[i] for i in sampled] for labels in cells.columns(columns)]
        if (n_channels := _n_channels(_joined(parts))) > best.n_channels:
            best = ChannelPlace(n_channels, columns)
        if best.n_channels == n_rows:
            break
    if len(cells.header) <= 4 * len(SCHEMES["SBS1536"].labels):
        for depth in range(min(_MOST_PARTS, n_rows)):
            if depth and np.count_nonzero(cells.kinds[depth - 1] & TEXT) < 6:
                break
            labels = _header_labels(cells, depth)
            n_channels = _n_channels([labels[j] for j in _numeric(cells, depth)])
            if n_channels > best.n_channels or (n_channels and n_channels == best.n_channels and not best.columns):
                best = ChannelPlace(n_channels, (), depth)
    return best if best.n_channels else None


def _label_columns(cells: Cells) -> Iterator[tuple[int, ...]]:
    """Runs of neighbouring columns that start with text, the shortest first."""
    starts = list(dict.fromkeys(j for j in cells.with_text[:5] + cells.with_text[-4:] if cells.mostly_text(j)))
    for length in range(1, _MOST_PARTS + 1):
        for start in starts:
            for step in (1, -1) if length > 1 else (1,):
                run = tuple(range(start, start + step * length, step))
                # Only the sizes of indels are labels that can all be numbers.
                inside = min(run) >= 0 and max(run) < len(cells.header) and all(j in starts for j in run[:2])
                if inside and not _alternative_first([cells.header[j] for j in run]):
                    yield run


def _alternative_first(names: list[Any]) -> bool:
    """Read backwards, the 78 doublets are still 78 doublets, so only the header shows which column is the reference."""
    roles = "".join(map(allele_role, names))
    return "a" in roles and "r" in roles[roles.index("a") :]


def _joined(parts: list[list[Any]]) -> list[Any]:
    if len(parts) == 1:
        return parts[0]
    return [" ".join(map(str, labels)).strip() for labels in zip(*parts, strict=True)]


def _header_labels(cells: Cells, depth: int) -> list[Any]:
    return _joined([cells.header, *map(cells.row, range(depth))])


def _numeric(cells: Cells, depth: int) -> list[int]:
    return np.flatnonzero((cells.kinds[depth:] & NUMBER).any(axis=0)).tolist()


def _n_channels(labels: list[Any]) -> int:
    """How many channels these labels name, if most of them name one."""
    distinct = [label for label in dict.fromkeys(labels) if label != "" and not names_total(label)]
    reading = read_labels(distinct)
    return reading.n_distinct if 2 * sum(map(bool, reading.channels)) > len(distinct) else 0


def channel_table(cells: Cells, place: ChannelPlace | None, *, missing: bool, fill: bool = False) -> pd.DataFrame:
    """Channels by samples. With `fill`, the channels that the table lacks are added as zeros."""
    if long := _long_columns(cells, place):
        values, channels, samples = _from_long(cells, *long, missing)
        # A long table lists what was seen, so there a channel without rows has no mutations.
        return standard_table(cells.name, values, channels, samples, known=place is not None, fill=True)
    if place is not None and not place.columns:
        values, samples, channels = _samples_down(cells, place.depth, missing)
        return standard_table(cells.name, values.T, channels, samples, known=True, fill=fill)
    values, channels, samples = _channels_down(cells, place, missing)
    return standard_table(cells.name, values, channels, samples, known=place is not None, fill=fill)


def _channels_down(
    cells: Cells, place: ChannelPlace | None, missing: bool
) -> tuple[NDArray[np.float64], list[Any], list[Any]]:
    if place is None:
        label, columns = label_columns.find_label_column(cells)
        label_columns.check_header(cells, label, columns)
        labels = label_columns.row_labels(cells, label)
        if label is not None and str(cells.header[label]).lower().startswith("sample"):
            notice(
                f"{cells.name} has no known channels, so its rows are taken for channels, although they are headed "
                f"{cells.header[label]!r}. `sigfit convert --transpose` swaps rows and columns."
            )
    else:
        cells.label_column = place.columns[0]
        labels = _joined(cells.columns(place.columns))
        corner = " ".join(str(cells.header[j]) for j in place.columns)
        if not cells.in_memory and read_labels([corner, *labels[:2000]]).channels[0]:
            raise InputError(
                f"{cells.name} has no header: its first row is the channel {corner!r}. "
                "Add a line that names the samples. If each row is one mutation, `sigfit count` makes the counts."
            )
        columns = [j for j in cells.used if j not in place.columns and not label_columns.numbers_rows(cells, j)]
    return _wide(
        cells, labels, np.arange(len(labels)), cells.header, label_columns.without_text(cells, columns), missing
    )


def _samples_down(cells: Cells, depth: int, missing: bool) -> tuple[NDArray[np.float64], list[Any], list[Any]]:
    header = _header_labels(cells, depth)
    named = {j for j, channel in enumerate(read_labels(header).channels) if channel}
    label, columns = label_columns.find_label_column(cells, taken=named)
    others = [j for j in columns if j not in named]
    kept = named.union(label_columns.without_text(cells, [*others, min(named)]) if others else ())
    labels = label_columns.row_labels(cells, label)
    rows = np.arange(depth, len(labels))
    return _wide(cells, labels[depth:], rows, header, [j for j in columns if j in kept], missing)


def _wide(
    cells: Cells, labels: list[Any], rows: NDArray[np.intp], header: list[Any], columns: list[int], missing: bool
) -> tuple[NDArray[np.float64], list[Any], list[Any]]:
    labels, rows, values = label_columns.drop_total_row(cells, labels, rows, cells.numbers(rows, columns, counts=True))
    names = [header[j] for j in columns]
    if (total := label_columns.find_total(cells, names, values.T, "column")) is not None:
        kept = slice(1, None) if total == 0 else slice(-1)
        names, columns, values = names[kept], columns[kept], values[:, kept]
    label_columns.check_row_labels(cells, labels, rows)
    label_columns.check_column_labels(cells, names, columns)
    _check_range(cells, values, rows, columns)
    if not missing:
        label_columns.refuse_missing(cells, values, rows, columns)
    return values, labels, names


def residue_limit(values: NDArray[np.float64]) -> float:
    """The lowest number that is only a zero with a rounding error, such as the -3e-18 that a subtraction leaves."""
    return -1e-7 * float(np.clip(np.fmax.reduce(values, None, initial=0.0), 0, 100))


def without_residues(table: pd.DataFrame) -> pd.DataFrame:
    """For other tables whose values are zero or more."""
    return table.mask((table < 0) & (table >= residue_limit(table.to_numpy())), 0.0)


def _check_range(cells: Cells, values: NDArray[np.float64], rows: Positions, columns: Positions) -> None:
    if (negative := values < 0).any():
        remedy = "Counts and signatures are zero or more."
        cells.refuse(values < residue_limit(values), rows, columns, "is negative", remedy)
        notice(
            f"{cells.name} has {counted(int(negative.sum()), 'rounding error')} below zero, "
            f"down to {values[negative].min():.2g}, taken as 0."
        )
        values[negative] = 0.0
    cells.refuse(values > LARGEST, rows, columns, "is too large", "Correct it.")


def _long_columns(cells: Cells, place: ChannelPlace | None) -> tuple[tuple[int, ...], int, int] | None:
    """The columns of the channels, the samples and the values, if the table is a long one."""
    if len(cells.used) > 12 or (place is not None and not place.columns):
        return None
    header = cells.header
    free = [j for j in cells.used if not label_columns.numbers_rows(cells, j)]
    if place is not None:
        channel = place.columns
    elif len(free) == 3 and any(names_samples(header[j]) for j in free):
        found = [j for j in free if not names_samples(header[j]) and not names_values(header[j])]
        channel = tuple(j for j in found if names_channels(header[j]) or cells.mostly_text(j))[:1]
    else:
        return None
    free = [j for j in free if j not in channel]
    if not channel or len(free) < 2:
        return None
    labels = _joined(cells.columns(channel))
    repeated = len(set(map(str, labels))) <= 0.9 * len(labels)
    samples = [j for j in free if names_samples(header[j])] or [j for j in free if cells.mostly_text(j)]
    numeric = [j for j in free if j not in samples and not cells.mostly_text(j)]
    values = [j for j in numeric if names_values(header[j])] or numeric
    if not samples and repeated and len(free) == 2 and len(values) == 1:
        samples = [j for j in free if j not in values]
    if len(values) != 1 or not samples:
        return None
    sample, value = samples[0], values[0]
    # With each channel once, it takes telling headers to differ from a wide table with notes, or a sample called ID.
    declared = names_samples(header[sample]) and (cells.mostly_text(sample) or names_values(header[value]))
    if not declared and not (repeated and (len(samples) == 1 or names_samples(header[sample]))):
        return None
    if others := [header[j] for j in free if j not in (sample, value)]:
        notice(f"{cells.name}: left out {counted(len(others), 'column')} of the long table: {listing(others)}.")
    return channel, sample, value


def _from_long(
    cells: Cells, channel: tuple[int, ...], sample: int, value: int, missing: bool
) -> tuple[NDArray[np.float64], list[Any], list[Any]]:
    cells.label_column = sample
    keys = [_joined(cells.columns(channel)), cells.column(sample)]
    (channels, samples), values = label_columns.long_values(cells, keys, value, missing=missing, counts=True)
    _check_range(cells, values[:, None], range(len(values)), [value])
    return label_columns.spread(cells.name, channels, samples, values, 0.0)
