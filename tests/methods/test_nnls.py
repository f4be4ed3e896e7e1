import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import minimize
from scipy.optimize import nnls as scipy_nnls
from scipy.special import kl_div

import sigfit
from sigfit import InputError, SigfitWarning
from sigfit.solvers.nnls.gram import EXACT_SOLVERS, SOLVERS

pytestmark = pytest.mark.filterwarnings("error")

W, V = np.array([[10.0, 1.0], [5.0, 2.0]]), np.array([1.0, 8.0])
LABELLED = pd.DataFrame(W, ["x", "y"], ["a", "b"])
SEEDS = st.integers(0, 2**32 - 1)
VARIANTS = [
    *({"solver": solver} for solver in SOLVERS),
    *({"solver": solver, "squarem": True} for solver in SOLVERS if solver not in EXACT_SOLVERS),
    {"solver": "pgd", "step": 0.5},
    {"solver": "pgd", "step": 1.9},
    {"solver": "mu", "mix": True},
]


def lange_problem(seed):
    """Section 6.1 of Hobolth et al."""
    rng = np.random.default_rng(seed)
    A = rng.exponential(size=(100, 50))
    return A, A @ rng.random(50) + rng.normal(size=100)


@pytest.mark.parametrize("options", VARIANTS, ids=str)
def test_the_papers_example(options):
    result = sigfit.nnls(W, V, details=True, **options)
    np.testing.assert_allclose(result.coef, [0, 3.4], atol=1e-8)
    assert result.objective == pytest.approx(7.2, rel=1e-8)
    assert result.converged and result.kkt_violation <= 1e-10


@pytest.mark.parametrize("options", VARIANTS, ids=str)
@pytest.mark.parametrize(("seed", "on_boundary"), [(1, True), (2, False)])
def test_the_papers_test_problem_reaches_scipys_objective(options, seed, on_boundary):
    A, b = lange_problem(seed)
    expected, norm = scipy_nnls(A, b)
    assert (expected == 0).any() == on_boundary
    result = sigfit.nnls(A, b, details=True, max_iter=10**6, **options)
    assert result.objective == pytest.approx(norm**2, rel=1e-8)
    assert len(result.trace) == result.iterations + 1
    if options["solver"] != "pgd-exact":
        assert (np.diff(result.trace) <= 1e-13 * (b @ b)).all()


@pytest.mark.parametrize("solver", ["cone", "fnnls", "pcd", "mu", "mu-poisson"])
def test_the_trace_is_the_objective_of_runs_stopped_early(solver):
    rng = np.random.default_rng(0)
    A, B = rng.exponential(size=(12, 5)), rng.exponential(size=(12, 300))
    trace = sigfit.nnls(A, B, solver=solver, max_iter=10**6, details=True).trace
    for steps in (1, 2):
        with pytest.warns(SigfitWarning, match=r"stopped short on \d+ of 300 problems.*raise max_iter"):
            early = sigfit.nnls(A, B, solver=solver, max_iter=steps, details=True)
        assert not early.converged and not early.run["converged"] and "stopped short" in repr(early)
        assert trace[steps] == pytest.approx(early.objective.sum(), rel=1e-9)


@pytest.mark.parametrize("solver", EXACT_SOLVERS)
@given(seed=SEEDS, shape=st.sampled_from(["plain", "signed", "repeated", "near", "low rank", "polynomial"]))
def test_awkward_matrices_are_fitted_as_well_as_by_scipy(solver, seed, shape):
    rng = np.random.default_rng(seed)
    m, k = rng.integers(1, 35, 2)
    plain = rng.exponential(size=(m, k))
    repeated = plain[:, rng.integers(0, k, k)]
    A = {
        "plain": plain,
        "signed": plain - 1,
        "repeated": repeated * (rng.random(k) < 0.9),
        "near": repeated + 10.0 ** -rng.integers(3, 13) * plain,
        "low rank": rng.random((m, 3)) @ rng.random((3, k)),
        "polynomial": np.vander(np.linspace(0, 1, m), k),
    }[shape]
    B, units = np.c_[rng.normal(size=m), A @ rng.random(k), np.zeros(m)], 10.0 ** rng.uniform(-100, 100, k)
    x = sigfit.nnls(A * units, B, solver=solver) * units[:, None]
    assert x.min() >= 0
    for b, found in zip(B.T, x.T, strict=True):
        best = np.linalg.norm(A @ scipy_nnls(A, b, maxiter=10_000)[0] - b)
        assert np.linalg.norm(A @ found - b) <= best + 1e-10 * np.linalg.norm(b)


