from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import sigfit
from sigfit import InputError, SigfitWarning
from sigfit.solvers.soft_impute.holdout import hidden_cells
from sigfit.solvers.soft_impute.path import largest_lam, solve_path

pytestmark = pytest.mark.filterwarnings("ignore:Counts cannot be negative")


def holed(n, p, rank=3, share=0.3, noise=0.1, seed=0):
    """A low-rank matrix, and a noisy copy with missing cells but no empty row or column."""
    random = np.random.default_rng(seed)
    truth = random.normal(size=(n, rank)) @ random.normal(size=(rank, p))
    missing = random.random((n, p)) < share
    missing[np.arange(max(n, p)) % n, np.arange(max(n, p)) % p] = False
    return truth, np.where(missing, np.nan, truth + noise * random.normal(size=(n, p)))


def objective(X, Z, lam):
    return np.nansum((X - Z) ** 2) / 2 + lam * np.linalg.norm(Z, "nuc")


def article_step(X, Z, lam):
    left, values, right = np.linalg.svd(np.where(np.isnan(X), Z, X), full_matrices=False)
    return left * np.maximum(values - lam, 0) @ right


@pytest.mark.parametrize(("shape", "lam"), [((12, 8), 0.05), ((9, 15), 1.0), ((40, 45), 6.0)])
def test_agrees_with_a_general_convex_solver(shape, lam):
    cvxpy = pytest.importorskip("cvxpy")
    X = holed(*shape)[1]
    Z = cvxpy.Variable(shape)
    loss = cvxpy.sum_squares(cvxpy.multiply(~np.isnan(X), np.nan_to_num(X) - Z)) / 2
    best = cvxpy.Problem(cvxpy.Minimize(loss + lam * cvxpy.normNuc(Z))).solve(solver="SCS", eps=1e-9)
    result = sigfit.soft_impute(X, lam)
    assert objective(X, result.low_rank, lam) == pytest.approx(best, rel=1e-7)
    assert result.run["objective"] == pytest.approx(best, rel=1e-7)
    np.testing.assert_allclose(result.low_rank, Z.value, atol=1e-4)


@given(
    st.integers(2, 70),
    st.integers(2, 70),
    st.integers(1, 12),
    st.floats(0, 0.7),
    st.floats(-4, 0.1),
    st.integers(0, 99),
)
def test_the_solution_is_a_fixed_point_of_the_articles_step(n, p, rank, share, exponent, seed):
    X = holed(n, p, rank, share, seed=seed)[1]
    lam = largest_lam(X) * 10**exponent
    found = next(solve_path(X, [lam], tol=1e-7, max_iter=5000))
    assert found.converged
    assert np.linalg.norm(article_step(X, found.low_rank, lam) - found.low_rank) < 1e-4 * lam
    assert found.objective == pytest.approx(objective(X, found.low_rank, lam), rel=1e-10)


def test_the_truncated_path_agrees_with_a_full_svd_at_each_step():
    X = holed(110, 90, rank=12, noise=0.5)[1]
    top = largest_lam(X)
    assert top == pytest.approx(np.linalg.norm(np.nan_to_num(X), 2))
    Z, ranks = np.zeros(X.shape), []
    for found in solve_path(X, top * np.array([1, 0.999, 0.5, 0.15, 0.05]), tol=1e-9, max_iter=1000):
        while np.abs(Z - (Z := article_step(X, Z, found.lam))).max() > 1e-8:
            pass
        np.testing.assert_allclose(found.low_rank, Z, atol=1e-6)
        ranks.append(len(found.singular_values))
    assert ranks[:2] == [0, 1] and ranks[3] == 12 and ranks[4] > 27


def test_the_gap_bounds_the_error_of_a_run_that_stops_short():
    X = holed(30, 20)[1]
    with pytest.warns(SigfitWarning, match="stopped short"):
        short = sigfit.soft_impute(X, 0.1, max_iter=2).run
    error = 1 - sigfit.soft_impute(X, 0.1).run["objective"] / short["objective"]
    assert short["converged"] is False and 0 < error <= short["duality_gap"]


@pytest.mark.parametrize("unit", [1e-200, 1e200])
def test_units_do_not_matter(unit):
    X = holed(15, 10)[1]
    np.testing.assert_allclose(sigfit.soft_impute(X * unit).low_rank / unit, sigfit.soft_impute(X).low_rank, atol=1e-4)


def test_held_out_cells_choose_a_lam_close_to_the_best():
    truth, X = holed(60, 40, noise=1.0)
    missing, result = np.isnan(X), sigfit.soft_impute(X)
    path = solve_path(X, np.geomspace(largest_lam(X), 0.5, 25), tol=1e-4, max_iter=1000)
    best = min(np.linalg.norm((found.low_rank - truth)[missing]) for found in path)
    assert np.linalg.norm((result.completed - truth)[missing]) < 1.05 * best
    assert result.path.index[0] == pytest.approx(largest_lam(X))
    assert result.lam == result.path["Held-out error"].idxmin()
    assert result.path["Held-out error"].min() == pytest.approx(np.hypot(1, best / np.sqrt(missing.sum())), rel=0.1)
    np.testing.assert_array_equal(result.completed[~missing], X[~missing])
    assert sigfit.soft_impute(X, [0.01, 30, 5]).lam == 5


