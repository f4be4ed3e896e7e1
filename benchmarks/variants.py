"""Check `sigfit count` against published answers, then time it beside a plain cyvcf2 read of the same file."""

import gzip
import os
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Iterator
from pathlib import Path

import harness

import numpy as np
import pandas as pd

import sigfit
from sigfit.channels.schemes import collapse
from sigfit.variants.callers import germline
from sigfit.variants.clusters import scan

N_CONTIGS = 10
HEADER = """##fileformat=VCFv4.2
##FILTER=<ID=LowQual,Description="Low quality">
##INFO=<ID=DP,Number=1,Type=Integer,Description="Depth">
##INFO=<ID=TLOD,Number=1,Type=Float,Description="Log odds">
##INFO=<ID=SOMATIC,Number=0,Type=Flag,Description="Somatic">
##FORMAT=<ID=GT,Number=1,Type=String,Description="Genotype">
##FORMAT=<ID=AD,Number=R,Type=Integer,Description="Depths">
##FORMAT=<ID=DP,Number=1,Type=Integer,Description="Depth">
{contigs}#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\tFORMAT\tNORMAL\tTUMOR
"""
PLAIN_READ = "import sys, cyvcf2\nfor v in cyvcf2.VCF(sys.argv[1]): v.CHROM, v.POS, v.REF, v.ALT, v.FILTER"
# A child's peak memory would otherwise start from that of this process, which holds the test data.
MEASURE = """import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
use = resource.getrusage(resource.RUSAGE_CHILDREN)
print(use.ru_utime + use.ru_stime, use.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6)"""


def table(path: Path) -> pd.DataFrame:
    return pd.read_csv(path, sep="\t", index_col=0)


def verdict(found: pd.DataFrame, expected: pd.DataFrame) -> str:
    differences = int(np.abs(found.loc[expected.index].to_numpy() - expected.to_numpy()).sum())
    return f"{differences:,} differ" if differences else "equal"


def write_fasta(path: Path, contigs: dict[str, bytes]) -> Path:
    with path.open("wb") as file:
        for name, bases in contigs.items():
            whole = len(bases) // 60 * 60
            lines = np.insert(np.frombuffer(bases, np.uint8, whole).reshape(-1, 60), 60, ord("\n"), axis=1)
            file.writelines([f">{name}\n".encode(), lines.data, bases[whole:] + b"\n"])
    return path


def by_flanks(path: Path, scheme: str, folder: Path) -> tuple[str, int, str]:
    """Each variant is its own sample, so that its class can be read off, in a genome of flanks between Ns."""
    rows = pd.read_csv(path, sep="\t", dtype=str)
    pieces = rows.left_flank + rows.REF + rows.right_flank + "N"
    positions = pieces.str.len().cumsum() - pieces.str.len() + rows.left_flank.str.len() + 1
    genome = write_fasta(folder / "flanks.fa", {"chr1": "".join(pieces).encode()})
    variants = pd.DataFrame({"sample": rows.index, "chrom": "1", "pos": positions, "ref": rows.REF, "alt": rows.ALT})
    found = getattr(sigfit.count(variants, genome), scheme)
    n_right = int(((found.idxmax().to_numpy() == rows[scheme]) & (found.sum().to_numpy() == 1)).sum())
    return f"{path.name}, by a FASTA of its flanks", len(rows), f"{n_right} in the expected class"


