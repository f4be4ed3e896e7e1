"""Variants as people have them: formats, samples, filters and folders."""

import bz2
import gc
import gzip
import io
import pickle
import sys

import pandas as pd
import pysam
import pytest

import sigfit
from sigfit import InputError
from sigfit.variants.classifying import external_sort
from sigfit.variants.reading import streams
from variants.writers import assert_same, fasta, nonzero, notices, table, totals, vcf, vcf_text


@pytest.fixture
def records(snv, bases):
    return [
        snv(20),
        snv(50),
        snv(51),
        ("chr1", 100, bases[99:102], bases[99]),
        ("chr1", 200, bases[199], bases[199] + "T"),
    ]


@pytest.fixture
def frame(records):
    return pd.DataFrame([("007", *record) for record in records], columns=["Sample", "Chrom", "Pos", "Ref", "Alt"])


VCF_FORMS = {
    "gzip": lambda text: gzip.compress(text.encode()),
    "bzip2": lambda text: bz2.compress(text.encode()),
    "windows": lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
    "old mac": lambda text: text.replace("\n", "\r").encode(),
    "utf-16": lambda text: text.encode("utf-16"),
    "legacy": lambda text: text.replace("\n#CHROM", "\n##center=Zürich\n#CHROM").encode("cp1252"),
    "lower case": lambda text: text.lower().encode(),
    "blank lines": lambda text: text.replace("\n", "\n\n \t\n# remark\n").encode(),
    "no last line end": lambda text: text.rstrip().encode(),
    "trailing tabs": lambda text: text.replace("\n", "\t\t\n").encode(),
    "spaces": lambda text: text.replace("\t", "   ").encode(),
    "no header": lambda text: text.split("INFO\n")[1].encode(),
    "five columns": lambda text: (
        text.split("INFO\n")[1].replace("\t.\tPASS\t.", "").replace("\t.\t", "\tP1\t").encode()
    ),
}


@pytest.mark.parametrize("block", [7, 1 << 20])
@pytest.mark.parametrize("form", VCF_FORMS)
def test_a_vcf_reads_alike_in_every_form(tmp_path, genome, records, monkeypatch, form, block):
    expected = sigfit.count(vcf(tmp_path / "plain.vcf", records), genome)
    (tmp_path / "a.vcf").write_bytes(VCF_FORMS[form](vcf_text(records)))
    monkeypatch.setattr(streams, "BLOCK", block)
    result = sigfit.count(tmp_path / "a.vcf", genome)
    assert_same(result, expected)
    assert totals(result) == {"a": 5} and result.run["records"] == 5


def write_bcf(path, source, mode="wb"):
    with pysam.VariantFile(source) as text, pysam.VariantFile(path, mode, header=text.header) as binary:
        for record in text:
            binary.write(record)
    return path


DECLARED = [
    "##contig=<ID=chr1>",
    '##FORMAT=<ID=GT,Number=1,Type=String,Description="">',
    '##FORMAT=<ID=DP,Number=1,Type=Integer,Description="">',
]


@pytest.mark.parametrize(("name", "mode"), [("a.bcf", "wb"), ("a.bcf", "wb0"), ("a.vcf.gz", "wz")])
def test_what_htslib_writes_reads_alike_and_is_refused_when_cut(tmp_path, genome, records, name, mode):
    source = vcf(tmp_path / "a.vcf", [(*record, "PASS", "0/1", "0|1") for record in records], ["x", "y"], DECLARED)
    path = write_bcf(tmp_path / name, source, mode)
    result = sigfit.count(path, genome)
    assert_same(result, sigfit.count(source, genome))
    assert totals(result) == {"x": 5, "y": 5}
    whole = path.read_bytes()
    for n_lost in (28, 40):  # Between two blocks, and within one.
        path.write_bytes(whole[:-n_lost])
        with pytest.raises(InputError, match="cut short"):
            sigfit.count(path, genome)


