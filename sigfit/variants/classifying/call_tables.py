"""Tables with a row for each call, which may be too long to hold, and the results that have them."""

import csv
from collections.abc import Callable, Iterator
from dataclasses import dataclass, fields
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.csv

from sigfit.channels.schemes import SCHEMES
from sigfit.results.base import Block, Result
from sigfit.results.folder import write_folder
from sigfit.results.storage import store
from sigfit.variants.classifying.external_sort import Sorter

_CELLS = 500_000
UNSTORED = {"stored": False}  # The metadata of a field that only `_write_extras` saves.


@dataclass(frozen=True)
class LongTable:
    """Rows in a compact form, which `render` turns into the user's columns. The first `depth` are the index."""

    rows: Sorter
    render: Callable[[pa.RecordBatch], pa.Table]
    depth: int

    def __len__(self) -> int:
        return self.rows.n_rows

    def __reduce__(self) -> Any:
        """A copy, or a pickle, is the plain table."""
        return pd.DataFrame, (self.frame(),)

    def frame(self) -> pd.DataFrame:
        return self._as_frame(pa.concat_tables([self._empty(), *self.parts()]))

    def header(self) -> pd.DataFrame:
        return self._as_frame(self._empty())

    def append_to(self, path: Path) -> None:
        options = pyarrow.csv.WriteOptions(include_header=False, delimiter="\t", quoting_style="none")
        with path.open("ab") as file:
            for part in self.parts():
                text = pa.BufferOutputStream()
                try:
                    pyarrow.csv.write_csv(part, text, options)
                    file.write(text.getvalue())
                except pa.ArrowInvalid:  # Some text needs quotation marks.
                    plain = self._as_frame(part)
                    plain.to_csv(file, sep="\t", header=False, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC)

    def _empty(self) -> pa.Table:
        return self.render(pa.RecordBatch.from_pylist([], self.rows.schema))

    def parts(self) -> Iterator[pa.Table]:
        step = max(1, _CELLS // self._empty().num_columns)
        for rows, _ in self.rows.stretches():
            for start in range(0, len(rows), step):
                yield self.render(rows[start : start + step])

    def _as_frame(self, table: pa.Table) -> pd.DataFrame:
        # By position, since a signature may be called as one of our own columns is.
        frame = table.rename_columns([str(j) for j in range(table.num_columns)]).to_pandas(use_threads=False)
        frame = frame.set_index(list(frame.columns[: self.depth]))
        return frame.rename_axis(table.column_names[: self.depth]).set_axis(table.column_names[self.depth :], axis=1)


@dataclass(frozen=True)
class _Counts:
    """A cohort's table of channels, which pandas would take longer to write than we take to count it."""

    table: pd.DataFrame

    def __len__(self) -> int:
        return len(self.table)

    def header(self) -> pd.DataFrame:
        return self.table.iloc[:0]

    def append_to(self, path: Path) -> None:
        with path.open("a", encoding="utf-8", newline="\n") as file:
            for channel, counts in zip(self.table.index, self.table.to_numpy(), strict=True):
                file.write("\t".join([channel, *map(str, counts.tolist())]) + "\n")


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class LongResult(Result):
    """A field whose name starts with an underscore may be a `LongTable`, which is saved a piece at a time."""

    tally: pd.DataFrame
    """For each file: its records and calls, how many were counted and skipped, its caller, tumours and normals."""
    reasons: pd.Series
    """How many calls were skipped for each reason."""
    _skipped: LongTable | pd.DataFrame

    @property
    def skipped(self) -> pd.DataFrame:
        """Each skipped call with its reason, in the order of the input. It is read into memory when first used."""
        return self._held("_skipped")

    def save(self, folder: str | PathLike[str]) -> None:
        """Write the result into `folder`, whole or not at all. `sigfit.load` opens it again."""
        stored = [field.name for field in fields(self) if field.name != "run" and field.metadata != UNSTORED]
        values = {name: getattr(self, name) for name in stored}
        long: dict[str, LongTable | _Counts] = {
            name: _Counts(value) for name, value in values.items() if name in SCHEMES and value is not None
        }
        long |= {name: value for name, value in values.items() if isinstance(value, LongTable)}

        def write(staging: Path) -> dict[str, Any]:
            self._write_extras(staging)
            described = store(values | {name: table.header() for name, table in long.items()}, staging)
            for name, table in long.items():
                table.append_to(staging / described[name]["file"])
                described[name]["shape"][0] = len(table)
            return {**self.run, "fields": described}

        write_folder(folder, write)

    def _held(self, name: str) -> pd.DataFrame:
        if isinstance(table := getattr(self, name), LongTable):
            object.__setattr__(self, name, table.frame())
        return getattr(self, name)

    def _accounts(self) -> list[Block]:
        """What was skipped, and why."""
        return [self.reasons.rename_axis("Skipped because").to_frame()] if len(self.reasons) else []

    def _blocks(self) -> list[Block]:
        names = [field.name.lstrip("_") for field in fields(self) if getattr(self, field.name) is not None]
        names, shared = [name for name in names if name in dir(self)], len(fields(LongResult))
        return [*self._summary(), "Attributes: " + ", ".join(names[shared:] + names[:shared][::-1])]
