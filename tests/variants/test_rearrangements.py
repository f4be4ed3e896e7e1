"""SV32 from BEDPE and from each caller's VCF."""

from collections import Counter
from functools import cache

import numpy as np
import pandas as pd
import pytest

import sigfit
from sigfit import InputError
from sigfit.variants.rearrangements.clusters import step_edges

pytestmark = pytest.mark.filterwarnings("ignore::sigfit.SigfitWarning")

CLASSES = {"+-": "del", "-+": "tds", "++": "inv", "--": "inv"}
SYMBOLS = {"+-": "DEL", "-+": "DUP", "++": "INV", "--": "INV"}
SIZES = {"1-10Kb": 1e4, "10-100Kb": 1e5, "100Kb-1Mb": 1e6, "1Mb-10Mb": 1e7, ">10Mb": np.inf}
BEDPE = "chrom1 start1 end1 chrom2 start2 end2 name score strand1 strand2"
VCF = "##fileformat=VCFv4.2\n{}\n#CHROM POS ID REF ALT QUAL FILTER INFO FORMAT {}"


def planted(seed=0):
    """Scattered junctions, four to a chromosome, and a cluster that fills one of its own; with their channels."""
    rng, events = np.random.default_rng(seed), []
    for i in range(88):
        contig, start = str(i % 22 + 1), int(rng.integers(10**6, 10**7)) + i // 22 * 5 * 10**7
        strands = str(rng.choice(list(CLASSES), p=[0.55, 0.35, 0.05, 0.05]))
        length = int(rng.choice([1000, 10_000, 10_001, 10**5, 10**6, 10**6 + 1, 10**7, 2 * 10**7]))
        events.append(
            (contig, start, *(("Y", 10**7 + i * 10**6) if i % 20 == 0 else (contig, start + length)), strands)
        )
    events += [("X", 5000 + 300 * i, "X", 9000 + 300 * i, list(CLASSES)[i % 4]) for i in range(10)]
    names = [
        "trans" if c != d else f"{CLASSES[strands]}_{next(name for name, most in SIZES.items() if q - p <= most)}"
        for c, p, d, q, strands in events
    ]
    return events, Counter(f"{'non-' * (event[0] != 'X')}clustered_{n}" for event, n in zip(events, names, strict=True))


def bedpe(events, brass=False, backwards=False, header=BEDPE):
    yield header
    for c, p, d, q, (one, other) in events:
        (c, p, one), (d, q, other) = [(c, p, one), (d, q, other)][:: -1 if backwards else 1]
        yield f"{c} {p - 1} {p} {d} {q - 1} {q} . . {one} {'+-'[other == '+'] if brass else other}"


def breakend(contig, position, own, other):
    partner = f"]{contig}:{position}]" if other == "+" else f"[{contig}:{position}["
    return f"N{partner}" if own == "+" else f"{partner}N"


def pair(i, event, info, samples, key="MATEID"):
    c, p, d, q, (one, other) = event
    yield f"{c} {p} {i}a N {breakend(d, q, one, other)} . PASS SVTYPE=BND;{key}={i}b;{info} {samples}"
    yield f"{d} {q} {i}b N {breakend(c, p, other, one)} . PASS SVTYPE=BND;{key}={i}a;{info} {samples}"


def breakends(events, meta="##INFO=<ID=BEID,>", samples="GT:VF .:0 .:9", key="MATEID"):
    yield VCF.format(meta, "a.bam b.bam")
    yield from sorted(line for i, event in enumerate(events) for line in pair(i, event, "X", samples, key))


def manta(events):
    yield VCF.format("##INFO=<ID=SOMATICSCORE,>", "one two")
    for i, (c, p, d, q, strands) in enumerate(events):
        end = {"++": ";INV3", "--": ";INV5"}.get(strands, "")
        alleles = f"{'A' * (q - p + 1)} A" if strands == "+-" and q - p == 1000 else f"N <{SYMBOLS[strands]}>"
        if c != d:
            yield from pair(i, events[i], "SOMATIC", "PR:SR 30,0:9,0 30,7:9,2")
        else:
            yield f"{c} {p} . {alleles} . PASS END={q};SVTYPE={SYMBOLS[strands]};SOMATIC{end} PR 30,0 30,7"


def delly(events):
    yield VCF.format("##INFO=<ID=CT,>", "one two")
    for c, p, d, q, strands in events:
        kind, ends = SYMBOLS[strands] if c == d else "TRA", "to".join("53"[sign == "+"] for sign in strands)
        yield f"chr{c} {p} . N <{kind}> . PASS SVTYPE={kind};CHR2=chr{d};END={q};CT={ends} GT:DV:RV 0/0:5:2 0/0:0:0"


def lumpy(events):
    yield VCF.format("##source=LUMPY", "TUMOR NORMAL")
    for i, (c, p, d, q, strands) in enumerate(events):
        if c != d or SYMBOLS[strands] == "INV":
            yield from pair(i, events[i], f"STRANDS={strands}:8", "GT:SU ./.:8 ./.:0")
        else:
            info = f"SVTYPE={SYMBOLS[strands]};STRANDS={strands}:8;END={q}"
            yield f"{c} {p} {i} N <{SYMBOLS[strands]}> . . {info} GT:SU ./.:8 ./.:0"


