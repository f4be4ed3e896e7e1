"""The plots, judged by the numbers and words in their figures."""

import pickle
import subprocess
import sys
from dataclasses import replace
from io import BytesIO
from itertools import combinations
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pandas as pd
import pytest
from matplotlib.colors import to_hex
from matplotlib.image import imread
from numpy.testing import assert_allclose

import sigfit
from sigfit.channels.schemes import SCHEMES
from sigfit.drawing.channel_styles import channel_styles
from sigfit.drawing.plot import plot_files
from sigfit.loading import result_class, result_kinds
from sigfit.results.base import Result

pytestmark = [
    pytest.mark.filterwarnings("ignore::sigfit.SigfitWarning"),
    pytest.mark.filterwarnings("error:constrained_layout"),
    pytest.mark.filterwarnings("error::RuntimeWarning"),
]

CHANGES = ["C>A", "C>G", "C>T", "T>A", "T>C", "T>G"]
SBS_ORDER = [f"{left}[{change}]{right}" for change in CHANGES for left in "ACGT" for right in "ACGT"]
SBS_COLOURS = ["#03bdef", "#010101", "#e42926", "#cbcaca", "#a2cf63", "#ecc7c5"]
AWKWARD = ["$x^2$", "_a", r"$\broken{$", "<b>&"]


def heights(axes, layer=0):
    return np.array([path.vertices[1, 1] - path.vertices[0, 1] for path in axes.collections[layer].get_paths()])


def colours(axes):
    return [to_hex(colour) for colour in axes.collections[0].get_facecolor()]


def spans(collection, axis=1):
    return np.array([segment[:, axis] for segment in collection.get_segments()])


def texts(items):
    return [item.get_text() for item in items]


def titles(figure):
    return [axes.get_title("left").strip() for axes in figure.axes if axes.get_title("left")]


def legend(figure):
    return texts(figure.legends[0].get_texts())


def key_colours(figure):
    patches = figure.legends[0].get_patches()
    return {name: to_hex(patch.get_facecolor()) for name, patch in zip(legend(figure), patches, strict=True)}


def svg_words(figure):
    figure.savefig(buffer := BytesIO(), format="svg")
    return {node.text for node in ElementTree.fromstring(buffer.getvalue()).iter("{http://www.w3.org/2000/svg}text")}


def cohort(signatures, loadings):
    """A result with exactly these tables."""
    made = sigfit.simulate(k=1, samples=1)
    return replace(made, signatures=signatures, loadings=loadings, counts=signatures @ loadings.T)


def with_loadings(fit, loadings, **fields):
    signatures = pd.DataFrame(1.0, [0], loadings.columns)
    return replace(fit, loadings=loadings, signatures=signatures, counts=signatures @ loadings.T, **fields)


def settings():
    return {name: matplotlib.rcParams[name] for name in matplotlib.rcParams if name != "backend"}


def profile_of(labels):
    values = np.random.default_rng(0).dirichlet(np.ones(len(labels)))
    table = pd.DataFrame({"S": values}, list(labels))
    return table["S"], cohort(table, pd.DataFrame({"S": [100.0]})).plot("signatures")


@pytest.fixture(scope="module")
def breast(counts_path):
    return pd.read_csv(counts_path, sep="\t", index_col=0)


@pytest.fixture(scope="module")
def extraction(breast):
    return sigfit.extract(breast, k=3, restarts=3, bootstrap=3)


@pytest.fixture(scope="module")
def fitted(breast):
    return sigfit.fit(breast.iloc[:, :6], only=["SBS1", "SBS2", "SBS3", "SBS5", "SBS13", "SBS22a"], level=0.8)


@pytest.fixture(scope="module")
def regression():
    rng = np.random.default_rng(1)
    X = pd.DataFrame(rng.normal(size=(40, 6)) * [1, 1, 1, 10, 1, 1], columns=[*AWKWARD, "e", "f"])
    return X, pd.DataFrame({"u": X @ [3, -2, 0, 0.1, 0, 0], "v": X["f"]}) + rng.normal(size=(40, 2)) / 4


def test_sbs96_is_drawn_by_change_in_cosmics_colours():
    values, figure = profile_of(np.random.default_rng(0).permutation(SBS_ORDER))
    heading, panel = figure.axes
    assert_allclose(heights(panel), values[SBS_ORDER])
    assert colours(panel) == list(np.repeat(SBS_COLOURS, 16))
    assert texts(heading.texts) == CHANGES
    assert texts(panel.get_xticklabels()) == [label[0] + label[2] + label[6] for label in SBS_ORDER]


