"""What a profile learns from the genome itself: its build, and how much of it was sequenced."""

from os import PathLike
from typing import Any

from sigfit.variants.genome.reference import open_genome
from sigfit.variants.genome.regions import read_regions

_BY_FIRST_CHROMOSOME = {
    249_250_621: "GRCh37",
    248_956_422: "GRCh38",
    197_195_432: "mm9",
    195_471_971: "mm10",
    195_154_279: "mm39",
    282_763_074: "rn6",
    260_522_016: "rn7",
}


def build_of(genome: str | PathLike[str]) -> str | None:
    """Chromosome 1 is the longest in each build, and its length differs between them."""
    with open_genome(genome) as opened:
        return _BY_FIRST_CHROMOSOME.get(int(opened.contigs.lengths.max()))


def megabases_in(genome: str | PathLike[str], regions: Any, excluded: Any) -> float:
    with open_genome(genome) as opened:
        without = None if excluded is None else read_regions(excluded, opened.contigs, "excluded regions")
        return read_regions(regions, opened.contigs).size(without) / 1e6
