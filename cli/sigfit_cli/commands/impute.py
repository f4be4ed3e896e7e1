"""`sigfit impute`."""

from typing import TYPE_CHECKING, Annotated

import typer

import sigfit
from sigfit_cli.options import OneJob, Output, Quiet, Seed
from sigfit_cli.penalties import parse_lam
from sigfit_cli.running import run_and_save

if TYPE_CHECKING:
    from sigfit.methods.impute.result import Completion


def command(
    table: Annotated[
        str, typer.Argument(metavar="TABLE", help="Table whose missing cells are empty or NA, or - for standard input.")
    ],
    lam: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NUMBER|auto",
            help="Penalty on the rank, or auto to choose it on held-out cells. Repeat it to choose among several.",
            show_default="auto",
        ),
    ] = None,
    scale: Annotated[bool, typer.Option(help="Standardise each column, for columns in different units.")] = False,
    tol: Annotated[float, typer.Option(help="Stop when the duality gap is under this share of the objective.")] = 1e-7,
    max_iter: Annotated[int, typer.Option(help="Most steps at one lam.")] = 5000,
    output: Output = None,
    seed: Seed = 0,
    jobs: OneJob = None,
    quiet: Quiet = False,
) -> None:
    """Fill the missing cells of a table from a low-rank model."""

    def compute() -> "Completion":
        return sigfit.soft_impute(table, parse_lam(lam), scale=scale, tol=tol, max_iter=max_iter, seed=seed)

    run_and_save("impute", compute, output, quiet)
