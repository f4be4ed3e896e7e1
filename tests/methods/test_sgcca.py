"""SGCCA's numbers. test_sgcca_inputs.py has its tables and its command."""

import tracemalloc
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import sigfit
from sigfit.solvers.projection_baselines import binary_search
from sigfit.solvers.sgcca import block as sgcca_block

RECORDED = Path(__file__).parents[1] / "recorded" / "rgcca"
SCHEMES = ["horst", "centroid", "factorial"]
SPARSITY = [0.4, 0.6, 0.8]
CASES = {
    "all": ("wide middle narrow", {}),
    "response": ("wide middle narrow", {"response": "narrow"}),
    "classes": ("wide middle classes", {"response": "classes"}),
    "weighted": ("wide middle narrow", {"connection": [[0, 1, 0], [1, 0, 0.5], [0, 0.5, 0]]}),
    "unscaled": ("wide middle narrow", {"scale": False}),
    "holed": ("wide holed narrow", {}),
}
pytestmark = pytest.mark.filterwarnings("ignore:The (new )?holed")


def read(names):
    return {name: pd.read_csv(RECORDED / f"{name}.tsv", sep="\t", index_col=0) for name in names.split()}


def related(n, widths, seed=0):
    """Blocks whose first five variables follow one factor, and whose next five follow a weaker one."""
    random = np.random.default_rng(seed)
    signal = np.repeat(random.normal(size=(n, 2)) * [2, 1], 5, axis=1)
    blocks = [random.normal(size=(n, p)) for p in widths]
    for block in blocks:
        block[:, :10] += signal
    return blocks


def assert_equal_up_to_sign(ours, theirs, atol):
    ours, theirs = np.asarray(ours), np.asarray(theirs)
    np.testing.assert_allclose(ours * np.sign((ours * theirs).sum(axis=0)), theirs, atol=atol)
    np.testing.assert_array_equal(ours != 0, theirs != 0)


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("case", CASES)
def test_agrees_with_recorded_rgcca(case, scheme):
    names, options = CASES[case]
    result = sigfit.sgcca(read(names), SPARSITY, k=2, scheme=scheme, tol=1e-12, **options)
    recorded = pd.read_csv(RECORDED / "fits.tsv", sep="\t", index_col=list(range(5))).sort_index().loc[case, scheme]
    assert result.run["converged"]
    np.testing.assert_allclose(result.criterion, recorded.loc["criterion"].iloc[0], rtol=1e-8)
    for name, weights in result.weights.items():
        assert_equal_up_to_sign(weights, recorded.loc["weight", name].reindex(weights.index, fill_value=0), 1e-6)
        if name not in ("classes", "holed"):
            np.testing.assert_allclose(
                result.explained_variance.loc[name], recorded.loc["variance", name].iloc[0], 1e-5
            )


@pytest.mark.parametrize("case", CASES)
def test_a_saved_result_scores_new_samples_and_can_be_run_again(case, tmp_path):
    names, options = CASES[case]
    blocks = read(names)
    sigfit.sgcca(blocks, SPARSITY, k=3, **options).save(tmp_path / "out")
    result = sigfit.load(tmp_path / "out")
    scores = result.transform({name: table.iloc[:4:-3, ::-1] for name, table in blocks.items()})
    settings = {key: result.run["parameters"][key] for key in ("k", "scheme", "response", "scale")}
    again = sigfit.sgcca(result.blocks, result.sparsity, connection=result.connection, **settings)
    for name in blocks:
        pd.testing.assert_frame_equal(scores[name], result.scores[name].iloc[:4:-3], atol=1e-12)
        pd.testing.assert_frame_equal(again.weights[name], result.weights[name])


@pytest.mark.parametrize("shape", [(30, 12, 40), (520, 510, 10)])
def test_two_dense_blocks_give_the_singular_vectors_of_their_covariance(shape):
    blocks = related(shape[0], shape[1:])
    result = sigfit.sgcca(blocks, tol=1e-12)
    X, Y = ((b - b.mean(axis=0)) / b.std(axis=0) / np.sqrt(b.shape[1]) for b in blocks)
    left, values, right = np.linalg.svd(X.T @ Y / len(X), full_matrices=False)
    assert_equal_up_to_sign(result.weights["block1"], left[:, :1], 1e-9)
    assert_equal_up_to_sign(result.weights["block2"], right[:1].T, 1e-9)
    assert result.run["objective"] == pytest.approx(2 * values[0] ** 2)
    correlation = np.corrcoef(X @ left[:, 0], Y @ right[0])[0, 1]
    assert result.correlations.iloc[0, 0] == pytest.approx(correlation) and correlation > 0


