"""Stretches of a FASTA file, compressed or not, with lines of any length.

htslib would write an index beside the file, and cannot read the plain gzip in which Ensembl and UCSC publish genomes.
"""

import os
import re
from array import array
from bisect import bisect_left, bisect_right
from pathlib import Path
from typing import IO

import numpy as np
from numpy.typing import NDArray

from sigfit.errors import InputError
from sigfit.runtime.jit import exact_kernel
from sigfit.runtime.progress import progress
from sigfit.runtime.provenance import notice
from sigfit.tables.limits import check_limit
from sigfit.variants.genome.bases import CODES
from sigfit.variants.limits import MAX_CONTIGS, MAX_LINE
from sigfit.variants.reading.streams import BLOCK, LargeFile

_PIECE = 8 << 10
_KEPT = 256 << 10
_SPACE = ord(" ")  # It and the control characters below it are no bases.
_CODES = np.frombuffer(CODES, np.uint8)
_LINE_END = re.compile(rb"[\r\n]")


class Fasta:
    """The index is a list of marks. Each pairs a byte of the file with the number of bases before it."""

    def __init__(self, file: LargeFile, stream: IO[bytes]) -> None:
        self._file, self._stream = file, stream
        self._tail, self._position = b"", 0
        self._is_packed = file.is_packed
        head = file.head().removeprefix(b"\xef\xbb\xbf").lstrip()
        if not head.startswith(b">"):
            raise InputError(f"{file.name} is neither FASTA nor 2bit. Give the reference genome in one of those.")
        self._clear()
        if not self._use_index(Path(f"{file.content!s}.fai")):
            self._clear()
            self._scan()

    def read(self, contig: int, start: int, stop: int) -> NDArray[np.uint8]:
        low, high = self._firsts[contig], self._firsts[contig + 1]
        first, last = bisect_right(self._bases, start, low, high) - 1, bisect_left(self._bases, stop, low, high)
        text = self._read_bytes(self._bytes[first], self._bytes[last])
        codes = np.empty(len(text), np.uint8)
        n_bases = _encode(np.frombuffer(text, np.uint8), codes)
        if n_bases != self._bases[last] - self._bases[first] or b">" in text:
            raise InputError(f"{self._file.name} does not agree with its .fai index. Remove or rebuild the index.")
        return codes[start - self._bases[first] : stop - self._bases[first]]

    def _read_bytes(self, start: int, stop: int) -> bytes:
        """Stretches come in order but overlap a little, and a compressed stream cannot step back."""
        if not self._is_packed:
            self._stream.seek(start)
            return self._stream.read(stop - start)
        if not self._position - len(self._tail) <= start <= self._position + _KEPT:
            self._tail, self._position = b"", self._stream.seek(start)
        skip = start - self._position + len(self._tail)
        fresh = self._stream.read(max(stop - self._position, 0))
        text = self._tail + fresh
        self._tail, self._position = text[-_KEPT:], self._position + len(fresh)
        return text[skip : skip + stop - start]

    def _clear(self) -> None:
        self.names: list[str] = []
        self.lengths: list[int] = []
        self._bytes, self._bases, self._firsts = array("q"), array("q"), array("q", [0])

    def _add_contig(self, name: str, length: int) -> None:
        check_limit(self._file.name, len(self.names), MAX_CONTIGS, "contigs")
        self.names.append(name)
        self.lengths.append(length)
        self._firsts.append(len(self._bytes))

    def _use_index(self, path: Path) -> bool:
        """Take the marks from samtools' index, if it is there and fits the file."""
        with open(self._file.content, "rb") as stream:
            if self._is_packed or not os.path.isfile(path):
                return False
            try:
                end = 0
                for line in path.read_text(encoding="utf-8").splitlines():
                    end = self._add_entry(stream, end, line)
                stream.seek(end)
                if self.names and end <= self._file.size and not stream.read(BLOCK).strip():
                    return True
            except (OSError, ValueError, ZeroDivisionError, OverflowError):
                pass
        notice(f"{path} does not fit its FASTA, and was not used.")
        return False

    def _add_entry(self, stream: IO[bytes], previous_end: int, line: str) -> int:
        """Return the byte after the contig's last base."""
        name, *numbers = line.split("\t")
        length, offset, line_bases, line_bytes = map(int, numbers)
        stream.seek(previous_end)
        title = stream.read(min(max(offset - previous_end, 0), MAX_LINE)).strip()
        if title[:1] != b">" or b"\n" in title or title[1:].split()[:1] != [name.encode()]:
            raise ValueError("The contig does not start there.")
        if not (0 <= length <= self._file.size and 0 < line_bases <= line_bytes):
            raise ValueError("The contig cannot be so long.")
        bases = np.r_[np.arange(0, length, _PIECE), length]
        last = np.maximum(bases - 1, 0)
        marks = offset + last // line_bases * line_bytes + last % line_bases + (bases > 0)
        self._bases.extend(bases.tolist())
        self._bytes.extend(marks.tolist())
        self._add_contig(name, length)
        return int(marks[-1])

    def _scan(self) -> None:
        title: bytes | None = None  # While a title line is being read.
        name: str | None = None
        offset = n_bases = 0
        with progress("Indexing the genome", self._file.size) as advance:
            for block in self._file.blocks(advance):
                if b"\0" in block:
                    raise InputError(f"{self._file.name} holds binary data, so it is damaged. Download it again.")
                start = 0
                while start < len(block):
                    if title is not None:
                        found = _LINE_END.search(block, start)
                        stop = found.start() if found else len(block)
                        title += block[start:stop]
                        check_limit(self._file.name, len(title), MAX_LINE, "characters in one title")
                        if found:
                            name = b"".join(title[1:].split(None, 1)[:1]).decode(errors="replace")
                            title, n_bases = None, 0
                    else:
                        stop = found_at if (found_at := block.find(b">", start)) >= 0 else len(block)
                        if name is not None:
                            n_bases = self._mark(block, start, stop, offset, n_bases)
                        if stop < len(block):
                            self._close(name, offset + stop, n_bases)
                            title, name = b"", None
                    start = stop
                offset += len(block)
        self._close(name, offset, n_bases)

    def _mark(self, block: bytes, start: int, stop: int, offset: int, n_bases: int) -> int:
        pieces = range(offset + start, offset + stop, _PIECE)
        totals = np.full(len(pieces) + 1, n_bases)
        _count_bases(np.frombuffer(block, np.uint8)[start:stop], totals)
        self._bytes.extend(pieces)
        self._bases.extend(totals[:-1].tolist())
        return int(totals[-1])

    def _close(self, name: str | None, end: int, n_bases: int) -> None:
        if name is not None:
            self._bytes.append(end)
            self._bases.append(n_bases)
            self._add_contig(name, n_bases)


@exact_kernel
def _count_bases(text: NDArray[np.uint8], totals: NDArray[np.int64]) -> None:
    """Continue the running total in `totals[0]`, piece by piece."""
    for number in range(len(totals) - 1):
        piece, n = text[number * _PIECE : (number + 1) * _PIECE], 0
        for i in range(len(piece)):
            n += piece[i] > _SPACE
        totals[number + 1] = totals[number] + n


@exact_kernel
def _encode(text: NDArray[np.uint8], codes: NDArray[np.uint8]) -> int:
    """Return the number of bases. Unsigned, the index needs no check for a negative value."""
    n = np.uint64(0)
    for i in range(len(text)):
        codes[n] = _CODES[text[i]]
        n += np.uint64(text[i] > _SPACE)
    return int(n)
