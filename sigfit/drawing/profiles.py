"""Profiles over channels, one above another, under the headings of their scheme."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, Rectangle
from numpy.typing import ArrayLike

from sigfit.channels.schemes import counted_thing
from sigfit.drawing import canvas
from sigfit.drawing.canvas import CROWDED, FAINT, INK, Handle
from sigfit.drawing.channel_styles import STRAND_COLOURS, STRAND_NAMES, ChannelStyle, channel_styles

_PANEL_HEIGHT = 1.05


@dataclass(frozen=True)
class Profile:
    """One panel. The values are in the order of the table's rows."""

    title: str
    values: ArrayLike
    note: str = ""
    interval: tuple[ArrayLike, ArrayLike] | None = None
    dots: ArrayLike | None = None
    top: float = 0.0
    """The axis reaches at least this high, so that two panels can share a scale."""


def draw_profiles(
    labels: Sequence[object], profiles: Sequence[Profile], *, shares: bool, dots: str = "Fitted"
) -> Figure:
    """The values are `shares` of 1, or else counts. `dots` says what the profiles' dots stand for."""
    styles, things = channel_styles(labels), f"{counted_thing(labels)}s"
    heading = [0.34 if styles[0].section else 0.17] if styles[0].group not in ("", styles[0].tick) else []
    height = _PANEL_HEIGHT if len(profiles) > 1 else 1.5 * _PANEL_HEIGHT
    heights = [*heading, *[height - 0.25] * len(profiles)]
    width = canvas.WIDTH if len(styles) > 12 else canvas.NARROW
    figure = canvas.new_figure(sum(heading) + height * len(profiles) + 0.15, width, alike=True)
    panels = list(figure.subplots(len(heights), squeeze=False, height_ratios=heights)[:, 0])
    if heading:
        _headings(panels.pop(0), styles)
    for axes, profile in zip(panels, profiles, strict=True):
        _panel(axes, styles, profile, shares, things)
    canvas.grow(figure, _ticks(panels[-1], styles))
    canvas.unit_label(figure, f"Share of {things}" if shares else things.capitalize())
    if key := _key(styles, profiles, dots):
        canvas.legend_below(figure, key)
    return figure


def _panel(axes: Axes, styles: list[ChannelStyle], profile: Profile, shares: bool, things: str) -> None:
    def ordered(values: ArrayLike) -> np.ndarray:
        return np.asarray(values, float)[[style.row for style in styles]]

    x, crowded = np.arange(len(styles)), len(styles) > CROWDED
    colours = [STRAND_COLOURS.get(style.strand, style.colour) for style in styles]
    canvas.bars(axes, drawn := ordered(profile.values), colours, width=0.9 if crowded else 0.7)
    if styles[0].strand:
        for first, last in _runs(styles, lambda style: style.group):
            axes.axvspan(first - 0.5, last + 0.5, color=styles[first].colour, alpha=0.1, linewidth=0, zorder=0)
    if profile.interval is not None:
        lower, upper = map(ordered, profile.interval)
        # Grey is the one shade that shows on both the black bars and the pale ones.
        axes.vlines(x, lower, upper, color="#666666", linewidth=0.3 if crowded else 0.7)
        drawn = np.fmax(drawn, upper)
    if profile.dots is not None:
        size = 0.7 if len(styles) > 500 else 1.4 if crowded else 2.6
        axes.plot(x, ordered(profile.dots), **_dots(styles), markersize=size, **canvas.UNCLIPPED)
        drawn = np.fmax(drawn, ordered(profile.dots))
    top = max(np.nan_to_num(drawn).max(), profile.top)
    if top == 0:
        canvas.say(axes, f"No {things}")
    axes.set(xticks=[], ylim=(0, 1.06 * top or 1))
    axes.set_title(profile.title)
    canvas.note(axes, profile.note)
    axes.grid(axis="y")
    axes.spines["bottom"].set_color(FAINT)
    canvas.number_ticks(axes.yaxis, percent=shares, whole=not shares and not 0 < top < 1)


