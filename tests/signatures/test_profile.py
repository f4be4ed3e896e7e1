"""`profile`, on patients whose mutations were made to order."""

import io
import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import sigfit
from patients import HRD, QUIET, drawn_counts, write_variants
from sigfit.signatures.profile import evidence, territory
from sigfit.signatures.profile.detection import detection_limits
from sigfit.signatures.profile.verdicts import cause_verdicts

pytestmark = [
    pytest.mark.filterwarnings("ignore::sigfit.SigfitWarning"),
    pytest.mark.filterwarnings("error::RuntimeWarning"),
]
HR = "Homologous recombination"
MSI = {"SBS1": 800, "SBS5": 1500, "SBS44": 4000, "SBS15": 2000, "ID1": 2000, "ID2": 9000}
TRUTH = {"hrd": HRD, "quiet": QUIET, "msi": MSI, "few": {"SBS1": 8, "SBS5": 20}, "mixed": HRD | {"ID6": 0, "ID1": 400}}


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    counts = pd.DataFrame({name: drawn_counts(loadings) for name, loadings in TRUTH.items()})
    return *write_variants(tmp_path_factory.mktemp("patients"), counts), counts


@pytest.fixture(scope="module")
def cohort(files):
    genome, variants, _ = files
    return sigfit.profile(variants, genome, tissue="breast", independent=True, separate_doublets=True)


def test_every_class_is_counted_and_fitted_as_the_commands_would(cohort, files):
    counts, summary = files[2], cohort.summary
    for scheme, fit in cohort.fits.items():
        expected = counts.loc[fit.counts.index].loc[:, lambda table: table.sum() > 0]
        assert_allclose(fit.counts[expected.columns], expected)
        alone = sigfit.fit(expected[["hrd"]], tissue="breast")
        assert_allclose(fit.loadings.loc["hrd"], alone.loadings.loc["hrd"], err_msg=scheme)
    small = counts[~counts.index.str.fullmatch("..>..")].sum()
    assert list(cohort.fits) == ["SBS96", "DBS78", "ID83"] and sorted(summary.index) == sorted(TRUTH)
    assert_allclose(summary["Per Mb"], small[summary.index] / 2800, atol=1e-4)


def test_causes_are_sure_ruled_out_or_out_of_reach(cohort):
    summary = cohort.summary
    assert {"homologous recombination", "APOBEC"} <= set(summary.loc["hrd", "Sure"].split("; "))
    assert "mismatch repair" in summary.loc["msi", "Sure"] and "UV" in summary.loc["quiet", "Ruled out"]
    assert summary.loc["few", "Ruled out"] == "" and "homologous" in summary.loc["few", "Could not show"]
    out = cohort.causes[cohort.causes["Verdict"] == "ruled out"]
    assert (
        (out["Limit"] <= 0.1).all() and (out["Upper"] <= out["Limit"] + 0.001).all() and (out["Presence"] < 0.05).all()
    )


def test_the_classes_agree_only_when_two_point_one_way(cohort):
    said = cohort.summary[HR]
    assert list(said[["hrd", "quiet", "few", "mixed"]]) == ["classes agree", "no sign", "unclear", "classes disagree"]
    assert list(cohort.summary.index[cohort.summary["Mismatch repair"] == "classes agree"]) == ["msi"]


def test_a_minor_signature_of_an_unexplained_sample_speaks_for_nothing(cohort):
    fit = cohort.fits["SBS96"]
    diluted = fit.loadings.assign(SBS5=fit.loadings["SBS5"] + fit.loadings["SBS3"])

    def reading(explained):
        fits = {"SBS96": replace(fit, loadings=diluted, samples=fit.samples.assign(Explained=explained))}
        return evidence.evidence(fits, 2800, evidence.learned_spreads()).set_index("Measure", append=True)["Reading"]

    assert [reading(explained)["hrd", "SBS3"] for explained in (True, False)] == ["for", "unclear"]
    assert reading(False)["msi"].filter(like="44").item() == "for"


def test_raw_measures_are_the_plain_counts(cohort, files):
    counts, values = files[2], cohort.evidence.set_index("Measure", append=True)["Value"]
    indels = counts.loc[sigfit.catalog("ID83").index, "hrd"]
    assert_allclose(
        values["hrd", "Deletions at microhomology"], indels.filter(like=":M:").sum() / indels.sum(), atol=1e-4
    )
    runs = [f"1:{change}:{base}:5" for change in ("Del", "Ins") for base in "CT"]
    runs += [f"{size}:{change}:R:{n}" for size in "2345" for change in ("Del", "Ins") for n in "345"]
    assert_allclose(values["msi", "Indels at repeats"], counts.loc[runs, "msi"].sum() / 2800, atol=1e-4)
    ends = evidence.measured(evidence.MEASURES[1], cohort.fits["ID83"], 2800).loc["hrd", ["Lower", "Upper"]]
    exact = stats.binomtest(int(indels.filter(like=":M:").sum()), int(indels.sum())).proportion_ci(0.9)
    assert_allclose(ends, exact, rtol=1e-6)