def test_strands_stand_side_by_side():
    values, figure = profile_of(SCHEMES["SBS288"].labels)
    assert_allclose(heights(figure.axes[1]), values[[f"{strand}:{label}" for label in SBS_ORDER for strand in "TUN"]])
    assert legend(figure) == ["Transcribed", "Untranscribed", "Not transcribed"]
    assert colours(figure.axes[1]) == [to_hex(patch.get_facecolor()) for patch in figure.legends[0].get_patches()] * 96
    assert_allclose(figure.axes[1].get_xticks(), np.arange(1, 288, 3))


def test_doublets_and_indels_are_labelled_as_the_field_does():
    doublets = {style.label: style for style in channel_styles(SCHEMES["DBS78"].labels)}
    assert (doublets["CC>TT"].group, doublets["CC>TT"].tick, doublets["CC>TT"].colour) == ("CC>NN", "TT", "#a2cf63")
    indels = channel_styles(reversed(SCHEMES["ID83"].labels))
    deleted, inserted = "1 2 3 4 5 6+ ", "0 1 2 3 4 5+ "
    expected = deleted * 2 + inserted * 2 + deleted * 4 + inserted * 4 + "1 1 2 1 2 3 1 2 3 4 5+"
    assert [style.tick for style in indels] == expected.split()
    assert [indels[i].colour for i in (0, 6, 82)] == ["#fdbe6f", "#ff8002", "#62409b"]


@pytest.mark.parametrize("scheme", SCHEMES)
def test_every_scheme_draws_each_channel_once_even_with_gaps(scheme):
    labels = SCHEMES[scheme].labels[::-1][1:]
    values, figure = profile_of(labels)
    styles = channel_styles(labels)
    assert sorted(style.label for style in styles) == sorted(labels)
    assert_allclose(heights(figure.axes[-1]), values[[style.label for style in styles]])


def test_other_tables_get_plain_bars_in_their_own_order():
    values, figure = profile_of(["z", *AWKWARD, "a"])
    (panel,) = figure.axes
    assert_allclose(heights(panel), values)
    assert len(set(colours(panel))) == 1 and texts(panel.get_xticklabels()) == list(values.index)


def test_signatures_carry_their_intervals(extraction):
    panel = extraction.plot(only="SBS96B").axes[1]
    assert_allclose(heights(panel), extraction.signatures.loc[SBS_ORDER, "SBS96B"])
    ends = [table.loc[SBS_ORDER, "SBS96B"] for table in (extraction.signatures_lower, extraction.signatures_upper)]
    assert_allclose(spans(panel.collections[1]), np.transpose(ends))


def test_spectra_show_the_highest_median_and_lowest_cosine(extraction, breast):
    figure, cosines = extraction.plot("spectra"), extraction.samples["Cosine"].sort_values(ascending=False)
    assert titles(figure) == list(cosines.index[[0, 10, 20]])
    worst, panel = cosines.index[-1], figure.axes[-1]
    assert_allclose(heights(panel), breast.loc[SBS_ORDER, worst])
    assert_allclose(panel.lines[0].get_ydata(), (extraction.signatures @ extraction.loadings.loc[worst])[SBS_ORDER])
    assert f"cosine {cosines[worst]:.3f}, the lowest of 21" in panel.get_title("right")


def test_a_spectrums_cosine_is_the_one_in_the_fits_table(fitted):
    for panel in fitted.plot("spectra").axes[1:]:
        assert f"cosine {fitted.samples.loc[panel.get_title('left'), 'Cosine']:.3f}" in panel.get_title("right")


@pytest.mark.parametrize("options", [{}, {"opportunities": "exome", "build": "GRCh38"}])
def test_an_extractions_match_is_drawn_on_its_own_scale(breast, options):
    result = sigfit.extract(breast, k=2, restarts=1, **options)
    figure = result.plot("matches")
    for (name, row), own, other in zip(result.matches.iterrows(), figure.axes[1::2], figure.axes[2::2], strict=True):
        a, b = heights(own), heights(other)
        assert_allclose(a, result.signatures.loc[SBS_ORDER, name])
        assert_allclose(a @ b / np.linalg.norm(a) / np.linalg.norm(b), row["Nearest cosine" if row.New else "Cosine"])
        assert own.get_ylim() == other.get_ylim()


