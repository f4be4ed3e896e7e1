"""A plot that can be drawn, and the choice of its parts."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from io import BytesIO
from typing import Any

from matplotlib.figure import Figure

from sigfit.drawing.canvas import house_style, settle
from sigfit.errors import InputError, check_choice, listing

# Without a date in it, a file changes only when its plot does.
_UNDATED: dict[str, dict[str, None]] = {"png": {}, "svg": {"Date": None}, "pdf": {"CreationDate": None}}


@dataclass(frozen=True)
class Plot:
    draw: Callable[..., Figure]
    """If there are `names`, it takes the positions of those to draw."""
    names: Sequence[Any] | None = None
    noun: str = ""
    default: Sequence[int] | None = None
    """The positions drawn when none are chosen, if that is not all."""
    per_page: int | None = None

    def figure(self, positions: list[int] | None = None) -> Figure:
        with house_style():
            return settle(self.draw() if self.names is None else self.draw(positions or self.default_positions()))

    def chosen(self, kind: str, only: Any) -> Figure:
        if only is not None and self.names is None:
            raise InputError(f"The {kind} plot has no parts to choose from. Leave out `only`.")
        return self.figure(None if only is None else self.positions(only))

    def default_positions(self) -> list[int]:
        return list(range(0 if self.names is None else len(self.names)) if self.default is None else self.default)

    def pages(self) -> list[list[int]]:
        """The default positions, shared evenly among as few pages as will hold them."""
        positions = self.default_positions()
        if self.per_page is None or not positions:
            return [positions]
        count, total = -(-len(positions) // self.per_page), len(positions)
        return [positions[page * total // count : (page + 1) * total // count] for page in range(count)]

    def positions(self, only: Any) -> list[int]:
        asked = list(only) if isinstance(only, Iterable) and not isinstance(only, str) else [only]
        places = {str(name): place for place, name in enumerate([] if self.names is None else self.names)}
        if not asked:
            raise InputError(f"`only` is empty. Name at least one {self.noun}, from {listing(places)}.")
        if absent := [name for name in asked if str(name) not in places]:
            raise InputError(
                f"`only` picks {self.noun}s in this plot, and there is no {self.noun} {listing(absent)}. "
                f"Choose from {listing(places)}."
            )
        return list(dict.fromkeys(places[str(name)] for name in asked))


def plot_files(plots: dict[str, Plot], format: str) -> dict[str, bytes]:
    """Each plot as ``<kind>.<format>``. One too long for a page becomes ``<kind>-1``, ``<kind>-2`` and so on."""
    metadata, files = _UNDATED[check_choice("format", format, _UNDATED)], {}
    for kind, plot in plots.items():
        pages = plot.pages()
        for number, page in enumerate(pages, 1):
            plot.figure(page).savefig(buffer := BytesIO(), format=format, metadata=metadata)
            files[f"{kind}{f'-{number}' * (len(pages) > 1)}.{format}"] = buffer.getvalue()
    return files
