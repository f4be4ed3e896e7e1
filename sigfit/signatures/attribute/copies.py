"""Copies of the user's files of variants, with each mutation's probabilities written into its line."""

import re
import shutil
import tempfile
import weakref
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import groupby
from pathlib import Path
from typing import Any
from urllib.parse import quote

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sigfit.channels.schemes import CHANNEL_HEADER
from sigfit.errors import InputError
from sigfit.variants.reading.fields import split_line
from sigfit.variants.reading.file_list import Source
from sigfit.variants.reading.formats import text_blocks
from sigfit.variants.reading.header import Layout, read_layout
from sigfit.variants.reading.streams import temporary_space

FOLDER, KEY, PREFIX = "annotated", "SIGFIT", "sigfit_"
_FACTS = ("Sample", "Position", "Alt", CHANNEL_HEADER)
_EARLIER = re.compile(rf"(^|;){KEY}=[^;]*")
_INFO = 7

Entries = Iterator[tuple[int, list[list[str]]]]  # The number of a line, and the fields of each of its mutations.


class Copies:
    """They wait in a temporary folder until the result is saved."""

    def __init__(self, contents: dict[str, bytes] | None = None) -> None:
        with temporary_space():
            self.folder = Path(tempfile.mkdtemp(prefix="sigfit-"))
            weakref.finalize(self, shutil.rmtree, self.folder, ignore_errors=True)
            for name, content in (contents or {}).items():
                (self.folder / name).write_bytes(content)

    def __reduce__(self) -> Any:
        return Copies, ({path.name: path.read_bytes() for path in self.folder.iterdir()},)

    def save(self, folder: Path) -> None:
        (folder / FOLDER).mkdir()
        for path in self.folder.iterdir():
            shutil.copyfile(path, folder / FOLDER / path.name)


def annotated_copies(sources: list[Source], mutations: Iterable[pa.Table], used: list[int], names: list[str]) -> Copies:
    """`mutations` are the probabilities' rows, in the input's order. Only the signatures `used` are written."""
    copies, taken = Copies(), set[str]()
    by_file = groupby(_mutations(mutations, used, names), lambda row: row[0])
    label, rows = next(by_file, (None, iter(())))
    for source in sources:
        own = rows if label == source.label else ()
        entries = ((line, [row[2].split("|") for row in some]) for line, some in groupby(own, lambda row: row[1]))
        blocks, first_line = text_blocks(source.content)
        layout = read_layout(source.name, blocks, first_line)[0]
        if first_line != 1 or not layout.header:
            raise InputError(
                f"{source.name} is no text file with a header, so nothing can be written into it. "
                "Leave out --annotate: probabilities.tsv gives the line of each mutation."
            )
        is_vcf = layout.is_vcf and layout.roles.get("info") == _INFO and layout.separator == "\t"
        write = _vcf_lines if is_vcf else _table_lines
        signatures = [_escaped(names[k]) for k in used]
        path = copies.folder / _free_name(source, ".vcf" if is_vcf else _ending(source, layout), taken)
        with temporary_space(), path.open("w", encoding="utf-8", newline="\n") as file:
            file.writelines(f"{line}\n" for line in write(source, layout, _lines(source, entries), signatures))
        if label == source.label:
            label, rows = next(by_file, (None, iter(())))
    return copies


def _mutations(tables: Iterable[pa.Table], used: list[int], names: list[str]) -> Iterator[tuple[str, int, str]]:
    """The file and line of each, and its fields between bars."""
    escaped = pa.array([_escaped(names[k]) for k in used])
    for table in tables:
        # By position, since a signature may be called as one of our own columns is.
        n_own = table.num_columns - len(names)
        own = table.select(range(n_own))
        shares = np.array([table.column(n_own + k).to_numpy() for k in used])
        samples = pc.dictionary_encode(own["Sample"].combine_chunks())
        fields = [pa.array(map(_escaped, samples.dictionary.to_pylist())).take(samples.indices)]
        fields += [*(own[name] for name in _FACTS[1:]), escaped.take(shares.argmax(axis=0)), *shares.round(4)]
        texts = pc.binary_join_element_wise(*(pc.cast(values, pa.string()) for values in fields), "|")
        yield from zip(own["File"].to_pylist(), own["Line"].to_pylist(), texts.to_pylist(), strict=True)


