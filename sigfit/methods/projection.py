"""Projections of a vector under an l1 bound."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from sigfit.errors import InputError, check_choice, check_number
from sigfit.solvers.projection import Array, l1_ball, l1_l2


def project_l1_l2(a: ArrayLike | pd.Series, tau: float, *, solver: str = "auto") -> Any:
    """The unit vector nearest to `a` with an l1 norm of at most `tau` (Gloaguen, Guillemot and Tenenhaus, 2017).

    Parameters
    ----------
    a : array or Series, shape (p,)
    tau : float
        At 1, the least, one entry is kept. From ``sqrt(p)`` on, `a` is only normalised.
    solver : {"auto", "sort"}
        Selection in expected time O(p), or the paper's sort. Both are exact.

    Returns
    -------
    array or Series, shape (p,)
        The maximiser of ``a @ x`` subject to ``‖x‖₂ = 1`` and ``‖x‖₁ ≤ tau``. If more than ``tau²`` entries tie for
        the largest magnitude, as in a vector of zeros, there are many: this one uses the first ``ceil(tau²)`` of them.
    """
    sort = check_choice("solver", solver, ("auto", "sort")) == "sort"
    return _like(a, l1_l2(_vector(a), _bound("tau", tau, 1), sort=sort))


def project_l1(a: ArrayLike | pd.Series, tau: float) -> Any:
    """The vector nearest to `a` with an l1 norm of at most `tau`, as an array or a Series like `a`."""
    return _like(a, l1_ball(_vector(a), _bound("tau", tau, 0)))


def _bound(name: str, value: float, least: float) -> float:
    return value if isinstance(value, float) and value == np.inf else check_number(name, value, least)


def _vector(a: Any) -> Array:
    try:
        if np.iscomplexobj(a):
            raise TypeError
        values = np.ma.filled(a.astype(np.float64), np.nan) if np.ma.isMaskedArray(a) else np.asarray(a, np.float64)
    except (TypeError, ValueError, OverflowError):
        raise InputError("a holds something other than real numbers. Give a vector of numbers.") from None
    if values.ndim != 1 or not len(values):
        raise InputError(f"a has the shape {values.shape}. Give one vector, with at least one number.")
    if not (finite := np.isfinite(values)).all():
        first = int(np.argmin(finite))
        place = repr(str(a.index[first])) if isinstance(a, pd.Series) else f"index {first}"
        raise InputError(f"a has {values[first]} at {place}. Give a finite number there, or leave the entry out.")
    return values


def _like(a: Any, x: Array) -> Any:
    return pd.Series(x, a.index, name=a.name) if isinstance(a, pd.Series) else x