@pytest.mark.parametrize("solver", EXACT_SOLVERS)
@pytest.mark.parametrize("condition", [1e2, 1e3, 1e5, 1e8, 1e11])
def test_coefficients_survive_ill_conditioning(solver, condition):
    rng = np.random.default_rng(0)
    left, right = np.linalg.qr(rng.normal(size=(40, 10)))[0], np.linalg.qr(rng.normal(size=(10, 10)))[0]
    A, truth = left * np.geomspace(1, 1 / condition, 10) @ right, rng.random(10) * (np.arange(10) > 1)
    np.testing.assert_allclose(sigfit.nnls(A, A @ truth, solver=solver), truth, atol=max(1e-9, 1e-15 * condition))


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize(
    ("units", "size"), [([1e-150, 1e150], 1.0), ([1e200, 1e200], 1e250), ([1e-200, 1e-190], 1e-250)]
)
def test_extreme_scales(solver, units, size):
    np.testing.assert_allclose(sigfit.nnls(W * units, V * size, solver=solver) * units / size, [0, 3.4], atol=1e-7)


@pytest.mark.parametrize("solver", [*SOLVERS, "mu-poisson"])
def test_zero_columns_and_zero_targets(solver):
    x = sigfit.nnls(np.c_[W, [0, 0]], np.c_[W @ [1, 2], [0, 0]], solver=solver)
    np.testing.assert_allclose(x, [[1, 0], [2, 0], [0, 0]], atol=1e-6)
    assert not sigfit.nnls(np.zeros((2, 3)), [0, 0], solver=solver).any()


@pytest.mark.parametrize("solver", SOLVERS)
def test_negative_entries(solver):
    rng = np.random.default_rng(0)
    A, b = rng.normal(size=(30, 6)), rng.normal(size=30)
    np.testing.assert_allclose(sigfit.nnls(A, b, solver=solver), scipy_nnls(A, b)[0], atol=1e-8)


def test_an_iterative_solver_warns_of_nearly_dependent_columns():
    with pytest.warns(SigfitWarning, match="nearly dependent"):
        sigfit.nnls([[1, 1], [1, 1 + 1e-11]], [3, 3], solver="pcd")


def test_the_longest_pgd_step_needs_an_active_constraint():
    np.testing.assert_allclose(sigfit.nnls(W, V, solver="pgd", step=2), [0, 3.4], atol=1e-8)
    with pytest.warns(SigfitWarning, match="pgd stopped short"):
        sigfit.nnls(W, W @ [1, 2], solver="pgd", step=2)


@pytest.mark.parametrize("solver", EXACT_SOLVERS)
def test_the_first_of_equal_columns_takes_the_coefficient(solver):
    np.testing.assert_allclose(sigfit.nnls(W[:, [1, 0, 1]], V, solver=solver), [3.4, 0, 0])


def test_a_very_wide_matrix_needs_no_gram_matrix():
    rng = np.random.default_rng(0)
    A, b = rng.exponential(size=(8, 100_000)), rng.normal(size=8)
    result = sigfit.nnls(A, b, details=True)
    assert result.objective == pytest.approx(scipy_nnls(A, b)[1] ** 2, rel=1e-10)
    assert result.trace[0] == pytest.approx(b @ b)


def test_mix_takes_a_feasible_unconstrained_solution():
    result = sigfit.nnls(W, np.c_[W @ [1, 2], V], solver="mu", mix=True, details=True)
    assert result.iterations[0] == 0 < result.iterations[1]
    np.testing.assert_allclose(result.coef, [[1, 0], [2, 3.4]], atol=1e-8)


def test_start_and_variances_are_matched_by_label():
    options = {"start": pd.Series({"b": 2.0, "a": 1.0}), "variances": pd.Series({"b": 3.0, "a": 1.0})}
    with pytest.warns(SigfitWarning, match="stopped short"):
        x = sigfit.nnls(LABELLED, V, solver="em", max_iter=1, **options)
    np.testing.assert_allclose(x, [1, 2] - np.array([0.25, 0.75]) * ((W @ [1, 2] - V) @ W) / [125, 5])


@pytest.mark.parametrize("squarem", [False, True])
def test_the_poisson_update_minimises_the_divergence(squarem):
    rng = np.random.default_rng(0)
    A = rng.exponential(size=(40, 6))
    b = rng.poisson(A @ [2, 0, 0, 1, 0, 0.5])
    result = sigfit.nnls(A, b, solver="mu-poisson", squarem=squarem, details=True)
    peer = minimize(lambda x: kl_div(b, A @ x).sum(), np.ones(6), bounds=[(1e-12, None)] * 6, tol=1e-14)
    assert result.objective == pytest.approx(peer.fun, rel=1e-8)
    assert np.diff(result.trace).max() < 1e-11
    assert result.objective < kl_div(b, A @ sigfit.nnls(A, b)).sum() - 0.1


