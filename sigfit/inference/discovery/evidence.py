"""The cost of a solution, minus its approximate log evidence, and the local fit that lowers it.

The cost is the misfit, plus a price for each signature that a sample holds, plus the information needed to write
the signatures down to the precision that the counts allow. That last part favours pure signatures over blends.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.special import gammaln

from sigfit.inference.discovery.cohort import Cohort, Solution
from sigfit.inference.discovery.noise import Noise, estimate_noise
from sigfit.inference.discovery.parameters import Parameters
from sigfit.inference.discovery.supports import choose_supports
from sigfit.runtime.threads import stop_if_abandoned
from sigfit.solvers.nmf.momentum import momentum_nmf
from sigfit.solvers.nmf.problem import Floats, Problem

Flags = NDArray[np.bool_]


@dataclass(frozen=True)
class Trial:
    """A changed solution that has yet to be fitted. Only the marked samples and signatures take part in that."""

    loadings: Floats
    signatures: Floats
    samples: Flags
    free: Flags
    newborn: tuple[int, ...] = ()


@dataclass(frozen=True)
class Evidence:
    """Costs are comparable only under one noise model, which this holds fixed."""

    cohort: Cohort
    noise: Noise

    @property
    def parameters(self) -> Parameters:
        return self.cohort.parameters

    def renewed(self, solution: Solution, *, bold: bool = False) -> tuple["Evidence", Solution]:
        """Estimate the noise again, and refit the whole solution under it."""
        noise = estimate_noise(self.cohort, solution.loadings, solution.signatures, self.noise.terms, bold=bold)
        evidence = Evidence(self.cohort, noise)
        return evidence, evidence.settle(solution.loadings, solution.signatures, 1)

    def settle(self, loadings: Floats, signatures: Floats, rounds: int) -> Solution:
        """Fit every sample and signature."""
        everything = Trial(loadings, signatures, np.ones(len(loadings), bool), np.ones(len(signatures), bool))
        return self.fit(everything, np.empty(len(loadings)), rounds)

    def fit(self, trial: Trial, losses: Floats, rounds: int) -> Solution:
        """Alternate between choosing each sample's signatures and fitting both factors on that choice.

        `losses` are those of the samples that take no part. A signature that no sample keeps is dropped.
        """
        rows, n_fixed = np.flatnonzero(trial.samples), self.cohort.n_fixed
        loadings, signatures, losses = trial.loadings.copy(), trial.signatures.copy(), losses.copy()
        counts, sizes = self.cohort.counts[rows], self.noise.sizes[rows]
        free = trial.free & (np.arange(len(signatures)) >= n_fixed)
        for turn in range(rounds + 1):
            stop_if_abandoned()
            part, prices = loadings[rows], self._prices(loadings, rows)
            if turn == 0:
                prices[:, trial.newborn] = np.minimum(prices[:, trial.newborn], self.parameters.newcomer_price)
            losses[rows] = choose_supports(counts, sizes, signatures, prices, part)
            if turn < rounds:
                _fit_factors(counts, sizes, part, signatures, free)
            loadings[rows] = part
        kept = loadings.any(axis=0) | (np.arange(len(signatures)) < n_fixed)
        loadings, signatures = np.ascontiguousarray(loadings[:, kept]), signatures[kept]
        cost = self._misfit(losses) + self._support_cost(loadings) + self._signature_cost(loadings, signatures)
        return Solution(loadings, signatures, losses, float(cost))

    def errors(self, loadings: Floats) -> Floats:
        """The standard error of each entry of each signature, were everything else known."""
        return 1 / np.sqrt(np.maximum((loadings**2).T @ self.noise.weights, 1e-12))

    def roughness(self, solution: Solution) -> float:
        """Offsets the reward for purity among flat signatures, whose true profiles have no empty channels to find."""
        spread = np.log(solution.signatures + self.errors(solution.loadings))[self.cohort.n_fixed :].var(axis=1)
        return (
            self.parameters.smoothness
            * solution.signatures.shape[1]
            * float(np.log(np.minimum(spread, 1.5) + 0.1).sum())
        )

    def _misfit(self, losses: Floats) -> float:
        usual = self.parameters.usual_loss * self.cohort.counts.shape[1]
        return float((np.minimum(losses, usual) + usual * np.log(np.maximum(losses / usual, 1))).sum())

    def _signature_cost(self, loadings: Floats, signatures: Floats) -> float:
        squares = (signatures / self.errors(loadings))[self.cohort.n_fixed :] ** 2
        written = 0.5 * (np.log1p(squares) + squares / (1 + squares)).sum()
        return float(written + self._entry_fees(loadings, signatures)[self.cohort.n_fixed :].sum())

    def _entry_fees(self, loadings: Floats, signatures: Floats) -> Floats:
        """The more samples there are, the more that a slight fault in their background adds up to.

        A signature that stands out in some sample is no such fault, and pays only for its own carriers. With very few
        samples, the prices of loadings add up to too little to stop a signature being split along its noise.
        """
        parameters, n = self.parameters, len(loadings)
        full = parameters.entry_fee * (np.sqrt(n) - 2.5)
        reduced = np.minimum(parameters.carrier_fee * np.sqrt(np.count_nonzero(loadings, axis=0)), full)
        relief = np.interp(prominence(loadings, signatures), parameters.prominent, (0, 1))
        return np.maximum(full - relief * (full - reduced), 40 - 1.5 * n)

    def _support_cost(self, loadings: Floats) -> float:
        """The sum of `_prices`, had the carriers come one at a time."""
        present = loadings > 0
        carriers = self._members @ present
        familiarity = (gammaln(carriers + self.parameters.rarity) - gammaln(self.parameters.rarity)).sum()
        return float(self._first_prices @ present.sum(axis=1) - familiarity)

    def _prices(self, loadings: Floats, rows: NDArray[np.int64]) -> Floats:
        """A signature is cheap where neighbours hold it. It is never free, or it would spread at trace level."""
        present = loadings > 0
        others = (self._members @ present)[self.cohort.neighbourhoods[rows]] - present[rows]
        return self._first_prices[rows, None] - np.log(others + self.parameters.rarity)

    @cached_property
    def _first_prices(self) -> Floats:
        numbers = self.cohort.neighbourhoods
        return self.fees + np.log(np.bincount(numbers)[numbers] + 1)

    @cached_property
    def fees(self) -> Floats:
        """What any loading costs a sample, however familiar: one that is measured more finely costs more."""
        return self.parameters.loading_fee + self.parameters.precision_fee * np.log1p(self.noise.information / 200)

    @cached_property
    def _members(self) -> sparse.csr_array:
        numbers = self.cohort.neighbourhoods
        return sparse.csr_array((np.ones(len(numbers)), (numbers, np.arange(len(numbers)))))


def prominence(loadings: Floats, signatures: Floats) -> Floats:
    """The chance that a signature's own mutation is put down to it, in the sample where that is highest."""
    return (loadings * ((1 / (loadings @ signatures + 0.5)) @ (signatures**2).T)).max(axis=0)


def _fit_factors(counts: Floats, sizes: Floats, loadings: Floats, signatures: Floats, free: Flags) -> None:
    """A burst of NMF on the signatures in use, in place."""
    used = loadings.any(axis=0)
    held, moving = np.flatnonzero(used & ~free), np.flatnonzero(used & free)
    if len(moving):
        order = np.r_[held, moving]
        part = Problem(counts, "nb", n_fixed=len(held), cell_sizes=sizes)
        found = momentum_nmf(part, loadings[:, order], signatures[order], 0, 20, keep_zeros=True)
        sums = found.signatures.sum(axis=1)
        sums[: len(held)] = 1
        loadings[:, order], signatures[order] = found.loadings * sums, found.signatures / sums[:, None]
