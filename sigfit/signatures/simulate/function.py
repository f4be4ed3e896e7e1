"""Make cohorts whose truth is known."""

import re
from collections.abc import Iterable

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sigfit.catalogs import cosmic
from sigfit.catalogs.causes import causes
from sigfit.catalogs.identity import cosmic_names
from sigfit.catalogs.lookup import check_scheme, open_catalog
from sigfit.catalogs.own_catalog import Info, is_mixed
from sigfit.catalogs.signature_sets import expand_sets
from sigfit.channels.schemes import SAMPLE_HEADER
from sigfit.errors import InputError, check_choice, check_integer, check_number, counted, listing
from sigfit.results.base import Result
from sigfit.runtime.provenance import notice, recording
from sigfit.runtime.threads import single_blas_thread, spawn_seeds
from sigfit.signatures.simulate.result import Simulation
from sigfit.tables.from_results import result_run, result_table
from sigfit.tables.layouts.by_channel import without_residues
from sigfit.tables.reading import Source, as_table

NOISES = ("poisson", "nb", "multinomial")
_SCHEME_OF_PREFIX = {"SBS": "SBS96", "SIGNATURE_": "SBS96", "DBS": "DBS78", "ID": "ID83", "CN": "CN48", "SV": "SV32"}
_COSMIC_NAME = re.compile(rf"({'|'.join(_SCHEME_OF_PREFIX)})\d+[A-D]?")
_MOST_MUTATIONS = 1e12
_MOST_CELLS = 10**8

# The defaults and constants of the model.
_SAMPLES, _K, _SIZE = 100, 5, 10.0
_PREVALENCE = 0.6
_MEDIAN_MUTATIONS = 5000


def simulate(
    loadings: Source | Result | None = None,
    catalog: Source | Result | None = None,
    *,
    k: int | None = None,
    only: str | Iterable[str] | None = None,
    samples: int | None = None,
    mutations: float | None = None,
    noise: str = "poisson",
    size: float | None = None,
    scheme: str | None = None,
    build: str | None = None,
    opportunities: Source | None = None,
    seed: int = 0,
) -> Simulation:
    """Draw counts whose expectation is ``signatures @ loadings.T``.

    Parameters
    ----------
    loadings : path, DataFrame, array, result or its folder, shape (n_samples, n_signatures), optional
        In mutations. Without them, each sample has each signature with probability 0.6, and at least one, in shares
        from a flat Dirichlet distribution.
    catalog : str, path, DataFrame, array, result or its folder, optional
        A COSMIC version or your own signatures. The default is the signatures of the result given as `loadings`, and
        otherwise the newest COSMIC.
    k, only : int, or names, optional
        Without loadings: how many signatures to pick at random (5 by default), or which.
    samples : int, optional
        How many to make (100 by default). With loadings, that many of their rows are drawn.
    mutations : float, optional
        Scale every sample to this many. Without loadings, the default is log-normal with median 5,000.
    noise : {"poisson", "nb", "multinomial"}
        "nb" has the variance μ + μ²/`size`, and "multinomial" keeps each sample's total.
    size : float, optional
        Of the negative binomial; 10 by default.
    scheme : str, optional
        Which COSMIC catalogue. The default follows the signatures' names, or else is SBS96.
    build, opportunities
        As in `sigfit.catalog`.
    seed : int

    Returns
    -------
    Simulation
        With ``counts``, and the true ``loadings`` and ``signatures``.
    """
    noise, seed = check_choice("noise", noise, NOISES), check_integer("seed", seed, 0)
    if size is not None and noise != "nb":
        raise InputError(f"size belongs to the negative binomial, and the noise is {noise!r}. Choose the noise 'nb'.")
    size = check_number("size", _SIZE if size is None else size, 1e-3, 1e12) if noise == "nb" else None
    k = None if k is None else check_integer("k", k)
    samples = None if samples is None else check_integer("samples", samples)
    mutations = None if mutations is None else check_number("mutations", mutations, 0, _MOST_MUTATIONS, strict=True)
    names = _names(only)
    if sum(choice is not None for choice in (loadings, k, names)) > 1:
        raise InputError("The loadings, k and only each say which signatures to use. Give one of the three.")
    choosing, loading, counting = map(np.random.default_rng, spawn_seeds(seed, 3))
    settings = {"k": k, "only": names, "samples": samples, "mutations": mutations, "noise": noise, "size": size}
    with recording("simulate", **settings, scheme=scheme, build=build, seed=seed) as run, single_blas_thread():
        given = None if loadings is None else as_table(result_table(loadings, "loadings"), role="loadings")
        if catalog is None and result_run(loadings) is not None:
            catalog = loadings
        if opportunities is None and is_mixed(result_run(loadings) or {}):
            raise InputError("This fit's samples have different territories. Give the opportunities to simulate.")
        mentioned = (names or []) if given is None else [*given.columns, *given.index]
        known, info = open_catalog(catalog, scheme or _scheme_of(mentioned), build=build, opportunities=opportunities)
        if scheme is not None and check_scheme(scheme) != info["scheme"]:
            raise InputError(f"The catalog does not have {scheme} channels. Leave out the scheme: the catalog sets it.")
        if (samples or 0) * len(known) > _MOST_CELLS:
            raise InputError(f"{samples:,} samples are too many for one table. Make several, each with its own seed.")
        if given is None:
            signatures = _named(known, names, info) if names else _picked(known, k, info, choosing)
            truth = _modelled(signatures.columns, samples or _SAMPLES, loading)
        else:
            signatures, given = _with_signatures(given, known, info)
            truth = _rows(_checked(given, mutations), samples, loading)
        if mutations is not None:
            totals = truth.sum(axis=1)
            truth = truth.mul(mutations / totals.where(totals > 0, 1), axis=0)
        values = _draw(truth.to_numpy() @ signatures.to_numpy().T, noise, size, counting).T
        tables = {
            "counts": pd.DataFrame(values, signatures.index, truth.index.rename(None)),
            "loadings": truth,
            "signatures": signatures,
        }
        if isinstance(loadings, np.ndarray):
            tables = {name: table.to_numpy(copy=True) for name, table in tables.items()}
        return Simulation(**tables, run=run.finish(catalog=info))


