"""`fit`'s model of one catalogue: labels off, the sampler, and labels on."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from sigfit.catalogs.identity import cosmic_names
from sigfit.catalogs.real_tumours import Knowledge, is_human
from sigfit.catalogs.signature_sets import ARTEFACT, TELLING, UNKNOWN, cause_of
from sigfit.catalogs.tissues import TISSUES, tissue_mask
from sigfit.channels.schemes import counted_thing
from sigfit.errors import counted, listing
from sigfit.inference.sampler.loadings import SparseLoadings, sparse_loadings, unknown_kinds
from sigfit.inference.sampler.prior import Prior
from sigfit.inference.sampler.settings import SETTINGS
from sigfit.inference.sampler.summary import ROWS
from sigfit.runtime.provenance import notice

_UNUSUAL, _SURE, _SIZEABLE = 0.02, 0.9, 0.02  # A cause's chance in the tissue, its presence, and its share.
_MANY = 0.05  # A share of artefacts.


@dataclass(frozen=True)
class CatalogModel:
    signatures: pd.DataFrame
    knowledge: Knowledge
    causes: pd.Index
    """Each signature's."""
    tissue_prior: Prior | None

    @classmethod
    def of(cls, signatures: pd.DataFrame, about: dict[str, Any], with_tissues: bool) -> "CatalogModel":
        names = cosmic_names(signatures, about)
        knowledge = Knowledge(signatures, names, SETTINGS)
        prior = knowledge.prior() if with_tissues and is_human(about) else None
        return cls(signatures, knowledge, pd.Index([cause_of(name) for name in names]), prior)

    def sample(self, counts: pd.DataFrame, tissues: pd.Series | None, kinds: int, **options: Any) -> SparseLoadings:
        """Where there is no prior of tissues, the samples sort themselves into this many `kinds`."""
        return sparse_loadings(
            counts.to_numpy(float).T,
            self.signatures.to_numpy(float).T,
            prior=self.tissue_prior or unknown_kinds(self.knowledge.causes, kinds),
            misfit=self.knowledge.misfit(),
            possible=None if self.tissue_prior is None or tissues is None else tissue_mask(tissues),
            reported=self.causes.factorize()[0],
            **options,
        )

    def tables(self, found: SparseLoadings, samples: pd.Index, tissues: pd.Series | None) -> dict[str, Any]:
        """The result's fields."""
        names = ("loadings", "presence", "loadings_lower", "loadings_upper", "_means", "_deviations")
        fields: dict[str, Any] = {
            name: pd.DataFrame(table.round(3) if name[0] == "_" else table, samples, self.signatures.columns)
            for name, table in zip(names, found.signatures, strict=True)
        }
        fields["stand_ins"] = self._stand_ins(found, samples)
        if (self.causes != UNKNOWN).any():
            fields["causes"] = self._by_cause(found, samples)
        if self.tissue_prior is not None and tissues is not None:
            # The prior that suits an unknown sample best is no guide to its organ: many a breast exome suits bladder.
            given = found.kinds.any(axis=1) & ~tissue_mask(tissues)[:, -1]
            likeliest = np.array([*TISSUES, UNKNOWN])[np.where(given, found.kinds.argmax(axis=1), -1)]
            fields["tissues"] = pd.Series(likeliest, samples, name="Tissue")
        return fields

    def _by_cause(self, found: SparseLoadings, samples: pd.Index) -> pd.DataFrame:
        causes, totals = self.causes.unique(), found.loadings.sum(axis=1, keepdims=True)
        shares = dict(zip(ROWS, np.minimum(found.causes / np.where(totals > 0, totals, 1), 1), strict=True))
        columns = {"Share": shares["value"], "Lower": shares["lower"], "Upper": shares["upper"]}
        columns |= {"Presence": found.causes[ROWS.index("presence")], "Mean": shares["mean"], "SD": shares["deviation"]}
        table = {"Cause": np.tile(causes, len(samples)), **{name: x.ravel().round(6) for name, x in columns.items()}}
        return pd.DataFrame(table, samples.repeat(len(causes)))

    def _stand_ins(self, found: SparseLoadings, samples: pd.Index) -> pd.DataFrame:
        pairs = np.array(found.stand_ins).reshape(-1, 5)
        rows, first, second = pairs[:, :3].T.astype(np.int64)
        swap = found.presence[rows, second] > found.presence[rows, first]
        first, second = np.where(swap, second, first), np.where(swap, first, second)
        names = self.signatures.columns.astype(str)
        columns = {
            "Signature": names[first],
            "Stand-in": names[second],
            "Presence": found.presence[rows, first],
            "Stand-in presence": found.presence[rows, second],
            "Either": pairs[:, 4],
            "Correlation": pairs[:, 3].round(3),
        }
        return pd.DataFrame(columns, samples[rows])

    def unusual(self, found: SparseLoadings, samples: pd.Index, tissues: pd.Series | None) -> pd.Series | None:
        """For each sample of a given tissue, its sure causes that the tissue seldom shows."""
        if self.tissue_prior is None or tissues is None or (possible := tissue_mask(tissues))[:, -1].all():
            return None
        numbers, causes = self.causes.factorize()
        chances = self.tissue_prior.chances[:, len(numbers) :][:, self.tissue_prior.causes]
        by_cause = np.array([chances[:, numbers == cause].max(axis=1) for cause in range(len(causes))]).T
        rare = (possible @ (by_cause >= _UNUSUAL) == 0) & causes.isin(TELLING)
        sure = (found.causes[1] > _SURE) & (found.causes[0] > _SIZEABLE * found.loadings.sum(axis=1, keepdims=True))
        unusual = pd.Series(["; ".join(causes[row]) for row in rare & sure], samples)
        if len(odd := unusual[unusual != ""]):
            named = listing((f"{sample}: {cause}" for sample, cause in odd.items()), 3)
            notice(
                f"Causes that are unusual for the tissue were called in {counted(len(odd), 'sample')} ({named}). They "
                "may show a metastasis, an earlier treatment, a mislabelled sample, or damage such as FFPE's."
            )
        return unusual


def with_artefacts(causes: pd.DataFrame | None, channels: pd.Index) -> pd.Series:
    """The share of suspected artefacts in the samples that surely have many, the largest first.

    Those of copy number do not count: they are called in two of five published genomes.
    """
    if causes is None or counted_thing(channels) != "mutation":
        return pd.Series()
    own = causes[(causes["Cause"] == ARTEFACT) & (causes["Presence"] > _SURE) & (causes["Share"] > _MANY)]
    return own["Share"].sort_values(ascending=False, kind="stable")
