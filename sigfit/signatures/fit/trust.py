"""What the report says of a fit: how far to trust it, and the facts on each signature's card."""

from typing import Any

import numpy as np
import pandas as pd

from sigfit.catalogs.causes import causes
from sigfit.errors import counted, listing
from sigfit.results.base import percent
from sigfit.signatures.cohort import Card, Check, Cohort

_SURE = 0.95
_IN_CHECKS = ("chains disagree on", "The signatures do not explain", "Suspected sequencing artefacts")


class FittedCohort(Cohort):
    def introduction(self) -> str:
        return f"Those called in at least one sample, largest first, from {self.result.run['catalog']['description']}."

    def cosmic_names(self, j: int) -> list[str]:
        return [self.loadings.columns[j]] if self.result.run["catalog"]["cosmic"] else []

    def notices(self) -> list[str]:
        return [text for text in super().notices() if not any(words in text for words in _IN_CHECKS)]

    def card(self, j: int) -> Card:
        result, name, facts, asides, badge = self.result, self.loadings.columns[j], [], [], ""
        if result.run["catalog"]["cosmic"]:
            cause, artefact = causes([name]).iloc[0]
            if artefact:
                badge = cause
            elif cause:
                facts.append(("Proposed cause", cause))
        if not badge and result.presence is not None and len(self.loadings) == 1:
            presence = np.asarray(result.presence)[0, j]
            badge = f"presence {presence:.2f}" if presence < _SURE else ""
        if result.stand_ins is not None:
            first, second = result.stand_ins["Signature"], result.stand_ins["Stand-in"]
            if len(rivals := pd.concat([second[first == name], first[second == name]])):
                where = counted(rivals.index.nunique(), "sample")
                asides.append(("Has a stand-in", f"in {where}, most often {rivals.mode().iloc[0]}"))
        return Card(facts, asides, badge, True)

    def checks(self) -> list[Check]:
        result = self.result
        found = [_explained(self, result), *_chains(result), *_unusual(result), *_stand_ins(result)]
        return [*found, *_candidates(self), *super().checks()]


def _explained(cohort: Cohort, result: Any) -> Check:
    if poor := int(cohort.poorly_fitted.sum()):
        worst = listing(cohort.samples["Cosine"][cohort.poorly_fitted].sort_values(kind="stable").index, 3)
        advice = f"Look at the spectra of {worst}: a signature may be missing, or the calls may hold artefacts."
        return Check("caution", f"The signatures do not explain {counted(poor, 'sample')}", [result._verdict(), advice])
    text = f"{result._verdict()} A good fit does not show that these are the right signatures."
    return Check("passed", "No sample is left unexplained", [text])


def _chains(result: Any) -> list[Check]:
    run = result.run
    if result.presence is None:
        return [] if run["converged"] else [Check("caution", "The solver stopped short", [])]
    text = f"The largest R-hat among the samples is {result.samples['R-hat'].max():.2f}, from {run['chains']} chains."
    if "taught" not in run and min(run["efforts"], default=1) < 4:
        text += " These chains were short: use an --effort of 4 or more for figures that you will publish."
    if run["converged"]:
        return [Check("passed", "The chains agree", [text])]
    advice = "The table of samples flags them. Run the fit again with a larger --effort, or fewer candidates."
    return [Check("caution", "The chains disagree on some samples", [text, advice])]


def _unusual(result: Any) -> list[Check]:
    return [Check("caution", "Causes that are unusual for the tissue", said)] if (said := result._unusual()) else []


def _stand_ins(result: Any) -> list[Check]:
    if result.stand_ins is None or result.stand_ins.empty:
        return []
    where = counted(result.stand_ins.index.nunique(), "sample")
    return [Check("note", f"Signatures can stand in for each other in {where}", result._commonest_stand_ins())]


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
            text = f"COSMIC suspects sequencing artefacts behind {names}: {share} of a sample, on average."
            text += " Check the variant calls of the samples that have them."
            found.append(Check("caution", "Suspected artefacts were called", [text]))
    return found
