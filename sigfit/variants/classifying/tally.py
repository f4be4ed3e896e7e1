"""The accounts of a run: every call that is read ends up either counted, or skipped with a reason."""

from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from sigfit.errors import InputError, counted, listing
from sigfit.runtime.provenance import notice
from sigfit.variants.callers.normal_names import matching
from sigfit.variants.classifying.call_tables import LongTable
from sigfit.variants.classifying.external_sort import Sorter
from sigfit.variants.reading.choices import Choices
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
    Reason.NO_ALLELE: "",
    Reason.NO_READS: "",
    Reason.NO_STRATUM: "",
    Reason.OFF_CONTIG: "Check that the genome is the variants' build.",
    Reason.MISMATCH: "Check that the genome is the variants' build.",
    Reason.CONTIG_END: "",
    Reason.NO_CONTEXT: "Give the genome with --genome to count them.",
    Reason.OTHER_SAMPLE: "",
    Reason.NO_COPIES: "",
    Reason.NO_MINOR: "",
    Reason.NO_CLASS: "",
    Reason.SMALL_VARIANT: "Give small variants in a file of their own.",
}
_ASKED_FOR = {
    Reason.OFF_REGIONS: "outside the regions",
    Reason.EXCLUDED: "in the excluded regions",
    Reason.LOW_DEPTH: "below the minimum depth",
    Reason.LOW_FRACTION: "below the minimum allele fraction",
}
# For what can take many of the calls that passed: what the user can do about it.
_REMEDIES = {
    Reason.GERMLINE: "--keep-germline counts them",
    Reason.NOT_SOMATIC: "--keep-germline counts them",
    Reason.NOT_CARRIED: "--carriers reads goes by the depths, and --carriers all counts every call",
    Reason.DUPLICATE: "a change counts once in a sample, so check that no samples share a name",
    Reason.UNKNOWN_CONTIG: "check --genome",
    Reason.OFF_CONTIG: "check --genome",
    Reason.MISMATCH: "check --genome",
    Reason.NO_CONTEXT: "give --genome",
    Reason.LONG_RUN: "leave out --separate-doublets",
    Reason.NO_STRATUM: "check --by",
    Reason.NO_READS: "leave out --min-vaf and --min-depth",
}
_EXPECTED = [*range(LAST_MALFORMED + 1), Reason.FILTERED, *_ASKED_FOR, Reason.OTHER_SCHEME, Reason.OTHER_SAMPLE]
_FACTS = ["Caller", "Tumour", "Normal"]


