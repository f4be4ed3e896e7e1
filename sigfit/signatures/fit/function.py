"""Attribute mutations to known signatures."""

from os import PathLike
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.special import kl_div

from sigfit.catalogs.lookup import resolve_catalog
from sigfit.catalogs.own_catalog import inherit_scale
from sigfit.catalogs.territory_check import check_territory
from sigfit.channels.schemes import SAMPLE_HEADER
from sigfit.errors import InputError, check_choice, check_flag, check_integer, check_number, counted, listing
from sigfit.inference.sampler.loadings import CHAINS, SparseLoadings, sparse_loadings
from sigfit.methods.nnls.function import nnls
from sigfit.results.base import Result
from sigfit.runtime.execution import execution
from sigfit.runtime.provenance import notice, recording
from sigfit.runtime.threads import check_jobs, single_blas_thread
from sigfit.signatures.extract.rank_limits import samples_with_mutations
from sigfit.signatures.fit.candidates import Names, as_names, candidates
from sigfit.signatures.fit.goodness import DISAGREEMENT, judge_fit
from sigfit.signatures.fit.result import Fit
from sigfit.signatures.layouts import check_layout
from sigfit.solvers.nnls.design import POISSON
from sigfit.solvers.nnls.gram import SOLVERS
from sigfit.tables.alignment import match_samples
from sigfit.tables.reading import Source, as_counts, as_groups

Floats = NDArray[np.float64]

_METHODS = ("bayes", "nnls")
_LEVEL = 0.9
_FEWEST, _MOST = 0.01, 1e12  # Mutations in a sample.
_ARRAYS = ("loadings", "presence", "loadings_lower", "loadings_upper", "signatures", "counts")


