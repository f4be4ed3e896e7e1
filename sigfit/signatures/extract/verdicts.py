"""What a guided extraction says of its candidates, in its summary, its report and its methods."""

from typing import Any

import pandas as pd

from sigfit.errors import counted
from sigfit.results.base import Block
from sigfit.results.paragraph import series
from sigfit.signatures.cohort import Card, Check

NEW, VARIANT, ONE_SAMPLE, UNCONFIRMED = "new", "variant of", "one sample", "unconfirmed"


def finding(candidates: pd.DataFrame) -> str:
    new = int((candidates["Verdict"] == NEW).sum())
    return counted(new, "new signature") if new else "Nothing new"


def evidence(result: Any) -> list[Block]:
    candidates, n = result.candidates, int(pd.DataFrame(result.counts).any().sum())
    blocks: list[Block] = []
    if (searched := result.run["searched"]) < n:
        blocks.append(f"The search was in the {searched:,} samples that the catalogue fits worst.")
    if candidates.empty:
        return [
            *blocks,
            "Known signatures and ordinary backgrounds explain the counts. A faint signature could be missed.",
        ]
    return [
        *blocks,
        "A candidate is new if each half of the cohort gives a like profile, which predicts the other half, and no "
        "known signature is close. Only new ones join the signatures. Gains are in log evidence.",
        candidates[["Verdict", "Carriers", "Gain", "Halves cosine", "Held-out gain"]]
        .round({"Gain": 0, "Halves cosine": 2, "Held-out gain": 0})
        .astype({"Gain": int, "Held-out gain": int})
        .rename(columns={"Halves cosine": "Halves", "Held-out gain": "Held out"})
        .rename_axis("Candidate"),
        candidates[["Nearest"]].rename_axis("Candidate"),
    ]


def check(result: Any) -> Check:
    verdicts = result.candidates["Verdict"]
    if len(doubtful := verdicts.index[verdicts.isin([ONE_SAMPLE, UNCONFIRMED])]):
        return Check("caution", f"{series(doubtful)} could not be confirmed in both halves", evidence(result))
    if (verdicts == NEW).any():
        return Check("passed", "Each new signature came back in both halves of the cohort", evidence(result))
    return Check("note", "Nothing was found beyond the catalogue", evidence(result))


def card(result: Any, j: int) -> Card:
    if j < (n_known := len(result.run["fixed"])):
        cause = result.matches["Cause"].iloc[j]
        return Card([("Proposed cause", cause)] if cause else [], [], "known", False)
    candidate = result.candidates[result.candidates["Verdict"] == NEW].iloc[j - n_known]
    halves = f"cosine {candidate['Halves cosine']:.2f} between their profiles"
    return Card([("Nearest known", candidate["Nearest"]), ("In the two halves", halves)], [], NEW, False)
