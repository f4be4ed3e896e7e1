"""A card for each signature: its size, how sure it is, its match and cause, and a place for its profile.

The largest also get a line at the top of the page.
"""

import numpy as np
import pandas as pd

from sigfit.channels.schemes import counted_thing
from sigfit.errors import counted
from sigfit.report.markup import Html, join, tag
from sigfit.results.base import percent
from sigfit.signatures.cohort import Card, Cohort

_OPEN = 8
_LARGEST = 6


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
    if any(key == "Proposed cause" for j in first for key, _ in cohort.card(j).facts):
        text += " A cause is what COSMIC proposes for the signature, and no finding about these samples."
    return join([tag("div.found.panel", *(_line(cohort, j) for j in first)), tag("p.lead", text)])


def _line(cohort: Cohort, j: int) -> Html:
    said = [tag("span", tag("span.key", key), " ", text) for key, text in cohort.card(j).facts]
    badge = _badge(cohort.card(j))
    name = tag("strong", tag("span.swatch", data_swatch=j), cohort.loadings.columns[j])
    return tag("div", name, tag("span.number", percent(cohort.shares[j], 1)), tag("span.about", *said, badge))


def signature_cards(cohort: Cohort) -> Html:
    cards = [_card(cohort, j) for j in cohort.shown]
    first, rest = (cards[:_OPEN], cards[_OPEN:]) if len(cards) > _OPEN + 2 else (cards, [])
    more = tag("details.more", tag("summary", f"Show the other {len(rest)}"), tag("div.cards", *rest))
    return join([tag("p.lead", cohort.introduction()), tag("div.cards", *first), more if rest else None])


def _card(cohort: Cohort, j: int) -> Html:
    result, name = cohort.result, cohort.loadings.columns[j]
    size = f"{percent(cohort.shares[j], 1)} of mutations"
    if result.presence is not None and len(cohort.loadings) > 1:
        size += f", in {np.count_nonzero(cohort.loadings.iloc[:, j]):,} of {counted(len(cohort.loadings), 'sample')}"
    card = cohort.card(j)
    badge, lines = _badge(card), [*card.facts, *card.asides]
    return tag(
        "article.card",
        tag("header", tag("h3", tag("span.swatch", data_swatch=j), name), badge, tag("span.size", size)),
        tag("div.about", *(tag("p", tag("span.key", key), " ", text) for key, text in lines)),
        tag("div.profile", data_profile=j),
    )


def _badge(card: Card) -> Html | None:
    return tag("span.badge" + ".caution" * card.caution, card.badge) if card.badge else None
