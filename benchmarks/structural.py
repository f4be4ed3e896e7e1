"""CN48 and SV32: agreement with SigProfilerMatrixGenerator's recorded tables, and speed beside it.

The timed cohorts repeat the real genomes under new names. Each tool is timed from files to a saved table, in processor
time, after its imports.
"""

import subprocess
import tempfile
import warnings
from pathlib import Path

import harness

import pandas as pd

import sigfit

PEER = """
import sys, time
from SigProfilerMatrixGenerator.scripts import CNVMatrixGenerator, SVMatrixGenerator
scheme, source, output = sys.argv[1:]
start = time.process_time()
if scheme == "CN48":
    CNVMatrixGenerator.generateCNVMatrix("ASCAT_NGS", source, "peer", output)
else:
    SVMatrixGenerator.generateSVMatrix(source, "peer", output + "/")
print(time.process_time() - start)
"""


def agreement(folder: Path) -> None:
    cases = [("CN48", f"copy_number/{name}", ".segments.tsv.gz") for name in ("ascat_ngs", "battenberg")]
    rows = []
    for scheme, name, ending in (*cases, ("SV32", "structural/breast_bedpe", "")):
        result = sigfit.count(folder / f"{name}{ending}")
        expected = pd.read_csv(folder / f"{name}.expected.{scheme}.tsv", sep="\t", index_col=0)
        excess = (getattr(result, scheme) - expected).to_numpy()
        rows.append(
            [name, expected.sum().sum(), excess.clip(0).sum(), -excess.clip(max=0).sum(), result.reasons.to_dict()]
        )
    harness.print_table(["input", "SigProfiler's total", "only ours", "only theirs", "skipped"], rows)


def cohort(folder: Path, scheme: str, n_samples: int, place: Path) -> Path:
    if scheme == "CN48":
        table = pd.read_csv(folder / "copy_number/ascat_ngs.segments.tsv.gz", sep="\t")
        genomes = [rows for _, rows in table.rename(columns={"Sample": "sample"}).groupby("sample")]
    else:
        genomes = [pd.read_csv(path, sep="\t") for path in sorted(folder.glob("structural/breast_bedpe/*"))]
    texts = [rows.assign(sample="@").to_csv(sep="\t", index=False).partition("\n") for rows in genomes]
    header, bodies = texts[0][0], [texts[i % len(texts)][2].replace("@", f"S{i}") for i in range(n_samples)]
    (place := place / f"{scheme}-{n_samples}").mkdir()
    if scheme == "CN48":
        (place / "segments.tsv").write_text(f"{header}\n{''.join(bodies)}")
        return place / "segments.tsv"
    for i, body in enumerate(bodies):
        (place / f"S{i}.bedpe").write_text(f"{header}\n{body}")
    return place


def speed(folder: Path, peer: Path | None, schemes: list[str], place: Path) -> None:
    rows = []
    for scheme in schemes:
        small, large = (cohort(folder, scheme, n_samples, place) for n_samples in (1000, 10_000))
        ours, tenfold = (
            harness.seconds(lambda source=source: sigfit.count(source).save(place / "ours"), repeats, source is small)
            for source, repeats in ((small, 3), (large, 1))
        )
        rows.append([scheme, harness.duration(ours), f"{tenfold / ours:.1f}×", "", ""])
        if peer:
            command = [peer, "-I", "-c", PEER, scheme, small, place / "peer"]
            theirs = float(subprocess.run(command, capture_output=True, text=True, check=True).stdout.split()[-1])
            rows[-1][3:] = harness.duration(theirs), f"{theirs / ours:.0f}×"
    harness.print_table(["1,000 genomes", "sigfit", "at 10,000", "SigProfilerMatrixGenerator", "faster by"], rows)


if __name__ == "__main__":
    parser = harness.parser(__doc__)
    parser.add_argument("--peer", type=Path, help="a Python that has SigProfilerMatrixGenerator and pandas 2")
    parser.add_argument("--schemes", nargs="+", default=["CN48", "SV32"])
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", sigfit.SigfitWarning)
    print(harness.machine())
    agreement(arguments.data / "variants")
    with tempfile.TemporaryDirectory() as scratch:
        speed(arguments.data / "variants", arguments.peer, arguments.schemes, Path(scratch))
