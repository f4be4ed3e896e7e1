"""The test for more mutations on one strand of genes than on the other."""

import numpy as np
import pandas as pd
from scipy.special import bdtr

from sigfit.channels.schemes import SAMPLE_HEADER, SUBSTITUTIONS


def strand_bias(sbs192: pd.DataFrame) -> pd.DataFrame:
    """For each sample and substitution, a two-sided binomial test of equal counts on the two strands.

    `Q` is Benjamini and Hochberg's adjustment, over the tests that have any mutation.
    """
    # The channels are ordered by strand, left base, substitution and right base.
    by_strand = sbs192.to_numpy().reshape(2, 4, len(SUBSTITUTIONS), 4, -1).sum(axis=(1, 3))
    transcribed, untranscribed = (counts.T.ravel() for counts in by_strand)
    total = transcribed + untranscribed
    p = np.minimum(2 * bdtr(np.minimum(transcribed, untranscribed), total, 0.5), 1)
    tested = np.flatnonzero(total)
    tested = tested[np.argsort(-p[tested], kind="stable")]
    q = np.ones(len(p))
    q[tested] = np.minimum.accumulate(p[tested] * len(tested) / np.arange(len(tested), 0, -1))
    with np.errstate(divide="ignore", invalid="ignore"):
        ratio = transcribed / untranscribed
    return pd.DataFrame(
        {"Transcribed": transcribed, "Untranscribed": untranscribed, "Ratio": ratio, "P": p, "Q": q},
        pd.MultiIndex.from_product([sbs192.columns, SUBSTITUTIONS], names=[SAMPLE_HEADER, "Substitution"]),
    )
