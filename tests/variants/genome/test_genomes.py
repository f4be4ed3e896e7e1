"""Genomes, their contigs' names, regions, and the counts of contexts."""

import gzip
import random
from collections import Counter

import pandas as pd
import pysam
import pytest

import sigfit
from sigfit import InputError
from sigfit.catalogs.opportunities import read_territory
from sigfit.channels.schemes import SCHEMES
from sigfit.variants.classifying import second_pass
from sigfit.variants.genome import context_counts
from sigfit.variants.genome.reference import open_genome
from sigfit.variants.reading import streams
from variants.writers import (
    assert_same,
    fasta,
    fasta_text,
    nonzero,
    random_bases,
    reverse_complement,
    twobit,
    vcf,
)

MIXED = {
    "one": random_bases(20_000, 1) + "NNNNN" + random_bases(301, 2).lower() + "n" + random_bases(9000, 3),
    "tiny": "AC",
    "three": random_bases(16_384, 4),
}


def write_text(path, text):
    path.write_text(text)
    return path


def write_gzip(path):
    path.write_bytes(gzip.compress(fasta_text(MIXED).encode()))
    return path


def indexed(path):
    pysam.faidx(str(path))
    return path


def ragged(path):
    rng = random.Random(0)
    text = "".join(
        f">{name}\n" + "".join(b + "\n" * (rng.random() < 0.02) for b in s) + "\n\n" for name, s in MIXED.items()
    )
    return write_text(path, text)


GENOME_FORMS = {
    "plain": lambda path: fasta(path, MIXED),
    "one line": lambda path: write_text(path, fasta_text(MIXED, width=10**6).rstrip()),
    "windows": lambda path: fasta(path, MIXED, end="\r\n"),
    "ragged": ragged,
    "gzip": write_gzip,
    "indexed": lambda path: indexed(fasta(path, MIXED, width=64)),
    "indexed windows": lambda path: indexed(fasta(path, MIXED, width=70, end="\r\n")),
    "2bit": lambda path: twobit(path, MIXED),
    "big-endian 2bit": lambda path: twobit(path, MIXED, ">"),
}


@pytest.mark.parametrize("form", GENOME_FORMS)
def test_every_form_of_genome_gives_the_same_bases(tmp_path, monkeypatch, recwarn, form):
    monkeypatch.setattr(streams, "BLOCK", 9973)
    expected, rng = "$" + "$".join(MIXED.values()).upper() + "$", random.Random(0)
    with open_genome(GENOME_FORMS[form](tmp_path / "genome")) as genome:
        stretches = [sorted(rng.sample(range(len(expected)), 2)) for _ in range(20)]
        for start, stop in [(0, len(expected)), (8193, 16385), *stretches]:
            assert "".join("ACGTN$"[code] for code in genome.read(start, stop)) == expected[start:stop]
    assert not recwarn


def test_our_2bit_files_are_what_ucsc_specifies(tmp_path):
    library = pytest.importorskip("py2bit").open(str(twobit(tmp_path / "g.2bit", MIXED)))
    assert {name: library.sequence(name) for name in library.chroms()} == {n: s.upper() for n, s in MIXED.items()}


@pytest.mark.parametrize("change", [{"width": 50}, {"extra": "ACGT"}, {"chr1": "ACGT"}])
def test_an_outdated_index_is_not_believed(tmp_path, bases, snv, change):
    path, records = indexed(fasta(tmp_path / "g.fa", {"chr1": bases[:1900]})), vcf(tmp_path / "a.vcf", [snv(1800)])
    width = change.get("width", 60)
    contigs = {"chr1": bases[:1900] + change.get("chr1", "")} | ({"extra": "ACGT"} if "extra" in change else {})
    result = sigfit.count(records, fasta(path, contigs, width=width))
    assert result.run["counted"] == 1 and "does not fit its FASTA" in result.run["notices"][0]


