"""Put a result's page together."""

import base64
import hashlib
import re
from importlib.resources import files
from io import BytesIO
from string import Template

import sigfit
from sigfit.report.cards import overview, signature_cards
from sigfit.report.markup import Html, blocks, join, tag
from sigfit.report.methods import methods
from sigfit.report.patient import list_of_patients, patient_pages
from sigfit.report.payload import packed
from sigfit.results.base import Result
from sigfit.signatures.cohort import Check, Cohort
from sigfit.signatures.profile.result import RESEARCH, Profile

_SCRIPTS = ("elements.js", "profiles.js", "data.js", "loadings.js", "detail.js", "samples.js", "main.js")
_STATUS_WORDS = {"caution": "Caution", "untested": "Not tested", "note": "Note", "passed": "Passed"}
_FORBIDDEN = "default-src 'none'; base-uri 'none'; form-action 'none';"
# The page is for sending on, so a notice loses the folders of its author's machine.
_FOLDERS = re.compile(r"""(?<![^\s('"])(?:~?/|[A-Za-z]:\\)(?:[^\s/\\]+[/\\])+""")
_WAITING = tag(
    "p.notice", "The charts and the table of samples need JavaScript, in a browser from 2023 or later.", id="waiting"
)


def cohort_page(cohort: Cohort, notices: list[str]) -> str:
    """The page to explore, for `extract` and `fit`. The `notices` are those given in making it."""
    result, notices = cohort.result, [*cohort.notices(), *notices]
    found = map(_check, sorted(cohort.checks(), key=lambda check: list(_STATUS_WORDS).index(check.status)))
    sections = {
        "trust": ("How far to trust it", join([_WAITING, _notices(notices), tag("div.checks", *found)])),
        "signatures": ("Signatures", signature_cards(cohort)),
        "loadings": ("Loadings", Html(_asset("loadings.html"))),
        "samples": ("Samples", Html(_asset("samples.html"))),
    }
    if len(cohort.loadings) == 1:
        sections["samples"] = ("Sample", tag("div.alone", sections["samples"][1]))
        del sections["loadings"]
    script = '"use strict";\n' + "\n".join(map(_asset, _SCRIPTS))
    data = tag("script", packed(cohort), type="application/octet-stream", id="data")
    return _page(result, cohort.headline(), overview(cohort), sections, script, data)


def plain_page(result: Result) -> str:
    """The summary and the figures of any other result. It has no script."""
    headline, *summary = result._summary()
    notices = list(result.run["notices"])
    if not result.run["converged"]:
        notices.insert(0, "The computation did not meet its test of convergence, so these numbers are not final.")
    sections = {
        "trust": ("Notices", _notices(notices)),
        "summary": ("Summary", blocks(summary)),
        "figures": ("Figures", figures(result)),
    }
    return _page(result, str(headline).removesuffix("."), Html(""), sections)


def profile_page(result: Profile) -> str:
    """Two printed pages for each sample, after a list of them if there are several. It has no script."""
    notices, several = [_FOLDERS.sub("", text) for text in result.run["notices"]], len(result.summary) > 1
    pages = patient_pages(result, [] if several else notices)
    if not several:
        return _page(result, str(result.summary.index[0]), None, {}, body=pages)
    sections = {"trust": ("Notices", _notices(notices)), "samples": ("Samples", list_of_patients(result))}
    return _page(result, str(result._summary()[0]), tag("p.lead", RESEARCH), sections, body=pages)


def _page(
    result: Result,
    headline: str,
    lead: Html | None,
    sections: dict[str, tuple[str, Html]],
    script: str = "",
    data: str = "",
    body: Html | None = None,
) -> str:
    """A `body` of patients' pages goes before the methods. Without a `lead`, it brings the page's heading too."""
    sections = {key: section for key, section in sections.items() if section[1]} | {
        "methods": ("Methods", methods(result))
    }
    *first, last = (tag("section", tag("h2", name), content, id=key) for key, (name, content) in sections.items())
    style = _asset("report.css") + (_asset("patient.css") if body else "")
    scripts = f" script-src {_hash(script)};" if script else ""
    # A closing phrase in brackets, such as the number of mutations, makes a subtitle.
    parts = re.fullmatch(r"(.+) \(([^()]+ [^()]+)\)", headline)
    heading = [parts[1], " ", tag("small", parts[2])] if parts else [headline]
    return Template(_asset("page.html")).substitute(
        policy=f"{_FORBIDDEN} img-src data:; style-src {_hash(style)};{scripts}",
        title=join([headline]),
        style=style,
        kind=join([result.run["kind"]]),
        links=join(tag("a", "Trust" if " " in name else name, href=f"#{key}") for key, (name, _) in sections.items()),
        header="" if lead is None else tag("header", tag("h1", *heading), lead),
        sections=join([*first, body, last]),
        version=sigfit.__version__,
        scripts=f"{data}<script>{script}</script>" if script else "",
    )


def _notices(notices: list[str]) -> Html:
    return join(tag("p.notice", tag("strong", "Notice"), " ", _FOLDERS.sub("", text)) for text in notices)


def _check(check: Check) -> Html:
    heading = tag("h3", tag("span.status", _STATUS_WORDS[check.status]), " ", check.title)
    is_open = "" if check.status == "caution" else None
    return tag(f"details.check.{check.status}", tag("summary", heading), blocks(check.details), open=is_open)


def _asset(name: str) -> str:
    return (files("sigfit.report") / "assets" / name).read_text(encoding="utf-8")


def _hash(source: str) -> str:
    """The policy lets the browser run our own style and script, and nothing else."""
    return f"'sha256-{base64.b64encode(hashlib.sha256(source.encode()).digest()).decode()}'"


_DPI = 200
_SCREEN_DPI = 135  # The figures are sized for print, where 7-point text is legible.


def figures(result: Result) -> Html:
    """The first page of each kind of plot."""

    drawn = []
    for kind, entry in result._plots().items():
        caption, pages = kind[0].upper() + kind[1:].replace("_", " "), entry.pages()
        if len(pages) > 1:
            caption += f": the first of {len(pages)} pages, which --plots writes in full"
        figure = entry.figure(pages[0])
        figure.savefig(buffer := BytesIO(), format="png", dpi=_DPI)
        source = f"data:image/png;base64,{base64.b64encode(buffer.getvalue()).decode()}"
        image = tag("img", src=source, alt=f"The {kind} plot", width=round(figure.get_figwidth() * _SCREEN_DPI))
        drawn.append(tag("figure", tag("figcaption", caption), image))
    return join(drawn)
