"""The user's own catalogue: which scale it is on, and its one conversion to that of the counts."""

import os
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from sigfit.catalogs import cosmic
from sigfit.catalogs.builds import BUILDS, SCALES, check_build
from sigfit.catalogs.cosmic import version_named
from sigfit.catalogs.identity import cosmic_names, identify
from sigfit.catalogs.opportunities import (
    Territory,
    build_with,
    convert_signatures,
    named_scale,
    read_territory,
    reference_frequencies,
)
from sigfit.channels.schemes import collapse, detect_scheme
from sigfit.errors import InputError, counted
from sigfit.results.base import Result
from sigfit.runtime.provenance import notice
from sigfit.tables.alignment import match_channels
from sigfit.tables.from_results import owner, result_run, stored_table
from sigfit.tables.reading import Source, as_signatures

Info = dict[str, Any]
MIXED = "mixed"

# Copies of COSMIC's tables lie within this L1 distance of ours, and a genome's lie about 0.25 from an exome's.
_SAME_TABLE = 0.03


def on_scale(
    source: Source | Result,
    signatures: pd.DataFrame,
    build: str | None,
    opportunities: Source | None,
    counts: pd.DataFrame | None,
) -> tuple[pd.DataFrame, Info]:
    build = build_with(build, opportunities)
    named_build, scheme = check_build(build), detect_scheme(signatures.index)
    custom = None if named_scale(opportunities) else read_territory(opportunities, signatures.index, named_build)
    recognised, recorded = _recognise(signatures, named_build, custom), recorded_scale(source)
    origin, known_as = recognised or recorded, _known_as(source, signatures, custom)
    assumed = recognised is None and (recorded is None or recorded[1] == "genome")
    if recognised is None and recorded is not None and recorded[1] == "custom" and opportunities is not None:
        signatures, origin = _on_the_genome(source, signatures), (recorded[0], "genome")
    start_build, start_scale = origin or (named_build, "genome")
    end_build = start_build if build is None else named_build
    territory = custom or read_territory(opportunities, signatures.index, end_build)
    facts: Info = {"build": end_build, "scale": territory.scale}
    if opportunities is None or territory.frequencies is None:
        if build is not None:
            notice(f"The build {named_build} has no effect, since your own catalog is used as it is.")
        facts, place = {"build": None, "scale": "as given"}, "as given"
        if origin is not None and origin[1] != "genome":
            home = "its run's context frequencies" if origin[1] == "custom" else f"the {origin[0]} exome"
            facts, place = {"build": origin[0], "scale": origin[1]}, f"as given, on {home}"
            notice(
                f"The catalog is on the scale of {home}, and is used as it is. For whole genomes, "
                "add --opportunities genome."
            )
    else:
        target = "the context frequencies given" if custom else f"the {end_build} {territory.scale}"
        if (start_build, start_scale) == (end_build, territory.scale):
            known, again = ("taken to be", "") if assumed else ("already", " again")
            notice(f"The catalog is {known} on the scale of {target}, so it was not converted{again}.")
            place = f"{known} on {target}"
        else:
            signatures = convert_signatures(signatures, territory, start_build, start_scale, counts)
            place = f"converted from the {start_build} {start_scale} to {target}"
            if assumed:
                notice(f"The catalog was {place}. If it was on that scale already, leave out the opportunities.")
    name = Path(source).name if isinstance(source, str | os.PathLike) else "your own"
    info = {"name": name, "version": None, "scheme": scheme and scheme.name, **facts, "cosmic": recognised is not None}
    info |= {"known_as": known_as, "human": end_build.startswith("GRCh")}
    return signatures, {**info, "description": f"{name}, {counted(signatures.shape[1], 'signature')}, {place}"}


def _known_as(source: Source | Result, signatures: pd.DataFrame, custom: Territory | None) -> dict[str, str]:
    """A fit's signatures are its catalogue's, which it knew before they were converted."""
    run = result_run(owner(source)) or {}
    if run.get("kind") not in ("fit", "simulate"):
        return identify(signatures, None if custom is None else custom.frequencies)
    names = zip(signatures.columns, cosmic_names(signatures, run["catalog"]), strict=True)
    return {str(own): name for own, name in names if name}


