"""The schemes that sort mutations into channels, with SigProfiler's labels in its order."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from itertools import product

import numpy as np
import pandas as pd

from sigfit.errors import InputError, check_choice, listing
from sigfit.runtime.provenance import notice

CHANNEL_HEADER = "MutationType"
SAMPLE_HEADER = "Samples"
BASES = "ACGT"
SUBSTITUTIONS = ("C>A", "C>G", "C>T", "T>A", "T>C", "T>G")


@dataclass(frozen=True)
class Scheme:
    """A set of channels, in standard order."""

    name: str
    labels: tuple[str, ...] = field(repr=False)

    @cached_property
    def positions(self) -> dict[str, int]:
        return {label: position for position, label in enumerate(self.labels)}

    @property
    def index(self) -> pd.Index:
        """The labels as the rows of a table. Each caller gets its own, since an index can be renamed."""
        return self._index.copy()

    @cached_property
    def _index(self) -> pd.Index:
        return pd.Index(self.labels, name=CHANNEL_HEADER)


def _substitutions(flank: int, strands: str = "") -> list[str]:
    sides = ["".join(bases) for bases in product(BASES, repeat=flank)]
    labels = [f"{left}[{change}]{right}" for left, change, right in product(sides, SUBSTITUTIONS, sides)]
    return [f"{strand}:{label}" for strand, label in product(strands, labels)] or labels


def _doublets() -> list[str]:
    # A reference that is its own reverse complement has six distinct outcomes. Which strand names each is a convention.
    palindromes = {
        "AT": "CA CC CG GA GC TA",
        "CG": "AT GC GT TA TC TT",
        "GC": "AA AG AT CA CG TA",
        "TA": "AT CG CT GC GG GT",
    }
    labels = [f"{ref}>{alt}" for ref, alts in palindromes.items() for alt in alts.split()]
    for ref, first, second in product(("AC", "CC", "CT", "TC", "TG", "TT"), BASES, BASES):
        if first != ref[0] and second != ref[1]:
            labels.append(f"{ref}>{first}{second}")
    return sorted(labels)


def _indels() -> list[str]:
    kinds, lengths, repeats = ("Del", "Ins"), range(2, 6), range(6)
    return [
        *(f"1:{kind}:{base}:{n}" for kind, base, n in product(kinds, "CT", repeats)),
        *(f"{length}:{kind}:R:{n}" for kind, length, n in product(kinds, lengths, repeats)),
        *(f"{length}:Del:M:{n}" for length in lengths for n in range(1, 6 if length == 5 else length)),
    ]


def _copy_numbers() -> list[str]:
    sizes = ("0-100kb", "100kb-1Mb", "1Mb-10Mb", "10Mb-40Mb", ">40Mb")
    copies = ("1", "2", "3-4", "5-8", "9+")
    return [
        *(f"0:homdel:{size}" for size in (*sizes[:2], ">1Mb")),
        *(f"{n}:LOH:{size}" for n, size in product(copies, sizes)),
        *(f"{n}:het:{size}" for n, size in product(copies[1:], sizes)),
    ]


def _rearrangements() -> list[str]:
    sizes = ("1-10Kb", "10-100Kb", "100Kb-1Mb", "1Mb-10Mb", ">10Mb")
    kinds = [*(f"{kind}_{size}" for kind, size in product(("del", "tds", "inv"), sizes)), "trans"]
    return [f"{spacing}_{kind}" for spacing, kind in product(("clustered", "non-clustered"), kinds)]


# Smaller schemes come before those that contain them, so the first that holds a set of labels is the tightest.
SCHEMES = {
    name: Scheme(name, tuple(labels))
    for name, labels in {
        "SBS6": SUBSTITUTIONS,
        "SBS96": _substitutions(1),
        "SBS192": _substitutions(1, "TU"),
        "SBS288": _substitutions(1, "TUN"),
        "SBS384": _substitutions(1, "TUBN"),
        "SBS1536": _substitutions(2),
        "DBS78": _doublets(),
        "ID83": _indels(),
        "CN48": _copy_numbers(),
        "SV32": _rearrangements(),
    }.items()
}

COARSER = {
    "SBS96": ("SBS6",),
    "SBS192": ("SBS96", "SBS6"),
    "SBS288": ("SBS192", "SBS96", "SBS6"),
    "SBS384": ("SBS288", "SBS192", "SBS96", "SBS6"),
    "SBS1536": ("SBS96", "SBS6"),
}


def detect_scheme(labels: Iterable[object]) -> Scheme | None:
    """The smallest scheme that has every one of these standard labels. It may have others too."""
    found = set(labels.tolist() if isinstance(labels, pd.Index) else labels)
    return next((scheme for scheme in SCHEMES.values() if found and found <= scheme.positions.keys()), None)


def collapse(table: pd.DataFrame, scheme_name: str) -> pd.DataFrame:
    """Add up the rows of a table with standard labels into the channels of a coarser scheme."""
    target = SCHEMES[check_choice("scheme", scheme_name, SCHEMES)]
    source = detect_scheme(table.index)
    if source is None:
        raise InputError(
            f"Cannot make {target.name} from the channels {listing(table.index, 3)}, which belong to no known scheme. "
            "Label the rows as SigProfiler does."
        )
    if source is target:
        return table
    if target.name not in COARSER.get(source.name, ()):
        choices = ", ".join((source.name, *COARSER.get(source.name, ())))
        raise InputError(
            f"Cannot make {target.name} from {source.name}, which lacks the detail. Choose from {choices}."
        )
    if absent := [label for label in source.labels if label not in table.index]:
        raise InputError(
            f"Cannot add {source.name} up into {target.name} without the channels {listing(absent)}. "
            "Add their rows, with zeros if they had no mutations."
        )
    if target.name == "SBS192":
        notice(f"SBS192 has only the strands T and U, so the other mutations of {source.name} are left out.")
    values, sums = table.to_numpy(), np.zeros((len(target.labels), table.shape[1]))
    for label, row in zip(table.index, values, strict=True):
        for coarse, share in _shares(label, target):
            sums[target.positions[coarse]] += share * row
    return pd.DataFrame(sums, index=target.index, columns=table.columns)


def _shares(label: str, target: Scheme) -> list[tuple[str, float]]:
    """The coarser channels that a channel's mutations go to."""
    middle = label.index(">")
    if target.name == "SBS6":
        return [(label[middle - 1 : middle + 2], 1.0)]
    context = label[middle - 3 : middle + 4]
    if target.name == "SBS96":
        return [(context, 1.0)]
    if label in target.positions:
        return [(label, 1.0)]
    # Where both strands are transcribed, SigProfiler gives half of the mutations to each.
    return [(f"T:{context}", 0.5), (f"U:{context}", 0.5)] if target.name == "SBS288" else []


def counted_thing(labels: Iterable[object]) -> str:
    """What a table with these channels counts, in the singular."""
    scheme = detect_scheme([str(label) for label in labels])
    return "count" if scheme is None else {"CN48": "segment", "SV32": "rearrangement"}.get(scheme.name, "mutation")
