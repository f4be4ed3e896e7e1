"""The changes that the search tries. Each gives a `Trial`, or None if it finds nothing to change.

`birth`, `split` and `death` change the number of signatures. `purify`, `sharpen` and `blend` trade mutations between
signatures and leave the fit as it is, which gradient steps are far too slow to do.
"""

import numpy as np
from numpy.random import Generator
from scipy.optimize import linprog, nnls

from sigfit.inference.discovery.cohort import Solution
from sigfit.inference.discovery.evidence import Evidence, Flags, Trial
from sigfit.solvers.nmf.problem import Floats

_SHARES = np.linspace(0.01, 0.95, 95)
_MOST_SEEDS = 200


def birth(evidence: Evidence, now: Solution, rng: Generator) -> Trial:
    """Start a signature from what a badly fitted sample, and those that err like it, leave unexplained."""
    cohort, fitted = evidence.cohort, now.loadings @ now.signatures
    residuals = (cohort.counts - fitted) * np.sqrt(evidence.noise.weights)
    seeds = residuals[rng.permutation(len(residuals))[:_MOST_SEEDS]]
    alike = seeds / (np.linalg.norm(seeds, axis=1, keepdims=True) + 1e-9) @ residuals.T
    alike = alike[_one_of_the_first(np.argsort(-(np.maximum(alike - 3, 0) ** 2).sum(axis=1)), 2 + len(seeds) / 20, rng)]
    rows = np.argsort(-alike)[: rng.choice([1, 3, 6, 15])]
    rows, share = rows[alike[rows] >= min(2, alike.max())], rng.uniform(0.1, 0.7)
    left = (cohort.counts[rows] - (1 - share) * fitted[rows]) / cohort.totals[rows, None]
    new = np.maximum(left.mean(axis=0), 0.01 * share / left.shape[1])
    loadings = np.column_stack([now.loadings, np.zeros(len(fitted))])
    loadings[rows] *= 1 - share
    loadings[rows, -1] = share * cohort.totals[rows]
    k = len(now.signatures)
    return _around(loadings, np.vstack([now.signatures, new / new.sum()]), [k], alike > 1.5, (k,))


def split(evidence: Evidence, now: Solution, rng: Generator) -> Trial | None:
    """Split a signature along the main axis of its carriers' residuals: a little, or into two sets of channels."""
    k = _any_free(evidence, now, rng)
    if k is None or len(rows := np.flatnonzero(now.loadings[:, k])) < 3:
        return None
    parent, amounts, weights = now.signatures[k], now.loadings[rows, k], evidence.noise.weights[rows]
    residuals = evidence.cohort.counts[rows] - now.loadings[rows] @ now.signatures
    focus = (amounts[:, None] * parent / (now.loadings[rows] @ now.signatures + 0.1)) ** rng.uniform(0.25, 1)
    scaled = residuals * np.sqrt(weights) * focus
    sides = rng.standard_normal(len(rows))
    for _ in range(12):
        sides = scaled @ (sides @ scaled)
        sides /= np.abs(sides).mean() + 1e-300
    if not sides.any():  # The carriers are fitted exactly.
        return None
    pull = np.sign(sides) * amounts
    change = pull @ (residuals * weights) / (pull**2 @ weights)
    if rng.random() < 0.5:
        halves = np.maximum(parent + 1.5 * np.outer([1, -1], change), 0.05 * parent) / 2
        first = np.clip(0.5 + 0.35 * sides, 0, 1)
    else:
        taken = (change > rng.uniform(0.05, 0.4) * change.max()) * rng.uniform(0.9, 0.99) + 0.005
        halves, first = parent * np.array([taken, 1 - taken]), np.full(len(rows), 0.5)
    sums = halves.sum(axis=1)
    loadings = np.column_stack([now.loadings, np.zeros(len(now.loadings))])
    loadings[rows, -1], loadings[rows, k] = 2 * amounts * first * sums[0], 2 * amounts * (1 - first) * sums[1]
    signatures = np.vstack([now.signatures, halves[0] / sums[0]])
    signatures[k] = halves[1] / sums[1]
    both = (k, len(now.signatures))
    return _around(loadings, signatures, list(both), newborn=both)


