"""Tables as people save them."""

import bz2
import gzip
import hashlib
import io
import lzma
import subprocess
import sys

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sigfit import InputError, read_counts
from sigfit.runtime.provenance import recording
from sigfit.tables.converting import convert
from sigfit.tables.formats.numbers import read_cell, read_cells
from sigfit.tables.reading import as_table


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends(cohort, file, reads_as, encoding, end):
    table = cohort(samples=["Müller", "Œil, a;b"])
    for separator in "\t,;":
        content = table.to_csv(sep=separator, lineterminator=end).encode(encoding)
        reads_as(file(content), table, "'Müller'" if encoding == "cp1252" else None)


def test_other_code_pages_and_mixed_ones(cohort, file, reads_as):
    table = cohort(samples=["Опухоль"])
    assert list(convert(file(table.to_csv().encode("cp1251")), encoding="cp1251")) == ["Опухоль"]
    table = cohort(samples=["Zoë", "Chloé"])
    reads_as(file(table.to_csv().encode().replace("é".encode(), b"\xe9")), table, "'Chloé'")
    reads_as(file(table.to_csv().replace("é", "e\u0301")), table)


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress, bytes])
def test_compression_is_told_by_content_also_in_a_pipe(cohort, file, reads_as, monkeypatch, pack):
    content = pack(cohort().to_csv().encode())
    with recording("test") as run:
        reads_as(file(content, ".dat"), cohort())
    assert run.inputs["counts"]["sha256"] == hashlib.sha256(content).hexdigest()
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(content)))
    reads_as("-", cohort())


@pytest.mark.parametrize("samples", [["a"], ["a", "b"], ["1", "2", "3", "4"]])
@pytest.mark.parametrize("separator", "\t,;")
@pytest.mark.parametrize(
    ("above", "below", "notice"),
    [
        ("\n\n", "\n \n|||\n", None),
        ("# made today\n", "# end\n", None),
        ("sep=|\n", "", None),
        ("```\n", "```\n", None),
        ("Table S1, mutations; all\n", "", "'Table S1"),
        ("Counts|||\n|||\n", "", "'Counts'"),
        ("Exported by|Ann\nVersion|2\n\n", "", "2 lines"),
        ("", "\nSource: our own study\n", "'Source"),
    ],
)
def test_lines_around_the_table(cohort, file, reads_as, samples, separator, above, below, notice):
    table = cohort(samples=samples)
    reads_as(file((above + table.to_csv(sep="|") + below).replace("|", separator)), table, notice)


def test_spaces_margins_and_rows_of_units_or_groups(cohort, file, reads_as):
    table = cohort()
    lines = table.to_csv().splitlines()
    reads_as(file("\n\n".join(lines).replace(",", " ,\xa0")), table)
    reads_as(file("\n".join(f",,{line},," for line in lines)), table)
    reads_as(file(table.to_csv(quoting=1).replace('",', '" , ')), table)
    reads_as(file("\n".join([lines[0], ",(n),(n),(n)", *lines[1:]])), table, "line 2")
    reads_as(file("\n".join([",lung,lung,skin", *lines])), table, "line 1")
    reads_as(table.rename(columns=" {} ".format, index=" {}".format), table)


@pytest.mark.parametrize(
    ("separator", "point", "group"),
    [(";", ",", "."), (";", ",", " "), ("\t", ",", "\u202f"), ("\t", ".", ","), (",", ".", ","), (";", ".", "'")],
)
def test_decimal_marks_and_thousands(cohort, file, reads_as, separator, point, group):
    table = cohort() * 1234.25
    written = table.map(lambda value: f"{value:,.2f}".translate({ord(","): group, ord("."): point}))
    reads_as(file(written.to_csv(sep=separator)), table)


@pytest.mark.parametrize(("separator", "mark"), [("\t", ","), (",", ","), (";", ".")])
def test_thousands_among_whole_counts(cohort, file, reads_as, separator, mark):
    table = 7 * cohort()
    written = table.map(lambda value: f"{value:,}".replace(",", mark))
    reads_as(file(written.to_csv(sep=separator)), table, "thousands separator")


