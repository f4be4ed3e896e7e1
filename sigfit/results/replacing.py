"""A command may not read from the result that it is about to replace, since that input would be lost."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

from sigfit.errors import InputError
from sigfit.results.folder import check_destination, read_run

_doomed: ContextVar[frozenset[Path]] = ContextVar("doomed", default=frozenset())


@contextmanager
def replacing(folder: Path | None) -> Iterator[str | None]:
    """Give the kind of the result that is now in `folder`. Inside the block, `check_input` refuses its files."""
    files = [] if folder is None else [folder.expanduser().resolve() / name for name in check_destination(folder)]
    token = _doomed.set(frozenset(files))
    try:
        yield read_run(folder.expanduser()).get("kind") if folder and files else None
    finally:
        _doomed.reset(token)


def check_input(path: Path) -> None:
    if (doomed := _doomed.get()) and Path(os.path.realpath(path)) in doomed:
        raise InputError(
            f"{path} is an input, and belongs to the result that this run would replace. Name another folder with -o."
        )
