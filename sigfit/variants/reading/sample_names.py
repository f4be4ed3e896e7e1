"""The samples of a run: what each is called, and which files may add to it."""

import re

import pandas as pd

from sigfit.errors import InputError, listing
from sigfit.runtime.provenance import notice
from sigfit.variants.limits import MAX_SAMPLES
from sigfit.variants.reading.fields import Coded
from sigfit.variants.reading.file_list import Source
from sigfit.variants.reading.formats import text_blocks
from sigfit.variants.reading.header import read_layout

ID_COLUMN = 2
_VARIANT_ID = re.compile(r"\.?|(rs|COS[MVN])\d+(;.*)?|.*\d+[:_-][ACGT]+[:_/>-][ACGT]+")


class Samples:
    """Numbers the samples in the order in which they are met."""

    def __init__(self) -> None:
        self.numbers: dict[str, int] = {}
        self._origins: dict[str, tuple[Source, bool]] = {}
        self._joined: dict[str, None] = {}

    def number(self, name: str, source: Source, *, by_file: bool = False) -> int:
        """Files that state one name add up to one sample. Files that are merely called alike are refused."""
        first, first_by_file = self._origins.setdefault(name, (source, by_file))
        if first is not source:
            if by_file or first_by_file:
                raise InputError(
                    f"{first.name} and {source.name} would both give the sample {name!r}. Rename one, or name the "
                    "samples yourself as NAME=FILE (in Python, with a dict). Files given one name are counted together."
                )
            if source.given_sample is None:
                self._joined[name] = None
        if len(self._origins) > MAX_SAMPLES:
            raise InputError(
                f"{source.name} brings the samples to more than {MAX_SAMPLES:,}, the most that sigfit counts. "
                "Check its column of samples, or count the cohort in parts."
            )
        return self.numbers.setdefault(name, len(self.numbers))

    def close(self) -> None:
        self._origins.clear()  # A result outlives its run, and must not keep the input alive.
        if self._joined:
            notice(f"Some samples are in several files, which were counted together: {listing(self._joined)}.")


def third_column_names_samples(source: Source) -> bool:
    """Whether a headerless file is several samples' files joined. The column may instead identify each variant."""
    if isinstance(source.content, pd.DataFrame):
        return False
    names: set[str] = set()
    n_rows = 0
    for rows in read_layout(source.name, *text_blocks(source.content))[1]:
        found = Coded.of(rows.select(rows.widths >= 5).column(ID_COLUMN)).values
        names.update(found)
        n_rows += len(rows)
        if len(names) > MAX_SAMPLES or any(map(_VARIANT_ID.fullmatch, found)):
            return False
    return 1 < len(names) < n_rows