@pytest.mark.parametrize(("separator", "mark", "name"), [("\t", ".", "point"), (";", ",", "comma")])
@pytest.mark.filterwarnings("ignore:.*1 fraction")
def test_an_ambiguous_number_is_asked_about_and_the_remedy_lasts(cohort, file, tmp_path, separator, mark, name):
    table = cohort().astype(object)
    table.iloc[2, 0] = f"1{mark}234"
    path = file(table.to_csv(sep=separator))
    with pytest.raises(InputError, match=f"line 4 .*'1{mark}234' is ambiguous.*--decimal"):
        read_counts(path)
    for decimal in ("point", "comma"):
        convert(path, tmp_path / "clean.tsv", decimal=decimal)
        assert read_counts(tmp_path / "clean.tsv").iloc[2, 0] == (1.234 if decimal == name else 1234)


def test_one_plain_decimal_settles_the_rest(file):
    assert as_table(file("id;x\na;1,234\nb;7\nc;0,5\n"), role="X")["x"].tolist() == [1.234, 7, 0.5]
    assert as_table(file("id;x\na;1.234\nb;7\nc;0,5\n"), role="X")["x"].tolist() == [1234, 7, 0.5]
    assert as_table(file("id,age,x\na,50,1.234\nb,61,2.500\n"), role="X")["x"].tolist() == [1.234, 2.5]
    with pytest.raises(InputError, match=r"line 4 .*'0,5' does not go with"):
        as_table(file("id\tx\na\t0.1\nb\t0.2\nc\t0,5\n"), role="X")


@given(
    st.lists(
        st.one_of(
            st.from_regex(r"\A[+-]?[0-9]{0,4}[.,]?[0-9]{0,4}(e-?[0-9])? ?\Z"),
            st.sampled_from(["NA", "nan", "", "-", ".", ",", "inf", "1_0", "1,234.5", "12%"]),
            st.floats().map(repr),
        ),
        min_size=1,
        max_size=3,
    )
)
def test_the_quick_reading_of_numbers_equals_the_slow_one(cells):
    values, kinds = read_cells(cells)
    np.testing.assert_array_equal(values, [read_cell(cell)[0] for cell in cells])
    assert kinds.tolist() == [read_cell(cell)[1] for cell in cells]


def test_a_workbook_with_a_title_a_margin_and_several_sheets(cohort, tmp_path, reads_as):
    table = cohort().astype(float)
    table.iloc[0, 0] = 1.234  # A stored number is never ambiguous.
    path = tmp_path / "book.xlsx"
    book = openpyxl.Workbook()
    book.active.append(["Read me first"])
    for title, content in (("counts", table), ("indels", cohort("ID83"))):
        page = book.create_sheet(title)
        for row in (["Table S2"], [], [None, "Type", *content], *([None, *row] for row in content.itertuples())):
            page.append(row)
    book.save(path)
    reads_as(path, table, "read the sheet 'counts', and left out 'indels'")
    with pytest.warns(match="Table S2"):
        assert len(convert(path, sheet="indels")) == 83
    with pytest.raises(InputError, match="'counts', 'indels'"):
        convert(path, sheet="other")


def test_a_clean_file_loads_no_other_library(counts_path):
    code = (
        "import sys, pandas; pandas.Index(['a']); before = set(sys.modules);"
        "import sigfit; sigfit.read_counts(sys.argv[1]);"
        "print(*{name.split('.')[0] for name in set(sys.modules) - before} - sys.stdlib_module_names)"
    )
    run = subprocess.run([sys.executable, "-c", code, counts_path], capture_output=True, text=True, check=True)
    assert set(run.stdout.split()) <= {"sigfit", "numpy", "pandas"}


def test_a_table_of_many_blocks_with_labels_and_gaps(file):
    rng = np.random.default_rng(0)
    values = np.where(rng.random((700, 300)) < 0.001, np.nan, rng.normal(0, 20, (700, 300)).round(3))
    table = pd.DataFrame(values).add_prefix("g").add_prefix("s", axis=0).rename_axis("Samples")
    table.insert(150, "site", ["lung", "skin"] * 350)
    for options in ({"na_rep": "NA"}, {"sep": ";", "decimal": ","}):
        found = as_table(file(table.to_csv(**options)), role="X", missing=True, text=True)
        pd.testing.assert_frame_equal(found, table, check_exact=True)
