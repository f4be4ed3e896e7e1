"""Which breakpoints lie in clusters, by the rule of Nik-Zainal et al. (2016) on which COSMIC's signatures rest.

Along each chromosome, the distances between breakpoints are fitted with a step function. A step is a cluster if it has
ten breakpoints or more, at a mean distance of at most a tenth of that which the sample's burden would give, and
is no sparser than the stretch of its chromosome that has breakpoints.
"""

import numpy as np
from numpy.typing import NDArray

from sigfit.runtime.jit import exact_kernel
from sigfit.variants.structural.events import same_as_previous

FEWEST = 10
_GENOME = 3e9
_DENSER = 10
_PENALTY = 25  # For a step, in median absolute deviations of the sample's distances.


def clustered(
    sample: NDArray[np.int32], chromosome: NDArray[np.int64], position: NDArray[np.int64]
) -> NDArray[np.bool_]:
    """For each breakpoint of a cohort, in any order."""
    order = np.lexsort((position, chromosome, sample))
    follows = same_as_previous(sample[order], chromosome[order])
    # The first of a chromosome is measured from its start.
    distances = np.maximum(np.where(follows, np.diff(position[order], prepend=0), position[order]), 1).astype(
        np.float64
    )
    firsts = np.flatnonzero(~same_as_previous(sample[order]))
    found = np.zeros(len(order), bool)
    for start, stop in zip(firsts.tolist(), [*firsts[1:].tolist(), len(order)], strict=False):
        own, bounds = distances[start:stop], np.r_[np.flatnonzero(~follows[start:stop]), stop - start]
        penalty = _PENALTY * float(np.median(np.abs(own - np.median(own))))
        for track in np.flatnonzero(np.diff(bounds) > FEWEST).tolist():
            low, high = bounds[track : track + 2]
            found[start + low : start + high] = _dense_steps(own[low:high], penalty, _GENOME / len(own) / _DENSER)
    # Breakpoints at one position are in no order, so they share their verdict.
    site = np.cumsum(~same_as_previous(sample[order], chromosome[order], position[order]))
    verdicts = np.empty(len(order), bool)
    verdicts[order] = np.bincount(site, found)[site] > 0
    return verdicts


def _dense_steps(distances: NDArray[np.float64], penalty: float, threshold: float) -> NDArray[np.bool_]:
    edges, places = step_edges(distances, penalty), np.cumsum(distances)
    sizes, spans = np.diff(edges), places[edges[1:] - 1] - places[edges[:-1]]
    is_close = spans + distances[edges[:-1]] <= threshold * sizes
    return np.repeat(is_close & (sizes * (places[-1] - places[0]) >= len(places) * spans), sizes)


@exact_kernel
def step_edges(values: NDArray[np.float64], penalty: float) -> NDArray[np.int64]:
    """Where steps of `FEWEST` values or more start and end, if they minimise squared error plus `penalty` a step.

    It is exact. A start that cannot be the best again is dropped (Killick et al. 2012), so the time is near linear.
    """
    n = len(values)
    sums, squares = np.zeros(n + 1), np.zeros(n + 1)
    for i in range(n):
        sums[i + 1], squares[i + 1] = sums[i] + values[i], squares[i] + values[i] ** 2
    best, previous = np.zeros(n + 1), np.zeros(n + 1, np.int64)
    starts, costs, expiry, n_starts = np.zeros(n + 1, np.int64), np.zeros(n + 1), np.full(n + 1, n + 1), 1
    for end in range(FEWEST, n + 1):
        if end >= 2 * FEWEST:
            starts[n_starts] = end - FEWEST
            n_starts += 1
        best[end] = np.inf
        for k in range(n_starts):
            start = starts[k]
            costs[k] = best[start] + squares[end] - squares[start] - (sums[end] - sums[start]) ** 2 / (end - start)
            if costs[k] + penalty < best[end]:
                best[end], previous[end] = costs[k] + penalty, start
        n_kept = 0
        for k in range(n_starts):
            start = starts[k]
            if costs[k] >= best[end]:  # A step from here beats it, as soon as that step can be long enough.
                expiry[start] = min(expiry[start], end + FEWEST)
            if expiry[start] > end + 1:
                starts[n_kept] = start
                n_kept += 1
        n_starts = n_kept
    edges, first = np.full(n + 1, n), n
    while edges[first] > 0:
        first -= 1
        edges[first] = previous[edges[first + 1]]
    return edges[first:]
