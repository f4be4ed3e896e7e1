import json

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal
from scipy.optimize import nnls

import sigfit
from sigfit import InputError, SigfitWarning
from sigfit.channels.schemes import SCHEMES
from sigfit.inference.sampler import chain
from sigfit.signatures.fit.goodness import judge_fit

pytestmark = pytest.mark.filterwarnings("ignore:The 4 chains disagree")

TABLES = ("loadings", "presence", "loadings_lower", "loadings_upper", "samples")
FEW = ["SBS1", "SBS2", "SBS3", "SBS5", "SBS8", "SBS13", "SBS18"]


@pytest.fixture(scope="module")
def cosmic():
    return sigfit.catalog(version="v3.4")


def draw(catalog, *mixtures, seed=0):
    true = pd.DataFrame(list(mixtures), [f"s{i}" for i in range(len(mixtures))]).fillna(0)
    means = true @ catalog[true.columns].T
    counts = np.random.default_rng(seed).multinomial(
        true.sum(axis=1).round().astype(int), means.div(means.sum(axis=1), axis=0)
    )
    return pd.DataFrame(counts.T, catalog.index, true.index)


def called(result, sample="s0"):
    return set(result.loadings.columns[result.loadings.loc[sample] > 0])


@pytest.mark.filterwarnings("ignore::sigfit.SigfitWarning")
def test_odd_spaces_do_not_split_a_group(counts):
    groups = pd.Series(["ER positive", "ER\xa0positive", "ER  positive"], counts.columns[:3])
    assert set(sigfit.fit(counts.iloc[:, :3], only=["SBS1", "SBS5"], groups=groups).groups) == {"ER positive"}


def test_a_simulated_cohort_is_accurate_covered_and_calibrated(cosmic):
    rng, n = np.random.default_rng(0), 300
    chances = pd.Series({"SBS1": 0.95, "SBS5": 0.9, "SBS2": 0.4, "SBS13": 0.4, "SBS3": 0.3, "SBS18": 0.3, "SBS8": 0.2})
    true = (rng.random((n, 7)) < chances.to_numpy()) * rng.lognormal(
        np.log([50, 200, 30, 30, 150, 60, 60]), 0.7, (n, 7)
    )
    true = pd.DataFrame(true[true.any(axis=1)], columns=chances.index).reindex(columns=cosmic.columns, fill_value=0)
    counts = pd.DataFrame(rng.poisson(cosmic @ true.T), cosmic.index)
    result, plain = sigfit.fit(counts, cosmic), sigfit.fit(counts, cosmic, method="nnls")

    ours, theirs = ((fit.loadings - true).abs().to_numpy().sum() for fit in (result, plain))
    assert ours < theirs / 3
    inside = (result.loadings_lower <= true) & (true <= result.loadings_upper)
    assert 0.87 < inside.to_numpy()[((result.loadings > 0) | (true > 0)).to_numpy()].mean() < 0.96
    stated, present = result.presence.to_numpy(), true.to_numpy() > 0
    for low, high in ((0, 0.1), (0.1, 0.5), (0.5, 0.9), (0.9, 1)):
        chosen = (low <= stated) & (stated <= high)
        assert present[chosen].mean() == pytest.approx(stated[chosen].mean(), abs=0.1)
    np.testing.assert_allclose(result.loadings.sum(axis=1), counts.sum())
    assert result.samples["Explained"].all()


def test_nothing_is_forced_in(cosmic):
    result = sigfit.fit(draw(cosmic, {"SBS7a": 2000}), cosmic)
    assert called(result) == {"SBS7a"}
    assert result.presence.loc["s0", ["SBS1", "SBS5"]].max() < 0.3
    assert "ultraviolet" in repr(result) and "90% interval" in repr(result)


def test_a_sure_signature_is_not_inflated_when_its_partner_is_in_doubt(cosmic):
    result = sigfit.fit(draw(cosmic, *[{"SBS1": 20, "SBS5": 20}] * 40), cosmic, independent=True)
    assert result.loadings["SBS1"].mean() == pytest.approx(20, abs=2)
    assert result.samples["Explained"].all()


def test_row_order_makes_no_difference(cosmic):
    counts = draw(cosmic, {"SBS10a": 3000, "SBS10b": 2000})
    result = sigfit.fit(counts, cosmic)
    assert called(result) == {"SBS10a", "SBS10b"}
    shuffled = sigfit.fit(counts.sample(frac=1, random_state=0), cosmic.sample(frac=1, random_state=1))
    assert_frame_equal(shuffled.loadings, result.loadings, check_exact=False, rtol=1e-6)


