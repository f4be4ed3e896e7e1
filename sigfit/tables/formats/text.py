"""From a path or standard input to lines of text: encodings and line ends."""

import codecs
import hashlib
import io
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from os import PathLike, fspath
from pathlib import Path
from typing import IO, Any

from sigfit.errors import InputError, listing
from sigfit.results.replacing import check_input
from sigfit.runtime.provenance import notice
from sigfit.tables import limits
from sigfit.tables.formats.compression import open_stored, unpacked

_CHUNK = 1 << 20
# Bytes that are not UTF-8 are read as Windows-1252. Valid UTF-8 among them is kept, as in a file edited on two systems.
_LEGACY = "utf-8 or cp1252"
WESTERN = {0xDC00 + byte: bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(128, 256)}
# The UTF-32 mark starts with the UTF-16 one, so it is tried first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}


@dataclass(frozen=True)
class InputFile:
    """A file that can be read more than once. What came through a pipe is held in memory."""

    name: str
    content: Path | bytes

    @classmethod
    def at(cls, source: str | PathLike[str]) -> "InputFile":
        """The file at a path, or standard input for ``-``."""
        name = fspath(source)
        if name == "-":
            if sys.stdin is None or sys.stdin.isatty():
                raise InputError("Nothing is piped into standard input. Pipe a table in, or name a file.")
            return cls.from_stream("standard input", getattr(sys.stdin, "buffer", sys.stdin))
        try:
            path = Path(name).expanduser()
            if path.is_dir():
                held = sorted(entry.name for entry in path.glob("*.tsv"))
                such = f", such as {listing(held)}" if held else ""
                raise InputError(f"{name or repr(name)} is a folder. Name the file that holds the table{such}.")
            check_input(path)
            with path.open("rb") as stream:
                return cls(name, path) if path.is_file() else cls.from_stream(name, stream)
        except (OSError, ValueError, RuntimeError) as error:
            if isinstance(error, InputError):
                raise
            raise InputError(f"Cannot read {name}: {getattr(error, 'strerror', error)}. Check the path.") from None

    @classmethod
    def from_stream(cls, name: str, stream: IO[Any]) -> "InputFile":
        held, line = io.BytesIO(), 0
        while chunk := stream.read(_CHUNK):
            data = chunk.encode(errors="replace") if isinstance(chunk, str) else chunk
            line = 0 if b"\n" in data or b"\r" in data else line + len(data)
            limits.check_limit(name, line, limits.MAX_LINE, "characters in one line")
            held.write(data)
            limits.check_limit(name, held.tell(), limits.MAX_BYTES, "bytes")
        return cls(name, held.getvalue())

    @property
    def size(self) -> int:
        return len(self.content) if isinstance(self.content, bytes) else self.content.stat().st_size

    def checksum(self) -> str:
        with self._stored() as stream:
            return hashlib.file_digest(stream, "sha256").hexdigest()

    def head(self) -> bytes:
        """The first bytes, after unpacking."""
        with self._unpacked() as (stream, _):
            return stream.read(4096)

    def read(self) -> bytes:
        return b"".join(self.chunks())

    def chunks(self) -> Iterator[bytes]:
        """The unpacked content. A decompression bomb is refused as soon as it shows."""
        total = 0
        with self._unpacked() as (stream, stored):
            while chunk := stream.read(_CHUNK):
                total += len(chunk)
                limits.check_expansion(self.name, stored.tell(), total)
                yield chunk

    def lines(self, encoding: str) -> Iterator[str]:
        """The lines, whichever way they end. `encoding` comes from `survey_text`."""
        with self._unpacked() as (stream, _), io.TextIOWrapper(stream, *_codec(encoding), newline="") as text:
            while line := text.readline(limits.MAX_LINE + 1):
                limits.check_limit(self.name, len(line), limits.MAX_LINE, "characters in one line")
                yield line.translate(WESTERN) if encoding == _LEGACY and not line.isascii() else line

    def _stored(self) -> Any:
        return io.BytesIO(self.content) if isinstance(self.content, bytes) else open_stored(self.name, self.content)

    @contextmanager
    def _unpacked(self) -> Iterator[tuple[Any, Any]]:
        with self._stored() as stored, unpacked(self.name, stored) as stream:
            yield stream, stored


def survey_text(file: InputFile, encoding: str | None = None) -> tuple[str, int]:
    """Go through the file once, within the limits. Return its encoding and its number of lines."""
    declared = _check_encoding(encoding) if encoding else marked_encoding(file.head())
    try:
        return declared or "utf-8", _decode(file, declared or "utf-8")[0]
    except UnicodeError:
        if declared:
            raise InputError(
                f"{file.name} is not valid {declared} text: it is damaged, or mixes encodings. Save it as UTF-8."
            ) from None
    n_lines, sample = _decode(file, _LEGACY)
    notice(
        f"{file.name} is not UTF-8, and was read as Western European text, which gives {sample!r}. "
        "If that is misspelt, rewrite the file with `sigfit convert --encoding NAME`."
    )
    return _LEGACY, n_lines


def _codec(encoding: str) -> tuple[str, str]:
    return ("utf-8", "surrogateescape") if encoding == _LEGACY else (encoding, "strict")


def _check_encoding(encoding: str) -> str:
    try:
        "".encode(encoding)
        name = codecs.lookup(encoding).name
    except (LookupError, TypeError, ValueError):
        raise InputError(f"Unknown encoding {encoding!r}. Give a name such as cp1250, mac-roman or gbk.") from None
    return "utf-8-sig" if name == "utf-8" else name


def marked_encoding(head: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if head.startswith(mark):
            return encoding
    # Without its mark, UTF-16 still shows: every other byte of digits and separators is zero.
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 > 4 * min(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _decode(file: InputFile, encoding: str) -> tuple[int, str]:
    """Count the lines, and find a word that shows whether the encoding is right."""
    codec, errors = _codec(encoding)
    decoder, n_lines, sample = codecs.getincrementaldecoder(codec)(errors), 0, ""
    for chunk in file.chunks():
        text = decoder.decode(chunk)
        if "\0" in text:
            raise InputError(
                f"{file.name} is not a table that sigfit can read: it holds binary data. "
                "Give TSV, CSV, xlsx, Parquet, rds or RData, packed with gzip, bzip2, xz or zstd if at all."
            )
        n_lines += text.count("\n" if "\n" in text else "\r")
        limits.check_limit(file.name, n_lines, limits.MAX_ROWS, "lines")
        if encoding == _LEGACY and not sample and (stray := re.search("[\udc80-\udcff]", text)):
            around = text[max(0, stray.start() - 12) : stray.end() + 12]
            word = next(part for part in re.split(r'[\s,;"]', around) if stray[0] in part)
            sample = word.translate(WESTERN)
    decoder.decode(b"", final=True)
    return n_lines, sample
