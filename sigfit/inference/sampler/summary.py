"""From one sample's draws to its loadings, presence probabilities, intervals and diagnostics."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.special import ndtri

from sigfit.inference.sampler.chain import Draws
from sigfit.inference.sampler.moves import Floats, Integers

# Two signatures stand in for each other if their draws are this anticorrelated, over this share of the sample.
_CORRELATION, _AT_STAKE = -0.6, 0.03
_ACCOUNTED = 0.8  # The share of a sample that its called signatures must account for.


@dataclass(frozen=True)
class SampleDraws:
    """The draws of the signatures in `columns`: those that were present at least once."""

    columns: Integers
    caused: Floats
    """Signatures × draws, chain after chain: the expected number of the sample's mutations that each caused."""
    variances: Floats
    """The variance of that number, given the draw's rates."""


def sample_by_sample(chains: Sequence[Draws]) -> Iterator[SampleDraws]:
    ends = [np.concatenate([[0], np.cumsum(chain.used.sum(axis=1, dtype=np.int64))]) for chain in chains]
    for i in range(len(chains[0].used)):
        parts = [(chain, slice(end[i], end[i + 1])) for chain, end in zip(chains, ends, strict=True)]
        used = np.concatenate([chain.used[i] for chain in chains])
        entries = np.concatenate([chain.columns[part] for chain, part in parts])
        moments = np.concatenate([chain.moments[part] for chain, part in parts])
        seen = np.bincount(entries) > 0
        cells = (np.cumsum(seen)[entries] - 1, np.repeat(np.arange(len(used)), used))
        caused, variances = np.zeros((2, seen.sum(), len(used)))
        caused[cells], variances[cells] = np.maximum(moments[:, 0], 1e-9), moments[:, 1]
        yield SampleDraws(np.flatnonzero(seen), caused, variances)


def point_estimate(caused: Floats, presence: Floats, total: float) -> Floats:
    """One common quantile of the called signatures' draws, given presence: that at which they add up to `total`.

    A signature is called if it is more likely present than not. Where those leave much of the sample over, because
    several rivals share the chance, the likeliest rivals are called too: otherwise the sure ones would be inflated.
    """
    called, means = presence > 0.5, caused.mean(axis=1)
    while (means / presence)[called].sum() < _ACCOUNTED * total and not called.all():
        called[np.where(called, -1, means).argmax()] = True
    ordered, length = np.sort(caused[called], axis=1), caused.shape[1]
    places = length - 1 - (presence[called, None] * np.arange(length)).astype(np.int64)
    quantiles = np.take_along_axis(ordered, places, axis=1)
    chosen = quantiles[:, np.abs(quantiles.sum(axis=0) - total).argmin()]
    loadings = np.zeros(len(presence))
    loadings[called] = chosen * (total / chosen.sum())
    return loadings


@lru_cache(maxsize=4)
def _normal_sequence(length: int) -> Floats:
    """Normal quantiles that cover the line evenly over any stretch of draws."""
    return ndtri((0.5 + np.arange(length) * (np.sqrt(5) - 1) / 2) % 1)


def interval(draws: SampleDraws, presence: Floats, total: float, level: float, poisson_share: float) -> Floats:
    """The lower and upper ends.

    To the doubt over which mutations a signature caused, they add the multinomial luck of how many it did, in the
    share of the noise that is Poisson. Overdispersion widens the draws themselves, and adding it all would overcover.

    The upper end leaves its tail among the draws in which the signature is present. A plain quantile would be zero
    for every improbable signature, and so would miss just those that are present but hard to see.
    """
    caused, length = draws.caused, draws.caused.shape[1]
    variances = draws.variances + poisson_share * np.maximum(caused * (1 - caused / total), 0)
    ordered = np.sort(caused + np.sqrt(variances) * _normal_sequence(length), axis=1)
    tail = (1 - level) / 2 * (length + 1)
    from_top = np.maximum(np.round(tail * presence), 1).astype(np.int64)
    ends = np.array([ordered[:, max(round(tail), 1) - 1], ordered[np.arange(len(ordered)), length - from_top]])
    return np.clip(ends, 0, total)


def disagreement(caused: Floats, n_chains: int, total: float) -> float:
    """Gelman and Rubin's R-hat, with variances summed over the signatures.

    Differences of under 1% of the sample count for little.
    """
    by_chain = caused.reshape(len(caused), n_chains, -1)
    within = by_chain.var(axis=2).mean(axis=1).sum() + (0.01 * total) ** 2
    return float(np.sqrt(1 + by_chain.mean(axis=2).var(axis=1, ddof=1).sum() / within))


def stand_ins(draws: SampleDraws, presence: Floats, total: float) -> list[tuple[int, int, float, float]]:
    """Pairs between which the draws pass mutations: both columns, their correlation, and the chance of either."""
    rows = np.flatnonzero(presence >= 0.1)
    caused = draws.caused[rows]
    centred = caused - caused.mean(axis=1, keepdims=True)
    covariance = np.einsum("kd,ld->kl", centred, centred) / caused.shape[1]
    spread = np.sqrt(covariance.diagonal())
    products = np.outer(spread, spread)
    traded = (covariance <= _CORRELATION * products) & (covariance <= -((_AT_STAKE * total) ** 2))
    return [
        (draws.columns[rows[k]], draws.columns[rows[j]], covariance[k, j] / products[k, j], either)
        for k, j in np.argwhere(np.triu(traded))
        for either in [float(np.mean(caused[k] + caused[j] > 0))]
    ]
