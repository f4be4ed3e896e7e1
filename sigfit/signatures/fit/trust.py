"""How far to trust a result. A check that was not made says so, and never reads as passed."""

from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from sigfit.catalogs.causes import causes
from sigfit.errors import counted, listing
from sigfit.report.markup import percent
from sigfit.results.base import Block
from sigfit.signatures.cohort import LOW_COSINE, Cohort
from sigfit.signatures.extract.result import VISIBLE_SPREAD, Extraction
from sigfit.signatures.fit.result import Fit

STABLE = 0.8
_FEWEST_TRIALS = 8  # Fewer chains or resamples agree too easily to count as a test passed.

Status = Literal["caution", "untested", "note", "passed"]


class Check(NamedTuple):
    status: Status
    title: str
    details: list[Block]


def checks(cohort: Cohort) -> list[Check]:
    """The worst first."""
    result = cohort.result
    if isinstance(result, Fit):
        found = [
            _explained(cohort, result),
            *_chains(result),
            *_small_loadings(result),
            *_stand_ins(result),
            *_candidates(cohort),
        ]
    else:
        search = _given_rank(result) if result.ranks is None else [_chosen_rank(result, result.ranks)]
        found = [*search, _stability(cohort, result), _cosines(cohort)]
    order = ["caution", "untested", "note", "passed"]
    return sorted([*found, _intervals(cohort)], key=lambda check: order.index(check.status))


def _given_rank(result: Extraction) -> list[Check]:
    run = result.run
    status: Status
    if not run["converged"]:
        status, title = "caution", "The solver stopped short"
    elif run["parameters"]["restarts"] == 1:
        status, title = "untested", "There was only one start"
    elif run["restarts_at_best"] == 1:
        status, title = "caution", "A better solution may exist"
    elif run["share_spread"] >= VISIBLE_SPREAD:
        status, title = "caution", "Equally good solutions share the mutations out differently"
    else:
        status, title = "passed", "Several starts reached this solution"
    given = "These signatures are the best found for that number. Leave out -k to weigh the evidence for others."
    return [Check("untested", "The number of signatures was given", [given]), Check(status, title, result._restarts())]


def _chosen_rank(result: Extraction, ranks: pd.DataFrame) -> Check:
    run, details = result.run, result._rank_choice(ranks)
    if run["best_rank"] != run["rank"]:
        return Check("caution", "The best number of signatures is outside the range", details)
    if ranks["Tied"].any():
        return Check("caution", "The number of signatures is a tie", details)
    if len(ranks) == 1:
        return Check("untested", "No other number of signatures is compared", details[1:])
    if run["parameters"]["k"] != "auto" and run["rank"] == ranks.index.max():
        return Check("caution", "There may be more signatures than the range allowed", details)
    return Check("passed", "The evidence favours this number of signatures", details)


def _stability(cohort: Cohort, result: Extraction) -> Check:
    parameters = result.run["parameters"]
    if result.stability is None:
        text = "Add --bootstrap 100 to see which signatures return in resampled cohorts."
        return Check("untested", "Stability was not measured", [] if parameters.get("sparsity") else [text])
    stability = pd.Series(np.asarray(result.stability), cohort.loadings.columns).iloc[cohort.n_fixed :]
    trials, noun = (
        (parameters["bootstrap"], "resampled cohort") if result.ranks is None else (parameters["restarts"], "chain")
    )
    if trials < 2 or stability.empty:
        reason = "Every signature was held fixed." if stability.empty else f"There was only one {noun}."
        return Check("untested", "Stability was not measured", [reason])
    of = f"of {counted(trials, noun)}, at a cosine of 0.9 or more"
    if len(shaky := stability[stability < STABLE].sort_values(kind="stable")):
        named = ", ".join(f"{name} ({percent(share)})" for name, share in shaky.items())
        title = f"{counted(len(shaky), 'signature')} {'is' if len(shaky) == 1 else 'are'} unstable"
        return Check("caution", title, [f"Found in under {STABLE:.0%} {of}: {named}."])
    which = "Each signature that was not fixed" if cohort.n_fixed else "Each signature"
    text = f"{which} was found in at least {percent(stability.min())} {of}."
    return Check("passed" if trials >= _FEWEST_TRIALS else "note", "The signatures came back", [text])