def _names(only: str | Iterable[str] | None) -> list[str] | None:
    if only is None:
        return None
    names = [name.strip() for name in only.split(",")] if isinstance(only, str) else list(map(str, only))
    if not any(names):
        raise InputError("only names no signature. Give at least one, or leave it out.")
    return list(dict.fromkeys(filter(None, names)))


def _scheme_of(labels: Iterable[object]) -> str:
    found = (_COSMIC_NAME.fullmatch(str(label).upper()) for label in labels)
    return next((_SCHEME_OF_PREFIX[name[1]] for name in found if name), "SBS96")


def _places(known: pd.DataFrame, names: Iterable[object]) -> NDArray[np.intp]:
    """Each name's column in the catalogue, or −1. Letter case counts only where the catalogue's names need it."""
    own, wanted = known.columns.astype(str), pd.Index([str(name) for name in names])
    if own.str.lower().is_unique and wanted.str.lower().is_unique:
        own, wanted = own.str.lower(), wanted.str.lower()
    return own.get_indexer(wanted)


def _named(known: pd.DataFrame, names: list[str], info: Info) -> pd.DataFrame:
    names = list(dict.fromkeys(expand_sets(names, list(known.columns), cosmic_names(known, info)))) or names
    places = _places(known, names)
    if absent := [name for name, place in zip(names, places, strict=True) if place < 0]:
        versions = cosmic.versions_with(info["scheme"], names) if info["version"] else []
        remedy = f"Choose the catalog {versions[-1]}, which has them all." if versions else "Check the names."
        raise InputError(f"The catalog ({info['description']}) lacks {listing(absent)}. {remedy}")
    return known.iloc[:, places]