def test_one_poisson_step_is_the_printed_update():
    with pytest.warns(SigfitWarning):
        x = sigfit.nnls(W, V, solver="mu-poisson", start=[2, 2], max_iter=1)
    np.testing.assert_allclose(x, 2 * (V / (W @ [2, 2])) @ W / W.sum(axis=0))


def test_labels_are_matched_and_kept(counts):
    A, B = counts.iloc[:, :6], counts.iloc[:, 6:]
    x = sigfit.nnls(A, B.sample(frac=1, random_state=0))
    assert x.index.equals(A.columns) and x.columns.equals(B.columns)
    np.testing.assert_allclose(x.T, [scipy_nnls(A, B[name])[0] for name in B], rtol=1e-9)
    pd.testing.assert_series_equal(sigfit.nnls(A, B.iloc[::-1, 0]), x.iloc[:, 0])
    assert isinstance(sigfit.nnls(A.to_numpy(), B.to_numpy()), np.ndarray)


def test_jobs_change_nothing_and_inputs_are_untouched():
    rng = np.random.default_rng(0)
    tables = rng.random((40, 30)), rng.random((40, 700)), rng.random((30, 700))
    for table in tables:
        table.flags.writeable = False
    one, two = (sigfit.nnls(*tables[:2], start=tables[2], jobs=jobs, details=True) for jobs in (1, 2))
    np.testing.assert_array_equal(one.coef, two.coef)
    np.testing.assert_array_equal(one.trace, two.trace)
    assert one.run == two.run


@pytest.mark.parametrize("B", [V, pd.DataFrame({"007": V, "NA": 2 * V}, ["x", "y"])])
def test_a_result_is_saved_and_loaded(B, tmp_path):
    result = sigfit.nnls(LABELLED, B, details=True)
    result.save(tmp_path / "fit")
    loaded = sigfit.load(tmp_path / "fit")
    assert loaded.coef.equals(result.coef) and repr(loaded) == repr(result)


@pytest.mark.parametrize(
    ("A", "B", "options", "message"),
    [
        (LABELLED, pd.Series({"x": 1, "z": 2}), {}, "rows of A have 1 label, 'y'.*rows of B have 1 label, 'z'"),
        (LABELLED, pd.Series(V), {}, "Cannot match"),
        (LABELLED, pd.Series(V, ["x", "x"]), {}, "repeated among the rows of B: 'x'"),
        (LABELLED, pd.DataFrame({"s": [1, "?"]}, ["x", "y"]), {}, r"'\?' at row 'y', column 's'"),
        (W, [1, np.nan], {}, "B has nan at row 1"),
        (W, np.ma.array(V, mask=[True, False]), {}, "B has nan at row 0"),
        (W * 1j, V, {}, "not a real number"),
        ([[1, 2], [3]], V, {}, "differ in length"),
        (W, [1, 2, 3], {}, r"rows of B \(3\) with the rows of A \(2\)"),
        (W, np.empty((2, 0)), {}, "at least one number"),
        (V, V, {}, "A is a vector"),
        (W, V, {"solver": "con"}, "Did you mean 'cone'"),
        (W, V, {"step": 1}, "no use for step"),
        (W, V, {"squarem": True}, "no use for squarem"),
        (W, V, {"solver": "pgd", "step": 0}, "step is 0"),
        (W, V, {"solver": "pgd", "step": 2.5}, "step is 2.5"),
        (W, V, {"solver": "em", "variances": [1, 0]}, "variances has 0 at row 1"),
        (W, V, {"solver": "em", "variances": [1]}, "Give 2 numbers"),
        (W, V, {"start": [1, -1]}, "start has -1 at row 1"),
        (W, V, {"max_iter": 0}, "max_iter is 0"),
        (W, -V, {"solver": "mu-poisson"}, "B has -1 at row 0"),
        ([[1], [0]], V, {"solver": "mu-poisson"}, "B has 8 at row 1.*infinite"),
        (W * 1e-300, V * 1e300, {}, "too large"),
    ],
)
def test_bad_input_is_named(A, B, options, message):
    with pytest.raises(InputError, match=message):
        sigfit.nnls(A, B, **options)
