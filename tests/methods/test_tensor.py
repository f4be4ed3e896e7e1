import numpy as np
import pandas as pd
import pytest
from scipy.special import kl_div

import sigfit
from sigfit import InputError, SigfitWarning
from sigfit.solvers.tensor.basis import unfolded
from sigfit.solvers.tensor.parafac import Parafac
from sigfit.solvers.tensor.tucker import Tucker


def planted(shape, k, seed=0):
    rng = np.random.default_rng(seed)
    factors = [rng.dirichlet(np.full(size, 0.7), k).T for size in shape[:-1]]
    factors.append(rng.uniform(500, 5000, (shape[-1], k)) * (rng.permuted(np.eye(k)[[0] * shape[-1]], axis=1) == 0))
    operands = [item for mode, factor in enumerate(factors) for item in (factor, [mode, 9])]
    return np.einsum(*operands, list(range(len(shape)))), factors


@pytest.fixture
def noisy():
    return np.random.default_rng(1).poisson(planted((8, 5, 12), 3)[0]).astype(float)


@pytest.fixture
def long_table(noisy):
    labels = [f"gene{i}" for i in range(8)], [f"day{i}" for i in range(5)], ["007", "NA", *"abcdefghij"]
    index = pd.MultiIndex.from_product(labels, names=["gene", "day", "sample"])
    return pd.Series(noisy.ravel(), index, name="count").reset_index()[["sample", "gene", "day", "count"]]


@pytest.mark.parametrize("model", [Parafac, Tucker])
def test_the_structured_products_equal_the_obvious_ones(model):
    rng, shape = np.random.default_rng(0), (4, 3, 5)
    basis = model.random(3 if model is Parafac else (3, 2, 3, 4), shape, rng)
    loadings, gradient = rng.random((6, 3)), rng.random((3, 60))
    obvious = np.einsum("da,db,dc->dabc" if model is Parafac else "xa,yb,zc,dxyz->dabc", *basis.parts)
    assert basis.matrix == pytest.approx(obvious.reshape(3, -1))
    for position, part in enumerate(basis.parts):
        other = rng.random(part.shape)
        expected = np.vdot(basis.with_part(position, other).matrix, gradient)
        assert np.vdot(other, basis.pull_back(position, gradient)) == pytest.approx(expected)
    for mode in range(3):
        regressors = basis.regressors(mode, loadings)
        cells = (loadings @ basis.matrix).reshape(6, *shape)
        assert basis.parts[mode].T @ regressors == pytest.approx(unfolded(cells, mode + 1))
        assert basis.gram(mode, loadings.T @ loadings) == pytest.approx(regressors @ regressors.T)


@pytest.mark.parametrize("loss", ["frobenius", "kl"])
@pytest.mark.parametrize(("shape", "gaps"), [((8, 5, 12), 0), ((8, 5, 12), 0.2), ((4, 3, 5, 9), 0)])
@pytest.mark.filterwarnings("ignore:The fit leaves out")
def test_parafac_recovers_planted_factors(shape, gaps, loss):
    values, factors = planted(shape, 3)
    result = sigfit.tensor(np.where(np.random.default_rng(0).random(shape) < gaps, np.nan, values), 3, loss=loss)
    assert result.run["converged"]
    order = np.argsort(-factors[-1].sum(axis=0))
    for found, truth in zip(result.factors.values(), factors, strict=True):
        assert found == pytest.approx(truth[:, order], abs=1e-3 * truth.max())
    assert result.fitted == pytest.approx(values, abs=1e-3 * values.max())


@pytest.mark.parametrize("model", ["parafac", "tucker"])
def test_the_error_is_tensorlys_or_better(noisy, model):
    tensorly = pytest.importorskip("tensorly")
    if model == "parafac":
        k, peer = 3, tensorly.decomposition.non_negative_parafac_hals(noisy, 3, random_state=0, tol=1e-12)
    else:
        k, peer = [3, 2, 3], tensorly.decomposition.non_negative_tucker_hals(noisy, [3, 2, 3], random_state=0)
    result = sigfit.tensor(noisy, k, model=model, loss="frobenius")
    error = np.linalg.norm(noisy - result.fitted)
    assert error <= np.linalg.norm(noisy - peer.to_tensor()) * (1 + 1e-6)
    assert result.run["objective"] == pytest.approx(error**2)
    assert result.run["relative_error"] == pytest.approx(error / np.linalg.norm(noisy))


