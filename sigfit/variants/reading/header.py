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
    VCF_COLUMNS,
    check_roles,
    find_roles,
    header_score,
    is_vcf,
)
from sigfit.variants.reading.fields import Rows, split_blocks, split_line

_SEPARATORS = ("\t", ",", ";", " ")
_MOST_TITLES = 1000
_NOT_META = re.compile(rb'(?m)^(?!"?##)[^\n]*\w[^\n]*')
_SAMPLE_META = re.compile(rb'(?mi)^"?##(?:normal_sample|tumor_sample|PEDIGREE)=[^\n]{1,1000}')
_ALLELE = re.compile(r"(?i)[ACGTN,*.-]+|<.*>")
_GENOTYPE = re.compile(r"([/|]?[\d.]|[\d.]+([/|][\d.]+)+)(:|$)")
_VCF_ROLES = {"contig": 0, "position": 1, "ref": 3, "alt": 4, "filter": 6, "format": 8}


@dataclass
class Layout:
    roles: dict[str, int]
    width: int
    header: list[str] = field(default_factory=list)
    """Empty where the file has none."""
    genotypes: dict[str, int] = field(default_factory=dict)
    """The sample columns of a VCF."""
    meta: list[str] = field(default_factory=list)
    """The lines of a VCF's header that tell tumours from normals."""
    is_vcf: bool = True

    @property
    def last_needed(self) -> int:
        return max([*self.roles.values(), *self.genotypes.values()])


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
    layout.meta = meta
    return layout, rows if top is None else chain([top], rows)


def _find_header(
    name: str, blocks: Iterator[bytes], line: int
) -> tuple[list[str], str, list[str], Iterator[bytes], int]:
    """The header, the separator, the lines on samples, the blocks below the header, and their first line."""
    meta: list[str] = []
    titles: list[tuple[int, str]] = []
    size = n_tried = 0
    for block in blocks:
        check_limit(name, size, MAX_HEADER, "bytes before its first record")
        meta += [found.decode(errors="replace") for found in _SAMPLE_META.findall(block)[:MAX_COLUMNS]]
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
    roles = {role: j for role, j in _VCF_ROLES.items() if j < min(len(first), 7)}
    if first[6:7] == ["Simulations"]:  # SigProfilerSimulator has its name where FILTER would be.
        del roles["filter"]
        return Layout(roles | ({"context": 8} if len(first) > 8 else {}), len(first))
    if len(first) < 10 or not _is_sample_column(examples, 9):
        return Layout(roles, len(first))
    if len(first) > 10 and _is_sample_column(examples, 10):
        raise InputError(f"{name} has several sample columns and no header to name them. Put its #CHROM line back.")
    return Layout(dict(_VCF_ROLES), len(first), genotypes={"TUMOR": 9})


def _vcf(name: str, header: list[str], examples: list[list[str]]) -> Layout:
    start = len(VCF_COLUMNS)
    roles = {role: j for role, j in _VCF_ROLES.items() if j < len(header)}
    end = next((j for j in range(start + 1, len(header)) if not _is_sample_column(examples, j)), len(header))
    if extras := header[end:]:
        notice(f"{name}: the columns {listing(extras, 3)} hold no genotypes, so they are not taken for samples.")
        roles |= {role: end + j for role, j in find_roles(name, extras).items() if role in CONTEXT_ROLES}
    genotypes = {header[j]: j for j in range(start, end)}
    if len(genotypes) < end - start or "" in genotypes:
        faulty = dict.fromkeys(header[j] for j in range(start, end) if genotypes[header[j]] != j or not header[j])
        raise InputError(f"{name} repeats or lacks the name of a sample: {listing(faulty)}. Name each column apart.")
    if not genotypes:
        roles.pop("format", None)
    return Layout(roles, len(header), header, genotypes)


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
    # R writes no heading above its row names.
    is_short = 2 * sum(len(cells) == len(header) + 1 and cells[-1] != "" for cells in examples) > len(examples)
    names = ["", *header] if is_short else header
    roles = find_roles(name, names)
    check_roles(name, names, roles)
    return Layout(roles, len(names), header, is_vcf=False)
