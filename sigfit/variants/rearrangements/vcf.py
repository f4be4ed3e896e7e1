"""Reading the VCFs of Manta, Delly, GRIDSS, PURPLE, Lumpy and SvABA. A pair of breakends is one rearrangement."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from sigfit.variants.reading.fields import matches
from sigfit.variants.reading.file_list import Source
from sigfit.variants.reading.sample_names import NO_SAMPLE
from sigfit.variants.rearrangements.junctions import TYPES, Kind, kind_of
from sigfit.variants.skip_reasons import Reason
from sigfit.variants.structural.events import Events
from sigfit.variants.structural.tables import Table
from sigfit.variants.structural.vcf_records import (
    MalformedError,
    Record,
    as_columns,
    parsed_records,
    position_in,
    tumours_and_normals,
)

# What only that caller has in its header.
_CALLERS = {
    "PURPLE": r"<ID=PURPLE_",
    "GRIDSS": r"<ID=BEID,|##gridss",
    "Manta": r"<ID=(SOMATICSCORE|BND_DEPTH),|GenerateSVCandidates",
    "Delly": r"<ID=(CT|RDRATIO),",
    "SvABA": r"<ID=EVDNC,|source=svaba",
    "Lumpy": r"source=LUMPY|<ID=PRPOS,",
}
_BREAKEND = re.compile(r"([A-Za-z.]*)([\[\]])(.+):([^:]+)\2([A-Za-z.]*)")
_DELLY_STRANDS = {"3to5": "+-", "5to3": "-+", "3to3": "++", "5to5": "--"}
_IMPLIED = {Kind.DEL: "+-", Kind.DUP: "-+"}
_SIGNS = {"+": 1, "-": -1, ".": 0}
# The reads for a junction, in the keys of GRIDSS, Lumpy, Delly, SvABA and Manta. Where there are two, it is the second.
_SUPPORT = (("VF",), ("SU",), ("DV", "RV"), ("AD",), ("PR", "SR"))
_SHORTEST = 30  # Bases. Manta spells out events from 50, and Pindel's are mostly far shorter.


@dataclass(frozen=True, slots=True)
class _Call:
    """What a record says, without its bulk."""

    line: int
    contig: str
    position: int
    contig2: str = ""
    position2: int = 0
    strands: tuple[str, ...] = ("..",)
    """Of each junction. Lumpy has both of a balanced inversion's in one record."""
    kind: Kind = Kind.BND
    reason: int = 0
    name: str = ""
    mate: str | None = None
    """The mate's name. It is empty for a breakend that names none, and None for what is no breakend."""
    is_somatic: bool = False
    reads: tuple[float, ...] = ()
    genotypes: tuple[float, ...] = ()


def holds_rearrangements(table: Table) -> bool:
    """Whether a VCF is one of structural variants. One that has small variants too is counted for those."""
    if (top := table.top) is None:
        return "<ID=MATEID," in table.meta or "<ID=CIPOS," in table.meta
    is_symbolic = matches(top.column(4), r"[\[\]]|^\s*(<(DEL|DUP|INV|INS|TRA|BND|CTX|CNV)|\.\w|\w+\.\s*$)")
    if not is_symbolic.any() and b"SVTYPE=" not in top.text.tobytes():
        return False
    whole = top.widths >= 8
    sizes = [np.array([len(cell) for cell in top.column(j).to_pylist()]) for j in (3, 4)]
    is_typed = matches(top.column(7), "SVTYPE=")
    is_long = is_symbolic | (is_typed & (np.abs(sizes[0] - sizes[1]) >= _SHORTEST))
    is_small = ~is_symbolic & ~is_typed & whole & ~matches(top.column(0), "^#")
    is_pindel = "<ID=NTLEN," in table.meta or "<ID=RS," in table.meta  # It types its small indels, for ID83.
    return bool(not is_small.any() and not is_pindel and is_long.sum() > whole.sum() / 2)


def read_vcf(table: Table, source: Source, file: int, events: Events) -> None:
    caller = next((name for name, mark in _CALLERS.items() if re.search(mark, table.meta)), "")
    calls = [
        call or _Call(record.line, record.contig, record.position, reason=fault)
        for record, call, fault in parsed_records(table, partial(_parse, events), events.choices.skip_malformed)
    ]
    tumours, normals = tumours_and_normals(table, source, file, events, caller, partial(_normal_of_pair, calls))
    # Where the caller has judged each call, its word stands. GRIPSS, before PURPLE, leaves only somatic ones.
    flags_somatic = any(call.is_somatic for call in calls)
    is_judged = flags_somatic or caller == "PURPLE" or "gripss" in table.meta.lower()
    found: list[tuple[Any, ...]] = []
    for call in _paired(calls):
        is_germline = not call.is_somatic if flags_somatic else not is_judged and _in_normal(call, [*tumours], normals)
        reason = call.reason or Reason.GERMLINE * (is_germline and not events.choices.keep_germline)
        samples = [sample for j, sample in tumours.items() if _carries(call, j, events.choices.carriers)]
        if len(tumours) == 1 and (is_judged or reason):
            samples = list(tumours.values())
        first, second = (events.contig(call.contig), call.position), (events.contig(call.contig2), call.position2)
        for sample in samples or [next(iter(tumours.values())) if len(tumours) == 1 else NO_SAMPLE]:
            for one, other in map(tuple, call.strands):
                outcome = call.kind, reason or Reason.NOT_CARRIED * (not samples)
                found.append((call.line, sample, *first, _SIGNS[one], *second, _SIGNS[other], *outcome))
    events.add(file, as_columns(found, TYPES), len(calls))


