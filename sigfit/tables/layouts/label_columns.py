"""What every layout shares: the column of labels, columns to leave out, totals, and the long form."""

import re
from collections import Counter
from collections.abc import Collection, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sigfit.errors import InputError, counted, listing
from sigfit.runtime.provenance import notice
from sigfit.tables import limits
from sigfit.tables.column_names import (
    names_channels,
    names_labels,
    names_patients,
    names_row_numbers,
    names_samples,
    names_total,
)
from sigfit.tables.formats.numbers import BARE, NUMBER, TEXT, read_cell
from sigfit.tables.formats.raw_table import Cells, Positions
from sigfit.tables.retyped import respelt, usual_spellings

_NUMBER_WITH_UNIT = re.compile(r"[<>~$€£] ?\d.*|[-+]?\d[\d.,]* [^\d]{1,10}")


def numbers_rows(cells: Cells, column: int) -> bool:
    """Whether a column at the edge of the table only numbers its rows."""
    if column not in (cells.used[0], cells.used[-1]) or cells.column_kinds[column] & TEXT:
        return False
    if column == 0 and cells.numbered:
        return True
    if column < cells.index_depth > 1 or cells.count_codes(column):
        return False
    values = cells.values[:, column]
    values = values[:-1] if np.isnan(values[-1]) else values
    if not len(values) or (cells.kinds[: len(values), column] != BARE).any():
        return False
    if values[0] in (0, 1) and (np.diff(values) == 1).all():
        return cells.header[column] == "" or (column == cells.used[0] and names_row_numbers(cells.header[column]))
    return column == cells.used[0] and cells.header[column] in ("", "Unnamed: 0") and _distinct(values.tolist())


def _distinct(labels: Sequence[Any]) -> bool:
    return len(set(map(str, labels))) == len(labels)


def find_label_column(
    cells: Cells, *, text: bool = False, taken: Collection[int] = (), repeats: bool = False
) -> tuple[int | None, list[int]]:
    """The column that names the rows, if any, and the columns of data.

    With `text`, a column of text may be a variable, so it takes more to believe that it names the rows. With
    `repeats`, a column of samples serves as a last resort even if some have several rows.
    """
    free = [j for j in cells.used if j not in taken]
    label = _choose_label_column(cells, free, text, repeats) if free else None
    cells.label_column, cells.nameless = label or 0, label is None
    return label, [j for j in cells.used if j != label and (label is None or j in taken or not numbers_rows(cells, j))]


def _choose_label_column(cells: Cells, free: list[int], text: bool, repeats: bool) -> int | None:
    first, header = free[0], cells.header
    if len(cells.used) == 1:
        return None
    if names_patients(header[first]) and not _distinct(cells.column(first)):
        finer = (j for j in free[1:] if names_samples(header[j]) and _distinct(cells.column(j)))
        return next(finer, first)
    if names_samples(header[first]) or (names_channels(header[first]) and not text):
        return first
    numbered = numbers_rows(cells, first)
    if first < cells.index_depth and not numbered:
        return first
    # The labels may come after row numbers, after a column such as the cancer type, or last.
    others = [j for j in dict.fromkeys([*free[1:4], free[-1]]) if j != first]
    if numbered and len(cells.used) == 2:
        return first
    if header[first] != "" or numbered:
        for j in others:
            named = names_samples(header[j]) or str(header[j]).lower() in ("mutationtype", "unnamed: 0")
            if named and (numbered or _distinct(cells.column(j))):
                return j
    if numbered:
        second = others[0] if others else first
        wordy = cells.mostly_text(second) and _distinct(cells.column(second))
        return second if wordy and (not text or len(cells.values) > 5) else first
    if header[first] == "" or (cells.column_kinds[first] & TEXT and not _spoilt_numbers(cells, first)):
        return first if first == cells.used[0] or cells.column_kinds[first] & TEXT else None
    if others and cells.mostly_text(others[-1]) and _distinct(cells.column(others[-1])):
        return others[-1]
    labels = cells.column(first)
    if first == cells.used[0] and all(label.isdigit() for label in labels) and _distinct(labels):
        notice(f"{cells.name}: its first column, {header[first]!r}, was taken for the names of the rows.")
        return first
    if repeats and (repeating := [j for j in others if names_samples(header[j]) and "" not in cells.column(j)]):
        return repeating[0]
    notice(f"{cells.name} has no column of names, so its rows are numbered from 1.")
    return None


