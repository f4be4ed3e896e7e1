"""Each mutation gets its class, however it is spelt and wherever the input is cut."""

import random

import pandas as pd
import pytest
from scipy import stats

import sigfit
from sigfit.variants.classifying import external_sort, second_pass
from sigfit.variants.reading import streams
from variants import twin
from variants.writers import assert_same, fasta, nonzero, repetitive_bases, reverse_complement, table, vcf


def random_records(bases, n, rng):
    for _ in range(n):
        site, size, draw = rng.randrange(len(bases) - 10), rng.choice([1, 1, 2, 3, 4, 5, 6, 8]), rng.random()
        if draw < 0.6:
            ref = bases[site : site + rng.choice([1, 1, 1, 2, 2, 3])]
            yield site + 1, ref, "".join(rng.choices("ACGT", k=len(ref)))
        elif draw < 0.8:
            yield site + 1, bases[site : site + size + 1], bases[site]
        else:
            copied = bases[site + 1 : site + 1 + size]
            yield site + 1, bases[site], bases[site] + rng.choice([copied, "".join(rng.choices("ACGT", k=size))])


def as_frame(samples):
    rows = [(name, "1", *record) for name, records in samples.items() for record in records]
    return pd.DataFrame(rows, columns=["sample", "chrom", "pos", "ref", "alt"])


def cohort(seed, n_bases=1500, n_records=300):
    rng = random.Random(seed)
    bases = repetitive_bases(n_bases, rng)
    return bases, {name: list(random_records(bases, n_records, rng)) for name in "abc"}


@pytest.mark.parametrize("seed", range(4))
def test_counts_equal_those_of_the_slow_twin(tmp_path, seed):
    bases, samples = cohort(seed)
    result = sigfit.count(as_frame(samples), fasta(tmp_path / "g.fa", {"1": bases}))
    for name, records in samples.items():
        for scheme, expected in twin.count(bases, records).items():
            assert nonzero(getattr(result, scheme), name) == expected
    assert result.run["counted"] + len(result.skipped) == 900


@pytest.mark.parametrize("seed", range(4))
def test_a_variant_and_its_reverse_complement_count_alike(tmp_path, seed):
    bases, samples = cohort(seed + 10)
    mirrored = {
        name: [(len(bases) - at - len(ref) + 2, *map(reverse_complement, (ref, alt))) for at, ref, alt in records]
        for name, records in samples.items()
    }
    genes = pd.DataFrame([("1", 100, 700, "x", 0, "+"), ("1", 500, 1200, "y", 0, "-")])
    flipped = pd.DataFrame([("1", 800, 1400, "x", 0, "-"), ("1", 300, 1000, "y", 0, "+")])
    result = sigfit.count(as_frame(samples), fasta(tmp_path / "g.fa", {"1": bases}), genes=genes)
    other = sigfit.count(as_frame(mirrored), fasta(tmp_path / "r.fa", {"1": reverse_complement(bases)}), genes=flipped)
    assert_same(result, other)
    assert result.SBS384.equals(other.SBS384) and result.SBS192.to_numpy().sum() > 100


@pytest.mark.parametrize("separate", [False, True])
def test_neither_the_order_nor_the_cutting_of_the_input_matters(tmp_path, monkeypatch, separate):
    bases, samples = cohort(20, 30_000, 3000)
    genome, frame = fasta(tmp_path / "g.fa", {"1": bases}), as_frame(samples)
    frame.sample(frac=1, random_state=0).to_csv(tmp_path / "shuffled.tsv", sep="\t", index=False)
    in_order = sigfit.count(frame, genome, separate_doublets=separate)
    whole = sigfit.count(tmp_path / "shuffled.tsv", genome, separate_doublets=separate)
    for module, name, value in (
        (streams, "BLOCK", 4000),
        (external_sort, "RUN_BYTES", 20_000),
        (external_sort, "PAGE_ROWS", 16),
        (external_sort, "STRETCH_PAGES", 8),
        (second_pass, "SPAN", 777),
    ):
        monkeypatch.setattr(module, name, value)
    cut = sigfit.count(tmp_path / "shuffled.tsv", genome, separate_doublets=separate)
    assert_same(whole, cut)
    assert cut.skipped.equals(whole.skipped) and cut.skipped["Line"].is_monotonic_increasing
    assert all(
        getattr(cut, name)[["a", "b", "c"]].equals(getattr(in_order, name)) for name in ("SBS96", "DBS78", "ID83")
    )


