"""What LASSO and SGCCA both check in a column that was read as text."""

from collections.abc import Iterable

import pandas as pd

from sigfit.errors import InputError, listing
from sigfit.runtime.provenance import notice
from sigfit.tables.column_names import names_unknown


def refuse_stray_text(column: pd.Series, subject: str) -> None:
    """One word among the ages would otherwise make every age a class."""
    present = column.dropna()
    stray = present[pd.to_numeric(present, errors="coerce").isna()]
    if 0 < len(stray) < len(present) / 2 and present.nunique() > 2:
        raise InputError(
            f"{subject} holds numbers, but {stray.iloc[0]!r} for the sample {str(stray.index[0])!r}. "
            "Correct that cell, or empty it if the value is unknown. If they are classes, write all of them as words."
        )


def note_unknown_classes(classes: Iterable[str], subject: str) -> None:
    if unknown := list(filter(names_unknown, classes)):
        notice(f"{subject} has {listing(unknown)}, taken for a class. To leave those samples out, empty their cells.")
