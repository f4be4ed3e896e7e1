"""What the results of `extract` and `fit` have in common, labelled alike whether they hold tables or arrays."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from sigfit.signatures.extract.result import Extraction
from sigfit.signatures.fit.result import Fit

PROFILE_LEVEL = 0.9  # Of the intervals of `extract`, which has no option for it.
LOW_COSINE = 0.9


@dataclass(frozen=True)
class Cohort:
    result: Extraction | Fit
    loadings: pd.DataFrame
    samples: pd.DataFrame
    groups: pd.Series | None

    @classmethod
    def of(cls, result: Extraction | Fit, groups: pd.Series | None) -> "Cohort":
        if groups is None and isinstance(result, Fit):
            groups = result.groups
        return cls(result, pd.DataFrame(result.loadings).rename(index=str, columns=str), result.samples, groups)

    @property
    def shares(self) -> np.ndarray:
        """Each signature's share of all the mutations."""
        totals = self.loadings.to_numpy().sum(axis=0)
        return totals / (totals.sum() or 1)

    @property
    def shown(self) -> list[int]:
        """The signatures that get a card: all that were extracted, or the fitted ones in use, largest first."""
        return list(range(self.loadings.shape[1])) if isinstance(self.result, Extraction) else self.largest_first

    @property
    def largest_first(self) -> list[int]:
        """The signatures in use."""
        shares = self.shares
        return [int(j) for j in np.argsort(-shares, kind="stable") if shares[j] > 0]

    @property
    def n_fixed(self) -> int:
        return len(self.result.run.get("fixed", ()))

    @property
    def level(self) -> float | None:
        """The probability of the loadings' intervals, if they have any."""
        if self.result.loadings_lower is None:
            return None
        return self.result.run["parameters"].get("level", PROFILE_LEVEL)

    @property
    def poorly_fitted(self) -> np.ndarray:
        """`fit` has a verdict that allows for noise. `extract` has only the cosine."""
        if "Explained" in self.samples:
            return ~self.samples["Explained"].to_numpy(bool)
        return ~(self.samples["Cosine"].to_numpy() >= LOW_COSINE) & (self.samples["Mutations"].to_numpy() > 0)