@pytest.mark.parametrize("seed", range(6))
def test_skipping_variables_of_a_wide_block_changes_nothing(seed, monkeypatch):
    blocks = related(20, [3000, 1500, 12], seed)
    options = {"sparsity": [0.08, 0.06, 0.7], "k": 2, "scheme": SCHEMES[seed % 3]}
    quick = sigfit.sgcca(blocks, **options)
    monkeypatch.setattr(sgcca_block, "_WIDE", np.inf)
    monkeypatch.setattr(sgcca_block, "l1_l2", binary_search)
    plain = sigfit.sgcca(blocks, **options)
    assert quick.run["iterations"] == pytest.approx(plain.run["iterations"], abs=1)
    for name, weights in quick.weights.items():
        assert_equal_up_to_sign(weights, plain.weights[name], 1e-7)


@pytest.mark.parametrize("scale", [True, False])
@pytest.mark.parametrize("unit", [1e-200, 1e200])
def test_units_do_not_matter(unit, scale):
    A, B = related(20, [12, 15])
    expected, found = (sigfit.sgcca([A * u, B], 0.5, scale=scale).weights["block1"] for u in (1, unit))
    np.testing.assert_allclose(found, expected, atol=1e-9)


def test_duplicate_variables_converge_within_the_bounds():
    A, B = related(20, [10, 10])
    result = sigfit.sgcca([np.hstack([A, -3 * A]), B], [1.2 / np.sqrt(20), 0.5], k=2)
    assert result.run["converged"]
    np.testing.assert_allclose(np.linalg.norm(result.weights["block1"], axis=0), 1)
    np.testing.assert_allclose(np.abs(result.weights["block1"]).sum(axis=0), 1.2)


def test_the_least_sparsity_keeps_one_variable():
    result = sigfit.sgcca(related(20, [49, 11]), [1 / 7, 1 / np.sqrt(11)], k=2)
    assert [np.count_nonzero(weights, axis=0).tolist() for weights in result.weights.values()] == [[1, 1], [1, 1]]


def test_permutation_finds_the_related_variables_whatever_the_jobs():
    blocks = related(60, [300, 200])
    one, two = (sigfit.sgcca(blocks, "auto", jobs=jobs) for jobs in (1, 2))
    pd.testing.assert_frame_equal(one.permutation, two.permutation, check_exact=True)
    best = one.permutation.loc[one.permutation["Z"].idxmax()]
    assert one.sparsity.tolist() == best.iloc[:2].tolist()
    assert one.run["objective"] == pytest.approx(best["Criterion"], rel=1e-6)
    assert one.run["p_value"] == pytest.approx(1 / 21)
    for weights in one.weights.values():
        assert weights[:5].all() and np.count_nonzero(weights) < 60


def test_a_permutation_equals_a_fit_of_shuffled_tables():
    blocks = related(15, [12, 30])
    result = sigfit.sgcca(blocks, "auto", k=2, permutations=3, seed=5)
    criteria = []
    for child in np.random.SeedSequence(5).spawn(3):
        orders = np.random.default_rng(child).permuted(np.tile(np.arange(15), (2, 1)), axis=1)
        shuffled = [block[order] for block, order in zip(blocks, orders, strict=True)]
        criteria.append(sigfit.sgcca(shuffled, result.permutation.iloc[4, :2].tolist(), k=2).run["objective"])
    expected = [np.mean(criteria), np.std(criteria, ddof=1)]
    np.testing.assert_allclose(result.permutation.iloc[4][["Null mean", "Null SD"]], expected, rtol=1e-3)


def test_unrelated_blocks_get_unremarkable_p_values():
    pairs = np.random.default_rng(0).normal(size=(12, 2, 15, 4))
    values = [sigfit.sgcca(list(pair), "auto", permutations=9).run["p_value"] for pair in pairs]
    assert 0.35 < np.mean(values) < 0.75


def test_stopping_short_is_said():
    with pytest.warns(sigfit.SigfitWarning, match="Component 1 had not settled after 1 sweep"):
        result = sigfit.sgcca(related(20, [12, 15]), 0.5, max_iter=1)
    assert result.run["converged"] is False


@pytest.mark.parametrize("scheme", ["horst", "factorial"])
def test_a_wide_block_takes_only_a_few_copies(scheme):
    blocks = related(100, [8000, 10, 10])
    sigfit.sgcca(related(10, [2000, 10]), [0.05, 1], scheme=scheme)  # Loads the compiled code.
    tracemalloc.start()
    sigfit.sgcca(blocks, [0.05, 1, 1], k=3, scheme=scheme)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 3.7 * blocks[0].nbytes
