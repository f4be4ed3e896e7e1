"""The bundled catalogues, and making a catalogue and counts agree."""

import hashlib
import json
from itertools import product

import numpy as np
import pandas as pd
import pytest

import sigfit
from sigfit.catalogs import cosmic
from sigfit.catalogs.builds import BUILDS
from sigfit.catalogs.causes import causes
from sigfit.catalogs.lookup import resolve_catalog
from sigfit.catalogs.opportunities import reference_frequencies
from sigfit.channels.schemes import SCHEMES

pytestmark = pytest.mark.filterwarnings("error::sigfit.SigfitWarning")


def ones(scheme):
    return pd.DataFrame({"a": 1.0}, SCHEMES[scheme].index)


@pytest.mark.parametrize(
    ("scheme", "version", "number"),
    [
        *[("SBS96", v, n) for v, n in {"v2": 30, "v3": 67, "v3.2": 78, "v3.3": 79, "v3.4": 86, "v3.6": 101}.items()],
        *[("DBS78", "v3", 11), ("DBS78", "v3.4", 20), ("ID83", "v3.4", 23), ("CN48", "v3.4", 25), ("SV32", "v3.4", 10)],
    ],
)
def test_sizes_are_cosmics(scheme, version, number):
    table = sigfit.catalog(scheme, version=version)
    assert table.shape[1] == number and tuple(table.index) == SCHEMES[scheme].labels
    assert table.index.name == "MutationType"
    np.testing.assert_allclose(table.sum(), 1, rtol=1e-14)


def test_landmarks_are_in_their_channels():
    sbs, dbs, indels = (sigfit.catalog(scheme) for scheme in ("SBS96", "DBS78", "ID83"))
    assert sbs["SBS1"].idxmax() == "A[C>T]G" and sbs["SBS2"].idxmax() == "T[C>T]A"
    assert sbs["SBS10a"].idxmax() == "T[C>A]T" and sbs["SBS17b"].idxmax() == "C[T>G]T"
    assert dbs["DBS1"].idxmax() == "CC>TT" and indels["ID1"].idxmax() == "1:Ins:T:5"


def test_released_versions_never_change():
    digest = hashlib.sha256()
    for scheme in cosmic.COSMIC_SCHEMES:
        for version in ("v1", "v2", "v3", "v3.1", "v3.2", "v3.3", "v3.4", "v3.5", "v3.6"):
            if version in cosmic.versions_with(scheme):
                for build, scale in product(("GRCh37", "GRCh38", "mm10"), ("genome", "exome")):
                    table = cosmic.cosmic_table(scheme, version, build, scale)
                    digest.update(" ".join(table.columns).encode() + table.to_numpy("<f4").tobytes())
    assert digest.hexdigest()[:16] == "459efc67d60fca18"


@pytest.mark.parametrize(("scheme", "build", "scale"), list(product(("SBS96", "DBS78"), BUILDS, ("genome", "exome"))))
def test_every_build_agrees_with_the_original(scheme, build, scale):
    original = sigfit.catalog(scheme)
    ratio = reference_frequencies(original.index, build, scale) / reference_frequencies(
        original.index, "GRCh37", "genome"
    )
    expected = original.mul(ratio, axis=0)
    found = sigfit.catalog(scheme, build=build, opportunities=scale)
    assert (found - expected / expected.sum()).abs().sum().max() < 0.0201


@pytest.mark.parametrize("build", BUILDS)
def test_every_exome_is_rich_in_cpg(build):
    genome, exome = (sigfit.catalog(build=build, opportunities=scale)["SBS5"] for scale in ("genome", "exome"))
    assert exome["A[C>T]G"] > 1.6 * genome["A[C>T]G"]


@pytest.mark.parametrize("name", ["v3.4", "3.4", 3.4, "COSMIC_v3.4", "cosmic v3.4"])
def test_versions_by_name(counts, name):
    _, signatures, info = resolve_catalog(name, counts, build="hg38")
    assert signatures.equals(sigfit.catalog(version="v3.4", build="GRCh38").loc[counts.index])
    assert info["description"] == "COSMIC v3.4, 86 SBS96 signatures, GRCh38 genome"
    assert json.loads(json.dumps(info)) == info and (info["version"], info["build"]) == ("v3.4", "GRCh38")


