"""Counting by strata, and leaving calls out by their reads or their place."""

import random

import pandas as pd
import pytest

import sigfit
from sigfit import InputError
from sigfit.variants.reading import streams
from variants.test_attribution import expected_row, made_up
from variants.writers import VCF_HEADER, assert_same, table

SCHEMES = ("SBS96", "SBS1536", "DBS78", "ID83")


@pytest.fixture
def frame(snv, bases):
    """Substitutions, doublets and deletions of two tumours, far enough apart to be independent."""
    rng, rows = random.Random(0), []
    for sample in "PQ":
        for at in range(20, 1980, 20):
            doublet = ("chr1", at, bases[at - 1 : at + 1], snv(at)[3] + snv(at + 1)[3])
            change = rng.choice([snv(at), snv(at), doublet, ("chr1", at, bases[at - 1 : at + 1], bases[at - 1])])
            clone = rng.choice(["trunk", f"{sample} 01"])
            rows.append((sample, *change, clone, depth := rng.choice([10, 20, 50]), rng.randint(1, depth)))
    return pd.DataFrame(rows, columns=["sample", "chrom", "pos", "ref", "alt", "Clone", "t_depth", "t_alt_count"])


def assert_strata(result, frame, strata, genome):
    """Against a count of the same rows, with each stratum written into the sample's name."""
    expected = sigfit.count(frame.assign(sample=frame["sample"] + ":" + strata).dropna(), genome)
    for scheme in SCHEMES:
        pd.testing.assert_frame_equal(getattr(result, scheme), getattr(expected, scheme), check_like=True)
    assert (
        list(result.strata.index)
        == list(result.SBS96)
        == list(result.strata["Tumour"] + ":" + result.strata["Stratum"])
    )


@pytest.mark.parametrize("block", [200, 1 << 20])
def test_by_a_column(tmp_path, genome, frame, monkeypatch, block):
    monkeypatch.setattr(streams, "BLOCK", block)
    frame.loc[::7, "Clone"] = None
    frame.to_csv(tmp_path / "t.csv", index=False)
    for source in (frame, tmp_path / "t.csv"):
        result = sigfit.count(source, genome, by="clone")
        assert_strata(result, frame, frame["Clone"], genome)
        assert result.reasons.to_dict() == {"in no stratum": 28}
    assert list(result.SBS96) == ["P:P 01", "P:trunk", "Q:Q 01", "Q:trunk"]


def test_by_bands_of_allele_fraction(genome, frame):
    bands = pd.cut(frame["t_alt_count"] / frame["t_depth"], [0, 0.1, 0.5, 2], right=False, labels=False)
    names = bands.map(dict(enumerate(["vaf_0-0.1", "vaf_0.1-0.5", "vaf_0.5-1"])))
    assert_strata(sigfit.count(frame, genome, by="vaf:0.1,0.5"), frame, names, genome)


def test_by_regions(tmp_path, genome, frame):
    regions = [("1", 0, 510, "early"), ("1", 510, 1010, "late"), ("1", 1510, 2000, "early"), ("1", 100, 200, "early")]
    names = frame["pos"].map(lambda at: "late" if 510 < at < 1010 else None if 1010 < at < 1510 else "early")
    assert_strata(sigfit.count(frame, genome, by=str(table(tmp_path / "r.bed", "", regions))), frame, names, genome)
    result = sigfit.count(frame, genome, by=pd.DataFrame([region[:3] for region in regions]))
    assert_strata(result, frame, names.isna().map({True: "outside", False: "inside"}), genome)
    with pytest.raises(InputError, match="'early', 'late' overlap at chr1:500"):
        sigfit.count(frame, genome, by=pd.DataFrame([*regions, ("1", 499, 600, "late")]))


def test_a_region_has_its_last_base_and_not_the_one_before_its_first(genome, snv):
    calls = pd.DataFrame([snv(at) for at in (100, 101, 200, 201)], columns=["chrom", "pos", "ref", "alt"])
    bed = pd.DataFrame([("1", 100, 200, "x")])
    assert list(sigfit.count(calls, genome, by=bed).skipped["Position"]) == [100, 201]
    skipped = sigfit.count(calls, genome, exclude_regions=bed).skipped
    assert skipped[["Position", "Reason"]].to_numpy().tolist() == [[at, "in the excluded regions"] for at in (101, 200)]


