"""`sigfit.extract(k="auto")`: accuracy on published and simulated cohorts, real genomes, and growth with samples."""

import importlib.util
import resource
import time
import warnings
from collections.abc import Iterator
from pathlib import Path

from harness import ROOT, duration, machine, parser, print_table

import numpy as np
import pandas as pd

import sigfit
from sigfit.solvers.similarity import cosines, pair_up

BREAST = ["SBS1", "SBS2", "SBS3", "SBS5", "SBS8", "SBS13", "SBS17b", "SBS18", "SBS30"]
MISMATCH_REPAIR = ["SBS6", "SBS15", "SBS20", "SBS21", "SBS26", "SBS44"]


class Benchmark:
    def __init__(self, data: Path, seeds: list[int], jobs: int) -> None:
        self.data, self.seeds, self.jobs = data, seeds, jobs
        spec = importlib.util.spec_from_file_location("score", data.parent / "score.py")
        self.scorer = importlib.util.module_from_spec(spec)
        spec.loader.exec_module(self.scorer)
        self.published = self.table("cohorts/pcawg.SBS96.published_signatures.tsv")
        self.exposures = self.table("cohorts/pcawg.SBS96.published_exposures.tsv")

    def table(self, name: str) -> pd.DataFrame:
        return pd.read_csv(self.data / name, sep="\t", index_col=0)

    def extract(self, counts: pd.DataFrame, seed: int) -> tuple[object, float, float]:
        """The result, its processor time and its elapsed time."""
        begun = time.process_time(), time.perf_counter()
        result = sigfit.extract(counts, seed=seed, jobs=self.jobs)
        return result, time.process_time() - begun[0], time.perf_counter() - begun[1]

    def scored(self, name: str, counts: pd.DataFrame, true: pd.DataFrame) -> list[str]:
        scores, ranks, times, covered = [], [], [], []
        for seed in self.seeds:
            # Every run sees the channels shuffled and unnamed, so that nothing can lean on a catalogue.
            order = np.random.default_rng(seed).permutation(counts.index)
            result, taken, _ = self.extract(counts.loc[order].to_numpy(), seed)
            scores.append(self.scorer.score_signatures(pd.DataFrame(result.signatures, order), true)["score"])
            truth = true.loc[order].to_numpy()
            partners, closeness = pair_up(result.signatures.T, truth.T)
            inside = (result.signatures_lower <= truth[:, partners]) & (truth[:, partners] <= result.signatures_upper)
            (
                ranks.append(result.signatures.shape[1]),
                times.append(taken),
                covered.append(inside[:, closeness >= 0.9].mean()),
            )
        each = " ".join(f"{score:.2f}" for score in scores)
        found = f"{' '.join(map(str, ranks))} of {true.shape[1]}"
        return [name, f"{np.mean(scores):.3f}", each, found, f"{np.mean(covered):.0%}", duration(np.mean(times))]

    def liu(self) -> None:
        rows = (
            self.scored(
                f"`liu2023` {kind}",
                *(self.table(f"benchmarks/liu2023/{kind}/{f}.tsv") for f in ("counts", "true_signatures")),
            )
            for kind in ("SBS96", "ID83")
        )
        print_table(SCORE_HEADER, rows)

    def cohort(self, number: int, size: int = 300, noise: float = np.inf) -> tuple[pd.DataFrame, pd.DataFrame]:
        """Five cancer types, with the signatures that six samples or more have. `noise` is a negative-binomial size."""
        rng = np.random.default_rng(number)
        types = self.table("cohorts/pcawg.groups.tsv").iloc[:, 0].loc[self.exposures.index]
        sizes = types.value_counts()
        chosen = rng.choice(sorted(sizes.index[sizes >= 60]), 5, replace=False)
        loadings = pd.concat(self.exposures[types == name].sample(60, random_state=rng) for name in chosen)
        loadings = loadings.loc[:, (loadings > 0).sum() >= 6]
        means = np.tile(self.published[loadings.columns].to_numpy() @ loadings.to_numpy().T, size // 300)
        means = means if noise == np.inf else rng.gamma(noise, means / noise)
        return pd.DataFrame(rng.poisson(means), self.published.index), self.published[loadings.columns]

    def simulated(self) -> None:
        # The constants of the method were tuned on cohorts 0 to 3 of this kind, and on liu2023.
        print_table(SCORE_HEADER, (self.scored(f"simulated cohort {n}", *self.cohort(n)) for n in (101, 102, 103)))

    def overdispersed(self) -> None:
        rows = (self.scored(f"cohort {n}, size 80", *self.cohort(n, noise=80)) for n in (101, 102, 103))
        print_table(SCORE_HEADER, rows)

    def loadings(self) -> None:
        """Small cohorts, whose profiles are least sure. The constants were tuned on seeds 0 to 3 of this kind."""

        def row(n: int, size: float) -> list[object]:
            true, tallies = self.published[["SBS1", "SBS5", "SBS4", "SBS13", "SBS18"]].to_numpy(), []
            for seed in self.seeds:
                rng = np.random.default_rng([seed, n])
                amounts = rng.lognormal(7.5, 0.8, (n, 5)) * (rng.random((n, 5)) < [0.9, 1, 0.4, 0.5, 0.5])
                means = true @ amounts.T
                result = self.extract(rng.poisson(means if size == np.inf else rng.gamma(size, means / size)), seed)[0]
                partners, closeness = pair_up(true.T, result.signatures.T)
                found, amounts = partners[closeness >= 0.9], amounts[:, closeness >= 0.9]
                inside = (result.loadings_lower[:, found] <= amounts) & (amounts <= result.loadings_upper[:, found])
                tallies.append([inside[amounts > 0].mean(), (result.presence[:, found] > 0.9)[amounts == 0].mean()])
            return [n, size, *(f"{share:.0%}" for share in np.mean(tallies, axis=0))]

        header = ["samples", "size", "90% intervals cover", "absent, with a presence over 0.9"]
        print_table(header, [row(20, np.inf), row(40, 80)])

    def breast21(self) -> None:
        def row(seed: int) -> list[object]:
            result, _, elapsed = self.extract(sigfit.read_counts(ROOT / "data" / "counts.tsv"), seed)
            _, closeness = pair_up(self.published[["SBS2", "SBS13"]].to_numpy().T, result.signatures.to_numpy().T)
            tied = " ".join(map(str, result.ranks.index[result.ranks["Tied"]]))
            return [seed, result.signatures.shape[1], tied, *(f"{c:.2f}" for c in closeness), duration(elapsed)]

        print_table(["seed", "signatures", "tied with", "SBS2", "SBS13, in another", "elapsed"], map(row, self.seeds))

    def breast560(self) -> None:
        def row(seed: int) -> list[object]:
            result, taken, _ = self.extract(self.table("cohorts/breast560.SBS96.tsv"), seed)
            alike = self.alike(result)
            best = [*alike.loc[BREAST].max(axis=1), alike.loc[MISMATCH_REPAIR].to_numpy().max()]
            return [seed, alike.shape[1], *(f"{c:.3f}" for c in best), (alike.max() < 0.9).sum(), duration(taken)]

        print_table(["seed", "signatures", *BREAST, "mismatch repair", "like none", "processor"], map(row, self.seeds))

    def alike(self, result: object) -> pd.DataFrame:
        found = result.signatures.loc[self.published.index].to_numpy().T
        return pd.DataFrame(cosines(self.published.to_numpy().T, found), self.published.columns)

    def single(self) -> None:
        def rows() -> Iterator[list[object]]:
            rng = np.random.default_rng(7)
            for n, size in ((20, np.inf), (20, 30), (100, np.inf), (100, 30)):
                ranks = []
                for name in ("SBS3", "SBS4", "SBS7a"):
                    means = np.outer(self.published[name], rng.lognormal(8.5, 1, n))
                    counts = rng.poisson(means if size == np.inf else rng.gamma(size, means / size))
                    ranks.append(self.extract(counts, self.seeds[0])[0].signatures.shape[1])
                yield [n, "Poisson" if size == np.inf else f"negative binomial, size {size}", *ranks]

        print_table(["samples", "noise", "SBS3 alone", "SBS4 alone", "SBS7a alone"], rows())

    def growth(self) -> None:
        def row(size: int) -> list[object]:
            result, taken, _ = self.extract(self.cohort(102, size)[0], self.seeds[0])
            return [f"{size:,}", result.signatures.shape[1], duration(taken)]

        print_table(["samples", "signatures", "processor"], map(row, (300, 3000)))

    def pcawg(self) -> None:
        used = self.published.loc[:, (self.exposures > 0).any()]

        def row(seed: int) -> list[object]:
            result, taken, _ = self.extract(self.table("cohorts/pcawg.SBS96.tsv.gz"), seed)
            score, best = self.scorer.score_signatures(result.signatures, used), self.alike(result).max(axis=1)
            memory = f"{resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f} MB"
            missed = ", ".join(name for name in used if best[name] < 0.9)
            return [seed, score["found"], f"{score['matched']} of {used.shape[1]}", duration(taken), memory, missed]

        header = ["seed", "signatures", "the consortium's, at cosine 0.9", "processor", "peak memory", "missed"]
        print_table(header, map(row, self.seeds))


SCORE_HEADER = ["cohort", "score", "by seed", "signatures found", "90% intervals cover", "processor time a run"]
PARTS = ("liu", "simulated", "overdispersed", "loadings", "breast21", "breast560", "single", "growth", "pcawg")


def main() -> None:
    options = parser(__doc__)
    options.add_argument("--only", nargs="+", choices=PARTS, default=PARTS)
    options.add_argument("--seeds", nargs="+", type=int, default=range(5))
    options.add_argument("--jobs", type=int, default=1)
    arguments = options.parse_args()
    warnings.simplefilter("ignore", sigfit.SigfitWarning)
    benchmark = Benchmark(arguments.data, list(arguments.seeds), arguments.jobs)
    print(machine())
    for part in arguments.only:
        getattr(benchmark, part)()


if __name__ == "__main__":
    main()
