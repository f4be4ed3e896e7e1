"""Find signatures in mutation counts."""

from collections.abc import Sequence
from os import PathLike
from typing import Any

import numpy as np

from sigfit.catalogs.tissues import recorded_tissue
from sigfit.errors import InputError, check_choice, check_flag, check_integer
from sigfit.results.base import Result
from sigfit.runtime.execution import execution
from sigfit.runtime.provenance import notice, recording
from sigfit.runtime.threads import check_jobs, single_blas_thread
from sigfit.signatures.extract.inputs import read_inputs
from sigfit.signatures.extract.matches import catalog_fields
from sigfit.signatures.extract.nmf import at_one_rank
from sigfit.signatures.extract.rank_limits import parse_rank
from sigfit.signatures.extract.result import Extraction, without_labels
from sigfit.signatures.layouts import check_layout, layouts
from sigfit.solvers.nmf.problem import LOSSES
from sigfit.solvers.nnls.gram import SOLVERS
from sigfit.tables.reading import Source

_RESTARTS, _CHAINS = 100, 8


def extract(
    counts: Source,
    k: int | str | range = "auto",
    *,
    fixed: Source | Result | Sequence[str] | None = None,
    catalog: Source | Result | None = None,
    loss: str | None = None,
    solver: str = "auto",
    sparsity: float | None = None,
    sparsity_measure: str = "l0",
    bootstrap: int = 0,
    restarts: int | None = None,
    build: str | None = None,
    opportunities: Source | None = None,
    probabilities: bool = False,
    layout: str | None = None,
    seed: int = 0,
    jobs: int | None = 1,
    checkpoint: str | PathLike[str] | None = None,
    client: Any = None,
    guided: bool = False,
    tissue: Source | None = None,
) -> Extraction:
    """Find signatures, so that ``counts ≈ signatures @ loadings.T``.

    Parameters
    ----------
    counts : path, DataFrame or array, shape (n_channels, n_samples)
        Missing cells are left out of the loss.
    k : "auto", a range such as "2-10" or ``range(2, 11)``, or int
        How many signatures to find, beside any fixed ones. A number gives non-negative matrix factorisation. "auto"
        and a range choose the number by its evidence under a sparse count model, and give sparse loadings.
    fixed : names in the catalogue, path, DataFrame, array or result, optional
        Known signatures to hold as they are.
    catalog : version name, path, DataFrame or result, optional
        What the signatures are matched with once they are found, or what a `guided` search starts from. The default is
        the newest COSMIC.
    loss : {"kl", "frobenius", "chi2", "nb"}, optional
        Poisson (the default), least squares, Pearson's χ², or negative binomial with an estimated size. For a number
        `k` only, as are the next four.
    solver : str
        "auto" for the fastest, or any least-squares solver of `sigfit.nnls`.
    sparsity : float, optional
        How sparse the loadings must be, from 0 to 1.
    sparsity_measure : {"l0", "l1l2", "hoyer"}
        The share of zeros, the ratio of norms over all loadings, or that ratio in each signature.
    bootstrap : int
        Resampled cohorts to factorise, for each signature's stability and an interval on its profile.
    restarts : int, optional
        Random starts: 100 for a number `k`, and otherwise 8 chains.
    build : str, optional
        The genome build, for COSMIC's signatures and the opportunities. The default is GRCh37.
    opportunities : "exome", path, Series or DataFrame, optional
        What was sequenced, if not the whole genome. Fixed signatures and matches are converted to that scale.
    probabilities : bool
        Have ``save`` also write the result's ``probabilities()``.
    layout : str, optional
        Have ``save`` also write the files of "sigprofiler", "cbioportal:STUDY_ID" or "multiqc", with commas between.
    seed : int
        The same seed gives the same result, whatever `jobs` is.
    jobs : int or None
        Threads to use; None takes every available core.
    checkpoint : path, optional
        A folder that keeps finished restarts, so that the same call carries on after an interruption.
    client : Dask client or scheduler address, optional
        Run the restarts on that cluster.
    guided : bool
        Start from the catalogue, under the real-tumour model of `sigfit.fit`, and add only what it lacks. The result's
        ``candidates`` give the evidence for each addition.
    tissue : name, path, Series or DataFrame, optional
        The cancer type, or each sample's, as for `sigfit.fit`. It informs a `guided` search and the matches.

    Returns
    -------
    Extraction
        With ``signatures`` (channels × signatures, each summing to 1) and ``loadings`` (samples × signatures, in
        mutations).
    """
    rank, jobs = parse_rank(k), check_jobs(jobs)
    default_restarts = _RESTARTS if isinstance(rank, int) else _CHAINS
    search: dict[str, Any] = {
        "restarts": check_integer("restarts", default_restarts if restarts is None else restarts),
        "seed": check_integer("seed", seed, 0),
    }
    nmf: dict[str, Any] = {
        "loss": check_choice("loss", "kl" if loss is None else loss, LOSSES),
        "solver": check_choice("solver", solver, ("auto", *SOLVERS)),
        "sparsity": sparsity,
        "sparsity_measure": sparsity_measure,
        "bootstrap": check_integer("bootstrap", bootstrap, 0),
    }
    _refuse_clashes(rank, fixed is not None, **nmf)
    if check_flag("guided", guided):
        _refuse_with_guided(k=rank, fixed=fixed, restarts=restarts, loss=loss)
        del search["restarts"]
    told = {"guided": guided, "tissue": recorded_tissue(tissue)}
    shown = rank if isinstance(rank, int) else f"{rank[0]}-{rank[-1]}" if rank else "auto"
    files = {"probabilities": check_flag("probabilities", probabilities), "layout": check_layout(layout)}
    with (
        recording("extract", k=shown, **(nmf if isinstance(rank, int) else {}), **search, **files, **told) as run,
        single_blas_thread(),
    ):
        if loss is not None and not isinstance(rank, int):
            notice(f"The loss {loss!r} has no effect: choosing the rank always uses its own negative-binomial model.")
        inputs = read_inputs(counts, fixed, catalog, build, opportunities, tissue, guided)
        with execution(checkpoint=checkpoint, client=client):
            if isinstance(rank, int):
                fields, facts = at_one_rank(inputs, rank, **nmf, **search, jobs=jobs)
            elif guided:
                from sigfit.signatures.extract.guided import beyond_catalog

                fields, facts = beyond_catalog(inputs, **search, jobs=jobs)
            else:
                from sigfit.signatures.extract.discovery import at_best_rank  # It loads much that NMF never needs.

                fields, facts = at_best_rank(inputs, rank, **search, jobs=jobs)
            matched, about = catalog_fields(inputs, fields["signatures"], "sigprofiler" in layouts(layout), seed, jobs)
        fields |= {"counts": inputs.counts, **matched}
        facts.setdefault("fixed", list(inputs.fixed.columns))
        record = run.finish(**facts, territory=inputs.territory, catalog=about)
    return Extraction(**(without_labels(fields) if isinstance(counts, np.ndarray) else fields), run=record)


