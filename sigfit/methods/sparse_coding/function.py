"""`sigfit.nlars_path` and `sigfit.sparse_code`: LARS on arrays and labelled tables."""

import math
from numbers import Number
from typing import Any

import numpy as np
import pandas as pd

from sigfit.errors import InputError, check_choice, check_flag, check_integer, check_number, counted
from sigfit.methods.nnls.inputs import Operand, as_operand
from sigfit.methods.sparse_coding.paths import LarsPath, SparseCode
from sigfit.runtime.provenance import notice
from sigfit.runtime.threads import single_blas_thread
from sigfit.solvers.lars import Coding, lars_paths, learn_dictionary
from sigfit.solvers.nmf.problem import Floats
from sigfit.solvers.sparse_nmf.restarts import Target
from sigfit.solvers.sparse_nmf.sparsity import measured
from sigfit.tables.reading import Source

_CUT_SHORT = "A path was cut short, so its last coefficients are not optimal. Remove near copies among the columns."


def nlars_path(A: Source, B: Source, *, nonnegative: bool = True, lam_min: float = 0.0) -> Any:
    """Minimise ½‖b − Ax‖² + λ‖x‖₁ over x ≥ 0 for every λ at once, for each column b of B.

    Parameters
    ----------
    A : path, DataFrame or array, shape (n_rows, n_columns)
        Used as given: it is neither centred nor scaled.
    B : path, DataFrame, Series or array, shape (n_rows,) or (n_rows, n_problems)
        If both have row labels, the rows are matched by label.
    nonnegative : bool
        False lets the coefficients take either sign, which is LARS for the LASSO.
    lam_min : float
        Where the path ends. At 0 that is the unpenalised fit.

    Returns
    -------
    LarsPath
        With ``lam``, ``coef`` and ``at(lam)``. If B is a table, a dict of them by its columns.
    """
    signed, lam_min = not check_flag("nonnegative", nonnegative), check_number("lam_min", lam_min)
    matrix, targets = _matched("A", A, "B", B)
    a, b = _unit(matrix.values), _unit(targets.values)
    with single_blas_thread():
        paths = lars_paths(matrix.values / a, targets.values.T / b, signed=signed, lam_min=lam_min / a / b)
    if not paths.complete.all():
        notice(_CUT_SHORT)
    columns = _atom_labels(matrix, targets)
    found = [
        LarsPath(paths.lambdas[start:stop] * a * b, bool(done), paths.coefficients[start:stop] * (b / a), columns)
        for start, stop, done in zip(paths.starts[:-1], paths.starts[1:], paths.complete, strict=True)
    ]
    if targets.is_vector:
        return found[0]
    if targets.columns is not None and targets.columns.has_duplicates:
        raise InputError("B has columns of one name, and their paths could not be told apart. Make the names unique.")
    return dict(zip(range(len(found)) if targets.columns is None else targets.columns, found, strict=True))


