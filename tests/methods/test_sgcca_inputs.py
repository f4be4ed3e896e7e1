"""The tables that SGCCA takes, its refusals, and `sigfit cca`."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import sigfit
from sigfit import InputError, SigfitWarning


@pytest.fixture
def blocks():
    random = np.random.default_rng(0)
    samples = ["007", "NA", "my tumour", *(f"T-{i}" for i in range(27))]
    shared = random.normal(size=(30, 1))
    return {
        name: pd.DataFrame(shared + random.normal(size=(30, p)), samples).add_prefix(name)
        for name, p in (("a", 4), ("b", 9))
    }


@pytest.fixture
def classes(blocks):
    return pd.Series(np.where(blocks["a"]["a0"] > 0, "high", "low"), blocks["a"].index, name="grade")


def assert_same_weights(one, other):
    for a, b in zip(one.weights.values(), other.weights.values(), strict=True):
        np.testing.assert_allclose(a, b, atol=1e-7)


def test_samples_are_matched_by_name(blocks):
    result = sigfit.sgcca({"a": blocks["a"], "b": blocks["b"][::-1]}, 0.6)
    assert_same_weights(result, sigfit.sgcca(blocks, 0.6))
    assert result.scores["b"].index.tolist() == blocks["a"].index.tolist()


def test_absent_samples_and_the_columns_they_leave_constant_are_reported(blocks):
    a, b = blocks.values()
    rare = a.assign(rare=[5.0] + [0.0] * 29)
    with pytest.warns(SigfitWarning):
        result = sigfit.sgcca({"a": rare, "b": b[3:]}, 0.6)
    assert result.run["notices"] == [
        "Left out 3 samples of the a block, missing from b: '007', 'NA', 'my tumour'. That leaves 27.",
        "Dropped 1 constant column of the a block: 'rare'.",
    ]
    assert_same_weights(result, sigfit.sgcca({"a": a[3:], "b": b[3:]}, 0.6))


def test_arrays_give_arrays_in_which_a_constant_column_keeps_its_place(blocks):
    a, b = (table.to_numpy() for table in blocks.values())
    a = np.insert(a, 1, [0.1 + 0.2, 0.3] * 15, axis=1)
    with pytest.warns(SigfitWarning, match="constant column"):
        result = sigfit.sgcca({"a": a, "b": b}, 0.6)
    np.testing.assert_allclose(result.weights["a"], np.insert(sigfit.sgcca(blocks, 0.6).weights["a"], 1, 0, axis=0))
    np.testing.assert_allclose(result.transform({"a": a[:2]})["a"], result.scores["a"][:2])
    with pytest.raises(InputError, match="has 4 columns, and the fitted one had 5"):
        result.transform({"a": a[:, :4]})


@pytest.mark.parametrize("form", ["path", "frame", "logs", "long", "rows"])
def test_counts_are_read_with_their_samples_as_samples(form, counts, counts_path, tmp_path):
    other = pd.DataFrame(np.random.default_rng(0).normal(size=(21, 5)), counts.columns).add_prefix("g")
    table, source = counts, tmp_path / "table.tsv"
    if form == "logs":
        (table := np.log(counts + 0.5) - 3).to_csv(source, sep="\t")
    elif form == "long":
        counts.rename_axis(columns="Sample").stack().rename("Count").to_csv(source, sep="\t")
    elif form == "rows":
        counts.T.to_csv(source, sep="\t")
    else:
        source = counts_path if form == "path" else counts
    with pytest.warns(SigfitWarning) if form != "rows" else np.errstate():
        result = sigfit.sgcca({"counts": source, "other": other}, 0.5)
    assert ("21 columns as the samples" in str(result.run["notices"])) == (form != "rows")
    expected = sigfit.sgcca({"counts": table.T, "other": other}, 0.5)
    pd.testing.assert_frame_equal(result.weights["counts"], expected.weights["counts"], check_like=True)


def test_two_tables_of_counts_are_not_matched_by_their_channels(counts):
    with pytest.warns(SigfitWarning):
        result = sigfit.sgcca([counts, np.sqrt(counts)])
    assert result.scores["block2"].index.tolist() == counts.columns.tolist()


@pytest.mark.parametrize("name", ["a", "b"])
def test_genes_by_samples_is_turned(blocks, name):
    with pytest.warns(SigfitWarning, match=f"The {name} table was read with its 30 columns as the samples"):
        result = sigfit.sgcca(blocks | {name: blocks[name].T}, 0.6)
    assert_same_weights(result, sigfit.sgcca(blocks, 0.6))
    pd.testing.assert_frame_equal(result.transform({name: blocks[name].T})[name], result.scores[name])


def test_classes_may_be_text_or_categories_and_unknown_ones_are_left_out(blocks, classes):
    expected = sigfit.sgcca(blocks | {"y": classes}, 0.6, response="y")
    assert expected.scores["y"].std(ddof=0).item() == pytest.approx(1)
    coded = classes.map({"high": 1, "low": 2}).astype("category")
    result = sigfit.sgcca(blocks | {"y": coded}, 0.6, response="y")
    assert_same_weights(result, expected)
    np.testing.assert_allclose(result.transform({"y": coded})["y"], expected.scores["y"])
    with pytest.warns(SigfitWarning):
        result = sigfit.sgcca(blocks | {"y": classes.mask(classes.index == "T-3")}, 0.6, response="y")
    assert result.run["notices"][0] == "The y block has no values for 1 sample: 'T-3'."
    assert len(result.scores["a"]) == 29


def test_a_response_of_a_few_whole_numbers_is_said_to_be_a_quantity(blocks):
    stage = pd.Series([1, 2, 3] * 10, blocks["a"].index)
    with pytest.warns(SigfitWarning, match="taken as a quantity"):
        result = sigfit.sgcca(blocks | {"stage": stage}, 0.6, response="stage", k=2)
    np.testing.assert_allclose(result.explained_variance.loc["stage"], [1, 0])


@pytest.mark.parametrize("slip", ["Low", "low.", "ｌｏｗ", "lwo"])
def test_a_misspelt_class_is_pointed_out(blocks, classes, slip):
    with pytest.warns(SigfitWarning, match=f"'{slip}'.*spelling"):
        sigfit.sgcca(blocks | {"y": classes.mask(classes.index == "T-3", slip)}, response="y")


def test_a_labelled_connection_is_matched_by_name(blocks):
    blocks["c"] = blocks["a"] ** 2
    links = pd.DataFrame([[0, 1, 0], [1, 0, 2], [0, 2, 0]], list("abc"), list("abc"))
    result = sigfit.sgcca(blocks, connection=links.loc[list("cab"), list("bca")])
    np.testing.assert_array_equal(result.connection, links)


def test_new_samples_need_only_the_selected_variables(blocks):
    result = sigfit.sgcca(blocks, {"b": 0.4})
    selected = result.weights["b"].query("Comp1 != 0").index
    assert result.sparsity.tolist() == [1, 0.4] and len(selected) < 9
    pd.testing.assert_frame_equal(result.transform({"b": blocks["b"][selected]})["b"], result.scores["b"])
    with pytest.raises(InputError, match=f"lacks 1 selected variable: '{selected[0]}'"):
        result.transform({"b": blocks["b"].drop(columns=selected[0])})


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda b: b.add_prefix("x", axis=0), {}, "no sample in common: a has '007'.*b has 'x007'"),
        (lambda b: b[:2], {}, "only 2 samples in common"),
        (lambda b: b.to_numpy(), {}, "is an array, so it has no sample names"),
        (lambda b: b.assign(gone=np.nan), {}, "no values in 'gone'"),
        (lambda b: b * 0, {}, "Every variable of the b block is constant"),
        (lambda b: b.assign(b1=np.inf), {}, "b1"),
        (lambda b: b[["b0"]].assign(twice=2 * b["b0"]), {"k": 2}, "1 component leaves nothing of the b block"),
        (lambda b: b.assign(kind="x"), {"response": "b"}, "one column of classes"),
        (lambda b: pd.Series("x", b.index), {"response": "b"}, "only one class"),
        (None, {"sparsity": 0.4}, "sparsity of a is 0.4.*from 0.5 to 1"),
        (None, {"sparsity": [1, 1.2]}, "sparsity of b is 1.2"),
        (None, {"sparsity": [1, np.nan]}, "sparsity of b is nan"),
        (None, {"sparsity": [1, 1, 1]}, "3 values for 2 blocks"),
        (None, {"sparsity": {"c": 1}}, "Unknown block 'c'"),
        (None, {"sparsity": "best"}, "auto"),
        (None, {"k": 5}, "at most 4 components"),
        (None, {"scheme": "factorail"}, "Did you mean 'factorial'"),
        (None, {"response": "c"}, "Unknown response block"),
        (None, {"connection": np.ones((3, 3))}, "3 × 3"),
        (None, {"connection": [[0, 1], [2, 0]]}, "both directions"),
        (None, {"connection": [[0, -1], [-1, 0]]}, "0 or more"),
        (None, {"connection": np.ones((2, 2))}, "diagonal"),
        (None, {"connection": np.zeros((2, 2))}, "Nothing is connected"),
    ],
)
def test_bad_input(blocks, change, options, message):
    with pytest.raises(InputError, match=message):
        sigfit.sgcca(blocks | ({"b": change(blocks["b"])} if change else {}), **options)


def test_arrays_must_be_equally_long():
    with pytest.raises(InputError, match="block1 has 5, block2 has 4"):
        sigfit.sgcca([np.eye(5), np.eye(4)])
    with pytest.raises(InputError, match=r"no values for 1 sample: '4'\. Remove"):
        sigfit.sgcca([np.eye(5), np.r_[np.eye(4), np.full((1, 4), np.nan)]])


@pytest.fixture
def files(cli, blocks, classes):
    for name, table in (blocks | {"grade": classes}).items():
        table.to_csv(f"{name}.tsv", sep="\t", index_label="Samples")


@pytest.mark.parametrize(("sparsity", "response"), [("0.6,0.5,1", "grade"), ("a=0.6, genes=0.5", "grade.tsv")])
def test_the_command_does_what_the_function_does(cli, files, blocks, classes, sparsity, response):
    done = cli("cca", "a.tsv", "genes=b.tsv", "grade.tsv", "--response", response, "--sparsity", sparsity, "-k", 2)
    assert done.status == 0 and "2 components of 3 blocks in 30 samples" in done.out
    saved = sigfit.load("sigfit-cca")
    assert_same_weights(saved, sigfit.sgcca(blocks | {"y": classes}, [0.6, 0.5, 1], k=2, response="y"))
    assert saved.scores["genes"].index[:2].tolist() == ["007", "NA"]
    assert Path("sigfit-cca/weights_genes.tsv").read_text().startswith("Variable\tComp1\tComp2\nb0\t")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("a.tsv", "two or more"),
        ("a.tsv a.tsv", "NAME=FILE"),
        ("a.tsv absent.tsv", "absent.tsv"),
        ("a.tsv grade.tsv", "--response grade"),
        ("a.tsv b.tsv --sparsity half", "--sparsity is 'half'"),
        ("a.tsv b.tsv --sparsity 0.1", "from 0.5 to 1"),
    ],
)
def test_a_mistake_writes_nothing(cli, files, arguments, message):
    done = cli("cca", *arguments.split())
    assert done.status == 2 and message in done.err
    assert not Path("sigfit-cca").exists()
