"""The options that `count` and `attribute` share, checked."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from sigfit.errors import InputError, check_choice, check_flag, check_integer, check_number, listing

CARRIERS = ("auto", "genotype", "reads", "all")


@dataclass(frozen=True)
class Choices:
    """They are the run's parameters."""

    keep_filter: list[str]
    normal: list[str]
    separate_doublets: bool
    skip_malformed: bool
    tumour: list[str]
    keep_germline: bool
    carriers: str
    min_vaf: float
    min_depth: int

    @classmethod
    def checked(cls, given: dict[str, Any]) -> "Choices":
        """From a function's arguments, by their names."""
        keep_filter, normal, tumour = (_names(name, given[name]) for name in ("keep_filter", "normal", "tumour"))
        if both := sorted(set(normal) & set(tumour)):
            raise InputError(f"{listing(both)} is given as a normal and as a tumour. Choose one.")
        return cls(
            keep_filter=keep_filter,
            normal=normal,
            separate_doublets=bool(given["separate_doublets"]),
            skip_malformed=bool(given["skip_malformed"]),
            tumour=tumour,
            keep_germline=check_flag("keep_germline", given["keep_germline"]),
            carriers=check_choice("rule for carriers", given["carriers"], CARRIERS),
            min_vaf=check_number("min_vaf", given["min_vaf"], 0, 1),
            min_depth=check_integer("min_depth", given["min_depth"], 0),
        )

    @property
    def kept_filters(self) -> frozenset[str]:
        return frozenset(re.split(r"\s*[,;]\s*", ",".join(self.keep_filter).lower()))


def _names(option: str, given: Any) -> list[str]:
    names = [] if given is None else [given] if isinstance(given, str) or not isinstance(given, Iterable) else [*given]
    if not all(isinstance(name, str) for name in names):
        raise InputError(f"{option} is {given!r}. Give a name, or a list of names.")
    return sorted(set(names))
