"""The result of `sigfit.fit`."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from sigfit.catalogs.causes import causes
from sigfit.channels.schemes import counted_thing
from sigfit.errors import counted, listing
from sigfit.results.base import Block, Plots, percent
from sigfit.results.storage import store
from sigfit.signatures.cohort_result import CohortResult, sample_weights
from sigfit.signatures.fit.goodness import DISAGREEMENT
from sigfit.signatures.fit.paragraph import sentences_of
from sigfit.signatures.fit.trust import FittedCohort
from sigfit.signatures.layouts import layouts, write_portal_layouts

_SHOWN = 15


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Fit(CohortResult):
    """Mutations attributed to known signatures. With an array of counts, the first six fields are arrays.

    The nnls method leaves the presence, the intervals and the stand-ins as None.
    """

    loadings: pd.DataFrame
    """Samples × signatures, in mutations. Zero unless the signature is probably present, or the likeliest of rivals."""
    presence: pd.DataFrame | None = None
    """The probability that each signature is in each sample."""
    loadings_lower: pd.DataFrame | None = None
    loadings_upper: pd.DataFrame | None = None
    """The ends of the intervals. The upper says how large the loading may be if the signature is present."""
    signatures: pd.DataFrame
    """Channels × signatures, as they were fitted: on the scale of the counts, or with `territories` the genome's."""
    counts: pd.DataFrame
    """Channels × samples, in the catalogue's scheme."""
    samples: pd.DataFrame
    """Whether the signatures explain each sample, by how much they fall short, and whether its chains agree."""
    stand_ins: pd.DataFrame | None = None
    """The pairs of signatures that a sample's counts cannot tell apart, one a row."""
    groups: pd.Series | None = None
    allowed: pd.DataFrame | None = None
    causes: pd.DataFrame | None = None
    """A row for each sample and ``Cause``: its signatures' ``Share``, interval, ``Presence``, ``Mean`` and ``SD``."""
    tissues: pd.Series | None = None
    """Each sample's tissue as given, or "unknown". Of a broad name such as "lung", the kind that suits it best."""
    territories: pd.Series | None = None
    """What was sequenced in each sample, where that differs."""
    territory_weights: pd.DataFrame | None = None
    """Channels × territories. A sample's signatures are `signatures` times its column, each rescaled to sum to 1."""
    _means: pd.DataFrame | None = None
    _deviations: pd.DataFrame | None = None
    """The posterior mean and standard deviation of each loading."""
    _lessons: pd.DataFrame | None = None
    """What the cohort taught, for use as a reference."""

    @property
    def shares(self) -> pd.DataFrame:
        """The loadings as fractions of each sample."""
        totals = np.asarray(self.loadings).sum(axis=1, keepdims=True)
        return self.loadings / np.where(totals > 0, totals, 1)

    def _weights(self) -> np.ndarray | None:
        return sample_weights(self.territories, self.territory_weights)

    def _write_extras(self, folder: Path) -> None:
        parameters = self.run["parameters"]
        store({"shares": self.shares}, folder)
        if parameters["probabilities"]:
            self._write_probabilities(folder)
        write_portal_layouts(folder, self)
        if "sigprofiler" in layouts(parameters["layout"]):
            from sigfit.signatures.sigprofiler_layout import write_fit_layout

            write_fit_layout(folder, self.counts, self.signatures, self.loadings, self._factors())

    def _summary(self) -> list[Block]:
        loadings = pd.DataFrame(self.loadings)
        totals = loadings.sum()
        found = totals[totals > 0].sort_values(ascending=False, kind="stable").index
        headline = (
            f"{counted(len(found), 'signature')} in {counted(len(loadings), 'sample')} "
            f"({self.samples['Mutations'].sum():,.0f} {self._things()})"
        )
        overview = self._one_sample if len(loadings) == 1 else self._cohort
        blocks: list[Block] = [headline, f"Catalog: {self.run['catalog']['description']}"]
        if len(found):
            blocks.append(self._with_causes(overview(found[:_SHOWN])))
        if len(rest := found[_SHOWN:]):
            share = percent(totals[rest].sum() / totals.sum(), 1)
            blocks.append(f"Not shown: {counted(len(rest), 'more signature')}, with {share} of the {self._things()}.")
        return [*blocks, self._verdict(), *self._unusual(), *self._commonest_stand_ins()]

    def _things(self) -> str:
        thing = counted_thing(pd.DataFrame(self.signatures).index)
        return "mutations" if thing == "count" else f"{thing}s"

    def _cohort(self, names: pd.Index) -> pd.DataFrame:
        loadings = pd.DataFrame(self.loadings)
        shown = loadings[names]
        typical = shown.where(shown > 0).div(loadings.sum(axis=1), axis=0).median()
        shares = {f"Of all {self._things()}": shown.sum() / loadings.to_numpy().sum(), "Median where found": typical}
        return pd.DataFrame({"Samples": (shown > 0).sum(), **{k: v.map("{:.1%}".format) for k, v in shares.items()}})

    def _one_sample(self, names: pd.Index) -> pd.DataFrame:
        def row(table: pd.DataFrame | None) -> pd.Series:
            return pd.DataFrame(table).iloc[0].loc[names]

        overview = pd.DataFrame({self._things().capitalize(): row(self.loadings).round().astype(np.int64)})
        if self.presence is not None:
            ends = zip(row(self.loadings_lower), row(self.loadings_upper), strict=True)
            overview[f"{100 * self.run['parameters']['level']:g}% interval"] = [
                f"{a:,.0f} to {b:,.0f}" for a, b in ends
            ]
            overview["Presence"] = row(self.presence).map("{:.2f}".format)
        return overview

    def _with_causes(self, overview: pd.DataFrame) -> pd.DataFrame:
        if self.run["catalog"]["cosmic"]:
            overview["Cause"] = causes(overview.index)["Cause"].to_numpy()
        return overview.rename_axis("Signature")

    def _verdict(self) -> str:
        judged = self.samples[self.samples["Mutations"] > 0]
        if len(judged) == 1:
            row = judged.iloc[0]
            return (
                f"The signatures {'explain' if row['Explained'] else 'do not explain'} the sample: the cosine is "
                f"{row['Cosine']:.3f}, where noise alone would give {row['Expected cosine']:.3f}."
            )
        return (
            f"The signatures explain {judged['Explained'].sum():,} of {counted(len(judged), 'sample')}. The median "
            f"cosine is {judged['Cosine'].median():.3f}, where noise alone would give "
            f"{judged['Expected cosine'].median():.3f}."
        )

    def _unusual(self) -> list[Block]:
        causes = self.samples["Unusual"].str.split("; ").explode() if "Unusual" in self.samples else pd.Series()
        if not len(causes := causes[causes != ""]):
            return []
        named = (f"{cause} in {listing(rows.index, 3)}" for cause, rows in causes.groupby(causes))
        return [f"Unusual for the tissue: {'; '.join(named)}."]

    def _commonest_stand_ins(self) -> list[Block]:
        if self.stand_ins is None or self.stand_ins.empty:
            return []
        pairs = zip(self.stand_ins["Signature"], self.stand_ins["Stand-in"], strict=True)
        common = pd.Series([" and ".join(sorted(pair)) for pair in pairs]).value_counts()
        common = common.sort_index().sort_values(ascending=False, kind="stable").head(4)
        several = len(self.loadings) > 1
        named = (pair + f" ({counted(number, 'sample')})" * several for pair, number in common.items())
        return [f"Hard to tell apart, so trust their sum more than either: {'; '.join(named)}."]

    def _methods(self, given: dict[str, Any], program: str) -> list[str]:
        return sentences_of(self, given, program)

    def _shortfall(self) -> str:
        if self.presence is None:
            return super()._shortfall()
        return f"The chains disagreed on some samples (R-hat above {DISAGREEMENT})."

    def _plots(self, groups: pd.Series | None = None) -> Plots:
        from sigfit.signatures.fit.plots import plots

        return plots(self, groups)

    def _view(self, groups: pd.Series | None) -> FittedCohort:
        return FittedCohort(self, self.groups if groups is None else groups)
