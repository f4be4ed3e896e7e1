"""`sigfit simulate`."""

from typing import TYPE_CHECKING, Annotated

import typer

import sigfit
from sigfit_cli.catalog_options import Build, Catalog, Opportunities
from sigfit_cli.options import OneJob, Output, Quiet, Seed
from sigfit_cli.running import run_and_save

if TYPE_CHECKING:
    from sigfit.signatures.simulate.result import Simulation


def command(
    loadings: Annotated[
        str | None,
        typer.Argument(
            metavar="LOADINGS",
            help="Table of true loadings, a result folder, or - for standard input.",
            show_default="drawn from a model",
        ),
    ] = None,
    catalog: Catalog = None,
    k: Annotated[
        int | None, typer.Option("-k", help="Number of signatures to pick at random.", show_default="5")
    ] = None,
    only: Annotated[
        list[str] | None, typer.Option(metavar="NAMES", help="The signatures to use, such as SBS1,SBS5.")
    ] = None,
    samples: Annotated[
        int | None, typer.Option(help="Number of samples.", show_default="100, or as in LOADINGS")
    ] = None,
    mutations: Annotated[
        float | None, typer.Option(help="Scale every sample to this many mutations.", show_default="varied")
    ] = None,
    noise: Annotated[str, typer.Option(help="poisson, nb (negative binomial) or multinomial.")] = "poisson",
    size: Annotated[
        float | None, typer.Option(help="Size of the negative binomial. Smaller is noisier.", show_default="10")
    ] = None,
    scheme: Annotated[
        str | None, typer.Option(help="SBS96, DBS78, ID83, CN48 or SV32.", show_default="from the names, or SBS96")
    ] = None,
    build: Build = None,
    opportunities: Opportunities = None,
    output: Output = None,
    seed: Seed = 0,
    jobs: OneJob = None,
    quiet: Quiet = False,
) -> None:
    """Make a cohort whose signatures and loadings are known."""

    def compute() -> "Simulation":
        return sigfit.simulate(
            loadings,
            catalog,
            k=k,
            only=",".join(only) if only else None,
            samples=samples,
            mutations=mutations,
            noise=noise,
            size=size,
            scheme=scheme,
            build=build,
            opportunities=opportunities,
            seed=seed,
        )

    run_and_save("simulate", compute, output, quiet)
