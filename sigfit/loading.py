"""Open a result folder."""

from importlib import import_module
from os import PathLike
from pathlib import Path
from typing import Any

from sigfit.errors import InputError
from sigfit.results.base import Result
from sigfit.results.folder import RUN_FILE, read_run
from sigfit.results.storage import restore

_FOLDER_KEYS = ("program", "format_version", "fields", "files")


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
    try:
        run = {key: value for key, value in record.items() if key not in _FOLDER_KEYS}
        return result_class(record["kind"])(run=run, **restore(record["fields"], folder))
    except (KeyError, TypeError, AttributeError) as error:
        raise InputError(
            f"{folder / RUN_FILE} is damaged, or comes from a newer sigfit ({error!r}). "
            "Upgrade sigfit, or run the analysis again."
        ) from None
