"""The reference builds, and how often each sequence context occurs in their genomes and exomes."""

from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

from sigfit.channels.contexts import shorten
from sigfit.errors import check_choice

DATA = Path(__file__).with_name("data")
BUILDS = ("GRCh37", "GRCh38", "mm9", "mm10", "mm39", "rn6", "rn7")
SCALES = ("genome", "exome")
_BUILD_NAMES = {build.lower(): build for build in BUILDS} | {
    "hg19": "GRCh37",
    "b37": "GRCh37",
    "hg38": "GRCh38",
    "grcm38": "mm10",
    "grcm39": "mm39",
}


def check_build(build: str | None) -> str:
    """The standard name of a build. The default is GRCh37, on which COSMIC defines its signatures."""
    if build is None:
        return BUILDS[0]
    return _BUILD_NAMES.get(str(build).lower()) or check_choice("build", build, BUILDS)


def reference_contexts(build: str, scale: str, length: int) -> pd.Series:
    """How often each folded context of this length occurs in a build's genome or exome."""
    return shorten(_pentanucleotides()[f"{build}_{scale}"], length)


@cache
def _pentanucleotides() -> pd.DataFrame:
    header, *rows = (line.split("\t") for line in (DATA / "contexts.tsv").read_text("ascii").splitlines())
    return pd.DataFrame(np.array([row[1:] for row in rows], np.float64), [row[0] for row in rows], header[1:])
