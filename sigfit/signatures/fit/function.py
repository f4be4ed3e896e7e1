"""Attribute mutations to known signatures."""

from collections.abc import Mapping
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import kl_div

from sigfit.catalogs.builds import lacks_tables
from sigfit.catalogs.identity import cosmic_names
from sigfit.catalogs.lookup import resolve_catalog, same_channels
from sigfit.catalogs.opportunities import named_scale
from sigfit.catalogs.own_catalog import MIXED, inherit_scale, is_mixed
from sigfit.catalogs.territory_check import check_territory
from sigfit.catalogs.tissues import read_tissues, recorded_tissue
from sigfit.channels.schemes import SAMPLE_HEADER, counted_thing
from sigfit.errors import InputError, check_choice, check_flag, check_integer, check_number, counted, listing
from sigfit.inference.sampler.loadings import kinds_among
from sigfit.inference.sampler.settings import SETTINGS
from sigfit.results.base import Result
from sigfit.runtime.execution import execution
from sigfit.runtime.provenance import notice, recording
from sigfit.runtime.threads import check_jobs, single_blas_thread
from sigfit.signatures.extract.rank_limits import samples_with_mutations
from sigfit.signatures.fit.candidates import Names, as_names, candidates
from sigfit.signatures.fit.goodness import DISAGREEMENT, STRUCTURAL, USUAL, judge_fit
from sigfit.signatures.fit.least_squares import check_solver, least_squares
from sigfit.signatures.fit.model import CatalogModel, with_artefacts
from sigfit.signatures.fit.reference import check_same_signatures, lessons_of, named_tissue, open_reference, stored
from sigfit.signatures.fit.result import Fit
from sigfit.signatures.fit.territories import what_was_sequenced, within
from sigfit.signatures.layouts import check_layout
from sigfit.solvers.nmf.problem import Floats
from sigfit.tables.alignment import match_samples
from sigfit.tables.reading import Source, as_counts, as_groups

_METHODS = ("bayes", "nnls")
_LEVEL = 0.9
_EACH = ", converted to each sample's territory"
_FEWEST, _MOST = 0.01, 1e12  # Mutations in a sample.
_ARRAYS = ("loadings", "presence", "loadings_lower", "loadings_upper", "signatures", "counts")


