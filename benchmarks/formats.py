"""Read other tools' tables and check them against their recorded figures. With --large, time large files too."""

import subprocess
import sys
import tempfile
import warnings
from pathlib import Path

import harness

import numpy as np
import pandas as pd

from sigfit import SigfitWarning, read_counts
from sigfit.channels.schemes import SCHEMES, collapse, detect_scheme
from sigfit.tables.writing import write_table

# One cohort in two files. Where the tools name or order the samples differently, only their columns are compared.
SAME_COHORT = [
    ("sigprofiler/Samples_SBS.txt", "signer/21_breast_cancers.mutations.txt"),
    ("sigprofiler/Samples_SBS.txt", "r_sigfit/counts_21breast.RData"),
    ("signatureanalyzer/example_luad_spectra_1.tsv", "signatureanalyzer/example_luad_spectra_2.tsv"),
    ("sigprofiler/Strelka.ID.GRCh37.s1.ID83.tsv", "icams/strelka.regress.cat.indels.csv"),
    ("pcawg/sigProfiler_ID_signatures.csv", "signatureanalyzer/sa_cosmic3_id.tsv"),
    ("cosmic_v2/cosmic_v2.txt", "r_sigfit/cosmic_signatures_v2.RData"),
    ("sigprofiler/BRCA_example.SBS96.all", "sigprofiler/BRCA_example.SBS192.all"),
    ("sigprofiler/BRCA_example.SBS96.all", "sigprofiler/BRCA_example.SBS1536.all"),
    ("sigprofiler/test_example.SBS96.all", "sigprofiler/test_example.SBS288.all"),
    ("sigprofiler/test_example.SBS96.all", "sigprofiler/test_example.SBS384.all"),
    ("pcawg/BTSG_WGS_PCAWG.sbs.96.csv", "pcawg/BTSG_WGS_PCAWG.sbs.1536.csv"),
]
# Run in a process of its own, so that the peak of memory is the reader's.
MEASURE = """
import re, sys, time, pandas as pd
from sigfit.tables.reading import as_counts, as_table
path, start = sys.argv[1], time.process_time()
{call}
print(time.process_time() - start, re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1])
"""


def check_files(folder):
    tables, rows = {}, []
    for want in pd.read_csv(folder / "expected.tsv", sep="\t").itertuples():
        table = tables[want.file] = read_counts(folder / want.file)
        scheme, total = detect_scheme(table.index), table.to_numpy().sum()
        name = scheme.name if scheme else None
        right = (name, *table.shape) == (want.scheme, want.channels, want.samples) and abs(total - want.total) < 1e-6
        rows.append((want.file, name, table.shape[1], f"{total:,.6f}".rstrip("0").rstrip("."), right))
    return tables, rows


def same_cohort(first, second):
    second = collapse(second, detect_scheme(first.index).name)
    if set(first) == set(second):
        columns = [first.to_numpy().T, second[first.columns].to_numpy().T]
    else:
        columns = [np.array(sorted(table.to_numpy().T.tolist())) for table in (first, second)]
    # The two published copies of COSMIC v2 themselves differ, by up to 7.5e-9.
    return first.index.equals(second.index) and np.allclose(*columns, rtol=0, atol=1e-8)


def r_round_trip(path, scratch):
    """Our .rds must have the row names, in order, of the file that MutationalPatterns itself wrote."""
    import rdata

    write_table(read_counts(path), scratch / "back.rds")
    theirs, ours = (rdata.read_rds(file, default_encoding="utf-8") for file in (path, scratch / "back.rds"))
    return bool(theirs.equals(ours))


def measure(call, path):
    run = subprocess.run([sys.executable, "-c", MEASURE.format(call=call), path], capture_output=True, check=True)
    seconds, kilobytes = run.stdout.split()
    return f"{harness.duration(float(seconds))}, {int(kilobytes) / 1024:,.0f} MB"


def large_files(scratch):
    rng, path = np.random.default_rng(0), scratch / "large.tsv"
    counts = pd.DataFrame(rng.poisson(50, (96, 100_000)), SCHEMES["SBS96"].index).add_prefix("s")
    variables = pd.DataFrame(rng.normal(size=(100, 200_000)).round(6)).add_prefix("g").rename_axis("Samples")
    for label, table, call in (
        ("counts, 96 × 100,000", counts, "as_counts(path)"),
        ("the same with samples as rows", counts.T, "as_counts(path)"),
        ("variables, 100 × 200,000", variables, "as_table(path, role='X')"),
    ):
        write_table(table, path)
        theirs = measure("pd.read_csv(path, sep='\\t', index_col=0)", path)
        yield label, measure(call, path), theirs


def main():
    parser = harness.parser(__doc__)
    parser.add_argument("--large", action="store_true", help="also time large files beside pandas (Linux, 2 minutes)")
    options = parser.parse_args()
    warnings.simplefilter("ignore", SigfitWarning)
    folder = options.data / "formats"
    tables, files = check_files(folder)
    pairs = [(*pair, same_cohort(*map(tables.get, pair))) for pair in SAME_COHORT]
    with tempfile.TemporaryDirectory() as scratch:
        trips = [(path.name, r_round_trip(path, Path(scratch))) for path in sorted(folder.glob("mutationalp*/*.rds"))]
        for header, rows in (
            (["file", "scheme", "samples", "total", "as expected"], files),
            (["one cohort", "in another layout", "equal"], pairs),
            (["MutationalPatterns matrix", "written back the same"], trips),
        ):
            harness.print_table(header, [(*row[:-1], "yes" if row[-1] else "NO") for row in rows])
        path = harness.ROOT / "data" / "counts.tsv"
        frame = pd.read_csv(path, sep="\t", index_col=0)
        calls = (
            lambda: read_counts(frame),
            lambda: read_counts(path),
            lambda: pd.read_csv(path, sep="\t", index_col=0),
        )
        in_memory, ours, theirs = (harness.duration(harness.seconds(call, 201)) for call in calls)
        times = [("96 × 21, DataFrame", in_memory, ""), ("96 × 21, TSV", ours, theirs)]
        harness.print_table(
            ["table", "sigfit", "pandas.read_csv"], [*times, *(large_files(Path(scratch)) if options.large else ())]
        )
    print(f"\n{harness.machine()}")
    sys.exit(not all(row[-1] for row in files + pairs + trips))


if __name__ == "__main__":
    main()
