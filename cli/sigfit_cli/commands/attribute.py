"""`sigfit attribute`."""

from functools import partial
from typing import Annotated, Any

import typer

import sigfit
from sigfit_cli.options import OneJob, Output, Quiet, arguments, sharing
from sigfit_cli.running import run_and_save
from sigfit_cli.variant_options import Files, named_files, variant_options


@sharing(variant_options)
def command(
    files: Files,
    result: Annotated[str, typer.Option(metavar="DIR", help="The folder that extract or fit wrote.")],
    *,
    annotate: Annotated[
        bool, typer.Option("--annotate", help="Also write copies of the VCFs or MAFs with the probabilities in them.")
    ] = False,
    output: Output = None,
    jobs: OneJob = None,
    quiet: Quiet = False,
    **rules: Any,
) -> None:
    """Give each mutation the probability that each signature made it."""
    run_and_save(
        "attribute",
        partial(sigfit.attribute, named_files(files), result, annotate=annotate, **arguments(rules)),
        output,
        quiet,
    )
