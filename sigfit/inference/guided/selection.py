"""Choose each sample's signatures by stepwise generalised least squares, in Gram form.

A sample's cost is ``(tails + channels) / 2 · log(1 + q / tails)``, for the squared Mahalanobis length q of its
residual, plus the price of each signature that it holds.
"""

import math

import numpy as np
from numpy.typing import NDArray

from sigfit.runtime.jit import kernel
from sigfit.solvers.nmf.problem import Floats

_MOST_MOVES = 60


@kernel
def select(
    grams: Floats, moments: Floats, squares: Floats, prices: Floats, tails: float, channels: int, loadings: Floats
) -> Floats:
    """Improve `loadings` in place, and return each sample's cost and q. The Gram matrices may have spare rows."""
    n, k = loadings.shape
    found, power = np.empty((2, n)), (tails + channels) / 2
    used, inverse, x = np.empty(k, np.int64), np.empty((k, k)), np.empty(k)
    for i in range(n):
        for j in range(k):
            x[j] = loadings[i, j]
        found[0, i] = math.inf
        for _ in range(_MOST_MOVES):
            m = _solve(grams[i], moments[i], x, used, inverse)
            left, cost = squares[i], 0.0
            for a in range(m):
                left -= x[used[a]] * moments[i, used[a]]
                cost += prices[i, used[a]]
            left = max(left, 0.0)
            cost += power * math.log1p(left / tails)
            if cost > found[0, i] - 1e-9:
                break
            found[0, i], found[1, i] = cost, left
            for j in range(k):
                loadings[i, j] = x[j]
            if not _move(grams[i], moments[i], prices[i], tails + left, power, x, used[:m], inverse):
                break
    return found


@kernel
def _solve(gram: Floats, moments: Floats, x: Floats, used: NDArray[np.int64], inverse: Floats) -> int:
    """Move `x` to the best fit of the signatures in use, less any that reach zero. List them, and invert their Gram."""
    m = 0
    for j in range(len(x)):
        if x[j] > 0:
            used[m] = j
            m += 1
    goal = np.empty(m)
    while True:
        for a in range(m):  # Bordering: the inverse grows by a row and a column at a time.
            rest = gram[used[a], used[a]] * (1 + 1e-9)
            for b in range(a):
                goal[b] = 0.0
                for c in range(a):
                    goal[b] += inverse[b, c] * gram[used[a], used[c]]
                rest -= goal[b] * gram[used[a], used[b]]
            for b in range(a):
                inverse[a, b] = inverse[b, a] = -goal[b] / rest
                for c in range(a):
                    inverse[b, c] += goal[b] * goal[c] / rest
            inverse[a, a] = 1 / rest
        share, blocker = 1.0, -1
        for a in range(m):
            goal[a] = 0.0
            for b in range(m):
                goal[a] += inverse[a, b] * moments[used[b]]
            if x[used[a]] + share * (goal[a] - x[used[a]]) <= 0:
                share, blocker = x[used[a]] / (x[used[a]] - goal[a]), a
        for a in range(m):
            x[used[a]] = max(x[used[a]] + share * (goal[a] - x[used[a]]), 1e-12)
        if blocker < 0:
            return m
        m -= 1
        x[used[blocker]], used[blocker] = 0.0, used[m]


@kernel
def _move(
    gram: Floats,
    moments: Floats,
    prices: Floats,
    scale: float,
    power: float,
    x: Floats,
    used: NDArray[np.int64],
    inverse: Floats,
) -> bool:
    """Add, drop or swap the signature that lowers the cost most, if any does."""
    m, best, comes, goes = len(used), -1e-6, -1, -1
    overlap = np.empty(m)
    for a in range(m):
        change = power * math.log1p(x[used[a]] ** 2 / inverse[a, a] / scale) - prices[used[a]]
        if change < best:
            best, goes = change, a
    for j in range(len(x)):
        if x[j] > 0:
            continue
        pull, stiffness = moments[j], gram[j, j] * (1 + 1e-9)
        for a in range(m):
            overlap[a] = 0.0
            for b in range(m):
                overlap[a] += inverse[a, b] * gram[used[b], j]
            pull -= x[used[a]] * gram[used[a], j]
            stiffness -= overlap[a] * gram[used[a], j]
        for a in range(-1, m):
            freed, loss, refund, slack = pull, 0.0, 0.0, stiffness
            if a >= 0:
                freed += overlap[a] * x[used[a]] / inverse[a, a]
                slack += overlap[a] ** 2 / inverse[a, a]
                loss, refund = x[used[a]] ** 2 / inverse[a, a], prices[used[a]]
            ratio = (loss - freed**2 / slack) / scale
            if freed > 0 and ratio > -1 and power * ratio / (1 + ratio) + prices[j] - refund < best:  # Spares the log.
                change = power * math.log1p(ratio) + prices[j] - refund
                if change < best:
                    best, comes, goes = change, j, a
    if goes >= 0:
        x[used[goes]] = 0.0
    if comes >= 0:
        x[comes] = 1e-6
    return comes >= 0 or goes >= 0
