"""Fill, centre and scale the variables of some samples, and fit them. Nothing here sees any other sample."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sigfit.runtime.jit import exact_kernel
from sigfit.solvers.lasso.path import Path, Settings, solve_path
from sigfit.solvers.lasso.penalty import Floats, Indices

_CONSTANT = 1e-14  # Values closer than this share of their size differ by rounding, which scaling would blow up.


class Fitted(NamedTuple):
    """A path whose variables are numbered as in X, with coefficients in X's units."""

    path: Path
    intercepts: Floats

    def predict(self, X: Floats, means: Floats) -> Floats:
        """Samples by lams."""
        values = X[:, self.path.used]
        return self.intercepts + np.where(np.isnan(values), means[self.path.used], values) @ self.path.coef.T


@dataclass(frozen=True)
class Summary:
    """Each variable over some samples."""

    present: Indices
    means: Floats
    deviations: Floats
    """With the gaps filled, and the number of samples as the divisor. Zero for a constant."""
    largest: float


class Design:
    """The `rows` of X as the solvers take them."""

    def __init__(self, X: Floats, rows: Indices, intercept: bool, scale: bool) -> None:
        self.rows, self.summary, self._intercept = rows, Summary(*_summarise(X, rows)), intercept
        means, deviations = self.summary.means, self.summary.deviations
        # With X as given, a constant other than zero can stand in for the intercept.
        self.kept = np.flatnonzero(deviations > 0 if intercept or scale else (deviations > 0) | (means != 0))
        self._centres = means if intercept else np.zeros(len(means))
        self._scales = deviations if scale else np.ones(len(means))
        self.columns = _columns(X, rows, self.kept, means, self._centres, self._scales)

    def target(self, y: Floats) -> tuple[Floats, float]:
        """The response as the solvers take it, and what was subtracted from it."""
        values = y[self.rows]
        if not self._intercept:
            return values, 0.0
        centre = float(values[0] if (values == values[0]).all() else values.mean())
        return values - centre, centre

    def fit(self, y: Floats, lams: Floats, settings: Settings) -> Fitted:
        target, centre = self.target(y)
        path = solve_path(self.columns, target, lams, settings)
        used = self.kept[path.used]
        coef = np.divide(path.coef, self._scales[used], out=path.coef)
        return Fitted(path._replace(used=used), centre - coef @ self._centres[used])


@exact_kernel
def _summarise(X: Floats, rows: Indices) -> tuple[Indices, Floats, Floats, float]:
    size = X.shape[1]
    present, means, squares = np.zeros(size, np.int64), np.zeros(size), np.zeros(size)
    lows, highs = np.full(size, np.inf), np.full(size, -np.inf)
    for i in rows:
        for j in range(size):
            value = X[i, j]
            present[j] += value == value
            means[j] += value if value == value else 0.0
            lows[j] = value if value < lows[j] else lows[j]
            highs[j] = value if value > highs[j] else highs[j]
    for j in range(size):
        means[j] /= max(present[j], 1)
    for i in rows:
        for j in range(size):
            difference = X[i, j] - means[j]
            squares[j] += difference * difference if difference == difference else 0.0
    largest = 0.0
    for j in range(size):
        extent = max(highs[j], -lows[j])
        varies = present[j] > 0 and highs[j] - lows[j] > _CONSTANT * extent
        squares[j], largest = np.sqrt(squares[j] / len(rows)) if varies else 0.0, max(largest, extent)
    return present, means, squares, largest


@exact_kernel
def _columns(X: Floats, rows: Indices, kept: Indices, means: Floats, centres: Floats, scales: Floats) -> Floats:
    columns = np.empty((len(kept), len(rows)))
    for place in range(len(kept)):
        j = kept[place]
        for i in range(len(rows)):
            value = X[rows[i], j]
            columns[place, i] = ((value if value == value else means[j]) - centres[j]) / scales[j]
    return columns
