"""Catalogues of known signatures: COSMIC's by name or the user's own, made to fit a table of counts."""

import pandas as pd

from sigfit.catalogs import cosmic
from sigfit.catalogs.builds import check_build
from sigfit.catalogs.opportunities import build_with, convert_signatures, named_scale, read_territory, reweigh
from sigfit.catalogs.own_catalog import Info, on_scale
from sigfit.channels.schemes import COARSER, SCHEMES, collapse, detect_scheme
from sigfit.errors import InputError, check_choice, counted, listing
from sigfit.results.base import Result
from sigfit.runtime.provenance import notice
from sigfit.tables.alignment import match_channels
from sigfit.tables.from_results import result_run, result_table
from sigfit.tables.reading import Source, as_signatures


def catalog(
    scheme: str = "SBS96",
    version: str | None = None,
    *,
    build: str | None = None,
    opportunities: Source | None = None,
) -> pd.DataFrame:
    """One of the COSMIC catalogues that ship with sigfit. COSMIC's own terms apply to them.

    Parameters
    ----------
    scheme : {"SBS96", "DBS78", "ID83", "CN48", "SV32", "SBS288"}
    version : str, optional
        "v1", "v2", "v3", or "v3.1" to "v3.6". The default is the newest, which a later sigfit may change.
    build : str, optional
        GRCh37 (the default), GRCh38, mm9, mm10, mm39, rn6 or rn7.
    opportunities : "exome", path, Series or DataFrame, optional
        Convert the signatures to the exome, or to a territory with these context frequencies.

    Returns
    -------
    pandas.DataFrame, shape (n_channels, n_signatures)
        Each signature sums to 1.
    """
    if isinstance(scheme, str) and cosmic.version_named(scheme):
        raise InputError(f"{scheme!r} is a version, and the scheme comes first. Write catalog('SBS96', {scheme!r}).")
    scheme = check_scheme(scheme)
    chosen = cosmic.versions_with(scheme)[-1] if version is None else cosmic.version_named(version)
    chosen = check_choice("version", chosen or version, cosmic.VERSIONS)
    return _cosmic(scheme, chosen, check_build(build_with(build, opportunities)), opportunities, None)[0]


def resolve_catalog(
    catalog: Source | Result | None,
    counts: pd.DataFrame,
    *,
    build: str | None = None,
    opportunities: Source | None = None,
    role: str = "counts",
) -> tuple[pd.DataFrame, pd.DataFrame, Info]:
    """Give the counts and the catalogue the same rows, and put the catalogue on the counts' scale.

    `catalog` is None for the newest COSMIC, a version's name, a table or a result. `counts` has been read already;
    messages call it `role`. The dict is for ``run.json``: ``name``, ``version``, ``scheme``, ``build``, ``scale``
    ("genome", "exome", "custom" or "as given"), ``cosmic`` (whether `causes` speaks of these signatures), and a
    one-line ``description``.
    """
    if (version := cosmic.version_named(catalog)) is None:
        counts, signatures = same_channels(counts, _read(catalog), role)
        return counts, *on_scale(catalog, signatures, build, opportunities, counts if role == "counts" else None)
    if (scheme := cosmic_scheme(counts.index)) is None:
        found = detect_scheme(counts.index)
        kind = f"{found.name} channels" if found else f"channels of no known scheme ({listing(counts.index, 3)})"
        raise InputError(
            f"The {role} table has {kind}, for which COSMIC has no catalogue. Label the rows with the channels of "
            "SBS96, DBS78, ID83, CN48 or SV32, or give a catalog of your own."
        )
    counts = _coarser(counts, scheme, role)
    match_channels(pd.DataFrame(index=SCHEMES[scheme].index), counts.index, role="catalog", other=role)
    signatures, info = _cosmic(
        scheme,
        version,
        check_build(build_with(build, opportunities)),
        opportunities,
        counts if role == "counts" else None,
    )
    return counts, match_channels(signatures, counts.index, role="catalog", other=role), info