def _picked(known: pd.DataFrame, k: int | None, info: Info, random: np.random.Generator) -> pd.DataFrame:
    real = np.flatnonzero(~(causes(known.columns)["Artefact"].to_numpy() & info["cosmic"]))
    k = min(_K, len(real)) if k is None else k
    if not 0 < k <= len(real):
        raise InputError(
            f"The catalog has {counted(len(real), 'signature')} to pick from, leaving aside suspected artefacts. "
            "Lower k, or name the signatures with only."
        )
    return known.iloc[:, np.sort(random.choice(real, k, replace=False))]


def _modelled(names: pd.Index, n_samples: int, random: np.random.Generator) -> pd.DataFrame:
    present = random.random((n_samples, len(names))) < _PREVALENCE
    empty = np.flatnonzero(~present.any(axis=1))
    present[empty, random.integers(len(names), size=len(empty))] = True
    shares = random.exponential(size=present.shape) * present
    totals = np.rint(random.lognormal(np.log(_MEDIAN_MUTATIONS), 1.0, n_samples))
    samples = [f"Sample{i:0{len(str(n_samples))}}" for i in range(1, n_samples + 1)]
    return pd.DataFrame(shares * (totals / shares.sum(axis=1))[:, None], pd.Index(samples, name=SAMPLE_HEADER), names)


def _with_signatures(given: pd.DataFrame, known: pd.DataFrame, info: Info) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The signatures that the loadings name, and the loadings with samples as rows."""
    if isinstance(given.columns, pd.RangeIndex) and not given.index.isin(known.columns.astype(str)).any():
        if not isinstance(known.columns, pd.RangeIndex) or known.shape[1] != given.shape[1]:
            raise InputError(
                f"The loadings have {counted(given.shape[1], 'unnamed column')}. Name them after signatures, or give "
                "as the catalog an array with one column for each."
            )
        return known, given
    down, across = ((_places(known, axis) >= 0).any() for axis in given.axes)
    if down and not across:
        given = given.T.rename_axis(index=SAMPLE_HEADER, columns=None)
    signatures = _named(known, list(given.columns.astype(str)), info)
    return signatures, given.set_axis(signatures.columns, axis=1)


def _checked(given: pd.DataFrame, mutations: float | None) -> pd.DataFrame:
    given = without_residues(given)
    values = given.to_numpy()
    if (bad := np.argwhere((values < 0) | (values > _MOST_MUTATIONS))).size:
        i, j = bad[0]
        raise InputError(
            f"The loadings give sample {given.index[i]!r} {values[i, j]:g} mutations of {given.columns[j]!r}. "
            f"Give numbers from 0 to {_MOST_MUTATIONS:g}."
        )
    totals = values.sum(axis=1)
    if mutations is None and totals.any() and np.abs(totals[totals > 0] - 1).max() < 0.02:
        raise InputError("Each sample's loadings sum to 1, so they are shares. Give a sample's total with --mutations.")
    if not totals.all():
        notice(f"These samples have only zero loadings, and so no mutations: {listing(given.index[totals == 0])}.")
    return given


def _rows(given: pd.DataFrame, n_samples: int | None, random: np.random.Generator) -> pd.DataFrame:
    """No row is drawn again until all have been. Where rows repeat, each name gets the number of its draw."""
    if n_samples is None:
        return given
    rounds, rest = divmod(n_samples, len(given))
    times = np.full(len(given), rounds)
    times[random.choice(len(given), rest, replace=False)] += 1
    drawn = given.iloc[np.repeat(np.arange(len(given)), times)]
    if n_samples <= len(given):
        return drawn
    names = [f"{name}_{n}" for name, count in zip(given.index, times, strict=True) for n in range(1, count + 1)]
    return drawn.set_axis(pd.Index(names, name=SAMPLE_HEADER))


def _draw(means: NDArray[np.float64], noise: str, size: float | None, random: np.random.Generator) -> NDArray[np.int64]:
    """Samples × channels."""
    if noise == "multinomial":
        totals = means.sum(axis=1)
        return random.multinomial(np.rint(totals).astype(np.int64), means / np.where(totals > 0, totals, 1)[:, None])
    return random.poisson(means if size is None else random.gamma(size, means / size))