TABLE_FORMS = {
    "t.tsv": lambda frame, path: frame.to_csv(path, sep="\t"),
    "t.csv": lambda frame, path: frame.to_csv(path, index=False, quoting=1),
    "semicolons.csv": lambda frame, path: frame.to_csv(path, sep=";", index=False, encoding="utf-16"),
    "r.txt": lambda frame, path: frame.to_csv(path, sep=" ", index_label=False, quoting=2),
    "t.csv.gz": lambda frame, path: frame.astype({"Pos": float}).to_csv(path, index=False),
    "t.xlsx": lambda frame, path: frame.to_excel(path, startrow=2),
    "t.parquet": lambda frame, path: frame.to_parquet(path),
    "titled.tsv": lambda frame, path: path.write_text("Sample and ref, table S1\n" + frame.to_csv(sep="\t")),
    "joined.tsv": lambda frame, path: path.write_text(frame[:2].to_csv(sep="\t") + frame[2:].to_csv(sep="\t")),
}


@pytest.mark.parametrize("name", TABLE_FORMS)
def test_a_table_reads_alike_in_every_form(tmp_path, genome, frame, name):
    TABLE_FORMS[name](frame, tmp_path / name)
    result = sigfit.count(tmp_path / name, genome)
    assert_same(result, sigfit.count(frame.set_index("Sample"), genome))
    assert totals(result) == {"007": 5}


@pytest.mark.parametrize("spelling", ["1,000", "1.000", "1 000", "1e+03", "1000.0", " 1000 "])
def test_positions_as_spreadsheets_and_r_write_them(tmp_path, genome, snv, spelling):
    path = table(tmp_path / "t.tsv", "sample chrom pos ref alt", [("a", "1", spelling, *snv(1000)[2:])])
    assert totals(sigfit.count(path, genome)) == {"a": 1}


@pytest.mark.parametrize("spelling", ["1.23E+03", "10.5", "ten", "1,00,0"])
def test_a_position_that_is_not_exact_is_refused(tmp_path, genome, spelling):
    with pytest.raises(InputError, match=r"line 2.*position is not a whole number"):
        sigfit.count(table(tmp_path / "t.tsv", "sample chrom pos ref alt", [("a", "1", spelling, "A", "C")]), genome)


MAF = "Hugo_Symbol x2 x3 x4 Chromosome Start_Position x7 x8 x9 Mutation_Status Reference_Allele Tumor_Seq_Allele1 "
MAF += "Tumor_Seq_Allele2 Tumor_Sample_Barcode x15 Gene"


def maf_row(sample, contig, position, ref, first, second, status="Somatic"):
    return ("TP53", *"...", contig, position, *"...", status, ref, first, second, sample, '"5 prime', "KRAS")


def test_a_maf_is_read_by_the_names_of_its_columns(tmp_path, genome, snv):
    _, _, ref, alt = snv(20)
    rows = [
        maf_row("A", 1, 20, ref, ref, alt),
        maf_row("NA", 1, 20, ref, alt, ref),
        maf_row("A", 1, 60, snv(60)[2], "", snv(60)[3], "Germline"),
        maf_row("A", 1, "NA", "-", "-", "NA"),
    ]
    result = sigfit.count(table(tmp_path / "a.maf", MAF, rows), genome)
    assert totals(result) == {"A": 1, "NA": 1} and list(result.skipped["Reason"]) == ["germline", "no position"]
    for column in ("Tumor_Sample_Barcode", "Start_Position", "Chromosome", "Reference_Allele", "Tumor_Seq_Allele2"):
        with pytest.raises(InputError, match=f"lacks the column {column}"):
            sigfit.count(table(tmp_path / "a.maf", MAF.replace(column, "other"), rows), genome)


def test_multi_allelic_records_are_split_and_reported(tmp_path):
    genome = fasta(tmp_path / "g.fa", {"1": "GACGGACTTGA"})
    result = sigfit.count(vcf(tmp_path / "a.vcf", [("1", 3, "C", "A,T"), ("1", 7, "CTT", "C,CTTT")]), genome)
    assert nonzero(result.SBS96) == {"A[C>A]G": 1, "A[C>T]G": 1}
    assert nonzero(result.ID83) == {"2:Del:R:0": 1, "1:Ins:T:2": 1}
    assert [result.run[key] for key in ("records", "split", "calls", "counted")] == [2, 2, 4, 4]
    assert "Split 2 multi-allelic records" in notices(result)


