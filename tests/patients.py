"""Variant files with exactly the counts that are asked for. Each variant gets a stretch of genome made for it."""

import numpy as np
import pandas as pd

import sigfit

UNIT = "ACGCCG"
HRD = {"SBS1": 200, "SBS5": 1200, "SBS3": 3500, "SBS13": 300, "DBS2": 30, "ID1": 40, "ID6": 250, "ID8": 80}
QUIET = {"SBS1": 700, "SBS5": 2500, "SBS2": 400, "SBS13": 400, "DBS11": 20, "ID1": 150, "ID2": 60, "ID5": 90}


def site(channel):
    """The bases before, the reference, the alternative, and the bases after."""
    if "[" in channel:
        return channel[0], channel[2], channel[4], channel[6]
    if ">" in channel:
        return "", channel[:2], channel[3:], ""
    length, change, kind, n = channel.split(":")
    unit, edge = (kind, "G") if length == "1" else (UNIT[: max(int(length), (kind == "M") * (int(n) + 1))], "T")
    ref, alt = (edge + unit, edge) if change == "Del" else (edge, edge + unit)
    return edge, ref, alt, (unit[: int(n)] if kind == "M" else unit * int(n)) + 2 * edge


def drawn_counts(loadings, seed=0):
    """Of all three classes, in one column."""
    rng, catalog = np.random.default_rng(seed), pd.concat(map(sigfit.catalog, ("SBS96", "DBS78", "ID83"))).fillna(0)
    return pd.Series(rng.poisson(catalog[list(loadings)] @ pd.Series(loadings)), catalog.index)


def write_variants(folder, counts):
    """From each sample's counts by channel, write ``genome.fa``. Return it, and the table of variants."""
    stretches, rows, end = [], [], 0
    for sample, column in counts.items():
        for channel in column.index.repeat(column.astype(int)):
            before, ref, alt, after = site(channel)
            rows.append(("1", end + 20 + len(before) + 1, sample, ref, alt))
            stretches.append("AT" * 10 + before + ref + after + "TA" * 10)
            end += len(stretches[-1])
    (folder / "genome.fa").write_text(f">1\n{''.join(stretches)}\n")
    return folder / "genome.fa", pd.DataFrame(rows, columns=["CHROM", "POS", "SAMPLE", "REF", "ALT"])
