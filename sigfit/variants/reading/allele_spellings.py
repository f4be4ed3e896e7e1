"""Alleles as VCF, MAF, COSMIC and VarScan spell them, and what is wrong with those that cannot be counted."""

import re
from collections.abc import Callable
from functools import lru_cache
from typing import TypeVar

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sigfit.tables.column_names import file_label
from sigfit.variants.limits import MAX_ALLELE, MAX_ALTERNATIVES
from sigfit.variants.reading.fields import Coded, Rows, as_numpy
from sigfit.variants.reading.header import Layout
from sigfit.variants.skip_reasons import Reason

_BASES = re.compile(r"[ACGT]+|-")
_AMBIGUOUS = re.compile(r"[ACGTNRYSWKMBDHV]+")
_SYMBOLIC = re.compile(r"\*|<.*>|.*[\[\]].*|\.[ACGTN]+|[ACGTN]+\.")
_SLASHED = re.compile(r"(\*|[+-]?[ACGTN]+)(/[+-]?[ACGTN]+)+")
_SIGNED = re.compile(r"(^|,)[+-][ACGTN]")
_MISSING = {"NA", "N/A", "#N/A", "NAN", "NULL", "NONE", "?", "UNKNOWN", "__UNKNOWN__"}

Outcome = TypeVar("Outcome")


def _remembered(rule: Callable[[str], Outcome]) -> Callable[[str], Outcome]:
    """Every block has much the same short alleles."""
    cached = lru_cache(1 << 14)(rule)
    return lambda text: cached(text) if len(text) < 30 else rule(text)


def read_alleles(rows: Rows, layout: Layout) -> tuple[Coded, pa.Array]:
    """Each record's reference allele, and its list of alternatives. In a table, a missing allele is empty."""
    tidy = _allele if layout.is_vcf else _table_allele
    refs, alts = (Coded.of(rows.column(layout.roles[role]), tidy) for role in ("ref", "alt"))
    if "other_alt" in layout.roles:  # A MAF may have the mutation in either of its two tumour alleles.
        others = Coded.of(rows.column(layout.roles["other_alt"]), tidy)
        differs = others.map(lambda text: allele_reason(text) == 0) & ~as_numpy(pc.equal(others.texts(), refs.texts()))
        is_unchanged = as_numpy(pc.equal(alts.texts(), refs.texts())) | alts.map(lambda text: text in ("", "."))
        alts = Coded.of(pc.if_else(differs & is_unchanged, others.texts(), alts.texts()), str)
    if layout.source == "COSMIC" or any(map(_SIGNED.search, alts.values)):
        pairs = Coded.of(pc.binary_join_element_wise(refs.texts(), alts.texts(), "\n"), str)
        respell = _dashed if layout.source == "COSMIC" else _unsigned
        respelt = [respell(*pair.split("\n")) for pair in pairs.values]
        refs, alts = (Coded(pairs.codes, list(texts)) for texts in zip(*respelt, strict=True))
    return refs, pc.split_pattern(alts.texts(), ",", max_splits=MAX_ALTERNATIVES)


@_remembered
def allele_reason(allele: str) -> int:
    if _BASES.fullmatch(allele):
        return Reason.SYMBOLIC if len(allele) > MAX_ALLELE else 0
    if allele == ".":
        return Reason.NO_CHANGE
    if _AMBIGUOUS.fullmatch(allele):
        return Reason.UNKNOWN_BASE
    return Reason.SYMBOLIC if _SYMBOLIC.fullmatch(allele) else Reason.BAD_ALLELE


def reasons_of(alleles: Coded, layout: Layout) -> np.ndarray:
    """Published tables list events that have no alleles, which is no damage."""
    return alleles.map(lambda text: allele_reason(text) if text or layout.is_vcf else Reason.NO_ALLELE, np.int8)


@_remembered
def _allele(cell: str) -> str:
    text = file_label(cell).upper()
    if "/" in text and text != "N/A" and _SLASHED.fullmatch(text):  # VarScan's list of alleles.
        return text.removeprefix("*/").replace("/", ",")
    if "," in text:
        return ",".join(map(file_label, text.split(",")))
    return "T" if text == "TRUE" else text  # R reads a column of nothing but T as logical.


def _table_allele(cell: str) -> str:
    return "" if (text := _allele(cell)) in _MISSING else text


def _dashed(ref: str, alt: str) -> tuple[str, str]:
    """COSMIC leaves the absent side of an indel empty."""
    return (ref or "-", alt or "-") if ref or alt else ("", "")


def _unsigned(ref: str, alts: str) -> tuple[str, str]:
    """VarScan's tables give the base before an indel, then ``+AG`` or ``-AG``."""
    if not _SIGNED.search(alts):
        return ref, alts
    tail = max((alt[1:] for alt in alts.split(",") if alt.startswith("-")), key=len, default="")

    def spelt(alt: str) -> str:
        if alt.startswith("-"):
            return ref + tail[len(alt) - 1 :]
        return ref + alt[1:] + tail if alt.startswith("+") else alt + tail

    return ref + tail, ",".join(map(spelt, alts.split(",")))
