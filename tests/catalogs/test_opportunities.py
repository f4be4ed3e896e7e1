"""Context frequencies in every form, applied once."""

from collections import Counter
from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import nnls

import sigfit
from sigfit.catalogs.builds import reference_contexts
from sigfit.catalogs.lookup import resolve_catalog
from sigfit.catalogs.opportunities import opportunity_weights
from sigfit.channels.schemes import SCHEMES

pytestmark = pytest.mark.filterwarnings("error::sigfit.SigfitWarning")
SBS96, DBS78 = SCHEMES["SBS96"].index, SCHEMES["DBS78"].index
SEQUENCE = "".join(np.random.default_rng(0).choice(list("ACGT"), 60_000, p=[0.35, 0.1, 0.3, 0.25]))


def other_strand(bases):
    return bases[::-1].translate(str.maketrans("ACGT", "TGCA"))


def counted(length):
    """Every word of a circular sequence, on one strand."""
    found = Counter((SEQUENCE + SEQUENCE[:4])[i : i + length] for i in range(len(SEQUENCE)))
    return pd.Series({word: found[word] for word in map("".join, product("ACGT", repeat=length))}, name="Count")


def folded(length):
    words = counted(length)
    return pd.Series(
        {w: words[w] + words[other_strand(w)] for w in words.index if w[length // 2] in "CT"}, name="Count"
    )


def by_channel(trinucleotides):
    return pd.Series([trinucleotides[c[0] + c[2] + c[6]] for c in SBS96], SBS96, name="Count")


@pytest.mark.parametrize(
    "form",
    [
        lambda: folded(3),
        lambda: folded(3) / folded(3).sum(),
        lambda: folded(3).sample(frac=1, random_state=0).to_dict(),
        lambda: folded(3).rename(str.lower),
        lambda: folded(3).rename(other_strand),
        lambda: folded(3).to_frame().T,
        lambda: folded(3).rename_axis("Context").reset_index(),
        lambda: pd.DataFrame({"n": folded(3), "share": folded(3) / 60_000}),
        lambda: counted(3),
        lambda: pd.concat([counted(3), pd.Series({"ANA": 5, "NNN": 900})]),
        lambda: folded(5),
        lambda: counted(5),
        lambda: pd.concat([counted(2), folded(3), folded(5)]),
        lambda: by_channel(folded(3)),
        lambda: by_channel(folded(3)).iloc[::-1].to_frame().T,
    ],
)
def test_every_form_gives_the_same_weights(form):
    expected = by_channel(folded(3) / folded(3).sum()) / by_channel(
        reference_contexts("GRCh37", "genome", 3) / 2_858_656_777
    )
    weights, info = opportunity_weights(form(), SBS96)
    np.testing.assert_allclose(weights, expected, rtol=1e-5)
    assert info["scale"] == "custom"


@pytest.mark.parametrize("length", [2, 3, 5])
def test_doublets_from_any_length(length):
    pairs, genome = counted(2), reference_contexts("GRCh37", "genome", 2)
    expected = np.array([sum(pairs[p] for p in {c[:2], other_strand(c[:2])}) / genome[c[:2]] for c in DBS78])
    weights = opportunity_weights(counted(length), DBS78)[0].to_numpy()
    np.testing.assert_allclose(weights / weights.sum(), expected / expected.sum())


@pytest.mark.parametrize("scheme", ["SBS96", "DBS78"])
def test_our_conversion_gives_cosmics_exome_table(scheme):
    ours = sigfit.catalog(scheme, opportunities=reference_contexts("GRCh37", "exome", 5))
    assert (ours - sigfit.catalog(scheme, opportunities="exome")).abs().sum().max() < 0.01


def test_an_exome_mixture_is_recovered():
    """The truth is the share of the exome's mutations, which for SBS1 is far above its share of the genome's."""
    ratio = by_channel(reference_contexts("GRCh37", "exome", 3) / reference_contexts("GRCh37", "genome", 3))
    expected = sigfit.catalog()[["SBS1", "SBS5"]].mul(ratio, axis=0) * [0.2, 0.8]
    truth = expected.sum() / expected.sum().sum()
    counts = pd.DataFrame(
        {"a": np.random.default_rng(0).multinomial(200_000, (expected / expected.sum().sum()).sum(axis=1))}, SBS96
    )
    _, signatures, info = resolve_catalog(None, counts, opportunities="exome")
    found = nnls(signatures[["SBS1", "SBS5"]].to_numpy(), counts["a"].to_numpy())[0]
    np.testing.assert_allclose(found / found.sum(), truth, atol=0.005)
    assert truth["SBS1"] > 0.35 and info["scale"] == "exome" and "exome" in info["description"]


def test_another_species_from_a_file(counts, tmp_path, cli):
    folded(3).rename_axis("Context").to_csv(tmp_path / "contexts.tsv", sep="\t")
    folded(3).to_csv(tmp_path / "plain.csv")
    expected = sigfit.catalog().mul(opportunity_weights(folded(3), SBS96)[0], axis=0)
    for name, build in (("contexts.tsv", None), ("contexts.tsv", "mm10"), ("plain.csv", None)):
        _, signatures, info = resolve_catalog(None, counts.loc[SBS96], opportunities=tmp_path / name, build=build)
        np.testing.assert_allclose(signatures, expected / expected.sum(), atol=1e-14)
        assert info["scale"] == "custom"
    assert "context frequencies given" in cli("simulate", "--opportunities", "contexts.tsv", "-o", "out").out
    assert sigfit.load("out").run["inputs"]["opportunities"]["file"] == "contexts.tsv"


@pytest.mark.parametrize(("build", "territory"), [("GRCh37", "exome"), ("mm10", "exome"), ("GRCh37", folded(3))])
def test_a_converted_catalog_is_not_converted_again(counts, build, territory):
    once = sigfit.catalog(version="v3.2", build=build, opportunities=territory).round(6).add_prefix("my ")
    with pytest.warns(sigfit.SigfitWarning, match="not converted again"):
        _, signatures, _ = resolve_catalog(once, counts.loc[SBS96], opportunities=territory)
    np.testing.assert_allclose(signatures, once / once.sum())


@pytest.mark.parametrize("start", ["genome", "exome"])
def test_a_copy_of_cosmic_is_converted_from_its_own_scale(counts, start):
    _, signatures, info = resolve_catalog(
        sigfit.catalog(opportunities=start), counts.loc[SBS96], opportunities=folded(3)
    )
    assert (signatures - sigfit.catalog(opportunities=folded(3))).abs().sum().max() < 0.003
    assert f"from the GRCh37 {start}" in info["description"]


def test_any_other_catalog_is_taken_for_a_genomes_with_a_notice(counts):
    own = pd.DataFrame(np.random.default_rng(0).random((96, 2)), SBS96, ["a", "b"])
    with pytest.warns(sigfit.SigfitWarning, match="converted from the GRCh37 genome"):
        _, signatures, info = resolve_catalog(own, counts.loc[SBS96], opportunities="exome")
    expected = own.mul(opportunity_weights("exome", SBS96)[0], axis=0)
    np.testing.assert_allclose(signatures, expected / expected.sum())
    assert not info["cosmic"]


def test_indels_have_no_exome_scale_and_say_so():
    counts = pd.DataFrame({"a": 1.0}, SCHEMES["ID83"].index)
    with pytest.warns(sigfit.SigfitWarning, match="nothing was converted"):
        _, signatures, info = resolve_catalog(None, counts, opportunities="exome")
    assert info["scale"] == "genome"
    np.testing.assert_allclose(signatures, sigfit.catalog("ID83"))
    with pytest.raises(sigfit.InputError, match="ID83 channels have none"):
        resolve_catalog(None, counts, opportunities=folded(3))
    with pytest.warns(sigfit.SigfitWarning, match="taken as weights"):
        weighted = sigfit.catalog("ID83", opportunities=counts.cumsum())
    expected = signatures["ID1"] * np.arange(1, 84)
    np.testing.assert_allclose(weighted["ID1"], expected / expected.sum())


def test_a_context_that_a_panel_lacks(counts):
    panel = folded(3).mask(folded(3).index == "ACG", 0)
    with pytest.raises(sigfit.InputError, match=r"zero for the channels 'A\[C>A\]G'"):
        resolve_catalog(None, counts, opportunities=panel)
    counts.loc[["A[C>A]G", "A[C>G]G", "A[C>T]G"]] = 0
    assert resolve_catalog(None, counts, opportunities=panel)[1].loc["A[C>T]G"].sum() == 0


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (folded(3).drop("TCG"), "lacks the contexts 'TCG'"),
        (counted(3).drop("CGA"), "lacks the contexts 'CGA'"),
        (folded(3).rename({"TCG": "TXG"}), "'TXG' among its contexts"),
        (folded(3).mask(folded(3).index == "TCG", -1), "negative for 'TCG'"),
        (folded(3) * 0, "zeros"),
        (counted(2), "no trinucleotides"),
        (pd.DataFrame({"a": folded(3), "b": 1}), "differ: 'a', 'b'"),
        (folded(3).to_numpy(), "neither contexts nor channels"),
        ("exomes", "exomes"),
    ],
)
def test_bad_opportunities(table, message):
    with pytest.raises(sigfit.InputError, match=message):
        opportunity_weights(table, SBS96)
