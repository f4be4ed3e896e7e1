"""How uncertain the profiles of discovered signatures are."""

import numpy as np
from scipy.special import ndtri

from sigfit.inference.discovery.evidence import Evidence
from sigfit.inference.discovery.moves import companionship
from sigfit.inference.discovery.parameters import DEFAULTS
from sigfit.inference.sampler.misfit import Misfit
from sigfit.inference.stability import LEVEL
from sigfit.solvers.nmf.problem import Floats
from sigfit.solvers.similarity import SAME, cosines


def profile_intervals(
    evidence: Evidence, loadings: Floats, signatures: Floats, versions: Floats
) -> tuple[Floats, Floats]:
    """Add the noise of the counts, given the loadings, to the scatter of the chains' `versions` of each signature.

    The second part is the larger wherever signatures can trade mutations without changing the fit.
    """
    first = evidence.cohort.n_fixed
    new, variance = loadings[:, first:], np.zeros_like(signatures)
    for channel, weights in enumerate(evidence.noise.weights.T):
        information = (new.T * weights) @ new
        ridge = np.diag(1e-9 * information.diagonal() + 1e-12)
        variance[first:, channel] = np.linalg.inv(information + ridge).diagonal()
    squares = (versions - signatures) ** 2
    variance += np.nansum(squares, axis=0) / np.maximum((~np.isnan(squares)).sum(axis=0), 1)
    margin = ndtri((1 + LEVEL) / 2) * np.sqrt(variance)
    return np.maximum(signatures - margin, 0), np.minimum(signatures + margin, 1)


def profile_misfit(evidence: Evidence, loadings: Floats, signatures: Floats, versions: Floats) -> Misfit:
    """The doubt about the profiles, as a misfit for the sampler of loadings, beside the noise that the search found.

    A profile may have traded with its companions, and may be any of the chains' `versions`. A sample is then not given
    a signature just to make up that difference.
    """
    channels, first = signatures.shape[1], evidence.cohort.n_fixed
    own, whole, cell = evidence.noise.terms
    errors, spreads = evidence.errors(loadings), np.sqrt(_trades(loadings, signatures, first, DEFAULTS.excused, 0))
    covariances = np.array([np.diag(own * row**2) for row in signatures])
    for k in range(first, len(signatures)):
        alike = cosines(np.nan_to_num(versions[:, k]), signatures[[k]])[:, 0] >= SAME
        strays = (versions[alike, k] - signatures[k]) / np.sqrt(max(alike.sum(), 1))
        trades = spreads[k, :, None] * signatures
        covariances[k] += np.diag(np.minimum(errors[k], 1) ** 2) + strays.T @ strays + trades.T @ trades
    drift = (cell + whole) * np.eye(channels)
    return Misfit(drift.astype(np.float32), np.arange(len(signatures)), covariances.astype(np.float32))


def loading_intervals(
    loadings: Floats, lower: Floats, upper: Floats, signatures: Floats, n_fixed: int
) -> tuple[Floats, Floats]:
    """Widen intervals that took the profiles as exact, by the mutations that a trade between profiles would move."""
    trades = _trades(loadings, signatures, n_fixed, *DEFAULTS.trade)
    variances = (loadings**2 @ trades + loadings**2 * trades.sum(axis=1)) * (loadings > 0)
    margin, totals = ndtri((1 + LEVEL) / 2) * np.sqrt(variances), loadings.sum(axis=1, keepdims=True)
    below, above = np.hypot(loadings - lower, margin), np.hypot(upper - loadings, margin)
    return np.maximum(loadings - below, 0), np.minimum(loadings + above, totals)


def _trades(loadings: Floats, signatures: Floats, n_fixed: int, with_few: float, with_flat: float) -> Floats:
    """Entry (k, j) is the variance of the share of j that profile k may hold or lack, at no cost to the fit.

    Only carriers of k that lack j pin it down, and even they say little if j is flat.
    """
    company, carriers = companionship(loadings), np.maximum(np.count_nonzero(loadings, axis=0), 1)
    flatness = 1 / (signatures.shape[1] * (signatures**2).sum(axis=1))
    variances = (with_few * company) ** 2 / carriers[:, None] + (with_flat * company**2) ** 2 * flatness
    variances[:n_fixed] = 0
    return variances
