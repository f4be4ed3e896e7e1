"""Turn whatever a format's library raises on a damaged file into our own error."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from sigfit.errors import InputError, SigfitWarning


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
