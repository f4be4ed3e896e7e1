"""Sparse loadings of known signatures under a count likelihood, with their uncertainty. Arrays in, arrays out."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from sigfit.inference.sampler import summary
from sigfit.inference.sampler.chain import Chain, Draws, on_progress, run_chain, survey_misfit
from sigfit.inference.sampler.moves import Floats, Integers
from sigfit.runtime.progress import progress
from sigfit.runtime.threads import run_tasks

CHAINS = 4
_WARMUP, _DRAWS, _THINNING = 40, 45, 2
# In a small group the shared prior wanders slowly, so chains of the usual length leave the loadings to the seed.
_SMALL_GROUPS, _SMALL_GROUP_EFFORT = range(2, 31), 4
_NEGLIGIBLE = 1e-3  # Mutations. Fractional counts are welcome, but single precision cannot follow them down for ever.
_BLOCK = 64  # Small groups share a task until it has this many samples.


@dataclass(frozen=True)
class SparseLoadings:
    """The first four tables are samples × signatures. A sample with no mutations, or no candidate, has zeros."""

    loadings: Floats
    """In mutations. A row adds up to the sample's total, less any in channels that no allowed signature makes."""
    presence: Floats
    lower: Floats
    upper: Floats
    sizes: Floats
    """Each sample's negative-binomial size, as a geometric mean of its draws."""
    effective: Floats
    """The mutations that each sample counted as: fewer than it has, where its group shares a misfit."""
    efforts: Integers
    """That of each sample's chains."""
    rhat: Floats
    """How far each sample's chains disagree; 1 is not at all."""
    stand_ins: list[tuple[int, int, int, float, float]]
    """A sample, two signatures that stand in for each other in it, their correlation, and the chance of either."""


def sparse_loadings(
    counts: Floats,
    signatures: Floats,
    *,
    allowed: NDArray[np.bool_] | None = None,
    groups: Integers | None = None,
    level: float = 0.9,
    effort: int | None = None,
    seed: int = 0,
    jobs: int | None = 1,
    label: str | None = None,
) -> SparseLoadings:
    """Sample the loadings of `signatures` (k × channels, rows summing to 1) in `counts` (samples × channels).

    Samples with the same number in `groups` learn one prior together, and a group's result is exactly free of every
    other group: so ``groups=np.arange(n)`` fits each sample alone. The default is one group. `allowed` is a samples ×
    signatures mask. `effort` multiplies the length of the chains, and by default follows each group's size.
    `label` names the progress bar.
    """
    n, k = len(counts), len(signatures)
    allowed = np.ones((n, k), bool) if allowed is None else allowed
    groups = np.zeros(n, np.int64) if groups is None else groups
    counts = counts * (allowed.astype(np.float32) @ (signatures > 0) > 0)
    order = np.lexsort(counts.T)  # So that the order of the samples makes no difference, even to the random numbers.
    order = order[counts.sum(axis=1)[order] > _NEGLIGIBLE]
    small = np.isin(np.bincount(groups[order])[groups[order]], _SMALL_GROUPS)
    efforts = np.where(small, effort or _SMALL_GROUP_EFFORT, effort or 1)
    blocks = [
        (*block, _lengths(each))
        for each in np.unique(efforts).tolist()
        for block in _blocks(order[efforts == each], groups)
    ]
    profiles = np.ascontiguousarray(signatures, np.float32)
    surveys = [
        Chain(np.ascontiguousarray(counts[rows], np.float32), profiles, allowed[rows], bounds, seed, CHAINS, *lengths)
        for rows, bounds, lengths in blocks
    ]
    loadings, presence, lower, upper = np.zeros((4, n, k))
    sizes, rhat = np.full((2, n), np.nan)
    result = SparseLoadings(loadings, presence, lower, upper, sizes, np.zeros(n), np.zeros(n, np.int64), rhat, [])
    result.efforts[order] = efforts
    with _reporting(label, CHAINS * sum(len(rows) for rows, *_ in blocks)) as finish:
        tasks = [
            replace(survey, number=number, misfits=misfits)
            for survey, misfits in zip(surveys, list(run_tasks(survey_misfit, surveys, jobs)), strict=True)
            for number in range(CHAINS)
        ]
        chains: list[Draws] = []
        for position, draws in enumerate(run_tasks(run_chain, tasks, jobs)):
            rows = blocks[position // CHAINS][0]
            chains.append(draws)
            finish(len(rows))
            if len(chains) == CHAINS:
                _summarise(chains, rows, counts, level, result)
                chains = []
    result.stand_ins.sort()
    return result


def _lengths(effort: int) -> tuple[int, int, int]:
    """A chain's warm-up, draws and thinning."""
    thinning = _THINNING * -(-effort // 4)  # Beyond a point, more draws would cost memory and tell nothing.
    return _WARMUP * effort, _DRAWS * _THINNING * effort // thinning, thinning


def _blocks(rows: Integers, groups: Integers) -> Iterator[tuple[Integers, Integers]]:
    """The rows of each task, whole groups together, and where each group starts among them."""
    rows = rows[np.argsort(groups[rows], kind="stable")]
    starts = [0]
    for end in [*np.flatnonzero(np.diff(groups[rows])) + 1, len(rows)] if len(rows) else []:
        starts.append(end)
        if end - starts[0] >= _BLOCK or end == len(rows):
            yield rows[starts[0] : end], np.array(starts, np.int64) - starts[0]
            starts = [end]


@contextmanager
def _reporting(label: str | None, total: int) -> Iterator[Callable[[int], None]]:
    """A bar that the chains move as they go. Yields ``finish(work)``, for chains that ran where they could not."""
    shown = finished = 0.0
    with progress(label, total) as advance:

        def report(work: float) -> None:
            nonlocal shown
            shown += work
            advance(work)

        def finish(work: int) -> None:
            nonlocal finished
            finished += work
            report(max(finished - shown, 0))

        token = on_progress.set(report)
        try:
            yield finish
        finally:
            on_progress.reset(token)


def _summarise(chains: list[Draws], rows: Integers, counts: Floats, level: float, result: SparseLoadings) -> None:
    result.sizes[rows] = np.exp(sum(chain.log_sizes for chain in chains) / len(chains))
    result.effective[rows] = sum(chain.effective for chain in chains) / len(chains)
    for i, draws in zip(rows, summary.sample_by_sample(chains), strict=True):
        total, columns = counts[i].sum(), draws.columns
        presence = (draws.caused > 0).mean(axis=1)
        loadings = summary.point_estimate(draws.caused, presence, total)
        poisson_share = 1 / (1 + result.effective[i] / counts.shape[1] / result.sizes[i])
        lower, upper = summary.interval(draws, presence, total, level, poisson_share)
        result.loadings[i, columns], result.presence[i, columns] = loadings, presence
        result.lower[i, columns], result.upper[i, columns] = np.minimum(lower, loadings), np.maximum(upper, loadings)
        result.rhat[i] = round(summary.disagreement(draws.caused, len(chains), total), 3)
        result.stand_ins.extend((int(i), *pair) for pair in summary.stand_ins(draws, presence, total))
