"""Small results for the report's tests. They are made up, so that what the page must say is known."""

from dataclasses import replace

import numpy as np
import pandas as pd

import sigfit
from sigfit.runtime.provenance import recording
from sigfit.signatures.extract.result import Extraction
from sigfit.signatures.fit.goodness import judge_fit
from sigfit.signatures.fit.result import Fit

HOSTILE = "<img src=x onerror=alert(1)>"
NAMES = ["SBS1", "SBS5", "SBS13", "SBS45"]


def tables(n=40, names=NAMES, scheme="SBS96"):
    """The first sample has a hostile name, the second is empty, and the third has a spike that no signature makes."""
    rng, signatures = np.random.default_rng(0), sigfit.catalog(scheme=scheme)[names]
    samples = pd.Index([HOSTILE, "</script><!--", *(f"T{i}" for i in range(2, n))], name="Samples")
    loadings = pd.DataFrame(rng.uniform(300, 3000, (n, len(names))), samples, signatures.columns)
    loadings.iloc[1] = 0
    loadings.iloc[3:, -1] *= rng.random(n - 3) < 0.5
    counts = pd.DataFrame(rng.poisson(signatures @ loadings.T), signatures.index, samples).astype(float)
    counts.iloc[20, 2] += 5000
    return {"signatures": signatures, "loadings": loadings, "counts": counts}


def record(kind, parameters, **facts):
    with recording(kind, **parameters, probabilities=False, layout=None, seed=0) as run:
        return run.finish(objective=1.0, **facts)


def changed(result, **facts):
    return replace(result, run={**result.run, **facts})


def factorisation(restarts=20, **options):
    fields = tables(**options)
    given = {"loss": "kl", "solver": "auto", "sparsity": None, "sparsity_measure": "l0", "bootstrap": 0}
    facts = {"method": "nmf", "restarts_at_best": restarts, "share_spread": 0.0, "fixed": [], "catalog": None}
    return Extraction(
        **fields, run=record("extract", {"k": fields["loadings"].shape[1], "restarts": restarts, **given}, **facts)
    )


def uncertainty(loadings):
    presence = 0.3 + 0.67 * (loadings > 0)
    return {"presence": presence, "loadings_lower": 0.8 * loadings, "loadings_upper": 1.2 * loadings + 50}


def discovery(tied=False, stability=(1, 1, 1, 1), k="auto"):
    fields = tables()
    columns = {"Evidence": [-900, -5 if tied else -200, 0], "Tied": [False, tied, False], "Chains": [0, 1, 7]}
    facts = {"method": "discovery", "rank": 4, "best_rank": 4, "fixed": [], "catalog": None}
    return Extraction(
        **fields,
        **uncertainty(fields["loadings"]),
        stability=pd.Series(stability, NAMES, dtype=float),
        signatures_lower=0.9 * fields["signatures"],
        signatures_upper=1.1 * fields["signatures"],
        ranks=pd.DataFrame(columns, pd.Index([2, 3, 4], name="Rank")),
        run=record("extract", {"k": k, "restarts": 8}, **facts),
    )


def attribution(**options):
    fields = tables(**options)
    loadings = fields["loadings"]
    samples = judge_fit(fields["counts"].to_numpy().T, (loadings @ fields["signatures"].T).to_numpy())
    pair = {"Signature": ["SBS5"], "Stand-in": ["SBS1"], "Either": [0.98]}
    given = {"method": "bayes", "only": None, "exclude": None, "independent": False, "level": 0.8, "effort": 1}
    return Fit(
        **fields,
        **uncertainty(loadings),
        samples=samples.set_axis(loadings.index).assign(**{"R-hat": 1.01}),
        stand_ins=pd.DataFrame(pair, loadings.index[[5]]),
        groups=pd.Series(np.resize([HOSTILE, "Lung", "Skin"], len(loadings)), loadings.index),
        run=record("fit", given, catalog={"description": "COSMIC", "cosmic": True}, chains=4, efforts=[1]),
    )
