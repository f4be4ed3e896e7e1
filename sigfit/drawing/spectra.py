"""Signatures, their matches, and the spectra of samples."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from sigfit.channels.schemes import collapse, counted_thing, detect_scheme
from sigfit.drawing.canvas import name_of
from sigfit.drawing.plot import Plot
from sigfit.drawing.profiles import Profile, draw_profiles
from sigfit.errors import counted
from sigfit.signatures.match.result import Matches
from sigfit.solvers.similarity import column_cosines

_PER_PAGE = 8
_MOST_FITTED = 16  # A fit's profiles are the catalogue's own, and a large cohort calls nearly all of them.


def signatures_plot(result: Any) -> Plot:
    table = pd.DataFrame(result.signatures)
    totals = np.asarray(result.loadings).sum(axis=0) if hasattr(result, "loadings") else np.zeros(table.shape[1])
    ends = [getattr(result, f"signatures_{end}", None) for end in ("lower", "upper")]
    thing, kind = counted_thing(table.index), result.run["kind"]
    # Most of a catalogue is in no sample.
    used = np.argsort(-totals, kind="stable")[: np.count_nonzero(totals)].tolist() if kind != "extract" else []
    cut = kind == "fit" and len(used) > _MOST_FITTED

    def profile(place: int) -> Profile:
        note = f"{totals[place] / totals.sum():.1%} of the {thing}s" if totals.any() else ""
        if cut and place in used:
            note += f", number {used.index(place) + 1} of the {len(used)} found"
        interval = None if ends[0] is None else (np.asarray(ends[0])[:, place], np.asarray(ends[1])[:, place])
        return Profile(name_of(table.columns[place]), table.iloc[:, place], note, interval)

    def draw(places: list[int]) -> Figure:
        return draw_profiles(table.index, [profile(place) for place in places], shares=True)

    return Plot(draw, table.columns, "signature", used[:_MOST_FITTED] if cut else used or None, _PER_PAGE)


def matches_plot(result: Any) -> Plot:
    """Each signature above its match or, if it is new, above the nearest one in the catalogue."""

    def draw(places: list[int]) -> Figure:
        found = result if isinstance(result, Matches) else _matches_of(result)
        merged = len(found.signatures) < len(result.signatures)
        remark = f"summed to {len(found.signatures)} channels" if merged else ""
        profiles = [one for place in places for one in _pair(found, place, remark)]
        return draw_profiles(found.signatures.index, profiles, shares=True)

    return Plot(draw, result.matches.index, "signature", per_page=_PER_PAGE // 2)


def _matches_of(result: Any) -> Matches:
    """Those of an extraction, whose signatures were compared in the catalogue's scheme."""
    known, signatures = result._match_catalog, result.signatures
    if not isinstance(signatures, pd.DataFrame):
        signatures = pd.DataFrame(signatures, columns=result.matches.index)
    if len(signatures) != len(known) and (scheme := detect_scheme(known.index)) is not None:
        signatures = collapse(signatures, scheme.name)
    return Matches(
        matches=result.matches, shares=result._match_shares, signatures=signatures, catalog=known, run=result.run
    )


def _pair(found: Matches, place: int, remark: str) -> tuple[Profile, Profile]:
    row, own = found.matches.iloc[place], found.signatures.iloc[:, place]
    name = name_of(found.signatures.columns[place])
    if row["New"]:
        other = found.catalog.rename(columns=str)[str(row["Nearest"])]
        title, note = name_of(row["Nearest"]), f"no match; the nearest to {name}, cosine {row['Nearest cosine']:.3f}"
    else:
        other = found.catalog[found.shares.columns] @ found.shares.iloc[place]
        title, note = row["Match"], f"the match of {name}, cosine {row['Cosine']:.3f}"
    top = max(own.max(), other.max())
    remarks = ", ".join(filter(None, ["new" if row["New"] else "", remark]))
    return Profile(name, own, remarks, top=top), Profile(title, other, note, top=top)


def spectra_plot(result: Any, dots: str = "Fitted") -> Plot:
    """Unless samples are chosen: those with the highest, the median and the lowest cosine."""
    counts = pd.DataFrame(result.counts)
    observed, fitted = counts.to_numpy(float), np.asarray(result.signatures) @ np.asarray(result.loadings).T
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
        return Profile(title, values, counted(round(values.sum()), "mutation"))

    def draw(places: list[int]) -> Figure:
        profiles = [profile(name_of(counts.columns[place]), counts.iloc[:, place]) for place in places]
        profiles = profiles or [profile(f"All {counts.shape[1]:,} samples", counts.sum(axis=1))]
        return draw_profiles(counts.index, profiles, shares=False)

    return Plot(draw, counts.columns, "sample", None if counts.shape[1] <= 3 else [])