def test_each_sample_gets_the_alleles_of_its_genotype(tmp_path, genome, snv):
    both = (*snv(20)[:3], f"{snv(20)[3]},{snv(20, step=2)[3]}")
    records = [
        (*both, "PASS", "1/2", "2|2", "./."),
        snv(40, "PASS", "0/0", ".", "./1"),
        snv(60, ".", "0", "0/0", "./."),
    ]
    result = sigfit.count(vcf(tmp_path / "a.vcf", records, ["x", "y", "z"]), genome)
    assert totals(result) == {"x": 2, "y": 1, "z": 1}
    assert result.SBS96["y"].equals(sigfit.count(vcf(tmp_path / "y.vcf", [snv(20, step=2)]), genome).SBS96["y"])
    assert result.skipped.reset_index()[["Sample", "Position", "Reason"]].to_numpy().tolist() == [
        ["", 60, "no tumour genotype has the allele"]
    ]


@pytest.mark.parametrize(
    ("samples", "meta", "normal"),
    [
        (["NORMAL", "TUMOUR"], [], ()),
        (["b", "t"], ["##normal_sample=b", "##tumor_sample=t"], ()),
        (["b", "t"], ["##PEDIGREE=<Derived=t,Original=b>"], ()),
        (["P1_N", "P1_T"], [], ()),
        (["p1-normal", "p1"], [], ()),
        (["b", "t"], [], "b"),
    ],
)
def test_the_normal_is_no_sample_and_its_alleles_are_germline(tmp_path, genome, snv, samples, meta, normal):
    records = [snv(20, "PASS", "0/0", "0/1"), snv(40, "PASS", "0/1", "1/1"), snv(60, "PASS", "0/1", "0/0")]
    result = sigfit.count(vcf(tmp_path / "p.vcf", records, samples, meta), genome, normal=normal)
    assert totals(result) == {"p": 1}
    assert list(result.skipped["Reason"]) == ["germline", "no tumour genotype has the allele"]


def test_a_vcf_without_genotypes_and_with_annotation_columns(tmp_path, genome, snv, bases):
    header = "#CHROM POS ID REF ALT QUAL FILTER INFO FORMAT NORMAL TUMOR Transcript Strand Ref_Context"
    rows = [
        ("1", at, ".", *snv(at)[2:], ".", "PASS", ".", "DP:AU", "9:0,0", "9:4,4", gene, "+", bases[at - 3 : at + 2])
        for at, gene in ((20, 10), (40, ""))
    ]
    path = table(tmp_path / "a.vcf", header, rows)
    assert totals(sigfit.count(path, genome)) == {"a": 2}
    assert_same(sigfit.count(path), sigfit.count(path, genome))
    path = table(tmp_path / "a.vcf", header.replace("NORMAL TUMOR", "x y"), rows)
    with pytest.raises(InputError, match="name the other columns with --normal"):
        sigfit.count(path, genome)
    with pytest.raises(InputError, match=r"No VCF has the normal 'z'.*'x', 'y'"):
        sigfit.count(path, genome, normal=["x", "z"])


@pytest.mark.parametrize(("keep", "n"), [((), 2), ("weak", 3), (["weak", "q10"], 4), ("WEAK,q10", 4), ("all", 5)])
def test_only_passing_records_count_unless_asked(tmp_path, genome, snv, keep, n):
    records = [snv(20 * (i + 1), status) for i, status in enumerate(["PASS", ".", "weak", "weak;q10", "germline"])]
    result = sigfit.count(vcf(tmp_path / "a.vcf", records), genome, keep_filter=keep)
    assert totals(result) == {"a": n} and list(result.skipped["Reason"]) == ["did not pass FILTER"] * (5 - n)
    assert ("'germline'" in notices(result)) == (n < 5)


def test_only_the_known_extension_is_stripped_and_like_names_are_refused(tmp_path, genome, snv):
    records = [snv(20), snv(40), snv(60)]
    first, second = vcf(tmp_path / "pt1.a.vcf", records), vcf(tmp_path / "pt1.b.vcf", records)
    assert totals(sigfit.count([first, second], genome)) == {"pt1.a": 3, "pt1.b": 3}
    other = vcf(tmp_path / "more" / "pt1.a.vcf", [snv(60), snv(61)])
    with pytest.raises(InputError, match=r"would both give the sample 'pt1\.a'"):
        sigfit.count([first, other], genome)
    with pytest.raises(InputError, match="given twice"):
        sigfit.count([first, first], genome)
    result = sigfit.count({"P": [first, other], "Q": second}, genome)
    assert totals(result) == {"P": 4, "Q": 3} and result.DBS78.sum().to_dict() == {"P": 1, "Q": 0}
    assert result.skipped[["File", "Line", "Reason"]].to_numpy().tolist() == [[str(other), 3, "duplicate"]]