def test_a_limit_of_detection_is_four_errors_of_weighted_least_squares(cohort):
    fit = cohort.fits["SBS96"]
    limits = detection_limits(fit, ["SBS4", "SBS3"])
    for sample, name in (("quiet", "SBS4"), ("few", "SBS4"), ("hrd", "SBS3")):
        shares = fit.shares.loc[sample]
        design = fit.signatures[[name, *shares.index[shares > 0].difference([name])]].to_numpy()
        p = 0.9 * fit.signatures.to_numpy() @ shares + 0.1 * design[:, 0]
        information = design.T @ np.diag(1 / (p / fit.counts[sample].sum() + (0.1 * p) ** 2)) @ design
        assert_allclose(limits.loc[sample, name], 4 * np.sqrt(np.linalg.inv(information)[0, 0]), rtol=1e-3)


def test_the_spreads_are_of_known_measures_and_none_is_invented():
    spreads = evidence.learned_spreads()
    assert set(spreads) <= {measure.title for measure in evidence.MEASURES if measure.process != evidence.POL}
    sides = [side for spread in spreads.values() for side in spread.values()]
    assert all(side["n"] >= 10 and side["quantiles"] == sorted(side["quantiles"]) for side in sides)


def test_the_territory_sets_the_burden_and_the_scale(files):
    genome, variants, _ = files
    own = variants[variants["SAMPLE"] == "quiet"]
    start, stop = int(own["POS"].min()) - 10, int(own["POS"].max()) + 10
    regions = pd.DataFrame([("1", start, stop)], columns=["chrom", "start", "end"])
    panel = sigfit.profile(own, genome, regions=regions, exclude_regions=regions.assign(end=start + 1000))
    row = panel.summary.iloc[0]
    assert_allclose(row["Per Mb"], 1e6 * (row["Substitutions"] + row["Indels"]) / (stop - start - 1000))
    assert panel.fits["SBS96"].run["catalog"]["scale"] == "custom" and not panel.run["whole_genomes"]
    assert sigfit.profile(own[:80], genome, opportunities="exome").run["megabases"] == 30
    assert "per megabase of a whole genome" in " ".join(sigfit.profile(own[:80], genome).run["notices"])
    with pytest.raises(sigfit.InputError, match="Give the megabases"):
        sigfit.profile(own[:80], genome, opportunities=sigfit.count_contexts(genome))


def test_a_mouse_genome_gets_mouse_signatures_and_no_human_tumours(files, tmp_path, monkeypatch):
    genome, variants, _ = files
    monkeypatch.setitem(territory._BY_FIRST_CHROMOSOME, len(genome.read_text().split()[1]), "mm10")
    mouse = sigfit.profile(variants[variants["SAMPLE"] == "quiet"], genome)
    assert "mm10" in mouse.fits["SBS96"].run["catalog"]["description"] and not mouse.run["whole_genomes"]
    assert 2600 < mouse.run["megabases"] < 2700 and all(fit.tissues is None for fit in mouse.fits.values())


def test_copy_number_and_rearrangements_join_the_evidence(files, tmp_path):
    genome, variants, _ = files
    starts = 10**7 * np.arange(1, 21)
    (tmp_path / "hrd.bedpe").write_text(
        "chrom1\tstart1\tend1\tchrom2\tstart2\tend2\tsvclass\n"
        + "".join(
            f"{c}\t{s}\t{s + 1}\t{c}\t{s + 5000}\t{s + 5001}\ttandem-duplication\n" for s in starts for c in "123456"
        )
    )
    segments = pd.DataFrame(
        {"sample": "hrd", "chr": 1, "startpos": starts, "endpos": starts + 10**6, "nMajor": 1, "nMinor": 1}
    )
    found = sigfit.profile(
        [variants[variants["SAMPLE"].isin(["hrd", "few"])], tmp_path / "hrd.bedpe", segments], genome
    )
    readings = found.evidence.loc["hrd"].set_index("Measure")["Reading"]
    assert readings["SV3 and SV5"] == "for" != readings["CN17"]
    assert found.summary.loc["hrd", ["Segments", "Rearrangements"]].tolist() == [20, 120]
    page = sigfit.write_report(found, tmp_path / "out").read_text("utf-8")
    assert page.count("no segments were given") == 1 and page.count("too few known positives") == 2


