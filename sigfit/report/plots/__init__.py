"""Draw results with matplotlib. `Result.plot` is the public way in."""

from io import BytesIO
from os import PathLike
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from sigfit.drawing.canvas import house_style, settle
from sigfit.drawing.plot import Plot
from sigfit.errors import InputError, check_choice
from sigfit.report.plots.kinds import plots_of
from sigfit.results.base import Result

FORMATS = ("png", "svg", "pdf")
# Without a date in it, a file changes only when its plot does.
_UNDATED: dict[str, dict[str, None]] = {"png": {}, "svg": {"Date": None}, "pdf": {"CreationDate": None}}


def plot(result: Result, kind: str | None = None, only: Any = None) -> Figure:
    plots = plots_of(result)
    kind = check_choice("kind of plot", next(iter(plots)) if kind is None else kind, plots)
    if only is not None and plots[kind].names is None:
        raise InputError(f"The {kind} plot has no parts to choose from. Leave out `only`.")
    return _draw(plots[kind], None if only is None else plots[kind].positions(only))


def save_plots(result: Result, folder: str | PathLike[str], format: str = "png") -> list[Path]:
    """Write every plot that suits `result` as ``<kind>.<format>``, and return the paths.

    A plot too long for a page becomes ``<kind>-1``, ``<kind>-2`` and so on. All are drawn before any is written.
    """
    check_choice("format", format, FORMATS)
    folder, files = Path(folder).expanduser(), {}
    for kind, entry in plots_of(result).items():
        pages = entry.pages()
        for number, page in enumerate(pages, 1):
            _draw(entry, page).savefig(buffer := BytesIO(), format=format, metadata=_UNDATED[format])
            files[folder / f"{kind}{f'-{number}' * (len(pages) > 1)}.{format}"] = buffer.getvalue()
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for path, content in files.items():
            path.write_bytes(content)
    except OSError as error:
        raise InputError(f"Cannot write the plots into {folder}: {error.strerror}. Name another folder.") from None
    return list(files)


def _draw(entry: Plot, positions: list[int] | None) -> Figure:
    with house_style():
        return settle(entry.draw() if entry.names is None else entry.draw(positions or entry.default_positions()))
