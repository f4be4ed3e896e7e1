"""A cohort by cancer type or other group: which signatures each has, and how many mutations."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from sigfit.drawing import canvas
from sigfit.drawing.canvas import INK, MUTED, RED, name_of
from sigfit.drawing.loadings import Arrangement
from sigfit.drawing.plot import Plot
from sigfit.drawing.stacking import mean_shares, stacking_order

_AREA = 52.0  # Square points, of the dot of a signature that every sample has.
_MOST_ROWS = 60


def _members(n: int, groups: Any) -> dict[str, np.ndarray]:
    labels = np.full(n, "All samples") if groups is None else np.asarray(groups).astype(str)
    return {str(name): np.flatnonzero(labels == name) for name in np.unique(labels)}


def dot_plot(table: Any, things: str, layout: Arrangement) -> Plot:
    """A dot's area is the share of the group's samples that have the signature, and its colour their median."""
    loadings = pd.DataFrame(table)
    values = loadings.to_numpy()
    label, divisors = layout.in_unit(things, values.sum(axis=1))

    def draw(places: list[int]) -> Figure:
        members = _members(len(values), layout.groups)
        amounts = pd.DataFrame(values[:, places] / divisors[:, None])
        found = np.array([(amounts.iloc[rows] > 0).mean() for rows in members.values()])
        medians = np.array([amounts.iloc[rows].where(lambda part: part > 0).median() for rows in members.values()])
        names = [f"{name_of(name)} ({len(rows):,})" for name, rows in members.items()]
        width = float(np.clip(2.2 + 0.16 * len(names), canvas.NARROW, max(canvas.WIDTH, 1.6 + 0.1 * len(names))))
        figure = canvas.new_figure(0.5 + 0.125 * max(len(places), 8), width)
        axes, (x, y) = figure.subplots(), np.nonzero(found)
        canvas.named_rows(axes, [name_of(loadings.columns[j]) for j in places])
        canvas.grow(figure, canvas.name_ticks(axes, names, most=max(len(names), 40)))
        axes.set_xlim(-0.6, len(names) - 0.4)
        axes.tick_params(axis="x", labeltop=True, labelbottom=False)
        axes.spines["bottom"].set_visible(False)
        axes.grid(True)
        if not len(x):
            canvas.say(axes, "All loadings are zero")
            return figure
        low, high = medians[x, y].min(), medians[x, y].max()
        scale = Normalize(0, high) if layout.unit == "shares" else LogNorm(low / 1.5, high * 1.5)
        dots = axes.scatter(x, y, _AREA * found[x, y], medians[x, y], cmap="viridis_r", norm=scale, linewidths=0)
        bar = figure.colorbar(dots, shrink=min(1, 16 / len(places)), aspect=18, pad=0.02)
        bar.set_label(f"{label}\nMedian of the samples that have it")
        if layout.unit == "shares":
            canvas.number_ticks(bar.ax.yaxis, percent=True)
        else:
            canvas.log_ticks(bar.ax.yaxis)
        key = [
            (Line2D([], [], color=MUTED, ls="", marker="o", ms=np.sqrt(_AREA * share), mew=0), f"{share:.0%}{words}")
            for share, words in ((0.05, ""), (0.25, ""), (0.5, ""), (1, " of the samples"))
        ]
        canvas.legend_below(figure, key)
        return figure

    means = mean_shares(values)
    used = np.argsort(-means, kind="stable")[: max(np.count_nonzero(means), 1)].tolist()
    return Plot(draw, loadings.columns, "signature", stacking_order(loadings.columns, used), _MOST_ROWS)


def burden_plot(mutations: np.ndarray, things: str, layout: Arrangement) -> Plot:
    """Each group's samples from the least mutated to the most, and the groups in the order of their medians."""
    label, divisors = layout.in_unit(things, mutations)
    members = _members(len(mutations), layout.groups)
    burdens = [np.sort(mutations[rows] / divisors[rows]) for rows in members.values()]

    def draw(places: list[int]) -> Figure:
        figure = canvas.new_figure(2.6, canvas.WIDTH if len(places) > 8 else canvas.NARROW)
        axes = figure.subplots()
        for x, values in enumerate(burdens[place] for place in places):
            spots = x + 0.8 * ((np.arange(len(values)) + 0.5) / len(values) - 0.5)
            axes.plot(spots, np.where(values > 0, values, np.nan), ".", color=INK, ms=2.4, mew=0)
            axes.hlines(np.median(values) or np.nan, x - 0.35, x + 0.35, color=RED, linewidth=1)
            if x % 2:
                axes.axvspan(x - 0.5, x + 0.5, color="#f3f3f3", linewidth=0, zorder=0)
        names = [f"{name_of(list(members)[place])} ({len(burdens[place]):,})" for place in places]
        canvas.grow(figure, canvas.name_ticks(axes, names))
        axes.set(xlim=(-0.5, len(places) - 0.5), ylabel=label)
        axes.grid(axis="y")
        if any(burdens[place].any() for place in places):
            canvas.log_scale(axes, "y")
        if empty := sum(np.count_nonzero(burdens[place] == 0) for place in places):
            canvas.note(axes, f"{empty:,} with none are not drawn")
        dot = Line2D([], [], color=INK, ls="", marker=".")
        canvas.legend_below(figure, [(dot, "A sample"), (Line2D([], [], color=RED), "Median")])
        return figure

    return Plot(draw, list(members), "group", np.argsort([np.median(each) for each in burdens], kind="stable").tolist())
