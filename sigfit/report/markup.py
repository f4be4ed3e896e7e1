"""HTML in which text is escaped unless it was built here, so that a label can never become markup."""

from collections.abc import Iterable
from html import escape

import pandas as pd

from sigfit.results.base import Block, format_cell

_VOID = {"img", "input"}


class Html(str):
    """Text that is markup already."""


def join(parts: Iterable[object]) -> Html:
    """None is left out."""
    return Html("".join(part if isinstance(part, Html) else escape(str(part)) for part in parts if part is not None))


def tag(name: str, /, *children: object, **attributes: object) -> Html:
    """``tag("p.note", "text", data_row=1)``. Classes follow the name, and an attribute of None is left out."""
    name, *classes = name.split(".")
    attributes = {"class": " ".join(classes) or None, **attributes}
    pairs = (
        f' {key.replace("_", "-")}="{escape(str(value))}"' for key, value in attributes.items() if value is not None
    )
    opening = f"<{name}{''.join(pairs)}>"
    return Html(opening if name in _VOID else f"{opening}{join(children)}</{name}>")


def link(url: str, text: str) -> Html:
    """To another site, which is not told where the reader came from."""
    return tag("a", text, href=url, rel="noreferrer", target="_blank")


def facts(pairs: Iterable[tuple[str, object]]) -> Html:
    return tag("dl.facts", *(tag("div", tag("dt", name), tag("dd", value)) for name, value in pairs))


def blocks(content: Iterable[Block]) -> Html:
    """The sentences and tables of a result's summary."""
    return join(tag("p", block) if isinstance(block, str) else table(block) for block in content)


def table(frame: pd.DataFrame) -> Html:
    kinds = [".number" if dtype.kind in "iuf" else "" for dtype in frame.dtypes]
    head = [tag("th", name) for name in frame.index.names]
    head += [tag(f"th{kind}", name) for name, kind in zip(frame.columns, kinds, strict=True)]
    rows = [
        tag(
            "tr",
            *(tag("th", part, scope="row") for part in (label if frame.index.nlevels > 1 else [label])),
            *(tag(f"td{kind}", format_cell(cell)) for cell, kind in zip(cells, kinds, strict=True)),
        )
        for label, *cells in frame.itertuples(name=None)
    ]
    return tag("div.scroll", tag("table.plain", tag("thead", tag("tr", *head)), tag("tbody", *rows)))
