"""The sampler's kernels, each beside a slow and obvious twin."""

import itertools
import pickle

import numpy as np
import pytest
from scipy import stats

from sigfit.inference.sampler import chain as sampler
from sigfit.inference.sampler import moves as sampler_moves
from sigfit.inference.sampler import noise as sampler_noise
from sigfit.inference.sampler.loadings import sparse_loadings
from sigfit.inference.sampler.split import split_counts

f32 = np.float32


def profiles(rng, k, channels=16, concentration=0.7):
    return rng.dirichlet(np.full(channels, concentration), k)


def exact_posterior(y, signatures, size, odds, mean, spread):
    """Presence and mean loading of three signatures, by quadrature over every subset."""
    grid = np.linspace(np.log(y.sum()) - 8, np.log(y.sum()) + 2.5, 70)
    evidence, presence, loadings = 0.0, np.zeros(3), np.zeros(3)
    for subset in ([0], [1], [2], [0, 1], [0, 2], [1, 2], [0, 1, 2]):
        logs = np.stack(np.meshgrid(*[grid] * len(subset)), axis=-1).reshape(-1, len(subset))
        means = np.exp(logs) @ signatures[subset]
        likelihood = (y * np.log(means / y.mean()) - (y + size) * np.log((means + size) / (y.mean() + size))).sum(1)
        slab = stats.norm.pdf(logs, mean[subset], spread[subset]) * odds[subset] * (grid[1] - grid[0])
        weights = np.exp(likelihood) * slab.prod(axis=1)
        evidence += weights.sum()
        presence[subset] += weights.sum()
        loadings[subset] += weights @ np.exp(logs)
    return presence / evidence, loadings / evidence


@pytest.mark.parametrize(("total", "size"), [(8, 1e7), (60, 1e7), (400, 2.0)])
def test_the_moves_draw_from_the_exact_posterior(total, size):
    rng, n = np.random.default_rng(total), 6000
    base = profiles(rng, 4)
    signatures = np.array([base[0], 0.6 * base[0] + 0.4 * base[1], base[2], base[3]])
    y = rng.poisson(total * np.array([0.5, 0.4, 0.1, 0]) @ signatures).astype(float)
    odds, mean, spread = np.array([0.5, 1, 0.3, 0]), np.log(total * np.array([0.3, 0.6, 0.1, 1])), np.r_[1, 0.6, 1.2, 1]
    counts, sizes = np.tile(y, (n, 1)).astype(f32), np.full(n, size, f32)
    prior = np.tile([odds, mean, spread], (n, 1, 1)).astype(f32)
    loadings = np.tile([0, 0, total, 0], (n, 1)).astype(f32)
    rows = 4  # Too few for three signatures, so that the store has to give some up.
    stand_in = np.empty_like(counts), np.empty((n, rows, 4), f32), np.empty((n, rows), np.int64)
    sampler_moves.expand(counts, counts + 1, signatures.astype(f32), sizes, *stand_in)
    streams = rng.integers(2**63, size=n).astype(np.uint64)
    state = prior, loadings, streams, np.full(n, 150)
    sampler_moves.move_loadings(counts, signatures.astype(f32), sizes, *stand_in, *state)

    presence, expected = exact_posterior(y, signatures, size, odds, mean, spread)
    assert ((presence > 0.1) & (presence < 0.9)).any()
    np.testing.assert_allclose((loadings[:, :3] > 0).mean(axis=0), presence, atol=0.025)
    np.testing.assert_allclose(loadings[:, :3].mean(axis=0), expected, atol=0.02 * total)
    assert not loadings[:, 3].any()


@pytest.mark.parametrize("total", [30, 3000, 3e6, 1e8])
def test_the_likelihood_of_each_size_is_scipys(total):
    rng = np.random.default_rng(0)
    signatures, loadings = profiles(rng, 4).astype(f32), (total * rng.dirichlet(np.ones(4), 5)).astype(f32)
    means = loadings.astype(float) @ signatures
    counts = rng.poisson(means * rng.gamma(50, 1 / 50, means.shape))
    deviances = np.empty((5, len(sampler_noise.SIZES)))
    sampler_moves.half_deviances(counts.astype(f32), signatures, loadings, sampler_noise.SIZES, deviances)
    ours = sampler_noise.saturated_likelihoods(counts.astype(f32)) - deviances
    sizes = sampler_noise.SIZES.astype(float)[:, None, None]
    theirs = stats.nbinom.logpmf(counts, sizes, sizes / (sizes + means)).sum(axis=2).T
    np.testing.assert_allclose(ours - ours[:, 15:16], theirs - theirs[:, 15:16], atol=0.05, rtol=1e-3)


