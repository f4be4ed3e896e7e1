"""The plots of the samples, which `extract` and `fit` share."""

from typing import Any

import numpy as np
import pandas as pd

from sigfit.channels.schemes import counted_thing
from sigfit.drawing.intervals import intervals_plot
from sigfit.drawing.loadings import loadings_plot
from sigfit.drawing.one_sample import Uncertainty
from sigfit.drawing.plot import Plot
from sigfit.drawing.spectra import spectra_plot


def sample_plots(result: Any, groups: pd.Series | None) -> dict[str, Plot]:
    unit, doubt = f"{counted_thing(pd.DataFrame(result.signatures).index).capitalize()}s", None
    if result.presence is not None:
        presence, lower, upper = map(np.asarray, (result.presence, result.loadings_lower, result.loadings_upper))
        doubt = Uncertainty(presence, lower, upper, result.run["parameters"].get("level", 0.9))
    plots = {"loadings": loadings_plot(result.loadings, unit, groups, doubt)}
    if doubt is not None:
        plots["intervals"] = intervals_plot(result.loadings, doubt, unit)
    return plots | {"spectra": spectra_plot(result.counts, result.signatures, result.loadings)}
