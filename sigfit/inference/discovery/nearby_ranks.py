"""The best solution with one signature more or fewer, and so on: the evidence for each rank."""

import numpy as np
from numpy.random import Generator, SeedSequence

from sigfit.inference.discovery import moves
from sigfit.inference.discovery.cohort import Solution
from sigfit.inference.discovery.evidence import Evidence
from sigfit.inference.discovery.search import GROWING, TRADING, attempt, improve

_ATTEMPTS = 24
_TRADES = 18


def climb(evidence: Evidence, start: Solution, task: tuple[int, SeedSequence]) -> list[Solution]:
    """Step from `start` to the number of signatures in `task`. Stops early where no sample will hold one more."""
    goal, rng = task[0], np.random.default_rng(task[1])
    rungs = [start]
    while (k := len(rungs[-1].signatures)) != goal:
        choices, wanted = (GROWING, k + 1) if goal > k else ((moves.death,), k - 1)
        outcomes = (attempt(evidence, rungs[-1], choices[i % len(choices)], rng) for i in range(_ATTEMPTS))
        valid = (new for new in outcomes if new is not None and len(new.signatures) == wanted)
        if (best := min(valid, key=lambda new: new.cost, default=None)) is None:
            break
        rungs.append(_finish(evidence, best, rng))
    return rungs[1:]


def _finish(evidence: Evidence, now: Solution, rng: Generator) -> Solution:
    k = len(now.signatures)
    for i in range(_TRADES + 1):
        new = (
            improve(evidence, now, TRADING[i % len(TRADING)], rng)
            if i
            else evidence.settle(now.loadings, now.signatures, 2)
        )
        now = new if len(new.signatures) == k else now
    return now
