"""The small charts of a patient's page, as SVG that needs no script and prints sharply."""

from collections.abc import Sequence
from itertools import groupby
from typing import Any

import numpy as np

from sigfit.drawing.channel_styles import ChannelStyle
from sigfit.report.markup import Html, tag

_LEFT, _TOP, _TALL = 34, 24, 44
SIDES = {"positive": "#c2552e", "negative": "#5b8db8"}


def spectrum(styles: Sequence[ChannelStyle], observed: np.ndarray, fitted: np.ndarray, width: int) -> Html:
    """The counts as bars and the fit as a mark across each, under the headings of their scheme."""
    step, most = (width - _LEFT) / len(styles), max(observed.max(), fitted.max(), 1)
    base, parts = _TOP + _TALL, []

    def x(place: float) -> str:
        return f"{_LEFT + step * place:.1f}"

    def y(value: float) -> str:
        return f"{base - _TALL * value / most:.1f}"

    for (_, group), run in groupby(enumerate(styles), lambda pair: (pair[1].section, pair[1].group)):
        places = [place for place, _ in run]
        first, end, colour = places[0], places[-1] + 1, styles[places[0]].colour
        bars = "".join(f"M{x(i + 0.5)} {base}V{y(value)}" for i in places if (value := observed[styles[i].row]))
        parts.append(tag("path", d=bars, stroke=colour, stroke_width=f"{0.72 * step:.1f}"))
        parts.append(tag("path", d=f"M{x(first + 0.1)} {_TOP - 3}H{x(end - 0.1)}", stroke=colour, stroke_width=2))
        if 4.4 * len(group) <= step * len(places) + 4:
            parts.append(tag("text", group, x=x((first + end) / 2), y=_TOP - 6))
    for section, run in groupby(enumerate(styles), lambda pair: pair[1].section):
        places = [place for place, _ in run]
        parts.append(tag("text", section, x=x((places[0] + places[-1] + 1) / 2), y=8))
    marks = "".join(f"M{x(i + 0.1)} {y(fitted[style.row])}h{0.8 * step:.1f}" for i, style in enumerate(styles))
    parts += [tag("path.base", d=f"M{_LEFT} {base}H{width}"), tag("path.mark", d=marks)]
    parts += [tag("text.level", f"{value:,.0f}", x=_LEFT - 3, y=float(y(value)) + 3) for value in (0, most)]
    top = 0 if styles[0].section else 10
    return tag("svg", *parts, viewBox=f"0 {top} {width} {base + 4 - top}", role="img", aria_label="Spectrum and fit")


def share_bar(share: float, lower: float, upper: float, colour: str) -> Html:
    bar = tag("rect", width=f"{200 * share:.1f}", height=10, fill=colour)
    ends = tag("path.mark", d=f"M{200 * lower:.1f} 2v6m0 -3H{200 * upper:.1f}m0 -3v6")
    return tag(
        "svg", tag("rect", width=200, height=10, fill="#eef0f3"), bar, ends, viewBox="0 0 200 10", aria_hidden="true"
    )


def beside_spreads(value: float, spread: dict[str, Any], logarithmic: bool) -> Html:
    """The sample as a line through a box for each kind of known tumour. Shares go from 0 to 1, and rates by powers."""
    ticks = {0.001: "0.001", 0.1: "0.1", 10: "10", 1000: "1,000"} if logarithmic else {0: "0", 0.5: "50%", 1: "100%"}

    def x(at: float) -> str:
        return f"{12 + 196 * (np.clip(np.log10(max(at, 1e-9)) + 3, 0, 6) / 6 if logarithmic else at):.1f}"

    parts = [tag("path.base", d="M12 19H208"), *(tag("text", text, x=x(at), y=27) for at, text in ticks.items())]
    for y, (side, colour) in zip((5, 13), SIDES.items(), strict=True):
        if side in spread:
            least, low, median, high, most = map(x, spread[side]["quantiles"])
            parts.append(tag("path", d=f"M{least} {y}H{most}", stroke=colour))
            parts.append(tag("path", d=f"M{low} {y}H{high}", stroke=colour, stroke_width=5, opacity=0.55))
            parts.append(tag("circle", cx=median, cy=y, r=2.8, fill=colour))
    parts.append(tag("path.own", d=f"M{x(value)} 0V19"))
    return tag("svg", *parts, viewBox="0 0 220 29", role="img", aria_label="This sample beside known tumours")
