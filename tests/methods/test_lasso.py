"""`sigfit.lasso` and `sigfit lasso` on users' tables."""

import json

import numpy as np
import pandas as pd
import pytest
from sklearn.impute import SimpleImputer
from sklearn.linear_model import Lasso
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import sigfit
from sigfit import InputError, SigfitWarning

pytestmark = pytest.mark.filterwarnings(
    "error::sigfit.SigfitWarning", "error::RuntimeWarning", "ignore:Filled", "ignore:The response .* is missing"
)


@pytest.fixture
def genes():
    rng = np.random.default_rng(0)
    samples = ["007", "NA", "my tumour", *(f"T-{i}" for i in range(37))]
    values = rng.normal(size=(40, 25)) * rng.uniform(0.5, 4, 25) + 3
    return pd.DataFrame(values, pd.Index(samples, name="Samples"), [f"gene{j}" for j in range(25)])


@pytest.fixture
def clinical(genes):
    noise = np.random.default_rng(1).normal(size=(2, 40))
    age = 50 + 2 * genes["gene1"] - genes["gene7"] + noise[0]
    status = np.where(genes["gene3"] > genes["gene3"].quantile(0.7), "relapse", "Cured")
    return pd.DataFrame({"age": age, "size": genes["gene4"] + noise[1], "status": status, "site": list("abcd") * 10})


def pipeline(alpha):
    return make_pipeline(SimpleImputer(), StandardScaler(), Lasso(alpha, tol=1e-13, max_iter=10**5))


def with_gaps(table):
    return table.mask(np.random.default_rng(2).random(table.shape) < 0.1)


def test_arrays_give_arrays_and_tables_keep_labels(genes, clinical):
    labelled, plain = sigfit.lasso(genes, clinical["age"], 20), sigfit.lasso(genes.values, clinical["age"].values, 20)
    assert isinstance(plain.coef, np.ndarray) and plain.coef.shape == (25,)
    assert list(labelled.coef.index) == list(genes.columns) and labelled.coef.name == "age"
    np.testing.assert_array_equal(labelled.coef, plain.coef)
    np.testing.assert_allclose(plain.predict(genes.values), genes.values @ plain.coef + plain.intercept)
    np.testing.assert_allclose(plain.predict(genes.values[0]), labelled.predict(genes)[:1])


def test_the_inputs_are_left_alone(genes, clinical):
    X, y = genes.to_numpy(copy=True), clinical["age"].to_numpy(copy=True)
    sigfit.lasso(X, y, scale=True)
    assert X.flags.writeable and np.array_equal(X, genes) and np.array_equal(y, clinical["age"])


def test_samples_are_matched_by_name(genes, clinical):
    shuffled = clinical.iloc[3:].sample(frac=1, random_state=0).rename(str.lower)
    with pytest.warns(SigfitWarning) as heard:
        result = sigfit.lasso(genes.iloc[:-2], shuffled, 20, response="AGE")
    pd.testing.assert_series_equal(result.coef, sigfit.lasso(genes.iloc[3:-2], clinical["age"].iloc[3:-2], 20).coef)
    messages = " ".join(str(warning.message) for warning in heard)
    assert "3 samples that the y table lacks, left out: '007', 'NA'" in messages and "2 samples that the X" in messages


def test_counts_have_their_samples_as_columns(counts, counts_path):
    y = np.log(counts.sum()).rename("burden")
    expected = sigfit.lasso(counts.T, y, 2.0, scale=True)
    for X, response in ((counts, y[::-1]), (counts_path, y[::-1]), (counts, y.to_numpy())):
        result = sigfit.lasso(X, response, 2.0, scale=True)
        np.testing.assert_allclose(result.coef[counts.index], expected.coef, atol=1e-12)
    pd.testing.assert_series_equal(expected.predict(counts_path), expected.predict(counts.T))


def test_channels_are_the_rows_when_the_response_is_a_spectrum(counts):
    mixture = 2 * counts["PD4199a"] + counts["PD4120a"]
    coef = sigfit.lasso(counts, mixture[::-1], 1.0, nonnegative=True, intercept=False).coef
    assert coef[coef > 1e-4].to_dict() == pytest.approx({"PD4199a": 2, "PD4120a": 1}, abs=1e-4)


def test_genes_may_be_the_rows(genes, clinical):
    with pytest.warns(SigfitWarning, match="columns of the X table"):
        turned = sigfit.lasso(genes.T, clinical["age"], 20)
    pd.testing.assert_series_equal(turned.coef, sigfit.lasso(genes, clinical["age"], 20).coef)


