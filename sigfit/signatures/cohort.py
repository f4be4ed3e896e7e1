"""The parts of the page that `extract` and `fit` supply, labelled alike whether they hold tables or arrays."""

from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from sigfit.channels.schemes import counted_thing, detect_scheme
from sigfit.drawing.stacking import mean_shares
from sigfit.errors import counted
from sigfit.results.base import Block

PROFILE_LEVEL = 0.9  # Of the intervals of `extract`, which has no option for it.
LOW_COSINE = 0.9


Status = Literal["caution", "untested", "note", "passed"]


class Check(NamedTuple):
    """One that was not made says so, and never reads as passed. A caution calls for action, and says which."""

    status: Status
    title: str
    details: list[Block]


class Card(NamedTuple):
    """What is said of one signature. The `facts` also stand at the top of the page."""

    facts: list[tuple[str, str]]
    asides: list[tuple[str, str]]
    badge: str
    caution: bool


class Cohort:
    def __init__(self, result: Any, groups: pd.Series | None) -> None:
        self.result, self.groups, self.samples = result, groups, result.samples
        self.loadings = pd.DataFrame(result.loadings).rename(index=str, columns=str)

    def headline(self) -> str:
        return str(self.result._summary()[0])

    def introduction(self) -> str:
        raise NotImplementedError

    def card(self, j: int) -> Card:
        raise NotImplementedError

    def checks(self) -> list[Check]:
        return [_intervals(self)]

    @property
    def shares(self) -> np.ndarray:
        """Each signature's mean share of a sample."""
        return mean_shares(self.loadings.to_numpy())

    def cosmic_names(self, j: int) -> list[str]:
        """The signatures of COSMIC that this one is, or was matched to."""
        raise NotImplementedError

    def notices(self) -> list[str]:
        """Those of the run that no check repeats."""
        return list(self.result.run["notices"])

    @property
    def shown(self) -> list[int]:
        """The signatures that get a card."""
        return self.largest_first

    @property
    def largest_first(self) -> list[int]:
        """The signatures in use."""
        shares = self.shares
        return [int(j) for j in np.argsort(-shares, kind="stable") if shares[j] > 0]

    @property
    def n_fixed(self) -> int:
        return len(self.result.run.get("fixed", ()))

    @property
    def level(self) -> float | None:
        """The probability of the loadings' intervals, if they have any."""
        if self.result.loadings_lower is None:
            return None
        return self.result.run["parameters"].get("level", PROFILE_LEVEL)

    @property
    def poorly_fitted(self) -> np.ndarray:
        """`fit` has a verdict that allows for noise. `extract` has only the cosine."""
        if "Explained" in self.samples:
            return ~self.samples["Explained"].to_numpy(bool)
        return ~(self.samples["Cosine"].to_numpy() >= LOW_COSINE) & (self.samples["Mutations"].to_numpy() > 0)


def _intervals(cohort: Cohort) -> Check:
    if cohort.level is None:
        text = "Each is a single best estimate, and a small one is no evidence that the signature is present."
        return Check("untested", "The loadings have no intervals", [text])
    text = "They hold only if the signatures are right. They are shown below, with each sample's spectrum."
    if cohort.result.run["parameters"].get("independent") and "taught" not in cohort.result.run:
        text += " Each sample was fitted alone, which makes a real genome's intervals too narrow."
    return Check("note", f"The loadings have {100 * cohort.level:g}% intervals", [text])


def described_counts(result: Any) -> str:
    counts = pd.DataFrame(result.counts)
    scheme = detect_scheme([str(label) for label in counts.index])
    channels = f"{scheme.name} classification" if scheme else counted(len(counts), "channel")
    total = counted(round(np.nansum(counts)), counted_thing(counts.index))
    return f"{total} in {counted(counts.shape[1], 'sample')} ({channels})"


def described_catalog(result: Any) -> str:
    return f"a catalogue ({result.run['catalog']['description']})"
