"""The figure, the style and the few marks that every plot shares. Nothing here touches pyplot."""

from collections.abc import Sequence
from contextlib import AbstractContextManager
from io import BytesIO
from typing import Any

import matplotlib
import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis, XAxis
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.legend_handler import HandlerTuple
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator
from numpy.typing import ArrayLike

from sigfit.drawing.margins import GridLayout, text_length

Handle = Any  # An artist, or a tuple of them for one striped key.

WIDTH = 7.2  # Inches: the 183 mm of a journal's two columns.
NARROW = 4.7  # A column and a half.
INK, MUTED, FAINT, BLUE, RED = "#222222", "#777777", "#cfcfcf", "#4477aa", "#cc3311"
MOST_NAMES = 60  # More than this do not fit side by side under an axis.
CROWDED = 150  # More bars than this are too thin for the usual marks.
_LONGEST_NAME = 44
# For marks that sit on an axis line.
UNCLIPPED: dict[str, Any] = {"clip_on": False, "in_layout": False, "zorder": 3}

_STYLE = {
    "text.parse_math": False,
    "text.color": INK,
    "font.size": 7,
    "figure.titlesize": 8,
    "figure.labelsize": 7,
    "figure.constrained_layout.w_pad": 0.06,
    "figure.constrained_layout.h_pad": 0.05,
    "axes.titlesize": 8,
    "axes.titleweight": "bold",
    "axes.titlelocation": "left",
    "axes.titlepad": 4,
    "axes.titley": 1.0,
    "axes.linewidth": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "grid.color": "#ebebeb",
    "grid.linewidth": 0.5,
    "lines.linewidth": 1.1,
    "lines.markersize": 3.5,
    "legend.frameon": False,
    "legend.handlelength": 1.1,
    "legend.handletextpad": 0.5,
    "legend.columnspacing": 1.4,
    **{f"{axis}tick.{name}": value for axis in "xy" for name, value in (("labelsize", 6.5), ("major.size", 2.5))},
    **{f"{axis}tick.{name}": value for axis in "xy" for name, value in (("major.width", 0.6), ("major.pad", 2))},
}
_SAVING: Any = {"svg.fonttype": "none", "pdf.fonttype": 42, "ps.fonttype": 42, "svg.hashsalt": "sigfit"}
_NO_LAYOUT: Any = {"figure.autolayout": False, "figure.constrained_layout.use": False}


class PaperFigure(Figure):
    """A figure that saves its text as text, and shows itself in a notebook that has never loaded pyplot."""

    def savefig(self, fname: Any, **options: Any) -> None:
        if matplotlib.rcParams["savefig.dpi"] == "figure":
            options.setdefault("dpi", 300)
        # matplotlib takes these from its global settings alone, and only when it saves.
        with matplotlib.rc_context(_SAVING | _NO_LAYOUT):
            # Any figure that has a layout engine is drawn twice, and ours needs no trial.
            if isinstance(engine := self.get_layout_engine(), GridLayout):
                engine.execute(self)
                self.set_layout_engine(None)
            try:
                super().savefig(fname, **options)
            finally:
                self.set_layout_engine(engine)

    def _repr_png_(self) -> bytes:
        self.savefig(buffer := BytesIO(), format="png", dpi=self.dpi)
        return buffer.getvalue()


def house_style() -> AbstractContextManager[None]:
    """Of the user's settings only the typeface carries over, since a journal or a name's alphabet may need it."""
    # Each is read by name: going through all the settings would make matplotlib choose a backend.
    names: Any = ("font.family", "font.sans-serif", "font.serif")
    fonts = {name: matplotlib.rcParams[name] for name in names}
    return matplotlib.style.context(["default", _STYLE, fonts])


def new_figure(height: float, width: float = WIDTH, *, alike: bool = False) -> Figure:
    """Panels that are `alike` have only ticks, titles and a legend below them, and so get a quicker layout."""
    return PaperFigure(figsize=(width, height), dpi=140, layout=GridLayout() if alike else "constrained")


