"""A response that was read as text: its checks, and its classes coded as 0 and 1."""

import unicodedata
from collections.abc import Iterable

import numpy as np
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


def as_numbers(outcomes: pd.DataFrame, case: str | None) -> tuple[pd.DataFrame, list[str] | None]:
    wordy = outcomes.to_numpy().dtype.kind != "f"
    if not wordy and case is None:
        return outcomes, None
    if outcomes.shape[1] > 1:
        raise InputError(
            f"A response of classes is fitted on its own, but there are several: {listing(outcomes.columns)}. "
            "Name one with `response` (--response)."
        )
    column = outcomes.iloc[:, 0]
    name, known = str(column.name), column.notna().to_numpy()
    if wordy and case is None:
        refuse_stray_text(column, f"The response {name!r}")
    labels = np.array([str(value) if wordy else f"{value:.15g}" for value in column.tolist()], dtype=object)
    classes = sorted(set(labels[known]), key=lambda label: (label.casefold(), label))
    if len({unicodedata.normalize("NFKC", label).casefold().strip(". ") for label in classes}) < len(classes):
        raise InputError(f"The response {name!r} spells a class in two ways: {listing(classes, 8)}. Spell it one way.")
    if len(classes) < 2:
        raise InputError(f"The response {name!r} has fewer than two classes in these samples. Choose another response.")
    if case is None and len(classes) > 2:
        raise InputError(
            f"The response {name!r} has {len(classes):,} classes: {listing(classes, 8)}. Name the one to set against "
            "the rest with `case` (--case), or empty the cells of those to leave out."
        )
    case = classes[1] if case is None else str(case)
    if case not in classes:
        raise InputError(f"The response {name!r} has no class {case!r}. Choose the case among {listing(classes, 8)}.")
    note_unknown_classes(classes, f"The response {name!r}")
    rest = [label for label in classes if label != case]
    coded = pd.DataFrame(np.where(known, labels == case, np.nan), outcomes.index, outcomes.columns)
    return coded, [" or ".join(rest) if len(rest) <= 3 else f"not {case}", case]
