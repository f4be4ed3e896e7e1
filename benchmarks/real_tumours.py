"""`sigfit.fit` on real tumours whose causes are known or ruled out.

What sigfit has learned from these genomes is scored by cross-validation: each half of the patients is fitted, as one
cohort, with what scripts/learn_real_tumours.py learns from the other half. TCGA and the bowel crypts taught nothing.
"""

import pickle
import runpy
import sys
import warnings
import zlib
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from unittest import mock

import harness

import numpy as np
import pandas as pd
from scipy.stats import false_discovery_control, mannwhitneyu

import sigfit
from sigfit.catalogs import real_tumours
from sigfit.catalogs.signature_sets import cause_of

sys.path.append(str(harness.ROOT / "scripts"))
from learn_real_tumours import learn, read, read_teachers

NO_SMOKE = "CNS|Breast|Ovary|Uterus|UCS|Prost|Thy-|Lymph|Myeloid|AML|DLBC|Bone|SoftTissue|Sarcoma|Panc-Endocrine"
NO_COLIBACTIN = "CNS|Breast|Ovary|Thy-|Lung|Skin|Lymph|AML|DLBC|Sarcoma"


class Study:
    def __init__(self, data: Path, kept: Path | None, jobs: int) -> None:
        self.data, self.kept, self.jobs = data, kept, jobs
        self.scores = runpy.run_path(str(data.parent / "score.py"))
        self.labels = self.table("cohorts/pcawg.labels.tsv.gz")
        self.counts, self.groups, self.truth = (
            self.table(f"benchmarks/controls/{name}") for name in ("counts.tsv.gz", "groups.tsv", "truth.tsv")
        )
        self.halves = cache(self._halves)

    def table(self, name: str) -> pd.DataFrame:
        return read(self.data / name)

    def fold(self, samples: pd.Index) -> np.ndarray:
        """By patient: a breast cancer can be in several cohorts, under two names."""
        same = self.labels["in_breast560"].dropna().to_dict()
        names = (same.get(name, name).rpartition("::")[2] for name in samples)
        return np.array(
            [zlib.crc32((name[:7].rstrip("abc") if name[:2] == "PD" else name).encode()) % 2 for name in names]
        )

    def _halves(self, scheme: str) -> list:
        if self.kept and (path := self.kept / f"{scheme}.pickle").exists():
            return pickle.loads(path.read_bytes())
        teachers = read_teachers(self.data, scheme)
        tables = [learn(scheme, teachers.among(self.fold(teachers.counts.index) != i), self.jobs) for i in (0, 1)]
        if self.kept:
            self.kept.mkdir(parents=True, exist_ok=True)
            path.write_bytes(pickle.dumps(tables))
        return tables

    def held_out(self, counts: pd.DataFrame, scheme: str = "SBS96", whole: bool = False, **options) -> dict:
        """The tables of two fits, put together. With `whole`, each fits all the samples and reports on its half."""
        parts = []
        for i, table in enumerate(self.halves(scheme)):
            own = counts.columns[self.fold(counts.columns) == i]
            with mock.patch.object(real_tumours, "learned", lambda _, table=table: table):
                parts.append((sigfit.fit(counts if whole else counts[own], jobs=self.jobs, **options), own))
        names = ("loadings", "presence", "causes", "samples")
        return {name: pd.concat([getattr(fit, name).loc[own] for fit, own in parts]) for name in names}


def controls(study: Study) -> None:
    def rows() -> Iterator[list]:
        told, hrd = {"tissue": study.groups}, study.truth["hrd"]
        for name, options in {"told": told, "not told": {}, "told, each alone": {**told, "independent": True}}.items():
            found = study.held_out(study.counts, **options)
            score, presence = study.scores["score_causes"](found["loadings"], study.truth), found["presence"]
            null, proficient = (presence.loc[hrd.index[hrd == status], "SBS3"] for status in (1, 0))
            sure = {
                cause: (presence.filter([f"SBS{n}" for n in numbers.split()]) > 0.95).sum(axis=1)
                for cause, numbers in study.scores["CAUSES"].items()
            }
            sure, verdicts = pd.DataFrame(sure).loc[hrd.index], study.truth[list(sure)]
            wrong = sure.to_numpy()[verdicts == 0].sum()
            keys = ("tumours_with_a_false_cause", "known_causes_found", "sbs3_in_brca_null", "sbs3_in_proficient")
            yield [
                name,
                *(f"{score[key]:.1%}" for key in (*keys, "planted_found")),
                planted_by_share(study, found["loadings"]),
                f"{mannwhitneyu(null, proficient).statistic / len(null) / len(proficient):.3f}",
                f"{wrong / (presence > 0.95).to_numpy().sum():.2%}",
                f"{wrong / sure.to_numpy()[verdicts.notna()].sum():.1%}",
                f"{found['samples']['Cosine'].median():.3f}",
                f"{sbs3_beside_published(study, found['loadings']):.2f}",
            ]

    header = ["controls: tissue", "a false cause", "known found", "SBS3 in BRCA null", "in proficient", "planted found"]
    header += ["at 5 / 10 / 20%", "AUC of SBS3", "false, of all sure calls", "of sure calls that have a verdict"]
    harness.print_table([*header, "median cosine", "SBS3 in BRCA null, over its published share"], rows())