def death(evidence: Evidence, now: Solution, rng: Generator) -> Trial | None:
    """Remove one of the signatures that the others imitate best, and hand them its mutations."""
    first, signatures = evidence.cohort.n_fixed, now.signatures
    if len(signatures) <= max(first, 1):
        return None
    errors = evidence.errors(now.loadings)
    imitations = [
        nnls((np.delete(signatures, k, 0) / errors[k]).T, signatures[k] / errors[k], maxiter=100 * len(signatures))
        for k in range(first, len(signatures))
    ]
    place = _one_of_the_first(np.argsort([misfit for _, misfit in imitations]), 1.5 + len(imitations) / 10, rng)
    k, mix = first + place, imitations[place][0]
    mix = mix * (mix >= 0.15 * mix.max()) + 1e-9 * (mix.max() == 0)
    loadings = np.delete(now.loadings, k, 1) + np.outer(now.loadings[:, k], mix / mix.sum())
    heirs = [int(mix.argmax())] if rng.random() < 0.6 else []
    return _around(loadings, np.delete(signatures, k, 0), heirs, now.loadings[:, k] > 0)


def purify(evidence: Evidence, now: Solution, rng: Generator) -> Trial | None:
    """Take out of one signature as much as it holds of another that its carriers have too, and perhaps the reverse."""
    loadings, signatures, errors = now.loadings.copy(), now.signatures.copy(), evidence.errors(now.loadings)
    company = companionship(loadings)
    room = np.array(
        [((row + 2 * error) / (signatures + 1e-9)).min(axis=1) for row, error in zip(signatures, errors, strict=True)]
    )
    if (pair := _draw_pair((np.minimum(room, 1) * company**2) ** 2, evidence, rng)) is None:
        return None
    k, j = pair
    steps = [(k, j)]
    if j >= evidence.cohort.n_fixed and company[j, k] > 0.5 and rng.random() < 0.5:
        steps.append((j, k))
    if rng.random() < 0.5:
        steps += [(k, int(m)) for m in rng.permutation(len(signatures)) if m != j and company[k, m] > 0.6]
    for target, source in steps:
        _take_out(evidence, loadings, signatures, target, source)
    return _around(loadings, signatures, list({target for target, _ in steps}))


def sharpen(evidence: Evidence, now: Solution, rng: Generator) -> Trial | None:
    """Make a signature as sparse as it can be by adding and subtracting all its companions at once."""
    k = _any_free(evidence, now, rng)
    if k is None or not len(others := np.flatnonzero(companionship(now.loadings)[k] > rng.uniform(0.25, 0.9))):
        return None
    loadings, signatures, errors = now.loadings.copy(), now.signatures.copy(), evidence.errors(now.loadings)
    carriers = loadings[loadings[:, k] > 0]
    most_added = np.quantile(carriers[:, others] / carriers[:, [k]], rng.uniform(0, 0.4), axis=0)
    emphasis = 1 / (signatures[k] + errors[k] + 10 ** rng.uniform(-1, 1) / signatures.shape[1])
    slack = 2.5 * np.sqrt(errors[k] ** 2 + 0.3 * (errors[others] ** 2).mean(axis=0) * rng.integers(2))
    best = linprog(
        -signatures[others] @ emphasis,
        A_ub=(signatures[others] / slack).T,
        b_ub=signatures[k] / slack + 1,
        bounds=[(-most, 3) for most in most_added],
    )
    if best.x is None or np.abs(best.x).sum() < 0.03:
        return None
    transfer(loadings, signatures, k, others, best.x * min(1, rng.uniform(0.4, 2)), errors[k])
    return _around(loadings, signatures, [k])


