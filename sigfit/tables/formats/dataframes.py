"""The cells of a DataFrame, whether passed in Python or read from Parquet or R."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from sigfit.errors import InputError
from sigfit.tables.column_names import file_label, tidy
from sigfit.tables.formats.numbers import BARE, MISSING, Stored, read_cells
from sigfit.tables.formats.raw_table import Cells


class FrameCells(Cells):
    """The index's levels come first, as columns. With `as_text`, labels become text, as those of any file are."""

    def __init__(self, name: str, frame: pd.DataFrame, *, as_text: bool = False) -> None:
        if frame.empty:
            raise InputError(f"{name} is empty. Give a table with rows and columns.")
        self.name, self._frame, self._as_text = name, frame, as_text
        self.index_depth = depth = frame.index.nlevels
        self.header = self._labels([*frame.index.names, *frame.columns.tolist()])
        self.numbered = frame.index.dtype.kind in "iu" and frame.index.name is None
        if not as_text:
            self.categories = [depth + j for j in categorical_columns(frame)]
        self.values = np.empty((len(frame), len(self.header)))
        self.kinds = np.full(self.values.shape, BARE, np.uint8)
        numeric = numeric_columns(frame)
        block = frame if numeric.all() else frame.iloc[:, numeric]
        self.values[:, depth + np.flatnonzero(numeric)] = block.to_numpy(np.float64, na_value=np.nan)
        for j in [*range(depth), *(depth + np.flatnonzero(~numeric)).tolist()]:
            self.values[:, j], self.kinds[:, j] = read_cells([cell_text(cell) for cell in self._raw(j)])
        self.kinds[np.isnan(self.values) & (self.kinds == BARE) & np.r_[np.zeros(depth, bool), numeric]] = MISSING

    def _raw(self, position: int) -> list[Any]:
        if position < self.index_depth:
            return self._frame.index.get_level_values(position).tolist()
        return self._frame.iloc[:, position - self.index_depth].tolist()

    def _labels(self, cells: list[Any]) -> list[Any]:
        if self._as_text:
            return [file_label(cell_text(cell)) for cell in cells]
        return ["" if _absent(cell) else tidy(cell) if isinstance(cell, Hashable) else str(cell) for cell in cells]

    def columns(self, positions: Sequence[int]) -> list[list[Any]]:
        return [self._labels(self._raw(j)) for j in positions]

    def row(self, position: int) -> list[Any]:
        labels = [self._frame.index.get_level_values(level)[position] for level in range(self.index_depth)]
        return self._labels([*labels, *self._frame.iloc[position].tolist()])

    def place(self, row: int) -> str:
        return f"row {row + 1:,}"


def numeric_columns(frame: pd.DataFrame) -> np.ndarray:
    dtypes = frame.dtypes.tolist()
    if dtypes and dtypes.count(dtypes[0]) == len(dtypes):  # Far quicker for a wide table of one type.
        return np.full(len(dtypes), dtypes[0].kind in "biuf")
    return np.array([dtype.kind in "biuf" for dtype in dtypes], bool)


def categorical_columns(frame: pd.DataFrame) -> list[int]:
    types = list(map(type, frame.dtypes.tolist()))
    return (
        [j for j, kind in enumerate(types) if kind is pd.CategoricalDtype] if pd.CategoricalDtype in set(types) else []
    )


def _absent(cell: Any) -> bool:
    return cell is None or cell is pd.NA or cell is pd.NaT or (isinstance(cell, float | np.floating) and cell != cell)


def cell_text(cell: Any) -> str:
    """A stored value as a file would spell it, with nothing lost."""
    if isinstance(cell, str):
        return cell
    if _absent(cell):
        return ""
    if isinstance(cell, bool | np.bool_):
        return "TRUE" if cell else "FALSE"
    if isinstance(cell, int | np.integer):
        return str(cell)
    if isinstance(cell, float | np.floating):
        return Stored(repr(float(cell)).removesuffix(".0"))
    return str(cell).removesuffix(" 00:00:00")


def as_frame(source: Any, name: str) -> pd.DataFrame:
    """A DataFrame, a Series, a mapping or anything like an array, as a DataFrame."""
    if isinstance(source, pd.DataFrame):
        return source
    if hasattr(source, "toarray"):
        source = source.toarray()
    elif hasattr(source, "to_pandas"):
        source = source.to_pandas()
    try:
        if isinstance(source, dict) and all(np.isscalar(value) for value in source.values()):
            source = pd.Series(source)
        if isinstance(source, pd.Series | pd.DataFrame | dict) or np.ndim(source) in (1, 2):
            return pd.DataFrame(source, copy=False)
    except (ValueError, TypeError):
        raise InputError(f"{name} has rows or columns of different lengths. Give a rectangular table.") from None
    found = f"an array of {np.ndim(source)} dimensions" if np.ndim(source) else f"of type {type(source).__name__}"
    raise InputError(f"{name} is {found}. Give a path, a DataFrame, or an array of one or two dimensions.")
