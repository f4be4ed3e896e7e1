"""A cohort's segments or rearrangements. They are few enough to hold, and are classified all at once."""

import re
from collections import defaultdict
from collections.abc import Sequence
from functools import lru_cache
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray

from sigfit.channels.schemes import Scheme
from sigfit.tables.limits import check_limit
from sigfit.variants.classifying.tally import ORIGIN, Ledger
from sigfit.variants.genome.contigs import plain_name
from sigfit.variants.limits import MAX_CONTIGS
from sigfit.variants.reading.choices import Choices
from sigfit.variants.reading.fields import Coded
from sigfit.variants.reading.file_list import Source
from sigfit.variants.reading.sample_names import NO_SAMPLE, Samples

Columns: TypeAlias = dict[str, NDArray[Any]]


class Events:
    """Each has a file, a line, a sample, a contig, a position and a reason, beside the columns of its kind."""

    def __init__(self, ledger: Ledger, choices: Choices) -> None:
        self.ledger, self.choices, self.samples = ledger, choices, Samples()
        self._contigs: dict[str, int] = {}
        self._parts: dict[str, list[NDArray[Any]]] = defaultdict(list)

    def add(self, file: int, columns: Columns, n_records: int) -> None:
        n_events = len(columns["line"])
        for name, values in (columns | {"file": np.full(n_events, file, np.int32)}).items():
            self._parts[name].append(values)
        self.ledger.n_records[file] += n_records
        self.ledger.n_calls[file] += n_events

    def gathered(self) -> Columns:
        """Empty if no file had a record."""
        return {name: np.concatenate(self._parts.pop(name)) for name in list(self._parts)}

    def contig(self, name: str) -> int:
        check_limit("The input", len(self._contigs), MAX_CONTIGS, "contigs")
        return self._contigs.setdefault(name, len(self._contigs))

    def chromosomes(self) -> NDArray[np.int64]:
        """A number for each contig, which is the same for ``chr1`` and ``1``, whatever the order of the input."""
        return np.unique([plain_name(name) for name in self._contigs], return_inverse=True)[1]

    def file_sample(self, source: Source) -> int:
        """The sample of a file that names none."""
        return self.samples.number(source.sample, source, by_file=source.given_sample is None)

    def named_samples(self, source: Source, names: Coded, sound: NDArray[np.bool_]) -> NDArray[np.int32]:
        """Each row's sample. What a malformed line has there may be a fragment, and must not become one."""
        uses = np.bincount(names.codes[sound], minlength=len(names.values)).tolist()
        numbers = [
            self.samples.of_row(name, "", source) if n else NO_SAMPLE
            for name, n in zip(names.values, uses, strict=True)
        ]
        return np.array(numbers, np.int32)[names.codes]

    def describe_file(self, file: int, caller: str, tumour: str = "", normal: str = "", remark: str = "") -> None:
        facts = {"Caller": caller, "Tumour": tumour, "Normal": normal}
        self.ledger.describe_file(file, facts, {f"structural {bool(normal)}": remark} if remark else {})

    def failed_filters(self, text: str, passing: tuple[str, ...] = ()) -> bool:
        if failed := _failures(text, self.choices.kept_filters | {"", ".", "pass", "na", *passing}):
            self.ledger.failed_filters |= failed if len(self.ledger.failed_filters) < 100 else set()
        return bool(failed)

    def counts(self, scheme: Scheme, channels: NDArray[np.intp], samples: NDArray[np.int32]) -> pd.DataFrame:
        shape = len(scheme.labels), len(self.samples.numbers)
        table = np.bincount(channels * shape[1] + samples, minlength=shape[0] * shape[1]).reshape(shape)
        return pd.DataFrame(table, scheme.index, list(self.samples.numbers), copy=False)

    def settle(self, events: Columns, kinds: Sequence[str], kind: NDArray[Any]) -> None:
        """Enter the outcomes in the run's accounts, after every earlier kind's. `kinds` stand for the alleles."""
        known, n_events = self.ledger.samples.numbers, len(kind)
        numbers = [known.setdefault(name, len(known)) for name in self.samples.numbers]
        serial, skipped = np.zeros(n_events, np.int64), np.flatnonzero(events["reason"])
        in_order = skipped[np.lexsort((events["line"][skipped], events["file"][skipped]))]
        serial[in_order] = self.ledger.n_settled + np.arange(len(skipped))
        columns = {
            "serial": serial,
            "sample": np.array([*numbers, NO_SAMPLE], np.int32)[events["sample"]],
            "contig": pa.array(list(self._contigs), pa.string()).take(events["contig"]),
            "ref": pa.repeat("", n_events),
            "alt": pa.array(kinds, pa.string()).take(kind),
        }
        calls = pa.RecordBatch.from_pydict({name: (events | columns)[name] for name in ORIGIN.names}, ORIGIN)
        self.ledger.settle(calls, events["reason"])


@lru_cache(maxsize=256)
def _failures(text: str, passing: frozenset[str]) -> frozenset[str]:
    names = [] if "all" in passing else map(str.strip, re.split("[;,]", text))
    return frozenset(name for name in names if name.lower() not in passing)


def same_as_previous(*columns: NDArray[Any]) -> NDArray[np.bool_]:
    """For each row of sorted columns."""
    same = np.ones(len(columns[0]), bool)
    same[:1] = False
    for column in columns:
        same[1:] &= column[1:] == column[:-1]
    return same
