"""The base of every result object."""

import html
import shutil
from dataclasses import dataclass, fields
from numbers import Integral, Real
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self, TypeAlias

import numpy as np
import pandas as pd

from sigfit.errors import InputError, check_choice
from sigfit.results.folder import RUN_FILE, write_folder
from sigfit.results.storage import restore, store

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Block: TypeAlias = str | pd.DataFrame
Plots: TypeAlias = dict[str, Any]  # Each is a `Plot` of the drawing layer.


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Result:
    """Subclasses are dataclasses with the same options, each in the ``result.py`` of its method's folder.

    A field may be a DataFrame, a Series, an array of one or two dimensions, a dict of those, or any JSON value.
    Tables are saved as ``<field>.tsv`` or ``<field>_<key>.tsv``, and the other values in ``run.json``. A field added
    after a release needs a default, so that older folders still load.
    """

    run: dict[str, Any]
    """Versions, parameters, seed, the inputs' checksums, the objective, convergence and notices."""

    def save(self, folder: str | PathLike[str]) -> None:
        """Write the result into `folder`, whole or not at all. `sigfit.load` opens it again."""
        values = {field.name: getattr(self, field.name) for field in fields(self) if field.name != "run"}

        def write(staging: Path) -> dict[str, Any]:
            self._write_extras(staging)
            return {**self.run, "fields": store(values, staging)}

        write_folder(folder, write)

    @classmethod
    def _restored(cls, folder: Path, record: dict[str, Any]) -> Self:
        run = {
            key: value for key, value in record.items() if key not in ("program", "format_version", "fields", "files")
        }
        try:
            return cls(run=run, **restore(record["fields"], folder))
        except (KeyError, TypeError, AttributeError) as error:
            raise unreadable(folder, error) from None

    def plot(self, kind: str | None = None, *, only: Any = None) -> "Figure":
        """Draw the result as a matplotlib figure, whose ``savefig`` writes PNG, SVG or PDF.

        Parameters
        ----------
        kind : str, optional
            Such as "signatures", "loadings" or "spectra". The default is the result's main plot, and the error for a
            wrong kind lists those that this result has.
        only : name or list of names, optional
            The samples, signatures, responses or components to draw, whichever the plot has, in this order.
        """
        plots = self._plots()
        kind = check_choice("kind of plot", next(iter(plots)) if kind is None else kind, plots)
        return plots[kind].chosen(kind, only)

    def _plots(self) -> Plots:
        """By kind, the default first. A kind, once released, stays. Import them here: matplotlib is slow to load."""
        raise NotImplementedError

    def _methods(self, given: dict[str, Any], program: str) -> list[str]:
        """What `program` did with the parameters `given`, in sentences for a paper."""
        raise NotImplementedError

    def _shortfall(self) -> str:
        return "The computation did not meet its test of convergence."

    def _write_extras(self, folder: Path) -> None:
        """Write any files that are derived from the fields and never read back."""

    def _summary(self) -> list[Block]:
        """Sentences and small tables that say what was found; the first is the headline."""
        raise NotImplementedError

    def _blocks(self) -> list[Block]:
        names = [f.name for f in fields(self) if getattr(self, f.name) is not None and not f.name.startswith("_")]
        return [*self._summary(), "Attributes: " + ", ".join(names[1:] + names[:1])]

    def __repr__(self) -> str:
        width = shutil.get_terminal_size().columns
        return "\n\n".join(
            block if isinstance(block, str) else block.to_string(float_format=format_number, line_width=width)
            for block in self._blocks()
        )

    def _repr_html_(self) -> str:
        return "\n".join(
            f"<p>{html.escape(block)}</p>" if isinstance(block, str) else block.to_html(float_format=format_number)
            for block in self._blocks()
        )


def unreadable(folder: Path, error: Exception) -> InputError:
    return InputError(
        f"{folder / RUN_FILE} is damaged, or comes from a newer sigfit ({error!r}). "
        "Upgrade sigfit, or run the analysis again."
    )


def format_number(value: float) -> str:
    """Four significant figures, but large numbers in full."""
    return f"{value:,.0f}" if 1e3 <= abs(value) < 1e15 else f"{value:.4g}"


def format_cell(value: object) -> str:
    """A cell of a summary's table, as the terminal and the report show it."""
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, Integral):
        return f"{value:,}"
    if isinstance(value, Real):
        return format_number(float(value)) if value == value else ""
    return str(value)


def percent(share: float, digits: int = 0) -> str:
    """Rounding never turns a few into none, or most into all."""
    step = 10.0 ** -(digits + 2)
    if 0 < share < step:
        return f"<{step:.{digits}%}"
    return f">{1 - step:.{digits}%}" if 1 - step < share < 1 - 1e-12 else f"{share:.{digits}%}"
