"""Which plots suit which result."""

from collections.abc import Callable
from functools import partial
from typing import Any

import pandas as pd

from sigfit.channels.schemes import counted_thing, detect_scheme
from sigfit.drawing import coefficients, diagnostics, spectra
from sigfit.drawing.intervals import intervals_plot
from sigfit.drawing.loadings import loadings_plot
from sigfit.drawing.plot import Plot
from sigfit.methods.cca import plots as components
from sigfit.results.base import Result

Plots = dict[str, Plot]


def plots_of(result: Result) -> Plots:
    """By kind. The first is the default. A kind, once released, stays."""
    return _BY_RESULT[result.run["kind"]](result)


def _unit(result: Any) -> str:
    return f"{counted_thing(pd.DataFrame(result.signatures).index).capitalize()}s"


def _samples(result: Any) -> Plots:
    plots = {"loadings": loadings_plot(result, result.loadings, _unit(result))}
    if result.loadings_lower is not None:
        plots["intervals"] = intervals_plot(result, _unit(result))
    return plots | {"spectra": spectra.spectra_plot(result)}


def _extract(result: Any) -> Plots:
    plots = {"signatures": spectra.signatures_plot(result), **_samples(result)}
    if result.matches is not None:
        plots["matches"] = spectra.matches_plot(result)
    if result.ranks is not None:
        plots["rank"] = Plot(partial(diagnostics.rank_choice, result))
    if result.restart_objectives is not None:
        plots["restarts"] = Plot(partial(diagnostics.restarts, result))
    return plots


def _fit(result: Any) -> Plots:
    return {**_samples(result), "signatures": spectra.signatures_plot(result)}


def _match(result: Any) -> Plots:
    return {"matches": spectra.matches_plot(result), "signatures": spectra.signatures_plot(result)}


def _simulate(result: Any) -> Plots:
    return {
        "signatures": spectra.signatures_plot(result),
        "loadings": loadings_plot(result, result.loadings, _unit(result)),
        "spectra": spectra.spectra_plot(result, "Expected"),
    }


def _count(result: Any) -> Plots:
    tables = {
        name: getattr(result, name) for name in ("SBS96", "DBS78", "ID83", "SBS192", "SBS288", "SBS384", "SBS1536")
    }
    return {name: spectra.counts_plot(table) for name, table in tables.items() if table is not None}


def _attribute(result: Any) -> Plots:
    return {"loadings": loadings_plot(result, result.totals)}


def _cca(result: Any) -> Plots:
    plots = {"weights": components.weights_plot(result), "scores": components.scores_plot(result)}
    if result.permutation is not None:
        plots["sparsity"] = Plot(partial(diagnostics.permutations, result))
    return plots


def _lasso(result: Any) -> Plots:
    plots, one_lam = {}, len(result.path) == result._y.shape[1]
    if not one_lam:
        plots["path"] = coefficients.path_plot(result)
    if one_lam or result.path_coef is not None:
        plots["coefficients"] = coefficients.lasso_coefficients_plot(result)
    return plots


def _impute(result: Any) -> Plots:
    plots = {} if result.path is None else {"path": Plot(partial(diagnostics.held_out_error, result))}
    return plots | {"singular_values": Plot(partial(diagnostics.singular_values, result))}


def _tensor(result: Any) -> Plots:
    plots, unit = {"factors": components.factors_plot(result)}, "Loading"
    for mode, factor in result.factors.items():
        if mode != result.sample_mode and detect_scheme(pd.DataFrame(factor).index):
            plots["signatures"], unit = components.factor_profiles_plot(factor), "Mutations"
    plots["loadings"] = loadings_plot(result, result.loadings, unit)
    return plots | {"restarts": Plot(partial(diagnostics.restarts, result))}


def _nnls(result: Any) -> Plots:
    return {
        "convergence": Plot(partial(diagnostics.trace, result)),
        "coefficients": coefficients.coefficients_plot(result.coef),
    }


_BY_RESULT: dict[str, Callable[[Any], Plots]] = {
    "extract": _extract,
    "fit": _fit,
    "match": _match,
    "simulate": _simulate,
    "count": _count,
    "attribute": _attribute,
    "cca": _cca,
    "lasso": _lasso,
    "impute": _impute,
    "tensor": _tensor,
    "nnls": _nnls,
}