def open_catalog(
    catalog: Source | Result | None, scheme: str, *, build: str | None = None, opportunities: Source | None = None
) -> tuple[pd.DataFrame, Info]:
    """Like `resolve_catalog`, where there are no counts. `scheme` says which of COSMIC's catalogues a version means."""
    if (version := cosmic.version_named(catalog)) is not None:
        return _cosmic(
            check_scheme(scheme), version, check_build(build_with(build, opportunities)), opportunities, None
        )
    return on_scale(catalog, _read(catalog), build, opportunities, None)


def check_scheme(scheme: object) -> str:
    spelt = scheme.upper().replace("CNV", "CN") if isinstance(scheme, str) else scheme
    return check_choice("scheme", spelt, cosmic.COSMIC_SCHEMES)


def cosmic_scheme(channels: pd.Index) -> str | None:
    """The scheme of the COSMIC catalogue that serves these channels, if any does."""
    if (found := detect_scheme(channels)) is None:
        return None
    if "SBS96" in COARSER.get(found.name, ()):
        return "SBS96"
    return found.name if found.name in cosmic.COSMIC_SCHEMES else None


def _read(catalog: Source | Result | None) -> pd.DataFrame:
    if (run := result_run(catalog)) is not None and run["kind"] == "match":
        raise InputError(
            "A result of match holds two sets of signatures. As the catalog, give its `signatures` (those that were "
            "matched) or its `catalog` (the known ones that they resemble); in its folder both are .tsv files."
        )
    return as_signatures(result_table(catalog), role="catalog")


def _coarser(table: pd.DataFrame, scheme: str, role: str) -> pd.DataFrame:
    found = detect_scheme(table.index)
    if found is None or found.name == scheme:
        return table
    collapsed = collapse(table, scheme)
    genic = " SBS192 covers only genes, and genome-wide signatures fit it less well." if found.name == "SBS192" else ""
    notice(f"The {role} table was added up from {found.name} into {scheme}, so that the two tables agree.{genic}")
    return collapsed


def _cosmic(
    scheme: str, version: str, build: str, opportunities: Source | None, counts: pd.DataFrame | None
) -> tuple[pd.DataFrame, Info]:
    scale, home, is_human = named_scale(opportunities), cosmic.HOME_BUILDS[scheme], build.startswith("GRCh")
    if scale is not None and scheme in cosmic.CONVERTED_SCHEMES:
        signatures = cosmic.cosmic_table(scheme, version, build, scale)
    else:
        # Every conversion starts from the original table, so none is ever made on top of another.
        signatures = cosmic.cosmic_table(scheme, version, home, "genome")
        territory = read_territory(opportunities, signatures.index, build)
        signatures = convert_signatures(signatures, territory, home, "genome", counts)
        if territory.frequencies is None or territory.scale == "custom":
            build = home
        scale = "genome" if territory.frequencies is None else territory.scale
    place = f"{build}, converted to the context frequencies given" if scale == "custom" else f"{build} {scale}"
    description = f"COSMIC {version}, {counted(signatures.shape[1], f'{scheme} signature')}, {place}"
    facts = {"name": "COSMIC", "version": version, "scheme": scheme, "build": build, "scale": scale, "cosmic": True}
    return signatures, {**facts, "description": description} | ({} if is_human else {"human": False})


def same_channels(counts: pd.DataFrame, signatures: pd.DataFrame, role: str) -> tuple[pd.DataFrame, pd.DataFrame]:
    bare = [isinstance(table.index, pd.RangeIndex) for table in (counts, signatures)]
    if bare[0] != bare[1] and len(counts) == len(signatures):
        labelled, unlabelled = ("catalog", role) if bare[0] else (role, "catalog")
        raise InputError(
            f"The {labelled} table names its channels and the {unlabelled} table does not, so their rows cannot be "
            "matched safely. Give two labelled tables, or two arrays with their rows in one order."
        )
    own, other = detect_scheme(counts.index), detect_scheme(signatures.index)
    if own is not None and other is not None and own is not other:
        shared = [n for n in (own.name, *COARSER.get(own.name, ())) if n in (other.name, *COARSER.get(other.name, ()))]
        if shared:
            counts, signatures = _coarser(counts, shared[0], role), _coarser(signatures, shared[0], "catalog")
            signatures = reweigh(signatures, pd.Series(1.0, signatures.index))
    return counts, match_channels(signatures, counts.index, role="catalog", other=role)