def fit(
    counts: Source,
    catalog: Source | Result | None = None,
    *,
    allowed: Source | None = None,
    only: Names | None = None,
    exclude: Names | None = None,
    groups: Source | None = None,
    independent: bool = False,
    build: str | None = None,
    opportunities: Source | None = None,
    level: float = _LEVEL,
    effort: int | None = None,
    method: str = "bayes",
    solver: str | None = None,
    probabilities: bool = False,
    layout: str | None = None,
    seed: int = 0,
    jobs: int | None = 1,
    checkpoint: str | PathLike[str] | None = None,
    client: Any = None,
) -> Fit:
    """Find which known signatures are in each sample, how many mutations each caused, and how sure that is.

    Counts are negative binomial around ``signatures @ loadings.T``, and each loading is zero or log-normal, under a
    prior that the samples learn from each other.

    Parameters
    ----------
    counts : path, DataFrame or array, shape (n_channels, n_samples)
    catalog : version name, path, DataFrame, array or result, optional
        The signatures, as channels × signatures. The default is the newest COSMIC for the counts' scheme.
    allowed : path, DataFrame or array, shape (n_samples, n_signatures), optional
        True or 1 where a sample may have a signature.
    only, exclude : names, optional
        The signatures of the catalogue to keep, or to leave out.
    groups : path, Series or DataFrame, optional
        Each sample's group, such as its cancer type. A sample learns only from its own group.
    independent : bool
        Fit each sample alone, so that its numbers are exactly the same in any company.
    build : str, optional
        The genome build of COSMIC's signatures. The default is GRCh37.
    opportunities : "exome", path, Series or DataFrame, optional
        What was sequenced, if not the whole genome. Loadings are always in observed mutations.
    level : float
        The intervals' probability, from 0.5 to 0.99.
    effort : int, optional
        Multiplies the length of the Markov chains, and the time. The default is 4 in a cohort or group of 2 to 30
        samples, and otherwise 1.
    method : {"bayes", "nnls"}
        "nnls" is plain non-negative least squares, with no presence and no intervals.
    solver : str, optional
        For "nnls", any solver of `sigfit.nnls`.
    probabilities : bool
        Have ``save`` also write the result's ``probabilities()``.
    layout : "sigprofiler", optional
        Have ``save`` also write SigProfilerAssignment's files.
    seed : int
        The same seed gives the same result, whatever `jobs` is.
    jobs : int or None
        Threads to use; None takes every available core.
    checkpoint : path, optional
        A folder that keeps finished chains, so that the same call carries on after an interruption.
    client : Dask client or scheduler address, optional
        Run the chains on that cluster.

    Returns
    -------
    Fit
        With ``loadings``, ``presence``, ``loadings_lower`` and ``loadings_upper`` (samples × signatures), the checks
        of each sample in ``samples``, and ``stand_ins``.
    """
    options: dict[str, Any] = {
        "method": check_choice("method", method, _METHODS),
        "only": as_names("only", only),
        "exclude": as_names("exclude", exclude),
        "independent": check_flag("independent", independent),
        "level": check_number("level", level, 0.5, 0.99),
        "effort": None if effort is None else check_integer("effort", effort),
        "solver": _check_solver(method, solver),
        "probabilities": check_flag("probabilities", probabilities),
        "layout": check_layout(layout),
        "seed": check_integer("seed", seed, 0),
    }
    jobs = check_jobs(jobs)
    if independent and groups is not None:
        raise InputError("With independent, a sample learns from no group. Give groups or independent, not both.")
    with recording("fit", **options) as run, single_blas_thread():
        build, opportunities = inherit_scale(counts, catalog, build, opportunities)
        table, signatures, about = resolve_catalog(catalog, as_counts(counts), build=build, opportunities=opportunities)
        samples = table.columns.rename(SAMPLE_HEADER)
        mask = candidates(signatures.columns, samples, allowed, options["only"], options["exclude"])
        signatures = signatures[mask.columns]
        membership = None if groups is None else match_samples(as_groups(groups), samples, role="groups", extra=True)
        observed, profiles = (np.ascontiguousarray(frame.to_numpy(float).T) for frame in (table, signatures))
        _check_samples(table, profiles, mask)
        if about["cosmic"] and (opportunities is not None or about["scale"] in ("genome", "as given")):
            check_territory(table, opportunities)

        if method == "nnls":
            if groups is not None or level != _LEVEL or effort is not None:
                notice(
                    "The nnls method fits each sample alone, with no intervals: groups, level and effort do nothing."
                )
            loadings, facts = _least_squares(observed, profiles, mask.to_numpy(), options, jobs)
            fields, chain_checks = {}, {}
        else:
            numbers = np.arange(len(samples)) if independent else None
            with execution(checkpoint=checkpoint, client=client):
                found = sparse_loadings(
                    observed,
                    profiles,
                    allowed=mask.to_numpy(),
                    groups=numbers if membership is None else pd.factorize(membership)[0],
                    **{name: options[name] for name in ("level", "effort", "seed")},
                    jobs=jobs,
                    label="Fitting",
                )
            loadings, facts, fields = found.loadings, _convergence(found, samples), _uncertainty(found, mask)
            if len(facts["efforts"]) == 1:
                run.parameters["effort"] = facts["efforts"][0]
            chain_checks = {"Effective mutations": found.effective.round(1), "R-hat": found.rhat}

        # Not BLAS, whose rounding of one row depends on how many rows there are.
        fitted = np.array([(row[:, None] * profiles).sum(axis=0) for row in loadings])
        checks = judge_fit(observed, fitted).assign(**chain_checks).set_axis(samples)
        _warn_of_misfit(checks)
        facts.setdefault("objective", _divergence(observed, fitted))
        fields |= {"loadings": pd.DataFrame(loadings, samples, mask.columns), "signatures": signatures, "counts": table}
        if isinstance(counts, np.ndarray):
            fields |= {name: fields[name].to_numpy(copy=True) for name in _ARRAYS if name in fields}
        return Fit(
            **fields,
            samples=checks,
            groups=membership,
            allowed=None if allowed is None else mask.astype(np.int64),
            run=run.finish(catalog=about, **facts),
        )


def _check_solver(method: str, solver: str | None) -> str | None:
    if method == "nnls":
        return check_choice("solver", solver or "cone", (*SOLVERS, POISSON))
    if solver is not None:
        raise InputError(f"The solver {solver!r} is for the nnls method. Choose that method, or leave the solver out.")
    return None


