"""The components of a CCA, and the factors of a tensor."""

from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from sigfit.drawing import canvas
from sigfit.drawing.canvas import BLUE, name_of
from sigfit.drawing.channel_styles import channel_styles
from sigfit.drawing.colours import PALETTE
from sigfit.drawing.plot import Plot
from sigfit.drawing.profiles import Profile, draw_profiles

_MOST_PAIRS = 6
_MARKERS = "os^Dv"


def weights_plot(result: Any) -> Plot:
    tables = {name: pd.DataFrame(weights) for name, weights in result.weights.items()}

    def draw(places: list[int]) -> Figure:
        rows = min(max(np.count_nonzero(table.iloc[:, places], axis=0).max() for table in tables.values()), 20)
        figure, panels = canvas.panel_grid(len(places) * len(tables), 0.8 + 0.12 * max(rows, 3))
        for axes, (place, name) in zip(panels, [(place, name) for place in places for name in tables], strict=True):
            canvas.ranked_bars(axes, tables[name].index, tables[name].iloc[:, place])
            # A short block's bars stay as thin as the others'.
            axes.set(title=name_of(name), xlabel=f"Weight in {result.criterion.index[place]}", ylim=(rows - 0.4, -0.6))
            if result._classes and name == result.run["parameters"]["response"]:
                canvas.note(axes, f"relative to {name_of(result._classes[0])}")
        return figure

    return Plot(draw, result.criterion.index, "component", per_page=1)


def scores_plot(result: Any) -> Plot:
    """Each block's scores against another's. A response of classes colours the samples."""
    response, classes = result.run["parameters"]["response"], None
    if result._classes and result.blocks is not None and len(result._classes) <= len(PALETTE):
        labels = result.blocks[response].iloc[:, 0]
        classes = np.array([f"{label:g}" if isinstance(label, float) else str(label) for label in labels])
    pairs = list(combinations([name for name in result.scores if classes is None or name != response], 2))
    if not 0 < len(pairs) <= _MOST_PAIRS:
        pairs = list(result.correlations.index)
    looks: dict[str, dict[str, Any]] = {
        name: {"color": PALETTE[i], "marker": _MARKERS[i % len(_MARKERS)], "linestyle": "", "markeredgewidth": 0}
        for i, name in enumerate([] if classes is None else result._classes)
    }

    def draw(places: list[int]) -> Figure:
        count = len(places) * len(pairs)
        figure, panels = canvas.panel_grid(count, 2.3 if count > 2 else 3.2, 3)
        for axes, (place, pair) in zip(panels, [(place, pair) for place in places for pair in pairs], strict=True):
            x, y = (np.asarray(result.scores[name])[:, place] for name in pair)
            dots: dict[str, Any] = {"markersize": 3.5 if len(x) < 500 else 2, "alpha": 0.8}
            if classes is None:
                axes.plot(x, y, "o", color=BLUE, markeredgewidth=0, **dots)
            for name, look in looks.items():
                axes.plot(x[classes == name], y[classes == name], **look, **dots)
            axes.set(
                title=result.criterion.index[place],
                xlabel=f"{name_of(pair[0])} score",
                ylabel=f"{name_of(pair[1])} score",
            )
            canvas.note(axes, f"r = {np.corrcoef(x, y)[0, 1]:.2f}".replace("-", "−"))
        if looks:
            canvas.legend_below(figure, [(Line2D([], [], **look), name_of(name)) for name, look in looks.items()])
        return figure

    return Plot(draw, result.criterion.index, "component", per_page=max(1, 9 // len(pairs)))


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
