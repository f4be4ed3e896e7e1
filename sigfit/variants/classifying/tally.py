"""The accounts of a run: every call that is read ends up either counted, or skipped with a reason."""

from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from sigfit.errors import counted, listing
from sigfit.runtime.provenance import notice
from sigfit.variants.classifying.call_tables import LongTable
from sigfit.variants.classifying.external_sort import Sorter
from sigfit.variants.reading.sample_names import Samples
from sigfit.variants.skip_reasons import LAST_MALFORMED, TEXTS, Reason

# What the user needs to find a call again. `serial` is its number in the order of the input.
ORIGIN = pa.schema(
    {
        "serial": pa.int64(),
        "file": pa.int32(),
        "line": pa.int64(),
        "sample": pa.int32(),
        "contig": pa.string(),
        "position": pa.int64(),
        "ref": pa.string(),
        "alt": pa.string(),
    }
)
_LONGEST_TEXT = 2000
# These point to a fault in the input, and so get a notice. The other reasons are the rules at work.
_SUSPECT = {
    Reason.NO_POSITION: "",
    Reason.OFF_CONTIG: "Check that the genome is the variants' build.",
    Reason.MISMATCH: "Check that the genome is the variants' build.",
    Reason.CONTIG_END: "",
    Reason.NO_CONTEXT: "Give the genome with --genome to count them.",
    Reason.OTHER_SAMPLE: "",
}


class Ledger:
    def __init__(self, files: list[str]) -> None:
        self.files, self.samples = files, Samples()
        self.n_records = np.zeros(len(files), np.int64)
        self.n_calls = np.zeros(len(files), np.int64)
        self.n_split = 0
        self.unknown_contigs: dict[str, None] = {}
        self.failed_filters: set[str] = set()
        self._outcomes = np.zeros((len(files), len(TEXTS)), np.int64)
        self._skipped = Sorter(ORIGIN.append(pa.field("reason", pa.int8())), "serial")
        self._examples: dict[int, dict[str, Any]] = {}

    def settle(self, calls: pa.RecordBatch, reasons: NDArray[np.int8]) -> None:
        """Enter the outcome of these calls."""
        np.add.at(self._outcomes, (calls["file"].to_numpy(), reasons), 1)
        if len(chosen := np.flatnonzero(reasons)):
            columns = [_shortened(calls[name].take(chosen)) for name in ORIGIN.names]
            rows = pa.RecordBatch.from_arrays([*columns, pa.array(reasons[chosen])], schema=self._skipped.schema)
            self._skipped.add(rows)
            for reason, first in zip(*np.unique(reasons[chosen], return_index=True), strict=True):
                if reason not in self._examples:
                    self._examples[int(reason)] = rows[first : first + 1].to_pylist()[0]

    def by_file(self, reason: int) -> NDArray[np.int64]:
        return self._outcomes[:, reason]

    def total(self, reason: int) -> int:
        return int(self.by_file(reason).sum())

    def describe(self, calls: pa.RecordBatch) -> dict[str, pa.Array]:
        """The columns by which the user knows a call."""
        samples = pa.array([*self.samples.numbers, ""], pa.string())
        return {
            "Sample": samples.take(calls["sample"].to_numpy() % len(samples)),
            "Contig": calls["contig"],
            "Position": calls["position"],
            "Ref": calls["ref"],
            "Alt": calls["alt"],
            "File": pa.array(self.files, pa.string()).take(calls["file"]),
            "Line": calls["line"],
        }

    def example(self, reason: int) -> str:
        call = self._examples[reason]
        sample = f"sample {list(self.samples.numbers)[call['sample']]}, " if call["sample"] >= 0 else ""
        site = f"{call['contig']}:{call['position']} " if call["contig"] else ""
        change = f"{call['ref'][:20]}>{call['alt'][:20]}"
        return f"{self.files[call['file']]}, line {call['line']:,} ({sample}{site}{change})"

    def close(self) -> tuple[dict[str, Any], dict[str, Any]]:
        """Give the notices. Return the fields of a `LongResult`, and the totals for ``run.json``."""
        n_counted, n_skipped = self._outcomes[:, 0], self._outcomes[:, 1:].sum(axis=1)
        assert np.array_equal(n_counted + n_skipped, self.n_calls), "Calls were lost. Please report this."
        self.samples.close()
        self._give_notices()
        columns = {"Records": self.n_records, "Calls": self.n_calls, "Counted": n_counted, "Skipped": n_skipped}
        tally = pd.DataFrame(columns, pd.Index(self.files, name="File"))
        reasons = pd.Series(self._outcomes.sum(axis=0), pd.Index(TEXTS, name="Reason"), name="Calls").iloc[1:]
        fields = {
            "tally": tally,
            "reasons": reasons[reasons > 0].sort_values(ascending=False, kind="stable"),
            "_skipped": LongTable(self._skipped, self._render, depth=1),
        }
        return fields, {name.lower(): int(total) for name, total in tally.sum().items()} | {"split": self.n_split}

    def _render(self, calls: pa.RecordBatch) -> pa.Table:
        return pa.table(self.describe(calls) | {"Reason": pa.array(TEXTS).take(calls["reason"])})

    def _give_notices(self) -> None:
        if self.n_split:
            notice(f"Split {counted(self.n_split, 'multi-allelic record')} into one call for each allele.")
        if malformed := [reason for reason in self._examples if reason <= LAST_MALFORMED]:
            n_lines = counted(sum(map(self.total, malformed)), "malformed line")
            notice(f"Skipped {n_lines}, such as {self.example(malformed[0])}.")
        if n := self.total(Reason.FILTERED):
            names = listing(sorted(self.failed_filters))
            notice(f"Skipped {counted(n, 'call')} with the FILTER {names}. To count some, add --keep-filter NAME.")
        if n := self.total(Reason.UNKNOWN_CONTIG):
            notice(f"Skipped {counted(n, 'call')} on contigs that the genome lacks: {listing(self.unknown_contigs)}.")
        if n := self.total(Reason.OFF_REGIONS):
            notice(f"Skipped {counted(n, 'call')} outside the regions.")
        for reason, remedy in _SUSPECT.items():
            if n := self.total(reason):
                notice(
                    f"Skipped {counted(n, 'call')} ({reason.text}), such as {self.example(reason)}. {remedy}".strip()
                )


def _shortened(column: pa.Array) -> pa.Array:
    """A structural variant, or a damaged line, can have a cell too long for other programs to read."""
    if column.type != pa.string() or pc.max(pc.binary_length(column)).as_py() <= _LONGEST_TEXT:
        return column
    return pc.utf8_slice_codeunits(column, 0, _LONGEST_TEXT)
