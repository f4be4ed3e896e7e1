"""Which columns are normals, and which rows are one sample."""

import numpy as np
import pandas as pd
import pytest

import sigfit
from sigfit import InputError
from variants.writers import calls, notices, table, totals


def normals(tmp_path, rows, columns, keys="GT", meta="", **options):
    result = sigfit.count(*calls(tmp_path, rows, columns, keys, meta), **options)
    return result.tally["Normal"].item().replace(",", ""), result


@pytest.mark.parametrize(
    ("tumours", "expected"),
    [
        ("TCGA-AB-1234-01A-11D TCGA-AB-1234-06A", "TCGA-AB-1234-10A-01D"),
        ("P1", "P1-match"),
        ("P1-T1 P1-T2", "P1-N1"),
        ("P1_tumor", "P1_blood"),
        ("p1_t", "p1_n"),
        ("T_P1", "N_P1"),
        ("PD0001a PD0001c", "PD0001b"),
        ("H001T", "H001R"),
        ("ABT", "ABN"),
        ("R1 R2 R3", "PatientGermline"),
        ("P1_T P2_T", "P1_N P2_N"),
        ("colon1 colon2", ""),
        ("blood1 blood2 skin1", ""),
        ("N1 N2 N3", ""),
        ("PD1a PD2b", ""),
        ("control_1 control_2 treated_1", ""),
    ],
)
def test_the_usual_names_of_normals(tmp_path, tumours, expected):
    columns = f"{expected} {tumours}"
    found, result = normals(tmp_path, ["PASS ." + " 0/1" * len(columns.split())], columns)
    assert found == expected and "--normal" in notices(result)


@pytest.mark.parametrize(
    "meta",
    [
        "##normal_sample=B",
        '##NORMAL="Sample=b,File=b.bam"',
        "##SAMPLE=<ID=b,Genomes=Germline>\n##SAMPLE=<ID=a,Genomes=Germline;Tumor>",
        '##DRAGENCommandLine=<ID=dragen,CommandLineOptions="--RGSM-tumor a --RGSM b">',
        '##octopus=<command="octopus --normal-sample b">',
        "##PEDIGREE=<ID=a,Original=b>",
    ],
)
def test_the_header_names_the_normal(tmp_path, meta):
    assert normals(tmp_path, ["PASS . 0/1 0/1"], "a b", meta=meta)[0] == "b"


def test_only_the_root_of_a_pedigree_is_the_germline(tmp_path):
    meta = "##PEDIGREE=<ID=first,Original=root>\n##PEDIGREE=<ID=later,Original=first>"
    found, result = normals(tmp_path, ["PASS . 0/0 0/1 0/1", "PASS . 0/0 0/0 0/1"], "root first later", meta=meta)
    assert found == "root" and totals(result) == {"first": 1, "later": 2}
    assert normals(tmp_path, ["PASS . 0/1 0/1"], "first later", meta=meta)[0] == ""


SOMATIC = ["PASS . 0/1:20,9 0/0:30,0 0/0:30,0", "PASS . 0/1:20,9 0/0:30,1 0/1:20,9", "PASS . 0/0:9,0 0/0:30,0 0/1:20,9"]


def test_the_calls_show_the_normal(tmp_path):
    found, result = normals(tmp_path, SOMATIC, "a b c", "GT:AD")
    assert found == "b" and totals(result) == {"a": 2, "c": 2} and "by its calls" in notices(result)
    found, result = normals(tmp_path, SOMATIC, "a b c", "GT:AD", tumour=["a", "b", "c"])
    assert totals(result) == {"a": 2, "b": 0, "c": 2} and "--normal" not in notices(result)
    with pytest.raises(InputError, match="No VCF has the tumour 'd'"):
        normals(tmp_path, SOMATIC, "a b c", "GT:AD", tumour="d")


def test_a_tumour_with_one_late_call_or_with_no_genotypes_is_no_normal(tmp_path):
    assert normals(tmp_path, [*SOMATIC * 50, "PASS . 0/0:9,0 0/1:9,9 0/0:9,0"], "a b c", "GT:AD")[0] == ""
    assert normals(tmp_path, ["PASS . 0/1 ./."] * 5, "a b")[0] == ""


def test_the_calls_outrank_a_name(tmp_path):
    assert normals(tmp_path, ["PASS . 0/1 0/0"] * 5, "P1_blood P1_skin")[0] == "P1_skin"