def test_the_response_never_predicts_itself(genes, clinical):
    expected, both = sigfit.lasso(genes, clinical["age"], 20).coef, genes.join(clinical["age"])
    pd.testing.assert_series_equal(sigfit.lasso(both, lam=20, response="age").coef, expected)
    with pytest.warns(SigfitWarning, match="left out of the variables"):
        pd.testing.assert_series_equal(sigfit.lasso(both, clinical, 20, response="age").coef, expected)
    with pytest.warns(SigfitWarning, match="Both X and y have a column 'age'"):
        sigfit.lasso(both, clinical["age"], 20)


def test_classes_become_zero_and_one(genes, clinical):
    coded = sigfit.lasso(genes, (clinical["status"] == "relapse").astype(float), 3).coef
    for y in (clinical["status"], clinical["status"].astype("category"), clinical["status"].tolist()):
        result = sigfit.lasso(genes, y, 3)
        assert result.classes == ["Cured", "relapse"]
        np.testing.assert_array_equal(result.coef, coded)
    np.testing.assert_array_equal(sigfit.lasso(genes, clinical["status"] == "relapse", 3).coef, coded)
    np.testing.assert_allclose(sigfit.lasso(genes, clinical["status"], 3, case="Cured").coef, -coded)
    one = sigfit.lasso(genes, clinical, 3, response="site", case="b")
    assert one.classes == ["a or c or d", "b"]
    np.testing.assert_array_equal(one.coef, sigfit.lasso(genes, clinical["site"] == "b", 3).coef)


def test_an_unknown_class_is_not_a_control(genes, clinical):
    status = clinical["status"].mask(np.arange(40) < 4)
    with pytest.warns(SigfitWarning, match="missing for 4 samples"):
        result = sigfit.lasso(genes, status, 3, case="relapse")
    np.testing.assert_array_equal(result.coef, sigfit.lasso(genes.iloc[4:], status.iloc[4:], 3).coef)


@pytest.mark.parametrize("lam", [20.0, [5.0, 20.0], None])
def test_many_responses_equal_one_at_a_time(genes, clinical, lam):
    X, Y = with_gaps(genes), with_gaps(clinical[["age", "size"]])
    together = sigfit.lasso(X, Y, lam, scale=True, jobs=2)
    for name in Y:
        known = Y[name].notna()
        alone = sigfit.lasso(X[known], Y[name][known], lam, scale=True)
        np.testing.assert_array_equal(together.coef[name], alone.coef)
        np.testing.assert_array_equal(together.intercept.loc[name], alone.intercept)
        np.testing.assert_allclose(together.predict(X)[name], alone.predict(X))


def test_filling_scaling_and_prediction_agree_with_scikit_learn(genes, clinical):
    X, y = with_gaps(genes), clinical["age"]
    result = sigfit.lasso(X[:30], y[:30], 6.0, scale=True)
    assert any("Filled" in message for message in result.run["notices"])
    expected = pipeline(6.0 / 30).fit(X[:30], y[:30]).predict(X[30:])
    used = result.coef.index[result.coef != 0]
    for new in (X[30:], X[30:].iloc[:, ::-1], X[30:].T, X[30:][used].assign(other=1.0)):
        pd.testing.assert_series_equal(result.predict(new), pd.Series(expected, X.index[30:], name="age"))
    assert result.predict(X.iloc[30]).item() == pytest.approx(expected[0])
    with pytest.raises(InputError, match="lacks 1 variable of the model: 'gene1'"):
        result.predict(X.drop(columns="gene1"))
    with pytest.raises(InputError, match="24 columns"):
        result.predict(X.to_numpy()[:, 1:])


def test_cross_validation_equals_a_pipeline_refitted_in_each_fold(genes, clinical):
    X, y = with_gaps(genes), clinical["age"]
    result = sigfit.lasso(X, y, scale=True, folds=4)
    for _, row in pd.concat([result.path[:60:15], result.path[result.path["chosen"]]]).iterrows():
        held_out = pd.Series(np.nan, y.index)
        for fold in range(1, 5):
            out = result.folds == fold
            held_out[out] = pipeline(row["lam"] / 40).fit(X[~out], y[~out]).predict(X[out])
        errors = ((held_out - y) ** 2).groupby(result.folds).mean()
        assert (row["cv_error"], row["cv_se"]) == pytest.approx((errors.mean(), errors.sem()), rel=1e-7)
    np.testing.assert_allclose(result.held_out, held_out, rtol=1e-8)
    assert row["cv_error"] == result.path["cv_error"].min() and row["lam"] == result.lam
    np.testing.assert_allclose(result.coef, sigfit.lasso(X, y, result.lam, scale=True).coef, atol=1e-10)
    along = result.path_coef.loc[[row.name]].set_index("variable")["coef"]
    assert along.to_dict() == result.coef[result.coef != 0].to_dict()


