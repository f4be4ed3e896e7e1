"""The counts that discovery works on, and one candidate explanation of them."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from sigfit.inference.discovery.parameters import DEFAULTS, Parameters
from sigfit.solvers.nmf.problem import Floats


@dataclass(frozen=True)
class Cohort:
    counts: Floats
    """Samples × channels, with zero where a cell is missing."""
    observed: NDArray[np.bool_]
    totals: Floats
    neighbourhoods: NDArray[np.int64]
    """Samples with like spectra share a number. They stand in for cancer types, in which signatures go together."""
    fixed: Floats
    """Known signatures, as rows. They lead every solution, and never change."""
    most_signatures: int
    """The fixed ones included."""
    parameters: Parameters

    @classmethod
    def of(
        cls, data: Floats, fixed: Floats | None = None, most_new: int | None = None, parameters: Parameters = DEFAULTS
    ) -> "Cohort":
        counts = np.nan_to_num(data)
        totals = counts.sum(axis=1)
        known = np.zeros((0, data.shape[1])) if fixed is None else np.ascontiguousarray(fixed)
        most = len(known) + (most_new or min(len(counts), int(counts.any(axis=0).sum())))
        neighbourhoods = like_samples(counts, parameters.neighbourhood)
        return cls(counts, ~np.isnan(data), totals, neighbourhoods, known, most, parameters)

    def part(self, rows: NDArray[np.int64]) -> "Cohort":
        data = np.where(self.observed[rows], self.counts[rows], np.nan)
        parameters = replace(self.parameters, entry_fee=self.parameters.part_entry_fee)
        return Cohort.of(data, self.fixed, self.most_signatures - self.n_fixed, parameters)

    @property
    def n_fixed(self) -> int:
        return len(self.fixed)


@dataclass(frozen=True)
class Solution:
    loadings: Floats
    """Samples × signatures, exactly zero where a sample does not hold one."""
    signatures: Floats
    losses: Floats
    """Half the deviance of each sample."""
    cost: float
    """Minus the approximate log evidence, up to a constant that depends on the noise model."""


def like_samples(counts: Floats, size: int) -> NDArray[np.int64]:
    """Number the groups: split the most scattered in two along its main axis, until they average `size` samples."""
    points = np.sqrt(counts / counts.sum(axis=1, keepdims=True))
    groups = [np.arange(len(points))]
    scatter = [np.inf]
    while len(groups) < len(points) // size and max(scatter) > 1e-12:
        widest = int(np.argmax(scatter))
        rows = groups.pop(widest)
        scatter.pop(widest)
        centred = points[rows] - points[rows].mean(axis=0)
        along = centred @ np.linalg.svd(centred, full_matrices=False)[2][0]
        order = np.argsort(along * np.sign((along**3).sum() or 1), kind="stable")
        before = np.arange(1, len(rows))
        cut = 1 + int(np.argmax(np.cumsum(along[order])[:-1] ** 2 / (before * (len(rows) - before))))
        for part in (rows[order[:cut]], rows[order[cut:]]):
            groups.append(part)
            scatter.append(float(points[part].var(axis=0).sum() * len(part)))
    numbers = np.empty(len(points), np.int64)
    for number, rows in enumerate(groups):
        numbers[rows] = number
    return numbers
