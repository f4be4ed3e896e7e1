"""Colours, units, orders and tracks, and the figures of a cohort by group."""

import colorsys
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.colors import to_hex, to_rgb
from numpy.testing import assert_allclose
from scipy.spatial.distance import cdist

import sigfit
from report_results import attribution, changed
from sigfit.drawing.colours import signature_colours
from sigfit.drawing.stacking import named_and_pooled

pytestmark = pytest.mark.filterwarnings("error:constrained_layout")


@pytest.fixture
def result():
    return changed(attribution(n=12), catalog={"description": "", "cosmic": True, "build": "GRCh38", "scale": "exome"})


def names(axes):
    return [label.get_text() for label in axes.get_xticklabels()]


def tops(axes):
    return [path.vertices[1, 1] for path in axes.collections[len(attribution().loadings.columns) - 1].get_paths()]


@pytest.mark.parametrize("scheme", ["SBS96", "DBS78", "ID83", "CN48", "SV32"])
def test_every_cosmic_signature_has_a_colour_of_its_own_in_any_company(scheme):
    catalog = list(sigfit.catalog(scheme))
    colours = signature_colours(catalog)
    assert len(set(colours)) == len(catalog) and colours == [signature_colours(["mine", name])[1] for name in catalog]
    assert min(colorsys.rgb_to_hls(*to_rgb(colour))[2] for colour in colours) > 0.3


def test_relatives_share_a_hue():
    def hues(*signatures):
        return [colorsys.rgb_to_hls(*to_rgb(colour))[0] for colour in signature_colours(signatures)]

    families = [
        hues("SBS2", "SBS13"),
        hues("SBS6", "SBS26", "ID7"),
        hues("SBS7a", "SBS7d", "DBS1"),
        hues("SBS3", "ID6"),
    ]
    assert max(map(np.ptp, families)) < 0.01 and np.diff(sorted(family[0] for family in families)).min() > 0.1
    assert signature_colours(["Signature_3", "SBS96B"]) == [*signature_colours(["SBS3"]), signature_colours("AB")[1]]


@given(st.sets(st.text(max_size=5), max_size=30))
def test_a_users_own_signatures_never_share_a_colour(own):
    assert len(set(signature_colours(own))) == len(own)


@given(st.integers(0, 1000))
def test_grey_is_never_the_largest_part_of_a_sample(seed):
    rng = np.random.default_rng(seed)
    values = rng.gamma(0.2, 1, (50, 40)) * rng.gamma(0.3, 1, 40) * (rng.random((50, 1)) > 0.1)
    named, pooled = named_and_pooled(values)
    assert sorted(named + pooled) == list(range(40))
    assert (values[:, pooled].sum(axis=1) <= values[:, named].max(axis=1) + 1e-12).all()


def test_units(result):
    totals = result.loadings.sum(axis=1)
    for options, expected, label in (
        ({"unit": "mutations"}, totals, "Mutations"),
        ({"unit": "shares"}, totals > 0, "Share"),
        ({"unit": "megabase"}, totals / 30, "Mutations per Mb, of 30 Mb"),
        ({"megabases": 1.5}, totals / 1.5, "Mutations per Mb, of 1.5 Mb"),
    ):
        (axes,) = result.plot(**options).axes
        assert_allclose(tops(axes), expected[names(axes)].astype(float))
        assert axes.get_ylabel() == label
    bars = result.plot(only="T3", megabases=2).axes[0].patches
    assert_allclose(sum(bar.get_width() for bar in bars), totals["T3"] / 2)


def test_orders_and_tracks(result):
    result, samples = replace(result, groups=None), result.loadings.index
    clinical = pd.DataFrame({"Age": np.arange(70.0, 58, -1), "Sex": ["f", "m", None] * 4}, samples)
    shares = (result.loadings["SBS13"] / result.loadings.sum(axis=1)).fillna(0)
    assert names(result.plot(order="given").axes[1]) == list(samples)
    assert names(result.plot(order="name").axes[1])[2:] == [f"T{i}" for i in range(2, 12)]
    assert names(result.plot(order="SBS13").axes[1]) == list(shares.sort_values(ascending=False).index)
    *_, tracks, key = result.plot(order="age", clinical=clinical.sample(frac=1, random_state=0), tracks="sex").axes
    assert names(tracks) == list(samples[::-1])
    legend = key.get_legend()
    meaning = {to_hex(p.get_facecolor()): t.get_text() for p, t in zip(legend.get_patches(), legend.texts, strict=True)}
    drawn = [meaning[to_hex(colour)] for colour in tracks.collections[0].get_facecolor()]
    assert drawn == ["missing", "Sex: m", "Sex: f"] * 4


def test_dots_show_how_many_have_a_signature_and_their_median(result):
    axes = result.plot("dots", only="SBS45", unit="mutations").axes[0]
    by_group, dots = result.loadings["SBS45"].groupby(result.groups), axes.collections[0]
    assert names(axes) == [f"{name} (4)" for name in by_group.groups]
    assert_allclose(dots.get_sizes() / 52, by_group.agg(lambda values: (values > 0).mean()))
    assert_allclose(dots.get_array(), by_group.agg(lambda values: values[values > 0].median()))


def test_burdens_rise_within_groups_and_between_them(result):
    axes, by_group = result.plot("burden").axes[0], (result.counts.sum() / 30).groupby(result.groups)
    order = by_group.median().sort_values().index
    assert names(axes) == [f"{name} (4)" for name in order] and "1 with none" in axes.get_title("right")
    for name, line in zip(order, axes.lines, strict=True):
        assert_allclose(np.nan_to_num(line.get_ydata()), sorted(by_group.get_group(name)))


def test_cosines_are_scipys(result):
    axes = result.plot("cosines", only=["T5", "T2"]).axes[0]
    expected = 1 - cdist(result.counts[["T5", "T2"]].T, result.signatures[names(axes)].T, "cosine")
    assert_allclose(axes.images[0].get_array(), expected)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"unit": "percent"}, "mutations, shares, megabase"),
        ({"order": "age"}, "Cannot order"),
        ({"tracks": "age"}, "Give that table too"),
        ({"kind": "spectra", "unit": "shares"}, "takes no 'unit'"),
        ({"kind": "burden", "unit": "shares"}, "no share"),
        ({"unit": "megabase"}, "Give the megabases"),
    ],
)
def test_mistakes(options, message):
    with pytest.raises(sigfit.InputError, match=message):
        attribution(n=6).plot(**options)


def test_the_command_arranges_its_figures(cli, result, tmp_path):
    result.save("fit")
    (tmp_path / "c.csv").write_text("id;Stage\nT2;II\nT3;$x$\n")
    assert cli("report", "fit", "--plots", "svg", "--clinical", "c.csv", "--unit", "megabase").status == 0
    drawn = (tmp_path / "fit" / "plots" / "loadings.svg").read_text("utf-8")
    assert "Stage: $x$" in drawn and "of 30 Mb" in drawn
    assert "Add a format" in cli("report", "fit", "--unit", "shares").err
