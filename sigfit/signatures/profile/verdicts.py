"""Which causes are sure, probable or ruled out in each sample, and which its mutations could not have shown."""

from typing import Any

import numpy as np
import pandas as pd

from sigfit.catalogs.signature_sets import ARTEFACT, UNKNOWN, cause_of, family_of
from sigfit.signatures.profile.detection import detection_limits

SURE, PROBABLE, POSSIBLE, RULED_OUT, UNSEEN = "sure", "probable", "possible", "ruled out", "could not show"
SMALL = 0.1  # A cause is ruled out if it is improbable, and must be under this share.
# Where the signatures leave much unexplained, a cause under this share may only be standing in for what is missing.
DOMINANT = 0.5
_LARGE = 0.3  # If even this share would not show, a low presence is no hint either way.
PLAIN_WORDS = {
    "clock-like": "ageing (clock-like)",
    "APOBEC": "APOBEC enzymes",
    "homologous recombination": "faulty homologous recombination",
    "mismatch repair": "faulty mismatch repair",
    "polymerase proofreading": "faulty polymerase proofreading",
    "base excision repair": "faulty base excision repair",
    "AID and polymerase eta": "lymphoid hypermutation (AID)",
    "UV": "ultraviolet light",
    "platinum": "platinum drugs",
    "thiopurines": "thiopurine drugs",
    ARTEFACT: "suspected sequencing artefacts",
}


def cause_verdicts(fits: dict[str, Any]) -> pd.DataFrame:
    """A row for each sample, class and cause. ``Limit`` is the share that the cause may have without showing."""
    parts = [_of_class(scheme, fit) for scheme, fit in fits.items() if fit.causes is not None]
    columns = ["Class", "Cause", "Verdict", "Share", "Lower", "Upper", "Presence", "Limit"]
    if not parts:
        return pd.DataFrame(columns=columns).rename_axis("Samples")
    table = pd.concat(parts)
    # What one class shows, another cannot rule out.
    shown = (table["Verdict"] == SURE).groupby([table.index, table["Cause"].to_numpy()]).transform("any").to_numpy()
    table.loc[shown & (table["Verdict"] == RULED_OUT).to_numpy(), "Verdict"] = POSSIBLE
    return table[columns]


def _of_class(scheme: str, fit: Any) -> pd.DataFrame:
    table = fit.causes[(fit.causes["Cause"] != UNKNOWN).to_numpy() & (fit.samples["Mutations"][fit.causes.index] > 0)]
    # Of signatures that come together, the first stands for all.
    leads = {family_of(name): name for name in reversed(list(fit.signatures)) if cause_of(name) != UNKNOWN}
    limits = detection_limits(fit, list(leads.values())).T.groupby(cause_of)
    keys = pd.MultiIndex.from_arrays([table.index, table["Cause"]])
    easiest, hardest = (
        each.unstack().reindex(keys, fill_value=np.inf).to_numpy() for each in (limits.min(), limits.max())
    )
    presence, limit = table["Presence"].to_numpy(), np.minimum(np.maximum(hardest, table["Upper"].to_numpy()), 1)
    explained = fit.samples["Explained"][table.index].to_numpy(bool)
    trusted = explained | (table["Share"].to_numpy() > DOMINANT)
    rules = {
        UNSEEN: easiest > 1,  # Then any presence is only what the tissue usually has.
        SURE: (presence >= 0.95) & trusted,
        PROBABLE: (presence > 0.5) & trusted,
        RULED_OUT: (presence < 0.05) & (limit <= SMALL) & explained,
        POSSIBLE: (presence > 0.5) | ((presence >= 0.05) & (easiest <= _LARGE)),
    }
    return table.assign(
        Class=scheme, Verdict=np.select(list(rules.values()), list(rules), UNSEEN), Limit=limit.round(3)
    )
