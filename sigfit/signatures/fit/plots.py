"""The plots of `sigfit.fit`."""

from typing import Any

import pandas as pd

from sigfit.drawing.plot import Plot
from sigfit.drawing.spectra import signatures_plot
from sigfit.signatures.cohort_plots import sample_plots


def plots(result: Any, groups: pd.Series | None) -> dict[str, Plot]:
    # A fit's profiles are the catalogue's own, and a large cohort calls nearly all of them.
    profiles = signatures_plot(result.signatures, result.loadings, most=16)
    return {**sample_plots(result, result.groups if groups is None else groups), "signatures": profiles}
