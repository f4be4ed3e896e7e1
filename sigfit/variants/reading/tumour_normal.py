"""The sample columns of a VCF: which are normals, and which carry each allele."""

import re
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from sigfit.errors import InputError, listing
from sigfit.runtime.provenance import notice
from sigfit.variants.limits import MAX_ALTERNATIVES
from sigfit.variants.reading.fields import Coded, Rows
from sigfit.variants.reading.header import Layout
from sigfit.variants.skip_reasons import Reason

_NORMAL = re.compile(r"(?i)normal|germline|control")
_NORMAL_WORD = re.compile(r"(?i)(?<![a-z])(normal|germline)(?![a-z])")
_DECLARED = re.compile(r"(?i)(?:normal_sample=|PEDIGREE=.*\bOriginal=)([^,>\t\"]+)")
_GENOTYPE = re.compile(r"[/|]?(\d{1,3}|\.)([/|](\d{1,3}|\.))*")


def find_normals(file: str, layout: Layout, named: Collection[str]) -> list[str]:
    """The columns that are no samples to count, but the germline to compare them with."""
    columns = list(layout.genotypes)
    normals = [column for column in columns if column in named]
    if normals and len(normals) == len(columns):
        raise InputError(f"{file} has no sample but normals. Leave the file out, or name fewer normals.")
    declared = {found[1].strip() for line in layout.meta if (found := _DECLARED.search(line))}
    marked = [column for column in columns if column in named or column in declared or _NORMAL.fullmatch(column)]
    if 0 < len(marked) < len(columns):
        normals = marked
        if len(columns) > 2 and (guessed := [name for name in marked if name not in named and name not in declared]):
            notice(f"{file}: the column {listing(guessed)} is taken for the normal, by its name, and is not counted.")
    elif not normals and len(columns) == 2 and (normals := _normal_of_pair(*columns)):
        notice(f"{file}: the column {normals[0]!r} is taken for the normal, by its name. --normal names another.")
    if sum("tumor_sample=" in line for line in layout.meta) > 1 and len(columns) - len(normals) > 1:
        notice(
            f"{file} declares several tumours. Mutect2 gives all of them the genotype 0/1, whatever their reads show, "
            "so their counts may be alike. If they are, set the genotypes from the reads first."
        )
    return normals


def _normal_of_pair(first: str, second: str) -> list[str]:
    for one, other in ((first, second), (second, first)):
        if _NORMAL_WORD.search(one) and not _NORMAL_WORD.search(other):
            return [one]
        if one.endswith("N") and other == one[:-1] + "T":
            return [one]
    return []


@dataclass(frozen=True)
class Genotypes:
    """Of a block of records, with the tumours' columns first."""

    codes: NDArray[np.int32]
    """Records × columns, as rows of `has_allele`."""
    has_allele: NDArray[np.bool_]
    given: NDArray[np.bool_]
    """Whether each record has genotypes at all. Strelka's have none."""
    faults: NDArray[np.int8]

    @classmethod
    def read(cls, rows: Rows, keys: int, columns: list[int], n_tumours: int, n_alts: NDArray[np.int32]) -> "Genotypes":
        formats = Coded.of(rows.column(keys), lambda text: f":{text.strip().upper()}:")
        given = formats.map(lambda text: text.startswith(":GT:"))
        firsts = Coded.of(rows.column(columns, until=":"), str.strip)
        alleles = [_alleles(text) for text in firsts.values]
        codes = firsts.codes.reshape(len(rows), len(columns))
        has_allele = np.zeros((len(alleles), min(n_alts.max(), MAX_ALTERNATIVES) + 1), bool)
        for code, numbers in enumerate(alleles):
            has_allele[code, [number for number in numbers if number < has_allele.shape[1]]] = True
        highest = np.array([max(numbers, default=0) for numbers in alleles])[codes].max(axis=1)
        faults = np.zeros(len(rows), np.int8)
        faults[given & (highest > n_alts)] = Reason.BAD_GENOTYPE
        faults[~given & (formats.map(lambda text: ":GT:" in text) | (n_tumours > 1))] = Reason.NO_GENOTYPES
        return cls(codes, has_allele, given, faults)

    def carriers(
        self, record: NDArray[np.intp], number: NDArray[np.intp], n_tumours: int
    ) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
        """For allele `number` of each `record`: which tumours have it, and whether a normal does."""
        has = self.has_allele[self.codes[record], number[:, None]]
        given = self.given[record]
        return has[:, :n_tumours] | ~given[:, None], has[:, n_tumours:].any(axis=1) & given


def _alleles(genotype: str) -> list[int]:
    """An unreadable genotype names an allele that no record has."""
    if not _GENOTYPE.fullmatch(genotype):
        return [MAX_ALTERNATIVES + 1]
    return [int(number) for number in re.findall(r"\d+", genotype)]
