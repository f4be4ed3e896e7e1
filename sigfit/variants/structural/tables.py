"""A table of segments or rearrangements: where it starts, what its columns are called, and which lines are unsound."""

import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import chain, islice

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from sigfit.errors import InputError, counted
from sigfit.runtime.provenance import notice
from sigfit.tables.column_names import file_label
from sigfit.tables.limits import MAX_COLUMNS, check_limit
from sigfit.variants.limits import MAX_HEADER
from sigfit.variants.reading.column_names import is_vcf
from sigfit.variants.reading.fields import Coded, Rows, matches, split_blocks, split_line, whole_numbers
from sigfit.variants.skip_reasons import Reason

SAMPLE_COLUMNS = (
    "sample sampleid samplename samples tumorsamplebarcode tumorsampleid tumorsample tumorid tumorname tumor "
    "gdcaliquot aliquot aliquotid depmapid specimen specimenid patient patientid donor donorid caseid"
)
MISSING = r"(?i)^\s*(NA|#?N/A|NaN|null|None|[.-])?\s*$"
_SEPARATORS = ("\t", ",", ";", " ")
_MOST_COMMENTS, _MOST_TITLES = 1000, 50
_LINE = re.compile(rb'(?m)^(?!"?##)[^\n]*\w[^\n]*')
_CONTIG = re.compile(r"(chr|chrom|chromosome|contig|seqnames?)[1a]?")
_PLACE = re.compile(r"start|pos")
_NO_RECORD = r'^(```|[\s\x{a0}\x1a",;]*$)'
_SPREADSHEET_ERROR = r"^#(N/A|DIV/0!|REF!|VALUE!|NAME\?|NUM!)$"


@dataclass(frozen=True)
class Table:
    name: str
    header: list[str]
    """Empty where the file has none."""
    meta: str
    """The lines above the header."""
    titles: list[tuple[int, str]]
    separator: str
    line: int
    """The number of the first line of `body`."""
    body: Iterator[bytes]

    @cached_property
    def is_vcf(self) -> bool:
        return is_vcf(self.header)

    @cached_property
    def _rows(self) -> tuple[list[Rows], Iterator[Rows]]:
        blocks = split_blocks(self.name, self.body, self.separator, self.line)
        return list(islice(blocks, 1)), blocks

    @property
    def top(self) -> Rows | None:
        """The first block of rows, which `rows` gives again."""
        return next(iter(self._rows[0]), None)

    def rows(self) -> Iterator[Rows]:
        if self.titles:
            line, text = self.titles[0]
            notice(
                f"{self.name}: left out {counted(len(self.titles), 'line')} above the header, such as line {line:,} "
                f"({text[:50]!r}). The header is on line {self.line - 1:,}."
            )
        return chain(*self._rows)

    @cached_property
    def names(self) -> list[str]:
        """A name for each column. R writes none above its row names."""
        if (top := self.top) is None or self.is_vcf:
            return self.header
        if not self.header:
            return [""] * int(top.widths[0])
        is_longer = (top.widths == len(self.header) + 1) & top.filled_from(len(self.header))
        return ["", *self.header] if is_longer.mean() > 0.5 else self.header

    def find(self, spellings: str) -> int | None:
        """The column with the earliest of these names, which are written without case or punctuation."""
        keys = _keys(tuple(self.names))
        return next((keys[name] for name in spellings.split() if name in keys), None)

    def has(self, spellings: str) -> bool:
        """Like `find`, but it reads no rows."""
        return not _keys(tuple(self.header)).keys().isdisjoint(spellings.split())

    def shape_faults(self, rows: Rows, last_needed: int) -> NDArray[np.int8]:
        """Programs drop a line's empty last cells, so it may be short if a later cell shows that ours are whole."""
        faults = np.zeros(len(rows), np.int8)
        faults[rows.widths < min(len(self.names), last_needed + 2)] = Reason.FEW_CELLS
        if self.header:
            faults[rows.filled_from(len(self.names))] = Reason.MANY_CELLS
        return faults

    def records(self, rows: Rows, faults: NDArray[np.int8], skip_malformed: bool) -> NDArray[np.bool_]:
        """Which rows are records, and not comments or the header again. A malformed one is refused, unless allowed."""
        is_record = rows.text[rows.marks[rows.first] + 1] != ord("#")
        if len(comments := np.flatnonzero(~is_record)):
            spoilt = comments[matches(rows.select(comments).column(0), _SPREADSHEET_ERROR)]
            is_record[spoilt], faults[spoilt] = True, Reason.BAD_NAME
        is_record[self._margins(rows, faults)] = False
        if len(faulty := np.flatnonzero(faults)):
            is_record[faulty] &= ~matches(rows.select(faulty).whole(), _NO_RECORD)
            if self.header:
                heads = Coded.of(rows.select(faulty).column(1)).map(self.header[1].__eq__)
                is_record[faulty] &= ~heads
                for row in faulty[heads].tolist():
                    self._check_header(rows, row)
        if not skip_malformed and len(faulty := np.flatnonzero(is_record & (faults > 0))):
            fault, text = Reason(faults[faulty[0]]), " ".join(rows.cells(faulty[0])[:40])
            raise InputError(
                f"{self.name}, line {rows.lines[faulty[0]]:,}, is a {fault.text} ({text[:100]!r}). "
                "Correct it, or leave such lines out with --skip-malformed."
            )
        return is_record

    def _margins(self, rows: Rows, faults: NDArray[np.int8]) -> list[int]:
        """A line of units below the header, and one of totals at the end."""
        found = []
        if rows is self.top and faults[0] and not re.search(r"\d|^#", "".join(rows.cells(0))) and len(rows) > 1:
            found.append(0)
        *before, last = map(file_label, rows.select(slice(-2, None)).column(0).to_pylist())
        if before not in ([], [last]) and re.fullmatch(r"(?i)(grand )?(totals?|sum):?", last):
            found.append(len(rows) - 1)
        for row in found:
            notice(f"{self.name}: left out line {rows.lines[row]:,}, which holds {'totals' if row else 'units'}.")
        return found

    def _check_header(self, rows: Rows, row: int) -> None:
        """Files joined end to end make one table only if their columns agree, and one of them names the samples."""
        cells = _without_empty_end([file_label(cell) for cell in rows.cells(row)])
        if cells != self.header:
            raise InputError(
                f"{self.name}, line {rows.lines[row]:,}: a second header has other columns, so files were joined end "
                "to end. Give them to sigfit as separate files."
            )
        if not self.has(SAMPLE_COLUMNS):
            notice(f"{self.name} repeats its header. If it is several samples' files joined, give them apart.")


