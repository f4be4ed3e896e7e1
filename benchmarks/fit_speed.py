"""`sigfit.fit` beside SigProfilerAssignment and, with --cohorts, on every PCAWG genome and TCGA exome."""

import os
import subprocess
import sys
import tempfile
import warnings
from functools import partial
from pathlib import Path

import harness

import pandas as pd

import sigfit
from fit_accuracy import half_error, read, simulated_cohorts

# Only the call is timed, not the peer's imports. It draws no plots.
PEER = """
import os
from SigProfilerAssignment import Analyzer
start = sum(os.times()[:4])
Analyzer.cosmic_fit("counts.tsv", "out", signature_database="catalog.tsv", collapse_to_SBS96=False, make_plots=False,
                    export_probabilities=False, sample_reconstruction_plots=False, cpu=1)
print("\\n", sum(os.times()[:4]) - start)
"""


def run_peer(python: str, counts: pd.DataFrame, signatures: pd.DataFrame) -> tuple[pd.DataFrame, float]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        counts.to_csv(folder / "counts.tsv", sep="\t")
        signatures.to_csv(folder / "catalog.tsv", sep="\t")
        ended = subprocess.run([python, "-c", PEER], cwd=folder, capture_output=True, text=True, check=True)
        found = read(folder / "out/Assignment_Solution/Activities/Assignment_Solution_Activities.txt")
    return found, float(ended.stdout.split()[-1])


def peer_rows(data: Path, python: str):
    cases = {f"simulated, {n:,} mutations": simulated_cohorts(data, n, 1, 0, True)[:3] for n in (100, 2000, 50000)}
    for cohort, step in (("pcawg", 70), ("tcga", 238)):
        counts = read(data / f"cohorts/{cohort}.SBS96.tsv.gz").iloc[:, ::step]
        catalog = sigfit.catalog(opportunities="exome" if cohort == "tcga" else None)
        cases[cohort.upper()] = counts, catalog, None
    cases["21 breast cancers"] = read(harness.ROOT / "data/counts.tsv"), sigfit.catalog(), None
    for name, (counts, signatures, true) in cases.items():
        peers, theirs = run_peer(python, counts, signatures)
        ours = harness.seconds(partial(sigfit.fit, counts, signatures), repeats=3)
        found = sigfit.fit(counts, signatures).loadings
        errors = "" if true is None else f"{half_error(found, true):.4f} / {half_error(peers, true):.4f}"
        sizes = counts.shape[1], signatures.shape[1]
        yield name, *sizes, harness.duration(ours), harness.duration(theirs), f"{theirs / ours:.0f}×", errors


def cohort_rows(data: Path, jobs: int):
    for cohort, options in (("pcawg", []), ("tcga", ["--opportunities", "exome"])):
        groups = data / f"cohorts/{cohort}.groups.tsv"
        for grouping in ([], ["--tissue", str(groups)]):
            with tempfile.TemporaryDirectory() as folder:
                arguments = [data / f"cohorts/{cohort}.SBS96.tsv.gz", *options, *grouping, "-o", folder, "-j", jobs]
                command = [sys.executable, "-m", "sigfit_cli", "fit", "-q", *map(str, arguments)]
                _, status, usage = os.wait4(subprocess.Popen(command, stderr=subprocess.DEVNULL).pid, 0)
                if status:
                    raise RuntimeError(f"{' '.join(command)} failed")
                fit = sigfit.load(folder)
            yield (
                f"{cohort.upper()}, {'told the tissue' if grouping else 'not told'}",
                harness.duration(usage.ru_utime + usage.ru_stime),
                f"{usage.ru_maxrss / (1e6 if sys.platform == 'darwin' else 1e3):,.0f} MB",
                f"{(fit.loadings > 0).sum(axis=1).mean():.1f}",
                f"{fit.samples['Explained'].mean():.1%}",
                f"{(fit.samples['R-hat'] > 1.5).mean():.1%}",
            )


def main() -> None:
    parser = harness.parser(__doc__)
    parser.add_argument("--peer", metavar="PYTHON", help="an interpreter that has SigProfilerAssignment")
    parser.add_argument("--cohorts", action="store_true", help="fit the whole cohorts, which takes some minutes")
    parser.add_argument("--jobs", type=int, default=2, help="for the whole cohorts")
    arguments = parser.parse_args()
    if not (arguments.peer or arguments.cohorts):
        parser.error("give --peer, --cohorts or both")
    warnings.simplefilter("ignore", sigfit.SigfitWarning)
    print(harness.machine())
    if arguments.peer:
        header = ["counts", "samples", "signatures", "sigfit", "SigProfilerAssignment", "ratio", "error, ours / theirs"]
        harness.print_table(header, peer_rows(arguments.data, arguments.peer))
    if arguments.cohorts:
        found = ["signatures a sample"]
        header = ["cohort", "processor time", "memory", *found, "explained", "chains disagree"]
        harness.print_table(header, cohort_rows(arguments.data, arguments.jobs))


if __name__ == "__main__":
    main()
