"""A tensor from a long table, from stranded counts or from an array."""

import math
import unicodedata
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from sigfit.channels.schemes import SAMPLE_HEADER, SCHEMES, detect_scheme
from sigfit.errors import InputError, counted, listing
from sigfit.runtime.provenance import notice, record_table
from sigfit.solvers.nmf.problem import Floats
from sigfit.tables import limits
from sigfit.tables.column_names import names_samples
from sigfit.tables.formats.detection import table_name
from sigfit.tables.layouts.by_channel import LARGEST
from sigfit.tables.reading import Source, as_any

_ROLE = "data"
_STRANDED = ("SBS192", "SBS288", "SBS384")
_MOST_MODES = 6  # With more, a table that fails to be a long one was hardly meant as one.
_FORMS = (
    "Give stranded counts (SBS192, SBS288 or SBS384), "
    "or a long table with three or more columns of labels and one of values."
)


@dataclass(frozen=True)
class Tensor:
    values: Floats
    """NaN where a cell is missing."""
    axes: list[pd.Index]
    """Each is named for its mode."""
    labelled: bool = True

    @property
    def modes(self) -> list[str]:
        return [str(axis.name) for axis in self.axes]

    def first(self, marked: np.ndarray) -> str:
        """The labels of the first marked cell."""
        cell = np.unravel_index(marked.argmax(), marked.shape)
        return ", ".join(f"{axis.name} {str(axis[i])!r}" for axis, i in zip(self.axes, cell, strict=True))

    def sample_axis(self, name: str | None) -> int:
        if name is None:
            named = [i for i, mode in enumerate(self.modes) if names_samples(mode)]
            plain = [i for i in named if "sample" in self.modes[i].lower()]
            return (plain or named or [len(self.axes) - 1])[0]
        for spell in (str, str.casefold):
            if spell(str(name)) in (modes := [spell(mode) for mode in self.modes]):
                return modes.index(spell(str(name)))
        raise InputError(
            f"sample_mode is {name!r}, which is no mode of the data. Choose from {listing(self.modes, 9)}."
        )


def as_tensor(source: Any) -> Tensor:
    tensor = _from_array(source) if _depth(source) > 2 else _from_table(source)
    values = tensor.values
    for wrong, fault in ((values < 0, "negative"), (values > LARGEST, "too large")):
        if wrong.any():
            raise InputError(
                f"The value {values[wrong][0]:g} at {tensor.first(wrong)} is {fault}. "
                "The models are non-negative: give finite values of zero or more."
            )
    if (missing := np.isnan(values)).any():
        for i, axis in enumerate(tensor.axes):
            if (absent := missing.all(axis=tuple(j for j in range(values.ndim) if j != i))).any():
                raise InputError(
                    f"Every cell of {axis.name} {listing(axis[absent])} is missing. Fill it in or remove it."
                )
        notice(
            f"The fit leaves out {counted(int(missing.sum()), 'missing cell')}, the first at {tensor.first(missing)}. "
            "If nothing was seen there, write 0 instead."
        )
    if not (values > 0).any():
        raise InputError("Every cell of the data is zero. Check that this is the right table.")
    return tensor


def _depth(source: Any) -> int:
    if isinstance(source, list | tuple) and source:
        return 1 + _depth(source[0])
    return int(getattr(source, "ndim", 0))


def _from_array(source: Any) -> Tensor:
    try:
        if np.iscomplexobj(source):
            raise TypeError
        values = np.array(np.ma.filled(np.ma.asarray(source, np.float64), np.nan), order="C")
    except (TypeError, ValueError):
        raise InputError("The data array is ragged, or holds more than real numbers. Give numbers only.") from None
    if not values.size:
        raise InputError(f"The data array has the shape {values.shape}, and so no cells. Check how it was made.")
    record_table(_ROLE, pd.DataFrame(values.reshape(len(values), -1)))
    return Tensor(values, [pd.RangeIndex(size, name=f"mode{i}") for i, size in enumerate(values.shape)], labelled=False)


def _from_table(source: Source) -> Tensor:
    found = as_any(source, role=_ROLE, long=True)
    if found.table.index.nlevels == 1:
        return _from_counts(found.name, found.table)
    return _from_long(found.name, found.table.iloc[:, 0])


def _from_counts(name: str, counts: pd.DataFrame) -> Tensor:
    scheme = detect_scheme(counts.index)
    if scheme is None or scheme.name not in _STRANDED:
        raise InputError(f"{name} holds counts without strands, which `sigfit extract` factorises. {_FORMS}")
    strands = pd.Index(dict.fromkeys(label[0] for label in counts.index), name="Strand")
    contexts = SCHEMES["SBS96"].index.rename("Context")
    contexts = contexts[contexts.isin([label[2:] for label in counts.index])]
    # A channel that a wide table lacks was not counted, which is not to say that it had no mutations.
    rows = counts.reindex([f"{strand}:{context}" for context in contexts for strand in strands])
    values = rows.to_numpy().reshape(len(contexts), len(strands), -1)
    return Tensor(values, [contexts, strands, counts.columns.rename(SAMPLE_HEADER)])


def _from_long(name: str, column: pd.Series) -> Tensor:
    index = column.index
    if index.nlevels < 3:
        raise InputError(f"{name} has only two columns of labels, so it is a matrix for `sigfit extract`. {_FORMS}")
    modes = [f"mode{i}" if mode is None else str(mode) for i, mode in enumerate(index.names)]
    if len(set(modes)) < len(modes):
        raise InputError(f"{name} has modes of one name among {listing(modes, 9)}. Give each column its own header.")
    codes, levels = zip(*(index.get_level_values(i).factorize() for i in range(index.nlevels)), strict=True)
    for i in reversed(range(index.nlevels)):
        # A column of notes, or of a wide table's values, would otherwise pass for a mode that is nearly all zeros.
        if len(levels[i]) > 1 and index.droplevel(i).is_unique:
            if index.nlevels > _MOST_MODES:
                raise InputError(f"{name} has {index.nlevels + 1:,} columns, and seems to be a matrix. {_FORMS}")
            raise InputError(
                f"{name}: the rows are told apart without the column {modes[i]!r}, so it is not a mode. Remove it or, "
                f"if it is one, add the rows whose value is zero. {_FORMS}"
            )
    shape = tuple(map(len, levels))
    limits.check_limit(table_name(_ROLE), math.prod(shape), limits.MAX_CELLS, "cells once every combination is listed")
    values = np.zeros(shape)
    values[codes] = column.to_numpy()
    tensor = Tensor(values, [pd.Index(labels, name=mode) for labels, mode in zip(levels, modes, strict=True)])
    if absent := values.size - len(column):
        unlisted = np.ones(shape, bool)
        unlisted[codes] = False
        notice(
            f"{name} has no row for {counted(absent, 'combination')} of labels, taken as zero; the first is "
            f"{tensor.first(unlisted)}. If one was not measured, give it a row with the value NA."
        )
        for axis in tensor.axes:
            _note_misspellings(axis)
    return tensor


def _note_misspellings(axis: pd.Index) -> None:
    keys = pd.Index([unicodedata.normalize("NFKC", str(label)).casefold().rstrip(". ") for label in axis])
    if keys.has_duplicates:
        alike = listing(axis[keys == keys[keys.duplicated()][0]])
        notice(f"In the column {axis.name!r}, {alike} count as different levels. If they are one, spell them alike.")
