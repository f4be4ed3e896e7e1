"""A block of delimited lines, cut into cells without making a Python object for each."""

import csv
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from sigfit.runtime.jit import exact_kernel
from sigfit.tables.column_names import file_label
from sigfit.tables.limits import MAX_COLUMNS, check_limit
from sigfit.variants.limits import MAX_POSITION

_NEWLINE = ord("\n")
_GROUPED = re.compile(r"\d{1,3}([,.'’ \xa0\u202f])\d{3}(\1\d{3})*")
# R writes 100000 as 1e+05, with nothing lost. A spreadsheet's 1.23E+08 has lost its last digits.
_DECIMAL = re.compile(r"-?\d{1,18}([.,]0{1,2})?|\d(\.\d{1,12})?e\+\d\d")


@dataclass(frozen=True)
class Rows:
    text: NDArray[np.uint8]
    marks: NDArray[np.int64]
    """Cell k lies between the separators at ``marks[k]`` and ``marks[k + 1]``."""
    first: NDArray[np.int64]
    """Each row's first cell."""
    widths: NDArray[np.int64]
    lines: NDArray[np.int64]

    def __len__(self) -> int:
        return len(self.lines)

    def select(self, chosen: Any) -> "Rows":
        return replace(self, first=self.first[chosen], widths=self.widths[chosen], lines=self.lines[chosen])

    def column(self, positions: Any, until: str = "\n") -> pa.Array:
        """The cells at one position, or row by row at several, each up to `until`. Those that a row lacks are empty."""
        wanted = np.array(positions, np.int64, ndmin=1)
        return self._gathered(wanted, np.ones(len(self), np.int64), until)

    def whole(self) -> pa.Array:
        """Each row as one text."""
        return self._gathered(np.zeros(1, np.int64), self.widths, "\n")

    def filled_from(self, position: int) -> NDArray[np.bool_]:
        """Whether each row has any text at this position or later."""
        start, end = self.first + np.minimum(position, self.widths), self.first + self.widths
        return self.marks[end] - self.marks[start] > end - start

    def cells(self, row: int) -> list[str]:
        return self.select([row]).column(np.arange(self.widths[row])).to_pylist()

    def _gathered(self, wanted: NDArray[np.int64], spans: NDArray[np.int64], until: str) -> pa.Array:
        offsets, text = np.zeros(len(self) * len(wanted) + 1, np.int32), np.empty(len(self.text), np.uint8)
        _gather(self.text, self.marks, self.first, self.widths, wanted, spans, ord(until), offsets, text)
        buffers = [None, pa.py_buffer(offsets), pa.py_buffer(text[: offsets[-1]].copy())]
        return pa.Array.from_buffers(pa.string(), len(offsets) - 1, buffers)


@exact_kernel
def _gather(
    text: NDArray[np.uint8],
    marks: NDArray[np.int64],
    first: NDArray[np.int64],
    widths: NDArray[np.int64],
    wanted: NDArray[np.int64],
    spans: NDArray[np.int64],
    until: int,
    offsets: NDArray[np.int32],
    out: NDArray[np.uint8],
) -> None:
    """From each wanted position of a row, copy its span of cells. No position may be wanted twice."""
    size = 0
    for row in range(len(first)):
        for j in range(len(wanted)):
            if wanted[j] < widths[row]:
                cell = first[row] + wanted[j]
                for i in range(marks[cell] + 1, marks[cell + spans[row]]):
                    if text[i] == until:
                        break
                    out[size] = text[i]
                    size += 1
            offsets[row * len(wanted) + j + 1] = size


def split_blocks(name: str, blocks: Iterable[bytes], separator: str, line: int = 1) -> Iterator[Rows]:
    """The rows of blocks of whole lines, of which the first is number `line`. Empty rows are left out."""
    for block in blocks:
        mark = separator
        if separator == " ":
            block, mark = re.sub(rb"(?m)^[ \t]+", b"", block), "\t"
            block = re.sub(rb'("[^"\n]*")|[ \t]+', lambda found: found[1] or b"\t", block)
        if b'"' in block and (block.startswith(b'"') or re.search(rb'[\n%b] ?"' % mark.encode(), block)):
            block, mark = as_block(split_line(text, mark) for text in block.decode().split("\n")[:-1]), "\t"
        if len(block) > MAX_COLUMNS and block.count(mark.encode(), 0, block.find(b"\n")) > MAX_COLUMNS:
            check_limit(name, MAX_COLUMNS + 1, MAX_COLUMNS, "columns")
        rows = _split(block, mark, line)
        line += len(rows)
        if len(rows := rows.select(rows.filled_from(0))):
            yield rows


