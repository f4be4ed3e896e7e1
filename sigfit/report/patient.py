"""A patient's two pages: what was found, and then the evidence across the classes of mutation."""

import re
from collections.abc import Iterable
from math import ceil
from typing import Any

import pandas as pd

from sigfit.catalogs.signature_sets import ARTEFACT, cause_of
from sigfit.drawing.channel_styles import channel_styles
from sigfit.drawing.colours import signature_colours
from sigfit.errors import counted
from sigfit.report.markup import Html, join, link, tag
from sigfit.report.patient_charts import beside_spreads, share_bar, spectrum
from sigfit.results.base import percent
from sigfit.results.paragraph import series
from sigfit.signatures.cosmic_pages import cosmic_page
from sigfit.signatures.fit.model import with_artefacts
from sigfit.signatures.profile import evidence, verdicts
from sigfit.signatures.profile.evidence import CLASSES, MEASURES, PROCESSES
from sigfit.signatures.profile.result import RESEARCH, Profile
from sigfit.signatures.profile.verdicts import PLAIN_WORDS

_MOST_SIGNATURES = 8
_MOST_NOTICES = 3  # On the first page. The others follow the evidence.
_IN_CAUTIONS = "unusual for the tissue|The signatures do not explain|Suspected sequencing artefacts"
_READINGS = {
    evidence.FOR: "points to it",
    evidence.AGAINST: "does not",
    evidence.UNCLEAR: "unclear",
    evidence.TOO_FEW: "too few to tell",
}


def list_of_patients(result: Profile) -> Html:
    head = tag("tr", tag("th", "Sample"), tag("th.number", "Per Mb"), tag("th", "Sure"), tag("th", "Classes agree on"))
    rows = (
        tag(
            "tr",
            tag("th", tag("a", name, href=f"#sample-{i + 1}"), scope="row"),
            tag("td.number", _rate(row["Per Mb"])),
            tag("td", ", ".join(map(_plain, filter(None, row["Sure"].split("; "))))),
            tag("td", ", ".join(map(_plain, result._agreed(row)))),
        )
        for i, (name, row) in enumerate(result.summary.iterrows())
    )
    return tag("div.panel.scroll", tag("table.plain", tag("thead", head), tag("tbody", *rows)))


def patient_pages(result: Profile, notices: list[str]) -> Html:
    styles = {scheme: channel_styles(fit.counts.index) for scheme, fit in result.fits.items()}
    causes = dict(list(result.causes[result.causes["Class"] == "SBS96"].groupby(level=0)))
    measures, pages = dict(list(result.evidence.groupby(level=0))), []
    readings = evidence.class_readings(result.evidence)
    said = {name: own.droplevel(0) for name, own in readings.groupby(level=0)}
    artefacts = {scheme: with_artefacts(fit.causes, fit.counts.index) for scheme, fit in result.fits.items()}
    likely = result.causes["Cause"][result.causes["Verdict"].isin([verdicts.SURE, verdicts.PROBABLE])]
    believed = set(likely.items())
    shared = [text for text in notices if not re.search(_IN_CAUTIONS, text)]
    for i, (name, row) in enumerate(result.summary.iterrows()):
        cautions = [*_cautions(result, name, artefacts, believed), *shared]
        first = [
            _heading(result, name, row),
            *(tag("p.notice", text) for text in cautions[:_MOST_NOTICES]),
            _findings(result, name, row, causes.get(name)),
            tag("h2", "The mutations, and their fit"),
            tag("div.spectra", *(_spectrum(fit, scheme, name, styles[scheme]) for scheme, fit in result.fits.items())),
        ]
        second = [
            tag("h2", "Evidence across the classes", tag("small", name)),
            _evidence(result, row, measures.get(name, result.evidence[:0]), said.get(name)),
            *(tag("p.notice", text) for text in cautions[_MOST_NOTICES:]),
            tag("p.hint", _provenance(result)),
        ]
        pages.append(tag("article.patient", tag("div.sheet", *first), tag("div.sheet", *second), id=f"sample-{i + 1}"))
    return join(pages)


def _plain(cause: str) -> str:
    return PLAIN_WORDS.get(cause, cause)


def _capital(text: str) -> str:
    return text[0].upper() + text[1:]


def _rate(value: float) -> str:
    if pd.isna(value):
        return "unknown"
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}" if value >= 1 else f"{value:.2g}"


def _heading(result: Profile, name: Any, row: pd.Series) -> Html:
    totals = {things: row.get(things.capitalize()) for things in CLASSES.values()}
    numbers = [counted(int(total), things[:-1]) for things, total in totals.items() if pd.notna(total)]
    size = f" substitutions and indels per megabase, of {result.run['megabases']:,.4g} Mb"
    tissue = f"Tissue, as given: {row['Tissue']}" if row["Tissue"] else "Tissue not given"
    return tag(
        "header",
        tag("h1", name),
        tag("p.burden", tag("strong", _rate(row["Per Mb"])), size) if pd.notna(row["Per Mb"]) else None,
        tag("p.hint", " · ".join([tissue, *numbers])),
        tag("p.research", RESEARCH),
    )


