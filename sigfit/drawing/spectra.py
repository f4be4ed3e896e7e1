"""Signatures, and the spectra of samples."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from sigfit.channels.schemes import counted_thing
from sigfit.drawing.canvas import name_of
from sigfit.drawing.plot import Plot
from sigfit.drawing.profiles import Profile, draw_profiles
from sigfit.drawing.stacking import mean_shares
from sigfit.errors import counted
from sigfit.solvers.similarity import column_cosines

PER_PAGE = 8


def signatures_plot(signatures: Any, loadings: Any = None, ends: Any = (None, None), most: int | None = None) -> Plot:
    """All in their order or, given `most`, up to that many of those in use, the largest first."""
    table = pd.DataFrame(signatures)
    totals = np.zeros(table.shape[1]) if loadings is None else np.asarray(loadings).sum(axis=0)
    thing = counted_thing(table.index)
    sizes = totals if loadings is None else mean_shares(np.asarray(loadings))
    used = [] if most is None else np.argsort(-sizes, kind="stable")[: np.count_nonzero(totals)].tolist()
    cut = most is not None and len(used) > most

    def profile(place: int) -> Profile:
        note = f"{totals[place] / totals.sum():.1%} of the {thing}s" if totals.any() else ""
        if cut and place in used:
            note += f", number {used.index(place) + 1} of the {len(used)} found"
        interval = None if ends[0] is None else (np.asarray(ends[0])[:, place], np.asarray(ends[1])[:, place])
        return Profile(name_of(table.columns[place]), table.iloc[:, place], note, interval)

    def draw(places: list[int]) -> Figure:
        return draw_profiles(table.index, [profile(place) for place in places], shares=True)

    return Plot(draw, table.columns, "signature", used[:most] or None, PER_PAGE)


def spectra_plot(counts: Any, signatures: Any, loadings: Any, dots: str = "Fitted") -> Plot:
    """Unless samples are chosen: those with the highest, the median and the lowest cosine."""
    counts = pd.DataFrame(counts)
    observed, fitted = counts.to_numpy(float), np.asarray(signatures) @ np.asarray(loadings).T
    totals, thing = np.nansum(observed, axis=0), counted_thing(counts.index)
    cosines = column_cosines(np.nan_to_num(observed), np.where(np.isnan(observed), 0, fitted))
    ranked = np.argsort(-cosines, kind="stable")[: np.isfinite(cosines).sum()].tolist()
    roles = {}
    if len(ranked) > 3:
        roles = {ranked[0]: "highest", ranked[len(ranked) // 2]: "median", ranked[-1]: "lowest"}

    def profile(place: int) -> Profile:
        facts = [counted(round(totals[place]), thing)]
        facts += [f"cosine {cosines[place]:.3f}"] if np.isfinite(cosines[place]) else []
        facts += [f"the {roles[place]} of {len(ranked):,}"] if place in roles else []
        return Profile(name_of(counts.columns[place]), observed[:, place], ", ".join(facts), dots=fitted[:, place])

    def draw(places: list[int]) -> Figure:
        return draw_profiles(counts.index, [profile(place) for place in places], shares=False, dots=dots)

    return Plot(draw, counts.columns, "sample", list(roles) or ranked or [0])


def counts_plot(counts: pd.DataFrame) -> Plot:
    """Unless samples are chosen, a cohort is added up."""

    def profile(title: str, values: pd.Series) -> Profile:
        return Profile(title, values, counted(round(values.sum()), counted_thing(counts.index)))

    def draw(places: list[int]) -> Figure:
        profiles = [profile(name_of(counts.columns[place]), counts.iloc[:, place]) for place in places]
        profiles = profiles or [profile(f"All {counts.shape[1]:,} samples", counts.sum(axis=1))]
        return draw_profiles(counts.index, profiles, shares=False)

    return Plot(draw, counts.columns, "sample", None if counts.shape[1] <= 3 else [])