def _spoilt_numbers(cells: Cells, column: int) -> bool:
    """Measurements with a stray word among them. Names may be numbers too, but whole and distinct ones."""
    if cells.mostly_text(column):
        return False
    values = cells.values[:, column]
    values = values[np.isfinite(values)]
    return bool((values % 1 != 0).sum() > len(values) / 2 or len(np.unique(values)) < 0.9 * len(values))


def row_labels(cells: Cells, column: int | None) -> list[Any]:
    return [str(i + 1) for i in range(len(cells.values))] if column is None else cells.column(column)


def check_header(cells: Cells, label: int | None, columns: list[int]) -> None:
    """A first line of numbers is a header only if they could be names. Otherwise a row would be lost."""
    if cells.in_memory or (label is not None and (cells.header[label] == "" or names_labels(cells.header[label]))):
        return
    names = [cells.header[j] for j in columns[:50] if not cells.only_text(j)]
    if names and all(read_cell(name)[1] & NUMBER for name in names):
        raise InputError(
            f"{cells.name} seems to have no header: its first row holds numbers ({listing(names, 3)}). Add a line that "
            "names the columns. If these are the names, head the first column with 'Samples' or 'MutationType'."
        )


def without_text(cells: Cells, columns: list[int]) -> list[int]:
    """Leave out the columns that hold nothing but text, such as notes."""
    wordy = [j for j in set(cells.with_text).intersection(columns) if cells.only_text(j)]
    if len(wordy) == len(columns):
        if not columns:
            raise InputError(
                f"{cells.name} has labels and no column of numbers. Separate its cells with tabs, commas or semicolons."
            )
        return columns  # Reading them as numbers names the first cell that is none.
    first = cells.row(0) if wordy else []
    wordy = sorted(j for j in wordy if not _NUMBER_WITH_UNIT.fullmatch(str(first[j])))
    if names := [cells.header[j] for j in wordy if not names_channels(cells.header[j])]:
        notice(f"{cells.name}: left out {counted(len(names), 'column')} of text: {listing(names)}.")
    dropped = set(wordy)
    return [j for j in columns if j not in dropped]


def find_total(cells: Cells, labels: Sequence[Any], values: NDArray[np.float64], noun: str) -> int | None:
    """The row of `values` that is labelled as a total, or is last and unlabelled, and is the sum of the others."""
    for i in dict.fromkeys((len(labels) - 1, 0)) if len(labels) > 1 else ():
        if not (names_total(labels[i]) or (i > 0 and labels[i] == "")):
            continue
        others, given = values[1:] if i == 0 else values[:-1], ~np.isnan(values[i])
        with np.errstate(over="ignore", invalid="ignore"):
            # Rounded figures do not add up exactly.
            slack = 0.005 * np.nansum(np.abs(others), axis=0) * (values % 1 > 0).any(axis=0)
            agrees = np.abs(np.nansum(others, axis=0) - values[i]) <= slack
        if given.any() and agrees[given].all():
            notice(f"{cells.name}: left out the {noun} of totals{f', {labels[i]!r}' if labels[i] else ''}.")
            return i
        if labels[i] and labels[i].lower() != "all":  # ALL is also a leukaemia.
            notice(f"{cells.name}: the {noun} {labels[i]!r} is not the sum of the others, so it is not taken for one.")
    return None


def drop_total_row(
    cells: Cells, labels: list[Any], rows: NDArray[np.intp], values: NDArray[np.float64]
) -> tuple[list[Any], NDArray[np.intp], NDArray[np.float64]]:
    total = find_total(cells, labels, values, "row")
    kept = slice(None) if total is None else slice(1, None) if total == 0 else slice(-1)
    return labels[kept], rows[kept], values[kept]


