"""What independent chains agree on."""

import numpy as np

from sigfit.solvers.nmf.problem import Floats
from sigfit.solvers.similarity import SAME, cosines


def agreed_signatures(chains: list[Floats], quorum: float) -> Floats:
    """The mean of each group of like signatures to which at least the share `quorum` of the chains give one."""
    pool = np.vstack(chains)
    owners = np.repeat(np.arange(len(chains)), [len(chain) for chain in chains])
    alike, left = cosines(pool, pool), np.ones(len(pool), bool)
    agreed = []
    while left.any():
        # For every candidate, the closest signature of each chain. The group that is largest, then tightest, wins.
        offers = np.where(left[:, None] & left & (alike >= SAME), alike, 0)
        by_chain = np.where(owners == np.arange(len(chains))[:, None, None], offers, 0)
        centre = int(by_chain.max(axis=2).sum(axis=0).argmax())
        members = [row.argmax() for row in by_chain[:, centre] if row.any()]
        if len(members) < quorum * len(chains):
            break
        agreed.append(pool[members].mean(axis=0))
        left[members] = False
    return np.array(agreed).reshape(-1, pool.shape[1])
