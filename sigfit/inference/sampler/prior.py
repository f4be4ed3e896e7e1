"""The prior that a group of samples teaches each of its members.

A signature is absent, or its log loading is normal (the slab): a mean for the signature plus a scale for the sample.
The samples of a group fall into clusters, which find cancer types and signatures that come together. A sample's prior
is what the *other* members of its cluster predict, shrunk towards what the rest of its group predicts, and that
towards a vague default. So no sample confirms itself, and a sample alone gets the default.
"""

import math

import numpy as np

from sigfit.inference.sampler.moves import MEAN, ODDS, SPREAD, Floats, Integers, Singles
from sigfit.runtime.jit import inline, kernel

MOST_CLUSTERS = 40
_GROUP = MOST_CLUSTERS  # The row of the tallies that holds the whole group.
_ALLOWED, _PRESENT, _SUM, _SQUARES = range(4)
_CHANCE, _CENTRE, _VARIANCE, _FLOOR = range(4)

# The default: about four signatures, each near a tenth of the sample. Weights are in samples.
_USUAL_NUMBER = 4.0
_USUAL_CENTRE, _CENTRE_WEIGHT = -2.3, 1.0
_USUAL_VARIANCE, _VARIANCE_WEIGHT = 1.2, 2.0
_SCALE_VARIANCE, _SCALE_WEIGHT = 0.36, 2.0
# What the group's prediction weighs in a cluster's.
_GROUP_CHANCE_WEIGHT, _GROUP_CENTRE_WEIGHT, _GROUP_VARIANCE_WEIGHT = 8.0, 4.0, 6.0
_CANDIDATES_PER_DOUBTER = 16  # A group counts one more sample without the signature for this many candidates.


def doubts(misfit_shares: Floats) -> Floats:
    """Two divisors of each group's chances: for every signature, and for each unit that it lies below its log floor.

    Samples that share a misfit would all vote for the signatures that patch it, so their votes count for less.
    """
    return np.array([0.0, 0.6]) + np.minimum(misfit_shares / 0.05, 1)[:, None] * np.array([0.5, 3.0])


def slab_floors(counts: Singles, signatures: Singles, sizes: Singles, candidates: float) -> Floats:
    """The least log share that a group may learn as typical of each signature.

    "In every sample, at a level too low to see" fits as well as "absent", and a prior that may say so drifts there.
    So the floor follows the standard error of the signature's share in a typical sample, and rises with the number
    of `candidates` that could drift.
    """
    totals = counts.sum(axis=1, dtype=np.float64)
    total, size = np.exp(np.log(totals).mean()), np.exp(np.log(sizes, dtype=np.float64).mean())
    means = total * (0.95 * (counts / totals[:, None]).mean(axis=0) + 0.05 / counts.shape[1])
    weights = 1 / (means + means**2 / size)
    overlap = (signatures * weights * means).sum(axis=1)
    information = (signatures**2 * weights).sum(axis=1) - overlap**2 / (weights * means**2).sum()
    errors = 1 / (total * np.sqrt(np.maximum(information, 1e-30)))
    return np.log(np.maximum(np.minimum(errors, 0.15) * math.sqrt(min(candidates, 100)) / 4, 0.018))


@kernel
def _tally(
    tallies: Floats, cluster: int, loadings: Singles, allowed: Singles, logs: Floats, i: int, sign: float
) -> None:
    """Add a sample to its cluster and its group, or take it away."""
    for row in (cluster, np.int64(_GROUP)):
        for k in range(loadings.shape[1]):
            x = logs[i, k]
            tallies[row, _ALLOWED, k] += sign * allowed[i, k]
            tallies[row, _PRESENT, k] += sign if loadings[i, k] > 0 else 0
            tallies[row, _SUM, k] += sign * x
            tallies[row, _SQUARES, k] += sign * x * x


