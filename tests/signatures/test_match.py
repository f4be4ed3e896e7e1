"""Explaining signatures by a catalogue's."""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import nnls

import sigfit
from sigfit.channels.schemes import SCHEMES
from sigfit.signatures.match import function
from sigfit.solvers.nnls.few_columns import best_subsets

pytestmark = pytest.mark.filterwarnings("error::sigfit.SigfitWarning")
COSMIC = sigfit.catalog(version="v3.6")


def best_matches(signatures, opportunities=None):
    compared = function.comparable(signatures.index, None, None, opportunities)
    return compared and function.best_matches(signatures, *compared)


@pytest.fixture
def found():
    odd = np.random.default_rng(0).dirichlet(np.full(96, 0.2))
    return pd.DataFrame({"mixed": 0.6 * COSMIC["SBS2"] + 0.4 * COSMIC["SBS13"], "odd": odd})


def test_a_mixture_is_decomposed_and_a_stranger_kept_as_new(found):
    result = sigfit.match(found)
    assert result.matches["Match"].tolist() == ["SBS2 60% + SBS13 40%", "new"]
    assert result.matches["New"].tolist() == [False, True] and result.matches["Cause"].tolist() == [
        "APOBEC enzymes",
        "",
    ]
    np.testing.assert_allclose(result.shares[["SBS2", "SBS13"]], [[0.6, 0.4], [0, 0]], atol=1e-9)
    assert result.matches.loc["mixed", "Cosine"] == pytest.approx(1) and result.matches.loc["odd", "Cosine"] < 0.8
    cosines = found["odd"] @ COSMIC / np.linalg.norm(COSMIC, axis=0) / np.linalg.norm(found["odd"])
    assert result.matches.loc["odd", "Nearest"] == cosines.idxmax()
    assert result.matches.loc["odd", "Nearest cosine"] == pytest.approx(cosines.max())


@pytest.mark.parametrize("scheme", ["SBS96", "DBS78", "ID83", "CN48", "SV32"])
def test_each_cosmic_signature_is_itself(scheme):
    table = sigfit.catalog(scheme)
    assert sigfit.match(table).matches["Match"].tolist() == [f"{name} 100%" for name in table]


def test_a_flat_part_is_seen_beside_a_tall_one():
    assert sigfit.match(0.7 * COSMIC["SBS1"] + 0.3 * COSMIC["SBS5"]).matches["Match"].item() == "SBS1 70% + SBS5 30%"


def test_flat_signatures_do_not_explain_everything():
    flat = pd.DataFrame(np.random.default_rng(0).gamma(10, size=(96, 20)), COSMIC.index).assign(level=1.0)
    matches = sigfit.match(flat.rename(columns=str)).matches
    assert matches["New"].all() and matches["Cosine"].min() > 0.8  # Which is enough for some tools.


def test_signatures_left_out_of_the_catalog_are_mostly_new():
    new = {
        name: sigfit.match(COSMIC[[name]], COSMIC.drop(columns=name)).matches["New"].item()
        for name in COSMIC.columns[:40]
    }
    assert new["SBS13"] and new["SBS17b"] and np.mean(list(new.values())) > 0.65


@pytest.mark.parametrize("seed", range(10))
def test_the_search_equals_trying_every_subset(seed):
    random = np.random.default_rng(seed)
    columns, target = random.gamma(0.5, size=(30, 9)), random.gamma(0.5, size=30)
    columns[:, 8] = columns[:, 0]
    sizes = []
    for subset, x in best_subsets(columns.T @ columns, columns.T @ target, 3):
        best = min(nnls(columns[:, list(c)], target)[1] for c in combinations(range(9), len(subset)))
        assert np.linalg.norm(columns[:, subset] @ x - target) == pytest.approx(best) and (x > 0).all()
        sizes.append(len(subset))
    assert sizes == [1, 2, 3]


def test_nothing_in_common():
    matches = sigfit.match(np.array([[1.0], [0], [0]]), np.array([[0.0, 0], [1, 0], [1, 1]])).matches
    assert matches["New"].item() and matches["Cosine"].item() == 0


def test_a_name_alone_earns_no_cause(found):
    matches = sigfit.match(found["odd"], found[["odd"]].set_axis(["SBS4"], axis=1)).matches
    assert matches["Match"].item() == "SBS4 100%" and matches["Cause"].item() == ""


def test_row_order_and_scale_do_not_matter(found):
    other = sigfit.match(1000 * found.sample(frac=1, random_state=0), COSMIC.iloc[::-1])
    pd.testing.assert_frame_equal(other.matches, sigfit.match(found).matches)


def test_a_result_brings_its_build_and_scale(tmp_path):
    result = sigfit.simulate(only="SBS5,SBS6", build="mm10", opportunities="exome")
    result.save(tmp_path / "made")
    for source in (result, tmp_path / "made"):
        matched = sigfit.match(source)
        assert matched.matches["Match"].tolist() == ["SBS5 100%", "SBS6 100%"]
        assert matched.run["catalog"]["description"].endswith("mm10 exome")
    with pytest.raises(sigfit.InputError, match="same table as the opportunities"):
        sigfit.match(sigfit.simulate(opportunities=pd.Series(1.0, COSMIC.index)))


def test_the_quick_form_agrees_and_is_silent(found):
    best = best_matches(found)
    table, info = best.matches, best.run["catalog"]
    pd.testing.assert_frame_equal(table, sigfit.match(found).matches)
    assert info["version"] == "v3.6"
    labels = SCHEMES["SBS1536"].index
    fine = found.loc[labels.str[1:-1]].set_axis(labels) / 16
    pd.testing.assert_frame_equal(best_matches(fine).matches, table)
    assert best_matches(sigfit.catalog("ID83")[["ID6"]], opportunities="exome").matches["Match"].item() == "ID6 100%"
    assert best_matches(found.iloc[1:]) is None and best_matches(found.reset_index(drop=True)) is None


def test_the_command(cli, found, tmp_path):
    found.to_csv(tmp_path / "found.tsv", sep="\t")
    done = cli("match", "found.tsv", "--catalog", "v3.4", "-o", "out")
    assert done.status == 0 and "1 matched, 1 new" in done.out and "COSMIC v3.4" in done.out and "GRCh37" in done.out
    assert pd.read_csv("out/matches.tsv", sep="\t", index_col=0).loc["odd", "Match"] == "new"
    pd.testing.assert_frame_equal(sigfit.load("out").matches, sigfit.match(found, "v3.4").matches)
    refused = cli("match", "found.tsv", "--catalog", "v7", "-o", "other")
    assert refused.status == 2 and "v3.6" in refused.err and not (tmp_path / "other").exists()


def test_a_mixture_of_three_is_given_no_cause():
    row = sigfit.match(COSMIC[["SBS2", "SBS7a", "SBS22a"]].mean(axis=1)).matches.iloc[0]
    assert row["Match"].count("+") == 2 and row["Cause"] == ""
