import shutil
import subprocess

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pandas.testing import assert_frame_equal

from sigfit import InputError, read_counts
from sigfit.channels.schemes import SCHEMES
from sigfit.tables.column_names import file_label
from sigfit.tables.converting import convert
from sigfit.tables.reading import as_any, as_counts, as_table
from sigfit.tables.writing import write_table

SUFFIXES = [".tsv", ".csv", ".tsv.gz", ".csv.bz2", ".xlsx", ".parquet", ".rds", ".RData"]
AWKWARD = [
    "007",
    "NA",
    "=SUM(A1)",
    "1.234",
    "1e5",
    "#1",
    "a,b",
    "a;b",
    'say "x"',
    "a\tb",
    "a\nb",
    "TRUE",
    "瘤",
    "1",
    "-",
]
NAMES = st.lists(
    st.sampled_from(AWKWARD) | st.text(st.characters(categories="LNPS"), min_size=1, max_size=6).map(file_label),
    min_size=1,
    max_size=5,
    unique=True,
)
needs_r = pytest.mark.skipif(not shutil.which("Rscript"), reason="R is not installed")


def numbers(seed, shape):
    rng = np.random.default_rng(seed)
    values = rng.gamma(0.5, 10.0 ** rng.integers(-8, 9), shape).round(rng.choice([0, 3, 20]))
    return np.where(rng.random(shape) < rng.choice([0, 0.1]), np.nan, values)


@pytest.mark.filterwarnings("ignore::sigfit.SigfitWarning")
@pytest.mark.parametrize("suffix", SUFFIXES)
@settings(max_examples=15)
@given(scheme=st.sampled_from([name for name in SCHEMES if name != "SBS1536"]), samples=NAMES, seed=st.integers(0))
def test_any_counts_read_back_equal(tmp_path, suffix, scheme, samples, seed):
    index = SCHEMES[scheme].index
    table = pd.DataFrame(numbers(seed, (len(index), len(samples))), index, samples)
    for form in (table, table.T.rename_axis("Samples")):
        write_table(form, tmp_path / f"table{suffix}")
        assert_frame_equal(as_counts(tmp_path / f"table{suffix}", missing=True), table, check_exact=True)


@pytest.mark.filterwarnings("ignore::sigfit.SigfitWarning")
@pytest.mark.parametrize("suffix", SUFFIXES)
@settings(max_examples=15)
@given(samples=NAMES, variables=NAMES, seed=st.integers(0), text=st.booleans())
def test_any_table_of_variables_reads_back_equal(tmp_path, suffix, samples, variables, seed, text):
    table = pd.DataFrame(-numbers(seed, (len(samples), len(variables))), pd.Index(samples, name="Samples"), variables)
    if text:
        table.insert(1, "a remark", "=1+1")
    write_table(table, tmp_path / f"table{suffix}")
    found = as_table(tmp_path / f"table{suffix}", role="X", missing=True, text=text)
    assert_frame_equal(found, table, check_exact=True)


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_a_tensor_and_a_table_of_groups_keep_their_form(file, tmp_path, suffix):
    index = pd.MultiIndex.from_product([["a", "b"], ["C>A", "C>T"], ["1", "2"]], names=["sample", "channel", "day"])
    series = pd.Series(np.arange(8.0), index, name="count")
    convert(file(series.to_csv()), tmp_path / f"long{suffix}")
    pd.testing.assert_series_equal(as_any(tmp_path / f"long{suffix}", role="X", long=True).table.iloc[:, 0], series)
    convert(file("id;Group\n1;01\n2;02\n"), tmp_path / f"groups{suffix}")
    assert convert(tmp_path / f"groups{suffix}")["Group"].to_dict() == {"1": "01", "2": "02"}


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_a_column_of_words_and_numbers_is_written_as_text(tmp_path, suffix):
    table = pd.DataFrame({"stage": ["IIa", "IV", "I"], "age": [50, 61, 47]}, ["a", "b", "c"]).T.astype(object)
    table.loc["site"] = "lung"
    write_table(table.rename_axis("Samples"), tmp_path / f"table{suffix}")
    assert convert(tmp_path / f"table{suffix}")["b"].tolist() == ["IV", "61", "lung"]


