"""From what the user gave to a list of files, each with the name that its one sample would get."""

import os
import re
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import IO, Any, TypeAlias

import pandas as pd

from sigfit.errors import InputError, counted, listing
from sigfit.runtime.provenance import notice
from sigfit.tables.column_names import file_label
from sigfit.variants.reading.streams import LargeFile

Variants: TypeAlias = str | PathLike[str] | IO[Any] | pd.DataFrame | Sequence["Variants"] | Mapping[str, "Variants"]

_PACKING = r"(\.(gz|bgz|bz2|xz|zst))?$"
_VARIANT_FILE = re.compile(rf"(?i)\.(vcf|bcf|maf){_PACKING}")
_TABLE_FILE = re.compile(rf"(?i)\.(tsv|csv|txt|tab|xlsx|parquet|rds|rdata|rda){_PACKING}")
_STRUCTURAL_FILE = re.compile(rf"(?i)\.(bedpe|seg|cns){_PACKING}")
Choice: TypeAlias = Callable[[list[Path]], list[Path]]


@dataclass
class Source:
    content: LargeFile | pd.DataFrame
    name: str
    """For messages."""
    label: str
    """For tables: the file's name, with its folder only where another file is called the same."""
    given_sample: str | None
    patient: str | None = None
    """The file's name without its caller's ending, where it stands among that patient's other files."""

    @property
    def is_named(self) -> bool:
        return not isinstance(self.content, pd.DataFrame) and self.name not in ("standard input", "variants")

    @property
    def sample(self) -> str:
        if self.given_sample is not None:
            return self.given_sample
        if not self.is_named:
            return "Sample"
        return self.patient or file_stem(Path(self.name).name)


def file_stem(name: str) -> str:
    endings = (_VARIANT_FILE, _TABLE_FILE, _STRUCTURAL_FILE, re.compile(_PACKING))
    ending = next(filter(None, (pattern.search(name) for pattern in endings)))
    return _as_text(name[: ending.start() or None])


def variant_files(files: list[Path]) -> list[Path]:
    """Of a folder's files, the VCF, BCF and MAF; only where there are none, the tables."""
    kinds = ([file for file in files if kind.search(file.name)] for kind in (_VARIANT_FILE, _TABLE_FILE))
    return next(filter(None, kinds), [])


def find_sources(variants: Variants, choose: Choice = variant_files) -> list[Source]:
    """`choose` picks among the files of a folder."""
    sources, seen = [], set()
    for item, sample in _flatten(variants, None, choose):
        if isinstance(item, pd.DataFrame):
            sources.append(Source(item, "The variants table", "table", sample))
            continue
        file = LargeFile.of(item, "variants")
        if (identity := os.path.realpath(file.content)) in seen:
            raise InputError(f"{file.name} is given twice, perhaps through its folder or a link. Give it once.")
        seen.add(identity)
        sources.append(Source(file, file.name, _as_text(Path(file.name).name), sample))
    if not sources:
        raise InputError("No variants were given. Name a VCF, a MAF, a table or a folder.")
    repeats = Counter(source.label for source in sources)
    for number, source in enumerate(sources, 1):
        if repeats[source.label] > 1:
            is_path = Path(source.name).name == source.label != "variants"
            source.label = _as_text(source.name) if is_path else f"{source.label} {number}"
    return sources


def _as_text(name: str) -> str:
    """A file's name may hold bytes that are no text."""
    return file_label(name.encode(errors="replace").decode())


def _flatten(variants: Any, sample: str | None, choose: Choice) -> Iterator[tuple[Any, str | None]]:
    if isinstance(variants, str | PathLike):
        is_folder = os.fspath(variants) not in ("", "-") and os.path.isdir(os.path.expanduser(variants))
        yield from ((path, sample) for path in (_folder_files(Path(variants), choose) if is_folder else [variants]))
    elif isinstance(variants, pd.DataFrame) or hasattr(variants, "read"):
        yield variants, sample
    elif isinstance(variants, Mapping):
        for name, item in variants.items():
            if not _as_text(str(name)):
                raise InputError(f"The name of a sample is empty, for {item!r}. Give it one.")
            yield from _flatten(item, _as_text(str(name)), choose)
    elif hasattr(variants, "__iter__") and not isinstance(variants, bytes):
        for item in sorted(variants, key=str) if isinstance(variants, set | frozenset) else variants:
            yield from _flatten(item, sample, choose)
    else:
        raise InputError(f"Cannot read variants from {variants!r}. Give a path, a DataFrame, or a list of those.")


def _folder_files(folder: Path, choose: Choice) -> list[Path]:
    try:
        entries = sorted(entry for entry in folder.expanduser().iterdir() if not entry.name.startswith("."))
    except OSError as error:
        raise InputError(f"Cannot read the folder {folder}: {error.strerror}. Check the path.") from None
    if chosen := choose([entry for entry in entries if not entry.is_dir()]):
        if others := sorted(entry.name for entry in set(entries).difference(chosen)):
            notice(f"{folder}: read {counted(len(chosen), 'file')} of variants, and ignored {listing(others)}.")
        return chosen
    raise InputError(f"{folder} holds no VCF, BCF, MAF or table; folders within it are not searched. Name the files.")