@pytest.mark.parametrize("total", [5000, 500])
def test_two_draws_of_one_flat_mixture_overlap(cosmic, total):
    mixture = {"SBS5": 0.5 * total, "SBS12": 0.2 * total, "SBS40a": 0.3 * total}
    result = sigfit.fit(draw(cosmic, mixture, mixture), cosmic, tissue="none", independent=True)
    assert (result.loadings_lower.max() <= result.loadings_upper.min()).all()
    if total == 5000:
        assert called(result, "s0") == called(result, "s1") == set(mixture)
    else:
        assert result.presence[list(mixture)].to_numpy().min() < 0.9 and len(result.stand_ins)


def test_identical_signatures_share_their_presence(cosmic):
    catalog = cosmic[["SBS1", "SBS4"]].assign(Twin=cosmic["SBS4"])
    result = sigfit.fit(draw(cosmic, {"SBS1": 500, "SBS4": 5000}), catalog, effort=4)
    presence, pair = result.presence.loc["s0"], result.stand_ins.iloc[0]
    assert presence["SBS4"] == pytest.approx(presence["Twin"], abs=0.15) and presence["Twin"] < 0.95
    assert {pair["Signature"], pair["Stand-in"]} == {"SBS4", "Twin"} and pair["Either"] == 1
    assert "SBS4 and Twin" in repr(result)


def test_an_exome_is_recovered_with_its_opportunities():
    counts = draw(sigfit.catalog(opportunities="exome"), {"SBS1": 6000, "SBS5": 14000})
    result = sigfit.fit(counts, opportunities="exome")
    np.testing.assert_allclose(result.loadings.loc["s0", ["SBS1", "SBS5"]], [6000, 14000], rtol=0.04)
    assert result.run["catalog"]["scale"] == "exome" and "exome" in repr(result)


@pytest.mark.filterwarnings("ignore:The signatures do not")
@pytest.mark.parametrize("method", ["bayes", "nnls"])
def test_an_independent_sample_is_exactly_free_of_the_others(counts, cosmic, method):
    crowd = pd.concat([counts.add_suffix(f"-{i}") + i for i in range(4)], axis=1)
    mask = pd.DataFrame(np.random.default_rng(0).random((84, 7)) < 0.8, crowd.columns, FEW)
    options = {"independent": True, "method": method}
    whole = sigfit.fit(crowd, cosmic[FEW], allowed=mask, jobs=2, **options)
    for names in (crowd.columns[[70]], crowd.columns[::-9]):
        part = sigfit.fit(crowd[names], cosmic[FEW], allowed=mask.loc[names], **options)
        for table in TABLES if method == "bayes" else ("loadings", "samples"):
            assert_frame_equal(getattr(part, table), getattr(whole, table).loc[part.loadings.index], check_exact=True)


def test_the_breast_genomes_have_their_known_signatures(counts, cosmic):
    loadings = sigfit.fit(counts, cosmic).loadings
    assert loadings.loc["PD4120a", ["SBS2", "SBS13"]].sum() > 0.85 * counts["PD4120a"].sum()
    assert (loadings.loc["PD4120a"] > 0).sum() <= 5
    assert not loadings[["SBS4", "SBS7a", "SBS10a"]].to_numpy().any()


def test_masks_and_names_limit_the_candidates(cosmic):
    counts = draw(cosmic, *[{"SBS1": 300, "SBS5": 900, "SBS18": 30}] * 2)
    mask = pd.DataFrame({"sbs18": [1, 0], "SBS5": 1, "SBS1": 1}, ["s1", "s0"])
    with pytest.warns(SigfitWarning, match="no column for 83 signatures"):
        result = sigfit.fit(counts, cosmic, allowed=mask)
    assert result.presence.loc["s0"].drop(["SBS1", "SBS5"]).eq(0).all() and result.presence.loc["s1", "SBS18"] > 0
    chosen = sigfit.fit(counts, cosmic, only="SBS5, SBS1,SBS18", exclude=["SBS18"])
    assert list(chosen.loadings) == list(chosen.signatures) == ["SBS1", "SBS5"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"only": ["SBS7"]}, "only names 'SBS7'.*'SBS7a', 'SBS7b'"),
        ({"exclude": "SBS1,nonsense"}, "exclude names 'nonsense'"),
        ({"only": "SBS1", "exclude": "SBS1"}, "No signature of the catalog is left"),
        ({"only": 5}, "list of signatures"),
        ({"allowed": pd.DataFrame({"Mine": [1, 1]}, ["s0", "s1"])}, "allowed table names 'Mine'"),
        ({"allowed": pd.DataFrame({"SBS1": [1]}, ["s0"])}, "lacks 1 sample.*'s1'"),
        ({"allowed": pd.DataFrame({"SBS1": [1, 0]}, ["s0", "s1"]), "only": "SBS1"}, "No signature is allowed in 's1'"),
        ({"allowed": np.ones((2, 3))}, "no labels"),
        ({"groups": pd.Series({"s0": "a"})}, "lacks 1 sample.*'s1'"),
        ({"groups": pd.Series({"s0": "a", "s1": "a"}), "independent": True}, "not both"),
        ({"level": 90}, "from 0.5 to 0.99"),
        ({"effort": 0}, "effort is 0"),
        ({"method": "nls"}, "Did you mean 'nnls'"),
        ({"solver": "cone"}, "is for the nnls method"),
        ({"method": "nnls", "solver": "best"}, "Unknown solver"),
        ({"layout": "other"}, "Unknown layout"),
    ],
)
def test_mistakes_are_named(cosmic, options, message):
    with pytest.raises(InputError, match=message):
        sigfit.fit(draw(cosmic, {"SBS1": 9}, {"SBS1": 9}), **options)


