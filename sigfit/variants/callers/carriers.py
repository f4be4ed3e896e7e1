"""Which tumours have each allele, and whether a normal has it too."""

import numpy as np
from numpy.typing import NDArray

from sigfit.variants.callers.support import Alleles, Support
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
    by_reads = rule == "reads" or (n > 1 and caller.genotypes == "alike")
    has = by_genotype
    if by_reads or (n > 1 and not given.all()):
        alt, shown = alleles.support.alt[:, :n], _is_shown(alleles.support)[:, :n]
        has = np.where(~np.isnan(alt) & (by_reads | ~given), shown, by_genotype & (given | (n == 1)))
    elif n > 1 and len(shared := np.flatnonzero(has.all(axis=1))):  # The caller may give all of them one genotype.
        support = alleles.some(shared).support
        has[shared] = ~((support.alt == 0) & (support.depth > 0))[:, :n]

    # A call that passed exists, whatever the genotypes say. It goes to the tumours that show it best.
    is_lost = ~in_record(alleles, any_column(has))
    if caller.genotypes == "decide" and not by_reads:
        is_lost &= somatic | (judged & (n == 1))
    if len(lost := np.flatnonzero(is_lost)):
        support, record = alleles.some(lost).support, alleles.record[lost]
        alt, shown = np.nan_to_num(support.alt[:, :n]), _is_shown(support)[:, :n]
        most = np.zeros((len(alleles.records.rows), 1))
        np.maximum.at(most[:, 0], record, alt.max(axis=1))
        is_vouched = (somatic[lost] | by_reads | (n == 1))[:, None]
        has[lost] = np.where(is_vouched, shown | ((alt == most[record]) & (alt > 0)), shown & (alt > _FEWEST_READS))
        if rule == "auto":
            has[lost] |= (most[record] == 0) & (named[lost, :n] | (n == 1))
    return has


def _is_shown(support: Support) -> Mask:
    return (support.alt >= _FEWEST_READS) & (support.fraction >= _LEAST_FRACTION)


def normal_has(alleles: Alleles, named: Mask, rule: str) -> Mask:
    """By its genotype, unless that rests on a stray read or two; by its reads if it has no genotype."""
    n = alleles.n_tumours
    found = any_column(named[:, n:])
    if rule == "genotype":
        return found
    called = alleles.records.genotypes.are_called(alleles.record, slice(n, None))
    if len(unsure := np.flatnonzero(found | any_column(~called))):
        support = alleles.some(unsure).support
        alt, depth, fraction = support.alt[:, n:], support.depth[:, n:], support.fraction[:, n:]
        in_tumour = np.nan_to_num(support.fraction[:, :n]).max(axis=1, keepdims=True)
        stray = (depth >= 10) & (fraction < 0.1) & ((3 * fraction <= in_tumour) | (alt <= 1))
        found[unsure] = any_column(np.where(called[unsure], named[unsure, n:] & ~stray, (alt >= 3) & (fraction >= 0.2)))
    return found
