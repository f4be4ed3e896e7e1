"""Write a result's report."""

from collections.abc import Iterable
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from sigfit.errors import InputError, listing
from sigfit.loading import load
from sigfit.report.page import cohort_page, plain_page, profile_page
from sigfit.results.additions import add_files
from sigfit.results.base import Result
from sigfit.runtime.provenance import recording
from sigfit.runtime.threads import single_blas_thread
from sigfit.signatures.cohort_result import CohortResult
from sigfit.signatures.profile.result import Profile
from sigfit.tables.alignment import match_samples
from sigfit.tables.reading import Source, as_groups

_NAME = "report.html"


def write_report(
    result: Result | str | PathLike[str],
    output: str | PathLike[str] | None = None,
    *,
    groups: Source | None = None,
    plots: str | None = None,
    unit: str | None = None,
    megabases: float | None = None,
    order: str | None = None,
    clinical: Source | None = None,
    tracks: str | Iterable[str] | None = None,
) -> Path:
    """Write a result as one HTML file that works offline.

    What is written inside the result's folder becomes part of that result, and goes when a new run replaces it.

    Parameters
    ----------
    result : result or its folder
    output : path, optional
        A name ending in ``.html``, or a folder for ``report.html``. The default is the folder given as `result`.
    groups : path, Series or DataFrame, optional
        Each sample's group, such as its cancer type, for a result of `extract` or `fit`. It only arranges the samples.
    plots : {"png", "svg", "pdf"}, optional
        Also write the result's figures in this format, into ``plots`` beside the report.
    unit, megabases, order, clinical, tracks : optional
        How those figures show the samples of `extract` or `fit`, as for the result's ``plot``.

    Returns
    -------
    Path
        Of the report.
    """
    if isinstance(result, str | PathLike):
        output, result = result if output is None else output, load(result)
    if not isinstance(result, Result):
        raise InputError(f"Cannot report on a {type(result).__name__}. Give a sigfit result, or its folder.")
    target = _target(output)
    choices = {"unit": unit, "megabases": megabases, "order": order, "clinical": clinical, "tracks": tracks}
    given: dict[str, Any] = {name: value for name, value in choices.items() if value is not None}
    if given and (plots is None or not isinstance(result, CohortResult)):
        remedy = "Add a format for the plots, such as pdf" if plots is None else "Leave that out"
        raise InputError(f"With {listing(given)} you arrange the figure files of extract and fit. {remedy}.")
    with recording("report") as run, single_blas_thread():
        membership = None if groups is None else _read_groups(result, groups)
        if isinstance(result, CohortResult):
            page = cohort_page(result._view(membership), run.notices)
        else:
            page = profile_page(result) if isinstance(result, Profile) else plain_page(result)
        # A label read from a damaged file name may hold half a character.
        contents = {target.name: page.encode(errors="replace")}
        if plots is not None:
            from sigfit.drawing.plot import plot_files
            from sigfit.signatures.cohort_plots import arranged_plots

            drawn = (
                arranged_plots(result, groups=membership, **given)
                if isinstance(result, CohortResult)
                else result._plots()
            )
            contents |= {f"plots/{name}": content for name, content in plot_files(drawn, plots).items()}
    add_files(target.parent, contents, result.run)
    return target


def _target(path: str | PathLike[str] | None) -> Path:
    if path is None:
        raise InputError(f"There is no folder to put the report in. Give a path, such as {_NAME!r}.")
    target = Path(path).expanduser()
    if target.is_dir() or not target.suffix:
        return target / _NAME
    if target.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{path} is no name for a report. Give one that ends in .html, or a folder.")
    return target


def _read_groups(result: Result, groups: Source) -> pd.Series:
    if not isinstance(result, CohortResult):
        raise InputError(
            f"Groups arrange the samples of extract and fit, and this is a result of {result.run['kind']}. "
            "Leave the groups out."
        )
    samples = result._view(None).samples.index
    return match_samples(as_groups(groups, samples=samples), samples, role="groups", extra=True)
