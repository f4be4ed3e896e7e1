"""Stretches of a UCSC 2bit file. Every size that it declares is checked, so a damaged file gives our own error."""

import struct
from typing import IO

import numpy as np
from numpy.typing import NDArray

from sigfit.errors import InputError
from sigfit.variants.genome.bases import AMBIGUOUS, encode
from sigfit.variants.reading.streams import LargeFile

SIGNATURES = {bytes.fromhex("4327411a"): "<", bytes.fromhex("1a412743"): ">"}
# A byte holds four bases, the first in its highest bits.
_UNPACKED = encode(b"TCAG")[np.arange(256)[:, None] >> np.array([6, 4, 2, 0]) & 3].view(np.uint32).ravel()


class TwoBit:
    def __init__(self, file: LargeFile, stream: IO[bytes]) -> None:
        self._name, self._stream, self._size = file.name, stream, file.size
        if file.is_packed:
            raise InputError(f"{file.name} is a compressed 2bit file. Unpack it.")
        self._order = SIGNATURES[file.head()[:4]]
        _, version, n_contigs, _ = self._numbers("4I")
        if version > 1:
            raise self._damaged()
        self.names: list[str] = []
        offsets: list[int] = []
        for _ in range(n_contigs):
            self.names.append(self._bytes(self._numbers("B")[0]).decode(errors="replace"))
            offsets += self._numbers("Q" if version else "I")
        self.lengths: list[int] = []
        self._gaps: list[tuple[NDArray[np.int64], NDArray[np.int64]]] = []
        self._starts: list[int] = []
        end = stream.tell()
        for offset in offsets:
            if not end <= offset <= self._size:
                raise self._damaged()
            end = self._read_contig(offset)
        if end > self._size:
            raise self._damaged()

    def read(self, contig: int, start: int, stop: int) -> NDArray[np.uint8]:
        self._stream.seek(self._starts[contig] + start // 4)
        packed = np.frombuffer(self._bytes((stop + 3) // 4 - start // 4), np.uint8)
        codes = _UNPACKED[packed].view(np.uint8)[start % 4 :][: stop - start]
        firsts, afters = self._gaps[contig]
        for gap in np.flatnonzero((firsts < stop) & (afters > start)).tolist():
            codes[max(firsts[gap] - start, 0) : afters[gap] - start] = AMBIGUOUS
        return codes

    def _read_contig(self, offset: int) -> int:
        """Note a contig's length, its runs of N and where its bases are. Return where they end."""
        self._stream.seek(offset)
        length, n_gaps = self._numbers("2I")
        firsts, sizes = np.frombuffer(self._bytes(8 * n_gaps), f"{self._order}u4").astype(np.int64).reshape(2, -1)
        n_masks = self._numbers("I")[0]
        self.lengths.append(length)
        self._gaps.append((firsts, firsts + sizes))
        self._starts.append(self._stream.tell() + 8 * n_masks + 4)
        return self._starts[-1] + (length + 3) // 4

    def _numbers(self, form: str) -> tuple[int, ...]:
        return struct.unpack(self._order + form, self._bytes(struct.calcsize(self._order + form)))

    def _bytes(self, size: int) -> bytes:
        if self._stream.tell() + size > self._size:
            raise self._damaged()
        return self._stream.read(size)

    def _damaged(self) -> InputError:
        return InputError(f"{self._name} is a damaged 2bit file, or is cut short. Copy or download it again.")
