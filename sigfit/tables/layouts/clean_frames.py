"""The short way in, for a DataFrame that needs no mending. Any other takes the long way, which words the errors."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sigfit.channels.schemes import CHANNEL_HEADER, SAMPLE_HEADER, SCHEMES
from sigfit.runtime.provenance import record_table
from sigfit.tables.column_names import all_tidy, names_labels, names_total
from sigfit.tables.formats.dataframes import categorical_columns
from sigfit.tables.layouts.by_channel import LARGEST

_STANDARD_ROWS = frozenset(scheme.labels for scheme in SCHEMES.values())


def clean_counts(frame: pd.DataFrame, role: str, *, missing: bool) -> pd.DataFrame | None:
    """A recorded copy, if the rows are a whole scheme in its order, or nothing is labelled."""
    unlabelled = all(isinstance(axis, pd.RangeIndex) for axis in frame.axes)
    if not unlabelled and not (frame.index.inferred_type == "string" and tuple(frame.index.tolist()) in _STANDARD_ROWS):
        return None
    return _recorded(frame, _values(frame, missing, 0, LARGEST), role, CHANNEL_HEADER)


def clean_table(frame: pd.DataFrame, role: str, *, missing: bool) -> pd.DataFrame | None:
    """A recorded copy, if the frame holds only numbers under tidy labels."""
    if not _tidy_labels(frame.index) or categorical_columns(frame):
        return None
    return _recorded(frame, _values(frame, missing, -np.inf, np.inf), role, SAMPLE_HEADER)


def _recorded(frame: pd.DataFrame, values: NDArray[np.float64] | None, role: str, header: str) -> pd.DataFrame | None:
    if values is None:
        return None
    table = pd.DataFrame(values, frame.index.rename(header), frame.columns.rename(None), copy=False)
    record_table(role, table)  # It has the frame's checksum, and is already in the order that the sum needs.
    return table


def _values(frame: pd.DataFrame, missing: bool, low: float, high: float) -> NDArray[np.float64] | None:
    if frame.empty or not _tidy_labels(frame.columns) or _may_hold_labels(frame.columns[0]):
        return None
    values = frame.to_numpy()
    if values.dtype.kind not in "biuf":
        return None
    values = np.array(values, np.float64, order="C")
    least, most = values.min(), values.max()
    if missing and np.isnan(least):
        least, most = np.fmin.reduce(values, None), np.fmax.reduce(values, None)
    return values if low <= least <= most <= high and np.isfinite([least, most]).all() else None


def _may_hold_labels(name: Any) -> bool:
    return isinstance(name, str) and (names_labels(name) or name == "Unnamed: 0")


def _tidy_labels(axis: pd.Index) -> bool:
    if isinstance(axis, pd.RangeIndex):
        return True
    if (kind := axis.inferred_type) not in ("string", "integer") or axis.hasnans or not axis.is_unique:
        return False
    labels = axis.tolist() if kind == "string" else []
    return all_tidy(labels) and not any(map(names_total, labels[:1] + labels[-1:]))
