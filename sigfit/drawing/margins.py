"""Margins for a page of like panels, at a small part of the cost of matplotlib's constrained layout.

That one measures every artist twice and needs a trial drawing, which takes longer than the drawing itself.
"""

from collections.abc import Iterable
from functools import lru_cache
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.layout_engine import LayoutEngine
from matplotlib.text import Text
from matplotlib.textpath import text_to_path

# In points, as are all lengths here.
_EDGE, _TICK, _PAD, _LINE = 5, 5, 4, 1.25


class GridLayout(LayoutEngine):
    """Gives every panel of the figure's one grid the room that the most demanding of them needs."""

    _adjust_compatible = True
    _colorbar_gridspec = True

    def execute(self, fig: Figure) -> None:
        grid: Any = fig.axes[0].get_gridspec()
        panels = [(axes, spec) for axes in fig.axes if (spec := axes.get_subplotspec()) is not None]
        width, height = 72 * fig.get_size_inches()
        beside = max(_beside(axes) for axes, _ in panels)
        above = [max(_above(axes) for axes, spec in panels if spec.rowspan.start == row) for row in range(grid.nrows)]
        # Labels over an empty place in the grid hang down into it.
        filled = {(spec.rowspan.start, spec.colspan.start) for _, spec in panels}
        upper = [axes for axes, spec in panels if (spec.rowspan.stop, spec.colspan.start) in filled]
        gap = max(above[1:], default=0) + max(map(_below, upper), default=0) + 2 * _PAD
        left = _EDGE + beside + (_lines(fig.get_supylabel(), 7) + _PAD if fig.get_supylabel() else 0)
        foot = max((72 * key.get_window_extent().y1 / fig.dpi for key in fig.legends), default=0)
        bottom = _EDGE + foot + max(_below(axes) for axes, spec in panels if spec.is_last_row())
        top, right = _EDGE + above[0], _EDGE + 7 * (grid.ncols > 1)
        grid.update(
            left=left / width,
            right=1 - right / width,
            bottom=bottom / height,
            top=1 - top / height,
            wspace=_spacing(beside + right, width - left - right, grid.ncols),
            hspace=_spacing(gap, height - top - bottom, grid.nrows),
        )
        for axes, spec in panels:
            axes.set_subplotspec(spec)


def _spacing(gap: float, room: float, count: int) -> float:
    """A grid takes its gaps as a share of the mean panel."""
    return gap * count / max(room - gap * (count - 1), 1)


def _above(axes: Axes) -> float:
    title = axes.get_title("left")
    return _lines(title, 8) + _PAD if title else 0


def _beside(axes: Axes) -> float:
    return _room(axes.get_yticklabels(), axes.yaxis.label, along=0)


def _below(axes: Axes) -> float:
    return _room(axes.get_xticklabels(), axes.xaxis.label, along=90)


def _room(ticks: Iterable[Text], label: Text, along: float) -> float:
    """How far an axis's words reach from it. A tick label turned `along` points away from the axis."""
    reaches = [
        text_length(tick.get_text(), tick.get_fontproperties())
        if tick.get_rotation() == along
        else _lines(tick.get_text(), float(tick.get_fontsize()))
        for tick in ticks
    ]
    title = _lines(label.get_text(), float(label.get_fontsize())) + _PAD if label.get_text() else 0
    return title + (max(reaches) + _TICK if reaches else 0)


def _lines(text: str, size: float) -> float:
    return _LINE * size * (text.count("\n") + 1)


@lru_cache(maxsize=1024)
def text_length(text: str, font: FontProperties) -> float:
    """Of one line, in points. Letters fitted to a screen's pixels come out a little wider than their outlines."""
    return 1.05 * text_to_path.get_text_width_height_descent(text, font, ismath=False)[0]
