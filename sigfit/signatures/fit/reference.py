"""An earlier cohort's result as the prior of a new sample."""

from typing import Any

import numpy as np
import pandas as pd

from sigfit.catalogs.tissues import BY_SAMPLE, read_tissues
from sigfit.errors import InputError, counted
from sigfit.inference.sampler.lessons import TALLIES, Lessons
from sigfit.inference.sampler.loadings import Reference, kinds_among
from sigfit.runtime.provenance import notice, record_table
from sigfit.signatures.fit.model import CatalogModel
from sigfit.signatures.fit.result import Fit
from sigfit.tables.from_results import opened_result

# Raise it when the tallies, the tissues or the levels of noise change: older lessons are then learned again.
_MODEL = 2


def open_reference(source: object) -> Fit:
    reference, given = opened_result(source, {"fit": Fit})
    if reference is None:
        raise InputError(f"The reference is {given}. Give a result of fit, or its folder. An extraction is a catalog.")
    record_table("reference", pd.DataFrame(reference.counts))
    return reference


def named_tissue(reference: Fit) -> str | None:
    """The one tissue that its samples were said to be of."""
    return None if (given := reference.run["parameters"].get("tissue")) == BY_SAMPLE else given


def check_same_signatures(reference: Fit, signatures: pd.DataFrame) -> None:
    own = pd.DataFrame(reference.signatures)
    same = signatures.reindex(index=own.index, columns=own.columns)
    if not np.allclose(same / same.sum(), own, atol=1e-6):
        raise InputError(
            f"The reference was fitted with {reference.run['catalog']['description']}, and its prior holds only "
            "for those signatures on that scale. Leave out the catalog, build and opportunities, or the reference."
        )


def stored(taught: Reference | None, model: CatalogModel) -> tuple[pd.DataFrame | None, dict[str, Any] | None]:
    """The table and the record that a result keeps. Kinds that no sample was of have no rows."""
    if taught is None:
        return None, None
    lessons = taught.lessons
    index = pd.MultiIndex.from_product([TALLIES, range(len(lessons.members))], names=["Tally", "Kind"])
    table = pd.DataFrame(lessons.tallies.reshape(len(index), -1).round(4), index).rename(columns=str)
    record = {"real": lessons.real, "members": lessons.members, "levels": taught.levels}
    record["residuals"] = lessons.residuals.round(6)
    return table[table.any(axis=1)], {**record, "tissues": model.tissue_prior is not None, "model": _MODEL}


def lessons_of(reference: Fit, with_tissues: bool, jobs: int) -> tuple[CatalogModel, Reference]:
    signatures, record = pd.DataFrame(reference.signatures), reference.run.get("taught") or {}
    model = CatalogModel.of(signatures, reference.run["catalog"], with_tissues and record.get("tissues", True))
    table = reference._lessons
    if table is None or (record["model"], record["tissues"]) != (_MODEL, model.tissue_prior is not None):
        table, record = stored(_learn_again(reference, model, jobs), model)
    assert table is not None and record is not None
    index = pd.MultiIndex.from_product([TALLIES, range(len(record["members"]))])
    tallies = table.reindex(index, fill_value=0.0).to_numpy(float).reshape(len(TALLIES), -1, table.shape[1])
    lessons = Lessons(tallies, np.array(record["members"]), record["real"], np.array(record["residuals"]))
    return model, Reference(lessons, np.array(record["levels"]))


def _learn_again(reference: Fit, model: CatalogModel, jobs: int) -> Reference:
    counts = pd.DataFrame(reference.counts)
    if (used := int(np.count_nonzero(counts.sum()))) < 2:
        raise InputError(f"The reference has {counted(used, 'sample')}, too few to learn from. Give a cohort's fit.")
    notice(
        f"The reference keeps nothing that this model learned, so its {used:,} samples were fitted again. To do that "
        "only once, run fit on its counts, and give the new result as the reference."
    )
    given = reference.run["parameters"].get("tissue") and reference.tissues is not None
    tissues = read_tissues(reference.tissues if given else None, counts.columns)
    allowed = None if reference.allowed is None else reference.allowed.to_numpy(bool)
    options = {"allowed": allowed, "weights": reference._weights(), "jobs": jobs, "label": "Reference"}
    taught = model.sample(counts, tissues, kinds_among(used), **options).taught
    assert taught is not None
    return taught
