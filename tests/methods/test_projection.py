from decimal import Decimal, localcontext
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import sigfit
from sigfit.solvers.projection_baselines import binary_search, pocs

SOLVERS = ["auto", "sort"]
# Whole numbers give ties and zeros, and the small offsets give near ties.
entries = st.builds(lambda a, b: a + b, st.integers(-4, 4), st.sampled_from([0, 0, 0, 1e-15, 1e-9, 0.3]))
vectors = st.lists(entries | st.floats(-5, 5, allow_subnormal=False), min_size=1, max_size=20).map(np.array)
vectors = vectors.map(lambda a: np.where(np.abs(a) < 1e-30, 0.0, a))


def slow_projection(a, tau):
    """Bisection in 60 digits, so that it separates near ties."""
    with localcontext(prec=60):
        sizes = [abs(Decimal(value)) for value in a.tolist()]
        low, high = Decimal(0), max(sizes)
        for _ in range(150):
            left = [max(size - (low + high) / 2, 0) for size in sizes]
            if sum(left) ** 2 > Decimal(tau) ** 2 * sum(value * value for value in left):
                low = (low + high) / 2
            else:
                high = (low + high) / 2
        left = np.array([float(max(size - low, 0) / (max(sizes) - low)) for size in sizes])
    return np.sign(a) * left / np.linalg.norm(left)


@settings(max_examples=200)
@given(vectors, st.floats(1, 5), st.sampled_from([1.0, 2.0**-900, 2.0**1020]), st.sampled_from(SOLVERS))
def test_is_feasible_and_agrees_with_bisection_at_any_scale(a, tau, scale, solver):
    x = sigfit.project_l1_l2(a * scale, tau, solver=solver)
    assert np.linalg.norm(x) == pytest.approx(1, abs=1e-12)
    assert np.abs(x).sum() <= tau + 1e-12
    peak = np.abs(a).max()
    ties = np.count_nonzero(np.abs(a) == peak)
    if peak == 0 or tau**2 <= ties + 1e-9:
        assert a @ x == pytest.approx(tau * peak, rel=1e-9)
    else:
        np.testing.assert_allclose(x, slow_projection(a, tau), atol=1e-7)


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("tau", [1.5, 2.3, 12, 40])
@pytest.mark.parametrize("shape", ["normal", "heavy", "sorted", "periodic", "rounded", "mostly zero"])
def test_long_vectors_meet_the_optimality_conditions(shape, tau, solver):
    random = np.random.default_rng(0)
    a = random.normal(size=5120)
    if shape == "periodic":  # The sample that guesses the threshold sees only the large entries.
        a[::20] += 10
    a = {"heavy": a**5, "sorted": np.sort(a), "rounded": a.round(1), "mostly zero": a * (a > 2.5)}.get(shape, a)
    x = sigfit.project_l1_l2(a, tau, solver=solver)
    kept = x != 0
    slope, threshold = np.polyfit(np.abs(x[kept]), np.abs(a[kept]), 1)
    rounding = 1e-9 * np.abs(a).max()
    np.testing.assert_allclose(slope * x[kept] + threshold * np.sign(x[kept]), a[kept], atol=rounding)
    assert slope > 0 and threshold > -rounding and np.abs(a[~kept]).max(initial=0) <= threshold + rounding
    assert np.abs(x).sum() <= tau + 1e-9 and threshold * (tau - np.abs(x).sum()) < rounding
    assert x @ x == pytest.approx(1)


def test_a_zero_before_tied_entries():
    x = sigfit.project_l1_l2([0, 3, -3, 1], 1.2)
    np.testing.assert_allclose(x, [0, 0.6 + 0.14**0.5, -0.6 + 0.14**0.5, 0])


@pytest.mark.parametrize("ties", range(1, 12))
def test_tau_at_the_root_of_the_ties_shares_evenly(ties):
    x = sigfit.project_l1_l2([1.0] + [2.0] * ties, np.sqrt(ties))
    np.testing.assert_allclose(x, [0] + [ties**-0.5] * ties, rtol=1e-14)


def test_the_ends_of_tau_and_of_the_floats():
    a = np.array([3.0, -4.0, 1e-30])
    assert sigfit.project_l1_l2(a, 1).tolist() == [0, -1, 0]
    for tau in (3**0.5, 1e200, np.inf):
        np.testing.assert_allclose(sigfit.project_l1_l2(a, tau), a / 5, rtol=1e-15)
    for scale in (5e-324, 4e307):
        np.testing.assert_allclose(sigfit.project_l1_l2(a * scale, 1.2), sigfit.project_l1_l2(a, 1.2))
    np.testing.assert_allclose(sigfit.project_l1([1e308, -1e308, 1], 1e-300), [5e-301, -5e-301, 0])


def test_agrees_with_rgcca_and_the_baselines():
    recorded = pd.read_csv(Path(__file__).parents[1] / "recorded/rgcca/projections.tsv", sep="\t")
    a = recorded.pop("a").to_numpy()
    for tau, expected in recorded.items():
        alternated, converged = pocs(a, float(tau))
        assert converged
        for x in (sigfit.project_l1_l2(a, float(tau)), binary_search(a, float(tau)), alternated):
            np.testing.assert_allclose(x, expected, atol=1e-9)
    assert not pocs(a, 2.3, max_iter=2)[1]


@settings(max_examples=150)
@given(vectors, st.floats(0, 30).map(lambda value: round(value, 3)), st.sampled_from([1.0, 2.0**-900, 2.0**1000]))
def test_the_l1_ball_agrees_with_sorting(a, tau, scale):
    threshold = ((np.cumsum(np.sort(np.abs(a))[::-1]) - tau) / np.arange(1, len(a) + 1)).max(initial=0)
    expected = np.sign(a) * np.maximum(np.abs(a) - threshold, 0)
    np.testing.assert_allclose(sigfit.project_l1(a * scale, tau * scale) / scale, expected, atol=1e-12)


@pytest.mark.parametrize("project", [sigfit.project_l1_l2, sigfit.project_l1])
def test_a_series_keeps_its_labels_and_is_not_changed(project):
    a = pd.Series([1.0, -5.0, 2.0], ["x", "y", "z"], name="a")
    pd.testing.assert_series_equal(project(a, 1), pd.Series([0, -1.0, 0], a.index, name="a"))
    assert a.tolist() == [1, -5, 2]


@pytest.mark.parametrize(
    ("a", "tau", "message"),
    [
        ([1, 2], 0.9, "tau is 0.9. Give a number of 1 or more"),
        ([1, 2], np.nan, "tau is nan"),
        (pd.Series([1, None], ["x", "y"]), 2, "nan at 'y'"),
        (np.ma.array([1, 2], mask=[0, 1]), 2, "nan at index 1"),
        ([], 2, "shape"),
        ([[1, 2]], 2, "one vector"),
        (["a"], 2, "real numbers"),
        (np.array([1j]), 2, "real numbers"),
    ],
)
def test_bad_input(a, tau, message):
    with pytest.raises(sigfit.InputError, match=message):
        sigfit.project_l1_l2(a, tau)
