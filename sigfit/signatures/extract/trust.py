"""What the report says of an extraction: how far to trust it, and the facts on each signature's card."""

from typing import Any

import numpy as np
import pandas as pd

from sigfit.errors import counted, listing
from sigfit.results.base import percent
from sigfit.signatures.cohort import LOW_COSINE, PROFILE_LEVEL, Card, Check, Cohort, Status
from sigfit.signatures.extract import verdicts
from sigfit.signatures.match.function import MOST_PARTS_WITH_CAUSE

STABLE = 0.8
_FEWEST_TRIALS = 8  # Fewer chains or resamples agree too easily to count as a test passed.


class ExtractedCohort(Cohort):
    @property
    def shown(self) -> list[int]:
        if self.result.candidates is not None:
            return [*range(self.n_fixed, self.loadings.shape[1]), *(j for j in self.largest_first if j < self.n_fixed)]
        return list(range(self.loadings.shape[1]))

    def headline(self) -> str:
        ranks = self.result.ranks
        if ranks is None or not ranks["Tied"].any():
            return super().headline()
        tied = ranks.index[ranks["Tied"]] + self.n_fixed
        return super().headline().replace(" (", f", tied with {' or '.join(map(str, tied))} signatures (", 1)

    def introduction(self) -> str:
        result, text = self.result, "Each bar is the share of the signature's mutations in one channel."
        if result.signatures_lower is not None:
            text += f" Whiskers are {PROFILE_LEVEL:.0%} intervals."
        if result.genome_signatures is not None:
            text += " The profiles are on the scale of what was sequenced, not of the whole genome."
        if result.matches is None:
            return f"{text} COSMIC has no catalogue for these channels."
        known = result.run["catalog"]["description"]
        return f"{text} Matches are to {known}. A match is a likeness, and proves no cause."

    def cosmic_names(self, j: int) -> list[str]:
        result = self.result
        new = result.candidates is not None and j >= self.n_fixed
        if new or result.matches is None or not result.run["catalog"]["cosmic"]:
            return []
        shares = result._match_shares.iloc[j].sort_values(ascending=False, kind="stable")
        return list(shares.index[shares > 0])

    def card(self, j: int) -> Card:
        if self.result.candidates is not None:
            return verdicts.card(self.result, j)
        result, facts, asides, badge, shaky = self.result, [], [], "held fixed" * (j < self.n_fixed), False
        if (
            not badge
            and result.stability is not None
            and (result.ranks is None or result.run["parameters"]["restarts"] > 1)
        ):
            stability = np.asarray(result.stability)[j]
            badge, shaky = f"stability {percent(stability)}", bool(stability < STABLE)
        if result.matches is not None:
            match = result.matches.iloc[j]
            if match["New"]:
                facts.append(
                    ("Match", f"none; the nearest is {match['Nearest']} (cosine {match['Nearest cosine']:.2f})")
                )
            else:
                facts.append(("Match", f"{match['Match']} (cosine {match['Cosine']:.3f})"))
                if match["Match"].count("+") >= MOST_PARTS_WITH_CAUSE:
                    asides.append(("Proposed cause", "not named for a match of three or more parts"))
                elif match["Cause"]:
                    facts.append(("Proposed cause", match["Cause"]))
        return Card(facts, asides, badge, shaky)

    def checks(self) -> list[Check]:
        result = self.result
        if result.candidates is not None:
            return [verdicts.check(result), _cosines(self), *super().checks()]
        search = _given_rank(result) if result.ranks is None else [_chosen_rank(result, result.ranks)]
        return [*search, _stability(self, result), _cosines(self), *super().checks()]


def _given_rank(result: Any) -> list[Check]:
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


def _chosen_rank(result: Any, ranks: pd.DataFrame) -> Check:
    run, details = result.run, result._rank_choice(ranks)
    if run["best_rank"] != run["rank"]:
        return Check("caution", "The best number of signatures is outside the range", details)
    if ranks["Tied"].any():
        return Check("caution", "The number of signatures is a tie", details)
    if len(ranks) == 1:
        return Check("untested", "No other number of signatures is compared", details[1:])
    if run["parameters"]["k"] != "auto" and run["rank"] == ranks.index.max():
        return Check("caution", "There may be more signatures than the range allowed", details)
    if run.get("part"):
        return Check("note", "The number of signatures is what a third of the chains agree on", details)
    return Check("passed", "The evidence favours this number of signatures", details)


def _stability(cohort: Cohort, result: Any) -> Check:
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


VISIBLE_SPREAD = 0.005  # Equally good restarts whose shares differ by less count as one solution.
