"""The search for sparse loadings from many starts, which NMF and the tensor models share."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from sigfit.errors import InputError, check_choice, check_number, counted
from sigfit.runtime.provenance import notice
from sigfit.runtime.threads import run_tasks
from sigfit.solvers.nmf.alternating import KKT_TOL
from sigfit.solvers.nmf.problem import Floats, Problem
from sigfit.solvers.sparse_nmf.basis import Fit
from sigfit.solvers.sparse_nmf.exchange import refit_within
from sigfit.solvers.sparse_nmf.hoyer import hoyer_nmf
from sigfit.solvers.sparse_nmf.sparsity import MEASURES, budget, measured
from sigfit.solvers.sparse_nmf.updates import Weighted, sparse_nmf

# Tolerances and iterations. Every start is taken roughly to its optimum, and only the best is finished.
_ROUGH = 1e-3, 50
_PATTERN = 3e-3, 25  # The penalised fit only has to suggest a pattern.
_SLACK = 1e-6


@dataclass(frozen=True)
class Target:
    sparsity: float
    measure: str

    @classmethod
    def checked(cls, sparsity: float, measure: str) -> "Target":
        measure = check_choice("sparsity measure", measure, MEASURES)
        if check_number("sparsity", sparsity, 0.0, 1.0) == 1:
            raise InputError("sparsity is 1, which leaves nothing to fit with. Give a number from 0 to below 1.")
        return cls(float(sparsity), measure)

    def check_reachable(self, problem: Problem, k: int) -> None:
        n = len(problem.data)
        if self.measure == "hoyer" and n == 1:
            raise InputError("Hoyer's measure compares samples, and there is only one. Use the measure l0.")
        if self.measure != "l0":
            return
        allowed, least = budget(self.sparsity, n * k), k if problem.loss == "frobenius" else n
        if allowed < least:
            need = "Each component" if problem.loss == "frobenius" else "Each sample with mutations"
            raise InputError(
                f"sparsity is {self.sparsity:g}, which leaves {counted(allowed, 'loading')} for "
                f"{counted(n, 'sample')} at k = {k}. {need} needs one. "
                f"Use a sparsity of at most {np.floor(1000 * (1 - least / (n * k)) + 1e-9) / 1000:g}."
            )

    def is_met(self, amounts: Floats) -> bool:
        """Hoyer's constraint is an equality, which only his method meets. The others are lower bounds."""
        if self.measure == "l0":
            return int(np.count_nonzero(amounts)) <= budget(self.sparsity, amounts.size)
        return self.measure == "l1l2" and measured(amounts, "l1l2") >= self.sparsity - _SLACK

    def note_no_effect(self, amounts: Floats) -> None:
        if self.sparsity > 0:
            notice(
                f"The ordinary fit already has an {self.measure} sparsity of {measured(amounts, self.measure):.3f}, so "
                f"asking for {self.sparsity:g} changes nothing. Ask for more to get sparser loadings."
            )


def search(
    problem: Problem,
    ordinary: Fit,
    starts: Sequence[Callable[[], Fit]],
    target: Target,
    jobs: int | None,
    *,
    tol: float = KKT_TOL,
    max_iter: int = 3000,
) -> tuple[Fit, Floats]:
    """The best fit from the `ordinary` one and the further `starts`, and the objective that each start reached."""
    table = Weighted.around(problem, ordinary.loadings @ ordinary.basis.matrix)

    def rank(fit: Fit) -> tuple[float, float]:
        short = target.measure == "l1l2" and not target.is_met(fit.amounts)
        return -measured(fit.amounts, "l1l2") if short else -np.inf, fit.objective

    objectives: list[float] = []
    best = ordinary
    for fit in run_tasks(partial(_attempt, table, target), [ordinary, *starts], jobs, "Sparse restarts"):
        best = min(best, fit, key=rank) if objectives else fit
        objectives.append(fit.objective)
    finished = _improve(table, best, target, tol, max_iter)
    if target.measure == "l1l2" and not target.is_met(finished.amounts):
        finished = min(best, finished, key=rank)
        if not target.is_met(finished.amounts):
            most = np.floor(1000 * measured(finished.amounts, "l1l2")) / 1000
            raise InputError(
                f"sparsity is {target.sparsity:g}, but with a single component in every sample the l1l2 measure comes "
                f"to only {most:g}: it depends on the samples' totals. Ask for less, or use the measure l0."
            )
    _note_gaps(problem, finished, target)
    return finished, np.array(objectives)


def _attempt(table: Weighted, target: Target, start: Fit | Callable[[], Fit]) -> Fit:
    fit = start if isinstance(start, Fit) else start()
    if target.measure == "l0":
        fit = _penalised(table, fit, target, *_PATTERN)
    return _improve(table, fit, target, *_ROUGH)


def _improve(table: Weighted, fit: Fit, target: Target, tol: float, max_iter: int) -> Fit:
    if target.measure == "hoyer":
        return hoyer_nmf(table.problem, fit, target.sparsity, tol, max_iter)
    if target.measure == "l1l2":
        return _penalised(table, fit, target, tol, max_iter)
    return refit_within(table.problem, fit, budget(target.sparsity, fit.loadings.size), tol, max_iter)


def _penalised(table: Weighted, fit: Fit, target: Target, tol: float, max_iter: int) -> Fit:
    keep_one = target.measure == "l1l2" or budget(target.sparsity, fit.loadings.size) >= len(fit.loadings)
    # Multiplicative updates never leave a zero.
    basis = replace(fit.basis, parts=tuple(np.maximum(part, 1e-4 * _typical(part)) for part in fit.basis.parts))
    found = sparse_nmf(table, basis, target.sparsity, target.measure, keep_one=keep_one, tol=tol, max_iter=max_iter)
    return Fit.of(table.problem, table.unshrunk(found.basis.matrix, found.loadings), found.basis, found.change)


def _typical(part: Floats) -> Floats:
    """The mean of each component, which is a row. One that is all zero borrows from the others."""
    means = part.mean(axis=tuple(range(1, part.ndim)), keepdims=True)
    return np.where(means > 0, means, part.mean())


def _note_gaps(problem: Problem, fit: Fit, target: Target) -> None:
    amounts, asked = fit.amounts, f"At a sparsity of {target.sparsity:g}"
    if empty := int((~amounts.any(axis=1)).sum()):
        notice(f"{asked}, {counted(empty, 'non-empty sample')} got no loadings at all. Lower the sparsity to fit them.")
    if unused := int((~amounts.any(axis=0)).sum()):
        notice(f"{asked}, no sample uses the last {counted(unused, 'component')}. Lower k or the sparsity.")
    if target.measure == "hoyer":
        fitted = np.where(np.isnan(problem.data), 0, fit.loadings @ fit.basis.matrix).sum(axis=1)
        if off := int((np.abs(fitted / problem.totals - 1) > 0.1).sum()):
            notice(
                f"Hoyer's constraint gives every component the same sparsity, so in {counted(off, 'sample')} the "
                "loadings miss the total by over 10%. The measure l0 forces no such thing."
            )
