"""One Markov chain over the sparse loadings of some groups of samples.

A sweep draws each sample's noise (`noise`), its prior (`prior`) and its loadings (`moves`).
Whatever adapts does so in the warm-up, and reads only the sample's own group.
"""

import hashlib
from collections.abc import Callable, Iterable, Iterator
from contextvars import ContextVar
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from sigfit.inference.sampler import noise
from sigfit.inference.sampler.moves import (
    ODDS,
    Floats,
    Integers,
    Singles,
    Streams,
    expand,
    fill_uniform,
    half_deviances,
    move_loadings,
)
from sigfit.inference.sampler.prior import MOST_CLUSTERS, doubts, slab_floors, update_prior
from sigfit.inference.sampler.split import Shorts, dense_fit, split_counts
from sigfit.runtime.threads import stop_if_abandoned

_LANES = 16  # Single-precision numbers in the widest vector register.
_STORE_BYTES = 26 << 20
_SLICE = 2048  # Samples moved between two looks at whether the run was abandoned.
# A prior learnt from the first, dense fit would lock its density in, so the first sweeps learn nothing.
_UNTAUGHT_SWEEPS = 8
# Once clusters have formed, each starts again from its own mean spectrum: drifting there would take hundreds of sweeps.
_RESTART = range(18, 22)
_SURVEY_SWEEPS = 29
_FEWEST_MOVES, _MOST_MOVES = 4, 18

# Told how many samples' worth of work each sweep did. It is kept out of the task so that a task can be pickled.
on_progress: ContextVar[Callable[[float], None] | None] = ContextVar("on_progress", default=None)


@dataclass(frozen=True)
class Chain:
    """A task. Group g is the rows from ``bounds[g]`` to ``bounds[g + 1]``; every row has mutations and a candidate."""

    counts: Singles
    signatures: Singles
    allowed: NDArray[np.bool_]
    bounds: Integers
    seed: int
    number: int
    warmup: int
    draws: int
    thinning: int
    misfits: Floats | None = None
    """What `survey_misfit` found."""


@dataclass(frozen=True)
class Draws:
    """A chain's draws, sample after sample, with only the signatures that were present."""

    used: Shorts
    """Samples × draws: how many entries of `columns` and `moments` each draw has."""
    columns: Shorts
    moments: Singles
    """The mean and variance of the number of mutations that the signature caused."""
    log_sizes: Floats
    effective: Floats
    """The number of mutations that each sample counted as."""


def survey_misfit(chain: Chain) -> Floats:
    """For each group, its `shared_misfit` after a few sweeps, and that as a share of a typical cell's variance.

    It is measured once, on the full counts, for all chains. Measured again on discounted counts, the looser fit would
    show more misfit, and so on without end.
    """
    misfits = np.zeros((len(chain.bounds) - 1, 2))
    if len(misfits) == len(chain.counts):
        return misfits
    state, advance = _State(chain), on_progress.get()
    for sweep in range(_SURVEY_SWEEPS):
        state.sweep(sweep, adapt=True)
        if advance is not None:
            advance(0)
    for g, rows in state.cohorts.items():
        fitted, sizes = state.loadings[rows] @ state.signatures, state.sizes[rows]
        misfit = noise.shared_misfit(state.counts[rows], fitted, sizes, state.clusters[rows])
        misfits[g] = misfit, misfit / np.median(1 / sizes + chain.counts.shape[1] / state.totals[rows])
    return misfits


def run_chain(chain: Chain) -> Draws:
    state, advance, n = _State(chain), on_progress.get(), len(chain.counts)
    columns, moments = np.empty(state.loadings.size, np.int16), np.empty((state.loadings.size, 2), np.float32)
    used, log_sizes = np.empty((chain.draws, n), np.int16), np.zeros(n)
    kept: list[tuple[Shorts, Singles]] = []
    sweeps = chain.warmup + chain.draws * chain.thinning
    for sweep in range(sweeps):
        state.sweep(sweep, adapt=sweep < chain.warmup)
        if sweep >= chain.warmup and (sweeps - 1 - sweep) % chain.thinning == 0:
            row = used[len(kept)]
            end = split_counts(state.observed, state.signatures, state.loadings, row, columns, moments)
            kept.append((columns[:end].copy(), moments[:end].copy()))
            log_sizes += np.log(state.sizes)
        if advance is not None:
            advance(n / sweeps)
    effective = state.totals
    del state  # Reordering holds the draws twice.
    return Draws(np.ascontiguousarray(used.T), *_by_sample(used, kept), log_sizes / chain.draws, effective)


