"""Probabilities written back into the user's files."""

import gzip
import pickle
from urllib.parse import unquote

import pandas as pd
import pysam
import pytest

import sigfit
from sigfit import InputError
from variants.reading.test_files import DECLARED
from variants.test_attribution import made_up
from variants.writers import assert_same, table, vcf, vcf_text


def annotate(variants, model, genome, folder, **options):
    result = sigfit.attribute(variants, model, genome, annotate=True, **options)
    pickle.loads(pickle.dumps(result)).save(folder)
    return result.probabilities(), folder / "annotated"


def test_htslib_reads_each_samples_probabilities_from_the_vcf(tmp_path, genome, snv, bases):
    records = [
        (*snv(20)[:3], f"{snv(20)[3]},{snv(20, step=2)[3]}", "PASS", "0/1", "1/2"),
        snv(40, "weak", "0/1", "0/1"),
        ("chr1", 60, bases[59:61], snv(60)[3] + snv(61)[3], "PASS", "0/0", "0/1"),
        ("chr1", 80, bases[79:81], bases[79], "PASS", "0/1", "0/0"),
    ]
    text = vcf_text(records, ["a", "b; c"], [*DECLARED, '##FILTER=<ID=weak,Description="">'])
    (tmp_path / "p.vcf.gz").write_bytes(gzip.compress(text.encode()))
    model = made_up("SBS96", ["a", "b; c"])
    expected, folder = annotate(tmp_path / "p.vcf.gz", model, genome, tmp_path / "out")
    with pysam.VariantFile(folder / "p.vcf") as file:
        assert file.header.info["SIGFIT"].description.endswith("Sample|Position|Alt|MutationType|Signature|X|Y|Line")
        found = [[entry.split("|") for entry in record.info.get("SIGFIT", ())] for record in file]
    assert list(map(len, found)) == [3, 0, 2, 0]
    for fields, (key, shares) in zip([fields for line in found for fields in line], expected.iterrows(), strict=True):
        assert [unquote(fields[0]), *fields[1:5]] == [key[0], str(key[2]), key[4], key[7], shares.idxmax()]
        assert list(map(float, fields[5:])) == pytest.approx(list(shares), abs=5e-5)

    # Nothing else changes, and a second run replaces the first.
    lines = [line.split("\t") for line in (folder / "p.vcf").read_text().splitlines() if "<ID=SIGFIT" not in line]
    assert [cells[:7] + cells[8:] for cells in lines] == [
        (c := line.split("\t"))[:7] + c[8:] for line in text.splitlines()
    ]
    _, again = annotate(folder / "p.vcf", model, genome, tmp_path / "again")
    assert (again / "p.vcf").read_text() == (folder / "p.vcf").read_text()


@pytest.mark.parametrize("mark", ["\t", ",", ";"])
def test_a_table_gets_columns_and_keeps_its_own(tmp_path, genome, snv, mark):
    rows = [("a", *snv(20), '"x, y; z"'), ("other", *snv(40), "w"), ("a", *snv(60), "", "", ""), ("a", *snv(80), "v")]
    path = table(tmp_path / "m.maf", "sample chrom pos ref alt note more", rows)
    path.write_text("#version 2.4\n" + path.read_text().replace("\t", mark))
    expected, folder = annotate(path, made_up("SBS96"), genome, tmp_path / "out")
    found = pd.read_csv(folder / "m.maf", sep=mark, skiprows=1)
    assert found["note"].fillna("").tolist() == ["x, y; z", "w", "", "v"] and found["more"].isna().all()
    assert found["sigfit_Signature"].isna().tolist() == [False, True, False, False]
    shares = found[["sigfit_X", "sigfit_Y", "sigfit_Line"]].dropna().to_numpy()
    assert shares == pytest.approx(expected.to_numpy(), abs=5e-5)
    assert_same(sigfit.count(folder, genome), sigfit.count(path, genome))
    with pytest.raises(InputError, match="already has columns"):
        annotate(folder, made_up("SBS96"), genome, tmp_path / "again")


def test_every_file_gets_a_copy_with_its_own_lines(cli, tmp_path, genome, snv):
    files = [
        vcf(tmp_path / name / "calls.vcf", [snv(at) for at in sites]) for name, sites in (("x", []), ("y", [9, 30]))
    ]
    files.append(vcf(tmp_path / "z.vcf", [snv(50, "weak"), snv(70)]))
    named = [f"a={path}" for path in files]
    assert cli("count", *named, "--genome", genome, "-o", "counted").status == 0
    assert cli("extract", "counted/SBS96.tsv", "-k", 1, "--restarts", 1, "-o", "model").status == 0
    assert cli("attribute", *named, "--genome", genome, "--result", "model", "--annotate", "-o", "out").status == 0
    found = {path.name: path.read_text().count("SIGFIT=a|") for path in (tmp_path / "out" / "annotated").iterdir()}
    assert found == {"calls.vcf": 0, "calls-2.vcf": 2, "z.vcf": 1}
    assert len(sigfit.load("out").probabilities()) == 3


def test_a_frame_has_no_lines_to_write_into(genome, snv):
    frame = pd.DataFrame([("a", *snv(20))], columns=["sample", "chrom", "pos", "ref", "alt"])
    with pytest.raises(InputError, match=r"no text file.*--annotate"):
        sigfit.attribute(frame, made_up("SBS96"), genome, annotate=True)
