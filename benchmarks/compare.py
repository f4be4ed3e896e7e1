"""`compare` on real tumours: false findings, known effects, power beside the rank test, and time."""

import warnings

import harness

import numpy as np
import pandas as pd
from scipy import stats

import sigfit


def by_compare(result, variable, **options):
    tests = sigfit.compare(result, variable.to_frame("x"), by="x", **options).tests
    return tests["Q"]


def by_ranks(result, variable, unit="shares"):
    """Mann and Whitney's test, or Spearman's, on the loadings of the signatures that three samples have."""
    known = variable.dropna()
    values = (result.shares if unit == "shares" else result.loadings).loc[known.index]
    values = values.loc[:, (values > 0).sum() >= 3]
    if known.nunique() == 2:
        p = stats.mannwhitneyu(*(part for _, part in values.groupby(known))).pvalue
    else:
        p = [stats.spearmanr(known, column).pvalue for _, column in values.items()]
    return pd.Series(stats.false_discovery_control(np.nan_to_num(p, nan=1)), values.columns)


def rates(cases, name=None, **options):
    """How often each method has a finding: any, or the one named."""
    found = [
        [(q.min() if name is None else q.get(name, 1)) < 0.05 for q in both]
        for case in cases
        for both in [(by_compare(*case, **options), by_ranks(*case, **options))]
    ]
    return [f"{hits} of {len(found)} ({hits / len(found):.0%})" for hits in np.sum(found, axis=0)]


def drawn(samples, share, rng):
    return pd.Series(rng.permutation(len(samples)) < share * len(samples), samples).astype(float)


def thinned(counts, share, rng):
    labels, table = drawn(counts.columns, share, rng), counts.to_numpy(np.int64)
    fewer = pd.DataFrame(np.where(labels > 0, rng.binomial(table, 0.1), table), counts.index, counts.columns)
    return sigfit.fit(fewer, tissue="breast"), labels


def some_of(variable, n, rng):
    """`n` samples, of which half are in each group if there are two."""
    known = variable.dropna()
    parts = [part for _, part in known.groupby(known)] if known.nunique() == 2 else [known]
    return pd.concat(part.sample(n // len(parts), random_state=rng) for part in parts)


def main():
    parser = harness.parser(__doc__)
    parser.add_argument("--draws", type=int, default=100)
    parser.add_argument("--refits", type=int, default=10, help="thinned cohorts of each kind, each fitted anew")
    parser.add_argument("--part", choices=["random", "thinned", "power", "time"], action="append")
    given = parser.parse_args()
    warnings.simplefilter("ignore", sigfit.SigfitWarning)
    folder, parts = given.data / "cohorts", given.part or ["random", "thinned", "power", "time"]
    counts = sigfit.read_counts(folder / "breast560.SBS96.tsv")
    breast = sigfit.fit(counts, tissue="breast") if {"random", "power"} & set(parts) else None
    splits = {"half": 0.5, "one in ten": 0.1}

    if "random" in parts:
        rng = np.random.default_rng(0)
        rows = (
            [name, unit, *rates(((breast, drawn(counts.columns, share, rng)) for _ in range(given.draws)), unit=unit)]
            for unit in ("shares", "mutations")
            for name, share in splits.items()
        )
        harness.print_table(["random labels", "on", "compare: any finding", "rank test"], rows)
    if "thinned" in parts:
        rng = np.random.default_rng(1)
        rows = (
            [name, *rates(thinned(counts, share, rng) for _ in range(given.refits))] for name, share in splits.items()
        )
        harness.print_table(["thinned tenfold", "compare: any finding", "rank test"], rows)
    if "power" in parts:
        rng, labels = np.random.default_rng(2), pd.read_csv(folder / "breast560.labels.tsv", sep="\t", index_col=0)
        exomes = sigfit.read_counts(folder / "tcga.SBS96.tsv.gz")
        lung = sigfit.fit(exomes.loc[:, exomes.columns.str.startswith("Lung")], tissue="lung", opportunities="exome")
        smoker = pd.read_csv(folder / "tcga.labels.tsv.gz", sep="\t", index_col=0)["smoker"][lung.loadings.index]
        smoker = smoker.map({"never": 0.0, "former": 1.0, "current": 1.0})
        known = [
            ("SBS3 by BRCA status", breast, labels["brca_biallelic"], "SBS3", "shares", (12, 24)),
            ("SBS1 by age, shares", breast, labels["age"], "SBS1", "shares", (60, 150)),
            ("SBS1 by age, mutations", breast, labels["age"], "SBS1", "mutations", (60, 150)),
            ("SBS4 by smoking", lung, smoker, "SBS4", "shares", (24, 60)),
        ]
        rows = []
        for title, result, variable, name, unit, sizes in known:
            q = [f"Q {test(result, variable, unit=unit)[name]:.0e}" for test in (by_compare, by_ranks)]
            rows.append([title, f"all {variable.count()}", *q])
            for n in sizes:
                cases = ((result, some_of(variable, n, rng)) for _ in range(given.draws // 2))
                rows.append(["", n, *rates(cases, name, unit=unit)])
        rows.append(["tobacco by smoking", f"all {smoker.count()}", f"Q {by_compare(lung, smoker)['tobacco']:.0e}", ""])
        harness.print_table(["known effect", "samples", "compare", "rank test"], rows)
    if "time" in parts:
        pcawg, labels = sigfit.fit(folder / "pcawg.SBS96.tsv.gz"), folder / "pcawg.labels.tsv.gz"
        rows = (
            [str(options), harness.duration(harness.seconds(lambda o=options: sigfit.compare(pcawg, labels, **o), 3))]
            for options in ({"by": "sex"}, {"by": "age", "adjust": "cancer_type,sex"}, {"by": "cancer_type"})
        )
        harness.print_table(["2,780 genomes", "processor time"], rows)
    print(f"\n{harness.machine()}")


if __name__ == "__main__":
    main()