@pytest.mark.parametrize(
    ("left", "ref", "alt", "right", "expected"),
    [
        ("GA", "C", "-", "TG", "1:Del:C:0"),
        ("GAA", "A", "-", "AAC", "1:Del:T:4"),
        ("C", "G", "-", "GGGGGGGGA", "1:Del:C:5"),
        ("GA", "-", "C", "TG", "1:Ins:C:0"),
        ("GTT", "-", "T", "TG", "1:Ins:T:3"),
        ("TT", "AG", "-", "CC", "2:Del:R:0"),
        ("TAG", "AG", "-", "AGC", "2:Del:R:2"),
        ("TT", "AG", "-", "AC", "2:Del:M:1"),
        ("TG", "AG", "-", "AC", "2:Del:R:1"),  # One base each side is a whole copy, once aligned.
        ("GG", "TAGTC", "-", "TAGA", "5:Del:M:3"),
        ("CAGTC", "TAGTC", "-", "GG", "5:Del:M:4"),
        ("GG", "TAGTCCAT", "-", "TAGTCCAG", "5:Del:M:5"),
        ("GG", "-", "TAC", "TAG", "3:Ins:R:0"),  # Insertions have no class for microhomology.
        ("GG", "-", "TACGTT", "TACGTTTACGTTC", "5:Ins:R:2"),
    ],
)
def test_indels_worked_out_from_the_definitions(tmp_path, left, ref, alt, right, expected):
    genome = fasta(tmp_path / "g.fa", {"1": left + ref.strip("-") + right})
    as_maf = as_frame({"a": [(len(left) + (ref != "-"), ref, alt)]})
    as_vcf = as_frame({"a": [(len(left), left[-1] + ref.strip("-"), left[-1] + alt.strip("-"))]})
    assert nonzero(sigfit.count(as_maf, genome).ID83) == nonzero(sigfit.count(as_vcf, genome).ID83) == {expected: 1}
    assert sigfit.count(pd.concat([as_maf, as_vcf]), genome).reasons.to_dict() == {"duplicate": 1}


def test_an_indel_whose_repeat_runs_into_unknown_bases_is_not_guessed(tmp_path):
    genome = fasta(tmp_path / "g.fa", {"1": "GCAANNGCTTTTTTTN"})
    result = sigfit.count(as_frame({"a": [(2, "CA", "C"), (8, "CT", "C")]}), genome)
    assert nonzero(result.ID83) == {"1:Del:T:5": 1} and list(result.skipped["Reason"]) == ["ambiguous context"]


@pytest.mark.parametrize(("separate", "n_single"), [(False, 5), (True, 0)])
def test_adjacent_substitutions_count_alike_in_both_spellings(tmp_path, genome, snv, separate, n_single):
    singles = [snv(position) for position in (10, 11, 12, 30, 31)]
    joined = [
        ("chr1", run[0][1], *("".join(one[j] for one in run) for j in (2, 3))) for run in (singles[:3], singles[3:])
    ]
    results = [
        sigfit.count(vcf(tmp_path / "a.vcf", records), genome, separate_doublets=separate)
        for records in (singles, joined)
    ]
    assert_same(*results)
    assert results[0].SBS96.to_numpy().sum() == n_single
    assert nonzero(results[0].DBS78) == {twin.doublet(*joined[1][2:]): 1}
    assert [len(result.skipped) for result in results] == ([3, 1] if separate else [0, 0])


def test_neighbours_in_other_samples_or_contigs_or_that_failed_are_no_doublet(tmp_path):
    genome = fasta(tmp_path / "g.fa", {"1": "ACGTACGT", "2": "ACGTACGT"})
    rows = [("a", 1, 2, "C", "T", "PASS"), ("b", 1, 3, "G", "T", "PASS"), ("a", 2, 3, "G", "T", "PASS")]
    path = table(tmp_path / "t.tsv", "sample chrom pos ref alt filter", [*rows, ("a", 1, 3, "G", "A", "weak")])
    result = sigfit.count(path, genome)
    assert result.SBS96.sum().to_dict() == {"a": 2, "b": 1} and not nonzero(result.DBS78)


def test_an_unknown_base_in_the_context_skips_that_substitution_alone(tmp_path):
    genome = fasta(tmp_path / "g.fa", {"1": "AANCGTT"})
    result = sigfit.count(vcf(tmp_path / "a.vcf", [("1", 4, "C", "T"), ("1", 5, "G", "A")]), genome)
    assert result.SBS96.shape == (96, 1) and nonzero(result.SBS96) == {"A[C>T]G": 1}
    assert result.reasons.to_dict() == {"ambiguous context": 1} and not nonzero(result.DBS78)
    assert any("SBS1536 lacks 1 substitution" in text for text in result.run["notices"])


