"""The few catalogue signatures that make up a profile, or the verdict that none do."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import solve_triangular

from sigfit.inference.sampler.misfit import Misfit
from sigfit.solvers.nnls.few_columns import Floats, best_subsets

# benchmarks/match.py measures what these choices cost in false and in missed matches.
MOST_PARTS = 4
_LEAST_SHARE = 0.04
_PART_COST = 1.3  # Each further part must divide the distance by this.
_NEGLIGIBLE = 0.002  # A distance too small to be worth a further part.
_MOST_DISTANCE = 0.115
_LEAST_CORRELATION = 0.8
_WEIGHT_FLOOR = 3  # In mean channels.
_MUTATIONS = 5000  # A profile is taken to be as sure as a real tumour with this many.
_USUAL = 0.1  # A signature with this chance in the tissue needs no strong evidence to be a part.
_CLOSE = 0.08  # A mixture that costs more is better described as like one signature, if it is.
_LIKE_DISTANCE, _LIKE_COSINE, _LIKE_CORRELATION = 0.085, 0.8, 0.9


class Explanation(NamedTuple):
    parts: NDArray[np.intp]
    shares: Floats
    """Largest first."""
    cosine: float
    correlation: float
    cost: float
    like: int = -1
    """The signature that the profile is a variant of, if it is no mixture."""
    less: int = -1
    """The one that was taken away from it."""

    @property
    def new(self) -> bool:
        # Any two flat profiles have a high cosine, so the mixture must also rise and fall where the signature does.
        flat = self.correlation < _LEAST_CORRELATION and self.cosine < 1 - 1e-9
        return self.like < 0 and (self.cost > _MOST_DISTANCE or flat)


def explain(signature: Floats, known: Floats, chances: Floats | None, misfit: Misfit | None) -> Explanation:
    """The mixture of the columns of `known` that is nearest once its parts are paid for.

    The distance is one minus a weighted cosine. A plain cosine sees little but the tallest bars: SBS1 alone has 0.99
    to a mixture with 30% SBS5. So each channel is weighted as its counting noise would have it, with a floor.

    Given each signature's `chances` and real tumours' `misfit`, a rare signature is a part only for what no ordinary
    background could explain.
    """
    roots = 1 / np.sqrt(signature + _WEIGHT_FLOOR * signature.mean())
    target, columns = roots * signature, roots[:, None] * known
    found = _nearest(signature, known, target, columns, np.arange(known.shape[1]))
    if chances is None or misfit is None or found.cost < 2 * _NEGLIGIBLE * _PART_COST ** (len(found.parts) - 1):
        return found
    needed = _needed(signature, known, found, chances, misfit)
    candidates = np.union1d(needed, np.flatnonzero(chances >= _USUAL))
    best, found = found, _nearest(signature, known, target, columns, candidates)
    if len(found.parts) and (found.new or (found.cost > _CLOSE and len(found.parts) > 1)):
        found = _like(signature, known, roots, found, np.flatnonzero(chances >= _USUAL))
    return best._replace(cost=np.inf) if found.new else found


def _like(signature: Floats, known: Floats, roots: Floats, found: Explanation, usual: NDArray[np.intp]) -> Explanation:
    """NMF often leaves some of a `usual` signature in another, or takes some out."""
    target, columns = roots * signature, roots[:, None] * known
    alike = cosines(signature, known[:, found.parts])
    main, distance, taken = int(found.parts[alike.argmax()]), np.inf, -1
    if alike.max() < _LIKE_COSINE or not np.isin(found.parts, [main, *usual]).all():
        return found
    for less in np.append(found.parts[:1], np.setdiff1d(usual, found.parts)):
        parts = columns[:, list(dict.fromkeys([*found.parts, less]))]
        amounts = np.linalg.lstsq(parts, target, rcond=None)[0]
        mixture, extra = np.maximum(parts @ amounts, 0), len(amounts) - len(found.parts)
        if (cost := _cost(target, mixture, 1 + extra)) < distance and (amounts[-1] < 0) == extra:
            distance, taken, fitted = cost, int(less) if extra else -1, mixture / roots
    if distance > _LIKE_DISTANCE or _correlation(signature, fitted) < _LIKE_CORRELATION:
        return found
    return found._replace(like=main, less=taken)


def _correlation(first: Floats, second: Floats) -> float:
    return float(cosines(first - first.mean(), second - second.mean()))


def _nearest(signature: Floats, known: Floats, target: Floats, columns: Floats, among: NDArray[np.intp]) -> Explanation:
    parts, amounts, cost, columns = np.zeros(0, np.intp), np.zeros(0), np.inf, columns[:, among]
    for subset, x in best_subsets(columns.T @ columns, columns.T @ target, MOST_PARTS):
        price = _cost(target, columns[:, subset] @ x, len(subset))
        if price < cost and x.min() >= _LEAST_SHARE * x.sum():
            parts, amounts, cost = among[subset], x, price
    mixture, order = known[:, parts] @ amounts, np.argsort(-amounts, kind="stable")
    correlation = _correlation(signature, mixture)
    return Explanation(
        parts[order], amounts[order] / amounts.sum(), float(cosines(signature, mixture)), correlation, cost
    )


def _needed(signature: Floats, known: Floats, first: Explanation, chances: Floats, misfit: Misfit) -> NDArray[np.intp]:
    """The likeliest set of signatures, if the profile were a real tumour's."""
    loadings = np.bincount(first.parts, first.shares, known.shape[1]).astype(float)
    means = (signature + known @ loadings) / 2 + 0.02 * signature.mean()
    root = np.linalg.cholesky(misfit.covariance(loadings, means) + np.diag(means / _MUTATIONS))
    columns, target = solve_triangular(root, known, lower=True), solve_triangular(root, signature, lower=True)
    prices, best, least = 2 - np.log(chances), first.parts, np.inf
    for subset, x in best_subsets(columns.T @ columns, columns.T @ target, MOST_PARTS + 1, prices):
        if (cost := 0.5 * np.square(target - columns[:, subset] @ x).sum() + prices[subset].sum()) < least:
            best, least = subset, cost
    return best


def _cost(target: Floats, mixture: Floats, parts: int) -> float:
    return (1 - float(cosines(target, mixture)) + _NEGLIGIBLE) * _PART_COST ** (parts - 1)


def cosines(vector: Floats, columns: Floats) -> Floats:
    lengths = np.linalg.norm(vector) * np.linalg.norm(columns, axis=0)
    return np.minimum(vector @ columns / np.maximum(lengths, 1e-30), 1.0)
