"""What independent chains agree on, and the part of a large cohort that each of them searches."""

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from sigfit.solvers.nmf.problem import Floats
from sigfit.solvers.similarity import cosines

_ALIKE = 0.01  # A squared Hellinger distance within which two spectra are as good as the same.


def agreed_signatures(chains: list[Floats], alike: float) -> tuple[Floats, Floats]:
    """The mean of each group of signatures within the cosine `alike`, and the share of the chains that give it one.

    The groups that most chains agree on come first.
    """
    pool = np.vstack(chains)
    owners = np.repeat(np.arange(len(chains)), [len(chain) for chain in chains])
    closeness, left = cosines(pool, pool), np.ones(len(pool), bool)
    means, votes = [], []
    while left.any():
        # For every candidate, the closest signature of each chain. The group that is largest, then tightest, wins.
        offers = np.where(left[:, None] & left & (closeness >= alike), closeness, 0)
        by_chain = np.where(owners == np.arange(len(chains))[:, None, None], offers, 0)
        centre = int(by_chain.max(axis=2).sum(axis=0).argmax())
        members = [row.argmax() for row in by_chain[:, centre] if row.any()]
        means.append(pool[members].mean(axis=0))
        votes.append(len(members) / len(chains))
        left[members] = False
    order = np.argsort(-np.array(votes), kind="stable")
    return np.array(means).reshape(-1, pool.shape[1])[order], np.array(votes)[order]


def most_distinct(counts: Floats, number: int) -> NDArray[np.int64]:
    """Samples in turn, each the furthest from those before it, by more than counting noise would put it."""
    totals = counts.sum(axis=1) + 0.375 * counts.shape[1]
    points, noise = np.sqrt((counts + 0.375) / totals[:, None]), counts.shape[1] / 4 / totals
    chosen, distances = [int(totals.argmax())], np.full(len(counts), np.inf)
    while len(chosen) < number:
        last = chosen[-1]
        excess = np.maximum(2 - 2 * points @ points[last] - noise - noise[last], 0)
        distances = np.minimum(distances, excess / (noise + _ALIKE))
        distances[last] = -1
        chosen.append(int(distances.argmax()))
    return np.array(chosen)


def varied_part(distinct: NDArray[np.int64], n: int, rng: Generator) -> NDArray[np.int64]:
    """As many of the `n` samples as `distinct` lists: its head, some of the rest of it, and some of any kind.

    The odd samples show the rare signatures, and the ordinary ones pin down the flat backgrounds.
    """
    share = 3 * len(distinct) // 10
    odd = np.r_[distinct[:share], rng.choice(distinct[share:], share, replace=False)]
    return np.sort(np.r_[odd, rng.choice(np.setdiff1d(np.arange(n), odd), len(distinct) - len(odd), replace=False)])
