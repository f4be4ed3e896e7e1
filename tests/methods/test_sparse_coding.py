import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import nnls
from sklearn.linear_model import Lasso, lars_path

import sigfit
from sigfit import InputError, SigfitWarning


def problem(seed, n=30, p=12, m=None):
    rng = np.random.default_rng(seed)
    A = rng.standard_normal((n, p)) + 0.7 * rng.standard_normal((n, 1))
    return A, rng.standard_normal(n if m is None else (n, m))


def assert_optimal(A, b, x, lam, nonnegative):
    pull, noise = A.T @ (b - A @ x), 1e-8 * np.abs(A.T @ b).max()
    assert (pull if nonnegative else np.abs(pull)).max() <= lam + noise
    assert pull[x != 0] == pytest.approx(lam * np.sign(x[x != 0]), abs=noise)
    assert not nonnegative or x.min() >= 0


@pytest.mark.parametrize("seed", range(8))
def test_the_signed_path_is_scikit_learns(seed):
    A, b = problem(seed, n=16)
    alphas, _, coefs = lars_path(A, b, method="lasso")
    path = sigfit.nlars_path(A, b, nonnegative=False)
    assert path.lam == pytest.approx(alphas * len(b), rel=1e-6, abs=1e-10)
    assert path.coef == pytest.approx(coefs.T, rel=1e-6, abs=1e-10)


@pytest.mark.parametrize("seed", range(4))
def test_the_non_negative_path_is_scikit_learns_and_ends_at_nnls(seed):
    A, b = problem(seed)
    b += A[:, :5].sum(axis=1)
    alphas, _, coefs = lars_path(A, b, method="lasso", positive=True)
    path = sigfit.nlars_path(A, b)
    for alpha, coef in zip(alphas[:-1], coefs.T, strict=False):  # Its last step overshoots when constrained.
        assert path.at(alpha * len(b)) == pytest.approx(coef, rel=1e-6, abs=1e-10)
    assert path.at(0) == pytest.approx(nnls(A, b)[0], abs=1e-10)
    assert not path.at(1e9).any()


@given(st.integers(0, 10**6), st.sampled_from([(20, 8), (8, 20), (10, 400)]), st.booleans(), st.floats(0, 1))
def test_every_point_is_optimal_with_copies_and_wide_tables(seed, shape, nonnegative, share):
    A, b = problem(seed, *shape)
    A[:, 1], A[:, 2], A[:, 3] = A[:, 0], -A[:, 0], 0
    path = sigfit.nlars_path(A, b, nonnegative=nonnegative)
    assert path.converged
    assert_optimal(A, b, path.at(share * path.lam[0]), share * path.lam[0], nonnegative)


def test_a_very_wide_table_needs_no_square_matrix():
    A, b = problem(0, 8, 100_000)  # Its signed Gram matrix would take 320 GB.
    path = sigfit.nlars_path(A, b, nonnegative=False)
    assert_optimal(A, b, path.at(path.lam[0] / 10), path.lam[0] / 10, False)


@pytest.mark.parametrize("scale", [1e-120, 1e120])
def test_the_path_scales_with_the_data(scale):
    A, b = problem(1)
    plain, scaled = (sigfit.nlars_path(A * s, b * s, nonnegative=False) for s in (1, scale))
    assert scaled.coef == pytest.approx(plain.coef)
    assert scaled.lam / scale**2 == pytest.approx(plain.lam)


def test_a_path_that_ends_early_does_not_extrapolate():
    path = sigfit.nlars_path(*problem(0), nonnegative=False, lam_min=2.0)
    assert path.lam[-1] == 2
    with pytest.raises(InputError, match="2 or more"):
        path.at(1.0)


