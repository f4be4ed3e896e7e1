"""NMF beside scikit-learn: the time to reach the same objective from the same start, on one thread."""

import statistics
import warnings
from functools import partial

from harness import ROOT, duration, machine, parser, print_table, seconds

import numpy as np
from scipy.special import kl_div
from sklearn.decomposition import non_negative_factorization

import sigfit
from sigfit.solvers.nmf.problem import CHECK_EVERY, Problem, random_start
from sigfit.solvers.nmf.restarts import minimise

PEER = {"kl": {"solver": "mu", "beta_loss": "kullback-leibler"}, "frobenius": {"solver": "cd"}}
OPTIMUM = {"kl": 1566.576, "frobenius": 190_474.409}  # Of the 21 genomes at rank 4.
GAP = 1e-4  # How near counts as arriving. Few of scikit-learn's KL starts get ten times nearer.


def objective(problem: Problem, loadings: np.ndarray, signatures: np.ndarray) -> float:
    fitted = loadings @ signatures
    return float((kl_div(problem.data, fitted) if problem.loss == "kl" else (problem.data - fitted) ** 2).sum())


def peer(problem: Problem, start: tuple, iterations: int) -> tuple:
    loadings, signatures = (factor.copy() for factor in start)
    options = {"init": "custom", "max_iter": iterations, "tol": 0, **PEER[problem.loss]}
    return non_negative_factorization(problem.data, loadings, signatures, len(signatures), **options)[:2]


def peer_time_to(problem: Problem, start: tuple, target: float) -> float | None:
    state = start
    for iterations in range(200, 30_001, 200):
        state = peer(problem, state, 200)
        if objective(problem, *state) <= target:
            return seconds(partial(peer, problem, start, iterations), 1, warm=False)
    return None


def our_time_to(problem: Problem, start: tuple, target: float, solver: str = "auto") -> tuple[float, bool]:
    """The time to reach `target`, and True; or the time to stall above it, and False."""
    trace = minimise(problem, *start, solver).trace
    hits = np.flatnonzero(trace <= target)
    iterations = (hits[0] + 1 if len(hits) else len(trace)) * (CHECK_EVERY if solver == "auto" else 1)

    def run() -> float:  # A new Problem, so that preparing the table is timed too.
        return minimise(Problem(problem.data, problem.loss), *start, solver, max_iter=iterations).objective

    return seconds(run, 3 if problem.data.size < 10_000 else 1, warm=False), bool(len(hits))


def starts(problem: Problem, k: int, seeds: range) -> list[tuple]:
    return [random_start(problem, k, np.random.default_rng(seed)) for seed in seeds]


def breast_row(loss: str) -> list[str]:
    counts = sigfit.read_counts(ROOT / "data" / "counts.tsv")
    problem = Problem(np.ascontiguousarray(counts.T, float), loss)
    theirs, ours, trials = [], [], starts(problem, 4, range(20))
    for start in trials:
        theirs.append(peer_time_to(problem, start, OPTIMUM[loss] * (1 + GAP)))
        taken, reached = our_time_to(problem, start, OPTIMUM[loss] * (1 + GAP))
        ours.append(taken if reached else None)
    arrived = [[time for time in side if time] for side in (theirs, ours)]
    slow, fast = map(statistics.median, arrived)
    whole = statistics.median(
        seconds(partial(sigfit.extract, counts, 4, loss=loss, restarts=1, seed=seed), 3) for seed in range(20)
    )
    note = (
        f"{len(arrived[0])} and {len(arrived[1])} of {len(trials)} starts arrive; "
        f"a whole `extract(restarts=1)` takes {duration(whole)}"
    )
    return [f"21 genomes, rank 4, {loss}", duration(slow), duration(fast), f"{slow / fast:.0f}×", note]


def pcawg_row(data: np.ndarray, loss: str) -> list[str]:
    problem = Problem(data, loss)
    theirs, ours, extra = [], [], 0
    spare = iter(starts(problem, 20, range(100, 200)))
    for start in starts(problem, 20, range(7)):
        reached_by_peer: list = []
        theirs.append(seconds(lambda s=start, out=reached_by_peer: out.extend(peer(problem, s, 1000)), 1, warm=False))
        target = objective(problem, *reached_by_peer)
        total, reached = our_time_to(problem, start, target)
        while not reached:  # A worse local optimum: pay for it, and start again.
            taken, reached = our_time_to(problem, next(spare), target)
            total, extra = total + taken, extra + 1
        ours.append(total)
    slow, fast = statistics.median(theirs), statistics.median(ours)
    note = f"{sum(theirs) / sum(ours):.1f}× in total over {len(ours)} starts, with {extra} further starts of ours"
    return [f"PCAWG, rank 20, {loss}", duration(slow), duration(fast), f"{slow / fast:.1f}×", note]


def main() -> None:
    folder = parser(__doc__).parse_args().data
    warnings.simplefilter("ignore")
    pcawg = np.ascontiguousarray(sigfit.read_counts(folder / "cohorts" / "pcawg.SBS96.tsv.gz").T, float)
    print(machine())
    rows = (row(loss) for row in (breast_row, partial(pcawg_row, pcawg)) for loss in PEER)
    print_table(["work", "scikit-learn", "sigfit", "ratio of medians", "notes"], rows)


if __name__ == "__main__":
    main()
