"""From the rows of a file to calls: one for each alternative allele in each sample."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from sigfit.errors import InputError
from sigfit.tables.column_names import file_label
from sigfit.variants.limits import MAX_ALLELE, MAX_ALTERNATIVES
from sigfit.variants.reading.fields import Coded, Rows, as_numpy, matches, whole_numbers
from sigfit.variants.reading.header import Layout
from sigfit.variants.reading.tumour_normal import Genotypes
from sigfit.variants.skip_reasons import LAST_MALFORMED, Reason

NO_SAMPLE = -1
_PASSING = {"", ".", "pass", "na"}
_BASES = re.compile(r"[ACGT]+|-")
_AMBIGUOUS = re.compile(r"[ACGTNRYSWKMBDHV]+")
_SYMBOLIC = re.compile(r"\*|<.*>|.*[\[\]].*|\.[ACGTN]+|[ACGTN]+\.")
_MISSING = r"(?i)^\s*(NA|N/A|NaN|\.)?\s*$"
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


@dataclass
class CallReader:
    """Reads the blocks of one file."""

    name: str
    layout: Layout
    number_sample: Callable[[str], int]
    tumours: list[int]
    """The samples of the file, unless a column names each record's."""
    genotype_columns: list[int]
    """Those of the tumours, then those of the normals."""
    keep_filter: frozenset[str]
    skip_malformed: bool
    failed_filters: set[str] = field(default_factory=set)

    def read(self, rows: Rows) -> Calls | None:
        """None if the block holds no record."""
        roles = self.layout.roles
        faults = self._shape_faults(rows)
        positions = np.zeros(len(rows), np.int64)
        if "position" in roles:
            positions, readable = whole_numbers(rows.column(roles["position"]))
            if not readable.all() and not self.layout.is_vcf:  # Published MAFs list events that have no one site.
                _blame(faults, matches(rows.column(roles["position"]), _MISSING), Reason.NO_POSITION)
            _blame(faults, ~readable, Reason.BAD_POSITION)
        contigs, refs = self._column(rows, "contig"), self._column(rows, "ref", _allele)
        alts = self._alternatives(rows, refs)
        n_alts = as_numpy(pc.list_value_length(alts))
        alleles = Coded.of(alts.flatten(), _allele)
        record = np.repeat(np.arange(len(rows)), n_alts)
        allele_reasons = alleles.map(_allele_reason, np.int8)
        ref_reasons = refs.map(_allele_reason, np.int8)
        _blame(faults, (ref_reasons == Reason.BAD_ALLELE) | (ref_reasons == Reason.NO_CHANGE), Reason.BAD_ALLELE)
        _blame(faults, np.bincount(record, allele_reasons == Reason.BAD_ALLELE) > 0, Reason.BAD_ALLELE)
        _blame(faults, n_alts > MAX_ALTERNATIVES, Reason.MANY_ALLELES)
        names = self._column(rows, "sample")
        for role, column in (("sample", names), ("contig", contigs)):
            if role in roles:
                _blame(faults, column.map(lambda text: not text), Reason.BAD_NAME)
        genotypes = None
        if self.genotype_columns:
            genotypes = Genotypes.read(rows, roles["format"], self.genotype_columns, len(self.tumours), n_alts)
            faults = np.where(faults, faults, genotypes.faults)
        if faults.any():
            if (ignored := self._no_records(rows, faults)).any():
                return None if ignored.all() else self.read(rows.select(~ignored))
            if not self.skip_malformed and _is_malformed(faults).any():
                self._refuse(rows, faults)

        # A malformed line is one call, however many alleles it seems to have.
        number = np.arange(len(record)) - np.repeat(np.cumsum(n_alts) - n_alts, n_alts) + 1
        allele = np.flatnonzero((number == 1) | (faults[record] == 0))
        record, number = record[allele], number[allele]
        reason = _first_reason(faults, self._filter_reasons(rows), ref_reasons)[record]
        reason = _first_reason(reason, allele_reasons[allele], self._status_reasons(rows)[record])
        if genotypes is not None:
            chosen, sample, reason = self._by_genotype(genotypes, record, number, reason)
            record, allele = record[chosen], allele[chosen]
        else:
            sample = self._by_name(names, faults)[record]
        return Calls(
            record=record,
            sample=sample,
            alt=alleles.texts().take(allele),
            reason=reason,
            lines=rows.lines,
            contigs=contigs,
            positions=positions,
            refs=refs.texts(),
            contexts=self._contexts(rows),
            n_split=int(np.count_nonzero((n_alts > 1) & (faults == 0))),
        )

    def _column(self, rows: Rows, role: str, tidy: Callable[[str], str] = file_label) -> Coded:
        if role not in self.layout.roles:
            return Coded(np.zeros(len(rows), np.int32), [""])
        return Coded.of(rows.column(self.layout.roles[role]), tidy)

    def _shape_faults(self, rows: Rows) -> NDArray[np.int8]:
        """Programs drop a line's empty last cells, so it may be short if a later cell shows that ours are whole."""
        faults = np.zeros(len(rows), np.int8)
        faults[rows.widths < min(self.layout.width, self.layout.last_needed + 2)] = Reason.FEW_CELLS
        faults[rows.filled_from(self.layout.width)] = Reason.MANY_CELLS
        return faults

    def _alternatives(self, rows: Rows, refs: Coded) -> pa.Array:
        alts = self._column(rows, "alt", _allele).texts()
        if "other_alt" in self.layout.roles:  # A MAF may have the mutation in either of its two tumour alleles.
            others = self._column(rows, "other_alt", _allele)
            usable = others.map(lambda text: _allele_reason(text) == 0)
            alts = pc.if_else(usable & as_numpy(pc.equal(alts, refs.texts())), others.texts(), alts)
        return pc.split_pattern(alts, ",", max_splits=MAX_ALTERNATIVES)

    def _filter_reasons(self, rows: Rows) -> NDArray[np.int8]:
        def fails(text: str) -> bool:
            failed = {name for part in re.split("[;,]", text) if (name := part.strip()).lower() not in passing}
            if len(self.failed_filters) < 100:
                self.failed_filters |= failed
            return bool(failed)

        passing = _PASSING | self.keep_filter
        if "all" in passing:
            return np.zeros(len(rows), np.int8)
        return _where(self._column(rows, "filter").map(fails), Reason.FILTERED)

    def _status_reasons(self, rows: Rows) -> NDArray[np.int8]:
        inherited = self._column(rows, "status").map(lambda text: text.lower() in ("germline", "loh"))
        return _where(inherited, Reason.GERMLINE)

    def _contexts(self, rows: Rows) -> pa.Array:
        """A context centred on the reference allele, or the two flanks with a bar between them."""
        roles = self.layout.roles
        if {"left", "right"} <= roles.keys():
            return pc.binary_join_element_wise(rows.column(roles["left"]), rows.column(roles["right"]), "|")
        return rows.column(roles["context"]) if "context" in roles else pa.repeat("", len(rows))

    def _by_name(self, names: Coded, faults: NDArray[np.int8]) -> NDArray[np.int32]:
        if self.tumours:
            return np.full(len(faults), self.tumours[0], np.int32)
        # What a malformed line has in the sample's column may be a fragment, and must not become a sample.
        sound = np.bincount(names.codes[~_is_malformed(faults)], minlength=len(names.values)).tolist()
        numbers = [
            self.number_sample(name) if n and name else NO_SAMPLE for name, n in zip(names.values, sound, strict=True)
        ]
        return np.array(numbers, np.int32)[names.codes]

    def _by_genotype(
        self, genotypes: Genotypes, record: NDArray[np.intp], number: NDArray[np.intp], reason: NDArray[np.int8]
    ) -> tuple[NDArray[np.intp], NDArray[np.int32], NDArray[np.int8]]:
        """Each call's allele, sample and reason. An allele that no tumour has is one call."""
        carried, in_normal = genotypes.carriers(record, number, len(self.tumours))
        carried[_is_malformed(reason)] = False
        nobody = np.count_nonzero(carried, axis=1) == 0
        reason = _first_reason(reason, _where(nobody, Reason.NOT_CARRIED), _where(in_normal, Reason.GERMLINE))
        allele, column = np.nonzero(np.column_stack([carried, nobody]))
        samples = np.array([*self.tumours, self.tumours[0] if len(self.tumours) == 1 else NO_SAMPLE], np.int32)
        return allele, samples[column], reason[allele]

    def _no_records(self, rows: Rows, faults: NDArray[np.int8]) -> NDArray[np.bool_]:
        """Comments, blank lines, and the header again where files were joined."""
        faulty = np.flatnonzero(faults)
        texts, header = rows.select(faulty).whole(), self.layout.header
        ignored = np.zeros(len(rows), bool)
        ignored[faulty] = matches(texts, _NO_RECORD)
        heading = header[self.layout.roles["ref"] - (self.layout.width - len(header))] if header else "REF"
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
        row = int(np.argmax(_is_malformed(faults)))
        fault, text = Reason(faults[row]), " ".join(rows.cells(row)[:40])
        remedy = "Correct it, or leave such lines out with --skip-malformed."
        if fault is Reason.NO_GENOTYPES and len(self.tumours) > 1:
            remedy = "Without genotypes a file can hold one tumour only: name the other columns with --normal."
        raise InputError(f"{self.name}, line {rows.lines[row]:,}, is a {fault.text} ({text[:100]!r}). {remedy}")


def _allele(cell: str) -> str:
    text = file_label(cell).upper()
    return "T" if text == "TRUE" else text  # R reads a column of nothing but T as logical.


def _allele_reason(allele: str) -> int:
    if _BASES.fullmatch(allele):
        return Reason.SYMBOLIC if len(allele) > MAX_ALLELE else 0
    if allele == ".":
        return Reason.NO_CHANGE
    if _AMBIGUOUS.fullmatch(allele):
        return Reason.UNKNOWN_BASE
    return Reason.SYMBOLIC if _SYMBOLIC.fullmatch(allele) else Reason.BAD_ALLELE


def _is_malformed(reasons: NDArray[np.int8]) -> NDArray[np.bool_]:
    return (reasons > 0) & (reasons <= LAST_MALFORMED)


def _where(applies: NDArray[np.bool_], reason: Reason) -> NDArray[np.int8]:
    return applies * np.int8(reason)


def _blame(faults: NDArray[np.int8], guilty: NDArray[np.bool_], reason: Reason) -> None:
    faults[guilty & (faults == 0)] = reason


def _first_reason(first: NDArray[np.int8], *others: NDArray[np.int8]) -> NDArray[np.int8]:
    for other in others:
        first = np.where(first, first, other)
    return first
