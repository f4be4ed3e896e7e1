"""Find the columns of a VCF, a MAF or a plain table of mutations by their names."""

import re

from sigfit.errors import InputError, listing

VCF_COLUMNS = ("chrom", "pos", "id", "ref", "alt", "qual", "filter", "info", "format")
# Each role's names, without case or punctuation. Where a table has several, the earliest here wins.
_NAMES = {
    role: names.split()
    for role, names in {
        "sample": "tumorsamplebarcode sample sampleid samplename samples samplebarcode tumorsample tumorsampleid "
        "tumorid tumorname specimen specimenid patient patientid donor donorid caseid subject",
        "contig": "chromosome chrom chr contig seqnames seqname chromosomename",
        "position": "startposition pos position start posstart startpos chromosomestart",
        "ref": "referenceallele ref refallele reference refbase referencebase wildtype wt",
        "alt": "tumorseqallele2 alt altallele alternate alternative alternateallele alternativeallele altbase "
        "tumorallele tumorseqallele variantallele varallele mutantallele mutant mut var",
        "other_alt": "tumorseqallele1",
        "filter": "filter",
        "status": "mutationstatus",
        "context": "refcontext context sequencecontext pentanucleotide pentanucleotidecontext flankingbps "
        "trinucleotide trinucleotidecontext trinuc trinuccontext reftri",
        "left": "leftflank",
        "right": "rightflank",
    }.items()
}
_ALL_NAMES = {name for names in _NAMES.values() for name in names}
_USUAL = {
    "sample": ("Tumor_Sample_Barcode", "sample"),
    "contig": ("Chromosome", "chrom"),
    "position": ("Start_Position", "pos"),
    "ref": ("Reference_Allele", "ref"),
    "alt": ("Tumor_Seq_Allele2", "alt"),
}
_MAF_ONLY = {"hugosymbol", "tumorseqallele1", "tumorseqallele2"}
CONTEXT_ROLES = ("context", "left", "right")


def _key(name: str) -> str:
    return re.sub(r"[\W_]", "", name[:60].lower()).replace("tumour", "tumor")


def is_vcf(names: list[str]) -> bool:
    keys = tuple(map(_key, names[: len(VCF_COLUMNS)]))
    return len(keys) >= 5 and keys == VCF_COLUMNS[: len(keys)]


def is_wanted(name: str, header: list[str]) -> bool:
    return _key(name) in _ALL_NAMES or is_vcf(header)


def header_score(names: list[str]) -> int:
    """How many of the main columns these cells name."""
    keys = set(map(_key, names[:2000]))
    return sum(not keys.isdisjoint(_NAMES[role]) for role in _USUAL)


def find_roles(file: str, names: list[str]) -> dict[str, int]:
    """The position of each role that has a column."""
    keys, roles = [_key(name) for name in names], {}
    for role, spellings in _NAMES.items():
        if best := next((spelling for spelling in spellings if spelling in keys), None):
            found = [position for position, key in enumerate(keys) if key == best]
            if len(found) > 1 and role in _USUAL:
                raise InputError(
                    f"{file} has several columns for the {role}: {listing(names[j] for j in found)}. Keep one of them."
                )
            roles[role] = found[0]
    return roles


def has_context(roles: dict[str, int]) -> bool:
    return "context" in roles or {"left", "right"} <= roles.keys()


def check_roles(file: str, names: list[str], roles: dict[str, int]) -> None:
    is_maf = not _MAF_ONLY.isdisjoint(map(_key, names))
    unplaced = has_context(roles) and "position" not in roles
    needed = [*(["sample"] if is_maf else []), *([] if unplaced else ["contig", "position"]), "ref", "alt"]
    if missing := [f"{_USUAL[role][0]} (or {_USUAL[role][1]})" for role in needed if role not in roles]:
        raise InputError(
            f"{file} lacks the column{'s' * (len(missing) > 1)} {' and '.join(missing)}. "
            f"Its header has {listing(names, 20)}. Add or rename what is missing."
        )
