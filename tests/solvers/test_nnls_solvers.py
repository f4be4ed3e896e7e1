"""The Gram-form kernels, against the papers' formulas, SciPy and the optimality conditions."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import nnls as scipy_nnls

from sigfit.solvers.nnls.gram import EXACT_SOLVERS, INNER_ITERATIONS, SOLVERS, solve_gram

SEEDS = st.integers(0, 2**32 - 1)
ITERATIVE = [solver for solver in SOLVERS if solver not in EXACT_SOLVERS]


def awkward_batch(seed, n=12):
    """One matrix a problem: signed, whole-numbered, wide, or with zero, repeated and badly scaled columns."""
    rng = np.random.default_rng(seed)
    m, k = rng.integers(1, 20, 2)
    A = [rng.exponential(size=(n, m, k)), rng.normal(size=(n, m, k)), rng.integers(0, 2, (n, m, k)) * 1.0][seed % 3]
    if rng.random() < 0.4:
        A = A[:, :, rng.integers(0, k, k)] * (rng.random(k) < 0.9)
    units = 10.0 ** rng.uniform(-9, 9, k) if rng.random() < 0.4 else np.ones(k)
    A = A * units
    rhs = np.einsum("nmk,nm->nk", A, rng.normal(1.0, 1.0, (n, m)))
    if rng.random() < 0.5:  # An l1 penalty takes rhs out of the range of a singular Gram matrix.
        rhs -= 0.3 * rng.random((n, k)) * units
    start = rng.random((n, k)) * (rng.random((n, k)) < 0.7) / units
    return np.ascontiguousarray(A.transpose(0, 2, 1) @ A), np.ascontiguousarray(rhs), start, units


def gradient(gram, rhs, x):
    return np.einsum("nij,nj->ni", gram, x) - rhs


def objective(gram, rhs, x):
    return 0.5 * (x * (gradient(gram, rhs, x) - rhs)).sum(axis=1)


@pytest.mark.parametrize("solver", EXACT_SOLVERS)
@given(seed=SEEDS, warm=st.booleans(), mix=st.booleans())
def test_exact_solvers_meet_the_kkt_conditions(solver, seed, warm, mix):
    gram, rhs, start, units = awkward_batch(seed)
    x = start * warm
    _, violation = solve_gram(gram, rhs, x, solver, mix=mix)
    assert x.min() >= 0
    assert np.abs(np.minimum(gradient(gram, rhs, x) / units, x * units)).max() < 1e-8
    assert violation.max() < 1e-8


@pytest.mark.parametrize("solver", SOLVERS)
@given(seed=SEEDS, squarem=st.booleans(), mix=st.booleans(), step=st.sampled_from([0.5, 2.0]))
def test_steps_stay_feasible_and_never_raise_the_objective(solver, seed, squarem, mix, step):
    gram, rhs, x, _ = awkward_batch(seed)
    for _ in range(8):
        before = objective(gram, rhs, x)
        solve_gram(gram, rhs, x, solver, max_iter=1, squarem=squarem, mix=mix, step=step)
        assert np.isfinite(x).all() and x.min() >= 0
        if solver != "pgd-exact":
            assert (objective(gram, rhs, x) <= before + 1e-9 * (1 + np.abs(before))).all()


def printed_update(solver, G, b, h, variances):
    g, diagonal = G @ h - b, np.diag(G)
    if solver == "pcd":
        h = h.copy()
        for k in range(len(h)):
            h[k] = max(h[k] - (G[k] @ h - b[k]) / G[k, k], 0)
        return h
    return {
        "mu": h * b / (G @ h),
        "pgd": h - 0.5 / np.linalg.eigvalsh(G)[-1] * g,
        "pgd-exact": h - (g @ g) / (g @ G @ g) * g,
        "fc-em": h - g / diagonal / len(h),
        "mu-em": h * (1 - g / max(h @ diagonal, g.max())),
        "em": h - variances[:-1] / variances.sum() * g / diagonal,
    }[solver].clip(0)


@pytest.mark.parametrize("solver", ITERATIVE)
@given(seed=SEEDS)
def test_one_iteration_is_the_papers_update(solver, seed):
    rng = np.random.default_rng(seed)
    W, v, h, variances = rng.exponential(size=(9, 4)), rng.exponential(size=9), rng.random(4) + 0.1, rng.random(5)
    x = h[None].copy()
    solve_gram((W.T @ W)[None], (v @ W)[None], x, solver, max_iter=1, step=0.5, variances=variances)
    np.testing.assert_allclose(x[0], printed_update(solver, W.T @ W, v @ W, h, variances), atol=1e-8)


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_shared_gram_matrix_equals_a_stack_of_copies(solver):
    rng = np.random.default_rng(0)
    A, B = rng.exponential(size=(30, 5)), rng.exponential(size=(7, 30))
    shared, stacked, gram = np.ones((7, 5)), np.ones((7, 5)), (A.T @ A)[None]
    solve_gram(gram, B @ A, shared, solver, mix=True)
    solve_gram(gram.repeat(7, axis=0), B @ A, stacked, solver, mix=True)
    np.testing.assert_array_equal(shared, stacked)
    np.testing.assert_allclose(shared, [scipy_nnls(A, b)[0] for b in B], atol=1e-7)


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_zero_start_and_an_unbounded_coefficient(solver):
    gram, x = np.diag([2.0, 0.0, 0.0, 1.0])[None], np.array([[0.0, 3.0, 3.0, 5.0]])
    solve_gram(gram, np.array([[4.0, 1.0, -1.0, -2.0]]), x, solver)
    np.testing.assert_allclose(x, [[2, 3, 0, 0]], atol=1e-8)


def test_a_warm_start_on_the_right_face_needs_no_iteration():
    rng = np.random.default_rng(1)
    A, B, x = rng.exponential(size=(60, 40)), rng.exponential(size=(9, 60)), np.zeros((9, 40))
    assert solve_gram((A.T @ A)[None], B @ A, x).iterations.min() > 0
    assert solve_gram((A.T @ A)[None], B @ A, 2 * x).iterations.max() == 0


def test_every_solver_has_an_inner_count_and_shapes_are_checked():
    assert set(INNER_ITERATIONS) == set(SOLVERS)
    with pytest.raises(ValueError, match="do not agree"):
        solve_gram(np.ones((2, 3, 3)), np.ones((4, 3)), np.ones((4, 3)))
