"""Check each call against the reference, and give an indel its ID83 channel."""

import numpy as np
from numpy.typing import NDArray

from sigfit.runtime.jit import exact_kernel
from sigfit.variants.genome.bases import AMBIGUOUS, EDGE
from sigfit.variants.limits import MAX_ALLELE

SUBSTITUTION, INDEL, MISMATCH, UNCHANGED, COMPLEX, AMBIGUOUS_INDEL, OFF_CONTIG, AMBIGUOUS_REF = range(8)
MAX_SLIDE = 1000  # How far an indel is moved to the left, to find its duplicates and its region.
REACH = 6 * MAX_ALLELE + 4  # The longest allele, and five more copies of it.

Codes = NDArray[np.uint8]
Numbers = NDArray[np.int64]


@exact_kernel
def resolve(
    sequence: Codes,
    at: Numbers,
    refs: Codes,
    ref_starts: Numbers,
    ref_lengths: Numbers,
    alts: Codes,
    alt_starts: Numbers,
    alt_lengths: Numbers,
    out: Numbers,
) -> None:
    """Fill a row of `out` for each call: its kind and, for an indel, its channel, its shift and a fingerprint.

    The shift leads from `at` to the indel's leftmost spelling. Two spellings of one indel get there, with equal
    fingerprints. `sequence` must start and end with a code that is no base, or extend `REACH` beyond every call.
    """
    for i in range(len(at)):
        start, ref, n_ref, alt, n_alt = at[i], ref_starts[i], ref_lengths[i], alt_starts[i], alt_lengths[i]
        kind = SUBSTITUTION if n_ref == n_alt else INDEL
        for j in range(n_ref):
            base = sequence[start + j]
            if base != refs[ref + j]:
                kind = OFF_CONTIG if base == EDGE else AMBIGUOUS_REF if base == AMBIGUOUS else MISMATCH
                break
        if kind <= INDEL:
            while n_ref and n_alt and refs[ref + n_ref - 1] == alts[alt + n_alt - 1]:
                n_ref, n_alt = n_ref - 1, n_alt - 1
            while n_ref and n_alt and refs[ref] == alts[alt]:
                start, ref, n_ref, alt, n_alt = start + 1, ref + 1, n_ref - 1, alt + 1, n_alt - 1
            if n_ref == 0 and n_alt == 0:
                kind = UNCHANGED
            elif kind == INDEL and n_ref and n_alt:
                kind = COMPLEX
        out[i, 0] = kind
        if kind != INDEL:
            continue

        # How far the indel can slide each way gives its class, whichever way it was aligned.
        unit = refs[ref : ref + n_ref] if n_ref else alts[alt : alt + n_alt]
        size, left, right = len(unit), 0, 0
        while left < max(5 * size, MAX_SLIDE) and sequence[start - 1 - left] == unit[size - 1 - left % size]:
            left += 1
        while right < 5 * size and sequence[start + n_ref + right] == unit[right % size]:
            right += 1
        unseen = sequence[start - 1 - left] == AMBIGUOUS or sequence[start + n_ref + right] == AMBIGUOUS
        if unseen and left + right < 5 * size:
            out[i, 0] = AMBIGUOUS_INDEL
        out[i, 1] = _channel(n_ref > 0, size, unit[0], left + right)
        left = min(left, MAX_SLIDE)
        out[i, 2] = start - left - at[i]
        fingerprint = n_ref - n_alt
        for j in range(n_alt):
            fingerprint = fingerprint * 1_000_003 + unit[(j - left) % size]
        out[i, 3] = fingerprint


@exact_kernel
def _channel(is_deletion: bool, size: int, base: int, slide: int) -> int:
    """The position in ID83. The whole copies that an indel can slide over are repeats, and less is microhomology."""
    repeats, length = min(slide // size, 5), min(size, 5)
    if size == 1:
        return (0 if is_deletion else 12) + (0 if base == 1 or base == 2 else 6) + repeats
    if is_deletion and 0 < slide < size:
        return 72 + (length - 1) * (length - 2) // 2 + min(slide, 5) - 1
    return (24 if is_deletion else 48) + 6 * (length - 2) + repeats
