"""Test signatures against a clinical variable."""

import os
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from sigfit.catalogs.own_catalog import is_mixed
from sigfit.channels.schemes import SAMPLE_HEADER
from sigfit.errors import InputError, check_choice, check_integer
from sigfit.results.base import Result
from sigfit.runtime.provenance import notice, record_table, recording
from sigfit.runtime.threads import check_jobs, single_blas_thread
from sigfit.signatures.clinical import ClinicalTable
from sigfit.signatures.compare.design import Design, described_reasons, read_design
from sigfit.signatures.compare.outcomes import Outcomes, outcomes_of
from sigfit.signatures.compare.refitting import blind_to
from sigfit.signatures.compare.regression import Floats, Slopes, confirmed
from sigfit.signatures.compare.result import Comparison
from sigfit.signatures.extract.result import Extraction
from sigfit.signatures.fit.result import Fit
from sigfit.tables.from_results import opened_result
from sigfit.tables.reading import Source

_UNEQUAL_BURDEN = 0.1  # The P value under which burden is taken to go with the variable.


def compare(
    result: Result | str | os.PathLike[str],
    table: Source,
    *,
    by: str,
    adjust: str | Iterable[str] = (),
    paired: str | None = None,
    unit: str = "shares",
    seed: int = 0,
    jobs: int | None = 1,
) -> Comparison:
    """Find which signatures and causes differ between groups, or go with a number such as age.

    The effect is a difference in means, or a slope, with the loadings' uncertainty in its error and a P value from
    permutations. Where burden also goes with the variable, a finding must hold in an estimate that burden cannot bias.

    Parameters
    ----------
    result : result of `fit` or `extract`, or its folder
        A fit that was given the variable as its groups, tissues or allowed signatures is made again without them.
    table : path or DataFrame
        A clinical table. One of its columns names the samples, and those with a missing value are left out.
    by : str
        The column to test: two groups, several that each stand against the rest, or a number.
    adjust : names, optional
        Columns to hold constant.
    paired : str, optional
        The column that says which samples come from one patient.
    unit : {"shares", "mutations"}
    seed : int
        Of the permutations.
    jobs : int or None
        Threads, should the samples need fitting again.

    Returns
    -------
    Comparison
        With ``tests``, ``effects`` and ``samples``.
    """
    from scipy.stats import false_discovery_control

    options = {"unit": check_choice("unit", unit, ("shares", "mutations")), "seed": check_integer("seed", seed, 0)}
    jobs = check_jobs(jobs)
    with recording("compare", **options) as run, single_blas_thread():
        fitted = _open(result)
        samples = pd.DataFrame(fitted.loadings).index.rename(SAMPLE_HEADER)
        mutations, clinical = pd.DataFrame(fitted.loadings).sum(axis=1).to_numpy(), ClinicalTable(table, samples)
        columns: dict[str, Any] = {"by": clinical.find(by), "adjust": clinical.find_all(adjust)}
        columns["paired"] = None if paired is None else clinical.find(paired)
        run.parameters |= columns
        design = read_design(clinical, mutations, **columns)
        if not design.used.all():
            notice(
                f"Left out {(~design.used).sum():,} of {len(samples):,} samples: {described_reasons(design.reasons)}."
            )
        fitted, without = blind_to(fitted, design, jobs)
        outcomes = outcomes_of(fitted, design.used)
        sizes = mutations[:, None] if unit == "mutations" else np.ones((len(samples), 1))
        slopes, burden = _test(design, outcomes, mutations, sizes, seed)
        if unit == "mutations":
            _warn_of_burden(mutations[design.used], burden, columns["by"])
        elif design.groups:  # Two mean shares differ by 1 at the most.
            slopes = replace(slopes, lower=np.maximum(slopes.lower, -1), upper=np.minimum(slopes.upper, 1))
        tests, effects = _tables(design, outcomes, slopes)
        tests.insert(4, "Q", false_discovery_control(tests["P"]))
        order = np.lexsort([-tests["Effect"].abs(), tests["P"]])
        facts: dict[str, Any] = {
            "groups": design.groups,
            "pairing": design.pairing,
            "refitted_without": without,
            "burden": burden,
        }
        facts |= {"permutations": design.model.permutations, "has_doubt": bool(outcomes.deviations.any())}
        return Comparison(
            tests=tests.iloc[order],
            effects=effects,
            samples=pd.concat(
                [design.values, pd.DataFrame({"Mutations": mutations.round(), "Left out": design.reasons})], axis=1
            ),
            _values=pd.DataFrame((outcomes.means * sizes)[design.used][:, order].round(5), samples[design.used]),
            run=run.finish(**facts),
        )


