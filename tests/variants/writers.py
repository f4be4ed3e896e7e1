"""Small genomes and files of variants, written for the tests."""

import random
import re
import struct

VCF_HEADER = "#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO"


def reverse_complement(bases):
    return bases[::-1].translate(str.maketrans("ACGTacgt", "TGCAtgca"))


def random_bases(n, seed=0):
    return "".join(random.Random(seed).choices("ACGT", k=n))


def repetitive_bases(n, rng):
    """Runs, tandem repeats and partial repeats, so that every class of indel can occur."""
    bases = ""
    while len(bases) < n:
        unit = "".join(rng.choices("ACGT", k=rng.choice([1, 1, 2, 3, 4, 5, 6, 8])))
        bases += unit * rng.choice([1, 1, 1, 2, 3, 4, 5, 6, 7]) + unit[: rng.randrange(len(unit))]
    return bases[:n]


def fasta_text(contigs, width=60, end="\n"):
    lines = []
    for name, bases in contigs.items():
        lines += [f">{name} a description", *(bases[i : i + width] for i in range(0, len(bases), width))]
    return end.join(lines) + end


def fasta(path, contigs, **form):
    path.write_bytes(fasta_text(contigs, **form).encode())
    return path


def twobit(path, contigs, order="<"):
    def pack(*numbers):
        return struct.pack(f"{order}{len(numbers)}I", *numbers)

    def runs(pattern, bases):
        spans = [found.span() for found in re.finditer(pattern, bases)]
        return pack(len(spans), *(start for start, _ in spans), *(stop - start for start, stop in spans))

    index, body = b"", b""
    start = 16 + sum(len(name) + 5 for name in contigs)
    for name, bases in contigs.items():
        digits = bases.upper().translate(str.maketrans("TCAGN", "01230")) + "000"
        packed = bytes(int(digits[i : i + 4], 4) for i in range(0, len(bases), 4))
        index += bytes([len(name)]) + name.encode() + pack(start + len(body))
        body += pack(len(bases)) + runs("[Nn]+", bases) + runs("[a-z]+", bases) + pack(0) + packed
    path.write_bytes(pack(0x1A412743, 0, len(contigs), 0) + index + body)
    return path


def vcf_text(records, samples=(), meta=()):
    """A record is contig, position, ref and alt, then perhaps FILTER, then a genotype for each sample."""
    lines = ["##fileformat=VCFv4.2", *meta, "\t".join([VCF_HEADER, *(["FORMAT"] if samples else []), *samples])]
    for contig, position, ref, alt, *rest in records:
        genotypes = ["GT:DP", *(f"{genotype}:30" for genotype in rest[1:])] if samples else []
        lines.append("\t".join([contig, str(position), ".", ref, alt, ".", *(rest[:1] or ["PASS"]), ".", *genotypes]))
    return "\n".join(lines) + "\n"


def vcf(path, records, samples=(), meta=()):
    path.parent.mkdir(exist_ok=True)
    path.write_text(vcf_text(records, samples, meta))
    return path


def calls(folder, rows, columns="", keys="", meta="", name="p.vcf"):
    """A VCF of C>T at every tenth base, and its genome. A row is FILTER, INFO and the samples, between spaces."""
    lines = [
        "##fileformat=VCFv4.4",
        *meta.split("\n"),
        "\t".join([VCF_HEADER, *["FORMAT"] * bool(keys), *columns.split()]),
    ]
    for number, (status, info, *cells) in enumerate(map(str.split, rows), 1):
        lines.append("\t".join(["1", str(10 * number), ".", "C", "T", ".", status, info, *keys.split(), *cells]))
    (folder / name).write_text("\n".join(filter(None, lines)) + "\n")
    return folder / name, fasta(folder / "all-c.fa", {"1": "C" * 2000})


def totals(result):
    return (result.SBS96.sum() + result.ID83.sum()).to_dict()


def notices(result):
    return "\n".join(result.run["notices"])


def table(path, header, rows):
    path.write_text("".join("\t".join(map(str, row)) + "\n" for row in [header.split(), *rows]), encoding="utf-8")
    return path


def nonzero(counts, sample=None):
    column = counts.sum(axis=1) if sample is None else counts[sample]
    return column[column > 0].to_dict()


def assert_same(result, other):
    for scheme in ("SBS96", "SBS1536", "DBS78", "ID83"):
        assert (getattr(result, scheme).to_numpy() == getattr(other, scheme).to_numpy()).all(), scheme
