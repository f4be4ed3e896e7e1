"""Both passes over the variants, shared by counting and attribution."""

import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from os import PathLike
from typing import Any

import numpy as np
import pyarrow as pa

from sigfit.errors import InputError, listing
from sigfit.runtime.progress import progress
from sigfit.variants.classifying.alleles import REACH
from sigfit.variants.classifying.first_pass import Intake, Reading
from sigfit.variants.classifying.mutations import HALO, Classified, Rules, classify
from sigfit.variants.classifying.tally import Ledger
from sigfit.variants.genome.contigs import OpenContigs
from sigfit.variants.genome.flanks import own_contexts
from sigfit.variants.genome.reference import Genome, open_genome
from sigfit.variants.genome.regions import read_genes, read_regions
from sigfit.variants.reading.file_list import Variants, find_sources
from sigfit.variants.skip_reasons import Reason

SPAN = 8 << 20  # The most of the genome that is held at once.
# On the wrong build three substitutions in four mismatch. On the right one, a few in a thousand may.
_TOLERATED, _TOLERATED_SHARE = 4, 0.1


@dataclass(frozen=True)
class Choices:
    """The options that `count` and `attribute` share, checked. They are the run's parameters."""

    keep_filter: list[str]
    normal: list[str]
    separate_doublets: bool
    skip_malformed: bool

    @classmethod
    def checked(cls, keep_filter: Any, normal: Any, separate_doublets: bool, skip_malformed: bool) -> "Choices":
        names = _names("keep_filter", keep_filter), _names("normal", normal)
        return cls(*names, bool(separate_doublets), bool(skip_malformed))


def _names(option: str, given: Any) -> list[str]:
    names = [] if given is None else [given] if isinstance(given, str) or not isinstance(given, Iterable) else [*given]
    if not all(isinstance(name, str) for name in names):
        raise InputError(f"{option} is {given!r}. Give a name, or a list of names.")
    return sorted(set(names))


class Walk:
    """The calls, read and sorted. Whoever takes the stretches settles their calls in the ledger."""

    def __init__(self, ledger: Ledger, intake: Intake, genome: Genome | None, rules: Rules) -> None:
        self.ledger, self._intake, self._genome, self._rules = ledger, intake, genome, rules
        self.samples = list(ledger.samples.numbers)
        # The calls checked and those that mismatch, of each file and then of each sample.
        self._checks = np.zeros((2, len(ledger.files) + len(self.samples)), np.int64)

    def stretches(self) -> Iterator[Classified]:
        total = self._intake.on_genome.n_rows + self._intake.with_context.n_rows
        with progress("Classifying", total) as advance:
            for stretch in self._classified():
                calls, reasons = stretch.calls[stretch.core], stretch.reasons[stretch.core]
                checked = (reasons != Reason.NO_CONTEXT, reasons == Reason.MISMATCH)
                for who in (calls["file"].to_numpy(), len(self.ledger.files) + calls["sample"].to_numpy()):
                    for totals, chosen in zip(self._checks, checked, strict=True):
                        totals += np.bincount(who[chosen], minlength=len(totals))
                yield stretch
                advance(len(calls))
        self._check_build()

    def _classified(self) -> Iterator[Classified]:
        if self._genome is not None:
            for calls, core in self._intake.on_genome.stretches(HALO, SPAN):
                yield classify(calls, core, *self._genome.around(calls["place"].to_numpy(), REACH), self._rules)
        for calls, core in self._intake.with_context.stretches(HALO):
            yield self._by_own_context(calls, core)

    def _by_own_context(self, calls: pa.RecordBatch, core: slice) -> Classified:
        sequence, at, has_context = own_contexts(calls)
        stretch = classify(calls, core, sequence, at, self._rules)
        stretch.reasons[~has_context] = Reason.NO_CONTEXT
        return stretch

    def _check_build(self) -> None:
        """Of each file and each sample apart, since one on another build would be lost in a large cohort."""
        checked, wrong = self._checks
        off_contig = np.r_[self.ledger.by_file(Reason.OFF_CONTIG), np.zeros(len(self.samples), np.int64)]
        checked, wrong = checked + off_contig, wrong + off_contig * (wrong > 0)
        if len(suspects := np.flatnonzero(wrong > _TOLERATED + _TOLERATED_SHARE * checked)):
            first = int(suspects[0])
            who = [*self.ledger.files, *(f"the sample {name!r}" for name in self.samples)][first]
            start = f"{wrong[first]:,} of the {checked[first]:,} reference alleles of {who} do not match"
            if self._genome is None or not self._intake.on_genome.n_rows:
                raise InputError(f"{start} the middle of their contexts. Check that column, or give the genome.")
            raise InputError(
                f"{start} {self._genome.name}. The variants were probably called on another build, as with GRCh37 "
                "(hg19) against GRCh38 (hg38). Give the genome they were called on, and positions that count from 1."
            )


@contextmanager
def walk(
    variants: Variants, genome: str | PathLike[str] | None, regions: Any, genes: Any, choices: Choices
) -> Iterator[Walk]:
    """Make the first pass, and keep the genome open for the second."""
    sources = find_sources(variants)
    ledger = Ledger([source.label for source in sources])
    with nullcontext() if genome is None else open_genome(genome) as opened:
        contigs = OpenContigs() if opened is None else opened.contigs
        rules = Rules(
            regions=None if regions is None else read_regions(regions, contigs),
            genes=None if genes is None else read_genes(genes, contigs),
            separate_doublets=choices.separate_doublets,
        )
        reading = Reading(
            keep_filter=frozenset(re.split(r"\s*[,;]\s*", ",".join(choices.keep_filter).lower())),
            normals=frozenset(choices.normal),
            skip_malformed=choices.skip_malformed,
            has_genome=opened is not None,
            needs_positions=regions is not None or genes is not None,
        )
        intake = Intake(ledger, contigs, reading)
        intake.read(sources)
        if ledger.unknown_contigs and not (intake.on_genome.n_rows or ledger.total(Reason.OFF_CONTIG)):
            raise InputError(
                f"No variant is on a contig of {genome}. The variants have {listing(ledger.unknown_contigs, 3)}, and "
                f"the genome has {listing(contigs.names, 3)}. Give the genome that they were called on."
            )
        if not ledger.samples.numbers:
            raise InputError(
                f"There is no sample in {listing(ledger.files)}: no record could be read. Check the input."
            )
        yield Walk(ledger, intake, opened, rules)
