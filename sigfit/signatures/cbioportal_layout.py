"""A result as cBioPortal's generic assays of the type MUTATIONAL_SIGNATURE: the contributions, and the counts.

There is no file of P values, since a probability of presence is not one.
"""

import re
from collections.abc import Iterable
from pathlib import Path

import numpy as np
import pandas as pd

from sigfit.channels.schemes import detect_scheme
from sigfit.drawing.stacking import sample_shares
from sigfit.errors import listing
from sigfit.runtime.provenance import notice
from sigfit.signatures.cohort import Cohort
from sigfit.signatures.cosmic_pages import cosmic_page

_VERSIONS = {"SBS96": "SBS", "DBS78": "DBS", "ID83": "ID"}  # The labels for which the portal draws a spectrum.


def write_cbioportal(folder: Path, cohort: Cohort, study: str) -> None:
    folder.mkdir()
    counts, used = pd.DataFrame(cohort.result.counts), sorted(cohort.largest_first)
    scheme = found.name if (found := detect_scheme(counts.index)) else f"CH{len(counts)}"
    version, samples = _VERSIONS.get(scheme, scheme), _sample_ids(folder, cohort.loadings.index)
    loadings, names = cohort.loadings.to_numpy(), list(cohort.loadings.columns[used])
    shares = np.where(loadings.any(axis=1)[:, None], sample_shares(loadings), np.nan)[:, used]
    causes = [dict(cohort.card(j).facts).get("Proposed cause", cohort.card(j).badge or "unknown") for j in used]
    matched = [cohort.cosmic_names(j) for j in used]
    about = {
        # The portal takes what stands in brackets for a category.
        "NAME": [f"{_plain(name)} ({_plain(cause)})" for name, cause in zip(names, causes, strict=True)],
        "DESCRIPTION": [f"Proposed cause, as sigfit summarises COSMIC: {_plain(cause)}" for cause in causes],
        "URL": [(known and cosmic_page(known[0])) or "NA" for known in matched],
    }
    ids = _identifiers(f"mutational_signatures_contribution_{version}_{name}" for name in names)
    table = pd.DataFrame(about, ids).join(pd.DataFrame(shares.T.round(6), ids, samples))
    _write_assay(folder, study, "contribution", version, table, list(about), "Each signature's share of the sample")

    labels = [str(label) for label in counts.index]
    ids = _identifiers(f"mutational_signatures_matrix_{label.replace('>', '-')}" for label in labels)
    whole = pd.DataFrame(counts.to_numpy(float).round(), ids, samples).astype("Int64")
    table = pd.DataFrame({"NAME": [" ".join(label.split()) for label in labels]}, ids).join(whole)
    _write_assay(folder, study, "counts", version, table, ["NAME"], f"The sample's counts in {scheme}")


def _write_assay(
    folder: Path, study: str, kind: str, version: str, table: pd.DataFrame, properties: list[str], description: str
) -> None:
    stem = f"mutational_signatures_{kind}_{version}"
    meta = {
        "cancer_study_identifier": study,
        "genetic_alteration_type": "GENERIC_ASSAY",
        "generic_assay_type": "MUTATIONAL_SIGNATURE",
        "datatype": "LIMIT-VALUE",
        "stable_id": stem,
        "profile_name": f"Mutational signatures: {version} {kind}",
        "profile_description": f"{description}, from sigfit",
        "data_filename": f"data_{stem}.txt",
        "show_profile_in_analysis_tab": str(kind == "contribution").lower(),
        "value_sort_order": "DESC",
        "generic_entity_meta_properties": ",".join(properties),
    }
    (folder / f"meta_{stem}.txt").write_text("".join(f"{k}: {v}\n" for k, v in meta.items()), "utf-8", newline="")
    path = folder / meta["data_filename"]
    table.to_csv(path, sep="\t", index_label="ENTITY_STABLE_ID", na_rep="NA", float_format="%.6f", lineterminator="\n")


def _sample_ids(folder: Path, samples: pd.Index) -> list[str]:
    ids = _identifiers(samples, ".", reserved=("ENTITY_STABLE_ID", "NAME", "DESCRIPTION", "URL"))
    if changed := [name for name, own in zip(samples, ids, strict=True) if name != own]:
        pd.Series(ids, samples, name="SAMPLE_ID").to_csv(folder / "sample_ids.tsv", sep="\t", lineterminator="\n")
        notice(
            f"cBioPortal does not allow the names {listing(changed, 3)}. cbioportal/sample_ids.tsv has their new ones."
        )
    return ids


def _identifiers(names: Iterable[str], also: str = "", reserved: Iterable[str] = ()) -> list[str]:
    """Of letters, digits, underscores and hyphens, and all different. A name that is one already stays as it is."""
    given = list(names)
    ids = [re.sub(rf"[^A-Za-z0-9_{also}-]", "_", name) for name in given]
    taken = {*reserved, *(name for name, own in zip(given, ids, strict=True) if name == own)}
    for i, name in enumerate(given):
        if name != ids[i] or name in reserved:
            while ids[i] in taken:
                ids[i] += "_"
            taken.add(ids[i])
    return ids


def _plain(text: str) -> str:
    return " ".join(re.sub(r'[()<>"]', " ", text).split())