def _dots(styles: list[ChannelStyle]) -> dict[str, Any]:
    """Rings show on black bars too, but very small ones blur to grey."""
    look = {"markeredgewidth": 0} if len(styles) > CROWDED else {"markeredgewidth": 0.5, "markerfacecolor": "white"}
    return {"linestyle": "", "marker": "o", "color": INK, **look}


def _runs(styles: list[ChannelStyle], key: Callable[[ChannelStyle], Hashable]) -> list[tuple[int, int]]:
    """The first and last place of each run of neighbours with one key."""
    runs = [list(places) for _, places in groupby(range(len(styles)), lambda place: key(styles[place]))]
    return [(run[0], run[-1]) for run in runs]


def _headings(axes: Axes, styles: list[ChannelStyle]) -> None:
    axes.set(xlim=(-0.7, len(styles) - 0.3), ylim=(0, 2 if styles[0].section else 1), xticks=[], yticks=[])
    axes.set_axis_off()
    gap = len(styles) / 700
    for first, last in _runs(styles, lambda style: (style.section, style.group)):
        style = styles[first]
        axes.add_patch(
            Rectangle((first - 0.5 + gap, 0), last - first + 1 - 2 * gap, 1, color=style.colour, linewidth=0)
        )
        ink = "white" if np.dot(to_rgb(style.colour), (0.3, 0.59, 0.11)) < 0.5 else INK
        axes.text((first + last) / 2, 0.45, style.group, ha="center", va="center", color=ink, fontweight="bold")
    if styles[0].section:
        for first, last in _runs(styles, lambda style: style.section):
            axes.plot([first - 0.3, last + 0.3], [1.18, 1.18], color=INK, linewidth=0.5)
            axes.text((first + last) / 2, 1.3, styles[first].section, ha="center", va="bottom", fontsize=6.5)


def _ticks(axes: Axes, styles: list[ChannelStyle]) -> float:
    """Return the inches that the labels take."""
    if styles[0].group in ("", styles[0].tick):
        return canvas.name_ticks(axes, [style.tick for style in styles], most=100 if len(styles) > 12 else 50)

    def tick(style: ChannelStyle) -> str:
        """The 16 pentanucleotides around a trinucleotide share its label."""
        return style.tick[1:-1] if "[" in style.label and len(style.tick) == 5 else style.tick

    runs = _runs(styles, lambda style: (style.section, style.group, tick(style)))
    names = [tick(styles[first]) for first, _ in runs]
    bases, indels = not styles[0].section, ":Del:" in styles[0].label or ":Ins:" in styles[0].label
    if indels:
        names = [name.replace("+", "\n+") for name in names]
    font: dict[str, Any] = {"family": "monospace"} if bases else {}
    axes.set_xticks(np.mean(runs, axis=1), names, rotation=0 if indels else 90, fontsize=5 if bases else 5.5, **font)
    axes.tick_params(axis="x", length=0)
    if indels:
        axes.set_xlabel("Length of the homopolymer, number of repeat units, or length of the microhomology")
    elif not bases:
        axes.set_xlabel("Length")
    return 0.2 if bases else 0.3 if indels else 0.65


def _key(styles: list[ChannelStyle], profiles: Sequence[Profile], dots: str) -> list[tuple[Handle, str]]:
    strands = {style.strand for style in styles}
    key: list[tuple[Handle, str]] = [
        (Patch(color=STRAND_COLOURS[strand]), name) for strand, name in STRAND_NAMES.items() if strand in strands
    ]
    if any(profile.dots is not None for profile in profiles):
        # One colour would read as one group of channels.
        stripes = list(dict.fromkeys(style.colour for style in styles))[:3]
        key = key or [(tuple(Patch(color=colour, linewidth=0) for colour in stripes), "Observed")]
        key.append((Line2D([], [], **_dots(styles)), dots))
    if any(profile.interval is not None for profile in profiles):
        key.append((Line2D([], [], linestyle="", marker="|", markersize=7, color="#666666"), "90% interval"))
    return key
