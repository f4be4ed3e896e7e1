"""What each class of mutation says of five processes, beside tumours that are known to have them or not.

The classes are counted and never weighed: there is no combined score.
"""

import json
import re
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import betaincinv, gammaincinv

from sigfit.signatures.profile.detection import detection_limits
from sigfit.signatures.profile.verdicts import DOMINANT

SPREADS = Path(__file__).with_name("spreads.json")  # From scripts/learn_spreads.py.
QUANTILES = (0.05, 0.25, 0.5, 0.75, 0.95)
CLASSES = {"SBS96": "substitutions", "DBS78": "doublets", "ID83": "indels"} | {
    "CN48": "segments",
    "SV32": "rearrangements",
}
FOR, AGAINST, UNCLEAR, TOO_FEW = "for", "against", "unclear", "too few"
AGREE, DISAGREE, ONE_CLASS, NO_SIGN = "classes agree", "classes disagree", "one class only", "no sign"
_LIKELY, _SURE = 0.25, 0.95  # The presence that a signature needs beside known tumours, and without any.
_USUAL_SHARE = 0.3  # Of a process that is present, where no labelled tumours say.

Spreads = dict[str, dict[str, Any]]


class Measure(NamedTuple):
    process: str
    scheme: str
    title: str
    signatures: str = ""
    """It is the share of these, of which the first is the most typical; or else that of the `channels`."""
    channels: str = ""
    per_megabase: bool = False


HR, MMR, POL = "homologous recombination", "mismatch repair", "polymerase proofreading"
MEASURES = (
    Measure(HR, "SBS96", "SBS3", "SBS3"),
    Measure(HR, "ID83", "Deletions at microhomology", channels=r"\d:Del:M:\d"),
    Measure(HR, "ID83", "ID6", "ID6"),
    Measure(HR, "SV32", "SV3 and SV5", "SV3 SV5"),
    Measure(HR, "CN48", "CN17", "CN17"),
    Measure(MMR, "SBS96", "SBS6, 14, 15, 20, 21, 26, 44", "SBS44 SBS6 SBS14 SBS15 SBS20 SBS21 SBS26"),
    Measure(MMR, "ID83", "Indels at repeats", channels=r"1:\w+:[CT]:5|[2-5]:\w+:R:[3-5]", per_megabase=True),
    Measure(POL, "SBS96", "SBS10a-d and 28", "SBS10a SBS10b SBS10c SBS10d SBS28"),
    Measure(POL, "DBS78", "DBS3", "DBS3"),
    Measure("UV", "SBS96", "SBS7a-d and 38", "SBS7a SBS7b SBS7c SBS7d SBS38"),
    Measure("UV", "DBS78", "DBS1", "DBS1"),
    Measure("UV", "ID83", "ID13", "ID13"),
    Measure("tobacco", "SBS96", "SBS4, 29, 92, 100, 109", "SBS4 SBS29 SBS92 SBS100 SBS109"),
    Measure("tobacco", "DBS78", "DBS2", "DBS2"),
    Measure("tobacco", "ID83", "ID3", "ID3"),
)
PROCESSES = tuple(dict.fromkeys(measure.process for measure in MEASURES))


@cache
def learned_spreads() -> Spreads:
    """By measure, then "positive" or "negative": ``who`` they are, their number ``n``, and ``quantiles``."""
    return json.loads(SPREADS.read_text("utf-8"))


