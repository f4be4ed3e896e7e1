"""Count and fit every class of mutation, and say what is going on in each sample."""

import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from sigfit.catalogs.builds import check_build
from sigfit.catalogs.opportunities import build_with, named_scale
from sigfit.catalogs.real_tumours import LEARNED_SCHEMES, is_human
from sigfit.catalogs.tissues import is_name, read_tissues, recorded_tissue
from sigfit.channels.contexts import CONTEXT_LENGTHS
from sigfit.channels.schemes import SAMPLE_HEADER, detect_scheme
from sigfit.errors import InputError, SigfitWarning, check_flag, check_integer, check_number, counted, listing
from sigfit.results.base import Result
from sigfit.runtime.provenance import notice, recording
from sigfit.runtime.threads import check_jobs, single_blas_thread
from sigfit.signatures.burden import usual_megabases
from sigfit.signatures.fit.function import fit
from sigfit.signatures.fit.reference import named_tissue, open_reference
from sigfit.signatures.fit.territories import names_bed
from sigfit.signatures.profile.evidence import CLASSES, agreement, evidence, learned_spreads
from sigfit.signatures.profile.result import Profile
from sigfit.signatures.profile.territory import build_of, megabases_in
from sigfit.signatures.profile.verdicts import POSSIBLE, PROBABLE, RULED_OUT, SURE, UNSEEN, cause_verdicts
from sigfit.tables.alignment import match_samples
from sigfit.tables.formats.detection import is_file
from sigfit.tables.from_results import opened_result
from sigfit.tables.reading import Source, as_groups
from sigfit.variants.classifying.strata import is_bed
from sigfit.variants.count.function import count
from sigfit.variants.genome.context_counts import count_contexts
from sigfit.variants.reading.file_list import Variants
from sigfit.variants.reading.streams import LargeFile

_FEW_FOR_A_GENOME = 500
_REGIONS = ("regions", "exclude_regions")
_NO_SIZE = "These inputs do not say how much was sequenced. Give the megabases (--megabases), such as 1.5."


def profile(
    variants: Variants,
    genome: str | os.PathLike[str] | None = None,
    *,
    tissue: Source | None = None,
    reference: Result | str | os.PathLike[str] | None = None,
    independent: bool = False,
    build: str | None = None,
    opportunities: Source | None = None,
    megabases: float | None = None,
    seed: int = 0,
    jobs: int | None = 1,
    **rules: Any,
) -> Profile:
    """Count and fit a patient's or a cohort's variants, and set the classes of mutation beside each other.

    It is for research, and gives no diagnosis. `sigfit.write_report` draws two pages for each sample.

    Parameters
    ----------
    variants, genome
        As for `sigfit.count`. Copy-number segments and rearrangements may be among the files.
    tissue, independent, build, opportunities, seed, jobs
        As for `sigfit.fit`. By default the build is the genome's, and the opportunities those of any ``regions``.
    reference : result of `profile` or `fit`, or its folder, optional
        Fit each sample alone, with the priors learned from that cohort for each class that it has.
    megabases : float, optional
        How many were sequenced. The default is the size of the ``regions``, 30 for an exome, or else 2,800.
    **rules
        The keywords of `sigfit.count`, such as ``regions`` and ``min_vaf``.

    Returns
    -------
    Profile
        With ``summary``, ``causes`` and ``evidence``, and the results behind them in ``counted`` and ``fits``.
    """
    options: dict[str, Any] = {
        "tissue": recorded_tissue(tissue),
        "independent": check_flag("independent", independent),
        "build": None if (build := build_with(build, opportunities)) is None else check_build(build),
        "megabases": None if megabases is None else check_number("megabases", megabases, strict=True),
        "seed": check_integer("seed", seed, 0),
    }
    jobs = check_jobs(jobs)
    if is_name(tissue):  # A misspelt one should not wait for the counting.
        read_tissues(tissue, pd.Index([""]))
    _check_territory(opportunities, rules.get("regions"), megabases)
    # The regions are read again for their size and their contexts, which a pipe would not allow.
    piped = {name: LargeFile.of(rules[name], name) for name in _REGIONS if _is_piped(rules.get(name))}
    rules |= {name: file.content for name, file in piped.items()}
    with recording("profile", **options) as run, single_blas_thread():
        references = _references(reference)
        counts = count(variants, genome, **rules)
        run.inputs |= counts.run["inputs"]
        run.parameters |= counts.run["parameters"]
        tables = {name: table for name in CLASSES if (table := getattr(counts, name, None)) is not None}
        samples = pd.Index([*dict.fromkeys(name for table in tables.values() for name in table)], name=SAMPLE_HEADER)
        totals = {name: table.sum() for name, table in tables.items()}
        if not (tables := {name: table for name, table in tables.items() if totals[name].any()}):
            raise InputError("No mutation was counted, so there is nothing to fit. `sigfit count` lists the reasons.")
        if build is None and genome is not None and not references:
            build = run.parameters["build"] = build_of(genome)
        if (regions := rules.get("regions")) is not None and genome is not None:
            opportunities = count_contexts(genome, regions=regions) if opportunities is None else opportunities
            megabases = megabases or megabases_in(genome, regions, rules.get("exclude_regions"))
        if tissue is not None and not is_name(tissue):
            listed = as_groups(tissue, role="tissue", samples=samples)
            tissue = match_samples(listed, samples, role="tissue", extra=True)
        shared = {"tissue": tissue, "independent": independent or bool(references), "seed": seed, "jobs": jobs}
        fits = {}
        for name, table in tables.items():
            with _speaking_of(CLASSES[name].capitalize(), run.notices):
                fits[name] = _fit_class(name, table, build, opportunities, references.get(name), shared)
        inputs = (pair for own in fits.values() for pair in own.run["inputs"].items())
        run.inputs |= {role: source for role, source in inputs if role in ("reference", "opportunities")}
        if any(own.territories is not None for own in fits.values()):
            raise InputError("A profile has one territory. Run it for each, or give all the counts to `sigfit fit`.")
        about = next(iter(fits.values())).run["catalog"]
        scale = about["scale"] if opportunities is None else named_scale(opportunities) or "custom"
        size = megabases or usual_megabases({"catalog": {"scale": scale, "build": build or about["build"]}})
        if size is None or (regions is not None and megabases is None):
            raise InputError(_NO_SIZE)
        whole = size > 1000 and is_human({"build": check_build(build or about["build"])}) and rules.get("by") is None
        divisor = np.nan if is_bed(rules.get("by")) else size  # Each such stratum is only a part of the territory.
        found = evidence(fits, divisor, learned_spreads() if whole else {})
        verdicts = cause_verdicts(fits)
        summary = _summary(samples, totals, verdicts, found, divisor)
        if tissue is None:  # A reference may have lent its own.
            tissue = run.parameters["tissue"] = next(filter(None, map(named_tissue, references.values())), None)
        summary.insert(0, "Tissue", "" if tissue is None else tissue)
        _give_notices(summary, assumed=opportunities is None and megabases is None and scale == "genome")
        facts: dict[str, Any] = {"megabases": size, "whole_genomes": whole, "classes": list(fits)}
        record = run.finish(converged=all(each.run["converged"] for each in fits.values()), **facts)
        return Profile(summary=summary, causes=verdicts, evidence=found, counted=counts, fits=fits, run=record)


