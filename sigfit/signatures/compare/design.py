"""From a clinical table to what is tested: which samples, which contrasts, and beside what."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from sigfit.errors import InputError, counted, listing
from sigfit.runtime.provenance import notice
from sigfit.signatures.clinical import ClinicalTable
from sigfit.signatures.compare.regression import Floats, Model

_FEWEST = 3  # In a group.
_FEWEST_PATIENTS = 6  # Five pairs that all differ one way still have a P of 1/16.
_MOST_GROUPS = 60
_BANDS, _STRATUM = 4, 5  # Into which a numeric covariate is cut, and the least mean size of a stratum.
# Of two groups, one with such a name is the baseline. Otherwise it is the first in the alphabet.
_BASELINE = re.compile(
    r"(no|not|never|pre)([ _-].*)?|non.*|un(treated|exposed|mutated)|neg(ative)?|.*-|false|absent|wt|wild[ _-]?type|"
    r"control|normal|baseline|before|primary|placebo|low|mss|.*proficient",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Design:
    values: pd.DataFrame
    """The columns in use, for every sample of the result."""
    reasons: pd.Series
    """Why each sample was left out, or nothing."""
    groups: list[str]
    """A baseline and the other, or several that each stand against the rest. A number has none."""
    pairing: str | None
    """Whether the variable is compared "within" patients or "between" them."""
    rows: np.ndarray
    """For each sample in use, the row of the model that it is averaged into."""
    model: Model

    @property
    def used(self) -> np.ndarray:
        return (self.reasons == "").to_numpy()

    def averaged(self, values: Floats) -> Floats:
        """From a row for each sample of the result to one for each of the model."""
        return _means(values[self.used], self.rows)

    def averaged_deviations(self, deviations: Floats) -> Floats:
        return np.sqrt(self.averaged(deviations**2) / np.bincount(self.rows)[:, None])


def read_design(table: ClinicalTable, mutations: np.ndarray, by: str, adjust: list[str], paired: str | None) -> Design:
    if by in adjust or (paired is not None and paired in (by, *adjust)):
        twice = by if by in adjust else paired
        raise InputError(f"The column {twice!r} is given twice. Use it in only one of by, adjust and paired.")
    hints = [name for name in table.patient_columns() if name not in (by, *adjust)][:1]
    values = table.read([by, *adjust], labels=hints if paired is None else [paired])
    reasons = pd.Series("", values.index, dtype=object)

    def drop(which: pd.Series | np.ndarray, reason: str) -> None:
        reasons[np.asarray(which) & (reasons == "").to_numpy()] = reason

    drop(~table.listed, "no row in the table")
    for name in (by, *adjust, *([] if paired is None else [paired])):
        drop(values[name].isna(), f"no value of {name}")
    drop(mutations == 0, "no mutations")
    if values[by].dtype.kind == "f" and values[by][reasons == ""].nunique() <= 2:
        values[by] = values[by].map("{:g}".format, na_action="ignore").astype(object)
    if values[by].dtype.kind != "f":
        _check_groups(sizes := values[by][reasons == ""].value_counts(), by)
        drop(values[by].isin(sizes.index[sizes < _FEWEST]), f"a group of fewer than {_FEWEST}")
    pairing = None
    if paired is not None:
        variety = values[by].where(reasons == "").groupby(values[paired]).transform("nunique")
        pairing = "within" if (variety > 1).any() else "between"
        if pairing == "within":
            drop(variety == 1, f"no sample of the same {paired} with another {by}")
    kept = values[reasons == ""]
    for name in hints if paired is None else []:
        if (repeated := kept[name].dropna().duplicated(keep=False)).any():
            notice(
                f"{counted(int(repeated.sum()), 'sample')} share their {name} with another, and were taken for "
                f"independent, which makes P too small. Give {name!r} as paired."
            )
    if kept[by].nunique() < 2:
        raise InputError(f"{by!r} has no two values to compare in the {len(kept):,} samples left. {_left_out(reasons)}")

    groups = _groups(kept[by])
    tested = np.column_stack([kept[by] == group for group in groups[len(groups) == 2 :]] or [kept[by]]).astype(float)
    rows = first = np.arange(len(kept))
    blocks = np.zeros(len(kept), np.intp)
    if paired is not None:  # Samples of one patient that are alike in the variable count as one.
        rows = kept.groupby([paired, by], sort=False).ngroup().to_numpy()
        first = np.unique(rows, return_index=True)[1]
        blocks = pd.factorize(kept[paired])[0][first] if pairing == "within" else blocks[first]
    covariates = pd.get_dummies(kept[adjust], dtype=float).to_numpy(float) if adjust else np.zeros((len(kept), 1))
    strata = blocks if pairing == "within" else _strata(kept[adjust].iloc[first])
    model = Model(tested := _means(tested, rows), _means(covariates, rows), blocks, strata)
    if model.freedom < 2:
        raise InputError(
            f"{counted(len(kept), 'sample')} are too few for this comparison. Adjust for less, or add samples. "
            f"{_left_out(reasons)}"
        )
    if (model.x.std(axis=0) < 1e-6 * tested.std(axis=0)).any():
        raise InputError(
            f"{listing(adjust)} already tells a sample's {by}, so nothing is left to test. Adjust for less."
        )
    if paired is not None and (n_patients := kept[paired].nunique()) < _FEWEST_PATIENTS:
        notice(
            f"The samples in use have only {n_patients} values of {paired}. So few can seldom show a difference: "
            "do not read the lack of one as evidence."
        )
    return Design(values[[by, *adjust, *([] if paired is None else [paired])]], reasons, groups, pairing, rows, model)


def described_reasons(reasons: pd.Series) -> str:
    counts = reasons[reasons != ""].value_counts()
    return "; ".join(f"{number:,} with {reason}" for reason, number in counts.items())


def _left_out(reasons: pd.Series) -> str:
    return f"Left out: {text}." if (text := described_reasons(reasons)) else "Name another column."


def _check_groups(sizes: pd.Series, by: str) -> None:
    if len(sizes) > _MOST_GROUPS:
        raise InputError(
            f"{by!r} has {len(sizes):,} different values, such as {listing(sizes.index, 3)}. Name a column of numbers, "
            f"or one of up to {_MOST_GROUPS} groups."
        )


def _groups(values: pd.Series) -> list[str]:
    if values.dtype.kind == "f":
        return []
    names = sorted(values.unique(), key=lambda name: re.sub(r"\d+", lambda n: n[0].zfill(20), name.casefold()))
    return sorted(names, key=lambda name: not _BASELINE.fullmatch(name)) if len(names) == 2 else names


def _strata(covariates: pd.DataFrame) -> np.ndarray:
    """Rows that are alike in the covariates, as far as that leaves several in each. An outcome's spread differs between
    cancer types, say, so a permutation across them would be no fair draw."""
    strata = np.zeros(len(covariates), np.intp)
    for _, values in sorted(covariates.items(), key=lambda pair: pair[1].dtype.kind == "f"):
        banded = values.dtype.kind == "f" and values.nunique() > _BANDS
        codes = pd.factorize(np.ceil(_BANDS * values.rank(pct=True)) if banded else values)[0]
        finer = pd.factorize(strata * len(strata) + codes)[0]
        strata = finer if (finer.max() + 1) * _STRATUM <= len(finer) else strata
    return strata


def _means(values: Floats, rows: np.ndarray) -> Floats:
    sums = np.zeros((rows.max() + 1, values.shape[1]))
    np.add.at(sums, rows, values)
    return sums / np.bincount(rows)[:, None]
