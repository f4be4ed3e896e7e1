import itertools

import pandas as pd
import pytest

from sigfit import InputError, SigfitWarning
from sigfit.channels.schemes import SCHEMES, collapse, detect_scheme
from sigfit.tables.alignment import match_channels, match_samples


@pytest.mark.parametrize("name", SCHEMES)
def test_each_scheme_has_as_many_channels_as_its_name_says(name):
    scheme = SCHEMES[name]
    assert len(set(scheme.labels)) == len(scheme.labels) == int(name.lstrip("BCDINSV"))
    assert detect_scheme(scheme.labels[::-1]) is scheme
    assert detect_scheme(scheme.labels[1:]) is scheme
    assert detect_scheme([*scheme.labels, "other"]) is None


def test_sbs96_is_in_the_order_of_sigprofilers_own_file(counts):
    assert SCHEMES["SBS96"].labels == tuple(counts.index)


def test_every_doublet_is_in_dbs78_on_exactly_one_strand():
    def other(bases):
        return bases.translate(str.maketrans("ACGT", "TGCA"))[::-1]

    for a, b, c, d in itertools.product("ACGT", repeat=4):
        if a != c and b != d:
            assert len({f"{a}{b}>{c}{d}", f"{other(a + b)}>{other(c + d)}"} & set(SCHEMES["DBS78"].labels)) == 1


@pytest.mark.parametrize(
    ("finer", "coarser", "part"),
    [
        ("SBS96", "SBS6", slice(2, 5)),
        ("SBS192", "SBS96", slice(2, None)),
        ("SBS288", "SBS96", slice(2, None)),
        ("SBS384", "SBS6", slice(4, 7)),
        ("SBS1536", "SBS96", slice(1, -1)),
        ("SBS1536", "SBS6", slice(3, 6)),
    ],
)
def test_collapsing_adds_up_by_label(cohort, finer, coarser, part):
    table = cohort(finer)
    expected = table.groupby(lambda label: label[part]).sum().astype(float).rename_axis("MutationType")
    pd.testing.assert_frame_equal(collapse(table[::-1], coarser), expected)


def test_strands_collapse_as_in_sigprofiler(cohort):
    table = cohort("SBS384")
    shared = collapse(table, "SBS288")
    assert shared.loc["T:A[C>A]A"].equals(table.loc["T:A[C>A]A"] + table.loc["B:A[C>A]A"] / 2)
    assert shared.sum().tolist() == table.sum().tolist()
    with pytest.warns(SigfitWarning, match="left out"):
        assert collapse(table, "SBS192").equals(table.iloc[:192].astype(float))


def test_collapsing_refuses_what_it_cannot_know(cohort):
    with pytest.raises(InputError, match="SBS1536 from SBS96"):
        collapse(cohort(), "SBS1536")
    with pytest.raises(InputError, match=r"without the channels 'A\[C>A\]A'"):
        collapse(cohort().iloc[1:], "SBS6")


def test_channels_are_matched_by_label(cohort):
    table = cohort()
    assert match_channels(table[::-1], table.index, role="catalog").equals(table)
    with pytest.raises(InputError, match=r"catalog table lacks 1 channel .*'A\[C>A\]A'"):
        match_channels(table[1:], table.index, role="catalog")
    with pytest.raises(InputError, match=r"counts table lacks 1 channel .*--fill-absent"):
        match_channels(table, table.index[1:], role="catalog")
    with pytest.raises(InputError, match=r"ID83.*SBS96"):
        match_channels(cohort("ID83"), table.index, role="catalog")


def test_samples_are_matched_as_text():
    groups = pd.Series(["a", "b", "c"], ["2", "1", "3"])
    assert match_samples(groups, pd.Index([1, 2, 3]), role="groups").to_dict() == {1: "b", 2: "a", 3: "c"}
    with pytest.raises(InputError, match=r"lacks 1 sample .*'4'"):
        match_samples(groups, pd.Index([1, 4]), role="groups", extra=True)
    with pytest.raises(InputError, match="'3'"):
        match_samples(groups, pd.Index([1, 2]), role="groups")
    with pytest.warns(SigfitWarning, match="left out: '3'"):
        assert match_samples(groups, pd.Index([1, 2]), role="groups", extra=True).tolist() == ["b", "a"]


def test_letter_case_is_forgiven_only_where_it_tells_no_samples_apart():
    with pytest.warns(SigfitWarning, match="letter case"):
        assert match_samples(pd.Series([1, 2], ["pd2", "pd1"]), pd.Index(["PD1", "PD2"]), role="g").tolist() == [2, 1]
    with pytest.raises(InputError, match="'ab'"):
        match_samples(pd.Series([1, 2], ["Ab", "aB"]), pd.Index(["ab", "AB"]), role="g")
