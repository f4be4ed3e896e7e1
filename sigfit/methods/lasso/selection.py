"""Choose the LASSO's `lam` by cross-validation."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from sigfit.errors import InputError, counted
from sigfit.methods.lasso.design import Design
from sigfit.runtime.threads import check_jobs, run_tasks
from sigfit.solvers.lasso.path import Settings, largest_lam
from sigfit.solvers.lasso.penalty import Floats, Indices

RULES = ("min", "1se")
_FOLDS = 10
_POINTS = 100
_COPIES = 300e6  # Bytes. Each running fold holds a copy of X, so a large X gets fewer threads.


@dataclass(frozen=True)
class Validation:
    folds: Indices
    """Each sample's fold, from 1. A sample without a response has 0."""
    held_out: Floats
    """Samples by lams: what the fit without the sample's fold predicts."""
    errors: Floats
    standard_errors: Floats
    converged: bool

    def choose(self, lams: Floats, rule: str) -> int:
        """The place of the largest lam whose error is the least or, by ``1se``, within a standard error of it."""
        order = np.argsort(-lams, kind="stable")
        best = order[np.argmin(self.errors[order])]
        allowed = self.errors[best] + (self.standard_errors[best] if rule == "1se" else 0.0)
        return int(order[np.argmax(self.errors[order] <= allowed)])


def lam_grid(design: Design, y: Floats, settings: Settings, name: str) -> Floats:
    """From the lam that leaves no variable, down by glmnet's default range."""
    target = design.target(y)[0]
    top = largest_lam(design.columns, target, settings)
    top = top or largest_lam(design.columns, target, Settings())
    if not top:
        raise InputError(
            f"No variable varies together with the response {name!r}, so there is no lam to choose. "
            "Check that the response and the variables are not constant."
        )
    return top * np.geomspace(1, 1e-2 if len(design.kept) > len(target) else 1e-4, _POINTS)


def assign_folds(y: pd.Series, folds: int | pd.Series | None, classes: bool, seed: int) -> Indices:
    """Deal the samples out at random, each class in turn, or by their groups. The order of the rows plays no part."""
    rows = np.flatnonzero(y.notna())
    assigned, name = np.zeros(len(y), np.int64), str(y.name)
    if len(rows) < 3:
        raise InputError(f"The response {name!r} has only {counted(len(rows), 'sample')}. Give lam, or more samples.")
    if isinstance(folds, pd.Series):
        assigned[rows] = pd.factorize(folds.iloc[rows], sort=True)[0] + 1
        return _checked(assigned)
    if folds is not None and folds > len(rows):
        raise InputError(f"folds is {folds}, but {len(rows)} samples have the response {name!r}. Give fewer folds.")
    rows = rows[np.argsort(y.index[rows].to_numpy().astype(str), kind="stable")]
    rows = np.random.default_rng(seed).permutation(rows)
    if classes:
        values = y.to_numpy()[rows]
        rows = rows[np.argsort(values != values[0], kind="stable")]  # The same folds whichever class is the case.
    assigned[rows] = np.arange(len(rows)) % (folds or _FOLDS) + 1
    return _checked(assigned)


def _checked(folds: Indices) -> Indices:
    sizes = np.bincount(folds)[1:]
    if sizes.sum() - sizes.max() < 2:
        raise InputError("One fold leaves fewer than two samples to learn from. Give more folds, or more even ones.")
    return folds


def cross_validate(
    X: Floats,
    y: Floats,
    folds: Indices,
    lams: Floats,
    settings: Settings,
    intercept: bool,
    scale: bool,
    jobs: int | None,
) -> Validation:
    """Each fold is filled, centred and scaled by the other folds alone."""
    sizes = np.bincount(folds)[1:]

    def hold_out(fold: int) -> tuple[Floats, bool]:
        design = Design(X, np.flatnonzero((folds != fold) & (folds > 0)), intercept, scale)
        # The loss is a sum over samples, so the penalties keep their meaning only if they shrink with it.
        share = len(design.rows) / sizes.sum()
        fitted = design.fit(
            y, share * lams, replace(settings, ridge=share * settings.ridge, fuse=share * settings.fuse)
        )
        return fitted.predict(X[folds == fold], design.summary.means), bool(fitted.path.converged.all())

    held_out, by_fold, converged = np.full((len(y), len(lams)), np.nan), [], True
    threads = min(check_jobs(jobs), max(1, int(_COPIES // X.nbytes)))
    outcomes = run_tasks(hold_out, range(1, len(sizes) + 1), threads, "Cross-validating")
    for fold, (predicted, solved) in enumerate(outcomes, 1):
        held_out[folds == fold], converged = predicted, converged and solved
        by_fold.append(np.square(predicted - y[folds == fold, None]).mean(axis=0))
    errors = np.average(by_fold, axis=0, weights=sizes)
    variances = np.average(np.square(by_fold - errors), axis=0, weights=sizes)
    return Validation(folds, held_out, errors, np.sqrt(variances / (len(sizes) - 1)), converged)