def _refuse_with_guided(**options: Any) -> None:
    if clash := next((name for name, value in options.items() if value is not None), None):
        remedy = "Put those signatures in the catalog" if clash == "fixed" else f"Leave out {clash}"
        raise InputError(
            f"Guided discovery holds the catalog fixed and has a search of its own, so it takes no {clash}. "
            f"{remedy}, or leave out guided."
        )


def _refuse_clashes(
    rank: int | range | None,
    fixed: bool,
    loss: str,
    solver: str,
    sparsity: float | None,
    sparsity_measure: str,
    bootstrap: int,
) -> None:
    given = {"solver": solver != "auto", "bootstrap": bootstrap > 0}
    if not isinstance(rank, int):
        given |= {f"loss {loss!r}": loss not in ("kl", "nb"), "sparsity": sparsity is not None}
        if clash := next((name for name, used in given.items() if used), None):
            raise InputError(
                f"The option {clash} is for NMF at one rank, and choosing the rank uses a model of its own. "
                "Give k as a number, such as 4, or leave the option out."
            )
    if sparsity is None and sparsity_measure != "l0":
        raise InputError(
            f"The sparsity measure is {sparsity_measure!r}, but no sparsity is given. Add one, such as 0.6."
        )
    if sparsity is not None and (
        clash := next((name for name, used in (given | {"fixed": fixed}).items() if used), None)
    ):
        raise InputError(f"Sparse NMF has a method of its own, which takes no {clash}. Leave out {clash} or sparsity.")