def test_a_bare_mask_goes_by_position(cosmic):
    counts = draw(cosmic, *[{"SBS1": 300, "SBS5": 900}] * 2)
    result = sigfit.fit(counts, cosmic[["SBS1", "SBS5", "SBS3"]], allowed=np.array([[1, 1, 0], [1, 1, 1]]))
    assert result.allowed.loc["s0", "SBS3"] == 0 and called(result) == {"SBS1", "SBS5"}


def test_other_channels_are_refused_and_finer_ones_added_up(counts, cosmic):
    with pytest.raises(InputError, match=r"A\[C>A\]A"), pytest.warns(SigfitWarning):
        sigfit.fit(counts, cosmic.drop("A[C>A]A"))
    with pytest.raises(InputError, match="no number of mutations"):
        sigfit.fit(counts * 1e12)
    fine = pd.DataFrame({"s0": 0}, SCHEMES["SBS1536"].index)
    fine.loc[[f"A{label}T" for label in counts.index], "s0"] = counts["PD4120a"].to_numpy()
    with pytest.warns(SigfitWarning, match="from SBS1536 into SBS96"):
        result = sigfit.fit(fine, cosmic[FEW])
    np.testing.assert_array_equal(result.loadings, sigfit.fit(counts[["PD4120a"]], cosmic[FEW]).loadings)


@pytest.mark.parametrize("method", ["bayes", "nnls"])
def test_an_empty_sample_keeps_its_row(method):
    counts = draw(sigfit.catalog("ID83"), *[{"ID1": 200, "ID8": 90}] * 20).assign(s7=0)
    with pytest.warns(SigfitWarning, match="No mutations in 's7'"):
        result = sigfit.fit(counts, jobs=2, method=method)
    assert list(result.loadings.index) == list(counts) and not result.loadings.loc["s7"].any()
    assert "19 of 19 samples" in repr(result)


def test_mutations_that_no_signature_makes_are_left_out():
    catalog = np.array([[0.5, 0], [0.5, 0.5], [0, 0.5], [0, 0]])
    with pytest.warns(SigfitWarning) as heard:
        result = sigfit.fit(np.array([[500, 0], [500, 0], [0, 0], [400, 9]]), catalog)
    assert "left unattributed" in str(heard[0].message)
    np.testing.assert_allclose(result.loadings, [[1000, 0], [0, 0]])
    assert isinstance(result.presence, np.ndarray) and not result.samples["Explained"].any()


def test_a_sample_with_an_unknown_signature_is_flagged_and_a_small_one_is_not(cosmic):
    counts = draw(cosmic, {"SBS5": 3000, "SBS90": 1000}, {"SBS5": 30}, *[{"SBS1": 500, "SBS5": 3000}] * 4)
    with pytest.warns(SigfitWarning, match=r"do not explain 1 sample \('s0'\)"):
        result = sigfit.fit(counts, cosmic[FEW])
    assert result.samples.loc["s1", "Cosine"] < 0.8
    assert result.samples.loc["s0", "Unexplained"] == pytest.approx(0.25, abs=0.06)


@pytest.mark.parametrize("total", [50, 5000, 5e8])
def test_the_checks_know_poisson_noise(cosmic, total):
    fitted = np.tile(total * cosmic["SBS5"].to_numpy(), (2000, 1))
    checks = judge_fit(np.random.default_rng(0).poisson(fitted).astype(float), fitted)
    assert (checks["P value"] < 0.1).mean() == pytest.approx(0.1, abs=0.03)
    assert checks["Cosine"].mean() == pytest.approx(checks["Expected cosine"].mean(), abs=0.01)
    assert checks["Explained"].mean() > 0.99


def test_a_higher_level_widens_the_intervals(counts, cosmic):
    narrow, wide = (sigfit.fit(counts, cosmic[FEW], level=level) for level in (0.5, 0.99))
    assert_frame_equal(narrow.loadings, wide.loadings)
    widths = [(fit.loadings_upper - fit.loadings_lower)[fit.presence == 1] for fit in (narrow, wide)]
    # For a normal posterior the ratio is 3.8.
    assert np.nanmedian(widths[1] / widths[0]) == pytest.approx(3.8, rel=0.2)


