"""Intervals on the profiles of discovered signatures."""

import numpy as np
from scipy.special import ndtri

from sigfit.inference.discovery.evidence import Evidence
from sigfit.inference.stability import LEVEL
from sigfit.solvers.nmf.problem import Floats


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
