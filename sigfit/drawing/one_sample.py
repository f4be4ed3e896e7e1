"""The loadings of one sample, as named bars."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patheffects import withStroke

from sigfit.drawing import canvas
from sigfit.drawing.canvas import INK, MUTED, name_of
from sigfit.drawing.colours import signature_colours

_WORTH_SHOWING = 0.1  # The presence from which a signature that was not called still gets a row.


class Uncertainty(NamedTuple):
    """Of loadings. The arrays are samples × signatures."""

    presence: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    level: float

    @property
    def name(self) -> str:
        return f"{100 * self.level:g}% interval"


def one_sample(
    doubt: Uncertainty | None, loadings: pd.DataFrame, place: int, unit: str, shown: list[int] | None = None
) -> Figure:
    """Unless the signatures to be `shown` are given: those that are found or possible, the largest first."""
    values = loadings.to_numpy()[place]
    presence = doubt.presence[place] if doubt else np.zeros(len(values))
    shown = shown or [j for j in np.lexsort([-presence, -values]) if values[j] > 0 or presence[j] >= _WORTH_SHOWING]
    figure = canvas.new_figure(0.8 + 0.18 * max(len(shown), 2), canvas.NARROW)
    axes, rows = figure.subplots(), np.arange(len(shown))
    colours = signature_colours(loadings.columns)
    axes.barh(rows, values[shown], height=0.7, color=[colours[j] for j in shown])
    canvas.named_rows(axes, [name_of(loadings.columns[j]) for j in shown])
    axes.set(title=name_of(loadings.index[place]), xlabel=unit)
    if not shown:
        canvas.say(axes, "All loadings are zero")
    elif doubt:
        lower, upper = doubt.lower[place, shown], doubt.upper[place, shown]
        lines = axes.hlines(rows, lower, upper, color=[INK if value else "#aaaaaa" for value in values[shown]], lw=0.9)
        lines.set_path_effects([withStroke(linewidth=1.8, foreground="white")])  # Some of the bars are dark.
        axes.set_xlim(0, 1.04 * max(upper.max(), values.max()) or 1)
        for row, chance in enumerate(presence[shown]):
            axes.text(1.1, row, _probability(chance), transform=axes.get_yaxis_transform(), ha="right", va="center")
        axes.text(1.1, 1, "Presence", transform=axes.transAxes, ha="right", va="bottom", color=MUTED)
        key = [(Line2D([], [], color=INK, linewidth=0.9), doubt.name)]
        if not values[shown].all():
            key.append((Line2D([], [], color="#aaaaaa", linewidth=0.9), "Not found, but possible"))
        canvas.legend_below(figure, key)
    return figure


def _probability(value: float) -> str:
    """A few hundred draws cannot show certainty."""
    return ">0.99" if value > 0.99 else "<0.01" if value < 0.01 else f"{value:.2f}"