def test_holding_out_leaves_every_row_and_column_a_value():
    observed = ~np.isnan(holed(30, 20, share=0.9)[1])
    hidden = np.concatenate(hidden_cells(observed, 0))
    assert len(set(hidden)) == len(hidden) > 0 and observed.take(hidden).all()
    observed.put(hidden, False)
    assert observed.any(axis=0).all() and observed.any(axis=1).all()


def test_scale_suits_columns_in_different_units():
    truth, X = holed(60, 8, rank=2, share=0.15)
    units, levels = np.array([1e4, 1, 1, 1, 1e-3, 1, 1, 0]), np.arange(8) * 100
    result = sigfit.soft_impute(X * units + levels, scale=True)
    errors = ((result.completed - levels)[:, :7] / units[:7] - truth[:, :7])[np.isnan(X[:, :7])]
    assert np.sqrt(np.mean(errors**2)) < 0.4
    np.testing.assert_allclose(result.completed[:, 7], 700)


def test_a_model_that_is_no_use_is_said_to_be_so():
    with pytest.warns(SigfitWarning, match="worse than each column's mean"):
        sigfit.soft_impute(holed(40, 5, rank=0, noise=1)[1] + 10)
    with pytest.warns(SigfitWarning, match="rank 0"):
        assert not sigfit.soft_impute(holed(8, 5)[1], 1e6).low_rank.any()


def test_a_masked_array_has_its_masked_cells_filled():
    X = holed(8, 6)[1]
    masked = np.ma.array(np.nan_to_num(X, nan=99), mask=np.isnan(X))
    np.testing.assert_array_equal(sigfit.soft_impute(masked, 0.5).completed, sigfit.soft_impute(X, 0.5).completed)


@pytest.fixture
def gappy(counts):
    return counts.mask(np.random.default_rng(0).random(counts.shape) < 0.1)


def test_counts_keep_their_layout_either_way_round_and_stay_non_negative(gappy):
    # Each channel falls along the samples, and the first would pass zero at the last sample.
    trend = pd.DataFrame(np.linspace(1800, 3000, 96)[:, None] - 100 * np.arange(21), *gappy.axes)
    gappy = trend.mask(gappy.isna() | (trend < 0))[::-1]
    with pytest.warns(SigfitWarning, match="cannot be negative"):
        down, across = sigfit.soft_impute(gappy, 5), sigfit.soft_impute(gappy.T, 5)
    pd.testing.assert_frame_equal(down.completed.mask(down.missing), gappy)
    pd.testing.assert_frame_equal(across.completed.T, down.completed, atol=1e-3, check_names=False)
    assert down.low_rank.min(axis=None) < 0 == down.completed.min(axis=None)


@pytest.mark.parametrize(
    ("X", "lam", "message"),
    [
        (pd.DataFrame({"a": [1, 2], "b": np.nan, "c": [3, 5]}), 1, "1 wholly missing column: 'b'"),
        (pd.DataFrame([[1, 2], [None, None], [3, 4]], list("xyz")), 1, "1 wholly missing row: 'y'"),
        ([[1, np.inf], [2, np.nan]], 1, "row 1"),
        ([1, 2, np.nan], 1, "at least two"),
        ([[1, np.nan], [np.nan, 1]], "auto", "too few values"),
        (np.eye(3), 0, "above 0"),
        (np.eye(3), [1, -1], "lam is -1"),
        (np.eye(3), "best", "auto"),
    ],
)
def test_bad_input(X, lam, message):
    with pytest.raises(InputError, match=message):
        sigfit.soft_impute(X, lam)


def test_the_command_writes_counts_that_can_be_read_again(cli, gappy, counts):
    gappy.to_csv("gappy.tsv", sep="\t", na_rep="NA")
    done = cli("impute", "gappy.tsv")
    assert done.status == 0 and f"Filled {gappy.isna().to_numpy().sum()} cells" in done.out
    completed = sigfit.read_counts("sigfit-impute/completed.tsv")
    pd.testing.assert_frame_equal(completed, sigfit.soft_impute(gappy).completed)
    pd.testing.assert_frame_equal(sigfit.load("sigfit-impute").missing, gappy.isna())
    assert np.median((completed - counts).abs().to_numpy()[gappy.isna()]) < 8


def test_the_command_keeps_the_name_of_the_rows(cli):
    Path("genes.csv").write_text("Gene,007,NA,s3\nTP53,1,2,\nMYC,2,4,-6\nRB1,3,6,-9\n")
    assert cli("impute", "genes.csv", "--lam", "0.001").status == 0
    header, first, *_ = Path("sigfit-impute/completed.tsv").read_text().splitlines()
    assert header == "Gene\t007\tNA\ts3" and float(first.split("\t")[3]) == pytest.approx(-3, abs=0.01)


@pytest.mark.parametrize("form", ["counts", "samples as rows"])
@pytest.mark.parametrize("label", ["PD4005a", "A[C>A]G"])
@pytest.mark.parametrize("mark", ["", "NA"])
def test_a_wholly_missing_sample_or_channel_writes_nothing(cli, gappy, form, label, mark):
    gappy.loc[(slice(None), label) if label in gappy else label] = np.nan
    (gappy if form == "counts" else gappy.T).to_csv("gappy.tsv", sep="\t", na_rep=mark)
    done = cli("impute", "gappy.tsv")
    assert done.status == 2 and "wholly missing" in done.err and label in done.err
    assert not Path("sigfit-impute").exists()
