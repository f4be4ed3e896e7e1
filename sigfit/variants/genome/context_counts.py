"""`sigfit.count_contexts`: how often each context occurs in a genome, or in regions of it."""

from collections.abc import Iterator
from os import PathLike

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sigfit.channels.contexts import all_contexts, reverse_complement
from sigfit.runtime.jit import exact_kernel
from sigfit.runtime.progress import progress
from sigfit.variants.genome.bases import word_code
from sigfit.variants.genome.reference import open_genome
from sigfit.variants.genome.regions import Intervals, read_regions

_STEP = 4 << 20


def count_contexts(
    genome: str | PathLike[str], *, regions: str | PathLike[str] | pd.DataFrame | None = None
) -> pd.DataFrame:
    """Count the sites at which each kind of mutation could be counted, for use as `opportunities`.

    A context and its reverse complement are one row, named with a pyrimidine in the middle, or as DBS78 names a
    doublet. Soft-masked bases count, and contexts with an N do not.

    Parameters
    ----------
    genome : path
        FASTA or 2bit.
    regions : path or DataFrame, optional
        BED. A context counts if its middle base lies within it, and a doublet if both of its bases do. Those are the
        sites that `sigfit.count` keeps.

    Returns
    -------
    pandas.DataFrame, shape (554, 1)
        The ``Count`` of 10 doublets, 32 trinucleotides and 512 pentanucleotides.
    """
    words, last_pairs = np.zeros(8**5, np.int64), np.zeros(8**2, np.int64)
    with open_genome(genome) as opened:
        contigs = opened.contigs
        whole = Intervals(contigs.starts[:1], contigs.starts[-1:] + contigs.lengths[-1:])
        wanted = whole if regions is None else read_regions(regions, contigs)
        with progress("Counting contexts", int((wanted.stops - wanted.starts).sum())) as advance:
            for start, stop, is_last in _pieces(wanted):
                codes = opened.read(start - 2, stop + 2)
                _add_words(codes, words)
                last_pairs[8 * codes[-3] + codes[-2]] += is_last
                advance(stop - start)
    grid = words.reshape((8,) * 5)
    by_length = {2: grid.sum(axis=(0, 1, 4)).ravel() - last_pairs, 3: grid.sum(axis=(0, 4)).ravel(), 5: words}
    counts = {
        context: sum(int(found[word_code(word)]) for word in {context, reverse_complement(context)})
        for length, found in by_length.items()
        for context in all_contexts(length)
    }
    return pd.Series(counts).rename_axis("Context").to_frame("Count")


def _pieces(intervals: Intervals) -> Iterator[tuple[int, int, bool]]:
    """Each piece, and whether it ends its interval."""
    for start, stop in zip(intervals.starts.tolist(), intervals.stops.tolist(), strict=True):
        for low in range(start, stop, _STEP):
            yield low, min(low + _STEP, stop), low + _STEP >= stop


@exact_kernel
def _add_words(codes: NDArray[np.uint8], words: NDArray[np.int64]) -> None:
    """Count every five consecutive codes, as the digits of a number in base 8."""
    word = 0
    for i in range(len(codes)):
        word = (8 * word + codes[i]) & 0o77777
        if i >= 4:
            words[word] += 1
