"""The first pass: read every file, settle the calls that need no genome, and sort the rest by their place."""

import hashlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sigfit.errors import InputError, listing
from sigfit.runtime.progress import progress
from sigfit.runtime.provenance import record_file
from sigfit.variants.callers.calls import Calls
from sigfit.variants.callers.germline import band_counts
from sigfit.variants.callers.opening import open_calls
from sigfit.variants.classifying.external_sort import Sorter
from sigfit.variants.classifying.mutations import HALO
from sigfit.variants.classifying.strata import Strata
from sigfit.variants.classifying.tally import ORIGIN, Ledger
from sigfit.variants.genome.contigs import NOWHERE, UNKNOWN, Contigs
from sigfit.variants.reading.choices import Choices
from sigfit.variants.reading.column_names import CONTEXT_ROLES, has_context, position_of
from sigfit.variants.reading.fields import as_numpy
from sigfit.variants.reading.file_list import Source
from sigfit.variants.reading.formats import text_blocks
from sigfit.variants.reading.header import Layout, read_layout
from sigfit.variants.reading.streams import LargeFile
from sigfit.variants.skip_reasons import Reason, first_reason, where

_SAMPLED = 16  # One block of a VCF in this many is enough to see how its allele fractions lie.


@dataclass(frozen=True)
class Reading:
    """What bears on the first pass."""

    choices: Choices
    strata: Strata | None
    has_genome: bool
    needs_positions: bool

    @property
    def needs_fractions(self) -> bool:
        return self.choices.min_vaf > 0 or (self.strata is not None and self.strata.needs_fractions)