def test_a_mixture_and_a_new_signature():
    catalog = sigfit.catalog()
    spiky = pd.Series(np.random.default_rng(0).dirichlet(np.full(96, 0.2)), catalog.index)
    result = sigfit.match(pd.DataFrame({"mix": 0.7 * catalog["SBS2"] + 0.3 * catalog["SBS13"], "odd": spiky}))
    figure, nearest = result.plot(), result.matches.loc["odd", "Nearest"]
    assert titles(figure) == ["mix", "SBS2 70% + SBS13 30%", "odd", nearest]
    assert_allclose(heights(figure.axes[2]), heights(figure.axes[1]), atol=1e-6)
    assert_allclose(heights(figure.axes[4]), catalog.loc[SBS_ORDER, nearest])
    assert figure.axes[4].get_title("right").startswith("no match")


def test_loadings_stack_by_size_and_keep_their_colours(extraction):
    figure, loadings = extraction.plot("loadings"), extraction.loadings
    order = loadings.sum(axis=1).sort_values(ascending=False).index
    assert texts(figure.axes[1].get_xticklabels()) == list(order) and sorted(legend(figure)) == list(loadings.columns)
    for layer, name in enumerate(legend(figure)):
        assert_allclose(heights(figure.axes[0], layer), loadings.loc[order, name], atol=1e-8)
        assert_allclose(heights(figure.axes[1], layer), (loadings[name] / loadings.sum(axis=1))[order], atol=1e-12)
    some = extraction.plot("loadings", only=["PD4199a", "PD4120a"])
    assert texts(some.axes[1].get_xticklabels()) == ["PD4199a", "PD4120a"]
    assert key_colours(some).items() <= key_colours(figure).items()


def test_a_large_cohort_is_grouped_and_loses_no_signature(fitted):
    values = np.random.default_rng(0).gamma(0.3, 100, (300, 25))
    values[7] = 0
    values[:, 19:] /= 1000
    groups = pd.Series(np.tile(["b", "$a$", "b"], 100))
    figure = with_loadings(fitted, pd.DataFrame(values), groups=groups).plot()
    upper, lower = figure.axes
    assert len(legend(figure)) == 20 and legend(figure)[-1] == "6 others"
    assert texts(upper.texts) == ["$a$", "b"]
    totals = np.nan_to_num(upper.lines[0].get_ydata())
    assert_allclose(np.sort(totals[:100]), np.sort(values[groups == "$a$"].sum(axis=1)))
    outlines = [layer.get_paths()[0].vertices.T for layer in lower.collections[:20]]
    areas = [abs(x @ np.roll(y, 1) - y @ np.roll(x, 1)) / 2 for x, y in outlines]
    shares = np.delete(values, 7, axis=0) / np.delete(values, 7, axis=0).sum(axis=1, keepdims=True)
    assert_allclose(areas[:19], shares.sum(axis=0)[[int(name) for name in legend(figure)[:19]]])
    assert_allclose(sum(areas), 299)


def test_one_sample_has_intervals_and_presence(fitted):
    figure = fitted.plot(only="PD4199a")
    (axes,) = figure.axes
    names = texts(axes.get_yticklabels())
    found = fitted.loadings.loc["PD4199a"].sort_values(ascending=False).loc[lambda row: row > 0]
    assert names[: len(found)] == list(found.index)
    assert_allclose([bar.get_width() for bar in axes.patches], fitted.loadings.loc["PD4199a", names])
    ends = [table.loc["PD4199a", names] for table in (fitted.loadings_lower, fitted.loadings_upper)]
    assert_allclose(spans(axes.collections[0], 0), np.transpose(ends))
    assert texts(axes.texts)[:-1] == [
        ">0.99" if p > 0.99 else f"{p:.2f}" for p in fitted.presence.loc["PD4199a", names]
    ]
    assert legend(figure)[0] == "80% interval"


def test_intervals_of_a_small_cohort_and_a_large_one(fitted):
    (axes,) = fitted.plot("intervals", only="SBS3").axes
    names = texts(axes.get_xticklabels())
    ends = [table.loc[names, "SBS3"] for table in (fitted.loadings_lower, fitted.loadings_upper)]
    assert sorted(names) == sorted(fitted.loadings.index)
    assert_allclose(spans(axes.collections[0]), np.transpose(ends))

    values = pd.DataFrame({"A": np.arange(100.0), "B": 0.0})
    large = with_loadings(fitted, values, loadings_lower=values / 2, loadings_upper=values * 2)
    found, absent = large.plot("intervals", only=["A", "B"]).axes
    assert_allclose(found.lines[0].get_ydata()[:-1], np.arange(99, 0, -1))
    assert found.collections[0].get_paths()[0].vertices[:, 1].max() == 198
    assert texts(absent.texts) == ["In no sample"]


