"""The numbers that the page's scripts draw."""

import base64
import gzip
import json
from typing import Any

import numpy as np
import pandas as pd

from sigfit.drawing.channel_styles import STRAND_COLOURS, STRAND_NAMES, channel_styles
from sigfit.drawing.colours import signature_colours
from sigfit.drawing.stacking import named_and_pooled, stacking_order
from sigfit.runtime.provenance import as_json
from sigfit.signatures.cohort import LOW_COSINE, Cohort
from sigfit.signatures.fit.goodness import DISAGREEMENT

_POSSIBLE = 0.1  # A signature that was not called is still listed from this presence on.


def packed(cohort: Cohort) -> str:
    """As gzipped JSON in base64, which is small and leaves no label that could end its script element."""
    text = json.dumps(_payload(cohort), separators=(",", ":"), allow_nan=False)
    return base64.b64encode(gzip.compress(text.encode(), compresslevel=6, mtime=0)).decode()


def _payload(cohort: Cohort) -> dict[str, Any]:
    result = cohort.result
    styles = channel_styles(pd.DataFrame(result.counts).index)
    rows = [style.row for style in styles]
    profiles = {
        key: _rounded(np.asarray(table)[rows].T)
        for key, field in (("profile", "signatures"), ("lower", "signatures_lower"), ("upper", "signatures_upper"))
        if (table := getattr(result, field, None)) is not None
    }
    colours, (named, pooled) = signature_colours(cohort.loadings.columns), named_and_pooled(cohort.loadings.to_numpy())
    signatures = [
        {"name": name, "colour": colours[j], **{key: values[j] for key, values in profiles.items()}}
        for j, name in enumerate(cohort.loadings.columns)
    ]
    present = {style.strand for style in styles}
    return {
        "channels": [{**vars(style), "fill": STRAND_COLOURS.get(style.strand, style.colour)} for style in styles],
        "strands": [[STRAND_NAMES[key], colour] for key, colour in STRAND_COLOURS.items() if key in present],
        "signatures": signatures,
        "named": len(named),
        "order": [*stacking_order(cohort.loadings.columns, named), *pooled],
        "level": cohort.level,
        "possible": _POSSIBLE,
        "samples": _samples(cohort, _rounded(np.asarray(result.counts)[rows].T)),
        **({} if result._weights() is None else {"fitted": _rounded(result._factors()[1][:, rows])}),
    }


def _samples(cohort: Cohort, counts: list[list[float | None]]) -> list[dict[str, Any]]:
    table, absent = cohort.samples, [None] * len(cohort.samples)
    columns = {
        "name": cohort.loadings.index.tolist(),
        "group": absent if cohort.groups is None else [str(group) for group in cohort.groups],
        "mutations": as_json(table["Mutations"]),
        "cosine": as_json(table["Cosine"]),
        "expected": as_json(table.get("Expected cosine", absent)),
        "flags": _flags(cohort),
        "counts": counts,
        "parts": _parts(cohort),
        "standIns": _stand_ins(cohort),
    }
    return [dict(zip(columns, values, strict=True)) for values in zip(*columns.values(), strict=True)]


def _flags(cohort: Cohort) -> list[list[str]]:
    table = cohort.samples
    kinds = {
        "no mutations": table["Mutations"].to_numpy() == 0,
        "not explained" if "Explained" in table else f"cosine under {LOW_COSINE}": cohort.poorly_fitted,
    }
    if "R-hat" in table:
        kinds["chains disagree"] = table["R-hat"].to_numpy() > DISAGREEMENT
    return [[flag for flag, raised in kinds.items() if raised[i]] for i in range(len(table))]


def _parts(cohort: Cohort) -> list[list[list[float]]]:
    """For each sample, rows of a signature's number and its loading, then any presence and ends of the interval."""
    result, tables = cohort.result, [cohort.loadings.to_numpy()]
    listed = tables[0] > 0
    if result.presence is not None:
        tables += map(np.asarray, (result.presence, result.loadings_lower, result.loadings_upper))
        listed |= tables[1] >= _POSSIBLE
    values = np.stack(tables, axis=2)
    return [[[int(j), *values[i, j].tolist()] for j in np.flatnonzero(row)] for i, row in enumerate(listed)]


def _stand_ins(cohort: Cohort) -> list[list[list[Any]]]:
    pairs: dict[str, list[list[Any]]] = {name: [] for name in cohort.loadings.index}
    if getattr(cohort.result, "stand_ins", None) is not None:
        for name, *pair in cohort.result.stand_ins[["Signature", "Stand-in", "Either"]].itertuples(name=None):
            pairs[str(name)].append(pair)
    return list(pairs.values())


def _rounded(values: np.ndarray) -> list[Any]:
    """Whole numbers in full, others to six figures, and None where a cell is missing."""
    if np.isfinite(values).all() and not (values % 1).any():
        return values.astype(np.int64).tolist()
    return [
        [None if value != value else int(value) if value % 1 == 0 else float(f"{value:.6g}") for value in row]
        for row in values.tolist()
    ]