class Intake:
    def __init__(self, ledger: Ledger, contigs: Contigs, reading: Reading) -> None:
        self._ledger, self._contigs, self._reading = ledger, contigs, reading
        self._strata = None if reading.strata is None or reading.strata.by_place else reading.strata
        placed = pa.schema([*ORIGIN, ("place", pa.int64()), *([("stratum", pa.int32())] if self._strata else [])])
        self.on_genome = Sorter(placed, "place")
        self.with_context = Sorter(placed.append(pa.field("context", pa.string())), "place")
        self.bands = np.zeros((0, 4), np.int64)
        """Samples × bands of allele fraction, perhaps with rows to spare."""
        self._n_calls = 0

    def read(self, sources: list[Source]) -> None:
        size = sum(source.content.size for source in sources if isinstance(source.content, LargeFile))
        with progress("Reading variants", size) as advance:
            for number, source in enumerate(sources):
                self._read_source(number, source, advance)
        self._ledger.samples.settle()
        self._grow_bands()
        self._ledger.check_columns(self._reading.choices)

    def _read_source(self, number: int, source: Source, advance: Callable[[int], None]) -> None:
        ledger, reading, field = self._ledger, self._reading, self._strata.field if self._strata else ""
        texts, first_line = text_blocks(source.content, advance, field)
        layout, blocks = read_layout(source.name, recorded(source, texts), first_line)
        sorter = self._choose_context(source, layout)
        if field and (position := position_of(field, layout.names)) is not None:
            layout.roles["stratum"] = position
        ledger.columns_seen.update(layout.genotypes)
        opened = open_calls(source, layout, ledger.samples, reading.choices, reading.needs_fractions)
        unknown, n_kept = ledger.unknown_contigs, 0
        for n_block, calls in enumerate(filter(None, map(opened.reader.read, blocks))):
            rows = self._place(number, calls, layout, sorter.schema)
            lost = calls.reason == Reason.UNKNOWN_CONTIG
            codes = np.unique(calls.contigs.codes[calls.record[lost]])[: max(0, 1000 - len(unknown))]
            unknown |= dict.fromkeys(calls.contigs.values[code] for code in codes)
            if n_block % _SAMPLED == 0 or "sample" in layout.roles:
                self._note_fractions(calls)
            if (skipped := calls.reason > 0).any():
                ledger.settle(rows.filter(skipped), calls.reason[skipped])
                rows = rows.filter(~skipped)
            sorter.add(rows)
            n_kept += len(rows) + int(np.isin(calls.reason, (Reason.LOW_DEPTH, Reason.LOW_FRACTION)).sum())
            ledger.n_records[number] += len(calls.lines)
            ledger.n_calls[number] += len(calls.record)
            ledger.n_split += calls.n_split
        if not n_kept:
            self._refuse_lacking(number, source, layout)
        ledger.failed_filters |= opened.reader.judge.filters.failed
        ledger.describe_file(number, opened.facts, opened.remarks | opened.reader.judge.remarks())

    def _refuse_lacking(self, number: int, source: Source, layout: Layout) -> None:
        """A file that gave nothing may lack what an option goes by."""
        field = self._strata.field if self._strata else ""
        no_reads, no_stratum = (self._ledger.by_file(reason)[number] for reason in (Reason.NO_READS, Reason.NO_STRATUM))
        if no_reads or (no_stratum and not field):
            raise InputError(
                f"{source.name} does not give the allele fractions or depths that the options ask for. Give a VCF "
                "with AD, or a table with t_alt_count and t_ref_count, or do without."
            )
        if no_stratum and "stratum" not in layout.roles and f"<ID={field}," not in layout.meta:
            raise InputError(
                f"{source.name} has no column, INFO field or FORMAT field {field!r}, and there is no such file. "
                f"Its header has {listing(layout.header, 20) or 'no names'}. Check what --by names."
            )

    def _grow_bands(self) -> None:
        if (n_samples := len(self._ledger.samples.numbers)) > len(self.bands):
            self.bands = np.pad(self.bands, ((0, 2 * n_samples - len(self.bands)), (0, 0)))

    def _note_fractions(self, calls: Calls) -> None:
        self._grow_bands()
        if len(sample := calls.sample[kept := calls.reason == 0]):
            low, high = sample.min(), sample.max() + 1
            self.bands[low:high] += band_counts(sample - low, calls.fractions()[kept], high - low)

    def _apply_minimums(self, calls: Calls) -> None:
        choices = self._reading.choices
        for least, read, reason in (
            (choices.min_depth, calls.depths, Reason.LOW_DEPTH),
            (choices.min_vaf, calls.fractions, Reason.LOW_FRACTION),
        ):
            if least:
                values = read()
                calls.reason = first_reason(
                    calls.reason, where(np.isnan(values), Reason.NO_READS), where(values < least, reason)
                )

    def _choose_context(self, source: Source, layout: Layout) -> Sorter:
        """The genome has the last word wherever it can be asked."""
        is_placed = "position" in layout.roles
        if self._reading.needs_positions and not is_placed:
            raise InputError(
                f"{source.name} has no positions, which regions, genes and clusters need. Add them, or do without."
            )
        if self._reading.has_genome and is_placed:
            layout.roles = {role: j for role, j in layout.roles.items() if role not in CONTEXT_ROLES}
            return self.on_genome
        if not has_context(layout.roles):
            raise InputError(
                f"{source.name} does not give the bases around its variants, so the reference genome is needed. "
                "Give its FASTA or 2bit file with --genome."
            )
        return self.with_context

    def _place(self, number: int, calls: Calls, layout: Layout, schema: pa.Schema) -> pa.RecordBatch:
        """The calls as rows with their places. Those that have none, or fail a minimum, are given their reason."""
        record = calls.record
        serials = self._n_calls + np.arange(len(record))
        self._n_calls += len(record)
        positions, refs = calls.positions[record], calls.refs.take(record)
        if "position" in layout.roles:
            starts, lengths = (values[record] for values in self._contigs.extents(calls.contigs))
            calls.reason[(calls.reason == 0) & (starts == UNKNOWN)] = Reason.UNKNOWN_CONTIG
            calls.reason[(calls.reason == 0) & ((positions < 1) | (positions > lengths))] = Reason.OFF_CONTIG
            # A MAF places an insertion at the base before it, and ICGC at the base after.
            places = starts + positions - 1 + (as_numpy(pc.equal(refs, "-")) & (layout.source != "ICGC"))
        else:
            places = NOWHERE + 2 * HALO * serials  # Too far apart to touch.
        self._apply_minimums(calls)
        strata = None
        if self._strata is not None:
            strata = self._strata.of_calls(calls)
            calls.reason = first_reason(calls.reason, where(strata < 0, Reason.NO_STRATUM))
        columns = {
            "serial": serials,
            "file": np.full(len(record), number, np.int32),
            "line": calls.lines[record],
            "sample": calls.sample,
            "contig": calls.contigs.texts().take(record),
            "position": positions,
            "ref": refs,
            "alt": calls.alt,
            "place": places,
            "stratum": strata,
            "context": calls.contexts.take(record),
        }
        return pa.RecordBatch.from_pydict({name: columns[name] for name in schema.names}, schema)


def recorded(source: Source, texts: Iterator[bytes]) -> Iterator[bytes]:
    """Pass the text on, then note its checksum: a file's own, or that of the columns read from a frame."""
    is_file, digest = isinstance(source.content, LargeFile), hashlib.sha256()
    for text in texts:
        if not is_file:
            digest.update(text)
        yield text
    checksum = source.content.checksum() if is_file else digest.hexdigest()
    record_file(f"variants {source.label}", Path(source.label).name, checksum)