def checks(data: Path, folder: Path) -> Iterator[tuple[str, int, str]]:
    strelka = data / "strelka"
    yield by_flanks(strelka / "indels_with_flanks.tsv", "ID83", folder)
    yield by_flanks(strelka / "snvs_with_flanks.tsv", "SBS96", folder)
    breast = table(harness.ROOT / "data" / "counts.tsv")
    for path, scheme, expected in (
        (strelka / "indels_with_flanks.tsv", "ID83", table(strelka / "expected.ID83.tsv")),
        (strelka / "snvs_with_flanks.tsv", "SBS96", table(strelka / "snvs_with_flanks.expected.SBS96.tsv")),
        (data / "simulated_vcf/GRCh37_bench.vcf.gz", "SBS96", table(data / "simulated_vcf/expected.SBS96.tsv")),
        (data / "variants_21breast.RData", "SBS96", breast[sorted(breast.columns)]),
    ):
        result = sigfit.count(path)
        yield f"{path.name}, by its own contexts", result.run["records"], verdict(getattr(result, scheme), expected)

    # These have no contexts, so they are read against a genome of real length that has only their reference alleles.
    expected = collapse(table(data / "breast_vcf/expected.SBS96.tsv"), "SBS6")
    files = sorted((data / "breast_vcf").glob("*.vcf.gz"))
    rows = pd.concat(pd.read_csv(path, sep="\t", header=None, usecols=[0, 1, 3], dtype=str) for path in files)
    result = sigfit.count(data / "breast_vcf", stand_in(rows, folder))
    found = collapse(result.SBS96, "SBS6")
    yield "breast_vcf, as SBS6", result.run["records"], verdict(found[expected.columns], expected)
    for path in sorted(strelka.glob("*.vcf.gz")):
        with gzip.open(path, "rt") as file:
            rows = pd.DataFrame([line.split("\t") for line in file if line[0] != "#"])[[0, 1, 3]]
        result = sigfit.count(path, stand_in(rows, folder))
        yield path.name, result.run["records"], f"{result.run['counted']} of {len(rows)} counted"
    for name, facts in table(data / "maf/expected.tsv").iterrows():
        rows = pd.read_csv(data / "maf" / str(name), sep="\t", dtype=str)
        genome = stand_in(rows[["Chromosome", "Start_Position", "Reference_Allele"]].dropna(), folder)
        result = sigfit.count(data / "maf" / str(name), genome, keep_filter="all")
        agree = (result.run["records"], result.SBS96.shape[1]) == (facts["rows"], facts["samples"])
        skipped = "".join(f", {n} skipped ({reason})" for reason, n in result.reasons.items())
        outcome = f"rows and samples {'equal' if agree else 'DIFFER'}; {result.run['counted']:,} counted{skipped}"
        yield str(name), result.run["records"], outcome


def germline_alarms(cohorts: Path) -> Iterator[tuple[str, int, str]]:
    for name in ("pcawg", "tcga", "other_wgs", "breast560", "normal_bowel"):
        counts = sigfit.read_counts(next(cohorts.glob(f"{name}.SBS96.tsv*")))
        yield name, counts.shape[1], ", ".join(counts.columns[germline.by_spectrum(counts.to_numpy(int))]) or "none"


def cluster_rates(data: Path, n_tumours: int = 100) -> Iterator[tuple[str, int, str, str]]:
    """Tumours with any false cluster, and those in which a planted run of ten is found, by the distance within it."""
    rng, size = np.random.default_rng(0), 3_000_000_000
    exomes = pd.read_csv(data / "maf/example_luad_maf.tsv.gz", sep="\t", dtype={"Chromosome": str})
    coding = np.unique(pd.factorize(exomes["Chromosome"])[0] * 250_000_000 + exomes["Start_Position"])

    def linked(places: np.ndarray) -> np.ndarray:
        places = np.sort(places)
        gaps = np.diff(places, prepend=-scan.NEW_CONTIG).clip(max=scan.NEW_CONTIG).astype(np.int32)
        return places[gaps > 1][scan.scan(gaps[gaps > 1], size).linked]

    for kind, burdens in (("uniform", (100, 1000, 10_000, 100_000, 1_000_000)), ("exome", (100, 1000, 10_000))):
        for n in burdens:
            n_false, found = 0, dict.fromkeys((100, 1000), 0)
            for _ in range(n_tumours):
                places = rng.integers(0, size, n) if kind == "uniform" else rng.choice(coding, n, replace=False)
                n_false += len(linked(places)) > 0
                runs = {step: rng.integers(size) + np.cumsum(rng.geometric(1 / step, 10) + 1) for step in found}
                for step, run in runs.items():
                    found[step] += len(set(run).intersection(linked(np.r_[places, run]))) >= 5
            yield kind, n, f"{n_false} of {n_tumours}", ", ".join(f"{k} at {step} bp" for step, k in found.items())


