"""What is compared: each sample's share of each signature and cause, how well it is known, and a check on it."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from sigfit.catalogs.identity import cosmic_names
from sigfit.catalogs.signature_sets import UNKNOWN, cause_of
from sigfit.errors import InputError
from sigfit.signatures.compare.regression import Floats

_FEWEST_CARRIERS = 3  # Fewer can show nothing, and would only raise the others' Q.
_MISFIT = 0.03  # The relative error that is left in a channel of a cohort's mean spectrum.


@dataclass(frozen=True)
class Outcomes:
    """The arrays are samples × outcomes, as shares."""

    names: list[str]
    kinds: list[str]
    means: Floats
    deviations: Floats
    linear: Floats
    """Estimates that are linear in the spectrum. They are noisier, but their expectation is the same at any burden."""


def outcomes_of(result: Any, used: np.ndarray) -> Outcomes:
    """Of the signatures, and then the causes, that are called in a few of the samples `used`."""
    loadings, signatures = pd.DataFrame(result.loadings).to_numpy(), pd.DataFrame(result.signatures)
    totals = np.maximum(loadings.sum(axis=1, keepdims=True), 1e-300)
    means, deviations = (values / totals for values in _moments(result))
    names, members = [str(name) for name in signatures], np.eye(signatures.shape[1])
    about = result.run.get("catalog") if result.run["kind"] == "fit" else None
    causes = np.array([cause_of(name) for name in cosmic_names(signatures, about)] if about else [UNKNOWN] * len(names))
    known = list(dict.fromkeys(causes[causes != UNKNOWN].tolist()))
    members = np.vstack([members, causes == np.array(known, str)[:, None]])
    shares, spreads = means @ members.T, np.sqrt(deviations**2 @ members.T)
    if known and getattr(result, "causes", None) is not None:  # A cause is often surer than its signatures.
        table = result.causes
        spreads[:, len(names) :] = np.column_stack([table["SD"][table["Cause"] == cause] for cause in known])
    kept = np.flatnonzero(np.count_nonzero(loadings[used] @ members.T, axis=0) >= _FEWEST_CARRIERS)
    if not len(kept):
        raise InputError(f"No signature is in {_FEWEST_CARRIERS} of the samples compared. Give a larger cohort.")
    counts = np.asarray(result.counts, float).T
    counts = np.where(np.isnan(counts), loadings @ signatures.to_numpy().T, counts)
    spectra = counts / np.maximum(counts.sum(axis=1, keepdims=True), 1e-300)
    weights = _unmixing(signatures.to_numpy(), members[kept], means[used], spectra[used], counts[used].sum(axis=1))
    kinds = ["signature" if j < len(names) else "cause" for j in kept]
    return Outcomes([[*names, *known][j] for j in kept], kinds, shares[:, kept], spreads[:, kept], spectra @ weights.T)


def _moments(result: Any) -> tuple[Floats, Floats]:
    """Posterior means have no step at the threshold of calling. Without them, loadings and intervals serve."""
    if getattr(result, "_means", None) is not None:
        return np.asarray(result._means), np.asarray(result._deviations)
    loadings = np.asarray(result.loadings, float)
    if result.presence is None:
        return loadings, np.zeros(loadings.shape)
    widths = np.asarray(result.loadings_upper) - np.asarray(result.loadings_lower)
    widths = np.where(loadings > 0, widths, widths * np.sqrt(np.asarray(result.presence)))
    return loadings, widths / (2 * ndtri((1 + result.run["parameters"].get("level", 0.9)) / 2))


def _unmixing(signatures: Floats, members: Floats, shares: Floats, spectra: Floats, mutations: Floats) -> Floats:
    """Outcomes × channels: generalised least squares for one outcome, with the other signatures as random effects."""
    usual = spectra.mean(axis=0) + 1e-3 / spectra.shape[1]
    noise = np.diag(usual * np.mean(1 / mutations) / np.sqrt(len(shares)) + (_MISFIT * usual) ** 2)
    profiles = signatures @ (members * shares.mean(axis=0)).T
    profiles /= profiles.sum(axis=0)
    weights = np.linalg.solve((signatures * (shares**2).mean(axis=0)) @ signatures.T + noise, profiles).T
    return weights / np.einsum("oc,co->o", weights, profiles)[:, None]