def test_under_a_reference_company_changes_nothing(files, tmp_path):
    genome, variants, _ = files
    sigfit.profile(variants[variants["SAMPLE"].isin(["hrd", "quiet", "mixed"])], genome).save(tmp_path / "cohort")
    tissues = pd.Series("breast", list(TRUTH))
    for reference in (tmp_path / "cohort", tmp_path / "cohort" / "SBS96"):
        alone, beside = (
            sigfit.profile(variants[variants["SAMPLE"].isin(names)], genome, reference=reference, tissue=tissues)
            for names in (["hrd"], ["few", "hrd"])
        )
        pd.testing.assert_frame_equal(alone.evidence, beside.evidence.loc[["hrd"]])
        assert "reference" in alone.fits["SBS96"].run["inputs"]


def test_the_command_writes_one_folder_that_opens_again(files, cli, tmp_path):
    genome, variants, _ = files
    variants[variants["SAMPLE"] == "hrd"].to_csv("hrd.tsv", sep="\t", index=False)
    for _ in range(2):
        ran = cli("profile", "hrd.tsv", "--genome", genome, "--tissue", "breast", "--min-depth", 0, "-o", "out")
        assert ran.status == 0 and ran.out.startswith("hrd: ") and "agree on homologous recombination" in ran.out
    listed = json.loads((tmp_path / "out" / "run.json").read_text())["files"]
    assert {"summary.tsv", "report.html", "counts/ID83.tsv", "SBS96/loadings.tsv", "ID83/causes.tsv"} <= set(listed)
    again = sigfit.write_report(sigfit.load("out"), tmp_path / "again.html")
    assert again.read_bytes() == (tmp_path / "out" / "report.html").read_bytes() and sigfit.load("out").plot().axes
    assert "breast" in cli("profile", "absent.vcf", "--tissue", "braest").err
    assert "A profile holds a fit" in cli("compare", "out", "hrd.tsv", "--by", "x").err


def test_the_page_says_what_it_lacks(cohort, tmp_path):
    page = sigfit.write_report(cohort, tmp_path).read_text("utf-8")
    for phrase in ("no labelled tumours", "no rearrangements were given", "For research only", "no combined score"):
        assert page.count(phrase) >= len(TRUTH)
    exomes = sigfit.write_report(replace(cohort, run=cohort.run | {"whole_genomes": False}), tmp_path / "exomes")
    assert "not set beside them" in exomes.read_text("utf-8") and "BRCA" not in exomes.read_text("utf-8")


def segments_of(sample):
    starts = 10**7 * np.arange(1, 9)
    return pd.DataFrame({"sample": sample, "chr": 1, "start": starts, "end": starts + 10**6, "nMajor": 2, "nMinor": 0})


def test_a_patient_without_small_variants_has_no_burden(files, tmp_path):
    genome, variants, _ = files
    alone = sigfit.profile(segments_of("other"))
    assert alone.summary[["Substitutions", "Per Mb"]].isna().all(axis=None) and "not known" in repr(alone)
    page = sigfit.write_report(alone, tmp_path).read_text()
    assert "no substitutions were given" in page and "per megabase" not in page

    both = sigfit.profile([variants[variants["SAMPLE"] == "few"], segments_of("other")], genome, tissue="breast")
    assert both.summary["Per Mb"].isna().to_dict() == {"few": False, "other": True}
    assert "(CN48) were fitted likewise, with negative binomial" in sigfit.write_report(both, tmp_path).read_text()
    both.save(tmp_path / "both")
    pd.testing.assert_frame_equal(sigfit.load(tmp_path / "both").summary, both.summary, check_dtype=False)


def test_a_part_of_the_genome_is_not_divided_by_the_whole(files, tmp_path):
    genome, variants, _ = files
    (bed := tmp_path / "part.bed").write_text("1\t0\t100000\n")
    result = sigfit.profile(variants[variants["SAMPLE"] == "hrd"], genome, by=bed)
    assert result.summary["Per Mb"].isna().all() and (result.summary["Substitutions"] > 0).all()
    assert "nan per Mb" not in sigfit.write_report(result, tmp_path).read_text()
    with pytest.raises(sigfit.InputError, match="Give it as --regions"):
        sigfit.profile(variants, genome, opportunities=bed)


def test_regions_may_come_through_a_pipe(files):
    genome, variants, _ = files
    result = sigfit.profile(variants[variants["SAMPLE"] == "hrd"], genome, regions=io.StringIO("1\t0\t100000\n"))
    assert result.run["megabases"] == 0.1


def test_only_a_dominant_cause_is_sure_in_a_sample_that_is_not_explained(cohort):
    fit = cohort.fits["SBS96"]
    table = cause_verdicts({"SBS96": replace(fit, samples=fit.samples.assign(Explained=False))})
    verdicts = table.set_index("Cause", append=True)["Verdict"]
    assert (verdicts["msi", "mismatch repair"], verdicts["quiet", "APOBEC"]) == ("sure", "possible")
    assert "APOBEC" in cohort.summary.loc["quiet", "Sure"]