@pytest.mark.parametrize(
    ("third", "expected"),
    [("AAAA", {"f": 4}), ("AABB", {"A": 2, "B": 2}), (["rs1", ".", ".", "rs2"], {"f": 4}), ("wxyz", {"f": 4})],
)
def test_the_third_column_of_a_headerless_file(tmp_path, genome, snv, third, expected):
    rows = [("1", 20 * i, name, *snv(20 * i)[2:]) for i, name in enumerate(third, 1)]
    assert totals(sigfit.count(table(tmp_path / "f.vcf", "", rows), genome)) == expected


def test_a_folder_gives_its_variant_files_and_names_the_rest(tmp_path, genome, snv):
    vcf(tmp_path / "in" / "a.vcf", [snv(20)])
    vcf(tmp_path / "in" / "none.vcf", [])
    (tmp_path / "in" / "b.vcf.gz").write_bytes(gzip.compress(vcf_text([snv(20), snv(40)]).encode()))
    for name in ("b.vcf.gz.tbi", "job.log", "notes.txt", "._a.vcf"):
        (tmp_path / "in" / name).write_text("x")
    result = sigfit.count(tmp_path / "in", genome)
    assert totals(result) == {"a": 1, "b": 2, "none": 0}
    assert "ignored 'b.vcf.gz.tbi', 'job.log', 'notes.txt'." in notices(result)
    assert "Nothing was counted in 1 sample: 'none'" in notices(result)


def test_a_second_run_sees_the_change_and_nothing_is_written_beside_the_input(cli, tmp_path, bases, snv):
    folder = vcf(tmp_path / "in" / "a.vcf", [snv(20)]).parent
    fasta(folder / "g.fa", {"1": bases})
    folder.chmod(0o555)
    for n in (1, 2):
        (folder / "a.vcf").write_text(vcf_text([snv(20), snv(40)][:n]))
        ended = cli("count", "in/a.vcf", "--genome", "in/g.fa", "-o", "out")
        assert ended.status == 0 and f"Counted {n} of {n} call" in ended.out
        assert sigfit.read_counts("out/SBS96.tsv")["a"].sum() == n
    assert sorted(path.name for path in folder.iterdir()) == ["a.vcf", "g.fa"]
    assert {"SBS96.tsv", "SBS1536.tsv", "DBS78.tsv", "ID83.tsv", "skipped.tsv"} < {
        p.name for p in (tmp_path / "out").iterdir()
    }


def test_the_command_names_samples_and_reads_a_pipe(cli, tmp_path, genome, snv, monkeypatch):
    vcf(tmp_path / "x=1.vcf", [snv(20)])
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(gzip.compress(vcf_text([snv(40, "q")]).encode()))))
    assert cli("count", "x=1.vcf", "P=-", "--genome", genome, "--keep-filter", "q", "-q").out == ""
    assert totals(sigfit.load("sigfit-count")) == {"x=1": 1, "P": 1}
    ended = cli("count", "x=1.vcf", "-o", "none")
    assert ended.status == 2 and "--genome" in ended.err and not (tmp_path / "none").exists()


