"""The tables that `sigfit.extract` reads, and the labels that its results get."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import count, islice
from string import ascii_uppercase
from typing import Any

import numpy as np
import pandas as pd

from sigfit.catalogs.builds import check_build
from sigfit.catalogs.identity import cosmic_names
from sigfit.catalogs.lookup import resolve_catalog
from sigfit.catalogs.opportunities import check_possible, named_scale, opportunity_weights
from sigfit.catalogs.own_catalog import inherit_scale
from sigfit.catalogs.signature_sets import expand_sets, is_set
from sigfit.catalogs.territory_check import check_territory
from sigfit.catalogs.tissues import read_tissues
from sigfit.channels.schemes import SAMPLE_HEADER, detect_scheme
from sigfit.errors import InputError, listing
from sigfit.results.base import Result
from sigfit.signatures.extract.rank_limits import samples_with_mutations
from sigfit.signatures.match.function import comparable
from sigfit.solvers.nmf.problem import Floats
from sigfit.tables.reading import Source, as_counts

MOST_CHANNELS = 200  # For a misfit, which gives every sample a channels × channels matrix to factorise.


@dataclass(frozen=True)
class Inputs:
    counts: pd.DataFrame
    used: np.ndarray
    """Which samples have mutations."""
    data: Floats
    """Those samples × channels."""
    fixed: pd.DataFrame
    """Channels × the fixed signatures, if any, on the scale of the counts."""
    catalog: tuple[pd.DataFrame, dict[str, Any]] | None
    """What the signatures are matched with, and its description. No new signature takes one of its names."""
    weights: pd.Series | None
    """Each channel's frequency in what was sequenced over that in the genome; None for a whole genome."""
    territory: dict[str, Any]
    """What was sequenced: its ``build``, ``scale`` and ``description``."""
    tissues: pd.Series | None
    """Those that each sample may be of; None if nothing that is known of tissues is to be used."""

    @property
    def fixed_rows(self) -> Floats | None:
        return np.ascontiguousarray(self.fixed.to_numpy().T) if self.fixed.shape[1] else None

    def names(self, total: int) -> pd.Index:
        taken, reserved = list(self.fixed.columns), [] if self.catalog is None else map(str, self.catalog[0].columns)
        return pd.Index([*taken, *signature_names(self.counts.index, total - len(taken), [*taken, *reserved])])

    def by_channel(self, signatures: Floats) -> pd.DataFrame:
        return pd.DataFrame(signatures.T, self.counts.index, self.names(len(signatures)))

    def by_sample(self, values: Floats) -> pd.DataFrame:
        """Label the rows of the used samples, and give the others zeros."""
        everyone = np.zeros((len(self.used), values.shape[1]))
        everyone[self.used] = values
        return pd.DataFrame(everyone, self.counts.columns.rename(SAMPLE_HEADER), self.names(values.shape[1]))


def read_inputs(
    counts: Source,
    fixed: Any,
    catalog: Source | Result | None,
    build: str | None,
    opportunities: Source | None,
    tissue: Source | None = None,
    guided: bool = False,
) -> Inputs:
    """If `guided`, the whole catalogue is held fixed."""
    for name, source in {"catalog": catalog, "opportunities": opportunities}.items():
        if isinstance(source, str) and source == "-":  # They are read more than once.
            raise InputError(f"The {name} cannot come from standard input here. Save the table in a file, and name it.")
    table = as_counts(counts, missing=True)
    build, opportunities = inherit_scale(counts, catalog, build, opportunities)
    known = pd.DataFrame(index=table.index)
    compared: tuple[pd.DataFrame, dict[str, Any]] | None
    if guided:
        table, known, about = resolve_catalog(catalog, table, build=build, opportunities=opportunities)
        compared = (known := known.rename(columns=str)), about
    else:
        if fixed is not None:
            table, known = _read_fixed(fixed, table, catalog, build, opportunities)
        compared = comparable(table.index, catalog, build, opportunities)
    weights, territory = None, {"build": check_build(build), "scale": "genome", "description": "the whole genome"}
    if named_scale(opportunities) != "genome":
        weights, territory = opportunity_weights(opportunities, table.index, build=build)
        check_possible(table, weights)
    check_territory(table, opportunities)
    used = samples_with_mutations(table)
    data = np.ascontiguousarray(table.to_numpy().T[used])
    return Inputs(table, used, data, known, compared, weights, territory, read_tissues(tissue, table.columns))


def check_counts(data: Floats, otherwise: str) -> None:
    totals = np.nansum(data, axis=1)
    if (np.nan_to_num(data) % 1).any() and (
        totals.max() < 2 or (len(totals) > 1 and np.ptp(totals) < 0.01 * totals.max())
    ):
        raise InputError(
            "The table holds proportions, and the evidence for a signature depends on how many mutations were counted. "
            f"Give the counts, or {otherwise}."
        )
    if totals.max() > 1e12:
        raise InputError(
            f"A sample adds up to {totals.max():.3g}, which is no count of mutations. Give the counts, or {otherwise}."
        )


def _read_fixed(
    fixed: Source | Result | Sequence[str],
    counts: pd.DataFrame,
    named_from: Source | Result | None,
    build: str | None,
    opportunities: Source | None,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Names select from the catalogue `named_from`. Anything else is a catalogue, all of which is held fixed."""
    names = None
    if isinstance(fixed, list | tuple | set | pd.Index):
        names = sorted(fixed) if isinstance(fixed, set) else list(fixed)
    elif isinstance(fixed, str) and not os.path.exists(os.path.expanduser(fixed)):
        words = [word for part in fixed.split(",") for word in ([part.strip()] if is_set(part) else part.split())]
        names = words if all(is_set(word) or (word.isalnum() and word[:2].isalpha()) for word in words) else None
    source: Any = fixed if names is None else named_from
    counts, catalog, about = resolve_catalog(source, counts, build=build, opportunities=opportunities)
    if names is None:
        return counts, catalog.rename(columns=str)
    names = expand_sets(map(str, names), list(catalog.columns), cosmic_names(catalog, about)) or names
    spellings = {str(name).lower(): name for name in catalog.columns}
    if unknown := [name for name in names if str(name).lower() not in spellings]:
        raise InputError(
            f"The fixed signature {listing(unknown)} is neither a file nor in the catalog, which has "
            f"{listing(catalog.columns)}. Correct the name, or give a table of signatures."
        )
    return counts, catalog[list(dict.fromkeys(spellings[name.lower()] for name in names))].rename(columns=str)


def signature_names(channels: pd.Index, k: int, taken: Sequence[str] = ()) -> list[str]:
    """``SBS96A``, ``SBS96B``, ... as the field names new signatures, so that none is taken for a COSMIC one."""
    scheme = detect_scheme(channels)
    names = ((scheme.name if scheme else "Signature") + _letters(i) for i in count())
    return list(islice((name for name in names if name not in taken), k))


def _letters(number: int) -> str:
    return (_letters(number // 26 - 1) if number >= 26 else "") + ascii_uppercase[number % 26]
