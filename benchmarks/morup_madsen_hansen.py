"""The experiments of Mørup, Madsen and Hansen (2008), and non-negative tensors beside TensorLy's HALS."""

import time
from collections.abc import Iterator
from pathlib import Path

import harness

import numpy as np
import pandas as pd

import sigfit
from sigfit.methods.tensor.inputs import as_tensor
from sigfit.solvers.nmf.problem import Problem, random_start
from sigfit.solvers.nnls.gram import solve_gram
from sigfit.solvers.sparse_nmf.basis import Basis, Fit
from sigfit.solvers.sparse_nmf.factorisation import factorise_sparse
from sigfit.solvers.sparse_nmf.hoyer import hoyer_nmf
from sigfit.solvers.sparse_nmf.sparsity import measured
from sigfit.solvers.sparse_nmf.updates import Weighted, sparse_nmf
from sigfit.solvers.tensor import basis as tensor_basis
from sigfit.solvers.tensor.parafac import Parafac

K = 25  # The paper's text gives no number. This is the least that leaves each digit a part at a sparsity of 0.96.
ITERATIONS = 100
SAME_ERROR = 1 + 1e-6


def timed(work, *arguments, **options):
    start = time.process_time()
    return work(*arguments, **options), time.process_time() - start


def error(problem: Problem, loadings: np.ndarray, signatures: np.ndarray) -> str:
    return f"{np.linalg.norm(problem.data - loadings @ signatures) / np.linalg.norm(problem.data):.4f}"


def digit_sparsity(problem: Problem, refit: bool) -> Iterator[list[str]]:
    loadings, signatures = random_start(problem, K, np.random.default_rng(0))
    start = Basis((signatures,))
    for sparsity, papers in ((0.8, ""), (0.9, "0.77"), (0.96, "")):
        options = {"keep_one": False, "tol": 1e-6, "max_iter": ITERATIONS}
        found, seconds = timed(sparse_nmf, Weighted(problem), start, sparsity, "l0", **options)
        parts = found.basis.matrix
        weights = found.loadings * np.linalg.norm(parts, axis=1)  # The paper's parts have unit length.
        measures = [f"{measured(weights, measure):.3f}" for measure in ("l0", "l1l2")]
        yield [
            f"paper's method, L0 {sparsity}",
            *measures,
            papers,
            error(problem, found.loadings, parts),
            harness.duration(seconds),
        ]
        if refit:
            best, seconds = timed(
                factorise_sparse, problem, K, sparsity=sparsity, measure="l0", restarts=1, seed=0, jobs=1
            )
            weights = best.loadings * np.linalg.norm(best.signatures, axis=1)
            measures = [f"{measured(weights, measure):.3f}" for measure in ("l0", "l1l2")]
            yield [
                f"with refit, L0 {sparsity}",
                *measures,
                "",
                error(problem, best.loadings, best.signatures),
                harness.duration(seconds),
            ]
    fit, seconds = timed(hoyer_nmf, problem, Fit(loadings, start, np.inf), 0.77, 1e-5, ITERATIONS)
    weights = fit.loadings * np.linalg.norm(fit.basis.matrix, axis=1)
    measures = [f"{measured(weights, measure):.3f}" for measure in ("l0", "l1l2")]
    yield ["Hoyer's, 0.77", *measures, "", error(problem, fit.loadings, fit.basis.matrix), harness.duration(seconds)]


def alternate_exactly(problem: Problem, solver: str, iterations: int = ITERATIONS) -> str:
    """Ordinary NMF as in the paper's figure 3. A path has no warm start, so fNNLS gets none either."""
    _, signatures = random_start(problem, K, np.random.default_rng(0))
    for _ in range(iterations):
        loadings, channels = np.zeros((len(problem.data), K)), np.zeros((len(problem.by_channel), K))
        solve_gram((signatures @ signatures.T)[None], problem.data @ signatures.T, loadings, solver)
        solve_gram((loadings.T @ loadings)[None], problem.by_channel @ loadings, channels, solver)
        signatures = channels.T
    return error(problem, loadings, signatures)


def digits(data: Path, refit: bool) -> None:
    pixels = pd.read_csv(data / "methods" / "usps.tsv.gz", sep="\t").iloc[:, -256:].to_numpy()
    problem = Problem(np.ascontiguousarray((pixels + 1) / 2), "frobenius")
    print(f"\nUSPS: {len(pixels):,} digits (the paper has 7,291), {K} parts, {ITERATIONS} iterations.")
    list(digit_sparsity(Problem(problem.data[:60, 100:160].copy(), "frobenius"), False))
    harness.print_table(
        ["method", "L0", "L1/L2", "paper's L1/L2", "relative error", "time"], digit_sparsity(problem, refit)
    )
    alternate_exactly(problem, "nlars", 1)
    (path_error, path), (set_error, active) = (
        timed(alternate_exactly, problem, solver) for solver in ("nlars", "fnnls")
    )
    harness.print_table(
        ["", "NLARS", "fNNLS", "ratio"],
        [
            ["paper", "3,361 s", "2,901 s", f"{3361 / 2901:.2f}"],
            ["sigfit", harness.duration(path), harness.duration(active), f"{path / active:.2f}"],
            ["relative error", path_error, set_error, ""],
        ],
    )