@pytest.mark.parametrize("options", [{}, {"ridge": 3.0, "fuse": 2.0}])
def test_a_held_out_sample_tells_its_fold_nothing(genes, clinical, options):
    X, y = with_gaps(genes), clinical["age"].copy()
    before = sigfit.lasso(X, y, 10.0, scale=True, folds=clinical["site"], **options).held_out
    X.iloc[0], y.iloc[0] = 1e3, -1e3
    after = sigfit.lasso(X, y, 10.0, scale=True, folds=clinical["site"], **options).held_out
    np.testing.assert_array_equal(after[4::4], before[4::4])
    assert (after[1::4] != before[1::4]).all()


def test_folds_are_stratified_and_depend_on_the_seed_alone(genes, clinical):
    result = sigfit.lasso(genes, clinical["status"], folds=4)
    assert pd.crosstab(result.folds, clinical["status"]).to_numpy().tolist() == [[7, 3]] * 4
    pd.testing.assert_frame_equal(
        sigfit.lasso(genes, clinical["status"], folds=4, jobs=2).path, result.path, rtol=0, atol=0
    )
    pd.testing.assert_series_equal(sigfit.lasso(genes[::-1], clinical["status"], folds=4).folds[::-1], result.folds)
    assert not sigfit.lasso(genes, clinical["status"], folds=4, seed=1).folds.equals(result.folds)


def test_the_one_standard_error_rule(genes, clinical):
    result = sigfit.lasso(genes, clinical["age"], rule="1se")
    best = result.path.loc[result.path["cv_error"].idxmin()]
    assert (
        result.lam
        == result.path["lam"][result.path["cv_error"] <= best["cv_error"] + best["cv_se"]].max()
        > best["lam"]
    )


def test_a_choice_at_the_edge_and_a_useless_model_are_pointed_out(genes, clinical):
    with pytest.warns(SigfitWarning, match="smallest lam tried, 100,"):
        assert sigfit.lasso(genes, clinical["age"], [100, 300], folds=5).lam == 100
    assert "not clearly better" in repr(sigfit.lasso(genes, np.random.default_rng(5).normal(size=40)))
    assert "not clearly better" not in repr(sigfit.lasso(genes, clinical["age"]))


def test_a_constant_variable_is_dropped_unless_it_is_the_intercept(genes, clinical):
    X = genes.assign(flat=[0.3, 0.1 + 0.2] * 20)
    with pytest.warns(SigfitWarning, match="Dropped 1 constant variable, with coefficient 0: 'flat'"):
        coef = sigfit.lasso(X, clinical["age"], 5, scale=True).coef
    assert coef.tolist() == [*sigfit.lasso(genes, clinical["age"], 5, scale=True).coef, 0]
    assert sigfit.lasso(X, clinical["age"], 0.1, intercept=False).coef["flat"] > 100


def test_a_variable_seen_in_one_sample_is_constant_in_one_fold(genes, clinical):
    result = sigfit.lasso(genes.assign(rare=np.eye(40)[0]), clinical["age"], scale=True)
    assert result.converged and np.isfinite(result.path["cv_error"]).all()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda X, c: {"lam": -1}, "lam is -1"),
        (lambda X, c: {"lam": [1, np.nan]}, "lam is nan"),
        (lambda X, c: {"lam": []}, "lam has the shape"),
        (lambda X, c: {"lam": "cv"}, "lam is 'cv'"),
        (lambda X, c: {"solver": "mup"}, "Did you mean"),
        (lambda X, c: {"exponent": 1.0}, "Only the solver mu"),
        (lambda X, c: {"solver": "mu", "exponent": 0}, "exponent is 0"),
        (lambda X, c: {"scale": "no"}, "True or False"),
        (lambda X, c: {"lam": 0, "fuse": 1}, "needs a lam above 0"),
        (lambda X, c: {"rule": "1se"}, "lam is given"),
        (lambda X, c: {"folds": 41}, "fewer folds"),
        (lambda X, c: {"folds": 1}, "folds is 1"),
        (lambda X, c: {"folds": [1] * 40}, "fewer than two samples"),
        (lambda X, c: {"X": X[:3], "y": c["age"][:3], "folds": 2}, "fewer than two samples"),
        (lambda X, c: {"y": None}, "nothing to predict"),
        (lambda X, c: {"y": c}, "Name the one to predict"),
        (lambda X, c: {"y": c, "response": "ages"}, "no column 'ages'"),
        (lambda X, c: {"y": c, "response": ["age", "status"]}, "on its own"),
        (lambda X, c: {"y": c["site"]}, "4 classes"),
        (lambda X, c: {"y": c["site"], "case": "e"}, "no class 'e'"),
        (lambda X, c: {"y": ["yes", "yes.", "no", "no"] * 10, "case": "yes"}, "in two ways"),
        (lambda X, c: {"y": ["yes", "Yes"] * 20}, "in two ways"),
        (lambda X, c: {"y": c["age"] * np.nan}, "missing for every sample"),
        (lambda X, c: {"y": c["age"].rename("x{}".format)}, "no sample in common"),
        (lambda X, c: {"y": c["age"].reset_index(drop=True)}, "no sample in common"),
        (lambda X, c: {"X": X.set_axis(range(1, 41)), "y": pd.Series(c["age"].values)}, "numbered from 0"),
        (lambda X, c: {"X": X.values.T, "y": c["age"].values}, "transpose it"),
        (lambda X, c: {"X": X.assign(gene2=np.nan)}, "no value in the fitted samples: 'gene2'"),
        (lambda X, c: {"X": X.assign(gene2=np.inf)}, "gene2"),
        (lambda X, c: {"X": X * 1e200}, "Rescale X"),
    ],
)
def test_bad_input_is_refused(genes, clinical, change, message):
    with pytest.raises(InputError, match=message):
        sigfit.lasso(**{"X": genes, "y": clinical["age"], "lam": 1.0, **change(genes, clinical)})


