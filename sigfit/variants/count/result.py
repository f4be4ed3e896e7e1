"""The result of `sigfit.count`."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from sigfit.channels.schemes import SAMPLE_HEADER
from sigfit.errors import counted
from sigfit.results.base import Block, Plots
from sigfit.results.paragraph import series
from sigfit.variants.classifying.call_tables import LongResult

_SHOWN = 10


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class VariantCounts(LongResult):
    """Mutation counts, each table as channels × samples, with an account of every call that is not in them."""

    SBS96: pd.DataFrame
    SBS1536: pd.DataFrame
    DBS78: pd.DataFrame
    ID83: pd.DataFrame
    SBS192: pd.DataFrame | None = None
    """This and the fields below need a gene annotation."""
    SBS288: pd.DataFrame | None = None
    SBS384: pd.DataFrame | None = None
    strand_bias: pd.DataFrame | None = None
    """For each sample and substitution: the counts on each strand, their ratio, and the test's P and Q."""

    def _summary(self) -> list[Block]:
        run, names = self.run, ("SBS96", "DBS78", "ID83")
        totals = pd.DataFrame({name: getattr(self, name).sum() for name in names}).rename_axis(SAMPLE_HEADER)
        if (n_samples := len(totals)) > _SHOWN:
            rest = totals.iloc[_SHOWN - 1 :].sum().to_frame(f"{n_samples - _SHOWN + 1:,} more").T
            totals = pd.concat([totals.iloc[: _SHOWN - 1], rest]).rename_axis(SAMPLE_HEADER)
        headline = (
            f"Counted {run['counted']:,} of {counted(run['calls'], 'call')} in {counted(n_samples, 'sample')}, "
            f"from {counted(run['records'], 'record')} in {counted(len(self.tally), 'file')}"
        )
        return [headline, totals, *self._accounts(), *self._biases()]

    def _biases(self) -> list[Block]:
        if self.strand_bias is None:
            return []
        biased = self.strand_bias[self.strand_bias["Q"] < 0.05]
        verdict = f"Strand bias in {len(biased):,} of {counted(len(self.strand_bias), 'test')}, at Q below 0.05."
        return [verdict, biased.nsmallest(5, "Q")] if len(biased) else [verdict]

    def _methods(self, given: dict[str, Any], program: str) -> list[str]:
        return [f"Variants were classified and counted by mutation type with {program}.", *described_rules(given)]

    def _plots(self) -> Plots:
        from sigfit.drawing.spectra import counts_plot

        names = ("SBS96", "DBS78", "ID83", "SBS192", "SBS288", "SBS384", "SBS1536")
        return {name: counts_plot(table) for name in names if (table := getattr(self, name)) is not None}


def described_rules(given: dict[str, Any]) -> list[str]:
    sentences = []
    if given["keep_filter"]:
        sentences.append(f"Calls with the filter {series(given['keep_filter'], 'or')} were kept.")
    if given["separate_doublets"]:
        sentences.append("The bases of doublets were not counted as single substitutions.")
    return sentences
