"""Clinical variables as strips of colour beneath the samples."""

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import to_hex
from matplotlib.patches import Patch

from sigfit.drawing import canvas
from sigfit.drawing.canvas import MUTED, Handle, name_of
from sigfit.drawing.colours import PALETTE

HEIGHT = 0.13  # Inches.
_RAMPS = ("Greys", "Blues", "Oranges", "Purples")
_STEPS = 5


def draw_tracks(axes: Axes, below: Axes, table: pd.DataFrame, width: float) -> None:
    """A row for each column of `table`, whose rows are the samples in order, and their key `below`."""
    key, n_classes, n_ramps = list[tuple[Handle, str]](), 0, 0
    for row, (name, values) in enumerate(table.items()):
        known, title = values.dropna(), name_of(name)
        if values.dtype.kind == "f" and known.nunique() > 2:
            ramp, n_ramps = colormaps[_RAMPS[n_ramps % len(_RAMPS)]], n_ramps + 1
            low, high = known.min(), known.max()
            colours = {value: to_hex(ramp(0.2 + 0.8 * (value - low) / (high - low))) for value in known.unique()}
            patches = tuple(Patch(color=ramp(step)) for step in np.linspace(0.2, 1, _STEPS))
            key.append((patches, f"{title}: {low:.4g} to {high:.4g}"))
        else:
            levels = sorted(known.unique())
            colours = {level: PALETTE[(n_classes + i) % len(PALETTE)] for i, level in enumerate(levels)}
            n_classes += len(levels)
            for level, colour in colours.items():
                text = f"{level:g}" if isinstance(level, float) else name_of(level)
                key.append((Patch(color=colour), f"{title}: {text}"))
        drawn = [colours.get(value, "white") for value in values]
        canvas.bars(axes, np.full(len(table), 0.84), drawn, row - 0.42, width).sticky_edges.y.clear()
    if table.isna().to_numpy().any():
        key.append((Patch(facecolor="white", edgecolor=MUTED, linewidth=0.5), "missing"))
    axes.set_yticks(range(table.shape[1]), [name_of(name) for name in table.columns])
    axes.set_ylim(table.shape[1] - 0.5, -0.5)
    axes.tick_params(length=0)
    axes.spines[:].set_visible(False)
    below.set_axis_off()
    if key:
        canvas.legend_below(below, key)