@kernel
def _predict_from_group(tallies: Floats, allowed: Singles, i: int, others: int, group: Floats) -> None:
    candidates = np.float32(0)
    for k in range(allowed.shape[1]):
        candidates += allowed[i, k]
    chance = _USUAL_NUMBER / (candidates + _USUAL_NUMBER)
    weight = 1 + candidates / _CANDIDATES_PER_DOUBTER * others / (others + 1)
    for k in range(group.shape[1]):
        n, total = tallies[_GROUP, _PRESENT, k], tallies[_GROUP, _SUM, k]
        group[_CHANCE, k] = (n + chance) / (tallies[_GROUP, _ALLOWED, k] + weight)
        share = 1 / (n + _CENTRE_WEIGHT)
        mean = (total + _CENTRE_WEIGHT * _USUAL_CENTRE) * share
        scatter = tallies[_GROUP, _SQUARES, k] + _CENTRE_WEIGHT * _USUAL_CENTRE**2 - (n + _CENTRE_WEIGHT) * mean**2
        group[_CENTRE, k] = max(mean, group[_FLOOR, k])
        group[_VARIANCE, k] = (scatter + _VARIANCE_WEIGHT * _USUAL_VARIANCE) / (n + _VARIANCE_WEIGHT) * (1 + share)


@inline
def _chance(tallies: Floats, cluster: int, group: Floats, k: int) -> float:
    present = tallies[cluster, _PRESENT, k] + _GROUP_CHANCE_WEIGHT * group[_CHANCE, k]
    return present / (tallies[cluster, _ALLOWED, k] + _GROUP_CHANCE_WEIGHT)


@inline
def _slab(tallies: Floats, cluster: int, group: Floats, k: int) -> tuple[float, float]:
    n, total = tallies[cluster, _PRESENT, k], tallies[cluster, _SUM, k]
    mean = (total + _GROUP_CENTRE_WEIGHT * group[_CENTRE, k]) / (n + _GROUP_CENTRE_WEIGHT)
    scatter = tallies[cluster, _SQUARES, k] - 2 * mean * total + n * mean**2
    variance = (scatter + _GROUP_VARIANCE_WEIGHT * group[_VARIANCE, k]) / (n + _GROUP_VARIANCE_WEIGHT)
    return max(mean, group[_FLOOR, k]), variance


@kernel
def _draw_cluster(
    tallies: Floats,
    members: Integers,
    group: Floats,
    allowed: Singles,
    logs: Floats,
    i: int,
    present: Integers,
    uniform: float,
    weights: Floats,
) -> int:
    """A step of the Chinese restaurant process, for the sample that has the signatures in `present`."""
    offered, top = False, -np.inf
    for cluster in range(MOST_CLUSTERS):
        weights[cluster] = -np.inf
        if members[cluster] == 0:
            if offered:
                continue
            offered = True
        product, exponent = float(max(members[cluster], 1)), 0.0
        for k in range(allowed.shape[1]):
            product *= 1 - allowed[i, k] * _chance(tallies, cluster, group, k)
        for k in present:
            chance = _chance(tallies, cluster, group, k)
            mean, variance = _slab(tallies, cluster, group, k)
            product *= chance / ((1 - chance) * math.sqrt(variance))
            exponent -= 0.5 * (logs[i, k] - mean) ** 2 / variance
        weights[cluster] = math.log(max(product, 1e-300)) + exponent
        top = max(top, weights[cluster])
    total = 0.0
    for cluster in range(MOST_CLUSTERS):
        if weights[cluster] > top - 30:
            total += math.exp(weights[cluster] - top)
        weights[cluster] = total
    cluster = 0
    while weights[cluster] < uniform * total:
        cluster += 1
    return cluster


@kernel
def _predict_from_cluster(
    tallies: Floats, cluster: int, group: Floats, distrust: float, doubt: float, prior: Singles, i: int
) -> None:
    """`distrust` and `doubt` are the group's `doubts`."""
    for k in range(group.shape[1]):
        held_at = (tallies[cluster, _SUM, k] + group[_CENTRE, k]) / (tallies[cluster, _PRESENT, k] + 1)
        chance = _chance(tallies, cluster, group, k) / (1 + distrust + doubt * max(group[_FLOOR, k] - held_at, 0.0))
        mean, variance = _slab(tallies, cluster, group, k)
        prior[i, ODDS, k] = chance / (1 - chance)
        prior[i, MEAN, k] = mean
        prior[i, SPREAD, k] = np.sqrt(np.float32(variance))


