"""Which files hold small variants, which segments and which rearrangements; and which of a folder's are wanted."""

import re
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator
from enum import Enum, auto
from pathlib import Path

import pandas as pd

from sigfit.errors import InputError, listing
from sigfit.runtime.provenance import notice
from sigfit.variants.copy_number.callers import holds_segments, is_ascat_ngs_record, table_caller, vcf_caller
from sigfit.variants.reading.column_names import header_score
from sigfit.variants.reading.file_list import Source, Variants, file_stem, find_sources, variant_files
from sigfit.variants.reading.formats import text_blocks
from sigfit.variants.reading.streams import LargeFile
from sigfit.variants.rearrangements.bedpe import is_bedpe, is_bedpe_record
from sigfit.variants.rearrangements.vcf import holds_rearrangements
from sigfit.variants.structural.tables import Table, read_table

# The words with which callers end the names of their files: those of their results, and those of their by-products.
_RESULT = (
    "somatic|filtered|pass|final|annot|annotated|ann|vep|flagged|calls|variants|mutations|muts|small|snvs?|snps?|indels?"
    "|mutect2?|strelka2?|sage|caveman|pindel|svs?|somaticsv|tumorsv|rearrangements|manta|delly|gridss|gripss|lumpy"
    "|smoove|svaba|brass|cnvs?|cna|cn|copynumber|copy_number|segments|segs?|segtab|subclones|cncf|hisens|purple|ascat"
    "|ascatngs|battenberg|facets|sequenza|absolute"
)
_BY_PRODUCT = r"germline|unfiltered|raw|extended|diploid_?sv|candidate_?(sv|small_?indels)|purple\.segment"
_ENDING = re.compile(rf"(?i)((^|[._-])({_BY_PRODUCT}|{_RESULT}))+$")
_TEXT_FILE = re.compile(r"(?i)\.(vcf|bcf|bedpe|seg|cns|cnv|tsv|csv|txt|tab)(\.(gz|bgz|bz2|xz|zst))?$")
_SMALL_RECORD = re.compile(rb"(?m)^[^#\n]\S*\t\d+\t\S+\t[ACGT]+\t[ACGT,]+\t(?![^\n]*SVTYPE)")
_GLANCE = 1 << 15


class FileKind(Enum):
    SMALL_VARIANTS = auto()
    SEGMENTS = auto()
    TOTAL_COPY_NUMBER = auto()
    REARRANGEMENTS = auto()
    UNKNOWN = auto()
    """The reader of small variants knows more forms, and words the error for the rest."""


def open_table(name: str, blocks: Iterator[bytes], line: int) -> Table | None:
    return read_table(name, blocks, line, lambda cells: is_ascat_ngs_record(cells) or is_bedpe_record(cells))


def kind_of(name: str, content: LargeFile | pd.DataFrame) -> FileKind:
    if isinstance(content, LargeFile) and _starts_with_small_variant(content):
        return FileKind.SMALL_VARIANTS
    if (table := open_table(name, *text_blocks(content, also=None))) is None:
        return FileKind.UNKNOWN
    if not table.header:
        is_ascat = table.top is not None and is_ascat_ngs_record([cell.strip() for cell in table.top.cells(0)][:8])
        return FileKind.SEGMENTS if is_ascat else FileKind.REARRANGEMENTS
    if table.is_vcf:
        if holds_segments(table):
            return FileKind.SEGMENTS if vcf_caller(table) else FileKind.TOTAL_COPY_NUMBER
        return FileKind.REARRANGEMENTS if holds_rearrangements(table) else FileKind.SMALL_VARIANTS
    if is_bedpe(table):
        return FileKind.REARRANGEMENTS
    if header_score(table.header) >= 4:  # A MAF may give the copy number at each of its mutations.
        return FileKind.SMALL_VARIANTS
    if holds_segments(table):
        return FileKind.SEGMENTS if table_caller(table) else FileKind.TOTAL_COPY_NUMBER
    return FileKind.UNKNOWN