class Ledger:
    def __init__(self, files: list[str]) -> None:
        self.files, self.samples = files, Samples()
        self.n_records = np.zeros(len(files), np.int64)
        self.n_calls = np.zeros(len(files), np.int64)
        self.n_split = 0
        self.unknown_contigs: dict[str, None] = {}
        self.failed_filters: set[str] = set()
        self.columns_seen: set[str] = set()
        self._outcomes = np.zeros((len(files), len(TEXTS)), np.int64)
        self._skipped = Sorter(ORIGIN.append(pa.field("reason", pa.int8())), "serial")
        self._examples: dict[int, dict[str, Any]] = {}
        self._facts = [dict.fromkeys(_FACTS, "") for _ in files]
        self._remarks: dict[str, dict[str, str]] = {}

    def describe_file(self, number: int, facts: dict[str, str], remarks: dict[str, str]) -> None:
        """Remarks of one kind become one notice, however many files they are about."""
        self._facts[number] = facts
        for kind, text in remarks.items():
            self._remarks.setdefault(kind, {})[self.files[number]] = text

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

    @property
    def n_settled(self) -> int:
        return int(self._outcomes.sum())

    def check_columns(self, choices: Choices) -> None:
        """Once every file is read: the columns that the user named must be in one of them."""
        seen = sorted(self.columns_seen)
        for role, names in (("normal", choices.normal), ("tumour", choices.tumour)):
            if absent := [name for name in names if name not in self.columns_seen and not matching([name], seen)]:
                raise InputError(
                    f"No VCF has the {role} {listing(absent)}. The sample columns are "
                    f"{listing(seen, 10) or 'absent'}. Check the spelling."
                )

    def by_file(self, reason: int) -> NDArray[np.int64]:
        return self._outcomes[:, reason]

    def total(self, reason: int) -> int:
        return int(self.by_file(reason).sum())

    def describe(self, calls: pa.RecordBatch, names: list[str] | None = None) -> dict[str, pa.Array]:
        """The columns by which the user knows a call. `names` are those of its samples, if they are strata."""
        samples = pa.array([*(names or self.samples.numbers), ""], pa.string())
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
        change = f"{call['ref'][:20]}>{call['alt'][:20]}" if call["ref"] or call["alt"][:1] != "<" else call["alt"][:20]
        return f"{self.files[call['file']]}, line {call['line']:,} ({sample}{site}{change})"

    def close(self) -> tuple[dict[str, Any], dict[str, Any]]:
        """Give the notices. Return the fields of a `LongResult`, and the totals for ``run.json``."""
        n_counted, n_skipped = self._outcomes[:, 0], self._outcomes[:, 1:].sum(axis=1)
        assert np.array_equal(n_counted + n_skipped, self.n_calls), "Calls were lost. Please report this."
        self._note_losses()
        self._give_notices()
        columns = {"Records": self.n_records, "Calls": self.n_calls, "Counted": n_counted, "Skipped": n_skipped}
        tally = pd.DataFrame(columns, pd.Index(self.files, name="File"))
        reasons = pd.Series(self._outcomes.sum(axis=0), pd.Index(TEXTS, name="Reason"), name="Calls").iloc[1:]
        fields = {
            "tally": tally.join(pd.DataFrame(self._facts, tally.index)),
            "reasons": reasons[reasons > 0].sort_values(ascending=False, kind="stable"),
            "_skipped": LongTable(self._skipped, self._render, depth=1),
        }
        return fields, {name.lower(): int(total) for name, total in tally.sum().items()} | {"split": self.n_split}

    def _render(self, calls: pa.RecordBatch) -> pa.Table:
        return pa.table(self.describe(calls) | {"Reason": pa.array(TEXTS).take(calls["reason"])})

    def _note_losses(self) -> None:
        """Of the files that lose over a tenth of the calls that passed, to anything that the user did not ask for."""
        lost = self._outcomes.copy()
        lost[:, _EXPECTED] = 0
        n_passed = self.n_calls - self._outcomes[:, [*range(1, LAST_MALFORMED + 1), Reason.FILTERED]].sum(axis=1)
        for file in np.flatnonzero(10 * lost.sum(axis=1) > n_passed).tolist():
            reasons = [Reason(code) for code in np.argsort(-lost[file], kind="stable")[:3] if lost[file, code]]
            causes = (f"{lost[file, r]:,} as {r.text!r} ({_REMEDIES.get(r, 'see skipped.tsv')})" for r in reasons)
            text = (
                f"skipped {lost[file].sum():,} of the {n_passed[file]:,} calls that passed FILTER: {'; '.join(causes)}."
            )
            self._remarks.setdefault(reasons[0].text, {})[self.files[file]] = text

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
        for reason, text in _ASKED_FOR.items():
            if n := self.total(reason):
                notice(f"Skipped {counted(n, 'call')} {text}.")
        for reason, remedy in _SUSPECT.items():
            if n := self.total(reason):
                notice(
                    f"Skipped {counted(n, 'call')} ({reason.text}), such as {self.example(reason)}. {remedy}".strip()
                )
        for texts in self._remarks.values():
            first, *others = texts
            more = f" Likewise in {counted(len(others), 'more file')}: {listing(others, 3)}." if others else ""
            notice(f"{first}: {texts[first]}{more}")


def _shortened(column: pa.Array) -> pa.Array:
    """A structural variant, or a damaged line, can have a cell too long for other programs to read."""
    if column.type != pa.string() or pc.max(pc.binary_length(column)).as_py() <= _LONGEST_TEXT:
        return column
    return pc.utf8_slice_codeunits(column, 0, _LONGEST_TEXT)
