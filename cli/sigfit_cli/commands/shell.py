"""`sigfit shell`."""

import os
import sys
from dataclasses import fields
from importlib.util import find_spec
from typing import Annotated, Any

import typer
from rich.text import Text

import sigfit
from sigfit.errors import counted
from sigfit_cli.terminal import console, printable

_TRIES_WITH_NOTHING = {
    'catalog()["SBS1"].nlargest(4)': "COSMIC's signatures come with sigfit",
    "nnls([[10, 1], [5, 2]], [1, 8])": "non-negative least squares",
    "read_counts?": "how to load your counts",
}
_TRIES_WITH_COUNTS = {
    "counts.sum().describe()": "the mutations in a sample",
    "result = extract(counts, k={k}); result": "find signatures",
    "fit(counts)": "attribute mutations to COSMIC's",
}


def command(
    source: Annotated[
        str | None, typer.Argument(metavar="COUNTS|DIR", help="Table of mutation counts, or a result's folder.")
    ] = None,
) -> None:
    """Open IPython with sigfit, pandas, numpy and your data at hand, or run a script from a pipe there."""
    if source == "-":
        raise sigfit.InputError("The shell reads its commands from standard input, so give the counts as a file.")
    data = _load(source)
    from sigfit_cli.repl import interact, run_script

    names = {**_tools(), **data}
    if sys.stdin is not None and sys.stdin.isatty():
        _show_banner(data)
        interact(names)
    else:
        raise typer.Exit(run_script(_read_script(), names))


def _load(source: str | None) -> dict[str, Any]:
    if source is None:
        return {}
    if not os.path.isdir(os.path.expanduser(source)):
        return {"counts": sigfit.read_counts(source)}
    result = sigfit.load(source)
    tables = {name: getattr(result, name, None) for name in ("counts", "signatures", "loadings")}
    return {"result": result, **{name: table for name, table in tables.items() if table is not None}}


def _tools() -> dict[str, Any]:
    import numpy as np
    import pandas as pd

    import sigfit_rbridge

    public = {name: getattr(package, name) for package in (sigfit, sigfit_rbridge) for name in package.__all__}
    return {"np": np, "pd": pd, "sigfit": sigfit, **public}


def _read_script() -> str:
    """PowerShell and Notepad may write UTF-16, or put a mark before UTF-8."""
    content = b"" if sys.stdin is None else sys.stdin.buffer.read()
    try:
        text = content.decode("utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise sigfit.InputError(f"Line {line} of the script is not UTF-8 text. Save the script as UTF-8.") from None
    return text.replace("\r\n", "\n")


def _show_banner(data: dict[str, Any]) -> None:
    out = console()
    out.print(f"sigfit {sigfit.__version__}, with its functions, pandas as pd and numpy as np.", style="bold")
    if "result" in data:
        out.print(f"Loaded {', '.join(data)}: {printable(data['result']._summary()[0])}")
    elif data:
        n_channels, n_samples = data["counts"].shape
        out.print(f"Loaded counts: {counted(n_channels, 'channel')} × {counted(n_samples, 'sample')}.")
    out.print("\nTry:")
    tries = _things_to_try(data)
    for code, purpose in tries.items():
        out.print(Text.assemble("  ", (code.ljust(max(map(len, tries))), "cyan"), (f"  # {purpose}", "dim")))
    out.print("\nTab completes, NAME? explains, and Ctrl-D leaves.")
    if find_spec("rpy2"):
        example = 'run_r("colSums(x)", x=counts)' if "counts" in data else 'run_r("R.version.string")'
        out.print(Text.assemble("R is at hand: ", (example, "cyan")))


def _things_to_try(data: dict[str, Any]) -> dict[str, str]:
    """Three lines that work on what was loaded."""
    from sigfit.catalogs.lookup import cosmic_scheme

    if not data:
        return _TRIES_WITH_NOTHING
    if "result" in data:
        result = data["result"]
        names = [f.name for f in fields(result) if f.name != "run" and not f.name.startswith("_")]
        first = next(name for name in names if getattr(result, name) is not None)
        return {"result": "what was found", f"result.{first}": "one of its parts", "result.run": "how it was made"}
    counts = data["counts"]
    k = max(1, min(4, min(counts.shape) // 2))
    tries = {code.format(k=k): purpose for code, purpose in _TRIES_WITH_COUNTS.items()}
    if cosmic_scheme(counts.index) is None:
        del tries["fit(counts)"]
        tries["result.loadings"] = "each sample's mutations by signature"
    return tries