def _starts_with_small_variant(file: LargeFile) -> bool:
    """The usual case, settled without unpacking much."""
    if file.head().startswith(b"##fileformat=VCF"):
        for block in file.text(size=_GLANCE):
            if re.search(rb"(?m)^[^#\n]", block):
                return bool(_SMALL_RECORD.search(block))
    return False


def sorted_sources(variants: Variants) -> dict[FileKind, list[Source]]:
    """The sources of small variants, of segments and of rearrangements, in that order."""
    known: dict[str, FileKind] = {}

    def kind_at(path: Path) -> FileKind | None:
        try:
            return known.setdefault(str(path), kind_of(str(path), LargeFile.of(path, "variants")))
        except InputError:
            return None

    found: dict[FileKind, list[Source]] = {
        kind: [] for kind in (FileKind.SMALL_VARIANTS, FileKind.SEGMENTS, FileKind.REARRANGEMENTS)
    }
    for source in find_sources(variants, lambda files: _wanted(files, kind_at)):
        kind = known.get(source.name) or kind_of(source.name, source.content)
        kind = {FileKind.UNKNOWN: FileKind.SMALL_VARIANTS, FileKind.TOTAL_COPY_NUMBER: FileKind.SEGMENTS}.get(
            kind, kind
        )
        found[kind].append(source)
    for kind in (FileKind.SEGMENTS, FileKind.REARRANGEMENTS):
        for patient, sources in _by_patient(found[kind]).items():
            if len(sources) == 1:
                sources[0].patient = patient
    return found


def _wanted(files: list[Path], kind_at: Callable[[Path], FileKind | None]) -> list[Path]:
    """Callers leave other tables, and germline or unfiltered calls, beside their results."""
    kinds = {file: kind_at(file) for file in files if _TEXT_FILE.search(file.name)}
    structural = [file for file, kind in kinds.items() if kind in (FileKind.SEGMENTS, FileKind.REARRANGEMENTS)]
    if not structural:
        return variant_files(files) or [file for file, kind in kinds.items() if kind is FileKind.TOTAL_COPY_NUMBER]
    # One patient's damaged or empty file must not pass for some other table.
    endings = {_ending(file) + file.suffix for file in structural}
    structural += [
        file
        for file, kind in kinds.items()
        if (kind is None or not file.stat().st_size) and _ending(file) + file.suffix in endings
    ]
    taken = {*structural, *(file for file, kind in kinds.items() if kind is FileKind.TOTAL_COPY_NUMBER)}
    rest = variant_files([file for file in files if file not in taken])
    small = [f for f in rest if kinds.get(f) is FileKind.SMALL_VARIANTS or re.search(r"(?i)\.(vcf|bcf|maf)\b", f.name)]
    chosen = sorted([*structural, *small])
    return [file for file in chosen if not re.search(f"(?i){_BY_PRODUCT}", _ending(file))] or chosen


def _ending(file: Path) -> str:
    return found[0] if (found := _ENDING.search(file_stem(file.name))) else ""


def _by_patient(sources: list[Source]) -> dict[str, list[Source]]:
    """By the files' names, less the words that callers add. A name that is nothing but those stays whole."""
    groups = defaultdict(list)
    for source in sources:
        if source.is_named and source.given_sample is None:
            groups[_ENDING.sub("", source.sample) or source.sample].append(source)
    return groups


def share_names(small: list[Source], patients: Collection[str]) -> None:
    """Name a patient's small variants as their segments or rearrangements are, so that the tables can be matched."""
    renamed = []
    for patient, sources in _by_patient(small).items():
        n_indels = sum(bool(re.search("(?i)indel", source.sample[len(patient) :])) for source in sources)
        # Two callers' files of the same mutations stay apart.
        if patient in patients and (len(sources), n_indels) in ((1, 0), (1, 1), (2, 1)):
            renamed += [source.label for source in sources if source.sample != patient]
            for source in sources:
                source.patient = patient
    if renamed:
        notice(f"The samples of {listing(renamed, 3)} are named as in the other files, without the callers' endings.")