def _check_samples(counts: pd.DataFrame, profiles: Floats, mask: pd.DataFrame) -> None:
    used, observed = samples_with_mutations(counts), counts.to_numpy().T
    if (barred := used & ~mask.to_numpy().any(axis=1)).any():
        raise InputError(f"No signature is allowed in {listing(mask.index[barred])}. Allow one, or remove the sample.")
    totals = observed.sum(axis=1)
    if (odd := used & ((totals < _FEWEST) | (totals > _MOST))).any():
        raise InputError(
            f"The counts of {listing(mask.index[odd])} add up to {totals[odd][0]:.3g}, which is no number of "
            "mutations. Give counts that have not been rescaled."
        )
    impossible = (observed > 0) & (mask.to_numpy(np.float32) @ (profiles > 0) == 0)
    if impossible.any():
        notice(
            f"No allowed signature makes mutations in {listing(counts.index[impossible.any(axis=0)])}, so those of "
            f"{listing(mask.index[impossible.any(axis=1)])} are left unattributed."
        )


def _least_squares(
    observed: Floats, profiles: Floats, mask: NDArray[np.bool_], options: dict[str, Any], jobs: int
) -> tuple[Floats, dict[str, Any]]:
    """Samples with the same candidates are solved together, unless even the rounding must be independent."""
    loadings, objective, converged = np.zeros(mask.shape), 0.0, True
    patterns, which = np.unique(mask, axis=0, return_inverse=True)
    if options["independent"]:
        patterns, which = mask, np.arange(len(mask))
    for number, pattern in enumerate(patterns):
        if pattern.any():
            rows, possible = np.flatnonzero(which.ravel() == number), profiles[pattern].any(axis=0)
            matrix, targets = profiles[pattern].T, observed[rows].T
            solved = nnls(matrix[possible], targets[possible], solver=options["solver"], details=True, jobs=jobs)
            loadings[np.ix_(rows, pattern)] = solved.coef.T
            objective, converged = objective + solved.objective.sum(), converged and solved.converged
    return loadings, {"objective": objective, "converged": converged}


def _uncertainty(found: SparseLoadings, mask: pd.DataFrame) -> dict[str, Any]:
    tables = {"presence": found.presence, "loadings_lower": found.lower, "loadings_upper": found.upper}
    pairs = np.array(found.stand_ins).reshape(-1, 5)
    rows, first, second = pairs[:, :3].T.astype(np.int64)
    swap = found.presence[rows, second] > found.presence[rows, first]
    first, second = np.where(swap, second, first), np.where(swap, first, second)
    names = mask.columns.astype(str)
    stand_ins = {
        "Signature": names[first],
        "Stand-in": names[second],
        "Presence": found.presence[rows, first],
        "Stand-in presence": found.presence[rows, second],
        "Either": pairs[:, 4],
        "Correlation": pairs[:, 3].round(3),
    }
    fields = {name: pd.DataFrame(values, mask.index, mask.columns) for name, values in tables.items()}
    return {**fields, "stand_ins": pd.DataFrame(stand_ins, mask.index[rows])}


def _convergence(found: SparseLoadings, samples: pd.Index) -> dict[str, Any]:
    unsettled = samples[found.rhat > DISAGREEMENT]
    if len(unsettled):
        effort = found.efforts[found.rhat > DISAGREEMENT].max()
        notice(
            f"The {CHAINS} chains disagree on {counted(len(unsettled), 'sample')} ({listing(unsettled, 3)}), so "
            f"another seed may give other loadings there. Try fewer candidate signatures, or an effort of {4 * effort}."
        )
    return {
        "converged": unsettled.empty,
        "chains": CHAINS,
        "efforts": np.unique(found.efforts[found.efforts > 0]),
        "largest_rhat": np.fmax.reduce(found.rhat),
    }


def _warn_of_misfit(checks: pd.DataFrame) -> None:
    if len(poor := checks[~checks["Explained"]].sort_values("Unexplained", ascending=False, kind="stable")):
        notice(
            f"The signatures do not explain {counted(len(poor), 'sample')} ({listing(poor.index, 3)}), so treat the "
            f"loadings there with care. A signature may be missing, or the calls may hold artefacts."
        )


def _divergence(observed: Floats, fitted: Floats) -> float:
    """Kullback-Leibler, over the cells that the fit can make."""
    return float(kl_div(observed, fitted)[fitted > 0].sum())
