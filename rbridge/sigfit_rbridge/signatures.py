"""Check the results of `sigfit.extract` and `sigfit.fit`."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from sigfit_rbridge.comparison import Row, Rows, against, aligned, judged, not_checked, relative
from sigfit_rbridge.nnls import check_solver, check_weighted, nnls_row
from sigfit_rbridge.running import call

_SOLVED = 1e-6
"""Loadings are solved to rounding error for the final signatures."""
_ALTERNATED = 1e-3
"""The alternation stops when no one entry would move the fit by 1e-5. Several together can move it further."""
_POSTERIOR = "They summarise a posterior distribution, and solve no least-squares problem that R could repeat."


@dataclass(frozen=True)
class _Factors:
    """``counts ≈ signatures @ loadings``, so the loadings have a column a sample."""

    counts: np.ndarray
    signatures: np.ndarray
    loadings: np.ndarray
    channels: pd.Index
    samples: pd.Index
    names: pd.Index


def _factors(result: Any) -> _Factors:
    counts, names = pd.DataFrame(result.counts), pd.DataFrame(result.signatures).columns
    signatures = aligned(result.signatures, counts.index, names, "signatures")
    loadings = aligned(result.loadings, counts.columns, names, "loadings").T
    return _Factors(counts.to_numpy(np.float64), signatures, loadings, counts.index, counts.columns, names)


def extraction_rows(result: Any) -> Rows:
    run, factors = result.run, _factors(result)
    if run.get("method") == "discovery":
        return {"signatures": not_checked(_POSTERIOR), **_posterior_rows(factors)}
    parameters = run["parameters"]
    loss, size = parameters["loss"], run.get("size") or math.inf
    measure = None if parameters.get("sparsity") is None else parameters.get("sparsity_measure") or "l0"
    fixed = np.arange(len(factors.names)) < len(run.get("fixed") or [])  # They come first.

    def loadings() -> Row:
        tolerance, free = (_SOLVED, None) if measure is None else (_ALTERNATED, factors.loadings != 0)
        tables = factors.counts, factors.signatures, factors.loadings
        return check_weighted(*tables, factors.samples, tolerance, loss, size, free=free, compared="loadings")

    def signatures() -> Row:
        offset = (factors.signatures[:, fixed] @ factors.loadings[fixed]).T
        tables = factors.counts.T, factors.loadings[~fixed].T, factors.signatures[:, ~fixed].T
        return check_weighted(*tables, factors.channels, _ALTERNATED, loss, size, offset=offset, compared="signatures")

    def objective() -> Row:
        tables = {"Y": factors.counts, "A": factors.signatures, "X": factors.loadings}
        (theirs, rounding), ours = call("total_loss", **tables, loss=loss, size=size), run["objective"]
        difference = relative(ours - theirs, abs(ours) + rounding / _SOLVED)
        return judged("objectives", difference, _SOLVED, objective=ours, r_objective=theirs)

    if measure in (None, "l0"):
        rows = {"loadings" if measure is None else "non-zero loadings": against("nnls", loadings)}
        if not fixed.all():
            rows["new signatures" if fixed.any() else "signatures"] = against("nnls", signatures)
    else:
        reason = f"They were fitted under the {measure} measure of sparsity, which R's nnls cannot express."
        rows = dict.fromkeys(("loadings", "signatures"), not_checked(reason))
    return {**rows, "recorded objective": against("R", objective), **_sums(factors)}


def fit_rows(result: Any) -> Rows:
    if result.territories is not None:
        return {"loadings": not_checked("each sample has its own territory. Fit one territory alone to check it")}
    parameters, factors = result.run["parameters"], _factors(result)
    allowed = result.allowed
    if allowed is not None and isinstance(result.loadings, np.ndarray):
        allowed = allowed.to_numpy()
    free = None if allowed is None else aligned(allowed, factors.samples, factors.names, "allowed").T != 0
    if parameters["method"] != "nnls":
        return _posterior_rows(factors, free)

    def loadings() -> Row:
        tables = factors.counts, factors.signatures, factors.loadings
        return check_solver(*tables, factors.samples, parameters["solver"], free)

    return {"loadings": against("nnls", loadings), **_sums(factors)}


def _sums(factors: _Factors) -> Rows:
    def check() -> Row:
        return judged("sums", np.abs(call("column_sums", X=factors.signatures) - 1), 1e-8, factors.names)

    return {"signatures sum to 1": against("R", check)}


def _posterior_rows(factors: _Factors, free: np.ndarray | None = None) -> Rows:
    """What can be said of loadings that minimise nothing."""

    def totals() -> Row:
        # Mutations that no allowed signature can make are attributed to none.
        possible = factors.signatures @ (np.ones_like(factors.loadings) if free is None else free) > 0
        tables = observed * possible[:, complete], factors.loadings[:, complete]
        counted, attributed = (call("column_sums", X=table) for table in tables)
        return judged("totals", relative(attributed - counted, counted), _SOLVED, factors.samples[complete])

    rows = {"loadings": not_checked(_POSTERIOR), **_sums(factors)}
    complete = ~np.isnan(factors.counts).any(axis=0)
    observed = factors.counts[:, complete]
    if complete.any() and np.isfinite(factors.signatures).all():
        rows["loadings sum to totals"] = against("R", totals)
        rows["NNLS on these tables"] = nnls_row(
            factors.signatures, pd.DataFrame(observed, None, factors.samples[complete])
        )
    return rows
