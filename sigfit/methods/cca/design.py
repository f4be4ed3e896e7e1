"""Check SGCCA's sparsity, connections and response against its blocks."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from sigfit.errors import InputError, check_choice, check_number, counted, listing
from sigfit.methods.cca.blocks import is_plain
from sigfit.methods.cca.standardising import Prepared
from sigfit.solvers.projection import Array
from sigfit.tables.alignment import match_labels
from sigfit.tables.reading import Source, as_table

_CANDIDATES = 10


def sparsity_candidates(sparsity: Any, blocks: dict[str, Prepared]) -> Array:
    """One row of sparsities, or for "auto" a row for each candidate. A categorical response has NaN."""
    least = np.array([np.nan if b.block.categorical else len(b.scaling) ** -0.5 for b in blocks.values()])
    if isinstance(sparsity, str):
        if sparsity != "auto":
            raise InputError(f'sparsity is {sparsity!r}. Give a number up to 1, one for each block, or "auto".')
        return np.where(np.isnan(least), np.nan, np.linspace(1, least, _CANDIDATES))
    if isinstance(sparsity, Mapping | pd.Series):
        given = {check_choice("block", str(name), blocks): value for name, value in sparsity.items()}
        values = [given.get(name, 1.0) for name in blocks]
    elif isinstance(sparsity, list | tuple) or np.ndim(sparsity):
        values = list(sparsity)
    else:
        values = [1.0 if low == 1 else sparsity for low in least]  # A lone variable leaves nothing to select.
    if len(values) != len(blocks):
        raise InputError(
            f"sparsity has {counted(len(values), 'value')} for {counted(len(blocks), 'block')} ({listing(blocks)}). "
            "Give one for all, or one for each."
        )
    return np.array([[_sparsity(*entry) for entry in zip(blocks, values, least, strict=True)]])


def _sparsity(name: str, value: Any, least: float) -> float:
    if np.isnan(least) and (value != value or value == 0):  # How a result, and RGCCA, mark a block of classes.
        return np.nan
    value = check_number(f"The sparsity of {name}", value, 0, 1)
    if value < least * (1 - 1e-12):
        raise InputError(
            f"The sparsity of {name} is {value:g}, below the 1/√{least**-2:.0f} that keeps a single variable. "
            f"Give a number from {np.ceil(least * 1e4) / 1e4:g} to 1."
        )
    return float(np.maximum(value, least))


def connection_matrix(connection: Source | None, names: list[str], response: str | None) -> Array:
    """By default every block is linked to the response or, without one, to every other block."""
    size = len(names)
    if connection is None:
        linked = np.array([response in (None, name) for name in names])
        return (linked[:, None] | linked) * (1 - np.eye(size))
    table = as_table(connection, role="connection")
    if table.shape != (size, size):
        raise InputError(
            f"The connection table is {table.shape[0]} × {table.shape[1]}. "
            f"Give it a row and a column for each block: {listing(names, 20)}."
        )
    if not is_plain(connection):
        for _ in range(2):
            table = match_labels(table, pd.Index(names), role="connection", other="input", noun="block").T
    matrix = table.to_numpy()
    for wrong, remedy in (
        (matrix < 0, "Give numbers of 0 or more."),
        (~np.isclose(matrix, matrix.T, rtol=1e-12, atol=0), "Give the same number in both directions."),
        (np.diag(np.diag(matrix) != 0), "Put zeros on the diagonal."),
    ):
        if wrong.any():
            i, j = np.argwhere(wrong)[0]
            raise InputError(f"The connection from {names[i]} to {names[j]} is {matrix[i, j]:g}. {remedy}")
    if alone := [name for name, row in zip(names, matrix, strict=True) if not row.any()]:
        raise InputError(f"Nothing is connected to {listing(alone)}. Connect every block, or leave it out.")
    return matrix


def check_components(k: int, blocks: dict[str, Prepared], response: str | None) -> None:
    for name, prepared in blocks.items():
        n, p = prepared.block.values.shape
        if name != response and k > min(n - 1, p):
            raise InputError(
                f"k is {k}, but the {name} block, with {counted(n, 'sample')} and {counted(p, 'variable')}, has at "
                f"most {counted(min(n - 1, p), 'component')}. Lower k, or make that block the response."
            )
