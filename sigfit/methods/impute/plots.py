"""The plots of a completion."""

from functools import partial
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from sigfit.drawing import canvas
from sigfit.drawing.canvas import BLUE, CHOSEN, MUTED
from sigfit.drawing.plot import Plot
from sigfit.results.base import format_number


def plots(result: Any) -> dict[str, Plot]:
    found = {} if result.path is None else {"path": Plot(partial(held_out_error, result))}
    return found | {"singular_values": Plot(partial(singular_values, result))}


def singular_values(result: Any) -> Figure:
    figure, (axes,) = canvas.panel_grid(1, 2.4)
    axes.bar(np.arange(1, result.rank + 1), result.singular_values, width=0.7, color=BLUE)
    axes.set(title=f"A model of rank {result.rank}", xlabel="Component", ylabel="Singular value")
    axes.set_xlim(0.4, max(result.rank, 1) + 0.6)
    canvas.note(axes, f"lam = {format_number(result.lam)}")
    canvas.number_ticks(axes.xaxis, whole=True, most=10)
    canvas.number_ticks(axes.yaxis)
    return figure


def held_out_error(result: Any) -> Figure:
    figure, (axes,) = canvas.panel_grid(1, 2.4)
    axes.plot(result.path.index, result.path["Held-out error"], "o-", color=BLUE)
    chosen = axes.axvline(result.lam, **CHOSEN)
    means = axes.axhline(result.run["error_of_column_means"], color=MUTED, linestyle=":", linewidth=0.8)
    axes.set(title="Error on held-out cells", xlabel="lam", ylabel="Root-mean-square error")
    if result.path.index.min() > 0:
        canvas.log_scale(axes, "x")
    axes.invert_xaxis()
    canvas.number_ticks(axes.yaxis, most=5)
    canvas.legend_below(figure, [(chosen, f"Chosen: rank {result.rank}"), (means, "Each column's mean")])
    return figure
