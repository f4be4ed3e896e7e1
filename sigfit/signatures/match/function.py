"""Explain signatures by a few catalogue ones, or mark them as new."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sigfit.catalogs.causes import causes
from sigfit.catalogs.cosmic import CONVERTED_SCHEMES, version_named
from sigfit.catalogs.lookup import cosmic_scheme, resolve_catalog
from sigfit.catalogs.opportunities import named_scale
from sigfit.catalogs.own_catalog import inherit_scale, recorded_scale
from sigfit.channels.schemes import SCHEMES, collapse, detect_scheme
from sigfit.errors import InputError
from sigfit.results.base import Result
from sigfit.runtime.provenance import recording
from sigfit.runtime.threads import single_blas_thread
from sigfit.signatures.match.result import Matches
from sigfit.solvers.nnls.few_columns import Floats, best_subsets
from sigfit.tables.from_results import result_table
from sigfit.tables.reading import Source, as_signatures

# benchmarks/match.py measures what these choices cost in false and in missed matches.
_MOST_PARTS = 4
_LEAST_SHARE = 0.04
_PART_COST = 1.3  # Each further part must divide the misfit by this.
_NEGLIGIBLE = 0.002  # A misfit too small to be worth a further part.
_MOST_MISFIT = 0.115
_LEAST_CORRELATION = 0.8
_WEIGHT_FLOOR = 3  # In mean channels.
# A small part often only patches a poor fit, and naming its cause would mislead.
_SHARE_WITH_CAUSE = 0.25


class _Explanation(NamedTuple):
    parts: NDArray[np.intp]
    shares: Floats
    cosine: float
    correlation: float
    new: bool


def match(
    signatures: Source | Result,
    catalog: Source | Result | None = None,
    *,
    build: str | None = None,
    opportunities: Source | None = None,
) -> Matches:
    """Explain each signature as a mixture of up to four catalogue signatures, or mark it as new.

    Parameters
    ----------
    signatures : path, DataFrame, array, result or its folder, shape (n_channels, n_signatures)
    catalog : str, path, DataFrame, array, result or its folder, optional
        A COSMIC version such as "v3.4", or signatures of your own. The default is the newest COSMIC.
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
    with recording("match", build=build) as run, single_blas_thread():
        table = as_signatures(result_table(signatures))
        _refuse_another_scale(signatures, opportunities)
        build, opportunities = inherit_scale(signatures, catalog, build, opportunities)
        table, known, info = resolve_catalog(
            catalog, table, build=build, opportunities=opportunities, role="signatures"
        )
        return Matches(**_match_tables(table / table.sum(), known, info), run=run.finish(catalog=info))


def best_matches(signatures: pd.DataFrame, known: pd.DataFrame, info: dict[str, Any]) -> Matches:
    """`match` as a step of another run, with the catalogue that `comparable` gave."""
    if len(signatures) != len(known) and (scheme := detect_scheme(known.index)) is not None:
        signatures = collapse(signatures, scheme.name)
    return Matches(**_match_tables(signatures, known, info), run={"catalog": info})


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


def _match_tables(table: pd.DataFrame, known: pd.DataFrame, info: dict[str, Any]) -> dict[str, pd.DataFrame]:
    values, names = known.to_numpy(), [str(name) for name in known.columns]
    words = causes(names)["Cause"].tolist() if info["cosmic"] else [""] * len(names)
    rows, shares = [], np.zeros((table.shape[1], len(names)))
    for i, signature in enumerate(table.to_numpy().T):
        found, alike = _explain(signature, values), _cosines(signature, values)
        mixture = " + ".join(f"{names[j]} {share:.0%}" for j, share in zip(found.parts, found.shares, strict=True))
        shares[i, found.parts] = 0 if found.new else found.shares
        main = [words[j] for j in found.parts if words[j] and shares[i, j] >= _SHARE_WITH_CAUSE]
        rows.append(
            {
                "Match": "new" if found.new else mixture,
                "Cosine": found.cosine,
                "Correlation": found.correlation,
                "New": found.new,
                "Cause": "; ".join(dict.fromkeys(main)),
                "Best mixture": mixture,
                "Nearest": names[int(alike.argmax())],
                "Nearest cosine": alike.max(),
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


def _explain(signature: Floats, known: Floats) -> _Explanation:
    """The mixture with the least misfit once its parts are paid for, largest part first.

    The misfit is one minus a weighted cosine. A plain cosine sees little but the tallest bars: SBS1 alone has 0.99
    to a mixture with 30% SBS5. So each channel is weighted as its counting noise would have it, with a floor.
    """
    roots = 1 / np.sqrt(signature + _WEIGHT_FLOOR * signature.mean())
    target, columns = roots * signature, roots[:, None] * known
    parts, amounts, cost = np.zeros(0, np.intp), np.zeros(0), np.inf
    for subset, x in best_subsets(columns.T @ columns, columns.T @ target, _MOST_PARTS):
        misfit = 1 - float(_cosines(target, columns[:, subset] @ x))
        price = (misfit + _NEGLIGIBLE) * _PART_COST ** (len(subset) - 1)
        if price < cost and x.min() >= _LEAST_SHARE * x.sum():
            parts, amounts, cost = subset, x, price
    mixture = known[:, parts] @ amounts
    cosine = float(_cosines(signature, mixture))
    # Any two flat profiles have a high cosine, so the mixture must also rise and fall where the signature does.
    correlation = float(_cosines(signature - signature.mean(), mixture - mixture.mean()))
    new = cost > _MOST_MISFIT or (correlation < _LEAST_CORRELATION and cosine < 1 - 1e-9)
    order = np.argsort(-amounts, kind="stable")
    return _Explanation(parts[order], amounts[order] / amounts.sum(), cosine, correlation, new)


def _cosines(vector: Floats, columns: Floats) -> Floats:
    lengths = np.linalg.norm(vector) * np.linalg.norm(columns, axis=0)
    return np.minimum(vector @ columns / np.maximum(lengths, 1e-30), 1.0)
