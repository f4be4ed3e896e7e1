"""The plots of the samples, which `extract` and `fit` share."""

import re
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from sigfit.channels.schemes import counted_thing
from sigfit.drawing.by_group import burden_plot, dot_plot
from sigfit.drawing.colours import PALETTE
from sigfit.drawing.cosines import cosine_plot
from sigfit.drawing.intervals import intervals_plot
from sigfit.drawing.loadings import Arrangement, loadings_plot
from sigfit.drawing.one_sample import Uncertainty
from sigfit.drawing.plot import Plot
from sigfit.drawing.spectra import spectra_plot
from sigfit.drawing.stacking import mean_shares, sample_shares
from sigfit.errors import InputError, check_choice, check_number, listing
from sigfit.signatures.burden import usual_megabases
from sigfit.signatures.clinical import ClinicalTable
from sigfit.tables.alignment import match_samples
from sigfit.tables.reading import Source, as_groups

_UNITS = ("mutations", "shares", "megabase")
_MOST_TRACKS = 12
_MOST_COLUMNS = 40


def sample_plots(result: Any, groups: pd.Series | None) -> dict[str, Plot]:
    loadings, doubt = pd.DataFrame(result.loadings), _doubt(result)
    plots = _arranged(result, Arrangement(groups, megabases=usual_megabases(result.run)))
    first = {"loadings": plots.pop("loadings")}
    if doubt is not None:
        first["intervals"] = intervals_plot(loadings, doubt, _things(result))
    first["spectra"] = spectra_plot(result.counts, *result._factors())
    means = mean_shares(loadings.to_numpy())
    largest = np.sort(np.argsort(-means, kind="stable")[: np.clip(np.count_nonzero(means), 1, _MOST_COLUMNS)])
    cosines = cosine_plot(pd.DataFrame(result.counts), pd.DataFrame(result.signatures).iloc[:, largest], "sample")
    return first | plots | {"cosines": cosines}


def arranged_plots(
    result: Any,
    groups: Source | None = None,
    unit: str | None = None,
    megabases: float | None = None,
    order: str | None = None,
    clinical: Source | None = None,
    tracks: str | Iterable[str] | None = None,
) -> dict[str, Plot]:
    """All of a result's plots, with the samples laid out as the user asks."""
    loadings = pd.DataFrame(result.loadings)
    if unit is not None:
        check_choice("unit", unit, _UNITS)
    if megabases is not None:
        megabases, unit = check_number("megabases", megabases, strict=True), unit or "megabase"
    if (megabases := megabases or usual_megabases(result.run)) is None and unit == "megabase":
        raise InputError(
            "This result does not say how much was sequenced. Give the megabases (--megabases), such as 1.5."
        )
    if groups is not None:
        groups = match_samples(as_groups(groups, samples=loadings.index), loadings.index, role="groups", extra=True)
    if clinical is None and tracks is not None:
        raise InputError("The tracks are columns of a clinical table. Give that table too.")
    drawn, sorter = (None, None) if clinical is None else _clinical(loadings, clinical, tracks, order)
    ranks = None if order is None else _ranks(loadings, str(order), sorter, unit)
    layout = Arrangement(getattr(result, "groups", None) if groups is None else groups, unit, megabases, ranks, drawn)
    return result._plots(layout.groups) | _arranged(result, layout)


def _things(result: Any) -> str:
    return f"{counted_thing(pd.DataFrame(result.signatures).index).capitalize()}s"


def _doubt(result: Any) -> Uncertainty | None:
    if result.presence is None:
        return None
    presence, lower, upper = map(np.asarray, (result.presence, result.loadings_lower, result.loadings_upper))
    return Uncertainty(presence, lower, upper, result.run["parameters"].get("level", 0.9))


def _arranged(result: Any, layout: Arrangement) -> dict[str, Plot]:
    things = _things(result)
    usual = "megabase" if layout.megabases and things == "Mutations" else "mutations"
    burden = replace(layout, unit=layout.unit if layout.unit in ("mutations", "megabase") else usual)
    return {
        "loadings": loadings_plot(result.loadings, things, layout, _doubt(result)),
        "dots": dot_plot(result.loadings, things, replace(layout, unit=layout.unit or usual)),
        "burden": burden_plot(np.nansum(np.asarray(result.counts, float), axis=0), things, burden),
    }


def _clinical(
    loadings: pd.DataFrame, source: Source, tracks: str | Iterable[str] | None, order: str | None
) -> tuple[pd.DataFrame, pd.Series | None]:
    """The tracks, and the column to sort by, if the `order` is one."""
    table = ClinicalTable(source, loadings.index)
    names = table.variables if tracks is None else table.find_all(tracks)
    if not 0 < len(names) <= _MOST_TRACKS:
        raise InputError(f"Name 1 to {_MOST_TRACKS} tracks to draw, from {listing(table.variables, 30)}.")
    by = table.find(order) if order is not None and table.has(order) else None
    values = table.read([*names, *([] if by is None else [by])])
    if many := [name for name in names if values[name].dtype.kind != "f" and values[name].nunique() > len(PALETTE)]:
        raise InputError(f"{listing(many)} has too many different values to colour. Name other columns as the tracks.")
    return values[names], None if by is None else values[by]


def _ranks(loadings: pd.DataFrame, order: str, column: pd.Series | None, unit: str | None) -> np.ndarray:
    values, names = loadings.to_numpy(), list(loadings.columns.astype(str))
    if column is not None:
        return column.rank(method="dense", na_option="bottom").to_numpy()
    if order in names:
        return -(sample_shares(values) if unit in (None, "shares") else values)[:, names.index(order)]
    if order == "name":  # T2 comes before T10.
        padded = [re.sub(r"\d+", lambda found: found[0].zfill(20), str(name).casefold()) for name in loadings.index]
        return np.argsort(np.argsort(padded, kind="stable"))
    if order in ("burden", "given"):
        return -values.sum(axis=1) if order == "burden" else np.arange(len(values))
    raise InputError(
        f"Cannot order the samples by {order!r}. Give 'burden', 'name', 'given', a signature ({listing(names, 3)}), "
        "or a column of the clinical table."
    )
