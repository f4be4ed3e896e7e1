"""Choose which signatures each sample holds: minimise its negative-binomial loss plus a price for each one used.

A quadratic model ranks every way to add, drop or swap a signature. The best is refitted, and kept if the true
objective falls. Arrays are samples × channels, signatures × channels and samples × signatures.
"""

import math

import numpy as np
from numpy.typing import NDArray

from sigfit.runtime.jit import inline, kernel
from sigfit.solvers.nmf.problem import Floats

Places = NDArray[np.int64]

_BACKGROUND = 1e-3  # Mutations that every channel expects anyway, so that no count is impossible.
_MOST_MOVES = 12
_MOST_FAILURES = 2


@kernel
def choose_supports(data: Floats, sizes: Floats, signatures: Floats, prices: Floats, loadings: Floats) -> Floats:
    """Improve `loadings` in place, and return each sample's loss (half its deviance) without the prices."""
    (n, n_channels), k = data.shape, len(signatures)
    losses, trial = np.empty(n), np.empty(k)
    used = np.empty(k, np.int64)
    work, inverse = np.empty((4, n_channels)), np.empty((k, k))
    cross, tried = np.empty((2, k, k)), np.empty((2, _MOST_FAILURES), np.int64)
    for i in range(n):
        counts, size, now, price = data[i], sizes[i], loadings[i], prices[i]
        loss = _refit(counts, size, signatures, now, used, work, inverse)
        failures = 0
        for _ in range(_MOST_MOVES):
            m = _model(counts, size, signatures, now, used, work, inverse)
            if not _propose(signatures, now, price, used, m, work, inverse, cross, tried, failures, trial):
                break
            change = _refit(counts, size, signatures, trial, used, work, inverse) - loss
            net = change
            for j in range(k):
                net += price[j] * (int(trial[j] > 0) - int(now[j] > 0))
            if net < -1e-3:
                loss, failures = loss + change, 0
                for j in range(k):
                    now[j] = trial[j]
            else:
                failures += 1
                if failures == _MOST_FAILURES:
                    break
        losses[i] = loss
    return losses


@kernel
def leverages(data: Floats, sizes: Floats, signatures: Floats, loadings: Floats) -> Floats:
    """The share of each cell's noise that its sample's own loadings absorb."""
    (n, n_channels), k = data.shape, len(signatures)
    shares, used = np.zeros((n, n_channels)), np.empty(k, np.int64)
    work, inverse = np.empty((4, n_channels)), np.empty((k, k))
    for i in range(n):
        m = _model(data[i], sizes[i], signatures, loadings[i], used, work, inverse)
        for a in range(m):
            for b in range(m):
                first, second, factor = used[a], used[b], inverse[a, b]
                for c in range(n_channels):
                    shares[i, c] += factor * signatures[first, c] * signatures[second, c] * work[1, c]
    return shares


@inline
def _log(x: float) -> float:
    """A logarithm that vectorises, as in nmf/momentum.py. Numba's cache would not see an edit made there."""
    bits = np.float64(x).view(np.int64)
    power = (bits - 0x3FE6A09E667F3BCD) >> 52
    mantissa = np.int64(bits - (power << 52)).view(np.float64)
    t = (mantissa - 1) / (mantissa + 1)
    s = t * t
    series = 2 + s * (2 / 3 + s * (2 / 5 + s * (2 / 7 + s * (2 / 9 + s * (2 / 11 + s * (2 / 13 + s * (2 / 15)))))))
    return float(power * 0.6931471805599453 + t * series)


@kernel
def _loss(counts: Floats, size: Floats, signatures: Floats, x: Floats, work: Floats) -> float:
    _fit(signatures, x, work)
    total = 0.0
    for c in range(len(counts)):
        value, mean = counts[c], work[0, c]
        total += value * _log(value / mean) - (value + size[c]) * _log((value + size[c]) / (mean + size[c]))
    return total


@inline
def _fit(signatures: Floats, x: Floats, work: Floats) -> None:
    for c in range(work.shape[1]):
        work[0, c] = _BACKGROUND
    for j in range(len(x)):
        loading = x[j]
        if loading > 0:
            for c in range(work.shape[1]):
                work[0, c] += loading * signatures[j, c]


@kernel
def _model(
    counts: Floats, size: Floats, signatures: Floats, x: Floats, used: Places, work: Floats, inverse: Floats
) -> int:
    """List the m signatures in use, and invert their Gram matrix. Rows 1 and 2 of `work` get weights and scores."""
    n_channels, m = len(counts), 0
    for j in range(len(x)):
        if x[j] > 0:
            used[m] = j
            m += 1
    _fit(signatures, x, work)
    for c in range(n_channels):
        mean = work[0, c]
        weight = size[c] / (mean * (size[c] + mean))
        work[1, c], work[2, c] = weight, weight * (counts[c] - mean)
    for a in range(m):
        first = used[a]
        for b in range(a + 1):
            second, total = used[b], 0.0
            for c in range(n_channels):
                total += signatures[first, c] * work[1, c] * signatures[second, c]
            inverse[a, b] = inverse[b, a] = total
        inverse[a, a] *= 1 + 1e-9
    for p in range(m):  # Gauss-Jordan. A positive definite matrix needs no pivoting.
        pivot = 1 / inverse[p, p]
        inverse[p, p] = 1.0
        for b in range(m):
            inverse[p, b] *= pivot
        for a in range(m):
            if a != p:
                factor, inverse[a, p] = inverse[a, p], 0.0
                for b in range(m):
                    inverse[a, b] -= factor * inverse[p, b]
    return m


