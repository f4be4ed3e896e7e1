"""The best non-negative least-squares fit with one column, with two, and so on, by beam search."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
_BEAM = 24


def best_subsets(
    gram: Floats, rhs: Floats, most: int, prices: Floats | None = None
) -> Iterator[tuple[NDArray[np.intp], Floats]]:
    """For 1 to `most` columns, yield those that minimise ½ xᵀGx − rhsᵀx with every coefficient positive, and x.

    Any `prices` of the columns in use are added to that. The best few subsets of each size are extended by every other
    column. It ends early if no column helps.
    """
    n_columns, diagonal = len(rhs), gram.diagonal()
    subsets = np.zeros((1, 0), np.intp)
    for size in range(1, most + 1):
        rows = gram[subsets]
        inverses = np.linalg.inv(gram[subsets[:, :, None], subsets[:, None, :]])
        x, overlap = inverses @ rhs[subsets][:, :, None], inverses @ rows
        # A new column counts only by its part outside the subset's span, so one inverse serves for all of them.
        outside, pull = diagonal - (rows * overlap).sum(axis=1), rhs - (rows * x).sum(axis=1)
        independent = outside > 1e-9 * diagonal
        added = pull / np.where(independent, outside, np.inf)
        feasible = (added > 1e-12) & (x > overlap * added[:, None, :]).all(axis=1)
        explained = (x[:, :, 0] * rhs[subsets]).sum(axis=1, keepdims=True) + added * pull
        if prices is not None:
            explained -= 2 * (prices[subsets].sum(axis=1, keepdims=True) + prices)
        candidates = np.flatnonzero(feasible)
        if not len(candidates):
            return
        # A subset can be reached once from each of its members.
        best = candidates[np.argsort(-explained.ravel()[candidates], kind="stable")[: _BEAM * size]]
        grown = np.sort(np.column_stack([subsets[best // n_columns], best % n_columns]), axis=1)
        subsets = np.array(list(dict.fromkeys(map(tuple, grown.tolist())))[:_BEAM], np.intp)
        yield subsets[0], np.linalg.solve(gram[np.ix_(subsets[0], subsets[0])], rhs[subsets[0]])
