"""`sigfit compare`."""

from functools import partial
from typing import Annotated

import typer

import sigfit
from sigfit_cli.options import Jobs, Output, Quiet, Report, Seed, arguments
from sigfit_cli.running import run_and_save


def command(
    result: Annotated[str, typer.Argument(metavar="RESULT", help="The folder that fit or extract wrote.")],
    table: Annotated[str, typer.Argument(metavar="TABLE", help="A clinical table, with a column of sample names.")],
    by: Annotated[str, typer.Option(metavar="COLUMN", help="The column to test: groups, or a number such as age.")],
    adjust: Annotated[
        list[str] | None, typer.Option(metavar="COLUMNS", help="Columns to hold constant, such as age,sex.")
    ] = None,
    paired: Annotated[
        str | None, typer.Option(metavar="COLUMN", help="The column that says which samples are of one patient.")
    ] = None,
    unit: Annotated[str, typer.Option(metavar="NAME", help="Compare shares or mutations.")] = "shares",
    report: Report = False,
    output: Output = None,
    seed: Seed = 0,
    jobs: Jobs = None,
    quiet: Quiet = False,
) -> None:
    """Test which signatures differ between groups, or go with a number."""
    run_and_save("compare", partial(sigfit.compare, **arguments(locals())), output, quiet, report=report)
