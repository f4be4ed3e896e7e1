"""From the rows of a file to calls: one for each alternative allele in each sample."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from sigfit.errors import InputError
from sigfit.tables.column_names import file_label
from sigfit.variants.callers.judge import Judge
from sigfit.variants.callers.records import Records
from sigfit.variants.callers.support import Alleles, Support, gives_reads
from sigfit.variants.limits import MAX_ALTERNATIVES
from sigfit.variants.reading.allele_spellings import read_alleles, reasons_of
from sigfit.variants.reading.fields import Coded, Rows, as_numpy, matches, whole_numbers
from sigfit.variants.reading.header import Layout
from sigfit.variants.reading.sample_names import NO_SAMPLE
from sigfit.variants.skip_reasons import Reason, blame, first_reason, is_malformed

_MISSING = r"(?i)^\s*(NA|N/A|#N/A|NaN|NULL|\.)?\s*$"
_NO_RECORD = r'^(#|```|[\s\x{a0}\x1a",;]*$)'


@dataclass
class Calls:
    """The calls of a block of records. `record` indexes the fields that have one value a record."""

    record: NDArray[np.intp]
    sample: NDArray[np.int32]
    alt: pa.Array
    reason: NDArray[np.int8]
    lines: NDArray[np.intp]
    contigs: Coded
    positions: NDArray[np.int64]
    refs: pa.Array
    contexts: pa.Array
    n_split: int
    """The records that had several alternative alleles."""
    alleles: Alleles
    allele: NDArray[np.intp]
    tumour: NDArray[np.intp]

    def fractions(self) -> NDArray[np.float64]:
        return self._support.fraction[:, 0]

    def depths(self) -> NDArray[np.float64]:
        return self._support.depth[:, 0]

    @cached_property
    def _support(self) -> Support:
        return self.alleles.some(self.allele, self.tumour).support


@dataclass
class CallReader:
    """Reads the blocks of one file."""

    name: str
    layout: Layout
    number_sample: Callable[[str, str], int]
    """From the sample and the patient that a row names."""
    tumours: list[int]
    """The samples of the file, unless a column names each record's."""
    genotype_columns: list[int]
    """Those of the tumours, then those of the normals."""
    judge: Judge

    def read(self, rows: Rows) -> Calls | None:
        """None if the block holds no record."""
        roles, records = self.layout.roles, Records(rows, self.layout, self.genotype_columns)
        faults = self._shape_faults(rows)
        positions = np.zeros(len(rows), np.int64)
        if "position" in roles:
            positions, readable = whole_numbers(rows.column(roles["position"]))
            if not readable.all() and not self.layout.is_vcf:  # Published MAFs list events that have no one site.
                blame(faults, matches(rows.column(roles["position"]), _MISSING), Reason.NO_POSITION)
            blame(faults, ~readable, Reason.BAD_POSITION)
        contigs, (refs, alts) = self._column(rows, "contig"), read_alleles(rows, self.layout)
        n_alts = as_numpy(pc.list_value_length(alts))
        texts = Coded.of(alts.flatten(), str)
        record = np.repeat(np.arange(len(rows)), n_alts)
        allele_reasons, ref_reasons = reasons_of(texts, self.layout), reasons_of(refs, self.layout)
        if not self.layout.is_vcf:
            ref_reasons[ref_reasons == Reason.NO_CHANGE] = Reason.NO_ALLELE
        blame(faults, (ref_reasons == Reason.BAD_ALLELE) | (ref_reasons == Reason.NO_CHANGE), Reason.BAD_ALLELE)
        blame(faults, np.bincount(record, allele_reasons == Reason.BAD_ALLELE) > 0, Reason.BAD_ALLELE)
        blame(faults, n_alts > MAX_ALTERNATIVES, Reason.MANY_ALLELES)
        names = self._column(rows, "sample")
        for role, column in (("sample", names), ("contig", contigs)):
            if role in roles:
                blame(faults, column.map(lambda text: not text), Reason.BAD_NAME)
        if self.genotype_columns:
            self._blame_genotypes(faults, records, n_alts)
        if faults.any():
            if (ignored := self._no_records(rows, faults)).any():
                return None if ignored.all() else self.read(rows.select(~ignored))
            if not self.judge.choices.skip_malformed and is_malformed(faults).any():
                self._refuse(rows, faults)

        # A malformed line is one call, however many alleles it seems to have.
        number = np.arange(len(record)) - np.repeat(np.cumsum(n_alts) - n_alts, n_alts) + 1
        kept = np.flatnonzero((number == 1) | (faults[record] == 0))
        record, texts = record[kept], Coded(texts.codes[kept], texts.values)
        alleles = Alleles(records, record, number[kept], texts, max(len(self.tumours), 1), n_alts)
        reasons = first_reason(ref_reasons[record], allele_reasons[kept])
        allele, tumour, reason = self.judge.decide(alleles, faults[record], reasons)
        record = record[allele]
        if self.tumours:
            sample = np.array([*self.tumours, NO_SAMPLE], np.int32)[tumour]
        else:
            sample = self._by_name(rows, names, faults)[record]
        return Calls(
            record=record,
            sample=sample,
            alt=texts.texts().take(allele),
            reason=reason,
            lines=rows.lines,
            contigs=contigs,
            positions=positions,
            refs=refs.texts(),
            contexts=self._contexts(rows),
            n_split=int(np.count_nonzero((n_alts > 1) & (faults == 0))),
            alleles=alleles,
            allele=allele,
            tumour=tumour,
        )

    def _column(self, rows: Rows, role: str) -> Coded:
        if role not in self.layout.roles:
            return Coded(np.zeros(len(rows), np.int32), [""])
        return Coded.of(rows.column(self.layout.roles[role]))

    def _shape_faults(self, rows: Rows) -> NDArray[np.int8]:
        """Programs drop a line's empty last cells, so it may be short if a later cell shows that ours are whole."""
        faults = np.zeros(len(rows), np.int8)
        faults[rows.widths < min(self.layout.width, self.layout.last_needed + 2)] = Reason.FEW_CELLS
        faults[rows.filled_from(self.layout.width)] = Reason.MANY_CELLS
        return faults

    def _blame_genotypes(self, faults: NDArray[np.int8], records: Records, n_alts: NDArray[np.int32]) -> None:
        def is_unusable(keys: list[str]) -> bool:
            return keys[0] != "GT" and ("GT" in keys or (len(self.tumours) > 1 and not gives_reads(keys)))

        blame(faults, records.genotypes.exceed(n_alts), Reason.BAD_GENOTYPE)
        blame(faults, np.array(list(map(is_unusable, records.format_keys)))[records.formats.codes], Reason.NO_GENOTYPES)

    def _contexts(self, rows: Rows) -> pa.Array:
        """A context centred on the reference allele, or the two flanks with a bar between them."""
        roles = self.layout.roles
        if {"left", "right"} <= roles.keys():
            return pc.binary_join_element_wise(rows.column(roles["left"]), rows.column(roles["right"]), "|")
        return rows.column(roles["context"]) if "context" in roles else pa.repeat("", len(rows))

    def _by_name(self, rows: Rows, names: Coded, faults: NDArray[np.int8]) -> NDArray[np.int32]:
        roles = self.layout.roles
        if roles.get("patient", roles["sample"]) != roles["sample"]:
            names = Coded.of(
                pc.binary_join_element_wise(names.texts(), self._column(rows, "patient").texts(), "\n"), str
            )
        # What a malformed line has in the sample's column may be a fragment, and must not become a sample.
        sound = np.bincount(names.codes[~is_malformed(faults)], minlength=len(names.values)).tolist()
        pairs = (text.partition("\n")[::2] for text in names.values)
        numbers = [
            self.number_sample(*pair) if n and pair[0] else NO_SAMPLE for pair, n in zip(pairs, sound, strict=True)
        ]
        return np.array(numbers, np.int32)[names.codes]

    def _no_records(self, rows: Rows, faults: NDArray[np.int8]) -> NDArray[np.bool_]:
        """Comments, blank lines, and the header again where files were joined."""
        faulty = np.flatnonzero(faults)
        texts, header = rows.select(faulty).whole(), self.layout.header
        ignored = np.zeros(len(rows), bool)
        ignored[faulty] = matches(texts, _NO_RECORD)
        heading = max(header[:9], key=len, default="REF")
        for row in faulty[as_numpy(pc.match_substring(texts, heading))].tolist():
            cells = [file_label(cell) for cell in rows.cells(row)]
            if header and cells[: len(header)] == header and not any(cells[len(header) :]):
                ignored[row] = True
            elif self.layout.is_vcf and cells[0].upper() == "#CHROM":
                raise InputError(
                    f"{self.name}, line {rows.lines[row]:,}: a second header starts other samples, so files were "
                    "joined end to end. Give them to sigfit as separate files."
                )
        return ignored

    def _refuse(self, rows: Rows, faults: NDArray[np.int8]) -> None:
        row = int(np.argmax(is_malformed(faults)))
        fault, text = Reason(faults[row]), " ".join(rows.cells(row)[:40])
        remedy = "Correct it, or leave such lines out with --skip-malformed."
        if fault is Reason.NO_GENOTYPES and len(self.tumours) > 1:
            remedy = "Without genotypes a file can hold one tumour only: name the other columns with --normal."
        raise InputError(f"{self.name}, line {rows.lines[row]:,}, is a {fault.text} ({text[:100]!r}). {remedy}")