def measured(measure: Measure, fit: Any, megabases: float) -> pd.DataFrame | None:
    """For the samples that have mutations of its class: the ``Value``, and what is needed to read it."""
    totals = fit.counts.sum()
    if measure.channels:
        n = fit.counts[[bool(re.fullmatch(measure.channels, label)) for label in fit.counts.index]].sum()
        if measure.per_megabase:
            columns = {"Value": n, "Lower": gammaincinv(n + 1e-9, 0.05), "Upper": gammaincinv(n + 1, 0.95)}
            return (pd.DataFrame(columns) / megabases)[totals > 0]
        ends = {
            "Lower": betaincinv(n + 1e-9, totals - n + 1, 0.05),
            "Upper": betaincinv(n + 1, totals - n + 1e-9, 0.95),
        }
        return pd.DataFrame({"Value": n / totals.clip(lower=1), **ends})[totals > 0]
    if not (names := [name for name in measure.signatures.split() if name in fit.loadings]):
        return None
    presence = fit.presence[names].max(axis=1)
    if fit.causes is not None and len(own := fit.causes[fit.causes["Cause"] == measure.process]):
        presence = own["Presence"]
    # Where it is not called, its expected share still ranks the sample among known tumours.
    called, expected = fit.shares[names].sum(axis=1), fit._means[names].sum(axis=1) / totals.clip(lower=1)
    columns = {"Value": called.where(called > 0, expected.round(3)), "Presence": presence}
    columns["Trusted"] = fit.samples["Explained"].astype(bool) | (called > DOMINANT)
    return pd.DataFrame({**columns, "Limit": detection_limits(fit, names[:1])[names[0]]})[totals > 0]


def evidence(fits: dict[str, Any], megabases: float, spreads: Spreads) -> pd.DataFrame:
    """A row for each sample and measure, with its ``Reading``."""
    parts = []
    for measure in MEASURES:
        if measure.scheme in fits and (table := measured(measure, fits[measure.scheme], megabases)) is not None:
            labels = {"Process": measure.process, "Class": measure.scheme, "Measure": measure.title}
            reading = _read(table, spreads.get(measure.title, {}))
            parts.append(pd.DataFrame({**labels, "Value": table["Value"].round(4), "Reading": reading}))
    empty = pd.DataFrame(columns=["Process", "Class", "Measure", "Value", "Reading"])
    return pd.concat(parts or [empty]).rename_axis("Samples")


def _read(table: pd.DataFrame, spread: dict[str, Any]) -> np.ndarray:
    """A measure speaks for a process if it is beyond 95% of the tumours known to lack it."""
    negative, positive = (spread.get(side, {}).get("quantiles") for side in ("negative", "positive"))
    if "Limit" in table:
        likely, typical = table["Presence"] >= _LIKELY, positive[2] if positive else _USUAL_SHARE
        above = likely & (table["Value"] > negative[-1]) if negative else table["Presence"] >= _SURE
        rules = [table["Limit"] > 1, above & table["Trusted"], likely, table["Limit"] <= min(typical, DOMINANT)]
        return np.select(rules, [TOO_FEW, FOR, UNCLEAR, AGAINST], TOO_FEW)
    if not (negative and positive):
        return np.full(len(table), UNCLEAR)
    # Between the two kinds of tumour, a value says little.
    least = max(negative[-1], np.sqrt(negative[-1] * positive[0]))
    rules = [(table["Value"] > least) & (table["Lower"] > negative[-1]), table["Upper"] < max(least, positive[0])]
    return np.select(rules, [FOR, AGAINST], UNCLEAR)


def class_readings(table: pd.DataFrame) -> pd.Series:
    """By sample, process and class. A class speaks only if none of its measures says the opposite."""
    keys = [table.index, table["Process"].to_numpy(), table["Class"].to_numpy()]
    said = pd.DataFrame({word: (table["Reading"] == word).to_numpy() for word in (FOR, AGAINST)}).groupby(keys).any()
    return pd.Series(np.select([said[FOR] == said[AGAINST], said[FOR]], [UNCLEAR, FOR], AGAINST), said.index)


def agreement(table: pd.DataFrame, samples: pd.Index) -> pd.DataFrame:
    """Samples × processes. The classes agree if two or more speak for it, and fewer against."""
    if table.empty:
        return pd.DataFrame(UNCLEAR, samples, list(PROCESSES))
    readings = class_readings(table)
    pro, contra = (
        (readings == word).groupby(level=[0, 1]).sum().unstack().reindex(index=samples, columns=PROCESSES).fillna(0)
        for word in (FOR, AGAINST)
    )
    rules = [(pro >= 2) & (pro > contra), (pro > 0) & (contra > 0), pro > 0, contra > 0]
    return pd.DataFrame(np.select(rules, [AGREE, DISAGREE, ONE_CLASS, NO_SIGN], UNCLEAR), samples, list(PROCESSES))
