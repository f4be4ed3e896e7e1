"""What the top of a file says about the rest: its separator, its columns and its samples."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import chain

from sigfit.errors import InputError, counted, listing
from sigfit.runtime.provenance import notice
from sigfit.tables.column_names import file_label
from sigfit.tables.limits import MAX_COLUMNS, check_limit
from sigfit.variants.limits import MAX_HEADER
from sigfit.variants.reading.column_names import (
    CONTEXT_ROLES,
    OPTIONAL_ROLES,
    VCF_COLUMNS,
    check_roles,
    find_roles,
    header_score,
    is_vcf,
    source_of,
)
from sigfit.variants.reading.fields import Rows, split_blocks, split_line

_SEPARATORS = ("\t", ",", ";", " ")
_MOST_TITLES = 1000
_MOST_META = 200_000
_NOT_META = re.compile(rb'(?m)^(?!"?##)[^\n]*\w[^\n]*')
_META = re.compile(rb'\n"?(##(?!contig=)[^\n]{1,20000})')
_ALLELE = re.compile(r"(?i)[ACGTN,*.-]+|<.*>")
_VCF_START = re.compile(r"(?i)[^\t]+\t\d[^\t]*\t[^\t]*\t[ACGTN]+\t([ACGTN,/*.]+|<.*>)")
_GENOTYPE = re.compile(r"([/|]?[\d.]|[/|]?[\d.]+([/|][\d.]+)+)(:|$)")
_VCF_ROLES = {"contig": 0, "position": 1, "ref": 3, "alt": 4, "filter": 6, "info": 7, "format": 8}


@dataclass
class Layout:
    roles: dict[str, int]
    width: int
    header: list[str] = field(default_factory=list)
    """Empty where the file has none."""
    genotypes: dict[str, int] = field(default_factory=dict)
    """The sample columns of a VCF."""
    meta: str = ""
    """The ``##`` lines of the header, but for the contigs."""
    is_vcf: bool = True
    source: str = ""
    """``COSMIC``, ``ICGC`` or ``ANNOVAR``."""
    names: list[str] = field(default_factory=list)
    """The headings by position, also where the header lacks the first."""
    separator: str = "\t"
    header_line: int = 0
    format_keys: list[str] = field(default_factory=list)
    """Those of the first records."""
    in_percent: bool = False
    """Whether a table's allele fractions are."""

    @property
    def last_needed(self) -> int:
        return max([*(j for role, j in self.roles.items() if role not in OPTIONAL_ROLES), *self.genotypes.values()])


def read_layout(name: str, blocks: Iterator[bytes], line: int) -> tuple[Layout, Iterator[Rows]]:
    """The layout of a file whose first line is number `line`, and the rows below its header."""
    header, separator, meta, body, line = _find_header(name, blocks, line)
    rows = split_blocks(name, body, separator, line)
    top = next(rows, None)
    examples = [] if top is None else [top.cells(i) for i in range(min(len(top), 50))]
    examples = [[file_label(cell) for cell in cells] for cells in examples if not cells[0].startswith("#")]
    while header and not header[-1]:
        header.pop()
    if not header:
        layout = _headerless(name, examples)
    elif is_vcf(header):
        layout = _vcf(name, header, examples)
    else:
        layout = _table(name, header, examples)
    layout.meta, layout.separator, layout.header_line = "\n".join(meta), separator, line - 1
    if (keys := layout.roles.get("format")) is not None:
        layout.format_keys = sorted(
            {key for cells in examples for text in cells[keys : keys + 1] for key in text.split(":")}
        )
    return layout, rows if top is None else chain([top], rows)


def _find_header(
    name: str, blocks: Iterator[bytes], line: int
) -> tuple[list[str], str, list[str], Iterator[bytes], int]:
    """The header, the separator, the ``##`` lines, the blocks below the header, and their first line."""
    meta: list[str] = []
    titles: list[tuple[int, str]] = []
    size = n_tried = 0
    for block in blocks:
        check_limit(name, size, MAX_HEADER, "bytes before its first record")
        meta += [found.decode(errors="replace") for found in _META.findall(b"\n" + block)[: _MOST_META - len(meta)]]
        for found in _NOT_META.finditer(block):
            text, number = found[0].decode(), line + block.count(b"\n", 0, found.start())
            if (n_tried := n_tried + 1) > _MOST_TITLES:
                raise _no_header(name, titles)
            for separator in _SEPARATORS:
                check_limit(name, text.count(separator), MAX_COLUMNS, "columns")
                cells = [file_label(cell) for cell in split_line(text, separator)]
                if _is_header(text, separator, cells):
                    _mention_titles(name, titles, number)
                    return cells, separator, meta, chain(filter(None, [block[found.end() + 1 :]]), blocks), number + 1
                if _is_record(cells):
                    if titles:  # It may be a damaged record, or a header that we do not know.
                        raise _no_header(name, titles)
                    return [], separator, meta, chain([block[found.start() :]], blocks), number
            if not text.startswith("#"):
                titles.append((number, text[:200]))
        line, size = line + block.count(b"\n"), size + len(block)
    raise _no_header(name, titles)


def _is_header(text: str, separator: str, cells: list[str]) -> bool:
    # Prose may mention a sample and a reference, so a comment or words between spaces need more of a header.
    return header_score(cells) >= (4 if text.startswith("#") or separator == " " else 2)


def _is_record(cells: list[str]) -> bool:
    return (
        len(cells) >= 5
        and not cells[0].startswith("#")
        and cells[1].isdecimal()
        and all(_ALLELE.fullmatch(cell) for cell in cells[3:5])
    )