def _lines(source: Source, entries: Entries) -> Iterator[tuple[int, str, list[list[str]]]]:
    """Every line of the file, with its number and its mutations."""
    number, (wanted, found) = 0, next(entries, (0, []))
    for block in text_blocks(source.content)[0]:
        for line in block.decode().split("\n")[:-1]:
            number += 1
            yield number, line, found if number == wanted else []
            if number == wanted:
                wanted, found = next(entries, (0, []))


def _vcf_lines(
    source: Source, layout: Layout, lines: Iterable[tuple[int, str, list[list[str]]]], signatures: list[str]
) -> Iterator[str]:
    for number, line, found in lines:
        if number == layout.header_line:
            yield (
                f'##INFO=<ID={KEY},Number=.,Type=String,Description="For each mutation, its likeliest signature and '
                f'the probability of each. Format: {"|".join([*_FACTS, "Signature", *signatures])}">'
            )
        if found or (f"{KEY}=" in line and number > layout.header_line):
            cells = line.split("\t", _INFO + 1)
            cells += ["."] * (_INFO + 1 - len(cells))
            info = _EARLIER.sub("", cells[_INFO].strip('" ')).strip(";")
            parts = [info] * (info not in ("", ".")) + [f"{KEY}={','.join(map('|'.join, found))}"] * bool(found)
            line = "\t".join([*cells[:_INFO], ";".join(parts) or ".", *cells[_INFO + 1 :]])
        if not line.startswith(f"##INFO=<ID={KEY},"):
            yield line


def _table_lines(
    source: Source, layout: Layout, lines: Iterable[tuple[int, str, list[list[str]]]], signatures: list[str]
) -> Iterator[str]:
    """A record of several bases has a value for each, between bars."""
    if any(name.startswith(PREFIX) for name in layout.header):
        raise InputError(f"{source.name} already has columns that start with {PREFIX}. Give the original file.")
    mark, added = layout.separator, [PREFIX + name for name in (CHANNEL_HEADER, "Signature", *signatures)]
    blank, heading = "NA" if mark == " " else "", None
    for number, line, found in lines:
        heading = line if number == layout.header_line else heading
        if line == heading:
            width = layout.width - (len(layout.names) - len(layout.header))
            yield _extended(line, mark, width, "Otherinfo", added)
        elif heading is None or line.startswith("#") or not line.strip():
            yield line
        else:
            values = ["|".join(some) for some in zip(*found, strict=True)][len(_FACTS) - 1 :]
            yield _extended(line, mark, layout.width, blank, values or [blank] * len(added))


def _extended(line: str, mark: str, width: int, blank: str, values: list[str]) -> str:
    """Programs drop a line's empty last cells, or add some."""
    n_short = width - len(split_line(line, mark))
    for _ in range(-n_short):
        line = line.rstrip(" ").removesuffix('""').removesuffix(mark)
    return mark.join([line, *[blank] * n_short, *values])


def _escaped(text: str) -> str:
    """As the VCF specification has it, for whatever would end a field."""
    return re.sub(r'[%;=,|"\\\s]', lambda found: quote(found[0], safe=""), text)


def _ending(source: Source, layout: Layout) -> str:
    return ".maf" if ".maf" in source.label.lower() else {"\t": ".tsv", " ": ".txt"}.get(layout.separator, ".csv")


def _free_name(source: Source, ending: str, taken: set[str]) -> str:
    """Also where the file system ignores case."""
    stem, number = replace(source, given_sample=None).sample, 1
    while (name := f"{stem}{f'-{number}' * (number > 1)}{ending}").lower() in taken:
        number += 1
    taken.add(name.lower())
    return name
