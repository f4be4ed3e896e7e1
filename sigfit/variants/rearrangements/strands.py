"""Which way a BEDPE file writes its strands.

Most callers write +/- for a deletion. BRASS, and after it SigProfiler, reverse the second strand, so that a deletion is
+/+. Read the wrong way, deletions and duplications swap with inversions.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping

import numpy as np
from numpy.typing import NDArray
from scipy.special import betaln

from sigfit.errors import InputError, counted, listing
from sigfit.runtime.provenance import notice
from sigfit.variants.rearrangements.junctions import Kind, kinds_by_strands
from sigfit.variants.structural.events import Columns, same_as_previous

CONVENTIONS = {"standard": "+/- is a deletion, as most callers write", "brass": "+/+ is a deletion, as BRASS writes"}
_GUESS = "This is a guess, since too few events show it."
_DECISIVE, _CERTAIN = np.log(100), np.log(10_000)
_PRIOR = np.log(20)  # The odds for the standard convention, or for BRASS's in a file that is laid out for it.
_SIZES = (10_000, 1_000_000)
_NEAR = 100_000
# Beta priors for the share of inversions, by size, among junctions with a neighbour and among lone ones. A lone one
# is seldom an inversion, except a short fold-back. Within a complex event, all orientations are alike.
_INVERSIONS = np.array([(1, 1), (2, 3), (5, 5), (1, 2), (1, 9), (2, 4)]).T
# The two junctions of an inversion are equally likely. Deletions and duplications come in any proportion.
_EVEN, _ANY = (20, 20), (1, 1)


def choose_conventions(
    junctions: Columns, is_local: NDArray[np.bool_], files: Mapping[int, tuple[str, tuple[str, ...]]], given: str | None
) -> dict[int, str]:
    """The convention of each BEDPE file whose strands decide a class. `files` have their names and their columns."""
    usable = is_local & (junctions["strand"] * junctions["strand2"] != 0) & (junctions["reason"] == 0)
    usable &= np.isin(junctions["file"], list(files))
    rows, n_files = {name: values[usable] for name, values in junctions.items()}, max(files, default=0) + 1
    rows["is_lone"] = _lone(junctions, usable)
    agreement = (_kinds(rows, 1) == rows["kind"]).astype(int) - (_kinds(rows, -1) == rows["kind"])
    by_class = np.sign(np.bincount(rows["file"], agreement, n_files))
    odds = np.where(by_class, by_class * _CERTAIN, _log_odds(rows, n_files))
    needing = set(rows["file"][rows["kind"] == Kind.BND].tolist())
    alike, verdicts = defaultdict(list), defaultdict(list)
    for file, (_, columns) in files.items():
        alike[columns].append(file)
    for columns, group in alike.items():
        prior = -_PRIOR if _suggests_brass(columns) else _PRIOR
        for file, verdict in zip(group, _decide(odds[group], by_class[group] != 0, prior), strict=True):
            if file in needing or by_class[file]:
                verdicts[verdict].append(file)
    for (convention, ground), group in verdicts.items():
        names = [files[file][0] for file in group if file in needing]
        if names and (given is None or (convention != given and ground != _GUESS)):
            _tell(convention, ground, names, given)
    return {file: given or convention for (convention, _), group in verdicts.items() for file in group}


def _suggests_brass(columns: tuple[str, ...]) -> bool:
    """SigProfiler and signature.tools.lib ask for the sample as the seventh column, and for BRASS's strands."""
    return "brass_score" in columns or [name.lower() for name in columns[6:7]] == ["sample"]