def panel_grid(
    count: int, height: float, columns: int = 2, *, wide: bool = False, alike: bool = False
) -> tuple[Figure, list[Axes]]:
    """`count` panels of this height, in reading order."""
    columns = min(columns, count)
    rows = -(-count // columns)
    figure = new_figure(rows * height, WIDTH if wide or columns > 1 else NARROW, alike=alike)
    grid = figure.add_gridspec(rows, columns)
    return figure, [figure.add_subplot(grid[place]) for place in range(count)]


def settle(figure: Figure) -> Figure:
    """The last touches, to be made while the house style holds."""
    for axes in figure.axes:
        _clear_of_note(axes, figure.get_figwidth())
        # Ticks are made on first use, from the settings of that moment.
        axes.xaxis.get_major_ticks()
        axes.yaxis.get_major_ticks()
    return figure


def _clear_of_note(axes: Axes, width: float) -> None:
    """Lift a title that would run into its note, and shrink one that is wider than its panel."""
    title, spec = axes.get_title("left"), axes.get_subplotspec()
    if not title or spec is None:
        return
    room, needed = width / spec.get_gridspec().ncols - 0.95, _inches(title, 8, "bold")
    if axes.get_title("right") and needed + 0.1 + _inches(axes.get_title("right"), 6.5) > room:
        title += "\n"
    axes.set_title(title, fontsize=max(8 * room / max(needed, room), 5))


def _inches(text: str, size: float, weight: str = "normal") -> float:
    return max(text_length(line, FontProperties(size=size, weight=weight)) for line in text.split("\n")) / 72


def bars(axes: Axes, heights: ArrayLike, colours: Any, bottoms: ArrayLike = 0.0, width: float = 0.7) -> PolyCollection:
    """Bars at 0, 1, 2 and so on, as one artist: `Axes.bar` takes a millisecond for each. NaN draws nothing."""
    high = np.nan_to_num(np.asarray(heights, float)) + bottoms
    low, x = np.broadcast_to(bottoms, high.shape), np.arange(len(high))
    left, right = x - width / 2, x + width / 2
    corners = np.stack([[left, left, right, right], [low, high, high, low]]).T
    collection = PolyCollection(list(corners), facecolors=colours, linewidths=0)
    if len(high) > CROWDED:
        # Snapped to pixels, a bar that is thinner than one can vanish, however tall it is. An edge keeps it vivid.
        collection.set(snap=False, edgecolor="face", linewidth=0.15 * (high > low))
    collection.sticky_edges.y.append(0)
    axes.add_collection(collection)
    axes.autoscale_view()
    axes.set_xlim(-0.7, len(high) - 0.3)
    return collection


def ranked_bars(axes: Axes, labels: Sequence[object], values: ArrayLike, most: int = 20) -> None:
    """The largest values that are not zero, as named bars from the top down. A note says how many there are."""
    numbers = np.asarray(values, float)
    used = np.count_nonzero(numbers)
    shown = np.argsort(-np.abs(numbers), kind="stable")[: min(used, most)]
    axes.barh(range(len(shown)), numbers[shown], height=0.7, color=[BLUE if numbers[i] > 0 else RED for i in shown])
    named_rows(axes, [name_of(labels[place]) for place in shown])
    note(axes, f"the {most} largest of {used:,} in use" if used > most else f"{used:,} of {len(numbers):,} in use")
    if used:
        axes.axvline(0, color=INK, linewidth=0.6)
    else:
        say(axes, "All are zero")


def named_rows(axes: Axes, names: Sequence[str]) -> None:
    axes.set_yticks(range(len(names)), names)
    axes.set_ylim(max(len(names), 1) - 0.4, -0.6)
    axes.tick_params(axis="y", length=0)
    axes.spines["left"].set_visible(False)
    axes.grid(axis="x")
    number_ticks(axes.xaxis, most=5)


def note(axes: Axes, text: str) -> None:
    """Small print opposite the title."""
    axes.set_title(text, loc="right", fontsize=6.5, fontweight="normal", color=MUTED)


def name_of(label: object) -> str:
    """A label on one line. A very long one loses its middle, since names tend to differ at their ends."""
    text, half = " ".join(str(label).splitlines()), _LONGEST_NAME // 2
    return text if len(text) <= _LONGEST_NAME else f"{text[:half]}…{text[1 - half :]}"


def name_ticks(axes: Axes, labels: Sequence[object], most: int = MOST_NAMES) -> float:
    """Name the bars under the axis, or evenly spaced ones if there are over `most`. Return the inches this takes."""
    shown = range(0, len(labels), 1 if len(labels) <= most else -(-len(labels) // min(most, 20)))
    names = [name_of(labels[place]) for place in shown]
    upright = max(map(len, names)) * len(names) > most
    axes.set_xticks(shown, names, rotation=90 * upright, fontsize=6.5 if len(names) <= MOST_NAMES else 5)
    axes.tick_params(axis="x", length=0)
    return max(_inches(name, 6.5) for name in names) if upright else 0.1


def grow(figure: Figure, inches: float) -> None:
    figure.set_figheight(figure.get_figheight() + inches)


def legend(owner: Figure | Axes, handles: Sequence[Handle], labels: Sequence[str], **options: Any) -> None:
    """The words go in afterwards, since matplotlib before 3.10 drops a label that starts with an underscore."""
    made = owner.legend(handles, [" "] * len(labels), handler_map={tuple: HandlerTuple(None, pad=0)}, **options)
    for text, label in zip(made.get_texts(), labels, strict=True):
        text.set_text(label)


def legend_below(owner: Figure | Axes, entries: Sequence[tuple[Handle, str]]) -> None:
    """At the foot of a figure, or hanging from the top of an empty panel."""
    figure: Any = owner.figure
    handles, labels = zip(*entries, strict=True)
    columns = max(1, int(figure.get_figwidth() / (0.35 + 0.06 * max(map(len, labels)))))
    rows = -(-len(labels) // columns)
    grow(figure, 0.15 * rows + 0.1)
    place = "outside lower center" if owner is figure else "upper center"
    legend(owner, handles, labels, loc=place, ncols=-(-len(labels) // rows))


def number_ticks(axis: Axis, *, percent: bool = False, whole: bool = False, most: int = 4) -> None:
    axis.set_major_locator(MaxNLocator(most, steps=[1, 2, 5, 10], integer=whole, min_n_ticks=1 if whole else 2))
    axis.set_major_formatter(FuncFormatter(_percent if percent else _number))


def log_scale(axes: Axes, which: str) -> None:
    """Call it once the data are drawn. Its labels are plain text, where matplotlib's own are formulas."""
    axes.set(**{f"{which}scale": "log"})
    log_ticks(axes.xaxis if which == "x" else axes.yaxis)


def log_ticks(axis: Axis) -> None:
    low, high = sorted(axis.get_view_interval())
    decades_only = high > (300 if isinstance(axis, XAxis) else 50) * low
    axis.set_major_locator(LogLocator(subs=(1,) if decades_only else (1, 2, 5), numticks=8))
    axis.set_minor_locator(NullLocator())
    axis.set_major_formatter(FuncFormatter(_number))


def say(axes: Axes, text: str) -> None:
    """Say why a panel is empty."""
    axes.text(0.5, 0.5, text, transform=axes.transAxes, ha="center", va="center", color=MUTED)


def unit_label(figure: Figure, text: str) -> None:
    """One label for the vertical axes of all the panels."""
    figure.supylabel(text, x=0.06 / figure.get_figwidth())


def _number(value: float, _: object = None) -> str:
    return f"{value:,.10g}".replace("e-0", "e-").replace("-", "−")


def _percent(value: float, _: object = None) -> str:
    return f"{100 * value:.6g}%"


CHOSEN: dict[str, Any] = {"color": RED, "linestyle": "--", "linewidth": 0.8}
