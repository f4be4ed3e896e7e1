"""The places of every sample's substitutions, and the tables of clusters and of rainfall that they give."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray

from sigfit.channels.schemes import SCHEMES, SUBSTITUTIONS
from sigfit.errors import counted, listing
from sigfit.runtime.jit import exact_kernel
from sigfit.runtime.provenance import notice
from sigfit.variants.classifying.call_tables import LongTable
from sigfit.variants.classifying.external_sort import Sorter
from sigfit.variants.clusters.scan import EXOME, MANY, NEW_CONTIG, Scan, scan
from sigfit.variants.genome.contigs import NOWHERE, Contigs, OpenContigs
from sigfit.variants.limits import MAX_SCANNED

KATAEGIS = 6  # The fewest mutations that make one.
_SERIAL_BITS = 40
_BATCH = 32  # Samples whose dots are stored together.
_SITES = pa.schema({"key": pa.int64(), "place": pa.int64(), "channel": pa.int8()})
_DOTS = pa.schema(dict.fromkeys(("sample", "place", "distance", "channel", "clustered", "weight"), pa.int64()))
_ALL_DOTS, _FEWEST_DOTS, _MOST_DOTS = 200_000, 200, 20_000  # Scattered mutations to draw: in all, and of one sample.
_AT_TPC = np.array([label[:5] in ("T[C>T", "T[C>G") for label in SCHEMES["SBS96"].labels])

Places = NDArray[np.int64]


@dataclass(frozen=True)
class Clusters:
    table: pd.DataFrame
    rainfall: LongTable
    sample: Places
    starts: Places
    stops: Places


class Sites:
    """They wait on disk, and only one sample's are held at a time."""

    def __init__(self, samples: list[str], contigs: Contigs, territory: int | None) -> None:
        self._samples, self._contigs, self._territory = samples, contigs, territory
        self._sorter, self._sizes = Sorter(_SITES, "key"), np.zeros(len(samples), np.int64)

    def add(self, sample: NDArray[np.int32], place: Places, channel: NDArray[np.int16]) -> None:
        if len(place) and place.max() >= NOWHERE:
            placed = place < NOWHERE
            sample, place, channel = sample[placed], place[placed], channel[placed]
        keys = (sample.astype(np.int64) << _SERIAL_BITS) + self._sorter.n_rows + np.arange(len(place))
        self._sorter.add(pa.RecordBatch.from_arrays([keys, place, channel.astype(np.int8)], schema=_SITES))
        self._sizes += np.bincount(sample, minlength=len(self._sizes))

    def clusters(self) -> Clusters | None:
        """None if no substitution has a position."""
        if vast := [self._samples[number] for number in np.flatnonzero(self._sizes > MAX_SCANNED)]:
            notice(f"Clusters were not looked for in {listing(vast)}, with over {MAX_SCANNED:,} substitutions.")
            self._sizes[self._sizes > MAX_SCANNED] = 0
        if not self._sizes.any():
            return None
        starts = self._contigs.starts
        n_dots = np.clip(_ALL_DOTS // np.count_nonzero(self._sizes), _FEWEST_DOTS, _MOST_DOTS)
        found, dots, captured = [np.zeros((7, 0), np.int64)], Sorter(_DOTS, "sample"), []
        waiting, last = [], np.flatnonzero(self._sizes)[-1]
        for sample, places, channels in self._by_sample():
            heads, gaps = np.empty((2, len(places)), np.int32)
            n_events = _find_events(places, starts, heads, gaps)
            heads, gaps = heads[:n_events], gaps[:n_events]
            result = scan(gaps, self._searched(places[heads[gaps == NEW_CONTIG] - 1]))
            if result.linked.any():
                found.append(_clusters_of(sample, places, channels, heads, result))
            if result.is_captured and (n_events >= MANY or result.linked.any()):
                captured.append(self._samples[sample])
            clustered, step = result.linked | np.append(result.linked[1:], False), -(-n_events // n_dots)
            is_shown = clustered.copy()
            is_shown[::step] = True
            shown = np.flatnonzero(is_shown)
            some = np.empty((len(_DOTS), len(shown)), np.int64)
            some[0], some[1], some[2] = sample, places[heads[shown]], gaps[shown] % NEW_CONTIG
            some[3], some[4], some[5] = channels[heads[shown]], clustered[shown], np.where(clustered[shown], 1, step)
            waiting.append(some)
            if len(waiting) == _BATCH or sample == last:
                dots.add(pa.RecordBatch.from_arrays(list(np.hstack(waiting)), schema=_DOTS))
                waiting.clear()
        if captured and self._territory is None:
            notice(
                f"The mutations of {counted(len(captured), 'sample')} are too few or too uneven for a whole genome: "
                f"{listing(captured, 3)}. Their clusters were judged as in an exome of {EXOME // 10**6} Mb. "
                "Give the BED file of what was sequenced with --regions."
            )
        facts = np.hstack(found)
        rainfall = LongTable(dots, partial(_render_dots, pa.array(self._samples), self._contigs), depth=1)
        return Clusters(self._table(*facts), rainfall, *facts[:3])

    def _by_sample(self) -> Iterator[tuple[int, Places, NDArray[np.int8]]]:
        filled = 0
        for rows, _ in self._sorter.stretches():
            keys, some_places, some_channels = (column.to_numpy() for column in rows.columns)
            at = 0
            while at < len(rows):
                size = self._sizes[sample := int(keys[at]) >> _SERIAL_BITS]
                if not size:
                    at = int(keys.searchsorted((sample + 1) << _SERIAL_BITS))
                    continue
                if not filled:
                    places, channels = np.empty(size, np.int64), np.empty(size, np.int8)
                n = min(size - filled, len(rows) - at)
                places[filled : filled + n], channels[filled : filled + n] = (
                    some_places[at : at + n],
                    some_channels[at : at + n],
                )
                at, filled = at + n, (filled + n) % size
                if not filled:
                    _sort_nearly_sorted(places, channels)
                    yield sample, places, channels

    def _searched(self, lasts: Places) -> int:
        """The length of the contigs that have these last mutations. With no genome, each ends at its own."""
        contigs, numbers = self._contigs, self._contigs.numbers_at(lasts)
        lengths = lasts - contigs.starts[numbers] + 1 if isinstance(contigs, OpenContigs) else contigs.lengths[numbers]
        return min(int(lengths.sum()), self._territory or NOWHERE)

    def _table(
        self,
        sample: Places,
        starts: Places,
        stops: Places,
        size: Places,
        events: Places,
        at_tpc: Places,
        expected: Places,
    ) -> pd.DataFrame:
        contigs = self._contigs.numbers_at(starts)
        offsets = self._contigs.starts[contigs]
        columns = {
            "Contig": pd.array([self._contigs.names[number] for number in contigs], "str"),
            "Start": starts - offsets + 1,
            "End": stops - offsets,
            "Kind": pd.array(np.where(events >= KATAEGIS, "kataegis", "small"), "str"),
            "Mutations": size,
            "AtTpC": at_tpc,
            "MeanDistance": np.round((stops - 1 - starts) / (events - 1), 1),
            "ExpectedDistance": expected,
        }
        return pd.DataFrame(columns, pd.Index([self._samples[number] for number in sample], name="Sample"))


def _clusters_of(
    sample: int, places: Places, channels: NDArray[np.int8], heads: NDArray[np.int32], found: Scan
) -> Places:
    """The arguments of `Sites._table`, as rows."""
    links = np.flatnonzero(found.linked)
    ends = np.flatnonzero(np.diff(links) > 1)
    firsts, afters = links[np.r_[0, ends + 1]] - 1, links[np.r_[ends, -1]] + 1
    low, high = heads[firsts], np.where(afters < len(heads), heads.take(afters, mode="clip"), len(places))
    at_tpc = np.flatnonzero(_AT_TPC[channels])
    facts = sample, places[low], places[high - 1] + 1, high - low, afters - firsts
    return np.stack(
        np.broadcast_arrays(*facts, at_tpc.searchsorted(high) - at_tpc.searchsorted(low), round(found.expected))
    )


def _render_dots(samples: pa.Array, contigs: Contigs, dots: pa.RecordBatch) -> pa.Table:
    places = dots["place"].to_numpy()
    numbers = contigs.numbers_at(places)
    return pa.table(
        {
            "Sample": samples.take(dots["sample"]),
            "Contig": pa.array(contigs.names).take(numbers),
            "Position": places - contigs.starts[numbers] + 1,
            "Distance": dots["distance"],
            "Substitution": pa.array(SUBSTITUTIONS).take(dots["channel"].to_numpy() // 4 % 6),
            "Clustered": dots["clustered"],
            "Weight": dots["weight"],
        }
    )


@exact_kernel
def _sort_nearly_sorted(places: Places, channels: NDArray[np.int8]) -> None:
    """Only the later bases of a long record can be out of order."""
    for i in range(1, len(places)):
        j = i
        while j and places[j - 1] > places[j]:
            places[j - 1], places[j] = places[j], places[j - 1]
            channels[j - 1], channels[j] = channels[j], channels[j - 1]
            j -= 1


@exact_kernel
def _find_events(places: Places, starts: Places, heads: NDArray[np.int32], gaps: NDArray[np.int32]) -> int:
    """Adjacent substitutions are one event. Fill in each event's first base and its distance from the last."""
    n, contig_end = 0, -1
    for i in range(len(places)):
        if places[i] >= contig_end:
            after = np.searchsorted(starts, places[i], side="right")
            contig_end = starts[after] if after < len(starts) else NOWHERE
            heads[n], gaps[n], n = i, NEW_CONTIG, n + 1
        elif places[i] - places[i - 1] > 1:
            heads[n], gaps[n], n = i, min(places[i] - places[i - 1], NEW_CONTIG - 1), n + 1
    return n
