"""Cohorts with known truth."""

import numpy as np
import pandas as pd
import pytest

import sigfit

pytestmark = pytest.mark.filterwarnings("error::sigfit.SigfitWarning")


@pytest.fixture
def loadings():
    return pd.DataFrame({"SBS5": [3000.0, 0.0, 100.5], "SBS1": [1000.0, 50.0, 20.1]}, ["007", "NA", "c"])


@pytest.mark.parametrize(
    ("noise", "size", "variance"),
    [
        ("poisson", None, lambda mean: mean),
        ("nb", 4, lambda mean: mean + mean**2 / 4),
        ("multinomial", None, lambda mean: mean * (1 - mean / 4000)),
    ],
)
def test_the_noise_has_its_mean_and_variance(loadings, noise, size, variance):
    counts = sigfit.simulate(loadings.iloc[:1], samples=20_000, noise=noise, size=size).counts
    mean = sigfit.catalog()[loadings.columns] @ loadings.iloc[0]
    assert ((counts.mean(axis=1) - mean).abs() < 4.5 * np.sqrt(variance(mean) / 20_000)).all()
    np.testing.assert_allclose(counts.var(axis=1), variance(mean), rtol=0.07)
    assert (counts.sum() == 4000).all() == (noise == "multinomial")


def test_given_loadings_are_the_truth_either_way_round(loadings):
    result = sigfit.simulate(loadings)
    pd.testing.assert_frame_equal(result.loadings, loadings.rename_axis("Samples"))
    pd.testing.assert_frame_equal(result.signatures, sigfit.catalog()[["SBS5", "SBS1"]])
    pd.testing.assert_frame_equal(sigfit.simulate(loadings.T).counts, result.counts)
    assert list(result.counts.columns) == ["007", "NA", "c"] and (result.counts.dtypes == np.int64).all()


def test_rows_are_drawn_and_rescaled(loadings):
    result = sigfit.simulate(loadings, samples=7, mutations=200, noise="multinomial")
    assert (result.counts.sum() == 200).all() and result.counts.columns.is_unique
    np.testing.assert_allclose(result.loadings.loc["007_2"], [150, 50])
    assert set(sigfit.simulate(loadings, samples=2).loadings.index) < set(loadings.index)


@pytest.mark.parametrize("noise", ["poisson", "nb", "multinomial"])
def test_an_empty_sample_keeps_its_row(loadings, noise):
    loadings.loc["c"] = 0
    with pytest.warns(sigfit.SigfitWarning, match="'c'"):
        result = sigfit.simulate(loadings, mutations=100, noise=noise)
    assert result.counts["c"].sum() == 0 and result.loadings.loc["c"].sum() == 0


def test_the_model():
    result = sigfit.simulate(k=82, catalog="v3.6", samples=2000)
    totals = result.loadings.sum(axis=1)
    assert "SBS45" not in result.signatures and (result.loadings > 0).to_numpy().mean() == pytest.approx(0.6, abs=0.01)
    assert totals.median() == pytest.approx(5000, rel=0.1) and np.log(totals).std() == pytest.approx(1, abs=0.06)
    assert (sigfit.simulate(k=1).loadings > 0).all(axis=None)


def test_the_scheme_follows_the_names():
    assert sigfit.simulate(only="ID1, ID6").counts.shape == (83, 100)
    assert list(sigfit.simulate(only="dbs2,dbs1").signatures) == ["DBS2", "DBS1"]
    assert sigfit.simulate(pd.DataFrame({"DBS1": [50]}, ["a"])).counts["a"].idxmax() == "CC>TT"
    assert len(sigfit.simulate(scheme="cnv48").counts) == 48


def test_seeds():
    first, again, other = (sigfit.simulate(seed=seed) for seed in (1, 1, 2))
    assert first.counts.equals(again.counts) and not first.counts.equals(other.counts) and first.run["seed"] == 1
    assert sigfit.simulate(seed=1, noise="nb").loadings.equals(first.loadings)


def test_arrays_give_arrays():
    result = sigfit.simulate(np.array([[10.0, 0], [0, 7]]), np.eye(3)[:, :2], noise="multinomial")
    assert isinstance(result.counts, np.ndarray) and result.counts.tolist() == [[10, 0], [0, 7], [0, 0]]
    assert "2 samples" in repr(result)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"size": 3}, "noise 'nb'"),
        ({"noise": "nb", "size": 0}, "size is 0"),
        ({"k": 2, "only": "SBS1"}, "one of the three"),
        ({"k": 500}, "Lower k"),
        ({"only": "SBS1,SBS22"}, "lacks 'SBS22'. Choose the catalog v3.3"),
        ({"only": ""}, "names no signature"),
        ({"mutations": 0}, "mutations is 0"),
        ({"samples": 10**9}, "too many"),
        ({"catalog": sigfit.catalog(), "scheme": "ID83"}, "does not have ID83"),
        ({"loadings": pd.DataFrame({"SBS1": [-1.0]}, ["a"])}, "sample 'a' -1 mutations of 'SBS1'"),
        ({"loadings": pd.DataFrame({"SBS1": [0.4], "SBS5": 0.6}, ["a"])}, "shares"),
        ({"loadings": np.ones((2, 101))}, "unnamed"),
    ],
)
def test_bad_input(arguments, message):
    with pytest.raises(sigfit.InputError, match=message):
        sigfit.simulate(**arguments)


def test_the_command_and_a_folder_as_the_truth(cli):
    done = cli("simulate", "--only", "SBS1,SBS5", "--only", "SBS13", "--samples", 12, "--build", "mm10", "-o", "first")
    assert done.status == 0 and "12 samples from 3 signatures" in done.out and "mm10 genome" in done.out
    expected = sigfit.simulate(only=["SBS1", "SBS5", "SBS13"], samples=12, build="mm10")
    pd.testing.assert_frame_equal(pd.read_csv("first/counts.tsv", sep="\t", index_col=0), expected.counts)
    assert cli("simulate", "first", "--noise", "nb", "-o", "second").status == 0
    second = sigfit.load("second")
    pd.testing.assert_frame_equal(second.loadings, expected.loadings)
    pd.testing.assert_frame_equal(second.signatures, expected.signatures)


def test_a_rounding_error_below_zero_is_no_loading():
    exact, rounded = (pd.DataFrame({"SBS1": [50.0], "SBS5": [zero]}, ["a"]) for zero in (0.0, -3e-14))
    pd.testing.assert_frame_equal(sigfit.simulate(rounded).counts, sigfit.simulate(exact).counts)
