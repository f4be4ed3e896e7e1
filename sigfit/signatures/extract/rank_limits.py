"""How many signatures a table can support."""

import re

import numpy as np
import pandas as pd

from sigfit.errors import InputError, check_integer, counted, listing
from sigfit.runtime.provenance import notice
from sigfit.solvers.nmf.problem import Problem


def parse_rank(k: object) -> int | range | None:
    """One rank, a range of them, or None for "auto"."""
    if isinstance(k, str):
        if (text := k.strip().lower()) == "auto":
            return None
        if not (ends := re.fullmatch(r"(-?[0-9]{1,9})(?:\s*(?:-|–|:|\.\.)\s*([0-9]{1,9}))?", text)):
            raise InputError(f"k is {k!r}. Give a number such as 4, a range such as 2-10, or auto.")
        k = int(ends[1]) if ends[2] is None else range(int(ends[1]), int(ends[2]) + 1)
    if not isinstance(k, range):
        return check_integer("k", k)
    if k.step != 1 or not k or k.start < 1:
        raise InputError(f"k runs from {k.start} to {k.stop - 1}. Give a range that rises by ones from 1 or more.")
    return k


def samples_with_mutations(counts: pd.DataFrame) -> np.ndarray:
    """Mark the samples to factorise. Refuse a table in which a sample or a channel is wholly missing."""
    values = counts.to_numpy()
    missing = np.isnan(values)
    if missing.any():
        for axis, labels, noun in ((0, counts.columns, "sample"), (1, counts.index, "channel")):
            if (absent := missing.all(axis=axis)).any():
                raise InputError(
                    f"Every cell of the {noun} {listing(labels[absent])} is missing. Fill it in or remove it."
                )
        channel, sample = np.argwhere(missing)[0]
        notice(
            f"The fit leaves out {counted(int(missing.sum()), 'missing cell')}, the first at channel "
            f"{str(counts.index[channel])!r} of sample {str(counts.columns[sample])!r}. If no mutation was seen "
            "there, write 0 instead."
        )
    used = (values > 0).any(axis=0)
    if not used.any():
        raise InputError("The counts hold no mutations: every cell is zero. Check that this is the right table.")
    if not used.all():
        notice(f"No mutations in {listing(counts.columns[~used])}, so the loadings there are zero.")
    return used


def check_rank(problem: Problem, k: int) -> None:
    """Refuse a `k` for which some signature would be arbitrary, and warn of one that may not be unique."""
    data = problem.filled
    limits = {"sample": len(data), "channel": int(data.any(axis=0).sum())}
    for noun, limit in limits.items():
        if k > limit and limit == min(limits.values()):
            raise InputError(
                f"k is {k}, but the table has only {counted(limit, noun)} with mutations. Use k ≤ {limit}."
            )
    if not problem.complete:
        if few := int(((~np.isnan(problem.data)).sum(axis=1) < k).sum()):
            notice(
                f"In {counted(few, 'sample')} fewer than {k} cells are present, so the loadings there are arbitrary."
            )
        return
    profiles = data / problem.totals[:, None]
    gram = profiles @ profiles.T if len(data) < data.shape[1] else profiles.T @ profiles
    spectrum = np.linalg.eigvalsh(gram)
    if k <= (rank := int((spectrum > 1e-13 * spectrum[-1]).sum())):
        return
    # The non-negative rank can exceed the linear one, but never the number of different profiles.
    if k > (distinct := len(np.unique(profiles.round(10), axis=0))):
        raise InputError(
            f"k is {k}, but the samples have only {counted(distinct, 'different profile')}: the rest are copies or "
            f"multiples. Use k ≤ {distinct}."
        )
    notice(f"k is {k}, but the table has rank {rank}, so other signatures may fit it equally well.")
