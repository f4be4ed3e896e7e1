"""Counting by strata: each tumour's mutations are shared among samples called ``tumour:stratum``."""

import os
import re
from collections import Counter
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray

from sigfit.channels.schemes import SAMPLE_HEADER
from sigfit.errors import InputError, listing
from sigfit.runtime.provenance import notice
from sigfit.variants.callers.calls import Calls
from sigfit.variants.callers.verdicts import declared
from sigfit.variants.genome.contigs import Contigs
from sigfit.variants.genome.regions import Intervals, read_named_regions
from sigfit.variants.limits import MAX_SAMPLES
from sigfit.variants.reading.fields import Coded
from sigfit.variants.reading.sample_names import folded

NONE = -1
CLUSTERING = "clustering"
_BED_FILE = re.compile(r"(?i)\.bed(\.\w{2,3})?$")
_MISSING = {"", ".", "NA", "N/A", "#N/A", "NaN", "nan"}

Codes = NDArray[np.int32]
Places = NDArray[np.int64]


class Strata:
    """A kind of strata says which one a call is in as it is read, or else which one a place is in."""

    names: list[str]
    field = ""
    needs_fractions = False
    by_place = False

    def of_calls(self, calls: Calls) -> Codes:
        raise NotImplementedError

    def at(self, calls: pa.RecordBatch, call: NDArray[np.intp], place: Places) -> Codes:
        return calls["stratum"].to_numpy()[call]

    def pairs(self, n_tumours: int) -> Places:
        """Each tumour and stratum that makes a sample, in order, as two rows."""
        _check_number(n_tumours * len(self.names))
        return np.indices((n_tumours, len(self.names))).reshape(2, -1)


class ByField(Strata):
    """A table's column, or a key of FORMAT or INFO. A clone belongs to one tumour, so only what occurs is a sample."""

    def __init__(self, field: str) -> None:
        self.field, self.names = field, []
        self._numbers: dict[str, int] = {}
        self._pairs: set[int] = set()

    def of_calls(self, calls: Calls) -> Codes:
        records, layout = calls.alleles.records, calls.alleles.records.layout
        if "stratum" in layout.roles:
            cells = Coded.of(records.rows.column(layout.roles["stratum"]))
            texts = Coded(cells.codes[calls.record], cells.values)
        elif records.has(self.field.upper()):
            texts = records.field(self.field.upper(), calls.record, calls.tumour).coded()
        else:
            texts = self._of_info(calls)
        used = np.bincount(texts.codes[calls.reason == 0], minlength=len(texts.values))
        codes = np.array(
            [self._number(text) if n else NONE for text, n in zip(texts.values, used, strict=True)], np.int32
        )
        codes = codes[texts.codes]
        counted = (codes != NONE) & (calls.reason == 0)
        self._pairs.update(np.unique((calls.sample[counted].astype(np.int64) << 32) + codes[counted]).tolist())
        _check_number(len(self._pairs))
        return codes

    def _of_info(self, calls: Calls) -> Coded:
        records = calls.alleles.records
        spans = records.info([self.field]).get(self.field)
        line = declared(records.layout, "INFO", self.field) or ""
        if "Type=Flag" in line or spans is None:
            present = np.zeros(len(calls.record), bool) if spans is None else spans.present[calls.record, 0]
            return Coded(present.astype(np.int32), ["no" if "Type=Flag" in line else "", "yes"])
        texts = spans.select(calls.record).coded()
        if line.startswith("Number=A") and any("," in text for text in texts.values):
            numbers = calls.alleles.number[calls.allele].tolist()
            lists = (texts.values[code].split(",") for code in texts.codes.tolist())
            return Coded.of(pa.array(["".join(some[n - 1 : n]) for some, n in zip(lists, numbers, strict=True)]))
        return texts

    def _number(self, text: str) -> int:
        if text in _MISSING:
            return NONE
        if (number := self._numbers.setdefault(folded(text), len(self.names))) == len(self.names):
            self.names.append(text)
        elif text != self.names[number]:
            notice(f"The strata {self.names[number]!r} and {text!r} differ only in spaces or case, and were joined.")
        return number

    def pairs(self, n_tumours: int) -> Places:
        pairs = sorted((divmod(pair, 1 << 32) for pair in self._pairs), key=lambda two: (two[0], self.names[two[1]]))
        if not pairs:
            raise InputError(f"No call that counts has a value for {self.field!r}. Check what --by names.")
        return np.array(pairs).T


class ByFraction(Strata):
    """Each band has its lower bound."""

    needs_fractions = True

    def __init__(self, text: str) -> None:
        try:
            bounds = [float(part) for part in text[4:].split(",")]
        except ValueError:
            bounds = []
        if not bounds or bounds != sorted(set(bounds)) or not all(0 < bound < 1 for bound in bounds):
            raise InputError(f"by is {text!r}. Give rising bounds between 0 and 1, as in vaf:0.1,0.3.")
        self._bounds = np.array(bounds)
        self.names = [f"vaf_{low:g}-{high:g}" for low, high in zip([0, *bounds], [*bounds, 1], strict=True)]

    def of_calls(self, calls: Calls) -> Codes:
        fractions = calls.fractions()
        return np.where(np.isnan(fractions), NONE, self._bounds.searchsorted(fractions, "right")).astype(np.int32)


