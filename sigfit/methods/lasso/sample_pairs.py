"""Pair each sample's variables with its response, turning the table of variables where need be."""

from typing import Any

import numpy as np
import pandas as pd

from sigfit.channels.schemes import SAMPLE_HEADER, detect_scheme
from sigfit.errors import InputError, counted, listing
from sigfit.runtime.provenance import notice
from sigfit.tables.alignment import match_samples, name_keys, refuse_row_numbers


def _likeness(labels: pd.Index, keys: pd.Index) -> float:
    shared = int(name_keys(labels).isin(keys).sum())
    return shared / max(len(labels) + len(keys) - shared, 1)


def by_name(table: pd.DataFrame, outcomes: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    if table.index.equals(outcomes.index):
        return table, outcomes
    keys = name_keys(outcomes.index)
    numbered = isinstance(table.columns, pd.RangeIndex)
    down, across = _likeness(table.index, keys), 0.0 if numbered else _likeness(table.columns, keys)
    if not down and not across:
        raise InputError(
            f"The X and y tables have no sample in common. y has {listing(outcomes.index, 3)}; X has the rows "
            f"{listing(table.index, 3)} and the columns {listing(table.columns, 3)}. "
            "Give both tables the same sample names."
        )
    if across <= down:
        refuse_row_numbers({"X": table.index, "y": outcomes.index})
    else:
        if detect_scheme(table.index) is None:
            notice("The samples of y are the columns of the X table, so its rows are taken for the variables.")
        table = transposed(table)
    # Names that differ only in case are different samples wherever a table holds both.
    own = name_keys(table.index)
    exact = table.index.astype(str).isin(outcomes.index.astype(str))
    shared = exact if own.has_duplicates or keys.has_duplicates else own.isin(keys)
    if len(spare := table.index[~shared]):
        notice(f"The X table has {counted(len(spare), 'sample')} that the y table lacks, left out: {listing(spare)}.")
        table = by_rows(table.to_numpy()[shared], table.index[shared], table.columns)
    return table, match_samples(outcomes, table.index, role="y", other="X", extra=True)


def by_position(table: pd.DataFrame, outcomes: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    if len(outcomes) == table.shape[1] and detect_scheme(table.index) is not None:
        if len(outcomes) == len(table):
            raise InputError(
                f"X has as many channels as samples ({len(table)}), so y could stand for either. "
                "Give y as a Series with names."
            )
        table = transposed(table)
    if len(outcomes) != len(table):
        turn = " The samples must be the rows of X: transpose it." if len(outcomes) == table.shape[1] else ""
        raise InputError(
            f"X has {counted(len(table), 'row')} and y has {len(outcomes):,}. Give one response a sample.{turn}"
        )
    if table.index.equals(outcomes.index):
        return table, outcomes
    if isinstance(table.index, pd.RangeIndex):
        return table.set_axis(outcomes.index), outcomes
    return table, outcomes.set_axis(table.index)


def transposed(table: pd.DataFrame) -> pd.DataFrame:
    return by_rows(table.to_numpy().T, table.columns, table.index)


def by_rows(values: Any, samples: pd.Index, variables: pd.Index) -> pd.DataFrame:
    """Stored a sample after another, as the fit needs it, so that a large table is not held in two orders at once."""
    return pd.DataFrame(np.ascontiguousarray(values), samples.rename(SAMPLE_HEADER), variables.rename(None), copy=False)
