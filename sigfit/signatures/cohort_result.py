"""A result that has signatures and loadings."""

from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from sigfit.channels.schemes import CHANNEL_HEADER, SAMPLE_HEADER
from sigfit.errors import InputError, check_choice, listing
from sigfit.results.base import Plots, Result
from sigfit.signatures.cohort import Cohort
from sigfit.tables.reading import Source

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_WRITTEN_AT_ONCE = 200  # Samples. The probabilities of thousands would not fit in memory.
_BY_GROUP = ("groups", "unit", "megabases")
_ARRANGED_BY = {"loadings": (*_BY_GROUP, "order", "clinical", "tracks"), "dots": _BY_GROUP, "burden": _BY_GROUP}


def sample_weights(territories: pd.Series | None, weights: pd.DataFrame | None) -> np.ndarray | None:
    """Samples × channels, from those two fields of a fit."""
    return None if territories is None or weights is None else weights[territories].to_numpy().T


def unconverted(loadings: Any, signatures: Any, weights: np.ndarray | None) -> Any:
    """The loadings that, with the signatures as they are, share out each channel as the sample's own signatures do."""
    return loadings if weights is None else loadings / (weights @ np.asarray(signatures))


class CohortResult(Result):
    """The base of `extract` and `fit`, whose samples the report lets one explore."""

    signatures: pd.DataFrame
    loadings: pd.DataFrame

    def plot(
        self,
        kind: str | None = None,
        *,
        only: Any = None,
        groups: Source | None = None,
        unit: str | None = None,
        megabases: float | None = None,
        order: str | None = None,
        clinical: Source | None = None,
        tracks: str | Iterable[str] | None = None,
    ) -> "Figure":
        """Draw the result as a matplotlib figure, whose ``savefig`` writes PNG, SVG or PDF.

        Parameters
        ----------
        kind : str, optional
            Such as "signatures", "loadings", "dots" or "burden". The error for a wrong kind lists the right ones.
        only : name or list of names, optional
            The samples, signatures or groups to draw, whichever the plot has, in this order.
        groups : path, Series or DataFrame, optional
            Each sample's group, such as its cancer type. The default is those of the fit.
        unit : {"mutations", "shares", "megabase"}, optional
        megabases : float, optional
            How many were sequenced. The default is 2,800 for a human genome, and 30 for an exome.
        order : str, optional
            Of the samples: "burden", "name", "given", a signature, or a column of `clinical`.
        clinical : path or DataFrame, optional
            A table with a row for each sample.
        tracks : names, optional
            The columns of `clinical` to draw beneath the loadings. The default is all.
        """
        from sigfit.signatures.cohort_plots import arranged_plots

        choices = {"groups": groups, "unit": unit, "megabases": megabases, "order": order, "clinical": clinical}
        given: dict[str, Any] = {
            name: value for name, value in (choices | {"tracks": tracks}).items() if value is not None
        }
        plots = arranged_plots(self, **given)
        kind = check_choice("kind of plot", next(iter(plots)) if kind is None else kind, plots)
        if idle := [name for name in given if name not in _ARRANGED_BY.get(kind, ())]:
            raise InputError(f"The {kind} plot takes no {listing(idle)}. Leave that out, or draw the loadings.")
        if (kind, unit) == ("burden", "shares"):
            raise InputError("A burden is no share. Give the unit 'mutations' or 'megabase'.")
        return plots[kind].chosen(kind, only)

    @property
    def exposures(self) -> pd.DataFrame:
        """Another name for the loadings."""
        return self.loadings

    def _plots(self, groups: pd.Series | None = None) -> Plots:
        raise NotImplementedError

    def _weights(self) -> np.ndarray | None:
        """Samples × channels, where the samples have territories of their own."""
        return None

    def _factors(self) -> tuple[Any, Any]:
        """Two tables that give the fitted counts as the signatures and loadings of one territory would."""
        if (weights := self._weights()) is None:
            return self.signatures, self.loadings
        signatures = np.asarray(self.signatures)
        return np.eye(len(signatures)), unconverted(
            np.asarray(self.loadings), signatures, weights
        ) @ signatures.T * weights

    def _view(self, groups: pd.Series | None) -> Cohort:
        """The parts of its page."""
        raise NotImplementedError

    def probabilities(self, samples: Any = None) -> pd.DataFrame:
        """The probability that each signature caused a mutation, with a row for each sample and channel.

        `samples` is a name or a list of names, and the default is all. Signatures that no sample has are
        left out. A row is NaN where the sample's signatures make no mutations.
        """
        loadings = pd.DataFrame(self.loadings)
        if samples is None:
            return self._probabilities(np.arange(len(loadings)))
        names = list(samples) if isinstance(samples, Iterable) and not isinstance(samples, str) else [samples]
        rows = loadings.index.astype(str).get_indexer(pd.Index([str(name) for name in names]))
        if (rows < 0).any():
            absent = (name for name, row in zip(names, rows, strict=True) if row < 0)
            raise InputError(f"The result has no sample {listing(absent)}. It has {listing(loadings.index)}.")
        return self._probabilities(rows)

    def _probabilities(self, rows: np.ndarray) -> pd.DataFrame:
        loadings, signatures = pd.DataFrame(self.loadings), pd.DataFrame(self.signatures)
        used = loadings.to_numpy().any(axis=0)
        weights = self._weights()
        own = unconverted(loadings.to_numpy()[rows], signatures, None if weights is None else weights[rows])
        shares = own[:, None, used] * signatures.to_numpy()[:, used]
        with np.errstate(invalid="ignore"):
            shares /= shares.sum(axis=2, keepdims=True)
        index = pd.MultiIndex.from_product([loadings.index[rows], signatures.index])
        index.names = [SAMPLE_HEADER, CHANNEL_HEADER]
        return pd.DataFrame(shares.reshape(len(index), used.sum()), index, loadings.columns[used], copy=False)

    def _write_probabilities(self, folder: Path) -> None:
        n = len(self.loadings)
        with (folder / "probabilities.tsv").open("w", encoding="utf-8", newline="") as file:
            for first in range(0, n, _WRITTEN_AT_ONCE):
                table = self._probabilities(np.arange(first, min(first + _WRITTEN_AT_ONCE, n))).round(8)
                table.to_csv(file, sep="\t", header=first == 0, lineterminator="\n")
