"""Reading BEDPE. Its strands stay as they are written until the whole cohort has shown their convention."""

import re
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from sigfit.errors import InputError, listing
from sigfit.variants.reading.fields import Coded, Rows
from sigfit.variants.reading.file_list import Source
from sigfit.variants.rearrangements.junctions import TYPES, Kind, kind_of
from sigfit.variants.skip_reasons import Reason, blame
from sigfit.variants.structural.events import Columns, Events
from sigfit.variants.structural.tables import MISSING, SAMPLE_COLUMNS, Table, positions

_NAMES = {
    "contig": "chrom{0} chr{0} chromosome{0} chrom{1} chr{1} seqnames{0}",
    "position": "start{0} start{1} pos{0} position{0} pos{1}",
    "strand": "strand{0} strand{1} str{0} orientation{0}",
}
_CLASS = "svclass svtype class type eventtype"
_STRANDS = {"+": 1, "1": 1, "+1": 1, "-": -1, "−": -1, "–": -1, "-1": -1, ".": 0, "*": 0, "": 0, "NA": 0, "?": 0}
_UNREADABLE = 2


def _names(role: str, end: int) -> str:
    return _NAMES[role].format(end, " ab"[end])


def is_bedpe_record(cells: list[str]) -> bool:
    """ANNOVAR's input starts alike, but has an allele where BEDPE has its second contig."""
    numbers = cells[1:3] + cells[4:6]
    is_placed = len(cells) >= 6 and all(re.fullmatch(r"(?i)-?\d[\d\s.,e+]*", cell) for cell in numbers)
    return is_placed and not re.fullmatch(r"(?i)[ACGTN]+|[-0]", cells[3])


def is_bedpe(table: Table) -> bool:
    return all(table.has(_names(role, end)) for role in ("contig", "position") for end in (1, 2))


@dataclass(frozen=True)
class _Layout:
    roles: dict[str, int]
    offset: int
    """BEDPE's starts count from 0."""

    @classmethod
    def of(cls, table: Table) -> "_Layout":
        if table.header:
            found = {f"{role}{'2' * (end - 1)}": table.find(_names(role, end)) for role in _NAMES for end in (1, 2)}
            found |= {"sample": table.find(SAMPLE_COLUMNS), "filter": table.find("filter"), "kind": table.find(_CLASS)}
        else:
            found = {"contig": 0, "position": 1, "contig2": 3, "position2": 4}
            found |= {"strand": 8, "strand2": 9} if len(table.names) >= 10 else {}
        if found.get("kind") is None:
            found["kind"] = _column_of_kinds(table)
        roles = {role: column for role, column in found.items() if column is not None}
        if "kind" not in roles and not {"strand", "strand2"} <= roles.keys() and table.top is not None:
            has = f" Its header has {listing(table.header, 20)}." if table.header else ""
            raise InputError(
                f"{table.name} gives neither the strands of its rearrangements nor their classes.{has} "
                "Add the columns strand1 and strand2, or svclass."
            )
        return cls(roles, int(not table.header or table.has("start1 starta")))


def _column_of_kinds(table: Table) -> int | None:
    """One whose first cells are all words such as DEL and translocation."""
    if table.top is None:
        return None
    top = table.top.select(slice(20))
    cells = top.column(np.arange(width := min(len(table.names), 30))).to_pylist()
    for column in range(6, width):
        words = set(cells[column::width])
        others = [word for word in words if not word[:1].isalpha() or kind_of(word) is Kind.BND]
        if len(others) < len(words) and all(re.search(r"(?i)tra|bnd|ctx|inter|sgl", word) for word in others):
            return column
    return None


def read_bedpe(table: Table, source: Source, file: int, events: Events) -> None:
    layout = _Layout.of(table)
    roles = layout.roles
    only = events.file_sample(source) if "sample" not in roles or table.top is None else None
    for rows in table.rows():
        faults = table.shape_faults(rows, max(roles.values()))
        block: Columns = {"line": rows.lines, "reason": np.zeros(len(rows), np.int8)}
        if "filter" in roles:
            blame(block["reason"], Coded.of(rows.column(roles["filter"])).map(events.failed_filters), Reason.FILTERED)
        for end in ("", "2"):
            block |= _breakends(rows, layout, end, events, faults, block["reason"])
        block["kind"] = np.full(len(rows), Kind.BND)
        if "kind" in roles:
            block["kind"] = Coded.of(rows.column(roles["kind"])).map(kind_of, np.int8)
        names = Coded.of(rows.column(roles["sample"])) if "sample" in roles else None
        if names is not None:
            blame(faults, names.map(lambda name: not name), Reason.BAD_NAME)
        kept = table.records(rows, faults, events.choices.skip_malformed)
        sound = kept & (faults == 0)
        block["sample"] = np.full(len(rows), only) if names is None else events.named_samples(source, names, sound)
        block["reason"] = np.where(faults, faults, block["reason"])
        events.add(file, {name: block[name][kept].astype(dtype) for name, dtype in TYPES.items()}, int(kept.sum()))


def _breakends(
    rows: Rows, layout: _Layout, end: str, events: Events, faults: NDArray[np.int8], reasons: NDArray[np.int8]
) -> Columns:
    """One end of each row. BEDPE writes an unknown end as ``.`` and -1."""
    contigs = Coded.of(rows.column(layout.roles[f"contig{end}"]))
    numbers, missing, unreadable = positions(rows.column(layout.roles[f"position{end}"]))
    is_unknown = missing | (numbers == -1) | contigs.map(lambda name: bool(re.match(MISSING, name)))
    blame(faults, unreadable | (numbers < -1), Reason.BAD_POSITION)
    blame(faults, contigs.map(lambda name: not name) & ~missing, Reason.BAD_NAME)
    blame(reasons, is_unknown, Reason.SINGLE_BREAKEND)
    strands = np.zeros(len(rows), np.int8)
    if f"strand{end}" in layout.roles:
        # A spreadsheet needs an apostrophe to keep + and - as text.
        texts = Coded.of(rows.column(layout.roles[f"strand{end}"]))
        strands = texts.map(lambda text: _STRANDS.get(text.lstrip("'"), _UNREADABLE), np.int8)
        blame(faults, (strands == _UNREADABLE) & ~is_unknown, Reason.BAD_STRAND)
    found = {"contig": contigs.map(events.contig, np.int32), "position": numbers + layout.offset, "strand": strands}
    return {f"{role}{end}": values for role, values in found.items()}