def test_the_split_has_multinomial_moments():
    rng = np.random.default_rng(1)
    signatures, counts = profiles(rng, 4), rng.poisson(20, (1, 16))
    loadings = np.array([[100, 0, 30, 200.0]])
    used, columns, moments = np.empty(1, np.int16), np.empty(4, np.int16), np.empty((4, 2), f32)
    assert split_counts(counts.astype(f32), signatures.astype(f32), loadings.astype(f32), used, columns, moments) == 3
    shares = (loadings.T * signatures / (loadings @ signatures)).T
    splits = rng.multinomial(counts[0], shares, (20000, 16)).sum(axis=1)[:, columns[:3]]
    assert columns[:3].tolist() == [0, 2, 3]
    np.testing.assert_allclose(moments[:3], np.c_[splits.mean(axis=0), splits.var(axis=0)], rtol=0.04)


def cohort(rng, signatures, n, total, size=None):
    present = rng.random((n, len(signatures))) < np.r_[1, 0.7, 0.4, 0.2, np.zeros(len(signatures) - 4)]
    true = present * rng.lognormal(0, 0.8, present.shape)
    true *= total / true.sum(axis=1, keepdims=True)
    means = true @ signatures
    return rng.poisson(means if size is None else rng.gamma(size, means / size)).astype(float), true


@pytest.mark.parametrize("size", [3, 40, None])
def test_the_size_is_recovered(size):
    rng = np.random.default_rng(2)
    signatures = profiles(rng, 8, 96)
    found = np.median(sparse_loadings(cohort(rng, signatures, 30, 20000, size)[0], signatures).sizes)
    assert found > 1e4 if size is None else size / 1.3 < found < size * 1.3


def test_only_a_shared_misfit_discounts_the_counts():
    rng = np.random.default_rng(3)
    signatures = profiles(rng, 40, 96)
    noisy, _ = cohort(rng, signatures, 30, 2e5, size=30)
    np.testing.assert_allclose(sparse_loadings(noisy, signatures).effective, noisy.sum(axis=1))

    shifted, true = cohort(rng, signatures * rng.gamma(30, 1 / 30, signatures.shape), 30, 2e5)
    found = sparse_loadings(shifted, signatures)
    assert found.effective.max() < 2000
    assert not found.loadings[:, 4:].any()
    assert np.abs(found.loadings - true).sum() / true.sum() < 0.1


def test_an_ungrouped_cohort_learns_which_signatures_come_together():
    """Signatures 2 and 3 are nearly one, but each comes only with its own clear marker."""
    rng = np.random.default_rng(4)
    base = profiles(rng, 5, 96, 0.3)
    signatures = np.array([base[0], base[1], 0.85 * base[2] + 0.15 * base[3], 0.85 * base[2] + 0.15 * base[4]])
    true = np.repeat([[40, 0, 40, 0], [0, 40, 0, 40]], 60, axis=0)
    counts = rng.poisson(true @ signatures).astype(float)
    together, alone = (sparse_loadings(counts, signatures, groups=g).presence for g in (None, np.arange(120)))
    assert np.abs(together - (true > 0))[:, 2:].mean() < 0.05 < np.abs(alone - (true > 0))[:, 2:].mean()


def test_a_chain_is_a_picklable_task_that_reports_progress():
    rng = np.random.default_rng(5)
    signatures = profiles(rng, 5)
    arrays = cohort(rng, signatures, 4, 500)[0].astype(f32), signatures.astype(f32), np.ones((4, 5), bool)
    chain, steps = sampler.Chain(*arrays, np.array([0, 4]), 0, 0, 30, 5, 2), []
    token = sampler.on_progress.set(steps.append)
    first = sampler.run_chain(chain)
    sampler.on_progress.reset(token)
    function, copy = pickle.loads(pickle.dumps((sampler.run_chain, chain)))
    np.testing.assert_array_equal(function(copy).moments, first.moments)
    assert len(steps) == 40 and sum(steps) == pytest.approx(4)


@pytest.mark.parametrize(("k", "total"), list(itertools.product([1, 2, 17], [0.02, 1, 30, 1e7, 1e11])))
def test_any_size_of_problem_gives_a_coherent_answer(k, total):
    rng = np.random.default_rng(k)
    signatures = profiles(rng, k, 11, 0.2)
    means = total * rng.dirichlet(np.ones(k), 6) @ signatures
    counts = means if total < 1 else rng.poisson(means).astype(float)
    found = sparse_loadings(counts, signatures)
    np.testing.assert_allclose(found.loadings.sum(axis=1), counts.sum(axis=1))
    assert ((found.lower >= 0) & (found.lower <= found.loadings) & (found.loadings <= found.upper)).all()
    assert ((found.presence >= 0) & (found.presence <= 1)).all()
    if total > 1e6 and k < 11:
        np.testing.assert_allclose(found.loadings @ signatures, means, atol=0.01 * total)
