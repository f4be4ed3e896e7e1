"""The options that mean the same in every command."""

import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

Counts = Annotated[str, typer.Argument(metavar="COUNTS", help="Table of mutation counts, or - for standard input.")]
Output = Annotated[
    Path | None,
    typer.Option("--output", "-o", metavar="DIR", help="Folder for the result.", show_default="sigfit-<command>"),
]
Seed = Annotated[int, typer.Option(help="Seed of the random numbers. The same seed gives the same files.")]
Jobs = Annotated[
    int | None,
    typer.Option("--jobs", "-j", help="Cores to use. The result does not depend on it.", show_default="all available"),
]
# So that a pipeline can give every analysis the same options.
OneJob = Annotated[
    int | None,
    typer.Option("--jobs", "-j", min=1, help="The most cores to use. This needs only one.", show_default=False),
]
Scheduler = Annotated[
    str | None,
    typer.Option(
        "--scheduler", metavar="ADDRESS", help="Run on the Dask cluster with this scheduler, such as tcp://node:8786."
    ),
]
Quiet = Annotated[bool, typer.Option("--quiet", "-q", help="Print nothing but notices and errors.")]
Report = Annotated[bool, typer.Option("--report", help="Also write report.html, to explore in a browser or send on.")]
SOLVERS = "cone, fnnls, nlars, pcd, mu, pgd, pgd-exact, fc-em, mu-em, em"


def arguments(options: dict[str, Any]) -> dict[str, Any]:
    """From a command's ``locals()``, the arguments of its function. An option is named after its argument."""
    own = ("output", "quiet", "report")
    given = {name: value for name, value in options.items() if name == "jobs" or value not in (None, [])}
    return {"client" if name == "scheduler" else name: value for name, value in given.items() if name not in own}


def sharing(group: Callable[..., None]) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Give a command the options that `group` declares. They arrive in its ``**`` parameter."""

    def add(command: Any) -> Callable[..., None]:
        own = [p for p in inspect.signature(command).parameters.values() if p.kind is not p.VAR_KEYWORD]
        shared = inspect.signature(group).parameters.values()
        command.__signature__ = inspect.Signature(sorted([*shared, *own], key=lambda p: p.kind))
        command.__annotations__ = {p.name: p.annotation for p in [*shared, *own]}
        return command

    return add
