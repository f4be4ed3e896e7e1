"""`sigfit.extract` when it chooses the rank."""

from typing import Any

import numpy as np
import pandas as pd

from sigfit.errors import InputError, counted
from sigfit.inference.discovery.discover import Discovery, discover, priced
from sigfit.inference.discovery.intervals import profile_intervals
from sigfit.inference.discovery.parameters import DEFAULTS
from sigfit.inference.sampler.loadings import sparse_loadings
from sigfit.inference.stability import counterparts, stability
from sigfit.runtime.provenance import notice
from sigfit.signatures.extract.inputs import Inputs
from sigfit.signatures.extract.rank_limits import check_rank
from sigfit.solvers.nmf.problem import Floats, Problem
from sigfit.solvers.nmf.restarts import factorise, in_standard_form

_UNSTABLE = 0.5


def at_best_rank(
    inputs: Inputs, ranks: range | None, *, restarts: int, seed: int, jobs: int
) -> tuple[dict[str, Any], dict[str, Any]]:
    """The fields of the result, and the facts for its record."""
    _check_counts(inputs.data)
    if ranks:
        check_rank(Problem(inputs.data, "kl"), ranks[-1])
    found, n_fixed = discover(inputs.data, inputs.fixed_rows, ranks, restarts, seed, jobs), inputs.fixed.shape[1]
    wanted = {k: solution for k, solution in found.solutions.items() if not ranks or k in ranks}
    solutions = {k: in_standard_form(s.loadings, s.signatures, n_fixed) for k, s in wanted.items()}
    for k in ranks or ():
        if k not in solutions:  # No sample would hold so many signatures, but the range asks for them.
            plain = factorise(
                Problem(inputs.data, "kl"),
                k,
                solver="auto",
                restarts=restarts,
                seed=seed,
                jobs=jobs,
                fixed=inputs.fixed_rows,
            )
            solutions[k] = plain.loadings, plain.signatures
    rank = found.rank if found.rank in solutions else min(solutions)
    rough, signatures = solutions[rank]

    # The sampler takes no missing cells, so they get their fitted values.
    complete = np.where(np.isnan(inputs.data), rough @ signatures, inputs.data)
    final = sparse_loadings(complete, signatures, seed=seed, jobs=jobs, label="Loadings")
    order = np.r_[:n_fixed, n_fixed + np.argsort(-final.loadings.sum(axis=0)[n_fixed:], kind="stable")]
    rough, signatures = rough[:, order], signatures[order]
    solutions[rank] = final.loadings[:, order], signatures
    versions, closeness = counterparts(signatures, found.chains)
    lower, upper = profile_intervals(found.evidence, rough, signatures, versions)
    fields: dict[str, Any] = {
        "signatures": inputs.by_channel(signatures),
        "signatures_lower": inputs.by_channel(lower),
        "signatures_upper": inputs.by_channel(upper),
        "stability": pd.Series(stability(closeness), inputs.names(len(order)).rename("Signature"), name="Stability"),
        "loadings": inputs.by_sample(final.loadings[:, order]),
        "presence": inputs.by_sample(final.presence[:, order]),
        "loadings_lower": inputs.by_sample(final.lower[:, order]),
        "loadings_upper": inputs.by_sample(final.upper[:, order]),
        "ranks": _rank_table(found, sorted(solutions), rank, n_fixed),
        "signatures_by_rank": {k: inputs.by_channel(solutions[k][1]) for k in sorted(solutions)},
        "loadings_by_rank": {k: inputs.by_sample(solutions[k][0]) for k in sorted(solutions)},
    }
    _warn(found, ranks, rank, fields["stability"])
    cost = found.solutions[rank].cost if rank in found.solutions else None
    return fields, {
        "method": "discovery",
        "objective": cost,
        "rank": rank,
        "best_rank": found.rank,
        "noise": found.evidence.noise.terms,
        "part": found.part,
    }


def _check_counts(data: Floats) -> None:
    totals = np.nansum(data, axis=1)
    if (np.nan_to_num(data) % 1).any() and (
        totals.max() < 2 or (len(totals) > 1 and np.ptp(totals) < 0.01 * totals.max())
    ):
        raise InputError(
            "The table holds proportions, and the evidence for a rank depends on how many mutations were counted. "
            "Give the counts, or give k as a number."
        )
    if totals.max() > 1e12:
        raise InputError(f"A sample adds up to {totals.max():.3g}, which is no count of mutations. Give k as a number.")


def _rank_table(found: Discovery, ranks: list[int], chosen: int, n_fixed: int) -> pd.DataFrame:
    best = min(map(priced, found.solutions.values()))
    evidence = np.array([best - priced(found.solutions[k]) if k in found.solutions else np.nan for k in ranks])
    ended = [len(chain) - n_fixed for chain in found.chains]
    columns = {
        "Evidence": evidence,
        "Tied": (evidence >= -DEFAULTS.tie) & (np.array(ranks) != chosen) & (found.part is None),
        "Chains": [ended.count(k) for k in ranks],
    }
    return pd.DataFrame(columns, pd.Index(ranks, name="Rank"))


def _warn(found: Discovery, ranks: range | None, rank: int, stabilities: pd.Series) -> None:
    if ranks and found.rank < ranks[0]:
        notice(f"The evidence is best at rank {found.rank}, below the range. Lower the range, or use k=auto.")
    elif ranks and rank == ranks[-1] and len(ranks) > 1:
        notice(f"The evidence is best at {rank}, the top of the range, so there may be more. Widen it, or use k=auto.")
    if len(shaky := stabilities.index[stabilities < _UNSTABLE]):
        notice(
            f"Fewer than half of the {counted(len(found.chains), 'chain')} found {', '.join(map(str, shaky))}. "
            "Such a signature may be a blend, or a quirk of a few samples."
        )
