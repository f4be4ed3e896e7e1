"""Learn sigfit/catalogs/data/real_tumours.npz: the signatures of each tissue, and how real spectra miss the catalogue.

    python scripts/learn_real_tumours.py DATA

The teachers are the genomes of Alexandrov et al. (2020) with their published exposures: PCAWG, and the genomes that
other centres called with their own pipelines. benchmarks/README.md describes DATA. No clinical label is read.

The published exposures say which signatures each teacher has. What those leave over is the misfit. The teachers are
then fitted again under both, which drops the calls that only patched a background, and adds newer signatures.
"""

import argparse
from dataclasses import dataclass, fields, replace
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd
from scipy.linalg import eigh
from scipy.optimize import nnls

from sigfit.catalogs import real_tumours
from sigfit.catalogs.real_tumours import Knowledge, Learned, families, home_catalog, is_flat
from sigfit.catalogs.signature_sets import current_name, family_of
from sigfit.catalogs.tissues import TISSUES, check_tissue
from sigfit.inference.sampler.loadings import sparse_loadings
from sigfit.inference.sampler.misfit import pilot_means
from sigfit.inference.sampler.settings import SETTINGS
from sigfit.runtime.threads import single_blas_thread

# Any tumour may have these, though the published exposures often give their mutations to a neighbour.
COMMON = ["SBS1", "SBS5", "SBS40a", "SBS8", "SBS18", "ID1", "ID2", "ID5", "ID8", "ID9"]
DIRECTIONS = 40
FEWEST_MUTATIONS = {"SBS96": 500, "ID83": 100, "DBS78": 30}  # In a teacher of the misfit.
CARRIERS, LARGE = 8, 0.2  # A family has a misfit of its own if this many teachers have this share of it.
RARE = 30  # Among doublets and indels, a family with fewer such teachers is background.
TAILS = 30  # Degrees of freedom. A teacher with something unheard of counts for less.
# A cause that marks two classes of mutation is believed in one only if the published exposures show it in the other.
WITNESSES = {
    "SBS3": ("ID83", "ID6", 0.25),
    "ID6": ("SBS96", "SBS3", 0),
    "ID3": ("SBS96", "SBS4", 0.3),
    "ID13": ("SBS96", "SBS7a", 0),
    "DBS1": ("SBS96", "SBS7a", 0),
    "DBS3": ("SBS96", "SBS10a", 0),
    "DBS5": ("SBS96", "SBS31 SBS35", 0),
    "DBS10": ("SBS96", "SBS6 SBS14 SBS15 SBS20 SBS21 SBS26 SBS44", 0),
}
UNWITNESSED = 0.5  # Where there are no indels to ask, SBS3 is believed from this share.


@dataclass(frozen=True)
class Teachers:
    counts: pd.DataFrame
    """Samples × channels."""
    shares: pd.DataFrame
    """Samples × the newest COSMIC's signatures."""
    tissues: pd.Series

    def among(self, rows: np.ndarray) -> "Teachers":
        return Teachers(self.counts[rows], self.shares[rows], self.tissues[rows])


def read(path: Path) -> pd.DataFrame:
    return pd.read_csv(path, sep="\t", index_col=0)


def published(path: Path) -> pd.DataFrame:
    table = read(path).rename(columns=current_name)
    return table.div(table.sum(axis=1), axis=0).dropna()


def read_teachers(data: Path, scheme: str) -> Teachers:
    folder, catalog = data / "cohorts", home_catalog(scheme)
    counts, shares = (
        read(folder / f"pcawg.{scheme}.tsv.gz").T,
        published(folder / f"pcawg.{scheme}.published_exposures.tsv"),
    )
    for name in shares.columns.intersection(list(WITNESSES)):
        other, witness, least = WITNESSES[name]
        seen = published(folder / f"pcawg.{other}.published_exposures.tsv")[witness.split()].sum(axis=1) > least
        shares[name] *= (seen := seen.reindex(shares.index, fill_value=False))
        if name == "SBS3":  # Flat, and so as easily missed as imagined.
            shares[name] = shares[name].mask(seen & (shares[name] == 0), LARGE)
    if scheme == "SBS96":
        counts = pd.concat([counts, read(folder / "other_wgs.SBS96.tsv.gz").T])
        others = published(folder / "other_wgs.SBS96.published_exposures.tsv.gz")
        others["SBS3"] *= others["SBS3"] > UNWITNESSED
        shares = pd.concat([shares, others])
    shares = shares.reindex(columns=catalog.columns).fillna(0)
    shares = shares[shares.any(axis=1)]
    tissues = pd.Series([check_tissue(name.partition("::")[0])[0] for name in shares.index], shares.index)
    return Teachers(counts.loc[shares.index, catalog.index].astype(float), shares, tissues)