@pytest.mark.parametrize("loss", ["frobenius", "kl"])
def test_tucker_is_in_standard_form_and_stationary_in_its_core(noisy, loss):
    result = sigfit.tensor(noisy, (3, 4, 2), model="tucker", loss=loss, sample_mode="mode1", restarts=2)
    a, b, c = result.factors.values()
    assert result.loadings is b
    assert np.r_[a.sum(axis=0), c.sum(axis=0), result.core.sum(axis=(0, 2))] == pytest.approx(1)
    fitted = np.einsum("xyz,ax,by,cz->abc", result.core, a, b, c)
    assert result.fitted == pytest.approx(fitted)
    assert np.array_equal(result.data, noisy)
    losses = kl_div(noisy, fitted) if loss == "kl" else (noisy - fitted) ** 2
    assert result.run["objective"] == pytest.approx(losses.sum())
    signs = (np.ones_like(noisy), noisy / np.maximum(fitted, 1e-30)) if loss == "kl" else (fitted, noisy)
    down, up = (np.einsum("abc,ax,by,cz->xyz", sign, a, b, c) for sign in signs)
    assert np.abs(np.minimum(result.core, 1 - up / down)).max() < 1e-3


@pytest.mark.parametrize("model", ["parafac", "tucker"])
@pytest.mark.parametrize("loss", ["frobenius", "kl"])
@pytest.mark.filterwarnings("ignore:The fit stopped short")
def test_sparsity_finds_the_planted_zeros(noisy, model, loss):
    result = sigfit.tensor(noisy, 3, model=model, loss=loss, sparsity=1 / 3, restarts=3, max_iter=300)
    truth = planted((8, 5, 12), 3)[1][-1]
    truth = truth[:, np.argsort(-truth.sum(axis=0))]
    assert np.array_equal(result.loadings > 0, truth > 0)
    assert result.loadings == pytest.approx(truth, rel=0.2)


@pytest.mark.parametrize("model", ["parafac", "tucker"])
@pytest.mark.parametrize("measure", ["l1l2", "hoyer"])
@pytest.mark.filterwarnings("ignore::sigfit.SigfitWarning")
@pytest.mark.parametrize("loss", ["kl", "frobenius"])
def test_the_other_measures_are_met(noisy, model, measure, loss):
    sparse = {"sparsity": 0.4, "sparsity_measure": measure}
    result = sigfit.tensor(noisy, 3, model=model, loss=loss, **sparse, restarts=1, max_iter=50)
    for x in result.loadings.T if measure == "hoyer" else [result.loadings]:
        assert (x.size**0.5 - x.sum() / np.linalg.norm(x)) / (x.size**0.5 - 1) == pytest.approx(0.4)
    assert result.run["sparsity"] == pytest.approx(0.4)


@pytest.mark.parametrize("loss", ["kl", "frobenius"])
def test_scale_and_jobs_change_nothing(noisy, loss):
    plain = sigfit.tensor(noisy, 2, loss=loss)
    assert np.array_equal(sigfit.tensor(noisy, 2, loss=loss, jobs=2).loadings, plain.loadings)
    assert np.array_equal(sigfit.tensor(noisy * 2.0**-400, 2, loss=loss).loadings * 2.0**400, plain.loadings)


def test_stopping_short_is_reported(noisy):
    with pytest.warns(SigfitWarning, match="stopped short"):
        assert not sigfit.tensor(noisy, 3, max_iter=2).run["converged"]


def test_an_empty_sample_keeps_its_row(noisy):
    noisy[:, :, 4] = noisy[2] = 0
    with pytest.warns(SigfitWarning, match="mode2 '4': every cell is zero"):
        result = sigfit.tensor(noisy, 2, loss="kl", restarts=2)
    assert result.loadings.sum(axis=1) == pytest.approx(noisy.sum(axis=(0, 1)), rel=1e-4)


def test_stranded_counts_become_context_by_strand_by_sample(counts):
    stranded = pd.concat([(0.25 * counts).add_prefix("U:", axis=0), (0.75 * counts).add_prefix("T:", axis=0)])
    result = sigfit.tensor((4 * stranded).sample(frac=1, random_state=0), 2, restarts=2)
    assert list(result.factors) == ["Context", "Strand", "Samples"]
    assert result.factors["Strand"].loc["T"].to_numpy() == pytest.approx(0.75)
    assert np.array_equal(result.data[:, 1], counts.loc[result.factors["Context"].index])
    assert list(result.loadings.index) == list(counts)


