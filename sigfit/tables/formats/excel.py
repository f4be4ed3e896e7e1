"""Excel workbooks, both ways."""

import io
import math
import zipfile
from pathlib import Path
from typing import Any

import openpyxl
import pandas as pd
from openpyxl.cell import WriteOnlyCell
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE

from sigfit.errors import InputError, listing
from sigfit.runtime.provenance import notice
from sigfit.tables import limits
from sigfit.tables.formats.dataframes import cell_text
from sigfit.tables.formats.text import InputFile
from sigfit.tables.limits import reading_as

_MOST_ROWS, _MOST_COLUMNS, _LONGEST_TEXT = 1_048_576, 16_384, 32_767


def read_workbook(file: InputFile, sheet: str | None) -> tuple[str, list[tuple[int, list[str]]]]:
    """The name and the numbered rows of `sheet`, or else of the first visible sheet that holds a table."""
    content = io.BytesIO(file.read())
    with reading_as(file.name, "an xlsx workbook"):
        with zipfile.ZipFile(content) as archive:
            # zipfile never unpacks more than a member declares.
            limits.check_expansion(file.name, file.size, sum(member.file_size for member in archive.infolist()))
            if "[Content_Types].xml" not in archive.namelist():
                raise InputError(f"{file.name} is a zip archive, not an xlsx workbook. Unpack it, or save it as xlsx.")
        book = openpyxl.load_workbook(content, read_only=True, data_only=True, keep_links=False)
        sheets = {page.title: page for page in book.worksheets}
        if sheet is not None:
            if sheet not in sheets:
                raise InputError(f"{file.name} has no sheet {sheet!r}. Choose from {listing(sheets, 20)}.")
            return f"{file.name}, sheet {sheet!r}", _rows(file, sheets[sheet])
        visible = [title for title, page in sheets.items() if page.sheet_state == "visible"] or list(sheets)
        tables = [title for title in visible if _holds_table(sheets[title])] or visible[:1]
        if len(tables) > 1:
            notice(
                f"{file.name}: read the sheet {tables[0]!r}, and left out {listing(tables[1:])}. "
                "`sigfit convert --sheet NAME` takes another."
            )
        name = f"{file.name}, sheet {tables[0]!r}" if len(sheets) > 1 else file.name
        return name, _rows(file, sheets[tables[0]])


def _holds_table(page: Any) -> bool:
    rows = page.iter_rows(max_row=100, max_col=30, values_only=True)
    return sum(sum(cell is not None for cell in row) > 1 for row in rows) > 1


def _rows(file: InputFile, page: Any) -> list[tuple[int, list[str]]]:
    page.reset_dimensions()  # Some programs declare a wrong size, which would cut the table short.
    rows: list[tuple[int, list[str]]] = []
    n_cells = n_characters = 0
    for number, row in enumerate(page.iter_rows(values_only=True), 1):
        n_cells += len(row)
        limits.check_limit(file.name, number, _MOST_ROWS, "rows")
        limits.check_limit(file.name, n_cells, limits.MAX_TEXT_CELLS, "cells")
        if row or (rows and rows[-1][1]):
            rows.append((number, ["" if cell is None else cell_text(cell) for cell in row]))
            n_characters += sum(map(len, rows[-1][1]))  # Any number of cells can share one stored text.
            limits.check_expansion(file.name, file.size, n_characters)
    return rows


def write_workbook(table: pd.DataFrame, path: Path) -> None:
    header = [*(name or "" for name in table.index.names), *map(str, table.columns)]
    if len(table) >= _MOST_ROWS or len(header) > _MOST_COLUMNS:
        raise InputError(
            f"A worksheet holds {_MOST_ROWS:,} rows and {_MOST_COLUMNS:,} columns, and this table has "
            f"{len(table) + 1:,} and {len(header):,}. Write .tsv or .parquet instead."
        )
    labels = [list(map(str, table.index.get_level_values(level))) for level in range(table.index.nlevels)]
    rows = [header, *([*names, *row] for *names, row in zip(*labels, table.to_numpy(object).tolist(), strict=True))]
    for text in (cell for row in rows for cell in row if isinstance(cell, str)):
        if ILLEGAL_CHARACTERS_RE.search(text) or len(text) > _LONGEST_TEXT:
            raise InputError(f"A worksheet cannot hold the text {text[:40]!r}. Change it, or write .tsv instead.")
    book = openpyxl.Workbook(write_only=True)
    page = book.create_sheet("Table")
    page.freeze_panes = "B2"
    page.column_dimensions["A"].width = min(40, 3 + max(len(str(row[0])) for row in rows))
    for row in rows:
        page.append([_cell(page, value) for value in row])
    book.save(path)


def _cell(page: Any, value: Any) -> Any:
    text = cell_text(value)
    if not text or isinstance(value, bool):
        return value if text else None
    # Left to itself, openpyxl makes a formula of =SUM(A1) and drops the last digit of a float.
    cell = WriteOnlyCell(page, text)
    if isinstance(value, int | float) and math.isfinite(value):
        cell.data_type = "n"
    else:
        cell.data_type, cell.number_format, cell.quotePrefix = "s", "@", text[0] in "=+-@"
    return cell
