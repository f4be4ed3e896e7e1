"""What `sigfit.lasso` returns."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from sigfit.errors import InputError, counted, listing
from sigfit.methods.lasso.inputs import is_labelled, read_table
from sigfit.methods.lasso.sample_pairs import transposed
from sigfit.results.base import Block, Plots, Result, format_number
from sigfit.runtime.provenance import notice, recording
from sigfit.tables.alignment import match_labels, name_keys
from sigfit.tables.reading import Source

_SHOWN = 12


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Lasso(Result):
    """`intercept`, `objective` and `gap` are numbers for one fit, and otherwise have a value a response and a lam."""

    coef: Any
    """One a variable, in X's units. Several responses or several lams make columns; both, a dict by response."""
    intercept: Any
    lam: Any
    """As given, or as chosen for each response."""
    objective: Any
    gap: Any
    """The duality gap: the objective is at most this far above its minimum."""
    converged: bool
    path: pd.DataFrame
    """A row for each response and each lam tried, with the errors of cross-validation if there was any."""
    classes: list[str] | None = None
    """What 0 and 1 stand for, if the response is one of classes."""
    path_coef: pd.DataFrame | None = None
    """After cross-validation, the non-zero coefficients of each row of `path`."""
    folds: Any = None
    """After cross-validation, each sample's fold, from 1. A sample without a response has 0."""
    held_out: Any = None
    """After cross-validation, each sample's prediction at the chosen lam by the fit that did not see it."""
    _X: pd.DataFrame
    """The matched samples as given. If ``run["whole_X"]`` is false, only the variables that some fit uses."""
    _y: pd.DataFrame
    _means: pd.DataFrame
    _deviations: pd.DataFrame
    _predictions: Any = None

    def predict(self, X: Source) -> Any:
        """Predict the response of new samples. For classes, a value above 0.5 points to the case.

        A table with names needs only the variables in use, as its columns or its rows. An array needs them all, in
        their order. Missing values are filled with the means of the samples that were fitted.
        """
        several = isinstance(self.coef, dict)
        coefs = [pd.DataFrame(coef) for coef in (self.coef.values() if several else [self.coef])]
        used = np.flatnonzero(np.any([coef.to_numpy().any(axis=1) for coef in coefs], axis=0))
        table = self._variables_of(X, used)
        values, intercepts = table.to_numpy(np.float64), np.reshape(np.asarray(self.intercept), (len(coefs), -1))
        if (gaps := np.isnan(values)).any():
            notice(f"Filled {counted(int(gaps.sum()), 'missing value')} of X with the means of the fitted samples.")
        means, predictions = self._means.to_numpy()[used], []
        for place, coef in enumerate(coefs):
            weights = coef.to_numpy()[used]
            filling = gaps @ ((means[:, [place]] if several else means) * weights)
            predicted = intercepts[place] + np.where(gaps, 0.0, values) @ weights + filling
            frame = pd.DataFrame(predicted, table.index, coef.columns)
            shaped = frame.iloc[:, 0] if not several and self.coef.ndim == 1 else frame
            predictions.append(shaped if is_labelled(X) else np.array(shaped))
        return dict(zip(self.coef, predictions, strict=True)) if several else predictions[0]

    def _with_predictions(self, X: Source) -> "Lasso":
        """A copy whose folder also holds the predictions for X, and a record of that table."""
        with recording("predict") as run:
            predictions = self.predict(X)
        inputs = {**self.run["inputs"], "predict": run.inputs["X"]}
        record = {**self.run, "inputs": inputs, "notices": [*self.run["notices"], *run.notices]}
        return replace(self, run=record, _predictions=predictions)

    def _variables_of(self, X: Source, used: Any) -> pd.DataFrame:
        table, variables = read_table(X, "X"), self._means.index
        if not is_labelled(X) or (variables.equals(pd.RangeIndex(len(variables))) and table.columns.dtype.kind != "i"):
            if not is_labelled(X) and np.ndim(X) == 1 and len(variables) > 1:  # type: ignore[arg-type]
                table = transposed(table)
            if table.shape[1] != len(variables):
                raise InputError(
                    f"X has {counted(table.shape[1], 'column')}, but the model has {len(variables):,}. "
                    "Give the same variables in the same order, with the samples as rows."
                )
            return table.iloc[:, used]
        keys = name_keys(variables)
        if name_keys(table.index).isin(keys).sum() > name_keys(table.columns).isin(keys).sum():
            table = transposed(table)
        wanted, own = variables[used], name_keys(table.columns)
        if len(absent := wanted[~keys[used].isin(own)]):
            raise InputError(
                f"The X table lacks {counted(len(absent), 'variable')} of the model: {listing(absent)}. "
                "Add them, with empty cells where they were not measured."
            )
        alike = own.has_duplicates or keys.has_duplicates
        table = table.loc[:, table.columns.astype(str).isin(wanted.astype(str)) if alike else own.isin(keys[used])]
        return match_labels(table.T, wanted, role="X", other="fitted", noun="variable").T

    def _summary(self) -> list[Block]:
        parameters, responses = self.run["parameters"], self._y.columns
        method = "fused LASSO" if parameters["fuse"] else "elastic net" if parameters["ridge"] else "LASSO"
        method = "Non-negative " * parameters["nonnegative"] + method
        subject = listing(responses) if len(responses) == 1 else counted(len(responses), "response")
        if self.classes:
            subject += f" (1 = {self.classes[1]}, 0 = {self.classes[0]})"
        samples = int(self._y.notna().any(axis=1).sum())
        headline = (
            f"{method[0].upper()}{method[1:]} of {subject} on {counted(len(self._means), 'variable')} "
            f"and {counted(samples, 'sample')}{'' if self.converged else ': stopped short'}."
        )
        fits = self.path[self.path["chosen"]] if "chosen" in self.path else self.path
        if len(fits) == 1 and not isinstance(self.coef, dict):
            return [headline, *self._one_fit(fits.iloc[0])]
        shown = fits.iloc[np.unique(np.linspace(0, len(fits) - 1, _SHOWN).round().astype(int))]
        columns = [name for name in ("lam", "variables", "objective", "gap", "cv_error") if name in fits]
        part = [f"{len(shown)} of the {len(fits):,} fits:"] if len(shown) < len(fits) else []
        return [headline, *part, shown.set_index("response")[columns]]

    def _one_fit(self, fit: pd.Series) -> list[Block]:
        sentences = [
            f"At lam = {format_number(fit['lam'])}: {counted(fit['variables'], 'variable')} in use, "
            f"intercept {format_number(fit['intercept'])}, duality gap {fit['gap']:.1e}."
        ]
        if self.folds is not None:
            y = self._y.iloc[:, 0].dropna()
            sentences.append(
                f"Chosen by {np.asarray(self.folds).max()}-fold cross-validation: held-out squared error "
                f"{format_number(fit['cv_error'])} ± {format_number(fit['cv_se'])}, "
                f"against a variance of {format_number(y.var(ddof=0))}."
            )
            if self.classes:
                sentences.append(
                    f"Misclassified when held out: {round(fit['cv_misclassified'] * len(y))} of {len(y):,}. "
                    f"Always naming the larger class would miss {int(min(y.sum(), len(y) - y.sum())):,}."
                )
            if fit["cv_error"] + fit["cv_se"] >= y.var(ddof=0):
                sentences.append("That is not clearly better than using no variable, so draw no conclusion from them.")
        coef = np.ravel(self.coef)
        effects = coef * self._deviations.to_numpy()[:, 0]
        used = np.flatnonzero(coef)
        used = used[np.argsort(-np.abs(effects[used]), kind="stable")]
        table = pd.DataFrame(
            {"Coefficient": coef[used], "Per standard deviation": effects[used]}, self._means.index[used]
        )
        more = [f"And {len(used) - _SHOWN:,} more, in coef."] if len(used) > _SHOWN else []
        return ["\n".join(sentences), *([table.head(_SHOWN)] if len(used) else []), *more]

    def _methods(self, given: dict[str, Any], program: str) -> list[str]:
        sentences = [f"A least-squares regression with an L1 penalty (the LASSO) was fitted with {program}."]
        if given["scale"]:
            sentences.append("Variables were scaled to unit standard deviation.")
        if given["nonnegative"]:
            sentences.append("Coefficients were constrained to be non-negative.")
        for name, penalty in (("ridge", "A ridge penalty"), ("fuse", "A fusion penalty")):
            if given[name]:
                sentences.append(f"{penalty} of {given[name]:g} was added.")
        lams = np.unique(self.lam)
        size = f"λ = {lams[0]:.4g}" if len(lams) == 1 else f"λ from {lams[0]:.4g} to {lams[-1]:.4g}"
        if self.folds is None:
            return [*sentences, f"The penalty was given as {size}."]
        rule = "at the least error" if given["rule"] == "min" else "by the one-standard-error rule"
        return [
            *sentences,
            f"The penalty, {size}, was chosen by {int(np.max(self.folds))}-fold cross-validation, {rule}.",
        ]

    def _plots(self) -> Plots:
        from sigfit.methods.lasso.plots import plots

        return plots(self)
