"""How far signatures come back in other runs: other chains, or resampled cohorts."""

from dataclasses import replace
from functools import partial

import numpy as np

from sigfit.runtime.threads import run_tasks
from sigfit.solvers.nmf.problem import Floats, Problem
from sigfit.solvers.nmf.restarts import from_random_start
from sigfit.solvers.similarity import SAME, pair_up

LEVEL = 0.9
_STARTS = 3


def counterparts(signatures: Floats, runs: list[Floats]) -> tuple[Floats, Floats]:
    """Each run's version of each signature, NaN where it has too few, and that version's cosine to the signature."""
    versions, closeness = np.full((len(runs), *signatures.shape), np.nan), np.zeros((len(runs), len(signatures)))
    for number, run in enumerate(runs):
        partners, closeness[number] = pair_up(signatures, run)
        versions[number, partners >= 0] = run[partners[partners >= 0]]
    return versions, closeness


def stability(closeness: Floats) -> Floats:
    """The share of the runs that found each signature."""
    return (closeness >= SAME).mean(axis=0)


def bootstrap_signatures(
    problem: Problem, k: int, fixed: Floats | None, replicates: int, seed: int, jobs: int | None
) -> list[Floats]:
    """The signatures of cohorts drawn from the samples with replacement."""
    problem = replace(problem, n_fixed=0 if fixed is None else len(fixed))
    seeds = np.random.SeedSequence([seed, 1]).spawn(replicates)  # Apart from the seeds of the restarts.
    return list(run_tasks(partial(_replicate, problem, k, fixed), seeds, jobs, "Bootstrap"))


def percentile_intervals(signatures: Floats, versions: Floats) -> tuple[Floats, Floats]:
    """Widened, if need be, to hold the estimate."""
    lower, upper = np.quantile(versions, [(1 - LEVEL) / 2, (1 + LEVEL) / 2], axis=0)
    return np.minimum(lower, signatures), np.maximum(upper, signatures)


def _replicate(problem: Problem, k: int, fixed: Floats | None, seed: np.random.SeedSequence) -> Floats:
    rng, n = np.random.default_rng(seed), len(problem.data)
    resampled = replace(problem, data=problem.data[rng.integers(n, size=n)])
    starts = (
        from_random_start(resampled, k, "auto", fixed, np.random.SeedSequence(int(s)))
        for s in rng.integers(2**62, size=_STARTS)
    )
    signatures = min(starts, key=lambda found: found.objective).signatures
    return signatures / np.maximum(signatures.sum(axis=1, keepdims=True), 1e-300)
