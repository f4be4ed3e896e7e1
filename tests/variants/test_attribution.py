"""Each mutation's signature probabilities."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import sigfit
from sigfit import InputError
from sigfit.channels.schemes import SCHEMES
from variants import twin
from variants.writers import table, vcf


def made_up(scheme, samples=("a",)):
    rng, index = np.random.default_rng(0), SCHEMES[scheme].index
    signatures = pd.DataFrame(rng.dirichlet(np.ones(len(index)), 3).T, index, ["X", "Y", "Line"])
    loadings = pd.DataFrame(rng.uniform(1, 50, (len(samples), 3)), list(samples), signatures.columns)
    return SimpleNamespace(signatures=signatures.iloc[::-1], loadings=loadings.iloc[:, ::-1])


def expected_row(result, sample, *channels):
    rates = result.signatures.loc[list(channels)].sum() * result.loadings.loc[sample]
    return pytest.approx(list((rates / rates.sum())[result.signatures.columns]), abs=1e-8)


@pytest.fixture
def mixed(tmp_path, snv, bases):
    """Ten substitutions, a doublet and two indels."""
    doublet = ("chr1", 500, bases[499:501], snv(500)[3] + snv(501)[3])
    records = [
        *(snv(at) for at in range(300, 100, -20)),
        doublet,
        ("chr1", 600, bases[599], "-"),
        ("chr1", 700, "-", "GA"),
    ]
    return table(tmp_path / "a.maf", "sample chrom pos ref alt", [("a", *record) for record in records])


@pytest.mark.parametrize(
    ("scheme", "lines"),
    [
        ("SBS96", [*range(2, 13), 12]),
        ("SBS6", [*range(2, 13), 12]),
        ("SBS1536", [*range(2, 13), 12]),
        ("DBS78", [12]),
        ("ID83", [13, 14]),
    ],
)
def test_every_record_is_attributed_by_bayes_rule_or_listed(genome, mixed, scheme, lines):
    result = made_up(scheme)
    found = sigfit.attribute(mixed, result, genome)
    assert list(found.probabilities().index.get_level_values("Line")) == lines
    assert sorted({*lines, *found.skipped["Line"]}) == list(range(2, 15))
    assert found.run["counted"] + len(found.skipped) == 13
    assert set(found.skipped["Reason"]) == {"not a mutation of the result's scheme"}
    for (*_, channel), row in found.probabilities().iterrows():
        assert list(row) == expected_row(result, "a", channel)
    assert list(found.totals.loc["a"]) == pytest.approx(list(found.probabilities().sum()))


def test_each_base_of_a_longer_call_has_its_own_row(genome, mixed, bases):
    rows = sigfit.attribute(mixed, made_up("SBS96"), genome).probabilities().index.to_frame()
    assert list(rows["Position"][-2:]) == [500, 501]
    for position, ref, alt, channel in rows[["Position", "Ref", "Alt", "MutationType"]].to_numpy():
        assert ref == bases[position - 1] and channel == twin.substitution(bases, position - 1, alt, 1)


def test_both_records_of_a_doublet_have_a_row_and_it_is_one_mutation(tmp_path, genome, snv):
    found = sigfit.attribute(vcf(tmp_path / "a.vcf", [snv(20), snv(21)]), made_up("DBS78"), genome)
    assert len(found.probabilities()) == 2 and found.skipped.empty and found.totals.to_numpy().sum() == pytest.approx(1)


def test_strand_schemes(tmp_path, genome, snv):
    path = vcf(tmp_path / "a.vcf", [snv(20), snv(70), snv(500)])
    genes = pd.DataFrame([("1", 0, 100, "x", 0, "+"), ("1", 50, 100, "y", 0, "-")])
    result = made_up("SBS288")
    found = sigfit.attribute(path, result, genome, genes=genes).probabilities()
    channel = found.index[1][-1]
    assert channel[0] == "B" and list(found.iloc[1]) == expected_row(result, "a", "T" + channel[1:], "U" + channel[1:])
    assert list(sigfit.attribute(path, made_up("SBS192"), genome, genes=genes).skipped["Position"]) == [70, 500]
    with pytest.raises(InputError, match="--genes"):
        sigfit.attribute(path, result, genome)


def test_samples_and_channels_that_the_result_cannot_explain(tmp_path, genome, snv, bases):
    paths = [vcf(tmp_path / f"{name}.vcf", [snv(20), snv(41)]) for name in "ab"]
    result = made_up("SBS96", ["c", "a"])
    result.signatures.loc[twin.substitution(bases, 19, snv(20)[3], 1)] = 0
    found = sigfit.attribute(paths, result, genome)
    assert found.reasons.to_dict() == {
        "sample is not in the result": 2,
        "no signature of the sample makes this channel": 1,
    }
    assert list(found.totals.index) == ["a"] and len(found.probabilities()) == 1
    with pytest.raises(InputError, match=r"variants have 'b'.*result has 'c', 'a'"):
        sigfit.attribute(paths[1], result, genome)
    for wrong, cause in (
        (made_up("CN48"), "no classes of small variants"),
        (result.loadings, "no labelled signatures"),
    ):
        with pytest.raises(InputError, match=cause):
            sigfit.attribute(paths, wrong, genome)


def test_from_counting_to_attribution_on_the_command_line(cli, tmp_path, genome, snv):
    for step in (1, 2, 3):
        vcf(tmp_path / "in" / f"00{step}.vcf", [snv(at, step=1 + at * step % 3) for at in range(10, 1900, 3 + step)])
    assert cli("count", "in", "--genome", genome, "-o", "counts").status == 0
    assert cli("extract", "counts/SBS96.tsv", "-k", 2, "--restarts", 2, "-o", "model").status == 0
    ended = cli("attribute", "in", "--result", "model", "--genome", genome, "-o", "out")
    assert ended.status == 0 and "Notice" not in ended.err
    model, saved = sigfit.load("model"), sigfit.load("out")
    # At the optimum of the Poisson likelihood, a sample's probabilities add up to its loadings.
    assert saved.probabilities().groupby("Sample").sum().to_numpy() == pytest.approx(model.loadings.to_numpy(), abs=0.5)
    pd.testing.assert_frame_equal(saved.probabilities(), sigfit.attribute("in", model, genome).probabilities())
    fewer = sigfit.attribute("in", "model", genome, regions=pd.DataFrame([("1", 0, 900)]))
    assert "not those that were fitted" in fewer.run["notices"][-1]
    assert cli("attribute", "in", "--result", "counts", "--genome", genome).status == 2


def test_a_fit_and_its_folder_give_the_probabilities_of_each_channel(tmp_path, genome, snv):
    path = vcf(tmp_path / "a.vcf", [snv(at, step=1 + at % 3) for at in range(10, 1900, 4)])
    fit = sigfit.fit(sigfit.count(path, genome).SBS96, made_up("SBS96").signatures, method="nnls")
    fit.save(tmp_path / "fit")
    expected = fit.probabilities().loc["a"]
    for result in (fit, tmp_path / "fit"):
        found = sigfit.attribute(path, result, genome)
        rows = expected.loc[found.probabilities().index.get_level_values("MutationType")]
        assert found.probabilities()[rows.columns].to_numpy() == pytest.approx(rows.to_numpy(), abs=1e-8)
        assert len(rows) == 473 and not found.run["notices"]
