"""Printing. Results go to stdout and everything else to stderr. Users' text is never read as markup."""

import io
import re
import sys
from typing import TYPE_CHECKING, Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from sigfit.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

    from sigfit.results.base import Block, Result

_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")


class _Redirected(io.FileIO):
    """An output that goes to a file or a pipe. Its first failure is a user's error, and the rest is dropped."""

    failed = False

    def write(self, data: Any) -> int:
        try:
            return len(data) if self.failed else super().write(data)
        except BrokenPipeError:  # As after `head`, which is no fault.
            raise
        except OSError as error:
            self.failed = True
            name = "standard output" if self.fileno() == 1 else "standard error"
            raise InputError(f"Cannot write to {name}: {error.strerror}. Send it to another place.") from None


def prepare_outputs() -> None:
    """Neither a character that the locale lacks nor a full disk should end in a traceback."""
    for name in ("stdout", "stderr"):
        if not isinstance(stream := getattr(sys, name), io.TextIOWrapper):
            continue
        stream.reconfigure(errors="replace")
        if stream is getattr(sys, f"__{name}__") and not stream.isatty():
            buffer = io.BufferedWriter(_Redirected(stream.fileno(), "w", closefd=False))
            setattr(sys, name, io.TextIOWrapper(buffer, stream.encoding, "replace", line_buffering=True))


def console(*, stderr: bool = False) -> Console:
    made = Console(stderr=stderr, markup=False, highlight=False, emoji=False)
    if not made.is_terminal:
        made.width = 200  # A log file should not have its tables squeezed.
    return made


def printable(text: object) -> str:
    """Spell out control characters, so that a label cannot steer the terminal."""
    return _CONTROL.sub(lambda match: repr(match[0])[1:-1], str(text))


def show_error(message: str) -> None:
    console(stderr=True).print(Text.assemble(("Error: ", "bold red"), printable(message)), soft_wrap=True)


def show_notice(message: str) -> None:
    console(stderr=True).print(Text.assemble(("Notice: ", "bold yellow"), printable(message)), soft_wrap=True)


def show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    """Stands in for `warnings.showwarning`."""
    show_notice(str(message))


def show_status(message: str) -> None:
    console(stderr=True).print(printable(message), style="dim", soft_wrap=True)


def show_summary(result: "Result") -> None:
    headline, *blocks = result._summary()
    console().print(printable(headline), style="bold")
    show_blocks(blocks)


def show_blocks(blocks: "list[Block]") -> None:
    out = console()
    for block in blocks:
        out.print()
        out.print(printable(block) if isinstance(block, str) else as_table(block))


def as_table(frame: "pd.DataFrame") -> Table:
    from sigfit.results.base import format_cell

    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for name in frame.index.names:
        table.add_column(printable(name or ""), overflow="fold")
    for name, dtype in frame.dtypes.items():
        table.add_column(printable(name), justify="right" if dtype.kind in "iuf" else "left", overflow="fold")
    for label, *cells in frame.itertuples(name=None):
        labels = label if frame.index.nlevels > 1 else [label]
        table.add_row(*map(printable, labels), *(printable(format_cell(cell)) for cell in cells))
    return table
