"""The steps that every command with a result folder goes through."""

import os
import shutil
from collections.abc import Callable
from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

import sigfit
from sigfit.results.folder import checkpoint_folder
from sigfit.results.replacing import replacing
from sigfit.runtime.progress import hide_progress
from sigfit_cli.interrupting import stopping_promptly
from sigfit_cli.terminal import console, printable, show_notice, show_status, show_summary

if TYPE_CHECKING:
    from sigfit.results.base import Result

Outcome = TypeVar("Outcome", bound="Result")


def run_and_save(
    name: str,
    compute: Callable[[], Outcome],
    output: Path | None,
    quiet: bool,
    show: Callable[[Outcome], None] = show_summary,
    *,
    report: bool = False,
) -> Outcome:
    """Check the destination before the work starts, then compute, save and show the result."""
    with stopping_promptly(name, "Stopped."):
        return _run(name, compute, _destination(name, output, report), quiet, show, report)


def run_resumable(
    name: str,
    compute: Callable[..., Outcome],
    output: Path | None,
    quiet: bool,
    show: Callable[[Outcome], None] = show_summary,
    *,
    report: bool = False,
) -> Outcome:
    """Like `run_and_save`, but `compute` gets a `checkpoint` folder, which lasts until the result is saved."""
    output = _destination(name, output, report)
    if output is None:
        with stopping_promptly(name, "Stopped."):
            return _run(name, compute, None, quiet, show, report)
    checkpoint = checkpoint_folder(output)
    with stopping_promptly(name, "Stopped. Run the same command again to carry on from the tasks that have finished."):
        return _run(
            name,
            lambda: compute(checkpoint=checkpoint),
            output,
            quiet,
            show,
            report,
            lambda: shutil.rmtree(checkpoint, ignore_errors=True),
        )


def _destination(name: str, output: Path | None, report: bool) -> Path | None:
    if output is None and os.access(".", os.W_OK):
        output = Path(f"sigfit-{name}")
    if output is None and report:
        raise sigfit.InputError("This folder is read-only, so there is nowhere to write the report. Add -o DIR.")
    if output is None:
        show_notice("This folder is read-only, so the result will not be saved. Add -o DIR to keep it.")
    return output


def _run(
    name: str,
    compute: Callable[[], Outcome],
    output: Path | None,
    quiet: bool,
    show: Callable[[Outcome], None],
    report: bool,
    once_saved: Callable[[], None] = lambda: None,
) -> Outcome:
    with replacing(output) as earlier, hide_progress() if quiet else nullcontext():
        if earlier not in (None, name):
            show_notice(f"{output} holds a result of {earlier}, which this run will replace if it succeeds.")
        result = compute()
    if output is not None:
        result.save(output)
        once_saved()
    if not quiet:
        show(result)
        if output is not None:
            show_status(f"Saved in {output}")
    if report and output is not None:
        written = sigfit.write_report(result, output)
        if not quiet:
            show_report(written)
    return result


def show_report(path: Path) -> None:
    console().print(f"Report: {printable(path)}", soft_wrap=True)
