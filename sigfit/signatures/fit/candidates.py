"""Which signatures a fit may use in which samples."""

from collections.abc import Iterable
from difflib import get_close_matches

import numpy as np
import pandas as pd

from sigfit.catalogs.signature_sets import SET_NAMES, expand_sets
from sigfit.errors import InputError, counted, listing
from sigfit.runtime.provenance import notice
from sigfit.tables.alignment import match_samples
from sigfit.tables.reading import Source, as_mask

Names = str | Iterable[str | int]


def as_names(option: str, names: Names | None) -> list[str] | None:
    if names is None:
        return None
    if not isinstance(names, Iterable):
        raise InputError(f"{option} is of the type {type(names).__name__}. Give a list of signatures' names.")
    return [names] if isinstance(names, str) else [str(name) for name in names]


def candidates(
    catalog: pd.Index,
    known_as: list[str | None],
    samples: pd.Index,
    allowed: Source | None,
    only: list[str] | None,
    exclude: list[str] | None,
) -> pd.DataFrame:
    """A mask of `samples` × the signatures that `only` and `exclude` leave, in the catalogue's order."""
    kept = np.ones(len(catalog), bool)
    if only is not None:
        kept &= np.isin(
            np.arange(len(catalog)),
            _places(expand_sets(_split(only, catalog), list(catalog), known_as), catalog, "The option only"),
        )
    if exclude is not None:
        kept[_places(expand_sets(_split(exclude, catalog), list(catalog), known_as), catalog, "The option exclude")] = (
            False
        )
    if not kept.any():
        raise InputError("No signature of the catalog is left after only and exclude. Leave at least one.")
    mask = np.full((len(samples), len(catalog)), allowed is None)
    if allowed is not None:
        given = as_mask(allowed)
        if isinstance(allowed, np.ndarray) and allowed.shape != mask.shape:
            raise InputError(
                f"The allowed table has no labels and the shape {allowed.shape}. Give it a row for "
                f"each of the {len(samples)} samples and a column for each of the {len(catalog)} signatures."
            )
        if isinstance(allowed, np.ndarray):
            given = pd.DataFrame(given.to_numpy(), samples, catalog)
        places = _places([str(name) for name in given.columns], catalog, "The allowed table")
        if len(set(places)) < len(places):
            twice = catalog[np.bincount(places, minlength=len(catalog)) > 1]
            raise InputError(f"The allowed table has more than one column for {listing(twice)}. Keep one.")
        mask[:, places] = match_samples(given, samples, role="allowed", extra=True).to_numpy(bool)
        if len(unlisted := catalog[kept & ~np.isin(np.arange(len(catalog)), places)]):
            notice(
                f"The allowed table has no column for {counted(len(unlisted), 'signature')} of the catalog, so no "
                f"sample may have {listing(unlisted)}."
            )
    return pd.DataFrame(mask[:, kept], samples, catalog[kept])


def _split(names: list[str], catalog: pd.Index) -> list[str]:
    """Commas separate names, unless the whole is itself a name."""
    known = set(map(str, catalog))
    parts = (part for name in names for part in ([name] if name in known else map(str.strip, name.split(","))))
    return [part for part in parts if part]


def _places(names: list[str], catalog: pd.Index, source: str) -> list[int]:
    known = [str(name) for name in catalog]
    folded = [name.casefold() for name in known]
    places = {name: place for place, name in enumerate(known)}
    for name in names:
        if name not in places and folded.count(name.casefold()) == 1:
            places[name] = folded.index(name.casefold())
    if unknown := [name for name in names if name not in places]:
        # COSMIC splits a signature by adding letters, as SBS7 became SBS7a to SBS7d.
        close = [name for name in known if name[:-1].casefold() == unknown[0].casefold() and name[-1].isalpha()]
        close = close or get_close_matches(unknown[0], [*known, *SET_NAMES], n=2)
        remedy = f"For {unknown[0]!r}, did you mean {listing(close)}?" if close else f"It has {listing(known)}."
        raise InputError(f"{source} names {listing(unknown)}, which the catalog lacks. {remedy}")
    return [places[name] for name in names]
