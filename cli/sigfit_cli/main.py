"""The entry point: it lists the commands, and turns a user's mistake into one message and exit status 2."""

import atexit
import gc
import os
import sys
import warnings
from contextlib import suppress
from importlib import import_module
from typing import Annotated

import typer

import sigfit
from sigfit_cli.terminal import prepare_outputs, show_error, show_warning

# Each is a function `command` in the module of that name, under the heading that `--help` gives it.
_COMMANDS = {
    "Signatures": ["extract", "fit", "match", "simulate", "compare", "profile"],
    "Variants and tables": ["count", "contexts", "attribute", "convert"],
    "Other methods": ["lasso", "cca", "impute", "tensor"],
    "Checking and exploring": ["report", "validate", "shell"],
}

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
for _heading, _names in _COMMANDS.items():
    for _name in _names:
        app.command(_name, rich_help_panel=_heading)(import_module(f"sigfit_cli.commands.{_name}").command)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"sigfit {sigfit.__version__}")
        raise typer.Exit


@app.callback(context_settings={"help_option_names": ["-h", "--help"]})
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version and exit.")
    ] = False,
) -> None:
    """Find mutational signatures in mutation counts. Start with: sigfit extract counts.tsv -k 4"""


def main() -> None:
    # Our threads each make their own BLAS calls. Set before numpy loads, this spares starting a pool of idle ones.
    for name in ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "OMP_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"):
        os.environ.setdefault(name, "1")
    prepare_outputs()
    # Importing pandas and numba makes millions of lasting objects. Collecting among them, then and at exit, is wasted.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    run(sys.argv[1:])


def run(arguments: list[str]) -> None:
    """Run one command line, ending in `SystemExit`."""
    with warnings.catch_warnings():
        warnings.simplefilter("always", sigfit.SigfitWarning)
        warnings.showwarning = show_warning
        try:
            app(arguments, prog_name="sigfit")
        except sigfit.InputError as error:
            with suppress(sigfit.InputError):  # Standard error may be full too.
                show_error(str(error))
            sys.exit(2)
