"""The numbers that decide what discovery finds. They were tuned, not derived: docs/accuracy.md says on what.

Costs, prices and fees are in nats of log evidence. The numbers inside a move only shape what is tried, and stay there.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class Parameters:
    # What a solution costs.
    usual_loss: float = 0.6
    """For each channel. Past this a sample's loss counts by its logarithm, so that no odd sample buys a signature."""
    neighbourhood: int = 25
    """Samples in a typical group of like spectra, within which a signature is cheaper the more of them hold it."""
    rarity: float = 0.2
    """The prior count of a signature's carriers in a neighbourhood."""
    loading_fee: float = 0.3
    """What any loading costs, however familiar."""
    precision_fee: float = 0.25
    """What a loading costs besides, for each unit of the logarithm of its sample's information."""
    entry_fee: float = 5.0
    """What a signature costs, for each unit of the square root of the number of samples."""
    tie: float = 20.0
    """Two searches of one rank differ by about this much. Half of it is the prior's price for each signature."""

    # How a chain searches.
    trials: int = 60
    """The moves that every chain tries. Small tables, which are quick and closely balanced, get more."""
    trials_to_grow: int = 20
    """Further moves for each signature, in a chain that starts from nothing."""
    trials_to_refine: int = 12
    """The same, in a chain that starts from given signatures."""
    renew_every: int = 25
    """Moves between two estimates of the noise. In between, only the samples that a move touches are refitted."""
    newcomer_price: float = 2.0
    """The most that a newborn signature costs a sample, so that it can find its carriers."""
    smoothness: float = 0.75
    """For each channel, how far a trade is held back from making a flat signature rough."""

    # The corrections that follow.
    spiky: float = 12.0
    """A signature is spiky if it is as concentrated as one spread evenly over one in this many channels."""
    companions: float = 0.25
    """A spiky signature is taken out of another if this share of the other's carriers have it."""
    most_restored: float = 0.5
    """The most of a companion that is put back into a signature that was purified too far."""


DEFAULTS = Parameters()