@kernel
def _refit(
    counts: Floats, size: Floats, signatures: Floats, x: Floats, used: Places, work: Floats, inverse: Floats
) -> float:
    """Fisher scoring on the signatures in use. One that reaches zero leaves."""
    loss = _loss(counts, size, signatures, x, work)
    score, step, moved = np.empty(len(x)), np.empty(len(x)), x.copy()
    for _ in range(len(x) + 20):
        m = _model(counts, size, signatures, x, used, work, inverse)
        for a in range(m):
            j, total = used[a], 0.0
            for c in range(len(counts)):
                total += signatures[j, c] * work[2, c]
            score[a] = total
        share, blocker, gain = 1.0, -1, 0.0
        for a in range(m):
            step[a] = 0.0
            for b in range(m):
                step[a] += inverse[a, b] * score[b]
            gain += 0.5 * step[a] * score[a]
            if x[used[a]] + share * step[a] <= 0:
                share, blocker = -x[used[a]] / step[a], a
        if gain < 0.01 and blocker < 0:
            break
        for _ in range(8):
            for a in range(m):
                moved[used[a]] = 0.0 if a == blocker else max(x[used[a]] + share * step[a], 0.0)
            after = _loss(counts, size, signatures, moved, work)
            if after <= loss + 1e-6:
                break
            share, blocker = share / 2, -1
        else:
            break
        loss = after
        for a in range(m):
            x[used[a]] = moved[used[a]]
        if blocker < 0 and gain < 0.5:
            break
    return loss


@kernel
def _propose(
    signatures: Floats,
    x: Floats,
    price: Floats,
    used: Places,
    m: int,
    work: Floats,
    inverse: Floats,
    cross: Floats,
    tried: Places,
    failures: int,
    trial: Floats,
) -> bool:
    """Write into `trial` the most promising move that has not just failed. Say whether there is one."""
    k, n_channels = signatures.shape
    best, best_in, best_out, best_amount = 0.02, -1, -1, 0.0
    for j in range(-1, k):  # The signature that comes in, or none.
        if j >= 0 and x[j] > 0:
            continue
        score = precision = 0.0
        if j >= 0:
            for c in range(n_channels):
                work[3, c] = signatures[j, c] * work[1, c]
                score += signatures[j, c] * work[2, c]
                precision += signatures[j, c] * work[3, c]
            for a in range(m):
                other, total = used[a], 0.0
                for c in range(n_channels):
                    total += work[3, c] * signatures[other, c]
                cross[0, j, a] = total
            own = precision
            for a in range(m):
                total = 0.0
                for b in range(m):
                    total += inverse[a, b] * cross[0, j, b]
                cross[1, j, a] = total
                precision -= total * cross[0, j, a]
            precision = max(precision, 1e-9 * own)
        for a in range(-1, m):  # The place of the one that goes out, or none.
            gain, amount, pull, stiffness = 0.0, 0.0, score, precision
            if a >= 0:
                gain = price[used[a]] - 0.5 * x[used[a]] ** 2 / inverse[a, a]
            if j >= 0:
                if a >= 0:
                    pull += cross[1, j, a] * x[used[a]] / inverse[a, a]
                    stiffness += cross[1, j, a] ** 2 / inverse[a, a]
                if pull <= 0:
                    continue
                amount = pull / stiffness
                gain += 0.5 * pull * amount - price[j]
            elif m < 2:
                continue
            for f in range(failures):
                if tried[0, f] == j and tried[1, f] == a:
                    gain = -math.inf
            if gain > best:
                best, best_in, best_out, best_amount = gain, j, a, amount
    if best_in < 0 and best_out < 0:
        return False
    tried[0, failures], tried[1, failures] = best_in, best_out
    for j in range(k):
        trial[j] = x[j]
    for a in range(m):
        trial[used[a]] -= best_amount * cross[1, best_in, a] if best_in >= 0 else 0.0
    left = trial[used[best_out]] / inverse[best_out, best_out] if best_out >= 0 else 0.0
    for a in range(m):
        j = used[a]
        trial[j] = 0.0 if a == best_out else max(trial[j] - left * inverse[a, max(best_out, 0)], 0.05 * x[j])
    if best_in >= 0:
        trial[best_in] = best_amount
    return True
