"""Files drawn from a saved result. They join its own files, so that they go when a new run replaces it."""

import os
from collections.abc import Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from sigfit.errors import InputError, listing
from sigfit.results.folder import RUN_FILE, encode_run, read_run, replace_file, sole_writer
from sigfit.runtime.provenance import as_json


def add_files(folder: Path, contents: Mapping[str, bytes], run: dict[str, Any]) -> None:
    """Write files that show the result whose record is `run`. Their names are relative to `folder`.

    Inside that result's folder they are listed in its ``run.json``. Elsewhere they are ordinary files.
    """
    place = folder.expanduser().resolve()
    paths = {place / name: content for name, content in contents.items()}
    try:
        with ExitStack() as locks:
            workplace = _claim(place, list(paths), run, locks) or place
            for path, content in paths.items():
                replace_file(path, content, workplace)
    except OSError as error:
        raise InputError(f"Cannot write into {folder}: {error.strerror}. Name a place that you can write to.") from None


def _claim(place: Path, paths: list[Path], run: dict[str, Any], locks: ExitStack) -> Path | None:
    """List the paths in the result folder that holds them, and return it. Listing first leaves no stray if we die."""
    for home in (place, *place.parents):
        try:
            read_run(home)
            locks.enter_context(sole_writer(home))
            record = read_run(home)
        except InputError:
            continue
        names, own = {path.relative_to(home).as_posix() for path in paths}, set(record.get("files", ()))
        if any(record.get(key) != value for key, value in as_json(run).items()):
            # Results can be nested: with `-o .` the whole working folder is one.
            if home == place or names & own:
                raise InputError(f"{home} holds another result, which these files would not show. Name another place.")
            locks.close()
            continue
        if clashes := sorted(name for name in names - own if os.path.lexists(home / name)):
            raise InputError(f"{home} holds your own {listing(clashes)}. Move that away, or name another place.")
        replace_file(home / RUN_FILE, encode_run({**record, "files": sorted(own | names)}), home)
        return home
    return None
