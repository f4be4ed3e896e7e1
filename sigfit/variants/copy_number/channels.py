"""CN48: a segment's channel is its heterozygosity, its total copy number and its length (Steele et al. 2022)."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sigfit.channels.schemes import SCHEMES
from sigfit.errors import InputError, counted
from sigfit.runtime.provenance import notice
from sigfit.variants.skip_reasons import Reason, blame
from sigfit.variants.structural.events import Columns, Events, same_as_previous

# The largest value of each band but the last.
_LENGTHS = (100_000, 1_000_000, 10_000_000, 40_000_000)
_COPIES = (1, 2, 4, 8)
_N_DELETED, _N_LENGTHS = 3, 5


def count_segments(events: Events) -> pd.DataFrame:
    """Classify the segments, and settle their accounts."""
    if not (segments := events.gathered()):
        return events.counts(SCHEMES["CN48"], np.zeros(0, np.intp), np.zeros(0, np.int32))
    reasons = segments["reason"]
    blame(reasons, np.isnan(segments["total"]), Reason.NO_COPIES)
    blame(reasons, np.isnan(segments["minor"]), Reason.NO_MINOR)
    _find_repeats(events, segments)
    kept = reasons == 0
    channels = cn48(segments["total"][kept], segments["minor"][kept], (segments["end"] - segments["position"])[kept])
    events.settle(segments, ["<CNV>"], np.zeros(len(kept), np.int8))
    return events.counts(SCHEMES["CN48"], channels, segments["sample"][kept])


def cn48(total: NDArray[np.float32], minor: NDArray[np.float32], length: NDArray[np.int64]) -> NDArray[np.intp]:
    size, copies = np.searchsorted(_LENGTHS, length), np.searchsorted(_COPIES, total)
    # The five bands of copies with loss of heterozygosity come first. The others start from two copies.
    band = np.where(minor == 0, copies, len(_COPIES) + copies)
    return np.where(total == 0, np.minimum(size, _N_DELETED - 1), _N_DELETED + _N_LENGTHS * band + size)


def _find_repeats(events: Events, segments: Columns) -> None:
    """A tumour has one segmentation. A line given twice is skipped, and segments that overlap are pointed out."""
    rows = np.flatnonzero(segments["reason"] == 0)
    chromosomes = events.chromosomes()
    track = (segments["sample"] * np.int64(2) + segments["state"]) * len(chromosomes) + chromosomes[segments["contig"]]
    rows = _along_tracks(rows, track, segments)
    repeated = same_as_previous(track[rows], *(segments[name][rows] for name in ("position", "end", "total", "minor")))
    segments["reason"][rows[repeated]] = Reason.DUPLICATE
    rows = rows[~repeated & (segments["state"][rows] == 0)]
    overlapping = same_as_previous(track[rows])[1:] & (segments["position"][rows[1:]] < segments["end"][rows[:-1]])
    if not len(pairs := np.c_[rows[:-1], rows[1:]][overlapping]):
        return
    is_mixed = np.diff(segments["file"][pairs])[:, 0] != 0
    pair = pairs[np.argmax(is_mixed)]
    places = " and ".join(f"{events.ledger.files[segments['file'][i]]}, line {segments['line'][i]:,}" for i in pair)
    sample = list(events.samples.numbers)[segments["sample"][pair[0]]]
    if is_mixed.any():
        raise InputError(f"Two files give the copy number of {sample!r} at one place: {places}. Leave one of them out.")
    notice(
        f"{counted(len(pairs), 'segment')} overlap{'s' * (len(pairs) == 1)} another of one sample, as in {sample!r} "
        f"({places}). All were counted. If the file holds several tumours or solutions, add a column headed 'sample'."
    )


def _along_tracks(rows: NDArray[np.intp], track: NDArray[np.int64], segments: Columns) -> NDArray[np.intp]:
    """Sorted by track, then by the segments themselves. Callers write each track in order, which saves most of it."""
    rows = rows[np.argsort(track[rows], kind="stable")]
    if not (same_as_previous(track[rows])[1:] & (np.diff(segments["position"][rows]) <= 0)).any():
        return rows
    return rows[np.lexsort([*(segments[name][rows] for name in ("minor", "total", "end", "position")), track[rows]])]
