"""Lay the fits of a LASSO out as tables, shaped as the arguments were."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from sigfit.methods.lasso.design import Fitted, Summary
from sigfit.methods.lasso.inputs import Regression
from sigfit.methods.lasso.result import Lasso
from sigfit.methods.lasso.selection import Validation
from sigfit.runtime.provenance import Recording
from sigfit.solvers.lasso.path import Path
from sigfit.solvers.lasso.penalty import Floats

_MOST_CELLS = 2_500_000  # Of X, to keep whole: about 40 MB of text.


@dataclass
class ResponseFit:
    name: Hashable
    y: Floats
    summary: Summary
    lams: Floats
    fitted: Fitted
    validation: Validation | None = None
    chosen: int = 0


def assemble(data: Regression, fits: list[ResponseFit], run: Recording, *, is_path: bool) -> Lasso:
    """With `is_path`, every lam is reported. Otherwise each response has one: the only one, or the chosen one."""
    variables, responses = data.X.columns.rename("Variable"), data.y.columns.rename("Response")
    paths, validations = [fit.fitted.path for fit in fits], [fit.validation for fit in fits if fit.validation]

    def table(values: Any, index: Any, columns: Any = None, name: Hashable = None) -> Any:
        if not data.labelled:
            return values
        return (
            pd.Series(values, index, name=name)
            if values.ndim == 1
            else pd.DataFrame(values, index, columns, copy=False)
        )

    def by_response(rows: Any, index: pd.Index) -> Any:
        return table(rows[0], index, name=responses[0]) if data.single else table(np.transpose(rows), index, responses)

    def one_a_fit(name: str, rows: list[Floats]) -> Any:
        if is_path:
            return table(rows[0], lams, name=name) if data.single else table(np.array(rows), responses, lams)
        chosen = np.array([row[fit.chosen] for row, fit in zip(rows, fits, strict=True)])
        return float(chosen[0]) if data.single else table(chosen, responses, name=name)

    def dense(path: Path, rows: int | slice) -> Floats:
        values = path.coef[rows].T
        coef = np.zeros((len(variables), *values.shape[1:]))
        coef[path.used] = values
        return coef

    fields: dict[str, Any] = {}
    if is_path:
        lams = pd.Index(fits[0].lams, name="lam")
        coefs = {fit.name: table(dense(fit.fitted.path, slice(None)), variables, lams) for fit in fits}
        fields["coef"], fields["lam"] = coefs[fits[0].name] if data.single else coefs, fits[0].lams
    else:
        fields["coef"] = by_response([dense(fit.fitted.path, fit.chosen) for fit in fits], variables)
        fields["lam"] = one_a_fit("lam", [fit.lams for fit in fits]) if validations else float(fits[0].lams[0])
    if validations:
        held_out = [validation.held_out[:, fit.chosen] for validation, fit in zip(validations, fits, strict=True)]
        fields["path_coef"] = _path_coefficients(fits, variables)
        fields["folds"] = by_response([validation.folds for validation in validations], data.y.index)
        fields["held_out"] = by_response(held_out, data.y.index)
    converged = all(path.converged.all() for path in paths) and all(validation.converged for validation in validations)
    objective = sum(fit.fitted.path.objective[fit.lams.argmin() if is_path else fit.chosen] for fit in fits)
    whole = data.X.size <= _MOST_CELLS
    return Lasso(
        run=run.finish(objective=objective, converged=converged, whole_X=whole),
        intercept=one_a_fit("intercept", [fit.fitted.intercepts for fit in fits]),
        objective=one_a_fit("objective", [path.objective for path in paths]),
        gap=one_a_fit("gap", [path.gap for path in paths]),
        converged=converged,
        classes=data.classes,
        path=_path_table(fits, responses, data.classes is not None),
        _X=data.X if whole else data.X.iloc[:, np.unique(np.concatenate([path.used for path in paths]))],
        _y=data.y,
        _means=pd.DataFrame(np.transpose([fit.summary.means for fit in fits]), variables, responses),
        _deviations=pd.DataFrame(np.transpose([fit.summary.deviations for fit in fits]), variables, responses),
        **fields,
    )


def _path_table(fits: list[ResponseFit], responses: pd.Index, classes: bool) -> pd.DataFrame:
    columns: dict[str, Any] = {
        "response": responses.array.repeat(len(fits[0].lams)),
        "lam": np.concatenate([fit.lams for fit in fits]),
        "variables": np.concatenate([np.count_nonzero(fit.fitted.path.coef, axis=1) for fit in fits]),
        "intercept": np.concatenate([fit.fitted.intercepts for fit in fits]),
    }
    for name in ("objective", "gap", "iterations", "converged"):
        columns[name] = np.concatenate([getattr(fit.fitted.path, name) for fit in fits])
    if validations := [fit.validation for fit in fits if fit.validation]:
        columns["cv_error"] = np.concatenate([validation.errors for validation in validations])
        columns["cv_se"] = np.concatenate([validation.standard_errors for validation in validations])
        if classes:
            known = validations[0].folds > 0
            wrong = (validations[0].held_out[known] > 0.5) != fits[0].y[known, None]
            columns["cv_misclassified"] = wrong.mean(axis=0)
        columns["chosen"] = np.concatenate([np.arange(len(fit.lams)) == fit.chosen for fit in fits])
    return pd.DataFrame(columns, pd.RangeIndex(len(columns["lam"]), name="Fit"), copy=False)


def _path_coefficients(fits: list[ResponseFit], variables: pd.Index) -> pd.DataFrame:
    parts = []
    for place, fit in enumerate(fits):
        path = fit.fitted.path
        rows, columns = path.coef.nonzero()
        parts.append((place * len(fit.lams) + rows, fit.lams[rows], path.used[columns], path.coef[rows, columns]))
    rows, lams, used, coef = (np.concatenate(field) for field in zip(*parts, strict=True))
    return pd.DataFrame({"lam": lams, "variable": variables[used], "coef": coef}, pd.Index(rows, name="Fit"))
