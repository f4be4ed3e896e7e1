"""`sigfit tensor`."""

import re
from typing import TYPE_CHECKING, Annotated

import typer

import sigfit
from sigfit_cli.options import Jobs, Output, Quiet, Seed
from sigfit_cli.running import run_and_save

if TYPE_CHECKING:
    from sigfit.methods.tensor.result import TensorModel


def command(
    data: Annotated[
        str,
        typer.Argument(
            metavar="TABLE",
            help="Stranded counts, or a long table: a column of labels for each mode, and one of values.",
        ),
    ],
    k: Annotated[
        str, typer.Option("-k", metavar="K", help="Number of components or, for tucker, one for each mode: 4,2,3.")
    ],
    model: Annotated[str, typer.Option(help="parafac or tucker.")] = "parafac",
    loss: Annotated[str, typer.Option(help="kl (Poisson, for counts) or frobenius (least squares).")] = "kl",
    sparsity: Annotated[float | None, typer.Option(help="Sparsity of the loadings, from 0 to below 1.")] = None,
    sparsity_measure: Annotated[str, typer.Option(help="l0 (the share of zeros), l1l2 or hoyer.")] = "l0",
    sample_mode: Annotated[
        str | None,
        typer.Option(metavar="COLUMN", help="The mode that has the loadings.", show_default="the samples, or the last"),
    ] = None,
    restarts: Annotated[int, typer.Option(help="Random starts, of which the best is finished.")] = 10,
    tol: Annotated[float, typer.Option(help="The KKT violation that counts as converged.")] = 1e-6,
    max_iter: Annotated[int, typer.Option(help="Iterations allowed for finishing.")] = 5000,
    output: Output = None,
    seed: Seed = 0,
    jobs: Jobs = None,
    quiet: Quiet = False,
) -> None:
    """Factorise a table of three or more modes, such as context × strand × sample."""

    def compute() -> "TensorModel":
        return sigfit.tensor(
            data,
            _components(k),
            model=model,
            loss=loss,
            sparsity=sparsity,
            sparsity_measure=sparsity_measure,
            sample_mode=sample_mode,
            restarts=restarts,
            tol=tol,
            max_iter=max_iter,
            seed=seed,
            jobs=jobs,
        )

    run_and_save("tensor", compute, output, quiet)


def _components(text: str) -> int | list[int]:
    numbers = [part.strip() for part in re.split("[,x×]", text)]
    if not all(number.isdecimal() and len(number) < 10 for number in numbers):
        raise sigfit.InputError(f"-k is {text!r}. Give a whole number or, for tucker, one for each mode, as in 4,2,3.")
    return int(numbers[0]) if len(numbers) == 1 else [int(number) for number in numbers]
