"""Contigs laid end to end, so that one number, a place, stands for a contig and a position on it."""

import re
import unicodedata
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sigfit.tables.limits import check_limit
from sigfit.variants.limits import MAX_CONTIGS, MAX_POSITION
from sigfit.variants.reading.fields import Coded

UNKNOWN = -1
NOWHERE = 1 << 60  # Calls without a position get places from here on.
# A column of nothing but numbered chromosomes may have been saved as decimals.
_AS_DECIMAL = re.compile(r"\d{1,9}[.,]0+|\d([.,]\d+)?e\+?0?\d")


def plain_name(name: str) -> str:
    plain = unicodedata.normalize("NFKC", name).lower().removeprefix("chr")
    if _AS_DECIMAL.fullmatch(plain) and (number := float(plain.replace(",", "."))).is_integer():
        return f"{number:.0f}"
    return "mt" if plain == "m" else plain


class Contigs:
    """Those of a genome. One unused place lies before each, so that no context or run reaches from one to the next."""

    def __init__(self, names: Sequence[str], lengths: Sequence[int]) -> None:
        self.names = list(names)
        self.lengths = np.array(lengths, np.int64)
        self._starts = np.cumsum(self.lengths + 1) - self.lengths
        self._exact = {name: number for number, name in enumerate(names)}
        self._plain: dict[str, int] = {}
        for number, name in enumerate(names):
            self._plain[plain_name(name)] = UNKNOWN if plain_name(name) in self._plain else number
        if {"22", "x", "y"} <= self._plain.keys() and "23" not in self._plain:  # As some MAFs number the human ones.
            self._plain |= {"23": self._plain["x"], "24": self._plain["y"]}

    @property
    def starts(self) -> NDArray[np.int64]:
        """The place of each contig's first base."""
        return self._starts

    def numbers_at(self, places: Any) -> Any:
        return self.starts.searchsorted(places, "right") - 1

    def number(self, name: str) -> int:
        """With or without ``chr``, in any letter case, and ``M`` for ``MT``."""
        return self._exact.get(name, self._plain.get(plain_name(name), UNKNOWN))

    def extents(self, names: Coded) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        """The place of each named contig's first base, and its length; `UNKNOWN` and 0 for a name without one."""
        numbers = names.map(self.number, np.int64)
        known = numbers != UNKNOWN
        return np.where(known, self.starts[numbers], UNKNOWN), np.where(known, self.lengths[numbers], 0)


class OpenContigs(Contigs):
    """Where there is no genome, every name is a contig, and all are equally long."""

    def __init__(self) -> None:
        super().__init__([], [])

    @property
    def starts(self) -> NDArray[np.int64]:
        return 1 + np.arange(len(self.names)) * (MAX_POSITION + 1)

    def number(self, name: str) -> int:
        if plain_name(name) not in self._plain:
            self._plain[plain_name(name)] = len(self.names)
            self.names.append(name)
            check_limit("The input", len(self.names), MAX_CONTIGS, "contigs")
        return self._plain[plain_name(name)]

    def extents(self, names: Coded) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        numbers = names.map(self.number, np.int64)
        return 1 + numbers * (MAX_POSITION + 1), np.full(len(numbers), MAX_POSITION)
