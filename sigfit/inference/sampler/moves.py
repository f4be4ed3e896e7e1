"""Metropolis-Hastings moves on each sample's sparse loadings, for a given prior and negative-binomial size.

The main move empties one slot of the sample's set of signatures, or takes an unused slot, and refills it from the
whole catalogue at once. A quadratic stand-in for the likelihood says how well every candidate would do, how large it
would be, and how the other loadings must give way. The exact likelihood then accepts or rejects, so the stand-in
affects only the speed of mixing.

Every sample has its own stream of random numbers, and nothing here reads another sample's row.
"""

import math

import numpy as np
from numpy.typing import NDArray

from sigfit.runtime.jit import inline, kernel

Singles = NDArray[np.float32]
Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Streams = NDArray[np.uint64]

f32 = np.float32
# Rows of a sample's prior: the odds of presence, and the mean and standard deviation of the log loading.
ODDS, MEAN, SPREAD = range(3)
# Rows of the scratch table. The last two follow the order of the present signatures, and the rest the catalogue's.
_SCORE, _DIAGONAL, _PULL, _SLOPE, _CURVATURE, _MODE, _WIDTH, _WEIGHT, _TRIAL, _SHIFT, _ROWS = range(11)
# Rows of the scratch table over channels.
_FITTED, _PROPOSED = range(2)
_UNUSED_SLOT = 0.3  # How often the move offers a new signature, not a replacement.
_BACKGROUND = 1e-6  # Share of a sample spread over all channels, so that no count is impossible.
_MOST_BACKGROUND = 1e-3  # Mutations a channel: never enough to be seen.
_LOGISTIC = 0.6  # The scale of a logistic variable that is a little wider than a standard normal one.


@kernel
def _random(streams: Streams, i: int) -> float:
    """SplitMix64, in the open interval from 0 to 1."""
    z = streams[i] + np.uint64(0x9E3779B97F4A7C15)
    streams[i] = z
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return (np.int64((z ^ (z >> np.uint64(31))) >> np.uint64(12)) + 0.5) * 2.0**-52


@kernel
def _logistic(streams: Streams, i: int) -> float:
    u = _random(streams, i)
    return _LOGISTIC * math.log(u / (1 - u))


@kernel
def fill_uniform(streams: Streams, out: Floats) -> None:
    """Fill each row of `out` from that sample's stream."""
    for i in range(out.shape[0]):
        for j in range(out.shape[1]):
            out[i, j] = _random(streams, i)


@inline
def _log_ratio(top: np.float32, bottom: np.float32, difference: np.float32) -> np.float32:
    """log(top / bottom), to full precision also near 1. Unlike libm's logarithm, this vectorises."""
    bits = f32(bottom).view(np.int32)
    octaves = np.int32(np.int32(f32(top).view(np.int32) - bits + (1 << 22)) >> 23)
    scaled = np.int32(bits + (octaves << 23)).view(np.float32)
    z = (difference if octaves == 0 else top - scaled) / (top + scaled)
    q = z * z
    return f32(octaves) * f32(0.69314718) + z * (f32(2) + q * (f32(2 / 3) + q * (f32(2 / 5) + q * f32(0.295))))


@inline
def _rough_exp(x: np.float32) -> np.float32:
    """Within 6%, which is enough for a proposal."""
    return np.int32(max(x, f32(-60)) * f32(12102203) + f32(1065353216)).view(np.float32)


@kernel
def _gain(counts: Singles, i: int, size: np.float32, channels: Singles) -> float:
    """The change in log likelihood from the fitted means to the proposed ones."""
    total = f32(0)
    for c in range(counts.shape[1]):
        y, old, new = counts[i, c], channels[_FITTED, c], channels[_PROPOSED, c]
        change = new - old
        # Grouped so that no two large terms cancel, whether the count or the size is the larger.
        total += y * _log_ratio(new * (old + size), old * (new + size), size * change)
        total -= size * _log_ratio(new + size, old + size, change)
    return float(total)


@kernel
def _mix(signatures: Singles, work: Singles, order: Integers, used: int, floor: float, channels: Singles) -> None:
    """The means of the trial loadings."""
    for c in range(channels.shape[1]):
        channels[_PROPOSED, c] = floor
    for p in range(used):
        k = order[p]
        amount = work[_TRIAL, p]
        for c in range(channels.shape[1]):
            channels[_PROPOSED, c] += amount * signatures[k, c]


@kernel
def _adopt(channels: Singles) -> None:
    for c in range(channels.shape[1]):
        channels[_FITTED, c] = channels[_PROPOSED, c]


@kernel
def _log_slab(prior: Singles, i: int, k: int, loading: float) -> float:
    """The log density of a loading, less the terms that are the same for all its values."""
    logarithm = math.log(loading)
    return -0.5 * ((logarithm - prior[i, MEAN, k]) / prior[i, SPREAD, k]) ** 2 - logarithm