def test_calls_that_cannot_be_classified_say_why(tmp_path):
    genome = fasta(tmp_path / "g.fa", {"1": "ACGTACGTACNT"})
    expected = {
        ("1", 2, "C", "."): "no alternative allele",
        ("1", 2, "CG", "CG"): "no alternative allele",
        ("1", 2, "C", "<DEL>"): "symbolic allele or structural variant",
        ("1", 2, "C", "C]2:300]"): "symbolic allele or structural variant",
        ("1", 2, "C", "*"): "symbolic allele or structural variant",
        ("1", 2, "C", "C" + "A" * 5000): "symbolic allele or structural variant",
        ("1", 2, "C", "N"): "ambiguous base in an allele",
        ("1", 2, "CGT", "AA"): "complex indel",
        ("1", 2, "G", "A"): "reference mismatch",
        ("1", 11, "G", "A"): "ambiguous context",
        ("1", 12, "TA", "T"): "position is outside the contig",
        ("1", 0, "A", "T"): "position is outside the contig",
        ("9", 2, "C", "A"): "contig is not in the genome",
    }
    result = sigfit.count(vcf(tmp_path / "a.vcf", expected), genome)
    assert list(result.skipped["Reason"]) == list(expected.values()) and result.run["counted"] == 0


GTF = """#!genome-build test
1\tx\tgene\t1\t12\t.\t+\t.\tgene_id "a"; gene_type "protein_coding";
1\tx\ttranscript\t1\t12\t.\t+\t.\tgene_id "a"; gene_type "protein_coding"; transcript_type "protein_coding";
1\tx\texon\t1\t40\t.\t+\t.\tgene_id "a"; gene_type "protein_coding";
1\tx\ttranscript\t10\t21\t.\t-\t.\tgene_id "b"; gene_biotype "protein_coding";
1\tx\ttranscript\t22\t40\t.\t-\t.\tgene_id "c"; gene_type "lncRNA"; transcript_type "lncRNA";
"""
GFF = "##gff-version 3\n1\tx\tmRNA\t1\t12\t.\t+\t.\tID=a\n1\tx\tgene\t10\t21\t.\t-\t.\tID=b;biotype=protein_coding\n"
GFF += "1\tx\tgene\t22\t40\t.\t-\t.\tID=c;gene_biotype=lncRNA\n##FASTA\n>1\nACGT\n"


@pytest.mark.parametrize(
    "annotation",
    [GTF, GFF, "chr1\t0\t12\ta\t0\t+\nchr1\t9\t21\tb\t0\t-\n", "a\ta1\t1\t1\t1\t12\nb\tb1\t1\t-1\t10\t21\n"],
)
def test_a_pyrimidine_on_the_coding_strand_is_untranscribed(tmp_path, annotation):
    genome = fasta(tmp_path / "g.fa", {"1": "ACA" + "TGT" + "AAA" + "ACA" + "ACC" + "GGT" + "AAC" + "ACA" + "A" * 20})
    (tmp_path / "genes").write_text(annotation)
    records = [("1", 2, "C", "T"), ("1", 5, "G", "T"), ("1", 11, "C", "G"), ("1", 14, "C", "T"), ("1", 17, "G", "T")]
    path = vcf(tmp_path / "a.vcf", [*records, ("1", 21, "C", "A"), ("1", 23, "C", "A")])
    result = sigfit.count(path, genome, genes=tmp_path / "genes")
    in_genes = dict.fromkeys(["U:A[C>T]A", "T:A[C>A]A", "T:A[C>T]C", "U:A[C>A]C"], 1) | {"T:A[C>A]A": 2}
    assert nonzero(result.SBS192) == in_genes
    assert nonzero(result.SBS384) == in_genes | {"B:A[C>G]A": 1, "N:A[C>A]A": 1}
    assert nonzero(result.SBS288) == in_genes | {"T:A[C>G]A": 1, "N:A[C>A]A": 1}


def test_the_strand_bias_test_agrees_with_scipy(tmp_path):
    bases, samples = cohort(30, 3000, 600)
    samples["a"] = [record for record in samples["a"] if record[1] == "C"]
    genes = pd.DataFrame([("1", 0, 3000, "x", 0, "+")])
    result = sigfit.count(as_frame(samples), fasta(tmp_path / "g.fa", {"1": bases}), genes=genes)
    bias = result.strand_bias.query("Transcribed + Untranscribed > 0")
    p = [stats.binomtest(t, t + u).pvalue for t, u in zip(bias["Transcribed"], bias["Untranscribed"], strict=True)]
    assert list(bias["P"]) == pytest.approx(p) and list(bias["Q"]) == pytest.approx(stats.false_discovery_control(p))
    assert bias.loc[("b", "T>A"), "Transcribed"] == result.SBS192["b"].filter(regex=r"^T:.*T>A").sum()
    assert bias.loc[("a", "C>T"), "Q"] < 0.05 and "Strand bias in" in repr(result)
    result.save(tmp_path / "out")
    pd.testing.assert_frame_equal(sigfit.load(tmp_path / "out").strand_bias, result.strand_bias)