@pytest.mark.parametrize(
    ("by", "expected"),
    [
        ("CLONE", {"x:1": 1, "x:2": 1, "y:1": 1, "y:2": 1, "y:3": 1}),
        ("SUB", {"x:no": 2, "y:no": 2, "y:yes": 1}),
        ("WHEN", {"x:early": 2, "y:early": 1, "y:late": 2}),
    ],
)
def test_by_a_field_of_a_vcf(tmp_path, genome, snv, by, expected):
    both = f"{snv(40)[3]},{snv(40, step=2)[3]}"
    rows = [
        ("1", 20, ".", *snv(20)[2:], ".", "PASS", "SUBCLONE=9;CLONE=1", "GT:WHEN", "0/1:early", "0/1:late"),
        ("1", 40, ".", snv(40)[2], both, ".", "PASS", "CLONE=2,3", "GT:WHEN", "0/1:early", "0/2:early"),
        ("1", 60, ".", *snv(60)[2:], ".", "PASS", "CLONE=2;SUB", "GT:WHEN", "0/0:.", "0/1:late"),
    ]
    path = table(tmp_path / "a.vcf", f"{VCF_HEADER} FORMAT x y", rows)
    path.write_text("##INFO=<ID=CLONE,Number=A,Type=String>\n##INFO=<ID=SUB,Number=0,Type=Flag>\n" + path.read_text())
    assert sigfit.count(path, genome, by=by).SBS96.sum().to_dict() == expected


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"by": "Colne"}, r"no column, INFO field or FORMAT field 'Colne'.*'Clone'"),
        ({"by": "vaf"}, "rising bounds"),
        ({"by": "vaf:10,30"}, "between 0 and 1"),
        ({"by": "absent.bed"}, "Cannot read"),
        ({"by": 3}, "Give a column"),
        ({"by": "vaf:0.2"}, "does not give the allele fractions"),
        ({"min_vaf": 0.1}, "does not give the allele fractions"),
        ({"min_vaf": 5}, "from 0 to 1"),
        ({"min_depth": -1}, "0 or more"),
        ({"carriers": "read"}, "Did you mean 'reads'"),
    ],
)
def test_what_cannot_be_done_is_refused(genome, frame, options, cause):
    with pytest.raises(InputError, match=cause):
        sigfit.count(frame.drop(columns="t_alt_count"), genome, **options)


def test_minimums_skip_calls_with_their_reasons(genome, frame):
    frame.loc[0, ["t_depth", "t_alt_count"]] = None
    result = sigfit.count(frame, genome, min_vaf=0.3, min_depth=20)
    shallow, faint = frame["t_depth"] < 20, 10 * frame["t_alt_count"] < 3 * frame["t_depth"]
    assert_same(result, sigfit.count(frame[~shallow & ~faint].dropna(), genome))
    assert result.reasons.to_dict() == {
        "depth is below the minimum": shallow.sum(),
        "allele fraction is below the minimum": (faint & ~shallow).sum(),
        "no allele fraction or depth to check": 1,
    }


@pytest.mark.parametrize(
    "spelt", [("0.09", "0.1", "1"), ("9%", "10 %", "100%"), ("0.9", "10", "100"), ("9e-2", "0,1", "1E0")]
)
def test_a_column_of_fractions_may_be_in_percent(tmp_path, genome, snv, monkeypatch, spelt):
    monkeypatch.setattr(streams, "BLOCK", 20)
    path = table(tmp_path / "t.tsv", "chrom pos ref alt VAF", [snv(20 * i, text) for i, text in enumerate(spelt, 1)])
    assert list(sigfit.count(path, genome, min_vaf=0.1).skipped["Position"]) == [20]


def test_a_messy_table_has_the_strata_of_a_clean_one(genome, snv):
    frame = pd.DataFrame([snv(20 * i) for i in range(1, 13)], columns=["chrom", "pos", "ref", "alt"])
    frame = frame.assign(chrom="1.0", when=["early", "Early "] * 6, vaf=[0.3] * 11 + [3.3])
    result = sigfit.count(frame, genome, by="when", min_vaf=0.2)
    assert result.SBS96.sum().to_dict() == {"Sample:early": 11} and list(result.skipped["Position"]) == [240]


def test_each_mutation_is_attributed_by_its_stratum(genome, frame):
    model = made_up("SBS96", ["P:trunk", "P:P 01", "Q:trunk", "Q:Q 01"])
    found = sigfit.attribute(frame, model, genome, by="Clone").probabilities()
    assert len(found) > 150
    for (sample, *_, line, channel), shares in found.iterrows():
        assert sample == ":".join(frame.loc[line - 1, ["sample", "Clone"]])
        assert list(shares) == expected_row(model, sample, channel)