def _by_sample(used: Shorts, kept: list[tuple[Shorts, Singles]]) -> tuple[Shorts, Singles]:
    """Reorder entries that come draw after draw."""
    sizes = used.sum(axis=0, dtype=np.int64)
    columns, moments = np.empty(sizes.sum(), np.int16), np.empty((sizes.sum(), 2), np.float32)
    free = np.cumsum(sizes) - sizes
    for lengths, entries in zip(used, kept, strict=True):
        places = np.repeat(free - (np.cumsum(lengths, dtype=np.int64) - lengths), lengths) + np.arange(len(entries[0]))
        columns[places], moments[places] = entries
        free += lengths
    return columns, moments


class _State:
    def __init__(self, chain: Chain) -> None:
        self.observed, self.allowed = _padded(chain.counts, 1), _padded(chain.allowed, 1)
        self.signatures = _padded(chain.signatures, _LANES)
        self.streams, self.bounds, self.members = _streams(chain), chain.bounds, np.diff(chain.bounds)
        self.cohorts = {g: slice(*self.bounds[g : g + 2]) for g in np.flatnonzero(self.members > 1)}
        misfits = np.zeros((len(self.members), 2)) if chain.misfits is None else chain.misfits
        kept = noise.discounts(chain.counts, np.repeat(misfits[:, 0], self.members))
        self.counts = self.observed * kept[:, None]
        self.totals = self.counts.sum(axis=1, dtype=np.float64)
        self.levels = np.add.reduceat(np.log(self.totals), self.bounds[:-1]) / self.members
        self.saturated = noise.saturated_likelihoods(self.counts)
        self.loadings, self.pilot = _start(self.counts, self.signatures, self.allowed, self.streams)
        n, k = self.loadings.shape
        self.scales = np.log(self.totals) - np.repeat(self.levels, self.members)
        first_clusters = np.repeat(np.clip(self.members // 30, 1, MOST_CLUSTERS - 8), self.members)
        self.clusters = (self._uniforms()[:, 0] * first_clusters).astype(np.int64)
        self.floors, self.doubts = np.full((len(self.members), k), -np.inf), doubts(misfits[:, 1])
        self.sizes, self.prior = np.empty(n, np.float32), np.empty((n, 3, k), np.float32)
        held = int(np.clip(_STORE_BYTES // self.loadings.nbytes, 4, 14))  # More rows save time, and change no number.
        self.stand_in = np.empty_like(self.counts), np.empty((n, held, k), np.float32), np.empty((n, held), np.int64)
        self.moves, self.recent_presence = np.full(n, 2 * _FEWEST_MOVES), (self.loadings > 0).astype(np.float32)
        self.hints = self._hints(self.cohorts.values())

    def sweep(self, number: int, adapt: bool) -> None:
        if number % 8 == 0 or (number % 2 == 0 and number < _UNTAUGHT_SWEEPS):
            self._draw_sizes()
        if number in (0, _UNTAUGHT_SWEEPS, 3 * _UNTAUGHT_SWEEPS):
            expand(self.counts, self.pilot, self.signatures, self.sizes, *self.stand_in)
        if number in (_UNTAUGHT_SWEEPS, 3 * _UNTAUGHT_SWEEPS):
            for g, rows in self.cohorts.items():
                self.floors[g] = slab_floors(
                    self.counts[rows], self.signatures, self.sizes[rows], self.allowed[rows].sum(axis=1).mean()
                )
        if number == _RESTART.start:
            self.hints = self._hints(self._cluster_rows())
        learn = number >= _UNTAUGHT_SWEEPS and number not in _RESTART
        self._draw_prior(learn, regroup=number % 3 == 0 or number < _RESTART.start)
        for first in range(0, len(self.counts), _SLICE):
            stop_if_abandoned()
            rows = slice(first, first + _SLICE)
            per_sample: list[np.ndarray] = [
                self.sizes,
                *self.stand_in,
                self.prior,
                self.loadings,
                self.streams,
                self.moves,
            ]
            move_loadings(self.counts[rows], self.signatures, *(table[rows] for table in per_sample))
        if adapt:
            self._share_out_moves(number)

    def _uniforms(self) -> Floats:
        uniforms = np.empty((len(self.streams), 3))
        fill_uniform(self.streams, uniforms)
        return uniforms

    def _cluster_rows(self) -> Iterator[Integers]:
        for rows in self.cohorts.values():
            for cluster in np.unique(self.clusters[rows]):
                members = rows.start + np.flatnonzero(self.clusters[rows] == cluster)
                if len(members) > 3:
                    yield members

    def _hints(self, sets: Iterable[slice | Integers]) -> list[tuple[slice | Integers, Singles]]:
        return [(rows, self._pooled_hint(rows)) for rows in sets]

    def _pooled_hint(self, rows: slice | Integers) -> Singles:
        """Factors on the first odds. The mean spectrum of `rows` shows their signatures when no one of them does."""
        pooled = (self.counts[rows] / self.totals[rows, None]).mean(axis=0, keepdims=True).astype(np.float32)
        shares = self.allowed[rows].max(axis=0, keepdims=True)
        dense_fit(pooled, self.signatures, shares, np.empty_like(pooled), 500)
        return 0.2 + 100 * shares[0] ** 2 / (shares[0] + 0.03)

    def _draw_sizes(self) -> None:
        deviances = np.empty_like(self.saturated)
        half_deviances(self.counts, self.signatures, self.loadings, noise.SIZES, deviances)
        places = np.empty(len(deviances), np.int64)
        noise.draw_sizes(self.saturated - deviances, self.bounds, noise.FAMILIES, self._uniforms(), places)
        self.sizes = noise.SIZES[places]

    def _draw_prior(self, learn: bool, regroup: bool) -> None:
        groups, samples = (self.bounds, self.levels, self.floors, self.doubts), (self.scales, self.clusters)
        update_prior(self.loadings, self.allowed, *groups, *samples, self._uniforms(), learn, regroup, self.prior)
        if not learn:
            for rows, hint in self.hints:
                self.prior[rows, ODDS] *= hint

    def _share_out_moves(self, number: int) -> None:
        """A sample with many signatures, or doubtful ones, needs more moves a sweep than a clear one."""
        seen = self.recent_presence
        seen += ((self.loadings > 0) - seen) * np.float32(0.07)
        if number % 8 == 7:
            need = seen.sum(axis=1) * (0.5 + (seen * (1 - seen)).sum(axis=1))
            self.moves = np.clip(np.minimum(need, 0.55 * np.sqrt(self.totals)), _FEWEST_MOVES, _MOST_MOVES).astype(
                np.int64
            )


def _padded(table: np.ndarray, rows: int) -> Singles:
    """Single precision, with zeros up to a multiple of `rows` rows, and to whole vectors in each row."""
    return np.pad(np.ascontiguousarray(table, np.float32), ((0, -len(table) % rows), (0, -table.shape[1] % _LANES)))


def _streams(chain: Chain) -> Streams:
    """Seeded by the sample's counts and its place in its group, so that other groups make no difference."""
    places = np.arange(len(chain.counts)) - np.repeat(chain.bounds[:-1], np.diff(chain.bounds))
    digests = (
        hashlib.blake2b(f"{chain.seed} {chain.number} {place} ".encode() + row.tobytes(), digest_size=8).digest()
        for place, row in zip(places, chain.counts, strict=True)
    )
    return np.frombuffer(b"".join(digests), "<u8").astype(np.uint64)


def _start(counts: Singles, signatures: Singles, allowed: Singles, streams: Streams) -> tuple[Singles, Singles]:
    """Sparse loadings that differ from chain to chain, and the dense fit that guides the proposals."""
    totals = counts.sum(axis=1, keepdims=True)
    jitter = np.empty(allowed.shape)
    fill_uniform(streams, jitter)
    loadings = (allowed * jitter * totals / allowed.sum(axis=1, keepdims=True)).astype(np.float32)
    pilot = np.empty_like(counts)
    for _ in range(6):
        stop_if_abandoned()
        dense_fit(counts, signatures, loadings, pilot, 10)
    loadings[loadings < np.minimum(0.03 * totals, loadings.max(axis=1, keepdims=True))] = 0
    dense_fit(counts, signatures, loadings, np.empty_like(counts), 10)
    # No allowed signature makes these samples' mutations, and a chain needs one to start from.
    lost = np.flatnonzero(~loadings.any(axis=1))
    loadings[lost, allowed[lost].argmax(axis=1)] = totals[lost, 0]
    return loadings, np.maximum(pilot, 0.2 * counts) + 1e-3 * totals / counts.shape[1]