def planted_by_share(study: Study, loadings: pd.DataFrame) -> str:
    shares, planted = loadings.div(loadings.sum(axis=1), axis=0), study.truth.dropna(subset="planted")
    found = pd.Series(
        [
            shares.loc[name].filter([f"SBS{n}" for n in study.scores["CAUSES"][cause].split()]).sum() >= 0.01
            for name, cause in planted["planted"].items()
        ]
    )
    return " / ".join(map("{:.0%}".format, found.groupby(planted["planted_share"].to_numpy()).mean()))


def sbs3_beside_published(study: Study, loadings: pd.DataFrame) -> float:
    published = study.table("cohorts/pcawg.SBS96.published_exposures.tsv")
    null = published.index[(published["SBS3"] > 0) & (study.truth["hrd"][published.index] == 1)]
    ours, theirs = (table.loc[null, "SBS3"] / table.loc[null].sum(axis=1) for table in (loadings, published))
    return (ours / theirs).median()


def doublets(study: Study) -> None:
    """The controls' verdicts, of the genomes in which nothing was planted."""
    counts, types = study.table("cohorts/pcawg.DBS78.tsv.gz"), study.labels["cancer_type"]
    columns = {"UV": "uv", "platinum": "therapy", "mismatch repair": "mmr", "polymerase proofreading": "polymerase"}
    columns |= {"aristolochic acid": "aristolochic", "homologous recombination": "hrd"}
    truth = study.truth.loc[types.index].loc[lambda table: table["planted"].isna()]

    def rows() -> Iterator[list]:
        for name, options in {"told": {"tissue": types}, "not told": {}}.items():
            causes = study.held_out(counts, "DBS78", **options)["causes"].pivot(columns="Cause").loc[truth.index]
            ruled_out = (truth[list(columns.values())] == 0).to_numpy()
            calls = causes["Share"][list(columns)] >= 0.01, causes["Presence"][list(columns)] > 0.95
            yield [name, *(f"{(each & ruled_out).any(axis=1).mean():.1%}" for each in calls)]

    harness.print_table(["doublets: tissue", "a false cause", "a sure one"], rows())


def indels(study: Study) -> None:
    def rows() -> Iterator[list]:
        counts, types = study.table("cohorts/pcawg.ID83.tsv.gz"), study.labels["cancer_type"]
        for name, options in {"told": {"tissue": types}, "not told": {}}.items():
            loadings = study.held_out(counts, "ID83", **options)["loadings"].loc[types.index]
            called, hrd = loadings.div(loadings.sum(axis=1), axis=0) >= 0.01, study.truth["hrd"][types.index]
            places = (types.str.contains(NO_SMOKE), "ID3"), (types.str.contains("Lung"), "ID3")
            yield [
                name,
                *(f"{called[id_][rows].mean():.1%}" for rows, id_ in (*places, (hrd == 1, "ID6"), (hrd == 0, "ID6"))),
            ]

    header = ["indels: tissue", "ID3 where smoke does not reach", "in lung", "ID6 in BRCA null", "in proficient"]
    harness.print_table(header, rows())


def exomes(study: Study) -> None:
    """The controls' rules that rest on the organ, and PCR's verdict on mismatch repair."""
    counts, labels = study.table("cohorts/tcga.SBS96.tsv.gz"), study.table("cohorts/tcga.labels.tsv.gz")
    types = study.table("cohorts/tcga.groups.tsv")["Group"]
    ruled_out = {
        "uv": ~types.str.contains("Skin|Head|Lung|Sarcoma|Lymph|DLBC"),
        "tobacco": types.str.contains(NO_SMOKE),
        "aristolochic": ~types.str.contains("Kidney|Liver|Biliary|Transitional|Eso|Head"),
        "aflatoxin": ~types.str.contains("Liver|Biliary"),
        "colibactin": types.str.contains(NO_COLIBACTIN),
        "aid": ~types.str.contains("Lymph|DLBC|AML"),
        "mmr": labels["msi_pcr"] == "MSS",
        "polymerase": counts.sum() < 10_000 * 30 / 2800,
    }

    def rows() -> Iterator[list]:
        for name, options in {"told": {"tissue": types}, "not told": {}}.items():
            shares = sigfit.fit(counts, opportunities="exome", jobs=study.jobs, **options).shares
            called = {
                cause: shares.filter([f"SBS{n}" for n in study.scores["CAUSES"][cause].split()]).sum(axis=1) >= 0.01
                for cause in ruled_out
            }
            false = pd.DataFrame(called) & pd.DataFrame(ruled_out)
            commonest = ", ".join(f"{cause} {n}" for cause, n in false.sum().nlargest(3).items())
            unstable = called["mmr"][labels["msi_pcr"] == "MSI-H"].mean()
            yield [name, f"{false.any(axis=1).mean():.1%}", commonest, f"{unstable:.1%}"]

    harness.print_table(["TCGA: tissue", "a false cause", "the commonest", "mismatch repair in MSI-high"], rows())


