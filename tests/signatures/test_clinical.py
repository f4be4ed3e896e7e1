"""Clinical tables as people keep them."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import sigfit
from sigfit.signatures.clinical import ClinicalTable

pytestmark = pytest.mark.filterwarnings("ignore::sigfit.SigfitWarning")
SAMPLES = pd.Index(["007", "T2", "t3", "T4"])


@pytest.fixture
def read(tmp_path):
    def values(text, columns, samples=SAMPLES):
        (path := tmp_path / "clinical.txt").write_text(text, "utf-8")
        table = ClinicalTable(path, pd.Index(samples))
        found = table.read(table.find_all(columns))
        return [[None if pd.isna(cell) else cell for cell in column] for _, column in found.items()]

    return values


@pytest.mark.parametrize(
    "text",
    [
        "Sample\tAge\tER status\n007\t61.5\tpos\nT2\t\tneg\nt3\t40\t\nT4\t55\tpos\n",
        "Cohort\n\nPatient;Notes;Tumour;age;ER_Status\nP1;x;T4;55;Pos \nP1;;T2;unknown;neg\nP2;1,2;T3;40;n/a\n"
        "P3;;007;61,5;pos\nP9;;T9;old;?\n;;;;\nP3;again;007;61,5;pos\n",
        "#Patient\tSample\tAge\tER\n#STRING\tSTRING\tNUMBER\tSTRING\nPATIENT_ID\tSAMPLE_ID\tAGE\tER_STATUS\n"
        "a\t007\t61.5\tpos\nb\tT2\t[Not Available]\tneg\nc\tt3\t40\tNot reported\nd\tT4\t55\tpos\n",
    ],
)
def test_a_messy_table_reads_like_a_clean_one(read, text):
    assert read(text, "age, er status") == [[61.5, None, 40, 55], ["pos", "neg", None, "pos"]]


def test_signs_codes_and_tcga_barcodes(read):
    assert read("id,ER,Grade\n007,+,1\nT2,-,3a\nt3,,2\n", "ER,Grade") == [
        ["+", "-", None, None],
        ["1", "3a", "2", None],
    ]
    samples = ["TCGA-AB-2802-03B-01W", "Lung::TCGA-AB-2803-01A", "TCGA.AB.2804.01", "TCGA-AB-2805-01"]
    assert read("bcr,x\nTCGA-AB-2802,1\ntcga-ab-2803,2\nTCGA-AB-2804-01,3\nTCGA-AB-2805-06,4\n", "x", samples) == [
        [1, 2, 3, None]
    ]


@given(st.permutations(range(6)), st.integers(1, 6))
def test_values_follow_their_samples_in_any_order(order, n):
    samples = pd.Index([f"S{i}" for i in range(6)])
    frame = pd.DataFrame({"x": np.arange(6.0), "name": samples}).iloc[order[:n]]
    assert ClinicalTable(frame, samples).read(["x"])["x"].dropna().to_dict() == {f"S{i}": i for i in order[:n]}


@pytest.mark.parametrize(
    ("last", "message"),
    [
        ("S12,>89", r"line 14 \('S12'\), column 'age': '>89' is not a number"),
        ("S12,-99", "code for a missing value"),
        ("S12,999", "code for a missing value"),
        ("S3,77", r"2 rows for 'S3' \(line 5 and line 14\), which differ in 'age'"),
    ],
)
def test_what_would_mislead_is_refused(read, last, message):
    text = "id,age\n" + "".join(f"S{i},{40 + i}\n" for i in range(12)) + last
    with pytest.raises(sigfit.InputError, match=message):
        read(text, "age", [f"S{i}" for i in range(13)])


def test_a_table_of_other_samples_is_refused(read):
    with pytest.raises(sigfit.InputError, match=r"names none of the result's samples .* Its rows are 'A', 'B'"):
        read("id,age\nA,1\nB,2\n", "age")
