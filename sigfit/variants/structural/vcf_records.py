"""The records of a VCF of segments or rearrangements, one at a time, and which of its columns are tumours."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from sigfit.errors import InputError, listing
from sigfit.tables.column_names import file_label
from sigfit.variants.callers.normal_names import by_header, likely_named, matching, plainly_named
from sigfit.variants.limits import MAX_POSITION
from sigfit.variants.reading.fields import Rows, whole_numbers
from sigfit.variants.reading.file_list import Source
from sigfit.variants.skip_reasons import Reason
from sigfit.variants.structural.events import Events
from sigfit.variants.structural.tables import Table

_FIRST_SAMPLE = 9
_NORMAL_AT = {"PURPLE": 0, "GRIDSS": 0, "Manta": 0, "SvABA": 0, "Delly": 1}  # In a pair of columns.
Parsed = TypeVar("Parsed")


@dataclass(frozen=True, slots=True)
class Record:
    line: int
    contig: str
    position: int
    name: str
    ref: str
    alt: str
    filter: str
    info: dict[str, str]
    samples: list[dict[str, str]]


class MalformedError(Exception):
    """Raised with the `Reason` for which a record cannot be read."""


def position_in(text: str) -> int:
    if not re.fullmatch(r"[0-9]{1,18}", text) or int(text) > MAX_POSITION:
        raise MalformedError(Reason.BAD_POSITION)
    return int(text)


def parsed_records(
    table: Table, parse: Callable[[Record], Parsed], skip_malformed: bool
) -> Iterator[tuple[Record, Parsed | None, int]]:
    """Each record, with what `parse` makes of it, or else with its fault."""
    for rows in table.rows():
        faults = table.shape_faults(rows, len(table.names))
        numbers, readable = whole_numbers(rows.column(1))
        found: list[tuple[Record, Parsed | None]] = []
        for i, cells in enumerate(_cells(rows)):
            record, parsed = _record(cells, len(table.names), int(rows.lines[i]), int(numbers[i])), None
            if not faults[i] and not (readable[i] and record.contig):
                faults[i] = Reason.BAD_NAME if readable[i] else Reason.BAD_POSITION
            try:
                parsed = None if faults[i] else parse(record)
            except MalformedError as error:
                faults[i] = error.args[0]
            found.append((record, parsed))
        for i in np.flatnonzero(table.records(rows, faults, skip_malformed)).tolist():
            yield *found[i], int(faults[i])


def _cells(rows: Rows) -> Iterator[list[str]]:
    separator = chr(rows.text[rows.marks[rows.first[np.argmax(rows.widths)] + 1]])
    return (text.split(separator) for text in rows.whole().to_pylist())


def _record(cells: list[str], width: int, line: int, position: int) -> Record:
    cells = [file_label(cell) for cell in cells[:width]] + [""] * (max(width, _FIRST_SAMPLE) - min(len(cells), width))
    info = {key: value for key, _, value in (field.strip().partition("=") for field in cells[7].split(";"))}
    keys = cells[8].split(":")
    samples = [dict(zip(keys, cell.split(":"), strict=False)) for cell in cells[_FIRST_SAMPLE:]]
    return Record(line, cells[0], position, cells[2], cells[3], cells[4], cells[6], info, samples)


def tumours_and_normals(
    table: Table, source: Source, file: int, events: Events, caller: str, normal_of_pair: Callable[[], int | None]
) -> tuple[dict[int, int], list[int]]:
    """The sample of each tumour's column, and the normals' columns. A file with no such column has the tumour 0."""
    names, choices, remark = table.names[_FIRST_SAMPLE:], events.choices, ""
    events.ledger.columns_seen.update(names)
    declared, known = by_header(table.meta, names)
    known += matching(choices.tumour, names)
    if (named := matching(choices.normal, names)) and len(named) == len(names):
        raise InputError(f"{table.name} has no sample but normals. Leave the file out, or name fewer normals.")
    unsure = [j for j, name in enumerate(names) if name not in known] if len(names) > 1 else []
    normals = _among(names, named) or _among(names, [*declared, *plainly_named(names)], unsure)
    if unsure and not normals:
        by_calls = normal_of_pair() if len(names) == 2 else None
        normals = [by_calls] if by_calls in unsure else _among(names, likely_named(names), unsure)
        if not normals and len(names) == 2 and _NORMAL_AT.get(caller) in unsure:
            normals = [_NORMAL_AT[caller]]
        remark = _guess(names, normals)
    columns = [j for j in range(len(names)) if j not in normals]
    tumour, normal = (", ".join(names[j] for j in some) for some in (columns, normals))
    events.describe_file(file, caller, tumour, normal, remark)
    if len(columns) < 2:
        return {(columns or [0])[0]: events.file_sample(source)}, normals
    if len({names[j] for j in columns}) < len(columns):
        raise InputError(f"{table.name} repeats the name of a sample: {listing(names)}. Name each column apart.")
    return {j: events.samples.of_column(names[j], source) for j in columns}, normals


def _among(names: list[str], chosen: list[str], columns: Sequence[int] | None = None) -> list[int]:
    """Their columns, unless that is all of them."""
    found = [j for j in (range(len(names)) if columns is None else columns) if names[j] in chosen]
    return found if len(found) < len(names) else []


def _guess(names: list[str], normals: list[int]) -> str:
    if normals:
        return (
            f"the column {listing(names[j] for j in normals)} is taken for the normal, and is not counted. "
            "--normal names another, and --tumour counts this one."
        )
    return (
        f"no column is known to be a normal, so {listing(names)} are all counted as tumours. "
        "Name a normal with --normal, or confirm the tumours with --tumour."
    )


def as_columns(rows: list[tuple[Any, ...]], types: dict[str, Any]) -> dict[str, Any]:
    values = zip(*rows, strict=True) if rows else [()] * len(types)
    return {name: np.array(column, dtype) for (name, dtype), column in zip(types.items(), values, strict=True)}