@kernel
def _eliminate(gram: Singles, work: Singles, order: Integers, count: int, factor: Singles) -> None:
    """Cholesky rows of the first `count` signatures against the whole catalogue.

    The prior's pull is added to each pivot, so that a small loading is not asked to give way by much.
    """
    for p in range(count):
        j = order[p]
        for k in range(gram.shape[1]):
            factor[p, k] = gram[j, k]
        for q in range(p):
            overlap = factor[q, j]
            for k in range(gram.shape[1]):
                factor[p, k] -= overlap * factor[q, k]
        pivot = np.sqrt(max(factor[p, j], f32(1e-5) * gram[j, j]) + work[_PULL, j] * work[_PULL, j])
        scale = f32(1) / pivot
        for k in range(gram.shape[1]):
            factor[p, k] *= scale
        factor[p, j] = pivot


@kernel
def _give_way(factor: Singles, work: Singles, order: Integers, count: int) -> None:
    """Solve the transposed Cholesky system for the shift row, and add the solution to the trial loadings."""
    for p in range(count - 1, -1, -1):
        value = work[_SHIFT, p]
        for q in range(p + 1, count):
            value -= factor[p, order[q]] * work[_SHIFT, q]
        work[_SHIFT, p] = value / factor[p, order[p]]
        work[_TRIAL, p] += work[_SHIFT, p]


@kernel
def _residual_quadratics(gram: Singles, factor: Singles, work: Singles, order: Integers, kept: int, free: int) -> None:
    """The slope and curvature of the stand-in along each candidate, when the first `free` loadings give way."""
    n = gram.shape[1]
    for k in range(n):
        work[_SLOPE, k] = work[_SCORE, k]
        work[_CURVATURE, k] = work[_DIAGONAL, k]
    for p in range(kept):
        j, amount = order[p], work[_TRIAL, p]
        for k in range(n):
            work[_SLOPE, k] -= amount * gram[j, k]
    for p in range(free):
        step = work[_SLOPE, order[p]] / factor[p, order[p]]
        for k in range(n):
            work[_SLOPE, k] -= step * factor[p, k]
            work[_CURVATURE, k] -= factor[p, k] * factor[p, k]


@kernel
def _weigh(prior: Singles, i: int, work: Singles, order: Integers, kept: int, heat: np.float32) -> float:
    """Laplace's estimate of every candidate's evidence, mode and width. Returns the weight of an empty slot."""
    n = work.shape[1]
    for k in range(n):
        # A gamma density in the slab's place puts the mode at the root of a quadratic.
        shape = f32(1) / (prior[i, SPREAD, k] * prior[i, SPREAD, k])
        slope = heat * work[_SLOPE, k]
        curvature = heat * max(work[_CURVATURE, k], f32(1e-6) * work[_DIAGONAL, k])
        tilt = slope - shape * work[_PULL, k]
        root = np.sqrt(tilt * tilt + f32(4) * shape * curvature) + abs(tilt)
        mode = (root if tilt > 0 else f32(2) * shape) / (f32(2) * curvature if tilt > 0 else root)
        work[_MODE, k] = mode
        work[_WIDTH, k] = f32(1) / np.sqrt(shape + curvature * mode * mode)
        distance = _log_ratio(mode, f32(1), mode - f32(1)) - prior[i, MEAN, k]
        height = mode * (slope - f32(0.5) * curvature * mode) - f32(0.5) * shape * distance * distance
        work[_WEIGHT, k] = height if prior[i, ODDS, k] > 0 else f32(0)
    for p in range(kept):
        work[_WEIGHT, order[p]] = 0
    # Positive floats are ordered as their bits are, and a maximum of integers vectorises.
    bits = np.int32(0)
    for k in range(n):
        bits = max(bits, f32(work[_WEIGHT, k]).view(np.int32))
    top = np.int32(bits).view(np.float32)
    for k in range(n):
        height = _rough_exp(work[_WEIGHT, k] - top)
        work[_WEIGHT, k] = height * prior[i, ODDS, k] * work[_WIDTH, k] / prior[i, SPREAD, k]
    for p in range(kept):
        work[_WEIGHT, order[p]] = 0
    return float(_rough_exp(-top)) * _UNUSED_SLOT * (kept + 1) / (1 - _UNUSED_SLOT) if kept else 0.0


@kernel
def _choose(work: Singles, empty: float, uniform: float) -> int:
    """A candidate in proportion to its weight, or -1 for none."""
    total = f32(0)
    for k in range(work.shape[1]):
        total += work[_WEIGHT, k]
    left = uniform * (total + empty) - empty
    if left > 0:
        for k in range(work.shape[1]):
            left -= work[_WEIGHT, k]
            if left < 0:
                return k
    return -1


