"""Rewrite any table that sigfit reads."""

import os
from os import PathLike

import numpy as np
import pandas as pd

from sigfit.channels.schemes import CHANNEL_HEADER, SAMPLE_HEADER, SCHEMES, collapse
from sigfit.errors import InputError, check_choice, counted
from sigfit.runtime.provenance import notice
from sigfit.tables.column_names import names_channels
from sigfit.tables.formats.detection import open_cells
from sigfit.tables.formats.raw_table import Cells
from sigfit.tables.layouts.by_channel import channel_table
from sigfit.tables.layouts.by_sample import sample_table
from sigfit.tables.layouts.general import find_counts
from sigfit.tables.layouts.long_form import is_long, long_series
from sigfit.tables.reading import Source
from sigfit.tables.writing import check_output, write_table

_MARKS = {"point": ".", "comma": ",", ".": ".", ",": ","}


def convert(
    source: Source,
    output: str | PathLike[str] | None = None,
    *,
    scheme: str | None = None,
    fill_absent: bool = False,
    transpose: bool = False,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> pd.DataFrame:
    """Read any table, put it in sigfit's standard form, and write it if `output` is given.

    Counts and signatures become channels by samples, with SigProfiler's labels. Other tables keep their rows and
    columns. Nothing is rescaled, and missing cells stay missing.

    Parameters
    ----------
    source : path, DataFrame, Series or array
    output : path, optional
        Its extension chooses the format: .csv, .xlsx, .parquet, .rds, .RData, or else TSV. Text may end in .gz.
    scheme : str, optional
        A coarser scheme to add the channels up into, such as ``"SBS96"``.
    fill_absent : bool
        Add the channels that the table lacks, as zeros.
    transpose : bool
        Swap the rows and columns of the result.
    decimal : {"point", "comma"}, optional
        The decimal mark, for a table that does not show which it uses.
    encoding : str, optional
        The encoding of text that is neither Unicode nor Western European.
    sheet : str, optional
        The worksheet, or the object of an R file.

    Returns
    -------
    pandas.DataFrame
    """
    if scheme is not None:
        scheme = check_choice("scheme", scheme.upper() if isinstance(scheme, str) else scheme, SCHEMES)
    if decimal not in (None, ".", ","):
        check_choice("decimal mark", decimal, ("point", "comma"))
    if output is not None:
        _check_output(source, output)
    cells = open_cells(source, "input", encoding=encoding, sheet=sheet)
    cells.decimal = _MARKS[decimal] if decimal else None
    table = _standard_form(cells, fill_absent)
    if n_missing := int(np.count_nonzero(table.isna().to_numpy())):
        notice(f"{cells.name} has {counted(n_missing, 'missing value')}, left empty.")
    if scheme is not None:
        table = collapse(table, scheme)
    if transpose:
        table = _transposed(cells.name, table)
    if output is not None:
        write_table(table, output)
    return table


def _check_output(source: Source, output: str | PathLike[str]) -> None:
    if output != "-":
        check_output(output)
    if isinstance(source, str | PathLike):
        paths = [os.path.expanduser(path) for path in (source, output)]
        if all(map(os.path.isfile, paths)) and os.path.samefile(*paths):
            raise InputError(f"{output} is the table being read, and would be lost. Name another file to write.")


def _standard_form(cells: Cells, fill_absent: bool) -> pd.DataFrame:
    place = find_counts(cells)
    if is_long(cells, place.columns if place else ()):
        return long_series(cells).to_frame()
    if place:
        return channel_table(cells, place, missing=True, fill=fill_absent)
    if fill_absent:
        raise InputError(f"{cells.name} has no channels of a known scheme, so none can be added. Drop --fill-absent.")
    table = sample_table(cells, missing=True, text=True, repeats=True)
    return table.rename_axis(CHANNEL_HEADER) if names_channels(cells.header[cells.label_column]) else table


def _transposed(name: str, table: pd.DataFrame) -> pd.DataFrame:
    if table.index.nlevels > 1:
        raise InputError(f"{name} is a long table, so it has no rows and columns to swap. Drop --transpose.")
    if table.index.has_duplicates:
        raise InputError(f"{name} has several rows for a sample, which cannot all be columns. Drop --transpose.")
    return table.T.rename_axis(index=SAMPLE_HEADER, columns=None)
