"""A card for each signature: its size, how sure it is, its match and cause, and a place for its profile.

The largest also get a line at the top of the page.
"""

import numpy as np
import pandas as pd

from sigfit.catalogs.causes import causes
from sigfit.channels.schemes import counted_thing
from sigfit.errors import counted
from sigfit.report.markup import Html, join, percent, tag
from sigfit.signatures.cohort import PROFILE_LEVEL, Cohort
from sigfit.signatures.extract.result import Extraction
from sigfit.signatures.fit.result import Fit
from sigfit.signatures.fit.trust import STABLE

_OPEN = 8
_LARGEST = 6
_MOST_PARTS_WITH_CAUSE = 2  # Many catalogue signatures can make up a larger mixture, so their causes would mislead.
_STAND_IN = "Has a stand-in"
_SURE = 0.95
_NO_CAUSE = "not named for a match of three or more parts"


def overview(cohort: Cohort) -> Html:
    shares, order = cohort.shares, cohort.largest_first
    first, rest = (order[:_LARGEST], order[_LARGEST:]) if len(order) > _LARGEST + 1 else (order, [])
    if not order:
        return Html("")
    text = "Percentages beside the names are shares of all the attributed mutations."
    if rest:
        text += f" The other {len(rest)} signatures hold {percent(shares[rest].sum())}."
    totals = cohort.samples["Mutations"]
    if len(totals) > 4 and (top := totals.max() / totals.sum()) > 0.25:
        text += f" One sample, {totals.idxmax()}, holds {percent(top)} of all the mutations."
    if (thing := counted_thing(pd.DataFrame(cohort.result.signatures).index)) not in ("mutation", "count"):
        text += f" On this page each {thing} counts as one mutation."
    if any(key == "Proposed cause" for j in first for key, _ in _headline_facts(cohort, j)):
        text += " A cause is what COSMIC proposes for the signature, and no finding about these samples."
    return join([tag("div.found.panel", *(_line(cohort, j) for j in first)), tag("p.lead", text)])


def _headline_facts(cohort: Cohort, j: int) -> list[tuple[str, str]]:
    return [(key, text) for key, text in _about(cohort, j)[1] if key != _STAND_IN and text != _NO_CAUSE]


def _line(cohort: Cohort, j: int) -> Html:
    said = [tag("span", tag("span.key", key), " ", text) for key, text in _headline_facts(cohort, j)]
    badge = _about(cohort, j)[0]
    name = tag("strong", tag("span.swatch", data_swatch=j), cohort.loadings.columns[j])
    return tag("div", name, tag("span.number", percent(cohort.shares[j], 1)), tag("span.about", *said, badge))


def signature_cards(cohort: Cohort) -> Html:
    cards = [_card(cohort, j) for j in cohort.shown]
    first, rest = (cards[:_OPEN], cards[_OPEN:]) if len(cards) > _OPEN + 2 else (cards, [])
    more = tag("details.more", tag("summary", f"Show the other {len(rest)}"), tag("div.cards", *rest))
    return join([tag("p.lead", _introduction(cohort)), tag("div.cards", *first), more if rest else None])


def _introduction(cohort: Cohort) -> str:
    result = cohort.result
    if not isinstance(result, Extraction):
        return f"Those called in at least one sample, largest first, from {result.run['catalog']['description']}."
    text = "Each bar is the share of the signature's mutations in one channel."
    if result.signatures_lower is not None:
        text += f" Whiskers are {PROFILE_LEVEL:.0%} intervals."
    if result.genome_signatures is not None:
        text += " The profiles are on the scale of what was sequenced, not of the whole genome."
    if result.matches is None:
        return f"{text} COSMIC has no catalogue for these channels."
    return f"{text} Matches are to {result.run['catalog']['description']}. A match is a likeness, and proves no cause."


def _card(cohort: Cohort, j: int) -> Html:
    result, name = cohort.result, cohort.loadings.columns[j]
    size = f"{percent(cohort.shares[j], 1)} of mutations"
    if result.presence is not None and len(cohort.loadings) > 1:
        size += f", in {np.count_nonzero(cohort.loadings.iloc[:, j]):,} of {counted(len(cohort.loadings), 'sample')}"
    badge, lines = _about(cohort, j)
    return tag(
        "article.card",
        tag("header", tag("h3", tag("span.swatch", data_swatch=j), name), badge, tag("span.size", size)),
        tag("div.about", *(tag("p", tag("span.key", key), " ", text) for key, text in lines)),
        tag("div.profile", data_profile=j),
    )


def _about(cohort: Cohort, j: int) -> tuple[Html | None, list[tuple[str, str]]]:
    if isinstance(cohort.result, Extraction):
        return _extracted(cohort, cohort.result, j)
    return _fitted(cohort.result, cohort.loadings.columns[j])


def _extracted(cohort: Cohort, result: Extraction, j: int) -> tuple[Html | None, list[tuple[str, str]]]:
    badge, lines = None, []
    if j < cohort.n_fixed:
        badge = tag("span.badge", "held fixed")
    elif result.stability is not None and (result.ranks is None or result.run["parameters"]["restarts"] > 1):
        stability = np.asarray(result.stability)[j]
        badge = tag("span.badge" + ".caution" * bool(stability < STABLE), f"stability {percent(stability)}")
    if result.matches is not None:
        match = result.matches.iloc[j]
        if match["New"]:
            lines.append(("Match", f"none; the nearest is {match['Nearest']} (cosine {match['Nearest cosine']:.2f})"))
        else:
            lines.append(("Match", f"{match['Match']} (cosine {match['Cosine']:.3f})"))
            if match["Match"].count("+") >= _MOST_PARTS_WITH_CAUSE:
                lines.append(("Proposed cause", _NO_CAUSE))
            elif match["Cause"]:
                lines.append(("Proposed cause", match["Cause"]))
    return badge, lines


def _fitted(result: Fit, name: str) -> tuple[Html | None, list[tuple[str, str]]]:
    badge, lines = None, []
    if result.run["catalog"]["cosmic"]:
        cause, artefact = causes([name]).iloc[0]
        if artefact:
            badge = tag("span.badge.caution", cause)
        elif cause:
            lines.append(("Proposed cause", cause))
    if badge is None and result.presence is not None and len(result.loadings) == 1:
        presence = pd.DataFrame(result.presence).rename(columns=str)[name].iloc[0]
        badge = tag("span.badge.caution", f"presence {presence:.2f}") if presence < _SURE else None
    if result.stand_ins is not None:
        first, second = result.stand_ins["Signature"], result.stand_ins["Stand-in"]
        if len(rivals := pd.concat([second[first == name], first[second == name]])):
            where = counted(rivals.index.nunique(), "sample")
            lines.append((_STAND_IN, f"in {where}, most often {rivals.mode().iloc[0]}"))
    return badge, lines