def read_table(name: str, blocks: Iterator[bytes], line: int, is_record: Callable[[list[str]], bool]) -> Table | None:
    """The table whose header names a contig and a position, or whose first line `is_record`. None if there is none."""
    above: list[bytes] = []
    titles: list[tuple[int, str]] = []
    size = n_tried = 0
    for block in blocks:
        check_limit(name, size, MAX_HEADER, "bytes before its first record")
        for found in _LINE.finditer(block):
            if (n_tried := n_tried + 1) > _MOST_COMMENTS or len(titles) > _MOST_TITLES:
                return None
            text, number = found[0].decode(), line + block.count(b"\n", 0, found.start())
            for separator in _SEPARATORS:
                check_limit(name, text.count(separator), MAX_COLUMNS, "columns")
                cells = _without_empty_end([file_label(cell) for cell in split_line(text, separator)])
                if _is_header(cells):
                    meta = b"".join([*above, block[: found.start()]]).decode()
                    body = chain(filter(None, [block[found.end() + 1 :]]), blocks)
                    return Table(name, cells, meta, titles, separator, number + 1, body)
                if not titles and not text.startswith("#") and is_record(cells):
                    return Table(name, [], "", [], separator, number, chain([block[found.start() :]], blocks))
            if not text.startswith(("#", "```", "sep=")):
                titles.append((number, text[:200]))
        above.append(block)
        line, size = line + block.count(b"\n"), size + len(block)
    return None


def _without_empty_end(cells: list[str]) -> list[str]:
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _is_header(cells: list[str]) -> bool:
    keys = _keys(tuple(cells[:2000]))
    return len(cells) >= 4 and any(map(_CONTIG.fullmatch, keys)) and any(map(_PLACE.search, keys))


@lru_cache(maxsize=8)
def _keys(names: tuple[str, ...]) -> dict[str, int]:
    """The first column of each name: BRASS calls its genes' strands as it does the breakpoints'."""
    keys = [re.sub(r"[\W_]", "", name[:60].lower()).replace("tumour", "tumor") for name in names]
    return {key: position for position, key in reversed(list(enumerate(keys)))}


def positions(cells: pa.Array) -> tuple[NDArray[np.int64], NDArray[np.bool_], NDArray[np.bool_]]:
    """The positions, which are missing, and which are unreadable."""
    numbers, readable = whole_numbers(cells)
    missing = ~readable if readable.all() else matches(cells, MISSING)
    return numbers, missing, ~readable & ~missing


def decimals(cells: pa.Array) -> NDArray[np.float64]:
    """With either decimal mark. A missing number is NaN, and an unreadable one infinite."""
    with suppress(pa.ArrowInvalid):
        return np.array(pc.cast(cells, pa.float64()))
    return Coded.of(cells).map(decimal, np.float64)


def decimal(text: str) -> float:
    if re.match(MISSING, text):
        return np.nan
    try:
        return float(text.replace(",", ".").replace("−", "-"))
    except ValueError:
        return np.inf
