"""`sigfit.extract` when it starts from a catalogue, and adds only what that lacks."""

from dataclasses import replace
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from sigfit.catalogs.identity import cosmic_names
from sigfit.catalogs.tissues import tissue_mask
from sigfit.errors import InputError, counted
from sigfit.inference.discovery.intervals import loading_intervals
from sigfit.inference.guided.parameters import DEFAULTS
from sigfit.inference.guided.search import Candidate, find_candidates
from sigfit.inference.sampler.loadings import kinds_among, unknown_kinds
from sigfit.inference.sampler.misfit import Misfit
from sigfit.inference.sampler.settings import SETTINGS
from sigfit.runtime.provenance import notice
from sigfit.signatures.extract.inputs import MOST_CHANNELS, Inputs, check_counts
from sigfit.signatures.extract.verdicts import NEW, ONE_SAMPLE, UNCONFIRMED, VARIANT
from sigfit.signatures.fit.model import CatalogModel
from sigfit.solvers.nmf.problem import Floats
from sigfit.solvers.similarity import cosines

_LISTED = 3  # Of the nearest known signatures, and of the samples that show a candidate best.


def beyond_catalog(inputs: Inputs, *, seed: int, jobs: int) -> tuple[dict[str, Any], dict[str, Any]]:
    """The fields of the result, and the facts for its record. The fixed signatures are the whole catalogue."""
    _check(inputs)
    assert inputs.catalog is not None
    known, about = inputs.fixed, inputs.catalog[1]
    tissues = None if inputs.tissues is None else inputs.tissues[inputs.used]
    model = CatalogModel.of(known, about, tissues is not None)
    found, searched = _search(inputs.data, model, tissues, jobs)
    names = inputs.names(known.shape[1] + len(found))[known.shape[1] :]
    table = _judged(found, names, known, inputs.counts.columns[inputs.used][searched])
    profiles, lower, upper = (
        pd.DataFrame(np.reshape([candidate[part] for candidate in found], (-1, len(known))).T, known.index, names)
        for part in range(3)
    )
    new = names[table["Verdict"] == NEW]

    signatures = pd.concat([known, profiles[new]], axis=1)
    known_as = dict(zip(known.columns, cosmic_names(known, about), strict=True))
    model = CatalogModel.of(signatures, about | {"version": None, "known_as": known_as}, tissues is not None)
    counts = pd.DataFrame(inputs.data.T, known.index)
    final = model.sample(counts, tissues, kinds_among(len(inputs.data)), seed=seed, jobs=jobs, label="Loadings")
    kept = signatures.columns[final.loadings.any(axis=0) | signatures.columns.isin(new)]
    labelled, held = replace(inputs, fixed=signatures), kept.difference(new, sort=False)
    ends = loading_intervals(final.loadings, final.lower, final.upper, signatures.to_numpy().T, known.shape[1])
    parts = {
        "loadings": final.loadings,
        "presence": final.presence,
        "loadings_lower": ends[0],
        "loadings_upper": ends[1],
    }
    fields = {name: labelled.by_sample(values)[kept] for name, values in parts.items()}
    table.loc[new, "Carriers"] = np.count_nonzero(fields["loadings"][new], axis=0)
    fields |= {
        "signatures": signatures[kept],
        "signatures_lower": pd.concat([known[held], lower[new]], axis=1),
        "signatures_upper": pd.concat([known[held], upper[new]], axis=1),
        "candidates": table,
    }
    if len(found):
        fields["candidate_signatures"] = profiles
    if len(found) == DEFAULTS.most_candidates:
        notice(
            f"The search stopped at {counted(len(found), 'candidate')}, and there may be more. Check that the catalog "
            "and the opportunities suit these counts, or search one cancer type at a time."
        )
    return fields, {"method": "guided", "rank": len(new), "fixed": list(held), "searched": len(searched)}


