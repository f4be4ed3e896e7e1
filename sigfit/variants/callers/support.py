"""The reads behind each allele: how many have it, the depth, and the allele fraction."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np
from numpy.typing import NDArray

from sigfit.variants.callers.records import Records
from sigfit.variants.callers.table import DP4, READS, Reads
from sigfit.variants.reading.fields import Coded, whole_numbers
from sigfit.variants.reading.subfields import SUM, WHOLE, Spans

Numbers = NDArray[np.float64]
_FRACTIONS = ("AF", "VAF", "FA", "FREQ", "PM")
_INFO_READS = (Reads("t_alt_count", "t_ref_count t_alt_count"), DP4)
_INFO_FRACTIONS, _INFO_DEPTHS = ["VAF", "TVAF", "TUMOR_AF"], ["TDP", "TUMOR_DP", "t_depth"]


def stated_fractions(records: Records) -> Numbers:
    """A table's column of them, which may be in percent."""
    return Spans.of(records.rows, [records.layout.roles["fraction"]]).numbers(WHOLE)


def gives_reads(keys: list[str]) -> bool:
    return any(set(reads.keys) <= set(keys) for reads in READS)


@dataclass(frozen=True)
class Support:
    """Alleles × columns, and NaN where the file does not say."""

    alt: Numbers
    depth: Numbers
    fraction: Numbers


@dataclass(frozen=True)
class Alleles:
    """Each is alternative `number`, from 1, of a record."""

    records: Records
    record: NDArray[np.intp]
    number: NDArray[np.intp]
    texts: Coded
    n_tumours: int
    n_alts: NDArray[np.int32]
    """For each record of the block."""
    column: NDArray[np.intp] | None = None
    """The one sample to read for each, if not all."""

    def some(self, chosen: NDArray[np.intp], column: NDArray[np.intp] | None = None) -> "Alleles":
        """A cohort's VCF has far too many cells to read them all."""
        texts = Coded(self.texts.codes[chosen], self.texts.values)
        return replace(self, record=self.record[chosen], number=self.number[chosen], texts=texts, column=column)

    @cached_property
    def support(self) -> Support:
        """From the samples' columns. Those of a table, or INFO, can speak for a lone tumour."""
        shape = (len(self.record), max(len(self.records.columns), 1) if self.column is None else 1)
        alt, depth, fraction, stated_depth = (np.full(shape, np.nan) for _ in range(4))
        for some_alt, some_depth in self._reads():
            fill = np.isnan(alt[:, : some_alt.shape[1]]) & (some_alt <= some_depth)
            for whole, part in ((alt, some_alt), (depth, some_depth)):
                np.copyto(whole[:, : part.shape[1]], part, where=fill)
            if not np.isnan(alt).any():
                break
        else:
            for is_depth, part in self._stated():
                whole = (stated_depth if is_depth else fraction)[:, : part.shape[1]]
                np.copyto(whole, part, where=np.isnan(whole))
            fraction[fraction > 1] = np.nan
        counted = ~np.isnan(alt)
        fraction = np.where(counted, alt / np.maximum(depth, 1), fraction)
        depth = np.where(counted, depth, stated_depth)
        return Support(np.where(counted, alt, np.rint(fraction * depth)), depth, fraction)

    def _reads(self) -> Iterator[tuple[Numbers, Numbers]]:
        records, roles = self.records, self.records.layout.roles
        field = cache(lambda key: records.field(key, self.record, self.column))
        for reads in READS:
            if any(set(reads.keys) <= set(keys) for keys in records.format_keys):
                yield self._add(reads.alt, field), self._add(reads.depth, field)
        if self.n_tumours > 1:
            return
        if "alt_reads" in roles:
            alt = self._whole("alt_reads")
            yield from (
                (alt, self._whole(role) + more) for role, more in (("ref_reads", alt), ("depth", 0)) if role in roles
            )
        for reads in _INFO_READS:
            if (reads is not DP4 or len(records.columns) < 2) and len(info := records.info(reads.keys)) == len(
                reads.keys
            ):
                values = {key: spans.select(self.record) for key, spans in info.items()}.__getitem__
                yield self._add(reads.alt, values), self._add(reads.depth, values)

    def _stated(self) -> Iterator[tuple[bool, Numbers]]:
        """Whether each is a depth, and not a fraction, and its values."""
        records, layout = self.records, self.records.layout
        for key in filter(records.has, (*_FRACTIONS, "DP")):
            yield key == "DP", self._fraction_or_depth(key == "DP", records.field(key, self.record, self.column))
        if self.n_tumours > 1:
            return
        if "depth" in layout.roles:
            yield True, self._whole("depth")
        if "fraction" in layout.roles:
            yield False, np.round(stated_fractions(records)[self.record] / (100 if layout.in_percent else 1), 12)
        # Beside samples' columns, INFO's AF and DP are those of all of them. Beside AN, AF is that of a population.
        own = [] if records.columns else ["DP"] if records.info(["AN"]) else ["DP", "AF"]
        for key, spans in records.info([*_INFO_FRACTIONS, *_INFO_DEPTHS, *own]).items():
            yield (
                (is_depth := key in (*_INFO_DEPTHS, "DP")),
                self._fraction_or_depth(is_depth, spans.select(self.record)),
            )

    def _fraction_or_depth(self, is_depth: bool, spans: Spans) -> Numbers:
        """A list of fractions may start with the reference's, and is then longer than the alternatives."""
        if is_depth:
            return spans.numbers(0)
        has_reference = ~np.isnan(spans.numbers(self.n_alts[self.record]))
        return np.where(has_reference, spans.numbers(self.number), spans.numbers(self.number - 1))

    def _whole(self, role: str) -> Numbers:
        numbers, readable = whole_numbers(self.records.rows.column(self.records.layout.roles[role]))
        return np.where(readable & (numbers >= 0), numbers, np.nan)[self.record, None]

    def _add(self, terms: str, field: Callable[[str], Spans]) -> Numbers:
        return np.sum([self._term(*term.partition(".")[::2], field) for term in terms.split()], axis=0)

    def _term(self, key: str, item: str, field: Callable[[str], Spans]) -> Numbers:
        if "?" in key or item == "base":
            base = self.texts.map(lambda text: "ACGT".find(text[:1]), np.int64)
            if item == "base":
                values = field(key).numbers(np.maximum(base, 0))
            else:
                each = [self._term(key.replace("?", letter), "0", field) for letter in "ACGT"]
                values = np.choose(np.maximum(base, 0)[:, None], each)
            return np.where(base[:, None] < 0, np.nan, values)
        items = {"allele": self.number, "alt": self.number - 1, "sum": SUM, "": 0}
        return field(key).numbers(items[item] if item in items else int(item))
