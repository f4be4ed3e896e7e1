"""What the shell does with a figure."""

import os
import sys
import tempfile
from itertools import count
from pathlib import Path
from typing import Any

import typer

from sigfit_cli.terminal import printable


def has_screen() -> bool:
    on_desktop = sys.platform in ("darwin", "win32") and "SSH_CONNECTION" not in os.environ
    return on_desktop or bool(os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY"))


def keep(figure: Any, show: bool) -> str:
    """Save it under a name that is not taken, open that if asked, and say where it is."""
    folder = Path.cwd() if os.access(".", os.W_OK) else Path(tempfile.mkdtemp(prefix="sigfit-"))
    path = next(path for n in count(1) if not os.path.lexists(path := folder / f"sigfit-plot-{n}.png"))
    figure.savefig(path)
    if show:
        typer.launch(str(path))
    return f"Saved the plot as {printable(path)}"