@pytest.mark.filterwarnings("ignore:The signatures do not")
@pytest.mark.parametrize("solver", [None, "pcd"])
def test_the_plain_fit_is_scipys(counts, cosmic, solver):
    mask = pd.DataFrame(np.random.default_rng(1).random((21, 7)) < 0.8, counts.columns, FEW)
    result = sigfit.fit(counts, cosmic[FEW], allowed=mask, method="nnls", solver=solver)
    for name in counts:
        expected = nnls(cosmic.loc[counts.index, FEW] * mask.loc[name], counts[name])[0]
        np.testing.assert_allclose(result.loadings.loc[name], expected, atol=1e-4 * counts[name].sum())
    assert result.presence is None


def test_probabilities_follow_bayes_rule(counts, cosmic):
    result = sigfit.fit(counts, cosmic[FEW])
    weights = result.loadings.loc["PD4199a"] * cosmic.loc["T[C>T]A", FEW]
    table = result.probabilities()
    np.testing.assert_allclose(table.loc["PD4199a", "T[C>T]A"], (weights / weights.sum())[table.columns])
    np.testing.assert_allclose(table.sum(axis=1), 1)
    assert_frame_equal(result.probabilities("PD4199a"), table.loc[["PD4199a"]])
    with pytest.raises(InputError, match="no sample 'nobody'"):
        result.probabilities(["nobody"])


def test_the_command_writes_what_the_function_returns(cli, counts, counts_path, tmp_path):
    pd.Series("breast", counts.columns, name="Group").to_csv("groups.tsv", sep="\t", index_label="Samples")
    options = ["--only", ",".join(FEW[:4]), "--only", ",".join(FEW[4:]), "--groups", "groups.tsv", "--catalog", "v3.4"]
    ended = cli("fit", counts_path, *options, "--probabilities", "--layout", "sigprofiler", "-o", "out")
    assert ended.status == 0 and "COSMIC v3.4" in ended.out and "GRCh37" in ended.out and "APOBEC" in ended.out

    loaded, direct = sigfit.load("out"), sigfit.fit(counts, "v3.4", only=FEW)
    for table in (*TABLES, "stand_ins"):
        np.testing.assert_array_equal(getattr(loaded, table), getattr(direct, table))
    assert repr(loaded).startswith(repr(direct).split("Attributes")[0])
    written = pd.read_csv("out/probabilities.tsv", sep="\t", index_col=[0, 1])
    np.testing.assert_allclose(written, direct.probabilities(), atol=1e-8)
    assert (tmp_path / "out/Assignment_Solution/Activities/Assignment_Solution_Activities.txt").exists()
    assert set(json.loads((tmp_path / "out/run.json").read_text())["inputs"]) == {"counts", "groups"}


def test_the_command_writes_nothing_after_a_mistake(cli, counts_path, tmp_path):
    ended = cli("fit", counts_path, "--exclude", "SBS999")
    assert ended.status == 2 and "SBS999" in ended.err and not list(tmp_path.iterdir())


@pytest.mark.parametrize("method", ["bayes", "nnls"])
def test_a_result_with_no_stand_ins_loads_again(cosmic, tmp_path, method):
    result = sigfit.fit(draw(cosmic, {"SBS1": 100}).set_axis(["007"], axis=1), only="SBS1", method=method)
    result.save(tmp_path / "out")
    assert repr(sigfit.load(tmp_path / "out")) == repr(result)
    assert list(sigfit.load(tmp_path / "out").loadings.index) == ["007"]


def test_the_order_and_the_jobs_change_no_number(counts, cosmic):
    whole, turned = sigfit.fit(counts, cosmic, jobs=2), sigfit.fit(counts.iloc[:, ::-1], cosmic)
    for table in TABLES:
        assert_frame_equal(getattr(turned, table).iloc[::-1], getattr(whole, table), check_exact=True)
    assert not sigfit.fit(counts, cosmic, seed=1).presence.equals(whole.presence)


def test_chains_that_disagree_are_reported(counts, cosmic, monkeypatch):
    summarise = chain.summarise

    def with_one_astray(moments, *facts):
        first = slice(moments.shape[2] // 4)
        moments[:, :, first] = np.roll(moments[:, :, first], 1, axis=1)
        return summarise(moments, *facts)

    assert sigfit.fit(counts[["PD4120a"]], cosmic[FEW]).run["converged"]
    monkeypatch.setattr(chain, "summarise", with_one_astray)
    with pytest.warns(SigfitWarning) as heard:
        assert not sigfit.fit(counts[["PD4120a"]], cosmic[FEW]).run["converged"]
    assert "chains disagree on 1 sample ('PD4120a')" in str(heard[0].message)