def blend(evidence: Evidence, now: Solution, rng: Generator) -> Trial | None:
    """Undo too much purifying: put into a signature the part of another that always comes in step with it."""
    loadings, signatures = now.loadings.copy(), now.signatures.copy()
    steadiness = np.zeros((len(signatures), len(signatures)))
    for k in np.flatnonzero(loadings.any(axis=0)).tolist():
        carriers = loadings[loadings[:, k] > 0]
        ratios = np.sort(carriers / carriers[:, [k]], axis=0)
        low, high = ratios[len(ratios) // 4], ratios[3 * len(ratios) // 4]
        steadiness[k] = (low / (high + 1e-9)) ** 2 * np.minimum(low, 0.3) * np.sqrt(len(carriers))
    if (pair := _draw_pair(steadiness, evidence, rng)) is None:
        return None
    k, j = pair
    both = loadings[(loadings[:, k] > 0) & (loadings[:, j] > 0)]
    amount = np.quantile(both[:, j] / both[:, k], rng.uniform(0.05, 0.6))
    transfer(loadings, signatures, k, np.array([j]), np.array([-amount]), np.zeros(signatures.shape[1]))
    return _around(loadings, signatures, [k])


def unblend(evidence: Evidence, now: Solution) -> tuple[Floats, Floats]:
    """Take every spiky signature out of the others that it often accompanies, whatever that costs.

    A blend of companions spares most samples one loading, so the cost prefers it in any large cohort. But no true
    signature holds much of a spiky one in just its proportions, so room to subtract one is the surer sign.
    That fails for a signature of just one channel, for which there is always room.
    """
    loadings, signatures, company = now.loadings.copy(), now.signatures.copy(), companionship(now.loadings)
    for _ in range(2):
        for source in np.argsort(-(signatures**2).sum(axis=1)):
            for target in range(evidence.cohort.n_fixed, len(signatures)):
                spiky = evidence.parameters.spiky / signatures.shape[1] <= (signatures[source] ** 2).sum() <= 0.5
                if spiky and company[target, source] >= evidence.parameters.companions:
                    _take_out(evidence, loadings, signatures, target, int(source), least=0.05)
    return loadings, signatures


def _take_out(
    evidence: Evidence, loadings: Floats, signatures: Floats, target: int, source: int, least: float = 0.0
) -> None:
    """Subtract as much of `source` from `target` as leaves it non-negative, within the noise of both."""
    errors = evidence.errors(loadings[:, [target, source]])
    error = np.hypot(errors[0], _SHARES[:, None] * errors[1])
    shortfall = np.minimum(signatures[target] - _SHARES[:, None] * signatures[source], 0) / error
    fits = _SHARES[np.logical_and.accumulate((shortfall**2).sum(axis=1) <= 3 + 1.5 * (shortfall < 0).sum(axis=1))]
    if len(fits) and fits[-1] >= least:
        transfer(loadings, signatures, target, np.array([source]), fits[-1:], errors[0])


def transfer(loadings: Floats, signatures: Floats, k: int, others: np.ndarray, amounts: Floats, error: Floats) -> None:
    """Subtract `amounts` of the `others` from signature `k`, and credit them with those mutations."""
    left = np.maximum(signatures[k] - amounts @ signatures[others], 0) + 0.1 * np.minimum(error, signatures[k])
    if left.sum() > 0.03:
        loadings[:, others] = np.maximum(loadings[:, others] + np.outer(loadings[:, k], amounts), 0)
        loadings[:, k] *= left.sum()
        signatures[k] = left / left.sum()


def _around(
    loadings: Floats, signatures: Floats, changed: list[int], also: Flags | None = None, newborn: tuple[int, ...] = ()
) -> Trial:
    """A trial on the carriers of the changed signatures, which frees too the signatures that live mostly there."""
    present = loadings > 0
    samples = np.asarray(present[:, changed].any(axis=1) | (False if also is None else also))
    free = present[samples].sum(axis=0) >= 0.6 * present.sum(axis=0)
    return Trial(np.ascontiguousarray(loadings), signatures, samples | present[:, free].any(axis=1), free, newborn)


def companionship(loadings: Floats) -> Floats:
    """Entry (k, j) is the share of the carriers of k that also carry j."""
    present = (loadings > 0).astype(float)
    shares = present.T @ present / np.maximum(present.sum(axis=0), 1)[:, None]
    np.fill_diagonal(shares, 0)
    return shares


def _draw_pair(weights: Floats, evidence: Evidence, rng: Generator) -> tuple[int, int] | None:
    weights[: evidence.cohort.n_fixed] = 0
    np.fill_diagonal(weights, 0)
    if not weights.sum() > 0:
        return None
    return divmod(int(rng.choice(weights.size, p=weights.ravel() / weights.sum())), len(weights))


def _any_free(evidence: Evidence, now: Solution, rng: Generator) -> int | None:
    first, k = evidence.cohort.n_fixed, len(now.signatures)
    return int(rng.integers(first, k)) if k > first else None


def _one_of_the_first(ranking: np.ndarray, depth: float, rng: Generator) -> int:
    return int(ranking[min(int(rng.exponential(depth)), len(ranking) - 1)])
