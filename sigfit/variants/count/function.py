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
from sigfit.variants.classifying.second_pass import walk
from sigfit.variants.classifying.strata import described
from sigfit.variants.count.result import VariantCounts
from sigfit.variants.count.strand_bias import strand_bias
from sigfit.variants.reading.choices import Choices
from sigfit.variants.reading.file_list import Variants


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
) -> VariantCounts:
    """Count somatic variants into SBS96, SBS1536, DBS78 and ID83.

    A call is one alternative allele in one sample. Each is either counted or listed in ``skipped`` with its reason.

    Parameters
    ----------
    variants : path, DataFrame, list or dict
        VCF, BCF, MAF, tables of mutations or folders of them, in any order and compressed or not. A file of one tumour
        gives the sample its name. A dict names the samples instead, and may list several files for each.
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

    Returns
    -------
    VariantCounts
        With ``SBS96``, ``SBS1536``, ``DBS78`` and ``ID83`` as channels × samples, ``clusters``, ``skipped``,
        ``reasons`` and ``tally``.
    """
    choices = Choices.checked(locals())
    with (
        recording("count", **asdict(choices), by=described(by)) as run,
        walk(variants, genome, regions, genes, choices, exclude_regions, by) as calls,
    ):
        schemes = ["SBS96", "SBS1536", "DBS78", "ID83", *([] if genes is None else ["SBS384"])]
        counts = {name: np.zeros((len(SCHEMES[name].labels), len(calls.samples)), np.int64) for name in schemes}
        for stretch in calls.stretches(find_clusters=True):
            calls.ledger.settle(stretch.calls[stretch.core], stretch.reasons[stretch.core])
            for name, found in stretch.mutations.items():
                np.add.at(counts[name], (found.channel, found.sample), 1)
        if genes is not None:
            counts |= _coarser_strands(counts["SBS384"])
        fields, totals = calls.ledger.close()
        tables = {name: pd.DataFrame(counts[name], SCHEMES[name].index, calls.samples, copy=False) for name in counts}
        _give_notices(tables)
        calls.warn_of_germline(counts["SBS96"])
        if calls.clusters is not None:
            fields |= {"clusters": calls.clusters.table, "_rainfall": calls.clusters.rainfall}
        if genes is not None:
            tables["strand_bias"] = strand_bias(tables["SBS192"])
        return VariantCounts(run=run.finish(**totals), strata=calls.strata, **fields, **tables)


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
