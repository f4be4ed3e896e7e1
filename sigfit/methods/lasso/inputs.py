"""Read the tables of a regression, and tell its variables from its response."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Any, cast

import numpy as np
import pandas as pd

from sigfit.channels.schemes import SAMPLE_HEADER
from sigfit.errors import InputError, listing
from sigfit.methods.lasso.sample_pairs import by_name, by_position, by_rows
from sigfit.methods.responses import as_numbers, refuse_stray_text
from sigfit.runtime.provenance import notice
from sigfit.tables.alignment import name_keys
from sigfit.tables.formats.detection import is_file
from sigfit.tables.reading import Source, as_any

_NAMELESS = pd.Index(["y"])
_NO_VARIABLES = "Give the table of variables first, and that of the response after it."


@dataclass(frozen=True)
class Regression:
    X: pd.DataFrame
    """Samples by variables."""
    y: pd.DataFrame
    """The same samples by responses, as numbers. NaN where a sample has no response."""
    classes: list[str] | None
    """What 0 and 1 stand for, if the response was text."""
    single: bool
    """Whether the response was given as a vector, a file with one column, or one named column."""
    labelled: bool


def is_labelled(source: Any) -> bool:
    return is_file(source) or isinstance(source, pd.DataFrame | pd.Series | dict) or hasattr(source, "to_pandas")


def read_table(source: Source, role: str, *, text: bool = False, needed: list[Any] | None = None) -> pd.DataFrame:
    table = as_any(source, role=role, text=text, needed=needed, if_only_text=_NO_VARIABLES).table
    table.index.name = SAMPLE_HEADER
    return table


def read_regression(
    X: Source, y: Source | None, response: Hashable | Sequence[Hashable] | None, case: str | None
) -> Regression:
    if y is None and response is None:
        raise InputError("There is nothing to predict. Give a table y, or name a column of X as the response.")
    table = read_table(X, "X", text=y is None)
    listed = isinstance(response, list | tuple | pd.Index | np.ndarray)
    wanted = None if response is None else list(cast(Any, response)) if listed else [response]
    holder = table if y is None else read_table(y, "y", text=True, needed=wanted)
    outcomes = _choose(holder, wanted, "X" if y is None else "y")
    del holder  # It may be a large X, which is about to be replaced.
    if y is None:
        table = _numbers_only(table.drop(columns=outcomes.columns))
        table = by_rows(table.to_numpy(np.float64), table.index, table.columns)
    elif is_labelled(X) and is_labelled(y):
        table, outcomes = by_name(table, outcomes)
    else:
        table, outcomes = by_position(table, outcomes)
    if y is not None:
        table = _without_response(table, outcomes.columns, named=response is not None)
    if table.columns.empty:
        raise InputError("The X table has no variables besides the response. Give one or more columns of numbers.")
    if response is not None:
        single = not listed
    else:
        single = outcomes.shape[1] == 1 and (is_file(y) or isinstance(y, dict) or np.ndim(y) == 1)  # type: ignore[arg-type]
    if single and response is None and outcomes.columns[0] == 0:  # The name that pandas gives a nameless vector.
        outcomes.columns = _NAMELESS
    numbers, classes = as_numbers(outcomes, case)
    labelled = is_labelled(X) or is_labelled(y)
    return Regression(table, numbers, classes, single or classes is not None, labelled)


def _choose(table: pd.DataFrame, wanted: list[Any] | None, role: str) -> pd.DataFrame:
    if wanted is None:
        if table.shape[1] > 1 and _text_columns(table):
            raise InputError(
                f"The y table has several columns, some of text: {listing(table.columns, 8)}. "
                "Name the one to predict with `response` (--response)."
            )
        return table
    places = {str(name): place for place, name in enumerate(table.columns)}
    if not (keys := name_keys(table.columns)).has_duplicates:
        for name, place in zip(wanted, keys.get_indexer(name_keys(wanted)), strict=True):
            if place >= 0:
                places[str(name)] = place
    if not wanted:
        raise InputError("The list of responses is empty. Name one or more columns.")
    if absent := [name for name in wanted if str(name) not in places]:
        close = get_close_matches(str(absent[0]), list(map(str, table.columns)), n=1)
        raise InputError(
            f"The {role} table has no column {listing(absent)}. Choose the response among {listing(table.columns, 8)}."
            + f" Did you mean {listing(close)}?" * bool(close)
        )
    return table.iloc[:, list(dict.fromkeys(places[str(name)] for name in wanted))]


def _text_columns(table: pd.DataFrame) -> list[Hashable]:
    return [name for name, dtype in table.dtypes.items() if dtype.kind not in "biuf"]


def _numbers_only(table: pd.DataFrame) -> pd.DataFrame:
    wordy = _text_columns(table)
    for name in wordy:
        refuse_stray_text(table[name], f"The variable {str(name)!r}")
    if wordy:
        notice(f"The X table: left out the text in {listing(wordy)}. To use a category, code it as 0 and 1.")
    return table.drop(columns=wordy)


def _without_response(table: pd.DataFrame, responses: pd.Index, named: bool) -> pd.DataFrame:
    if table.columns.dtype.kind in "iu" or not len(both := responses[[name in table.columns for name in responses]]):
        return table
    if not named:
        notice(f"Both X and y have a column {listing(both)}. If it is the same measurement, remove it from X.")
        return table
    notice(f"The X table holds the response {listing(both)} too. It is left out of the variables.")
    kept = ~table.columns.isin(both)
    return by_rows(table.to_numpy().compress(kept, axis=1), table.index, table.columns[kept])
