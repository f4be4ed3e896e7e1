"""`sigfit report`."""

from pathlib import Path
from typing import Annotated

import typer

import sigfit
from sigfit_cli.interrupting import stopping_promptly
from sigfit_cli.options import Quiet, arguments
from sigfit_cli.running import show_report
from sigfit_cli.terminal import show_status


def _figures(text: str, metavar: str) -> typer.models.OptionInfo:
    return typer.Option(metavar=metavar, help=text, rich_help_panel="Figures of extract and fit, with --plots")


def command(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The folder of a result.")],
    groups: Annotated[
        str | None,
        typer.Option(metavar="FILE", help="Each sample's group, such as its cancer type. It changes no loading."),
    ] = None,
    plots: Annotated[
        str | None, typer.Option(metavar="png|svg|pdf", help="Also write the figures, into plots beside the report.")
    ] = None,
    unit: Annotated[str | None, _figures("Draw loadings in mutations, shares or per megabase.", "NAME")] = None,
    megabases: Annotated[
        float | None, _figures("How many were sequenced, if not 2,800 or an exome's 30.", "MB")
    ] = None,
    order: Annotated[
        str | None, _figures("Sort by burden, name, given, a signature or a clinical column.", "BY")
    ] = None,
    clinical: Annotated[str | None, _figures("A clinical table, to draw beneath the loadings.", "FILE")] = None,
    tracks: Annotated[list[str] | None, _figures("Which of its columns to draw, such as age,sex.", "COLUMNS")] = None,
    output: Annotated[
        Path | None,
        typer.Option(
            "--output", "-o", metavar="PATH", help="Another folder, or a name ending in .html.", show_default="DIR"
        ),
    ] = None,
    quiet: Quiet = False,
) -> None:
    """Draw a result as report.html: one file to explore in a browser, or to send on."""
    choices = arguments(locals())
    with stopping_promptly("report", "Stopped."):
        written = sigfit.write_report(choices.pop("folder"), output, **choices)
    if not quiet:
        if plots is not None:
            show_status(f"Figures in {written.parent / 'plots'}")
        show_report(written)
