"""Learn how each measure of `profile` is spread in tumours known to have a process, and in those known not to.

python scripts/learn_spreads.py DATA

DATA is the benchmarks' folder. The genomes are PCAWG's (Alexandrov et al. 2020, Nature), and for copy number and
rearrangements those of Nik-Zainal et al. 2016 (Nature). The labels are from PCAWG's clinical records, TCGA's PCR tests,
Davies et al. 2017 (Nat Med) and Nguyen et al. 2020 (Nat Commun). Only five quantiles of each set are kept.
"""

import json
import re
import sys
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import sigfit
from sigfit.signatures.profile.evidence import HR, MEASURES, MMR, QUANTILES, SPREADS, Spreads, measured

Labels = dict[str, dict[str, tuple[str, pd.Index]]]  # By process and side: who they are, and their names.

_FEWEST = 10  # Tumours that make a spread.
_SUNLIT = ("Skin", "Head", "Lung", "Bone", "SoftTissue", "Lymph")


def read_labels(data: Path) -> Labels:
    """None of them rests on the substitutions. There are none for polymerase proofreading."""
    table = pd.read_csv(data / "cohorts" / "pcawg.labels.tsv.gz", sep="\t", index_col=0)
    breast = pd.read_csv(data / "cohorts" / "breast560.labels.tsv", sep="\t", index_col=0)
    both = pd.concat([table.rename(columns={"brca_biallelic_any": "brca_biallelic"}), breast.rename(index=_patient)])
    site, smoker = table["cancer_type"], table["smoker"]
    sides = {
        HR: (
            ("BRCA1/2-null", both["brca_biallelic"] == 1),
            ("proficient", (both["brca_biallelic"] == 0) & (both["chord_status"] == "HR_proficient")),
        ),
        MMR: (("MSI-high by PCR", table["msi_pcr"] == "MSI-H"), ("stable by PCR", table["msi_pcr"] == "MSS")),
        "UV": (("skin melanomas", site == "Skin-Melanoma"), ("internal cancers", ~site.str.startswith(_SUNLIT))),
        "tobacco": (
            ("smokers' lung cancers", site.str.startswith("Lung") & smoker.isin(["current", "former"])),
            ("never-smokers' cancers", smoker == "never"),
        ),
    }
    return {
        process: {
            side: (who, rows.index[rows]) for side, (who, rows) in zip(("positive", "negative"), pair, strict=True)
        }
        for process, pair in sides.items()
    }


def _patient(name: str) -> str:
    return re.sub(r"(?<=\d)[a-z].*", "", name)


def fit_classes(data: Path, told: bool = True) -> dict[str, Any]:
    """Each sample alone, as a patient is."""
    cohorts, tissue = data / "cohorts", data / "cohorts" / "pcawg.groups.tsv" if told else None
    fits = {
        scheme: sigfit.fit(cohorts / f"pcawg.{scheme}.tsv.gz", tissue=tissue, independent=True)
        for scheme in ("SBS96", "DBS78", "ID83")
    }
    for scheme, name in {"CN48": "copy_number/ascat_ngs", "SV32": "structural/breast_bedpe"}.items():
        counts = sigfit.read_counts(data / "variants" / f"{name}.expected.{scheme}.tsv").rename(columns=_patient)
        fits[scheme] = sigfit.fit(counts.loc[:, ~counts.columns.duplicated()], independent=True)
    return fits


def learn(fits: dict[str, Any], labels: Labels, without: Any = ()) -> Spreads:
    spreads: Spreads = {}
    for measure in MEASURES:
        table = measured(measure, fits[measure.scheme], 2800)
        assert table is not None
        for side, (who, names) in labels.get(measure.process, {}).items():
            values = table["Value"][table.index.isin(names) & ~table.index.isin(without)]
            if len(values) >= _FEWEST:
                quantiles = np.quantile(values, QUANTILES).round(4).tolist()
                spreads.setdefault(measure.title, {})[side] = {"who": who, "n": len(values), "quantiles": quantiles}
    return spreads


def write(spreads: Spreads) -> None:
    lines = (f"  {json.dumps(title)}: {json.dumps(sides)}" for title, sides in spreads.items())
    SPREADS.write_text("{\n" + ",\n".join(lines) + "\n}\n", "utf-8")


if __name__ == "__main__":
    warnings.simplefilter("ignore", sigfit.SigfitWarning)
    folder = Path(sys.argv[1])
    write(learn(fit_classes(folder), read_labels(folder)))
