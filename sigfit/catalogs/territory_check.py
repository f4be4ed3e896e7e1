"""Whether counts look like exomes when they are taken for genomes, or the other way round."""

import numpy as np
import pandas as pd

from sigfit.catalogs.opportunities import named_scale
from sigfit.channels.schemes import SCHEMES
from sigfit.runtime.provenance import notice

# Few processes make C>A or C>G at CpG in particular, so their share there follows the territory. It is 3-8% in each
# of PCAWG's 37 cancer types, and 10-21% in each of TCGA's 32, whose median exomes have 13 to 626 mutations.
_CPG_SHARE = 0.09
_MUTATIONS = 1000
_FEWEST_AT_CPG = 10
_TRANSVERSIONS = np.array([label[2:5] in ("C>A", "C>G") for label in SCHEMES["SBS96"].labels])
_AT_CPG = _TRANSVERSIONS & [label.endswith("G") for label in SCHEMES["SBS96"].labels]


def check_territory(counts: pd.DataFrame, opportunities: object, of_reference: bool = False) -> None:
    """Give a notice only where both the number of mutations and their contexts point the other way."""
    if not counts.index.equals(SCHEMES["SBS96"].index):
        return
    values = counts.to_numpy(float)
    present = values > 0  # This leaves out missing cells without a copy of the table.
    totals = values.sum(axis=0, where=present)
    if not totals.any():
        return
    median = np.median(totals[totals > 0])
    weights = median / np.maximum(totals, median)  # No sample weighs more than a typical one.
    at_cpg, total = (values.sum(axis=0, where=present & rows[:, None]) @ weights for rows in (_AT_CPG, _TRANSVERSIONS))
    if max(at_cpg, _CPG_SHARE * total) < _FEWEST_AT_CPG:
        return
    facts = f"the median sample has {median:,.0f} mutations, and {at_cpg / total:.0%} of C>A and C>G lie at CpG"
    if opportunities is None and median < _MUTATIONS and at_cpg > _CPG_SHARE * total:
        remedy = "Say which they are with --opportunities exome, FILE or genome."
        notice(
            f"The counts look like exomes or panels: {facts}. They were taken for whole genomes, which changes what "
            f"COSMIC's signatures explain. {'If they are, give a reference of their kind.' if of_reference else remedy}"
        )
    elif named_scale(opportunities) == "exome" and median > _MUTATIONS and at_cpg < _CPG_SHARE * total:
        remedy = "give a reference of genomes, not of exomes" if of_reference else "leave out --opportunities exome"
        notice(f"The counts look like whole genomes: {facts}. If they are, {remedy}.")
