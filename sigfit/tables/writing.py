"""Write a table in the form that its file's extension asks for."""

import bz2
import gzip
import io
import lzma
import os
import re
import shutil
import sys
import uuid
from collections.abc import Callable, Iterator
from functools import partial
from os import PathLike, fspath
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from sigfit.errors import InputError, listing
from sigfit.runtime.provenance import notice
from sigfit.tables.formats.dataframes import cell_text, numeric_columns

_PACKERS: dict[str, Callable[[Any], Any]] = {
    ".gz": lambda file: gzip.GzipFile("", "wb", 6, file, mtime=0),  # Without a name or a time, equal tables are equal.
    ".bz2": partial(bz2.open, mode="wb"),
    ".xz": partial(lzma.open, mode="wb"),
}
_R_FILES = (".rds", ".rdata", ".rda")
_BINARY = (".xlsx", ".parquet", *_R_FILES)
_UNWRITTEN = (".xls", ".xlsm", ".ods", ".json", ".zip", ".zst", ".feather", ".h5", ".npy", ".pkl", ".html", ".pdf")
_NEEDS_QUOTES = re.compile(r'["\t\r\n,;]')


def check_output(path: str | PathLike[str]) -> tuple[str, str]:
    """Refuse a file that cannot be written. Return its extension, and that of its compression."""
    target = Path(path).expanduser()
    suffixes = ["", "", *(suffix.lower() for suffix in target.suffixes)]
    form, packing = suffixes[-2:] if suffixes[-1] in _PACKERS else (suffixes[-1], "")
    if os.path.isdir(target) or fspath(path).endswith(("/", os.sep)):
        raise InputError(f"{path} is a folder. Name the file to write, such as {target / 'counts.tsv'}.")
    if form in _UNWRITTEN or (packing and form in _BINARY):
        raise InputError(
            f"Cannot write {path}: sigfit does not write {form}{packing} files. "
            "End the name in .tsv, .csv, .tsv.gz, .xlsx, .parquet, .rds or .RData."
        )
    return form, packing


def write_table(table: pd.DataFrame | pd.Series, path: str | PathLike[str]) -> None:
    """Write `table` with its labels; ``-`` is standard output. The file appears whole or not at all."""
    frame = pd.DataFrame(table)
    if fspath(path) == "-":
        _print(frame)
        return
    form, packing = check_output(path)
    target = Path(path).expanduser()
    try:
        if target.exists() and not target.is_file():  # A device or a pipe must not be replaced.
            _write(frame, target, form, packing, target.stem)
        else:
            _replace(target.resolve(), lambda staging: _write(frame, staging, form, packing, target.stem))
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror or error}. Name another place.") from None


def _print(table: pd.DataFrame) -> None:
    if sys.stdout is None:
        raise InputError("Cannot write to standard output: it is closed. Name a file with -o.")
    try:
        sys.stdout.flush()
        if hasattr(sys.stdout, "buffer"):  # A pipe gets UTF-8, whatever the locale.
            sys.stdout.buffer.writelines(line.encode(errors="replace") for line in _lines(table, "\t"))
        else:
            sys.stdout.writelines(_lines(table, "\t"))
        sys.stdout.flush()
    except BrokenPipeError:
        raise
    except OSError as error:
        raise InputError(f"Cannot write to standard output: {error.strerror}. Send it to another place.") from None


def _replace(target: Path, write: Callable[[Path], None]) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    staging = target.with_name(f".sigfit-{uuid.uuid4().hex[:12]}")
    staging.touch()
    try:
        write(staging)
        if target.exists():
            shutil.copymode(target, staging)
        staging.replace(target)
    finally:
        staging.unlink(missing_ok=True)


def _write(table: pd.DataFrame, path: Path, form: str, packing: str, stem: str) -> None:
    if form == ".xlsx":
        from sigfit.tables.formats.excel import write_workbook

        write_workbook(table, path)
    elif form == ".parquet":
        from sigfit.tables.formats.parquet import write_parquet

        write_parquet(table, path)
    elif form in _R_FILES:
        from sigfit.tables.formats.r_data import write_r

        write_r(table, path, object_name=None if form == ".rds" else stem)
    else:
        if form == ".csv":
            _warn_of_formulas(table)
        with path.open("wb") as file:
            packed = _PACKERS[packing](file) if packing else file
            with io.TextIOWrapper(packed, "utf-8", errors="replace", newline="") as text:
                text.writelines(_lines(table, "," if form == ".csv" else "\t"))


def _warn_of_formulas(table: pd.DataFrame) -> None:
    # CSV has no way to mark text, and an added apostrophe would change the name for every other program.
    texts = [*table.index, *table.columns, *table.iloc[:, ~numeric_columns(table)].to_numpy().flat]
    if risky := [text for text in texts if isinstance(text, str) and re.match(r"[=+@-].", text)]:
        notice(f"A spreadsheet would take {listing(risky)} in a CSV file for a formula. Write .xlsx to keep it text.")


def _quoted(cell: Any, separator: str) -> str:
    text = cell_text(cell)
    special = _NEEDS_QUOTES.findall(text)
    return '"' + text.replace('"', '""') + '"' if special and (separator != "\t" or set(special) - {",", ";"}) else text


def _lines(table: pd.DataFrame, separator: str) -> Iterator[str]:
    yield separator.join(_quoted(name, separator) for name in [*table.index.names, *table.columns]) + "\n"
    numeric = numeric_columns(table)
    numbers = (table if numeric.all() else table.iloc[:, numeric]).to_numpy(np.float64, na_value=np.nan)
    # Beside a fraction, 5 is written 5.0: that shows any reader that the point of 1.234 is a decimal one.
    whole = all(
        ((row == row.round()) | np.isnan(row)).all() for row in np.array_split(numbers, 1 + numbers.size // 10**6)
    )
    words = {int(j): table.iloc[:, j].tolist() for j in np.flatnonzero(~numeric)}
    levels = [table.index.get_level_values(level).tolist() for level in range(table.index.nlevels)]
    for i, row in enumerate(numbers):
        if whole and (np.abs(row) < 2**53).all():
            cells = list(map(str, row.astype(np.int64).tolist()))
        else:
            cells = [cell_text(value) if whole else repr(value) if value == value else "" for value in row.tolist()]
        for j, column in words.items():
            cells.insert(j, _quoted(column[i], separator))
        yield separator.join([*(_quoted(labels[i], separator) for labels in levels), *cells]) + "\n"