def fit(
    counts: Source,
    catalog: Source | Result | None = None,
    *,
    allowed: Source | None = None,
    only: Names | None = None,
    exclude: Names | None = None,
    tissue: Source | None = None,
    reference: Fit | str | PathLike[str] | None = None,
    groups: Source | None = None,
    independent: bool = False,
    build: str | None = None,
    opportunities: Source | Mapping[Any, Source] | None = None,
    genome: str | PathLike[str] | None = None,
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

    The likelihood knows how real spectra depart from the catalogue, and the prior which signatures each tissue has. The
    samples refine both together.

    Parameters
    ----------
    counts : path, DataFrame or array, shape (n_channels, n_samples)
    catalog : version name, path, DataFrame, array or result, optional
        The signatures, as channels × signatures. The default is the newest COSMIC for the counts' scheme.
    allowed : path, DataFrame or array, shape (n_samples, n_signatures), optional
        True or 1 where a sample may have a signature.
    only, exclude : names, optional
        The signatures of the catalogue to keep, or to leave out, or sets such as "artefacts" and "treatment".
    tissue : name, path, Series or DataFrame, optional
        The cancer type of all samples, such as "breast" or "LUAD", or that of each. By default it is inferred from
        the counts, and "none" uses nothing that is known of tissues.
    reference : result of `fit` or its folder, optional
        Fit each sample alone, with that cohort's signatures, the priors learned from it and, if it had one, its tissue.
    groups : path, Series or DataFrame, optional
        Each sample's group. Groups share one prior, and depart from it only as far as the evidence demands.
    independent : bool
        Fit each sample alone, so that its numbers are exactly the same in any company.
    build : str, optional
        The genome build of COSMIC's signatures. The default is GRCh37.
    opportunities : "exome", path, Series, DataFrame or dict, optional
        What was sequenced, if not the whole genome: its context frequencies or its BED file. A table or a dict gives
        each sample's. Loadings are always in observed mutations.
    genome : path, optional
        The FASTA or 2bit in which to count the contexts of BED files, or of a build that COSMIC lacks.
    level : float
        The intervals' probability, from 0.5 to 0.99.
    effort : int, optional
        Multiplies the length of the Markov chains, and the time. The default, 1, is enough to publish.
    method : {"bayes", "nnls"}
        "nnls" is plain non-negative least squares, with no presence and no intervals.
    solver : str, optional
        For "nnls", any solver of `sigfit.nnls`.
    probabilities : bool
        Have ``save`` also write the result's ``probabilities()``.
    layout : str, optional
        Have ``save`` also write the files of "sigprofiler", "cbioportal:STUDY_ID" or "multiqc", with commas between.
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
        of each sample in ``samples``, ``shares``, ``causes`` and ``stand_ins``.
    """
    options: dict[str, Any] = {
        "method": check_choice("method", method, _METHODS),
        "only": as_names("only", only),
        "exclude": as_names("exclude", exclude),
        "tissue": recorded_tissue(tissue),
        "independent": check_flag("independent", independent),
        "level": check_number("level", level, 0.5, 0.99),
        "effort": None if effort is None else check_integer("effort", effort),
        "solver": check_solver(method, solver),
        "probabilities": check_flag("probabilities", probabilities),
        "layout": check_layout(layout),
        "seed": check_integer("seed", seed, 0),
    }
    jobs = check_jobs(jobs)
    if groups is not None and (independent or reference is not None):
        other = "independent" if independent else "reference"
        raise InputError(f"With {other}, a sample learns from no group. Give groups or {other}, not both.")
    if reference is not None and method == "nnls":
        raise InputError("The nnls method has no prior, so it cannot use a reference. Leave out one of the two.")
    with recording("fit", **options) as run, single_blas_thread():
        earlier = None if reference is None else open_reference(reference)
        if earlier is not None and tissue is None:
            tissue = run.parameters["tissue"] = options["tissue"] = named_tissue(earlier)
        table, after_mixed = as_counts(counts), earlier is not None and is_mixed(earlier.run)
        opportunities, territories = what_was_sequenced(opportunities, genome, build, table.columns, after_mixed)
        if territories is not None and not any(map(named_scale, territories.sources.values())):
            build = None if lacks_tables(build) else build
        table, signatures, about = _read(counts, table, catalog, build, opportunities, earlier)
        samples, known_as = table.columns.rename(SAMPLE_HEADER), cosmic_names(signatures, about)
        mask = candidates(signatures.columns, known_as, samples, allowed, options["only"], options["exclude"])
        if earlier is not None:  # What it taught is of all its signatures, so each keeps its column.
            mask = mask.reindex(columns=signatures.columns, fill_value=False)
        signatures = signatures[mask.columns]
        membership = (
            None
            if groups is None
            else match_samples(as_groups(groups, samples=samples), samples, role="groups", extra=True)
        )
        tissues = read_tissues(tissue, samples)
        observed, profiles = (np.ascontiguousarray(frame.to_numpy(float).T) for frame in (table, signatures))
        _check_samples(table, profiles, mask)
        sequenced, weights = {}, None
        if territories is not None:
            by_name = territories.weights(table, signatures, about["build"] or build)
            sequenced = {"territories": territories.names, "territory_weights": by_name}
            weights = by_name[territories.names].to_numpy().T
            description = about["description"].removesuffix(_EACH) + _EACH
            about = about | {"scale": MIXED, "description": description}

        columns: dict[str, Any] = {}
        multiples: Floats | float = 0.0
        if method == "nnls":
            if groups is not None or tissue is not None or level != _LEVEL or effort is not None:
                notice(
                    "The nnls method fits each sample alone, with no prior and no intervals: groups, tissue, level "
                    "and effort do nothing."
                )
            loadings, facts = least_squares(observed, profiles, mask.to_numpy(), weights, options, jobs)
            fields = {"loadings": pd.DataFrame(loadings, samples, mask.columns)}
        else:
            run.parameters["effort"] = options["effort"] = options["effort"] or 1
            with execution(checkpoint=checkpoint, client=client):
                fields, columns, facts, multiples = _bayes(
                    table, signatures, about, mask, membership, tissues, weights, earlier, options, jobs
                )

        # Not BLAS, whose rounding of one row depends on how many rows there are.
        rows = enumerate(fields["loadings"].to_numpy())
        fitted = np.array([(row[:, None] * within(profiles, weights, i)).sum(axis=0) for i, row in rows])
        limits = STRUCTURAL if counted_thing(table.index) in ("segment", "rearrangement") else USUAL
        checks = judge_fit(observed, fitted, multiples, limits).assign(**columns).set_axis(samples)
        _warn_of_misfit(checks)
        _warn_of_artefacts(with_artefacts(fields.get("causes"), table.index))
        facts.setdefault("objective", _divergence(observed, fitted))
        fields |= {"signatures": signatures, "counts": table}
        if isinstance(counts, np.ndarray):
            fields |= {name: fields[name].to_numpy(copy=True) for name in _ARRAYS if name in fields}
        return Fit(
            **fields,
            **sequenced,
            samples=checks,
            groups=membership,
            allowed=None if allowed is None else mask.astype(np.int64),
            run=run.finish(catalog=about, **facts),
        )


def _read(
    counts: Source,
    table: pd.DataFrame,
    catalog: Source | Result | None,
    build: str | None,
    opportunities: Source | None,
    earlier: Fit | None,
) -> tuple[pd.DataFrame, pd.DataFrame, dict[str, Any]]:
    """The counts, the signatures on their scale, and the catalogue's description."""
    if earlier is None:
        build, opportunities = inherit_scale(counts, catalog, build, opportunities)
        table, signatures, about = resolve_catalog(catalog, table, build=build, opportunities=opportunities)
    else:
        about, own = earlier.run["catalog"], pd.DataFrame(earlier.signatures)
        table, signatures = same_channels(table, own, "counts")
        if any(given is not None for given in (catalog, build, opportunities)):
            source = about["version"] or earlier if catalog is None else catalog
            scale = inherit_scale(earlier, source, build, opportunities)
            check_same_signatures(earlier, resolve_catalog(source, table, build=scale[0], opportunities=scale[1])[1])
        opportunities = opportunities if opportunities is not None or about["scale"] != "exome" else "exome"
    if about["cosmic"] and (opportunities is not None or about["scale"] in ("genome", "as given")):
        check_territory(table, opportunities, of_reference=earlier is not None)
    return table, signatures, about


def _bayes(
    counts: pd.DataFrame,
    signatures: pd.DataFrame,
    about: dict[str, Any],
    mask: pd.DataFrame,
    groups: pd.Series | None,
    tissues: pd.Series | None,
    weights: Floats | None,
    earlier: Fit | None,
    options: dict[str, Any],
    jobs: int,
) -> tuple[dict[str, Any], dict[str, Any], dict[str, Any], Floats]:
    """The result's fields, more columns for its table of samples, and the facts for its record.

    Last is each sample's multiple of the misfit of real tumours, or 0 where its noise is of another kind.
    """
    if earlier is None:
        model, taught = CatalogModel.of(signatures, about, tissues is not None), None
        kinds = 1 if options["independent"] else kinds_among(len(mask))
    else:
        model, taught = lessons_of(earlier, tissues is not None, jobs)
        if weights is not None:
            weights = weights[:, counts.index.get_indexer(model.signatures.index)]
        counts, kinds = counts.loc[model.signatures.index], len(taught.lessons.members)
    if options["tissue"] and tissues is not None and model.tissue_prior is None:
        notice(
            "The tissue has no effect. What is known of tissues holds for human tumours and COSMIC's SBS96, DBS78 and "
            "ID83 signatures, and not under a reference that did without it."
        )
    found = model.sample(
        counts,
        tissues,
        kinds,
        allowed=mask.to_numpy(),
        groups=None if groups is None else pd.factorize(groups, sort=True)[0],
        weights=weights,
        reference=taught,
        **{name: options[name] for name in ("independent", "level", "effort", "seed")},
        jobs=jobs,
        label="Fitting",
    )
    if len(unsettled := mask.index[found.rhat > DISAGREEMENT]):
        notice(
            f"The {SETTINGS.chains} chains disagree on {counted(len(unsettled), 'sample')} ({listing(unsettled, 3)}), "
            "so another seed may give other loadings there. Give fit fewer candidate signatures, or an effort of "
            f"{4 * options['effort']}."
        )
    totals = found.loadings.sum(axis=1)
    misfits = np.hypot(found.misfits, found.sizes**-0.5 / SETTINGS.drift)  # Either kind of noise, on one scale.
    effective = totals / (1 + totals / len(counts) * (SETTINGS.drift * np.nan_to_num(misfits)) ** 2)
    columns = {"Effective mutations": effective.round(1), "R-hat": found.rhat, "Misfit": misfits.round(2)}
    if (unusual := model.unusual(found, mask.index, tissues)) is not None:
        columns["Unusual"] = unusual.to_numpy()
    lessons, record = stored(taught or found.taught, model)
    facts = {"converged": unsettled.empty, "chains": SETTINGS.chains, "efforts": [options["effort"]]}
    facts |= {"largest_rhat": np.fmax.reduce(found.rhat), "taught": record, "real_tumours": (found.misfits > 0).any()}
    return model.tables(found, mask.index, tissues) | {"_lessons": lessons}, columns, facts, found.misfits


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


def _warn_of_misfit(checks: pd.DataFrame) -> None:
    if len(poor := checks[~checks["Explained"]].sort_values("Unexplained", ascending=False, kind="stable")):
        notice(
            f"The signatures do not explain {counted(len(poor), 'sample')} ({listing(poor.index, 3)}), so treat the "
            f"loadings there with care. A signature may be missing, or the calls may hold artefacts."
        )


def _warn_of_artefacts(shares: pd.Series) -> None:
    if len(shares):
        notice(
            f"Suspected sequencing artefacts were called in {counted(len(shares), 'sample')} "
            f"({listing(shares.index, 3)}), as up to {shares.iloc[0]:.0%} of the mutations. Check their variant calls."
        )


def _divergence(observed: Floats, fitted: Floats) -> float:
    """Kullback-Leibler, over the cells that the fit can make."""
    return float(kl_div(observed, fitted)[fitted > 0].sum())