def _open(source: object) -> Any:
    result, given = opened_result(source, {"fit": Fit, "extract": Extraction})
    if result is None:
        inside = " A profile holds a fit for each class, such as SBS96." * given.endswith("of profile")
        raise InputError(f"Cannot compare {given}. Give a result of fit or extract, or its folder.{inside}")
    if is_mixed(result.run):
        raise InputError(
            "This fit's samples have different territories, in which one process has different shares. "
            "Fit and compare the samples of one territory at a time."
        )
    record_table("loadings", pd.DataFrame(result.loadings))
    return result


def _test(
    design: Design, outcomes: Outcomes, mutations: Floats, sizes: Floats, seed: int
) -> tuple[Slopes, dict[str, Any]]:
    """The slopes, and how burden goes with the variable. One set of permutations serves all three."""
    k, logs = len(outcomes.names), np.log(np.maximum(mutations, 1))[:, None]
    values = design.averaged(np.hstack([outcomes.means * sizes, outcomes.linear * sizes, logs]))
    deviations = np.pad(design.averaged_deviations(outcomes.deviations * sizes), ((0, 0), (0, k + 1)))
    found = design.model.test(values, deviations, seed)
    slopes, linear, burden = (found.of(slice(start, start + k)) for start in (0, k, 2 * k))
    # A sample with few mutations leans on the prior. Burden as a covariate would make differences of its own: at one
    # count of mutations, it sets a much mutated tumour that was thinly sequenced against a little mutated one.
    if unequal := burden.p.min() < _UNEQUAL_BURDEN:
        slopes = confirmed(slopes, linear)
    return slopes, {"unequal": unequal, "p": burden.p.min(), "ratios": np.exp(burden.effects[:, 0])}


def _warn_of_burden(mutations: Floats, burden: dict[str, Any], by: str) -> None:
    if burden["p"] < 0.05:
        notice(
            f"The samples' numbers of mutations go with {by!r}, so most signatures' mutations will too. Depth and "
            "purity can cause that. Compare shares to see what differs beyond it."
        )
    if len(mutations) >= 30 and (top := np.sort(mutations)[-3:].sum() / mutations.sum()) > 0.5:
        notice(f"Three samples hold {top:.0%} of the mutations, and may hide any effect in the rest. Compare shares.")


def _tables(design: Design, outcomes: Outcomes, slopes: Slopes) -> tuple[pd.DataFrame, pd.DataFrame | None]:
    """A row for each outcome and, if there are several groups, one for each outcome and group."""
    groups, names = design.groups[len(design.groups) == 2 :], pd.Index(outcomes.names, name="Signature")
    numbers = {"Effect": slopes.effects, "Lower": slopes.lower, "Upper": slopes.upper, "P": slopes.p}
    effects = pd.DataFrame({name: values.T.ravel() for name, values in numbers.items()}, names.repeat(len(slopes.p)))
    effects["Kind"] = np.repeat(outcomes.kinds, len(slopes.p))
    if groups:
        effects["Group"] = np.tile(groups, len(names))
    best = np.lexsort([-np.abs(slopes.effects), slopes.p], axis=0)[0]
    return effects.iloc[best + len(slopes.p) * np.arange(len(names))].copy(), effects if len(groups) > 1 else None
