"""What `fit` still finds in TCGA's exomes once they are thinned to the size of a 1.7 Mb panel.

Each mutation is kept with the chance 1.7 in 30. A cause counts as present where the whole exome's fit gives it 20% of
at least 100 mutations, in a cancer type that has it; for mismatch repair, where PCR found instability. It counts as
absent by the cancer type, or by PCR; APOBEC, which any type may have, where the whole exome's fit rules it out. The
panels are also fitted among whole genomes, to see what that company changes. The rules are model-written.
"""

import warnings

import harness

import numpy as np
import pandas as pd

import sigfit

KEPT = 1.7 / 30
BANDS = [1, 5, 10, 20, 50, np.inf]
HAS = {"UV": "Skin", "tobacco": "Lung|Head", "APOBEC": ""}
NEITHER = "AML|Adrenal|Breast|CNS|Ovary|Uterus|UCS|Prost|Thy-|Testis|Pheo"
LACKS = {"UV": f"{NEITHER}|Colo|Stomach|Kidney|Liver|Panc|Cervix", "tobacco": NEITHER}
CAUSES = ["UV", "tobacco", "APOBEC", "mismatch repair"]


def by_cause(result, column):
    return result.causes.pivot(columns="Cause", values=column)[CAUSES]


def truth(counts, types, labels, jobs):
    """Samples × causes: 1 where present, 0 where absent, and NaN where that is open."""
    whole = sigfit.fit(counts, opportunities="exome", tissue=types, jobs=jobs)
    shares, upper = (by_cause(whole, column).loc[counts.columns] for column in ("Share", "Upper"))
    known, is_large = shares * np.nan, counts.sum() >= 100
    for cause, kinds in HAS.items():
        known.loc[is_large & (shares[cause] >= 0.2) & types.str.match(kinds), cause] = 1
        is_absent = types.str.match(LACKS[cause]) if cause in LACKS else is_large & (upper[cause] < 0.05)
        known.loc[is_absent, cause] = 0
    known["mismatch repair"] = labels["msi_pcr"].map({"MSI-H": 1, "MSS": 0})
    return known


def rate(called):
    return f"{called.mean():.{0 if called.mean() > 0.1 else 1}%} of {len(called):,}" if len(called) else ""


def report(title, result, known, sizes):
    called = by_cause(result, "Share").loc[sizes.index] > 0
    bands = pd.cut(sizes, BANDS, right=False)
    rows = [
        [cause, *(rate(own) for _, own in called[cause][known[cause] == 1].groupby(bands, observed=False))]
        for cause in CAUSES
    ]
    false = (called & (known.loc[sizes.index] == 0)).any(axis=1)[(known == 0).any(axis=1)]
    rows.append(["a false one of these", *(rate(own) for _, own in false.groupby(bands, observed=False))])
    harness.print_table([title, "1–4", "5–9", "10–19", "20–49", "50 or more"], rows)


if __name__ == "__main__":
    parser = harness.parser(__doc__)
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument("--samples", type=int, default=4000, help="how many exomes to draw; an eighth as many genomes")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", sigfit.SigfitWarning)
    cohorts, rng = arguments.data / "cohorts", np.random.default_rng(0)
    exomes = sigfit.read_counts(cohorts / "tcga.SBS96.tsv.gz").astype(int)
    exomes = exomes.sample(arguments.samples, axis=1, random_state=0)
    types = pd.read_csv(cohorts / "tcga.groups.tsv", sep="\t", index_col=0).iloc[:, 0][exomes.columns]
    labels = pd.read_csv(cohorts / "tcga.labels.tsv.gz", sep="\t", index_col=0)
    known = truth(exomes, types, labels, arguments.jobs)
    panels = exomes.apply(lambda column: rng.binomial(column, KEPT))
    panels = panels.loc[:, panels.sum() > 0]
    known, sizes = known.loc[panels.columns], panels.sum()
    options = {"opportunities": "exome", "jobs": arguments.jobs}
    report("told the tissue", sigfit.fit(panels, tissue=types[panels.columns], **options), known, sizes)
    report("not told", sigfit.fit(panels, **options), known, sizes)

    genomes = sigfit.read_counts(cohorts / "pcawg.SBS96.tsv.gz").sample(arguments.samples // 8, axis=1, random_state=0)
    tissues = pd.concat(
        [types[panels.columns], pd.read_csv(cohorts / "pcawg.groups.tsv", sep="\t", index_col=0).iloc[:, 0]]
    )
    options["opportunities"] = dict.fromkeys(panels, "exome") | dict.fromkeys(genomes, "genome")
    report("told, among genomes", sigfit.fit(panels.join(genomes), tissue=tissues, **options), known, sizes)
