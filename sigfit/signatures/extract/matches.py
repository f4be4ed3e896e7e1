"""What `sigfit.extract` says of its signatures by comparing them with a catalogue, once they are found."""

from typing import Any

import numpy as np
import pandas as pd

from sigfit.channels.schemes import SAMPLE_HEADER
from sigfit.runtime.provenance import notice
from sigfit.signatures.extract.inputs import Inputs
from sigfit.signatures.match.function import best_matches


def catalog_fields(
    inputs: Inputs, signatures: pd.DataFrame, decompose: bool, seed: int, jobs: int
) -> tuple[dict[str, Any], dict[str, Any] | None]:
    """More fields for the result, and the description of the catalogue, if there is one for these channels."""
    fields: dict[str, Any] = {}
    if inputs.weights is not None:
        # Of a context that was never sequenced nothing is known, so it stays at zero.
        converted = signatures.div(inputs.weights.where(inputs.weights > 0), axis=0).fillna(0.0)
        fields["genome_signatures"] = converted / converted.sum()
    if inputs.catalog is None:
        return fields, None
    matched = best_matches(signatures, *inputs.catalog, inputs.tissues)
    fields |= {"matches": matched.matches, "_match_shares": matched.shares, "_match_catalog": matched.catalog}
    if decompose:
        fields |= _decomposed(inputs, inputs.catalog[0], signatures, matched.shares, seed, jobs)
    return fields, matched.run["catalog"]


def _decomposed(
    inputs: Inputs, cosmic: pd.DataFrame, signatures: pd.DataFrame, shares: pd.DataFrame, seed: int, jobs: int
) -> dict[str, Any]:
    """Refit the samples with the COSMIC signatures that were matched, and the new ones."""
    from sigfit.inference.sampler.loadings import sparse_loadings

    if np.isnan(inputs.data).any():
        notice("Cells are missing, so SigProfiler's COSMIC solution is not written. Fill them in to get it.")
        return {}
    if len(cosmic) != len(counts := inputs.counts):
        notice("COSMIC lacks these channels, so SigProfiler's COSMIC solution is not written.")
        return {}
    new = signatures.loc[:, shares.sum(axis=1).to_numpy() == 0]
    kept = pd.concat([cosmic[shares.columns.difference(new.columns, sort=False)], new], axis=1)
    found = sparse_loadings(counts.to_numpy().T, kept.to_numpy().T, seed=seed, jobs=jobs, label="COSMIC loadings")
    loadings = pd.DataFrame(found.loadings, counts.columns.rename(SAMPLE_HEADER), kept.columns)
    return {"cosmic_signatures": kept, "cosmic_loadings": loadings}
