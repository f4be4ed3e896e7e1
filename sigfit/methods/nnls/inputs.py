"""The tables that `sigfit.nnls` takes: checked, as floats, and matched by label."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sigfit.errors import InputError, counted, listing
from sigfit.tables.formats.detection import is_file
from sigfit.tables.reading import as_any

Floats = NDArray[np.float64]


@dataclass(frozen=True)
class Operand:
    """A two-dimensional table of finite numbers. A vector is one column, and an array has no labels."""

    name: str
    values: Floats
    rows: pd.Index | None
    columns: pd.Index | None
    is_vector: bool

    def place(self, row: int, column: int) -> str:
        place = f"row {_label(self.rows, row)}"
        return place if self.is_vector else f"{place}, column {_label(self.columns, column)}"

    def refuse(self, wrong: NDArray[np.bool_], remedy: str) -> None:
        """Name the first cell that is `wrong`, if there is one."""
        if wrong.any():
            row, column = np.argwhere(wrong)[0]
            raise InputError(f"{self.name} has {self.values[row, column]:g} at {self.place(row, column)}. {remedy}")

    def aligned(self, labels: pd.Index | None, size: int, other: str) -> "Operand":
        """Put the rows in the order of `labels`, which are those of `other`."""
        order = label_order(self.rows, len(self.values), f"the rows of {self.name}", labels, size, other)
        if order is None:
            return self
        return Operand(self.name, self.values[order], labels, self.columns, self.is_vector)


def as_operand(name: str, table: Any) -> Operand:
    """A table in memory is used as given. A file of counts or signatures has its channels as rows."""
    if is_file(table):
        found = as_any(table, role=name, missing=False)
        table = found.table.T if found.channels == 1 else found.table
    rows = columns = None
    if isinstance(table, pd.Series | pd.DataFrame):
        rows, columns = table.index, table.columns if table.ndim == 2 else pd.Index([table.name])
        cells = table.to_numpy()
    elif np.ma.isMaskedArray(table):
        cells = np.ma.filled(table.astype(object), np.nan)
    else:
        try:
            cells = np.asarray(table.toarray() if hasattr(table, "toarray") else table)
        except ValueError:
            raise InputError(f"The rows of {name} differ in length. Give a rectangular table of numbers.") from None
    if cells.ndim not in (1, 2) or cells.size == 0:
        raise InputError(f"{name} has the shape {cells.shape}. Give a vector or a table, with at least one number.")
    is_vector, cells = cells.ndim == 1, cells.reshape(len(cells), -1)
    numeric = cells.dtype.kind in "biuf"
    operand = Operand(name, np.asarray(cells, float) if numeric else np.empty(cells.shape), rows, columns, is_vector)
    if not numeric:
        for (row, column), cell in np.ndenumerate(cells):
            try:
                if isinstance(cell, complex | np.complexfloating | np.datetime64 | np.timedelta64):
                    raise TypeError
                operand.values[row, column] = float(cell)
            except (TypeError, ValueError, OverflowError):
                raise InputError(
                    f"{name} has {str(cell)!r} at {operand.place(row, column)}, which is not a real number. "
                    "Correct it or, if that column holds the labels, make it the index."
                ) from None
    operand.refuse(~np.isfinite(operand.values), "Give a finite number there, or drop the row from both A and B.")
    return operand


def label_order(
    found: pd.Index | None, n_found: int, where: str, wanted: pd.Index | None, n_wanted: int, other: str
) -> NDArray[np.intp] | None:
    """The positions in `found` of the `wanted` labels, or None if nothing need move."""
    if found is None or wanted is None:
        if n_found != n_wanted:
            raise InputError(
                f"Cannot match {where} ({n_found:,}) with {other} ({n_wanted:,}). Give as many of one as of the other; "
                "a table may need transposing."
            )
        return None
    if found.dtype != wanted.dtype:  # Labels are compared as text, so that a file's 7 is a frame's 7.
        found, wanted = (pd.Index(map(str, labels), dtype=object) for labels in (found, wanted))
    for labels, owner in ((wanted, other), (found, where)):
        if labels.has_duplicates:
            repeated = listing(labels[labels.duplicated()].unique())
            raise InputError(f"Labels are repeated among {owner}: {repeated}. Make them unique, to be matched.")
    if found.equals(wanted):
        return None
    positions, known = {label: i for i, label in enumerate(found)}, set(wanted)
    missing = [label for label in wanted if label not in positions]
    extra = [label for label in found if label not in known]
    if missing or extra:
        faults = [
            f"only {owner} have {counted(len(labels), 'label')}, {listing(labels)}"
            for labels, owner in ((missing, other), (extra, where))
            if labels
        ]
        raise InputError(
            f"Cannot match {where} with {other}: {'; '.join(faults)}. Give both the same labels, in any order."
        )
    return np.array([positions[label] for label in wanted])


def _label(labels: pd.Index | None, position: int) -> str:
    return str(position) if labels is None else repr(str(labels[position]))
