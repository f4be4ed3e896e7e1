"""Reading segments. Each state of a segment becomes one event, with its total and its minor copy number."""

from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sigfit.variants.copy_number.callers import Caller, SegmentColumns, segment_columns, vcf_caller, without_alleles
from sigfit.variants.reading.fields import Coded, Rows
from sigfit.variants.reading.file_list import Source
from sigfit.variants.reading.sample_names import NO_SAMPLE
from sigfit.variants.skip_reasons import Reason, blame
from sigfit.variants.structural.events import Columns, Events
from sigfit.variants.structural.tables import Table, decimal, decimals, positions
from sigfit.variants.structural.vcf_records import (
    MalformedError,
    Record,
    as_columns,
    parsed_records,
    position_in,
    tumours_and_normals,
)

_MOST_COPIES = 1e6
_TYPES = {
    **{"line": np.int64, "sample": np.int32, "contig": np.int32, "position": np.int64, "end": np.int64},
    **{"total": np.float32, "minor": np.float32, "reason": np.int8},
}


def read_segments(table: Table, source: Source, file: int, events: Events) -> None:
    (_read_vcf if table.is_vcf else _read_table)(table, source, file, events)


def _read_table(table: Table, source: Source, file: int, events: Events) -> None:
    columns = segment_columns(table)
    events.describe_file(file, columns.caller.name)
    only = events.file_sample(source) if columns.sample is None or table.top is None else None
    for rows in table.rows():
        segments, states = _block(table, rows, columns, events)
        names = None if columns.sample is None else Coded.of(rows.column(columns.sample))
        if names is not None:
            blame(segments["fault"], names.map(lambda name: not name), Reason.BAD_NAME)
        is_record = table.records(rows, faults := segments.pop("fault"), events.choices.skip_malformed)
        sound = is_record & (faults == 0)
        samples = np.full(len(rows), only) if names is None else events.named_samples(source, names, sound)
        segments |= {"sample": samples.astype(np.int32), "reason": np.where(faults, faults, segments["reason"])}
        for number, state in enumerate(states):
            chosen = sound & ~np.isnan(state["total"]) if number else is_record
            kept = slice(None) if chosen.all() else chosen
            block = {name: values[kept] for name, values in (segments | state).items()}
            events.add(file, block | {"state": np.full(chosen.sum(), number, np.int8)}, 0 if number else chosen.sum())


def _block(table: Table, rows: Rows, columns: SegmentColumns, events: Events) -> tuple[Columns, list[Columns]]:
    faults = table.shape_faults(rows, columns.last)
    (start, no_start, bad_start), (end, no_end, bad_end) = (
        positions(rows.column(j)) for j in (columns.start, columns.end)
    )
    unplaced, contigs = no_start | no_end, Coded.of(rows.column(columns.contig))
    blame(faults, bad_start | bad_end | (start < 0), Reason.BAD_POSITION)
    blame(faults, ~unplaced & (end < start), Reason.BACKWARDS)
    blame(faults, ~unplaced & contigs.map(lambda name: not name), Reason.BAD_NAME)
    states = []
    for first, minor in columns.states:
        state, is_impossible = whole_copies(decimals(rows.column(first)), decimals(rows.column(minor)), columns.caller)
        blame(faults, is_impossible, Reason.BAD_COPIES)
        states.append(state)
    segments = {"line": rows.lines, "contig": contigs.map(events.contig, np.int32), "position": start, "end": end}
    return segments | {"fault": faults, "reason": unplaced * np.int8(Reason.NO_POSITION)}, states


def whole_copies(first: NDArray[Any], second: NDArray[Any], caller: Caller) -> tuple[Columns, NDArray[np.bool_]]:
    """The total and the minor copy number, rounded, or NaN where unknown; and whether the pair is impossible."""
    is_impossible = (np.abs(first) > _MOST_COPIES) | (np.abs(second) > _MOST_COPIES)
    # PURPLE's estimates scatter below zero. From another caller, -1 stands for no estimate.
    below = 0.0 if caller.name == "PURPLE" else np.nan
    first, second = (np.floor(np.where(is_impossible, 0, values) + 0.5) for values in (first, second))
    first, second = (np.where(values < 0, below, values) for values in (first, second))
    if caller.first_is_total:
        is_impossible |= second > first
        total, minor = first, np.where(first <= 1, 0, np.minimum(second, first - second))
    else:
        total, minor = first + second, np.minimum(first, second)
    return {"total": total.astype(np.float32), "minor": minor.astype(np.float32)}, is_impossible


def _read_vcf(table: Table, source: Source, file: int, events: Events) -> None:
    if (caller := vcf_caller(table)) is None:
        raise without_alleles(table)
    tumours, _ = tumours_and_normals(table, source, file, events, caller.name, lambda: None)
    parse, found, n_records = partial(_vcf_states, caller, list(tumours)), list[tuple[Any, ...]](), 0
    for record, parsed, fault in parsed_records(table, parse, events.choices.skip_malformed):
        n_records += 1
        # A symbolic allele stands at the base before its segment.
        place = events.contig(record.contig), record.position + 1
        if parsed is None:
            sample = next(iter(tumours.values())) if len(tumours) == 1 else NO_SAMPLE
            found.append((record.line, sample, *place, 0, np.nan, np.nan, fault))
            continue
        end, states = parsed
        reason = Reason.FILTERED * events.failed_filters(record.filter, ("neutral",))
        for sample, total, minor in zip(tumours.values(), states["total"], states["minor"], strict=True):
            found.append((record.line, sample, *place, end, total, minor, reason))
    events.add(file, as_columns(found, _TYPES) | {"state": np.zeros(len(found), np.int8)}, n_records)


def _vcf_states(caller: Caller, columns: list[int], record: Record) -> tuple[int, Columns]:
    if (end := position_in(record.info.get("END", ""))) < record.position:
        raise MalformedError(Reason.BACKWARDS)
    fields = [record.info | (record.samples[j] if record.samples else {}) for j in columns]
    total, minor = (np.array([decimal(field.get(key, "")) for field in fields]) for key in (caller.first, caller.minor))
    states, is_impossible = whole_copies(total, minor, caller)
    if is_impossible.any():
        raise MalformedError(Reason.BAD_COPIES)
    return end, states
