"""A result as MultiQC's custom content: a bar graph of the loadings, and columns for its general statistics."""

import json
import re
from pathlib import Path
from typing import Any

import pandas as pd

from sigfit.channels.schemes import counted_thing, detect_scheme
from sigfit.drawing.colours import signature_colours
from sigfit.drawing.stacking import stacking_order
from sigfit.signatures.cohort import Cohort


def write_multiqc(folder: Path, cohort: Cohort) -> None:
    """As JSON, in which a sample called 007 stays text. Runs on different samples merge into one section."""
    folder.mkdir()
    channels, loadings = pd.DataFrame(cohort.result.counts).index, cohort.loadings
    scheme = found.name if (found := detect_scheme(channels)) else f"CH{len(channels)}"
    things, used = f"{counted_thing(channels).capitalize()}s", stacking_order(loadings.columns, cohort.largest_first)
    names, colours = _as_text(loadings.columns), signature_colours(loadings.columns)
    table = pd.DataFrame(loadings.to_numpy().round(2), _as_text(loadings.index), names).iloc[:, used]
    bars = {
        "section_name": f"Mutational signatures ({scheme})",
        "description": f"The {things.lower()} that sigfit attributes to each signature.",
        "plot_type": "bargraph",
        "pconfig": {"id": f"sigfit_{scheme}_plot", "title": f"sigfit: {scheme} signatures", "ylab": things},
        "categories": {names[j]: {"name": names[j], "color": colours[j]} for j in used},
    }
    _write(folder, f"sigfit_{scheme}", bars, table)
    checks = cohort.samples[["Mutations", "Cosine"]].round(4).set_axis(table.index).add_prefix(f"{scheme}_")
    headers = [
        {f"{scheme}_Mutations": {"title": f"{scheme} {things.lower()}", "min": 0, "format": "{:,.0f}"}},
        {f"{scheme}_Cosine": {"title": f"{scheme} cosine", "min": 0, "max": 1, "format": "{:.3f}"}},
    ]
    _write(folder, f"sigfit_{scheme}_stats", {"plot_type": "generalstats", "headers": headers}, checks)


def _as_text(names: pd.Index) -> list[str]:
    """MultiQC puts names into its page as they are, so angle brackets become their look-alikes."""
    return [re.sub('"', "”", name).replace("<", "‹").replace(">", "›") for name in names]


def _write(folder: Path, name: str, section: dict[str, Any], table: pd.DataFrame) -> None:
    data = {sample: row.dropna().to_dict() for sample, row in table.iterrows()}
    (folder / f"{name}_mqc.json").write_text(
        json.dumps({"id": name, **section, "data": data}, indent=1) + "\n", "utf-8"
    )
