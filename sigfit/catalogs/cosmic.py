"""The COSMIC catalogues that ship with sigfit. `scripts/build_catalogs.py` writes their archive."""

import json
import re
from collections.abc import Iterable
from functools import cache
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sigfit.catalogs.builds import DATA
from sigfit.channels.schemes import SCHEMES
from sigfit.errors import InputError

# Oldest first. A released version keeps its name and its numbers for ever, so that an analysis can be repeated.
VERSIONS = ("v1", "v2", "v3", "v3.1", "v3.2", "v3.3", "v3.4", "v3.5", "v3.6")
COSMIC_SCHEMES = ("SBS96", "DBS78", "ID83", "CN48", "SV32", "SBS288")
# These have a table for each build's genome and exome. The others have one table, made on the build given here.
CONVERTED_SCHEMES = ("SBS96", "DBS78")
HOME_BUILDS = dict.fromkeys(COSMIC_SCHEMES, "GRCh37") | {"SV32": "GRCh38"}


def version_named(name: object) -> str | None:
    """The version that ``v3.4``, ``3.4`` or ``COSMIC_v3.4`` names, or None for anything else, such as a path."""
    if name is None:
        return VERSIONS[-1]
    if not isinstance(name, str | Real):
        return None
    found = re.fullmatch(r"(?:cosmic[ _-]?)?v?(\d[\d.]*)|cosmic|latest", str(name).strip().lower())
    if found is None:
        return None
    version = "v" + found[1].removesuffix(".0") if found[1] else VERSIONS[-1]
    if version not in VERSIONS:
        raise InputError(
            f"sigfit has no COSMIC version {name!r}. Choose one of {', '.join(VERSIONS)}, or give a file of signatures."
        )
    return version


def versions_with(scheme: str, signatures: Iterable[str] = ()) -> list[str]:
    """The versions that have a catalogue of this scheme, with all these signatures in it."""
    tables, wanted = {version: _names().get(f"{version}_{scheme}") for version in VERSIONS}, set(signatures)
    return [version for version, names in tables.items() if names and wanted <= set(names)]


def cosmic_table(scheme: str, version: str, build: str, scale: str) -> pd.DataFrame:
    """Channels × signatures, each summing to 1."""
    if version not in (versions := versions_with(scheme)):
        raise InputError(f"COSMIC {version} has no {scheme} signatures. Choose one of {', '.join(versions)}.")
    if scheme not in CONVERTED_SCHEMES:
        build, scale = HOME_BUILDS[scheme], "genome"
    place = f"{scheme}_{build}_{scale}"
    values = _unit_columns(_stored(place)[_stored(f"{place}_{version}")])
    return pd.DataFrame(values, SCHEMES[scheme].index, _names()[f"{version}_{scheme}"])


def every_signature(scheme: str) -> NDArray[np.float64]:
    """The signatures of all versions on the scheme's home genome, as columns."""
    return _unit_columns(_stored(f"{scheme}_{HOME_BUILDS[scheme]}_genome"))


@cache
def _stored(key: str) -> NDArray[Any]:
    with np.load(DATA / "cosmic.npz") as archive:
        return archive[key]


def _unit_columns(rows: NDArray[np.float32]) -> NDArray[np.float64]:
    values = np.array(rows.T, np.float64, order="C")
    return values / values.sum(axis=0)


@cache
def _names() -> dict[str, list[str]]:
    with np.load(DATA / "cosmic.npz") as archive:
        return json.loads(archive["names"].tobytes())