def _check_territory(opportunities: Any, regions: Any, megabases: float | None) -> None:
    if names_bed(opportunities):
        raise InputError(
            f"{opportunities} holds regions. Give it as --regions, which also keeps to its calls and gives its size."
        )
    if opportunities is not None and not named_scale(opportunities) and regions is None and megabases is None:
        raise InputError(_NO_SIZE)


def _is_piped(source: Any) -> bool:
    if isinstance(source, str | os.PathLike):
        return source == "-" or Path(source).expanduser().is_fifo()
    return is_file(source)


def _references(source: Any) -> dict[str, Any]:
    if source is None:
        return {}
    if (profiled := opened_result(source, {"profile": Profile})[0]) is not None:
        return dict(profiled.fits)
    earlier = open_reference(source)
    scheme = detect_scheme(pd.DataFrame(earlier.signatures).index)
    if scheme is None or scheme.name not in CLASSES or not earlier.run["catalog"]["cosmic"]:
        raise InputError("The reference is no fit of COSMIC's signatures, whose causes a profile reads. Give one.")
    return {scheme.name: earlier}


@contextmanager
def _speaking_of(things: str, notices: list[str]) -> Iterator[None]:
    """Give the block's notices after it, under the name of the class that they concern."""
    before = len(notices)
    with warnings.catch_warnings(action="ignore", category=SigfitWarning):
        yield
    given, notices[before:] = notices[before:], []
    for text in given:
        notice(f"{things}: {text}")


def _fit_class(
    scheme: str, table: pd.DataFrame, build: str | None, opportunities: Any, reference: Any, shared: dict[str, Any]
) -> Any:
    """A sample with none of a class is usual here, and is left out of that fit without a notice."""
    table = table.loc[:, table.sum() > 0]
    options = {**shared, "build": build, "opportunities": opportunities if scheme in CONTEXT_LENGTHS else None}
    if scheme not in LEARNED_SCHEMES:
        options["tissue"] = None
    elif not is_human({"build": check_build(build)}):
        options["tissue"] = "none"
    elif isinstance(options["tissue"], pd.Series):
        options["tissue"] = options["tissue"][table.columns]
    if reference is not None and len(reference.loadings) < 2 and scheme != "SBS96":
        reference = None
    return fit(table, reference=reference, **options)


def _summary(
    samples: pd.Index, totals: dict[str, pd.Series], verdicts: pd.DataFrame, found: pd.DataFrame, megabases: float
) -> pd.DataFrame:
    table = pd.DataFrame(index=samples)
    for name, things in CLASSES.items():
        if name in totals or name in LEARNED_SCHEMES:  # A sample that is in no file of a class has no number, not 0.
            table[things.capitalize()] = totals.get(name, np.nan)
    table["Per Mb"] = ((table["Substitutions"] + table["Indels"]) / megabases).round(4)
    own = verdicts[verdicts["Class"] == "SBS96"].sort_values("Share", ascending=False, kind="stable")
    for verdict in (SURE, PROBABLE, POSSIBLE, RULED_OUT, UNSEEN):
        causes = own["Cause"][own["Verdict"] == verdict].groupby(level=0).agg("; ".join)
        table[verdict.capitalize()] = causes.reindex(samples).fillna("").astype(object)
    return table.join(agreement(found, samples).rename(columns=lambda name: name[0].upper() + name[1:]))


def _give_notices(summary: pd.DataFrame, assumed: bool) -> None:
    if len(bare := summary.index[~(summary["Substitutions"] > 0)]) and summary["Substitutions"].any():
        notice(
            f"No substitutions in {counted(len(bare), 'sample')} ({listing(bare, 3)}). If a patient's files go by "
            "different names, give each as NAME=FILE."
        )
    if assumed and 0 < summary["Substitutions"].median() < _FEW_FOR_A_GENOME:
        notice(
            "The burden is per megabase of a whole genome, and these are few mutations for one. For an exome or a "
            "panel, give --opportunities exome or --regions BED. If it is a genome, give --opportunities genome."
        )
