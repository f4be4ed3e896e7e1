"""The plots of matches."""

from typing import Any

from matplotlib.figure import Figure

from sigfit.drawing.canvas import name_of
from sigfit.drawing.plot import Plot
from sigfit.drawing.profiles import Profile, draw_profiles
from sigfit.drawing.spectra import PER_PAGE, signatures_plot


def plots(result: Any) -> dict[str, Plot]:
    return {"matches": matches_plot(result), "signatures": signatures_plot(result.signatures)}


def matches_plot(found: Any, merged: bool = False) -> Plot:
    """Each signature above its match or, if it is new, above the nearest one in the catalogue."""

    def draw(places: list[int]) -> Figure:
        remark = f"summed to {len(found.signatures)} channels" if merged else ""
        profiles = [one for place in places for one in _pair(found, place, remark)]
        return draw_profiles(found.signatures.index, profiles, shares=True)

    return Plot(draw, found.matches.index, "signature", per_page=PER_PAGE // 2)


def _pair(found: Any, place: int, remark: str) -> tuple[Profile, Profile]:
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
