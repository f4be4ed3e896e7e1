"""The tissues and cancer types that sigfit knows, under the names that people give them."""

import os
import re
from collections.abc import Iterable
from difflib import get_close_matches

import numpy as np
import pandas as pd

from sigfit.errors import InputError, listing
from sigfit.tables.alignment import match_samples
from sigfit.tables.reading import Source, as_groups

OTHER = "other"  # Any human cancer. It stands in for the types that no published exposures cover.
NONE, BY_SAMPLE = "none", "by sample"
Tissues = Iterable[tuple[str, ...]] | None  # What each of some samples may be of, or None for no prior of tissues.

# After each name: plain words, then TCGA's codes, then the types of PCAWG and of Alexandrov et al. (2020).
_SPELLINGS = {
    "bile duct": "biliary, cholangiocarcinoma, gallbladder, CHOL, Biliary-AdenoCA",
    "bladder": "urothelial, urinary bladder, BLCA, Bladder-TCC, Transitional-cell-carcinoma",
    "bone": "osteosarcoma, Ewing sarcoma, chordoma, Bone-Benign, Bone-Epith, Bone-Osteosarc, Ewings, Sarcoma-bone",
    "breast": "BRCA, Breast-AdenoCA, Breast-DCIS, Breast-LobularCA",
    "cervix": "cervical, CESC, Cervix-AdenoCA, Cervix-SCC, Cervix-CA",
    "colorectal": "colon, rectum, rectal, bowel, large bowel, small bowel, intestine, small intestine, CRC, "
    "COAD, READ, COADREAD, ColoRect-AdenoCA",
    "oesophagus": "esophagus, oesophageal, esophageal, ESCA, Eso-AdenoCA",
    "glioma": "glioblastoma, oligodendroglioma, GBM, LGG, CNS-GBM, CNS-LGG, CNS-Oligo, CNS-glioma-NOS",
    "medulloblastoma": "CNS-Medullo",
    "pilocytic astrocytoma": "CNS-PiloAstro",
    "head and neck": "head neck, oral, mouth, larynx, HNSC, HNSCC, Head-SCC",
    "renal cell": "clear cell renal, RCC, ccRCC, KIRC, KIRP, Kidney-RCC, Kidney-Papillary",
    "chromophobe kidney": "chromophobe, KICH, Kidney-ChRCC",
    "liver": "hepatocellular, HCC, LIHC, Liver-HCC",
    "lung adenocarcinoma": "LUAD, Lung-AdenoCA",
    "lung squamous": "squamous lung, lung squamous cell, LUSC, Lung-SCC",
    "B-cell lymphoma": "lymphoma, DLBCL, DLBC, Lymph-BNHL",
    "chronic lymphocytic leukaemia": "CLL, Lymph-CLL",
    "acute lymphoblastic leukaemia": "ALL",
    "myeloid": "acute myeloid leukaemia, AML, LAML, MDS, MPN, Myeloid-AML, Myeloid-MDS, Myeloid-MPN, Blood-CMDI",
    "ovary": "ovarian, OV, Ovary-AdenoCA",
    "pancreas": "pancreatic, PDAC, PAAD, Panc-AdenoCA",
    "pancreatic neuroendocrine": "endocrine pancreas, PanNET, Panc-Endocrine",
    "prostate": "PRAD, Prost-AdenoCA",
    "skin": "melanoma, cutaneous melanoma, SKCM, Skin-Melanoma",
    "soft tissue": "leiomyosarcoma, liposarcoma, SARC, SoftTissue-Leiomyo, SoftTissue-Liposarc, Sarcoma",
    "stomach": "gastric, STAD, Stomach-AdenoCA",
    "thyroid": "THCA, Thy-AdenoCA",
    "uterus": "uterine, endometrium, endometrial, UCEC, UCS, Uterus-AdenoCA",
    "uveal melanoma": "eye, UVM, Eye-Melanoma",
    OTHER: "adrenal, adrenocortical, mesothelioma, neuroblastoma, pheochromocytoma, testis, testicular, thymoma, "
    "thymus, ACC, MESO, PCPG, TGCT, THYM, Adrenal-neoplasm, Mesothelium-Mesothelioma, Testis-Ca",
}
TISSUES = tuple(_SPELLINGS)
_LYMPHOID = ("B-cell lymphoma", "chronic lymphocytic leukaemia", "acute lymphoblastic leukaemia")
_BROAD = {
    "lung, NSCLC, non-small cell lung": ("lung adenocarcinoma", "lung squamous"),
    "kidney, renal": ("renal cell", "chromophobe kidney"),
    "brain, CNS": ("glioma", "medulloblastoma", "pilocytic astrocytoma"),
    "lymphoid, myeloma": _LYMPHOID,
    "blood, leukaemia": (*_LYMPHOID, "myeloid"),
    "unknown, unknown primary, CUP, NA, auto": TISSUES,
}


