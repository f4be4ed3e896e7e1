"""A damaged or runaway file gives a result or our own error."""

import gzip
import random
from contextlib import suppress

import pytest

import sigfit
from sigfit import InputError
from sigfit.variants.limits import MAX_LINE
from sigfit.variants.reading import sample_names
from variants.writers import fasta, twobit, vcf, vcf_text

SCRAPS = [
    b"\t",
    b"\n",
    b"\r",
    b",",
    b'"',
    b"#",
    b"-",
    b".",
    b":",
    b"|",
    b">",
    b" ",
    b"\xff",
    b"\0",
    b"9" * 30,
    b"N",
    b"0",
]


def damaged(data, rng):
    for _ in range(rng.choice([1, 1, 2, 5])):
        at, size = rng.randrange(len(data) + 1), rng.choice([1, 1, 3, 20])
        data = rng.choice(
            [
                data[:at] + rng.choice(SCRAPS) + data[at:],
                data[:at] + rng.choice(SCRAPS) + data[at + 1 :],
                data[:at] + data[at + size :],
                data[:at] + rng.randbytes(1) + data[at + 1 :],
                data[:at] + data[max(at - size, 0) :],
                data[: max(at, len(data) // 2)],
            ]
        )
    return data


@pytest.fixture
def inputs(tmp_path, bases, snv):
    records = [snv(20), snv(21), ("chr1", 30, bases[29:33], f"{bases[29]},{bases[29:33]}TT"), snv(50)]
    rows = "".join(f"s{at % 2},{at},{ref},{alt[:1]},1,{bases[at - 2 : at + 1]}\n" for _, at, ref, alt in records)
    contigs = {"chr1": bases[:70] + "NN", "chr2": "acgt"}
    text = vcf_text([(*record, "PASS", "0/1", "0/0", "1|1") for record in records], ["x", "NORMAL", "y"]).encode()
    return {
        "vcf": text,
        "gzip": gzip.compress(text, mtime=0),
        "headerless": vcf_text(records).split("INFO\n")[1].encode(),
        "table": ("sample,pos,ref,alt,chrom,context\n" + rows).encode(),
        "fasta": fasta(tmp_path / "g.fa", contigs).read_bytes(),
        "2bit": twobit(tmp_path / "g.2bit", contigs).read_bytes(),
        "regions": b"chr1\t0\t25\nchr1\t28\t60\n",
        "genes": b'chr1\tx\tgene\t1\t40\t.\t+\t.\tgene_id "a";\nchr1\tx\tgene\t30\t60\t.\t-\t.\tgene_id "b";\n',
    }


def count_damaged(tmp_path, inputs, kind, seed):
    rng = random.Random(seed)
    for name, data in inputs.items():
        (tmp_path / name).write_bytes(damaged(data, rng) if name == kind else data)
    variants = tmp_path / (kind if kind in ("gzip", "headerless", "table") else "vcf")
    genome = None if kind == "table" and seed % 3 else tmp_path / ("2bit" if kind == "2bit" else "fasta")
    options = {kind: tmp_path / kind} if kind in ("regions", "genes") else {}
    with suppress(InputError):
        result = sigfit.count(variants, genome, skip_malformed=seed % 2, **options)
        assert result.run["counted"] + len(result.skipped) == result.run["calls"] >= result.run["records"]
        return result
    return None


@pytest.mark.parametrize("kind", ["vcf", "gzip", "headerless", "table", "fasta", "2bit", "regions", "genes"])
def test_a_damaged_file_gives_a_balanced_result_or_our_error(tmp_path, inputs, kind):
    results = [count_damaged(tmp_path, inputs, kind, seed) for seed in range(40)]
    assert None in results and (any(results) or kind == "gzip")


@pytest.mark.parametrize(
    ("start", "filling", "cause"),
    [
        (b"", b"A", "characters in one line"),
        (b"", b"\0", "characters in one line"),
        (b"", b"\n", "expands"),
        (b"", b"##\n", "expands"),
        (b"", b"no variant\n", "neither a header nor a record"),
        (vcf_text([]).encode(), b"chr1\t5\t.\tA\tC\t.\tq\t" + b"x" * 100 + b"\n", "expands"),
    ],
)
def test_a_gzip_bomb_is_refused(tmp_path, genome, start, filling, cause):
    member = gzip.compress(filling * ((4 << 20) // len(filling)))
    (tmp_path / "a.vcf.gz").write_bytes(gzip.compress(start) + member * 500)
    with pytest.raises(InputError, match=cause):
        sigfit.count(tmp_path / "a.vcf.gz", genome)


def test_a_genome_can_be_a_bomb_too(tmp_path):
    (tmp_path / "g.fa.gz").write_bytes(gzip.compress(b">1\n") + gzip.compress(b"A" * (4 << 20)) * 500)
    with pytest.raises(InputError, match="expands"):
        sigfit.count_contexts(tmp_path / "g.fa.gz")


def test_a_long_line_is_read_up_to_the_limit(tmp_path, genome, snv):
    text = vcf_text([snv(20)]).rstrip()
    (tmp_path / "a.vcf").write_text(text + "x" * (MAX_LINE - 100))
    assert sigfit.count(tmp_path / "a.vcf", genome).run["counted"] == 1
    (tmp_path / "a.vcf").write_text(text + "x" * MAX_LINE)
    with pytest.raises(InputError, match="16,777,216 characters in one line"):
        sigfit.count(tmp_path / "a.vcf", genome)


def test_too_many_samples_are_refused(tmp_path, genome, monkeypatch):
    monkeypatch.setattr(sample_names, "MAX_SAMPLES", 2)
    with pytest.raises(InputError, match="more than 2"):
        sigfit.count(vcf(tmp_path / "a.vcf", [], ["a", "b", "c"]), genome)


@pytest.mark.parametrize(
    ("variants", "genome_name", "cause"),
    [
        ("absent.vcf", "genome.fa", "Cannot read"),
        ("empty.vcf", "genome.fa", "is empty"),
        ("genome.fa", "genome.fa", "neither a header nor a record"),
        ("a.vcf", "a.vcf", "neither FASTA nor 2bit"),
        ("a.vcf", "GRCh37", "downloads no genome"),
        ([], "genome.fa", "No variants were given"),
        (7, "genome.fa", "Cannot read variants"),
    ],
)
def test_the_wrong_thing_in_the_wrong_place(tmp_path, genome, monkeypatch, variants, genome_name, cause):
    monkeypatch.chdir(tmp_path)
    vcf(tmp_path / "a.vcf", [])
    (tmp_path / "empty.vcf").touch()
    with pytest.raises(InputError, match=cause):
        sigfit.count(variants, genome_name)
