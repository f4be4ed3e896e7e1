"""The user's reference genome, read a stretch at a time. Nothing is ever written beside it."""

import hashlib
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from os import PathLike
from pathlib import Path
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from sigfit.errors import InputError, listing
from sigfit.runtime.provenance import record_file
from sigfit.variants.genome.bases import EDGE
from sigfit.variants.genome.contigs import Contigs
from sigfit.variants.genome.fasta import Fasta
from sigfit.variants.genome.twobit import SIGNATURES, TwoBit
from sigfit.variants.reading.streams import LargeFile

# Reading through a gap this short is quicker than a seek over it.
_GAP = 32 << 10
_STEP = 512 << 10  # Bases read at once. Buffers this small are reused, and stay in the cache.


class Sequences(Protocol):
    names: list[str]
    lengths: list[int]

    def read(self, contig: int, start: int, stop: int) -> NDArray[np.uint8]:
        """The codes of a contig's bases, counted from 0."""


class Genome:
    def __init__(self, name: str, sequences: Sequences) -> None:
        self.name, self._sequences = name, sequences
        self.contigs = Contigs(sequences.names, sequences.lengths)

    def read(self, start: int, stop: int) -> NDArray[np.uint8]:
        """The codes at these places, with `EDGE` wherever there is no contig."""
        codes = np.full(stop - start, EDGE, np.uint8)
        starts, lengths = self.contigs.starts, self.contigs.lengths
        for contig in range(max(int(starts.searchsorted(start, "right")) - 1, 0), int(starts.searchsorted(stop))):
            first = int(starts[contig])
            end = min(stop, first + int(lengths[contig]))
            for low in range(max(start, first), end, _STEP):
                high = min(low + _STEP, end)
                codes[low - start : high - start] = self._sequences.read(contig, low - first, high - first)
        return codes

    def around(self, places: NDArray[np.int64], reach: int) -> tuple[NDArray[np.uint8], NDArray[np.int64]]:
        """The codes within `reach` of these ascending places, joined, and where each place is among them."""
        firsts = np.r_[0, np.flatnonzero(np.diff(places) > 2 * reach + _GAP) + 1]
        afters = np.r_[firsts[1:], len(places)]
        starts, stops = places[firsts] - reach, places[afters - 1] + reach
        codes = [self.read(start, stop) for start, stop in zip(starts.tolist(), stops.tolist(), strict=True)]
        shifts = np.cumsum(stops - starts) - stops
        return codes[0] if len(codes) == 1 else np.concatenate(codes), places + np.repeat(shifts, afters - firsts)


@contextmanager
def open_genome(path: str | PathLike[str]) -> Iterator[Genome]:
    if isinstance(path, str) and path.lower().startswith(("grch", "grcm", "hg", "mm")) and not Path(path).exists():
        raise InputError(f"There is no file {path}, and sigfit downloads no genome. Give the path of a FASTA or 2bit.")
    file = LargeFile.of(path, "the genome")
    with file.opened() as stream:
        sequences = TwoBit(file, stream) if file.head()[:4] in SIGNATURES else Fasta(file, stream)
        if not any(sequences.lengths):
            raise InputError(f"{file.name} holds no sequence. Give the reference genome as FASTA or 2bit.")
        if repeated := [name for name, n in Counter(sequences.names).items() if n > 1]:
            raise InputError(f"{file.name} has more than one contig called {listing(repeated)}. Keep one of each.")
        # A checksum of three billion bases would take longer than most runs. The contigs' lengths tell builds apart.
        table = "".join(f"{name}\t{size}\n" for name, size in zip(sequences.names, sequences.lengths, strict=True))
        record_file("genome contigs", Path(file.name).name, hashlib.sha256(table.encode()).hexdigest())
        yield Genome(file.name, sequences)
