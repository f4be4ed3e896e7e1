"""The plots of an NNLS fit."""

from functools import partial
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from sigfit.drawing import canvas
from sigfit.drawing.canvas import BLUE
from sigfit.drawing.coefficients import coefficients_plot
from sigfit.drawing.plot import Plot
from sigfit.errors import counted


def plots(result: Any) -> dict[str, Plot]:
    return {"convergence": Plot(partial(trace, result)), "coefficients": coefficients_plot(result.coef)}


def trace(result: Any) -> Figure:
    objective, solver = np.asarray(result.trace), result.run["parameters"]["solver"]
    figure, (whole, close) = canvas.panel_grid(2, 2.4)
    excess, marker = objective - objective.min(), "o" if len(objective) <= 50 else ""
    whole.plot(objective, marker=marker, color=BLUE)
    whole.set(title="Objective", ylabel="KL divergence" if solver == "mu-poisson" else "Residual sum of squares")
    ending = "converged" if result.converged else "stopped short"
    canvas.note(whole, f"{solver}: {ending} after {counted(len(objective) - 1, 'iteration')}")
    canvas.number_ticks(whole.yaxis)
    close.plot(np.where(excess > 0, excess, np.nan), marker=marker, color=BLUE)
    close.set(title="Above the lowest value reached", xlim=whole.get_xlim())
    if excess.any():
        canvas.log_scale(close, "y")
    else:
        canvas.say(close, "The objective never changed")
    for axes in (whole, close):
        axes.set_xlabel("Iteration")
        axes.grid(axis="y")
        canvas.number_ticks(axes.xaxis, whole=True, most=6)
    return figure
