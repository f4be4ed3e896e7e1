"""How much of each signature the samples have: stacked for a cohort, and as named bars for one sample."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from sigfit.drawing import canvas
from sigfit.drawing.canvas import FAINT, MOST_NAMES, MUTED, name_of
from sigfit.drawing.colours import PALETTE, colour_order, sample_shares
from sigfit.drawing.one_sample import Uncertainty, one_sample
from sigfit.drawing.plot import Plot


def loadings_plot(table: Any, unit: str = "Mutations", groups: Any = None, doubt: Uncertainty | None = None) -> Plot:
    loadings = pd.DataFrame(table)

    def draw(places: list[int]) -> Figure:
        if len(places) == 1:
            return one_sample(doubt, loadings, places[0], unit)
        return _cohort(loadings, places, None if groups is None else np.asarray(groups)[places].astype(str), unit)

    def draw_in_order(places: list[int]) -> Figure:
        return draw(places or _cohort_order(loadings.to_numpy(), groups))

    return Plot(draw_in_order, loadings.index, "sample", default=[])


def _cohort_order(values: np.ndarray, groups: Any) -> list[int]:
    """By group, and then by size. Too many to name go by their main signature, which makes bands out of noise."""
    keys = [-values.sum(axis=1)]
    if len(values) > MOST_NAMES:
        shares = sample_shares(values)
        main = shares.argmax(axis=1)
        keys = [-shares.max(axis=1), main, -np.bincount(main)[main], ~values.any(axis=1)]
    if groups is not None:
        keys.append(np.unique(np.asarray(groups).astype(str), return_inverse=True)[1])
    return np.lexsort(keys).tolist()


def _layers(loadings: pd.DataFrame, places: list[int]) -> list[tuple[str, str, np.ndarray]]:
    """Each layer's name, colour and values."""
    values = loadings.to_numpy()[places]
    # While the colours suffice, a signature keeps its own whichever samples are drawn.
    if len(order := colour_order(loadings.to_numpy())) > len(PALETTE):
        order = colour_order(values)
    layers = [(name_of(loadings.columns[j]), colour, values[:, j]) for j, colour in zip(order, PALETTE, strict=False)]
    if len(rest := order[len(PALETTE) :]):
        name = f"{len(rest):,} others" if len(rest) > 1 else name_of(loadings.columns[rest[0]])
        layers.append((name, FAINT, values[:, rest].sum(axis=1)))
    return [layer for layer in layers if layer[2].any()]


def _cohort(loadings: pd.DataFrame, places: list[int], groups: np.ndarray | None, unit: str) -> Figure:
    n, layers, totals = len(places), _layers(loadings, places), loadings.to_numpy()[places].sum(axis=1)
    named = n <= MOST_NAMES
    figure = canvas.new_figure(3.6, canvas.WIDTH if n > 10 else canvas.NARROW)
    upper, lower = figure.subplots(2, height_ratios=[1, 1 if named else 2.5])
    edges, bottom, divisor = np.arange(n + 1) - 0.5, np.zeros(n), np.where(totals > 0, totals, 1)
    for _, colour, values in layers:
        if named:
            canvas.bars(upper, values, colour, bottom, width=0.8)
            canvas.bars(lower, values / divisor, colour, bottom / divisor, width=0.8)
        else:
            low, high = (np.append(end / divisor, 0) for end in (bottom, bottom + values))
            lower.fill_between(edges, low, high, step="post", color=colour, linewidth=0)
        bottom = bottom + values
    canvas.number_ticks(upper.yaxis, most=5)
    if named:
        canvas.grow(figure, canvas.name_ticks(lower, loadings.index[places]))
    else:
        upper.plot(np.where(totals > 0, totals, np.nan), ".", color=MUTED, markersize=3.5 if n < 500 else 1.6, mew=0)
        lower.set(xticks=[], xlabel=f"{n:,} samples")
        for axes in (upper, lower):
            axes.set_xlim(edges[0], edges[-1])
        if totals.any():
            canvas.log_scale(upper, "y")
    upper.set(xticks=[], ylabel=unit)
    upper.grid(axis="y")
    lower.set(ylim=(0, 1), ylabel="Share")
    canvas.number_ticks(lower.yaxis, percent=True, most=5)
    figure.align_ylabels()
    if groups is not None:
        canvas.grow(figure, _mark_groups(upper, lower, groups))
    if layers:
        canvas.legend_below(figure, [(Patch(color=colour), name) for name, colour, _ in layers])
    else:
        canvas.say(lower, "All loadings are zero")
    return figure


def _mark_groups(upper: Axes, lower: Axes, groups: np.ndarray) -> float:
    """Rule the groups off, and name them above. Return the inches that the names take."""
    starts = np.flatnonzero(np.append(True, groups[1:] != groups[:-1]))
    sizes, n = np.diff(starts, append=len(groups)), len(groups)
    if len(starts) > MOST_NAMES:
        return 0
    for axes, colour in ((upper, FAINT), (lower, "white" if n > MOST_NAMES else FAINT)):
        axes.vlines(starts[1:] - 0.5, 0, 1, transform=axes.get_xaxis_transform(), color=colour, linewidth=0.6)
    names, middles = [name_of(group) for group in groups[starts]], starts + (sizes - 1) / 2
    upright = any(len(name) > 70 * size / n for name, size in zip(names, sizes, strict=True))
    # The names of small groups would collide, so they are spread out, each with a line to its group.
    spots = _spread(middles, n / 66, n) if upright else middles
    for name, middle, spot in zip(names, middles, spots, strict=True):
        transform = upper.get_xaxis_transform()
        upper.text(spot, 1.12, name, transform=transform, rotation=90 * upright, ha="center", va="bottom", fontsize=6)
        if upright:
            upper.plot([middle, spot], [1, 1.09], transform=transform, color=MUTED, linewidth=0.4, clip_on=False)
    return 0.05 * max(map(len, names)) + 0.1 if upright else 0.2


def _spread(wanted: np.ndarray, gap: float, end: float) -> np.ndarray:
    """Rising places from 0 to `end`, near those wanted and at least `gap` apart."""
    steps = gap * np.arange(len(wanted))
    slack = wanted - steps
    between = (np.maximum.accumulate(slack) + np.minimum.accumulate(slack[::-1])[::-1]) / 2
    return np.clip(between, 0, end - steps[-1]) + steps