def _check(inputs: Inputs) -> None:
    if np.isnan(inputs.data).any():
        raise InputError("Guided discovery takes no missing cells. Fill them in, or leave out guided.")
    if (channels := inputs.data.shape[1]) > MOST_CHANNELS:
        raise InputError(
            f"Guided discovery takes up to {MOST_CHANNELS} channels, and the catalog has {channels:,}. "
            "Sum the counts and the catalog to a coarser scheme, or hold the catalog's signatures as fixed instead."
        )
    check_counts(inputs.data, "leave out guided and give k as a number")


def _search(counts: Floats, model: CatalogModel, tissues: pd.Series | None, jobs: int) -> tuple[list[Candidate], Any]:
    channels, k = model.signatures.shape
    prior = model.tissue_prior or unknown_kinds(model.knowledge.causes, 1)
    told = tissues is not None and model.tissue_prior is not None
    possible = tissue_mask(tissues) if told else np.ones((len(counts), len(prior.weights)), bool)
    # Of other schemes nothing has been learned, and each channel just strays on its own.
    misfit = model.knowledge.misfit() or Misfit(
        SETTINGS.drift**2 * np.eye(channels, dtype=np.float32),
        np.full(k, -1),
        np.zeros((0, channels, channels), np.float32),
    )
    known = np.ascontiguousarray(model.signatures.to_numpy(float).T)
    return find_candidates(counts, known, misfit, prior.chances[:, :k], possible, jobs)


def _judged(found: list[Candidate], names: pd.Index, known: pd.DataFrame, samples: pd.Index) -> pd.DataFrame:
    """Each candidate is compared with the known signatures, and with the new ones before it."""
    known, rows = known.copy(), []
    for name, candidate in zip(names, found, strict=True):
        profiles, gains = known.to_numpy(float).T, candidate.gains
        alike = cosines(candidate.profile[None], profiles)[0]
        pair, to_pair = closest_pair(candidate.profile, profiles)
        nearest, best = np.argsort(-alike, kind="stable")[:_LISTED], np.argsort(-gains, kind="stable")[:_LISTED]
        like = pair if to_pair >= DEFAULTS.variant[1] else candidate.parents[:1]
        like = nearest[:1] if alike.max() >= DEFAULTS.variant[0] else like
        if len(like):
            verdict = f"{VARIANT} {' + '.join(known.columns[like])}"
        elif candidate.confirmed:
            verdict, known[name] = NEW, candidate.profile
        else:
            verdict = ONE_SAMPLE if gains.max() > gains.sum() - gains.max() else UNCONFIRMED
        rows.append(
            (
                verdict,
                candidate.confirmed,
                np.count_nonzero(candidate.shares),
                round(candidate.shares.max(), 3),
                round(gains.sum(), 1),
                round(candidate.agreement, 3),
                round(candidate.held_out, 1),
                ", ".join(f"{known.columns[j]} ({alike[j]:.2f})" for j in nearest),
                ", ".join(map(str, samples[best[gains[best] > 0]])),
            )
        )
    kinds = {"Verdict": str, "Confirmed": bool, "Carriers": int, "Largest share": float, "Gain": float}
    kinds |= {"Halves cosine": float, "Held-out gain": float, "Nearest": str, "Clearest in": str}
    return pd.DataFrame(rows, names.rename("Signature"), list(kinds)).astype(kinds)


def closest_pair(profile: Floats, known: Floats) -> tuple[list[int], float]:
    """The two known signatures whose mixture is most like `profile`, the larger part first, and its cosine."""
    pairs = np.array(list(combinations(range(len(known)), 2)), np.intp).reshape(-1, 2)
    alike, overlap = cosines(profile[None], known)[0][pairs], cosines(known, known)[pairs[:, 0], pairs[:, 1], None]
    amounts = (alike - overlap * alike[:, ::-1]) / np.maximum(1 - overlap**2, 1e-9)
    squares = np.where((amounts > 0).all(axis=1), (amounts * alike).sum(axis=1), 0)
    if not squares.any():
        return [], 0.0
    best = int(squares.argmax())
    return pairs[best, np.argsort(-amounts[best])].tolist(), float(np.sqrt(squares[best]))
