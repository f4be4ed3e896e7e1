"""A few words on what causes each COSMIC signature. The findings are COSMIC's, and the wording is model-written."""

from collections.abc import Iterable

import pandas as pd

from sigfit.catalogs.signature_sets import ARTEFACTS

_ARTEFACT = "suspected artefact"
_UNKNOWN = "unknown"

# "S" stands for the "Signature_" of versions 1 and 2.
_NAMES_BY_CAUSE = {
    "5-methylcytosine deamination, with age": "SBS1 S1 S1A S1B",
    "APOBEC enzymes": "SBS2 SBS13 S2 S13",
    "unknown, perhaps APOBEC": "DBS11",
    "faulty homologous recombination": "SBS3 DBS13 ID6 CN17 S3",
    "tobacco smoke": "SBS4 SBS92 SBS100 ID3 S4",
    # Linked to smoking, but so flat that it is fitted in most genomes of any kind. Naming that cause would mislead.
    "unclear; it also takes up flat background": "SBS109",
    "many mutagens, such as tobacco smoke": "DBS2",
    "chewing tobacco": "SBS29 S29",
    "age, by an unknown route": "SBS5 S5",
    "faulty mismatch repair": "SBS6 SBS15 SBS21 SBS26 SBS44 DBS10 ID7 CN25 S6 S15 S20 S26",
    "unclear; also seen with faulty mismatch repair": "DBS7",
    "ultraviolet light": "SBS7a SBS7b SBS7c SBS7d DBS1 ID13 S7",
    "unknown, perhaps indirect UV damage": "SBS38",
    "perhaps polymerase eta, in lymphoid cells": "SBS9 S9",
    "faulty POLE proofreading": "SBS10a SBS10b DBS3 S10",
    "faulty POLD1 proofreading": "SBS10c SBS10d",
    "unknown, seen with faulty POLE": "SBS28",
    "unknown, perhaps POLD1 errors": "SBS111",
    "faulty POLE and mismatch repair": "SBS14",
    "faulty POLD1 and mismatch repair": "SBS20",
    "temozolomide": "SBS11 S11",
    "unknown, sometimes fluorouracil": "SBS17b",
    "perhaps reactive oxygen": "SBS18",
    "aristolochic acid": "SBS22 SBS22a SBS22b SBS22c DBS20 ID23 S22",
    "aflatoxin": "SBS24 S24",
    "unknown, perhaps chemotherapy": "SBS25",
    "an unidentified chemotherapy": "SBS86",
    "faulty base excision repair (NTHL1)": "SBS30",
    "faulty base excision repair (MUTYH)": "SBS36",
    "platinum drugs": "SBS31 SBS35 DBS5",
    "azathioprine": "SBS32",
    "haloalkanes": "SBS42",
    "AID, in lymphoid cells": "SBS84",
    "indirect effects of AID": "SBS85",
    "thiopurine drugs": "SBS87",
    "colibactin, from E. coli": "SBS88 ID18",
    "duocarmycin": "SBS90",
    "melphalan": "SBS99",
    "ganciclovir": "SBS113",
    "replication slippage": "ID1 ID2",
    "end joining of breaks, or altered TOP2A": "ID8",
    "altered TOP2A": "ID17",
    "a diploid genome": "CN1",
    "one genome doubling": "CN2",
    "two genome doublings": "CN3",
    "chromothripsis": "CN4 CN5 CN6 CN7 CN8",
    "focal loss of heterozygosity": "CN9 CN10 CN11 CN12",
    "whole-chromosome loss of heterozygosity": "CN13 CN14 CN15 CN16",
    _ARTEFACT: ARTEFACTS,
    _UNKNOWN: (
        "SBS8 SBS12 SBS16 SBS17a SBS19 SBS23 SBS33 SBS34 SBS37 SBS39 SBS40 SBS40a SBS40b SBS40c SBS41 SBS89 SBS91 "
        "SBS93 SBS94 SBS96 SBS97 SBS98 SBS101 SBS102 SBS103 SBS104 SBS105 SBS106 SBS107 SBS108 SBS110 SBS112 "
        "DBS4 DBS6 DBS8 DBS9 DBS12 DBS15 DBS16 DBS17 DBS18 DBS19 "
        "ID4 ID5 ID9 ID10 ID11 ID12 ID14 ID15 ID16 ID19 ID20 ID21 ID22 CN18 CN19 CN20 CN21 CN26 "
        "S8 S12 S14 S16 S17 S18 S19 S21 S23 S25 S27 S28 S30"
    ),
    "not summarised, see COSMIC": "DBS21 DBS22 ID24 ID25",
    # For rearrangements, the words say what each signature mostly consists of.
    "long tandem duplications": "SV1",
    "scattered translocations": "SV2",
    "short tandem duplications": "SV3",
    "clustered translocations": "SV4",
    "short deletions, with duplications": "SV5",
    "clustered events over 10 Mb": "SV6",
    "deletions of 10 kb to 1 Mb": "SV7",
    "short inversions": "SV8",
    "clustered events under 10 Mb": "SV9",
    "scattered events of many kinds": "SV10",
    "scattered events over 1 Mb": "SV11",
    "clustered deletions": "SV12",
}
_CAUSES = {
    f"Signature_{name[1:]}" if name[1].isdigit() else name: cause
    for cause, names in _NAMES_BY_CAUSE.items()
    for name in names.split()
}


def causes(names: Iterable[object]) -> pd.DataFrame:
    """For each name, its ``Cause`` in a few words (empty unless COSMIC has it) and whether it is an ``Artefact``."""
    index = pd.Index(list(names), name="Signature")
    words = [_CAUSES.get(str(name), "") for name in index]
    return pd.DataFrame({"Cause": words, "Artefact": [cause == _ARTEFACT for cause in words]}, index)
