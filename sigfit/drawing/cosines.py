"""The cosines between two sets of profiles, as a heat map."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from sigfit.drawing import canvas
from sigfit.drawing.canvas import INK, MOST_NAMES, name_of
from sigfit.drawing.plot import Plot

_MOST_WRITTEN = 24  # Columns that are wide enough for a number.


def cosine_plot(rows: pd.DataFrame, columns: pd.DataFrame, noun: str) -> Plot:
    """Both are channels × profiles. Unless `rows` are chosen, those that are alike stand together."""
    units = [np.nan_to_num(table.to_numpy(float)) for table in (rows, columns)]
    with np.errstate(invalid="ignore"):
        first, second = (values / np.linalg.norm(values, axis=0) for values in units)

    def draw(places: list[int]) -> Figure:
        cosines = first.T @ second
        places = places or _clustered(np.nan_to_num(cosines))
        cosines, named, k = cosines[places], len(places) <= MOST_NAMES, columns.shape[1]
        figure = canvas.new_figure(0.7 + 0.15 * np.clip(len(places), 6, 40), canvas.WIDTH if k > 10 else canvas.NARROW)
        axes = figure.subplots()
        image = axes.imshow(cosines, cmap="YlGnBu", vmin=0, vmax=1, aspect="auto", interpolation="none")
        if named:
            axes.set_yticks(range(len(places)), [name_of(rows.columns[place]) for place in places])
        else:
            axes.set(yticks=[], ylabel=f"{len(places):,} {noun}s")
        if len(places) <= 40 and k <= _MOST_WRITTEN:
            for i, j in np.argwhere(np.isfinite(cosines)):
                colour = "white" if cosines[i, j] > 0.6 else INK
                axes.text(j, i, f"{cosines[i, j]:.2f}", ha="center", va="center", fontsize=5.5, color=colour)
        canvas.grow(figure, canvas.name_ticks(axes, list(columns.columns), most=max(k, MOST_NAMES)))
        axes.tick_params(length=0)
        axes.spines[:].set_visible(False)
        figure.colorbar(image, label="Cosine", shrink=min(1, 14 / min(len(places), 40)), aspect=18, pad=0.02)
        return figure

    return Plot(draw, rows.columns, noun, default=[])


def _clustered(values: np.ndarray) -> list[int]:
    from scipy.cluster.hierarchy import leaves_list, linkage

    if len(values) > 5000:  # Clustering needs the distance of every pair.
        return np.lexsort([-values.max(axis=1), values.argmax(axis=1)]).tolist()
    return leaves_list(linkage(values, "average")).tolist() if len(values) > 2 else list(range(len(values)))
