"""A table before its layout is known: a header, and each cell as a number and a kind."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Sequence
from functools import cached_property
from typing import Any, NoReturn

import numpy as np
from numpy.typing import NDArray

from sigfit.errors import InputError, counted
from sigfit.runtime.provenance import notice
from sigfit.tables.formats.numbers import BARE, COMMA, NUMBER, OPEN_COMMA, OPEN_POINT, POINT, TEXT, TRUTH

Positions = Sequence[int] | NDArray[np.intp]
KEPT_COLUMNS = 5  # Labels nearly always stand in these. The text of any other costs a second reading of a file.


class Cells(ABC):
    """Labels can look like numbers (``007``), so any column or row can also be had as it was written."""

    name: str
    header: list[Any]
    values: NDArray[np.float64]
    kinds: NDArray[np.uint8]
    separator: str | None = None
    decimal: str | None = None
    index_depth = 0  # The first columns of a frame are the levels of its index.
    numbered = False  # Whether that index is an unnamed one of integers.
    categories: Collection[int] = ()  # Columns that the user has declared categorical.
    label_column = 0  # Messages name a row by this.
    nameless = False  # Whether no column names the rows, so that they had to be numbered.

    @abstractmethod
    def columns(self, positions: Sequence[int]) -> list[list[Any]]:
        """These columns as labels."""

    @abstractmethod
    def row(self, position: int) -> list[Any]:
        """This row as labels."""

    @abstractmethod
    def place(self, row: int) -> str:
        """Where the user finds this row."""

    @property
    def in_memory(self) -> bool:
        return self.index_depth > 0

    def column(self, position: int) -> list[Any]:
        return self.columns([position])[0]

    @cached_property
    def column_kinds(self) -> NDArray[np.uint8]:
        return np.bitwise_or.reduce(self.kinds, axis=0)

    @cached_property
    def used(self) -> list[int]:
        """The columns that have a name or a value."""
        filled = (self.column_kinds & (NUMBER | TEXT)).tolist()
        filled[0] = filled[0] or any(self.column(0))  # A lone sample may be called NA.
        return [j for j, name in enumerate(self.header) if filled[j] or name != ""]

    @cached_property
    def with_text(self) -> list[int]:
        return np.flatnonzero(self.column_kinds & TEXT).tolist()

    def only_text(self, column: int) -> bool:
        return bool(self.column_kinds[column] & TEXT) and not self.column_kinds[column] & NUMBER

    def mostly_text(self, column: int) -> bool:
        kinds = self.kinds[:, column]
        n_words, n_numbers = np.count_nonzero(kinds == TEXT), np.count_nonzero(kinds & NUMBER)
        n_codes = self.count_codes(column) if 0 < n_words <= n_numbers else 0
        return bool(n_words + n_codes > n_numbers - n_codes)

    def count_codes(self, column: int) -> int:
        """How many cells are like 007, which is text although it could be a number. Only the first columns are seen."""
        labels = self.column(column) if column < KEPT_COLUMNS else []
        return sum(isinstance(cell, str) and len(cell) > 1 and cell[0] == "0" and cell.isdigit() for cell in labels)

    def describe(self, row: int, column: int) -> str:
        """The file, the place and the content of a cell."""
        cells = self.row(row)
        label = f" ({_short(cells[self.label_column])})" if column != self.label_column else ""
        heading = _short(self.header[column]) if self.header[column] != "" else column + (not self.in_memory)
        content = _short(cells[column]) if str(cells[column]) else "an empty cell"
        return f"{self.name}, {self.place(row)}{label}, column {heading}: {content}"

    def refuse(self, bad: NDArray[Any], rows: Positions, columns: Positions, cause: str, remedy: str) -> None:
        """Raise for the first cell that `bad` marks among these rows and columns."""
        if total := np.count_nonzero(bad):
            others = f" The same goes for {counted(int(total) - 1, 'other cell')}." if total > 1 else ""
            raise InputError(f"{self._first(bad, rows, columns)} {cause}.{others} {remedy}")

    def numbers(self, rows: Positions, columns: Positions, *, counts: bool = False) -> NDArray[np.float64]:
        """These cells, with NaN where one is missing. Any other cell that is no number is refused.

        The result takes over the memory of `values`, so this is the last step in reading a table.
        """
        kinds = self.kinds[np.ix_(np.asarray(rows, np.intp), np.asarray(columns, np.intp))]
        values = _compact(self.values, np.asarray(rows, np.intp), np.asarray(columns, np.intp))
        del self.values
        found = int(np.bitwise_or.reduce(kinds, axis=None))
        if found & (wrong := TEXT | TRUTH if counts else TEXT):
            self.refuse(kinds & wrong, rows, columns, "is not a number", "Write a number there.")
        if found & (POINT | COMMA | OPEN_POINT | OPEN_COMMA):
            decimal = self._proven_mark(kinds, found, rows, columns)
            if found & (OPEN_POINT | OPEN_COMMA):
                decimal = decimal or self._likely_mark(kinds, values, rows, columns, counts)
                values[kinds == (OPEN_POINT if decimal == "." else OPEN_COMMA)] /= 1000
        self.refuse(np.isinf(values), rows, columns, "is infinite", "Write a finite number there.")
        return values

    def _first(self, marked: NDArray[Any], rows: Positions, columns: Positions) -> str:
        i, j = divmod(int(np.argmax(marked != 0)), marked.shape[1])
        return self.describe(int(rows[i]), int(columns[j]))

    def _proven_mark(self, kinds: NDArray[np.uint8], found: int, rows: Positions, columns: Positions) -> str | None:
        if self.decimal is None and not found & (POINT | COMMA):
            return None
        if self.decimal is None and found & POINT and found & COMMA:
            point = bool(np.count_nonzero(kinds == POINT) >= np.count_nonzero(kinds == COMMA))
        else:
            point = self.decimal == "." if self.decimal else bool(found & POINT)
        if found & (other := COMMA if point else POINT):
            cause = f"does not go with the table's decimal {'point' if point else 'comma'}"
            self.refuse(kinds == other, rows, columns, cause, "Write all numbers one way.")
        return "." if point else ","

    def _likely_mark(
        self, kinds: NDArray[np.uint8], values: NDArray[np.float64], rows: Positions, columns: Positions, counts: bool
    ) -> str:
        """The decimal mark when every marked number is like 1.234. Only plain cases are decided."""
        usual, usual_kind = (",", OPEN_COMMA) if self.separator == ";" else (".", OPEN_POINT)
        undecided = (kinds & (OPEN_POINT | OPEN_COMMA)) > 0
        # Whole numbers beside 1.234 suggest that it is one too. Variables have their own formats; counts share one.
        axis = None if counts else 0
        among_whole = (undecided.any(axis=axis) & ((kinds == BARE) & (values != 0)).any(axis=axis)).any()
        marks = set(np.unique(kinds[undecided]).tolist())
        if marks == {usual_kind} and not among_whole:
            return usual
        first = self._first(undecided, rows, columns)
        if usual_kind not in marks and (among_whole or self.separator == ","):
            notice(
                f"{first} and numbers like it were read with a thousands separator. "
                f"If that mark is a decimal one, rewrite the table with `sigfit convert --decimal {_other(usual)}`."
            )
            return usual
        self._ask_for_mark(first)

    def _ask_for_mark(self, cell: str) -> NoReturn:
        raise InputError(
            f"{cell} is ambiguous: its mark could separate thousands or decimals. Rewrite the table with "
            "`sigfit convert TABLE -o clean.tsv --decimal point` (or `comma`), naming the mark that starts decimals."
        )


def _other(mark: str) -> str:
    return "comma" if mark == "." else "point"


def _short(label: object) -> str:
    text = str(label)
    return repr(text if len(text) <= 60 else text[:57] + "...")


def _compact(values: NDArray[np.float64], rows: NDArray[np.intp], columns: NDArray[np.intp]) -> NDArray[np.float64]:
    """Move these cells to the start of the array. The rows ascend, so none is overwritten before it has moved."""
    kept = values.reshape(-1)[: len(rows) * len(columns)].reshape(len(rows), len(columns))
    step = 1 + 100_000 // values.shape[1]
    for start in range(0, len(rows), step):
        kept[start : start + step] = values[rows[start : start + step]][:, columns]
    return kept
