import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import nnls as scipy_nnls

from sigfit.solvers.nnls import nlars
from sigfit.solvers.nnls.nlars import nlars_path


def test_the_path_of_an_orthogonal_design_is_soft_thresholding():
    paths = nlars_path(np.eye(4), np.array([[3.0, -1.0, 3.0, 1.0], [-1.0, 0.0, -2.0, 0.0]]))
    assert paths.starts.tolist() == [0, 3, 4]
    assert paths.lambdas.tolist() == [3, 1, 0, 0]
    assert paths.sizes.tolist() == [2, 3, 3, 0]
    assert paths.coefficients.toarray().tolist() == [[0, 0, 0, 0], [2, 0, 2, 0], [3, 0, 3, 1], [0, 0, 0, 0]]
    assert paths.at(0.5).tolist() == [[2.5, 0, 2.5, 0.5], [0, 0, 0, 0]]
    assert not paths.at(9.0).any()


@given(seed=st.integers(0, 2**32 - 1))
def test_the_path_agrees_with_scipy_at_any_penalty(seed):
    rng = np.random.default_rng(seed)
    A, B, lam = rng.exponential(size=(20, 12)), rng.exponential(size=(5, 20)), rng.exponential(3.0)
    # Moving b by λ·A(AᵀA)⁻¹1 turns the penalised problem into plain NNLS.
    shift = lam * A @ np.linalg.solve(A.T @ A, np.ones(12))
    expected = [scipy_nnls(A, b - shift)[0] for b in B]
    np.testing.assert_allclose(nlars_path(A.T @ A, B @ A).at(lam), expected, atol=1e-10)
    np.testing.assert_allclose(nlars_path(A.T @ A, B @ A, lam_min=lam).at(0.0), expected, atol=1e-10)


def test_the_breakpoints_are_scikit_learns():
    lars_path = pytest.importorskip("sklearn.linear_model").lars_path
    rng = np.random.default_rng(3)
    A, b = rng.exponential(size=(40, 15)), rng.exponential(size=40)
    alphas, _, coefficients = lars_path(A, b, method="lasso", positive=True)
    paths = nlars_path(A.T @ A, (b @ A)[None])
    # With positive=True, scikit-learn's last point is not the solution at zero.
    shared = len(alphas) - 1
    np.testing.assert_allclose(paths.lambdas[:shared], 40 * alphas[:shared], rtol=1e-9)
    np.testing.assert_allclose(paths.coefficients.toarray()[:shared], coefficients.T[:shared], atol=1e-10)


@given(seed=st.integers(0, 2**32 - 1), low=st.sampled_from([-1, 0]))
def test_ties_duplicates_and_wide_matrices_keep_the_path_optimal(seed, low):
    rng = np.random.default_rng(seed)
    m, k = rng.integers(1, 16, 2)
    A = rng.integers(low, 2, (m, k))[:, rng.integers(0, k, k + 3)] * 1.0
    gram, rhs = A.T @ A, rng.integers(0, 3, (10, m)) @ A
    paths = nlars_path(gram, rhs)
    assert paths.complete.all()
    assert all((np.diff(each) < 0).all() for each in np.split(paths.lambdas, paths.starts[1:-1]))
    for lam in [*np.unique(paths.lambdas)[::3], *rng.exponential(size=5)]:
        x = paths.at(lam)
        assert np.abs(np.minimum(x @ gram - rhs + lam, x)).max() < 1e-9


def test_storage_in_small_chunks_changes_nothing(monkeypatch):
    rng = np.random.default_rng(0)
    A, B = rng.exponential(size=(20, 8)), rng.exponential(size=(30, 20))
    whole = nlars_path(A.T @ A, B @ A)
    monkeypatch.setattr(nlars, "_CHUNK", 3)
    pieces = nlars_path(np.repeat([A.T @ A], 30, axis=0), B @ A)
    np.testing.assert_array_equal(whole.lambdas, pieces.lambdas)
    np.testing.assert_array_equal(whole.coefficients.toarray(), pieces.coefficients.toarray())


def test_a_path_that_is_cut_short_says_so():
    paths = nlars_path(np.eye(3), np.array([[3.0, 2.0, 1.0], [1.0, 0.0, 0.0]]), max_iter=1)
    assert paths.complete.tolist() == [False, True]
