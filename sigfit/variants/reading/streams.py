"""Files too large to hold, as blocks of whole UTF-8 lines."""

import codecs
import re
import shutil
import tempfile
import weakref
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from os import PathLike
from pathlib import Path
from typing import IO, Any, cast

from sigfit.errors import InputError
from sigfit.runtime.provenance import notice
from sigfit.tables.formats.text import WESTERN, InputFile, marked_encoding
from sigfit.tables.limits import MAX_EXPANSION, check_limit
from sigfit.variants.limits import EXPANSION_ALLOWANCE, MAX_LINE

BLOCK = 2 << 20
_BGZF_START = re.compile(rb"\x1f\x8b\x08\x04.{8}BC", re.DOTALL)
_BGZF_END = bytes.fromhex("1b0003000000000000000000")


@contextmanager
def temporary_space() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(
            f"Cannot use a temporary file ({error.strerror}). Set TMPDIR to a folder with room to spare."
        ) from None


class LargeFile(InputFile):
    """A file of any size. What comes through a pipe is kept in a temporary file."""

    @classmethod
    def of(cls, source: Any, name: str) -> "LargeFile":
        """From a path, ``-`` or an open file, which messages then call `name`."""
        if isinstance(source, str | PathLike):
            return cast(LargeFile, cls.at(source))
        if not hasattr(source, "read"):
            raise InputError(f"Cannot read {name} from {type(source).__name__}. Give the path of a file.")
        return cls.from_stream(name, source)

    @classmethod
    def from_stream(cls, name: str, stream: IO[Any]) -> "LargeFile":
        with temporary_space():
            folder = Path(tempfile.mkdtemp(prefix="sigfit-"))
            file, line = cls(name, folder / "input"), 0
            weakref.finalize(file, shutil.rmtree, folder, ignore_errors=True)
            with (folder / "input").open("wb") as copy:
                while chunk := stream.read(BLOCK):
                    data = chunk.encode(errors="replace") if isinstance(chunk, str) else chunk
                    line = 0 if b"\n" in data or b"\r" in data else line + len(data)
                    check_limit(name, line, MAX_LINE, "characters in one line")
                    copy.write(data)
        return file

    @property
    def is_packed(self) -> bool:
        with self._unpacked() as (stream, stored):
            return stream is not stored

    @contextmanager
    def opened(self) -> Iterator[IO[bytes]]:
        """The unpacked content. In a compressed file, a seek backwards starts again from the top."""
        with self._unpacked() as (stream, _):
            yield stream

    def blocks(self, advance: Callable[[int], None] = lambda steps: None, size: int | None = None) -> Iterator[bytes]:
        """The unpacked content, refusing a decompression bomb. `advance` hears of the stored bytes that were read."""
        total = done = 0
        with self._unpacked() as (stream, stored):
            while block := stream.read(size or BLOCK):
                total += len(block)
                if total > max(EXPANSION_ALLOWANCE, MAX_EXPANSION * stored.tell()):
                    raise InputError(
                        f"{self.name} expands to more than {MAX_EXPANSION} times its size, which is past the limit "
                        "for compressed files. If you trust it, unpack it yourself."
                    )
                advance(stored.tell() - done)
                done = stored.tell()
                yield block
        self._check_ending()

    def text(self, advance: Callable[[int], None] = lambda steps: None, size: int | None = None) -> Iterator[bytes]:
        """Blocks of UTF-8 in which every line ends in a line feed."""
        blocks = self.blocks(advance, size)
        if encoding := marked_encoding(self.head()):
            blocks = self._transcoded(blocks, encoding)
        warned = False
        for block in self._whole_lines(blocks):
            if b"\0" in block:
                raise InputError(f"{self.name} holds binary data, so it is damaged or is not text. Check the file.")
            if not block.isascii() and (mended := _as_utf8(block)) is not block:
                if not warned:
                    notice(f"{self.name} is not UTF-8, and was read as Western European text. Check the names in it.")
                block, warned = mended, True
            yield block

    def _transcoded(self, blocks: Iterable[bytes], encoding: str) -> Iterator[bytes]:
        try:
            for text in codecs.iterdecode(blocks, encoding):
                yield text.encode()
        except UnicodeError:
            raise InputError(f"{self.name} is not valid {encoding} text. Save it as UTF-8.") from None

    def _whole_lines(self, blocks: Iterable[bytes]) -> Iterator[bytes]:
        rest, after_return = b"", False
        for block in blocks:
            if after_return:  # A Windows line end may be split between two blocks.
                block = block.removeprefix(b"\n")
            after_return = block.endswith(b"\r")
            if b"\r" in block:
                block = block.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
            end = block.rfind(b"\n") + 1
            longest = len(rest) + (block.find(b"\n") if end else len(block))
            check_limit(self.name, longest, MAX_LINE, "characters in one line")
            if end:
                yield b"".join((rest, memoryview(block)[:end]))
            rest = block[end:] if end else rest + block
        if rest:
            if rest.strip() and b"##fileformat=VCF" in self.head()[:30]:
                notice(f"{self.name} may be cut short: its last line has no line end. Check that the file is whole.")
            yield rest + b"\n"

    def _check_ending(self) -> None:
        """A bgzip file that is cut between two of its blocks is still valid gzip."""
        with self._stored() as stored:
            if _BGZF_START.match(stored.read(16)):
                stored.seek(-len(_BGZF_END), 2)
                if stored.read() != _BGZF_END:
                    raise InputError(
                        f"{self.name} is cut short: it lacks the end marker of a bgzip file. Copy or download it "
                        "again. If you know that it is whole, unpack it with gunzip."
                    )


def _as_utf8(block: bytes) -> bytes:
    try:
        block.decode()
    except UnicodeError:
        return block.decode(errors="surrogateescape").translate(WESTERN).encode()
    return block
