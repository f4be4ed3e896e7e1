"""The plots of an extraction."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from sigfit.channels.schemes import collapse, detect_scheme
from sigfit.drawing import canvas
from sigfit.drawing.canvas import BLUE, FAINT, MUTED, RED
from sigfit.drawing.diagnostics import restarts
from sigfit.drawing.plot import Plot
from sigfit.drawing.spectra import signatures_plot
from sigfit.signatures.cohort_plots import sample_plots
from sigfit.signatures.match.plots import matches_plot
from sigfit.signatures.match.result import Matches

_LINEAR_DEPTH = 200  # Of log evidence. A wider span gets a log scale.


def plots(result: Any, groups: pd.Series | None) -> dict[str, Plot]:
    ends = result.signatures_lower, result.signatures_upper
    found = {"signatures": signatures_plot(result.signatures, result.loadings, ends), **sample_plots(result, groups)}
    if result.candidate_signatures is not None:
        profiles = pd.DataFrame(result.candidate_signatures).set_axis(
            [f"{name}: {verdict}" for name, verdict in result.candidates["Verdict"].items()], axis=1
        )
        found["candidates"] = signatures_plot(profiles)
    if result.matches is not None and result.candidates is None:
        found["matches"] = matches_plot(_matches_of(result), len(result._match_catalog) < len(result.signatures))
    if result.ranks is not None:
        found["rank"] = Plot(partial(rank_choice, result))
    if result.restart_objectives is not None:
        found["restarts"] = Plot(partial(restarts, result.restart_objectives, result.run["parameters"]["loss"]))
    return found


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


def _matches_of(result: Any) -> Matches:
    """Those of an extraction, whose signatures were compared in the catalogue's scheme."""
    known, signatures = result._match_catalog, result.signatures
    if not isinstance(signatures, pd.DataFrame):
        signatures = pd.DataFrame(signatures, columns=result.matches.index)
    if len(signatures) != len(known) and (scheme := detect_scheme(known.index)) is not None:
        signatures = collapse(signatures, scheme.name)
    return Matches(
        matches=result.matches, shares=result._match_shares, signatures=signatures, catalog=known, run=result.run
    )
