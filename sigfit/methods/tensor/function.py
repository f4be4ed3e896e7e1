"""`sigfit.tensor`: non-negative PARAFAC and Tucker on labelled tables."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from sigfit.errors import InputError, check_choice, check_integer, check_number, counted, listing
from sigfit.methods.tensor.inputs import Tensor, as_tensor
from sigfit.methods.tensor.result import TensorModel
from sigfit.runtime.provenance import notice, recording
from sigfit.runtime.threads import check_jobs, run_tasks, single_blas_thread, spawn_seeds
from sigfit.solvers.nmf.problem import Floats, Problem
from sigfit.solvers.sparse_nmf.basis import Fit
from sigfit.solvers.sparse_nmf.restarts import Target, search
from sigfit.solvers.sparse_nmf.sparsity import MEASURES, measured
from sigfit.solvers.tensor.basis import minimise, start_from, unfolded
from sigfit.solvers.tensor.parafac import Parafac
from sigfit.solvers.tensor.tucker import LARGEST_CORE, Tucker
from sigfit.tables.reading import Source

_ROUGH_TOL, _ROUGH_ITER = 1e-5, 200  # Enough to tell the starts apart. Only the best is finished.
_SPARSE_WARM_UP = 20


def tensor(
    data: Source,
    k: int | Sequence[int],
    *,
    model: str = "parafac",
    loss: str = "kl",
    sparsity: float | None = None,
    sparsity_measure: str = "l0",
    sample_mode: str | None = None,
    restarts: int = 10,
    tol: float = 1e-6,
    max_iter: int = 5000,
    seed: int = 0,
    jobs: int | None = 1,
) -> TensorModel:
    """Factorise a non-negative table of three or more modes.

    Parameters
    ----------
    data : path, DataFrame, Series or array
        A long table, with a column of labels for each mode and one of values; stranded counts, which become
        context × strand × sample; or an array, whose modes are named ``mode0``, ``mode1``, ... Missing cells are
        left out of the loss.
    k : int, or for Tucker one for each mode
        The number of components. Under Tucker, a single number is lowered to what each mode can hold.
    model : {"parafac", "tucker"}
    loss : {"kl", "frobenius"}
        Poisson, which suits counts, or least squares.
    sparsity : float, optional
        That of the loadings, from 0 to below 1 (Mørup, Madsen and Hansen, 2008).
    sparsity_measure : {"l0", "l1l2", "hoyer"}
    sample_mode : str, optional
        The mode whose factor is the loadings. The default is the one headed like samples, or else the last.
    restarts : int
        Random starts, of which the best is finished.
    tol, max_iter
        The relative KKT violation that counts as converged, and the iterations allowed for reaching it.
    seed : int
        The same seed gives the same result, whatever `jobs` is.
    jobs : int or None
        Threads to use; None takes every available core.

    Returns
    -------
    TensorModel
        With ``factors`` by mode, ``loadings``, Tucker's ``core``, and the arrays ``data`` and ``fitted``.
    """
    options: dict[str, Any] = {
        "k": k,
        "model": check_choice("model", model, ("parafac", "tucker")),
        "loss": check_choice("loss", loss, ("kl", "frobenius")),
        "sparsity": sparsity,
        "sparsity_measure": check_choice("sparsity measure", sparsity_measure, MEASURES),
        "sample_mode": sample_mode,
        "restarts": check_integer("restarts", restarts),
        "tol": check_number("tol", tol, 0.0, 1.0),
        "max_iter": check_integer("max_iter", max_iter),
        "seed": check_integer("seed", seed, 0),
    }
    if sparsity is None and sparsity_measure != "l0":
        raise InputError(
            f"The sparsity measure is {sparsity_measure}, but no sparsity is given. Give one, such as 0.6."
        )
    target, jobs = None if sparsity is None else Target.checked(sparsity, sparsity_measure), check_jobs(jobs)
    with recording("tensor", **options) as run, single_blas_thread():
        table = as_tensor(data)
        axis = table.sample_axis(sample_mode)
        ranks = _ranks(table, k, model)
        rows = unfolded(table.values, axis)
        if not (used := np.nansum(rows, axis=1) > 0).all():
            notice(
                f"{table.modes[axis]} {listing(table.axes[axis][~used])}: every cell is zero, and so are the loadings."
            )
        # A power of two scales exactly, and keeps the products of many factors far from overflow.
        unit = 2.0 ** math.frexp(np.nanmax(rows))[1]
        problem = Problem(rows[used] / unit, loss)
        if target is not None:
            target.check_reachable(problem, ranks[axis])
        start = partial(_random_start, problem, model, _first(ranks, axis), _first(table.values.shape, axis)[1:])
        best, objectives = _best_fit(problem, start, spawn_seeds(seed, restarts), target, tol, max_iter, jobs)
        _note_doubts(best, table.axes[axis][used], tol)

        factors, core = _standard_form(best, used, unit, axis)
        scale, residuals = unit if loss == "kl" else unit * unit, problem.data - best.loadings @ best.basis.matrix
        facts: dict[str, Any] = {
            "objective": Fit.of(problem, best.loadings, best.basis).objective * scale,
            "converged": best.violation <= tol,
            "kkt_violation": best.violation,
            "relative_error": math.sqrt(np.nansum(residuals**2) / problem.sum_of_squares),
            "sparsity": None if target is None else measured(best.amounts, target.measure),
        }
        return TensorModel(
            **_labelled(table, axis, factors, core),
            restart_objectives=pd.Series(
                objectives * scale, pd.RangeIndex(1, restarts + 1, name="Restart"), name="Objective"
            ),
            run=run.finish(**facts),
        )


def _first(values: Sequence[int], axis: int) -> tuple[int, ...]:
    return (values[axis], *values[:axis], *values[axis + 1 :])


def _ranks(table: Tensor, k: Any, model: str) -> list[int]:
    """The number of components of each mode."""
    shape, size = table.values.shape, table.values.size
    if not isinstance(k, list | tuple | np.ndarray):
        k = check_integer("k", k)
        if model == "parafac" and k > (most := size // max(shape)):
            raise InputError(f"k is {k}, but {counted(most, 'component')} fit any table of this shape. Use k ≤ {most}.")
        ranks = [k if model == "parafac" else min(k, length, size // length) for length in shape]
    elif model == "parafac":
        raise InputError("PARAFAC has the same components in every mode. Give one number for k, or the model tucker.")
    elif len(k) != len(shape):
        raise InputError(f"k has {counted(len(k), 'number')}. Give one, or one for each of {listing(table.modes, 9)}.")
    else:
        ranks = [check_integer(f"k for {mode}", rank) for mode, rank in zip(table.modes, k, strict=True)]
        for mode, rank, length in zip(table.modes, ranks, shape, strict=True):
            if rank > length:
                raise InputError(f"k for {mode} is {rank}, but it has only {counted(length, 'level')}. Lower it.")
    if model == "tucker" and math.prod(ranks) > LARGEST_CORE:
        raise InputError(f"The core would have {math.prod(ranks):,} cells, and the limit is {LARGEST_CORE:,}. Lower k.")
    return ranks


def _random_start(
    problem: Problem, model: str, ranks: tuple[int, ...], shape: tuple[int, ...], seed: np.random.SeedSequence
) -> Fit:
    rng = np.random.default_rng(seed)
    basis = Parafac.random(ranks[0], shape, rng) if model == "parafac" else Tucker.random(ranks, shape, rng)
    return start_from(problem, basis, rng)


def _best_fit(
    problem: Problem,
    start: Callable[[np.random.SeedSequence], Fit],
    seeds: list[np.random.SeedSequence],
    target: Target | None,
    tol: float,
    max_iter: int,
    jobs: int,
) -> tuple[Fit, Floats]:
    def attempt(iterations: int, seed: np.random.SeedSequence) -> Fit:
        return minimise(problem, start(seed), max(tol, _ROUGH_TOL), min(max_iter, iterations))

    fits = list(run_tasks(partial(attempt, _ROUGH_ITER), seeds, jobs, "Restarts"))
    best = min(fits, key=lambda fit: fit.objective)
    if best.violation > tol:
        best = minimise(problem, best, tol, max_iter)
    if target is not None:
        if not target.is_met(best.amounts):
            starts = [partial(attempt, _SPARSE_WARM_UP, seed) for seed in seeds[1:]]
            return search(problem, best, starts, target, jobs, tol=tol, max_iter=max_iter)
        target.note_no_effect(best.amounts)
    return best, np.array([fit.objective for fit in fits])


def _note_doubts(fit: Fit, samples: pd.Index, tol: float) -> None:
    if fit.violation > tol:
        notice(
            f"The fit stopped short of an optimum (KKT violation {fit.violation:.1e}), so the factors may still drift. "
            "Raise max_iter, or lower k."
        )
    if (empty := ~fit.amounts.any(axis=1)).any():
        notice(f"No component fits {samples.name} {listing(samples[empty])}, so the loadings there are zero.")
    if unused := int((~fit.amounts.any(axis=0)).sum()):
        notice(f"{counted(unused, 'component')} ended with no loadings, and so with arbitrary factors. Lower k.")


def _standard_form(fit: Fit, used: np.ndarray, unit: float, axis: int) -> tuple[list[Floats], Floats | None]:
    """The factors and the core in the data's order of modes, with the scale in the loadings and the largest first."""
    parts, amounts = list(fit.basis.parts), fit.amounts * unit
    core = parts.pop() if isinstance(fit.basis, Tucker) else None
    sums = [part.sum(axis=1) for part in parts]
    orders = [np.argsort(-amounts.sum(axis=0), kind="stable")] * (len(parts) + 1)
    if core is not None:
        core = core * math.prod(np.ix_(1 / fit.basis.matrix.sum(axis=1), *sums))
        masses = (core.T * amounts.sum(axis=0)).T
        orders[1:] = [np.argsort(-unfolded(masses, i).sum(axis=1), kind="stable") for i in range(1, core.ndim)]
        core = np.moveaxis(core[np.ix_(*orders)], 0, axis)
    factors = [(part.T / total)[:, order] for part, total, order in zip(parts, sums, orders[1:], strict=True)]
    factors.insert(axis, np.zeros((len(used), amounts.shape[1])))
    factors[axis][used] = amounts[:, orders[0]]
    return factors, core


def _labelled(table: Tensor, axis: int, factors: list[Floats], core: Floats | None) -> dict[str, Any]:
    names = [[f"Component{i + 1}" for i in range(factor.shape[1])] for factor in factors]
    tables: list[Any] = factors
    data: Any = unfolded(table.values, axis).T
    if table.labelled:
        tables = [pd.DataFrame(*each) for each in zip(factors, table.axes, names, strict=True)]
        others = pd.MultiIndex.from_product(table.axes[:axis] + table.axes[axis + 1 :])
        data = pd.DataFrame(data, others, table.axes[axis])
    cells = None if core is None else pd.MultiIndex.from_product(names, names=table.modes)
    return {
        "factors": dict(zip(table.modes, tables, strict=True)),
        "sample_mode": table.modes[axis],
        "_core": None if core is None else pd.Series(core.ravel(), cells, name="Value"),
        "_data": data,
    }
