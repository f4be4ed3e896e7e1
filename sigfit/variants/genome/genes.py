"""The transcribed strands of a gene annotation."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyarrow.compute as pc
from numpy.typing import NDArray

from sigfit.errors import InputError
from sigfit.variants.genome.contigs import Contigs
from sigfit.variants.genome.regions import STRANDS, IntervalColumns, Intervals, open_intervals, place_intervals, require
from sigfit.variants.reading.fields import Coded, Rows, as_block, matches, split_blocks

_FEATURES = {"gene", "transcript", "mrna"}
_BIOTYPE = r"(_type|biotype)[ =]"
_CODING = r'(transcript_type|transcript_biotype|\bbiotype)[ =]"?(protein_coding|mRNA)'
_ID, _PARENT = (re.compile(rf'(?:^|;)\s*(?:{key}=|gene_id "?)([^;,"]+)') for key in ("ID", "Parent"))


@dataclass(frozen=True)
class Genes:
    forward: Intervals
    reverse: Intervals


_BED6 = IntervalColumns(strand=5)
_GTF = IntervalColumns(0, 3, 4, 6, origin=1)
_SIGPROFILER = IntervalColumns(2, 4, 5, 3, origin=1)


def read_genes(source: Any, contigs: Contigs) -> Genes:
    """From GTF, GFF3, BED with strands, or SigProfiler's table of transcripts."""
    name, blocks, _ = open_intervals(source, "genes")
    starts, stops, strands = place_intervals(name, _transcripts(name, blocks), contigs, "gene")
    return Genes(*(Intervals.merged(starts[strands == strand], stops[strands == strand]) for strand in (1, -1)))


def _transcripts(name: str, blocks: Iterator[Rows]) -> Iterator[tuple[Rows, IntervalColumns]]:
    columns = None
    parents: dict[str, bool] = {}
    untyped: list[Rows] = []
    for rows in filter(len, blocks):
        columns = columns or _annotation_columns(name, rows)
        if columns is _GTF:
            # GFF3 may end in the sequences themselves.
            rows = rows.select((rows.widths > 1) | ~matches(rows.whole(), r"^(>|[A-Za-z]+$)"))
            require(name, rows, rows.widths >= 9, "it is cut short")
            features = Coded.of(rows.column(2), lambda feature: feature.strip().lower())
            genes = rows.select(features.map(lambda feature: feature.endswith(("gene", "gene_segment"))))
            genes = genes.select(matches(genes.column(8), _BIOTYPE))
            parents.update(zip(_attribute(genes, _ID), _is_coding(genes).tolist(), strict=True))
            rows = rows.select(features.map(lambda feature: feature in _FEATURES))
            if not (typed := matches(rows.column(8), _BIOTYPE)).all():
                untyped.append(_compact(rows.select(~typed)))
            rows = rows.select(typed & _is_coding(rows))
        yield rows, columns
    # RefSeq gives the biotype on the gene's line alone, which may come anywhere.
    for rows in untyped:
        yield rows.select(np.array([not gene or parents.get(gene, True) for gene in _attribute(rows, _PARENT)])), _GTF


def _attribute(rows: Rows, pattern: re.Pattern[str]) -> list[str]:
    return [found[1] if (found := pattern.search(notes)) else "" for notes in rows.column(8).to_pylist()]


def _compact(rows: Rows) -> Rows:
    """The same rows, no longer holding their whole block."""
    cells = rows.column(np.arange(9)).to_pylist()
    [copy] = split_blocks("", [as_block(cells[at : at + 9] for at in range(0, len(cells), 9))], "\t")
    return replace(copy, lines=rows.lines)


def _is_coding(rows: Rows) -> NDArray[np.bool_]:
    """SigProfiler, and so COSMIC, take protein-coding transcripts. An annotation without biotypes is taken whole."""
    notes = rows.column(8)
    by_transcript = matches(notes, r"transcript_(bio)?type[ =]")
    of_gene = pc.replace_substring_regex(notes, r"gene_(bio)?type", "biotype")
    return np.where(by_transcript, matches(notes, _CODING), matches(of_gene, _CODING) | ~matches(notes, _BIOTYPE))


def _annotation_columns(name: str, rows: Rows) -> IntervalColumns:
    cells = [cell.strip() for cell in rows.cells(0)]
    for columns in (_GTF, _BED6, _SIGPROFILER):
        if len(cells) > max(columns.stop, columns.strand or 0) and cells[columns.strand or 0] in STRANDS:  # noqa: SIM102
            if cells[columns.start].isdecimal() and cells[columns.stop].isdecimal():
                return columns
    raise InputError(
        f"{name}, line {rows.lines[0]:,}, is no gene with a strand. Give GTF, GFF3, or BED with six columns."
    )