def _cosines(cohort: Cohort) -> Check:
    cosines, poor = cohort.samples["Cosine"], cohort.poorly_fitted
    text = f"The median cosine between counts and fit is {cosines.median():.3f}, and the lowest is {cosines.min():.3f}."
    if not poor.any():
        return Check(
            "note", f"No sample has a cosine under {LOW_COSINE}", [f"{text} More signatures always fit better."]
        )
    worst = listing(cosines[poor].sort_values(kind="stable", na_position="first").index, 3)
    advice = f"Look at {worst}. A sample with few mutations has a low cosine from noise alone."
    return Check("caution", f"A cosine under {LOW_COSINE} in {counted(int(poor.sum()), 'sample')}", [text, advice])


def _explained(cohort: Cohort, result: Fit) -> Check:
    if poor := int(cohort.poorly_fitted.sum()):
        return Check("caution", f"The signatures do not explain {counted(poor, 'sample')}", [result._verdict()])
    text = f"{result._verdict()} A good fit does not show that these are the right signatures."
    return Check("passed", "No sample is left unexplained", [text])


def _chains(result: Fit) -> list[Check]:
    run = result.run
    if result.presence is None:
        return [] if run["converged"] else [Check("caution", "The solver stopped short", [])]
    text = f"The largest R-hat among the samples is {result.samples['R-hat'].max():.2f}, from {run['chains']} chains."
    if min(run["efforts"], default=1) < 4:
        text += " These chains were short: use an --effort of 4 or more for figures that you will publish."
    if run["converged"]:
        return [Check("passed", "The chains agree", [text])]
    return [Check("caution", "The chains disagree on some samples", [text])]


def _small_loadings(result: Fit) -> list[Check]:
    doubts = result._small_loadings()
    return [Check("caution", "Small loadings may only patch the catalogue", doubts)] if doubts else []


def _stand_ins(result: Fit) -> list[Check]:
    if result.stand_ins is None or result.stand_ins.empty:
        return []
    where = counted(result.stand_ins.index.nunique(), "sample")
    return [Check("caution", f"Signatures can stand in for each other in {where}", result._commonest_stand_ins())]


def _candidates(cohort: Cohort) -> list[Check]:
    text = (
        "A process that is not among them is credited to those that resemble it, and the more there are, the more "
        "ways to explain a flat spectrum. A call is no evidence of a signature's proposed cause."
    )
    found = [Check("note", f"The fit chose among {counted(cohort.loadings.shape[1], 'signature')}", [text])]
    if cohort.result.run["catalog"]["cosmic"]:
        suspect = causes(cohort.loadings.columns)["Artefact"].to_numpy() & (cohort.shares > 0)
        if suspect.any():
            names, share = ", ".join(cohort.loadings.columns[suspect]), percent(cohort.shares[suspect].sum(), 1)
            text = f"COSMIC suspects sequencing artefacts behind {names}: {share} of the mutations here."
            found.append(Check("caution", "Suspected artefacts were called", [text]))
    return found


def _intervals(cohort: Cohort) -> Check:
    if cohort.level is None:
        text = "Each is a single best estimate, and a small one is no evidence that the signature is present."
        return Check("untested", "The loadings have no intervals", [text])
    text = "They hold only if the signatures are right. They are shown below, with each sample's spectrum."
    if cohort.result.run["parameters"].get("independent"):
        text += " Each sample was fitted alone, which makes a real genome's intervals too narrow."
    return Check("note", f"The loadings have {100 * cohort.level:g}% intervals", [text])
