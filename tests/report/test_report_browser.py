"""The report in Chromium. Every test also fails on a console message, a dialog or a request for anything else."""

import os
import re
import shutil
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import sigfit
from patients import HRD, drawn_counts, write_variants
from report_results import HOSTILE, attribution, discovery, factorisation

OFFLINE = "--disable-gpu --disable-quic --no-first-run --disable-background-networking --disable-component-update --disable-sync"  # noqa: E501
# Every wait is for a condition. This only ends one that will never hold, so it is long enough for any busy machine.
PATIENCE = 180_000
DRAWN = """() => !document.getElementById("waiting")
    && [...document.querySelectorAll("#signatures > .cards .profile, #strip, #detail")].every((node) => node.firstChild)
    && [...document.images].every((image) => image.complete)"""


@pytest.fixture(scope="module")
def browser():
    lacking = pytest.fail if os.environ.get("CI") else pytest.skip
    program = shutil.which("chromium") or shutil.which("chromium-browser") or lacking("chromium is not on PATH")
    try:
        from playwright.sync_api import sync_playwright
    except ImportError:
        lacking("playwright is not installed")
    with sync_playwright() as playwright:
        launched = playwright.chromium.launch(executable_path=program, args=OFFLINE.split(), timeout=PATIENCE)
        yield launched
        launched.close()


@pytest.fixture
def show(browser, tmp_path):
    page, troubles, address = browser.new_page(), [], (tmp_path / "report.html").as_uri()
    page.set_default_timeout(PATIENCE)
    page.on("console", lambda message: troubles.append(message.text))
    page.on("pageerror", lambda error: troubles.append(error))
    page.on("dialog", lambda dialog: (troubles.append(dialog.message), dialog.dismiss()))
    page.on("request", lambda sent: sent.url.startswith((address, "data:")) or troubles.append(sent.url))

    def open_report(result, width=1280, **options):
        page.set_viewport_size({"width": width, "height": 800})
        page.goto(sigfit.write_report(result, tmp_path, **options).as_uri())
        page.wait_for_function(DRAWN)
        return page

    open_report.troubles = troubles
    yield open_report
    page.close()
    assert not troubles


def listed(page):
    return page.locator("#table tbody td.name button").all_text_contents()


def choose(page, name):
    page.fill("#search", name)
    page.locator("#table tbody").get_by_role("button", name=name, exact=True).click()
    return page.inner_text("#detail")


def test_search_sort_and_pages(show):
    result = attribution()
    page, samples = show(result), result.samples
    by_cosine = list(samples["Cosine"].sort_values().index)
    assert listed(page) == by_cosine[:15]
    page.click("#next")
    page.click("#next")
    assert listed(page) == by_cosine[30:] and page.is_disabled("#next")
    for ascending in (True, False):
        page.click("#table th >> text=Mutations")
        expected = samples["Mutations"].sort_values(ascending=ascending)[:15]
        assert samples.loc[listed(page), "Mutations"].tolist() == expected.tolist()
    page.click("#table th >> text=Sample")
    page.fill("#search", " t2 SKIN")
    assert listed(page) == ["T2", "T20", "T23", "T26", "T29"]
    page.fill("#search", "nobody")
    assert page.inner_text("#count") == "No sample matches"
    page.fill("#search", "")
    page.check("#flagged")
    assert set(listed(page)) == {"T2", "</script><!--"}


def test_a_click_shows_that_samples_numbers(show):
    result = attribution()
    page = show(result)
    assert "not explained" in page.inner_text("#detail")
    name = result.loadings["SBS45"].iloc[6:].idxmin()
    text = choose(page, name)
    assert f"{result.counts[name].sum():,.0f} mutations" in text and "80% interval" in text and "apart" not in text
    rows = {row.split("\t")[0]: row.split("\t")[1:5] for row in page.locator("#detail tbody tr").all_inner_texts()}
    loadings = result.loadings.loc[name]
    value, share = loadings["SBS5"], loadings["SBS5"] / loadings.sum()
    assert rows["SBS5"] == [f"{value:,.0f}", f"{share:.0%}", f"{0.8 * value:,.0f} to {1.2 * value + 50:,.0f}", "0.97"]
    assert rows["SBS45"] == ["not called", "", "0 to 50", "0.30"]

    # A[C>T]G is the 35th bar of a profile, and the 11th row of the table.
    chart = page.locator("#detail svg").first
    chart.hover(position={"x": 42 + (chart.bounding_box()["width"] - 42) * 34.5 / 96, "y": 80})
    observed, fitted = result.counts.loc["A[C>T]G", name], result.signatures.loc["A[C>T]G"] @ loadings
    assert page.inner_text(".tooltip") == f"A[C>T]G: {observed:,.0f} observed, {fitted:,.0f} fitted"
    assert "SBS5 and SBS1 (probability of either 0.98)" in choose(page, "T5")


def test_groups_and_one_signature(show):
    result = factorisation()
    groups = attribution().groups
    page = show(result, groups=groups[::-1])
    page.click("#legend >> text=SBS13")
    page.click(".group:has-text('Lung')")
    shares = (result.loadings["SBS13"] / result.loadings.sum(axis=1))[groups == "Lung"]
    assert page.inner_text(".group:has-text('Lung') .mean") == f"{shares.mean():.0%}"
    assert listed(page) == list(shares.sort_values(ascending=False).index)
    page.click("#strip svg", position={"x": 50, "y": 150})
    assert page.inner_text("#detail h3") == shares.idxmax()
    assert "no intervals" in page.inner_text("#detail") and "Presence" not in page.inner_text("#detail")


