"""`sigfit.count`: variants in, tables of counts out."""

from collections.abc import Sequence
from dataclasses import asdict
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd

from sigfit.channels.schemes import SCHEMES
from sigfit.errors import counted, listing
from sigfit.runtime.provenance import notice, recording
from sigfit.variants.classifying.second_pass import Walk, walk
from sigfit.variants.classifying.strata import described
from sigfit.variants.classifying.tally import Ledger
from sigfit.variants.count.file_kinds import share_names, sorted_sources
from sigfit.variants.count.result import VariantCounts
from sigfit.variants.count.strand_bias import strand_bias
from sigfit.variants.count.structural import StructuralCounts
from sigfit.variants.reading.choices import Choices
from sigfit.variants.reading.file_list import Variants
from sigfit.variants.rearrangements.strands import check_convention


def count(
    variants: Variants,
    genome: str | PathLike[str] | None = None,
    *,
    regions: str | PathLike[str] | pd.DataFrame | None = None,
    genes: str | PathLike[str] | pd.DataFrame | None = None,
    keep_filter: str | Sequence[str] = (),
    normal: str | Sequence[str] = (),
    separate_doublets: bool = False,
    skip_malformed: bool = False,
    tumour: str | Sequence[str] = (),
    keep_germline: bool = False,
    carriers: str = "auto",
    min_vaf: float = 0.0,
    min_depth: int = 0,
    exclude_regions: str | PathLike[str] | pd.DataFrame | None = None,
    by: str | PathLike[str] | pd.DataFrame | None = None,
    strands: str | None = None,
) -> VariantCounts:
    """Count somatic variants into SBS96, SBS1536, DBS78 and ID83, segments into CN48, and rearrangements into SV32.

    A call is one alternative allele in one sample. Each is either counted or listed in ``skipped`` with its reason.

    Parameters
    ----------
    variants : path, DataFrame, list or dict
        VCF, BCF, MAF, tables of mutations or folders of them, in any order and compressed or not. A file of one tumour
        gives the sample its name. A dict names the samples instead, and may list several files for each.
        Files of copy-number segments and of rearrangements are told by their content, and need no genome.
    genome : path, optional
        The FASTA or 2bit that the variants were called on. A table with a column of contexts needs none.
    regions : path or DataFrame, optional
        BED. Only mutations within it are counted.
    genes : path or DataFrame, optional
        GTF, GFF3 or BED with strands. It adds SBS192, SBS288, SBS384 and the test for strand bias.
    keep_filter : str or list of str
        FILTER values to count beside ``PASS`` and ``.``, or ``"all"``.
    normal : str or list of str
        The VCF columns that are normals, where neither the header nor their names show it.
    separate_doublets : bool
        Leave adjacent substitutions out of the SBS tables, as PCAWG did. By default a doublet is in DBS78 and each of
        its bases is in SBS96, as with SigProfiler.
    skip_malformed : bool
        List unreadable lines in ``skipped``, instead of stopping at the first.
    tumour : str or list of str
        VCF columns that are tumours, whatever their names or calls suggest.
    keep_germline : bool
        Also count the calls that the caller marks as germline or as not somatic, and those that the normal has.
    carriers : {"auto", "genotype", "reads", "all"}
        What says which tumours have a call. By default a call that passed is counted, and genotypes and reads only
        share it out. The others go strictly by the genotype, go by the reads, or give every call to every tumour.
    min_vaf, min_depth : float, int
        Skip the calls below this allele fraction, or this depth, in the tumour.
    exclude_regions : path or DataFrame, optional
        BED. Mutations within it are skipped.
    by : str, path or DataFrame, optional
        Make a sample of each stratum of each tumour: by a column or an INFO field, by bands of allele fraction as in
        ``"vaf:0.1,0.3"``, by the named regions of a BED file, or by ``"clustering"``.
    strands : {"standard", "brass"}, optional
        Whether a deletion is +/- or +/+ in BEDPE. By default the files' classes or orientations decide.

    Returns
    -------
    VariantCounts
        With ``SBS96``, ``SBS1536``, ``DBS78`` and ``ID83`` as channels × samples, ``clusters``, ``skipped``,
        ``reasons`` and ``tally``; and ``CN48`` and ``SV32``. A table is None if no file was of its kind.
    """
    choices, strands = Choices.checked(locals()), check_convention(strands)
    with recording("count", **asdict(choices), by=described(by), strands=strands) as run:
        small, segments, rearrangements = sorted_sources(variants).values()
        ledger = Ledger([source.label for source in (*small, *segments, *rearrangements)])
        structural, fields = StructuralCounts(segments, rearrangements, ledger, choices), {}
        is_narrowed = min_vaf or min_depth or any(given is not None for given in (regions, exclude_regions, by))
        if structural.samples and is_narrowed:
            notice("Regions, minimums and strata apply to small variants only. CN48 and SV32 count the whole genome.")
        if small:
            share_names(small, structural.samples)
            with walk(small, genome, regions, genes, choices, exclude_regions, by, ledger) as calls:
                fields = _small_variants(calls, has_genes=genes is not None)
        ledger.check_columns(choices)
        fields |= structural.tables(strands)
        accounts, totals = ledger.close()
        return VariantCounts(run=run.finish(**totals), **accounts, **fields)


def _small_variants(calls: Walk, has_genes: bool) -> dict[str, Any]:
    schemes = ["SBS96", "SBS1536", "DBS78", "ID83", *(["SBS384"] if has_genes else [])]
    counts = {name: np.zeros((len(SCHEMES[name].labels), len(calls.samples)), np.int64) for name in schemes}
    for stretch in calls.stretches(find_clusters=True):
        calls.ledger.settle(stretch.calls[stretch.core], stretch.reasons[stretch.core])
        for name, found in stretch.mutations.items():
            np.add.at(counts[name], (found.channel, found.sample), 1)
    if has_genes:
        counts |= _coarser_strands(counts["SBS384"])
    fields = {name: pd.DataFrame(counts[name], SCHEMES[name].index, calls.samples, copy=False) for name in counts}
    _give_notices(fields)
    calls.warn_of_germline(counts["SBS96"])
    if calls.clusters is not None:
        fields |= {"clusters": calls.clusters.table, "_rainfall": calls.clusters.rainfall}
    if has_genes:
        fields["strand_bias"] = strand_bias(fields["SBS192"])
    return fields | {"strata": calls.strata}


def _coarser_strands(sbs384: np.ndarray) -> dict[str, Any]:
    """As in SigProfiler, SBS288 gives half of strand B to each of T and U, and an odd mutation to T."""
    transcribed, untranscribed, both, neither = np.split(sbs384, 4)
    halves = [transcribed + both - both // 2, untranscribed + both // 2, neither]
    return {"SBS192": np.vstack([transcribed, untranscribed]), "SBS288": np.vstack(halves)}


def _give_notices(tables: dict[str, pd.DataFrame]) -> None:
    totals = {name: table.to_numpy().sum(axis=0) for name, table in tables.items()}
    if lacking := int((totals["SBS96"] - totals["SBS1536"]).sum()):
        notice(f"SBS1536 lacks {counted(lacking, 'substitution')} of SBS96, without two known bases on each side.")
    if len(empty := tables["SBS96"].columns[totals["SBS96"] + totals["DBS78"] + totals["ID83"] == 0]):
        notice(f"Nothing was counted in {counted(len(empty), 'sample')}: {listing(empty)}.")