def check_row_labels(cells: Cells, labels: Sequence[Any], rows: Positions) -> None:
    if "" in labels:
        raise InputError(f"{cells.name}, {cells.place(rows[labels.index('')])}: the row has no label. Give it one.")
    if repeated := _repeated(labels):
        first, second = [rows[i] for i, label in enumerate(labels) if str(label) == repeated[0]][:2]
        raise InputError(
            f"{cells.name} repeats the row label{'s' * (len(repeated) > 1)} {listing(repeated)} "
            f"({cells.place(first)} and {cells.place(second)}). Rename or remove the repeated rows."
        )


def check_column_labels(cells: Cells, labels: Sequence[Any], columns: Positions) -> None:
    if "" in labels:
        position = columns[labels.index("")] + (not cells.in_memory)
        raise InputError(f"{cells.name}: column {position:,} has values and no name. Name it in the header.")
    if repeated := _repeated(labels):
        raise InputError(
            f"{cells.name} repeats the column label{'s' * (len(repeated) > 1)} {listing(repeated)}. "
            "Rename or remove the repeated columns."
        )


def _repeated(labels: Sequence[Any]) -> list[str]:
    return [] if _distinct(labels) else [label for label, times in Counter(map(str, labels)).items() if times > 1]


def refuse_missing(cells: Cells, values: NDArray[np.float64], rows: Positions, columns: Positions) -> None:
    cells.refuse(np.isnan(values), rows, columns, "is a missing value", "Fill it in, or remove its row or column.")


def check_keys(cells: Cells, keys: list[list[Any]]) -> None:
    """In a long table, each row has all of its labels, and no two rows have the same."""
    for labels in keys:
        if "" in labels:
            raise InputError(f"{cells.name}, {cells.place(labels.index(''))}: a label is missing. Fill it in.")
    repeats = pd.MultiIndex.from_arrays([pd.Index(labels, dtype=object) for labels in keys]).duplicated()
    if repeats.any():
        row = int(repeats.argmax())
        raise InputError(
            f"{cells.name}, {cells.place(row)} repeats the labels {listing(labels[row] for labels in keys)} of an "
            "earlier row. Add the repeated rows up, or remove one."
        )


def long_values(
    cells: Cells, keys: list[list[Any]], column: int, *, missing: bool, counts: bool = False
) -> tuple[list[list[Any]], NDArray[np.float64]]:
    """The checked labels and values of a long table, without its total."""
    rows = np.arange(len(cells.values))
    values = cells.numbers(rows, [column], counts=counts)
    last = [labels[-1] for labels in keys if labels[-1] != ""]
    if len(last) < len(keys) or all(map(names_total, last)):
        marks = ["-"] * (len(rows) - 1) + [last[0] if last else ""]
        _, rows, values = drop_total_row(cells, marks, rows, values)
        keys = [labels[: len(rows)] for labels in keys]
    check_keys(cells, keys)
    if len(keys) < 3:  # A tensor keeps its levels as they are spelt, and points out those that look alike.
        keys = _in_one_spelling(cells.name, keys)
    if not missing:
        refuse_missing(cells, values, rows, [column])
    return keys, values[:, 0]


def _in_one_spelling(name: str, keys: list[list[Any]]) -> list[list[Any]]:
    """A label that is retyped would split its sample in two. Where both spellings have a value, they are two."""
    for i, labels in enumerate(keys):
        if spellings := usual_spellings(labels):
            merged = [*keys[:i], [spellings.get(label, label) for label in labels], *keys[i + 1 :]]
            rows = Counter(zip(*merged, strict=True))
            clashing = {row[i] for row, times in rows.items() if times > 1}
            safe = {label: usual for label, usual in spellings.items() if usual not in clashing}
            keys = [*keys[:i], respelt(labels, safe, name), *keys[i + 1 :]]
    return keys


def spread(
    name: str, down: list[Any], across: list[Any], values: NDArray[np.float64], fill: float
) -> tuple[NDArray[np.float64], list[Any], list[Any]]:
    """A long table as a wide one, with its labels in order of appearance."""
    (i, rows), (j, columns) = (
        pd.Index(labels, dtype=object, tupleize_cols=False).factorize() for labels in (down, across)
    )
    limits.check_shape(name, len(rows), len(columns))
    wide = np.full((len(rows), len(columns)), fill)
    wide[i, j] = values
    return wide, rows.tolist(), columns.tolist()
