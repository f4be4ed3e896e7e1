"""Why a call is not counted. Users filter ``skipped.tsv`` by these words, so they stay as they are."""

from enum import IntEnum

import numpy as np
from numpy.typing import NDArray


class Reason(IntEnum):
    """Zero means that a call is counted."""

    text: str

    def __new__(cls, code: int, text: str = "") -> "Reason":
        member = int.__new__(cls, code)
        member._value_, member.text = code, text
        return member

    FEW_CELLS = 1, "malformed line: it is cut short"
    MANY_CELLS = 2, "malformed line: it has more cells than the header"
    BAD_POSITION = 3, "malformed line: the position is not a whole number"
    BAD_ALLELE = 4, "malformed line: an allele is missing or is not made of bases"
    BAD_NAME = 5, "malformed line: the sample or the contig is missing"
    BAD_GENOTYPE = 6, "malformed line: a genotype is unreadable or names an absent allele"
    NO_GENOTYPES = 7, "malformed line: FORMAT does not start with GT"
    MANY_ALLELES = 8, "malformed line: it has too many alleles"
    BACKWARDS = 9, "malformed line: the segment ends before it starts"
    BAD_COPIES = 10, "malformed line: a copy number is no number, or the minor one exceeds the total"
    BAD_STRAND = 11, "malformed line: a strand is neither + nor -"

    NO_POSITION = 12, "no position"
    FILTERED = 13, "did not pass FILTER"
    NO_CHANGE = 14, "no alternative allele"
    SYMBOLIC = 15, "symbolic allele or structural variant"
    UNKNOWN_BASE = 16, "ambiguous base in an allele"
    NOT_CARRIED = 17, "no tumour genotype has the allele"
    GERMLINE = 18, "germline"
    UNKNOWN_CONTIG = 19, "contig is not in the genome"
    OFF_CONTIG = 20, "position is outside the contig"
    MISMATCH = 21, "reference mismatch"
    NO_CONTEXT = 22, "no context without a genome"
    COMPLEX = 23, "complex indel"
    DUPLICATE = 24, "duplicate"
    OFF_REGIONS = 25, "outside the regions"
    CONTIG_END = 26, "context runs off the end of the contig"
    AMBIGUOUS_CONTEXT = 27, "ambiguous context"
    LONG_RUN = 28, "in a run of adjacent substitutions that is no doublet"

    OTHER_SCHEME = 29, "not a mutation of the result's scheme"
    OTHER_SAMPLE = 30, "sample is not in the result"
    UNEXPLAINED = 31, "no signature of the sample makes this channel"

    NOT_SOMATIC = 32, "the caller did not call it somatic"
    NO_ALLELE = 33, "an allele is missing"
    LOW_FRACTION = 34, "allele fraction is below the minimum"
    LOW_DEPTH = 35, "depth is below the minimum"
    NO_READS = 36, "no allele fraction or depth to check"
    EXCLUDED = 37, "in the excluded regions"
    NO_STRATUM = 38, "in no stratum"

    NO_COPIES = 39, "no copy number"
    NO_MINOR = 40, "no minor copy number"
    TOO_SHORT = 41, "rearrangement of under 1 kb"
    SINGLE_BREAKEND = 42, "breakend without a partner"
    SEVERAL_PARTNERS = 43, "breakend with several partners"
    OTHER_CLASS = 44, "insertion, or another class that SV32 lacks"
    NO_CLASS = 45, "neither strands nor a class"
    SMALL_VARIANT = 46, "small variant in a file of rearrangements"


LAST_MALFORMED = Reason.BAD_STRAND
TEXTS = ["", *(reason.text for reason in Reason)]


def is_malformed(reasons: NDArray[np.int8]) -> NDArray[np.bool_]:
    return (reasons > 0) & (reasons <= LAST_MALFORMED)


def where(applies: NDArray[np.bool_], reason: Reason) -> NDArray[np.int8]:
    return applies * np.int8(reason)


def first_reason(first: NDArray[np.int8], *others: NDArray[np.int8]) -> NDArray[np.int8]:
    for other in others:
        first = np.where(first, first, other)
    return first


def blame(reasons: NDArray[np.int8], guilty: NDArray[np.bool_], reason: Reason) -> None:
    """Give the reason to those that have none yet."""
    reasons[guilty & (reasons == 0)] = reason
