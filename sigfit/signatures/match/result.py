"""The result of `sigfit.match`."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from sigfit.errors import counted
from sigfit.results.base import Block, Plots, Result
from sigfit.signatures.cohort import described_catalog


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Matches(Result):
    """Signatures explained by those of a catalogue."""

    matches: pd.DataFrame
    """One row a signature: its ``Match`` in words, whether it is ``New``, and its main parts' ``Cause``; then, new or
    not, the ``Best mixture`` with its ``Cosine`` and ``Correlation``, and the ``Nearest`` with its
    ``Nearest cosine``. A signature that is like a known one may have had another ``Taken away``.
    """
    shares: pd.DataFrame
    """Signatures × catalogue signatures. A row sums to 1, or to 0 for a new signature."""
    signatures: pd.DataFrame
    """Channels × signatures, as they were compared."""
    catalog: pd.DataFrame
    """Channels × the catalogue signatures that `matches` names, on the same scale."""

    def _summary(self) -> list[Block]:
        matches, n_new = self.matches, int(self.matches["New"].sum())
        texts = [
            f"new (at best {mixture})" if new and mixture else text
            for text, new, mixture in matches[["Match", "New", "Best mixture"]].itertuples(index=False)
        ]
        shown = matches[["Match", "Cosine", "Cause"]].assign(Match=texts, Cosine=matches["Cosine"].map("{:.3f}".format))
        return [
            f"{counted(len(matches), 'signature')}: {len(matches) - n_new} matched, {n_new} new",
            f"Catalog: {self.run['catalog']['description']}",
            shown if (shown["Cause"] != "").any() else shown.drop(columns="Cause"),
        ]

    def _methods(self, given: dict[str, Any], program: str) -> list[str]:
        return [
            f"Using {program}, each signature was compared with non-negative mixtures of up to four signatures from "
            f"{described_catalog(self)}."
        ]

    def _plots(self) -> Plots:
        from sigfit.signatures.match.plots import plots

        return plots(self)