def _mention_titles(name: str, titles: list[tuple[int, str]], header_line: int) -> None:
    if titles:
        notice(
            f"{name}: left out {counted(len(titles), 'line')} above the header, such as line {titles[0][0]:,} "
            f"({titles[0][1][:50]!r}). The header is on line {header_line:,}."
        )


def _no_header(name: str, titles: list[tuple[int, str]]) -> InputError:
    if not titles:
        return InputError(f"{name} is empty: it has neither a header nor records. Check the step that wrote it.")
    line, text = titles[0]
    return InputError(
        f"{name}{f', line {line:,}' if line else ''}: {text[:80]!r} is neither a header nor a record of variants. "
        "Give a VCF, a MAF, or a table with the columns sample, chrom, pos, ref and alt."
    )


def _headerless(name: str, examples: list[list[str]]) -> Layout:
    first = examples[0]
    if all(map(_is_annovar_input, examples)):
        return _with_vcf(
            Layout({"contig": 0, "position": 1, "ref": 3, "alt": 4}, len(first), is_vcf=False, source="ANNOVAR"),
            examples,
            5,
        )
    roles = {role: j for role, j in _VCF_ROLES.items() if j < min(len(first), 8)} | {"id": 2}
    if first[6:7] == ["Simulations"]:  # SigProfilerSimulator has its name where FILTER would be.
        roles = {role: j for role, j in roles.items() if j < 6}
        return Layout(roles | ({"context": 8} if len(first) > 8 else {}), len(first))
    if len(first) < 10 or not _is_sample_column(examples, 9):
        return Layout(roles, len(first))
    if len(first) > 10 and _is_sample_column(examples, 10):
        raise InputError(f"{name} has several sample columns and no header to name them. Put its #CHROM line back.")
    return Layout(_VCF_ROLES | {"id": 2}, len(first), genotypes={"TUMOR": 9})


def _is_annovar_input(cells: list[str]) -> bool:
    """It has the end of the reference allele where a VCF has an ID."""
    if len(cells) < 5 or not all(re.fullmatch(r"\d{1,18}", cell) for cell in cells[1:3]):
        return False
    return int(cells[2]) - int(cells[1]) == len(cells[3]) - 1


def _vcf(name: str, header: list[str], examples: list[list[str]]) -> Layout:
    start = len(VCF_COLUMNS)
    roles = {role: j for role, j in _VCF_ROLES.items() if j < len(header)}
    end = next((j for j in range(start + 1, len(header)) if not _is_sample_column(examples, j)), len(header))
    if extras := header[end:]:
        notice(f"{name}: the columns {listing(extras, 3)} hold no genotypes, so they are not taken for samples.")
        found = find_roles(name, extras, [cells[end:] for cells in examples])
        roles |= {role: end + j for role, j in found.items() if role in (*CONTEXT_ROLES, "sample")}
    genotypes = {header[j]: j for j in range(start, end)}
    if len(genotypes) < end - start or "" in genotypes:
        faulty = dict.fromkeys(header[j] for j in range(start, end) if genotypes[header[j]] != j or not header[j])
        raise InputError(f"{name} repeats or lacks the name of a sample: {listing(faulty)}. Name each column apart.")
    if not genotypes:
        roles.pop("format", None)
        roles["id"] = 2
    return Layout(roles, len(header), header, genotypes, names=header)


def _is_sample_column(examples: list[list[str]], position: int) -> bool:
    """Some pipelines add their annotations as columns after the samples."""
    pairs = [(cells[8], cells[position]) for cells in examples if len(cells) > position]
    fitting = sum(
        bool(_GENOTYPE.match(cell)) if keys.startswith("GT") else cell == "." or cell.count(":") == keys.count(":")
        for keys, cell in pairs
        if cell
    )
    return 2 * fitting >= len(pairs)


def _table(name: str, header: list[str], examples: list[list[str]]) -> Layout:
    source = source_of(header)
    # R writes no heading above its row names.
    is_short = 2 * sum(len(cells) == len(header) + 1 and cells[-1] != "" for cells in examples) > len(examples)
    names = ["", *header] if is_short and header[-1].lower() != "otherinfo" else header
    roles = find_roles(name, names, examples)
    check_roles(name, names, roles)
    layout = Layout(roles, len(names), header, is_vcf=False, source=source, names=names)
    if source != "ANNOVAR":
        return layout
    if names[-1].lower().startswith("otherinfo"):  # Older versions have one heading for all the input's columns.
        layout.width = max(map(len, [names, *examples]))
    return _with_vcf(layout, examples, next(j for j, text in enumerate(names) if source_of([text]) == source))


def _with_vcf(layout: Layout, examples: list[list[str]], start: int) -> Layout:
    """ANNOVAR repeats each line of its VCF in unnamed columns, from `start` or later. That is then what we read."""

    for at in range(start, min(layout.width - 6, start + 50)):
        fitting = [
            len(cells) > at + 6 and bool(_VCF_START.fullmatch("\t".join(cells[at : at + 5]))) for cells in examples
        ]
        if 2 * sum(fitting) > len(examples):
            own = {role: j for role, j in layout.roles.items() if role in ("sample", "patient")}
            records = [cells[at:] for cells in examples]
            size = layout.width - at
            end = next((j for j in range(9, size) if not _is_sample_column(records, j)), size)
            layout.genotypes = {f"Otherinfo{at + j - start + 1}": at + j for j in range(9, end)}
            layout.roles = own | {role: at + j for role, j in _VCF_ROLES.items() if j < min(size, 8 + (end > 9))}
            layout.is_vcf = True
            return layout
    for at in range(start, layout.width):
        if any(cells[at : at + 1] == ["PASS"] for cells in examples):
            layout.roles.setdefault("filter", at)
    return layout
