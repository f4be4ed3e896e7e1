"""`sigfit count`."""

from functools import partial
from typing import Any

import sigfit
from sigfit_cli.options import OneJob, Output, Quiet, arguments, sharing
from sigfit_cli.running import run_and_save
from sigfit_cli.variant_options import Files, named_files, variant_options


@sharing(variant_options)
def command(files: Files, *, output: Output = None, jobs: OneJob = None, quiet: Quiet = False, **rules: Any) -> None:
    """Turn VCF, MAF or tables of mutations into counts: SBS96, SBS1536, DBS78 and ID83."""
    run_and_save("count", partial(sigfit.count, named_files(files), **arguments(rules)), output, quiet)
