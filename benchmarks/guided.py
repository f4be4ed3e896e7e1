"""`sigfit.extract(guided=True)` on real genomes: signatures hidden from COSMIC, planted ones, and false alarms."""

import re
import time
import warnings
from pathlib import Path

from harness import duration, machine, parser, print_table

import numpy as np
import pandas as pd

import sigfit
from sigfit.solvers.similarity import SAME, cosines

# Each is hidden with every signature of its number, and every one at cosine 0.8 to it. The list was fixed before the
# method was written, from the cancer types in which the published exposures give the signature a tenth of some tumours.
HIDDEN = {
    "Bladder-TCC": ["SBS2"],
    "Breast-AdenoCA": ["SBS3", "SBS13"],
    "ColoRect-AdenoCA": ["SBS10a", "SBS28"],
    "Eso-AdenoCA": ["SBS17b"],
    "Kidney-RCC": ["SBS22a"],
    "Liver-HCC": ["SBS12", "SBS16", "SBS22a"],
    "Lung-AdenoCA": ["SBS4"],
    "Lung-SCC": ["SBS4"],
    "Lymph-CLL": ["SBS9"],
    "Panc-AdenoCA": ["SBS18"],
    "Panc-Endocrine": ["SBS30", "SBS36"],
    "Skin-Melanoma": ["SBS7a", "SBS38"],
    "Stomach-AdenoCA": ["SBS17b"],
    "Uterus-AdenoCA": ["SBS44"],
}
PLANTED_IN = ["Breast-AdenoCA", "Liver-HCC", "Panc-AdenoCA", "Prost-AdenoCA"]
CONCENTRATIONS = [0.1, 0.3, 0.5, 1.0]  # Of the Dirichlet distribution of a planted profile: from spiky to nearly flat.
HEADER = ["cosine", "verdict of the closest candidate", "others called new", "processor"]


class Benchmark:
    def __init__(self, data: Path, seeds: list[int]) -> None:
        self.catalog, self.seeds = sigfit.catalog(), seeds
        self.counts = pd.read_csv(data / "cohorts/pcawg.SBS96.tsv.gz", sep="\t", index_col=0).loc[self.catalog.index]
        self.types = pd.read_csv(data / "cohorts/pcawg.groups.tsv", sep="\t", index_col=0).iloc[:, 0]
        self.outcomes: list[tuple[bool, int]] = []

    def cohort(self, kind: str) -> pd.DataFrame:
        return self.counts.loc[:, self.types[self.counts.columns] == kind]

    def judged(self, counts: pd.DataFrame, true: np.ndarray | None, hidden: list[str]) -> list[object]:
        """A signature is found if it is called new. A hidden relative that is called new is no false alarm."""
        begun = time.process_time()
        result = sigfit.extract(counts, guided=True, catalog=self.catalog.drop(columns=hidden))
        taken, verdicts = duration(time.process_time() - begun), result.candidates["Verdict"]
        if verdicts.empty:
            self.outcomes.append((False, 0))
            return ["", "none", 0, taken]
        profiles, new = result.candidate_signatures.to_numpy().T, (verdicts == "new").to_numpy()
        sought = np.vstack([np.zeros(len(counts)) if true is None else true, self.catalog[hidden].to_numpy().T])
        alike = cosines(profiles, sought)
        others = int((new & (alike.max(axis=1) < SAME)).sum())
        self.outcomes.append((bool((new & (alike[:, 0] >= SAME)).any()), others))
        if true is None:
            return ["", "; ".join(verdicts), others, taken]
        best = (alike[:, 0] + (new & (alike[:, 0] >= SAME))).argmax()
        return [f"{alike[best, 0]:.3f}", verdicts.iloc[best], others, taken]

    def hidden(self) -> None:
        def row(kind: str, name: str) -> list[object]:
            true, numbers = self.catalog[name].to_numpy(), self.catalog.columns.str.rstrip("abcd")
            close = cosines(true[None], self.catalog.to_numpy().T)[0] >= 0.8
            hidden = list(self.catalog.columns[close | (numbers == re.sub("[a-d]$", "", name))])
            return [kind, name, *self.judged(self.cohort(kind), true, hidden)]

        print_table(["cohort", "hidden", *HEADER], (row(kind, name) for kind in HIDDEN for name in HIDDEN[kind]))

    def planted(self) -> None:
        def row(seed: int, place: int) -> list[object]:
            rng, kind = np.random.default_rng([seed, place]), PLANTED_IN[place]
            counts = self.cohort(kind).sample(frac=1, axis=1, random_state=rng).iloc[:, :200].copy()
            concentration = CONCENTRATIONS[(seed + place) % len(CONCENTRATIONS)]
            true = rng.dirichlet(np.full(len(counts), concentration))
            for sample in counts.columns[:10]:
                counts[sample] += rng.multinomial(round(counts[sample].sum() / 9), true)
            return [kind, concentration, *self.judged(counts, true, [])]

        rows = (row(seed, place) for seed in self.seeds for place in range(len(PLANTED_IN)))
        print_table(["cohort", "concentration", *HEADER], rows)

    def whole(self) -> None:
        print_table(["cohort", *HEADER], ([kind, *self.judged(self.cohort(kind), None, [])] for kind in HIDDEN))

    def speed(self) -> None:
        print_table(HEADER, [self.judged(self.counts.sample(500, axis=1, random_state=0), None, [])])


def main() -> None:
    parts = ("hidden", "planted", "whole", "speed")
    options = parser(__doc__)
    options.add_argument("--only", nargs="+", choices=parts, default=parts)
    options.add_argument("--seeds", nargs="+", type=int, default=range(5), help="of the planting; the search has none")
    arguments = options.parse_args()
    warnings.simplefilter("ignore", sigfit.SigfitWarning)
    print(machine())
    for part in arguments.only:
        benchmark = Benchmark(arguments.data, list(arguments.seeds))
        getattr(benchmark, part)()
        found, others = np.array(benchmark.outcomes).T
        print(f"\nFound {found.sum()} of {len(found)}, and called {others.mean():.2f} others new in a cohort.")


if __name__ == "__main__":
    main()
