"""How much noise each sample has, and of which kind.

Either the catalogue is exact and the counts are negative binomial, of some size, or the sample is a real tumour with
some multiple of the usual misfit. Each is a grid of levels. A cohort learns which levels are likely.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg.lapack import spotrf, spotrs
from scipy.special import gammaln, logsumexp, ndtr, xlogy

from sigfit.inference.sampler.misfit import Misfit, pilot_means
from sigfit.inference.sampler.moves import Floats

POISSON = 1e7  # As good as an infinite size.
SIZES = np.array([0.25, 0.5, 1, *2.0 ** np.arange(1, 10, 0.5), 2**10, 2**11, 2**12, 2**14, POISSON])
MULTIPLES = np.array([0.15, 0.4, 0.7, 1.1, 1.8, 3.0])
_ODD_ONE = 0.005  # One sample unlike the rest, such as one with an unknown signature, must be free to differ.


def _bells(levels: int, centres: np.ndarray, widths: tuple[float, ...]) -> Floats:
    """Normal distributions over a grid, with everything beyond it at its ends."""
    edges = np.concatenate([[-np.inf], np.arange(levels - 1) + 0.5, [np.inf]])
    return np.concatenate([np.diff(ndtr((edges - centres[:, None]) / width)) for width in widths])


_EXACT = _bells(len(SIZES), np.arange(2, len(SIZES) + 6), (0.6, 1.3, 3.0))
_REAL = _bells(len(MULTIPLES), np.arange(0.5, 4.1, 0.5), (0.7, 1.1))
# The candidate priors over the levels: sizes first, then multiples.
_FAMILIES = np.vstack([np.pad(_EXACT, ((0, 0), (0, len(MULTIPLES)))), np.pad(_REAL, ((0, 0), (len(SIZES), 0)))])
_FAMILIES = (1 - _ODD_ONE) * _FAMILIES + _ODD_ONE / _FAMILIES.shape[1]
LEVELS = _FAMILIES.shape[1]


@dataclass(frozen=True)
class Noise:
    size: float = POISSON
    multiple: float = 0.0
    """Of the misfit's standard deviation."""


def starting_levels(real: float) -> Floats:
    """The prior over the levels for a sample alone."""
    return _family_prior(real) @ _FAMILIES


def learn_levels(evidence: Floats, real: float) -> Floats:
    """The prior over the levels that a cohort's `evidence`, samples × levels, teaches."""
    likelihoods = np.exp(evidence - evidence.max(axis=1, keepdims=True))
    with np.errstate(divide="ignore"):
        posterior = np.log(_family_prior(real)) + np.log(likelihoods @ _FAMILIES.T).sum(axis=0)
    return np.exp(posterior - logsumexp(posterior)) @ _FAMILIES


def _family_prior(real: float) -> Floats:
    return np.repeat([(1 - real) / len(_EXACT), real / len(_REAL)], [len(_EXACT), len(_REAL)])


def is_real(levels: Floats) -> bool:
    return bool(levels[len(SIZES) :].sum() > 0.5 * levels.sum())


def choose_noise(evidence: Floats, levels: Floats) -> Noise:
    """One sample's likelier kind of noise, at the geometric mean of its levels."""
    posterior = levels * np.exp(evidence - evidence.max())
    if is_real(posterior):
        return Noise(multiple=float(np.exp(np.average(np.log(MULTIPLES), weights=posterior[len(SIZES) :]))))
    return Noise(size=float(np.exp(np.average(np.log(SIZES), weights=posterior[: len(SIZES)]))))


def weigh_levels(
    counts: Floats, signatures: Floats, loadings: Floats, free: np.ndarray, misfit: Misfit | None
) -> Floats:
    """Laplace's estimate of the log evidence for each level, when the loadings that are `free` may move."""
    fitted = loadings @ signatures + 1e-6 * counts.mean()
    means, left = pilot_means(counts, fitted), counts - fitted
    moves = (loadings[free] + 0.01 * loadings.sum())[:, None] * signatures[free]
    evidence = np.full(LEVELS, -np.inf)

    sizes = SIZES[:, None]
    weighed = moves / (means + means**2 / sizes)[:, None, :]
    curvature = weighed @ moves.T + np.eye(len(moves))
    steps = np.linalg.solve(curvature, (weighed @ left)[..., None])[..., 0]
    best = np.maximum(fitted + steps @ moves, 0.1 * fitted)
    likelihood = gammaln(counts + sizes) - gammaln(sizes) - counts * np.log(sizes) + xlogy(counts, best)
    likelihood -= (counts + sizes) * np.log1p(best / sizes)
    evidence[: len(SIZES)] = likelihood.sum(axis=1) - 0.5 * ((steps**2).sum(axis=1) + np.linalg.slogdet(curvature)[1])

    if misfit is not None:
        usual, rest = misfit.covariance(loadings, means), (moves.T @ moves + np.diag(means)).astype(np.float32)
        for level, multiple in enumerate(MULTIPLES, len(SIZES)):
            root = spotrf((np.float32(multiple**2) * usual + rest).T, clean=False, overwrite_a=True)[0]
            pull = spotrs(root, left)[0]
            bent = counts - means * pull
            best = np.maximum(bent, 0.1 * fitted)
            terms = xlogy(counts, best) - best - 0.5 * (pull * (bent - fitted) + np.log(root.diagonal() ** 2 / means))
            evidence[level] = terms.sum()
    return evidence


def share_a_misfit(counts: Floats, fitted: Floats, sizes: Floats) -> bool:
    """Whether different samples' residuals go together, which noise cannot cause but a fault in the profiles does."""
    scores = (counts - fitted) / np.sqrt(fitted + fitted**2 / sizes[:, None] + 1)
    products = np.square(scores.sum(axis=0)).sum() - np.square(scores).sum()
    spread = np.sqrt(2 * np.square(scores.T @ scores if len(scores) > scores.shape[1] else scores @ scores.T).sum())
    return bool(products > 3 * spread)