@kernel
def update_prior(
    loadings: Singles,
    allowed: Singles,
    bounds: Integers,
    levels: Floats,
    floors: Floats,
    doubts: Floats,
    scales: Floats,
    clusters: Integers,
    uniforms: Floats,
    learn: bool,
    regroup: bool,
    prior: Singles,
) -> None:
    """Draw each sample's scale and, with `regroup`, its cluster, then write its `prior`.

    Group g is the rows from ``bounds[g]`` to ``bounds[g + 1]``, and ``levels[g]`` is its mean log total. `uniforms`
    holds three random numbers a sample. Without `learn`, every sample gets the default.
    """
    n_signatures = loadings.shape[1]
    tallies, members = np.zeros((MOST_CLUSTERS + 1, 4, n_signatures)), np.zeros(MOST_CLUSTERS, np.int64)
    group, weights, present = np.zeros((4, n_signatures)), np.zeros(MOST_CLUSTERS), np.zeros(n_signatures, np.int64)
    logs = np.zeros(loadings.shape)
    for g in range(len(levels)):
        first, last = bounds[g], bounds[g + 1]
        others = last - first - 1 if learn else 0
        for k in range(n_signatures):
            group[_FLOOR, k] = floors[g, k]
        # Scales that could all sink together would take the floors down with them.
        drift = scale_squares = 0.0
        for i in range(first, last if others else first):
            drift += scales[i] / (others + 1)
        for i in range(first, last):
            scales[i] -= drift
            for k in range(n_signatures):
                if loadings[i, k] > 0:
                    logs[i, k] = math.log(loadings[i, k]) - levels[g] - scales[i]
            if others:
                _tally(tallies, clusters[i], loadings, allowed, logs, i, 1.0)
                members[clusters[i]] += 1
                scale_squares += scales[i] ** 2

        for i in range(first, last):
            used = 0
            for k in range(n_signatures):
                if loadings[i, k] > 0:
                    present[used] = k
                    used += 1
            if others:
                _tally(tallies, clusters[i], loadings, allowed, logs, i, -1.0)
                members[clusters[i]] -= 1
                scale_squares -= scales[i] ** 2
            _predict_from_group(tallies, allowed, i, others, group)
            if others and regroup:
                clusters[i] = _draw_cluster(
                    tallies, members, group, allowed, logs, i, present[:used], uniforms[i, 0], weights
                )
            _predict_from_cluster(tallies, clusters[i], group, doubts[g, 0], doubts[g, 1], prior, i)

            precision, pull = (others + _SCALE_WEIGHT) / (scale_squares + _SCALE_WEIGHT * _SCALE_VARIANCE), 0.0
            for p in range(used):
                k = present[p]
                precision += 1 / prior[i, SPREAD, k] ** 2
                pull += (logs[i, k] + scales[i] - prior[i, MEAN, k]) / prior[i, SPREAD, k] ** 2
            normal = math.sqrt(-2 * math.log(uniforms[i, 1])) * math.cos(2 * math.pi * uniforms[i, 2])
            scale = pull / precision + normal / math.sqrt(precision)
            for p in range(used):
                logs[i, present[p]] += scales[i] - scale
            scales[i], offset = scale, np.float32(levels[g] + scale)
            for k in range(n_signatures):
                prior[i, MEAN, k] += offset
                prior[i, ODDS, k] *= allowed[i, k]
            if others:
                _tally(tallies, clusters[i], loadings, allowed, logs, i, 1.0)
                members[clusters[i]] += 1
                scale_squares += scale**2
        if others:
            tallies.fill(0)
            members.fill(0)