def _decide(odds: NDArray[np.float64], by_class: NDArray[np.bool_], prior: float) -> Iterator[tuple[str, str]]:
    """Files with the same columns are taken to agree, unless some show beyond doubt that they do not."""
    is_mixed = odds.max() >= _CERTAIN and odds.min() <= -_CERTAIN
    for own, has_classes in zip(odds, by_class, strict=True):
        evidence = own if is_mixed or abs(own) >= _CERTAIN else odds.sum()
        ground = "Their classes show it." if has_classes else "The balance of their orientations shows it."
        yield "standard" if evidence + prior > 0 else "brass", ground if abs(evidence) >= _DECISIVE else _GUESS


def _tell(convention: str, ground: str, names: list[str], given: str | None) -> None:
    files = names[0] if len(names) == 1 else f"{counted(len(names), 'file')} ({listing(names, 2)})"
    if given is not None:
        notice(f"The strands of {files} were read as {given}, as asked, but they look like {convention} ones.")
        return
    other = next(name for name in CONVENTIONS if name != convention)
    notice(
        f"The strands of {files} were read as {convention}: {CONVENTIONS[convention]}. {ground} "
        f"If that is wrong, deletions and inversions are swapped: add --strands {other}."
    )


def _ordered(rows: Columns, sign: int) -> tuple[NDArray[np.int8], NDArray[np.int8]]:
    """The standard strands of the lower and the higher breakend, if the second is written times `sign`."""
    one, other, is_ordered = rows["strand"], rows["strand2"] * sign, rows["position"] <= rows["position2"]
    return np.where(is_ordered, one, other), np.where(is_ordered, other, one)


def _kinds(rows: Columns, sign: int) -> NDArray[np.int8]:
    return kinds_by_strands(*_ordered(rows, sign))


def _lone(junctions: Columns, wanted: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """Whether no other junction of the sample has a breakpoint near either end."""
    rows = np.flatnonzero(junctions["reason"] == 0) if wanted.any() else np.zeros(0, np.intp)
    chromosome, position = (np.r_[junctions[n][rows], junctions[f"{n}2"][rows]] for n in ("chromosome", "position"))
    order = np.lexsort((position, chromosome, junctions["sample"][owner := np.tile(rows, 2)]))
    owner = owner[order]
    is_near = same_as_previous(junctions["sample"][owner], chromosome[order])[1:] & (np.diff(position[order]) <= _NEAR)
    is_near &= owner[1:] != owner[:-1]
    is_lone = np.ones(len(wanted), bool)
    is_lone[owner[1:][is_near]] = is_lone[owner[:-1][is_near]] = False
    return is_lone[wanted]


def _log_odds(rows: Columns, n_files: int) -> NDArray[np.float64]:
    """For each file, how much better the standard convention explains the orientations of each sample's junctions."""
    pairs, unit = np.unique(rows["file"].astype(np.int64) << 32 | rows["sample"], return_inverse=True)
    band = np.searchsorted(_SIZES, np.abs(rows["position2"] - rows["position"]))
    band += (len(_SIZES) + 1) * rows["is_lone"]
    odds, shape = np.zeros(len(pairs)), (len(pairs), _INVERSIONS.shape[1], 2, 2)
    for sign in (1, -1):
        low, high = _ordered(rows, sign)
        cells = np.ravel_multi_index((unit, band, low != high, low > 0), shape)
        counts = np.bincount(cells, minlength=np.prod(shape)).reshape(shape)
        inversions, others = counts[:, :, 0], counts[:, :, 1]
        splits = ((counts.sum(axis=3), _INVERSIONS), (inversions, _EVEN), (others, _ANY))
        odds += sign * sum(betaln(n[..., 0] + a, n[..., 1] + b).sum(axis=1) for n, (a, b) in splits)
    return np.bincount(pairs >> 32, odds, n_files).astype(np.float64)


def check_convention(given: object) -> str | None:
    if given is not None and (not isinstance(given, str) or given.lower() not in CONVENTIONS):
        choices = "; ".join(f"{name}, where {meaning}" for name, meaning in CONVENTIONS.items())
        raise InputError(f"Unknown convention of strands {given!r}. Choose {choices}.")
    return given and given.lower()