def test_a_long_table_lists_only_what_was_seen(long_table, noisy):
    with pytest.warns(SigfitWarning, match="no row for 1 combination.*sample 'j', gene 'gene7', day 'day4'"):
        result = sigfit.tensor(long_table.iloc[:-1], 2, restarts=1)
    noisy[-1, -1, -1] = 0
    assert result.sample_mode == "sample"
    assert np.array_equal(result.data, noisy.transpose(2, 0, 1))
    series = long_table.set_index(["sample", "gene", "day"])["count"]
    assert sigfit.tensor(series, 1, restarts=1).data.shape == (12, 8, 5)


def test_a_label_spelt_two_ways_is_pointed_out(long_table):
    long_table.loc[0, "day"] = "Day0."
    with pytest.warns(SigfitWarning) as notices:
        sigfit.tensor(long_table, 1, restarts=1)
    assert "'Day0.', 'day0' count as different levels" in str(notices[1].message)


@pytest.mark.parametrize("options", [["-k", 3, "--sparsity", 0.4], ["-k", "3,2,2", "--model", "tucker"]])
def test_the_command_saves_what_load_restores(cli, long_table, noisy, tmp_path, options):
    long_table.to_csv("long.csv", index=False)
    done = cli("tensor", "long.csv", *options, "--restarts", 2, "-o", "out")
    assert done.status == 0
    assert "sample (12) × gene (8) × day (5)" in done.out
    result = sigfit.load(tmp_path / "out")
    assert list(result.loadings.index[:2]) == ["007", "NA"]
    assert np.array_equal(result.data, noisy.transpose(2, 0, 1))
    assert kl_div(result.data, result.fitted).sum() == pytest.approx(result.run["objective"])


def test_an_arrays_result_is_restored(noisy, tmp_path):
    result = sigfit.tensor(noisy, 2, model="tucker", restarts=1)
    result.save(tmp_path / "out")
    restored = sigfit.load(tmp_path / "out")
    assert restored.fitted == pytest.approx(result.fitted, rel=1e-14)
    assert repr(restored) == repr(result)


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (
            lambda t: t.assign(count=t["count"].where(t.index != 13, -1)),
            [],
            "-1 at sample 'NA', gene 'gene0', day 'day1'",
        ),
        (lambda t: t.assign(count=t["count"].where(t["day"] != "day2")), [], "Every cell of day 'day2' is missing"),
        (lambda t: t.assign(count=0), [], "Every cell of the data is zero"),
        (lambda t: pd.concat([t, t[:1]]), [], "repeats the labels"),
        (lambda t: t[t["day"] == "day0"].drop(columns="day"), [], "only two columns of labels"),
        (lambda t: t.assign(kind=t["sample"] + "!").iloc[:, [0, 4, 1, 2, 3]], [], "without the column 'kind'"),
        (lambda t: t.pivot_table("count", ["sample", "gene"], "day").reset_index(), [], "is not a mode"),
        (None, ["--sparsity", 1.2], "from 0 to 1"),
        (None, ["--sparsity", 0.9, "--loss", "kl"], "at most 0.5"),
        (None, ["--sparsity-measure", "hoyer"], "no sparsity is given"),
        (None, ["--sample-mode", "patient"], "Choose from 'sample', 'gene', 'day'"),
        (None, ["-k", "2,2,2"], "the model tucker"),
        (None, ["-k", "2,2", "--model", "tucker"], "one for each of"),
        (None, ["-k", "2,2,6", "--model", "tucker"], "k for day is 6"),
        (None, ["-k", "two"], "whole number"),
        (None, ["-k", 41], "k ≤ 40"),
    ],
)
def test_bad_input_gets_one_message_and_no_folder(cli, long_table, tmp_path, change, options, message):
    (change(long_table) if change else long_table).to_csv("long.csv", index=False)
    done = cli("tensor", "long.csv", "-k", 2, *options, "-o", "out")
    assert done.status == 2
    assert message in done.err
    assert not (tmp_path / "out").exists()


def test_a_matrix_is_sent_to_extract(counts):
    for table in (counts, counts.T):
        with pytest.raises(InputError, match="without strands"):
            sigfit.tensor(table, 2)
