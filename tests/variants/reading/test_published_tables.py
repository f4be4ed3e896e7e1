"""The tables of ICGC, COSMIC, cBioPortal, ANNOVAR, VarScan and MuTect."""

import random

import numpy as np
import openpyxl
import pandas as pd
import pytest

import sigfit
from sigfit import InputError
from sigfit.variants.reading.fields import split_blocks
from sigfit.variants.reading.subfields import SUM, Spans
from variants.writers import fasta, nonzero, table, totals

# One substitution, a T deleted from three, and an A inserted beside two, on GGACGGCTTTGGCAAGG.
EXPECTED = {"A[C>T]G": 1, "1:Del:T:2": 1, "1:Ins:T:2": 1}
VCF = [(4, "C", "T"), (7, "CT", "C"), (13, "C", "CA")]
MAF = [(4, "C", "T"), (8, "T", "-"), (13, "-", "A")]
OTHER = [(0.5, ".", 40, 1, at, ".", ref, alt, ".", "PASS", "DP=9", "GT", "0/0", "0/1") for at, ref, alt in VCF]
ANNOVAR = [(1, at, at, ref, alt, "exonic", *other) for (at, ref, alt), other in zip(MAF, OTHER, strict=True)]
REJECTED = (1, 11, 11, "G", "A", "exonic", 0.5, ".", 40, 1, 11, ".", "G", "A", ".", "weak", ".", "GT", "0/0", "0/1")
TABLES = {
    "ICGC": (
        "icgc_donor_id icgc_sample_id chromosome chromosome_start reference_genome_allele mutated_to_allele",
        [("d", "t", 1, *row) for row in [(4, "C", "T"), (4, "C", "T"), (8, "T", "-"), (16, "-", "A")]],
    ),
    "COSMIC": (
        "SAMPLE_NAME CHROMOSOME GENOME_START GENOMIC_WT_ALLELE GENOMIC_MUT_ALLELE MUTATION_SOMATIC_STATUS",
        [("t", 1, at, ref.strip("-"), alt.strip("-"), "Variant of unknown origin") for at, ref, alt in MAF]
        + [("t", 1, 11, "G", "A", "Reported in another sample as germline"), ("t", "", "", "", "", "")],
    ),
    "cBioPortal": (
        "Tumor_Sample_Barcode Chromosome Start_Position Reference_Allele Tumor_Seq_Allele1 Tumor_Seq_Allele2 "
        "Mutation_Status",
        [("t", 1, *row, "NA", "Unknown") for row in MAF]
        + [("t", 1, 11, "G", "G", "A", status) for status in ("GERMLINE", "None", "Wildtype", "UNCALLED", "LOH")]
        + [("t", 1, 2, "", "-", "-", ""), ("t", 1, 2, "G", "G", "NA", "")],
    ),
    "VarScan": (
        "chrom position ref var somatic_status",
        [(1, *row, "Somatic") for row in [(4, "C", "T"), (7, "C", "-T"), (13, "C", "+A")]]
        + [(1, 11, "G", "A/C", "Germline"), (1, 7, "C", "-T/-TT", "LOH"), (1, 2, "G", "A", "Unknown")],
    ),
    "MuTect": (
        "contig position ref_allele alt_allele tumor_name normal_name judgement",
        [(1, *row, "t", "n", "KEEP") for row in VCF] + [(1, 11, "G", "A", "t", "n", "REJECT")],
    ),
    "ANNOVAR": ("Chr Start End Ref Alt Func " + " ".join(f"Otherinfo{i + 1}" for i in range(14)), [*ANNOVAR, REJECTED]),
    "older ANNOVAR": ("Chr Start End Ref Alt Func Otherinfo", [*ANNOVAR, REJECTED]),
    "ANNOVAR without its VCF": ("Chr Start End Ref Alt Func Otherinfo", [(*row[:6], "het", 30) for row in ANNOVAR]),
    "ANNOVAR's input": ("", [(*row[:5], "het", 30, 40) for row in ANNOVAR]),
}


@pytest.mark.parametrize("mark", ["\t", ","])
@pytest.mark.parametrize("source", TABLES)
def test_each_gives_the_same_mutations(tmp_path, source, mark):
    genome = fasta(tmp_path / "g.fa", {"1": "GGACGGCTTTGGCAAGG"})
    path = table(tmp_path / "t.txt", *TABLES[source])
    path.write_text(path.read_text().replace("\t", mark))
    result = sigfit.count(path, genome)
    assert nonzero(result.SBS96) | nonzero(result.ID83) == EXPECTED and totals(result) == {"t": 3}
    if source in ("ICGC", "COSMIC", "ANNOVAR"):
        assert sigfit.count({"t": pd.read_csv(path, sep=mark)}, genome).ID83.equals(result.ID83)


def test_a_sheet_has_the_limits_of_any_table(tmp_path, genome, snv):
    book = openpyxl.Workbook()
    book.active.append(["chrom", "pos", "ref", "alt"])
    book.active.cell(1, 16_384, "far")
    for _ in range(1300):
        book.active.append(snv(20))
    book.save(tmp_path / "t.xlsx")
    with pytest.raises(InputError, match="more than 20,000,000 cells"):
        sigfit.count(tmp_path / "t.xlsx", genome)


def test_subfields_are_those_that_python_splits_off():
    def number(text):
        try:
            return float(text)
        except ValueError:
            return np.nan

    rng = random.Random(0)
    words = ["0", "17", "0.25", ".5", "3e-2", "1E2", ".", "", "x", "1.2.3"]
    cells = [[",".join(rng.choices(words, k=rng.randint(1, 3))) for _ in range(rng.randint(1, 3))] for _ in range(300)]
    infos = [";".join("K" * k + "=" + value for k, value in enumerate(some, 1)) for some in cells]
    lines = [f"x\t{':'.join(some)}\t{info}\n" for some, info in zip(cells, infos, strict=True)]
    [rows] = split_blocks("", ["".join(lines).encode()], "\t")
    for k in range(4):
        expected = [some[k] if k < len(some) else "" for some in cells]
        key = "K" * (k + 1)
        for spans in (Spans.of(rows, [1]).field(np.full(300, k)), Spans.of(rows, [2]).keyed([key, "J"])[key]):
            assert spans.coded().texts().to_pylist() == expected
            assert spans.present[:, 0].tolist() == [k < len(some) for some in cells]
            lists = [[number(word) for word in text.removesuffix(",").split(",")] for text in expected]
            np.testing.assert_array_equal(spans.numbers(1)[:, 0], [[*some, np.nan][1] for some in lists])
            np.testing.assert_allclose(spans.numbers(SUM)[:, 0], list(map(sum, lists)))