@pytest.mark.parametrize("in_genome", [("chr1", "chrM"), ("1", "MT")])
@pytest.mark.parametrize("in_variants", [("chr1", "chrM"), ("1", "MT"), ("Chr1", "chrMT")])
def test_contig_names_are_resolved_both_ways(tmp_path, bases, snv, in_genome, in_variants):
    genome = fasta(tmp_path / "g.fa", dict.fromkeys(in_genome, bases.lower()))
    result = sigfit.count(vcf(tmp_path / "a.vcf", [snv(20, contig=name) for name in (*in_variants, "GL01")]), genome)
    assert list(nonzero(result.SBS96).values()) == [2] and list(result.skipped["Contig"]) == ["GL01"]
    assert "contigs that the genome lacks: 'GL01'" in result.run["notices"][0]


def test_a_genome_with_none_of_the_contigs_is_refused(tmp_path, genome, snv):
    with pytest.raises(InputError, match=r"variants have 'NC_01'.*genome has 'chr1'"):
        sigfit.count(vcf(tmp_path / "a.vcf", [snv(20, contig="NC_01")]), genome)


def test_the_ends_of_a_contig_are_named_in_the_skipped_file(cli, tmp_path, genome, snv):
    vcf(tmp_path / "p.vcf", [snv(1), snv(2000), ("chr1", 2010, "A", "C")])
    ended = cli("count", "p.vcf", "--genome", genome, "-o", "out")
    assert ended.status == 0 and "sample p, chr1:2010" in ended.err
    skipped = pd.read_csv("out/skipped.tsv", sep="\t")
    assert skipped[["Sample", "Contig", "Position", "Reason"]].to_numpy().tolist() == [
        ["p", "chr1", 1, "context runs off the end of the contig"],
        ["p", "chr1", 2000, "context runs off the end of the contig"],
        ["p", "chr1", 2010, "position is outside the contig"],
    ]


def test_one_file_or_sample_on_another_build_stops_the_run(tmp_path, genome, snv):
    right = [snv(at) for at in range(10, 1900, 3)]
    wrong = [(contig, at + 7, ref, alt) for contig, at, ref, alt in right[:30]]
    with pytest.raises(InputError, match=r"of the 30 reference alleles of b\.vcf .* another build"):
        sigfit.count([vcf(tmp_path / "a.vcf", right), vcf(tmp_path / "b.vcf", wrong)], genome)
    frame = pd.DataFrame(right + wrong, columns=["chrom", "pos", "ref", "alt"])
    with pytest.raises(InputError, match="the sample 'b'"):
        sigfit.count(frame.assign(sample=["a"] * len(right) + ["b"] * 30), genome)
    assert "reference mismatch" in sigfit.count(frame, genome).reasons


@pytest.mark.parametrize(
    "text",
    [
        "1\t0\t600\n",
        "track name=x\n# remark\nchr1\t300\t600\tb\nchr1\t0\t400\ta\nchrUn\t1\t5\tc\n",
        "chrom,start,end\r\n1,0,600\r\n",
        "chr1 0 600",
        "@HD\tVN:1.6\n1\t1\t600\t+\tx\n",
    ],
)
def test_regions_filter_and_report_what_they_remove(tmp_path, genome, snv, text):
    records = [snv(at) for at in range(5, 1001, 5)]
    result = sigfit.count(vcf(tmp_path / "a.vcf", records), genome, regions=write_text(tmp_path / "r.bed", text))
    assert_same(result, sigfit.count(vcf(tmp_path / "b.vcf", records[:120]), genome))
    assert result.reasons.to_dict() == {"outside the regions": 80}
    assert "Skipped 80 calls outside the regions." in result.run["notices"]


def test_a_region_starts_after_its_first_number_and_does_not_make_a_doublet_of_a_triplet(tmp_path, genome, snv):
    path = vcf(tmp_path / "a.vcf", [snv(10), snv(11), snv(12), snv(20), snv(21)])
    result = sigfit.count(path, genome, regions=pd.DataFrame([("1", 10, 20)]))
    assert list(result.skipped["Position"]) == [10, 21] and not nonzero(result.DBS78)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "is empty"),
        ("1\t5\t9\n1\t5\n", "line 2"),
        ("1\t9\t5\n", "line 1"),
        ("7\t1\t5\n", "no contig"),
        ("#\n", "no region"),
    ],
)
def test_faulty_regions_are_refused(tmp_path, genome, text, cause):
    with pytest.raises(InputError, match=cause):
        sigfit.count_contexts(genome, regions=write_text(tmp_path / "r.bed", text))


