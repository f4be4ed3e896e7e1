"""Comparing signatures and spectra."""

import numpy as np
from numpy.typing import NDArray

from sigfit.solvers.nmf.problem import Floats

SAME = 0.9  # Two signatures at this cosine count as one.


def cosines(a: Floats, b: Floats) -> Floats:
    """The cosine of each row of `a` to each row of `b`; zero for an empty row."""
    return a @ b.T / np.maximum(np.outer(np.linalg.norm(a, axis=1), np.linalg.norm(b, axis=1)), 1e-300)


def column_cosines(a: Floats, b: Floats) -> Floats:
    """The cosine of each column of `a` to the same column of `b`; NaN for an empty one."""
    with np.errstate(invalid="ignore", divide="ignore"):
        return (a * b).sum(axis=0) / np.linalg.norm(a, axis=0) / np.linalg.norm(b, axis=0)


def pair_up(a: Floats, b: Floats) -> tuple[NDArray[np.int64], Floats]:
    """For each row of `a`, its partner in `b` and their cosine, closest pairs first; −1 and 0 if `b` runs out."""
    alike = cosines(a, b)
    partners, closeness = np.full(len(a), -1), np.zeros(len(a))
    for _ in range(min(alike.shape)):
        i, j = divmod(int(alike.argmax()), len(b))
        partners[i], closeness[i] = j, alike[i, j]
        alike[i], alike[:, j] = -1, -1
    return partners, closeness