def test_text_stays_text_in_a_workbook(cohort, tmp_path):
    names = ["=SUM(A1)", "+1", "@x", "#N/A", "007", "1-2"]
    convert(cohort(samples=names), tmp_path / "out.xlsx")
    header, first = openpyxl.load_workbook(tmp_path / "out.xlsx").active[1:2]
    assert [(cell.value, cell.data_type) for cell in header[1:]] == [(name, "s") for name in names]
    assert {cell.data_type for cell in first[1:]} == {"n"}
    with pytest.warns(match=r"'=SUM\(A1\)'.*formula"):
        convert(cohort(samples=names), tmp_path / "out.csv")


def test_a_failed_write_leaves_the_earlier_file(cohort, tmp_path):
    path = tmp_path / "out.xlsx"
    path.write_text("earlier")
    for samples in (["bell\a"], map(str, range(20_000))):
        with pytest.raises(InputError, match="worksheet"):
            convert(cohort("SBS6", list(samples)), path)
    assert [(entry.name, entry.read_text()) for entry in tmp_path.iterdir()] == [("out.xlsx", "earlier")]


def test_the_command_gives_back_a_standard_file_unchanged(cli, counts, counts_path, tmp_path):
    counts.T.iloc[:, ::-1].to_csv("wide.csv")
    run = cli("convert", "wide.csv", "-o", "new/out.tsv")
    assert (run.status, run.out) == (0, "")
    assert "96 SBS96 channels" in run.err
    assert (tmp_path / "new/out.tsv").read_text() == cli("convert", "wide.csv").out == counts_path.read_text()


def test_the_commands_options(cli, counts):
    counts[1:].to_csv("short.csv")
    run = cli("convert", "short.csv", "-o", "out.tsv", "--fill-absent", "--scheme", "sbs6", "--transpose", "--quiet")
    assert run.status == 0
    assert "A[C>A]A" in run.err
    assert pd.read_csv("out.tsv", sep="\t", index_col="Samples").sum(axis=1).equals(counts[1:].sum())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["-o", "in.csv"], "would be lost"),
        (["-o", "."], "folder"),
        (["-o", "out.xls"], ".xlsx"),
        (["-o", "in.csv/out.tsv"], "Cannot write"),
        (["-o", "out.tsv", "--scheme", "SBS69"], "SBS96"),
        (["-o", "out.tsv", "--scheme", "ID83"], "ID83 from SBS96"),
        (["-o", "out.tsv", "--decimal", "dot"], "point, comma"),
        (["-o", "out.tsv", "--encoding", "zlib"], "Unknown encoding"),
        (["-o", "out.tsv", "--sheet", "a"], "--sheet"),
    ],
)
def test_a_mistake_is_one_message_and_nothing_is_written(cli, counts, tmp_path, options, message):
    counts.to_csv("in.csv")
    run = cli("convert", "in.csv", *options)
    assert (run.status, run.out, run.err.count("\n")) == (2, "", 1)
    assert message in run.err
    assert [entry.name for entry in tmp_path.iterdir()] == ["in.csv"]


def run_r(code, folder):
    run = subprocess.run(["Rscript", "--vanilla", "-e", code], cwd=folder, capture_output=True, text=True)
    assert run.returncode == 0, run.stderr


