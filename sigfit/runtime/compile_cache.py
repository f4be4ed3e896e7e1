"""numba's cache of compiled code, made safe to fail.

numba passes on every error of its cache, and trusts its index. But it writes the index before the code, under a name
that it reuses, so a failed or simultaneous save leaves the index pointing at another kernel. Here each file of code
says what it was compiled from, and whatever cannot be saved or verified is simply compiled.
"""

import zlib
from contextlib import suppress
from pickle import loads
from typing import Any

from numba.core.caching import FunctionCache, IndexDataCacheFile


class SafeCache(FunctionCache):
    def __init__(self, function: Any) -> None:
        super().__init__(function)
        stamp = self._impl.locator.get_source_stamp()
        self._cache_file = _SealedFiles(self.cache_path, f"{self._impl.filename_base}.sealed", stamp)

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        with suppress(Exception):  # A damaged pickle fails in every way.
            return super().load_overload(sig, target_context)
        return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(OSError):
            super().save_overload(sig, data)


class _SealedFiles(IndexDataCacheFile):
    def save(self, key: Any, data: Any) -> None:
        code = self._dump(data)
        super().save(key, (self._seal(key, code), code))

    def load(self, key: Any) -> Any:
        seal, code = super().load(key) or (None, b"")
        return loads(code) if seal == self._seal(key, code) else None

    def _seal(self, key: Any, code: bytes) -> tuple[Any, ...]:
        return self._version, self._source_stamp, key, zlib.crc32(code)

    def _load_index(self) -> dict[Any, str]:
        """A damaged index is an empty one, which the next save replaces."""
        with suppress(Exception):
            return dict(super()._load_index())
        return {}
