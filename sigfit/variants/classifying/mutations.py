"""The rules that turn a stretch of calls into mutations: duplicates, adjacent substitutions, regions and strands."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from sigfit.variants.classifying import alleles
from sigfit.variants.classifying.strata import Stratified
from sigfit.variants.classifying.substitutions import NONE, look_up, with_strand
from sigfit.variants.genome.bases import EDGE, encode_alleles
from sigfit.variants.genome.genes import Genes
from sigfit.variants.genome.regions import Intervals
from sigfit.variants.limits import MAX_ALLELE
from sigfit.variants.skip_reasons import Reason, where

# Calls further apart than this cannot be duplicates or neighbours.
HALO = MAX_ALLELE + alleles.MAX_SLIDE + 4
_REASON_OF_KIND = np.zeros(8, np.int8)
_REASON_OF_KIND[[alleles.MISMATCH, alleles.UNCHANGED, alleles.COMPLEX, alleles.OFF_CONTIG, alleles.AMBIGUOUS_REF]] = [
    Reason.MISMATCH,
    Reason.NO_CHANGE,
    Reason.COMPLEX,
    Reason.OFF_CONTIG,
    Reason.AMBIGUOUS_CONTEXT,
]


@dataclass(frozen=True)
class Rules:
    regions: Intervals | None
    genes: Genes | None
    separate_doublets: bool
    excluded: Intervals | None = None
    stratified: Stratified | None = None

    def locate(
        self, calls: pa.RecordBatch, call: NDArray[np.intp], place: NDArray[np.int64], faults: NDArray[np.int8]
    ) -> NDArray[np.int32]:
        """The sample in which each mutation counts. Those that their place rules out get a fault."""
        if self.stratified is None:
            sample = calls["sample"].to_numpy()[call]
        else:
            sample = self.stratified.samples_at(calls, call, place)
            faults[sample < 0] = Reason.NO_STRATUM
        if self.excluded is not None:
            faults[self.excluded.contain(place)] = Reason.EXCLUDED
        if self.regions is not None:
            faults[~self.regions.contain(place)] = Reason.OFF_REGIONS
        return sample


@dataclass(frozen=True)
class Mutations:
    """Those of one scheme."""

    call: NDArray[np.intp]
    channel: NDArray[Any]
    sample: NDArray[np.int32]
    """With strata, this is not the call's own."""
    offset: NDArray[np.int64] | None = None
    """For a single base, where it is within its call's alleles."""

    def select(self, chosen: NDArray[np.bool_]) -> "Mutations":
        if chosen.all():
            return self
        offset = None if self.offset is None else self.offset[chosen]
        return Mutations(self.call[chosen], self.channel[chosen], self.sample[chosen], offset)


@dataclass(frozen=True)
class Classified:
    calls: pa.RecordBatch
    core: slice
    """The calls to account for. Those around them belong to the stretches before and after."""
    reasons: NDArray[np.int8]
    mutations: dict[str, Mutations]
    """Of the core, by scheme."""
    doublet_ends: Mutations
    """The calls of the core that are the second half of a doublet. Its first half stands for it in DBS78."""


def classify(
    calls: pa.RecordBatch, core: slice, sequence: NDArray[np.uint8], at: NDArray[np.int64], rules: Rules
) -> Classified:
    """`at` is where each call's reference allele starts in `sequence`."""
    refs, ref_starts, ref_lengths = encode_alleles(calls["ref"])
    alts, alt_starts, alt_lengths = encode_alleles(calls["alt"])
    resolved = np.zeros((len(calls), 4), np.int64)
    sequence = sequence.view()
    sequence.flags.writeable = False  # One type of array, so one compiled version.
    alleles.resolve(sequence, at, refs, ref_starts, ref_lengths, alts, alt_starts, alt_lengths, resolved)
    reasons = _REASON_OF_KIND[resolved[:, 0]]

    # Every changed base stands alone, so that it makes no difference how adjacent ones were spelt.
    chosen = np.flatnonzero(resolved[:, 0] == alleles.SUBSTITUTION)
    sizes = ref_lengths[chosen]
    call = np.repeat(chosen, sizes)
    offset = np.arange(len(call)) - np.repeat(np.cumsum(sizes) - sizes, sizes)
    new = alts[alt_starts[call] + offset]
    changed = new != refs[ref_starts[call] + offset]
    mutations, ends = _substitutions(calls, call[changed], offset[changed], new[changed], sequence, at, rules, reasons)
    mutations["ID83"] = _indels(calls, resolved, rules, reasons)
    in_core = {scheme: _within(found, core) for scheme, found in mutations.items()}
    return Classified(calls, core, reasons, in_core, _within(ends, core))


def _within(found: Mutations, core: slice) -> Mutations:
    return found.select((found.call >= core.start) & (found.call < core.stop))


