"""What each caller of copy number calls its columns."""

import re
from dataclasses import dataclass

from sigfit.errors import InputError, listing
from sigfit.variants.structural.tables import SAMPLE_COLUMNS, Table, decimal

_CONTIG = "chromosome chrom chr contig seqnames seqname"
_START = "startpos startposition start startbp locstart chromstart chromosomestart segstart segmentstart"
_END = "endpos endposition end endbp locend chromend chromosomeend segend segmentend stop"
_TOTAL_ONLY = (
    "segmean segmentmean log2 log2ratio logr meanlog2copyratio cnlrmedian depthratio cn copynumber totalcn "
    "totalcopynumber modalcn modaltotalcn tcn tcnem cnt tumortcn segval copyratio"
)


@dataclass(frozen=True)
class Caller:
    """Column names are written without case or punctuation."""

    name: str
    first: str
    minor: str
    first_is_total: bool = False
    """Otherwise it is the other allele."""
    subclone: tuple[str, str] | None = None


# Where a table has the columns of several, the earliest here wins.
CALLERS = (
    Caller("Battenberg", "nmaj1a", "nmin1a", subclone=("nmaj2a", "nmin2a")),
    Caller("ASCAT", "nmajor", "nminor"),
    Caller("ascatNgs", "tumortcn totalcopynumberintumor", "tumorbcn minorcopynumberintumor", True),
    Caller("FACETS", "tcnem", "lcnem", True),
    Caller("FACETS", "tcn", "lcn", True),
    Caller("PURPLE", "majorallelecopynumber majoralleleploidy", "minorallelecopynumber minoralleleploidy"),
    Caller("Sequenza", "cnt", "b", True),
    Caller("ABSOLUTE", "modalhscn1 modala1", "modalhscn2 modala2"),
    Caller("", "majorcn majorcopynumber major nmaj acn cn1", "minorcn minorcopynumber minor nmin bcn cn2"),
    Caller("", "totalcn totalcopynumber copynumber cn total", "minorcn minorcopynumber minor nminor", True),
)
_ASCAT_NGS = CALLERS[2]


@dataclass(frozen=True)
class SegmentColumns:
    caller: Caller
    contig: int
    start: int
    end: int
    states: list[tuple[int, int]]
    sample: int | None = None

    @property
    def last(self) -> int:
        return max(self.contig, self.start, self.end, self.sample or 0, *map(max, self.states))


def is_ascat_ngs_record(cells: list[str]) -> bool:
    """Its file has no header: a number, the segment, then the total and minor copies of the normal and the tumour."""
    if len(cells) != 8 or not all(re.fullmatch(r"(?i)\d[\d\s.,e+]*", cell) for cell in (cells[0], *cells[2:4])):
        return False
    return decimal(cells[4]) < 10 and decimal(cells[5]) < 10


def holds_segments(table: Table) -> bool:
    """With allele-specific copy number or without."""
    if table.is_vcf:
        return vcf_caller(table) is not None or _declares(table, "FOLD_CHANGE") or _only_cnvs(table)
    has_extent = table.has(_CONTIG) and table.has(_START) and table.has(_END)
    return has_extent and (table_caller(table) is not None or table.has(_TOTAL_ONLY))


def table_caller(table: Table) -> Caller | None:
    if not table.header:
        return _ASCAT_NGS
    return next((caller for caller in CALLERS if table.has(caller.first) and table.has(caller.minor)), None)


def vcf_caller(table: Table) -> Caller | None:
    """Its `first` and `minor` are keys of INFO or FORMAT."""
    for name, total, minor in (("FACETS", "TCN_EM", "LCN_EM"), ("ascatNgs", "TCN", "MCN"), ("", "CN", "MCN")):
        if _declares(table, total) and _declares(table, minor):
            return Caller(name, total, minor, True)
    return None


def _declares(table: Table, key: str) -> bool:
    return f"<ID={key}," in table.meta


def _only_cnvs(table: Table) -> bool:
    """DRAGEN and GATK list gains and losses of read depth as <DUP> and <DEL>, which are no junctions."""
    alleles = set() if table.top is None else set(table.top.column(4).to_pylist())
    return alleles == {"<CNV>"} or (_declares(table, "CN") and any(_declares(table, key) for key in ("SM", "NP")))


def without_alleles(table: Table) -> InputError:
    columns = "" if table.is_vcf else f" Its header has {listing(table.header, 20)}."
    return InputError(
        f"{table.name} has no allele-specific copy number, which CN48 needs to tell loss of heterozygosity.{columns} "
        "Give the segments of ASCAT, Battenberg, FACETS, PURPLE, Sequenza or ABSOLUTE, or add nMajor and nMinor."
    )


def segment_columns(table: Table) -> SegmentColumns:
    if (caller := table_caller(table)) is None:
        raise without_alleles(table)
    if not table.header:
        return SegmentColumns(caller, 1, 2, 3, [(6, 7)])
    contig, start, end = (table.find(names) or 0 for names in (_CONTIG, _START, _END))
    pairs = [map(table.find, pair) for pair in ((caller.first, caller.minor), caller.subclone) if pair]
    states = [(first, minor) for first, minor in pairs if first is not None and minor is not None]
    return SegmentColumns(caller, contig, start, end, states, _sample_column(table))


def _sample_column(table: Table) -> int | None:
    """FACETS and DNAcopy head it ID, which elsewhere numbers the segments."""
    if (named := table.find(SAMPLE_COLUMNS)) is not None or (column := table.find("id")) is None or table.top is None:
        return named
    return column if len(table.top.column(column).unique()) < len(table.top) else None
