"""Compressed files of several streams, as pbzip2, pixz, pzstd and `cat` write them."""

import bz2
import gzip
import lzma

import numpy as np
import pyarrow as pa
import pytest

import sigfit
from sigfit import InputError
from sigfit.variants.reading.streams import LargeFile


def zstd(data):
    return pa.compress(data, "zstd", asbytes=True)


PACKERS = [gzip.compress, bz2.compress, lzma.compress, zstd]
TEXT = np.random.default_rng(0).choice(list(b"ACGT\n"), 700_000).astype(np.uint8).tobytes()


@pytest.mark.parametrize("pack", PACKERS)
def test_every_stream_is_read_from_any_position(file, pack):
    padding = b"" if pack is zstd else bytes(8)
    parts = [TEXT[:10], b"", TEXT[10:600_000], TEXT[600_000:]]
    source = LargeFile.at(file(b"".join(pack(part) + padding for part in parts)))
    assert source.read() == b"".join(source.blocks()) == TEXT
    with source.opened() as stream:
        for start in (599_990, 5, 300_000, 699_990):
            assert stream.seek(start) == start and stream.read(20) == TEXT[start : start + 20]


@pytest.mark.parametrize("pack", PACKERS)
def test_damage_to_a_later_stream_is_never_taken_for_the_end(file, pack):
    first, second = pack(TEXT[:300]), pack(TEXT[300:600])
    for rest in (second[:3], second[: len(second) // 2], second[:-1], b"?" + second[1:], second[:4] + b"?" * 50):
        with pytest.raises(InputError, match="damaged or cut short"):
            LargeFile.at(file(first + rest)).read()


def test_zstd_holds_text_and_r_files(cohort, file, reads_as, tmp_path):
    table = cohort()
    reads_as(file(zstd(table.to_csv().encode())), table)
    reads_as(file(b"\x50\x2a\x4d\x18\x04\0\0\0size" + zstd(table.to_csv().encode())), table)
    sigfit.convert(table, tmp_path / "counts.rds")
    reads_as(file(zstd(gzip.decompress((tmp_path / "counts.rds").read_bytes()))), table)
    with pytest.raises(InputError, match="expands to more than"):
        sigfit.read_counts(file(zstd(b"1\t2\n" * 5_000_000)))


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_a_file_is_not_blamed_for_what_fails_while_it_is_open(file, pack):
    with pytest.raises(EOFError, match="elsewhere"), LargeFile.at(file(pack(b"ACGT"))).opened():
        raise EOFError("elsewhere")
