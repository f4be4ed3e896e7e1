"""What `sigfit.nnls` returns with ``details=True``."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sigfit.errors import counted
from sigfit.results.base import Block, Plots, Result, format_number
from sigfit.results.paragraph import nnls_loss


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class NnlsResult(Result):
    """`objective`, `kkt_violation` and `iterations` have a value for each column of B, or are numbers for a vector."""

    coef: Any
    """The coefficients, as `sigfit.nnls` returns them."""
    objective: Any
    """The residual sum of squares or, for ``mu-poisson``, the Kullback-Leibler divergence."""
    trace: NDArray[np.float64]
    """The objective summed over the problems, at the start and after each iteration."""
    kkt_violation: Any
    """How far the optimality conditions are from holding, relative to the size of the problem's column of B."""
    iterations: Any
    converged: bool
    """Whether every problem was solved."""

    def _summary(self) -> list[Block]:
        solver, coef = self.run["parameters"]["solver"], pd.DataFrame(self.coef)
        loss = "Kullback-Leibler divergence" if solver == "mu-poisson" else "Residual sum of squares"
        used = coef.loc[(coef > 0).any(axis=1)]
        largest = used.iloc[np.argsort(-used.sum(axis=1).to_numpy(), kind="stable")[:10], :6]
        blocks: list[Block] = [
            f"Non-negative fit of {counted(coef.shape[1], 'problem')} on {counted(len(coef), 'column')} by {solver}: "
            f"{'converged' if self.converged else 'stopped short'} after "
            f"{counted(int(np.max(self.iterations)), 'iteration')}.",
            f"{loss} {format_number(float(np.sum(self.objective)))}; "
            f"largest KKT violation {np.max(self.kkt_violation):.1e}; {counted(len(used), 'column')} in use.",
        ]
        if largest.empty:
            return blocks
        return [
            *blocks,
            "The largest coefficients:",
            largest if self.coef.ndim == 2 else largest.set_axis([""], axis=1),
        ]

    def _methods(self, given: dict[str, Any], program: str) -> list[str]:
        loss = nnls_loss(given)
        return [f"Non-negative coefficients were fitted with {program}, minimising {loss} (solver {given['solver']})."]

    def _plots(self) -> Plots:
        from sigfit.methods.nnls.plots import plots

        return plots(self)