def stand_in(rows: pd.DataFrame, folder: Path) -> Path:
    """A sparse 2bit file of Ts, with each row's reference allele at its contig and position."""
    contigs: dict[str, dict[int, int]] = {}
    for contig, position, ref in rows.itertuples(index=False):
        packed = contigs.setdefault(contig, {})
        for site, base in enumerate(ref.strip("-"), int(position) - 1):
            shift = 6 - 2 * (site % 4)
            packed[site // 4] = packed.get(site // 4, 0) & ~(3 << shift) | "TCAG".index(base) << shift
    path, length = folder / "stand-in.2bit", 260_000_000
    size = 16 + length // 4
    with path.open("wb", buffering=0) as file:
        file.write(np.array([0x1A412743, 0, len(contigs), 0], "<u4").tobytes())
        for number, name in enumerate(contigs):
            file.write(bytes([len(name)]) + name.encode() + (4096 + number * size).to_bytes(4, "little"))
        for number, packed in enumerate(contigs.values()):
            os.pwrite(file.fileno(), length.to_bytes(4, "little"), 4096 + number * size)
            for offset, byte in packed.items():
                os.pwrite(file.fileno(), bytes([byte]), 4096 + number * size + 16 + offset)
        file.truncate(4096 + len(contigs) * size)
    return path


def write_vcf(path: Path, contigs: dict[str, bytes], n_variants: int, status: str = "PASS") -> Path:
    """One tumour and its normal, with 90% substitutions, 5% deletions and 5% insertions."""
    rng = np.random.default_rng(0)
    tails = [
        f".\t{status}\tDP={a + b + c};TLOD={b * 3.17:.2f};SOMATIC\tGT:AD:DP\t0/0:{c},0:{c}\t0/1:{a},{b}:{a + b}\n"
        for a, b, c in rng.integers(5, 80, (5000, 3)).tolist()
    ]
    others = {base: "ACGT".replace(base, "") for base in "ACGT"}
    declared = "".join(f"##contig=<ID={name},length={len(bases)}>\n" for name, bases in contigs.items())
    with gzip.open(path, "wt", compresslevel=1) if path.suffix == ".gz" else path.open("w") as file:
        file.write(HEADER.format(contigs=declared))
        for name, bases in contigs.items():
            text, n = bases.decode(), n_variants // len(contigs)
            sites = np.sort(rng.choice(len(text) - 40, n, replace=False)) + 20
            lines = []
            for site, draw, tail in zip(sites.tolist(), *rng.integers(0, [[60], [5000]], (2, n)).tolist(), strict=True):
                ref = text[site : site + 2 + draw] if draw < 3 else text[site]
                alt = ref[0] if draw < 3 else ref + "GATC"[: draw - 2] if draw < 6 else others[ref][draw % 3]
                lines.append(f"{name}\t{site + 1}\t.\t{ref}\t{alt}\t{tails[tail]}")
            file.write("".join(lines))
    return path


def measure(*arguments: object) -> tuple[float, float]:
    """The processor seconds and the peak megabytes of a fresh Python process, start-up included."""
    command = [sys.executable, "-c", MEASURE, sys.executable, *map(str, arguments)]
    seconds, megabytes = subprocess.run(command, capture_output=True, text=True, check=True).stdout.split()
    return float(seconds), float(megabytes)


def speeds(folder: Path, n_variants: int, n_bases: int, everything: bool) -> Iterator[tuple[object, ...]]:
    rng, letters = np.random.default_rng(0), np.frombuffer(b"ACGT", np.uint8)
    sequence = letters[rng.integers(0, 4, n_bases // N_CONTIGS, np.uint8)].tobytes()
    contigs = {f"chr{number + 1}": sequence for number in range(N_CONTIGS)}
    genome = write_fasta(folder / "genome.fa", contigs)
    cases = [("VCF", "a.vcf", n_variants // 10, "PASS"), ("VCF", "a.vcf", n_variants, "PASS")]
    if everything:
        cases += [("gzip VCF", "a.vcf.gz", n_variants, "PASS"), ("VCF, all skipped", "a.vcf", n_variants, "LowQual")]
    count = ["-m", "sigfit_cli", "count", "--genome", genome, "-o", folder / "out", "--quiet"]
    measure(*count, write_vcf(folder / "warm.vcf", contigs, 100))
    for label, name, n, status in cases:
        path = write_vcf(folder / name, contigs, n, status)
        (ours, megabytes), (theirs, _) = measure(*count, path), measure("-c", PLAIN_READ, path)
        times = harness.duration(ours), f"{n / ours:,.0f}", f"{megabytes:.0f} MB", harness.duration(theirs)
        yield label, f"{n:,}", *times, f"{ours / theirs:.2f}"


def main() -> None:
    parser = harness.parser(__doc__)
    parser.add_argument("--variants", type=int, default=5_000_000, help="how many to time; 0 runs only the checks")
    parser.add_argument("--bases", type=int, default=300_000_000, help="the length of the random genome")
    parser.add_argument("--all", action="store_true", help="also time gzip, and a file whose every record is skipped")
    options = parser.parse_args()
    warnings.simplefilter("ignore", sigfit.SigfitWarning)
    print(harness.machine())
    with tempfile.TemporaryDirectory() as folder:
        harness.print_table(["file", "records", "result"], checks(options.data / "variants", Path(folder)))
        harness.print_table(["cohort", "tumours", "look germline"], germline_alarms(options.data / "cohorts"))
        harness.print_table(
            ["positions", "mutations", "with a false cluster", "kataegis found"],
            cluster_rates(options.data / "variants"),
        )
        if options.variants:
            harness.print_table(
                ["input", "variants", "sigfit count", "a second", "peak memory", "cyvcf2 read", "ratio"],
                speeds(Path(folder), options.variants, options.bases, options.all),
            )


if __name__ == "__main__":
    main()
