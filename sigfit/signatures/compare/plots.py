"""The plots of `sigfit.compare`."""

from functools import partial
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from sigfit.drawing import canvas
from sigfit.drawing.canvas import INK, MUTED, name_of
from sigfit.drawing.colours import signature_colours
from sigfit.drawing.plot import Plot
from sigfit.signatures.compare.regression import FINDING

_ROWS, _PANELS = 30, 6


def plots(result: Any) -> dict[str, Plot]:
    tests = result.tests
    found = int(np.clip((tests["Q"] < FINDING).sum(), 1, _PANELS))
    return {
        "effects": Plot(partial(_effects, result), tests.index, "signature", range(min(len(tests), _ROWS))),
        "samples": Plot(partial(_samples, result), tests.index, "signature", range(found)),
    }


def _colours(tests: Any) -> list[str]:
    own = signature_colours(tests.index)
    return [colour if kind == "signature" else INK for colour, kind in zip(own, tests["Kind"], strict=True)]


def _q(value: float) -> str:
    return "<0.001" if value < 0.001 else f"{value:.3f}" if value < 0.1 else f"{value:.2f}"


def _effects(result: Any, places: list[int]) -> Figure:
    tests, colours = result.tests.iloc[places], np.array(_colours(result.tests))[places]
    figure = canvas.new_figure(0.9 + 0.15 * max(len(places), 3), canvas.NARROW + (result.effects is not None))
    axes, rows, found = figure.subplots(), np.arange(len(places)), tests["Q"].to_numpy() < FINDING
    axes.axvline(0, color=MUTED, linewidth=0.6)
    axes.hlines(rows, tests["Lower"], tests["Upper"], color=INK, linewidth=0.8)
    axes.scatter(tests["Effect"], rows, 22, np.where(found, colours, "white"), edgecolors=list(colours), zorder=3)
    names = [name_of(name) for name in tests.index]
    if result.effects is not None:
        names = [f"{name} in {name_of(group)}" for name, group in zip(names, tests["Group"], strict=True)]
    canvas.named_rows(axes, names)
    canvas.number_ticks(axes.xaxis, percent=result.run["parameters"]["unit"] == "shares", most=5)
    axes.set(title=name_of(result.run["parameters"]["by"]), xlabel=result._effect())
    for row, q in enumerate(tests["Q"]):
        axes.text(1.14, row, _q(q), transform=axes.get_yaxis_transform(), ha="right", va="center")
    axes.text(1.14, 1, "Q", transform=axes.transAxes, ha="right", va="bottom", color=MUTED)
    key = [
        (Line2D([], [], color=INK, marker="o", mfc=face, lw=0.8), words)
        for face, words in ((INK, f"Q under {FINDING}"), ("white", "Not clear"))
    ]
    canvas.legend_below(figure, [*key, (Line2D([], [], color=INK, linewidth=0.8), "95% interval")])
    return figure


def _samples(result: Any, places: list[int]) -> Figure:
    groups, variable, given = result.run["groups"], result._variable, result.run["parameters"]
    columns = 3 if len(groups) <= 4 else 2 if len(groups) <= 12 else 1
    figure, panels = canvas.panel_grid(len(places), 1.9, columns, wide=columns == 1)
    centres = variable.map({group: i for i, group in enumerate(groups)}).to_numpy(float) if groups else variable
    # Golden-ratio steps spread the dots evenly, and alike on every run.
    x = np.asarray(centres, float) + bool(groups) * 0.6 * (np.arange(len(variable)) * 0.618034 % 1 - 0.5)
    colours, room = _colours(result.tests), 0.0
    for axes, place in zip(panels, places, strict=True):
        values = result._values.iloc[:, place].to_numpy()
        axes.plot(x, values, ".", color=colours[place], ms=4 if len(x) < 200 else 2.5, mew=0, alpha=0.7)
        if groups:
            means = [values[centres == i].mean() for i in range(len(groups))]
            axes.hlines(means, np.arange(len(groups)) - 0.38, np.arange(len(groups)) + 0.38, color=canvas.RED, zorder=3)
            room = canvas.name_ticks(axes, groups, most=max(len(groups), 90 // columns))
        axes.set(title=name_of(result.tests.index[place]), xlabel=name_of(given["by"]), ylim=(0, None))
        canvas.note(axes, f"Q {_q(result.tests['Q'].iloc[place])}")
        canvas.number_ticks(axes.yaxis, percent=given["unit"] == "shares")
    canvas.grow(figure, room * -(-len(places) // columns))
    for axes in panels[::columns]:
        axes.set_ylabel("Share" if given["unit"] == "shares" else "Mutations")
    if groups:
        canvas.legend_below(figure, [(Line2D([], [], color=canvas.RED), "Mean, before any adjustment")])
    return figure
