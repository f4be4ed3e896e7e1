"""A block of records, with their INFO and their samples' columns taken apart only as far as someone asks."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from sigfit.variants.limits import MAX_ALTERNATIVES
from sigfit.variants.reading.fields import Coded, Rows
from sigfit.variants.reading.header import Layout
from sigfit.variants.reading.subfields import Spans

_GENOTYPE = re.compile(r"[/|]?(\d{1,3}|\.)([/|](\d{1,3}|\.))*")


@dataclass(frozen=True)
class Genotypes:
    codes: NDArray[np.int32]
    """Records × columns, as positions in `alleles`."""
    alleles: list[list[int]]
    given: NDArray[np.bool_]
    """Whether each record has genotypes at all. Strelka's have none."""

    def name(self, record: NDArray[np.intp], number: NDArray[np.intp]) -> NDArray[np.bool_]:
        """Whether each column names allele `number` of each `record`."""
        table = np.zeros((len(self.alleles), width := number.max(initial=0) + 1), bool)
        for code, numbers in enumerate(self.alleles):
            table[code, [n for n in numbers if n < width]] = True
        return table.take(width * self.codes.take(record, axis=0) + number[:, None])

    def are_called(self, record: NDArray[np.intp], columns: slice = slice(None)) -> NDArray[np.bool_]:
        return np.array(list(map(bool, self.alleles))).take(self.codes[:, columns].take(record, axis=0))

    def exceed(self, n_alts: NDArray[np.int32]) -> NDArray[np.bool_]:
        """Whether each record has a genotype that names an allele beyond its own."""
        highest = np.array([max(numbers, default=0) for numbers in self.alleles])
        return np.zeros(len(n_alts), bool) if highest.max() <= 1 else highest.take(self.codes.T).max(axis=0) > n_alts


@dataclass(frozen=True)
class Records:
    rows: Rows
    layout: Layout
    columns: list[int]
    """Those of the samples: the tumours, then the normals."""

    def info(self, keys: Sequence[str]) -> dict[str, Spans]:
        """Those of the keys that some record has."""
        found = {} if self.info_cells is None else self.info_cells.keyed(keys)
        return {key: spans for key, spans in found.items() if spans.present.any()}

    @cached_property
    def info_cells(self) -> Spans | None:
        """None if no record has more than a dot."""
        if "info" not in self.layout.roles:
            return None
        cells = Spans.of(self.rows, [self.layout.roles["info"]])
        return cells if (cells.stops - cells.starts > 1).any() else None

    def has(self, key: str) -> bool:
        return any(key in keys for keys in self.format_keys)

    def field(self, key: str, record: NDArray[np.intp] | None = None, column: NDArray[np.intp] | None = None) -> Spans:
        """In every record or in these, and in every column or in one of each."""
        chosen = slice(None) if record is None else record
        numbers = np.array([keys.index(key) if key in keys else -1 for keys in self.format_keys], np.int64)
        positions = self.columns if column is None else np.array(self.columns)[column, None]
        return Spans.of(self.rows.select(chosen), positions).field(numbers[self.formats.codes[chosen]])

    @cached_property
    def formats(self) -> Coded:
        return Coded.of(self.rows.column(self.layout.roles["format"]))

    @cached_property
    def format_keys(self) -> list[list[str]]:
        """For each distinct FORMAT. CaVEMan numbers the keys of adjacent bases, and the first stands for all."""
        texts = self.formats.values if self.columns else []
        return [[key.removesuffix("_1") for key in text.upper().split(":")] for text in texts]

    @cached_property
    def genotypes(self) -> Genotypes:
        given = np.array([keys[0] == "GT" for keys in self.format_keys])[self.formats.codes]
        cells = self.rows.column(self.columns, until=":")
        firsts = Coded.of(cells, str.strip)
        codes = np.where(given[:, None], firsts.codes.reshape(len(self.rows), -1), len(firsts.values))
        return Genotypes(codes, [*map(_alleles, firsts.values), []], given)


def _alleles(genotype: str) -> list[int]:
    """An unreadable genotype names an allele that no record has."""
    if not _GENOTYPE.fullmatch(genotype):
        return [MAX_ALTERNATIVES + 1]
    return [int(number) for number in re.findall(r"\d+", genotype)]
