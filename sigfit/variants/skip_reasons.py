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

    NO_POSITION = 9, "no position"
    FILTERED = 10, "did not pass FILTER"
    NO_CHANGE = 11, "no alternative allele"
    SYMBOLIC = 12, "symbolic allele or structural variant"
    UNKNOWN_BASE = 13, "ambiguous base in an allele"
    NOT_CARRIED = 14, "no tumour genotype has the allele"
    GERMLINE = 15, "germline"
    UNKNOWN_CONTIG = 16, "contig is not in the genome"
    OFF_CONTIG = 17, "position is outside the contig"
    MISMATCH = 18, "reference mismatch"
    NO_CONTEXT = 19, "no context without a genome"
    COMPLEX = 20, "complex indel"
    DUPLICATE = 21, "duplicate"
    OFF_REGIONS = 22, "outside the regions"
    CONTIG_END = 23, "context runs off the end of the contig"
    AMBIGUOUS_CONTEXT = 24, "ambiguous context"
    LONG_RUN = 25, "in a run of adjacent substitutions that is no doublet"

    OTHER_SCHEME = 26, "not a mutation of the result's scheme"
    OTHER_SAMPLE = 27, "sample is not in the result"
    UNEXPLAINED = 28, "no signature of the sample makes this channel"

    NOT_SOMATIC = 29, "the caller did not call it somatic"
    NO_ALLELE = 30, "an allele is missing"
    LOW_FRACTION = 31, "allele fraction is below the minimum"
    LOW_DEPTH = 32, "depth is below the minimum"
    NO_READS = 33, "no allele fraction or depth to check"
    EXCLUDED = 34, "in the excluded regions"
    NO_STRATUM = 35, "in no stratum"


LAST_MALFORMED = Reason.MANY_ALLELES
TEXTS = ["", *(reason.text for reason in Reason)]


def is_malformed(reasons: NDArray[np.int8]) -> NDArray[np.bool_]:
    return (reasons > 0) & (reasons <= LAST_MALFORMED)


def where(applies: NDArray[np.bool_], reason: Reason) -> NDArray[np.int8]:
    return applies * np.int8(reason)


def first_reason(first: NDArray[np.int8], *others: NDArray[np.int8]) -> NDArray[np.int8]:
    for other in others:
        first = np.where(first, first, other)
    return first
