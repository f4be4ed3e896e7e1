"""The intervals of a cohort's loadings, a panel for each signature."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from sigfit.drawing import canvas
from sigfit.drawing.canvas import BLUE, INK, MOST_NAMES, name_of
from sigfit.drawing.one_sample import Uncertainty, one_sample
from sigfit.drawing.plot import Plot

_BAND, _ABSENT = "#a9c4e2", "#bbbbbb"


def intervals_plot(table: Any, doubt: Uncertainty, unit: str) -> Plot:
    loadings = pd.DataFrame(table)
    values, lower, upper = loadings.to_numpy(), doubt.lower, doubt.upper
    n, named = len(values), len(values) <= MOST_NAMES
    columns = 3 if not named else 2 if n <= MOST_NAMES // 2 - 2 else 1

    def draw(places: list[int]) -> Figure:
        if n == 1:
            return one_sample(doubt, loadings, 0, unit, places)
        figure, panels = canvas.panel_grid(len(places), 1.1, columns, wide=columns == 1, alike=True)
        by_size, room = np.argsort(-values.sum(axis=1), kind="stable"), 0.3
        for number, (axes, j) in enumerate(zip(panels, places, strict=True)):
            found = np.count_nonzero(values[:, j])
            order = by_size if named else np.argsort(-values[:, j], kind="stable")[:found]
            (_every_sample if named else _where_found)(axes, values[order, j], lower[order, j], upper[order, j])
            axes.set_title(name_of(loadings.columns[j]))
            canvas.note(axes, f"in {found:,} of {n:,}")
            axes.grid(axis="y")
            if named and number >= len(places) - columns:
                room = canvas.name_ticks(axes, loadings.index[order], most=MOST_NAMES // columns)
            elif number >= len(places) - columns:
                axes.set_xlabel("Samples that have it, by loading")
        canvas.grow(figure, room + 0.2 if len(places) > 1 else room + 0.8)
        canvas.unit_label(figure, unit)
        key: list[tuple[Artist, str]] = [
            (Line2D([], [], color=BLUE, marker="o"), f"Loading, with its {doubt.name}"),
            (Line2D([], [], color=_ABSENT, marker="o", markerfacecolor="white"), "Not found; how large it may be"),
        ]
        if not named:
            key = [(Line2D([], [], color=INK), "Loading")]
            key.append((Patch(color=_BAND), doubt.name))
        canvas.legend_below(figure, key)
        return figure

    totals = values.sum(axis=0)
    found = np.argsort(-totals, kind="stable")[: max(np.count_nonzero(totals), 1)].tolist()
    return Plot(draw, loadings.columns, "signature", found, per_page=None if n == 1 else 8 * columns)


def _every_sample(axes: Axes, values: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> None:
    x, found = np.arange(len(values)), values > 0
    axes.vlines(x, lower, upper, color=np.where(found, BLUE, _ABSENT), linewidth=0.9)
    axes.plot(x[found], values[found], "o", color=BLUE, markersize=2.5)
    axes.plot(x[~found], values[~found], "o", color=_ABSENT, mfc="white", markersize=2.5, mew=0.6, **canvas.UNCLIPPED)
    # A cohort's loadings span several powers of ten, and include zero.
    top = 2 * max(upper.max(), values.max(), 10)
    least = max(int(np.log10(top)) - 3, 1)
    axes.set_yscale("symlog", linthresh=10**least, linscale=0.7)
    ticks = [0, *(10**power for power in range(least, int(np.log10(top)) + 1))]
    axes.set_yticks(ticks, [f"{tick:,}" for tick in ticks])
    axes.set(xticks=[], xlim=(-0.7, len(x) - 0.3), ylim=(0, top))
    axes.minorticks_off()


def _where_found(axes: Axes, values: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> None:
    if not len(values):
        axes.set(xticks=[], yticks=[])
        canvas.say(axes, "In no sample")
        return
    edges = np.arange(len(values) + 1) + 0.5
    values, lower, upper = (np.append(line, line[-1]) for line in (values, lower, upper))
    # On a log scale an interval that starts at zero runs off the bottom.
    floor = values.min() / 4
    axes.fill_between(edges, np.maximum(lower, floor), upper, step="post", color=_BAND, linewidth=0)
    axes.step(edges, values, where="post", color=INK, linewidth=0.8)
    axes.set(xlim=(edges[0], edges[-1]), ylim=(floor, 1.5 * max(upper.max(), values.max())))
    canvas.log_scale(axes, "y")
    canvas.number_ticks(axes.xaxis, whole=True, most=5)
