"""Stored files as streams of their content. A stream reports its own faults, so no other error is blamed on a file."""

import bz2
import gzip
import io
import lzma
import re
import zlib
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import IO, Any

from sigfit.errors import InputError

_PIECE = 1 << 17
Unpacker = Callable[[IO[bytes]], Iterator[bytes]]


def open_stored(name: str, path: Path) -> IO[bytes]:
    """The bytes of a file as they are."""
    try:
        return io.BufferedReader(_OnDisk(name, path))
    except OSError as error:
        raise _unreadable(name, error) from None


def unpacked(name: str, stored: IO[bytes]) -> IO[bytes]:
    """The content of a compressed file, or `stored` itself."""
    magic = stored.read(10)
    stored.seek(0)
    for start, unpack in _UNPACKERS.items():
        if re.match(start, magic):
            return io.BufferedReader(_Unpacking(name, stored, unpack))
    return stored


def _unreadable(name: str, error: OSError) -> InputError:
    return InputError(f"Cannot read {name}: {error.strerror}. Check the file and its disk.")


class _OnDisk(io.FileIO):
    def __init__(self, name: str, path: Path) -> None:
        super().__init__(path)
        self._called = name

    def readinto(self, buffer: Any) -> int | None:  # type: ignore[override]
        try:
            return super().readinto(buffer)
        except OSError as error:
            raise _unreadable(self._called, error) from None


class _Unpacking(io.RawIOBase):
    """A seek backwards starts again from the top."""

    def __init__(self, name: str, stored: IO[bytes], unpack: Unpacker) -> None:
        self._name, self._stored, self._unpack = name, stored, unpack
        self._rewind()

    def _rewind(self) -> None:
        self._stored.seek(0)
        self._pieces, self._piece, self._position = self._unpack(self._stored), memoryview(b""), 0

    def _take(self, most: int) -> memoryview:
        if not self._piece:
            try:
                self._piece = memoryview(next(self._pieces, b""))
            except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
                raise InputError(
                    f"{self._name} is damaged or cut short ({error}). Copy or download it again."
                ) from None
        taken, self._piece = self._piece[:most], self._piece[most:]
        self._position += len(taken)
        return taken

    def readinto(self, buffer: Any) -> int:
        taken = self._take(len(buffer))
        buffer[: len(taken)] = taken
        return len(taken)

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        if whence == io.SEEK_END:
            raise io.UnsupportedOperation("A compressed file's length is not known.")
        wanted = offset + self._position * (whence == io.SEEK_CUR)
        if wanted < self._position:
            self._rewind()
        while self._position < wanted and self._take(wanted - self._position):
            pass
        return self._position

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True


def _gzip(stored: IO[bytes]) -> Iterator[bytes]:
    with gzip.open(stored) as stream:
        yield from iter(partial(stream.read1, _PIECE), b"")


def _streams(start: Callable[[], Any], stored: IO[bytes]) -> Iterator[bytes]:
    """Every stream of a file, with zeros allowed between them.

    Python's own readers take a later stream that they cannot start for the end of the file, and say nothing.
    """
    decompressor = None
    while packed := stored.read(_PIECE):
        while packed := packed if decompressor else packed.lstrip(b"\0"):
            decompressor = decompressor or start()
            while packed or not (decompressor.needs_input or decompressor.eof):
                if piece := decompressor.decompress(packed, _PIECE):
                    yield piece
                packed = b""
            if decompressor.eof:
                packed, decompressor = decompressor.unused_data, None
    if decompressor:
        raise EOFError("it ends within a stream")


def _zstd(stored: IO[bytes]) -> Iterator[bytes]:
    import pyarrow as pa

    with pa.CompressedInputStream(_Borrowed(stored), "zstd") as stream:
        yield from iter(partial(stream.read, _PIECE), b"")


class _Borrowed(io.RawIOBase):
    """Arrow closes the file that it reads, and ours may be read again."""

    def __init__(self, stored: IO[bytes]) -> None:
        self._stored = stored

    def read(self, size: int = -1) -> bytes:
        return self._stored.read(size)

    def readable(self) -> bool:
        return True


_UNPACKERS: dict[bytes, Unpacker] = {
    rb"\x1f\x8b": _gzip,
    rb"BZh[1-9](1AY&SY|\x17rE8P)": partial(_streams, bz2.BZ2Decompressor),
    rb"\xfd7zXZ\x00": partial(_streams, partial(lzma.LZMADecompressor, lzma.FORMAT_XZ)),
    rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18": _zstd,  # The second is the empty frame with which pzstd starts.
}
