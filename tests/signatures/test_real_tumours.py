"""`fit` and `match` where the catalogue is only roughly right: tissues, groups, references and causes."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import sigfit
from sigfit import InputError, SigfitWarning
from sigfit.catalogs.identity import identify
from sigfit.catalogs.real_tumours import Knowledge
from sigfit.catalogs.tissues import check_tissue
from sigfit.inference.sampler.settings import SETTINGS

pytestmark = pytest.mark.filterwarnings("ignore::sigfit.SigfitWarning")
COSMIC = sigfit.catalog()
RELEASED = Path(__file__).parents[1] / "recorded" / "releases" / "0.1.0"
# By sequencing and methylation (Davies et al. 2017).
BRCA_NULL = ["PD3890a", "PD3904a", "PD3905a", "PD3945a", "PD4005a", "PD4006a", "PD4107a", "PD4115a", "PD4116a"]
NOT_IN_BREAST = ["UV", "tobacco", "mismatch repair", "AID and polymerase eta", "aristolochic acid", "platinum"]


@pytest.fixture(scope="module")
def breast(counts_path):
    return sigfit.fit(counts_path, tissue="breast")


def by_cause(result, column):
    return result.causes.pivot(columns="Cause", values=column)


def planted(counts, shares, signatures=COSMIC):
    extra = signatures[list(shares)] @ pd.Series(shares) * counts.sum() / (1 - sum(shares.values()))
    return counts + np.random.default_rng(0).poisson(extra.loc[counts.index])


def like_tumours(shares, total, number, signatures=COSMIC, seed=0):
    """Counts that depart from the mixture as those of real tumours do."""
    rng, loadings = np.random.default_rng(seed), total * pd.Series(shares).reindex(signatures.columns, fill_value=0)
    means = (signatures @ loadings).to_numpy()
    covariance = Knowledge(signatures, list(signatures), SETTINGS).misfit().covariance(loadings.to_numpy(), means)
    drawn = rng.multivariate_normal(means, covariance, number, check_valid="ignore", method="eigh")
    return pd.DataFrame(rng.poisson(np.maximum(drawn, 0.1 * means)).T, signatures.index).add_prefix("T")


@pytest.mark.parametrize("options", [{}, {"tissue": "breast"}, {"independent": True}])
def test_breast_cancers_have_no_cause_from_another_organ(counts, options):
    result = sigfit.fit(counts, **options)
    assert not by_cause(result, "Share")[NOT_IN_BREAST].to_numpy().any()
    assert (result.shares.loc[BRCA_NULL, "SBS3"] > 0.01).sum() >= 8
    assert (result.presence["SBS3"].drop(BRCA_NULL) > 0.9).sum() <= 1
    assert (result.samples["Misfit"] > 0).all() and result.samples["Explained"].sum() >= 20


@pytest.mark.parametrize(("signature", "cause"), [("SBS7a", "UV"), ("SBS31", "platinum")])
def test_a_surprise_is_called_and_pointed_out(counts, signature, cause):
    sample = planted(counts["PD4103a"], {signature: 0.25})
    with pytest.warns(SigfitWarning, match=f"unusual for the tissue.*PD4103a: {cause}"):
        result = sigfit.fit(sample, tissue="BRCA")
    assert by_cause(result, "Share")[cause].item() == pytest.approx(0.25, abs=0.06)
    assert result.samples["Unusual"].item() == cause and f"Unusual for the tissue: {cause}" in repr(result)


def test_what_is_usual_for_the_tissue_is_not_pointed_out(counts):
    assert sigfit.fit(planted(counts["PD4103a"], {"SBS7a": 0.5}), tissue="skin").samples["Unusual"].item() == ""


@pytest.mark.parametrize("seed", range(4))
def test_a_cause_is_not_explained_away_by_its_own_misfit(seed):
    shares = {"SBS44": 0.3, "SBS26": 0.22, "SBS20": 0.1, "SBS6": 0.13, "SBS1": 0.1, "SBS5": 0.15}
    table = like_tumours(shares, 1500, 1, sigfit.catalog(opportunities="exome"), seed)
    result = sigfit.fit(table, opportunities="exome")
    assert result.samples["Misfit"].item() > 0
    assert by_cause(result, "Share")["mismatch repair"].item() == pytest.approx(0.75, abs=0.12)


def test_no_misfit_can_mimic_its_own_process_or_change_the_total():
    misfit = Knowledge(COSMIC, list(COSMIC), SETTINGS).misfit()
    for name in ("SBS44", "SBS4", "SBS7a", "SBS13"):
        loadings = 1e4 * (COSMIC.columns == name)
        means = COSMIC.to_numpy() @ loadings
        covariance, swap = misfit.covariance(loadings, means), means - 1e4 * COSMIC["SBS5"].to_numpy()
        assert abs(covariance.sum()) < 1e-4 * covariance.trace()
        assert swap @ np.linalg.solve(covariance + np.diag(means + 1), swap) > 100


def test_what_goes_with_sbs3_speaks_for_it():
    """The same counts of the flat signatures, with much SBS8 and little SBS1, or the other way round."""
    flat = {"SBS3": 0.12, "SBS5": 0.33, "SBS40a": 0.25}
    tables = [like_tumours(flat | {"SBS1": share, "SBS8": 0.3 - share}, 6000, 6) for share in (0.03, 0.25)]
    deficient, other = (sigfit.fit(table, tissue="prostate", independent=True).presence["SBS3"] for table in tables)
    assert deficient.mean() > 0.5 > other.mean()


def test_an_unknown_tissue_is_not_guessed(counts):
    assert set(sigfit.fit(counts.iloc[:, :3]).tissues) == {"unknown"}


def test_exact_counts_are_given_no_misfit_and_keep_their_small_signatures():
    true = pd.Series({"SBS1": 0.1, "SBS5": 0.6, "SBS40a": 0.28, "SBS9": 0.02}) * 1e5
    counts = pd.Series(np.random.default_rng(0).poisson(COSMIC[true.index] @ true), COSMIC.index, name="s")
    result = sigfit.fit(counts)
    assert result.samples["Misfit"].item() < 0.05 and not result.run["real_tumours"]
    np.testing.assert_allclose(result.loadings.loc["s", true.index], true, atol=1000)


@pytest.mark.parametrize(
    ("name", "meant"),
    [
        ("Breast cancer", "breast"),
        ("TCGA-LUAD", "lung adenocarcinoma"),
        ("ColoRect-AdenoCa", "colorectal"),
        ("Head & Neck", "head and neck"),
        ("esophageal adenocarcinoma", "oesophagus"),
        ("acute myeloid leukemia", "myeloid"),
        ("THYM", "other"),
    ],
)
def test_tissues_go_by_many_names(name, meant):
    assert check_tissue(name) == (meant,)


def test_an_unknown_tissue_gets_the_nearest(counts):
    with pytest.raises(InputError, match=r"'brest'.*nearest: 'breast'"):
        sigfit.fit(counts, tissue="brest")
    with pytest.raises(InputError, match=r"tissue of 'PD4005a' is 'lungs'.*'lung'"):
        sigfit.fit(counts, tissue=pd.Series("breast", counts.columns).mask(counts.columns == "PD4005a", "lungs"))


def test_a_table_gives_each_sample_its_tissue(cli, counts, counts_path):
    table = pd.DataFrame({"Arm": "a", "Cancer type": "breast"}, counts.columns.rename("Sample"))
    table.iloc[:3, 1] = ["OV", "lung", "unknown"]
    table.to_csv("clinical.csv")
    assert cli("fit", counts_path, "--tissue", "clinical.csv", "-o", "out").status == 0
    tissues = sigfit.load("out").tissues
    assert tissues.iloc[0] == "ovary" and tissues.iloc[1].startswith("lung") and set(tissues.iloc[3:]) == {"breast"}


def test_the_prior_can_be_switched_off_and_is_never_used_for_mice(counts):
    assert sigfit.fit(counts.iloc[:, :2], tissue="none").tissues is None
    for catalog in (None, sigfit.catalog(build="mm10")):
        options = {"catalog": catalog, "build": None if catalog is not None else "mm10"}
        with pytest.warns(SigfitWarning, match="The tissue has no effect"):
            told = sigfit.fit(counts.iloc[:, :2], tissue="breast", **options)
        assert_frame_equal(told.loadings, sigfit.fit(counts.iloc[:, :2], tissue="none", **options).loadings)


@pytest.mark.parametrize("scale", [None, "exome"])
def test_a_signature_is_known_by_its_profile_and_not_by_its_name(scale):
    own = sigfit.catalog(opportunities=scale)[["SBS4", "SBS5", "SBS40c"]].set_axis(["SBS5", "B", "C"], axis=1)
    own["SBS1"] = np.random.default_rng(0).dirichlet(np.ones(96))
    assert identify(own) == {"SBS5": "SBS4", "B": "SBS5", "C": "SBS40c"}


def test_a_renamed_catalog_gets_the_same_knowledge(counts, breast):
    names = {name: f"mine {i}" for i, name in enumerate(COSMIC)}
    result = sigfit.fit(counts, COSMIC.rename(columns=names), tissue="breast", exclude="artefacts")
    assert names["SBS45"] not in result.loadings and names["SBS44"] in result.loadings
    assert (by_cause(result, "Share") - by_cause(breast, "Share")).abs().mean().max() < 0.03


def test_the_misfit_follows_the_signatures_to_the_exome():
    exome = sigfit.catalog(opportunities="exome")
    ratios = [
        np.sqrt(Knowledge(table, list(table), SETTINGS).misfit().covariances[0].diagonal()) / table["SBS5"]
        for table in (COSMIC, exome)
    ]
    assert (exome["SBS5"] / COSMIC["SBS5"]).max() > 2
    np.testing.assert_allclose(ratios[1], ratios[0], rtol=0.1)


@pytest.mark.parametrize("seed", range(3))
def test_random_groups_change_nothing(counts, breast, seed):
    groups = pd.Series(np.random.default_rng(seed).choice(["a", "b"], 21), counts.columns)
    assert_frame_equal(sigfit.fit(counts, tissue="breast", groups=groups).loadings, breast.loadings)


def test_groups_that_truly_differ_help_their_faint_members():
    rng, groups = np.random.default_rng(0), pd.Series(np.repeat(["exposed", "not"], 40)).rename(str)
    true = pd.DataFrame({"SBS1": 0.2, "SBS5": 0.8, "SBS18": 0.2 * (groups == "exposed")})
    totals = np.resize([3000, 3000, 3000, 30], 80)
    counts = pd.DataFrame(rng.poisson(COSMIC[true.columns] @ true.T * totals), COSMIC.index, groups.index)
    gaps = []
    for given in (None, groups):
        presence = sigfit.fit(counts, only=list(true), tissue="colon", groups=given).presence["SBS18"][totals == 30]
        gaps.append(presence[:10].mean() - presence[10:].mean())
    assert gaps[1] > 0.8 > gaps[0]


def test_under_a_reference_a_patient_is_free_of_the_others(counts, tmp_path):
    cohort, new = sigfit.fit(counts.iloc[:, 5:], tissue="breast", exclude="treatment"), counts.iloc[:, :5]
    cohort.save(tmp_path / "cohort")
    together, alone = sigfit.fit(new, reference=cohort), sigfit.fit(new.iloc[::-1, [3]], reference=tmp_path / "cohort")
    for name in ("loadings", "presence", "loadings_upper", "causes"):
        assert_frame_equal(getattr(alone, name), getattr(together, name).loc[[new.columns[3]]], check_exact=True)
    assert "SBS31" not in together.loadings
    assert_frame_equal(sigfit.fit(new, reference=together).loadings, together.loadings)


def test_a_reference_teaches_what_its_cohort_has(counts):
    cohort = sigfit.fit(counts.apply(planted, shares={"SBS31": 0.3}), tissue="breast")
    faint = planted(counts["PD4088a"] // 8, {"SBS31": 0.2})
    without, taught = (sigfit.fit(faint, tissue="breast", reference=each) for each in (None, cohort))
    assert by_cause(without, "Presence")["platinum"].item() < 0.5 < by_cause(taught, "Presence")["platinum"].item()


def test_a_result_of_the_first_release_serves_as_a_reference(counts):
    with pytest.warns(SigfitWarning, match="its 6 samples were fitted again"):
        result = sigfit.fit(counts[["PD4120a"]], reference=RELEASED / "fit")
    assert result.shares[["SBS2", "SBS13"]].sum(axis=1).item() > 0.85 and result.loadings.shape[1] == 5


def test_a_reference_that_cannot_serve_says_why(cli, counts, counts_path, breast):
    for options, message in [
        ({"reference": RELEASED / "extract"}, "is a result of extract"),
        ({"reference": breast, "opportunities": "exome"}, "holds only for those signatures on that scale"),
        ({"reference": breast, "catalog": "v3"}, "holds only for those signatures"),
        ({"reference": breast, "method": "nnls"}, "no prior"),
        ({"reference": sigfit.fit(counts.iloc[:, :1])}, "1 sample, too few to learn from"),
    ]:
        with pytest.raises(InputError, match=message):
            sigfit.fit(counts.iloc[:, :1], **options)
    shutil.copytree(RELEASED / "fit", "old")
    assert "would replace" in " ".join(cli("fit", counts_path, "--reference", "old", "-o", "old").err.split())


def test_causes_add_up_their_signatures_draws(breast, tmp_path):
    causes = breast.causes
    assert ((causes["Lower"] <= causes["Share"]) & (causes["Share"] <= causes["Upper"])).all()
    np.testing.assert_allclose(by_cause(breast, "Share").sum(axis=1), 1, atol=1e-4)
    apobec = by_cause(breast, "Share")["APOBEC"][breast.shares.index]
    np.testing.assert_allclose(apobec, breast.shares[["SBS2", "SBS13"]].sum(axis=1), atol=1e-5)
    breast.save(tmp_path / "out")
    np.testing.assert_allclose(pd.read_csv(tmp_path / "out/shares.tsv", sep="\t", index_col=0), breast.shares)
    assert breast.exposures is breast.loadings and (tmp_path / "out/causes.tsv").exists()


def test_a_cause_can_be_sure_where_none_of_its_signatures_is():
    means = COSMIC[["SBS6", "SBS15", "SBS44", "SBS5"]] @ [12, 12, 12, 12]
    counts = pd.DataFrame(np.random.default_rng(0).poisson(means, (20, 96)).T, COSMIC.index)
    result = sigfit.fit(counts, opportunities="genome", independent=True)
    members = result.presence[["SBS6", "SBS14", "SBS15", "SBS20", "SBS21", "SBS26", "SBS44"]]
    cause = by_cause(result, "Presence")["mismatch repair"][members.index]
    assert (cause >= members.max(axis=1) - 1e-6).all() and (cause - members.max(axis=1)).max() > 0.1
    assert ((result.loadings[members.columns].sum(axis=1) > 0) | (cause <= 0.5)).all()


def test_the_fields_own_words_are_understood(counts):
    ours, theirs = (
        sigfit.fit(counts.iloc[:, :1], method="nnls", opportunities=scale, exclude=cause).loadings
        for scale, cause in (("exome", "mismatch repair"), ("WES", "MSI"))
    )
    assert_frame_equal(ours, theirs)


def test_named_sets_stand_for_their_signatures(counts):
    left = sigfit.fit(counts, exclude="artefacts, Treatment", method="nnls").loadings.columns
    assert {"SBS27", "SBS60", "SBS11", "SBS31", "SBS32"}.isdisjoint(left) and "SBS44" in left
    assert list(sigfit.fit(counts, only="APOBEC,SBS5", method="nnls").loadings) == ["SBS2", "SBS5", "SBS13"]
    assert list(sigfit.simulate(only="clock-like").loadings) == ["SBS1", "SBS5"]
    assert list(sigfit.extract(counts, 1, fixed="apobec", restarts=1).loadings)[:2] == ["SBS2", "SBS13"]
    with pytest.raises(InputError, match="did you mean 'treatment'"):
        sigfit.fit(counts, exclude="treatmnt")


def test_another_seed_moves_little(counts, breast):
    moved = (sigfit.fit(counts, tissue="breast", seed=1).shares - breast.shares).abs().sum(axis=1) / 2
    assert moved.median() < 0.03 and (moved > 0.1).sum() <= 1


def test_the_breast_cancers_own_signatures_match_what_a_specialist_expects(counts):
    matches = sigfit.extract(counts, 4, restarts=20).matches
    assert "like SBS13" in set(matches["Match"]) and not matches["New"].any()
    parts = set(matches["Best mixture"].str.findall(r"SBS(\w+)").sum())
    assert parts <= {"1", "2", "3", "5", "8", "13", "18", "40a"}


def test_a_known_signature_with_another_taken_out_is_like_it():
    bitten = (COSMIC["SBS44"] - 0.6 * COSMIC["SBS5"]).clip(lower=0)
    row = sigfit.match(bitten).matches.iloc[0]
    assert not row["New"] and "SBS44" in row["Match"] and "mismatch repair" in row["Cause"]


def test_doublets_that_any_tumour_may_have_stand_for_no_cause():
    doublets = sigfit.catalog("DBS78")
    counts = like_tumours({"DBS2": 0.4, "DBS7": 0.3, "DBS11": 0.3}, 600, 3, doublets)
    result = sigfit.fit(counts, tissue="ovary")
    assert (result.presence[["DBS2", "DBS7", "DBS11"]] > 0.9).all(axis=None)
    assert (by_cause(result, "Share")["unknown"] > 0.9).all()


def test_artefacts_get_a_notice_even_where_the_tissue_often_has_them(counts):
    spoilt = planted(counts["PD4248a"], {"SBS27": 0.6}).to_frame("spoilt").join(counts["PD4248a"])
    for tissue in ("myeloid", None):
        notices = sigfit.fit(spoilt, tissue=tissue).run["notices"]
        assert sum("artefacts were called in 1 sample ('spoilt')" in text for text in notices) == 1


def test_the_artefacts_of_copy_number_get_no_notice():
    result = sigfit.fit((400 * sigfit.catalog("CN48")[["CN9", "CN23"]].mean(axis=1)).round())
    assert by_cause(result, "Share")["artefact"].item() > 0.3 and result.run["notices"] == []


def test_a_repair_defect_is_unusual_in_no_tissue(counts):
    result = sigfit.fit(planted(counts["PD4248a"], {"SBS10a": 0.5, "SBS7a": 0.2}), tissue="prostate")
    assert by_cause(result, "Presence")["polymerase proofreading"].item() > 0.95
    assert result.samples["Unusual"].item() == "UV"


def test_a_reference_lends_its_tissue_unless_another_is_given(breast, counts):
    melanoma = planted(counts["PD4248a"], {"SBS7a": 0.6, "SBS7b": 0.3})
    result = sigfit.fit(melanoma, reference=breast)
    assert (result.tissues.item(), result.samples["Unusual"].item()) == ("breast", "UV")
    assert result.run["parameters"]["tissue"] == "breast"
    assert sigfit.fit(melanoma, reference=breast, tissue="skin").samples["Unusual"].item() == ""


@pytest.mark.parametrize("size", [2, 20])
def test_misfit_and_effective_mutations_follow_noise_of_either_kind(size):
    means = 20_000 * COSMIC[["SBS1", "SBS5", "SBS18"]].mean(axis=1).to_numpy()[:, None]
    counts = pd.DataFrame(
        np.random.default_rng(0).negative_binomial(size, size / (size + means), (96, 8)), COSMIC.index
    )
    checks = sigfit.fit(counts, only="SBS1,SBS5,SBS18", tissue="none").samples.median(numeric_only=True)
    assert checks["Misfit"] == pytest.approx(10 / np.sqrt(size), rel=0.25)
    assert checks["Effective mutations"] == pytest.approx(1 / (1 / 20_000 + 1 / (96 * size)), rel=0.4)


def test_segments_may_be_as_uneven_as_real_ones_but_not_shuffled():
    rng, catalog = np.random.default_rng(0), sigfit.catalog("CN48")
    means = 300 * catalog[["CN9", "CN17"]].mean(axis=1).to_numpy()[:, None]
    counts = pd.DataFrame(rng.poisson(means * rng.gamma(3, 1 / 3, (48, 10))), catalog.index)
    assert sigfit.fit(counts).samples["Explained"].sum() >= 9
    assert sigfit.fit(pd.DataFrame(rng.permuted(counts, axis=0), catalog.index)).samples["Explained"].sum() <= 5
