"""How much of each signature the samples have: stacked for a cohort, and as named bars for one sample."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from sigfit.drawing import canvas, tracks
from sigfit.drawing.canvas import FAINT, MOST_NAMES, MUTED, name_of
from sigfit.drawing.colours import signature_colours
from sigfit.drawing.one_sample import Uncertainty, one_sample
from sigfit.drawing.plot import Plot
from sigfit.drawing.stacking import named_and_pooled, sample_shares, stacking_order

Layer = tuple[str, str, np.ndarray]  # Its name, colour and values.


@dataclass(frozen=True)
class Arrangement:
    """How a cohort is laid out. Whatever has a value for each sample is in the order of the loadings."""

    groups: Any = None
    unit: str | None = None
    """Draw only "mutations", "shares" or "megabase". The default has the first above the second."""
    megabases: float | None = None
    ranks: np.ndarray | None = None
    """Within its group, a sample with a lower one comes first."""
    tracks: pd.DataFrame | None = None

    def in_unit(self, things: str, totals: np.ndarray) -> tuple[str, np.ndarray]:
        """The axis's label, and what to divide each sample's loadings by."""
        if self.unit == "shares":
            return "Share", np.where(totals > 0, totals, 1)
        if self.unit == "megabase" and self.megabases:
            return f"{things} per Mb, of {self.megabases:,.4g} Mb", np.full(len(totals), self.megabases)
        return things, np.ones(len(totals))


def loadings_plot(
    table: Any, things: str = "Mutations", layout: Arrangement | None = None, doubt: Uncertainty | None = None
) -> Plot:
    loadings, layout = pd.DataFrame(table), layout or Arrangement()

    def draw(places: list[int]) -> Figure:
        places = places or _cohort_order(loadings.to_numpy(), layout)
        if len(places) > 1:
            return _cohort(loadings, places, layout, things)
        label, divisors = layout.in_unit(things, loadings.to_numpy().sum(axis=1))
        by = divisors[places[0]]
        ends = doubt and doubt._replace(lower=doubt.lower / by, upper=doubt.upper / by)
        return one_sample(ends, loadings / by, places[0], label)

    return Plot(draw, loadings.index, "sample", default=[])


def _cohort_order(values: np.ndarray, layout: Arrangement) -> list[int]:
    """By group, and then by size. Too many to name go by their main signature, which makes bands out of noise."""
    keys = [-values.sum(axis=1)]
    if len(values) > MOST_NAMES and layout.unit in (None, "shares"):
        shares = sample_shares(values)
        main = shares.argmax(axis=1)
        keys = [-shares.max(axis=1), main, -np.bincount(main)[main], ~values.any(axis=1)]
    if layout.ranks is not None:
        keys.append(layout.ranks)
    if layout.groups is not None:
        keys.append(np.unique(np.asarray(layout.groups).astype(str), return_inverse=True)[1])
    return np.lexsort(keys).tolist()


def _layers(loadings: pd.DataFrame, places: list[int]) -> list[Layer]:
    values, colours = loadings.to_numpy()[places], signature_colours(loadings.columns)
    named, pooled = named_and_pooled(values)
    layers = [(name_of(loadings.columns[j]), colours[j], values[:, j]) for j in stacking_order(loadings.columns, named)]
    return [*layers, (f"{len(pooled):,} others", FAINT, values[:, pooled].sum(axis=1))] if pooled else layers


def _stack(axes: Axes, layers: list[Layer], divisors: np.ndarray) -> None:
    n = len(divisors)
    edges, bottom = np.arange(n + 1) - 0.5, np.zeros(n)
    for _, colour, values in layers:
        if n <= MOST_NAMES:
            canvas.bars(axes, values / divisors, colour, bottom, width=0.8)
        else:
            low, high = (np.append(end, 0) for end in (bottom, bottom + values / divisors))
            axes.fill_between(edges, low, high, step="post", color=colour, linewidth=0)
        bottom = bottom + values / divisors
    axes.set_ylim(0, None)


def _cohort(loadings: pd.DataFrame, places: list[int], layout: Arrangement, things: str) -> Figure:
    n, layers, totals = len(places), _layers(loadings, places), loadings.to_numpy()[places].sum(axis=1)
    named, units = n <= MOST_NAMES, [layout.unit] if layout.unit else ["mutations", "shares"]
    heights = [2.4] if layout.unit else [1.8, 1.8] if named else [1.0, 2.6]
    n_panels = len(units) + (layout.tracks is not None)
    heights += [] if layout.tracks is None else [tracks.HEIGHT * layout.tracks.shape[1], tracks.HEIGHT]
    figure = canvas.new_figure(sum(heights), canvas.WIDTH if n > 10 else canvas.NARROW)
    panels = list(figure.subplots(len(heights), squeeze=False, height_ratios=heights)[:n_panels, 0])
    for axes, unit in zip(panels, units, strict=False):
        label, divisors = Arrangement(unit=unit, megabases=layout.megabases).in_unit(things, totals)
        canvas.number_ticks(axes.yaxis, percent=unit == "shares", most=5)
        if named or layout.unit or unit == "shares":
            _stack(axes, layers, divisors)
        else:
            axes.plot(np.where(totals > 0, totals, np.nan), ".", color=MUTED, ms=3.5 if n < 500 else 1.6, mew=0)
            if totals.any():
                canvas.log_scale(axes, "y")
        axes.set_ylabel(label)
        if unit == "shares":
            axes.set_ylim(0, 1)
        else:
            axes.grid(axis="y")
    key = [(Patch(color=colour), name) for name, colour, _ in layers]
    if not layers:
        canvas.say(panels[len(units) - 1], "All loadings are zero")
    if layout.tracks is not None:
        tracks.draw_tracks(panels[-1], figure.axes[-1], layout.tracks.iloc[places], 0.8 if named else 1)
    for axes in panels:
        axes.set(xticks=[], xlim=(-0.7, n - 0.3) if named else (-0.5, n - 0.5))
    if named:
        canvas.grow(figure, canvas.name_ticks(panels[-1], loadings.index[places]))
    else:
        panels[-1].set_xlabel(f"{n:,} samples")
    figure.align_ylabels()
    if layout.groups is not None:
        canvas.grow(figure, _mark_groups(panels[: len(units)], np.asarray(layout.groups)[places].astype(str)))
    if key:
        canvas.legend_below(figure, key)
    return figure


def _mark_groups(panels: list[Axes], groups: np.ndarray) -> float:
    """Rule the groups off, and name them above. Return the inches that the names take."""
    starts = np.flatnonzero(np.append(True, groups[1:] != groups[:-1]))
    sizes, n = np.diff(starts, append=len(groups)), len(groups)
    if len(starts) > MOST_NAMES:
        return 0
    upper = panels[0]
    for axes in panels:
        colour = "white" if n > MOST_NAMES and axes.get_ylabel() == "Share" else FAINT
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
