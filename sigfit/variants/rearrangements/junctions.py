"""A rearrangement as a junction of two breakends, however its file spells it.

A breakend's strand is + where the DNA to its left is kept, and - where that to its right is. So, with the lower one
first, +/- is a deletion, -/+ a tandem duplication, and +/+ and -/- are the two junctions of an inversion.
"""

import re
from enum import IntEnum

import numpy as np

TYPES = {
    **{"line": np.int64, "sample": np.int32, "contig": np.int32, "position": np.int64, "strand": np.int8},
    **{"contig2": np.int32, "position2": np.int64, "strand2": np.int8, "kind": np.int8, "reason": np.int8},
}
"""A strand is 1 or -1, or 0 where the file gives none."""


class Kind(IntEnum):
    """What the file calls a rearrangement. The first three are in the order of SV32."""

    DEL = 0
    DUP = 1
    INV = 2
    BND = 3
    INS = 4
    CNV = 5


_WORDS = {
    Kind.DEL: r"del(etion)?",
    Kind.DUP: r"(tandem)?dup(lication)?(tandem)?|tds?",
    Kind.INV: r"(h2h|t2t|hh|tt)?inv(ersion|erted)?([35]|h2h|t2t)?",
    Kind.INS: r"ins(ertion)?",
    Kind.CNV: r"cnv",
}


def kind_of(word: str) -> Kind:
    """From ``tandem-duplication``, ``<DUP:TANDEM>``, Lumpy's ``TYPE:DELETION`` and the like."""
    letters = re.sub(r"[\W_]", "", word[:40].lower()).removeprefix("svtype").removeprefix("type")
    return next((kind for kind, words in _WORDS.items() if re.fullmatch(words, letters)), Kind.BND)


def kinds_by_strands(low: np.ndarray, high: np.ndarray) -> np.ndarray:
    """Of junctions within a chromosome, from the strands of their lower and higher breakends."""
    return np.where(low * high == 0, Kind.BND, np.where(low == high, Kind.INV, np.where(low > 0, Kind.DEL, Kind.DUP)))
