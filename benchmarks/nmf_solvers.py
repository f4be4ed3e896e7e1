"""The NNLS solvers inside NMF, on the 21 genomes at rank 4: figure 7 of Hobolth et al., and the choice of `auto`."""

import statistics
import time

from harness import ROOT, duration, machine, parser, print_table

import numpy as np

import sigfit
from nmf import OPTIMUM, starts
from sigfit.solvers.nmf.alternating import alternating_nmf
from sigfit.solvers.nmf.problem import LOSSES, Problem
from sigfit.solvers.nmf.restarts import minimise
from sigfit.solvers.nnls.gram import INNER_ITERATIONS, SOLVERS

STARTS = range(20)


def as_in_the_paper(problem: Problem, solver: str, inner: int | None, mix: bool) -> list[str]:
    """No momentum, and a stop once an iteration gains less than 0.1."""
    finals, iterations, times = [], [], []
    for start in starts(problem, 4, range(5)):
        last, done, begun = np.inf, 0, time.process_time()
        while done < 20_000:
            found = alternating_nmf(problem, *start, 0, 50, solver=solver, mix=mix, momentum=False, inner=inner)
            small = np.flatnonzero(abs(np.diff(found.trace, prepend=last)) < 0.1)
            done += small[0] + 1 if len(small) else len(found.trace)
            start, last = (found.loadings, found.signatures), found.trace[small[0] if len(small) else -1]
            if len(small):
                break
        finals.append(last), iterations.append(done), times.append(time.process_time() - begun)
    excess, steps, taken = (statistics.median(values) for values in (finals, iterations, times))
    excess -= OPTIMUM["frobenius"]
    return [f"`{solver}`", inner or "exact", "yes" if mix else "no", f"{excess:,.0f}", f"{steps:,.0f}", duration(taken)]


def as_shipped(problem: Problem, solver: str, optimum: float) -> str:
    minimise(problem, *starts(problem, 4, range(1))[0], solver, max_iter=10)
    begun = time.process_time()
    reached = sum(minimise(problem, *s, solver).objective <= optimum * (1 + 1e-4) for s in starts(problem, 4, range(6)))
    return duration((time.process_time() - begun) / reached) if reached else "never"


def main() -> None:
    parser(__doc__, data=False).parse_args()
    data = np.ascontiguousarray(sigfit.read_counts(ROOT / "data" / "counts.tsv").T, float)
    problems = [Problem(data, loss, 100.0) for loss in LOSSES]
    optima = [min(minimise(p, *start).objective for start in starts(p, 4, STARTS)) for p in problems]
    print(machine())
    print_table(
        ["solver", *LOSSES],
        (
            [f"`{solver}`", *(as_shipped(p, solver, best) for p, best in zip(problems, optima, strict=True))]
            for solver in ("auto", *SOLVERS)
        ),
    )
    designs = [(solver, inner, False) for solver in ("mu", "mu-em") for inner in (1, 10, 100)]
    designs += [
        (solver, INNER_ITERATIONS[solver], True)
        for solver in ("mu", "mu-em", "fc-em", "pgd", "pgd-exact", "pcd", "cone")
    ]
    header = ["solver", "inner iterations", "mix-and-match", "RSS above the optimum", "iterations", "time"]
    print_table(header, (as_in_the_paper(Problem(data, "frobenius"), *design) for design in designs))


if __name__ == "__main__":
    main()