def with_classes(events):
    words = {"del": "deletion", "tds": "tandem-duplication", "inv": "inversion"}
    yield "chrom1,start1,end1,chrom2,start2,end2,sample,svclass"
    for c, p, d, q, strands in events:
        yield f"{c}{'.0' * c.isdigit()},{p},{p},{d},{q},{q},P1,{words[CLASSES[strands]] if c == d else 'translocation'}"


SPELLINGS = {
    "BEDPE, standard strands": bedpe,
    "BEDPE, standard strands;backwards": lambda events: bedpe(events, backwards=True, header=""),
    "BEDPE, brass strands": lambda events: bedpe(events, brass=True),
    "BEDPE, brass strands;backwards": lambda events: bedpe(events[::-1], brass=True, backwards=True),
    "BEDPE": with_classes,
    "GRIDSS": breakends,
    "GRIDSS;no mates named": lambda events: breakends(events, key="EVENT"),
    "PURPLE": lambda events: breakends(events, "##INFO=<ID=PURPLE_AF,>", "GT:VF .:2 .:9"),
    "SvABA": lambda events: breakends(events, "##source=svaba", "GT:AD:DP 0/0:0:30 0/0:4:30"),
    "Manta": manta,
    "Delly": delly,
    "Lumpy": lumpy,
}


@pytest.fixture
def write(tmp_path):
    def written(lines, name="P1.sv.txt"):
        (tmp_path / name).write_text("".join(f"{line}\n" for line in lines if line).replace(" ", "\t"))
        return tmp_path / name

    return written


def found(result, sample="P1"):
    return {label: int(n) for label, n in result.SV32[sample].items() if n}


def heard(result):
    return "\n".join(result.run["notices"])


@pytest.mark.parametrize("spelling", SPELLINGS)
@pytest.mark.parametrize("seed", [0, 1])
def test_every_spelling_gives_the_planted_counts(write, spelling, seed):
    events, expected = planted(seed)
    result = sigfit.count(write(SPELLINGS[spelling](events)))
    assert list(result.SV32) == ["P1"] and found(result) == expected
    assert result.tally.iloc[0, 1:5].tolist() == [len(events), len(events), 0, spelling.partition(";")[0]]
    assert "guess" not in heard(result)


def test_a_file_too_short_to_show_its_strands_follows_the_others_or_the_option(write):
    short = write(bedpe([("1", 1000, "1", 51_000, "+-")], brass=True), "P1.bedpe")
    alone = sigfit.count(short)
    assert found(alone) == {"non-clustered_inv_10-100Kb": 1} and "This is a guess" in heard(alone)
    others = [write(bedpe(planted()[0], brass=brass), f"{brass}.bedpe") for brass in (True, False)]
    for result in (sigfit.count(short, strands="brass"), sigfit.count([short, others[0]])):
        assert found(result) == {"non-clustered_del_10-100Kb": 1} and "guess" not in heard(result)
    mixed = sigfit.count(others)
    assert found(mixed, "True") == found(mixed, "False") == planted()[1]
    assert "as asked, but they look like brass" in heard(sigfit.count(others[0], strands="standard"))
    with pytest.raises(InputError, match="Unknown convention"):
        sigfit.count(short, strands="manta")


def test_classes_show_the_strands_of_the_rows_that_have_none(write):
    lines = [f"{BEDPE} type", "1 9 10 1 5009 5010 . . + + DEL", "2 9 10 2 5009 5010 . . - - BND"]
    assert found(sigfit.count(write(lines))) == {"non-clustered_del_1-10Kb": 1, "non-clustered_tds_1-10Kb": 1}


def test_what_is_no_somatic_junction_of_a_kilobase_is_skipped_with_its_reason(write):
    reads = "GT:SU ./.:8 ./.:0"
    half_failed = list(pair(0, ("1", 100, "2", 100, "++"), "X", reads))
    lines = [
        VCF.format("##source=LUMPY", "TUMOR NORMAL"),
        half_failed[0],
        half_failed[1].replace("PASS", "LOW"),
        f"3 100 . N <DEL> . . SVTYPE=DEL;END=1099 {reads}",
        f"4 100 . N <INS> . . SVTYPE=INS;SVLEN=5000 {reads}",
        f"5 100 . N NAC. . . SVTYPE=BND {reads}",
        "6 100 . N <DEL> . . SVTYPE=DEL;END=5000 GT:SU ./.:8 ./.:7",
        f"7 100 . N <INV> . . SVTYPE=INV;STRANDS=++:5,--:3;END=5000 {reads}",
        f"8 100 . N <DUP> . . SVLEN=4900 {reads}",
        f"chr8 100 . N <DUP:TANDEM> . . END=5000 {reads}",
        next(pair(1, ("9", 100, "10", 100, "++"), "X", reads)),
    ]
    result = sigfit.count(write(lines))
    assert found(result) == {"non-clustered_inv_1-10Kb": 2, "non-clustered_tds_1-10Kb": 1, "non-clustered_trans": 1}
    assert dict(zip(result.skipped["Contig"], result.skipped["Reason"], strict=True)) == {
        "1": "did not pass FILTER",
        "3": "rearrangement of under 1 kb",
        "4": "insertion, or another class that SV32 lacks",
        "5": "breakend without a partner",
        "6": "germline",
        "chr8": "duplicate",
    }
    assert sigfit.count(write(lines), keep_filter="LOW", keep_germline=True).run["counted"] == 6


