"""Where the restarts of a search ended."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from sigfit.drawing import canvas
from sigfit.drawing.canvas import BLUE, MUTED
from sigfit.results.base import format_number
from sigfit.results.paragraph import OBJECTIVE_NAMES


def restarts(reached: Any, loss: str) -> Figure:
    objectives, loss = np.sort(np.asarray(reached)), OBJECTIVE_NAMES[loss]
    figure, (axes,) = canvas.panel_grid(1, 2.4)
    axes.plot(np.arange(1, len(objectives) + 1), objectives, "o", color=BLUE)
    axes.axhline(objectives[0], color=MUTED, linewidth=0.6, zorder=1)
    # Restarts that differ only by rounding should look alike.
    finite = objectives[np.isfinite(objectives)]
    span = max(np.ptp(finite), 0.01 * abs(finite[0])) or 1
    axes.set_ylim(finite[0] - 0.08 * span, finite[0] + 1.08 * span)
    axes.set(title="Where the restarts ended", xlabel="Restart, from best to worst", ylabel=loss[0].upper() + loss[1:])
    canvas.note(axes, f"best {format_number(objectives[0])}")
    canvas.number_ticks(axes.xaxis, whole=True, most=10)
    canvas.number_ticks(axes.yaxis, most=5)
    return figure
