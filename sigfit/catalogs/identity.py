"""Know a COSMIC signature by its profile, whatever a catalogue calls it."""

from functools import cache
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from sigfit.catalogs import cosmic
from sigfit.catalogs.builds import BUILDS, SCALES
from sigfit.catalogs.opportunities import reference_frequencies
from sigfit.channels.schemes import SCHEMES, detect_scheme

# The cosine of two profiles' square roots. COSMIC's closest two, SBS5 and SBS40c, have 0.973.
_SAME = 0.98


def identify(signatures: pd.DataFrame, custom: pd.Series | None = None) -> dict[str, str]:
    """COSMIC's name for each signature that is one of its own, on any one build and scale, or on the `custom` one."""
    scheme = detect_scheme(signatures.index)
    if scheme is None or scheme.name not in cosmic.COSMIC_SCHEMES or len(signatures) != len(scheme.labels):
        return {}
    names, known, places = _every_version(scheme.name)
    if custom is not None and len(places) > 1:
        places = [*places, custom.reindex(scheme.index).to_numpy()]
    given, best = np.sqrt(signatures.loc[scheme.index].to_numpy().T), np.zeros((1, 1))
    for frequencies in places:
        converted = known * (frequencies / places[0])[:, None]
        alike = given @ np.sqrt(converted / np.maximum(converted.sum(axis=0), 1e-30))
        best = max(best, alike, key=lambda table: np.maximum(table.max(axis=1) - _SAME, 0).sum())
    return {str(signatures.columns[i]): names[row.argmax()] for i, row in enumerate(best) if row.max() > _SAME}


def cosmic_names(signatures: pd.DataFrame, info: dict[str, Any]) -> list[str | None]:
    """Each signature's name in COSMIC, or None, for a catalogue with this description."""
    if info["name"] == "COSMIC" and info["version"]:
        return list(signatures.columns)
    known = info["known_as"] if "known_as" in info else identify(signatures)
    return [known.get(str(name)) for name in signatures.columns]


@cache
def _every_version(scheme: str) -> tuple[list[str], np.ndarray, list[np.ndarray]]:
    """The names and the profiles, newest first, and the context frequencies of each place, their own first."""
    home, channels = cosmic.HOME_BUILDS[scheme], SCHEMES[scheme].index
    tables = [cosmic.cosmic_table(scheme, version, home, "genome") for version in cosmic.versions_with(scheme)[::-1]]
    known = pd.concat(tables, axis=1)
    known = known.loc[:, ~known.round(5).T.duplicated().to_numpy()]
    places = [reference_frequencies(channels, *place) for place in [(home, "genome"), *product(BUILDS, SCALES)]]
    frequencies = [place.to_numpy() for place in places if place is not None]
    return list(known.columns), known.to_numpy(), frequencies or [np.ones(len(channels))]
