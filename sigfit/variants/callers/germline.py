"""Whether a sample looks like inherited variants, by its allele fractions or by its spectrum."""

import numpy as np
from numpy.typing import NDArray

from sigfit.errors import counted, listing
from sigfit.runtime.provenance import notice

_BANDS = np.array([0.35, 0.65, 0.9])  # Below, heterozygous, between, homozygous.
_FEWEST_FRACTIONS, _FEWEST_SUBSTITUTIONS = 40, 300
# The shares of C>A, C>G, C>T, T>A, T>C and T>G that a person's genome or exome keeps within.
_LEAST, _MOST = np.array([[0.03, 0.055, 0.29, 0.02, 0.27, 0.03], [0.115, 0.15, 0.46, 0.095, 0.42, 0.115]])

Counts = NDArray[np.int64]


def band_counts(sample: NDArray[np.int32], fraction: NDArray[np.float64], n_samples: int) -> Counts:
    """Samples × bands of allele fraction."""
    known = ~np.isnan(fraction)
    cells = 4 * sample[known] + _BANDS.searchsorted(fraction[known], "right")
    return np.bincount(cells, minlength=4 * n_samples).reshape(-1, 4)


def by_fractions(bands: Counts) -> NDArray[np.bool_]:
    """A person's variants lie at a half, and about a third of them at one. A pure clone has only the first peak."""
    total = bands.sum(axis=1)
    _, half, _, one = bands.T / np.maximum(total, 1)
    return (total >= _FEWEST_FRACTIONS) & (half >= 0.35) & (one >= 0.2) & (half + one >= 0.75)


def by_spectrum(sbs96: Counts) -> NDArray[np.bool_]:
    """The reference has the younger allele at many sites, so C>T at CpG is mirrored by T>C that makes a CpG.

    Failed mismatch repair comes close to that, but makes hardly any C>G.
    """
    counts = sbs96.reshape(4, 6, 4, -1).sum(axis=0)  # Substitution, right base and sample.
    total = counts.sum(axis=(0, 1))
    shares = counts / np.maximum(total, 1)
    lost, gained, kinds = shares[2, 2], shares[4, 2], shares.sum(axis=1).T
    mirrored = (lost >= 0.09) & (gained >= 0.09) & (lost <= 1.7 * gained)
    return (total >= _FEWEST_SUBSTITUTIONS) & mirrored & ((kinds >= _LEAST) & (kinds <= _MOST)).all(axis=1)


def warn_of_germline(samples: list[str], bands: Counts, sbs96: Counts) -> None:
    for suspect, sign in (
        (by_fractions(bands), "allele fractions, which lie at a half and at one"),
        (by_spectrum(sbs96), "spectrum, which has T>C to mirror C>T at CpG"),
    ):
        if names := [samples[i] for i in np.flatnonzero(suspect)]:
            notice(
                f"The calls of {counted(len(names), 'sample')} look like germline variants, by their {sign}: "
                f"{listing(names)}. If so, their signatures mean nothing. Check that they were called against "
                "the same person's normal, name its column with --normal, or remove inherited variants first."
            )
