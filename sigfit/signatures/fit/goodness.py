"""Whether a fit explains each sample, judged against the noise of counting that many mutations."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.special import gammaln, ndtr, xlogy

# A sample is not explained if noise is an unlikely cause of its misfit, and the misfit is large enough to matter.
_SIGNIFICANCE = 1e-3
# The most of a sample that may be unexplained, and the most cosine that may be lost.
USUAL = 0.12, 0.05
STRUCTURAL = 0.4, 0.3  # One event makes many segments or junctions alike. Nine real genomes in ten keep within these.
_ORDINARY = 1.4


def judge_fit(
    observed: NDArray[np.float64], fitted: NDArray[np.float64], misfits: Any = 0.0, limits: tuple[float, float] = USUAL
) -> pd.DataFrame:
    """A row for each row of `observed`, samples × channels.

    The test is on the absolute error, whose Poisson mean and variance are known in every channel. Systematic error
    and noise add roughly as squares, so ``Unexplained`` is what is left of the misplaced share after that subtraction.
    A real tumour is explained if its multiple of the usual misfit, in `misfits`, is ordinary.
    """
    totals, whole = observed.sum(axis=1), np.floor(fitted)
    deviations = 2 * np.exp(xlogy(whole + 1, fitted) - fitted - gammaln(whole + 1), where=fitted < 1e6, out=0 * fitted)
    deviations = np.where(fitted < 1e6, deviations, np.sqrt(2 / np.pi * fitted))
    error, noise = np.abs(observed - fitted).sum(axis=1), deviations.sum(axis=1)
    squares = (fitted**2).sum(axis=1)
    with np.errstate(invalid="ignore", divide="ignore"):
        p_value = ndtr((noise - error) / np.sqrt((fitted - deviations**2).sum(axis=1)))
        unexplained = np.sqrt(np.maximum(error**2 - noise**2, 0)) / (totals + fitted.sum(axis=1))
        cosine = (observed * fitted).sum(axis=1) / np.sqrt((observed**2).sum(axis=1) * squares)
        expected = np.sqrt(squares / (squares + fitted.sum(axis=1)))
    poor = (p_value < _SIGNIFICANCE) & ((unexplained > limits[0]) | (cosine < expected - limits[1]))
    poor &= ~np.logical_and(misfits > 0, misfits < _ORDINARY)
    return pd.DataFrame(
        {
            "Mutations": totals,
            "Explained": ~poor,
            "Unexplained": unexplained,
            "P value": p_value,
            "Cosine": np.minimum(cosine, 1),
            "Expected cosine": expected,
        }
    )


DISAGREEMENT = 1.5  # From this R-hat on, another seed would move a loading by half its own uncertainty.
