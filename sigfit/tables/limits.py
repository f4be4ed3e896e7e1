"""Guards against runaway and damaged files. The limits lie far above real use, and give a quick refusal."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from sigfit.errors import InputError, SigfitWarning

MAX_BYTES = 4 << 30
MAX_LINE = 64 << 20
MAX_ROWS = 20_000_000
MAX_EMPTY_ROWS = 2_000_000  # A spreadsheet can export all of its 1,048,576 rows.
MAX_COLUMNS = 2_000_000
MAX_CELLS = 250_000_000
MAX_TEXT_CELLS = 20_000_000  # Text takes many times the memory of a number, and a worksheet is read as text.
# Counts shrink about 5-fold, and very sparse ones 50-fold. Below the allowance, any ratio is harmless.
MAX_EXPANSION = 200
EXPANSION_ALLOWANCE = 8 << 20


def check_limit(name: str, size: int, limit: int, unit: str) -> None:
    if size > limit:
        raise InputError(
            f"{name} is too large: it has more than {limit:,} {unit}, the most that sigfit reads. "
            "Check that it is the right file, or split it."
        )


def check_shape(name: str, n_rows: int, n_columns: int) -> None:
    check_limit(name, n_rows, MAX_ROWS, "rows")
    check_limit(name, n_columns, MAX_COLUMNS, "columns")
    check_limit(name, n_rows * n_columns, MAX_CELLS, "cells")


def check_expansion(name: str, packed: int, unpacked: int) -> None:
    """Refuse a decompression bomb."""
    check_limit(name, unpacked, MAX_BYTES, "bytes")
    if unpacked > max(EXPANSION_ALLOWANCE, MAX_EXPANSION * packed):
        raise InputError(
            f"{name} expands to more than {MAX_EXPANSION} times its size, which is past the limit for compressed "
            "files. If you trust it, unpack it yourself and give it as plain TSV."
        )


@contextmanager
def reading_as(name: str, form: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            # The libraries warn of styles and classes that have no bearing on the cells.
            warnings.filterwarnings("ignore", module="openpyxl|rdata|pyarrow")
            yield
    except (InputError, SigfitWarning):
        raise
    except Exception as error:  # Parsers fail on damaged input in every way, from KeyError to RecursionError.
        cause = " ".join(str(error).split())[:120] or type(error).__name__
        raise InputError(
            f"{name} is damaged, or is not {form} ({cause}). Save the table again by itself, or give TSV."
        ) from None
