"""The channel of a substitution, looked up by the codes of its bases."""

import re
from functools import cache

import numpy as np
from numpy.typing import NDArray

from sigfit.channels.contexts import reverse_complement
from sigfit.channels.schemes import SCHEMES
from sigfit.variants.genome.bases import word_code

NONE = -1
# Of SBS384's strands T, U, B and N, by whether a gene lies on the pyrimidine's strand, and on the other.
_STRANDS = np.array([[3, 0], [1, 2]])


@cache
def _lookup(scheme: str) -> NDArray[np.int16]:
    """By the code of the reference bases followed by the new ones, on either strand."""
    pairs = []
    for label in SCHEMES[scheme].labels:
        parts = re.split(r"[\[>\]]", label)
        pairs.append((parts[0] + parts[1] + parts[3], parts[2]) if len(parts) == 4 else (parts[0], parts[1]))
    table = np.full(8 ** len("".join(pairs[0])), NONE, np.int16)
    for channel, (before, after) in enumerate(pairs):
        table[[word_code(before + after), word_code(reverse_complement(before) + reverse_complement(after))]] = channel
    return table


def look_up(scheme: str, *bases: NDArray[np.uint8]) -> NDArray[np.int16]:
    """`NONE` where any code is no base."""
    code = np.zeros(len(bases[0]), np.int32)
    for base in bases:
        code = 8 * code + base
    return _lookup(scheme)[code]


def with_strand(
    sbs96: NDArray[np.int16], ref: NDArray[np.uint8], forward: NDArray[np.bool_], reverse: NDArray[np.bool_]
) -> NDArray[np.int16]:
    """SBS384. A pyrimidine on a gene's own strand is untranscribed: the polymerase reads the other one."""
    is_pyrimidine = ref % 2 == 1
    own, other = np.where(is_pyrimidine, forward, reverse), np.where(is_pyrimidine, reverse, forward)
    return (96 * _STRANDS[own.astype(int), other.astype(int)] + sbs96).astype(np.int16)
