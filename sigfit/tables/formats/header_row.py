"""Find the header among the first rows of a file, below any title, and the rows that belong to the table."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import pairwise

from sigfit.errors import InputError, counted
from sigfit.runtime.provenance import notice
from sigfit.tables import limits
from sigfit.tables.column_names import file_label, names_labels
from sigfit.tables.formats.numbers import NUMBER, TEXT, read_cell

Rows = Iterable[tuple[int, list[str]]]
_JUDGED = 40  # Columns enough to tell a header from data.


@dataclass
class _Row:
    line: int
    cells: list[str]  # Without the empty ones at the end.
    after_gap: bool
    n_stored: int

    @property
    def corner(self) -> str:
        return next(cell for cell in self.cells if cell.strip())

    @property
    def distinct(self) -> bool:
        start = self.cells.index(self.corner)
        return start <= 1 and len(set(self.cells)) == len(self.cells)

    def columns_of(self, kind: int) -> set[int]:
        return {j for j, cell in enumerate(self.cells[:_JUDGED]) if read_cell(cell)[1] & kind}


@dataclass
class Header:
    names: list[str]
    line: int
    last_line: int  # The data start below this line.
    skipped: list[tuple[int, str]]


def find_header(name: str, rows: Rows) -> Header:
    first = _first_rows(name, rows)
    if not first:
        raise InputError(f"{name} is empty. Give a table with a header line and rows of numbers.")
    body = first[len(first) // 2 :]
    late, anywhere = (Counter(len(row.cells) for row in part) for part in (body, first))
    width = max(late, key=lambda size: (late[size], anywhere[size], size))
    tally = Counter(j for row in body[-20:] for j in row.columns_of(NUMBER))
    numeric = {j for j, times in tally.items() if j > 0 and 2 * times >= len(body[-20:])}
    position = _header_position(first, width, numeric)
    header, below = first[position], first[position + 1 :]
    names = [file_label(cell) for cell in header.cells]
    if len(names) == width - 1:
        names = _complete(name, names, header, below)
    units = below[:1] if len(below) > 1 and _gives_units(below[0], numeric) else []
    skipped = [(row.line, " ".join(filter(None, row.cells[:9]))) for row in first[:position] + units]
    return Header(names, header.line, (units or [header])[0].line, skipped)


def _complete(name: str, names: list[str], header: _Row, below: list[_Row]) -> list[str]:
    """Lengthen a header that is one cell short. R leaves out the cell above its row names."""
    rows = [row for row in below[:20] if len(row.cells) == len(names) + 1]
    first, second, last = (
        2 * sum(bool(read_cell(row.cells[j])[1] & NUMBER) for row in rows) > len(rows) for j in (0, 1, -1)
    )
    padded = header.n_stored == rows[0].n_stored if rows else False
    if padded and first and not last:
        return [*names, ""]  # The labels stand last.
    if (names_labels(names[0]) and second) or not names[0] or (padded and first):
        raise InputError(
            f"{name}, line {header.line:,}: the header names {len(names):,} of the {len(names) + 1:,} columns below "
            "it. Give every column a name."
        )
    if padded:
        notice(f"{name}: its header ends one cell early, so it was moved right. {names[0]!r} names the second column.")
    return ["", *names]


def _first_rows(name: str, rows: Rows) -> list[_Row]:
    first: list[_Row] = []
    gap, n_cells = False, 0
    for count, (line, cells) in enumerate(rows):
        limits.check_limit(name, count, limits.MAX_EMPTY_ROWS, "empty rows")
        if _is_empty(cells):
            gap = True
            continue
        end = next(j for j in range(len(cells), 0, -1) if cells[j - 1].strip())
        first.append(_Row(line, cells[:end], gap, len(cells)))
        gap, n_cells = False, n_cells + end
        if len(first) >= 200 or (
            n_cells > 200_000 and 2 * sum(len(row.cells) > 1000 for row in first) > len(first) + 3
        ):
            break
    return first


def _header_position(rows: list[_Row], width: int, numeric: set[int]) -> int:
    def heads_numbers(row: _Row) -> bool:
        return bool(numeric) and not row.columns_of(NUMBER) & numeric and bool(row.columns_of(TEXT) & numeric)

    full = [i for i, row in enumerate(rows) if len(row.cells) >= width]
    start = next((i for i in full if not rows[i].corner.startswith("#")), full[0])
    if names_labels(rows[start].corner):  # cBioPortal puts a second, commented header above the real one.
        full = [i for i in full if i >= start]
    # Details of an export can be as wide as a narrow table. They never run on for long.
    for i in (i for i in full if i < start + 12):
        if names_labels(rows[i].corner) and (
            i <= start or _below_group_names(rows[start], rows[i]) or not rows[i].columns_of(NUMBER)
        ):
            return i
    for i in (i for i in full if start < i < start + 12 and width <= 3):
        if rows[i].after_gap and heads_numbers(rows[i]) and not _gives_units(rows[i], numeric):
            return i
    row = rows[start]
    if start and _looks_like_data(row, rows[start + 1 :], numeric):
        above = len(rows[start - 1].cells)
        if above >= width - 1 or (above > 1 and not row.after_gap and above > width / 2):
            return start - 1
    for i, (upper, lower) in enumerate(pairwise(rows[start : start + 2]), start):
        if not upper.distinct and lower.distinct and len(lower.cells) >= width and heads_numbers(lower):
            return i + 1  # The upper row names groups of columns.
    return start


def _below_group_names(upper: _Row, row: _Row) -> bool:
    return not upper.distinct and len(row.columns_of(TEXT)) > 1


def _looks_like_data(row: _Row, below: list[_Row], numeric: set[int]) -> bool:
    if not row.cells[0].strip():
        return False
    if numeric:
        return 2 * len(row.columns_of(TEXT) & numeric) < len(numeric)
    return any(other.cells[-1] == row.cells[-1] for other in below)


def _gives_units(row: _Row, numeric: set[int]) -> bool:
    label = row.cells[0].strip().lower()
    if not numeric or row.columns_of(NUMBER):
        return False
    bracketed = label[:1] + label[-1:] in ("()", "[]") and ">" not in label
    if label == "-" and len(row.cells) > 1 and set(row.cells) == {"-"}:
        return True
    return not label or ((bracketed or label in ("unit", "units", "-")) and bool(row.columns_of(TEXT) & numeric))


def _is_empty(cells: list[str]) -> bool:
    return not cells or not (cells[0].strip() or "".join(cells).strip())


def data_rows(
    name: str, rows: Rows, header: Header, *, padded: bool, skipped: list[tuple[int, str]]
) -> Iterator[tuple[int, list[str]]]:
    """The rows below the header, each as wide as it is. Comments and footnotes go to `skipped`.

    `padded` allows short rows: a workbook stores no empty cells, whereas a short line of text has lost some.
    """
    width, n_empty, gap = len(header.names), 0, False
    notes: list[tuple[int, str]] = []
    started = False
    for line, cells in rows:
        if line <= header.last_line:
            continue
        if _is_empty(cells):
            n_empty, gap = n_empty + 1, True
            limits.check_limit(name, n_empty, limits.MAX_EMPTY_ROWS, "empty rows")
            continue
        if width > 1 and (len(cells) == 1 or not cells[1]) and _is_empty(cells[1:]):
            # A sentence under the table is a footnote. A bare label may be all that is left of a row.
            comment = cells[0].startswith("#") and len(cells) == 1
            if comment or (started and (gap or notes) and " " in cells[0].strip()):
                (skipped if comment else notes).append((line, cells[0]))
                limits.check_limit(name, len(skipped) + len(notes), limits.MAX_EMPTY_ROWS, "comments")
                continue
        for note_line, note in notes:
            yield note_line, _fit(name, note_line, [note], header, padded)
        notes, gap, started = [], False, True
        yield line, cells if len(cells) == width else _fit(name, line, cells, header, padded)
    skipped += notes


def _fit(name: str, line: int, cells: list[str], header: Header, padded: bool) -> list[str]:
    width = len(header.names)
    if len(cells) < width and padded:
        return cells + [""] * (width - len(cells))
    if len(cells) >= width and _is_empty(cells[width:]):
        return cells[:width]
    cause = "Is the line cut short?" if len(cells) < width else "Does a cell hold a separator, or a column lack a name?"
    raise InputError(
        f"{name}, line {line:,} ({cells[0][:40]!r}): it has {counted(len(cells), 'cell')}, and the header "
        f"on line {header.line:,} has {width:,}. {cause} Correct or remove it."
    )
