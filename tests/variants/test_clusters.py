"""Kataegis and smaller clusters."""

import numpy as np
import pandas as pd
import pytest

import sigfit
from sigfit.variants.classifying import external_sort
from sigfit.variants.clusters.scan import NEW_CONTIG, scan
from variants.writers import fasta, vcf

GENOME = 3_000_000_000


def gaps_of(places):
    gaps = np.diff(np.unique(places), prepend=-NEW_CONTIG).clip(max=NEW_CONTIG)
    return gaps[gaps > 1].astype(np.int32)


def scattered(n, seed=0, size=GENOME):
    return np.random.default_rng(seed).integers(1, size, n)


def mutations(places, sample="P", context="ACG"):
    """On contigs of 100 Mb, with no genome."""
    contigs, positions = np.divmod(np.asarray(places), 100_000_000)
    columns = {"chrom": contigs + 1, "pos": positions, "ref": "C", "alt": "T", "context": context}
    return pd.DataFrame({"sample": sample, **columns})


@pytest.mark.parametrize("n", [1, 2, 10, 100, 1000, 10_000, 100_000, 1_000_000])
def test_scattered_mutations_give_no_cluster(n):
    for seed in range(20 if n < 100_000 else 2):
        assert not scan(gaps_of(scattered(n, seed)), GENOME).linked.any()


@pytest.mark.parametrize("n", [300, 2000, 5000, 30_000, 100_000])
def test_neither_do_those_of_an_exome_or_of_a_genome_whose_rate_varies(n):
    rng = np.random.default_rng(n)
    genes = rng.choice(rng.integers(0, GENOME, 1500), 20_000) + rng.integers(0, 1_000_000, 20_000)
    exons = (genes[:, None] + np.cumsum(rng.integers(200, 6000, (20_000, 10)), axis=1)).ravel()
    found = scan(gaps_of(rng.choice(exons, n) + rng.integers(0, 150, n)), GENOME)
    assert found.is_captured and not found.linked.any()
    rates = rng.gamma(6, 1, 3000)
    places = 1_000_000 * rng.choice(3000, 10 * n, p=rates / rates.sum()) + rng.integers(0, 1_000_000, 10 * n)
    found = scan(gaps_of(places), GENOME)
    assert not found.is_captured and not found.linked.any()


@pytest.mark.parametrize(("n", "step"), [(100, 900), (5000, 900), (100_000, 300), (1_000_000, 40)])
def test_planted_kataegis_is_found_at_any_burden(n, step):
    planted = 1_234_567_890 + step * np.arange(10)
    places = np.unique(np.r_[scattered(n), planted])
    places = places[np.diff(places, prepend=-9) > 1]
    linked = places[scan(gaps_of(places), GENOME).linked]
    assert set(planted[1:]) <= set(linked) and len(linked) <= 12


def test_pairs_are_clusters_only_where_there_are_too_many_for_chance():
    places = scattered(5000)
    assert not scan(gaps_of(np.r_[places, places[:1] + 50]), GENOME).linked.any()
    assert 40 <= scan(gaps_of(np.r_[places, places[:40] + 50]), GENOME).linked.sum() <= 44


@pytest.fixture(scope="module")
def cohort():
    focus, trio = 250_000_000 + 500 * np.arange(8), 700_000_010 + 20 * np.arange(3)
    doublets = np.r_[(firsts := scattered(30, 1)), firsts + 1]
    parts = [mutations(np.r_[scattered(3000), doublets, trio]), mutations(focus, context="TCA")]
    # Other samples' mutations within it are no part of it.
    parts += [mutations(focus[:1] + 7, "Q"), mutations(focus[:1] + 14, "R"), mutations(scattered(2000, 2), "Q")]
    return pd.concat(parts).sample(frac=1, random_state=0)


@pytest.mark.parametrize("run_bytes", [1, 1 << 20])
def test_the_table_of_clusters(cohort, monkeypatch, run_bytes):
    monkeypatch.setattr(external_sort, "RUN_BYTES", run_bytes)
    monkeypatch.setattr(external_sort, "PAGE_ROWS", 64)
    result = sigfit.count(cohort)
    assert result.clusters.reset_index().iloc[:, :-1].sort_values("Contig").to_numpy().tolist() == [
        ["P", "3", 50_000_000, 50_003_500, "kataegis", 8, 8, 500],
        ["P", "8", 10, 50, "small", 3, 0, 20],
    ]
    assert result.clusters["ExpectedDistance"].iloc[0] == pytest.approx(GENOME / 3041, rel=0.03)
    assert "Found 1 kataegis and 1 small cluster, with 11 substitutions, in 1 tumour." in repr(result)


def test_clustered_and_scattered_mutations_are_counted_apart(cohort):
    whole, parts = sigfit.count(cohort), sigfit.count(cohort, by="clustering")
    totals = parts.SBS96.sum()
    assert totals[["P:clustered", "Q:clustered", "P:scattered"]].tolist() == [11, 0, 3060]
    assert parts.SBS96.loc["T[C>T]A", "P:clustered"] == 8 and parts.DBS78["P:scattered"].sum() == 30
    pd.testing.assert_frame_equal(parts.clusters, whole.clusters)
    assert parts.tally.equals(whole.tally)


def test_the_rainfall_plot_survives_saving_and_has_every_mutation_where_it_belongs(cohort, tmp_path):
    sigfit.count(cohort).save(tmp_path / "out")
    result = sigfit.load(tmp_path / "out")
    assert list(pd.read_csv(tmp_path / "out" / "clusters.tsv", sep="\t")["Mutations"].sort_values()) == [3, 8]
    [axes] = result.plot("rainfall", only="P").axes
    heights = np.round(10 ** axes.collections[0].get_offsets()[:, 1])
    assert len(heights) == 3041 - 30 and (heights == 500).sum() == 7  # The first of each contig has no distance.
    assert axes.get_title("right") == "1 kataegis, 1 small cluster"


def test_a_cluster_ends_with_its_contig(tmp_path):
    genome = fasta(tmp_path / "g.fa", dict.fromkeys("12", "C" * 500_000))
    sites = [("1", 499_998 - 5 * i) for i in range(4)] + [("2", 3 + 5 * i) for i in range(4)]
    clusters = sigfit.count(vcf(tmp_path / "a.vcf", [(*site, "C", "T") for site in sites]), genome).clusters
    assert clusters.iloc[:, :5].to_numpy().tolist() == [["1", 499_983, 499_998, "small", 4], ["2", 3, 18, "small", 4]]


def test_a_table_without_positions_has_no_clusters():
    result = sigfit.count(mutations([5, 9]).drop(columns=["chrom", "pos"]))
    assert result.clusters is None and result.SBS96.sum().item() == 2
