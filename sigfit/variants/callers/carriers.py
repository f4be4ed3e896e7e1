"""Which tumours have each allele, and whether a normal has it too."""

import numpy as np
from numpy.typing import NDArray

from sigfit.variants.callers.support import Alleles
from sigfit.variants.callers.table import Caller

# Less than this is taken for errors of sequencing.
_FEWEST_READS, _LEAST_FRACTION = 2, 0.01

Mask = NDArray[np.bool_]


def any_column(mask: Mask) -> Mask:
    return np.asarray(mask.any(axis=1))


def in_record(alleles: Alleles, chosen: Mask) -> Mask:
    """For each allele, whether any of its record is chosen."""
    found = np.zeros(len(alleles.records.rows), bool)
    found[alleles.record[chosen]] = True
    return found[alleles.record]


def tumours_with(alleles: Alleles, named: Mask, caller: Caller, rule: str, somatic: Mask, judged: Mask) -> Mask:
    """Alleles × tumours. `named` is what the genotypes say, and `judged` whether a filter has looked at the record."""
    n = alleles.n_tumours
    given = alleles.records.genotypes.given[alleles.record, None]
    by_genotype = named[:, :n] | ~given
    if rule in ("genotype", "all"):
        return by_genotype | (rule == "all")
    if rule == "auto" and n == 1 and by_genotype.all():
        return by_genotype
    alt, depth, fraction = (values[:, :n] for values in vars(alleles.support).values())
    shown = (alt >= _FEWEST_READS) & (fraction >= _LEAST_FRACTION)
    by_reads = rule == "reads" or (n > 1 and caller.genotypes == "alike")
    has = by_genotype
    if by_reads or n > 1:
        has = np.where(~np.isnan(alt) & (by_reads | ~given), shown, by_genotype & ~((alt == 0) & (depth > 0)))
    if n > 1:
        has &= given | ~np.isnan(alt)

    # A call that passed exists, whatever the genotypes say. It goes to the tumours that show it best.
    lost = ~in_record(alleles, any_column(has))
    if caller.genotypes == "decide" and not by_reads:
        lost &= somatic | (judged & (n == 1))
    alt = np.nan_to_num(alt)
    most = np.zeros(len(alleles.records.rows))
    np.maximum.at(most, alleles.record, alt.max(axis=1))
    most = most[alleles.record, None]
    is_vouched = (somatic | by_reads | (n == 1))[:, None]
    best = np.where(is_vouched, shown | ((alt == most) & (alt > 0)), shown & (alt > _FEWEST_READS))
    if rule == "auto":
        best |= (most == 0) & (named[:, :n] | (n == 1))
    return has | (best & lost[:, None])


def normal_has(alleles: Alleles, named: Mask, rule: str) -> Mask:
    """By its genotype, unless that rests on a stray read or two; by its reads if it has no genotype."""
    n = alleles.n_tumours
    if rule == "genotype":
        return any_column(named[:, n:])
    called = alleles.records.genotypes.are_called(alleles.record)[:, n:]
    if called.all() and not named[:, n:].any():
        return np.zeros(len(named), bool)
    alt, depth, fraction = (values[:, n:] for values in vars(alleles.support).values())
    in_tumour = np.nan_to_num(alleles.support.fraction[:, :n]).max(axis=1, keepdims=True)
    stray = (depth >= 10) & (fraction < 0.1) & ((3 * fraction <= in_tumour) | (alt <= 1))
    return np.where(called, named[:, n:] & ~stray, (alt >= 3) & (fraction >= 0.2)).any(axis=1)