class ByRegion(Strata):
    by_place = True

    def __init__(self, source: Any, contigs: Contigs) -> None:
        name = "The strata table" if isinstance(source, pd.DataFrame) else source
        named = read_named_regions(source, contigs)
        if "" in named and len(named) > 1:
            raise InputError(f"{name} names some regions and not others. Give each a name in its fourth column.")
        self.names = ["inside", "outside"] if "" in named else list(named)
        self._elsewhere = 1 if "" in named else NONE
        starts, stops = (np.concatenate([getattr(some, end) for some in named.values()]) for end in ("starts", "stops"))
        order = np.argsort(starts, kind="stable")
        self._codes = np.repeat(np.arange(len(named), dtype=np.int32), [len(some.starts) for some in named.values()])[
            order
        ]
        self._regions = Intervals(starts[order], stops[order])
        if len(clashes := np.flatnonzero(self._regions.starts[1:] < self._regions.stops[:-1])):
            place = self._regions.starts[clashes[0] + 1]
            contig = contigs.numbers_at(place)
            raise InputError(
                f"{name}: the regions {listing(self.names[code] for code in self._codes[clashes[0] :][:2])} overlap at "
                f"{contigs.names[contig]}:{place - contigs.starts[contig] + 1}. A mutation has one stratum: trim them."
            )

    def at(self, calls: pa.RecordBatch, call: NDArray[np.intp], place: Places) -> Codes:
        return np.r_[self._elsewhere, self._codes][
            self._regions.starts.searchsorted(place, "right") * self._regions.contain(place)
        ]


class ByClustering(Strata):
    """Whatever lies within one of its tumour's clusters is clustered, an indel too."""

    by_place = True

    def __init__(self) -> None:
        self.names = ["clustered", "scattered"]
        self.know(*np.zeros((3, 0), np.int64))

    def know(self, sample: Places, starts: Places, stops: Places) -> None:
        self._bounds = np.unique(np.r_[starts, stops])
        self._clusters = Intervals(self._keys(sample, starts), self._keys(sample, stops))

    def at(self, calls: pa.RecordBatch, call: NDArray[np.intp], place: Places) -> Codes:
        return (~self._clusters.contain(self._keys(calls["sample"].to_numpy()[call], place))).astype(np.int32)

    def _keys(self, sample: NDArray[Any], place: Places) -> Places:
        """One number that orders by sample and then by place, as far as the clusters' ends tell places apart."""
        return sample.astype(np.int64) * (len(self._bounds) + 1) + self._bounds.searchsorted(place, "right")


def read_strata(by: Any, contigs: Contigs) -> Strata | None:
    if by is None:
        return None
    if isinstance(by, str) and by.lower() == CLUSTERING:
        return ByClustering()
    if isinstance(by, str) and re.match(r"(?i)vaf([:=]|$)", by):
        return ByFraction(by)
    if is_bed(by):
        return ByRegion(by, contigs)
    if not isinstance(by, str) or not by.strip():
        raise InputError(f"by is {by!r}. Give a column, an INFO field, a BED file, vaf:BOUNDS or {CLUSTERING}.")
    return ByField(by.strip())


def described(by: Any) -> str | None:
    """For the record of the run, which holds no paths."""
    if isinstance(by, pd.DataFrame):
        return "a table of regions"
    return None if by is None else Path(by).name if is_bed(by) else str(by)


def is_bed(by: Any) -> bool:
    is_file = isinstance(by, str) and (bool(_BED_FILE.search(by)) or os.path.isfile(os.path.expanduser(by)))
    return is_file or isinstance(by, PathLike | pd.DataFrame)


def _check_number(n_samples: int) -> None:
    if n_samples > MAX_SAMPLES:
        raise InputError(
            f"The strata make more than {MAX_SAMPLES:,} samples, the most that sigfit counts. Choose fewer with --by."
        )


class Stratified:
    """The samples that tumours and strata make."""

    def __init__(self, strata: Strata, tumours: list[str]) -> None:
        self._strata = strata
        self.tumour, stratum = strata.pairs(len(tumours))
        keys = self.tumour * len(strata.names) + stratum
        self._order = np.argsort(keys)
        self._keys = keys[self._order]
        columns = {"Tumour": [tumours[j] for j in self.tumour], "Stratum": [strata.names[j] for j in stratum]}
        self.samples = [f"{one}:{other}" for one, other in zip(*columns.values(), strict=True)]
        if repeated := [name for name, n in Counter(self.samples).items() if n > 1]:
            raise InputError(f"Two strata would both be the sample {listing(repeated)}. Rename a tumour or a stratum.")
        if absent := [tumours[j] for j in np.setdiff1d(np.arange(len(tumours)), self.tumour)]:
            notice(f"No call of {listing(absent)} is in a stratum, so the tables have no column for them.")
        self.table = pd.DataFrame(columns, pd.Index(self.samples, name=SAMPLE_HEADER))

    def samples_at(self, calls: pa.RecordBatch, call: NDArray[np.intp], place: Places) -> Codes:
        """That of each mutation, or `NONE`."""
        stratum = self._strata.at(calls, call, place)
        keys = calls["sample"].to_numpy()[call].astype(np.int64) * len(self._strata.names) + stratum
        return np.where(stratum == NONE, NONE, self._order.take(self._keys.searchsorted(keys), mode="clip")).astype(
            np.int32
        )
