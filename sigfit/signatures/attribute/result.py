"""The result of `sigfit.attribute`."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from sigfit.errors import counted
from sigfit.results.base import Block, Plots
from sigfit.signatures.attribute.copies import Copies
from sigfit.variants.classifying.call_tables import UNSTORED, LongResult, LongTable
from sigfit.variants.count.result import described_rules


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Attribution(LongResult):
    """The probability that each signature made each mutation, with an account of the calls that have none."""

    _probabilities: LongTable | pd.DataFrame
    totals: pd.DataFrame
    """Samples × signatures: the probabilities added up, each mutation once."""
    _copies: Copies | None = field(default=None, metadata=UNSTORED)

    def probabilities(self) -> pd.DataFrame:
        """Mutations × signatures, in the order of the input. It is read into memory when first used."""
        return self._held("_probabilities")

    def _write_extras(self, folder: Path) -> None:
        if self._copies is not None:
            self._copies.save(folder)

    def _summary(self) -> list[Block]:
        run, totals = self.run, self.totals.sum()
        totals = totals[totals > 0].nlargest(10).rename_axis("Signature")
        shares = [f"{share:.1%}" for share in totals / self.totals.to_numpy().sum()]
        headline = (
            f"Attributed {run['counted']:,} of {counted(run['calls'], 'call')} "
            f"in {counted(len(self.totals), 'sample')} to {run['scheme']} signatures"
        )
        return [headline, totals.to_frame("Mutations").assign(Share=shares), *self._accounts()]

    def _methods(self, given: dict[str, Any], program: str) -> list[str]:
        return [
            f"Using {program}, each variant was given the probability that each signature caused it, from its "
            f"{self.run['scheme']} channel and its sample's loadings.",
            *described_rules(given),
        ]

    def _plots(self) -> Plots:
        from sigfit.drawing.loadings import loadings_plot

        return {"loadings": loadings_plot(self.totals)}
