"""Bases as small numbers: A, C, G and T are 0 to 3, so the complement of b is 3 − b."""

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from sigfit.channels.schemes import BASES

AMBIGUOUS = 4
EDGE = 5  # Beyond the end of a contig.
# For `bytes.translate`. Soft-masked bases, in lower case, are bases like any other.
CODES = bytes(BASES.find(chr(byte).upper()) if chr(byte) in "ACGTacgt" else AMBIGUOUS for byte in range(256))


def encode(text: bytes) -> NDArray[np.uint8]:
    return np.frombuffer(text.translate(CODES), np.uint8)


def encode_alleles(alleles: pa.Array) -> tuple[NDArray[np.uint8], NDArray[np.int64], NDArray[np.int64]]:
    """The codes of all alleles, joined, with each one's start and length. A MAF's ``-`` has none."""
    _, offsets, text = alleles.buffers()
    bounds = np.frombuffer(offsets, np.int32)[alleles.offset :][: len(alleles) + 1].astype(np.int64)
    codes = encode(text.to_pybytes())
    return codes, bounds[:-1], np.where(codes[bounds[:-1]] == AMBIGUOUS, 0, np.diff(bounds))


def word_code(word: str) -> int:
    """Bases as the digits of a number in base 8."""
    return int("".join(str(BASES.index(base)) for base in word), 8)
