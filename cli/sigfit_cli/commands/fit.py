"""`sigfit fit`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import sigfit
from sigfit_cli.catalog_options import Build, Catalog, Layout, Opportunities, Probabilities
from sigfit_cli.options import Counts, Jobs, Output, Quiet, Report, Scheduler, Seed
from sigfit_cli.running import run_resumable

if TYPE_CHECKING:
    from sigfit.signatures.fit.result import Fit

_CANDIDATES, _MODEL = "Candidate signatures", "Model"


def _names(text: str) -> typer.models.OptionInfo:
    return typer.Option(metavar="NAMES", help=text, rich_help_panel=_CANDIDATES, show_default=False)


def _model(text: str, *flags: str, metavar: str | None = None) -> typer.models.OptionInfo:
    return typer.Option(*flags, metavar=metavar, help=text, rich_help_panel=_MODEL)


def command(
    counts: Counts,
    catalog: Catalog = None,
    build: Build = None,
    opportunities: Opportunities = None,
    only: Annotated[list[str] | None, _names("Use only these signatures, such as SBS1,SBS5.")] = None,
    exclude: Annotated[list[str] | None, _names("Leave these signatures out.")] = None,
    allowed: Annotated[
        str | None,
        typer.Option(
            metavar="FILE",
            help="Table of samples × signatures, with 1 where a signature may be present.",
            rich_help_panel=_CANDIDATES,
        ),
    ] = None,
    groups: Annotated[
        str | None, _model("Each sample's group, such as its cancer type. It learns from that alone.", metavar="FILE")
    ] = None,
    independent: Annotated[
        bool, _model("Fit each sample alone, so that no other can change its numbers.", "--independent")
    ] = False,
    level: Annotated[float, _model("Probability of the intervals, from 0.5 to 0.99.")] = 0.9,
    effort: Annotated[
        int | None,
        typer.Option(
            help="Run the chains this many times as long.",
            show_default="4 in a group of 2 to 30, otherwise 1",
            rich_help_panel=_MODEL,
        ),
    ] = None,
    method: Annotated[str, _model("bayes (sparse, with uncertainty) or nnls (plain least squares).")] = "bayes",
    solver: Annotated[
        str | None,
        _model("For nnls: cone (the default), fnnls, nlars, pcd, mu, pgd, pgd-exact, fc-em, mu-em, em or mu-poisson."),
    ] = None,
    probabilities: Probabilities = False,
    layout: Layout = None,
    report: Report = False,
    output: Output = None,
    seed: Seed = 0,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    quiet: Quiet = False,
) -> None:
    """Attribute mutations to known signatures, and say how sure that is."""

    def compute(checkpoint: Path | None) -> "Fit":
        return sigfit.fit(
            counts,
            catalog,
            allowed=allowed,
            only=only or None,
            exclude=exclude or None,
            groups=groups,
            independent=independent,
            build=build,
            opportunities=opportunities,
            level=level,
            effort=effort,
            method=method,
            solver=solver,
            probabilities=probabilities,
            layout=layout,
            seed=seed,
            jobs=jobs,
            checkpoint=checkpoint,
            client=scheduler,
        )

    run_resumable("fit", compute, output, quiet, report=report)
