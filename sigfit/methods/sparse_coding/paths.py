"""What `sigfit.nlars_path` and `sigfit.sparse_code` return."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from sigfit.errors import check_number, counted
from sigfit.solvers.nmf.problem import Floats


@dataclass(frozen=True, repr=False, eq=False)
class LarsPath:
    """Every solution of one problem. Between two breakpoints, the coefficients are linear in λ."""

    lam: Floats
    """The breakpoints, falling from the least λ at which every coefficient is zero."""
    converged: bool
    """Whether the path was followed to its end."""
    _sparse: Any
    _columns: pd.Index | None

    @cached_property
    def coef(self) -> Any:
        """Breakpoints × columns of A."""
        values = self._sparse.toarray()
        if self._columns is None:
            return values
        return pd.DataFrame(values, pd.Index(self.lam, name="lam"), self._columns, copy=False)

    def at(self, lam: float) -> Any:
        """The coefficients at `lam`."""
        lam = check_number("lam", lam, float(self.lam[-1]))
        below = int((self.lam > lam).sum())
        above = max(below - 1, 0)
        share = (lam - self.lam[below]) / (self.lam[above] - self.lam[below]) if below else 0.0
        values = np.array([share, 1 - share]) @ self._sparse[[above, below]].toarray()
        return values if self._columns is None else pd.Series(values, self._columns, name=lam)

    def __repr__(self) -> str:
        return (
            f"A LARS path of {counted(len(self.lam), 'breakpoint')}, from λ = {self.lam[0]:.4g} to "
            f"{self.lam[-1]:.4g}, on {counted(self._sparse.shape[1], 'column')}.\n\n"
            "Attributes: lam, coef, at(lam), converged"
        )


@dataclass(frozen=True, repr=False, eq=False)
class SparseCode:
    """``data ≈ dictionary @ coef``."""

    coef: Any
    """Atoms × problems, as the penalty shrinks them."""
    dictionary: Any
    """Rows × atoms: as it was given, or learnt with columns of unit length."""
    lam: float
    sparsity: float
    """That of `coef`, by the measure that was asked for."""
    objective: float
    """½‖data − dictionary @ coef‖² + lam · ‖coef‖₁."""
    converged: bool

    def __repr__(self) -> str:
        return (
            f"A code on {counted(len(self.coef), 'atom')} with sparsity {self.sparsity:.3f}, at λ = {self.lam:.4g}.\n\n"
            "Attributes: coef, dictionary, lam, sparsity, objective, converged"
        )
