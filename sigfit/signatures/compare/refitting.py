"""A fit that was told the variable has the answer in its prior, so it is made again without."""

from typing import Any

import numpy as np
import pandas as pd

from sigfit.catalogs.tissues import BY_SAMPLE
from sigfit.errors import InputError
from sigfit.results.paragraph import series
from sigfit.runtime.provenance import notice, recording
from sigfit.signatures.compare.design import Design
from sigfit.signatures.fit.function import fit

# The share of the variable's variance that a fit's labels must explain to stand for it. In sigfit 0.1.0 each group had
# a prior of its own, and differed from the others by chance, so there any likeness counts.
_TOLD, _TOLD_OF_OLD = 0.5, 0.02


def blind_to(result: Any, design: Design, jobs: int) -> tuple[Any, list[str]]:
    """The result to test, and the arguments that it had to be fitted without."""
    if result.run["kind"] != "fit":
        return result, []
    given, by = result.run["parameters"], design.values.columns[0]
    labels = {
        "groups": result.groups if given["method"] != "nnls" else None,
        "tissue": result.tissues if given.get("tissue") == BY_SAMPLE else None,
        "allowed": None
        if result.allowed is None
        else np.unique(result.allowed, axis=0, return_inverse=True)[1].ravel(),
    }
    least = _TOLD_OF_OLD if result.presence is not None and result._means is None else _TOLD
    told = [name for name, own in labels.items() if own is not None and _stands_for(np.asarray(own), design, least)]
    if not told:
        return result, []
    fault = f"The fit was told much of {by!r} through its {series(told)}, which would make differences by itself"
    if "reference" in result.run["inputs"] or result.run["catalog"]["scale"] == "custom":
        raise InputError(f"{fault}. Run fit again without {series(told)}, and compare that result.")
    notice(f"{fault}, so the samples were fitted again without. To save that time, give a fit that was not told.")
    about, signatures = result.run["catalog"], pd.DataFrame(result.signatures)
    options = {"groups": result.groups, "allowed": result.allowed}
    options |= {"tissue": given.get("tissue") if labels["tissue"] is None else labels["tissue"]}
    options = {name: None if name in told else value for name, value in options.items()}
    options |= {name: given[name] for name in ("independent", "level", "method", "solver", "seed", "effort")}
    if about.get("version"):
        options |= {"only": list(signatures), "build": about["build"], "opportunities": about["scale"]}
    with recording("fit"):
        return fit(pd.DataFrame(result.counts), about.get("version") or signatures, **options, jobs=jobs), told


def _stands_for(labels: np.ndarray, design: Design, least: float) -> bool:
    """Whether the labels tell much of any contrast, beyond what the covariates do."""
    codes = pd.factorize(labels[design.used])[0]
    if codes.max() + 1 > len(codes) / 2:  # Labels that nearly all differ would explain anything.
        return False
    model, x = design.model, design.model.x
    dummies = np.zeros((len(labels), codes.max() + 1))
    dummies[np.flatnonzero(design.used), codes] = 1
    left, lengths, _ = np.linalg.svd(model.residuals(design.averaged(dummies)), full_matrices=False)
    basis = left[:, lengths > 1e-8]
    unexplained = 1 - ((basis.T @ x) ** 2).sum(axis=0) / (x**2).sum(axis=0)
    return bool((unexplained * (model.freedom + 1) < (1 - least) * max(model.freedom + 1 - basis.shape[1], 1)).any())
