"""The parts within cells: the keys of INFO, the fields of a sample's column, and the numbers in either."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from sigfit.runtime.jit import exact_kernel
from sigfit.variants.reading.fields import Coded, Rows

SUM, WHOLE = -1, -2  # In place of an item of a list: all of them added up, or one number that may have a decimal comma.
_COLON, _COMMA, _SEMICOLON, _EQUALS, _POINT, _PERCENT, _MINUS, _PLUS, _SPACE, _ZERO, _E = b":,;=.%-+ 0e"

Text = NDArray[np.uint8]
Places = NDArray[np.int64]


@dataclass(frozen=True)
class Spans:
    """Pieces of a block's text, as rows × columns. One that is absent stops before it starts."""

    text: Text
    starts: Places
    stops: Places

    @classmethod
    def of(cls, rows: Rows, positions: Any) -> "Spans":
        """The cells at a list of positions, or at a column of one position for each row."""
        wanted, widths = np.array(positions, np.int64), rows.widths[:, None]
        cells = rows.first[:, None] + np.minimum(wanted, widths - 1)
        return cls(rows.text, rows.marks[cells] + 1, np.where(wanted < widths, rows.marks[cells + 1], -1))

    @property
    def present(self) -> NDArray[np.bool_]:
        return self.stops >= self.starts

    def select(self, chosen: Any) -> "Spans":
        return Spans(self.text, np.ascontiguousarray(self.starts[chosen]), np.ascontiguousarray(self.stops[chosen]))

    def field(self, numbers: Places) -> "Spans":
        """In each row, the field of that number between colons. A negative number is that of none."""
        found = Spans(self.text, self.starts.copy(), self.stops.copy())
        _narrow(self.text, numbers, found.starts, found.stops)
        return found

    def keyed(self, keys: Sequence[str]) -> dict[str, "Spans"]:
        """The values of these keys in a column of INFO. A flag's is empty."""
        spelt = [key.encode() for key in keys]
        bounds = np.cumsum([0, *map(len, spelt)])
        shape = (len(keys), len(self.starts), 1)
        starts, stops = np.zeros(shape, np.int64), np.full(shape, -1, np.int64)
        _find_keys(self.text, self.starts, self.stops, np.frombuffer(b"".join(spelt), np.uint8), bounds, starts, stops)
        return {key: Spans(self.text, starts[k], stops[k]) for k, key in enumerate(keys)}

    def numbers(self, items: Any) -> NDArray[np.float64]:
        """In each row, that item of a list between commas; NaN if it is no number. ``5%`` is 0.05."""
        found = np.full(self.starts.shape, np.nan)
        _parse(self.text, self.starts, self.stops, np.full(len(found), items, np.int64), found)
        return found

    def coded(self) -> Coded:
        """Row by row."""
        starts = self.starts.ravel()
        sizes = np.maximum(self.stops.ravel() - starts, 0)
        offsets = np.r_[0, np.cumsum(sizes)]
        text = self.text[np.repeat(starts - offsets[:-1], sizes) + np.arange(offsets[-1])]
        buffers = [None, pa.py_buffer(offsets), pa.py_buffer(text)]
        return Coded.of(pa.Array.from_buffers(pa.large_string(), len(sizes), buffers))


@exact_kernel
def _narrow(text: Text, numbers: Places, starts: Places, stops: Places) -> None:
    for row in range(starts.shape[0]):
        for j in range(starts.shape[1]):
            at, stop, left = starts[row, j], stops[row, j], numbers[row]
            while left > 0 and at < stop:
                left -= text[at] == _COLON
                at += 1
            starts[row, j] = at
            while at < stop and text[at] != _COLON:
                at += 1
            stops[row, j] = at if left == 0 and stop >= 0 else -1


@exact_kernel
def _find_keys(
    text: Text, starts: Places, stops: Places, keys: Text, bounds: Places, value_starts: Places, value_stops: Places
) -> None:
    for row in range(len(starts)):
        at, stop = starts[row, 0], stops[row, 0]
        while at < stop:
            while at < stop and text[at] == _SPACE:
                at += 1
            first = at
            while at < stop and text[at] != _SEMICOLON and text[at] != _EQUALS:
                at += 1
            size, value = at - first, at + 1
            while size and text[first + size - 1] == _SPACE:
                size -= 1
            while at < stop and text[at] != _SEMICOLON:
                at += 1
            for k in range(len(bounds) - 1):
                if bounds[k + 1] - bounds[k] == size:
                    same = 0
                    while same < size and text[first + same] == keys[bounds[k] + same]:
                        same += 1
                    if same == size:
                        value_starts[k, row, 0], value_stops[k, row, 0] = min(value, at), at
            at += 1


@exact_kernel
def _parse(text: Text, starts: Places, stops: Places, items: Places, out: NDArray[np.float64]) -> None:
    for row in range(starts.shape[0]):
        for j in range(starts.shape[1]):
            at, stop, item, total = starts[row, j], stops[row, j], 0, 0.0
            while at < stop:
                end = at
                while end < stop and (text[end] != _COMMA or items[row] == WHOLE):
                    end += 1
                if items[row] < 0 or items[row] == item:
                    total += _number(text, at, end)
                    out[row, j] = total
                at, item = end + 1, item + 1


@exact_kernel
def _number(text: Text, start: int, stop: int) -> float:
    """Reads and fractions are never negative, so a number with a sign is taken for a missing one."""
    digits, n_digits, scale, exponent, sign, after_point = 0.0, 0, 0, 0, 0, False
    for at in range(start, stop):
        byte = int(text[at])
        if _ZERO <= byte <= _ZERO + 9:
            if sign:
                exponent = min(10 * exponent + byte - _ZERO, 400)
            else:
                digits, n_digits, scale = 10 * digits + (byte - _ZERO), n_digits + 1, scale + after_point
        elif byte in (_POINT, _COMMA) and not after_point and not sign:
            after_point = True
        elif byte | 32 == _E and not sign:
            sign = 1
        elif byte in (_MINUS, _PLUS) and sign:
            sign = -1 if byte == _MINUS else 1
        elif byte == _PERCENT:
            scale += 2
        elif byte != _SPACE and byte < 128:
            return np.nan
    scale -= sign * exponent
    if not n_digits:
        return np.nan
    return digits if scale == 0 else digits / 10.0**scale