def sparse_code(
    data: Source,
    dictionary: Source | int,
    *,
    sparsity: float | None = None,
    sparsity_measure: str = "l0",
    lam: float | None = None,
    nonnegative: bool = False,
    tol: float = 1e-5,
    max_iter: int = 2000,
    seed: int = 0,
) -> SparseCode:
    """Minimise ½‖data − dictionary @ coef‖² + λ‖coef‖₁, at the one λ that gives `coef` the `sparsity`.

    Parameters
    ----------
    data : path, DataFrame, Series or array, shape (n_rows,) or (n_rows, n_problems)
    dictionary : path, DataFrame or array of shape (n_rows, n_atoms), or int
        The atoms, whose rows are matched with the data's by label; or how many atoms to learn from the data.
    sparsity : float, optional
        From 0 to below 1, over the whole of `coef`. Give this or `lam`.
    sparsity_measure : {"l0", "l1l2"}
    lam : float, optional
        The penalty itself.
    nonnegative : bool
        Keep the coefficients from being negative. Learnt atoms still take either sign.
    tol, max_iter, seed
        Learning starts from random atoms, and stops once none moves by more than `tol`.

    Returns
    -------
    SparseCode
        With ``coef`` (atoms × problems), ``dictionary``, ``lam``, ``sparsity``, ``objective`` and ``converged``.
    """
    measure, signed = (
        check_choice("sparsity measure", sparsity_measure, ("l0", "l1l2")),
        not check_flag("nonnegative", nonnegative),
    )
    if (sparsity is None) == (lam is None):
        raise InputError("sparse_code takes exactly one of sparsity and lam. Give, say, sparsity=0.8.")
    sparsity = None if sparsity is None else Target.checked(sparsity, measure).sparsity
    lam = 0.0 if lam is None else check_number("lam", lam)
    stopping = check_number("tol", tol, 0.0, 1.0), check_integer("max_iter", max_iter)
    rng = np.random.default_rng(check_integer("seed", seed, 0))
    with single_blas_thread():
        if isinstance(dictionary, Number):
            targets, a = as_operand("data", data), 1.0
            coding = Coding(sparsity, measure, lam / (b := _unit(targets.values)), signed)
            atoms, converged = _learnt(targets, check_integer("dictionary", dictionary), coding, rng, *stopping)
        else:
            (atoms, targets), converged = _matched("dictionary", dictionary, "data", data), True
            a, b = _unit(atoms.values), _unit(targets.values)
            coding = Coding(sparsity, measure, lam / a / b, signed)
        codes, lam, complete = coding.codes(atoms.values / a, targets.values.T / b)
        coef, lam = codes.T * (b / a), lam * a * b
        objective = 0.5 * np.square(targets.values - atoms.values @ coef).sum() + lam * np.abs(coef).sum()
    if not complete:
        notice(_CUT_SHORT)
    reached = measured(coef, measure)
    if empty := int((targets.values.any(axis=0) & ~coef.any(axis=0)).sum()):
        notice(
            f"At λ = {lam:.4g}, every coefficient is zero for {counted(empty, 'column')} of the data. One λ serves "
            "all, so the smallest lose theirs first. Scale the columns alike, or ask for less sparsity."
        )
    if sparsity is not None and reached < sparsity - 1e-6:
        notice(f"No λ gives a sparsity of {sparsity:g}, since ties remain to the end. The code has {reached:.3f}.")
    code, table = _labelled(coef, atoms, targets)
    return SparseCode(code, table, lam, reached, float(objective), converged and complete)


def _learnt(
    targets: Operand, k: int, coding: Coding, rng: np.random.Generator, tol: float, max_iter: int
) -> tuple[Operand, bool]:
    if k > (most := int(targets.values.any(axis=0).sum())):
        raise InputError(
            f"{counted(k, 'atom')} cannot be learnt from {counted(most, 'non-zero column')}. Ask for fewer."
        )
    atoms, change = learn_dictionary(targets.values.T / _unit(targets.values), k, coding, rng, tol, max_iter)
    if change > tol:
        notice(f"The atoms still moved by {change:.1e} after {counted(max_iter, 'iteration')}. Raise max_iter.")
    names = None if targets.rows is None else pd.Index([f"Atom{j + 1}" for j in range(k)])
    return Operand("dictionary", atoms, targets.rows, names, False), change <= tol


def _labelled(coef: Floats, atoms: Operand, targets: Operand) -> tuple[Any, Any]:
    if (names := _atom_labels(atoms, targets)) is None:
        return coef[:, 0] if targets.is_vector else coef, atoms.values
    code = pd.DataFrame(coef, names, targets.columns)
    rows = targets.rows if atoms.rows is None else atoms.rows
    return code.iloc[:, 0] if targets.is_vector else code, pd.DataFrame(atoms.values, rows, names)


def _atom_labels(atoms: Operand, targets: Operand) -> pd.Index | None:
    if atoms.columns is None and targets.rows is not None:
        return pd.RangeIndex(atoms.values.shape[1])
    return atoms.columns


def _matched(name: str, atoms: Source, other: str, data: Source) -> tuple[Operand, Operand]:
    if (matrix := as_operand(name, atoms)).is_vector:
        raise InputError(f"{name} is a vector. Give a table with a column for each coefficient.")
    return matrix, as_operand(other, data).aligned(matrix.rows, len(matrix.values), f"the rows of {name}")


def _unit(values: Floats) -> float:
    """A power of two near the largest entry. Dividing by it is exact, and keeps squares in range."""
    return 2.0 ** (math.frexp(max(values.max(), -values.min()))[1] - 1)
