"""How far counts scatter around a fit.

A cell's variance is its mean plus three terms with estimated weights: the sum of each signature's contribution squared
(each process strays on its own), the mean times the sample's mean cell (the spectrum strays as a Dirichlet draw would),
and the mean squared (each cell strays). Poisson counts give weights near zero.

A blend of signatures that travel together, such as the two of APOBEC, errs in its tallest channels. Taken for noise,
that would hide the pair. So tall cells and large residuals have little say in the weights.
"""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import nnls

from sigfit.inference.discovery.cohort import Cohort
from sigfit.inference.discovery.supports import leverages
from sigfit.solvers.nmf.problem import Floats

_FIRST_GUESS = np.array([0.2, 0.05, 0.0])
_LARGEST_SIZE = 1e5
_FEW_SAMPLES = 30
_CLIP, _CLIPPED = 6.0, 1.026  # The most that a squared residual counts, in variances, and what makes up for that.
_PROPORTIONAL = [0, 2]  # The terms that grow with the square of a cell.
_NO_WEIGHT = 1e-9  # A cell of this size is so noisy that it says nothing, which is how a missing one is left out.


@dataclass(frozen=True)
class Noise:
    terms: Floats
    sizes: Floats
    """The negative-binomial size of each cell."""
    weights: Floats
    """One over the variance of each cell."""
    information: Floats
    """For each sample, the number of Poisson counts that would say as much as its own."""


def estimate_noise(
    cohort: Cohort, loadings: Floats, signatures: Floats, guess: Floats = _FIRST_GUESS, *, bold: bool = False
) -> Noise:
    """Regress the squared residuals on the terms, allowing for what the fit has absorbed of each cell.

    A `bold` estimate lowers the terms that could be a blend's misfit, the more so with few samples, so that a search
    tries the split. One that was only noise dies again under the plain estimate.
    """
    means = loadings @ signatures + 0.01
    parts = np.stack([loadings**2 @ signatures**2, means * means.mean(axis=1, keepdims=True), means**2])
    noise = _noise(cohort, means, parts, guess)
    by_signatures = loadings**2 @ (1 / np.maximum((loadings**2).T @ noise.weights, 1e-300)) * noise.weights
    left = (1 - leverages(cohort.counts, noise.sizes, signatures, loadings)) * (1 - np.minimum(by_signatures, 0.9))
    squares = (cohort.counts - means) ** 2 / np.maximum(left, 0.02)
    # The squared residual of a nearly empty cell is too wild to learn from.
    trust = np.sqrt(np.maximum(left, 0)) * (means > 0.5) * cohort.observed
    trust /= 1 + (means / means.mean(axis=1, keepdims=True) / cohort.parameters.tall) ** 2
    terms = guess
    for _ in range(3):
        variances = means + np.tensordot(terms, parts, 1)
        scale, excess = trust / variances, _CLIPPED * np.minimum(squares, _CLIP * variances) - means
        design = (parts * scale).reshape(len(parts), -1)
        gram = design @ design.T
        root = np.linalg.cholesky(gram + np.diag(1e-9 * gram.diagonal() + 1e-12))
        moments = design @ (excess * scale).ravel()
        terms = nnls(root.T, np.linalg.solve(root, moments))[0]
    if bold:
        terms[_PROPORTIONAL] /= 1 + (_FEW_SAMPLES / len(means)) ** 2
        terms[1] = max(moments[1] - gram[1, _PROPORTIONAL] @ terms[_PROPORTIONAL], 0) / (gram[1, 1] + 1e-12)
        terms[_PROPORTIONAL] *= cohort.parameters.boldness
    return _noise(cohort, means, parts, terms)


def mean_noise(noises: list[Noise]) -> Noise:
    """One noise model under which several solutions can be compared, with none of them at home."""
    return Noise(
        np.mean([noise.terms for noise in noises], axis=0),
        1 / np.mean([1 / noise.sizes for noise in noises], axis=0),
        np.mean([noise.weights for noise in noises], axis=0),
        np.mean([noise.information for noise in noises], axis=0),
    )


def _noise(cohort: Cohort, means: Floats, parts: Floats, terms: Floats) -> Noise:
    sizes = np.where(cohort.observed, 1 / (np.tensordot(terms, parts, 1) / means**2 + 1 / _LARGEST_SIZE), _NO_WEIGHT)
    weights = 1 / (means + 0.1 + means**2 / sizes)
    return Noise(terms, sizes, weights, (means**2 * weights).sum(axis=1))
