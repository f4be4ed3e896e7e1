"""Sort any number of rows by one column of whole numbers, in bounded memory."""

import tempfile
import threading
import weakref
from collections.abc import Iterator
from contextlib import suppress
from typing import IO

import numpy as np
import pyarrow as pa

from sigfit.variants.reading.streams import temporary_space

RUN_BYTES = 12 << 20  # Rows are sorted and written out once they take this much memory.
PAGE_ROWS = 2048
STRETCH_PAGES = 32


class Sorter:
    """Sorted runs are cut into pages, which wait in a nameless temporary file. A small input never leaves memory."""

    def __init__(self, schema: pa.Schema, key: str) -> None:
        self.schema, self._key = schema, key
        self.n_rows = 0
        self._waiting: list[pa.RecordBatch] = []
        self._waiting_bytes = 0
        self._pages: list[tuple[int, int, int]] = []  # The first key, and the offset and size in the file.
        self._file: IO[bytes] | None = None
        self._lock = threading.Lock()

    def add(self, rows: pa.RecordBatch) -> None:
        if len(rows):
            self._waiting.append(rows)
            self.n_rows += len(rows)
            self._waiting_bytes += rows.nbytes + 2000  # Many tiny batches weigh more than their rows.
            if self._waiting_bytes > RUN_BYTES:
                self._write_run()

    def stretches(self, halo: int = 0, span: int | None = None) -> Iterator[tuple[pa.RecordBatch, slice]]:
        """The rows in order, a stretch of at most `span` keys at a time.

        Each stretch comes with the rows within `halo` of it, and the slice that leaves those out.
        """
        pages = sorted(self._pages)
        held = [self._sorted(self._waiting)] if self._waiting else []
        keys = [page[self._key].to_numpy() for page in held]
        n_loaded, low = 0, -(1 << 62)
        while upcoming := [
            *(first for first, _, _ in pages[n_loaded : n_loaded + 1]),
            *(int(some[some.searchsorted(low)]) for some in keys if some[-1] >= low),
        ]:
            low = min(upcoming)
            high = low + (span or 1 << 61)
            if n_loaded + STRETCH_PAGES < len(pages):
                high = min(high, max(pages[n_loaded + STRETCH_PAGES][0], low + halo + 1))
            while n_loaded < len(pages) and pages[n_loaded][0] < high + halo:
                held.append(self._read_page(*pages[n_loaded][1:]))
                keys.append(held[-1][self._key].to_numpy())
                n_loaded += 1
            cuts = [some.searchsorted([low - halo, high + halo]).tolist() for some in keys]
            rows = self._sorted([page[start:stop] for page, (start, stop) in zip(held, cuts, strict=True)])
            yield rows, slice(*rows[self._key].to_numpy().searchsorted([low, high]).tolist())
            live = [i for i, some in enumerate(keys) if some[-1] >= high - halo]
            held, keys, low = [held[i] for i in live], [keys[i] for i in live], high

    def _sorted(self, parts: list[pa.RecordBatch]) -> pa.RecordBatch:
        columns = [pa.concat_arrays([part.column(j) for part in parts]) for j in range(len(self.schema))]
        rows = pa.RecordBatch.from_arrays(columns, schema=self.schema)
        keys = rows[self._key].to_numpy()
        return rows if (keys[:-1] <= keys[1:]).all() else rows.take(np.argsort(keys, kind="stable"))

    def _write_run(self) -> None:
        rows, self._waiting, self._waiting_bytes = self._sorted(self._waiting), [], 0
        with temporary_space():
            if self._file is None:
                self._file = tempfile.TemporaryFile(prefix="sigfit-")  # noqa: SIM115
                weakref.finalize(self, _discard, self._file)
            for start in range(0, len(rows), PAGE_ROWS):
                page = rows[start : start + PAGE_ROWS]
                offset = self._file.seek(0, 2)
                self._pages.append((page[self._key][0].as_py(), offset, self._file.write(page.serialize())))
            self._file.flush()

    def _read_page(self, offset: int, size: int) -> pa.RecordBatch:
        assert self._file is not None
        with self._lock, temporary_space():
            self._file.seek(offset)
            return pa.ipc.read_record_batch(pa.py_buffer(self._file.read(size)), self.schema)


def _discard(file: IO[bytes]) -> None:
    with suppress(OSError):  # On a full disk, closing tries once more to write.
        file.close()
