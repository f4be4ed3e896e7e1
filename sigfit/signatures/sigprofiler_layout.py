"""A result in the folders, headers and number forms of SigProfilerAssignment 1.1 and SigProfilerExtractor 1.4."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sigfit.channels.schemes import CHANNEL_HEADER, SAMPLE_HEADER, detect_scheme
from sigfit.signatures.extract.inputs import signature_names
from sigfit.solvers.similarity import column_cosines

Table: TypeAlias = pd.DataFrame | NDArray[Any]
Solution: TypeAlias = tuple[Table, Table]
"""Signatures (channels × k) and loadings (samples × k)."""


def write_fit_layout(
    folder: Path, counts: Table, signatures: Table, loadings: Table, fit: Solution | None = None
) -> None:
    """Write ``Assignment_Solution/``. The statistics are of `fit`, where the signatures do not suit every sample."""
    counts = pd.DataFrame(counts)
    stem, root = "Assignment_Solution", Path(folder) / "Assignment_Solution"
    _write_solution(root, f"{stem}_Signatures.txt", f"{stem}_Activities.txt", counts, (signatures, loadings))
    statistics = _sample_statistics(counts, fit or (signatures, loadings))
    for name in ("L1_Norm_%", "L2_Norm_%"):
        statistics[name] = [f"{value}%" for value in statistics[name]]
    _write(statistics, root / "Solution_Stats" / f"{stem}_Samples_Stats.txt", "Sample Names")


def write_extract_layout(
    folder: Path,
    counts: Table,
    solutions: Mapping[int, Solution],
    chosen: int,
    *,
    stabilities: Mapping[int, Any] | None = None,
    decomposed: Solution | None = None,
) -> None:
    """Write ``SBS96/``, or the like for another scheme.

    Parameters
    ----------
    solutions
        The signatures and loadings of each rank, of which `chosen` is the suggested one.
    stabilities
        For each rank, its signatures' mean silhouettes. Where there are none, the file says N/A.
    decomposed
        The signatures and loadings of the COSMIC solution, which is written only if it is given.
    """
    table = pd.DataFrame(counts)
    kind = _kind(table.index)
    root = Path(folder) / kind
    _write(_whole_if_possible(table), root / "Samples.txt", CHANNEL_HEADER)
    # Only the letters of sigfit's own names are kept, since SigProfiler calls some schemes otherwise.
    prefix = len(signature_names(table.index, 1)[0]) - 1
    rows = {}
    for k, solution in sorted(solutions.items()):
        names = [kind + name[prefix:] for name in signature_names(table.index, k)]
        named = pd.DataFrame(np.asarray(solution[0]), table.index, names), solution[1]
        place, stem = root / "All_Solutions" / f"{kind}_{k}_Signatures", f"{kind}_S{k}"
        _write_solution(place, f"{stem}_Signatures.txt", f"{stem}_NMF_Activities.txt", table, named, digits=None)
        if k == chosen:
            place, stem = root / "Suggested_Solution" / f"{kind}_De-Novo_Solution", f"{kind}_De-Novo"
            _write_solution(place, f"{stem}_Signatures.txt", f"{stem}_Activities_refit.txt", table, named)
        rows[f"{k}{'*' * (k == chosen)}"] = _rank_statistics(table, named, (stabilities or {}).get(k), k == chosen)
    _write(pd.DataFrame.from_dict(rows, orient="index"), root / "All_solutions_stat.csv", "Signatures")
    if decomposed is not None:
        place, stem = root / "Suggested_Solution" / f"COSMIC_{kind}_Decomposed_Solution", f"COSMIC_{kind}"
        _write_solution(place, f"{stem}_Signatures.txt", f"{stem}_Activities.txt", table, decomposed)


def whole_mutations(loadings: NDArray[np.float64]) -> NDArray[np.int64]:
    """Round each row by largest remainders, so that it keeps its total. Zeros stay zeros."""
    whole = np.floor(loadings)
    owed = np.rint(loadings.sum(axis=1)) - whole.sum(axis=1)
    places = np.argsort(np.argsort(whole - loadings, axis=1, kind="stable"), axis=1)
    return (whole + (places < owed[:, None])).astype(np.int64)


def _kind(channels: pd.Index) -> str:
    scheme = detect_scheme(channels)
    return f"CH{len(channels)}" if scheme is None else scheme.name.replace("CN", "CNV")


def _write_solution(
    place: Path,
    signature_file: str,
    activity_file: str,
    counts: pd.DataFrame,
    solution: Solution,
    digits: int | None = 8,
) -> None:
    signatures, loadings = pd.DataFrame(solution[0]), np.asarray(solution[1], np.float64)
    _write(signatures, place / "Signatures" / signature_file, CHANNEL_HEADER, f"%.{digits}f" if digits else None)
    activities = pd.DataFrame(whole_mutations(loadings), counts.columns, signatures.columns)
    _write(activities, place / "Activities" / activity_file, SAMPLE_HEADER)


def _write(table: pd.DataFrame, path: Path, corner: str, float_format: str | None = None) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    separator = "," if path.suffix == ".csv" else "\t"
    table.to_csv(path, sep=separator, index_label=corner, float_format=float_format, lineterminator="\n")


def _whole_if_possible(table: pd.DataFrame) -> pd.DataFrame:
    return table.astype(np.int64) if (table.to_numpy() % 1 == 0).all() else table


def _observed_and_fitted(counts: pd.DataFrame, solution: Solution) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    observed, fitted = counts.to_numpy(np.float64), np.asarray(solution[0]) @ np.asarray(solution[1]).T
    missing = np.isnan(observed)
    return np.where(missing, 0.0, observed), np.where(missing, 0.0, fitted)


def _sample_statistics(counts: pd.DataFrame, solution: Solution) -> pd.DataFrame:
    """A sample with no mutations has NaN for every ratio."""
    observed, fitted = _observed_and_fitted(counts, solution)
    totals = observed.sum(axis=0)
    l1, l2 = np.abs(observed - fitted).sum(axis=0), np.linalg.norm(observed - fitted, axis=0)

    with np.errstate(invalid="ignore", divide="ignore"):
        p, q = observed / totals, fitted / fitted.sum(axis=0)
        divergence = np.where(p == 0, 0.0, p * np.log(p / q)).sum(axis=0)
        columns = {
            "Total Mutations": _whole_if_possible(pd.DataFrame(totals))[0].to_numpy(),
            "Cosine Similarity": column_cosines(observed, fitted).round(3),
            "L1 Norm": l1.round(3),
            "L1_Norm_%": (100 * l1 / totals).round(3),
            "L2 Norm": l2.round(3),
            "L2_Norm_%": (100 * l2 / np.linalg.norm(observed, axis=0)).round(3),
            "KL Divergence": np.where(np.isinf(divergence), 1000.0, divergence).round(5),  # As SigProfiler writes it.
            "Correlation": column_cosines(observed - observed.mean(axis=0), fitted - fitted.mean(axis=0)).round(3),
        }
    return pd.DataFrame(columns, counts.columns)


def _rank_statistics(counts: pd.DataFrame, solution: Solution, stability: Any, chosen: bool) -> dict[str, Any]:
    samples = _sample_statistics(counts, solution)
    observed, fitted = _observed_and_fitted(counts, solution)
    l1, l2, distance = samples["L1_Norm_%"], samples["L2_Norm_%"], 1 - samples["Cosine Similarity"]
    # SigProfiler's "mean" L1 and L2 are medians, and its largest L2 alone has no per cent sign.
    return {
        "Stability (Avg Silhouette)": "N/A" if stability is None else round(float(np.mean(stability)), 2),
        "Minimum Stability": "N/A" if stability is None else round(float(np.min(stability)), 2),
        "Considerable Solution": "YES" if chosen else "NO",
        "P-value": "N/A",
        "Matrix Frobenius%": f"{round(100 * np.linalg.norm(observed - fitted) / np.linalg.norm(observed), 2)}%",
        "Mean Sample L1%": f"{round(l1.median(), 2)}%",
        "Maximum Sample L1%": f"{round(l1.max(), 2)}%",
        "Mean Sample L2%": f"{round(l2.median(), 2)}%",
        "Maximum Sample L2%": round(l2.max(), 2),
        "Mean Sample KL": round(samples["KL Divergence"].mean(), 4),
        "Maximum Sample KL": round(samples["KL Divergence"].max(), 4),
        "Mean Cosine Distance": round(distance.mean(), 3),
        "Max Cosine Distance": round(distance.max(), 3),
        "Mean Correlation": round(samples["Correlation"].mean(), 3),
        "Minimum Correlation": round(samples["Correlation"].min(), 3),
    }
