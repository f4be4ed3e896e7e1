"""The cells of a text file or a worksheet, read a block at a time so that the text is never all in memory."""

from array import array
from collections.abc import Callable, Iterator, Sequence
from itertools import islice
from typing import Any

import numpy as np

from sigfit.errors import InputError, counted
from sigfit.runtime.provenance import notice
from sigfit.tables import limits
from sigfit.tables.column_names import file_label
from sigfit.tables.formats.header_row import Rows, data_rows, find_header
from sigfit.tables.formats.numbers import TEXT, read_cells
from sigfit.tables.formats.raw_table import KEPT_COLUMNS, Cells

_BLOCK = 50_000  # Cells.


class FileCells(Cells):
    def __init__(self, name: str, rows: Callable[[], Rows], n_lines: int, separator: str | None = None) -> None:
        self.name, self.separator, self._rows = name, separator, rows
        self._header = find_header(name, rows())
        self.header = self._header.names
        width = len(self.header)
        limits.check_shape(name, n_lines - self._header.line, width)
        self._lines = array("q")
        self._kept: dict[int, list[Any]] = {j: [] for j in range(min(width, KEPT_COLUMNS))}
        skipped = list(self._header.skipped)
        self._read(self._data(skipped), width)
        if not self._lines:
            raise InputError(f"{name} has a header and no rows, so it is empty. Give a table with rows of numbers.")
        if skipped := [(line, text) for line, text in skipped if not text.startswith("#")]:
            line, text = skipped[0]
            notice(
                f"{name}: left out {counted(len(skipped), 'line')} around the table, such as line {line:,} "
                f"({text[:50]!r}). The header is on line {self._header.line:,}."
            )

    def _data(self, skipped: list[tuple[int, str]]) -> Iterator[tuple[int, list[str]]]:
        return data_rows(self.name, self._rows(), self._header, padded=self.separator is None, skipped=skipped)

    def _read(self, rows: Iterator[tuple[int, list[str]]], width: int) -> None:
        # A bytearray grows in place, whereas joining blocks at the end would need the table twice.
        all_values, all_kinds = bytearray(), bytearray()
        labels: dict[str, Any] = {}
        wordy = [0]
        while block := list(islice(rows, max(1, _BLOCK // width) if self._lines else 1)):
            flat: list[str] = []
            for line, cells in block:
                self._lines.append(line)
                flat += cells
            for j, kept in self._kept.items():
                kept += [labels.get(cell) or labels.setdefault(cell, file_label(cell)) for cell in flat[j::width]]
            if len(labels) > _BLOCK:
                labels.clear()
            # With the columns of text set aside, the rest can be read as numbers in one call.
            aside = {j: read_cells(flat[j::width]) for j in wordy}
            for j in wordy:
                flat[j::width] = ["0"] * len(block)
            values, kinds = read_cells(flat)
            for j, (column_values, column_kinds) in aside.items():
                values[j::width], kinds[j::width] = column_values, column_kinds
            wordy = np.flatnonzero((kinds.reshape(-1, width) & TEXT).any(axis=0))[:1000].tolist()
            all_values += values.data
            all_kinds += kinds.data
        self.values = np.frombuffer(all_values, np.float64).reshape(-1, width)
        self.kinds = np.frombuffer(all_kinds, np.uint8).reshape(-1, width)

    def columns(self, positions: Sequence[int]) -> list[list[Any]]:
        if wanted := [j for j in dict.fromkeys(positions) if j not in self._kept]:
            limits.check_limit(self.name, len(wanted) * len(self._lines), limits.MAX_TEXT_CELLS, "cells of text")
            found = [[file_label(cells[j]) for j in wanted] for _, cells in self._data([])]
            self._kept.update(zip(wanted, map(list, zip(*found, strict=True)), strict=True))
        return [self._kept[j] for j in positions]

    def row(self, position: int) -> list[Any]:
        return [file_label(cell) for cell in next(islice(self._data([]), position, None))[1]]

    def place(self, row: int) -> str:
        return f"{'line' if self.separator else 'row'} {self._lines[row]:,}"
