"""`sigfit convert`."""

from typing import Annotated

import typer

from sigfit.errors import counted
from sigfit_cli.options import Quiet
from sigfit_cli.terminal import show_status

_UNCLEAR = "For a file that is ambiguous"


def command(
    table: Annotated[
        str, typer.Argument(metavar="TABLE", help="Any table that sigfit reads, or - for standard input.")
    ],
    output: Annotated[
        str,
        typer.Option(
            "--output",
            "-o",
            metavar="FILE",
            help="File to write: .tsv, .csv, .tsv.gz, .xlsx, .parquet, .rds or .RData.",
            show_default="standard output",
        ),
    ] = "-",
    scheme: Annotated[
        str | None, typer.Option(metavar="NAME", help="Add the channels up into a coarser scheme, such as SBS96.")
    ] = None,
    fill_absent: Annotated[
        bool, typer.Option("--fill-absent", help="Add the channels that the table lacks, as zeros.")
    ] = False,
    transpose: Annotated[bool, typer.Option("--transpose", help="Swap the rows and columns of the result.")] = False,
    decimal: Annotated[
        str | None, typer.Option(metavar="point|comma", help="The mark that starts decimals.", rich_help_panel=_UNCLEAR)
    ] = None,
    encoding: Annotated[
        str | None, typer.Option(metavar="NAME", help="The text's encoding, such as cp1250.", rich_help_panel=_UNCLEAR)
    ] = None,
    sheet: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="The worksheet, or the object of an R file.", rich_help_panel=_UNCLEAR),
    ] = None,
    quiet: Quiet = False,
) -> None:
    """Rewrite a table in sigfit's standard form, or for Excel, R or Parquet."""
    from sigfit.channels.schemes import detect_scheme
    from sigfit.tables.converting import convert

    result = convert(
        table,
        output,
        scheme=scheme,
        fill_absent=fill_absent,
        transpose=transpose,
        decimal=decimal,
        encoding=encoding,
        sheet=sheet,
    )
    if not quiet and output != "-":
        found = detect_scheme(result.index)
        rows = counted(len(result), f"{found.name} channel" if found else "row")
        show_status(f"Saved {rows} by {counted(result.shape[1], 'column')} in {output}")
