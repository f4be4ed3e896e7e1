"""The first pass: read every file, settle the calls that need no genome, and sort the rest by their place."""

import hashlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sigfit.errors import InputError, listing
from sigfit.runtime.progress import progress
from sigfit.runtime.provenance import notice, record_file
from sigfit.variants.classifying.external_sort import Sorter
from sigfit.variants.classifying.mutations import HALO
from sigfit.variants.classifying.tally import ORIGIN, Ledger
from sigfit.variants.genome.contigs import UNKNOWN, Contigs
from sigfit.variants.reading.calls import CallReader, Calls
from sigfit.variants.reading.column_names import CONTEXT_ROLES, has_context
from sigfit.variants.reading.fields import as_numpy
from sigfit.variants.reading.file_list import Source
from sigfit.variants.reading.formats import text_blocks
from sigfit.variants.reading.header import Layout, read_layout
from sigfit.variants.reading.sample_names import ID_COLUMN, third_column_names_samples
from sigfit.variants.reading.streams import LargeFile
from sigfit.variants.reading.tumour_normal import find_normals
from sigfit.variants.skip_reasons import Reason

_PLACED = ORIGIN.append(pa.field("place", pa.int64()))
_WITH_CONTEXT = _PLACED.append(pa.field("context", pa.string()))
_NOWHERE = 1 << 60  # Calls without a position get places from here on, too far apart to touch.


@dataclass(frozen=True)
class Reading:
    """The user's choices that bear on the first pass."""

    keep_filter: frozenset[str]
    normals: frozenset[str]
    skip_malformed: bool
    has_genome: bool
    needs_positions: bool


class Intake:
    def __init__(self, ledger: Ledger, contigs: Contigs, reading: Reading) -> None:
        self._ledger, self._contigs, self._reading = ledger, contigs, reading
        self.on_genome, self.with_context = Sorter(_PLACED, "place"), Sorter(_WITH_CONTEXT, "place")
        self._columns_seen: set[str] = set()
        self._n_calls = 0

    def read(self, sources: list[Source]) -> None:
        size = sum(source.content.size for source in sources if isinstance(source.content, LargeFile))
        with progress("Reading variants", size) as advance:
            for number, source in enumerate(sources):
                self._read_source(number, source, advance)
        if absent := sorted(self._reading.normals - self._columns_seen):
            raise InputError(
                f"No VCF has the normal {listing(absent)}. The sample columns are "
                f"{listing(sorted(self._columns_seen), 10) or 'absent'}. Check the spelling."
            )

    def _read_source(self, number: int, source: Source, advance: Callable[[int], None]) -> None:
        texts, first_line = text_blocks(source.content, advance)
        layout, blocks = read_layout(source.name, _recorded(source, texts), first_line)
        sorter = self._choose_context(source, layout)
        reader = self._reader(source, layout)
        unknown = self._ledger.unknown_contigs
        for calls in filter(None, map(reader.read, blocks)):
            rows = self._place(number, calls, layout, sorter.schema)
            lost = calls.reason == Reason.UNKNOWN_CONTIG
            codes = np.unique(calls.contigs.codes[calls.record[lost]])[: max(0, 1000 - len(unknown))]
            unknown |= dict.fromkeys(calls.contigs.values[code] for code in codes)
            if (skipped := calls.reason > 0).any():
                self._ledger.settle(rows.filter(skipped), calls.reason[skipped])
                rows = rows.filter(~skipped)
            sorter.add(rows)
            self._ledger.n_records[number] += len(calls.lines)
            self._ledger.n_calls[number] += len(calls.record)
            self._ledger.n_split += calls.n_split
        self._ledger.failed_filters |= reader.failed_filters

    def _choose_context(self, source: Source, layout: Layout) -> Sorter:
        """The genome has the last word wherever it can be asked."""
        is_placed = "position" in layout.roles
        if self._reading.needs_positions and not is_placed:
            raise InputError(f"{source.name} has no positions, which regions and genes need. Add them, or do without.")
        if self._reading.has_genome and is_placed:
            layout.roles = {role: j for role, j in layout.roles.items() if role not in CONTEXT_ROLES}
            return self.on_genome
        if not has_context(layout.roles):
            raise InputError(
                f"{source.name} does not give the bases around its variants, so the reference genome is needed. "
                "Give its FASTA or 2bit file with --genome."
            )
        return self.with_context

    def _reader(self, source: Source, layout: Layout) -> CallReader:
        """A file of one tumour is named after the file: callers give its column names such as TUMOR."""
        number = partial(self._ledger.samples.number, source=source)
        self._columns_seen.update(layout.genotypes)
        normals = find_normals(source.name, layout, self._reading.normals)
        columns = [name for name in layout.genotypes if name not in normals]
        if not layout.header and source.given_sample is None and third_column_names_samples(source):
            layout.roles["sample"] = ID_COLUMN
            notice(f"{source.name} has no header, and its third column is taken for the names of its samples.")
        if "sample" in layout.roles or len(columns) > 1:
            if source.given_sample is not None:
                raise InputError(f"{source.name} names its own samples, so it cannot be {source.sample!r}. Drop that.")
            tumours = [] if "sample" in layout.roles else [number(name) for name in columns]
        else:
            if not layout.is_vcf and source.given_sample is None:
                notice(f"{source.name} has no column of samples, so all of it is the sample {source.sample!r}.")
            tumours = [number(source.sample, by_file=source.given_sample is None)]
        genotypes = [layout.genotypes[name] for name in columns + normals] if tumours else []
        reading = self._reading
        return CallReader(source.name, layout, number, tumours, genotypes, reading.keep_filter, reading.skip_malformed)

    def _place(self, number: int, calls: Calls, layout: Layout, schema: pa.Schema) -> pa.RecordBatch:
        """The calls as rows with their places. Those that have none are given their reason."""
        record = calls.record
        serials = self._n_calls + np.arange(len(record))
        self._n_calls += len(record)
        positions, refs = calls.positions[record], calls.refs.take(record)
        if "position" in layout.roles:
            starts, lengths = (values[record] for values in self._contigs.extents(calls.contigs))
            calls.reason[(calls.reason == 0) & (starts == UNKNOWN)] = Reason.UNKNOWN_CONTIG
            calls.reason[(calls.reason == 0) & ((positions < 1) | (positions > lengths))] = Reason.OFF_CONTIG
            # A MAF places an insertion at the base before it.
            places = starts + positions - 1 + as_numpy(pc.equal(refs, "-"))
        else:
            places = _NOWHERE + 2 * HALO * serials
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
            "context": calls.contexts.take(record),
        }
        return pa.RecordBatch.from_pydict({name: columns[name] for name in schema.names}, schema)


def _recorded(source: Source, texts: Iterator[bytes]) -> Iterator[bytes]:
    """Pass the text on, then note its checksum: a file's own, or that of the columns read from a frame."""
    is_file, digest = isinstance(source.content, LargeFile), hashlib.sha256()
    for text in texts:
        if not is_file:
            digest.update(text)
        yield text
    checksum = source.content.checksum() if is_file else digest.hexdigest()
    record_file(f"variants {source.label}", Path(source.label).name, checksum)
