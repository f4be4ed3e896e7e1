"""Every format of variants as blocks of delimited text, so that one set of rules reads them all."""

import re
import weakref
from collections.abc import Callable, Iterator
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd

from sigfit.errors import InputError
from sigfit.tables.formats.dataframes import cell_text
from sigfit.tables.formats.detection import R_STREAM
from sigfit.tables.limits import MAX_TEXT_CELLS, check_expansion, check_limit, reading_as
from sigfit.variants.reading.column_names import is_wanted
from sigfit.variants.reading.fields import as_block
from sigfit.variants.reading.streams import BLOCK, LargeFile

_ROWS = 20_000
_latest: dict[int, Any] = {}


def text_blocks(
    content: LargeFile | pd.DataFrame, advance: Callable[[int], None] = lambda steps: None, also: str | None = ""
) -> tuple[Iterator[bytes], int]:
    """The blocks, and the number of their first line. A frame's header is line 0, so that its rows count from 1.

    Of a frame, only the columns that we know are spelt out, and the one called `also`; all if that is None.
    """
    if isinstance(content, pd.DataFrame):
        return _frame_blocks(content, also), 0
    head = content.head()
    if head.startswith(b"BCF\x02"):
        return _bcf_blocks(content, advance), 1
    if head.startswith(b"PK\x03\x04"):
        from sigfit.tables.formats.excel import read_workbook

        return _sheet_blocks(content.name, _parsed(content, lambda: dict(read_workbook(content, None)[1]))), 1
    if re.match(R_STREAM, head):
        from sigfit.tables.formats.r_data import read_r

        return _bounded(content, _frame_blocks(_parsed(content, lambda: read_r(content, None)), also)), 0
    if re.match(rb"PAR1[\x00-\x08\x0e-\x1f]", head):
        from sigfit.tables.formats.parquet import read_parquet

        return _bounded(content, _frame_blocks(_parsed(content, lambda: read_parquet(content)), also)), 0
    return content.text(advance), 1


def _parsed(file: LargeFile, parse: Callable[[], Any]) -> Any:
    """A file is gone through more than once, and parsing these is slow. The latest is kept while its file lives."""
    if (found := _latest.get(id(file))) is None:
        _latest.clear()
        found = _latest[id(file)] = parse()
        weakref.finalize(file, _latest.pop, id(file), None)
    return found


def _frame_blocks(frame: pd.DataFrame, also: str | None) -> Iterator[bytes]:
    levels = [(name, frame.index.get_level_values(i)) for i, name in enumerate(frame.index.names) if name is not None]
    columns = [*(level for level in levels if level[0] not in frame.columns), *frame.items()]
    names = [cell_text(name) for name, _ in columns]
    yield as_block([names])
    for start in range(0, len(frame), _ROWS):
        size = min(_ROWS, len(frame) - start)
        cells = [
            map(cell_text, values.array[start : start + size].tolist())
            if also is None or is_wanted(name, names, also)
            else [""] * size
            for name, (_, values) in zip(names, columns, strict=True)
        ]
        yield as_block(zip(*cells, strict=True))


def _bounded(file: LargeFile, blocks: Iterator[bytes]) -> Iterator[bytes]:
    """Factors and dictionaries store a text once, however many cells hold it."""
    total = 0
    for block in blocks:
        total += len(block)
        check_expansion(file.name, file.size, total // 10)
        yield block


def _sheet_blocks(name: str, rows: dict[int, list[str]]) -> Iterator[bytes]:
    width = max(map(len, rows.values()), default=0)
    check_limit(name, width * sum(map(bool, rows.values())), MAX_TEXT_CELLS, "cells")
    numbered = (rows.get(number, []) for number in range(1, max(rows, default=0) + 1))
    while some := list(islice(numbered, max(1, BLOCK // 20 // max(width, 1)))):
        yield as_block(cells and cells + [""] * (width - len(cells)) for cells in some)


def _bcf_blocks(file: LargeFile, advance: Callable[[int], None]) -> Iterator[bytes]:
    """The lines that ``bcftools view`` would print."""
    try:
        import pysam
    except ImportError:
        raise InputError(
            f"{file.name} is BCF, which needs pysam. Install that, or turn the file into VCF with `bcftools view`."
        ) from None
    # htslib trusts the sizes that a file declares, so the limits and the checksums are checked first.
    size = sum(map(len, file.blocks(advance)))
    if int(np.frombuffer(file.head()[5:9].ljust(4), "<u4")[0]) > size:
        raise InputError(f"{file.name} is damaged or cut short, within its header. Copy or download it again.")
    verbosity = pysam.set_verbosity(0)
    try:
        # Given an open file, htslib neither looks for an index nor takes the name for a URL.
        with reading_as(file.name, "BCF"), open(file.content, "rb") as stream, pysam.VariantFile(stream) as records:
            lines = [str(records.header)]
            size = 0
            for record in records:
                lines.append(str(record))
                if (size := size + len(lines[-1])) > BLOCK:
                    yield "".join(lines).encode()
                    lines, size = [], 0
            if lines:
                yield "".join(lines).encode()
    finally:
        pysam.set_verbosity(verbosity)