@kernel
def _log_excess(prior: Singles, i: int, work: Singles, kept: int, k: int, loading: float, empty: float) -> float:
    """The log of prior over proposal, for the slot holding `loading` of signature `k`, or nothing if `k` is -1."""
    if k < 0:
        return math.log(_UNUSED_SLOT * (kept + 1) / (1 - _UNUSED_SLOT) / empty)
    scale, spread = _LOGISTIC * work[_WIDTH, k], prior[i, SPREAD, k]
    z = abs(math.log(loading / work[_MODE, k])) / scale
    constants = scale * (1 + math.exp(-z)) ** 2 * prior[i, ODDS, k] / (spread * 2.50662827 * work[_WEIGHT, k])
    return math.log(constants) + z - 0.5 * ((math.log(loading) - prior[i, MEAN, k]) / spread) ** 2


@kernel
def _prior_change(prior: Singles, loadings: Singles, i: int, work: Singles, order: Integers, count: int) -> float:
    change = 0.0
    for p in range(count):
        if not work[_TRIAL, p] > 0:
            return -np.inf
    for p in range(count):
        k = order[p]
        change += _log_slab(prior, i, k, work[_TRIAL, p]) - _log_slab(prior, i, k, loadings[i, k])
    return change


@kernel
def _gather(loadings: Singles, i: int, order: Integers, work: Singles) -> int:
    used = 0
    for k in range(loadings.shape[1]):
        if loadings[i, k] > 0:
            order[used], work[_TRIAL, used] = k, loadings[i, k]
            used += 1
    return used


@kernel
def expand(
    counts: Singles,
    pilot: Singles,
    signatures: Singles,
    sizes: Singles,
    precisions: Singles,
    quadratics: Singles,
    held: Integers,
) -> None:
    """Set up the stand-in: least squares, weighted by the variances at `pilot`, which is any positive fit.

    It fills `precisions`, samples × channels, and `quadratics`, samples × rows × signatures. Past its first two
    rows that is a store of Gram rows, and `held`, samples × rows, says whose they are.
    """
    for i in range(len(counts)):
        for c in range(counts.shape[1]):
            precisions[i, c] = sizes[i] / (sizes[i] + pilot[i, c]) / pilot[i, c]
        for k in range(len(signatures)):
            score, diagonal = f32(0), f32(1e-20)
            for c in range(counts.shape[1]):
                weighted = precisions[i, c] * signatures[k, c]
                score += weighted * counts[i, c]
                diagonal += weighted * signatures[k, c]
            quadratics[i, _SCORE, k], quadratics[i, _DIAGONAL, k] = score, diagonal
        for row in range(held.shape[1]):
            held[i, row] = -1


@kernel
def _fetch_gram_row(
    signatures: Singles,
    precisions: Singles,
    quadratics: Singles,
    held: Integers,
    loadings: Singles,
    i: int,
    j: int,
    gram: Singles,
) -> None:
    """Put row `j` of the sample's Gram matrix into `gram`. A new row takes an absent signature's place in the store."""
    place = held.shape[1] - 1
    for row in range(held.shape[1] - 1, _DIAGONAL, -1):
        if held[i, row] == j:
            place = row
            break
        if held[i, row] < 0 or (held[i, place] >= 0 and loadings[i, held[i, row]] == 0):
            place = row
    if held[i, place] != j:
        held[i, place] = j
        # Four at a time, so that their sums overlap.
        for k in range(0, len(signatures), 4):
            a = b = d = e = f32(0)
            for c in range(signatures.shape[1]):
                weight = precisions[i, c] * signatures[j, c]
                a += weight * signatures[k, c]
                b += weight * signatures[k + 1, c]
                d += weight * signatures[k + 2, c]
                e += weight * signatures[k + 3, c]
            quadratics[i, place, k], quadratics[i, place, k + 1] = a, b
            quadratics[i, place, k + 2], quadratics[i, place, k + 3] = d, e
    for k in range(gram.shape[1]):
        gram[j, k] = quadratics[i, place, k]


