"""The part of a count that needs no genome: CN48 and SV32."""

from collections.abc import Callable

import pandas as pd

from sigfit.errors import InputError, counted, listing
from sigfit.runtime.progress import progress
from sigfit.runtime.provenance import notice
from sigfit.variants.classifying.first_pass import recorded
from sigfit.variants.classifying.tally import Ledger
from sigfit.variants.copy_number.channels import count_segments
from sigfit.variants.copy_number.segments import read_segments
from sigfit.variants.count.file_kinds import open_table
from sigfit.variants.reading.choices import Choices
from sigfit.variants.reading.file_list import Source
from sigfit.variants.reading.formats import text_blocks
from sigfit.variants.reading.streams import LargeFile
from sigfit.variants.rearrangements.bedpe import read_bedpe
from sigfit.variants.rearrangements.channels import count_rearrangements
from sigfit.variants.rearrangements.vcf import read_vcf
from sigfit.variants.structural.events import Events
from sigfit.variants.structural.tables import Table


class StructuralCounts:
    """Reads its files when it is made. They are the last of the ledger's, and are settled after the small variants."""

    def __init__(self, segments: list[Source], rearrangements: list[Source], ledger: Ledger, choices: Choices) -> None:
        self._ledger, self._bedpe = ledger, dict[int, tuple[str, tuple[str, ...]]]()
        self._segments, self._junctions = Events(ledger, choices), Events(ledger, choices)
        first = len(ledger.files) - len(rearrangements)
        self._read(segments, first - len(segments), self._segments, read_segments)
        self._read(rearrangements, first, self._junctions, self._read_rearrangements)
        self.samples = {*self._segments.samples.numbers, *self._junctions.samples.numbers}

    def _read(
        self, sources: list[Source], first: int, events: Events, read: Callable[[Table, Source, int, Events], None]
    ) -> None:
        if not sources:
            return
        size = sum(source.content.size for source in sources if isinstance(source.content, LargeFile))
        with progress("Reading", size) as advance:
            for file, source in enumerate(sources, first):
                texts, line = text_blocks(source.content, advance, None)
                if (table := open_table(source.name, recorded(source, texts), line)) is None:
                    raise InputError(f"{source.name} changed while it was read. Run again once it is complete.")
                read(table, source, file, events)
        events.samples.settle()
        if not events.samples.numbers:
            names = listing(source.label for source in sources)
            raise InputError(f"There is no sample in {names}: no record could be read. Check the input.")

    def _read_rearrangements(self, table: Table, source: Source, file: int, events: Events) -> None:
        if table.is_vcf:
            read_vcf(table, source, file, events)
        else:
            read_bedpe(table, source, file, events)
            self._bedpe[file] = source.label, tuple(table.names)

    def tables(self, strands: str | None) -> dict[str, pd.DataFrame]:
        tables = {}
        if self._segments.samples.numbers:
            tables["CN48"] = count_segments(self._segments)
        if self._junctions.samples.numbers:
            tables["SV32"] = count_rearrangements(self._junctions, self._bedpe, strands)
        for name, table in tables.items():
            if len(empty := table.columns[~table.to_numpy().any(axis=0)]):
                notice(f"{name} has nothing for {counted(len(empty), 'sample')}: {listing(empty)}.")
        return tables
