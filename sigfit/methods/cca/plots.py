"""The plots of a CCA."""

from functools import partial
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from sigfit.drawing import canvas
from sigfit.drawing.canvas import BLUE, CHOSEN, MUTED, name_of
from sigfit.drawing.colours import PALETTE
from sigfit.drawing.plot import Plot

_MOST_PAIRS = 6
_MARKERS = "os^Dv"


def plots(result: Any) -> dict[str, Plot]:
    found = {"weights": weights_plot(result), "scores": scores_plot(result)}
    return found if result.permutation is None else found | {"sparsity": Plot(partial(permutations, result))}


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


def permutations(result: Any) -> Figure:
    table = result.permutation
    figure, (left, right) = canvas.panel_grid(2, 2.4)
    (line,) = left.plot(table.index, table["Criterion"], "o-", color=BLUE)
    left.errorbar(table.index, table["Null mean"], table["Null SD"], fmt="o-", color=MUTED, linewidth=0.8)
    right.plot(table.index, table["Z"], "o-", color=BLUE)
    for axes, title in ((left, "Criterion"), (right, "Z, against the shuffles")):
        chosen = axes.axvline(table["Z"].idxmax(), **CHOSEN)
        axes.set(title=title, xlabel="Candidate, from the most variables to the fewest")
        canvas.number_ticks(axes.xaxis, whole=True, most=10)
    shuffled = Line2D([], [], color=MUTED, marker="o")
    canvas.legend_below(figure, [(line, "The data"), (shuffled, "Shuffled: mean ± SD"), (chosen, "Chosen")])
    return figure
