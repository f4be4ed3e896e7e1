"""A cohort as guided discovery sees it: each sample's residual is weighed by the misfit that real tumours have."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.linalg.lapack import dpotrf, dpotri

from sigfit.inference.guided.parameters import Parameters
from sigfit.inference.guided.selection import select
from sigfit.inference.sampler.misfit import Misfit, pilot_means
from sigfit.runtime.threads import stop_if_abandoned
from sigfit.solvers.nmf.problem import Floats

Rows = NDArray[np.int64]


@dataclass(frozen=True)
class Tumours:
    counts: Floats
    """Samples × channels."""
    signatures: Floats
    """The known ones, and then any candidates."""
    loadings: Floats
    prices: Floats
    """Samples × signatures: minus the log odds of each, before the counts are seen."""
    misfit: Misfit
    """Of the known signatures."""
    parameters: Parameters

    def among(self, rows: Rows) -> "Tumours":
        return replace(self, counts=self.counts[rows], loadings=self.loadings[rows], prices=self.prices[rows])

    def plus(self, profile: Floats, loadings: Floats) -> "Tumours":
        prices = np.column_stack([self.prices, np.full(len(loadings), self.parameters.price)])
        return replace(self, signatures=np.vstack([self.signatures, profile]), loadings=loadings, prices=prices)

    def without(self, k: int) -> "Tumours":
        loadings, prices = np.delete(self.loadings, k, 1), np.delete(self.prices, k, 1)
        return replace(self, signatures=np.delete(self.signatures, k, 0), loadings=loadings, prices=prices)

    def precisions(self) -> Floats:
        """Samples × channels × channels, at the present loadings."""
        n_known, n_channels = len(self.misfit.processes), self.counts.shape[1]
        found = np.empty((len(self.counts), n_channels, n_channels))
        for i, (counts, loadings) in enumerate(zip(self.counts, self.loadings, strict=True)):
            means = pilot_means(counts, loadings @ self.signatures)
            covariance = self.misfit.covariance(loadings[:n_known], means) + np.diag(means + 0.5)
            upper = dpotri(dpotrf(covariance)[0])[0]
            found[i] = upper + np.triu(upper, 1).T
        return found


class Fitted(NamedTuple):
    loadings: Floats
    costs: Floats
    lengths: Floats
    """The squared Mahalanobis length of each sample's residual."""


class Weighed:
    """The tumours under fixed weights, so that costs are comparable with and without one more signature."""

    def __init__(self, tumours: Tumours, precisions: Floats | None = None) -> None:
        self.tumours, self.parameters = tumours, tumours.parameters
        self.precisions = tumours.precisions() if precisions is None else precisions
        (n, k), signatures = tumours.loadings.shape, tumours.signatures
        self.pulls = (self.precisions @ tumours.counts[:, :, None])[..., 0]
        self._squares = (self.pulls * tumours.counts).sum(axis=1)
        # The last row and column are for the signature on trial.
        self._grams, self._moments, self._prices = np.zeros((n, k + 1, k + 1)), *np.zeros((2, n, k + 1))
        for gram, precision in zip(self._grams, self.precisions, strict=True):
            gram[:k, :k] = signatures @ precision @ signatures.T
        self._moments[:, :k] = self.pulls @ signatures.T
        self._prices[:, :k] = tumours.prices + self._fees(self._grams.diagonal(0, 1, 2)[:, :k])
        self.base = self._select(tumours.loadings.copy())

    def fit_with(self, profile: Floats, start: Floats | None = None) -> Fitted:
        """Offer one more signature to every sample. None fits worse for it."""
        stop_if_abandoned()
        n, channels = self.pulls.shape
        weighted = (self.precisions.reshape(-1, channels) @ profile).reshape(n, channels)
        cross = weighted @ np.vstack([self.tumours.signatures, profile]).T
        self._grams[:, -1], self._grams[:, :, -1], self._moments[:, -1] = cross, cross, self.pulls @ profile
        self._prices[:, -1] = self.parameters.price + self._fees(cross[:, -1:])[:, 0]
        loadings = np.column_stack([self.base.loadings, np.zeros(n)]) if start is None else start.copy()
        # It starts in every sample: only once it is there can the signatures that imitated it leave.
        loadings[:, -1] += 1e-6
        found = self._select(loadings)
        worse = (found.costs >= self.base.costs) | (loadings[:, -1] == 0)
        loadings[worse, :-1], loadings[worse, -1] = self.base.loadings[worse], 0
        return Fitted(
            loadings, np.where(worse, self.base.costs, found.costs), np.where(worse, self.base.lengths, found.lengths)
        )

    def gains(self, fitted: Fitted) -> Floats:
        """What each sample gains beyond the hurdle."""
        return np.maximum(self.base.costs - fitted.costs - self.parameters.hurdle, 0)

    def _fees(self, precisions: Floats) -> Floats:
        usual = self.parameters.usual_share * self.tumours.counts.sum(axis=1, keepdims=True)
        return 0.5 * np.log1p(usual**2 * precisions)

    def _select(self, loadings: Floats) -> Fitted:
        tails, channels = self.parameters.tails, self.pulls.shape[1]
        return Fitted(
            loadings, *select(self._grams, self._moments, self._squares, self._prices, tails, channels, loadings)
        )
