"""Non-negative fits against R's nnls: plain least squares, and any loss as weighted least squares."""

import math
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

import sigfit
from sigfit_rbridge.comparison import AGREES, Row, against, as_table, judged, r_fell_short, relative, timed
from sigfit_rbridge.running import call
from sigfit_rbridge.session import session

EXACT = 1e-8
ITERATIVE = 1e-6
"""An iterative solver stops at a small gradient, which leaves the coefficients less sure by the condition number."""
_NOT_UNIQUE = "Where the coefficients are not unique, the fitted values were compared."


def compare_nnls(A: ArrayLike | pd.DataFrame, B: ArrayLike | pd.DataFrame | pd.Series, **options: Any) -> pd.DataFrame:
    """Run `sigfit.nnls`, with any of its `options`, and R's ``nnls::nnls``. Returns a table as `validate` does."""
    session()
    return as_table({f"NNLS {options.get('solver', 'cone')}": nnls_row(A, B, **options)})


def nnls_row(A: Any, B: Any, **options: Any) -> Row:
    from sigfit.methods.nnls.inputs import as_operand

    options.pop("details", None)
    coef, seconds = timed(lambda: sigfit.nnls(A, B, **options))
    matrix = as_operand("A", A)
    targets = as_operand("B", B).aligned(matrix.rows, len(matrix.values), "the rows of A")
    X = np.asarray(coef).reshape(matrix.values.shape[1], -1)
    labels = pd.RangeIndex(X.shape[1]) if targets.columns is None else targets.columns
    solver = options.get("solver", "cone")
    return against("nnls", lambda: check_solver(targets.values, matrix.values, X, labels, solver), seconds)


def check_solver(
    B: np.ndarray, A: np.ndarray, X: np.ndarray, labels: pd.Index, solver: str, free: np.ndarray | None = None
) -> Row:
    """Whether X is what this solver should give. `free` marks the coefficients that may be above zero."""
    from sigfit.solvers.nnls.design import POISSON
    from sigfit.solvers.nnls.gram import EXACT_SOLVERS

    tolerance = EXACT if solver in EXACT_SOLVERS else ITERATIVE
    if solver == POISSON or free is not None:
        return check_weighted(B, A, X, labels, tolerance, "kl" if solver == POISSON else "frobenius", free=free)
    found = call("solve_nnls", A=A, B=B)
    theirs = found["coef"]
    # Each coefficient counts by what it adds to the fit, so that the units of A's columns do not matter.
    lengths = np.linalg.norm(A, axis=0)[:, None]
    sizes = np.maximum(np.abs(theirs * lengths).max(axis=0), 1e-4 * np.linalg.norm(B, axis=0))
    differences = relative((X - theirs) * lengths, sizes).max(axis=0)
    loose = differences > tolerance
    if by_fit := loose.any() and _has_dependent_columns(A, tolerance):
        fits = relative(np.linalg.norm(A @ (X - theirs), axis=0), np.linalg.norm(B, axis=0))
        differences = np.where(loose, fits, differences)
    feasible = (X >= 0).all(axis=0)
    ours_lost, r_lost = (np.square(B - A @ coef).sum(axis=0) for coef in (X, theirs))
    row = judged(
        "fitted values" if by_fit else "coefficients",
        np.where(feasible, differences, np.inf),
        tolerance,
        labels,
        objective=ours_lost.sum(),
        r_objective=r_lost.sum(),
        r_seconds=found["seconds"],
        note=_NOT_UNIQUE if by_fit else "",
    )
    better = feasible & (ours_lost < r_lost * (1 - 1e-10))
    return (
        r_fell_short(row) if row.verdict != AGREES and (better | (differences <= tolerance) & feasible).all() else row
    )


def _has_dependent_columns(A: np.ndarray, tolerance: float) -> bool:
    """Or so nearly that rounding alone, which grows with the squared condition number, could exceed the tolerance."""
    lengths = np.linalg.norm(A, axis=0)
    return A.shape[1] > len(A) or not lengths.all() or np.linalg.cond(A / lengths) ** 2 * 1e-16 > tolerance


def check_weighted(
    Y: np.ndarray,
    A: np.ndarray,
    X: np.ndarray,
    labels: pd.Index,
    tolerance: float,
    loss: str,
    size: float = math.inf,
    *,
    free: np.ndarray | None = None,
    offset: np.ndarray | None = None,
    compared: str = "coefficients",
) -> Row:
    """Whether each column of X minimises the loss of that column of Y against ``offset + A @ X``."""
    free, offset = np.ones(X.shape, bool) if free is None else free, np.zeros(Y.shape) if offset is None else offset
    if not all(np.isfinite(table).all() and (table >= 0).all() for table in (A, offset)):
        return judged(compared, np.inf, tolerance, note="The other factor has a negative or an empty cell.")
    found = call("check_columns", Y=Y, A=A, X=X, offset=offset, free=free, loss=loss, size=size)
    differences, ours, theirs, settled, unique = found["columns"]
    facts = {"objective": ours.sum(), "r_objective": theirs.sum(), "r_seconds": found["seconds"]}
    row = judged(compared, differences, tolerance, labels, note="" if unique.all() else _NOT_UNIQUE, **facts)
    # R starts from our answer and only descends, so a large move disproves it even if R did not finish.
    return r_fell_short(row) if row.verdict == AGREES and not settled.all() else row