def tally(tissues: pd.Series, presence: np.ndarray, shares: np.ndarray) -> dict[str, np.ndarray]:
    """`presence` has the signatures' columns and then the families'."""
    members = (tissues.to_numpy()[:, None] == np.array(TISSUES)).T.astype(float)
    logs, own = np.log(np.maximum(shares, 1e-3)), presence[:, : shares.shape[1]]
    sums = np.array([members @ (own * logs), members @ (own * logs**2)])
    return {"tumours": members.sum(axis=1), "carriers": members @ presence, "logs": sums}


def find_companions(teachers: Teachers, presence: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """The differences within tissues between the marker's carriers and the rest, for signatures that most have."""
    sums, weights = np.zeros(shares.shape[1]), np.full(shares.shape[1], 10.0)
    if real_tumours.MARKER in teachers.shares:
        marked, logs = (teachers.shares[real_tumours.MARKER] > 0).to_numpy(), np.log(np.maximum(shares, 1e-3))
        for tissue in teachers.tissues[marked].unique():
            sides = np.array([marked, ~marked]) & (teachers.tissues == tissue).to_numpy()
            seen = sides @ presence + 1e-9
            weight = (seen > 0.5 * sides.sum(axis=1, keepdims=True)).all(axis=0) / (1 / seen).sum(axis=0)
            sums, weights = sums + weight * np.subtract(*(sides @ (presence * logs) / seen)), weights + weight
    return sums / weights


def find_processes(catalog: pd.DataFrame, shares: np.ndarray) -> np.ndarray:
    """The flat signatures share one misfit. So do those of each other family that has teachers enough."""
    flat, names = is_flat(catalog.to_numpy().T), np.array([family_of(name) for name in catalog])
    flat &= names == catalog.columns
    if (
        not flat.any()
    ):  # Doublets and indels have no flat signature, and a tumour's background is any of the rarer ones.
        flat = np.array([(shares[:, names == name].sum(axis=1) > LARGE).sum() < RARE for name in names])
    processes = np.where(flat, real_tumours.BACKGROUND, -1)
    for name in dict.fromkeys(names[~flat]):
        if (shares[:, names == name].sum(axis=1) > LARGE).sum() >= CARRIERS:
            processes[names == name] = processes.max() + 1
    return processes


def refit(counts: np.ndarray, profiles: np.ndarray, support: np.ndarray) -> np.ndarray:
    loadings, means = np.zeros(len(profiles)), counts + 0.1 * counts.mean()
    for _ in range(2):
        roots = 1 / np.sqrt(means + 0.02 * means**2)
        loadings[support] = nnls((profiles[support] * roots).T, counts * roots, maxiter=2000)[0]
        means = pilot_means(counts, loadings @ profiles)
    return loadings


def matrix_root(matrix: np.ndarray) -> np.ndarray:
    values, vectors = eigh(matrix)
    return (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T


def learn_misfit(scheme: str, counts: np.ndarray, supports: np.ndarray, steps: int = 8) -> dict[str, np.ndarray]:
    """Restricted maximum likelihood for the processes' covariances, by the minorisation of Zhou et al. (2019)."""
    catalog = home_catalog(scheme)
    profiles, pattern = catalog.to_numpy().T, real_tumours.drift_pattern(scheme)
    loadings = np.array([refit(y, profiles, support) for y, support in zip(counts, supports, strict=True)])
    shares = loadings / loadings.sum(axis=1, keepdims=True)
    processes = find_processes(catalog, shares)
    members = processes == np.arange(processes.max() + 1)[:, None]
    shapes = (members * (shares.sum(axis=0) + 1e-3)) @ profiles
    shapes /= shapes.sum(axis=1, keepdims=True)
    scales = shapes + 0.2 / shapes.shape[1]
    covariances = np.array([0.2**2 * pattern * np.outer(scale, scale) for scale in scales])
    for _ in range(steps):
        seen, expected = np.zeros((2, *covariances.shape))
        for y, x, support in zip(counts, loadings, supports, strict=True):
            amounts, means = members @ x, pilot_means(y, x @ profiles)
            used, moves = (
                np.flatnonzero(amounts > 0.05 * x.sum()),
                (x + 0.03 * x.sum())[support, None] * profiles[support],
            )
            covariance = np.diag(means) + SETTINGS.drift**2 * pattern * np.outer(means, means) + moves.T @ moves
            precision = np.linalg.inv(covariance + np.tensordot(amounts[used] ** 2, covariances[used], 1))
            pull = precision @ (left := y - x @ profiles)
            product = (TAILS + len(y)) / (TAILS + max(pull @ left, len(y))) * np.outer(pull, pull)
            for process in used:
                seen[process] += amounts[process] ** 2 * product
                expected[process] += amounts[process] ** 2 * precision
        for process, covariance in enumerate(covariances):
            root = np.linalg.cholesky(expected[process] + 1e-6 * np.eye(len(covariance)))
            inverse = np.linalg.inv(root)
            covariances[process] = (
                inverse.T @ matrix_root(root.T @ covariance @ seen[process] @ covariance @ root) @ inverse
            )
    factors = []
    for covariance, scale in zip(covariances, np.sqrt(scales), strict=True):
        values, vectors = eigh(covariance / np.outer(scale, scale))
        factors.append(scale[:, None] * vectors[:, -DIRECTIONS:] * np.sqrt(np.maximum(values[-DIRECTIONS:], 0)))
    return {"processes": processes, "shapes": shapes, "factors": np.array(factors, np.float32)}


def fit_again(scheme: str, teachers: Teachers, table: Learned, jobs: int) -> tuple[np.ndarray, np.ndarray]:
    """The presence of each teacher's signatures and families, and their shares if present, given the tissues."""
    catalog, counts = home_catalog(scheme), teachers.counts.to_numpy()
    settings = replace(SETTINGS, chains=2, draws=40, longest=1, rounds=(1, 1))
    with mock.patch.object(real_tumours, "learned", lambda _: table):
        knowledge = Knowledge(catalog, list(catalog), settings)
        model = {"prior": knowledge.prior(), "misfit": knowledge.misfit(), "reported": knowledge.causes}
    possible = teachers.tissues.to_numpy()[:, None] == np.array([*TISSUES, ""])
    found = sparse_loadings(counts, catalog.to_numpy().T, **model, possible=possible, jobs=jobs, settings=settings)
    shares = found.signatures[4] / np.maximum(found.presence, 1e-9) / counts.sum(axis=1, keepdims=True)
    return np.hstack([found.presence, found.causes[1]]), shares


def learn(scheme: str, teachers: Teachers, jobs: int = 1) -> Learned:
    shares, counts = teachers.shares.to_numpy(), teachers.counts.to_numpy()
    enough = counts.sum(axis=1) >= FEWEST_MUTATIONS[scheme]
    members = (family := families(list(teachers.shares)))[:, None] == np.arange(family.max() + 1)
    # The published exposures leave out small amounts, so a tissue's usual signatures are allowed in all its tumours.
    usual = (teachers.shares > 0).groupby(teachers.tissues).transform("mean").to_numpy() > 0.5
    supports = (shares > 0) | (usual & ~teachers.shares.columns.isin(list(WITNESSES)))
    supports |= (common := teachers.shares.columns.isin(COMMON))
    profiles, shares = home_catalog(scheme).to_numpy().T, shares.copy()
    refitted = np.array([refit(y, profiles, support) / y.sum() for y, support in zip(counts, supports, strict=True)])
    shares = np.where(common & (shares == 0) & (refitted > 0.05), refitted, shares)
    presence = np.hstack([shares > 0, (shares > 0) @ members]).astype(float)
    with single_blas_thread():
        misfit = learn_misfit(scheme, counts[enough], supports[enough])
        table = Learned(**tally(teachers.tissues, presence, shares), companions=np.zeros(shares.shape[1]), **misfit)
        presence, shares = fit_again(scheme, teachers, table, jobs)
    # Only sure and sizeable calls can make a signature commoner than it was published to be.
    members = np.hstack([np.eye(shares.shape[1]), members])
    sizeable = np.clip(2 * ((presence[:, : shares.shape[1]] * shares) @ members) / LARGE - 1, 0, 1)
    sure = sizeable * presence / (presence + SETTINGS.scepticism[1] * (1 - presence))
    most, least = (tally(teachers.tissues, each, shares) for each in (presence, sure))
    carriers = np.clip(table.carriers, least["carriers"], most["carriers"])
    k = shares.shape[1]
    logs = most["logs"] * carriers[:, :k] / np.maximum(most["carriers"][:, :k], 1e-9)
    companions = find_companions(teachers, presence[:, :k], shares)
    return replace(table, carriers=carriers.astype(np.float32), logs=logs.astype(np.float32), companions=companions)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--jobs", type=int, default=2)
    options, arrays = parser.parse_args(), {}
    for scheme in real_tumours.LEARNED_SCHEMES:
        teachers = read_teachers(options.data, scheme)
        table = learn(scheme, teachers, options.jobs)
        arrays |= {f"{scheme}_{field.name}": getattr(table, field.name) for field in fields(table)}
        print(f"{scheme}: {len(teachers.counts):,} teachers, {len(table.shapes)} processes")
    np.savez_compressed(real_tumours.ARCHIVE, **arrays)


if __name__ == "__main__":
    main()
