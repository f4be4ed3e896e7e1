"""What was sequenced in each sample, so that genomes, exomes and panels can be fitted together."""

import io
import os
import re
from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Number
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from sigfit.catalogs.builds import check_build, lacks_tables
from sigfit.catalogs.opportunities import (
    ROLE,
    SCALE_WORDS,
    check_possible,
    differ,
    frequency_table,
    named_scale,
    read_territory,
    relative_frequencies,
    reweigh,
)
from sigfit.channels.schemes import SAMPLE_HEADER
from sigfit.errors import InputError, counted, listing
from sigfit.inference.sampler.chain import in_territory
from sigfit.runtime.provenance import notice, record_file, recording
from sigfit.solvers.nmf.problem import Floats
from sigfit.tables.alignment import match_samples, name_keys
from sigfit.tables.formats.detection import is_file, open_cells
from sigfit.tables.formats.raw_table import Cells
from sigfit.tables.formats.text import InputFile

_BED = re.compile(r"(?i)\.bed(\.\w+)?$")
_FILE = re.compile(r"(?i)\.(bed|tsv|csv|txt|xlsx|parquet|rds)(\.\w+)?$")


@dataclass(frozen=True)
class Territories:
    names: pd.Series
    """Each sample's."""
    sources: dict[str, Any]
    """For each name, "genome", "exome" or its context frequencies."""

    def weights(self, counts: pd.DataFrame, signatures: pd.DataFrame, build: str | None) -> pd.DataFrame:
        """Channels × territories: how much commoner each context is there than in the build's genome."""
        build, channels, found = check_build(build), signatures.index, {}
        for name, source in self.sources.items():
            try:
                with recording("fit") as reading:
                    territory = read_territory(source, channels, build)
                found[name] = relative_frequencies(territory, channels, build, "genome")
                check_possible(counts.loc[channels, (self.names == name).to_numpy()], found[name])
                reweigh(signatures, found[name])
            except InputError as error:
                raise InputError(f"In the territory {name!r}: {error}") from None
            if isinstance(source, str | os.PathLike):
                _keep_inputs(name, reading.inputs)
        return pd.DataFrame(found)


def what_was_sequenced(
    opportunities: Any, genome: Any, build: str | None, samples: pd.Index, always_each: bool
) -> tuple[Any, Territories | None]:
    """The opportunities of the whole cohort, with BED files counted; or else "genome", and each sample's territory."""
    opened = _Sources(genome, lacks_tables(build) or (build is None and opportunities is None))
    opportunities, names, sources = _by_sample(opportunities, samples)
    if names is None:
        sources = {"genome" if opportunities is None else named_scale(opportunities) or "given": opportunities}
        names = pd.Series(next(iter(sources)), samples)
    sources = {name: opened.frequencies(name, sources[name]) for name in names.unique()}
    if genome is not None and not opened.used:
        notice("The genome was not used: it serves for BED files, and for a build that COSMIC lacks.")
    if len(sources) == 1 and not always_each:
        return next(iter(sources.values())), None
    return "genome", Territories(names.rename("Territory").rename_axis(SAMPLE_HEADER), sources)


@dataclass
class _Sources:
    genome: Any
    stands_for_build: bool
    used: bool = False

    def frequencies(self, name: str, source: Any) -> Any:
        is_bed = names_bed(source)
        if is_bed and self.genome is None:
            raise InputError(
                f"{source} holds regions, whose contexts are in the genome. Give that with --genome, or give the "
                "table that `sigfit contexts GENOME --regions BED` writes."
            )
        if not is_bed and not (self.genome is not None and self.stands_for_build and named_scale(source) == "genome"):
            return source
        from sigfit.variants.genome.context_counts import count_contexts

        with recording("fit") as reading:
            contexts = count_contexts(self.genome, regions=source if is_bed else None)
        _keep_inputs(name, reading.inputs)
        self.used = True
        return contexts


def names_bed(source: Any) -> bool:
    return isinstance(source, str | os.PathLike) and bool(_BED.search(os.fspath(source)))


def _keep_inputs(name: str, inputs: dict[str, dict[str, str]]) -> None:
    for role, about in inputs.items():
        record_file(f"{role} of {name}", about.get("file", ""), about["sha256"])


