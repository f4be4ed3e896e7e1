"""The colours of signatures, which the figures and the page share."""

import numpy as np

# The first nine are Paul Tol's muted set, which colour-blind readers can tell apart.
PALETTE = (
    *("#332288", "#88ccee", "#cc6677", "#ddcc77", "#117733", "#aa4499", "#44aa99", "#999933", "#882255"),
    *("#ee7733", "#0077bb", "#ffaabb", "#663300", "#bbdd88", "#cc3311", "#b8a9e0", "#225555", "#ffdd33", "#111111"),
)


def sample_shares(loadings: np.ndarray) -> np.ndarray:
    totals = loadings.sum(axis=1, keepdims=True)
    return loadings / np.where(totals > 0, totals, 1)


def colour_order(loadings: np.ndarray) -> list[int]:
    """The signatures in use, in the order in which they take the colours: the largest first.

    If colours run short, they go to those that fill the most of a chart of shares, not to those of a few huge samples.
    """
    weights = loadings.sum(axis=0)
    if (used := np.count_nonzero(weights)) > len(PALETTE):
        weights = sample_shares(loadings).sum(axis=0)
    return np.argsort(-weights, kind="stable")[:used].tolist()