def _cautions(result: Profile, name: Any, artefacts: dict[str, pd.Series], believed: set[tuple[Any, str]]) -> list[str]:
    """Of this sample alone. `believed` pairs each sample with its sure and probable causes."""
    checks = {
        CLASSES[scheme]: fit.samples.loc[name] for scheme, fit in result.fits.items() if name in fit.samples.index
    }
    found = []
    if poor := [things for things, row in checks.items() if not row["Explained"]]:
        found.append(f"The known signatures do not explain the {series(poor)}. Check the calls for artefacts.")
    if spoilt := [CLASSES[scheme] for scheme, samples in artefacts.items() if name in samples]:
        found.append(f"Some of the {series(spoilt)} look like sequencing artefacts. Check the calls.")
    unusual = (cause for row in checks.values() for cause in row.get("Unusual", "").split("; "))
    if odd := [_plain(cause) for cause in dict.fromkeys(unusual) if (name, cause) in believed]:
        found.append(f"Unusual for the tissue: {series(odd)}. Consider a metastasis, a treatment or a wrong label.")
    return found


def _findings(result: Profile, name: Any, row: pd.Series, causes: pd.DataFrame | None) -> Html:
    if causes is None:
        return tag("p", "There are no substitutions, so no cause is sure, probable or ruled out.")
    fit, causes = result.fits["SBS96"], causes.sort_values(["Share", "Limit"], ascending=[False, True], kind="stable")
    called, of = fit.loadings.loc[name].loc[lambda own: own > 0].sort_values(ascending=False), causes["Verdict"]
    lines = [_cause(cause, called.index) for _, cause in causes[of.isin([verdicts.SURE, verdicts.PROBABLE])].iterrows()]
    level = f"{fit.run['parameters']['level']:.0%} interval"
    head = tag(
        "tr", tag("th", "Cause"), tag("th"), tag("th", f"Share of the substitutions, and its {level}", colspan=2)
    )
    parts = [
        tag("table.causes", tag("thead", head), tag("tbody", *lines)) if lines else tag("p", "No cause is probable.")
    ]
    rest = called[~called.index.map(cause_of).isin(causes["Cause"][of.isin([verdicts.SURE, verdicts.PROBABLE])])]
    if len(rest):
        share = percent(rest.sum() / called.sum())
        parts.append(
            tag(
                "p.hint",
                f"{f'The other {share}' if lines else 'All'} are of unknown or uncertain cause: ",
                _linked(rest.index),
                ".",
            )
        )
    if agreed := result._agreed(row):
        parts.append(_statement("The classes agree", f"on {series(map(_plain, agreed))}. The evidence is overleaf."))
    total = counted(int(row["Substitutions"]), "substitution")
    doubtful = causes[causes["Cause"] != ARTEFACT]
    for verdict, title, words in (
        (verdicts.POSSIBLE, "Possible", "Neither shown nor ruled out, up to the share in brackets:"),
        (verdicts.RULED_OUT, "Ruled out", f"Only a share under that in brackets could hide in {total}:"),
        (
            verdicts.UNSEEN,
            "Could not show",
            f"With only {total}, these could hide, up to the share in brackets:",
        ),
    ):
        if len(own := doubtful[doubtful["Verdict"] == verdict].sort_values("Limit", kind="stable")):
            parts.append(_statement(title, f"{words} {_with_limits(own)}."))
    return join(parts)


def _statement(title: str, text: str) -> Html:
    return tag("p.statement", tag("strong", title), " ", tag("span", text))


def _with_limits(causes: pd.DataFrame) -> str:
    limits = ("any" if limit >= 1 else f"{ceil(round(100 * limit, 6))}%" for limit in causes["Limit"])
    return ", ".join(f"{_plain(cause)} ({limit})" for cause, limit in zip(causes["Cause"], limits, strict=True))


def _linked(names: Iterable[str]) -> Html:
    links = [link(url, name) if (url := cosmic_page(name)) else name for name in names]
    return join([part for each in links for part in (", ", each)][1:])


def _cause(cause: pd.Series, called: pd.Index) -> Html:
    own = [name for name in called if cause_of(name) == cause["Cause"]]
    colour = signature_colours(own or [cause["Cause"]])[0]
    return tag(
        "tr",
        tag("th", tag("strong", _capital(_plain(cause["Cause"]))), " ", tag("small", _linked(own)), scope="row"),
        tag("td", tag(f"span.badge.{cause['Verdict']}", cause["Verdict"])),
        tag("td.number", f"{percent(cause['Share'])} ({percent(cause['Lower'])} to {percent(cause['Upper'])})"),
        tag("td.bar", share_bar(cause["Share"], cause["Lower"], cause["Upper"], colour)),
    )