def test_tables_are_matched_by_label_and_may_be_files(counts, counts_path):
    atoms = counts.iloc[:, :3] / counts.iloc[:, :3].sum()
    paths = sigfit.nlars_path(atoms.sample(frac=1, random_state=0), counts_path)
    assert list(paths) == list(counts)
    assert list(paths["PD4120a"].coef) == list(atoms)
    assert paths["PD4116a"].at(0).to_numpy() == pytest.approx(nnls(atoms, counts["PD4116a"])[0])
    with pytest.raises(InputError, match=r"A\[C>A\]A"):
        sigfit.nlars_path(atoms.iloc[1:], counts)


@pytest.mark.parametrize("nonnegative", [False, True])
@pytest.mark.filterwarnings("ignore:At λ")
def test_a_code_has_the_sparsity_and_is_the_lasso_at_its_penalty(nonnegative):
    A, B = problem(2, m=10)
    code = sigfit.sparse_code(B, A, sparsity=0.8, nonnegative=nonnegative)
    assert np.count_nonzero(code.coef) == 24
    peer = Lasso(code.lam / len(A), fit_intercept=False, positive=nonnegative, tol=1e-13, max_iter=10**5).fit(A, B)
    assert code.coef == pytest.approx(peer.coef_.T, abs=1e-8)
    objective = np.square(B - A @ peer.coef_.T).sum() / 2 + code.lam * np.abs(peer.coef_).sum()
    assert code.objective == pytest.approx(objective, rel=1e-9)
    assert sigfit.sparse_code(B, A, lam=code.lam, nonnegative=nonnegative).coef == pytest.approx(code.coef)


def test_a_code_reaches_an_l1_l2_sparsity():
    A, B = problem(3, m=10)
    x = sigfit.sparse_code(B, A, sparsity=0.45, sparsity_measure="l1l2").coef
    assert (120**0.5 - np.abs(x).sum() / np.linalg.norm(x)) / (120**0.5 - 1) == pytest.approx(0.45)


@pytest.mark.filterwarnings("ignore:At λ")
def test_a_planted_dictionary_is_learnt():
    rng = np.random.default_rng(0)
    atoms = rng.standard_normal((20, 5))
    atoms /= np.linalg.norm(atoms, axis=0)
    pattern = rng.permuted(np.tile([[1.0], [1.0], [0], [0], [0]], 150), axis=0)
    data = pd.DataFrame(atoms @ (pattern * rng.standard_normal((5, 150))))
    code = sigfit.sparse_code(data, 5, lam=0.1)
    assert code.converged
    assert code.objective <= sigfit.sparse_code(data, atoms, lam=0.1).objective
    assert list(code.coef.index) == list(code.dictionary) == [f"Atom{j}" for j in range(1, 6)]
    assert np.abs(atoms.T @ code.dictionary.to_numpy()).max(axis=1).min() > 0.995
    with pytest.warns(SigfitWarning, match="Raise max_iter"):
        assert not sigfit.sparse_code(data, 5, sparsity=0.6, max_iter=1).converged


def test_columns_that_lose_every_coefficient_are_reported():
    A, B = problem(4, m=2)
    with pytest.warns(SigfitWarning, match="zero for 1 column"):
        sigfit.sparse_code(B * [1, 1e-6], A, sparsity=0.8)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "exactly one"),
        ({"sparsity": 0.5, "lam": 1}, "exactly one"),
        ({"sparsity": 1.5}, "from 0 to 1"),
        ({"lam": -1}, "0 or more"),
        ({"lam": 1, "nonnegative": "no"}, "True or False"),
        ({"lam": 1, "dictionary": 4}, "from 3 non-zero columns"),
        ({"lam": 1, "dictionary": np.ones((5, 2))}, "Cannot match"),
        ({"lam": 1, "data": np.full((30, 2), np.nan)}, "finite"),
    ],
)
def test_bad_input_is_refused(options, message):
    A, B = problem(0, m=3)
    with pytest.raises(InputError, match=message):
        sigfit.sparse_code(**{"data": B, "dictionary": A, **options})
