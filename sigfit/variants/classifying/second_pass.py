"""Both passes over the variants, shared by counting and attribution."""

from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import replace
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray

from sigfit.errors import InputError, listing
from sigfit.runtime.progress import progress
from sigfit.variants.callers.germline import warn_of_germline
from sigfit.variants.classifying.alleles import REACH
from sigfit.variants.classifying.first_pass import Intake, Reading
from sigfit.variants.classifying.mutations import HALO, Classified, Rules, classify
from sigfit.variants.classifying.strata import ByClustering, Strata, Stratified, read_strata
from sigfit.variants.classifying.tally import Ledger
from sigfit.variants.clusters.sites import Clusters, Sites
from sigfit.variants.genome.contigs import Contigs, OpenContigs
from sigfit.variants.genome.flanks import own_contexts
from sigfit.variants.genome.genes import read_genes
from sigfit.variants.genome.reference import Genome, open_genome
from sigfit.variants.genome.regions import read_regions
from sigfit.variants.reading.choices import Choices
from sigfit.variants.reading.file_list import Source
from sigfit.variants.skip_reasons import Reason

SPAN = 8 << 20  # The most of the genome that is held at once.
# On the wrong build three substitutions in four mismatch. On the right one, a few in a thousand may.
_TOLERATED, _TOLERATED_SHARE = 4, 0.1


class Walk:
    """The calls, read and sorted. Whoever takes the stretches settles their calls in the ledger."""

    def __init__(
        self,
        sources: list[Source],
        ledger: Ledger,
        intake: Intake,
        genome: Genome | None,
        contigs: Contigs,
        rules: Rules,
    ) -> None:
        self.sources, self.ledger = sources, ledger
        self._intake, self._genome, self._contigs, self._rules = intake, genome, contigs, rules
        self.tumours = self.samples = list(ledger.samples.numbers)
        self.strata: pd.DataFrame | None = None
        self.clusters: Clusters | None = None
        """Known once a walk that looked for them has ended."""
        # The calls checked and those that mismatch, of each file and then of each tumour.
        self._checks = np.zeros((2, len(ledger.files) + len(self.tumours)), np.int64)

    def stratify(self, strata: Strata) -> None:
        """From now on, the samples are the strata of the tumours."""
        if isinstance(strata, ByClustering):
            for _ in self.stretches(find_clusters=True):
                pass
            if self.clusters is not None:
                strata.know(self.clusters.sample, self.clusters.starts, self.clusters.stops)
        stratified = Stratified(strata, self.tumours)
        self._rules = replace(self._rules, stratified=stratified)
        self.samples, self.strata = stratified.samples, stratified.table

    def warn_of_germline(self, sbs96: NDArray[np.int64]) -> None:
        """From the counts of the samples."""
        if self._rules.stratified is not None:
            by_sample, sbs96 = sbs96, np.zeros((len(sbs96), len(self.tumours)), np.int64)
            np.add.at(sbs96.T, self._rules.stratified.tumour, by_sample.T)
        warn_of_germline(self.tumours, self._intake.bands[: len(self.tumours)], sbs96)

    def stretches(self, find_clusters: bool = False) -> Iterator[Classified]:
        regions = self._rules.regions
        sites = Sites(self.tumours, self._contigs, None if regions is None else regions.size(self._rules.excluded))
        find_clusters &= self.clusters is None
        total = self._intake.on_genome.n_rows + self._intake.with_context.n_rows
        with progress("Classifying", total) as advance:
            for stretch in self._classified():
                calls, reasons = stretch.calls[stretch.core], stretch.reasons[stretch.core]
                checked = (reasons != Reason.NO_CONTEXT, reasons == Reason.MISMATCH)
                for who in (calls["file"].to_numpy(), len(self.ledger.files) + calls["sample"].to_numpy()):
                    for totals, chosen in zip(self._checks, checked, strict=True):
                        totals += np.bincount(who[chosen], minlength=len(totals))
                if find_clusters:
                    found = stretch.mutations["SBS96"]
                    tumour, place = (stretch.calls[name].to_numpy()[found.call] for name in ("sample", "place"))
                    sites.add(tumour, place + found.offset, found.channel)
                yield stretch
                advance(len(calls))
        self._check_build()
        self._checks[:] = 0
        if find_clusters:
            self.clusters = sites.clusters()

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
        off_contig = np.r_[self.ledger.by_file(Reason.OFF_CONTIG), np.zeros(len(self.tumours), np.int64)]
        checked, wrong = checked + off_contig, wrong + off_contig * (wrong > 0)
        if len(suspects := np.flatnonzero(wrong > _TOLERATED + _TOLERATED_SHARE * checked)):
            first = int(suspects[0])
            who = [*self.ledger.files, *(f"the sample {name!r}" for name in self.tumours)][first]
            start = f"{wrong[first]:,} of the {checked[first]:,} reference alleles of {who} do not match"
            if self._genome is None or not self._intake.on_genome.n_rows:
                raise InputError(f"{start} the middle of their contexts. Check that column, or give the genome.")
            raise InputError(
                f"{start} {self._genome.name}. The variants were probably called on another build, as with GRCh37 "
                "(hg19) against GRCh38 (hg38). Give the genome they were called on, and positions that count from 1."
            )


@contextmanager
def walk(
    sources: list[Source],
    genome: str | PathLike[str] | None,
    regions: Any,
    genes: Any,
    choices: Choices,
    excluded: Any = None,
    by: Any = None,
    ledger: Ledger | None = None,
) -> Iterator[Walk]:
    """Make the first pass, and keep the genome open for the second. A `ledger` may list further files after these."""
    ledger = ledger or Ledger([source.label for source in sources])
    with nullcontext() if genome is None else open_genome(genome) as opened:
        contigs = OpenContigs() if opened is None else opened.contigs
        rules = Rules(
            regions=None if regions is None else read_regions(regions, contigs),
            genes=None if genes is None else read_genes(genes, contigs),
            separate_doublets=choices.separate_doublets,
            excluded=None if excluded is None else read_regions(excluded, contigs, "excluded regions"),
        )
        strata = read_strata(by, contigs)
        is_placed = any(given is not None for given in (regions, genes, excluded)) or bool(strata and strata.by_place)
        intake = Intake(ledger, contigs, Reading(choices, strata, opened is not None, is_placed))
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
        calls = Walk(sources, ledger, intake, opened, contigs, rules)
        if strata is not None:
            calls.stratify(strata)
        yield calls
