"""A clinical table as people keep it: with other columns, other patients, gaps, and several ways to spell one thing."""

import re
from collections.abc import Iterable
from difflib import get_close_matches

import numpy as np
import pandas as pd

from sigfit.errors import InputError, counted, listing
from sigfit.runtime.provenance import notice
from sigfit.tables.alignment import name_keys
from sigfit.tables.column_names import names_patients, names_samples, names_unknown
from sigfit.tables.formats.dataframes import cell_text
from sigfit.tables.formats.detection import open_cells
from sigfit.tables.formats.numbers import MISSING, NUMBER, TEXT, TRUTH
from sigfit.tables.reading import Source
from sigfit.tables.retyped import one_spelling

_TCGA = re.compile(r"tcga[-.]\w\w[-.]\w{4}([-.]\d\d)?")
_GAP_CODES = (-9999, -999, -99, -9, -1, 99, 999, 9999)
_WITH_UNIT = re.compile(r"[<>≤≥~]=? ?\d+([.,]\d+)?|\d+([.,]\d+)? ?(\+|[^\W\d]+\.?)")
_MOST_CODES = 8  # Different numbers that may be classes, as 1, 2 and 3 are beside 3a.


def _heading(name: object) -> str:
    return re.sub(r"[\s_.-]", "", str(name).casefold())