@kernel
def move_loadings(
    counts: Singles,
    signatures: Singles,
    sizes: Singles,
    precisions: Singles,
    quadratics: Singles,
    held: Integers,
    prior: Singles,
    loadings: Singles,
    streams: Streams,
    moves: Integers,
) -> None:
    """Make ``moves[i]`` moves on row i of `loadings`, in place. A row always keeps at least one signature.

    `counts` is samples × channels, and `signatures` has a multiple of four rows. The next three come from `expand`.
    `prior` is samples × (ODDS, MEAN, SPREAD) × signatures, with odds of zero where a signature is not allowed.
    """
    n_signatures, n_channels = signatures.shape
    gram, factor = np.zeros((n_signatures, n_signatures), f32), np.zeros((n_signatures, n_signatures), f32)
    work, channels = np.zeros((_ROWS, n_signatures), f32), np.zeros((2, n_channels), f32)
    order = np.zeros(n_signatures + 1, np.int64)
    for i in range(len(counts)):
        size, floor = sizes[i], _floor(counts, i)
        for k in range(n_signatures):
            work[_SCORE, k], work[_DIAGONAL, k] = quadratics[i, _SCORE, k], quadratics[i, _DIAGONAL, k]
            work[_PULL, k] = _rough_exp(-prior[i, MEAN, k])
        used = _gather(loadings, i, order, work)
        for p in range(used):
            _fetch_gram_row(signatures, precisions, quadratics, held, loadings, i, order[p], gram)
        _mix(signatures, work, order, used, floor, channels)
        _adopt(channels)
        for move in range(moves[i]):
            joint = move % 5 == 3
            kept, old, new, amount = used, -1, -1, 0.0
            if not joint and _random(streams, i) > _UNUSED_SLOT:
                kept, p = used - 1, int(_random(streams, i) * used)
                old, order[p] = order[p], order[kept]
                order[kept] = old
            # With few mutations, giving way all at once drives some loading below zero: so also try one partner.
            free = kept
            if not joint and kept > 1 and _random(streams, i) < 0.4:
                free, p = 1, int(_random(streams, i) * kept)
                order[0], order[p] = order[p], order[0]
            for p in range(kept):
                work[_TRIAL, p] = loadings[i, order[p]]
            _eliminate(gram, work, order, free, factor)

            if joint:
                step = 2.0 * _random(streams, i) / math.sqrt(used)
                for p in range(used):
                    work[_SHIFT, p] = step * _logistic(streams, i)
                _give_way(factor, work, order, used)
                log_ratio = 0.0
            else:
                if old >= 0:
                    for p in range(free):
                        work[_SHIFT, p] = loadings[i, old] * factor[p, old]
                    _give_way(factor, work, order, free)
                _residual_quadratics(gram, factor, work, order, kept, free)
                # A flattened stand-in now and then frees a state that the sharp one misjudges.
                heat = f32(1.0 if _random(streams, i) < 0.75 else _random(streams, i) ** 2 + 1e-3)
                empty = _weigh(prior, i, work, order, kept, heat)
                new = _choose(work, empty, _random(streams, i))
                if new < 0 and (old < 0 or kept == 0):
                    continue
                if new >= 0:
                    amount = work[_MODE, new] * math.exp(work[_WIDTH, new] * _logistic(streams, i))
                    for p in range(free):
                        work[_SHIFT, p] = -amount * factor[p, new]
                    _give_way(factor, work, order, free)
                    order[kept], work[_TRIAL, kept] = new, amount
                log_ratio = _log_excess(prior, i, work, kept, new, amount, empty)
                log_ratio -= _log_excess(prior, i, work, kept, old, float(loadings[i, old]), empty)

            log_ratio += _prior_change(prior, loadings, i, work, order, free)
            proposed = kept + (new >= 0)
            if log_ratio > -np.inf:
                _mix(signatures, work, order, proposed, floor, channels)
                log_ratio += _gain(counts, i, size, channels)
            if log_ratio > 0 or _random(streams, i) < math.exp(log_ratio):
                if old >= 0:
                    loadings[i, old] = 0
                if new >= 0 and new != old:
                    _fetch_gram_row(signatures, precisions, quadratics, held, loadings, i, new, gram)
                used = proposed
                for p in range(used):
                    loadings[i, order[p]] = work[_TRIAL, p]
                _adopt(channels)
            elif old >= 0:
                order[kept] = old


@kernel
def _floor(counts: Singles, i: int) -> float:
    total = f32(0)
    for c in range(counts.shape[1]):
        total += counts[i, c]
    return min(_BACKGROUND * total / counts.shape[1], _MOST_BACKGROUND)


@kernel
def half_deviances(counts: Singles, signatures: Singles, loadings: Singles, sizes: Singles, out: Floats) -> None:
    """How far each sample's log likelihood is below that of a perfect fit, at each of `sizes`."""
    work, channels = np.zeros((_ROWS, len(signatures)), f32), np.zeros((2, counts.shape[1]), f32)
    order = np.zeros(len(signatures), np.int64)
    for i in range(len(counts)):
        _mix(signatures, work, order, _gather(loadings, i, order, work), _floor(counts, i), channels)
        _adopt(channels)
        for c in range(counts.shape[1]):
            channels[_PROPOSED, c] = max(counts[i, c], f32(1e-12))
        for g in range(len(sizes)):
            out[i, g] = _gain(counts, i, sizes[g], channels)
