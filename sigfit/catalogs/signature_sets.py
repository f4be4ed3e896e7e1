"""COSMIC's signatures by cause, and the names by which a user can pick a whole set. The grouping is model-written."""

import re
from collections.abc import Iterable, Sequence

UNKNOWN, ARTEFACT = "unknown", "artefact"
ARTEFACTS = "SBS27 SBS43 SBS95 DBS14 CN22 CN23 CN24 " + " ".join(f"SBS{n}" for n in range(45, 61))
# Every signature is in at most one. These are the rows of causes.tsv, so a cause, once released, keeps its name.
# DBS2, DBS7 and DBS11 have none: many tumours have them without the smoke, failed repair or APOBEC proposed for them.
_CAUSES = {
    "clock-like": "SBS1 SBS5",
    "replication slippage": "ID1 ID2",
    "APOBEC": "SBS2 SBS13",
    "homologous recombination": "SBS3 DBS13 ID6 CN17",
    "end joining": "ID8",
    "mismatch repair": "SBS6 SBS14 SBS15 SBS20 SBS21 SBS26 SBS44 DBS10 ID7 CN25",
    "polymerase proofreading": "SBS10a SBS10b SBS10c SBS10d SBS28 DBS3",
    "base excision repair": "SBS30 SBS36",
    "reactive oxygen": "SBS18",
    "AID and polymerase eta": "SBS9 SBS84 SBS85",
    "altered TOP2A": "ID17",
    "UV": "SBS7a SBS7b SBS7c SBS7d SBS38 DBS1 ID13",
    "tobacco": "SBS4 SBS29 SBS92 SBS100 SBS109 ID3",
    "aristolochic acid": "SBS22a SBS22b SBS22c DBS20 ID23",
    "aflatoxin": "SBS24",
    "haloalkanes": "SBS42",
    "colibactin": "SBS88 ID18",
    "platinum": "SBS31 SBS35 DBS5",
    "temozolomide": "SBS11",
    "thiopurines": "SBS32 SBS87",
    "other drugs": "SBS25 SBS86 SBS90 SBS99 SBS113",
    "chromothripsis": "CN4 CN5 CN6 CN7 CN8",
    "genome doubling": "CN2 CN3",
    "loss of heterozygosity": "CN9 CN10 CN11 CN12 CN13 CN14 CN15 CN16",
    ARTEFACT: ARTEFACTS,
}
_CAUSE_OF = {name: cause for cause, names in _CAUSES.items() for name in names.split()}
# The causes whose signatures come together, so that one makes the others likelier.
_JOINT = (
    *("APOBEC", "mismatch repair", "polymerase proofreading", "AID and polymerase eta"),
    *("UV", "tobacco", "aristolochic acid", "platinum"),
)
_TREATMENT = ("platinum", "temozolomide", "thiopurines", "other drugs")
# A tumour of any tissue can lose a repair pathway. These causes tell of where it grew, or of what was done to it.
TELLING = (
    *("UV", "tobacco", "aristolochic acid", "aflatoxin", "haloalkanes", "colibactin", "AID and polymerase eta"),
    *_TREATMENT,
    "base excision repair",  # Formalin's damage passes for it.
)
_OTHER_NAMES = {
    "treatment": _TREATMENT,
    "therapy": _TREATMENT,
    "artefacts": (ARTEFACT,),
    "artifacts": (ARTEFACT,),
    "artifact": (ARTEFACT,),
    "mmr": ("mismatch repair",),
    "msi": ("mismatch repair",),
    "hrd": ("homologous recombination",),
    "polymerase": ("polymerase proofreading",),
    "lymphoid": ("AID and polymerase eta",),
}
# A signature that COSMIC has since split, and the part that is most like it.
_SUCCESSORS = {"SBS1A": "SBS1", "SBS1B": "SBS1", "SBS7": "SBS7a", "SBS10": "SBS10a", "SBS17": "SBS17b"} | {
    "SBS22": "SBS22a",
    "SBS40": "SBS40a",
}


def current_name(name: str) -> str:
    """What the newest COSMIC calls a signature of any version."""
    name = name.replace("Signature_", "SBS")
    return _SUCCESSORS.get(name, name)


def cause_of(name: str | None) -> str:
    return _CAUSE_OF.get(current_name(name or ""), UNKNOWN)


def family_of(name: str) -> str:
    """A name that the signatures which come together share."""
    if name in ("SBS17a", "SBS17b"):
        return "SBS17"
    return cause if (cause := cause_of(name)) in _JOINT else name


def _key(text: str) -> str:
    return re.sub(r"[\W_]", "", text).casefold()


_SETS = {_key(cause): (cause,) for cause in _CAUSES} | _OTHER_NAMES
SET_NAMES = ("artefacts", "treatment", *(cause for cause in _CAUSES if cause != ARTEFACT))


def is_set(name: str) -> bool:
    return _key(name) in _SETS


def expand_sets(names: Iterable[str], catalog: Sequence[object], known_as: Sequence[str | None]) -> list[str]:
    """Put its members in the place of each named set. `known_as` is each signature's name in COSMIC, if it has one."""
    own, expanded = {str(name).casefold() for name in catalog}, []
    for name in names:
        if name.casefold() in own or not is_set(name):
            expanded.append(name)
        else:
            expanded += [str(a) for a, b in zip(catalog, known_as, strict=True) if cause_of(b) in _SETS[_key(name)]]
    return expanded
