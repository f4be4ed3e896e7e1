"""How much was sequenced, for mutations per megabase."""

from typing import Any

from sigfit.catalogs.builds import reference_contexts

# COSMIC's round figures for what can be called in a human sample.
_HUMAN = {"genome": 2800.0, "exome": 30.0}


def usual_megabases(run: dict[str, Any]) -> float | None:
    """Of the territory that a run of `extract` or `fit` records, if that is a genome or an exome."""
    about = run.get("territory") or run.get("catalog") or {}
    if about.get("scale") not in _HUMAN:
        return None
    if about["build"].startswith("GRCh"):
        return _HUMAN[about["scale"]]
    return float(round(reference_contexts(about["build"], about["scale"], 3).sum() / 1e6))
