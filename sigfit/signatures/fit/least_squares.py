"""`fit` by plain non-negative least squares."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from sigfit.errors import InputError, check_choice
from sigfit.methods.nnls.function import nnls
from sigfit.signatures.fit.territories import within
from sigfit.solvers.nmf.problem import Floats
from sigfit.solvers.nnls.design import POISSON
from sigfit.solvers.nnls.gram import SOLVERS


def check_solver(method: str, solver: str | None) -> str | None:
    if method == "nnls":
        return check_choice("solver", solver or "cone", (*SOLVERS, POISSON))
    if solver is not None:
        raise InputError(f"The solver {solver!r} is for the nnls method. Choose that method, or leave the solver out.")
    return None


def least_squares(
    observed: Floats,
    profiles: Floats,
    mask: NDArray[np.bool_],
    weights: Floats | None,
    options: dict[str, Any],
    jobs: int,
) -> tuple[Floats, dict[str, Any]]:
    """Samples with the same candidates and territory are solved together, unless even the rounding must not mix."""
    loadings, objective, converged = np.zeros(mask.shape), 0.0, True
    which = np.unique(mask if weights is None else np.c_[mask, weights], axis=0, return_inverse=True)[1].ravel()
    if options["independent"]:
        which = np.arange(len(mask))
    for number in range(which.max() + 1):
        rows = np.flatnonzero(which == number)
        if (pattern := mask[rows[0]]).any():
            own = within(profiles, weights, rows[0])[pattern]
            matrix, targets, possible = own.T, observed[rows].T, own.any(axis=0)
            solved = nnls(matrix[possible], targets[possible], solver=options["solver"], details=True, jobs=jobs)
            loadings[np.ix_(rows, pattern)] = solved.coef.T
            objective, converged = objective + solved.objective.sum(), converged and solved.converged
    return loadings, {"objective": objective, "converged": converged}