def test_the_intervals_of_one_sample_share_a_panel(fitted):
    tables = ("loadings", "loadings_lower", "loadings_upper", "presence")
    one = replace(fitted, **{name: getattr(fitted, name).iloc[:1] for name in tables}, counts=fitted.counts.iloc[:, :1])
    (axes,) = one.plot("intervals", only=["SBS5", "SBS2"]).axes
    assert_allclose([bar.get_width() for bar in axes.patches], one.loadings.iloc[0][["SBS5", "SBS2"]])


def test_a_fit_draws_its_largest_profiles_and_says_that_there_are_more(fitted):
    result = with_loadings(fitted, pd.DataFrame([np.arange(21.0)]).add_prefix("S"))
    figure = result.plot("signatures")
    assert titles(figure) == [f"S{j}" for j in range(20, 4, -1)]
    assert figure.axes[-1].get_title("right").endswith("number 16 of the 20 found")
    assert titles(result.plot("signatures", only="S1")) == ["S1"]


@pytest.mark.parametrize(
    ("scheme", "things"), [("CN48", "segments"), ("SV32", "rearrangements"), ("ID83", "mutations")]
)
def test_axes_say_what_is_counted(scheme, things):
    result = sigfit.simulate(k=1, samples=2, scheme=scheme)
    assert result.plot("signatures").get_supylabel() == f"Share of {things}"
    assert result.plot("loadings").axes[0].get_ylabel() == things.capitalize()


def test_no_bar_is_too_thin_to_show():
    labels = [style.label for style in channel_styles(SCHEMES["SBS1536"].labels)]
    table = pd.DataFrame({"S": 0.0}, labels)
    table.iloc[260:510:10] = 1 / 25
    figure = cohort(table, pd.DataFrame({"S": [100.0]})).plot()
    figure.savefig(buffer := BytesIO(), dpi=100)
    buffer.seek(0)
    box, pixels = figure.axes[1].get_position(), imread(buffer)[::-1, :, 0]
    row = pixels[int((box.y0 + 0.6 * box.height) * len(pixels)), int(box.x0 * pixels.shape[1]) + 5 :]
    assert np.count_nonzero(np.diff((row < 0.88).astype(int)) == 1) == 25


@pytest.mark.parametrize("kind", ["signatures", "spectra", "intervals"])
def test_long_names_stay_on_the_page_and_panels_stay_apart(fitted, kind):
    names = [f"{'W' * 30}{i}" for i in range(3)]
    loadings = pd.DataFrame(1e6 * (1 + np.eye(3)), names, names)
    signatures = pd.DataFrame(np.eye(3), names, names)
    tables = {"loadings": loadings, "loadings_lower": loadings / 2, "loadings_upper": 2 * loadings}
    figure = replace(fitted, **tables, signatures=signatures, counts=signatures @ loadings).plot(kind)
    figure.draw_without_rendering()
    boxes = [axes.get_tightbbox() for axes in figure.axes] + [key.get_window_extent() for key in figure.legends]
    assert all(figure.bbox.contains(*box.min) and figure.bbox.contains(*box.max) for box in boxes)
    assert not any(a.overlaps(b) for a, b in combinations(boxes, 2))
    assert min(axes.get_position().height for axes in figure.axes) * figure.get_figheight() > 0.4


def test_rank_and_restarts(extraction):
    columns = {"Evidence": [-900, 0, -3, -40], "Tied": [False, False, True, False], "Chains": [0, 5, 3, 0]}
    chosen = replace(extraction, ranks=pd.DataFrame(columns, [2, 3, 4, 5]), run=extraction.run | {"rank": 3})
    figure = chosen.plot("rank")
    points = dict(zip(legend(figure), (line.get_xydata().tolist() for line in figure.axes[0].lines[1:]), strict=True))
    assert points == {"Chosen": [[3, 0]], "Tied with it": [[4, -3]], "Others": [[2, -900], [5, -40]]}
    assert [bar.get_height() for bar in figure.axes[1].patches] == columns["Chains"]
    assert_allclose(extraction.plot("restarts").axes[0].lines[0].get_ydata(), sorted(extraction.restart_objectives))


