"""Split delimited text into rows, finding the separator from the text itself."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import chain

from sigfit.errors import InputError
from sigfit.tables import limits
from sigfit.tables.formats.text import InputFile

_SEPARATORS = ("\t", ";", ",", " ")
_QUOTED = re.compile(r'"[^"]*"')
_DECORATION = re.compile(r"```\w*|sep=.|\x1a")  # A code fence, Excel's hint, and the end of a DOS file.


def find_separator(file: InputFile, encoding: str) -> str:
    """The separator that cuts most of the first lines into equally many cells."""
    lines, size = [], 0
    for number, line in enumerate(file.lines(encoding)):
        if line.strip(" \t;,\r\n") and not _DECORATION.fullmatch(line.strip()):
            lines.append(line.strip("\r\n"))
        size += len(line)
        if len(lines) >= 200 or number > 10_000 or (size > 1 << 20 and len(lines) > 3):
            break
    # Titles come first, so the later lines speak for the table.
    lines = [line for line in lines if not line.startswith("#")] or lines
    bare = _QUOTED.sub("q", "\n".join(lines)).split("\n")
    body = bare[len(bare) // 2 :]
    if len(bare) > 1 and "," not in bare[0] and all(re.fullmatch(r"-?\d+(,\d+)?", line) for line in bare[1:]):
        return ";"  # One column with decimal commas.
    agreement = {}
    for separator in _SEPARATORS[:3]:
        if 2 * sum(separator in line for line in body) >= len(body):
            usual = Counter(line.count(separator) for line in body if separator in line).most_common(1)[0][0]
            agreement[separator] = sum(line.count(separator) == usual for line in bare)
    if agreement:
        return "\t" if "\t" in agreement else max(agreement, key=agreement.__getitem__)
    if any("\t" in line for line in bare):
        return "\t"
    return " " if all(re.search(r"\S +(q|NA|[-+.,\deE]+) *$", line[-200:]) for line in body) else "\t"


def split_rows(file: InputFile, encoding: str, separator: str) -> Iterator[tuple[int, list[str]]]:
    """Each row with the number of the line on which it starts."""
    lines = _within_limits(file, encoding, separator)
    number = 0
    for line in lines:
        number += 1
        if '"' not in line:
            text = line.rstrip("\r\n")
            if len(text) < 20 and _DECORATION.fullmatch(text):
                text = ""
            yield number, text.split(separator) if separator != " " else [cell for cell in text.split(" ") if cell]
            continue
        reader = csv.reader(chain([line], lines), delimiter=separator, skipinitialspace=True, strict=True)
        try:
            yield number, next(reader)
        except csv.Error:
            yield number, _padded_quotes(file.name, number, line, separator, reader.line_num)
        number += reader.line_num - 1


def _padded_quotes(name: str, number: int, line: str, separator: str, n_lines: int) -> list[str]:
    """Split a line whose only fault is spaces after its closing quotes."""
    if n_lines == 1:
        try:
            trimmed = re.sub(rf'" +(?={separator}|\r|\n|$)', '"', line)
            return next(csv.reader([trimmed], delimiter=separator, skipinitialspace=True, strict=True))
        except csv.Error:
            pass
    raise InputError(f"{name}, line {number:,}: a quotation mark is not closed at the end of its cell. Correct it.")


def _within_limits(file: InputFile, encoding: str, separator: str) -> Iterable[str]:
    for line in file.lines(encoding):
        if len(line) > limits.MAX_COLUMNS:
            limits.check_limit(file.name, line.count(separator), limits.MAX_COLUMNS, "columns")
        yield line