def tensors(data: Path) -> dict[str, tuple[np.ndarray, int]]:
    rng = np.random.default_rng(0)
    planted = np.einsum("ir,jr,kr->ijk", *rng.uniform(size=(3, 100, 10)))
    pentanucleotides = sigfit.read_counts(data / "cohorts" / "breast100.SBS1536.tsv.gz").to_numpy()
    return {
        "88 livers, stranded": (as_tensor(data / "formats" / "r_sigfit" / "counts_88liver_strand.RData").values, 5),
        "100 breast genomes, 5′ × change × 3′": (pentanucleotides.reshape(16, 6, 16, -1), 8),
        "planted, with noise": (np.abs(planted + 0.1 * rng.standard_normal(planted.shape)), 10),
    }


def race(values: np.ndarray, k: int, seed: int) -> tuple[float, float, float, float]:
    """From one start: TensorLy's error and time with its defaults, and our error and time on first matching it."""
    from tensorly import cp_to_tensor
    from tensorly.decomposition import non_negative_parafac_hals

    rng, norm = np.random.default_rng(seed), np.linalg.norm(values)
    problem = Problem(tensor_basis.unfolded(values, values.ndim - 1), "frobenius")
    start = tensor_basis.start_from(problem, Parafac.random(k, values.shape[:-1], rng), rng)
    factors = [*(part.T.copy() for part in start.basis.parts), start.loadings.copy()]
    theirs, their_time = timed(non_negative_parafac_hals, values, k, init=(np.ones(k), factors))
    their_error = np.linalg.norm(values - cp_to_tensor(theirs)) / norm
    tensor_basis.minimise(problem, start, 0.0, 1)
    for iterations in np.geomspace(10, 5120, 19).astype(int):
        fit, our_time = timed(tensor_basis.minimise, problem, start, 1e-8, iterations)
        if (our_error := np.sqrt(fit.objective) / norm) <= their_error * SAME_ERROR or fit.violation <= 1e-8:
            break
    return their_error, their_time, our_error, our_time


def parafac_rows(cases: dict[str, tuple[np.ndarray, int]], starts: int) -> Iterator[list[str]]:
    for name, (values, k) in cases.items():
        theirs, their_time, ours, our_time = np.array([race(values, k, seed) for seed in range(starts)]).T
        matched = ours <= theirs * SAME_ERROR
        whole, seconds = timed(sigfit.tensor, values, k, loss="frobenius")
        yield [
            f"{name} ({' × '.join(map(str, values.shape))}), k = {k}",
            f"{theirs.min():.6f}",
            harness.duration(their_time.mean()),
            f"{matched.sum()} of {starts}",
            f"{their_time[matched].sum() / our_time[matched].sum():.0f}×" if matched.any() else "",
            f"{whole.run['relative_error']:.6f}",
            harness.duration(seconds),
        ]


def tucker_rows(cases: dict[str, tuple[np.ndarray, int]]) -> Iterator[list[str]]:
    from tensorly import tucker_to_tensor
    from tensorly.decomposition import non_negative_tucker_hals

    for name, (values, _) in cases.items():
        ranks = [min(4, size) for size in values.shape]
        theirs, their_time = timed(non_negative_tucker_hals, values, ranks, random_state=0)
        ours, our_time = timed(sigfit.tensor, values, ranks, model="tucker", loss="frobenius")
        yield [
            f"{name}, core {' × '.join(map(str, ranks))}",
            f"{np.linalg.norm(values - tucker_to_tensor(theirs)) / np.linalg.norm(values):.6f}",
            harness.duration(their_time),
            f"{ours.run['relative_error']:.6f}",
            harness.duration(our_time),
        ]


def main() -> None:
    parser = harness.parser(__doc__)
    parser.add_argument("--part", choices=["digits", "parafac", "tucker"], help="run only this part")
    parser.add_argument("--refit", action="store_true", help="also run the digits through extract's refit (slower)")
    parser.add_argument("--starts", type=int, default=3, help="starts for each PARAFAC race")
    arguments = parser.parse_args()
    print(harness.machine())
    if arguments.part in (None, "digits"):
        digits(arguments.data, arguments.refit)
    whole = ["sigfit.tensor's error", "its time, 10 restarts"]
    if arguments.part in (None, "parafac"):
        header = ["PARAFAC", "TensorLy's best error", "its time a start", "starts matched", "speed-up", *whole]
        harness.print_table(header, parafac_rows(tensors(arguments.data), arguments.starts))
    if arguments.part in (None, "tucker"):
        harness.print_table(["Tucker", "TensorLy's error", "its time", *whole], tucker_rows(tensors(arguments.data)))


if __name__ == "__main__":
    main()