def test_several_tumours_are_told_apart_by_their_reads(write):
    lines = [VCF.format("##INFO=<ID=BEID,>", "blood early late")]
    lines += [f"{i} 100 . N <DEL> . . END=5000 VF 0 {early} 9" for i, early in enumerate([0, 7, 0], 1)]
    assert sigfit.count(write(lines), normal="blood").SV32.sum().to_dict() == {"early": 1, "late": 3}


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        ([BEDPE, "1 9 10 1 5009 5010 . . + -", "2 9 10 2 5009"], "line 3.*cut short"),
        ([BEDPE, "1 9 10 1 5009 5010 . . + up"], "line 2.*strand"),
        ([BEDPE, "1 9 10 1 5.5 5010 . . + -"], "line 2.*position"),
        (["1 9 10 1 5009 5010"], "neither the strands"),
        ([VCF.format("##", "T"), "1 9 . N <DEL> . . SVTYPE=DEL;END=x GT 0/1"], "line 4.*position"),
        ([VCF.format("##", "T"), "1 9 . N N[2:5] . . SVTYPE=BND GT 0/1"], "line 4.*allele"),
    ],
)
def test_a_faulty_file_is_refused_with_its_cause(write, lines, cause):
    with pytest.raises(InputError, match=cause):
        sigfit.count(write(lines))


@pytest.mark.parametrize("seed", range(20))
def test_the_step_fit_is_the_best_of_all(seed):
    rng = np.random.default_rng(seed)
    values = rng.exponential(np.repeat(10 ** rng.uniform(0, 2, 8), rng.integers(2, 20, 8))).round()
    penalty = float(rng.choice([0, 30, 3000]))

    def cost(start, stop):
        return values[start:stop].var() * (stop - start) + penalty

    @cache
    def best(start):
        stops = [*range(start + 10, len(values) - 9), len(values)]
        return min(cost(start, stop) + (stop < len(values) and best(stop)) for stop in stops)

    edges = step_edges(values, penalty)
    assert (edges[0], edges[-1]) == (0, len(values)) and np.diff(edges).min() >= 10
    assert sum(map(cost, edges[:-1], edges[1:])) == pytest.approx(best(0))


def test_a_folder_of_a_patients_files_gives_one_sample_in_every_table(write, tmp_path):
    events, expected = planted()
    (tmp_path / "P1").mkdir()
    genome, top = write([">1", "GATTACAGGCCTAACGTTTTTGCATGCAGT"], "g.fa"), VCF.format("##", "T")
    segments = ["chromosome start end minorAlleleCopyNumber majorAlleleCopyNumber", "1 1 900 0.9 1.1"]
    for name, lines in {
        "P1.strelka.somatic_snvs.vcf": [top, "1 6 . C T . PASS . GT 0/1"],
        "P1.strelka.somatic_indels.vcf": [top, "1 16 . GT G . PASS . GT 0/1"],
        "P1.manta.somaticSV.vcf": manta(events),
        "P1.manta.diploidSV.vcf": manta(events[:5]),
        "P1.purple.cnv.somatic.tsv": segments,
        "P1.purple.segment.tsv": segments,
        "P1.purple.purity.tsv": ["purity ploidy", "0.5 2"],
        "P1.cnvkit.cns": ["chromosome start end log2", "1 1 900 0.1"],
    }.items():
        write(lines, f"P1/{name}")
    sigfit.count(tmp_path / "P1", genome).save(tmp_path / "out")
    result = sigfit.load(tmp_path / "out")
    totals = [getattr(result, name).sum().to_dict() for name in ("SBS96", "ID83", "CN48")]
    assert totals == [{"P1": 1}] * 3 and found(result) == expected and len(result.tally) == 4
    assert "ignored 'P1.cnvkit.cns', 'P1.manta.diploidSV.vcf', 'P1.purple.purity.tsv'" in heard(result)
    assert result.plot("SV32").axes and result.plot("CN48").axes


def test_the_counts_go_straight_into_fit_extract_and_match(write, tmp_path):
    counted = sigfit.count([write(bedpe(planted(seed)[0]), f"P{seed}.bedpe") for seed in range(4)])
    counted.save(tmp_path / "out")
    fitted = sigfit.fit(tmp_path / "out", effort=1)
    assert all(name.startswith("SV") for name in fitted.loadings)
    pd.testing.assert_series_equal(fitted.loadings.sum(axis=1), counted.SV32.sum() * 1.0, check_names=False)
    assert len(sigfit.match(sigfit.extract(counted, k=1, restarts=1)).matches) == 1
