"""Numbers as people write them: either decimal mark, thousands separators, and words for a missing value.

``1.234`` is read as 1234 and flagged, because only the rest of the table can tell whether its mark is a decimal one.
"""

import math
import re
import unicodedata
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

# What a cell holds. They are bits, so that one reduction tells what a column holds.
BARE = 1  # A number without a point or a comma.
POINT, COMMA = 2, 4  # A number that proves which mark is the decimal one.
OPEN_POINT, OPEN_COMMA = 8, 16  # 1.234 and 1,234.
TRUTH, MISSING, TEXT = 32, 64, 128
NUMBER = BARE | POINT | COMMA | OPEN_POINT | OPEN_COMMA | TRUTH

_MISSING = ("", "NA", "N/A", "NAN", "-NAN", "<NA>", "#N/A", "NULL", ".", "-", "?")
_TCGA_MISSING = ("--", "'--", "[NOT AVAILABLE]", "[NOT APPLICABLE]", "[NOT EVALUATED]", "[UNKNOWN]")
_AS_NAN = {spelling: "nan" for word in _MISSING for spelling in (word, word.lower())}
_SPREADSHEET_ERROR = re.compile(r"#[A-Z/0]+[!?]|#{3,}|ERR:\d+")
_OPEN = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")


def _numeral(decimal: str, group: str) -> re.Pattern[str]:
    whole = rf"\d+|[1-9]\d{{0,2}}(?:[{group} '’]\d{{3}})+|[1-9]\d?(?:{group}\d\d)+{group}\d{{3}}"
    return re.compile(rf"[+-]?(?:(?:{whole})(?:{decimal}\d*)?|{decimal}\d+)(?:E[+-]?\d+)?")


_NUMERALS = ((POINT, _numeral(r"\.", ","), "."), (COMMA, _numeral(",", r"\."), ","))


class Stored(str):
    """The text of a value that its source stores as a number, so that its point is surely a decimal one."""

    __slots__ = ()


def read_cell(cell: str) -> tuple[float, int]:
    """A cell's value and kind."""
    if isinstance(cell, Stored):
        return float(cell), POINT if "." in cell else BARE
    return _read_text(cell) if len(cell) < 400 else (math.nan, TEXT)


@lru_cache(maxsize=1 << 14)
def _read_text(cell: str) -> tuple[float, int]:
    text = cell.strip().upper()
    if not text.isascii() and not any(unicodedata.category(sign) == "No" for sign in text):  # 10² is not 102.
        text = unicodedata.normalize("NFKC", text).replace("−", "-").strip("\ufeff\u200b ")
    if text in _MISSING or text in _TCGA_MISSING:
        return math.nan, MISSING
    if text in ("TRUE", "FALSE"):
        return float(text == "TRUE"), TRUTH
    if text.lstrip("+-") in ("INF", "INFINITY", "∞"):
        return -math.inf if text[0] == "-" else math.inf, BARE
    text, scale = (text[:-1].rstrip(), 100) if text.endswith("%") else (text, 1)
    if match := _OPEN.fullmatch(text):
        return float(text.replace(match[1], "")) / scale, OPEN_POINT if match[1] == "." else OPEN_COMMA
    for kind, pattern, decimal in _NUMERALS:
        if pattern.fullmatch(text):
            value = float(re.sub(rf"[^\dE+\-{decimal}]", "", text).replace(",", "."))
            return value / scale, kind if "." in text or "," in text else BARE
    # A failed formula stands where a number was meant, so its column must not pass for one of text.
    return math.nan, TEXT | BARE if _SPREADSHEET_ERROR.fullmatch(text) else TEXT


def read_cells(cells: list[str]) -> tuple[NDArray[np.float64], NDArray[np.uint8]]:
    """What `read_cell` gives for each cell, quickly where all are ordinary numbers."""
    return _read_ordinary(cells) or _read_each(cells)


def _read_each(cells: list[str]) -> tuple[NDArray[np.float64], NDArray[np.uint8]]:
    values, kinds = zip(*map(read_cell, cells), strict=True) if cells else ((), ())
    return np.array(values, np.float64), np.array(kinds, np.uint8)


def _read_ordinary(cells: list[str]) -> tuple[NDArray[np.float64], NDArray[np.uint8]] | None:
    joined = "".join(cells)
    mark, kind = (",", COMMA) if "," in joined else (".", POINT)
    if "_" in joined or not joined.isascii() or (mark == "," and "." in joined):  # Python reads 1_0 as ten.
        return None
    plain = [cell.replace(",", ".") for cell in cells] if mark == "," else cells
    try:
        values = np.array(plain, np.float64)
    except ValueError:
        try:
            values = np.array([_AS_NAN.get(cell, cell) for cell in plain], np.float64)
        except ValueError:
            return None
    kinds = np.full(len(cells), BARE, np.uint8)
    if mark in joined:
        kinds[np.array([mark in cell for cell in cells])] = kind
        size = np.minimum(np.abs(values), 1000)
        for i in np.flatnonzero((kinds == kind) & (size >= 1) & (size < 1000) & (size.round(3) == size)).tolist():
            text = cells[i].strip()
            if text[-4:-3] == mark and _OPEN.fullmatch(text) and not isinstance(cells[i], Stored):
                values[i], kinds[i] = float(text.replace(mark, "")), OPEN_POINT if mark == "." else OPEN_COMMA
    kinds[np.isnan(values)] = MISSING
    if mark == ",":
        kinds[[i for i in np.flatnonzero(kinds == MISSING).tolist() if "," in cells[i]]] = TEXT
    return values, kinds
