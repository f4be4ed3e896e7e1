"""Name SGCCA's blocks and read them."""

from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from sigfit.errors import InputError, counted, listing
from sigfit.runtime.provenance import notice
from sigfit.tables.alignment import name_keys
from sigfit.tables.formats.dataframes import numeric_columns
from sigfit.tables.from_results import result_table
from sigfit.tables.reading import Source, as_any

_EXTENSIONS = {".gz", ".bz2", ".xz", ".zst", ".zip", ".tsv", ".csv", ".txt", ".xlsx", ".parquet", ".rds", ".rdata"}


def named_sources(blocks: Any) -> dict[str, Source]:
    """A list's files are named after themselves, and its other tables by position."""
    if isinstance(blocks, Mapping):
        names, sources = [str(name) for name in blocks], list(blocks.values())
    elif isinstance(blocks, list | tuple):
        names, sources = block_names(blocks), list(blocks)
    else:
        raise InputError('blocks is not a dict or a list. Give the tables like {"loadings": A, "genes": B}.')
    check_names(names)
    return {name: result_table(source, "loadings") for name, source in zip(names, sources, strict=True)}


def check_names(names: list[str]) -> None:
    if repeated := [name for j, name in enumerate(names) if name in names[:j]]:
        raise InputError(
            f"Two blocks are called {repeated[0]!r}. Name them yourself, as NAME=FILE or in Python with a dict."
        )


def block_names(sources: Sequence[Any]) -> list[str]:
    """Files of one name, such as two results' ``loadings.tsv``, are called after their folders."""
    names = [_block_name(source, j) for j, source in enumerate(sources)]
    return [
        Path(source).absolute().parent.name if names.count(name) > 1 and isinstance(source, str | PathLike) else name
        for name, source in zip(names, sources, strict=True)
    ]


def _block_name(source: Any, position: int) -> str:
    if not isinstance(source, str | PathLike) or source == "-":
        return f"block{position + 1}"
    path = Path(Path(source).name)
    while path.suffix.lower() in _EXTENSIONS:
        path = Path(path.stem)
    return path.name


def is_plain(source: Source) -> bool:
    return isinstance(source, np.ndarray | list | tuple | pd.Categorical)


def read_block(source: Source, name: str, *, response: bool = False) -> pd.DataFrame:
    """Samples by variables. Only a response may hold text, and one that is named after a column is that column."""
    remedy = f"If it holds classes, make it the response, as with --response {name}."
    found = as_any(source, role=name, text=response, needed=[name] if response else None, if_only_text=remedy)
    if (
        response
        and found.table.shape[1] > 1
        and (named := name_keys(found.table.columns).isin(name_keys([name]))).any()
    ):
        others = listing(found.table.columns[~named])
        notice(f"The response {name} is the column of that name. Left out the rest of its table: {others}.")
        return found.table.loc[:, named]
    return turned(found.table, name, "Its rows are mutation channels") if found.channels == 0 else found.table


def turned(table: pd.DataFrame, name: str, reason: str) -> pd.DataFrame:
    table = _numbers(table, name)
    notice(f"The {name} table was read with its {counted(table.shape[1], 'column')} as the samples. {reason}.")
    return table.T.rename_axis(columns=None)


def _numbers(table: pd.DataFrame, name: str) -> pd.DataFrame:
    if (numeric := numeric_columns(table)).all():
        return table
    notice(f"The {name} table: left out the text in {listing(table.columns[~numeric])}.")
    return table.loc[:, numeric]