def test_labels_stay_text(show):
    result = factorisation()
    signatures = result.signatures.rename(columns={"SBS1": HOSTILE}).rename(index=lambda label: label + HOSTILE)
    counts, loadings = result.counts.set_axis(signatures.index), result.loadings.rename(columns={"SBS1": HOSTILE})
    page = show(replace(result, signatures=signatures, counts=counts, loadings=loadings), groups=attribution().groups)
    assert "no mutations" in choose(page, "</script><!--")
    choose(page, HOSTILE)
    page.locator("#detail svg").first.hover()
    assert page.inner_text("#detail h3") == HOSTILE == page.locator(".card h3").first.inner_text()
    assert HOSTILE in page.inner_text(".tooltip") and page.locator("img").count() == 0


def test_the_policy_allows_no_source_and_no_other_script(show):
    page = show(factorisation())
    policy = page.get_attribute("meta[http-equiv=Content-Security-Policy]", "content")
    assert policy.startswith("default-src 'none';") and not any(
        word in policy for word in ("*", "http", "self", "unsafe")
    )
    with page.expect_console_message(lambda message: "Content Security Policy" in message.text):
        page.evaluate("document.body.append(Object.assign(document.createElement('script'), {text: 'window.ran = 1'}))")
    assert page.evaluate("window.ran") is None
    show.troubles[:] = [trouble for trouble in show.troubles if "Content Security Policy" not in str(trouble)]


def test_the_page_and_the_figures_give_a_signature_one_colour(show):
    result = attribution()
    key = result.plot("loadings").legends[0]
    drawn = {
        text.get_text(): "rgb({:.0f}, {:.0f}, {:.0f})".format(*(255 * np.array(patch.get_facecolor())))
        for text, patch in zip(key.get_texts(), key.get_patches(), strict=True)
    }
    shown = show(result).eval_on_selector_all(
        "#legend .swatch", "(nodes) => nodes.map((node) => [node.parentNode.textContent, node.style.backgroundColor])"
    )
    assert dict(shown) == drawn


def test_one_sample_is_shown_without_a_table_to_choose_from(show):
    result = attribution()
    tables = ("loadings", "loadings_lower", "loadings_upper", "samples")
    fields = {name: getattr(result, name).iloc[[3]] for name in tables} | {"presence": result.presence.iloc[[3]] - 0.1}
    page = show(replace(result, **fields, counts=result.counts[["T3"]], groups=None, stand_ins=None))
    assert page.inner_text("#detail h3") == "T3" and "presence 0.87" in page.inner_text(".found")
    assert page.is_hidden("#table") and page.locator("#loadings").count() == 0


def with_gaps():
    result = factorisation()
    return replace(result, counts=result.counts.mask(result.counts == 7))


def as_arrays():
    result = discovery()
    tables = {name: value for name, value in vars(result).items() if isinstance(value, pd.DataFrame | pd.Series)}
    return replace(result, **{name: np.asarray(table) for name, table in tables.items() if name != "ranks"})


@pytest.mark.parametrize(
    "make",
    [
        attribution,
        lambda: discovery(tied=True),
        lambda: factorisation(names=["ID1", "ID6"], scheme="ID83"),
        with_gaps,
        as_arrays,
    ],
)
def test_a_phone_needs_no_sideways_scrolling(show, make):
    page = show(make(), width=360)
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    assert page.locator("#detail svg .bars").count() >= 2
    assert not any(word in page.inner_html("main") for word in ("NaN", "undefined", "null", "Infinity"))


def test_a_large_cohort_stays_small_and_can_be_searched(show, tmp_path):
    result = attribution(n=2780, names=list(sigfit.catalog().columns[:30]))
    result.loadings.iloc[:, 19:] /= 100
    page = show(result)
    assert (tmp_path / "report.html").stat().st_size < 10e6
    assert page.inner_text("#count") == "1–15 of 2,780 samples" and "Other (11)" in page.inner_text("#legend")
    assert choose(page, "T2779").startswith("T2779")
    page.click(".more summary")
    page.locator(".more .profile svg").nth(21).wait_for()


def test_a_plain_page_shows_its_figures(show):
    page = show(sigfit.match(sigfit.catalog()[["SBS1"]]), width=360)
    widths = page.evaluate("[...document.images].map((image) => image.naturalWidth)")
    assert widths and min(widths) > 500 and page.evaluate("document.documentElement.scrollWidth") == 360


@pytest.mark.filterwarnings("ignore::sigfit.SigfitWarning")
def test_a_patient_prints_on_two_pages_and_names_stay_text(show, tmp_path):
    crowded = HRD | dict.fromkeys(["SBS4", "SBS7a", "SBS10a", "SBS22a", "SBS31", "SBS44", "SBS88"], 700)
    names = [HOSTILE, "</td></table>" + "W" * 60]
    genome, variants = write_variants(
        tmp_path, pd.DataFrame(dict(zip(names, map(drawn_counts, (crowded, HRD)), strict=True)))
    )

    def n_pages(page, paper):
        return len(re.findall(rb"/Type /Page\b", page.pdf(format=paper)))

    page = show(sigfit.profile(variants[variants["SAMPLE"] == HOSTILE], genome, tissue="breast"))
    assert page.inner_text("h1") == HOSTILE == page.title() and page.locator("img").count() == 0
    assert [n_pages(page, paper) for paper in ("A4", "Letter")] == [2, 2]
    page = show(sigfit.profile(variants, genome), width=360)
    assert page.evaluate("document.documentElement.scrollWidth") == 360 and n_pages(page, "A4") == 1 + 2 * 2
    page.get_by_role("link", name=names[1]).click()
    assert page.inner_text(":target h1") == names[1]
