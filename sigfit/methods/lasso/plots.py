"""The plots of a LASSO."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from sigfit.drawing import canvas
from sigfit.drawing.canvas import BLUE, CHOSEN, FAINT, name_of
from sigfit.drawing.coefficients import FIRST, coefficients_plot, title_of
from sigfit.drawing.colours import PALETTE
from sigfit.drawing.plot import Plot
from sigfit.results.base import format_number

_NAMED_LINES = 9


def plots(result: Any) -> dict[str, Plot]:
    one_lam = len(result.path) == result._y.shape[1]
    found = {} if one_lam else {"path": path_plot(result)}
    if one_lam or result.path_coef is not None:
        found["coefficients"] = lasso_coefficients_plot(result)
    return found


def path_plot(result: Any) -> Plot:
    responses, validated = result._y.columns, result.path_coef is not None

    def draw(places: list[int]) -> Figure:
        figure = canvas.new_figure(2.5 * len(places), canvas.WIDTH if validated else canvas.NARROW)
        rows = figure.subplots(len(places), 1 + validated, squeeze=False)
        for row, place in zip(rows, places, strict=True):
            fits = _fits(result, place)
            coef, order = _path_coef(result, place), np.argsort(-fits["lam"].to_numpy(), kind="stable")
            fits, coef = fits.iloc[order], coef[:, order]
            shown = int(fits["chosen"].argmax()) if validated else -1
            _paths(row[0], fits["lam"].to_numpy(), coef, result._means.index, shown)
            row[0].set_title(title_of(responses, place))
            if validated:
                _errors(row[1], fits, fits.iloc[shown])
            for axes in row:
                if validated:
                    axes.axvline(fits["lam"].iloc[shown], **CHOSEN)
                if fits["lam"].min() > 0:
                    canvas.log_scale(axes, "x")
                axes.set_xlabel("lam")
                axes.invert_xaxis()
                canvas.number_ticks(axes.yaxis, most=6)
        return figure

    return Plot(draw, responses, "response", range(min(len(responses), FIRST)))


def lasso_coefficients_plot(result: Any) -> Plot:
    """Per standard deviation, so that variables in different units can be ranked."""
    parts = result.coef.values() if isinstance(result.coef, dict) else [result.coef]
    coef = np.column_stack([np.asarray(part) for part in parts])
    return coefficients_plot(result._deviations * coef, "Coefficient, per standard deviation", "response")


def _fits(result: Any, place: int) -> pd.DataFrame:
    each = len(result.path) // result._y.shape[1]
    return result.path.iloc[place * each : (place + 1) * each]


def _path_coef(result: Any, place: int) -> np.ndarray:
    """Variables × the rows of the path that belong to this response."""
    if result.path_coef is None:
        return np.asarray(list(result.coef.values())[place] if isinstance(result.coef, dict) else result.coef)
    fits, variables = _fits(result, place).index, result._means.index.astype(str)
    entries, coef = result.path_coef[result.path_coef.index.isin(fits)], np.zeros((len(variables), len(fits)))
    coef[variables.get_indexer(entries["variable"].astype(str)), fits.get_indexer(entries.index)] = entries["coef"]
    return coef


def _paths(axes: Axes, lams: np.ndarray, coef: np.ndarray, variables: pd.Index, shown: int) -> None:
    """The largest coefficients at the `shown` lam are named, and the rest are grey."""
    sizes, used = np.abs(coef[:, shown]), np.count_nonzero(coef, axis=1) > 0
    named = np.argsort(-sizes, kind="stable")[: min(np.count_nonzero(sizes), _NAMED_LINES)]
    used[named] = False
    axes.add_collection(LineCollection([np.column_stack([lams, row]) for row in coef[used]], colors=FAINT, lw=0.6))
    axes.plot(lams, np.zeros(len(lams)), color=canvas.INK, linewidth=0.5, zorder=3)
    lines = [axes.plot(lams, coef[j], color=colour)[0] for j, colour in zip(named, PALETTE, strict=False)]
    axes.set_ylabel("Coefficient")
    if lines:
        canvas.legend(axes, lines, [name_of(variables[j]) for j in named], loc="center left", bbox_to_anchor=(1, 0.5))


def _errors(axes: Axes, fits: pd.DataFrame, chosen: pd.Series) -> None:
    error, spread = fits["cv_error"], fits["cv_se"]
    axes.fill_between(fits["lam"], error - spread, error + spread, color=BLUE, alpha=0.2, linewidth=0)
    axes.plot(fits["lam"], error, color=BLUE)
    axes.set(title="Cross-validation", ylabel="Held-out squared error, ± 1 SE")
    canvas.note(axes, f"lam = {format_number(chosen['lam'])}")
