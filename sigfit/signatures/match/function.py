"""Explain signatures by a few catalogue ones, or mark them as new."""

from typing import Any

import numpy as np
import pandas as pd

from sigfit.catalogs.causes import causes
from sigfit.catalogs.cosmic import CONVERTED_SCHEMES, version_named
from sigfit.catalogs.identity import cosmic_names
from sigfit.catalogs.lookup import cosmic_scheme, resolve_catalog
from sigfit.catalogs.opportunities import named_scale
from sigfit.catalogs.own_catalog import inherit_scale, recorded_scale
from sigfit.catalogs.real_tumours import Knowledge, is_human
from sigfit.catalogs.tissues import TISSUES, Tissues, recorded_tissue, tissues_meant
from sigfit.channels.schemes import SCHEMES, collapse, detect_scheme
from sigfit.errors import InputError
from sigfit.inference.sampler.misfit import Misfit
from sigfit.inference.sampler.settings import SETTINGS
from sigfit.results.base import Result
from sigfit.runtime.provenance import recording
from sigfit.runtime.threads import single_blas_thread
from sigfit.signatures.match.mixtures import cosines, explain
from sigfit.signatures.match.result import Matches
from sigfit.tables.from_results import result_table
from sigfit.tables.reading import Source, as_signatures

MOST_PARTS_WITH_CAUSE = 2  # More parts than these can be put together in many ways.
# A small part often only patches a poor fit, and naming its cause would mislead.
_SHARE_WITH_CAUSE = 0.25


def match(
    signatures: Source | Result,
    catalog: Source | Result | None = None,
    *,
    tissue: Source | None = None,
    build: str | None = None,
    opportunities: Source | None = None,
) -> Matches:
    """Explain each signature as a mixture of up to four catalogue signatures or as like one, or mark it as new.

    Parameters
    ----------
    signatures : path, DataFrame, array, result or its folder, shape (n_channels, n_signatures)
    catalog : str, path, DataFrame, array, result or its folder, optional
        A COSMIC version such as "v3.4", or signatures of your own. The default is the newest COSMIC.
    tissue : name, path, Series or DataFrame, optional
        The cancer type, such as "breast", whose usual signatures are preferred as parts. The default is any human one,
        and "none" prefers no signature.
    build : str, optional
        GRCh37 (the default), GRCh38, mm9, mm10, mm39, rn6 or rn7.
    opportunities : "exome", path, Series or DataFrame, optional
        The territory whose scale the signatures are on, if that is not the genome. A result that records its
        build and scale needs neither argument.

    Returns
    -------
    Matches
        With ``matches`` (one row a signature) and ``shares`` (signatures × catalogue signatures).
    """
    with recording("match", build=build, tissue=recorded_tissue(tissue)) as run, single_blas_thread():
        table = as_signatures(result_table(signatures))
        _refuse_another_scale(signatures, opportunities)
        build, opportunities = inherit_scale(signatures, catalog, build, opportunities)
        table, known, info = resolve_catalog(
            catalog, table, build=build, opportunities=opportunities, role="signatures"
        )
        return Matches(
            **_match_tables(table / table.sum(), known, info, tissues_meant(tissue)), run=run.finish(catalog=info)
        )


def best_matches(
    signatures: pd.DataFrame, known: pd.DataFrame, info: dict[str, Any], tissues: Tissues = (TISSUES,)
) -> Matches:
    """`match` as a step of another run, with the catalogue that `comparable` gave."""
    if len(signatures) != len(known) and (scheme := detect_scheme(known.index)) is not None:
        signatures = collapse(signatures, scheme.name)
    return Matches(**_match_tables(signatures, known, info, tissues), run={"catalog": info})


def comparable(
    channels: pd.Index, catalog: Source | Result | None, build: str | None, opportunities: Source | None
) -> tuple[pd.DataFrame, dict[str, Any]] | None:
    """The catalogue for signatures over these channels, and its description. None if COSMIC is meant and lacks them."""
    flat = pd.DataFrame({"flat": 1 / len(channels)}, channels)
    scheme, found = cosmic_scheme(channels), detect_scheme(channels)
    if scheme is not None and found is not None and len(channels) == len(SCHEMES[found.name].labels):
        flat = collapse(flat, scheme) if version_named(catalog) else flat
    elif catalog is None:
        return None
    if scheme not in CONVERTED_SCHEMES and named_scale(opportunities):
        opportunities = None
    return resolve_catalog(catalog, flat, build=build, opportunities=opportunities, role="signatures")[1:]


def _refuse_another_scale(source: Source | Result, opportunities: Source | None) -> None:
    recorded = (recorded_scale(source) or (None, "genome"))[1]
    if opportunities is not None and recorded not in ("genome", named_scale(opportunities) or "custom"):
        place = "the exome" if recorded == "exome" else "a table of context frequencies"
        raise InputError(
            f"The result records that its signatures are on the scale of {place}, and the opportunities say otherwise. "
            "Give those of its run or, to compare on the genome's scale, match an extraction's genome_signatures."
        )


def _match_tables(
    table: pd.DataFrame, known: pd.DataFrame, info: dict[str, Any], tissues: Tissues
) -> dict[str, pd.DataFrame]:
    values, names = known.to_numpy(), [str(name) for name in known.columns]
    known_as = cosmic_names(known, info)
    words, (chances, misfit) = causes(known_as)["Cause"].tolist(), _knowledge(known, known_as, info, tissues)
    rows, shares = [], np.zeros((table.shape[1], len(names)))
    for i, signature in enumerate(table.to_numpy().T):
        found, alike = explain(signature, values, chances, misfit), cosines(signature, values)
        mixture = " + ".join(f"{names[j]} {share:.0%}" for j, share in zip(found.parts, found.shares, strict=True))
        shares[i, found.parts] = 0 if found.new else found.shares
        main = [words[j] for j in found.parts if words[j] and shares[i, j] >= _SHARE_WITH_CAUSE]
        if found.like >= 0:
            main = [words[found.like]]
        elif len(found.parts) > MOST_PARTS_WITH_CAUSE:
            main = []
        rows.append(
            {
                "Match": "new" if found.new else f"like {names[found.like]}" if found.like >= 0 else mixture,
                "Cosine": found.cosine,
                "Correlation": found.correlation,
                "New": found.new,
                "Cause": "; ".join(dict.fromkeys(main)),
                "Best mixture": mixture,
                "Nearest": names[int(alike.argmax())],
                "Nearest cosine": alike.max(),
                "Taken away": names[found.less] if found.less >= 0 else "",
            }
        )
    index, used = table.columns.rename("Signature"), shares.any(axis=0)
    matches = pd.DataFrame(rows, index)
    return {
        "matches": matches,
        "shares": pd.DataFrame(shares[:, used], index, known.columns[used]),
        "signatures": table,
        "catalog": known.loc[:, used | np.isin(names, matches["Nearest"])],
    }


def _knowledge(
    known: pd.DataFrame, known_as: list[str | None], info: dict[str, Any], tissues: Tissues
) -> tuple[np.ndarray | None, Misfit | None]:
    """Each signature's chance in the tissues that are meant, and the misfit of real tumours."""
    knowledge = Knowledge(known, known_as, SETTINGS)
    if tissues is None or not is_human(info) or (prior := knowledge.prior()) is None:
        return None, None
    chances = prior.chances[:-1, : len(known_as)][np.isin(TISSUES, [name for each in set(tissues) for name in each])]
    # Between the mean and the most, so that a signature of one tissue alone is neither usual nor unheard of.
    return chances.mean(axis=0) ** 0.7 * chances.max(axis=0) ** 0.3, knowledge.misfit()
