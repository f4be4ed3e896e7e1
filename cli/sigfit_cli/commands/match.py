"""`sigfit match`."""

from typing import Annotated

import typer

import sigfit
from sigfit_cli.catalog_options import Build, Catalog, Opportunities, Tissue
from sigfit_cli.options import OneJob, Output, Quiet
from sigfit_cli.running import run_and_save


def command(
    signatures: Annotated[
        str,
        typer.Argument(metavar="SIGNATURES", help="Table of signatures, a result folder, or - for standard input."),
    ],
    catalog: Catalog = None,
    tissue: Tissue = None,
    build: Build = None,
    opportunities: Opportunities = None,
    output: Output = None,
    jobs: OneJob = None,
    quiet: Quiet = False,
) -> None:
    """Explain signatures by known ones, or mark them as new."""
    run_and_save(
        "match",
        lambda: sigfit.match(signatures, catalog, tissue=tissue, build=build, opportunities=opportunities),
        output,
        quiet,
    )
