"""The coefficients of a regression, largest first."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from sigfit.drawing import canvas
from sigfit.drawing.canvas import name_of
from sigfit.drawing.plot import Plot

FIRST = 4  # Of the responses, unless some are chosen. There can be thousands.


def coefficients_plot(coef: Any, unit: str = "Coefficient", noun: str = "problem") -> Plot:
    table = pd.DataFrame(coef)

    def draw(places: list[int]) -> Figure:
        rows = min(np.count_nonzero(table.iloc[:, places], axis=0).max(), 20)
        figure, panels = canvas.panel_grid(len(places), 0.8 + 0.13 * max(rows, 3))
        for axes, place in zip(panels, places, strict=True):
            canvas.ranked_bars(axes, table.index, table.iloc[:, place])
            axes.set(title=title_of(table.columns, place), xlabel=unit)
        return figure

    return Plot(draw, table.columns, noun, range(min(table.shape[1], FIRST)))


def title_of(names: pd.Index, place: int) -> str:
    if len(names) == 1 and names[0] == 0:
        return "Coefficients"
    return name_of(names[place]) + f" ({place + 1:,} of {len(names):,})" * (len(names) > FIRST)
