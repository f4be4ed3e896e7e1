"""How a model was chosen, and how its solver fared."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from sigfit.drawing import canvas
from sigfit.drawing.canvas import BLUE, FAINT, MUTED, RED
from sigfit.errors import counted
from sigfit.results.base import format_number
from sigfit.signatures.extract.result import OBJECTIVE_NAMES

CHOSEN: dict[str, Any] = {"color": RED, "linestyle": "--", "linewidth": 0.8}
_LINEAR_DEPTH = 200  # Of log evidence. A wider span gets a log scale.


def rank_choice(result: Any) -> Figure:
    ranks, chosen = result.ranks, result.run["rank"]
    figure = canvas.new_figure(2.9, canvas.NARROW)
    upper, lower = figure.subplots(2, sharex=True, height_ratios=[3, 1])
    evidence = ranks["Evidence"].where(np.isfinite(ranks["Evidence"]))
    upper.plot(ranks.index, evidence, color=FAINT)
    is_chosen, key = ranks.index == chosen, []
    tied = ranks["Tied"].to_numpy(bool) & ~is_chosen
    for name, rows, edge, face in (
        ("Chosen", is_chosen, RED, RED),
        ("Tied with it", tied, RED, "white"),
        ("Others", ~is_chosen & ~tied, BLUE, BLUE),
    ):
        if rows.any():
            key.append((upper.plot(ranks.index[rows], evidence[rows], "o", color=edge, mfc=face, ms=4.5)[0], name))
    depth = max(-evidence.min(), 10)
    if depth > _LINEAR_DEPTH:
        # Too few signatures lose by thousands, which would hide the differences that decide.
        ticks = [0, *(-(10**power) for power in range(1, int(np.log10(1.5 * depth)) + 1))]
        upper.set_yscale("symlog", linthresh=10)
        upper.set_yticks(ticks, [f"{tick:,}".replace("-", "−") for tick in ticks])
        upper.set_ylim(-1.5 * depth, 2)
    else:
        upper.set_ylim(-1.08 * depth, 0.08 * depth)
        canvas.number_ticks(upper.yaxis, most=6)
    upper.set(title="Choice of rank", ylabel="Log evidence, against the best")
    upper.minorticks_off()
    upper.grid(axis="y")
    lower.bar(ranks.index, ranks["Chains"], width=0.5, color=MUTED)
    lower.set(xlabel="New signatures" if result.run["fixed"] else "Signatures", ylabel="Chains")
    canvas.number_ticks(lower.xaxis, whole=True, most=15)
    lower.set_yticks([0, max(ranks["Chains"].max(), 1)])
    figure.align_ylabels()
    canvas.legend_below(figure, key)
    return figure


def restarts(result: Any) -> Figure:
    objectives = np.sort(np.asarray(result.restart_objectives))
    figure, (axes,) = canvas.panel_grid(1, 2.4)
    axes.plot(np.arange(1, len(objectives) + 1), objectives, "o", color=BLUE)
    axes.axhline(objectives[0], color=MUTED, linewidth=0.6, zorder=1)
    # Restarts that differ only by rounding should look alike.
    finite = objectives[np.isfinite(objectives)]
    span = max(np.ptp(finite), 0.01 * abs(finite[0])) or 1
    axes.set_ylim(finite[0] - 0.08 * span, finite[0] + 1.08 * span)
    loss = OBJECTIVE_NAMES[result.run["parameters"]["loss"]]
    axes.set(title="Where the restarts ended", xlabel="Restart, from best to worst", ylabel=loss[0].upper() + loss[1:])
    canvas.note(axes, f"best {format_number(objectives[0])}")
    canvas.number_ticks(axes.xaxis, whole=True, most=10)
    canvas.number_ticks(axes.yaxis, most=5)
    return figure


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
