"""The option `layout`: which other programs' files a result also writes."""

import re
from pathlib import Path
from typing import Any

from sigfit.errors import InputError, check_choice
from sigfit.signatures.cbioportal_layout import write_cbioportal
from sigfit.signatures.multiqc_layout import write_multiqc

_LAYOUTS = ("sigprofiler", "cbioportal", "multiqc")


def layouts(layout: str | None) -> dict[str, str]:
    """Each name in a list such as ``multiqc,cbioportal:my_study``, with what follows its colon."""
    parts = (part.strip().partition(":") for part in ([] if layout is None else str(layout).split(",")))
    return {check_choice("layout", name.lower(), _LAYOUTS): study for name, _, study in parts}


def check_layout(layout: str | None) -> str | None:
    chosen = layouts(layout)
    for name, study in chosen.items():
        if study and (name != "cbioportal" or not re.fullmatch(r"[A-Za-z0-9_]+", study)):
            raise InputError(
                f"The layout {name} cannot take {study!r}. Only cbioportal takes a study's identifier, of letters, "
                "digits and underscores, as in cbioportal:brca_2025."
            )
    return ",".join(f"{name}:{study}" if study else name for name, study in chosen.items()) or None


def write_portal_layouts(folder: Path, result: Any) -> None:
    """Those that are the same for `extract` and `fit`."""
    chosen = layouts(result.run["parameters"]["layout"])
    if "cbioportal" in chosen:
        write_cbioportal(folder / "cbioportal", result._view(None), chosen["cbioportal"] or "my_study")
    if "multiqc" in chosen:
        write_multiqc(folder / "multiqc", result._view(None))
