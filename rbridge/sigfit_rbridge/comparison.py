"""The rows of a comparison with R, and the rule that gives their verdicts."""

import math
import time
import warnings
from collections.abc import Callable, Iterable
from dataclasses import astuple, dataclass, replace
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from sigfit.errors import InputError
from sigfit.runtime.progress import hide_progress
from sigfit.tables.alignment import match_labels
from sigfit_rbridge.running import RError, package

AGREES, DISAGREES, NOT_CHECKED = "agrees", "DISAGREES", "not checked"
Value = TypeVar("Value")


@dataclass(frozen=True)
class Row:
    """The fields are in the order of `_COLUMNS`."""

    verdict: str
    compared: str = ""
    difference: float = math.nan
    tolerance: float = math.nan
    objective: float = math.nan
    r_objective: float = math.nan
    seconds: float = math.nan
    r_seconds: float = math.nan
    against: str = ""
    note: str = ""


_COLUMNS = ["Verdict", "Compared", "Difference", "Tolerance", "Objective", "R objective", "Seconds", "R seconds"]
_COLUMNS += ["Against", "Note"]
Rows = dict[str, Row]


def as_table(rows: Rows) -> pd.DataFrame:
    return pd.DataFrame(map(astuple, rows.values()), pd.Index(list(rows), name="Check"), _COLUMNS)


def not_checked(reason: str) -> Row:
    return Row(NOT_CHECKED, note=reason)


def against(name: str, check: Callable[[], Row], seconds: float = math.nan) -> Row:
    """Run a check that needs this R package. If R cannot do its part, that is neither a pass nor sigfit's fault."""
    try:
        version = package(name)
        with np.errstate(all="ignore"):  # A damaged result may hold anything.
            return replace(check(), against=version, seconds=seconds)
    except RError as error:
        return not_checked(str(error))


def judged(compared: str, differences: Any, tolerance: float, places: Iterable[object] = (), **facts: Any) -> Row:
    """Judge by the largest of the differences, which belong to `places`. One that is NaN counts as infinite."""
    values = np.nan_to_num(np.ravel(differences).astype(float), nan=np.inf, posinf=np.inf)
    row = Row(AGREES, compared, float(values.max()), tolerance, **facts)
    if row.difference <= tolerance:
        return row
    note = f"The {compared} differ by {row.difference:.1e}, where {tolerance:.0e} is allowed"
    if len(labels := list(places)) > 1:
        note += f", in {(values > tolerance).sum():,} of {len(labels):,}, and most in {str(labels[values.argmax()])!r}"
    return replace(row, verdict=DISAGREES, note=f"{note}. {row.note}".strip())


def r_fell_short(row: Row) -> Row:
    """For a disagreement in which R, by its own arithmetic, has the worse answer."""
    return replace(row, verdict=NOT_CHECKED, note="R stopped short of the optimum, so it can confirm nothing here.")


def relative(difference: Any, size: Any) -> Any:
    """With nothing against nothing counted as no difference."""
    return np.abs(difference) / np.maximum(np.abs(size), np.finfo(float).tiny)


def timed(work: Callable[[], Value]) -> tuple[Value, float]:
    """The time is that of a second call, which need not load or compile anything."""
    value = work()
    with warnings.catch_warnings(), hide_progress():
        warnings.simplefilter("ignore")
        start = time.perf_counter()
        work()
        return value, time.perf_counter() - start


def aligned(table: Any, rows: pd.Index, columns: pd.Index | None, role: str) -> np.ndarray:
    """A result's table in the order of its other tables: its file may have been sorted or edited since."""
    frame = pd.DataFrame(table)
    for wanted in (rows, columns):
        if wanted is not None and not frame.index.equals(wanted):
            if isinstance(table, np.ndarray):
                raise InputError(f"The {role} table does not fit the rest of the result. Run the analysis again.")
            frame = match_labels(frame, wanted, role=role, other="result's other", noun="label")
        frame = frame.T
    return frame.to_numpy(np.float64)