def test_nnls_convergence(breast):
    result = sigfit.nnls(sigfit.catalog(), breast["PD4199a"], details=True)
    whole, close = result.plot().axes
    assert_allclose(whole.lines[0].get_ydata(), result.trace)
    assert_allclose(np.nan_to_num(close.lines[0].get_ydata()), result.trace - result.trace.min())
    axes = result.plot("coefficients").axes[0]
    assert texts(axes.get_yticklabels()) == list(result.coef.nlargest(20).index)


def test_lasso_paths_agree_with_separate_fits(regression, tmp_path):
    X, y = regression
    sigfit.lasso(X, y).save(tmp_path / "lasso")
    result = sigfit.load(tmp_path / "lasso")
    paths, errors = result.plot(only="v").axes
    lams, coef = paths.lines[1].get_data()
    assert texts(paths.get_legend().get_texts())[0] == "f"
    assert_allclose(coef[30], sigfit.lasso(X, y["v"], lams[30]).coef["f"], rtol=1e-5)
    assert_allclose(errors.lines[0].get_ydata(), result.path.query("response == 'v'")["cv_error"])
    assert errors.lines[-1].get_xdata()[0] == result.lam["v"]
    axes = result.plot("coefficients", only="u").axes[0]
    effects = (result.coef["u"] * X.std(ddof=0))[texts(axes.get_yticklabels())]
    assert_allclose([bar.get_width() for bar in axes.patches], effects)

    given = sigfit.lasso(X, y["u"], [1.0, 30.0, 0.0])
    figure = given.plot()
    assert_allclose(figure.axes[0].lines[1].get_xydata(), [[lam, given.coef[lam].iloc[0]] for lam in (30, 1, 0)])
    assert set(AWKWARD) <= svg_words(figure)


def test_cca_weights_and_scores(regression):
    X, y = regression
    classes = pd.DataFrame({"kind": np.where(y["u"] > 0, "_high", "$low$")})
    result = sigfit.sgcca({"x": X, "y": y, "kind": classes}, response="kind", k=2)
    axes = result.plot(only="Comp2").axes[0]
    weights = result.weights["x"]["Comp2"].sort_values(key=abs, ascending=False)
    assert texts(axes.get_yticklabels()) == list(weights.index)
    assert_allclose([bar.get_width() for bar in axes.patches], weights)
    figure = result.plot("scores")
    for name, line in zip(legend(figure), figure.axes[1].lines, strict=True):
        rows = (classes["kind"] == name).to_numpy()
        assert rows.any()
        assert_allclose(line.get_data(), [result.scores[block]["Comp2"][rows] for block in "xy"])


def test_tensor_factors_and_completion():
    rng = np.random.default_rng(0)
    tucker = sigfit.tensor(rng.random((5, 4, 6)), [3, 2, 2], model="tucker", restarts=1, max_iter=20)
    drawn = [heights(axes) for axes in tucker.plot().axes]
    columns = [c for mode, factor in tucker.factors.items() if mode != tucker.sample_mode for c in factor.T]
    assert_allclose(np.concatenate(drawn), np.concatenate(columns))
    table = rng.normal(size=(20, 2)) @ rng.normal(size=(2, 12))
    filled = sigfit.soft_impute(np.where(rng.random(table.shape) < 0.1, np.nan, table))
    assert_allclose(filled.plot().axes[0].lines[0].get_ydata(), filled.path["Held-out error"])
    assert_allclose(
        [bar.get_height() for bar in filled.plot("singular_values").axes[0].patches], filled.singular_values
    )


def test_counted_and_attributed_variants(tmp_path):
    (tmp_path / "g.fa").write_text(">1\n" + "AACGT" * 20 + "\n")
    header = "##fileformat=VCFv4.2\n#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\n"
    (tmp_path / "s.vcf").write_text(header + "".join(f"1\t{at}\t.\tC\tT\t.\tPASS\t.\n" for at in (13, 33, 53)))
    result = sigfit.count(tmp_path / "s.vcf", genome=tmp_path / "g.fa")
    assert list(heights(result.plot().axes[1])) == [3 * (label == "A[C>T]G") for label in SBS_ORDER]
    assert texts(result.plot("DBS78").axes[1].texts) == ["No mutations"]
    many = replace(result, SBS96=pd.concat([result.SBS96] * 4, axis=1).set_axis(list("abcd"), axis=1)).plot()
    assert titles(many) == ["All 4 samples"] and heights(many.axes[1]).sum() == 12
    fit = sigfit.fit(result.SBS96, only=["SBS1"], method="nnls")
    bars = sigfit.attribute(tmp_path / "s.vcf", fit, genome=tmp_path / "g.fa").plot().axes[0].patches
    assert_allclose([bar.get_width() for bar in bars], [3])