def _key(name: str) -> str:
    text = name.casefold().replace("&", "and").replace("leukemia", "leukaemia").strip().removeprefix("tcga")
    return re.sub(r"[\W_]", "", text)


_NAMES = {
    name: tissues
    for names, tissues in [*((f"{own}, {others}", (own,)) for own, others in _SPELLINGS.items()), *_BROAD.items()]
    for name in names.split(", ")
}
_KEYS = {_key(name): name for name in _NAMES}


def tissues_named(name: str) -> tuple[str, ...] | None:
    """The tissues that a name may mean, or None if it is no tissue's."""
    key = _key(name)
    bare = re.sub(r"(cancers?|tumou?rs?|(adeno)?carcinomas?)$", "", key)
    return next((_NAMES[_KEYS[each]] for each in (key, bare) if each in _KEYS), None)


def check_tissue(name: str, place: str = "The tissue") -> tuple[str, ...]:
    if (found := tissues_named(name)) is None:
        words = [_key(word) for word in re.split(r"[\W_]+", name)]
        close = [*(word for word in words if word in _KEYS), *get_close_matches(_key(name), _KEYS, n=3, cutoff=0.65)]
        nearest = f"The nearest: {listing(dict.fromkeys(_KEYS[key] for key in close))}. " if close else ""
        raise InputError(
            f"{place} is {name!r}, which is no tissue that sigfit knows. {nearest}Give a name such as "
            f"'breast' or 'LUAD', {OTHER!r} for a human cancer that is not listed, or 'unknown' to have it inferred."
        )
    return found


def read_tissues(tissue: Source | None, samples: pd.Index) -> pd.Series | None:
    """The tissues that each sample may be of, from one name or a table. None if the prior is switched off."""
    if is_switched_off(tissue):
        return None
    if tissue is None or is_name(tissue):
        return pd.Series([check_tissue(str(tissue or "unknown"))] * len(samples), samples)
    given = match_samples(as_groups(tissue, role="tissue", samples=samples), samples, role="tissue", extra=True)
    meant = {name: check_tissue(name, f"The tissue of {row!r}") for row, name in given.drop_duplicates().items()}
    return given.map(meant.__getitem__)


def tissues_meant(tissue: Source | None) -> Tissues:
    """All the tissues that one name or a table may mean. None if the prior is switched off."""
    if is_switched_off(tissue):
        return None
    names = [tissue or "unknown"] if tissue is None or is_name(tissue) else as_groups(tissue, role="tissue").unique()
    return [check_tissue(str(name)) for name in names]


def recorded_tissue(tissue: object) -> object:
    """For a run's parameters. A table is among its inputs."""
    return tissue if tissue is None or is_name(tissue) else BY_SAMPLE


def is_switched_off(tissue: object) -> bool:
    return isinstance(tissue, str) and _key(tissue) in (NONE, "off")


def is_name(tissue: object) -> bool:
    """A word is a name unless it is a file's and no tissue's."""
    if not isinstance(tissue, str) or tissue == "-":
        return False
    looks_like_path = os.path.exists(os.path.expanduser(tissue)) or re.search(r"\.\w{2,7}$", tissue)
    return is_switched_off(tissue) or tissues_named(tissue) is not None or not looks_like_path


def tissue_mask(tissues: pd.Series) -> np.ndarray:
    """Samples × the rows of the prior. Only a sample of unknown tissue may have the last, which is like none."""
    rows = {each: [*(name in each for name in TISSUES), each == TISSUES] for each in set(tissues)}
    return np.array([rows[each] for each in tissues])
