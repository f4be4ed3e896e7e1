"""Which signatures a stacked bar names, and in what order. The figures and the page share both."""

from collections.abc import Iterable

import numpy as np

from sigfit.drawing.colours import FAMILY_OF

_MOST_NAMED = 19  # A legend has more only for signatures that are large in some sample.
_LARGE = 0.2


def sample_shares(loadings: np.ndarray) -> np.ndarray:
    totals = loadings.sum(axis=1, keepdims=True)
    return loadings / np.where(totals > 0, totals, 1)


def mean_shares(loadings: np.ndarray) -> np.ndarray:
    """Each sample with mutations counts alike, so a few huge ones do not speak for all."""
    return sample_shares(loadings).sum(axis=0) / max(np.count_nonzero(loadings.any(axis=1)), 1)


def named_and_pooled(loadings: np.ndarray) -> tuple[list[int], list[int]]:
    """The signatures in use, the largest first: those drawn in their colours, and those too small anywhere to be."""
    shares, means = sample_shares(loadings), mean_shares(loadings)
    order = np.argsort(-means, kind="stable")[: np.count_nonzero(means)]
    named = (np.arange(len(order)) < _MOST_NAMED) | (shares[:, order] >= _LARGE).any(axis=0)
    # The pool may not be the largest part of any sample.
    named |= np.isin(order, shares.argmax(axis=1)[shares.any(axis=1)])
    while (~named).any():
        pooled = shares[:, order] * ~named
        if not (swamped := pooled.sum(axis=1) > (shares[:, order] * named).max(axis=1)).any() and (~named).sum() > 1:
            break
        named[(pooled[swamped] if swamped.any() else pooled).sum(axis=0).argmax()] = True
    return order[named].tolist(), order[~named].tolist()


def stacking_order(names: Iterable[object], used: list[int]) -> list[int]:
    """The signatures `used`, with each one's relatives moved up beside it."""
    texts, first = [str(name) for name in names], dict[object, int]()
    return sorted(used, key=lambda j: first.setdefault(FAMILY_OF.get(texts[j], texts[j]), len(first)))
