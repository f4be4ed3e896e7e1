"""The options of the commands that use a catalogue of known signatures."""

from typing import Annotated

import typer

Catalog = Annotated[
    str | None,
    typer.Option(
        "--catalog",
        metavar="NAME|FILE",
        help="A COSMIC version (v2, v3, v3.1 to v3.6), a table of signatures, or a result folder.",
        show_default="the newest COSMIC",
    ),
]
Build = Annotated[
    str | None,
    typer.Option(
        "--build",
        metavar="NAME",
        help="Genome build: GRCh37, GRCh38, mm9, mm10, mm39, rn6 or rn7.",
        show_default="GRCh37",
    ),
]
Opportunities = Annotated[
    str | None,
    typer.Option(
        "--opportunities",
        metavar="NAME|FILE",
        help="What was sequenced: genome, exome, or a table of its context frequencies, as `sigfit contexts` writes.",
        show_default="genome",
    ),
]
Layout = Annotated[
    str | None,
    typer.Option(
        "--layout",
        metavar="NAMES",
        help="Also write the files of sigprofiler, cbioportal:STUDY_ID or multiqc. Separate several with commas.",
        show_default=False,
    ),
]
Probabilities = Annotated[
    bool, typer.Option("--probabilities", help="Also write each signature's probability by sample and channel.")
]
Tissue = Annotated[
    str | None,
    typer.Option(
        "--tissue",
        metavar="NAME|FILE",
        help="The cancer type, such as breast or LUAD, or a table of each sample's. none uses no prior of tissues.",
        show_default="inferred",
    ),
]
