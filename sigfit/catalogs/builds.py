"""The reference builds, and how often each sequence context occurs in their genomes and exomes."""

import re
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

from sigfit.channels.contexts import shorten
from sigfit.errors import InputError, check_choice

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
    if lacks_tables(build):
        raise InputError(
            f"Unknown build: COSMIC has no signatures for {build}, but its contexts will do. Write those with "
            "`sigfit contexts GENOME -o FILE`, and add --opportunities FILE. `fit` also takes --genome GENOME."
        )
    try:
        return _BUILD_NAMES.get(str(build).lower()) or check_choice("build", build, BUILDS)
    except InputError as error:
        raise InputError(
            f"{error} For another species, give its contexts as the opportunities, and no build."
        ) from None


def lacks_tables(build: object) -> bool:
    """Whether it is a human build for which COSMIC has no signatures."""
    return bool(re.fullmatch(r"(?i)(t2t.?)?chm13.*|t2t|hs1|hg1[678]|(ncbi|b)3[456]", str(build)))


def reference_contexts(build: str, scale: str, length: int) -> pd.Series:
    """How often each folded context of this length occurs in a build's genome or exome."""
    return shorten(_pentanucleotides()[f"{build}_{scale}"], length)


@cache
def _pentanucleotides() -> pd.DataFrame:
    header, *rows = (line.split("\t") for line in (DATA / "contexts.tsv").read_text("ascii").splitlines())
    return pd.DataFrame(np.array([row[1:] for row in rows], np.float64), [row[0] for row in rows], header[1:])
