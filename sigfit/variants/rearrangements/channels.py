"""SV32: a rearrangement's channel is whether it lies in a cluster, its class, and its length."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from sigfit.channels.schemes import SCHEMES
from sigfit.variants.rearrangements.clusters import clustered
from sigfit.variants.rearrangements.junctions import TYPES, Kind, kinds_by_strands
from sigfit.variants.rearrangements.strands import choose_conventions
from sigfit.variants.skip_reasons import Reason, blame
from sigfit.variants.structural.events import Columns, Events, same_as_previous

_SHORTEST = 1000
_LENGTHS = (10_000, 100_000, 1_000_000, 10_000_000)  # The largest of each band but the last.
_N_LENGTHS, _TRANSLOCATION, _N_CLUSTERED = 5, 15, 16
_END = ("chromosome", "position", "strand")


def count_rearrangements(
    events: Events, bedpe: Mapping[int, tuple[str, tuple[str, ...]]], strands: str | None
) -> pd.DataFrame:
    """Classify the junctions, and settle their accounts. `bedpe` has the name and the columns of each such file."""
    written = events.gathered() or {name: np.zeros(0, dtype) for name, dtype in (TYPES | {"file": np.int32}).items()}
    chromosomes, reasons = events.chromosomes(), written["reason"]
    written |= {"chromosome": chromosomes[written["contig"]], "chromosome2": chromosomes[written["contig2"]]}
    is_local = written["chromosome"] == written["chromosome2"]
    conventions = choose_conventions(written, is_local, bedpe, strands)
    for file in bedpe:
        events.describe_file(file, f"BEDPE, {conventions[file]} strands" if file in conventions else "BEDPE")
    junctions = _standard(written, [file for file, convention in conventions.items() if convention == "brass"])

    by_strands = kinds_by_strands(junctions["strand"], junctions["strand2"])
    kind = np.where(is_local & (written["kind"] == Kind.BND), by_strands, written["kind"])
    length = junctions["position2"] - junctions["position"]
    blame(reasons, is_local & (kind == Kind.BND), Reason.NO_CLASS)
    blame(reasons, is_local & (kind > Kind.INV), Reason.OTHER_CLASS)
    blame(reasons, is_local & (length < _SHORTEST), Reason.TOO_SHORT)
    reasons[_repeats(junctions, kind * is_local)] = Reason.DUPLICATE

    kept = reasons == 0
    ends = (np.r_[junctions[name][kept], junctions[f"{name}2"][kept]] for name in ("chromosome", "position"))
    in_cluster = clustered(np.tile(written["sample"][kept], 2), *ends).reshape(2, -1).any(axis=0)
    channels = np.where(is_local, kind * _N_LENGTHS + np.searchsorted(_LENGTHS, length), _TRANSLOCATION)[kept]
    events.settle(written, [f"<{name}>" for name in Kind.__members__], kind)
    return events.counts(SCHEMES["SV32"], channels + _N_CLUSTERED * ~in_cluster, written["sample"][kept])


def _standard(written: Columns, brass_files: list[int]) -> Columns:
    """With the standard strands, and the lower breakend first."""
    turned = written | {"strand2": np.where(np.isin(written["file"], brass_files), -1, 1) * written["strand2"]}
    swap = np.zeros(len(written["file"]), bool)
    for name in reversed(_END):
        swap = np.where(turned[name] == turned[f"{name}2"], swap, turned[name] > turned[f"{name}2"])
    lower = {name: np.where(swap, turned[f"{name}2"], turned[name]) for name in _END}
    return turned | lower | {f"{name}2": np.where(swap, turned[name], turned[f"{name}2"]) for name in _END}


def _repeats(junctions: Columns, kind: np.ndarray) -> np.ndarray:
    """The rows that repeat an earlier one of their sample, from either end."""
    rows = np.flatnonzero(junctions["reason"] == 0)
    keys = [kind[rows], *(junctions[name][rows] for name in (*_END, *(f"{name}2" for name in _END), "sample"))]
    order = np.lexsort(keys)
    return rows[order[same_as_previous(*(key[order] for key in keys))]]
