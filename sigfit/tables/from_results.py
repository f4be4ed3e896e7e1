"""A result, or its folder, where a table is wanted."""

import os
from contextlib import suppress
from pathlib import Path
from typing import Any

from sigfit.errors import InputError
from sigfit.results.base import Result
from sigfit.results.folder import RUN_FILE, read_run
from sigfit.results.replacing import check_input


def result_run(source: object) -> dict[str, Any] | None:
    """The record of a result or of its folder, and None for any other source."""
    if isinstance(source, str | os.PathLike) and os.path.isfile(Path(source).expanduser() / RUN_FILE):
        return read_run(Path(source).expanduser())
    return source.run if isinstance(source, Result) else None


def opened_result(source: object, kinds: dict[str, type[Result]]) -> tuple[Any, str]:
    """The result that `source` is, or whose folder it is, if it is of one of these kinds; and what it is, in words."""
    if isinstance(source, str | os.PathLike):
        check_input((folder := Path(source).expanduser()) / RUN_FILE)
        kind = str((record := read_run(folder)).get("kind"))
        return kinds[kind]._restored(folder, record) if kind in kinds else None, f"a result of {kind}"
    if not isinstance(source, Result):
        return None, f"a {type(source).__name__}"
    return source if source.run["kind"] in kinds else None, f"a result of {source.run['kind']}"


def result_table(source: Any, field: str = "signatures") -> Any:
    """That table of a result or of its folder. Any other source is returned as it is."""
    if (run := result_run(source)) is None:
        return source
    fields = ("SBS96", "CN48", "SV32") if (run["kind"], field) == ("count", "counts") else (field,)
    tables = {name: table for name in fields if (table := stored_table(source, name)) is not None}
    if list(tables) == ["CN48", "SV32"]:
        raise InputError("This result of count has both CN48 and SV32. Give one of the two tables.")
    if (table := next(iter(tables.values()), None)) is None:
        name = f"A result of {run['kind']}" if isinstance(source, Result) else f"{source}, a result of {run['kind']},"
        raise InputError(f"{name} has no {field}. Give a table, or a result of extract, fit or simulate.")
    return table


def stored_table(result: Any, field: str) -> Any:
    """A field of a result, or the path of its file in a folder; None if there is no such table."""
    if isinstance(result, Result):
        return getattr(result, field, None)
    folder = Path(result).expanduser()
    return folder / f"{field}.tsv" if f"{field}.tsv" in read_run(folder).get("files", ()) else None


def owner(source: Any) -> Any:
    """The result or folder that `source` is, or whose file it is; otherwise None."""
    if result_run(source) is not None:
        return source
    if isinstance(source, str | os.PathLike) and (path := Path(source).expanduser()).suffix == ".tsv":
        with suppress(InputError):
            return path.parent if stored_table(path.parent, path.stem) else None
    return None
