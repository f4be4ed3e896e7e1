"""How often `sigfit.match` explains what it should not, and how often it explains what it should.

Beside it stand two common rules: the nearest signature at a cosine of 0.9, and a full NNLS mixture at 0.9.
"""

import warnings

import harness

import numpy as np
import pandas as pd
from scipy.optimize import nnls

import sigfit

RANKS = {"SBS96": 5, "DBS78": 3, "ID83": 4}


def accepted(signatures, catalog):
    """For each signature, whether sigfit, the nearest rule and the NNLS rule call it known."""
    matches = sigfit.match(signatures, catalog).matches
    residuals = np.array([nnls(catalog.to_numpy(), s)[1] / np.linalg.norm(s) for s in signatures.to_numpy().T])
    return np.column_stack([~matches["New"], matches["Nearest cosine"] >= 0.9, np.sqrt(1 - residuals**2) >= 0.9])


def labelled(columns, catalog):
    return pd.DataFrame(np.column_stack(columns), catalog.index).add_prefix("S")


def planted(catalog, random, count=300):
    """Mixtures of one to three signatures, with the noise of 5,000 mutations and 10% more in each channel."""
    shares = np.zeros((count, catalog.shape[1]))
    for i, row in enumerate(shares):
        n_parts = 1 + i % 3
        row[random.choice(len(row), n_parts, replace=False)] = 0.15 + (1 - 0.15 * n_parts) * random.dirichlet(
            [1] * n_parts
        )
    means = 5000 * shares @ catalog.to_numpy().T
    return labelled(random.poisson(random.gamma(100, means / 100)), catalog), shares


def extracted(data, scheme):
    """Signatures found in each PCAWG cancer type of 40 genomes or more. COSMIC was made from these genomes."""
    counts = sigfit.read_counts(data / f"cohorts/pcawg.{scheme}.tsv.gz")
    groups = pd.read_csv(data / "cohorts/pcawg.groups.tsv", sep="\t", index_col=0).iloc[:, 0]
    types = [samples.index for _, samples in groups.groupby(groups) if len(samples) >= 40]
    return [sigfit.extract(counts[samples], RANKS[scheme], restarts=3).signatures for samples in types]


def main():
    data = harness.parser(__doc__).parse_args().data
    warnings.simplefilter("ignore", sigfit.SigfitWarning)
    rates, recoveries = [], []
    for scheme in RANKS:
        catalog, random = sigfit.catalog(scheme), np.random.default_rng(0)
        mixtures, shares = planted(catalog, random)
        background = catalog.mean(axis=1).to_numpy()
        flat = [background * random.gamma(2, size=len(catalog)) for _ in range(100)]
        flat += list(random.gamma(10, size=(100, len(catalog))))
        found = labelled(extracted(data, scheme), catalog)
        left_out = np.vstack([accepted(catalog[[name]], catalog.drop(columns=name)) for name in catalog])
        cases = {
            "left out of the catalogue (should be new)": left_out,
            "random flat profiles (should be new)": accepted(labelled(flat, catalog), catalog),
            "planted mixtures (should match)": accepted(mixtures, catalog),
            "extracted from PCAWG (most should match)": accepted(found, catalog),
        }
        rates += [
            [scheme, case, len(calls), *map("{:.0%}".format, calls.mean(axis=0))] for case, calls in cases.items()
        ]
        called = sigfit.match(mixtures).shares.reindex(columns=catalog.columns, fill_value=0).to_numpy()
        seconds = harness.seconds(lambda found=found: sigfit.match(found), repeats=3) / found.shape[1]
        exact, error = ((called > 0) == (shares > 0)).all(axis=1).mean(), np.abs(called - shares).sum(axis=1).mean() / 2
        recoveries.append([scheme, f"{exact:.0%}", f"{error:.3f}", harness.duration(seconds)])
    print(harness.machine())
    harness.print_table(["scheme", "signatures", "number", "matched by sigfit", "by nearest", "by NNLS"], rates)
    harness.print_table(["scheme", "planted parts all right", "share misplaced", "time a signature"], recoveries)


if __name__ == "__main__":
    main()