def _by_sample(source: Any, samples: pd.Index) -> tuple[Any, pd.Series | None, dict[str, Any]]:
    """The source, fit to be read again; and, if it speaks of samples, the name of each one's and what those mean."""
    if named_scale(source) or names_bed(source):
        return source, None, {}
    if isinstance(source, Mapping) and not any(isinstance(value, Number) for value in source.values()):
        return source, *_named(dict(source), samples, Path())
    folder, again = Path(), source
    if isinstance(source, str | os.PathLike) and Path(source).expanduser().is_file():
        folder = Path(source).expanduser().parent
    elif is_file(source):  # A pipe can be read only once.
        file = InputFile.at(source) if isinstance(source, str | os.PathLike) else InputFile.from_stream(ROLE, source)
        source, again = io.BytesIO(content := file.read()), io.BytesIO(content)
    cells = open_cells(source, ROLE)
    if (listed := _listed(cells, samples)) is not None:
        return again, *_named(listed, samples, folder)
    table, keys = frequency_table(cells, 2), name_keys(samples)
    table = table.T if keys.isin(name_keys(table.index)).all() else table
    if not keys.isin(name_keys(table.columns)).any() or not differ(table):
        return again, None, {}
    table = match_samples(table.T, samples, role=ROLE, extra=True)
    first = table.index.to_series().astype(str).groupby(np.unique(table, axis=0, return_inverse=True)[1].ravel())
    names = first.transform("first")
    return again, names, {name: table.iloc[i] for i, name in enumerate(names) if name == str(samples[i])}


def _listed(cells: Cells, samples: pd.Index) -> dict[Any, Any] | None:
    """Each sample's territory, if a column names territories."""

    def n_territories(column: int) -> int:
        return sum(str(cell).lower() in SCALE_WORDS or bool(_FILE.search(str(cell))) for cell in cells.column(column))

    if not cells.with_text:
        return None
    keys = name_keys(samples)
    cells.columns(columns := list(dict.fromkeys([*cells.used[:5], *cells.with_text])))
    label = max(columns, key=lambda j: keys.isin(name_keys([cells.header[j], *cells.column(j)])).sum())
    if not (named := [j for j in cells.with_text if j != label and n_territories(j)]):
        return None
    if len(named) > 1:
        raise InputError(
            f"{cells.name} has several columns that could name territories: {listing(cells.header[j] for j in named)}. "
            "Keep one of them."
        )
    if "" in cells.column(label):
        raise InputError(f"{cells.name}, {cells.place(cells.column(label).index(''))}: no sample is named. Add it.")
    rows = list(zip(cells.column(label), cells.column(named[0]), strict=True))
    if not cells.in_memory and name_keys([cells.header[label]]).isin(keys)[0]:  # The file has no header.
        rows.insert(0, (cells.header[label], cells.header[named[0]]))
    if len(listed := dict(rows)) < len(set(rows)):
        twice = [sample for sample, territory in rows if listed[sample] != territory]
        raise InputError(f"{cells.name} gives {listing(twice)} more than one territory. Keep one row for each sample.")
    return listed


def _named(listed: dict[Any, Any], samples: pd.Index, folder: Path) -> tuple[pd.Series, dict[str, Any]]:
    """A file is looked for beside the table that names it, and then from the working folder."""
    rows = match_samples(pd.Series(range(len(listed)), list(listed)), samples, role=ROLE, extra=True)
    given, names, sources, tables = list(listed.values()), [], dict[str, Any](), dict[int, str]()
    for source in (given[row] for row in rows):
        if not isinstance(source, str | os.PathLike):
            name = tables.setdefault(id(source), f"territory {len(tables) + 1}")
        elif (name := os.fspath(source).strip()).lower() in SCALE_WORDS:
            name = source = SCALE_WORDS[name.lower()]
        elif name not in sources:
            source = next((path for path in (folder / name, Path(name).expanduser()) if path.is_file()), None)
        names.append(name)
        sources.setdefault(name, source)
    territories = pd.Series(names, samples)
    if unknown := [name for name, source in sources.items() if source is None]:
        lacking = samples[territories.isin(unknown)]
        raise InputError(
            f"The territory of {counted(len(lacking), 'sample')} ({listing(lacking, 3)}) is {listing(unknown, 3)}, "
            "which is no file. Write genome, exome, or the path of a BED file or of a table of contexts."
        )
    return territories, sources


def within(profiles: Floats, weights: Floats | None, sample: int) -> Floats:
    """The signatures in that sample's territory."""
    return in_territory(profiles, None if weights is None else weights[sample])
