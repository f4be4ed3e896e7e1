"""The rainfall plot: each substitution's distance from the one before, along the genome."""

import re

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from sigfit.channels.schemes import SCHEMES, SUBSTITUTIONS
from sigfit.drawing.canvas import FAINT, INK, legend_below, name_of, note, panel_grid
from sigfit.drawing.channel_styles import channel_styles
from sigfit.drawing.plot import Plot
from sigfit.errors import counted

_DISTANCES = ("1 bp", "10", "100", "1 kb", "10 kb", "100 kb", "1 Mb", "10 Mb", "100 Mb")
_SHOWN = 4
_COLOURS = {style.group: style.colour for style in channel_styles(SCHEMES["SBS96"].index)}


def rainfall_plot(dots: pd.DataFrame, clusters: pd.DataFrame) -> Plot:
    """Unless samples are chosen: those with the most mutations in kataegis."""
    samples = dots.index.unique()
    kataegis = clusters[clusters["Kind"] == "kataegis"]
    burden = kataegis["Mutations"].groupby(level=0).sum().reindex(samples, fill_value=0).to_numpy()

    def draw(places: list[int]) -> Figure:
        lengths = dots.groupby("Contig")["Position"].max()
        lengths = lengths[sorted(lengths.index, key=_contig_order)]
        figure, panels = panel_grid(len(places), 1.9, columns=1, wide=True)
        for axes, sample in zip(panels, samples[places], strict=True):
            _draw_sample(axes, dots[dots.index == sample], clusters[clusters.index == sample], lengths)
            axes.set_title(name_of(sample))
        keys = [(_mark("o", _COLOURS[name]), name) for name in SUBSTITUTIONS]
        legend_below(figure, [*keys, (_mark("^", INK), "kataegis")])
        return figure

    return Plot(draw, samples, "sample", sorted(np.argsort(-burden, kind="stable")[:_SHOWN].tolist()), _SHOWN)


def _draw_sample(axes: Axes, dots: pd.DataFrame, clusters: pd.DataFrame, lengths: pd.Series) -> None:
    offsets, total = lengths.cumsum() - lengths, lengths.sum()
    drawn = dots[dots["Distance"] > 0].sort_values("Clustered", kind="stable")
    x = offsets[drawn["Contig"]].to_numpy() + drawn["Position"].to_numpy()
    colours = [_COLOURS[name] for name in drawn["Substitution"]]
    sizes = np.where(drawn["Clustered"], 6, 3 if len(drawn) < 3000 else 1.5)
    axes.scatter(x, np.log10(drawn["Distance"]), sizes, colours, linewidths=0, rasterized=len(drawn) > 2000)
    foci = clusters[clusters["Kind"] == "kataegis"]
    axes.plot(
        offsets[foci["Contig"]].to_numpy() + foci["Start"].to_numpy(), np.full(len(foci), -0.3), "^", color=INK, ms=3
    )

    axes.vlines(offsets[lengths > total / 500].iloc[1:], -0.6, 8.3, FAINT, linewidth=0.4, zorder=0)
    named = lengths[lengths > total / 80]
    axes.set_xticks(
        offsets[named.index] + named / 2, [name_of(name).removeprefix("chr") for name in named.index], fontsize=5.5
    )
    axes.tick_params(axis="x", length=0)
    axes.set_yticks(range(len(_DISTANCES)), _DISTANCES)
    axes.set(xlim=(-0.004 * total, 1.004 * total), ylim=(-0.6, 8.3), ylabel="Distance from the one before")
    facts = [f"{len(foci):,} kataegis", counted(len(clusters) - len(foci), "small cluster")]
    step = int(dots["Weight"].max())
    note(axes, ", ".join(facts + [f"1 in {step:,} scattered mutations drawn"] * (step > 1)))


def _mark(shape: str, colour: str) -> Line2D:
    return Line2D([], [], marker=shape, color=colour, linestyle="none")


def _contig_order(name: str) -> tuple[float, bool, str]:
    plain = re.sub(r"(?i)^chr", "", name).upper()
    return float(plain) if plain.isdecimal() else np.inf, plain not in ("X", "Y"), plain
