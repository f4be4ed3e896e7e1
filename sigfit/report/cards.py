"""A card for each signature: its size, how sure it is, its match and cause, and a place for its profile.

The largest also get a line at the top of the page.
"""

import numpy as np
import pandas as pd

from sigfit.channels.schemes import counted_thing
from sigfit.errors import counted
from sigfit.report.markup import Html, join, link, tag
from sigfit.results.base import percent
from sigfit.signatures.cohort import Card, Cohort
from sigfit.signatures.cosmic_pages import cosmic_page

_OPEN = 8
_LARGEST = 6


def overview(cohort: Cohort) -> Html:
    shares, order, n = cohort.shares, cohort.largest_first, len(cohort.loadings)
    first, rest = (order[:_LARGEST], order[_LARGEST:]) if len(order) > _LARGEST + 1 else (order, [])
    if not order:
        return Html("")
    text = "Percentages are the mean share of a sample, so that each sample counts alike."
    if n == 1:
        text = "Percentages are shares of the sample's mutations."
    if rest:
        text += f" The other {len(rest)} signatures hold {percent(shares[rest].sum())}."
    totals = cohort.samples["Mutations"]
    if len(totals) > 4 and (top := totals.max() / totals.sum()) > 0.25:
        text += f" One sample, {totals.idxmax()}, holds {percent(top)} of all the mutations."
    if (thing := counted_thing(pd.DataFrame(cohort.result.signatures).index)) not in ("mutation", "count"):
        text += f" On this page each {thing} counts as one mutation."
    if any(key == "Proposed cause" for j in order for key, _ in cohort.card(j).facts):
        text += " A cause is sigfit's summary of what COSMIC proposes, and no finding about these samples."
    lines = tag("div.found.panel", *(_line(cohort, j) for j in first))
    return join([lines, _leading_a_few(cohort, rest), tag("p.lead", text)])


def _line(cohort: Cohort, j: int) -> Html:
    card = cohort.card(j)
    said = [tag("span", tag("span.key", key), " ", text) for key, text in card.facts]
    name = tag("strong", tag("span.swatch", data_swatch=j), cohort.loadings.columns[j])
    about = tag("span.about", *said, _badge(card), tag("span.key", _carriers(cohort, j)), _links(cohort, j))
    return tag("div", name, tag("span.number", percent(cohort.shares[j], 1)), about)


def _leading_a_few(cohort: Cohort, rest: list[int]) -> Html | None:
    """A hypermutator's cause is small in the mean, and still the first thing to know about that sample."""
    values = cohort.loadings.to_numpy()
    leads = np.bincount(values.argmax(axis=1)[values.any(axis=1)], minlength=values.shape[1])
    named = []
    for j in sorted((j for j in rest if leads[j]), key=lambda j: -leads[j]):
        cause = dict(cohort.card(j).facts).get("Proposed cause", "unknown")
        named.append(f"{cohort.loadings.columns[j]} in {leads[j]:,}{f' ({cause})' * (cause != 'unknown')}")
    more = f"; and {len(named) - _OPEN} more" if len(named) > _OPEN else ""
    words = f" {'; '.join(named[:_OPEN])}{more}."
    return tag("p.few", tag("strong", "Rarer, but the largest in some samples:"), words) if named else None


def _carriers(cohort: Cohort, j: int) -> str:
    if cohort.result.presence is None or len(cohort.loadings) == 1:
        return ""
    return f"in {np.count_nonzero(cohort.loadings.iloc[:, j]):,} of {counted(len(cohort.loadings), 'sample')}"


def _links(cohort: Cohort, j: int) -> Html | None:
    names = cohort.cosmic_names(j)
    own = names == [cohort.loadings.columns[j]]
    links = [link(url, "COSMIC" if own else f"{name} at COSMIC") for name in names if (url := cosmic_page(name))]
    return tag("span.links", *links) if links else None


def signature_cards(cohort: Cohort) -> Html:
    cards = [_card(cohort, j) for j in cohort.shown]
    first, rest = (cards[:_OPEN], cards[_OPEN:]) if len(cards) > _OPEN + 2 else (cards, [])
    more = tag("details.more", tag("summary", f"Show the other {len(rest)}"), tag("div.cards", *rest))
    return join([tag("p.lead", cohort.introduction()), tag("div.cards", *first), more if rest else None])


def _card(cohort: Cohort, j: int) -> Html:
    name, of = cohort.loadings.columns[j], "the mean sample" if len(cohort.loadings) > 1 else "mutations"
    size = ", ".join(filter(None, [f"{percent(cohort.shares[j], 1)} of {of}", _carriers(cohort, j)]))
    card = cohort.card(j)
    badge, lines = _badge(card), [*card.facts, *card.asides]
    return tag(
        "article.card",
        tag("header", tag("h3", tag("span.swatch", data_swatch=j), name), badge, tag("span.size", size)),
        tag("div.about", *(tag("p", tag("span.key", key), " ", text) for key, text in lines), _links(cohort, j)),
        tag("div.profile", data_profile=j),
    )


def _badge(card: Card) -> Html | None:
    return tag("span.badge" + ".caution" * card.caution, card.badge) if card.badge else None
