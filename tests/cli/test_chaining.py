"""One command's result as the input of the next."""

import warnings

import numpy as np
import pandas as pd
import pytest

import sigfit
from sigfit import InputError, SigfitWarning
from sigfit.catalogs.builds import reference_contexts

NAMES = ["SBS1", "SBS2", "SBS5", "SBS13"]
pytestmark = pytest.mark.filterwarnings("ignore::sigfit.SigfitWarning")


def notices(result):
    return " ".join(result.run["notices"])


def nnls_fit(counts, catalog=None, **options):
    return sigfit.fit(counts, catalog, method="nnls", **options)


@pytest.fixture
def found(counts, tmp_path):
    result = sigfit.extract(counts, 3, restarts=2)
    result.save(tmp_path / "found")
    return result


@pytest.fixture(params=["exome", "table"])
def territory(request):
    return "exome" if request.param == "exome" else reference_contexts("GRCh37", "genome", 3) * np.linspace(1, 4, 32)


@pytest.mark.parametrize("form", ["result", "folder", "file"])
def test_found_signatures_are_never_converted_twice(counts, tmp_path, territory, form):
    result = sigfit.extract(counts, 3, restarts=2, opportunities=territory)
    result.save(tmp_path / "out")
    catalog = {"result": result, "folder": tmp_path / "out", "file": tmp_path / "out" / "signatures.tsv"}[form]
    same = [
        nnls_fit(counts, catalog, opportunities=territory).signatures,
        sigfit.simulate(catalog=catalog, only=list(result.signatures), opportunities=territory).signatures,
        sigfit.extract(counts, 1, fixed=catalog, restarts=1, opportunities=territory).signatures.iloc[:, :3],
    ]
    for signatures in same:
        assert signatures.to_numpy() == pytest.approx(result.signatures.to_numpy(), abs=1e-12)
    assert "add --opportunities genome" in notices(nnls_fit(counts, catalog))
    on_genome = nnls_fit(counts, catalog, opportunities="genome").signatures
    assert on_genome.to_numpy() == pytest.approx(result.genome_signatures.to_numpy(), abs=1e-12)


def test_a_fit_on_a_table_of_frequencies_is_not_converted_again(counts, found):
    table = reference_contexts("GRCh37", "genome", 3) * np.linspace(1, 4, 32)
    with pytest.raises(InputError, match="cannot be converted again"):
        nnls_fit(counts, nnls_fit(counts, found, opportunities=table), opportunities=table)


def test_exome_signatures_are_matched_on_their_own_scale_with_any_catalog(tmp_path):
    made = sigfit.simulate(only=NAMES, opportunities="exome")
    made.save(tmp_path / "made")
    for source in (made, tmp_path / "made" / "signatures.tsv"):
        for catalog in (None, sigfit.catalog()[NAMES], made):
            assert sigfit.match(source, catalog).matches["Cosine"].min() > 0.9999


@pytest.mark.parametrize(
    ("made", "mutations", "said", "expected"),
    [
        ("exome", 150, None, "look like exomes"),
        ("exome", 150, "exome", None),
        ("exome", 150, "genome", None),
        ("genome", 150, None, None),
        ("genome", 5000, None, None),
        ("genome", 5000, "exome", "look like whole genomes"),
    ],
)
def test_counts_that_look_like_another_territory_get_a_notice(made, mutations, said, expected):
    counts = sigfit.simulate(
        only=["SBS1", "SBS3", "SBS5", "SBS18", "SBS40a"], samples=40, mutations=mutations, opportunities=made
    ).counts
    for result in (nnls_fit(counts, opportunities=said), sigfit.extract(counts, 2, restarts=1, opportunities=said)):
        assert expected in notices(result) if expected else "look like" not in notices(result)


def test_extract_takes_a_catalog_for_its_matches_and_fixed_names(counts, found):
    result = sigfit.extract(counts, 2, restarts=1, catalog="v3.4", fixed=["SBS41"])
    assert result.run["catalog"]["version"] == "v3.4"
    assert result.signatures["SBS41"].to_numpy() == pytest.approx(sigfit.catalog("SBS96", "v3.4")["SBS41"].to_numpy())
    pd.testing.assert_frame_equal(result.matches, sigfit.match(result, "v3.4").matches)
    own = sigfit.extract(counts, 3, restarts=2, catalog=found.signatures.add_prefix("old "))
    assert list(own.matches["Match"]) == [f"old {name} 100%" for name in found.signatures]
    with pytest.raises(InputError, match="ID83 channels"):
        sigfit.extract(counts, 2, catalog=sigfit.catalog("ID83"))


def test_a_result_stands_for_its_counts_and_its_loadings(counts, found, tmp_path):
    for source in (found, tmp_path / "found"):
        assert np.array_equal(sigfit.read_counts(source), counts.loc[found.counts.index])
        y = 2 * found.loadings["SBS96B"].rename("y")
        assert list(sigfit.lasso(source, y, 1e-3).coef) == pytest.approx([0, 2, 0], abs=1e-4)
        weights = sigfit.sgcca({"a": source, "b": counts.T}).weights["a"]
        assert list(weights.index) == list(found.loadings)


