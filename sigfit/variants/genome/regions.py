"""Stretches of the genome, from BED and other files of intervals."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sigfit.errors import InputError, counted, listing
from sigfit.runtime.provenance import notice, record_file, record_table
from sigfit.tables.formats.dataframes import cell_text
from sigfit.variants.genome.contigs import UNKNOWN, Contigs
from sigfit.variants.reading.fields import Coded, Rows, as_block, matches, split_blocks, whole_numbers
from sigfit.variants.reading.streams import LargeFile

_REMARK = r"^(#|@|```|track\b|browser\b|\s*$)"
_HEADINGS = r"(?i)^\W*(chr|chrom|chromosome|contig|seqnames?)\W+(chrom_?)?start"
STRANDS = {"+": 1, "1": 1, "-": -1, "-1": -1, ".": 0, "?": 0}


@dataclass(frozen=True)
class Intervals:
    """Places, as half-open intervals that ascend and neither overlap nor touch."""

    starts: NDArray[np.int64]
    stops: NDArray[np.int64]

    @classmethod
    def merged(cls, starts: NDArray[np.int64], stops: NDArray[np.int64]) -> "Intervals":
        order = np.argsort(starts)
        order = order[(starts < stops)[order]]
        starts, reached = starts[order], np.maximum.accumulate(stops[order])
        apart = np.flatnonzero(starts[1:] > reached[:-1])
        return cls(np.r_[starts[:1], starts[apart + 1]], np.r_[reached[apart], reached[-1:]])

    def contain(self, places: NDArray[np.int64]) -> NDArray[np.bool_]:
        return self.starts.searchsorted(places, "right") > self.stops.searchsorted(places, "right")

    def size(self, without: "Intervals | None" = None) -> int:
        if without is None:
            return int((self.stops - self.starts).sum())
        return (
            Intervals.merged(np.r_[self.starts, without.starts], np.r_[self.stops, without.stops]).size()
            - without.size()
        )


@dataclass(frozen=True)
class IntervalColumns:
    contig: int = 0
    start: int = 1
    stop: int = 2
    strand: int | None = None
    origin: int = 0
    """The number of a contig's first base."""


_BED = IntervalColumns()
_PICARD = IntervalColumns(origin=1)


def read_regions(source: Any, contigs: Contigs, role: str = "regions") -> Intervals:
    """From BED, or from Picard's interval list."""
    name, blocks, head = open_intervals(source, role)
    columns = _PICARD if head.startswith((b"@HD", b"@SQ")) else _BED
    starts, stops, _ = place_intervals(name, ((rows, columns) for rows in blocks), contigs, "region")
    return Intervals.merged(starts, stops)


def read_named_regions(source: Any, contigs: Contigs) -> dict[str, Intervals]:
    """By the names in BED's fourth column, in the order in which they are met. Regions without one share ``""``."""
    name, blocks, _ = open_intervals(source, "strata")
    numbers: dict[str, int] = {}

    def number(rows: Rows) -> NDArray[np.int64]:
        return Coded.of(rows.column(3)).map(
            lambda text: numbers.setdefault("" if text == "." else text, len(numbers)), np.int64
        )

    starts, stops, codes = place_intervals(name, ((rows, _BED) for rows in blocks), contigs, "region", number)
    order = np.argsort(codes, kind="stable")
    groups = np.split(order, codes[order].searchsorted(np.arange(1, len(numbers))))
    return {text: Intervals.merged(starts[some], stops[some]) for text, some in zip(numbers, groups, strict=True)}


def open_intervals(source: Any, role: str) -> tuple[str, Iterator[Rows], bytes]:
    """The name, the rows without remarks or headings, and the first bytes."""
    if isinstance(source, pd.DataFrame):
        record_table(role, source)
        name, blocks = f"The {role} table", iter([as_block(map(cell_text, row) for row in source.to_numpy(object))])
    else:
        file = LargeFile.of(source, role)
        record_file(role, Path(file.name).name, file.checksum())
        name, blocks = file.name, file.text()
    if not (head := next(blocks, b"")):
        raise InputError(f"{name} is empty. Give a file with one interval a line.")
    lines = re.findall(rb"(?m)^(?!#|track|browser).+", head[:100_000])
    separator = next((mark for mark in "\t;," if 2 * sum(mark.encode() in line for line in lines) > len(lines)), " ")
    rows = split_blocks(name, chain([head], blocks), separator if lines else "\t")
    return name, (block.select(~matches(block.whole(), f"{_HEADINGS}|{_REMARK}")) for block in rows), head[:10]


def place_intervals(
    name: str,
    blocks: Iterator[tuple[Rows, IntervalColumns]],
    contigs: Contigs,
    noun: str,
    label: Callable[[Rows], NDArray[np.int64]] | None = None,
) -> tuple[NDArray[np.int64], ...]:
    """The starts, stops and strands of the intervals on known contigs, or their labels in place of strands."""
    parts: list[NDArray[np.int64]] = []
    unknown: dict[str, None] = {}
    n_beyond = 0
    for rows, columns in blocks:
        names = Coded.of(rows.column(columns.contig))
        (starts, readable), (stops, also) = (whole_numbers(rows.column(j)) for j in (columns.start, columns.stop))
        starts -= columns.origin
        require(name, rows, readable & also, "it needs a contig, a start and an end, in whole numbers")
        require(name, rows, (starts >= 0) & (starts <= stops), "its start is before the contig's or after its end")
        strands = np.zeros(len(rows), np.int64) if label is None else label(rows)
        if columns.strand is not None:
            strands = Coded.of(rows.column(columns.strand)).map(lambda text: STRANDS.get(text, 2), np.int64)
            require(name, rows, strands != 2, "its strand is neither + nor -")
        firsts, lengths = contigs.extents(names)
        known = firsts != UNKNOWN
        unknown |= dict.fromkeys(names.values[code] for code in np.unique(names.codes[~known]))
        n_beyond += int(np.count_nonzero(known & (stops > lengths)))
        placed = np.stack([firsts + np.minimum(starts, lengths), firsts + np.minimum(stops, lengths), strands])
        parts.append(placed[:, known & ((strands != 0) | (columns.strand is None))])
    if not any(part.size for part in parts):
        if unknown:
            raise InputError(
                f"{name} names no contig of the genome: it has {listing(unknown, 3)}, and the genome has "
                f"{listing(contigs.names, 3)}. Give both for one build."
            )
        wanted = "protein-coding gene or transcript with a strand" if noun == "gene" else noun
        raise InputError(f"{name} holds no {wanted}. Check that it is the right file.")
    if unknown:
        notice(f"{name}: the genome lacks the contigs {listing(unknown)}, so their {noun}s were left out.")
    if n_beyond:
        notice(f"{name}: cut {counted(n_beyond, noun)} at the end of the contig. Check that it is the genome's build.")
    return tuple(np.hstack(parts))


def require(name: str, rows: Rows, sound: NDArray[np.bool_], cause: str) -> None:
    if not sound.all():
        row = int(np.argmin(sound))
        text = " ".join(rows.cells(row)[:9])[:80]
        raise InputError(f"{name}, line {rows.lines[row]:,}, is no interval: {cause} ({text!r}). Correct it.")