def _parse(events: Events, record: Record) -> _Call:
    call = _junction(record)
    return replace(
        call,
        reason=Reason.FILTERED if events.failed_filters(record.filter) else call.reason,
        is_somatic="SOMATIC" in record.info,
        reads=tuple(map(_reads, record.samples)),
        genotypes=tuple(_has_allele(sample.get("GT", "")) for sample in record.samples),
    )


def _junction(record: Record) -> _Call:
    alt, info = record.alt, record.info
    call = partial(_Call, record.line, record.contig, record.position)
    if "," in alt:
        return call(reason=Reason.SEVERAL_PARTNERS)
    if "[" in alt or "]" in alt:
        if not (found := _BREAKEND.fullmatch(alt)) or bool(found[1]) == bool(found[5]):
            raise MalformedError(Reason.BAD_ALLELE)
        strands = ("+" if found[1] else "-") + ("+" if found[2] == "]" else "-")
        mate = info.get("MATEID") or info.get("PARID") or ""
        reason = Reason.SINGLE_BREAKEND * found[3].startswith("<")  # It leads into an assembled contig.
        return call(found[3], position_in(found[4]), (strands,), reason=reason, name=record.name, mate=mate)
    if re.fullmatch(r"\.[A-Za-z]+|[A-Za-z]+\.", alt):
        return call(reason=Reason.SINGLE_BREAKEND)
    if not re.fullmatch(r"<.+>|[A-Za-z]+|\.", alt):
        raise MalformedError(Reason.BAD_ALLELE)
    if not alt.startswith("<") and "SVTYPE" not in info:
        return call(reason=Reason.SMALL_VARIANT)
    word = info.get("SVTYPE") or alt.strip("<>").partition(":")[0]
    if (kind := kind_of(word)) in (Kind.INS, Kind.CNV) or (kind is Kind.BND and "CHR2" not in info):
        return call(kind=kind, reason=Reason.OTHER_CLASS)
    return call(info.get("CHR2", record.contig), _end(record), _strands(info, kind), kind)


def _end(record: Record) -> int:
    """Delly has the second breakend in POS2, or in END in its early releases. VCF 4.4 may give only a length."""
    if text := record.info.get("POS2") or record.info.get("END"):
        return position_in(text)
    if "SVLEN" in record.info or record.alt.startswith("<"):
        return record.position + position_in(record.info.get("SVLEN", "").removeprefix("-"))
    return record.position + abs(len(record.ref) - len(record.alt))


def _strands(info: dict[str, str], kind: Kind) -> tuple[str, ...]:
    if kind in _IMPLIED:
        return (_IMPLIED[kind],)
    if "INV3" in info or "INV5" in info:
        return ("++" if "INV3" in info else "--",)
    stated = re.findall(r"([+-]{2})(?!:0\b)", info.get("STRANDS", ""))
    return tuple(dict.fromkeys(stated)) or (_DELLY_STRANDS.get(info.get("CT", ""), ".."),)


def _reads(sample: dict[str, str]) -> float:
    for keys in _SUPPORT:
        if numbers := [int(text) for key in keys if re.fullmatch(r"\d{1,9}", text := _last(sample.get(key, "")))]:
            return sum(numbers)
    return np.nan


def _last(values: str) -> str:
    return values.rpartition(",")[2]


def _has_allele(genotype: str) -> float:
    return float(bool(re.search("[1-9]", genotype))) if re.search(r"\d", genotype) else np.nan


def _paired(calls: list[_Call]) -> Iterator[_Call]:
    """The first breakend of a pair stands for both, and passes only if both do. One without its mate stands alone."""
    waiting: dict[Any, _Call] = {}
    for call in calls:
        if call.mate is None:
            yield call
            continue
        ends = (call.contig, call.position, call.strands[0][0]), (call.contig2, call.position2, call.strands[0][1])
        own, other = ((call.name, call.mate), (call.mate, call.name)) if call.mate else (ends, ends[::-1])
        if (first := waiting.pop(other, None)) is not None:
            # Within a microhomology, a caller may place a breakend differently in its own record and in its mate's.
            is_somatic = first.is_somatic or call.is_somatic
            yield replace(first, position2=call.position, reason=first.reason or call.reason, is_somatic=is_somatic)
        elif waiting.setdefault(own, call) is not call:
            yield call
    yield from waiting.values()


def _carries(call: _Call, column: int, rule: str) -> bool:
    """By the reads where they are given, and else by the genotype."""
    if rule == "all" or not call.reads:
        return True
    evidence = (call.genotypes[column],) if rule == "genotype" else (call.reads[column], call.genotypes[column])
    return next((value > 0 for value in evidence if not np.isnan(value)), True)


def _in_normal(call: _Call, tumours: list[int], normals: list[int]) -> bool:
    """A read or two may come from tumour cells in the normal."""
    if not normals or not call.reads:
        return False
    in_normal, in_tumour = (max(call.reads[j] for j in columns) for columns in (normals, tumours))
    if np.isnan(in_normal):
        return any(call.genotypes[j] > 0 for j in normals)
    return in_normal >= 2 and not in_normal < in_tumour / 10


def _normal_of_pair(calls: list[_Call]) -> int | None:
    """The column with next to no reads of its own."""
    reads = np.nan_to_num([call.reads for call in calls if call.reads]).reshape(-1, 2)
    for column in (0, 1):
        own, other = reads[:, column], reads[:, 1 - column]
        if 4 * own.sum() < other.sum() and np.mean(own > other) <= 0.02:
            return column
    return None