def test_a_normal_is_known_among_germline_calls(tmp_path):
    rows = ["PASS STATUS=Germline 0/1 0/1"] * 6 + ["PASS STATUS=StrongSomatic 0/0 0/1"] * 2
    found, result = normals(tmp_path, rows, "a b")
    assert found == "a" and totals(result) == {"p": 2}
    alts = np.random.default_rng(0).binomial(60, np.resize([0.5, 0.5, 1], (2, 90)))
    rows = [f"PASS . 0/1:{60 - a},{a} 0/1:{60 - b},{b}" for a, b in alts.T] + ["PASS . 0/1:40,20 0/0:60,0"] * 7
    found, result = normals(tmp_path, rows, "a b", "GT:AD")
    assert found == "b" and totals(result) == {"p": 7}
    # A primary tumour has only what its metastasis has too, but at a tumour's allele fractions.
    rows = ["PASS . 0/1:40,20 0/1:45,15"] * 90 + ["PASS . 0/1:40,20 0/0:60,0"] * 7
    assert normals(tmp_path, rows, "a b", "GT:AD")[0] == ""


def maf(path, snv, *samples, header="Tumor_Sample_Barcode"):
    """The first mutation is the same in every file."""
    rows = [(*snv(20 * i), *np.atleast_1d(sample)) for i, sample in enumerate(samples, 1)]
    return table(path, f"Chromosome Start_Position Reference_Allele Tumor_Seq_Allele2 {header}", rows)


@pytest.mark.parametrize("barcode", ["__UNKNOWN__", "TUMOR", "tumour", "Sample"])
def test_a_placeholder_joins_no_files(tmp_path, genome, snv, barcode):
    files = [maf(tmp_path / "P1.maf", snv, barcode, barcode), maf(tmp_path / "P2.maf", snv, barcode)]
    assert totals(sigfit.count(files, genome)) == {"P1": 2, "P2": 1}
    assert totals(sigfit.count({"A": files[0], "B": files[1]}, genome)) == {"A": 2, "B": 1}
    assert totals(sigfit.count({"A": files}, genome)) == {"A": 2}


def test_only_a_table_of_one_sample_can_be_renamed(tmp_path, genome, snv):
    assert totals(sigfit.count({"A": maf(tmp_path / "a.maf", snv, "x", "x")}, genome)) == {"A": 2}
    with pytest.raises(InputError, match="names its own samples"):
        sigfit.count({"A": maf(tmp_path / "a.maf", snv, "x", "y")}, genome)


def test_columns_named_for_their_role_join_no_files(tmp_path):
    files = [calls(tmp_path, ["PASS . 0/0 0/1 0/1"], "NORMAL PRIMARY RELAPSE", "GT", name=f"{p}.vcf") for p in "ab"]
    assert list(sigfit.count(*files[0]).SBS96) == ["PRIMARY", "RELAPSE"]
    result = sigfit.count([path for path, _ in files], files[0][1])
    assert totals(result) == {"a:PRIMARY": 1, "a:RELAPSE": 1, "b:PRIMARY": 1, "b:RELAPSE": 1}


def test_spaces_and_letter_case_split_no_patient(tmp_path, genome, snv):
    result = sigfit.count(maf(tmp_path / "a.maf", snv, "Pt 1", "pt1", "PT  1 ", "1 11", "11 1"), genome)
    assert totals(result) == {"Pt 1": 3, "1 11": 1, "11 1": 1} and "'pt1' as 'Pt 1'" in notices(result)


@pytest.mark.parametrize(
    ("header", "rows", "expected"),
    [
        ("Tumor_Sample_Barcode case_id", [("TUMOR", "a"), ("TUMOR", "b")], ["a", "b"]),
        ("Tumor_Sample_Barcode patient", [("T1", "a"), ("T1", "b"), ("T2", "b")], ["a:T1", "b:T1", "T2"]),
        ("Tumor_Sample_Barcode patient", [("T1", "a"), ("T1", "A"), ("T1", "NA")], ["T1"]),
        ("matched_sample_id submitted_sample_id donor", [("n", "a", "d"), ("n", "b", "d")], ["a", "b"]),
        ("Participant n_samples", [("a", 1), ("b", 1)], ["a", "b"]),
        ("Tumor Normal", [("a", "n"), ("b", "n")], ["a", "b"]),
        ("patient tumor", [("a", "BRCA"), ("b", "BRCA")], ["a", "b"]),
        ("DepMap_ID", ["a", "b"], ["a", "b"]),
    ],
)
def test_the_column_of_samples(tmp_path, genome, snv, header, rows, expected):
    path = maf(tmp_path / "a.maf", snv, *rows, header=header)
    for source in (path, pd.read_csv(path, sep="\t")):
        assert list(sigfit.count(source, genome).SBS96) == expected


@pytest.mark.parametrize(("names", "expected"), [("aab", {"a": 2, "b": 1}), ("abc", {"t": 3}), ("aabcd", {"t": 5})])
def test_a_column_called_id_names_samples_if_it_repeats(tmp_path, genome, snv, names, expected):
    rows = [(name, *snv(20 * i)) for i, name in enumerate(names, 1)]
    assert totals(sigfit.count(table(tmp_path / "t.tsv", "ID chr pos ref alt", rows), genome)) == expected