def _spectrum(fit: Any, scheme: str, name: Any, styles: list[Any]) -> Html | None:
    if name not in fit.loadings.index:
        return None
    loadings, wide = fit.loadings.loc[name], len(styles) > 48
    shares = (loadings / loadings.sum()).loc[lambda own: own > 0].sort_values(ascending=False)
    named = [f"{signature} {percent(share)}" for signature, share in shares[: _MOST_SIGNATURES // (2 - wide)].items()]
    caption = tag(
        "p.hint", tag("strong", CLASSES[scheme].capitalize()), " ", ", ".join(named), ", …" * (len(shares) > len(named))
    )
    chart = spectrum(styles, fit.counts[name].to_numpy(), (fit.signatures @ loadings).to_numpy(), 720 if wide else 354)
    return tag("div.whole" if wide else "div", caption, chart)


def _evidence(result: Profile, row: pd.Series, measures: pd.DataFrame, said: pd.Series | None) -> Html:
    spreads = evidence.learned_spreads() if result.run["whole_genomes"] else {}
    own, bodies = measures.set_index("Measure"), []
    for process, verdict in zip(PROCESSES, row.iloc[-len(PROCESSES) :], strict=True):
        lines = [_measure(result, each, own, spreads, row) for each in MEASURES if each.process == process]
        classes = said[process] if said is not None and process in said else pd.Series()
        title = tag("strong", _capital(_plain(process)))
        badge = tag("span.badge" + ".sure" * (verdict == evidence.AGREE), verdict)
        heading = tag("tr.process", tag("th", title, " ", badge, " ", _who_speaks(classes), colspan=4))
        known = _known_tumours(next(spreads.get(each.title, {}) for each in MEASURES if each.process == process))
        bodies.append(tag("tbody", heading, *lines, tag("tr.known", tag("td", known, colspan=4)) if known else None))
    text = (
        "The black line is this sample. A bar covers the middle half of the known tumours, and its line 90%. A measure "
        "points to a process if it is beyond 95% of the tumours that lack it, or, with none to compare, if it is sure. "
        "The classes agree if two or more point to it, and fewer do not. There is no combined score."
    )
    if not spreads:
        text = (
            "The known tumours are whole human genomes, so this sample is not set beside them. A signature points to a "
            "process if it is sure. The classes agree if two or more do, and fewer do not. No score is given."
        )
    return join([tag("p.hint", text), tag("table.evidence", *bodies)])


def _who_speaks(classes: pd.Series) -> str:
    pro, contra = ([CLASSES[s] for s in CLASSES if classes.get(s) == word] for word in (evidence.FOR, evidence.AGAINST))
    if not pro:
        return ""
    return _capital(f"{series(pro)} point to it" + (f", and {series(contra)} do not." if contra else "."))


def _known_tumours(spread: dict[str, Any]) -> Html:
    return join(tag(f"span.{side}", f"{known['who']} ({known['n']:,})") for side, known in spread.items())


def _measure(
    result: Profile, measure: evidence.Measure, own: pd.DataFrame, spreads: evidence.Spreads, row: pd.Series
) -> Html:
    things = CLASSES[measure.scheme]
    title = tag("th", measure.title, scope="row")
    if measure.title not in own.index:
        return tag(
            "tr",
            title,
            tag(
                "td.hint",
                f"no {things} were {'found' if pd.notna(row.get(things.capitalize())) else 'given'}",
                colspan=3,
            ),
        )
    value, reading = own.loc[measure.title, ["Value", "Reading"]]
    amount = f"{_rate(value)} per Mb" if measure.per_megabase else f"{percent(value)} of {things}"
    loadings = result.fits[measure.scheme].loadings
    if measure.signatures and value >= 0.01 and not loadings.loc[row.name].reindex(measure.signatures.split()).any():
        amount = f"not called; {percent(value)} expected"
    spread = spreads.get(measure.title, {})
    lacking = None
    if spreads and "positive" not in spread:
        lacking = (
            f"{spread['negative']['n']} {spread['negative']['who']}; too few known positives"
            if spread
            else "no labelled tumours to compare with"
        )
    chart = beside_spreads(value, spread, measure.per_megabase) if spread else None
    return tag(
        "tr",
        title,
        tag("td.number", amount),
        tag("td.chart", chart, lacking and tag("small", lacking)),
        tag("td" + ".pro" * (reading == evidence.FOR), _READINGS[reading]),
    )


def _provenance(result: Profile) -> str:
    run, about = result.run, next(iter(result.fits.values())).run["catalog"]
    alone = run["parameters"]["independent"] or len(result.summary) == 1
    company = "alone" if alone else f"in a cohort of {len(result.summary):,}"
    if "reference" in run["inputs"]:
        company = "alone, under a reference cohort"
    return (
        f"Fitted {company}, by sigfit {run['versions']['sigfit']} with COSMIC {about['version']} ({about['build']}), "
        f"seed {run['seed']}. Causes are sigfit's summary of what COSMIC proposes. Sure is a probability of 0.95 or "
        "more, and probable one over 0.5. A signature records the tumour's past, and not that a process is still at "
        f"work. Known tumours are from PCAWG and 560 breast cancers. {RESEARCH}"
    )
