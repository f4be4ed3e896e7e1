"""The result of `sigfit.simulate`."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from sigfit.channels.schemes import counted_thing
from sigfit.errors import counted
from sigfit.results.base import Block, Plots, Result
from sigfit.signatures.cohort import described_catalog, described_counts

_NOISE_NAMES = {"poisson": "Poisson", "nb": "negative-binomial", "multinomial": "multinomial"}
_MOST_SHOWN = 15


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Simulation(Result):
    """A simulated cohort and its truth. With an array of loadings, the fields are arrays."""

    counts: pd.DataFrame
    """Channels × samples."""
    loadings: pd.DataFrame
    """Samples × signatures: the mutations expected from each, before the noise."""
    signatures: pd.DataFrame
    """Channels × signatures, on the scale of the counts."""

    @property
    def exposures(self) -> pd.DataFrame:
        """Another name for the loadings."""
        return self.loadings

    def _summary(self) -> list[Block]:
        loadings, parameters = pd.DataFrame(self.loadings), self.run["parameters"]
        totals = loadings.sum()
        used = totals[totals > 0].sort_values(ascending=False, kind="stable")
        size = f" of size {parameters['size']:g}" if parameters["size"] else ""
        table = pd.DataFrame({"Share": (used / used.sum()).map("{:.1%}".format)})
        table = table.assign(Samples=(loadings[used.index] > 0).sum()).rename_axis("Signature")
        hidden = [f"And {len(used) - _MOST_SHOWN} smaller ones."] if len(used) > _MOST_SHOWN else []
        return [
            f"Simulated {counted(len(loadings), 'sample')} from {counted(len(used), 'signature')} "
            f"({np.asarray(self.counts).sum():,} mutations, {_NOISE_NAMES[parameters['noise']]} noise{size})",
            f"Catalog: {self.run['catalog']['description']}",
            table.head(_MOST_SHOWN),
            *hidden,
        ]

    def _methods(self, given: dict[str, Any], program: str) -> list[str]:
        noise = {"poisson": "Poisson", "nb": "negative-binomial", "multinomial": "multinomial"}[given["noise"]]
        counts = described_counts(self)
        return [f"The {counts} were simulated with {program} from {described_catalog(self)}, under {noise} noise."]

    def _plots(self) -> Plots:
        from sigfit.drawing.loadings import loadings_plot
        from sigfit.drawing.spectra import signatures_plot, spectra_plot

        return {
            "signatures": signatures_plot(self.signatures, self.loadings, most=self.signatures.shape[1]),
            "loadings": loadings_plot(
                self.loadings, f"{counted_thing(pd.DataFrame(self.signatures).index).capitalize()}s"
            ),
            "spectra": spectra_plot(self.counts, self.signatures, self.loadings, "Expected"),
        }