def test_files_of_one_name_are_called_after_their_folders(cli, counts, found, tmp_path):
    nnls_fit(counts, only=NAMES).save(tmp_path / "known")
    for arguments in (["found/loadings.tsv", "known/loadings.tsv"], ["found", "known"]):
        assert cli("cca", *arguments, "-o", "out").status == 0
        assert list(sigfit.load("out").weights) == ["found", "known"]


def test_a_match_is_no_catalog_and_has_no_counts(counts, found):
    matched = sigfit.match(found)
    with pytest.raises(InputError, match="two sets of signatures"):
        sigfit.fit(counts, matched)
    with pytest.raises(InputError, match="A result of match has no counts"):
        sigfit.fit(matched)
    with pytest.raises(InputError, match="only is of the type Matches"):
        sigfit.fit(counts, only=matched)


@pytest.mark.parametrize(
    "arguments",
    [
        ["match", "found"],
        ["match", "./found/../found/signatures.tsv"],
        ["fit", "found", "--method", "nnls"],
        ["extract", "found/counts.tsv", "-k", 2],
        ["simulate", "found"],
        ["attribute", "a.vcf", "--result", "found"],
    ],
)
def test_a_command_never_replaces_its_own_input(cli, found, tmp_path, arguments):
    before = {path.name: path.read_bytes() for path in (tmp_path / "found").iterdir()}
    done = cli(*arguments, "-o", "found")
    assert done.status == 2 and "belongs to the result that this run would replace" in done.err
    assert {path.name: path.read_bytes() for path in (tmp_path / "found").iterdir()} == before


def test_replacing_another_commands_result_is_announced(cli, found, counts_path):
    assert "holds a result" not in cli("extract", counts_path, "-k", 2, "--restarts", 1, "-o", "found").err
    done = cli("simulate", "-o", "found")
    assert done.status == 0 and "found holds a result of extract" in done.err


def test_a_loss_has_no_effect_when_the_rank_is_chosen(counts):
    with warnings.catch_warnings(record=True, action="always", category=SigfitWarning) as given:
        sigfit.extract(counts.iloc[:, :5], "1-2", restarts=1, loss="kl")
    assert any("has no effect" in str(notice.message) for notice in given)


def test_matches_are_drawn_from_the_result_whatever_the_catalog_and_territory(counts, found, territory, tmp_path):
    sigfit.extract(counts, 3, restarts=2, catalog=found, opportunities=territory).save(tmp_path / "out")
    result = sigfit.load(tmp_path / "out")
    titles = " ".join(text.get_text() for text in result.plot("matches").findobj(lambda art: hasattr(art, "get_text")))
    assert all(f"cosine {cosine:.3f}" in titles for cosine in result.matches.query("not New")["Cosine"])
    assert not result.matches["New"].all()


def test_a_result_brings_its_build_and_territory(counts, tmp_path):
    result = sigfit.extract(counts, 2, restarts=1, build="mm10", opportunities="exome", layout="sigprofiler")
    result.save(tmp_path / "out")
    expected = sigfit.catalog(build="mm10", opportunities="exome").to_numpy()
    for source in (result, tmp_path / "out", tmp_path / "out" / "counts.tsv"):
        assert nnls_fit(source).signatures.to_numpy() == pytest.approx(expected)
        assert sigfit.extract(source, 2, restarts=1).run["territory"] == result.run["territory"]
    assert sigfit.match(tmp_path / "out" / "cosmic_signatures.tsv").matches["Cosine"].min() > 0.9999
    assert sigfit.match(tmp_path / "out" / "genome_signatures.tsv").run["catalog"]["scale"] == "genome"
    with pytest.raises(InputError, match="on the scale of the exome, and the opportunities say otherwise"):
        sigfit.match(result, opportunities="genome")


def test_signatures_found_in_another_genome_are_converted_from_that_one(counts):
    result = sigfit.extract(counts, 2, restarts=1, build="mm10")
    ratios = sigfit.catalog(build="mm10", opportunities="exome")["SBS5"] / sigfit.catalog(build="mm10")["SBS5"]
    expected = result.signatures.mul(ratios, axis=0)
    converted = nnls_fit(counts, result, opportunities="exome")
    assert converted.signatures.to_numpy() == pytest.approx((expected / expected.sum()).to_numpy(), rel=0.02)
    assert "from the mm10 genome to the mm10 exome" in notices(converted)


def test_a_scale_that_is_only_assumed_or_that_differs_is_said(counts, found):
    assert "taken to be on the scale" in notices(nnls_fit(counts, found.signatures, opportunities="genome"))
    exomes = sigfit.extract(counts, 2, restarts=1, opportunities="exome")
    genomes = sigfit.extract(counts, 2, restarts=1, catalog=exomes)
    assert "is used as it is" in notices(genomes) and "is used as it is" in notices(sigfit.match(found, exomes))
    assert list(genomes.signatures) == ["SBS96C", "SBS96D"]
