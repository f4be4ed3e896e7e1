"""Open a result folder."""

from importlib import import_module
from os import PathLike
from pathlib import Path
from typing import Any

from sigfit.results.base import Result, unreadable
from sigfit.results.folder import read_run


def result_kinds() -> dict[str, str]:
    """A method's folder is named for the `kind` in its run.json, so a folder that has been released keeps its name."""
    return {path.parent.name: path.parents[1].name for path in Path(__file__).parent.glob("*/*/result.py")}


def result_class(kind: str) -> type[Result]:
    module = import_module(f"sigfit.{result_kinds()[kind]}.{kind}.result")
    own = (item for item in vars(module).values() if getattr(item, "__module__", None) == module.__name__)
    return next(item for item in own if isinstance(item, type) and issubclass(item, Result))


def load(folder: str | PathLike[str]) -> Any:
    """Open the folder that a command or a result's ``save`` wrote, as the object that its function returns."""
    folder = Path(folder).expanduser()
    record = read_run(folder)
    if str(record.get("kind")) not in result_kinds():
        raise unreadable(folder, KeyError(record.get("kind")))
    return result_class(record["kind"])._restored(folder, record)