def _on_the_genome(source: Source | Result, signatures: pd.DataFrame) -> pd.DataFrame:
    """A result does not keep its table of context frequencies, but an extraction keeps its signatures without it."""
    whole = owner(source) is source or Path(str(source)).name == "signatures.tsv"
    if not whole or (table := stored_table(owner(source), "genome_signatures")) is None:
        raise InputError(
            "The catalog is a result on the scale of a table of context frequencies, and cannot be converted again. "
            "Leave out the opportunities to use it as it is, or give the catalog that it was made from."
        )
    genome = as_signatures(table, role="catalog")
    if len(genome) != len(signatures) and (scheme := detect_scheme(signatures.index)) is not None:
        genome = collapse(genome, scheme.name)
    return match_channels(genome, signatures.index, role="catalog")


def _recognise(signatures: pd.DataFrame, build: str, custom: Territory | None) -> tuple[str, str] | None:
    """If most of these are COSMIC's signatures, the build and scale that they are on. A file's name proves nothing."""
    found = detect_scheme(signatures.index)
    if found is None or found.name not in cosmic.COSMIC_SCHEMES or not signatures.index.equals(found.index):
        return None
    home, given = cosmic.HOME_BUILDS[found.name], signatures.to_numpy()
    known = cosmic.every_signature(found.name)
    if (start := reference_frequencies(found.index, home, "genome")) is None:
        return (home, "genome") if _distance(given, known) < _SAME_TABLE else None
    places = {place: reference_frequencies(found.index, *place) for place in product(BUILDS, SCALES)}
    if custom is not None:
        places[build, "custom"] = custom.frequencies
    distances = {
        place: _distance(given, known * (np.asarray(frequencies) / start.to_numpy())[:, None])
        for place, frequencies in places.items()
    }
    # Builds of one species are nearly alike, so the user's own wins a near tie.
    best = min(distances, key=lambda place: distances[place] - 0.003 * (place[0] == build))
    return best if distances[best] < _SAME_TABLE else None


def _distance(given: np.ndarray, known: np.ndarray) -> float:
    """The median L1 distance from a given signature to the known one most like it."""
    known = known[:, known.any(axis=0)]
    known = known / known.sum(axis=0)
    nearest = (np.sqrt(given.T) @ np.sqrt(known)).argmax(axis=1)
    return float(np.median(np.abs(given - known[:, nearest]).sum(axis=0)))


def recorded_scale(source: Any) -> tuple[str, str] | None:
    """The build and the scale of a result's tables: "genome", "exome" or "custom".

    The genome's is the least sure, since that is also what a run assumes when it is not told.
    """
    run = result_run(owner(source)) or {}
    info = run.get("territory") or run.get("catalog") or {}
    if info.get("scale") not in ("genome", "exome", "custom"):
        return None
    converted = isinstance(source, str | os.PathLike) and Path(source).name == "genome_signatures.tsv"
    return info["build"], "genome" if converted else info["scale"]


def is_mixed(run: dict[str, Any]) -> bool:
    """Whether it is a fit in which each sample has its own territory. Its signatures are then the genome's."""
    return bool((run.get("catalog") or {}).get("scale") == MIXED)


def inherit_scale(source: Any, catalog: Any, build: str | None, opportunities: Any) -> tuple[str | None, Any]:
    """The build and the opportunities for `source`: those given, or else those that its result records."""
    build = build_with(build, opportunities)
    if opportunities is None and is_mixed(result_run(owner(source)) or {}):
        raise InputError("This result's samples have different territories. Give the opportunities again.")
    if (recorded := recorded_scale(source)) is None:
        return build, opportunities
    if opportunities is None and recorded[1] == "custom" and recorded != recorded_scale(catalog):
        raise InputError(
            "This result is on the scale of a table of context frequencies, which it does not keep. "
            "Give the same table as the opportunities."
        )
    if opportunities is None and recorded[1] == "exome":
        opportunities = "exome"
    # A catalogue of the user's own has no use for a build unless it is converted.
    return build or (recorded[0] if opportunities is not None or version_named(catalog) else None), opportunities
