"""The result of `sigfit.tensor`."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from sigfit.errors import counted
from sigfit.results.base import Block, Plots, Result, format_number
from sigfit.results.paragraph import minimised, sparsity_penalty
from sigfit.solvers.nmf.problem import Floats

_LISTED_IN_FULL = 4  # A mode with no more levels than this, such as the strand, has all of them in the summary.


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class TensorModel(Result):
    """A non-negative PARAFAC or Tucker model. For an array of data, the factors are arrays."""

    factors: dict[str, Any]
    """For each mode in order, its levels × its components. Columns sum to 1, except in the sample mode."""
    sample_mode: str
    """The mode whose factor is in the units of the data, and has the sparsity."""
    restart_objectives: pd.Series
    """The objective that each start reached, before the best was finished."""
    _core: pd.Series | None
    _data: Any

    @property
    def loadings(self) -> Any:
        """The factor of the sample mode: samples × components, in the units of the data."""
        return self.factors[self.sample_mode]

    exposures = loadings

    @property
    def core(self) -> Floats | None:
        """Tucker's core, with an axis for each mode. It sums to 1 within each component of the sample mode."""
        ranks = [factor.shape[1] for factor in self.factors.values()]
        return None if self._core is None else self._core.to_numpy().reshape(ranks)

    @property
    def data(self) -> Floats:
        """The tensor as it was read, with an axis for each mode. The factors' rows label it."""
        sizes = [len(factor) for mode, factor in self.factors.items() if mode != self.sample_mode]
        return np.moveaxis(np.asarray(self._data).reshape(*sizes, -1), -1, list(self.factors).index(self.sample_mode))

    @property
    def fitted(self) -> Floats:
        """The model's value for each cell of `data`."""
        first, *factors = (np.asarray(factor) for factor in self.factors.values())
        if (cells := self.core) is not None:
            for factor in (first, *factors):
                cells = np.tensordot(cells, factor, (0, 1))
            return cells
        for factor in factors[:-1]:
            first = first[..., None, :] * factor
        return first @ factors[-1].T

    def _summary(self) -> list[Block]:
        run, parameters = self.run, self.run["parameters"]
        ranks = [factor.shape[1] for factor in self.factors.values()]
        model = f"PARAFAC with {counted(ranks[0], 'component')}"
        if self._core is not None:
            model = f"Tucker with a core of {' × '.join(map(str, ranks))}"
        sizes = " × ".join(f"{mode} ({len(factor):,})" for mode, factor in self.factors.items())
        loss = "KL divergence" if parameters["loss"] == "kl" else "residual sum of squares"
        evidence = (
            f"Relative error {run['relative_error']:.4g}; {loss} {format_number(run['objective'])}; "
            f"the best of {counted(len(self.restart_objectives), 'restart')}."
        )
        loadings = f"The loadings are the factor of {self.sample_mode}"
        if run["sparsity"] is not None:
            loadings += f", with sparsity {run['sparsity']:.3f} ({parameters['sparsity_measure']})"
        return [f"Non-negative {model}: {sizes}", *self._overview(), f"{evidence} {loadings}."]

    def _overview(self) -> list[pd.DataFrame]:
        tables = {mode: pd.DataFrame(factor) for mode, factor in self.factors.items()}
        totals = tables[self.sample_mode].sum()
        if (core := self.core) is None:
            columns = {mode: _largest(table) for mode, table in tables.items()}
            return [pd.concat([_shares(totals), pd.DataFrame(columns)], axis=1).rename_axis("Component")]
        masses = np.moveaxis(core, axis := list(tables).index(self.sample_mode), -1) * totals.to_numpy()
        masses, overview = np.moveaxis(masses, -1, axis), []
        for i, (mode, table) in enumerate(tables.items()):
            shares = _shares(
                pd.Series(np.moveaxis(masses, i, 0).reshape(table.shape[1], -1).sum(axis=1), table.columns)
            )
            overview.append(pd.concat([shares, _largest(table).rename("Largest")], axis=1).rename_axis(mode))
        return overview

    def _methods(self, given: dict[str, Any], program: str) -> list[str]:
        model, rank = (
            {"parafac": "PARAFAC", "tucker": "Tucker"}[given["model"]],
            " × ".join(map(str, np.ravel(given["k"]))),
        )
        sentences = [f"A non-negative {model} model of rank {rank} was fitted with {program}.", minimised(given)]
        return sentences if given["sparsity"] is None else [*sentences, sparsity_penalty(given, self.run["sparsity"])]

    def _plots(self) -> Plots:
        from sigfit.methods.tensor.plots import plots

        return plots(self)


def _shares(totals: pd.Series) -> pd.Series:
    return (totals / totals.sum()).map("{:.1%}".format).rename("Share")


def _largest(factor: pd.DataFrame) -> pd.Series:
    def describe(column: pd.Series) -> str:
        if len(column) <= _LISTED_IN_FULL and column.any():
            return ", ".join(f"{label} {share:.0%}" for label, share in (column / column.sum()).items())
        return ", ".join(map(str, column[column > 0].nlargest(3).index))

    return pd.Series({name: describe(column) for name, column in factor.items()})
