"""A linear model for many outcomes at once, judged by permuting the variable.

Shares are skewed and mostly zero, so no table of t holds for them, least of all in a small group. Permuting a
studentised slope is exact when the variable means nothing, and nearly so when only the outcome's spread depends on it.
Student's t gives only the P values that are beyond the reach of the permutations.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import linalg, special

Floats = NDArray[Any]
Codes = NDArray[np.intp]

LEVEL, FINDING = 0.95, 0.05  # Of the intervals, and of Q.
_FEWEST, _MOST = 999, 9999  # Permutations.
_WORK = 3e7  # Rows × contrasts × permutations, which take a second or two.
_AT_ONCE = 3e5


@dataclass(frozen=True)
class Slopes:
    """Each is contrasts × outcomes. The intervals and P values allow for there being several contrasts."""

    effects: Floats
    errors: Floats
    lower: Floats
    upper: Floats
    p: Floats

    def of(self, outcomes: slice) -> "Slopes":
        return Slopes(*(values[:, outcomes] for values in vars(self).values()))


class Model:
    """`contrasts` are each fitted beside the `covariates`, and beside a constant for each of the `blocks`.

    Rows are permuted only within their `strata`, which are the blocks or parts of them.
    """

    def __init__(self, contrasts: Floats, covariates: Floats, blocks: Codes, strata: Codes) -> None:
        self.blocks, self.sizes, self.strata = blocks, np.bincount(blocks), strata
        scales = np.linalg.norm(covariates - covariates.mean(axis=0), axis=0)
        left, lengths, _ = linalg.svd(self._centred(covariates) / np.where(scales > 0, scales, 1), full_matrices=False)
        self.basis = left[:, lengths > 1e-8]
        self.x = self.residuals(contrasts)
        self.freedom = len(blocks) - len(self.sizes) - self.basis.shape[1] - 1
        self.permutations = int(np.clip(_WORK / self.x.size, _FEWEST, _MOST))

    def _centred(self, values: Floats) -> Floats:
        sums = np.zeros((len(self.sizes), values.shape[1]))
        np.add.at(sums, self.blocks, values)
        return values - (sums / self.sizes[:, None])[self.blocks]

    def residuals(self, values: Floats) -> Floats:
        centred = self._centred(values)
        return centred - self.basis @ (self.basis.T @ centred)

    def test(self, outcomes: Floats, deviations: Floats, seed: int) -> Slopes:
        """`deviations` are the standard deviations with which the outcomes are known."""
        y = self.residuals(outcomes)
        y[:, np.abs(y).max(axis=0) <= 1e-9 * np.abs(outcomes).max(axis=0)] = 0  # What is left of a constant.
        scale = np.sqrt((y**2).mean(axis=0))
        scale[scale == 0] = 1
        y, variances = y / scale, (deviations / scale) ** 2
        effects, errors, uneven = self._slopes(self.x.T, y, variances)
        t, null = np.abs(effects) / errors, self._largest_by_chance(y, variances, seed)
        beyond = np.array([(null >= 0.9999 * row).sum(axis=0) for row in t])
        # Where a small group has the larger spread, that is known only as well as the group's own size allows.
        rows, k = (self.x**2).sum(axis=0) ** 2 / (self.x**4).sum(axis=0), self.x.shape[1]
        freedom = np.where(uneven, np.clip(rows - 1, 1, self.freedom)[:, None], self.freedom)
        p = (beyond + 1) / (len(null) + 1)
        p = np.where(beyond > 0, p, np.minimum(p, 2 * k * special.stdtr(freedom, -t)))
        # An interval must also hold where the variable does mean something, and so is never narrower than Student's.
        student = special.stdtrit(freedom, 1 - (1 - LEVEL) / (2 * k))
        reach = errors * np.maximum(np.quantile(null, LEVEL, axis=0, method="higher"), student)
        return Slopes(effects * scale, errors * scale, (effects - reach) * scale, (effects + reach) * scale, p)

    def _slopes(self, x: Floats, y: Floats, variances: Floats) -> tuple[Floats, Floats, NDArray[np.bool_]]:
        """For each row of `x`: the slopes, their errors, and whether the sandwich estimate was the larger.

        The error is the larger of the classical and the sandwich, plus the outcomes' own doubt.
        """
        squares = x * x
        length = np.maximum(squares.sum(axis=1, keepdims=True), 1e-12)
        slopes = x @ y / length
        classical = ((y * y).sum(axis=0) / length - slopes**2) / self.freedom
        sandwich = squares @ (y * y) - 2 * slopes * ((squares * x) @ y)
        sandwich += slopes**2 * np.einsum("ij,ij->i", squares, squares)[:, None]
        sandwich *= len(y) / self.freedom / length**2
        doubt = squares @ variances / length**2 if variances.any() else 0
        return (
            slopes,
            np.sqrt(np.maximum(np.maximum(classical, sandwich), 1e-12 / length) + doubt),
            sandwich > classical,
        )

    def _largest_by_chance(self, y: Floats, variances: Floats, seed: int) -> Floats:
        """Permutations × outcomes: the largest t among the contrasts."""
        rng, (n, k), found = np.random.default_rng(seed), self.x.shape, []
        kind: Any = np.float32 if n > 200 else np.float64  # Few rows can fit so well that rounding matters.
        unit = self.x / np.sqrt((self.x**2).mean(axis=0))
        x, basis, y, variances = (values.astype(kind) for values in (unit.T, self.basis, y, variances))
        home, step = np.argsort(np.argsort(self.strata, kind="stable")), max(int(_AT_ONCE / x.size), 1)
        for done in range(0, self.permutations, step):
            keys = rng.random((min(step, self.permutations - done), n))
            shuffled = x.take(np.argsort(self.strata + keys, axis=1).take(home, axis=1), axis=1).reshape(-1, n)
            if basis.size:
                shuffled -= shuffled @ basis @ basis.T
            slopes, errors, _ = self._slopes(shuffled, y, variances)
            found.append((np.abs(slopes) / errors).reshape(k, len(keys), -1).max(axis=0))
        return np.concatenate(found)


def confirmed(first: Slopes, second: Slopes) -> Slopes:
    """The `first` effects, with only as much certainty as both estimates support."""
    p = np.where(first.effects * second.effects > 0, np.maximum(first.p, second.p), 1.0)
    lower, upper = np.minimum(first.lower, second.lower), np.maximum(first.upper, second.upper)
    return Slopes(first.effects, first.errors, lower, upper, p)