def _arrange(
    calls: pa.RecordBatch, call: NDArray[np.intp], place: NDArray[np.int64], change: NDArray[Any]
) -> tuple[NDArray[np.intp], NDArray[np.bool_]]:
    """The order by sample and place, and which in that order repeat a change that was read earlier."""
    sample = calls["sample"].to_numpy()[call]
    order = np.lexsort((place, sample))
    same_site = (np.diff(place[order]) == 0) & (np.diff(sample[order]) == 0)
    if same_site.any():
        tied = np.flatnonzero(np.r_[same_site, False] | np.r_[False, same_site])
        few = order[tied]
        order[tied] = few[np.lexsort((calls["serial"].to_numpy()[call[few]], change[few], place[few], sample[few]))]
    repeated = np.zeros(len(order), bool)
    repeated[1:] = same_site & (change[order][1:] == change[order][:-1])
    return order, repeated


def _substitutions(
    calls: pa.RecordBatch,
    call: NDArray[np.intp],
    offset: NDArray[np.int64],
    new: NDArray[np.uint8],
    sequence: NDArray[np.uint8],
    at: NDArray[np.int64],
    rules: Rules,
    reasons: NDArray[np.int8],
) -> tuple[dict[str, Mutations], Mutations]:
    """Classify changed bases. A call gets a reason only if none of its bases is counted."""
    place = calls["place"].to_numpy()[call] + offset
    order, repeated = _arrange(calls, call, place, new)
    reasons[call[order[repeated]]] = Reason.DUPLICATE
    order = order[~repeated]
    call, offset, new, place = call[order], offset[order], new[order], place[order]
    context = [sequence[at[call] + offset + shift] for shift in range(-2, 3)]
    old, sbs96 = context[2], look_up("SBS96", *context[1:4], new)
    faults = np.zeros(len(call), np.int8)
    faults[sbs96 == NONE] = Reason.AMBIGUOUS_CONTEXT
    faults[(context[1] == EDGE) | (context[3] == EDGE)] = Reason.CONTIG_END
    sample = rules.locate(calls, call, place, faults)

    firsts, sizes, spread = _runs(calls["sample"].to_numpy()[call], place)
    pairs = firsts[(sizes == 2) & spread]
    pairs = pairs[(faults[pairs] == 0) & (faults[pairs + 1] == 0)]
    single = faults == 0
    if rules.separate_doublets:
        adjacent = np.repeat(spread, sizes)
        faults[single & adjacent] = Reason.LONG_RUN
        faults[pairs] = faults[pairs + 1] = 0
        single &= ~adjacent
    reasons[call] = faults
    reasons[call[faults == 0]] = 0

    channels = {"SBS96": sbs96, "SBS1536": look_up("SBS1536", *context, new)}
    if rules.genes is not None:
        channels["SBS384"] = with_strand(
            sbs96, old, rules.genes.forward.contain(place), rules.genes.reverse.contain(place)
        )
    found = {
        name: Mutations(call, some, sample, offset).select(single & (some != NONE)) for name, some in channels.items()
    }
    doublets = look_up("DBS78", old[pairs], old[pairs + 1], new[pairs], new[pairs + 1])
    found["DBS78"] = Mutations(call[pairs], doublets, sample[pairs])
    apart = call[pairs] != call[pairs + 1]
    return found, Mutations(call[pairs + 1][apart], doublets[apart], sample[pairs][apart])


def _runs(
    sample: NDArray[np.int32], place: NDArray[np.int64]
) -> tuple[NDArray[np.intp], NDArray[np.intp], NDArray[np.bool_]]:
    """Each run of touching substitutions: its first, its size, and whether it covers more than one site."""
    starts = np.ones(len(place), bool)
    starts[1:] = (np.diff(place) > 1) | (np.diff(sample) != 0)
    firsts = np.flatnonzero(starts)
    sizes = np.diff(firsts, append=len(place))
    return firsts, sizes, place[firsts + sizes - 1] > place[firsts]


def _indels(calls: pa.RecordBatch, resolved: NDArray[np.int64], rules: Rules, reasons: NDArray[np.int8]) -> Mutations:
    kind, channel, shift, fingerprint = resolved.T
    call = np.flatnonzero((kind == alleles.INDEL) | (kind == alleles.AMBIGUOUS_INDEL))
    place = calls["place"].to_numpy()[call] + shift[call]
    faults = where(kind[call] == alleles.AMBIGUOUS_INDEL, Reason.AMBIGUOUS_CONTEXT)
    sample = rules.locate(calls, call, place, faults)
    reasons[call] = faults
    order, repeated = _arrange(calls, call, place, fingerprint[call])
    reasons[call[order[repeated]]] = Reason.DUPLICATE
    return Mutations(call, channel[call], sample).select(reasons[call] == 0)
