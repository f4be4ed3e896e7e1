"""The LASSO's solvers against scikit-learn, a general convex solver and the paper's formulas."""

import tracemalloc

import cvxpy as cp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import nnls
from sklearn.linear_model import ElasticNet, lars_path

import sigfit
from sigfit.solvers.lasso.mu import update
from sigfit.solvers.lasso.penalty import Penalty, check, flatten

pytestmark = pytest.mark.filterwarnings("error::sigfit.SigfitWarning", "error::RuntimeWarning", "ignore:Dropped")
SOLVERS = ["auto", "mu", "muqp"]


def problem(n, p, seed=0, shared=0.5):
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(n, p)) + shared * rng.normal(size=(n, 1))
    coef = np.zeros(p)
    coef[:3], coef[p // 2 : p // 2 + 2] = 2.0, -1.5
    y = X @ coef + rng.normal(size=n)
    return X, y, np.abs(X.T @ y).max()


def objective(X, y, coef, lam, ridge=0.0, fuse=0.0):
    penalty = lam * np.abs(coef).sum() + ridge / 2 * coef @ coef + fuse * np.abs(np.diff(coef)).sum()
    return 0.5 * np.sum((y - X @ coef) ** 2) + penalty


def convex_minimum(X, y, lam, ridge=0.0, fuse=0.0, nonnegative=False):
    coef = cp.Variable(X.shape[1], nonneg=nonnegative)
    cost = lam * cp.norm1(coef) + ridge / 2 * cp.sum_squares(coef) + fuse * cp.norm1(cp.diff(coef))
    cp.Problem(cp.Minimize(cp.sum_squares(y - X @ coef) / 2 + cost)).solve(
        cp.CLARABEL, tol_gap_abs=1e-10, tol_gap_rel=1e-10, tol_feas=1e-10
    )
    return coef.value


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("shape", [(60, 12), (25, 150)])
@pytest.mark.parametrize(("ridge", "nonnegative"), [(0.0, False), (0.0, True), (8.0, False), (8.0, True)])
@pytest.mark.parametrize("intercept", [False, True])
def test_agrees_with_scikit_learn(solver, shape, ridge, nonnegative, intercept):
    X, y, top = problem(*shape)
    lam = 0.05 * top
    peer = ElasticNet(
        (lam + ridge) / len(y), l1_ratio=lam / (lam + ridge), positive=nonnegative, fit_intercept=intercept, tol=1e-13
    )
    peer.set_params(max_iter=10**5).fit(X, y)
    result = sigfit.lasso(
        X, y, lam, ridge=ridge, nonnegative=nonnegative, intercept=intercept, solver=solver, tol=1e-12
    )
    np.testing.assert_allclose(result.coef, peer.coef_, atol=1e-5 if ridge else 1e-7)
    assert np.array_equal(result.coef == 0, peer.coef_ == 0)
    assert result.intercept == pytest.approx(peer.intercept_, abs=1e-5)
    assert result.objective == pytest.approx(objective(X, y - peer.intercept_, peer.coef_, lam, ridge), rel=1e-10)


@pytest.mark.parametrize(("solver", "lowest"), [("auto", 1e-4), ("mu", 0.05), ("muqp", 0.05)])
def test_path_agrees_with_lars_in_the_order_given(solver, lowest):
    X, y, top = problem(30, 400, shared=1.5)
    lams = np.random.default_rng(0).permutation(top * np.geomspace(1.1, lowest, 15))
    knots, _, coefs = lars_path(X, y, method="lasso")
    expected = np.array([np.interp(-lams / len(y), -knots, row) for row in coefs])
    result = sigfit.lasso(X, y, lams, intercept=False, solver=solver)
    np.testing.assert_allclose(result.coef, expected, atol=1e-5)
    assert not result.coef[:, lams.argmax()].any()


def test_a_fused_path_is_exact_with_repeated_variables():
    X, y, top = problem(20, 40)
    X = np.hstack([X[:, :25], X[:, 15:], X[:, :8]])
    result = sigfit.lasso(X, y, top * np.geomspace(0.3, 0.003, 12), fuse=0.002 * top, tol=1e-12)
    assert (result.gap <= 1e-11 * result.objective).all()


def test_a_path_resumes_where_it_left_off(monkeypatch):
    X, y, top = problem(30, 400, shared=1.5)
    lams = top * np.geomspace(0.5, 1e-3, 6)
    whole = sigfit.lasso(X, y, lams)
    monkeypatch.setattr("sigfit.solvers.lasso.active._SLICE", 1.0)
    np.testing.assert_allclose(sigfit.lasso(X, y, lams).coef, whole.coef, atol=1e-9)


def test_warm_starts_save_steps():
    X, y, top = problem(40, 300)
    lams = top * np.geomspace(0.5, 0.01, 20)
    cold = sum(sigfit.lasso(X, y, lam).path["iterations"].sum() for lam in lams)
    assert sigfit.lasso(X, y, lams).path["iterations"].sum() < cold / 3


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("shape", [(50, 10), (20, 60)])
@pytest.mark.parametrize(("ridge", "nonnegative"), [(0.0, False), (0.0, True), (3.0, False)])
def test_fused_agrees_with_a_convex_solver(solver, shape, ridge, nonnegative):
    X, y, top = problem(*shape)
    terms = {"lam": 0.03 * top, "ridge": ridge, "fuse": 0.08 * top}
    expected = convex_minimum(X, y, **terms, nonnegative=nonnegative)
    coef = sigfit.lasso(X, y, **terms, nonnegative=nonnegative, intercept=False, solver=solver, tol=1e-13).coef
    assert objective(X, y, coef, **terms) == pytest.approx(objective(X, y, expected, **terms), rel=1e-7)
    assert np.array_equal(coef == 0, np.abs(expected) < 1e-6)
    assert np.array_equal(np.diff(coef) == 0, np.abs(np.diff(expected)) < 1e-6)


@given(st.integers(0, 10**6), st.sampled_from([0.0, 2.0]), st.sampled_from([0.0, 0.3, 20.0]), st.booleans())
def test_the_gap_bounds_the_distance_to_the_minimum(seed, ridge, fuse, nonnegative):
    X, y, top = problem(8, 12, seed)
    rng, terms = np.random.default_rng(seed), {"lam": 0.1 * top, "ridge": ridge, "fuse": fuse}
    best = convex_minimum(X, y, **terms, nonnegative=nonnegative)
    least = objective(X, y, best, **terms)
    for distance in (1e-3, 1.0):
        coef = best + distance * rng.normal(size=12)
        coef = np.maximum(coef, 0) if nonnegative else coef
        found = check(np.ascontiguousarray(X.T), y, coef, Penalty(**terms, nonnegative=nonnegative))
        assert found.objective == pytest.approx(objective(X, y, coef, **terms))
        assert found.objective - found.gap <= least * (1 + 1e-12)
    solved = sigfit.lasso(X, y, **terms, nonnegative=nonnegative, intercept=False)
    assert solved.objective == pytest.approx(least, rel=1e-7)


@given(st.lists(st.integers(-4, 4), min_size=1, max_size=30), st.sampled_from([0.1, 0.5, 1.0, 50.0]))
def test_flatten_meets_its_optimality_conditions(values, weight):
    values = np.array(values, float)
    flat = flatten(values, weight)
    carried, rises = np.cumsum(flat - values), np.diff(flat)
    assert carried[-1] == pytest.approx(0, abs=1e-10)
    assert (np.abs(carried) <= weight + 1e-10).all()
    np.testing.assert_allclose(carried[:-1][np.abs(rises) > 1e-10], weight * np.sign(rises[np.abs(rises) > 1e-10]))


@pytest.mark.parametrize("exponent", [0.5, 0.8, 0.0])
def test_updates_are_the_papers_and_descend(exponent):
    X, y, top = problem(15, 20)
    G, C, lam = X.T @ X, X.T @ y, 0.1 * top
    Gp, Gm, Cp, Cm = np.maximum(G, 0), np.maximum(-G, 0), np.maximum(C, 0), np.maximum(-C, 0)
    halves = np.random.default_rng(1).uniform(0.1, 1, (2, 20))
    plus, minus = halves.copy()
    costs = []
    for _ in range(30):
        if exponent:
            up, down = Cp + plus @ Gm + minus @ Gp, Cm + plus @ Gp + minus @ Gm
            plus, minus = plus * (up / (down + lam)) ** exponent, minus * (down / (up + lam)) ** exponent
        else:
            P = -C - minus @ G + lam
            plus = plus * (-P + np.sqrt(P**2 + 4 * (plus @ Gp) * (plus @ Gm))) / (2 * plus @ Gp)
            R = C - plus @ G + lam
            minus = minus * (-R + np.sqrt(R**2 + 4 * (minus @ Gp) * (minus @ Gm))) / (2 * minus @ Gp)
        update(Gp, Gm, C, np.full(20, lam), halves, exponent, 1)
        np.testing.assert_allclose(halves, [plus, minus], rtol=1e-9, atol=1e-14)
        costs.append(0.5 * np.sum((y - X @ (halves[0] - halves[1])) ** 2) + lam * halves.sum())
    assert (np.diff(costs) < 0).all()


def test_the_exponent_changes_the_pace_and_not_the_answer():
    X, y, top = problem(40, 30)
    slow, fast = (sigfit.lasso(X, y, 0.02 * top, solver="mu", exponent=exponent) for exponent in (0.25, 1.0))
    np.testing.assert_allclose(slow.coef, fast.coef, atol=1e-6)
    assert fast.path["iterations"][0] < slow.path["iterations"][0]


@given(st.integers(0, 10**6), st.integers(2, 12), st.integers(2, 30), st.sampled_from([0.5, 1e-2, 1e-4]), st.booleans())
def test_ties_duplicates_and_mixed_units(seed, n, p, share, nonnegative):
    rng = np.random.default_rng(seed)
    X = rng.integers(-1, 3, (n, p)).astype(float)[:, rng.integers(0, p, p)] * 10.0 ** (
        rng.integers(-2, 3, p) * (seed % 2)
    )
    y = rng.integers(-2, 3, n).astype(float)
    lam = share * max(np.abs(X.T @ y).max(), 1.0)
    coef = sigfit.lasso(X, y, lam, intercept=False, nonnegative=nonnegative).coef
    pull = X.T @ (y - X @ coef)
    assert (pull if nonnegative else np.abs(pull)).max() <= lam * (1 + 1e-4)
    np.testing.assert_allclose(pull[coef != 0], lam * np.sign(coef[coef != 0]), rtol=1e-4)
    assert not nonnegative or coef.min() >= 0


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize(("x_unit", "y_unit"), [(1e-40, 1e30), (1e40, 1e40), (1e-30, 1e-30)])
@pytest.mark.parametrize("fuse", [0.0, 5.0])
def test_units_do_not_matter(solver, x_unit, y_unit, fuse):
    X, y, _ = problem(20, 30)
    both = x_unit * y_unit
    scaled = sigfit.lasso(X * x_unit, y * y_unit, 8 * both, fuse=fuse * both, solver=solver).coef
    np.testing.assert_allclose(scaled * x_unit / y_unit, sigfit.lasso(X, y, 8, fuse=fuse).coef, atol=1e-5)


@pytest.mark.parametrize("solver", SOLVERS)
def test_no_penalty_is_least_squares(solver):
    X, y, _ = problem(40, 6)
    fit = {"intercept": False, "solver": solver, "tol": 1e-13}
    np.testing.assert_allclose(sigfit.lasso(X, y, 0, **fit).coef, np.linalg.lstsq(X, y, rcond=None)[0], atol=1e-5)
    np.testing.assert_allclose(sigfit.lasso(X, y, 0, nonnegative=True, **fit).coef, nnls(X, y)[0], atol=1e-5)
    ridged = np.linalg.solve(X.T @ X + 3 * np.eye(6), X.T @ y)
    np.testing.assert_allclose(sigfit.lasso(X, y, 0, ridge=3, **fit).coef, ridged, atol=1e-5)


@pytest.mark.parametrize("solver", ["auto", "muqp"])
def test_an_elastic_net_larger_than_the_active_sets(solver):
    X, y, _ = problem(15, 700, shared=0.0)
    result = sigfit.lasso(X, y, 0.1, ridge=2000, intercept=False, solver=solver)
    assert np.count_nonzero(result.coef) > 600
    peer = ElasticNet(2000.1 / 15, l1_ratio=0.1 / 2000.1, fit_intercept=False, tol=1e-12).fit(X, y)
    assert result.objective == pytest.approx(objective(X, y, peer.coef_, 0.1, 2000), rel=1e-8)


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("fuse", [0.0, 1.0])
def test_a_solver_that_stops_short_says_so(solver, fuse):
    X, y, top = problem(30, 80)
    with pytest.warns(sigfit.SigfitWarning, match="stopped short in 1 of 1 fit"):
        result = sigfit.lasso(X, y, 0.01 * top, fuse=fuse, solver=solver, max_iter=2)
    assert not result.converged and not result.run["converged"] and "stopped short" in repr(result)
    assert result.path["iterations"][0] == 2
    assert 0 < result.objective - sigfit.lasso(X, y, 0.01 * top, fuse=fuse).objective <= result.gap


@pytest.mark.parametrize("options", [{}, {"solver": "mu"}, {"ridge": 1e4}, {"fuse": 3.0}])
def test_a_wide_table_needs_no_square_matrix(options):
    X, y, top = problem(20, 20_000, shared=0.0)
    sigfit.lasso(X[:, :500], y, 0.2 * top, **options)
    tracemalloc.start()
    try:
        sigfit.lasso(X, y, 0.2 * top, **options)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 6 * X.nbytes
