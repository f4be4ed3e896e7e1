"""Centre and scale a block as RGCCA does, and code a response of classes."""

import re
import unicodedata
from collections import Counter
from dataclasses import dataclass
from itertools import compress

import numpy as np
import pandas as pd

from sigfit.errors import InputError, counted, listing
from sigfit.methods.responses import note_unknown_classes, refuse_stray_text
from sigfit.runtime.provenance import notice
from sigfit.solvers.sgcca.block import Block
from sigfit.tables.formats.dataframes import numeric_columns


@dataclass(frozen=True)
class Prepared:
    block: Block
    """``(table[scaling.index] - Centre) / Scale``, or the same of its indicators."""
    scaling: pd.DataFrame
    samples: pd.Index
    columns: pd.Index
    """Those of the input, with the constant ones."""
    classes: list[str] | None


def prepare(table: pd.DataFrame, name: str, *, response: bool, scale: bool) -> Prepared:
    classes = _classes(table, name) if response and not numeric_columns(table).all() else None
    variables = indicators(table, classes[1:]) if classes else table
    values = variables.to_numpy(np.float64)
    if response and not classes and values.shape[1] == 1 and _look_like_codes(values):
        notice(f"The response {name} is taken as a quantity. If its numbers stand for classes, write them as words.")
    low, high = np.fmin.reduce(values), np.fmax.reduce(values)
    if (empty := np.isnan(low)).any():
        raise InputError(
            f"The {name} block has no values in {listing(variables.columns[empty])}, for the samples that the blocks "
            "share. Remove every column that is wholly missing."
        )
    # Values that differ only in their last digits are constant too: scaling would blow their rounding up.
    varies = high / 2 - low / 2 > 1e-14 * np.maximum(high, -low)
    if not varies.any():
        raise InputError(
            f"Every variable of the {name} block is constant over the shared samples. Leave the block out."
        )
    if not varies.all():
        constant = variables.columns[~varies]
        notice(f"Dropped {counted(len(constant), 'constant column')} of the {name} block: {listing(constant)}.")
    standard = np.array(values, order="C") if varies.all() else np.ascontiguousarray(values.compress(varies, axis=1))
    block, centre, divisor = _standardise(standard, low[varies], high[varies], scale, bool(classes))
    if block.missing is not None:
        notice(
            f"The {name} block has {counted(int(block.missing.sum()), 'empty cell')}, each taken at its variable's "
            "mean. `sigfit impute` can estimate them first."
        )
    scaling = pd.DataFrame({"Centre": centre, "Scale": divisor}, variables.columns[varies].rename("Variable"))
    return Prepared(block, scaling, table.index, table.columns, classes)


def _standardise(
    values: np.ndarray, low: np.ndarray, high: np.ndarray, scale: bool, categorical: bool
) -> tuple[Block, np.ndarray, np.ndarray]:
    """Centre and scale in place, with divisor n, and give the block a total variance of 1."""
    unit = np.maximum(high, -low)  # In these units no square overflows or vanishes.
    values /= unit
    observed, missing = np.full(len(unit), len(values)), None
    if np.isnan(totals := values.sum(axis=0)).any():
        missing = np.isnan(values)
        values[missing] = 0
        observed, totals = observed - missing.sum(axis=0), values.sum(axis=0)
    values -= (mean := totals / observed)
    if missing is not None:
        values[missing] = 0
    squares = np.einsum("ij,ij->j", values, values)
    n = len(values)
    # With empty cells, RGCCA takes the unbiased variance of the others times (n - 1) / n.
    factor = np.sqrt((observed - 1) * n / (n - 1) / squares) if scale else unit / unit.max()
    factor /= np.sqrt(len(factor) if scale else squares @ factor**2 / n)
    values *= factor
    return Block(values, missing, categorical), mean * unit, unit / factor


def _look_like_codes(values: np.ndarray) -> bool:
    """With two values, a quantity and a pair of classes are the same thing."""
    return 2 < len(np.unique(values)) <= min(10, len(values) // 2) and not (values % 1).any()


def _classes(table: pd.DataFrame, name: str) -> list[str]:
    if table.shape[1] > 1:
        raise InputError(
            f"The response {name} has text in {listing(table.columns[~numeric_columns(table)])}, and "
            f"{counted(table.shape[1], 'column')} in all. Give one column of classes, or only numbers. To choose a "
            "column, name the block after it, as with COLUMN=FILE --response COLUMN."
        )
    refuse_stray_text(table.iloc[:, 0], f"The response {name}")
    classes = sorted(set(table.iloc[:, 0]), key=lambda label: (label.casefold(), label))
    if not 1 < len(classes) < len(table):
        found = "only one class" if len(classes) == 1 else "a class of its own for every sample"
        raise InputError(f"The response {name} has {found}: {listing(classes)}. Give classes that group the samples.")
    note_unknown_classes(classes, f"The response {name}")
    plain = pd.Index([re.sub(r"[\s._]", "", unicodedata.normalize("NFKC", label).casefold()) for label in classes])
    if plain.has_duplicates:
        alike = listing(compress(classes, plain.duplicated(keep=False)))
        notice(f"The response {name} has classes that look alike, and are kept apart: {alike}. Check their spelling.")
    elif lone := [label for label, size in Counter(table.iloc[:, 0]).items() if size == 1]:
        notice(
            f"The response {name} has a single sample of {listing(lone)}. Check the spelling, or merge such a class."
        )
    return classes


def indicators(table: pd.DataFrame, classes: list[str]) -> pd.DataFrame:
    return pd.DataFrame((table.to_numpy(object) == np.array(classes, object)).astype(float), table.index, classes)
