"""`sigfit extract`."""

from functools import partial
from typing import TYPE_CHECKING, Annotated

import typer

import sigfit
from sigfit_cli.catalog_options import Build, Catalog, Layout, Opportunities, Probabilities, Tissue
from sigfit_cli.options import SOLVERS, Counts, Jobs, Output, Quiet, Report, Scheduler, Seed, arguments
from sigfit_cli.profiles import profile
from sigfit_cli.running import run_resumable
from sigfit_cli.terminal import console, printable, show_blocks

if TYPE_CHECKING:
    from sigfit.signatures.extract.result import Extraction

_NMF = "With a number for -k"
_MOST_KNOWN = 8


def command(
    counts: Counts,
    k: Annotated[
        str, typer.Option("-k", metavar="auto|2-10|4", help="How many signatures: found freely, in a range, or given.")
    ] = "auto",
    guided: Annotated[
        bool, typer.Option("--guided", help="Start from the catalogue, and find only what it lacks.")
    ] = False,
    tissue: Tissue = None,
    fixed: Annotated[
        str | None,
        typer.Option(
            metavar="NAMES|FILE", help="Known signatures to hold fixed, such as SBS1,SBS5. -k counts the rest."
        ),
    ] = None,
    loss: Annotated[
        str | None,
        typer.Option(
            help="kl (Poisson), frobenius (least squares), chi2, or nb (negative binomial).",
            show_default="kl",
            rich_help_panel=_NMF,
        ),
    ] = None,
    solver: Annotated[
        str,
        typer.Option(
            help=f"auto (the fastest), or one of {SOLVERS}.",
            rich_help_panel=_NMF,
        ),
    ] = "auto",
    sparsity: Annotated[
        float | None, typer.Option(help="How sparse the loadings must be, from 0 to 1.", rich_help_panel=_NMF)
    ] = None,
    sparsity_measure: Annotated[
        str,
        typer.Option(help="l0 (the share of zeros), l1l2, or hoyer (l1l2 in each signature).", rich_help_panel=_NMF),
    ] = "l0",
    bootstrap: Annotated[
        int,
        typer.Option(
            metavar="N", help="Resample the cohort N times, for stability and intervals.", rich_help_panel=_NMF
        ),
    ] = 0,
    restarts: Annotated[
        int | None, typer.Option(help="Random starts.", show_default="100 with a number for -k, otherwise 8")
    ] = None,
    catalog: Catalog = None,
    build: Build = None,
    opportunities: Opportunities = None,
    probabilities: Probabilities = False,
    layout: Layout = None,
    report: Report = False,
    output: Output = None,
    seed: Seed = 0,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    quiet: Quiet = False,
) -> None:
    """Find the signatures in a table of mutation counts."""
    run_resumable("extract", partial(sigfit.extract, **arguments(locals())), output, quiet, _show, report=report)


def _show(result: "Extraction") -> None:
    out = console()
    out.print(result._headline(), style="bold")
    overview = result._overview()
    width = max(len(printable(name)) for name in overview.index)
    known = [] if result.candidates is None else result.run["fixed"]
    for name, row in overview.drop(known).iterrows():
        facts = [f"{row['Share']} of mutations"]
        facts += [f"in {row['Samples']:,} of the samples"] if "Samples" in row else []
        facts += [f"stability {row['Stability']}"] if "Stability" in row else []
        bars, legend = profile(result.signatures[name], min(out.width, 96))
        out.print()
        out.print(printable(name).ljust(width), style="bold", end="  ")
        out.print(printable(f"{', '.join(facts)}; led by {row['Top channels']}"), soft_wrap=True)
        if "COSMIC" in row:
            # Many catalogue signatures can make up a mixture of three or four, so their causes would mislead.
            simple = row["COSMIC"].count("+") < 2
            cause = result.matches.loc[name, "Cause"] if simple and result.matches is not None else ""
            out.print(" " * (width + 2) + row["COSMIC"] + (f": {cause}" if cause else ""), style="dim", soft_wrap=True)
        out.print(bars)
    if len(overview) > len(known) and legend.plain.strip():
        out.print(legend)
    largest = result.loadings[known].sum().nlargest(_MOST_KNOWN).index
    table = [overview.loc[largest, ["Share", "Samples"]].rename_axis("Largest known")] if known else []
    show_blocks([*table, *result._evidence(), *result._worst_samples()])
