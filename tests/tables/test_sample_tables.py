import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from sigfit import InputError, SigfitWarning
from sigfit.tables.alignment import match_samples
from sigfit.tables.reading import as_any, as_groups, as_mask, as_table

pytestmark = pytest.mark.filterwarnings("error")
SAMPLES = pd.Index(["007", "NA", "T-01"], name="Samples")
TABLE = pd.DataFrame({"age": [50.0, 61, 47], "dose": [-0.5, 2.25, 0], "total": [49.5, 63.25, 47]}, SAMPLES)
MASK = pd.DataFrame({"SBS1": [True, True, True], "SBS7a": [False, True, False]}, SAMPLES)


def read_long(source):
    return as_any(source, role="tensor", long=True).table.iloc[:, 0]


def test_the_names_are_found_wherever_they_stand(file):
    flat = TABLE.reset_index()
    for source in (
        TABLE,
        flat,
        flat.rename(columns={"Samples": "who"}),
        file(TABLE.to_csv()),
        file(TABLE.to_csv(index_label="who")),
        file(TABLE.to_csv(index_label=False)),
        file(TABLE.to_csv(sep=";", decimal=",")),
        file(flat.to_csv()),
        file(flat[["age", "dose", "total", "Samples"]].to_csv(index=False)),
        file(TABLE.stack().reset_index().to_csv(index=False)),
    ):
        assert_frame_equal(as_table(source, role="X"), TABLE)


def test_a_first_column_of_measurements_is_not_lost_as_names(file):
    with pytest.warns(SigfitWarning, match="numbered from 1"):
        table = as_table(file(TABLE[["dose", "age"]].to_csv(index=False)), role="X")
    assert table.to_dict("list") == TABLE[["dose", "age"]].to_dict("list")
    with pytest.warns(SigfitWarning, match="'code', was taken for the names"):
        assert as_table(file("code,x\n12,0.5\n7,1\n"), role="X").index.tolist() == ["12", "7"]
    assert as_table(file("y\n1,5\n-2,25\n3\n"), role="y")["y"].tolist() == [1.5, -2.25, 3]


@pytest.mark.parametrize("content", ["a,0.5,1\nb,2,3\nc,4,5\n", "0.5 1\n2 3\n4 5\n", "1\n2\n3\n"])
def test_a_first_row_of_data_is_not_lost_as_a_header(file, heard, content):
    with pytest.raises(InputError, match="no header"):
        heard(as_table, file(content), role="X")


def test_arrays_and_frames_keep_their_labels():
    assert_frame_equal(as_table(np.eye(2, dtype=int), role="X"), pd.DataFrame(np.eye(2)).rename_axis("Samples"))
    frame = pd.DataFrame({3: [1, 2], 1: [True, False]}, [10, 5])
    assert_frame_equal(as_table(frame, role="X"), frame.astype(float).rename_axis("Samples"))
    assert as_table(pd.Series(["a", "b"]), role="y", text=True).iloc[:, 0].to_dict() == {0: "a", 1: "b"}


def test_declared_categories_stay_text_and_index_levels_are_no_variables():
    frame = pd.DataFrame({"grade": pd.Categorical([1, 2, 1])}, SAMPLES)
    assert as_table(frame, role="y", text=True)["grade"].tolist() == ["1", "2", "1"]
    with pytest.raises(InputError, match="2 levels"):
        as_table(TABLE.set_index("age", append=True), role="X")


def test_text_and_missing_cells(file):
    path = file("id,stage,age,site,sex\na,1,50,01,F\nb,2a,NA,02,\nc,3b,47,01,M\n")
    table = as_table(path, role="clinical", text=True, missing=True)
    assert table.columns.tolist() == ["stage", "age", "site", "sex"]
    assert table["stage"].tolist() == ["1", "2a", "3b"]
    assert table["site"].tolist() == ["01", "02", "01"]
    assert table.loc["b"].isna().tolist() == [False, True, False, True]
    assert table["age"].dtype == np.float64
    with pytest.raises(InputError, match=r"line 3 \('b'\), column 'age'.*missing"):
        as_table(path, role="clinical", text=True)
    with pytest.warns(SigfitWarning, match="column of text: 'sex'"):
        assert_frame_equal(as_table(TABLE.assign(sex="F"), role="X"), TABLE)


def test_a_stray_word_far_into_a_table_is_named(file):
    wide = pd.DataFrame(np.ones((3, 30)), SAMPLES).add_prefix("g").astype(object)
    wide.iloc[2, 20] = "high"
    with pytest.raises(InputError, match=r"line 4 \('T-01'\), column 'g20': 'high'"):
        as_table(file(wide.to_csv()), role="X")
    with pytest.warns(SigfitWarning, match="'g20': 'high'"):
        assert as_table(file(wide.to_csv()), role="X", text=True)["g20"].tolist() == ["1.0", "1.0", "high"]