def splits(study: Study) -> None:
    """A finding is a signature whose shares differ by a rank test, at a false discovery rate of 5%."""
    pcawg = study.table("cohorts/pcawg.SBS96.tsv.gz").filter(like="Breast-AdenoCA")

    def rows() -> Iterator[list]:
        for name, counts in {
            "560 breast cancers": study.table("cohorts/breast560.SBS96.tsv"),
            "PCAWG breast": pcawg,
        }.items():
            findings = 0
            for seed in range(20):
                chosen = counts.sample(60, axis=1, random_state=seed)
                groups = pd.Series(np.resize(["a", "b"], 60), chosen.columns)
                shares = sigfit.fit(chosen, groups=groups, jobs=study.jobs).shares
                first, second = (shares.loc[groups == group, shares.any()] for group in "ab")
                findings += false_discovery_control(mannwhitneyu(first, second).pvalue).min() < 0.05
            yield [name, f"{findings} of 20"]

    harness.print_table(["60 tumours split at random", "splits with a finding"], rows())


def seeds(study: Study) -> None:
    cohorts = {
        "21 breast cancers": (study.table("cohorts/breast21.SBS96.tsv"), {}),
        "60 breast cancers": (study.table("cohorts/breast560.SBS96.tsv").iloc[:, :60], {}),
        "278 PCAWG genomes": (study.table("cohorts/pcawg.SBS96.tsv.gz").iloc[:, ::10], {}),
        "317 TCGA exomes": (study.table("cohorts/tcga.SBS96.tsv.gz").iloc[:, ::30], {"opportunities": "exome"}),
    }

    def rows() -> Iterator[list]:
        for name, (counts, options) in cohorts.items():
            fits = [sigfit.fit(counts, seed=seed, jobs=study.jobs, **options).shares for seed in range(3)]
            moved = np.array([(fits[i] - fits[i - 1]).abs().sum(axis=1) / 2 for i in range(3)])
            yield [name, f"{np.median(moved):.1%}", f"{(moved > 0.1).mean():.1%}"]

    harness.print_table(["another seed", "median share moved", "samples in which a tenth moves"], rows())


def breast(study: Study) -> None:
    counts, null = (
        study.table("cohorts/breast21.SBS96.tsv"),
        study.table("cohorts/breast21.labels.tsv")["brca_biallelic"],
    )

    def rows() -> Iterator[list]:
        for name, options in {"told": {"tissue": "breast"}, "not told": {}}.items():
            held_out = study.held_out(counts, whole=True, **options)["loadings"]
            for how, loadings in {"held out": held_out, "as shipped": sigfit.fit(counts, **options).loadings}.items():
                called = loadings.loc[null.index] > 0
                yield [name, how, called["SBS9"].sum(), *(called["SBS3"][null == status].sum() for status in (1, 0))]

    harness.print_table(["21 breast cancers: tissue", "", "SBS9", "SBS3 in 9 BRCA null", "in 11 others"], rows())


def calls(study: Study) -> None:
    """For a specialist to read: the share of each type's tumours that has each signature, and its median share."""
    types = study.labels["cancer_type"]
    loadings = study.held_out(study.table("cohorts/pcawg.SBS96.tsv.gz"), tissue=types)["loadings"]
    cohorts = dict(list(loadings.groupby(types)))
    crypts = study.table("cohorts/normal_bowel.SBS96.tsv")
    for name, tissue in {"Normal small bowel": None, "Normal small bowel, told": "small bowel"}.items():
        cohorts[name] = sigfit.fit(crypts, tissue=tissue, jobs=study.jobs).loadings
    rows = []
    for name, table in cohorts.items():
        shares = table.div(table.sum(axis=1), axis=0).replace(0, np.nan)
        found = shares.count()[shares.any()].sort_values(ascending=False, kind="stable")
        text = (
            f"{key}{'*' * (cause_of(key) == 'artefact')} {n} ({shares[key].median():.0%})" for key, n in found.items()
        )
        rows.append([name, len(table), ", ".join(text)])
    harness.print_table(
        ["type", "samples", "signature, samples that have it, and median share; * is an artefact"], rows
    )


def main() -> None:
    parts = {part.__name__: part for part in (controls, indels, doublets, exomes, splits, seeds, breast, calls)}
    parser = harness.parser(__doc__)
    parser.add_argument("--parts", nargs="+", choices=parts, default=list(parts))
    parser.add_argument("--keep", type=Path, help="a folder in which to keep what the halves teach, for the next run")
    parser.add_argument("--jobs", type=int, default=2)
    options = parser.parse_args()
    warnings.simplefilter("ignore", sigfit.SigfitWarning)
    study = Study(options.data.resolve(), options.keep, options.jobs)
    for name in options.parts:
        parts[name](study)


if __name__ == "__main__":
    main()