def assert_same(left, right):
    if isinstance(left, dict):
        assert list(left) == list(right)
        for key in left:
            assert_same(left[key], right[key])
    else:
        assert type(left) is type(right)
        np.testing.assert_array_equal(left, right)


@pytest.mark.parametrize("lam", [20.0, 1e9, [20.0], [20.0, 5.0], None])
@pytest.mark.parametrize("response", ["age", ["age", "size"]])
@pytest.mark.parametrize("form", [lambda table: table, np.asarray])
def test_a_saved_result_is_the_same(genes, clinical, tmp_path, lam, response, form):
    result = sigfit.lasso(form(genes), form(clinical[response]), lam, folds=None if lam else 3)
    result.save(tmp_path / "fit")
    loaded = sigfit.load(tmp_path / "fit")
    for name in ("coef", "intercept", "lam", "gap", "path", "path_coef", "folds", "held_out"):
        assert_same(getattr(loaded, name), getattr(result, name))
    assert_same(loaded.predict(form(genes)), result.predict(form(genes)))
    assert repr(loaded) == repr(result) and loaded.run == result.run


@pytest.fixture
def files(genes, clinical, tmp_path):
    with_gaps(genes).to_csv(tmp_path / "genes.tsv", sep="\t")
    clinical[::-1].to_csv(tmp_path / "clinical.csv")
    clinical["site"].to_csv(tmp_path / "sites.csv")
    return "genes.tsv", "clinical.csv"


def test_the_folder_holds_enough_to_refit_elsewhere(cli, files, tmp_path):
    done = cli("lasso", *files, "--response", "status", "--scale", "--predict", "genes.tsv", "-o", "out")
    assert done.status == 0 and "(1 = relapse, 0 = Cured)" in done.out and "gene3" in done.out and "Filled" in done.err
    X, y, coef, predictions = (
        pd.read_csv(tmp_path / "out" / f"{name}.tsv", sep="\t", index_col=0, keep_default_na=False, na_values=[""])
        for name in ("X", "y", "coef", "predictions")
    )
    run = json.loads((tmp_path / "out" / "run.json").read_text())
    peer = pipeline(run["fields"]["lam"]["value"] / len(y)).fit(X, y["status"])
    np.testing.assert_allclose(coef["status"], peer[2].coef_ / peer[1].scale_, atol=1e-9)
    np.testing.assert_allclose(predictions["status"], peer.predict(X), atol=1e-9)
    assert list(X.index[:2]) == ["007", "NA"] and run["whole_X"] and set(run["inputs"]) == {"X", "y", "predict"}


def test_the_command_takes_paths_several_responses_and_a_table_of_folds(cli, files, tmp_path):
    done = cli("lasso", *files, "--response", "age", "--response", "size", "--lam", 9, "--lam", 30, "--solver", "mu")
    assert done.status == 0 and sigfit.load(tmp_path / "sigfit-lasso").coef["size"].shape == (25, 2)
    assert cli("lasso", *files, "--response", "age", "--folds", "sites.csv", "-q").out == ""
    assert sigfit.load(tmp_path / "sigfit-lasso").folds.tolist() == [1, 2, 3, 4] * 10


@pytest.mark.parametrize("extra", [[], ["--response", "site"], ["--response", "age", "--predict", "absent.tsv"]])
def test_a_mistake_writes_nothing(cli, files, tmp_path, extra):
    done = cli("lasso", *files, *extra, "-o", "out")
    assert done.status == 2 and "Error:" in done.err and not (tmp_path / "out").exists()


def test_a_stray_word_among_numbers_is_named(cli, files, clinical, tmp_path):
    clinical.astype(object).assign(age=[*clinical["age"][:-1], "old"]).to_csv(tmp_path / "clinical.csv")
    done = cli("lasso", *files, "--response", "age")
    assert done.status == 2 and "'old' for the sample 'T-36'" in done.err
