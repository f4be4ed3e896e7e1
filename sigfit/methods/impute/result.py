"""The result of `sigfit.soft_impute`."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from sigfit.errors import counted
from sigfit.results.base import Block, Plots, Result, format_number


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Completion(Result):
    """A table with its missing cells filled. The first three fields are laid out as the input, and arrays if it was."""

    completed: Any
    """The input, with each missing cell taken from `low_rank`. In a table of counts, none is below zero."""
    low_rank: Any
    """The model's value for every cell."""
    missing: Any
    """True where the input had no value."""
    lam: float
    """As given or chosen."""
    singular_values: np.ndarray
    """Those of the model that are above zero, the largest first."""
    path: pd.DataFrame | None
    """If lam was chosen: for each one tried, the mean rank and the root-mean-square error on the held-out cells."""

    @property
    def rank(self) -> int:
        return len(self.singular_values)

    def _summary(self) -> list[Block]:
        missing = np.asarray(self.missing)
        summary: list[Block] = [
            f"Filled {counted(int(missing.sum()), 'cell')} ({100 * missing.mean():.3g}%) of {missing.shape[0]:,} × "
            f"{missing.shape[1]:,} from a model of rank {self.rank}, at lam = {format_number(self.lam)}"
        ]
        if self.path is not None:
            errors = self.path["Held-out error"]
            near = self.path.iloc[max(errors.argmin() - 2, 0) : errors.argmin() + 3]
            unit = " standard deviations" if self.run["parameters"]["scale"] else ""
            summary += [
                f"On {counted(self.run['held_out_cells'], 'held-out cell')} the root-mean-square error is "
                f"{format_number(errors.min())}{unit}, against {format_number(self.run['error_of_column_means'])} for "
                "each column's mean.",
                near.assign(Chosen=np.where(near.index == self.lam, "yes", "")).rename(index=format_number),
            ]
        return summary

    def _methods(self, given: dict[str, Any], program: str) -> list[str]:
        how = "given" if self.path is None else "chosen by the error on held-out cells"
        return [
            f"Missing cells were estimated by soft-impute in {program}, from a model of rank {self.rank}"
            f"{' of the scaled variables' * given['scale']}.",
            f"The nuclear-norm penalty, λ = {self.lam:.4g}, was {how}.",
        ]

    def _plots(self) -> Plots:
        from sigfit.methods.impute.plots import plots

        return plots(self)
