"""CN48 from each caller's segments."""

import gzip

import numpy as np
import pandas as pd
import pytest

import sigfit
from sigfit import InputError

pytestmark = pytest.mark.filterwarnings("ignore::sigfit.SigfitWarning")

# Each caller's header and line, from a contig, a start, an end, and the major, minor and total copy numbers.
LAYOUTS = {
    "ASCAT": ("sample chr startpos endpos nMajor nMinor", "P1 {c} {s} {e} {a} {b}"),
    "ascatNgs": ("", "1,{c},{s},{e},2,1,{t},{b}"),
    "Battenberg": ("chr startpos endpos ntot nMaj1_A nMin1_A nMaj2_A nMin2_A", "{c} {s} {e} 2.3 {a} {b} NA NA"),
    "FACETS": ("ID chrom loc.start loc.end tcn lcn tcn.em lcn.em", "P1 {c} {s} {e} 2 1 {t} {b}"),
    "PURPLE": (
        "chromosome start end copyNumber minorAlleleCopyNumber majorAlleleCopyNumber",
        "chr{c} {s} {e} {t} {low:.2f} {a}.31",
    ),
    "Sequenza": ('"chromosome" "start.pos" "end.pos" "Bf" "CNt" "A" "B"', '"{c}" {s} {e} 0.4 {t} {a} {b}'),
    "ABSOLUTE": ("Sample Chromosome Start End Modal_HSCN_1 Modal_HSCN_2", "P1 {c} {s}.0 {e}.0 {b}.0 {a}.0"),
    "FACETS.vcf": (
        "##fileformat=VCFv4.2\n##INFO=<ID=TCN_EM,>\n##INFO=<ID=LCN_EM,>\n#CHROM POS ID REF ALT QUAL FILTER INFO",
        "{c} {before} . N <CNV> . neutral SVTYPE=DUP;END={e};TCN_EM={t};LCN_EM={b}",
    ),
    "ascatNgs.vcf": (
        "##fileformat=VCFv4.1\n##FORMAT=<ID=TCN,>\n##FORMAT=<ID=MCN,>\n"
        "#CHROM POS ID REF ALT QUAL FILTER INFO FORMAT NORMAL TUMOUR",
        "{c} {before} . N <CNV> . . SVTYPE=CNV;END={e} GT:TCN:MCN ./.:2:1 ./.:{t}:{b}",
    ),
}
ASCAT = "chr startpos endpos nMajor nMinor\n"


def channel(length, major, minor):
    """The definition, spelt out."""
    total = major + minor
    sizes = {"0-100kb": 1e5, "100kb-1Mb": 1e6, "1Mb-10Mb": 1e7, "10Mb-40Mb": 4e7, ">40Mb": np.inf}
    size = next(name for name, most in sizes.items() if length <= most)
    if total == 0:
        return f"0:homdel:{size if length <= 1e6 else '>1Mb'}"
    copies = next(name for name, most in {"1": 1, "2": 2, "3-4": 4, "5-8": 8, "9+": np.inf}.items() if total <= most)
    return f"{copies}:{'het' if minor else 'LOH'}:{size}"


def segments():
    """Every state, at each bound of length and just beyond it."""
    lengths = [0, *(bound + extra for bound in (10**5, 10**6, 10**7, 4 * 10**7) for extra in (0, 1))]
    states = [(major, minor) for major in range(10) for minor in range(min(major, 3) + 1)]
    for contig, (major, minor) in enumerate(states, 1):
        for i, length in enumerate(lengths):
            yield contig, (start := 1 + i * 5 * 10**7), start + length, major, minor


@pytest.fixture
def write(tmp_path):
    def written(text, name="P1.tsv"):
        (tmp_path / name).write_text(text.replace(" ", "\t"))
        return tmp_path / name

    return written


def found(result):
    return {label: int(n) for label, n in result.CN48.sum(axis=1).items() if n}


@pytest.mark.parametrize("caller", LAYOUTS)
def test_every_caller_gives_the_channels_of_the_definition(write, caller):
    header, line = LAYOUTS[caller]
    rows = [line.format(c=c, s=s, e=e, a=a, b=b, t=a + b, low=b - 0.2, before=s - 1) for c, s, e, a, b in segments()]
    result = sigfit.count(write("\n".join(filter(None, [header, *rows])) + "\n", "P1.segments.txt"))
    expected = pd.Series([channel(e - s, a, b) for _, s, e, a, b in segments()]).value_counts()
    assert len(expected) == 48 and found(result) == expected.to_dict()
    assert list(result.CN48) == ["P1"] and result.SBS96 is None and not result.run["notices"]
    assert result.tally.iloc[0, :5].tolist() == [len(rows), len(rows), len(rows), 0, caller.removesuffix(".vcf")]


