"""A result's matplotlib figures, inside its page or as files beside it. Only these need matplotlib loaded."""

import base64
from copy import copy
from io import BytesIO
from tempfile import TemporaryDirectory

import pandas as pd

from sigfit.report.markup import Html, join, tag
from sigfit.results.base import Result

_DPI = 200
_SCREEN_DPI = 135  # The figures are sized for print, where 7-point text is legible.


def figures(result: Result) -> Html:
    """The first page of each kind of plot."""
    from sigfit.report.plots import plot
    from sigfit.report.plots.kinds import plots_of

    drawn = []
    for kind, entry in plots_of(result).items():
        caption, only, pages = kind[0].upper() + kind[1:].replace("_", " "), None, entry.pages()
        if entry.names is not None and len(pages) > 1:
            only = [entry.names[position] for position in pages[0]]
            caption += f": the first of {len(pages)} pages, which --plots writes in full"
        figure = plot(result, kind, only)
        figure.savefig(buffer := BytesIO(), format="png", dpi=_DPI)
        source = f"data:image/png;base64,{base64.b64encode(buffer.getvalue()).decode()}"
        image = tag("img", src=source, alt=f"The {kind} plot", width=round(figure.get_figwidth() * _SCREEN_DPI))
        drawn.append(tag("figure", tag("figcaption", caption), image))
    return join(drawn)


def figure_files(result: Result, format: str, groups: pd.Series | None) -> dict[str, bytes]:
    """Every page of every plot, by file name."""
    from sigfit.report.plots import save_plots

    if groups is not None:
        # The plots take the groups from the result, which is frozen, and which has a field for them only after `fit`.
        result = copy(result)
        vars(result)["groups"] = groups
    with TemporaryDirectory() as folder:
        return {path.name: path.read_bytes() for path in save_plots(result, folder, format)}