def test_repeated_samples_are_refused(file):
    with pytest.raises(InputError, match=r"'a' \(line 2 and line 4\)"):
        as_table(file("Samples,sex,age\na,F,1\nb,F,2\na,M,3\nc,M,4\n"), role="X", text=True)


def test_groups(file):
    expected = {"007": "01", "NA": "NA", "T-01": "01"}
    series = pd.Series(expected)
    for source in (
        series,
        expected,
        series.rename_axis("sample").reset_index(name="tissue"),
        series.reset_index(name="tissue"),
        file("Samples\tGroup\n007\t01\nNA\tNA\nT-01\t01\n"),
        file("007\t01\nNA\tNA\nT-01\t01\n"),
        file("Group;Sample\n01;007\nNA;NA\n01;T-01\n"),
        file("id,age,group\n007,5,01\nNA,6,NA\nT-01,7,01\n"),
    ):
        assert as_groups(source).to_dict() == expected
    assert as_groups(file('"x"\n"a" "lung"\n"b" "lung"\n')).to_dict() == {"a": "lung", "b": "lung"}
    with pytest.raises(InputError, match=r"line 3 \('b'\).*names no group"):
        as_groups(file("id,group\na,x\nb,\nc,y\n"))


def test_masks(file):
    long = MASK.stack().reset_index()
    for source in (
        MASK,
        MASK.T,
        file(MASK.to_csv()),
        file(MASK.astype(int).T.to_csv()),
        file(MASK.map(lambda allowed: "Yes" if allowed else "no").to_csv()),
        file(long.to_csv(index=False)),
        file(long[long[0]].iloc[:, :2].to_csv(index=False)),
    ):
        assert_frame_equal(as_mask(source), MASK)
    with pytest.raises(InputError, match=r"'0\.3' is neither 0 nor 1"):
        as_mask(MASK * 0.3)


def test_long_tables_for_tensors(file):
    index = pd.MultiIndex.from_product([["007", "NA"], ["x", "y"], ["1", "2"]], names=["sample", "gene", "day"])
    series = pd.Series(np.arange(8.0) - 2, index, name="value")
    for source in (series, series.reset_index(), file(series.to_csv()), file(series.reset_index().to_csv())):
        pd.testing.assert_series_equal(read_long(source), series)
    unnamed = pd.Series(np.arange(8.0), pd.MultiIndex.from_product([[0, 1]] * 3), name=0)
    pd.testing.assert_series_equal(read_long(unnamed), unnamed)
    with pytest.raises(InputError, match="line 10 repeats the labels '007', 'x', '1'"):
        read_long(file(series.to_csv() + "007,x,1,5\n"))


def test_groups_that_differ_in_case_or_spaces_are_one(file, heard):
    outcome = heard(as_groups, file("Sample,Group\na,lung ad\nb,Lung AD\nc, Lung  AD \nd,LungAD\ne,Skin\n"))
    assert outcome.result.tolist() == [*["Lung AD"] * 4, "Skin"]
    assert "'lung ad', 'LungAD' are taken for 'Lung AD'" in outcome.notices


def test_samples_are_found_beside_their_patients(file, heard):
    header = "PATIENT_ID\tSAMPLE_ID\tCANCER_TYPE\n"
    several, single = (file(f"{header}P1\tT1\tLung\n{second}\tT2\tSkin\nP3\tT3\tLung\n") for second in ("P1", "P2"))
    samples, patients = pd.Index(["T1", "T2", "T3"]), pd.Index(["P1", "P2", "P3"])
    for source, wanted, expected in (
        (several, None, samples),
        (single, samples, samples),
        (single, patients, patients),
    ):
        groups = heard(as_groups, source, samples=wanted).result
        assert groups.to_dict() == dict(zip(expected, ["Lung", "Skin", "Lung"], strict=True))
    for source in (several, single):
        table = heard(match_samples, as_table(source, role="y", text=True), samples[::-1], role="y").result
        assert table["CANCER_TYPE"].to_dict() == {"T3": "Lung", "T2": "Skin", "T1": "Lung"}


def test_only_the_wanted_samples_need_a_group(file):
    source = file("Sample,Group\na,Lung\nb,\n")
    assert as_groups(source, samples=pd.Index(["a"]))["a"] == "Lung"
    with pytest.raises(InputError, match="names no group"):
        as_groups(source, samples=pd.Index(["a", "b"]))


def test_a_retyped_label_of_a_long_table_is_the_same_unless_both_have_a_value(file, heard):
    text = "sample,gene,value\nP1,CAT,1\nP1,Cat,2\nP1,TP53,3\nP2,CAT,4\nP2,Cat,5\np 2,TP53.,6\n"
    outcome = heard(as_table, file(text), role="X")
    assert outcome.result.to_dict("list") == {"CAT": [1, 4], "Cat": [2, 5], "TP53": [3, 6]}
    assert list(outcome.result.index) == ["P1", "P2"] and "'p 2' is taken for 'P2'" in outcome.notices
