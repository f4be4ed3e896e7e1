"""`sigfit cca`."""

import os
from typing import TYPE_CHECKING, Annotated

import typer

import sigfit
from sigfit_cli.options import Jobs, Output, Quiet, Seed
from sigfit_cli.running import run_and_save

if TYPE_CHECKING:
    from sigfit.methods.cca.result import Sgcca


def command(
    blocks: Annotated[
        list[str],
        typer.Argument(
            metavar="BLOCKS",
            help="Two or more tables on the same samples, as FILE or NAME=FILE. A result gives its loadings.",
        ),
    ],
    sparsity: Annotated[
        str,
        typer.Option(
            help="From 1/√p (one variable) to 1 (all): one number, one a block as 0.3,0.5 or NAME=0.3, or auto."
        ),
    ] = "1",
    k: Annotated[int, typer.Option("-k", help="Number of components.")] = 1,
    scheme: Annotated[str, typer.Option(help="factorial, centroid or horst.")] = "factorial",
    response: Annotated[
        str | None,
        typer.Option(
            metavar="BLOCK",
            help="The block to explain: numbers, or one column of classes. Give COLUMN=FILE to take one column.",
        ),
    ] = None,
    connection: Annotated[
        str | None, typer.Option(metavar="FILE", help="Table of blocks by blocks, with 0 where two are not related.")
    ] = None,
    scale: Annotated[bool, typer.Option(help="Standardise each variable.")] = True,
    permutations: Annotated[int, typer.Option(help="Shuffles for --sparsity auto.")] = 20,
    tol: Annotated[float, typer.Option(help="Stop when the scores move by less than this share.")] = 1e-8,
    max_iter: Annotated[int, typer.Option(help="Most sweeps for a component.")] = 1000,
    output: Output = None,
    seed: Seed = 0,
    jobs: Jobs = None,
    quiet: Quiet = False,
) -> None:
    """Relate tables, such as signature loadings and gene expression, by sparse CCA."""

    def compute() -> "Sgcca":
        files = _named_files(blocks)
        by_file = {file: name for name, file in files.items()}
        return sigfit.sgcca(
            files,
            _parse_sparsity(sparsity),
            k=k,
            scheme=scheme,
            connection=connection,
            response=response if response is None or response in files else by_file.get(response, response),
            scale=scale,
            permutations=permutations,
            tol=tol,
            max_iter=max_iter,
            seed=seed,
            jobs=jobs,
        )

    run_and_save("cca", compute, output, quiet)


def _named_files(arguments: list[str]) -> dict[str, str]:
    from sigfit.methods.cca.blocks import block_names, check_names

    pairs = []
    for argument, default in zip(arguments, block_names(arguments), strict=True):
        name, _, file = argument.partition("=")
        named = name and file and not os.path.exists(argument)
        pairs.append((name, file) if named else (default, argument))
    check_names([name for name, _ in pairs])
    return dict(pairs)


def _parse_sparsity(text: str) -> str | float | list[float] | dict[str, float]:
    if text.strip().lower() == "auto":
        return "auto"
    parts = text.split(",")
    try:
        if "=" in text:
            named = {name.strip(): float(value) for name, value in (part.rsplit("=", 1) for part in parts)}
            if len(named) < len(parts):
                raise ValueError("a block is named twice")
            return named
        return [float(part) for part in parts] if len(parts) > 1 else float(text)
    except ValueError:
        raise sigfit.InputError(
            f"--sparsity is {text!r}. Give one number, one for each block as 0.3,0.5 or as NAME=0.3, or auto."
        ) from None