class ClinicalTable:
    """The rows that belong to `samples`, found by whichever column names them."""

    def __init__(self, source: Source, samples: pd.Index) -> None:
        self.cells = cells = open_cells(source, "clinical")
        self.samples = samples
        wordy = [j for j in cells.used if names_samples(cells.header[j]) or cells.mostly_text(j)]
        # Row numbers and measurements could match samples 1, 2, 3 by chance, so the first column is the last resort.
        candidates = list(dict.fromkeys([*wordy, cells.used[0]]))
        found = {j: _rows_of(samples, column) for j, column in zip(candidates, cells.columns(candidates), strict=True)}
        self.label = max(found, key=lambda j: (sum(map(bool, found[j])), names_samples(cells.header[j])))
        if self.label not in wordy and any(any(found[j]) for j in wordy):
            self.label = max(wordy, key=lambda j: sum(map(bool, found[j])))
        self.rows, cells.label_column = found[self.label], self.label
        if not any(self.rows):
            raise InputError(
                f"{cells.name} names none of the result's samples ({listing(samples, 3)}). Its rows are "
                f"{listing(cells.column(candidates[0]), 3)}. Add a column with the samples' names, spelt alike."
            )
        self.variables = [str(cells.header[j]) for j in cells.used if j != self.label and cells.header[j] != ""]

    @property
    def listed(self) -> np.ndarray:
        """Which samples have a row."""
        return np.array(list(map(bool, self.rows)))

    def _places(self, name: object) -> list[int]:
        header, used = self.cells.header, self.cells.used
        exact = [j for j in used if str(header[j]) == str(name)]
        return exact or [j for j in used if header[j] != "" and _heading(header[j]) == _heading(name)]

    def has(self, name: object) -> bool:
        return bool(self._places(name))

    def find(self, name: object) -> str:
        """The table's own spelling of a column's name."""
        if len(places := self._places(name)) == 1:
            return str(self.cells.header[places[0]])
        if places:
            raise InputError(f"{self.cells.name} has {len(places)} columns called {str(name)!r}. Rename all but one.")
        close = get_close_matches(str(name), self.variables, n=1)
        hint = f"Did you mean {close[0]!r}?" if close else f"Choose from {listing(self.variables, 20)}."
        raise InputError(f"{self.cells.name} has no column {str(name)!r}. {hint}")

    def find_all(self, names: str | Iterable[object]) -> list[str]:
        """A comma separates names, unless a column has it in its own."""
        given = [names] if isinstance(names, str) or not isinstance(names, Iterable) else list(names)
        parts = (part.strip() for name in given for part in ([str(name)] if self.has(name) else str(name).split(",")))
        return list(dict.fromkeys(self.find(part) for part in parts if part))

    def patient_columns(self) -> list[str]:
        return [str(self.cells.header[j]) for j in self.cells.used if names_patients(self.cells.header[j])]

    def read(self, names: Iterable[str], *, labels: Iterable[str] = ()) -> pd.DataFrame:
        """These columns for each sample, as floats or as text, with NaN for a gap. `labels` are always text.

        It uses up the table's numbers, so it is called once.
        """
        cells, rows = self.cells, np.unique([row for own in self.rows for row in own])
        places = {name: self._places(name)[0] for name in (*names, *labels)}
        texts = {name: self._words(j, rows, name in labels) for name, j in places.items()}
        numeric = [name for name, j in places.items() if name not in labels and self._is_numeric(j, rows, texts[name])]
        table = pd.DataFrame(texts, rows, dtype=object)
        if numeric:
            for name in numeric:
                cells.kinds[rows[table[name].isna()], places[name]] = MISSING
            numbers = cells.numbers(rows, [places[name] for name in numeric])
            for name, values in zip(numeric, numbers.T, strict=True):
                table[name] = np.where(table[name].isna(), np.nan, values)
                self._refuse_gap_codes(table[name], places[name])
        for name in set(places) - {*numeric, *labels}:
            known = table[name].notna()
            table.loc[known, name] = one_spelling(table.loc[known, name].tolist(), f"{cells.name}, column {name!r}")
        for own in (own for own in self.rows if len(own) > 1):
            if differing := [name for name in table if table.loc[own, name].nunique(dropna=False) > 1]:
                raise InputError(
                    f"{cells.name} has {counted(len(own), 'row')} for {cells.row(own[0])[self.label]!r} "
                    f"({cells.place(own[0])} and {cells.place(own[1])}), which differ in {listing(differing)}. "
                    "Keep one."
                )
        return table.reindex([own[0] if own else -1 for own in self.rows]).set_axis(self.samples)

    def _words(self, column: int, rows: np.ndarray, label: bool) -> list[str | None]:
        cells, kinds = self.cells.column(column), self.cells.kinds[rows, column]
        words = [" ".join(str(cell_text(cells[row])).split()) for row in rows]
        # Beside a plus, as in a receptor's status, a minus is a result and no gap.
        signs = ("-", "−") if any(word.endswith("+") for word in words) else ()
        gaps = [
            (kind == MISSING and word not in signs) or (not label and names_unknown(word))
            for word, kind in zip(words, kinds, strict=True)
        ]
        return [None if gap else word.replace("−", "-") for word, gap in zip(words, gaps, strict=True)]

    def _is_numeric(self, column: int, rows: np.ndarray, words: list[str | None]) -> bool:
        """One stray word must not turn ages into sixty groups."""
        known = np.array([word is not None for word in words])
        kinds = self.cells.kinds[rows, column]
        strays = known & ((kinds & TEXT > 0) | (kinds & NUMBER == 0))
        if column in self.cells.categories or (kinds[known] == TRUTH).all():
            return False
        if not strays.any():
            return True
        amounts = {
            word
            for word, stray in zip(words, strays, strict=True)
            if word and (not stray or _WITH_UNIT.fullmatch(word))
        }
        if len(amounts) > _MOST_CODES:
            remedy = "Write a plain number there, or leave the cell empty."
            self.cells.refuse(strays[:, None], rows, [column], "is not a number, in a column of numbers", remedy)
        return False

    def _refuse_gap_codes(self, values: pd.Series, column: int) -> None:
        """Statistics packages write -99 or 999 for a gap, which as an age would decide any test."""
        coded, rest = values.isin(_GAP_CODES), values[values.notna() & ~values.isin(_GAP_CODES)]
        if rest.nunique() < 2:
            return
        span = rest.max() - rest.min()
        odd = coded & ((values > rest.max() + 3 * span) | ((values < 0) & (rest.min() >= 0)))
        if odd.any():
            cell = self.cells.describe(int(odd.idxmax()), column)
            if abs(values[odd].iloc[0]) > 1:
                raise InputError(f"{cell} looks like a code for a missing value. Leave such cells empty, or write NA.")
            notice(f"{cell} is taken for a number. If it stands for a missing value, leave such cells empty.")


def _rows_of(samples: pd.Index, column: list[object]) -> list[list[int]]:
    """For each sample, the rows that name it. A TCGA sample also answers to its shorter barcodes."""
    exact: dict[str, list[int]] = {}
    loose: dict[str, list[int]] = {}
    texts = [str(cell_text(cell)) for cell in column]
    for row, (text, key) in enumerate(zip(texts, name_keys(texts), strict=True)):
        exact.setdefault(text, []).append(row)
        loose.setdefault(key.replace(".", "-") if _TCGA.match(key) else key, []).append(row)
    keys, found = name_keys(samples), []
    for name, key, twin in zip(samples, keys, keys.duplicated(keep=False), strict=True):
        spellings = [] if twin else [key]
        if barcode := _TCGA.search(key):
            whole = key[barcode.start() :].replace(".", "-")
            spellings += [whole, whole[:16], whole[:15], whole[:12]]
        found.append(exact.get(str(name)) or next((loose[each] for each in spellings if each in loose), []))
    return found
