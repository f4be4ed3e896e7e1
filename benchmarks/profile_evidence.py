"""`profile` on real tumours: whether the classes agree, whether "ruled out" holds, and the time for one genome."""

import resource
import runpy
import subprocess
import sys
import tempfile
import warnings
from pathlib import Path

import harness

import numpy as np
import pandas as pd
import pysam

import sigfit
from sigfit.catalogs.signature_sets import cause_of
from sigfit.signatures.profile.evidence import AGREE, HR, agreement, evidence
from sigfit.signatures.profile.verdicts import RULED_OUT, cause_verdicts

LEARNING = runpy.run_path(str(harness.ROOT / "scripts" / "learn_spreads.py"))
PLANTED = ("SBS3", "SBS4", "SBS7a", "SBS10a", "SBS22a", "SBS31", "SBS44", "SBS88")


def share(hits):
    return f"{hits.sum():,} of {len(hits):,} ({hits.mean():.1%})"


def agreements(data, told):
    """Each half of PCAWG is read against the spreads of the other."""
    fits, labels = LEARNING["fit_classes"](data, told), LEARNING["read_labels"](data)
    samples = fits["SBS96"].loadings.index
    halves = [samples[start::2] for start in (0, 1)]
    said = pd.concat(agreement(evidence(fits, 2800, LEARNING["learn"](fits, labels, half)), half) for half in halves)
    table = pd.read_csv(data / "cohorts" / "pcawg.labels.tsv.gz", sep="\t", index_col=0)
    labels[HR]["intact"] = ("BRCA1/2 not null, whatever CHORD says", table.index[table["brca_biallelic_any"] == 0])
    for process, sides in labels.items():
        for who, names in sides.values():
            yield ["told" if told else "not told", process, who, share(said[process][said.index.isin(names)] == AGREE)]


def wrongly_ruled_out(data, mutations, rng):
    """A cause is planted in real genomes, as 2 to 20% of so many mutations."""
    real = sigfit.read_counts(data / "cohorts" / "pcawg.SBS96.tsv.gz")
    real = real.loc[:, real.sum() >= mutations].sample(400, axis=1, random_state=rng)
    names, amounts = rng.choice(PLANTED, 400), rng.uniform(0.02, 0.2, 400)
    columns = [
        rng.multivariate_hypergeometric(own.astype(np.int64), round(mutations * (1 - amount)))
        + rng.multinomial(round(mutations * amount), sigfit.catalog()[name])
        for own, name, amount in zip(real.to_numpy().T, names, amounts, strict=True)
    ]
    counts = pd.DataFrame(np.transpose(columns), real.index, real.columns)
    fit = sigfit.fit(counts, tissue=data / "cohorts" / "pcawg.groups.tsv", independent=True)
    verdicts = cause_verdicts({"SBS96": fit})
    own = verdicts.set_index("Cause", append=True).loc[list(zip(counts.columns, map(cause_of, names), strict=True))]
    wrong = (own["Verdict"] == RULED_OUT) & (amounts > own["Limit"])
    return [f"{mutations:,}", f"{(verdicts['Verdict'] == RULED_OUT).sum() / 400:.1f}", share(wrong)]


def seconds_for_one_genome(megabases):
    """A random genome, with 10,000 substitutions and 1,000 deletions scattered over it."""
    rng, length = np.random.default_rng(0), megabases * 10**6 // 24 // 60 * 60
    with tempfile.TemporaryDirectory() as scratch:
        genome, calls, rows = Path(scratch, "genome.fa"), Path(scratch, "tumour.tsv"), []
        bases = np.frombuffer(b"ACGT", np.uint8)[rng.integers(4, size=length, dtype=np.uint8)]
        lines = np.pad(bases.reshape(-1, 60), ((0, 0), (0, 1)), constant_values=ord("\n")).tobytes()
        with genome.open("wb") as file:
            for contig in range(1, 25):
                file.writelines([f">{contig}\n".encode(), lines])
                for i, place in enumerate(np.sort(rng.integers(100, length - 100, 11_000 // 24))):
                    ref = bases[place : place + (3 if i % 11 == 0 else 1)].tobytes().decode()
                    alt = ref[0] if len(ref) > 1 else rng.choice([base for base in "ACGT" if base != ref])
                    rows.append((contig, place + 1, "tumour", ref, alt))
        pysam.faidx(str(genome))
        pd.DataFrame(rows, columns=["CHROM", "POS", "SAMPLE", "REF", "ALT"]).to_csv(calls, sep="\t", index=False)
        command = [sys.executable, "-m", "sigfit_cli", "profile", calls, "--genome", genome, "-o", f"{scratch}/out"]
        for _ in range(2):  # The first run may compile.
            before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
            subprocess.run([*command, "-j", "1"], check=True, capture_output=True)
        return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before


def main():
    parser = harness.parser(__doc__)
    parser.add_argument("--part", choices=["agreement", "limits", "time"], action="append")
    parser.add_argument("--megabases", type=int, default=3000, help="the size of the genome that is timed")
    given = parser.parse_args()
    warnings.simplefilter("ignore", sigfit.SigfitWarning)
    parts, rng = given.part or ["agreement", "limits", "time"], np.random.default_rng(0)
    if "agreement" in parts:
        rows = (row for told in (True, False) for row in agreements(given.data, told))
        harness.print_table(["tissue", "process", "tumours", "the classes agree"], rows)
    if "limits" in parts:
        rows = (wrongly_ruled_out(given.data, mutations, rng) for mutations in (100, 500, 5000))
        harness.print_table(["mutations", "causes ruled out, a sample", "planted above the limit, yet ruled out"], rows)
    if "time" in parts:
        print(f"\nOne genome, the whole command: {harness.duration(seconds_for_one_genome(given.megabases))}")
    print(f"\n{harness.machine()}")


if __name__ == "__main__":
    main()