def test_arrays_empty_samples_and_missing_cells(breast):
    values = breast.to_numpy(float)[:, :5]
    values[:, 0], values[3, 1] = 0, np.nan
    result = sigfit.extract(values, k=2, restarts=1)
    assert_allclose(heights(result.plot().axes[0]), result.signatures[:, 0])
    assert_allclose(heights(result.plot("spectra", only=1).axes[0]), np.nan_to_num(values[:, 1]))
    assert texts(result.plot("loadings", only=0).axes[0].texts) == ["All loadings are zero"]
    assert heights(result.plot("loadings").axes[1])[-1] == 0


def test_every_kind_of_result_has_plots():
    assert all(result_class(kind)._plots is not Result._plots for kind in result_kinds())


def test_mistakes_list_the_choices(extraction):
    with pytest.raises(
        sigfit.InputError, match="signatures, loadings, spectra, dots, burden, cosines, matches, restarts"
    ):
        extraction.plot("loading")
    with pytest.raises(sigfit.InputError, match=r"no signature 'PD4120a'\. Choose from 'SBS96A'"):
        extraction.plot(only="PD4120a")
    with pytest.raises(sigfit.InputError, match="at least one sample"):
        extraction.plot("spectra", only=[])
    with pytest.raises(sigfit.InputError, match="Leave out"):
        extraction.plot("restarts", only="a")


def test_names_stay_text_whatever_the_users_settings():
    signatures = pd.DataFrame(np.eye(4), AWKWARD, AWKWARD)
    result = cohort(signatures, signatures + 1)
    with matplotlib.rc_context({"text.usetex": True, "svg.fonttype": "path", "axes.formatter.use_mathtext": True}):
        before = settings()
        for kind in ("signatures", "loadings", "spectra"):
            assert set(AWKWARD) <= svg_words(result.plot(kind))
        assert legend(result.plot("loadings")) == AWKWARD
        assert settings() == before


def test_figures_embed_real_fonts_show_in_notebooks_and_pickle(extraction):
    from IPython.core.formatters import DisplayFormatter

    figure = pickle.loads(pickle.dumps(extraction.plot("restarts")))
    figure.savefig(pdf := BytesIO(), format="pdf")
    assert b"/FontFile2" in pdf.getvalue() and b"/Type3" not in pdf.getvalue()
    assert "image/png" in DisplayFormatter().format(figure)[0]


def test_matplotlib_loads_late_and_pyplot_never():
    script = """
import io, sys, sigfit
result = sigfit.simulate(k=1, samples=1)
assert "matplotlib" not in sys.modules
result.plot("loadings").savefig(io.BytesIO())
assert "matplotlib" in sys.modules and "matplotlib.pyplot" not in sys.modules
"""
    ended = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert ended.returncode == 0, ended.stderr


def test_the_report_writes_every_kind(fitted, tmp_path):
    sigfit.write_report(fitted, tmp_path / "new", plots="svg")
    written = sorted(path.name for path in (tmp_path / "new" / "plots").iterdir())
    kinds = ["burden", "cosines", "dots", "intervals", "loadings", "signatures", "spectra"]
    assert written == [f"{kind}.svg" for kind in kinds]
    with pytest.raises(sigfit.InputError, match="png, svg, pdf"):
        sigfit.write_report(fitted, tmp_path / "other", plots="jpg")
    assert not (tmp_path / "other").exists()


def test_long_plots_are_paged_and_files_repeat_exactly():
    signatures = pd.DataFrame(np.eye(9)).add_prefix("S")
    result = cohort(signatures, signatures.iloc[:1] + 1)
    first, again = (plot_files(result._plots(), "svg") for _ in range(2))
    assert list(first) == ["signatures-1.svg", "signatures-2.svg", "loadings.svg", "spectra.svg"]
    assert all(sum(f">{name}<".encode() in page for page in list(first.values())[:2]) == 1 for name in signatures)
    assert first == again
