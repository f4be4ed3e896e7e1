"""Whether a candidate comes back in each half of the cohort, and predicts the other half."""

from typing import NamedTuple

import numpy as np

from sigfit.inference.guided.growth import grow, seed_from
from sigfit.inference.guided.tumours import Rows, Tumours, Weighed
from sigfit.solvers.nmf.problem import Floats
from sigfit.solvers.similarity import cosines


class Halves(NamedTuple):
    profiles: Floats
    """As each half gives it."""
    held_out: float
    """The lesser of what each half gains from the other's profile."""

    @property
    def agreement(self) -> float:
        return float(cosines(self.profiles, self.profiles)[0, 1])


def in_halves(tumours: Tumours, order: Rows) -> Halves:
    """Grow a profile afresh in each half, from its first samples in `order`. Neither sees the other's counts.

    The samples are dealt out in turn, since by chance a rare signature's carriers could all fall in one half.
    """
    if len(order) < 2:
        return Halves(np.zeros((2, tumours.counts.shape[1])), 0.0)
    halves = [Weighed(tumours.among(rows)) for rows in (order[::2], order[1::2])]
    profiles = np.array([_regrown(half) for half in halves])
    gains = [half.gains(half.fit_with(other)) for half, other in zip(halves, profiles[::-1], strict=True)]
    return Halves(profiles, float(min(gain.sum() for gain in gains)))


def _regrown(half: Weighed) -> Floats:
    first = np.arange(len(half.pulls))
    return grow(half, [seed_from(half, first[:number]) for number in (1, 4)])[0]
