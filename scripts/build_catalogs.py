"""Rebuild sigfit/catalogs/data from the SigProfiler packages, and print what had to be mended.

pip install --no-deps --target SOURCES SigProfilerAssignment==1.1.5 SigProfilerMatrixGenerator==1.4.0
python scripts/build_catalogs.py SOURCES
"""

import argparse
import json
import zipfile
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd

from sigfit.catalogs.builds import BUILDS, DATA, SCALES
from sigfit.catalogs.cosmic import CONVERTED_SCHEMES, COSMIC_SCHEMES, HOME_BUILDS, VERSIONS
from sigfit.channels.contexts import CONTEXT_LENGTHS, all_contexts, channel_context, shorten
from sigfit.channels.schemes import SCHEMES

FILE_KINDS = {"SBS96": "SBS", "DBS78": "DBS", "ID83": "ID", "CN48": "CN", "SV32": "SV", "SBS288": "SBS288"}
# In L1 distance. Sound tables are within about 0.01 of our conversion of the GRCh37 one.
MOST_DISTANT = 0.02


def read_contexts(sources: Path) -> pd.DataFrame:
    folder = sources / "SigProfilerMatrixGenerator/references/chromosomes/context_distributions"
    columns = {}
    for build, scale in product(BUILDS, SCALES):
        # The source's mm39 exome is as poor in CpG as bulk DNA (2.2% of bases, against 5.0% in mm9 and mm10),
        # so its intervals must miss the exons.
        counted = "mm10" if (build, scale) == ("mm39", "exome") else build
        by_chromosome = pd.read_csv(folder / f"context_counts_{counted}_1536{suffix(scale)}.csv", index_col=0)
        columns[f"{build}_{scale}"] = by_chromosome.sum(axis=1).loc[list(all_contexts(5))].astype(np.int64)
    return pd.DataFrame(columns).rename_axis("Context")


def suffix(scale: str) -> str:
    return "_exome" if scale == "exome" else ""


def read_table(sources: Path, scheme: str, version: str, build: str, scale: str) -> pd.DataFrame | None:
    name = f"COSMIC_{version}_{FILE_KINDS[scheme]}_{build}{suffix(scale)}.txt"
    path = sources / "SigProfilerAssignment/data/Reference_Signatures" / build / name
    if not path.exists():
        return None
    table = pd.read_csv(path, sep="\t", index_col=0)
    labels = list(SCHEMES[scheme].labels)
    if sorted(table.index) != sorted(labels) or not (table >= 0).all(axis=None) or (table.sum() - 1).abs().max() > 1e-4:
        raise SystemExit(f"{path} does not hold {scheme} signatures.")
    return table.loc[labels] / table.sum()


def mend(table: pd.DataFrame, home: pd.DataFrame, scheme: str, ratios: pd.Series, title: str) -> pd.DataFrame:
    """Replace the signatures that are not the GRCh37 ones under this place's context frequencies."""
    expected = home.mul(ratios[[channel_context(label, SCHEMES[scheme]) for label in home.index]].to_numpy(), axis=0)
    expected /= expected.sum()
    table = table[home.columns].copy()
    distance = (table - expected).abs().sum()
    faulty = distance.index[distance > MOST_DISTANT]
    if len(faulty) > len(distance) / 2:
        faulty = distance.index
    if len(faulty):
        names = "all" if len(faulty) == len(distance) else " ".join(faulty)
        print(f"{title}: replaced {names}; largest distance {distance.max():.2f} ({distance.idxmax()})")
        table[faulty] = expected[faulty]
    return table


def build_arrays(sources: Path, contexts: pd.DataFrame) -> dict[str, np.ndarray]:
    """For each place, its distinct signatures as rows, and for each version which rows are its own."""
    arrays, names = {}, {}
    for scheme in COSMIC_SCHEMES:
        homes = {version: read_table(sources, scheme, version, HOME_BUILDS[scheme], "genome") for version in VERSIONS}
        converted = scheme in CONVERTED_SCHEMES
        for build, scale in product(BUILDS, SCALES) if converted else [(HOME_BUILDS[scheme], "genome")]:
            place, rows = f"{scheme}_{build}_{scale}", {}
            for version, home in homes.items():
                if home is None:
                    continue
                table = read_table(sources, scheme, version, build, scale)
                if converted:
                    length = CONTEXT_LENGTHS[scheme]
                    ratios = shorten(contexts[f"{build}_{scale}"], length) / shorten(contexts["GRCh37_genome"], length)
                    table = mend(table, home, scheme, ratios, f"{version} {place}")
                signatures = map(tuple, table.to_numpy(np.float32).T)
                arrays[f"{place}_{version}"] = np.array([rows.setdefault(row, len(rows)) for row in signatures], "<i2")
                names[f"{version}_{scheme}"] = home.columns.tolist()
            arrays[place] = np.array(list(rows), "<f4")
    return {**arrays, "names": np.frombuffer(json.dumps(names).encode(), np.uint8)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("sources", type=Path, help="The folder that holds both packages.")
    sources = parser.parse_args().sources
    contexts = read_contexts(sources)
    arrays = build_arrays(sources, contexts)
    contexts.to_csv(DATA / "contexts.tsv", sep="\t", lineterminator="\n")
    # A bare ZipInfo has a fixed date, so the same sources give the same archive.
    with zipfile.ZipFile(DATA / "cosmic.npz", "w") as archive:
        for name, array in arrays.items():
            member = zipfile.ZipInfo(f"{name}.npy")
            member.compress_type = zipfile.ZIP_DEFLATED
            with archive.open(member, "w") as file:
                np.save(file, array)


if __name__ == "__main__":
    main()
