"""Each sample's negative-binomial size, drawn from a grid under a prior that its group teaches.

The size measures how far a tumour departs from the catalogue's exact profiles. Without it, a sample with many
mutations would collect signatures that only patch those departures.
"""

import math

import numpy as np
from scipy.special import gammaln, ndtr, xlogy

from sigfit.inference.sampler.moves import Floats, Integers, Singles
from sigfit.runtime.jit import kernel

# In steps of √2. The last is as good as Poisson.
SIZES = np.append(2.0 ** np.arange(-2, 14.5, 0.5), 1e7).astype(np.float32)

# A fault in a profile is alike in related channels and in every sample, so it misleads far more than noise of its size.
_MISFIT_WEIGHT = 40.0
_LARGE_MISFIT = 0.006  # The discount levels off here, so that a sample can always count as four mutations a channel.


def _families() -> Floats:
    """The candidate priors over the grid: normal in the log size, with everything beyond the grid at its ends."""
    edges = np.concatenate([[-np.inf], np.arange(len(SIZES) - 1) + 0.5, [np.inf]])
    centres = np.arange(3, len(SIZES) + 8)
    masses = np.concatenate([np.diff(ndtr((edges - centres[:, None]) / width)) for width in (0.6, 1.3, 3.0)])
    # One sample unlike the rest of its group, such as one with an unknown signature, must be free to differ.
    return 0.995 * masses + 0.005 / len(SIZES)


FAMILIES = _families()


def saturated_likelihoods(counts: Singles) -> Floats:
    """Each sample's log likelihood under a perfect fit, at each size, less the terms that are free of the size."""
    values, places = np.unique(counts, return_inverse=True)
    y, places = values.astype(np.float64), places.reshape(counts.shape)
    columns = []
    for size in SIZES.astype(np.float64):
        terms = gammaln(y + size) - gammaln(size) + xlogy(size, size) - xlogy(y + size, y + size) + y
        columns.append(terms[places].sum(axis=1))
    return np.column_stack(columns)


@kernel
def _draw(weights: Floats, uniform: float) -> int:
    total = 0.0
    for j in range(len(weights)):
        total += weights[j]
    left = uniform * total
    for j in range(len(weights)):
        left -= weights[j]
        if left < 0:
            return j
    return len(weights) - 1


@kernel
def draw_sizes(log_likelihoods: Floats, bounds: Integers, families: Floats, uniforms: Floats, places: Integers) -> None:
    """Draw each group's prior with its samples' sizes summed out, then each sample's place on the grid.

    `log_likelihoods`, samples × sizes, is overwritten. `uniforms` holds two random numbers a sample.
    """
    n_families, n_sizes = families.shape
    evidence, weights = np.zeros(n_families), np.zeros(n_sizes)
    for g in range(len(bounds) - 1):
        for f in range(n_families):
            evidence[f] = 1.0
        for i in range(bounds[g], bounds[g + 1]):
            top = -np.inf
            for s in range(n_sizes):
                top = max(top, log_likelihoods[i, s])
            for s in range(n_sizes):
                log_likelihoods[i, s] = math.exp(max(log_likelihoods[i, s] - top, -60.0))
            total = 0.0
            for f in range(n_families):
                marginal = 0.0
                for s in range(n_sizes):
                    marginal += families[f, s] * log_likelihoods[i, s]
                evidence[f] *= marginal
                total += evidence[f]
            for f in range(n_families):
                evidence[f] = max(evidence[f] / total, 1e-280)
        family = _draw(evidence, uniforms[bounds[g], 0])
        for i in range(bounds[g], bounds[g + 1]):
            for s in range(n_sizes):
                weights[s] = families[family, s] * log_likelihoods[i, s]
            places[i] = _draw(weights, uniforms[i, 1])


def shared_misfit(counts: Singles, fitted: Singles, sizes: Singles, clusters: Integers) -> float:
    """The variance of the relative error that samples of one cluster have in common, less two standard errors.

    It is the weighted mean product of two samples' relative residuals in the same channel. Noise is independent from
    sample to sample, so only a fault in the catalogue's profiles makes it positive.
    """
    damping = 1 / (1 + fitted / sizes[:, None])
    weights, residuals = fitted * damping, (counts - fitted) * damping
    members = (np.unique(clusters)[:, None] == clusters).astype(np.float32)
    products, pairs = (
        np.square(members @ table).sum(dtype=np.float64) - np.square(table).sum(dtype=np.float64)
        for table in (residuals, weights)
    )
    return max(products / pairs - 2 * math.sqrt(2 / pairs), 0.0) if pairs > 1 else 0.0


def discounts(counts: Singles, misfits: Floats) -> Singles:
    """The factor on each sample's counts at which their Poisson noise also covers its group's shared misfit."""
    variances = _MISFIT_WEIGHT * misfits / (1 + misfits / _LARGE_MISFIT)
    return (1 / (1 + variances * counts.mean(axis=1, dtype=np.float64))).astype(np.float32)
