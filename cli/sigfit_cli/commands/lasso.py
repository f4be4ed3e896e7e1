"""`sigfit lasso`."""

from typing import TYPE_CHECKING, Annotated

import typer

import sigfit
from sigfit_cli.options import Jobs, Output, Quiet, Seed
from sigfit_cli.penalties import parse_lam
from sigfit_cli.running import run_and_save

if TYPE_CHECKING:
    from sigfit.methods.lasso.result import Lasso

_MODEL, _CHOICE, _SOLVER = "Model", "Choosing lam", "Solver"


def command(
    variables: Annotated[
        str, typer.Argument(metavar="X", help="Table of counts, genes or other variables, or a result with loadings.")
    ],
    clinical: Annotated[
        str | None,
        typer.Argument(metavar="Y", help="Table with the response, a row a sample. Leave it out if X holds that too."),
    ] = None,
    response: Annotated[
        list[str] | None,
        typer.Option(metavar="COLUMN", help="Column to predict: numbers or two classes. Repeat it for several."),
    ] = None,
    case: Annotated[
        str | None, typer.Option(metavar="CLASS", help="The class that counts as 1, against all the others.")
    ] = None,
    predict: Annotated[
        str | None, typer.Option(metavar="FILE", help="Table of new samples, to predict into predictions.tsv.")
    ] = None,
    scale: Annotated[bool, typer.Option(help="Penalise all variables on one scale.", rich_help_panel=_MODEL)] = False,
    ridge: Annotated[float, typer.Option(help="Elastic net's penalty on squares.", rich_help_panel=_MODEL)] = 0.0,
    fuse: Annotated[
        float, typer.Option(help="Penalty on differences between adjacent variables.", rich_help_panel=_MODEL)
    ] = 0.0,
    nonnegative: Annotated[
        bool, typer.Option("--nonnegative", help="Allow no negative coefficient.", rich_help_panel=_MODEL)
    ] = False,
    intercept: Annotated[bool, typer.Option(help="Fit an intercept.", rich_help_panel=_MODEL)] = True,
    lam: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NUMBER|auto",
            help="The l1 penalty, or auto to cross-validate it. Repeat it for a path.",
            show_default="auto",
            rich_help_panel=_CHOICE,
        ),
    ] = None,
    folds: Annotated[
        str | None,
        typer.Option(
            metavar="N|FILE",
            help="Number of folds, or a table of each sample's fold, such as its patient.",
            show_default="10",
            rich_help_panel=_CHOICE,
        ),
    ] = None,
    rule: Annotated[
        str, typer.Option(help="min (least error), or 1se (fewer variables, nearly as good).", rich_help_panel=_CHOICE)
    ] = "min",
    solver: Annotated[str, typer.Option(help="auto (the fastest), mu or muqp.", rich_help_panel=_SOLVER)] = "auto",
    exponent: Annotated[float, typer.Option(help="Exponent of mu, up to 1.", rich_help_panel=_SOLVER)] = 0.5,
    tol: Annotated[
        float | None,
        typer.Option(
            help="Duality gap to reach, as a share of the objective.",
            show_default="1e-8; mu and muqp 1e-10",
            rich_help_panel=_SOLVER,
        ),
    ] = None,
    max_iter: Annotated[int, typer.Option(help="Most iterations for one lam.", rich_help_panel=_SOLVER)] = 1_000_000,
    output: Output = None,
    seed: Seed = 0,
    jobs: Jobs = None,
    quiet: Quiet = False,
) -> None:
    """Predict a clinical variable from a few of many counts, loadings or genes."""

    def compute() -> "Lasso":
        result = sigfit.lasso(
            variables,
            clinical,
            parse_lam(lam),
            response=response[0] if response and len(response) == 1 else response or None,
            case=case,
            ridge=ridge,
            fuse=fuse,
            nonnegative=nonnegative,
            intercept=intercept,
            scale=scale,
            folds=int(folds) if folds and folds.removeprefix("-").isdecimal() else folds,
            rule=rule,
            solver=solver,
            exponent=exponent,
            tol=tol,
            max_iter=max_iter,
            seed=seed,
            jobs=jobs,
        )
        return result if predict is None else result._with_predictions(predict)

    run_and_save("lasso", compute, output, quiet)
