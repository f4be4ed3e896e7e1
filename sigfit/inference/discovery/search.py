"""One chain: try a change, fit it, and keep it if the cost falls."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.random import Generator, SeedSequence

from sigfit.inference.discovery import moves
from sigfit.inference.discovery.cohort import Cohort, Solution
from sigfit.inference.discovery.evidence import Evidence, Trial
from sigfit.inference.discovery.noise import estimate_noise
from sigfit.solvers.nmf.momentum import momentum_nmf
from sigfit.solvers.nmf.problem import Floats, Problem

Move = Callable[[Evidence, Solution, Generator], Trial | None]

GROWING: tuple[Move, ...] = (moves.birth, moves.split)
TRADING: tuple[Move, ...] = (moves.purify, moves.sharpen, moves.blend)
_ODDS = {moves.birth: 3, moves.split: 3, moves.death: 3, moves.purify: 4, moves.sharpen: 4, moves.blend: 3}


def run_chain(cohort: Cohort, start: Floats | None, seed: SeedSequence) -> Solution:
    """Search from the given signatures, or grow from the fixed ones and the mean spectrum."""
    rng = np.random.default_rng(seed)
    growing = start_is_new = start is None
    if start is None:
        # Fixed signatures alone may fit so badly that the noise, estimated from that, would hide every new one.
        start = np.vstack([cohort.fixed, (cohort.counts / cohort.totals[:, None]).mean(axis=0)])
    evidence, now = begin(cohort, start)
    odds = np.array(list(_ODDS.values())) / sum(_ODDS.values())
    trials, parameters = 0, cohort.parameters
    base = parameters.trials + 1.6e5 / max(cohort.counts.size, 2000)
    each = parameters.trials_to_grow if start_is_new else parameters.trials_to_refine
    while trials < (length := base + each * (len(now.signatures) - cohort.n_fixed)):
        trials += 1
        move = moves.birth if growing else list(_ODDS)[rng.choice(len(odds), p=odds)]
        new = improve(evidence, now, move, rng)
        resized = len(new.signatures) != len(now.signatures)
        now, growing = new, resized and move in GROWING
        if resized or trials % parameters.renew_every == 0:
            evidence, now = evidence.renewed(now, bold=start_is_new and trials < length / 2)
    return evidence.settle(now.loadings, now.signatures, 2)


def begin(cohort: Cohort, signatures: Floats) -> tuple[Evidence, Solution]:
    """A first fit of both factors."""
    evidence, solution = held(cohort, signatures)
    return evidence, evidence.settle(solution.loadings, solution.signatures, 2)


def held(cohort: Cohort, signatures: Floats) -> tuple[Evidence, Solution]:
    """Sparse loadings for the given signatures, and the noise around them."""
    problem = Problem(np.where(cohort.observed, cohort.counts, np.nan), "kl", n_fixed=len(signatures))
    even = np.outer(cohort.totals, np.full(len(signatures), 1 / len(signatures)))
    loadings = momentum_nmf(problem, even, signatures, 0, 60).loadings
    loadings *= loadings >= 0.02 * loadings.max(axis=1, keepdims=True)
    evidence = Evidence(cohort, estimate_noise(cohort, loadings, signatures))
    for _ in range(2):
        solution = evidence.settle(loadings, signatures, 0)
        loadings, signatures = solution.loadings, solution.signatures
        evidence = Evidence(cohort, estimate_noise(cohort, loadings, signatures, evidence.noise.terms))
    return evidence, solution


def improve(evidence: Evidence, now: Solution, move: Move, rng: Generator) -> Solution:
    """The outcome of a move if it is better, and otherwise `now` itself."""
    if (new := attempt(evidence, now, move, rng)) is None:
        return now
    gain = now.cost - new.cost
    if move in TRADING and len(new.signatures) == len(now.signatures):
        # A trade adds loadings that the counts already implied, so it pays only half their fees.
        gain += 0.5 * evidence.fees @ (np.count_nonzero(new.loadings, axis=1) - np.count_nonzero(now.loadings, axis=1))
        gain += evidence.roughness(now) - evidence.roughness(new)
    return new if gain > 0.5 else now


def attempt(evidence: Evidence, now: Solution, move: Move, rng: Generator) -> Solution | None:
    """Fit a move, giving more work to one that only just fails."""
    if move in GROWING and len(now.signatures) >= evidence.cohort.most_signatures:
        return None
    if (trial := move(evidence, now, rng)) is None:
        return None
    new = evidence.fit(trial, now.losses, 2)
    if len(new.signatures) != len(trial.signatures):
        return new
    if 0 < new.cost - now.cost < (100 if move in GROWING else 30):
        new = evidence.fit(replace(trial, loadings=new.loadings, signatures=new.signatures, newborn=()), new.losses, 2)
    if move in GROWING and 0 < new.cost - now.cost < 50:
        new = evidence.settle(new.loadings, new.signatures, 2)
    return new
