"""Find the columns of a VCF, a MAF or a plain table of mutations by their names."""

import re
from functools import lru_cache

from sigfit.errors import InputError, listing

VCF_COLUMNS = ("chrom", "pos", "id", "ref", "alt", "qual", "filter", "info", "format")
# Each role's names, without case or punctuation. Where a table has several, the earliest here wins.
_NAMES = {
    role: names.split()
    for role, names in {
        "sample": "tumorsamplebarcode sample sampleid samplename samples samplebarcode tumorsample tumorsampleid "
        "tumorid tumorname icgcsampleid specimen specimenid",
        "patient": "patient patientid donor donorid caseid subject icgcdonorid cosmicsampleid idsample",
        "contig": "chromosome chrom chr contig seqnames seqname chromosomename",
        "position": "startposition pos position start posstart startpos chromosomestart genomestart",
        "ref": "referenceallele ref refallele reference refbase referencebase wildtype wt referencegenomeallele "
        "genomicwtallele wtallele mutatedfromallele",
        "alt": "tumorseqallele2 alt altallele alternate alternative alternateallele alternativeallele altbase "
        "tumorallele tumorseqallele variantallele varallele mutantallele mutant mut var mutatedtoallele "
        "genomicmutallele mutallele",
        "other_alt": "tumorseqallele1",
        "filter": "filter filters vcffilter",
        "judgement": "judgement ijudgement judgment",
        "status": "mutationstatus mutationsomaticstatus",
        "somatic_status": "somaticstatus",
        "validation": "validationstatus",
        "any_status": "germlinestatus variantstatus status ms variantorigin origin",
        "info": "info",
        "alt_reads": "taltcount tumoraltcount tumorreads2 mutantallelereadcount altcount altreads variantreads "
        "varcounts altcounts tumorvarreads",
        "ref_reads": "trefcount tumorrefcount tumorreads1 refcount refreads refcounts tumorrefreads",
        "depth": "tdepth tumordepth totalreadcount tdp depth totaldepth readdepth dp coverage",
        "fraction": "tumorvaf tvaf vaf dnavaf tumorf tumorvarfreq itumorvafwu allelefreqt allelefraction "
        "variantallelefraction variantallelefrequency tumoraf",
        "id": "id barcode",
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
# A line may end before these without being cut short.
OPTIONAL_ROLES = {"patient", "validation", "any_status", "info", "id", "stratum"}
OPTIONAL_ROLES |= {"alt_reads", "ref_reads", "depth", "fraction"}
_ID = "(id|name|barcode|identifier|uuid|accession)"
_OTHER_SAMPLE = re.compile(
    rf"\w*(sample|specimen|tumor|aliquot|biopsy|cellline|model|depmap){_ID}|sample(code|label)|cellline"
)
_OTHER_PATIENT = re.compile(rf"\w*(patient|donor|subject|case|individual|participant){_ID}|individual|participant|case")
_OF_NORMAL = re.compile(r"norm|match|control|germline")
_PLACEHOLDERS = {"unknown", "tumor", "sample", "tumorsample", ""}


def is_placeholder(name: str) -> bool:
    """What Funcotator, vcf2maf and others write when they are told no sample's name."""
    return len(name) < 20 and _key(name) in _PLACEHOLDERS


@lru_cache(4096)
def _key(name: str) -> str:
    return re.sub(r"[\W_]", "", name[:60].lower()).replace("tumour", "tumor")


def is_vcf(names: list[str]) -> bool:
    keys = tuple(map(_key, names[: len(VCF_COLUMNS)]))
    return len(keys) >= 5 and keys == VCF_COLUMNS[: len(keys)]


def is_wanted(name: str, header: list[str], also: str = "") -> bool:
    key = _key(name)
    is_other = _OTHER_SAMPLE.fullmatch(key) or _OTHER_PATIENT.fullmatch(key) or key.startswith("otherinfo")
    return key in _ALL_NAMES or key in ("af", "tumor", _key(also)) or bool(is_other) or is_vcf(header)


def position_of(name: str, names: list[str]) -> int | None:
    """That of the column with this name, spelt exactly so if any is."""
    keys = [_key(other) for other in names]
    return names.index(name) if name in names else keys.index(_key(name)) if _key(name) in filter(None, keys) else None


def source_of(names: list[str]) -> str:
    """The database or program whose table this is, if it has conventions of its own."""
    keys = set(map(_key, names))
    if "genomicmutallele" in keys:
        return "COSMIC"
    if "chromosomestart" in keys and keys & {"icgcmutationid", "mutatedtoallele"}:
        return "ICGC"
    return "ANNOVAR" if keys & {"otherinfo", "otherinfo1"} else ""


def header_score(names: list[str]) -> int:
    """How many of the main columns these cells name."""
    keys = set(map(_key, names[:2000]))
    keys |= {"sample"} if keys.intersection(_NAMES["patient"]) else set()
    return sum(not keys.isdisjoint(_NAMES[role]) for role in _USUAL)


def find_roles(file: str, names: list[str], examples: list[list[str]]) -> dict[str, int]:
    """The position of each role that has a column. `examples` are the cells of the first rows."""
    keys, roles = [_key(name) for name in names], {}
    for role, spellings in _NAMES.items():
        if best := next((spelling for spelling in spellings if spelling in keys), None):
            found = [position for position, key in enumerate(keys) if key == best]
            if len(found) > 1 and role in _USUAL:
                raise InputError(
                    f"{file} has several columns for the {role}: {listing(names[j] for j in found)}. Keep one of them."
                )
            roles[role] = found[0]
    if (
        "af" in keys
        and "fraction" not in roles
        and _MAF_ONLY.isdisjoint(keys)
        and not any("." in name for name in names)
    ):
        roles["fraction"] = keys.index("af")  # In a MAF, and among ANNOVAR's dotted names, it is a population's.
    return roles | _sample_roles(keys, roles, examples)


def _sample_roles(keys: list[str], roles: dict[str, int], examples: list[list[str]]) -> dict[str, int]:
    """The best column that really names something gives the samples. Failing all others, the patients' does."""

    def others(pattern: re.Pattern[str]) -> list[int]:
        return [j for j, key in enumerate(keys) if pattern.fullmatch(key) and not _OF_NORMAL.search(key)]

    def is_filled(j: int) -> bool:
        cells = [row[j] for row in examples if len(row) > j]
        return not cells or not all(is_placeholder(cell) or cell in ("NA", "NaN") for cell in cells)

    samples = [keys.index(name) for name in _NAMES["sample"] if name in keys] + others(_OTHER_SAMPLE)
    patients = [keys.index(name) for name in _NAMES["patient"] if name in keys] + others(_OTHER_PATIENT)
    if "tumor" in keys and not samples + patients:  # It may as well hold the tumour's genotypes or alleles.
        cells = [cell for row in examples for cell in row[keys.index("tumor") :][:1]]
        samples = [] if any(re.search(r"[:/|,]|^[ACGT.-]*$", cell) for cell in cells) else [keys.index("tumor")]
    found = {"patient": patients[0]} if patients else {}
    # A placeholder beside a patient may still tell that patient's tumour from a later one.
    if candidates := [*filter(is_filled, samples + patients), *samples, *patients]:
        found["sample"] = candidates[0]
    return found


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
