"""How a sample's counts divide among signatures, given their rates."""

import numpy as np
from numpy.typing import NDArray

from sigfit.inference.sampler.moves import Singles
from sigfit.runtime.jit import kernel

Shorts = NDArray[np.int16]
f32 = np.float32


@kernel
def dense_fit(counts: Singles, signatures: Singles, loadings: Singles, fitted: Singles, steps: int) -> None:
    """Improve `loadings` by Poisson EM, and write their means into `fitted`. No sample's result depends on another."""
    n_signatures, n_channels = signatures.shape
    ratios = np.zeros(n_channels, f32)
    for i in range(len(counts)):
        for _ in range(steps):
            for c in range(n_channels):
                fitted[i, c] = 1e-9
            for k in range(n_signatures):
                amount = loadings[i, k]
                if amount > 0:
                    for c in range(n_channels):
                        fitted[i, c] += amount * signatures[k, c]
            for c in range(n_channels):
                ratios[c] = counts[i, c] / fitted[i, c]
            for k in range(n_signatures):
                if loadings[i, k] > 0:
                    factor = f32(0)
                    for c in range(n_channels):
                        factor += ratios[c] * signatures[k, c]
                    amount = loadings[i, k] * factor
                    loadings[i, k] = amount if amount > 1e-9 else 0


@kernel
def split_counts(
    counts: Singles, signatures: Singles, loadings: Singles, used: Shorts, columns: Shorts, moments: Singles
) -> int:
    """The mean and variance of the mutations that each present signature caused: every count splits multinomially.

    They are written to the two columns of `moments`, sample after sample, with the signatures in `columns` and their
    number in `used`. Returns how many there are in all.
    """
    n_signatures, n_channels = signatures.shape
    fitted, end = np.zeros(n_channels, f32), 0
    for i in range(len(counts)):
        start = end
        for c in range(n_channels):
            fitted[c] = 1e-20
        for k in range(n_signatures):
            amount = loadings[i, k]
            if amount > 0:
                columns[end] = k
                end += 1
                for c in range(n_channels):
                    fitted[c] += amount * signatures[k, c]
        used[i] = end - start
        for entry in range(start, end):
            k = columns[entry]
            amount = loadings[i, k]
            mean = variance = f32(0)
            for c in range(n_channels):
                share = amount * signatures[k, c] / fitted[c]
                mean += counts[i, c] * share
                variance += counts[i, c] * share * (f32(1) - share)
            moments[entry, 0], moments[entry, 1] = mean, max(variance, f32(0))
    return end
