"""Tell a file's format by its content, whatever its name, and read its cells."""

import re
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from sigfit.errors import InputError
from sigfit.runtime.provenance import record_file, record_table
from sigfit.tables import limits
from sigfit.tables.formats.dataframes import FrameCells, as_frame, numeric_columns
from sigfit.tables.formats.delimited import find_separator, split_rows
from sigfit.tables.formats.raw_table import Cells
from sigfit.tables.formats.text import InputFile, survey_text
from sigfit.tables.formats.text_rows import FileCells

R_STREAM = rb"(RD[XAB][23]\r?\n)?(X\n\0\0\0|B\n.\0\0\0|A\r?\n[23]\r?\n\d{6}\r?\n)"
_NOT_TABLES = {
    rb"\xd0\xcf\x11\xe0": "is an old or password-protected Excel file. Save it as a plain .xlsx or as CSV",
    rb"(\xef\xbb\xbf)?##fileformat=VCF|BCF\x02": "holds variants. Turn them into counts with `sigfit count`",
    rb"(?s)(#[^\n]*\n)*[^\n]*Reference_Allele\tTumor_Seq": "holds variants. Turn them into counts with `sigfit count`",
    rb"(?i)\s*<(!doctype|html|\?xml)": "is a web page or XML. Download the table itself, as TSV or CSV",
    rb"version https://git-lfs": "only points to a file in Git LFS. Fetch that with `git lfs pull`",
}


def is_file(source: Any) -> bool:
    return isinstance(source, str | PathLike) or callable(getattr(type(source), "read", None))


def table_name(role: str) -> str:
    return f"The {role} table"


def open_cells(source: Any, role: str, *, encoding: str | None = None, sheet: str | None = None) -> Cells:
    """The cells of any source, which is recorded as the run's input called `role`."""
    if not is_file(source):
        frame = as_frame(source, table_name(role))
        cells = FrameCells(table_name(role), frame)
        record_table(role, frame)
        return cells
    named = isinstance(source, str | PathLike)
    file = InputFile.at(source) if named else InputFile.from_stream(table_name(role), source)
    limits.check_limit(file.name, file.size, limits.MAX_BYTES, "bytes")
    found = _read(file, encoding, sheet)
    record_file(role, Path(file.name).name, file.checksum())
    return found


def _stored_frame(file: InputFile, frame: pd.DataFrame) -> Cells:
    # Factors and dictionaries store a text once, however many cells hold it.
    levels = map(frame.index.get_level_values, range(frame.index.nlevels))
    wordy = [*levels, *(column for _, column in frame.iloc[:, ~numeric_columns(frame)].items())]
    size = sum(len(cell) for column in wordy for cell in column.tolist() if isinstance(cell, str | bytes))
    limits.check_expansion(file.name, file.size, size)
    return FrameCells(file.name, frame, as_text=True)


def _read(file: InputFile, encoding: str | None, sheet: str | None) -> Cells:
    head = file.head()
    if head.startswith(b"PK\x03\x04"):
        from sigfit.tables.formats.excel import read_workbook

        name, rows = read_workbook(file, sheet)
        return FileCells(name, lambda: rows, len(rows))
    if re.match(R_STREAM, head):
        from sigfit.tables.formats.r_data import read_r

        return _stored_frame(file, read_r(file, sheet))
    if sheet is not None:
        raise InputError(f"{file.name} is neither a workbook nor an R file, so it has no {sheet!r}. Leave out --sheet.")
    if re.match(rb"PAR1[\x00-\x08\x0e-\x1f]", head):
        from sigfit.tables.formats.parquet import read_parquet

        return _stored_frame(file, read_parquet(file))
    for start, advice in _NOT_TABLES.items():
        if re.match(start, head):
            raise InputError(f"{file.name} {advice}.")
    encoding, n_lines = survey_text(file, encoding)
    separator = find_separator(file, encoding)
    return FileCells(file.name, partial(split_rows, file, encoding, separator), n_lines, separator)