@needs_r
def test_r_gets_the_matrix_that_mutationalpatterns_expects(cohort, tmp_path):
    table = cohort(samples=["1a", "T-01", "NA", "my tumour"]).astype(float)
    table.iloc[0, 0] = np.nan
    for name, content in {"a.rds": table, "my counts.RData": table, "s.rds": cohort("SBS192")}.items():
        write_table(content, tmp_path / name)
    write_table(pd.DataFrame({"age": [5.5, np.nan], "sex": ["F", None]}, ["a", "b"]), tmp_path / "f.rds")
    run_r(
        f"""
        m <- readRDS("a.rds"); load("my counts.RData"); b <- c("A", "C", "G", "T")
        rows <- paste0(rep(b, each = 4), "[", rep(c("C>A", "C>G", "C>T", "T>A", "T>C", "T>G"), each = 16), "]", b)
        stopifnot(is.matrix(m), is.double(m), identical(dimnames(m), list(rows, c("1a", "T-01", "NA", "my tumour"))))
        stopifnot(identical(m, my_counts), identical(m[1, 1], NA_real_), m[5, 2] == {table.loc["C[C>A]A", "T-01"]})
        stopifnot(identical(rownames(readRDS("s.rds")), paste0(rep(rows, each = 2), c("-un", "-"), "transcribed")))
        f <- data.frame(age = c(5.5, NA), sex = c("F", NA), row.names = c("a", "b"))
        stopifnot(identical(readRDS("f.rds"), f))
        """,
        tmp_path,
    )


@needs_r
@pytest.mark.filterwarnings("ignore::sigfit.SigfitWarning")
def test_tables_that_r_saved(cohort, tmp_path):
    table = cohort(samples=["1", "2", "3"])
    write_table(table, tmp_path / "in.tsv")
    run_r(
        """
        f <- read.delim("in.tsv", row.names = 1, check.names = FALSE); m <- as.matrix(f)
        saveRDS(f, "frame.rds"); saveRDS(t(m), "t.rds", compress = "xz"); saveRDS(m, "ascii.rds", ascii = TRUE)
        saveRDS(m, "v2.rds", version = 2, compress = "bzip2"); saveRDS(as.table(m), "table.rds")
        n <- m; colnames(n) <- as.character(1:3); saveRDS(structure(n, class = c("Catalog", "matrix")), "class.rds")
        saveRDS(as.data.frame(as.table(m)), "long.rds"); saveRDS(list(counts = m, note = "x"), "list.rds")
        saveRDS(data.frame(Type = factor(rownames(f)), f, row.names = NULL, check.names = FALSE), "factor.rds")
        helper <- function(x) x; save(helper, m, file = "one.RData"); write.table(m, "space.txt")
        save(m, f, file = "two"); saveRDS(cbind(f, f), "twice"); saveRDS(m[, 2], "vector"); saveRDS(1:3, "bare")
        m[2, 1] <- NA; saveRDS(m, "na")
        """,
        tmp_path,
    )
    saved = list(tmp_path.glob("*.*"))
    assert len(saved) == 12
    for path in saved:
        assert_frame_equal(read_counts(path), table.astype(float), obj=path.name)
    assert convert(tmp_path / "two", sheet="f").equals(table.astype(float))
    assert read_counts(tmp_path / "vector").iloc[:, 0].tolist() == table["2"].tolist()
    for name, message in {"two": "'m', 'f'", "twice": "repeats", "bare": "no matrix", "na": "missing"}.items():
        with pytest.raises(InputError, match=message):
            read_counts(tmp_path / name)


@pytest.mark.parametrize("suffix", [".tsv", ".xlsx", ".parquet", ".rds"])
def test_a_sample_may_have_a_row_for_each_cause(file, tmp_path, suffix):
    text = "Samples\tCause\tShare\tPresence\na\tUV\t0.25\t1\na\tAPOBEC\t0.75\t1\nb\tUV\t0.5\t0\n"
    convert(file(text), tmp_path / f"causes{suffix}")
    rows = convert(tmp_path / f"causes{suffix}").reset_index().to_numpy().tolist()
    assert rows == [["a", "UV", 0.25, 1], ["a", "APOBEC", 0.75, 1], ["b", "UV", 0.5, 0]]
    backwards = "".join("\t".join(line.split("\t")[::-1]) + "\n" for line in text.splitlines())
    assert_frame_equal(convert(file(backwards)).iloc[:, ::-1], convert(file(text)))
    with pytest.raises(InputError, match="repeats the row label"):
        convert(file(text.replace("APOBEC", "UV")))