@pytest.mark.parametrize("regions", [None, [("one", 0, 9), ("one", 5, 700), ("one", 19_990, 20_400), ("tiny", 0, 2)]])
def test_contexts_equal_a_plain_count(tmp_path, monkeypatch, regions):
    monkeypatch.setattr(context_counts, "_STEP", 233)
    found = sigfit.count_contexts(fasta(tmp_path / "g.fa", MIXED), regions=regions and pd.DataFrame(regions))["Count"]
    spans = regions or [(name, 0, len(bases)) for name, bases in MIXED.items()]
    sites = {(name, site) for name, start, stop in spans for site in range(start, stop)}
    expected = Counter()
    for name, site in sites:
        words = [
            MIXED[name][site - flank : site + flank + 1] for flank in (1, 2) if flank <= site < len(MIXED[name]) - flank
        ]
        words += [MIXED[name][site : site + 2]] * ((name, site + 1) in sites)
        for word in map(str.upper, words):
            expected[word if word in found else reverse_complement(word)] += "N" not in word
    assert found[found > 0].to_dict() == +expected
    assert Counter(map(len, found.index)) == {2: 10, 3: 32, 5: 512}
    assert all(word[len(word) // 2] in "CT" for word in found.index[10:])


@pytest.mark.parametrize(
    ("scheme", "channel", "context"),
    [("SBS96", "A[C>T]G", "ACG"), ("DBS78", "CC>TT", "CC"), ("SBS1536", "TA[C>T]GT", "TACGT")],
)
def test_the_written_contexts_serve_as_opportunities(cli, tmp_path, scheme, channel, context):
    genome = fasta(tmp_path / "g.fa", MIXED)
    assert cli("contexts", genome, "-o", "c.tsv").status == 0
    assert cli("contexts", genome).out == (tmp_path / "c.tsv").read_text()
    counts = pd.read_csv("c.tsv", sep="\t", index_col="Context")["Count"]
    frequencies = read_territory("c.tsv", SCHEMES[scheme].index, "GRCh37").frequencies
    assert frequencies[channel] == pytest.approx(counts[context] / counts[counts.index.str.len() == len(context)].sum())
    assert cli("contexts", genome, "-o", genome).status == 2


def test_a_compressed_genome_of_small_contigs_is_not_unpacked_again_and_again(tmp_path, monkeypatch):
    contigs = {f"c{number}": random_bases(900, number) for number in range(60)}
    (tmp_path / "g.fa.gz").write_bytes(gzip.compress(fasta_text(contigs).encode()))
    records = [(name, 450, bases[449], reverse_complement(bases[449])) for name, bases in contigs.items()]
    steps, seek = [], gzip.GzipFile.seek
    monkeypatch.setattr(second_pass, "SPAN", 5000)
    monkeypatch.setattr(gzip.GzipFile, "seek", lambda file, *to: steps.append(to) or seek(file, *to))
    result = sigfit.count(vcf(tmp_path / "a.vcf", records), tmp_path / "g.fa.gz")
    assert result.run["counted"] == 60 and steps == sorted(steps)


@pytest.mark.parametrize("order", [1, -1])
def test_a_transcript_without_a_biotype_has_its_genes(tmp_path, order):
    features = [
        ("pseudogene", 2, 20, "ID=g1;gene_biotype=transcribed_pseudogene"),
        ("transcript", 2, 20, "ID=t1;Parent=g1"),
        ("gene", 22, 40, "ID=g2;gene_biotype=lncRNA"),
        ("transcript", 22, 40, "ID=t2;Parent=g2"),
        ("gene", 45, 48, "ID=g3;gene_biotype=protein_coding"),
        ("mRNA", 45, 60, "ID=t3;Parent=g3"),
    ]
    lines = [f"1\tRefSeq\t{kind}\t{start}\t{end}\t.\t+\t.\t{notes}\n" for kind, start, end, notes in features]
    (tmp_path / "genes.gff3").write_text("".join(lines[::order]))
    variants = vcf(tmp_path / "a.vcf", [("1", at, "C", "T") for at in (10, 30, 50)])
    result = sigfit.count(variants, fasta(tmp_path / "g.fa", {"1": "C" * 70}), genes=tmp_path / "genes.gff3")
    assert nonzero(result.SBS384) == {"U:C[C>T]C": 1, "N:C[C>T]C": 2}