def test_a_subclonal_segment_counts_in_both_of_its_states(write):
    result = sigfit.count(
        write("chr startpos endpos nMaj1_A nMin1_A nMaj2_A nMin2_A\nX 1 500 1 0 2 1\n1 1 9 1 1 NA NA\n")
    )
    assert found(result) == {"1:LOH:0-100kb": 1, "2:het:0-100kb": 1, "3-4:het:0-100kb": 1}
    assert (result.run["records"], result.run["calls"]) == (2, 3)


def test_an_unknown_minor_copy_number_is_not_taken_for_a_loss(write):
    lines = [f"{i} 1 500 {state}\n" for i, state in enumerate(["0 NA", "1 NA", "2 NA", "NA NA", "3 -1"], 1)]
    result = sigfit.count(write("chrom start end tcn.em lcn.em\n" + "".join(lines)))
    assert found(result) == {"0:homdel:0-100kb": 1, "1:LOH:0-100kb": 1}
    assert result.skipped["Line"].tolist() == [4, 5, 6]
    assert result.reasons.to_dict() == {"no minor copy number": 2, "no copy number": 1}
    assert any("no minor copy number" in notice for notice in result.run["notices"])


@pytest.mark.parametrize(
    "text",
    [
        "ID chrom loc.start loc.end num.mark seg.mean\nP1 1 1 500 9 0.3\n",
        "chromosome start end gene log2 cn\n1 1 500 - 0.3 3\n",
        "##fileformat=VCFv4.2\n##INFO=<ID=FOLD_CHANGE,>\n#CHROM POS ID REF ALT QUAL FILTER INFO\n"
        "1 1 . N <DEL> . . SVTYPE=DEL;END=5000;FOLD_CHANGE=0.5\n",
    ],
)
def test_total_copy_number_alone_is_refused_for_that_reason(write, text):
    with pytest.raises(InputError, match="no allele-specific copy number"):
        sigfit.count(write(text))


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("2 900 100 1 1", "ends before it starts"),
        ("2 1 1.23E+08 1 1", "not a whole number"),
        ("2 1 900 two 1", "is no number"),
        ("2 1 900 inf 1", "is no number"),
        ("2 1 900 1", "cut short"),
        ("#REF! 1 900 1 1", "contig is missing"),
        ("2 1 900 1 1 1", "more cells"),
    ],
)
def test_a_malformed_line_stops_the_run_or_is_listed(write, line, cause):
    path = write(f"{ASCAT}1 1 900 1 1\n{line}\n3 1 900 1 1\n")
    with pytest.raises(InputError, match=f"line 3, is a malformed line: .*{cause}"):
        sigfit.count(path)
    result = sigfit.count(path, skip_malformed=True)
    assert found(result) == {"2:het:0-100kb": 2} and result.skipped["Line"].tolist() == [3]


def test_saved_forms_read_alike(write, tmp_path):
    table = pd.DataFrame(segments(), columns=ASCAT.split()).assign(nMajor=lambda t: t["nMajor"] + 0.25, Sample="007")
    expected = sigfit.count(table).CN48
    assert list(expected) == ["007"] and expected.to_numpy().sum() == len(table)
    half, packed = len(table) // 2, tmp_path / "all.gz"
    packed.write_bytes(gzip.compress(table[::-1].to_csv().encode("utf-16")))
    table.to_excel(tmp_path / "all.xlsx", index=False)
    for source in (
        packed,
        tmp_path / "all.xlsx",
        write("Segments\n\n" + table.to_csv(sep=";", decimal=",", index=False, lineterminator="\r\n"), "german.csv"),
        write(table.to_csv(index=False).replace("\n", "\n,bp,bp,n,n,\n", 1) + "Total,9,99,50,5,007\n", "margins.csv"),
        write(table.to_csv(sep="\t", index_label=False), "from_r.txt"),
        write("".join(part.to_csv(index=False) + "# end\n" for part in (table[:half], table[half:])), "joined.csv"),
    ):
        pd.testing.assert_frame_equal(sigfit.count(source).CN48, expected)
    packed.write_bytes(packed.read_bytes()[:-30])
    with pytest.raises(InputError, match="cut short"):
        sigfit.count(packed)


def test_a_tumour_has_one_segmentation(write):
    result = sigfit.count(write(f"{ASCAT}1 1 900 1 1\n1 500 990 2 1\nchr1 1 900 1 1\n"))
    assert result.reasons.to_dict() == {"duplicate": 1} and any(
        "1 segment overlaps" in n for n in result.run["notices"]
    )
    files = [write(f"{ASCAT}1 1 {end} 1 1\n", f"{end}.tsv") for end in (800, 900)]
    with pytest.raises(InputError, match="Two files give the copy number of 'P1'"):
        sigfit.count({"P1": files})
