"""Which columns of a VCF its header, or their names, show to be normals."""

import re
from urllib.parse import unquote

from sigfit.variants.reading.sample_names import folded

_NAME = r'"?([^,>\t"\n]+)'
_NORMAL_LINES = re.compile(
    rf'(?im)^"?##(?:normal_?(?:sample)?(?:_?(?:name|id))?=(?:"?Sample=)?{_NAME}'
    rf'|SAMPLE=<ID={_NAME}(?=.*\b(?:Genomes=Germline[,>]|Description="?(?:Normal|Germline)"?[,>])))'
)
_TUMOUR_LINES = re.compile(rf'(?im)^"?##tumou?r_?(?:sample)?(?:_?(?:name|id))?=(?:"?Sample=)?{_NAME}')
_OPTIONS = re.compile(r"(?:--normal-samples?|--RGSM|normal_sample_name)[ =]([^\s,\"]+)")
_WORDS = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|\d+")
_TCGA = re.compile(r"(?i)(?:TCGA-\w\w-\w{4}|TARGET-\w\w-\w{6})-(\d\d)(?:[A-Z](?:-\w+)*)?")
_SANGER = re.compile(r"(PD\d+)([a-z])\w*")
_PLAIN = {"normal", "germline"}
_LIKELY = {"blood", "pbmc", "pbl", "wbc", "buffy", "buffycoat", "constitutional", "control", "ctrl", "healthy"}
_LIKELY |= {"match", "matched", "norm", "ref", "reference", "saliva", "gl"}
_TUMOUR = {"t", "tumor", "tumour", "tum"}


def by_header(meta: str, columns: list[str]) -> tuple[list[str], list[str]]:
    """The normals and the tumours. In a pedigree, only an original that derives from nothing is the germline."""
    lines = re.findall(r"(?i)##PEDIGREE=(.*\bOriginal=.*)", meta)
    originals = [name for line in lines for name in re.findall(rf"(?i)\bOriginal={_NAME}", line)]
    tumours = [name for line in lines for name in re.findall(rf"(?i)\b(?:ID|Derived)={_NAME}", line)]
    tumours = matching([*tumours, *_TUMOUR_LINES.findall(meta)], columns)
    normals = [*originals, *map("".join, _NORMAL_LINES.findall(meta)), *_OPTIONS.findall(meta)]
    return [name for name in matching(normals, columns) if name not in tumours], tumours


def matching(names: list[str], columns: list[str]) -> list[str]:
    """The columns with these names, spelt exactly so if any is."""
    exact = {name.strip() for name in names}
    loose = {folded(unquote(name)) for name in exact.difference(columns)}
    return [column for column in columns if column in exact or (loose and folded(column) in loose)]


def plainly_named(columns: list[str]) -> list[str]:
    """Names that leave no doubt."""
    return [name for name in columns if name.lower() in (*_PLAIN, "control") or _tcga_type(name) in range(10, 20)]


def likely_named(columns: list[str]) -> list[str]:
    """The usual ways of naming a normal beside its tumours. A cohort of normal tissues has such names too."""
    words = {name: [word.lower() for word in _WORDS.findall(name)] for name in columns}
    tumours = [name for name in columns if _TUMOUR.intersection(words[name])]
    others = [name for name in columns if name not in tumours]
    stems = {_stem(words[name], _TUMOUR) for name in tumours}
    for marks in (_PLAIN, _LIKELY, {"n"}, {"b", "r", "c", "g"}):
        found = [name for name in (columns if marks is _PLAIN else others) if marks.intersection(words[name])]
        twins = [name for name in found if _stem(words[name], marks) in stems]
        is_alone = len(found) == 1 and (marks in (_PLAIN, _LIKELY) or (marks == {"n"} and len(others) == 1))
        if chosen := found if is_alone or (marks is _PLAIN and tumours) else twins:
            return chosen
    sanger = [match for match in map(_SANGER.fullmatch, columns) if match]
    patients = {match[1] for match in sanger if match[2] != "b"}
    if 0 < len(bloods := [match[0] for match in sanger if match[2] == "b" and match[1] in patients]) <= len(patients):
        return bloods
    return [name for name in columns if name.endswith("N") and f"{name[:-1]}T" in words]


def _stem(words: list[str], marks: set[str]) -> tuple[str, ...]:
    return tuple(word for word in words if word not in marks)


def _tcga_type(name: str) -> int:
    return int(found[1]) if (found := _TCGA.fullmatch(name)) else -1