@pytest.mark.parametrize("scheme", ["SBS96", "DBS78", "ID83", "CN48", "SV32"])
def test_the_scheme_is_detected(scheme):
    _, signatures, info = resolve_catalog(None, ones(scheme))
    assert signatures.equals(sigfit.catalog(scheme)) and (info["scheme"], info["version"]) == (scheme, "v3.6")


def test_shuffled_rows_are_aligned_by_label(counts, tmp_path):
    own = sigfit.catalog()[["SBS10a", "SBS10b"]]
    own.sample(frac=1, random_state=0).to_csv(tmp_path / "own.tsv", sep="\t")
    shuffled = counts.sample(frac=1, random_state=1)
    for source in (None, own.sample(frac=1, random_state=2), tmp_path / "own.tsv"):
        kept, signatures, _ = resolve_catalog(source, shuffled)
        assert kept.index.equals(signatures.index)
        np.testing.assert_allclose(signatures.loc[own.index, own.columns], own, atol=1e-15)


def test_channels_that_differ_are_named(counts):
    with pytest.raises(sigfit.InputError, match=r"counts table lacks 1 channel.*A\[C>T\]G"):
        resolve_catalog(None, counts.drop("A[C>T]G"))
    with pytest.warns(sigfit.SigfitWarning), pytest.raises(sigfit.InputError, match=r"catalog table lacks 1.*T>G\]T"):
        resolve_catalog(sigfit.catalog().drop("T[T>G]T"), counts)
    with pytest.raises(sigfit.InputError, match=r"DBS78.*SBS96"):
        resolve_catalog(sigfit.catalog("DBS78"), counts)
    with pytest.raises(sigfit.InputError, match=r"no known scheme \('x', 'y'\)"):
        resolve_catalog(None, pd.DataFrame({"a": [1.0, 2.0]}, ["x", "y"]))


@pytest.mark.parametrize("scheme", ["SBS192", "SBS288", "SBS384", "SBS1536"])
def test_finer_counts_are_collapsed_with_a_notice(scheme):
    fine = ones(scheme).cumsum()
    with pytest.warns(sigfit.SigfitWarning, match=f"from {scheme} into SBS96"):
        kept, signatures, _ = resolve_catalog(None, fine)
    assert kept.index.equals(signatures.index) and len(kept) == 96
    assert kept.loc["A[C>T]G", "a"] == fine["a"][fine.index.str.contains("A[C>T]G", regex=False)].sum()


def test_a_finer_catalog_is_collapsed(counts):
    with pytest.warns(sigfit.SigfitWarning, match="catalog table was added up from SBS288"):
        _, signatures, _ = resolve_catalog(sigfit.catalog("SBS288"), counts)
    assert signatures["SBS288_Ref_2"].idxmax() == "T[C>T]A"
    np.testing.assert_allclose(signatures.sum(), 1)


def test_arrays_are_matched_only_with_arrays(counts):
    own = sigfit.catalog().to_numpy()[:, :3]
    np.testing.assert_allclose(resolve_catalog(own, pd.DataFrame(counts.to_numpy()))[1], own)
    with pytest.raises(sigfit.InputError, match="cannot be matched safely"):
        resolve_catalog(own, counts)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"version": "v9"}, "no COSMIC version 'v9'"),
        ({"version": "newest"}, "Unknown version"),
        ({"scheme": "ID83", "version": "v2"}, "v2 has no ID83"),
        ({"scheme": "SBS6"}, "Unknown scheme"),
        ({"build": "hg18"}, "Unknown build"),
    ],
)
def test_bad_choices(arguments, message):
    with pytest.raises(sigfit.InputError, match=message):
        sigfit.catalog(**arguments)


def test_callers_get_their_own_copy():
    table = sigfit.catalog()
    table.iloc[:] = 0
    assert sigfit.catalog()["SBS1"].sum() == pytest.approx(1)


def test_every_signature_has_a_cause():
    for scheme in ("SBS96", "DBS78", "ID83", "CN48", "SV32"):
        for version in cosmic.versions_with(scheme):
            assert (causes(sigfit.catalog(scheme, version=version))["Cause"] != "").all()
    table = causes(["SBS4", "SBS7a", "SBS45", "SBS44", "mine"])
    assert table["Artefact"].tolist() == [False, False, True, False, False]
    assert "tobacco" in table.loc["SBS4", "Cause"] and table.loc["mine", "Cause"] == ""
    assert causes(sigfit.catalog(version="v3.6"))["Artefact"].sum() == 19