def split_line(line: str, separator: str) -> list[str]:
    """A quoted cell ends with its line, so that a stray quotation mark can never swallow the records after it."""
    if '"' in line:
        try:
            return next(csv.reader([line], delimiter=separator, skipinitialspace=True, strict=True))
        except csv.Error:
            return [cell.strip(' "') for cell in line.split(separator)]
    return line.split(None if separator == " " else separator)


def as_block(rows: Iterable[Iterable[str]]) -> bytes:
    """Rows as tab-separated lines."""
    text = "".join(["\0".join(cells) + "\1" for cells in rows]).encode(errors="replace")
    return text.translate(bytes.maketrans(b"\t\n\r\0\1", b"   \t\n"))


def _split(block: bytes, separator: str, line: int) -> Rows:
    text = np.frombuffer(block, np.uint8)
    marks, after = _find_marks(text, ord(separator))
    widths = np.diff(after, prepend=0)
    return Rows(text, marks, after - widths, widths, line + np.arange(len(after)))


@exact_kernel
def _find_marks(text: NDArray[np.uint8], separator: int) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """The places of the separators and line ends, after a first of -1, and which of them are line ends."""
    n_marks = n_lines = 0
    for byte in text:
        n_marks += byte == separator
        n_lines += byte == _NEWLINE
    # Every place is written, and kept only if it is a mark: a branch here would mostly be guessed wrong.
    marks, ends = np.empty(n_marks + n_lines + 2, np.int64), np.empty(n_lines + 1, np.int64)
    marks[0], n_marks, n_lines = -1, 1, 0
    for at in range(len(text)):
        marks[np.uint64(n_marks)] = at
        n_marks += (text[at] == separator) | (text[at] == _NEWLINE)
    for k in range(1, n_marks):
        ends[np.uint64(n_lines)] = k
        n_lines += text[marks[k]] == _NEWLINE
    return marks[:n_marks], ends[:n_lines]


@dataclass(frozen=True)
class Coded:
    """A column as its distinct values, so that a rule written in plain Python runs once for each."""

    codes: NDArray[np.int32]
    values: list[str]

    @classmethod
    def of(cls, cells: pa.Array, tidy: Callable[[str], str] = file_label) -> "Coded":
        encoded = pc.dictionary_encode(cells)
        return cls(encoded.indices.to_numpy(), [tidy(value) for value in encoded.dictionary.to_pylist()])

    def map(self, rule: Callable[[str], Any], dtype: Any = bool) -> NDArray[Any]:
        return np.array([rule(value) for value in self.values], dtype).take(self.codes)

    def texts(self) -> pa.Array:
        return pa.array(self.values, pa.string()).take(self.codes)


def as_numpy(array: pa.Array | pa.ChunkedArray) -> NDArray[Any]:
    return array.to_numpy(zero_copy_only=False)


def matches(cells: pa.Array, pattern: str) -> NDArray[np.bool_]:
    return as_numpy(pc.match_substring_regex(cells, pattern))


def whole_numbers(cells: pa.Array) -> tuple[NDArray[np.int64], NDArray[np.bool_]]:
    """Positions, and whether each could be read."""
    plain = pc.and_(pc.ascii_is_decimal(cells), pc.less(pc.binary_length(cells), 18))
    numbers, valid = np.array(pc.cast(pc.if_else(plain, cells, "0"), pa.int64())), np.array(plain)
    if len(odd := np.flatnonzero(~valid)):
        values = Coded.of(cells.take(odd)).map(_spelt_number, float)
        valid[odd] = values % 1 == 0
        numbers[odd] = np.clip(np.nan_to_num(values), -MAX_POSITION, MAX_POSITION)
    return numbers, valid


def _spelt_number(text: str) -> float:
    if grouped := _GROUPED.fullmatch(text):
        return float(text.replace(grouped[1], ""))
    return float(text.replace(",", ".")) if _DECIMAL.fullmatch(text) else np.nan
