"""`compare`: its statistics against SciPy's and a plain twin, and what it makes of cohorts whose truth is known."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

import sigfit
from sigfit.signatures.clinical import ClinicalTable
from sigfit.signatures.compare.design import read_design
from sigfit.signatures.compare.regression import Model

pytestmark = [
    pytest.mark.filterwarnings("ignore::sigfit.SigfitWarning"),
    pytest.mark.filterwarnings("error::RuntimeWarning"),
]
NAMES = ["SBS1", "SBS2", "SBS4", "SBS5", "SBS13"]


def slopes(x, y, covariates=None, blocks=None, deviations=0.0):
    x, y = (np.asarray(values, float).reshape(len(x), -1) for values in (x, y))
    covariates = np.zeros((len(x), 1)) if covariates is None else covariates
    blocks = np.zeros(len(x), np.intp) if blocks is None else np.asarray(blocks)
    model = Model(x, covariates, blocks, blocks)
    return model.test(y, np.broadcast_to(deviations, y.shape), 0)


@given(st.integers(0, 10_000))
def test_effects_and_errors_are_those_of_the_textbook_formulas(seed):
    rng = np.random.default_rng(seed)
    z, x, deviations = rng.normal(size=(12, 2)) * [1, 1e6], rng.gamma(1, 1, 12), rng.random(12) * (seed % 2)
    y = rng.normal(size=12) * (1 + x) + x
    design = np.column_stack([x, z, np.ones(12)])
    row, residuals = np.linalg.pinv(design)[0], y - design @ np.linalg.pinv(design) @ y
    variance = max(row @ row * (residuals @ residuals) / 8, row**2 @ residuals**2 * 12 / 8) + row**2 @ deviations**2
    found = slopes(x, y, np.column_stack([z, z[:, 0] * 3]), deviations=deviations[:, None])
    assert_allclose([found.effects[0, 0], found.errors[0, 0]], [row @ y, np.sqrt(variance)], rtol=1e-6)
    assert found.p[0, 0] < 0.051 or found.lower[0, 0] < 0 < found.upper[0, 0]


@pytest.mark.parametrize("paired", [False, True])
def test_p_is_that_of_scipys_exact_permutation_test(paired):
    first, second = np.random.default_rng(3).gamma(0.5, 1, (2, 7)) + np.array([[0], [0.5]])
    test = stats.ttest_rel if paired else stats.ttest_ind
    exact = stats.permutation_test(
        (second, first),
        lambda a, b, axis: np.abs(test(a, b, axis=axis).statistic),
        permutation_type="samples" if paired else "independent",
        alternative="greater",
        n_resamples=np.inf,
    )
    found = slopes(np.repeat([0, 1], 7), np.r_[first, second], blocks=np.tile(range(7), 2) if paired else None)
    assert_allclose(found.effects / found.errors, test(second, first).statistic)
    assert_allclose(found.p, exact.pvalue, rtol=0.15)


@pytest.mark.parametrize("groups", [[0] * 10 + [1] * 90, [0] * 5 + [1] * 15 + [2] * 80])
def test_rare_skewed_outcomes_keep_the_level_where_welchs_test_does_not(groups):
    rng, groups = np.random.default_rng(0), np.array(groups)
    y = rng.gamma(1, 1, (100, 400)) * (rng.random((100, 400)) < 0.15)
    p = slopes(groups[:, None] == np.arange(groups.max() + 1 if groups.max() > 1 else 1), y).p.min(axis=0)
    assert 0.02 < (p < 0.05).mean() < 0.08
    assert (stats.ttest_ind(y[groups == 0], y[groups > 0], equal_var=False).pvalue < 0.05).mean() > 0.15


def test_a_few_carriers_in_a_small_group_are_found():
    assert slopes(np.arange(100) < 10, np.r_[0.1, 0.2, 0.3, 0.5, 0.6, np.zeros(95)]).p < 0.01


def test_intervals_cover_a_true_difference():
    rng, x = np.random.default_rng(0), np.arange(60) < 12
    found = slopes(x, rng.normal(size=(60, 400)) * np.where(x, 3, 1)[:, None] + 2 * x[:, None])
    assert 0.92 < ((found.lower < 2) & (found.upper > 2)).mean() < 0.99


@pytest.fixture(scope="module")
def study():
    """Smokers have SBS4, and SBS1 grows with age. Each patient gave two samples, and APOBEC doubles in the second."""
    rng, samples = np.random.default_rng(0), pd.Index([f"{i:03}" for i in range(48)], name="Samples")
    patient = np.arange(48) // 2
    table = {"Patient": patient, "Smoker": np.where(patient % 2, "Yes", "No"), "Age": rng.integers(30, 80, 24)[patient]}
    clinical = pd.DataFrame(table | {"Time": ["before", "after"] * 24, "Site": list("aaaabbbbcccc") * 4}, samples)
    apobec = rng.gamma(1, 150, 24)[patient] * np.tile([1, 2], 24)
    columns = [10.0 * clinical["Age"], apobec, 1500.0 * (patient % 2), rng.uniform(1000, 2000, 48), apobec]
    truth = pd.DataFrame(np.column_stack(columns), samples, NAMES)
    counts = pd.DataFrame(rng.poisson(sigfit.catalog()[NAMES] @ truth.T), sigfit.catalog().index, samples)
    return sigfit.fit(counts, only=NAMES), clinical, truth


def test_two_groups(study):
    result, clinical, truth = study
    tests = sigfit.compare(result, clinical, by="smoker").tests
    shares = (truth["SBS4"] / truth.sum(axis=1))[clinical["Smoker"] == "Yes"]
    assert list(tests)[:5] == ["Effect", "Lower", "Upper", "P", "Q"] and set(tests["Group"]) == {"Yes"}
    for name, kind in (("SBS4", "signature"), ("tobacco", "cause")):
        row = tests.loc[name]
        assert (
            row["Kind"] == kind and row["Q"] < 1e-6 and row["Lower"] < shares.mean() < row["Upper"] < row["Lower"] + 0.1
        )
    ranks = np.arange(1, len(tests) + 1)
    assert_allclose(tests["Q"], np.minimum.accumulate((tests["P"] * len(tests) / ranks)[::-1])[::-1].clip(upper=1))


def test_a_number_on_mutations_with_patients_averaged(study):
    result, clinical, _ = study
    found = sigfit.compare(result, clinical, by="Age", unit="mutations", adjust="Smoker", paired="Patient")
    row = found.tests.loc["SBS1"]
    assert found.run["pairing"] == "between" and row["Lower"] < 10 < row["Upper"] and row["Q"] < 1e-4
    unpaired = sigfit.compare(result, clinical, by="Age", unit="mutations")
    assert "Give 'Patient' as paired" in " ".join(unpaired.run["notices"])


def test_pairs_show_what_patients_differences_hide(study):
    result, clinical, _ = study
    paired = sigfit.compare(result, clinical.drop("000"), by="Time", paired="Patient")
    assert paired.tests.loc["APOBEC", "Effect"] > 0 and set(paired.tests["Group"]) == {"after"}
    assert paired.tests.loc["APOBEC", "P"] < sigfit.compare(result, clinical, by="Time").tests.loc["APOBEC", "P"] / 50
    assert list(paired.samples["Left out"][:3]) == [
        "no row in the table",
        "no sample of the same Patient with another Time",
        "",
    ]


def test_adjusting_removes_a_confounded_effect(study):
    result, clinical, _ = study
    proxy = (clinical["Smoker"] == "Yes") ^ (np.arange(48) % 7 == 0)
    tests = [sigfit.compare(result, clinical.assign(x=proxy), by="x", adjust=also).tests for also in ([], ["Smoker"])]
    crude, adjusted = (each.loc["SBS4"] for each in tests)
    assert crude["Q"] < 0.01 and adjusted["Q"] > 0.05 and abs(adjusted["Effect"]) < crude["Effect"] / 5


def test_the_level_holds_when_a_covariate_sets_both_the_variable_and_the_spread():
    rng, z = np.random.default_rng(0), np.arange(120) < 40
    y = rng.gamma(1, 1, (120, 500)) * np.where(z, 10, 1)[:, None]
    table = pd.DataFrame({"x": rng.random(120) < np.where(z, 0.5, 0.1), "z": z}).rename(index="S{}".format)
    model = read_design(ClinicalTable(table, table.index), np.ones(120), "x", ["z"], None).model
    assert 0.02 < (model.test(y, 0 * y, 0).p < 0.05).mean() < 0.08


def test_several_groups_name_the_one_that_stands_out(study):
    result, clinical, _ = study
    site = clinical["Site"].where(clinical["Smoker"] == "No", "lung").mask(clinical.index == "000", "eye")
    found = sigfit.compare(result, site.to_frame(), by="Site")
    assert found.tests.loc["SBS4", "Group"] == "lung" and found.tests.index.is_unique
    assert list(found.effects.loc["SBS4", "Group"]) == ["a", "b", "c", "lung"]
    assert "1 with a group of fewer than 3" in repr(found) and found.plot().axes and found.plot("samples").axes


def test_uncertain_loadings_widen_the_interval(study):
    result, clinical, _ = study
    unsure = replace(result, _deviations=result._deviations + 2000)
    sure, wide = (sigfit.compare(each, clinical, by="Smoker").tests.loc["SBS4"] for each in (result, unsure))
    assert wide["Effect"] == sure["Effect"] and wide["Upper"] - wide["Lower"] > 4 * (sure["Upper"] - sure["Lower"])


def test_a_signature_that_is_only_missed_in_small_samples_is_no_finding():
    rng, signatures = np.random.default_rng(0), sigfit.catalog()[NAMES]
    shallow = pd.Series(np.arange(80) % 2 == 0).rename(str)
    means = signatures @ (rng.dirichlet([20, 5, 8, 60, 5], 80).T * np.where(shallow, 200, 5000))
    result = sigfit.fit(pd.DataFrame(rng.poisson(means), means.index, shallow.index), only=NAMES, method="nnls")
    result.loadings.loc[shallow, "SBS4"] = 0
    assert stats.mannwhitneyu(result.shares["SBS4"][shallow], result.shares["SBS4"][~shallow]).pvalue < 1e-9
    found = sigfit.compare(result, shallow.to_frame("x"), by="x")
    assert found.tests["Q"].min() > 0.05 and found.tests.loc["SBS4", "Upper"] > 0 and "immune to it" in repr(found)


@pytest.mark.parametrize("told", ["groups", "tissue", "allowed"])
def test_a_fit_that_was_told_the_variable_is_made_again(study, told):
    result, clinical, _ = study
    smoker, counts = clinical["Smoker"][:16] == "Yes", result.counts.iloc[:, :16]
    labels = smoker.map({True: "lung", False: "breast"})
    mask = pd.DataFrame(True, smoker.index, NAMES).assign(SBS4=smoker)
    primed = sigfit.fit(counts, only=NAMES, **{told: mask if told == "allowed" else labels})
    found = sigfit.compare(primed, clinical, by="Smoker")
    assert found.run["refitted_without"] == [told] and "fitted again" in " ".join(found.run["notices"])
    pd.testing.assert_frame_equal(
        found.tests, sigfit.compare(sigfit.fit(counts, only=NAMES), clinical, by="Smoker").tests
    )
    assert sigfit.compare(primed, clinical, by="Time").run["refitted_without"] == []
    borrowed = replace(primed, run=primed.run | {"inputs": {"reference": {}}})
    with pytest.raises(sigfit.InputError, match=f"Run fit again without {told}"):
        sigfit.compare(borrowed, clinical, by="Smoker")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"by": "Agee"}, "Did you mean 'Age'"),
        ({"by": "Age", "adjust": "age"}, "given twice"),
        ({"by": "Smoker", "adjust": "Copy"}, "already tells"),
        ({"by": "Same"}, "no two values"),
        ({"by": "Age", "unit": "logs"}, "shares, mutations"),
    ],
)
def test_mistakes(study, options, message):
    result, clinical, _ = study
    with pytest.raises(sigfit.InputError, match=message):
        sigfit.compare(result, clinical.assign(Copy=clinical["Smoker"], Same="x"), **options)


def test_the_command_its_files_and_its_plots(study, cli, tmp_path):
    result, clinical, _ = study
    result.save("fit")
    hostile = clinical.assign(
        Smoker=clinical["Smoker"].map({"Yes": "<b>$y$", "No": "never"}).mask(clinical["Age"] > 75)
    )
    hostile.to_csv("clinical.csv")
    ran = cli("compare", "fit", "clinical.csv", "--by", "Smoker", "--adjust", "Age,Site", "--report", "-o", "out")
    assert ran.status == 0 and f"{(clinical['Age'] > 75).sum()} with no value of Smoker" in ran.out
    assert (tmp_path / "out" / "tests.tsv").read_text().startswith("Signature\tEffect\tLower\tUpper\tP\tQ\t")
    page, found = (tmp_path / "out" / "report.html").read_text("utf-8"), sigfit.load("out")
    assert "<b>" not in page and "Benjamini and Hochberg 1995" in page
    assert_allclose(found.plot().axes[0].collections[1].get_offsets()[:, 0], found.tests["Effect"])
    means = result._means["SBS4"].div(result.loadings.sum(axis=1)).groupby(hostile["Smoker"]).mean()
    drawn = [line[0, 1] for line in found.plot("samples", only="SBS4").axes[0].collections[0].get_segments()]
    assert_allclose(drawn, means[["never", "<b>$y$"]], atol=1e-4)
    assert "Give a result of fit" in cli("compare", "out", "clinical.csv", "--by", "Age").err


def test_a_released_fit_with_groups_is_made_again(counts_path):
    folder = counts_path.parents[1] / "tests" / "recorded" / "releases" / "0.1.0" / "fit"
    found = sigfit.compare(folder, sigfit.load(folder).groups.to_frame("Arm"), by="Arm")
    assert found.run["refitted_without"] == ["groups"] and found.tests["P"].min() > 0.08  # Three against three.


def test_an_extraction_is_compared_too(study):
    result, clinical, _ = study
    found = sigfit.compare(sigfit.extract(result.counts, 3, restarts=1), clinical, by="Smoker")
    assert set(found.tests["Kind"]) == {"signature"} and found.tests["Q"].min() < 1e-6


def test_the_summary_counts_patients_and_warns_of_very_few(study):
    result, clinical, _ = study
    assert "averaged, which leaves 12 and 12." in repr(sigfit.compare(result, clinical, by="Smoker", paired="Patient"))
    few = sigfit.compare(result, clinical[:8], by="Time", paired="Patient")
    assert "of which there are 4." in repr(few) and "only 4 values of Patient" in " ".join(few.run["notices"])


def test_no_difference_of_shares_exceeds_one():
    loadings = pd.DataFrame({"SBS7a": [1000, 990, 400, 0, 0, 0, 10], "SBS1": [0, 10, 600, 900, 950, 990, 990]})
    counts = (sigfit.catalog()[list(loadings)] @ loadings.T).round().rename(columns=str)
    sunlit = pd.DataFrame({"x": list("bbbaaaa")}, counts.columns)
    tests = sigfit.compare(sigfit.fit(counts, only=list(loadings), method="nnls"), sunlit, by="x").tests
    assert (tests.loc["SBS7a", "Upper"], tests.loc["SBS1", "Lower"]) == (1, -1)