def test_a_truncated_line_stops_the_run_or_is_skipped_on_request(tmp_path, genome, snv):
    rows = [(*snv(20 * i), f"sample{n}") for n in range(10) for i in (1, 2, 3)]
    rows[10] = rows[10][:2]
    path = table(tmp_path / "t.tsv", "chrom pos ref alt sample", rows)
    with pytest.raises(InputError, match=r"t\.tsv, line 12, .*cut short.*--skip-malformed"):
        sigfit.count(path, genome)
    result = sigfit.count(path, genome, skip_malformed=True)
    assert totals(result) == {f"sample{n}": 2 if n == 3 else 3 for n in range(10)}
    assert result.skipped[["Line", "Reason"]].to_numpy().tolist() == [[12, "malformed line: it is cut short"]]


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("0/1:30\n", "0/1:30", "more cells"),
        ("0/1", "0/2", "genotype"),
        ("0/1", "het", "genotype"),
        ("GT:DP", "DP:GT", "FORMAT does not start with GT"),
        ("chr1\t20\t.\t", "chr1\t20\t.\t?", "allele"),
        ("chr1\t20", "\t20", "contig is missing"),
        ("0/1:30\n", "0/1:30\n" + vcf_text([], ["other"]), "joined end to end"),
    ],
)
def test_a_faulty_record_is_named(tmp_path, genome, snv, old, new, cause):
    text = vcf_text([snv(20, "PASS", "0/1"), snv(40, "PASS", "0/1")], ["x"])
    (tmp_path / "a.vcf").write_text(text.replace(old, new, 1))
    with pytest.raises(InputError, match=rf"a\.vcf, line [35]\b.*{cause}"):
        sigfit.count(tmp_path / "a.vcf", genome)


def test_a_table_that_carries_its_context_needs_no_genome(genome):
    rows = [
        ("C", "T", "ACG"),
        ("G", "A", "cgt"),
        ("G", "A", "ACG"),  # On the pyrimidine's strand.
        ("C", "T", "A[C>T]G"),
        ("C", "T", "TTACGTT"),
        ("C", "T", "AxG"),
        ("CC", "TT", "ACCG"),
        ("C", "T", "ATG"),
        ("C", "T", None),
        ("C", "-", "ACG"),
    ]
    frame = pd.DataFrame(rows, columns=["Ref", "Alt", "Trinuc"]).assign(Sample="a")
    for result in (sigfit.count(frame), sigfit.count(frame, genome)):
        assert nonzero(result.SBS96) == {"A[C>T]G": 6, "A[C>T]C": 1, "C[C>T]G": 1}
        assert nonzero(result.SBS1536) == {"TA[C>T]GT": 1} and nonzero(result.DBS78) == {"CC>TT": 1}
        assert result.skipped.set_index("Line")["Reason"].to_dict() == {
            8: "reference mismatch",
            9: "no context without a genome",
            10: "no context without a genome",
        }


def test_flanks_classify_indels_too():
    frame = pd.DataFrame({"ref": ["AT", "AT"], "alt": "A", "left_flank": "GC", "right_flank": ["TTG", "TT"]})
    result = sigfit.count(frame)
    assert nonzero(result.ID83) == {"1:Del:T:2": 1} and result.reasons.to_dict() == {"ambiguous context": 1}


@pytest.mark.parametrize("name", ["007", 'a "b"', "=SUM(A1)"])
def test_a_result_comes_back_from_its_folder_and_from_a_pickle(tmp_path, genome, snv, monkeypatch, name):
    monkeypatch.setattr(external_sort, "RUN_BYTES", 1)
    path = vcf(tmp_path / "a.vcf", [snv(at, "q" if at % 3 else "PASS") for at in range(10, 1000, 5)])
    result = sigfit.count({name: path}, genome)
    result.save(tmp_path / "out")
    for again in (sigfit.load(tmp_path / "out"), pickle.loads(pickle.dumps(result))):
        for field in ("SBS96", "ID83", "skipped", "tally"):
            pd.testing.assert_frame_equal(getattr(again, field), getattr(result, field))
        assert repr(again) == repr(result) and again.run == result.run
    assert list(result.skipped.index) == [name] * 132


def test_a_stored_frame_is_parsed_once_and_then_let_go(tmp_path, monkeypatch):
    from sigfit.tables.formats import parquet
    from sigfit.variants.reading import formats

    calls, read = [], parquet.read_parquet
    monkeypatch.setattr(parquet, "read_parquet", lambda file: calls.append(1) or read(file))
    table = pd.DataFrame({"sample": "s", "ref": ["C", "T"], "alt": ["T", "G"], "context": ["ACG", "ATA"], "vaf": 0.3})
    table.to_parquet(tmp_path / "calls.parquet")
    assert sigfit.count(tmp_path / "calls.parquet").run["counted"] == 2 and len(calls) == 1
    gc.collect()
    assert not formats._latest
