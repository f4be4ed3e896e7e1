"""The rules of counting, slowly and on plain text."""

from collections import Counter

from sigfit.channels.schemes import SCHEMES
from variants.writers import reverse_complement


def substitution(bases, site, new, flank):
    context = bases[max(site - flank, 0) : site + flank + 1]
    if len(context) < 2 * flank + 1 or "N" in context:
        return None
    if context[flank] in "AG":
        context, new = reverse_complement(context), reverse_complement(new)
    return f"{context[:flank]}[{context[flank]}>{new}]{context[flank + 1 :]}"


def doublet(old, new):
    label = f"{old}>{new}"
    return label if label in SCHEMES["DBS78"].labels else f"{reverse_complement(old)}>{reverse_complement(new)}"


def indel(bases, mutated):
    """The class as SigProfiler defines it, of the leftmost way to get from one sequence to the other."""
    longer, shorter = sorted([bases, mutated], key=len, reverse=True)
    kind, size = "Del" if longer is bases else "Ins", len(longer) - len(shorter)
    site = next(i for i in range(len(longer)) if longer[:i] + longer[i + size :] == shorter)
    unit, after = longer[site : site + size], shorter[site:]
    copies = max(n for n in range(6) if after.startswith(unit * n))
    if size == 1:
        return f"1:{kind}:{'C' if unit in 'CG' else 'T'}:{copies}"
    homology = max(n for n in range(size) if after.startswith(unit[:n]))
    if kind == "Del" and homology and not copies:
        return f"{min(size, 5)}:Del:M:{min(homology, 5)}"
    return f"{min(size, 5)}:{kind}:R:{copies}"


def count(bases, records):
    """One sample's counts by scheme, from its positions, refs and alts on one contig."""
    changes, sequences = set(), set()
    for position, ref, alt in records:
        if len(ref) == len(alt):
            changes |= {(position - 1 + i, new) for i, new in enumerate(alt) if new != ref[i]}
        else:
            sequences.add(bases[: position - 1] + alt + bases[position - 1 + len(ref) :])
    sites = Counter(site for site, _ in changes)
    new_base = dict(changes)
    pairs = [
        site
        for site in sites
        if [sites[site + i] for i in (-1, 0, 1, 2)] == [0, 1, 1, 0]
        and all(substitution(bases, site + i, new_base[site + i], 1) for i in (0, 1))
    ]
    return {
        "SBS96": Counter(filter(None, (substitution(bases, *change, 1) for change in changes))),
        "SBS1536": Counter(filter(None, (substitution(bases, *change, 2) for change in changes))),
        "DBS78": Counter(doublet(bases[site : site + 2], new_base[site] + new_base[site + 1]) for site in pairs),
        "ID83": Counter(indel(bases, mutated) for mutated in sequences),
    }
