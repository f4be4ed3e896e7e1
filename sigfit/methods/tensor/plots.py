"""The plots of a tensor model."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from sigfit.channels.schemes import detect_scheme
from sigfit.drawing import canvas
from sigfit.drawing.canvas import name_of
from sigfit.drawing.channel_styles import channel_styles
from sigfit.drawing.diagnostics import restarts
from sigfit.drawing.loadings import loadings_plot
from sigfit.drawing.plot import Plot
from sigfit.drawing.profiles import Profile, draw_profiles


def plots(result: Any) -> dict[str, Plot]:
    found, unit = {"factors": factors_plot(result)}, "Loading"
    for mode, factor in result.factors.items():
        if mode != result.sample_mode and detect_scheme(pd.DataFrame(factor).index):
            found["signatures"], unit = factor_profiles_plot(factor), "Mutations"
    found["loadings"] = loadings_plot(result.loadings, unit)
    return found | {"restarts": Plot(partial(restarts, result.restart_objectives, result.run["parameters"]["loss"]))}


def factors_plot(result: Any) -> Plot:
    """A column for each mode but the samples', and a row for each component."""
    tables = {mode: pd.DataFrame(factor) for mode, factor in result.factors.items() if mode != result.sample_mode}
    widths = np.clip([len(table) for table in tables.values()], 12, 60)

    def draw(places: list[int]) -> Figure:
        figure, room = canvas.new_figure(1.05 * len(places) + 0.3), 0.0
        grid = figure.add_gridspec(len(places), len(tables), width_ratios=widths)
        for column, (mode, table) in enumerate(tables.items()):
            styles = channel_styles(table.index)
            # The modes of a Tucker model differ in their number of components.
            own = [place for place in places if place < table.shape[1]]
            for row, place in enumerate(own):
                axes = figure.add_subplot(grid[row, column])
                canvas.bars(axes, table.iloc[[s.row for s in styles], place], [s.colour for s in styles])
                axes.set(title=name_of(table.columns[place]), xticks=[])
                axes.grid(axis="y")
                canvas.number_ticks(axes.yaxis, percent=True)
                if row == len(own) - 1:
                    most = max(int(55 * widths[column] / widths.sum()), 4)
                    room = max(room, canvas.name_ticks(axes, [s.label for s in styles], most))
                    axes.set_xlabel(name_of(mode))
        canvas.grow(figure, room)
        figure.supylabel("Share of the component")
        return figure

    return Plot(draw, max(tables.values(), key=lambda table: table.shape[1]).columns, "component", per_page=8)


def factor_profiles_plot(table: pd.DataFrame) -> Plot:
    def draw(places: list[int]) -> Figure:
        profiles = [Profile(name_of(table.columns[place]), table.iloc[:, place]) for place in places]
        return draw_profiles(table.index, profiles, shares=True)

    return Plot(draw, table.columns, "component", per_page=8)
