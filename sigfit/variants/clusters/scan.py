"""Which of one sample's mutations lie closer together than its burden explains.

Scattered mutations are a Poisson process, so the span of k of them in a row follows a gamma distribution.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import gammaincinv, pdtr, pdtrc

from sigfit.runtime.jit import exact_kernel

ALPHA = 0.001  # The most that the chance of any cluster may be, in a sample of scattered mutations.
EXOME = 30_000_000
MANY = 2500  # Mutations enough to tell an exome from a genome for certain.
NEW_CONTIG = (1 << 31) - 1  # In place of a distance.
_STEPS = np.arange(1, 20)  # Runs of 2 to 20 mutations are tested.
_DENSER = 10  # A cluster is at least this many times as dense as its surroundings.
_NEIGHBOURS = 32  # The distances from which the rate of the surroundings is taken.
_NEAR = 1000  # A step this short is never too long for a cluster.
_SHORT = np.array([10, 30, 100, 300, 1000, 3000, 10_000])

Gaps = NDArray[np.int32]


@dataclass(frozen=True)
class Scan:
    linked: NDArray[np.bool_]
    """Whether each mutation is in one cluster with the one before."""
    expected: float
    """The mean distance, had the mutations been scattered."""
    is_captured: bool


def scan(gaps: Gaps, territory: int) -> Scan:
    """`gaps` are the distances from each mutation to the one before, and `territory` the bases that were searched."""
    n = len(gaps)
    is_captured = territory > EXOME and not _is_even(gaps, territory / n)
    rate = n / (EXOME if is_captured else max(territory, 1))
    longest = min(max(int(0.2 / rate), _NEAR), 10_000)
    linked = np.zeros(n, bool)
    if gaps.min() <= longest:
        spans = np.minimum(gammaincinv(_STEPS, ALPHA / (2 * len(_STEPS) * n)), _STEPS / _DENSER)
        mean_rate = _link_runs(gaps, rate, longest, spans, linked)
        linked |= gaps <= _pair_distance(gaps, linked, mean_rate, longest)
    return Scan(linked, 1 / rate, is_captured)


def _is_even(gaps: Gaps, mean: float) -> bool:
    """Whether the sample is surely no exome, whose genes make distances of a few kilobases far too common."""
    if len(gaps) >= MANY:
        # A tenth of distances are this short by chance, 13% in real genomes and over 23% in exomes. A run counts once.
        is_short = gaps <= mean / 10
        return bool(np.count_nonzero(is_short[1:] > is_short[:-1]) < 0.19 * np.count_nonzero(~is_short[:-1]))
    high = min(50_000, mean / 10)
    low = high / 25
    expected = len(gaps) * (np.exp(-low / mean) - np.exp(-high / mean))
    return bool(pdtr(np.count_nonzero((gaps > low) & (gaps <= high)), 3 * expected) < 0.01)


def _pair_distance(gaps: Gaps, linked: NDArray[np.bool_], rate: float, longest: int) -> int:
    """No one pair is unlikely, but many are: the longest distance within which nine pairs in ten are not chance."""
    short = np.sort(gaps[(gaps <= min(longest, 2 / (_DENSER * rate))) & ~linked])
    found, expected = short.searchsorted(_SHORT, "right"), -np.count_nonzero(~linked) * np.expm1(-rate * _SHORT)
    is_real = (found >= _DENSER * expected) & (pdtrc(found - 1, expected) < ALPHA / (2 * len(_SHORT)))
    return int(_SHORT[is_real & (longest >= _SHORT)].max(initial=0))


@exact_kernel
def _link_runs(gaps: Gaps, rate: float, longest: int, spans: NDArray[np.float64], linked: NDArray[np.bool_]) -> float:
    """Link the runs that are shorter than `spans`, in mean distances. Return the mean rate around a mutation."""
    start, total_rate = 0, 0.0
    while start < len(gaps):
        # What a long distance has beyond `longest` follows the same law as any, and no cluster adds to it.
        stop, n_long, beyond = start, 0, 0.0
        while stop < len(gaps) and n_long < _NEIGHBOURS:
            if longest < gaps[stop] < NEW_CONTIG:
                n_long, beyond = n_long + 1, beyond + gaps[stop] - longest
            stop += 1
        local = max(rate, n_long / beyond) if 4 * n_long >= _NEIGHBOURS else rate
        for first in range(start, stop):
            span = widest = 0.0
            for step in range(min(len(spans), len(gaps) - first)):
                span, widest = span + gaps[first + step], max(widest, gaps[first + step])
                if widest > longest or local * span > spans[-1]:
                    break
                # A tight run must not draw in a neighbour that merely happens to be near.
                if local * span <= spans[step] and (widest <= _NEAR or step * widest <= _DENSER * (span - widest)):
                    for i in range(first, first + step + 1):
                        linked[i] = True
        start, total_rate = stop, total_rate + local * (stop - start)
    return total_rate / len(gaps)
