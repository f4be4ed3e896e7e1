"""Result folders: they appear whole or not at all, and replace nothing but an earlier result.

Whatever a killed write leaves is put right by the next one to the same place.
"""

import errno
import hashlib
import json
import os
import re
import shutil
import uuid
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from os import PathLike
from pathlib import Path
from typing import Any

from sigfit.errors import InputError, listing
from sigfit.results.locking import claimed, locked

FORMAT_VERSION = 1
RUN_FILE = "run.json"
_STAGING = ".sigfit-"
_READY = "-ready"  # After the name of a staging folder whose files are on their way out of it.
# What schedulers, workflow managers and file systems put into a folder before the command has started.
_HOUSEKEEPING = re.compile(
    r"(?i)(.*[._-])?(logs?|stdout|stderr)(\.txt|\.\d+)?|.*\.(out|err|[oe]\d+(\.\d+)?)|lost\+found|thumbs\.db"
    r"|\.(command\..*|exitcode|nextflow.*|snakemake.*|nfs.*|ds_store|gitkeep|gitignore|keep)"
)


def read_run(folder: str | PathLike[str]) -> dict[str, Any]:
    """The content of a result's ``run.json``."""
    path = Path(folder) / RUN_FILE
    try:
        run = json.loads(path.read_text(encoding="utf-8-sig"))
    except OSError as error:
        raise InputError(
            f"{folder} is not a sigfit result: cannot read its {RUN_FILE} ({error.strerror}). "
            "Give the folder that a sigfit command wrote."
        ) from None
    except ValueError as error:
        raise InputError(f"{path} is damaged ({error}). Restore it, or run the analysis again.") from None
    if not isinstance(run, dict) or run.get("program") != "sigfit" or not isinstance(run.get("format_version"), int):
        raise InputError(f"{path} was not written by sigfit. Give the folder that a sigfit command wrote.")
    if run["format_version"] > FORMAT_VERSION:
        raise InputError(f"{folder} was written by a newer sigfit (format {run['format_version']}). Upgrade sigfit.")
    return run


def encode_run(run: dict[str, Any]) -> bytes:
    return (json.dumps(run, indent=2, ensure_ascii=False) + "\n").encode()


def check_destination(folder: str | PathLike[str]) -> set[str]:
    """Refuse a place where a result cannot go. Return the files of the result that is there now."""
    path = Path(folder).expanduser().resolve()
    with sole_writer(path):
        return _earlier_files(folder, path)


def _earlier_files(folder: str | PathLike[str], path: Path) -> set[str]:
    _recover(path)
    nearest = next(place for place in (path, *path.parents) if os.path.exists(place))
    if not nearest.is_dir():
        raise InputError(f"Cannot write into {folder}: {nearest} is a file. Name a new folder.")
    if not os.access(nearest, os.W_OK | os.X_OK):
        raise InputError(f"Cannot write into {folder}: {nearest} is read-only. Name a folder that you can write to.")
    if nearest != path or not (held := sorted(entry.name for entry in path.iterdir() if not _is_incidental(entry))):
        return set()
    try:
        return {RUN_FILE, *read_run(path)["files"]}
    except (InputError, KeyError, TypeError):
        raise InputError(
            f"{folder} already holds files ({listing(held, 3)}), and is not a result that this sigfit can replace. "
            "Name a new or empty folder."
        ) from None


def _is_incidental(entry: Path) -> bool:
    """Whether it leaves a folder as good as empty. So does the file that this command's own output goes to."""
    for descriptor in (1, 2):
        with suppress(OSError):
            if os.path.samestat(entry.stat(), os.fstat(descriptor)):
                return True
    return entry.name.startswith(_STAGING) or bool(_HOUSEKEEPING.fullmatch(entry.name))


def write_folder(folder: str | PathLike[str], write: Callable[[Path], dict[str, Any]]) -> None:
    """Have `write` fill a staging folder and return the run's record, then put its files in place.

    A folder that exists stays, with its permissions and all that the user has added: only the result's files change.
    """
    path = Path(folder).expanduser().resolve()
    try:
        with ExitStack() as stack:
            with sole_writer(path):
                _earlier_files(folder, path)
                staging = (path if path.exists() else path.parent) / f"{_STAGING}{_tag(path)}-{uuid.uuid4().hex[:12]}"
                staging.mkdir(parents=True)
                stack.enter_context(claimed(staging))
                stack.callback(shutil.rmtree, staging, ignore_errors=True)
            record = write(staging)
            files = _files(staging)
            run = {"program": "sigfit", "format_version": FORMAT_VERSION, **record, "files": sorted(files)}
            (staging / RUN_FILE).write_bytes(encode_run(run))
            with sole_writer(path):
                _check_room(folder, path, files, _earlier_files(folder, path))  # Another save may have come between.
                if path.exists():
                    _replace_files(staging.rename(f"{staging}{_READY}"), path)
                else:
                    staging.rename(path)
    except OSError as error:
        is_full = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
        remedy = "Free some space, or name another" if is_full else "Name another folder"
        raise InputError(f"Cannot write into {folder}: {error.strerror}. {remedy}.") from None


@contextmanager
def sole_writer(path: Path) -> Iterator[None]:
    """Keep other saves away from the result at `path`. Two containers may share the folder, and not the one above."""
    with locked(path.parent / f"{_STAGING}lock-{_tag(path)}"), locked(path / f"{_STAGING}lock"):
        yield


def checkpoint_folder(folder: str | PathLike[str]) -> Path:
    """Where a command keeps its finished tasks until the result is in `folder`. It is hidden, and no part of that."""
    path = Path(folder).expanduser().resolve()
    # Beside the result, unless the folder above may be short-lived or is not the user's.
    inside = path.exists() and (
        os.path.ismount(path) or Path.cwd().is_relative_to(path) or not os.access(path.parent, os.W_OK)
    )
    return (path if inside else path.parent) / f"{_STAGING}resume-{_tag(path)}"


def replace_file(path: Path, content: bytes, workplace: Path) -> None:
    """Write one file, whole or not at all. It is prepared in `workplace`, under a name that no result counts."""
    staging = workplace / f"{_STAGING}file-{uuid.uuid4().hex[:12]}"
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        staging.write_bytes(content)
        staging.replace(path)
    finally:
        with suppress(OSError):
            staging.unlink()


def _tag(path: Path) -> str:
    """Stands for the destination in the names of hidden folders, where its own name might be too long."""
    return hashlib.sha256(os.fsencode(path.name)).hexdigest()[:12]


def _files(folder: Path) -> set[str]:
    paths = (path.relative_to(folder) for path in folder.rglob("*") if path.is_symlink() or not path.is_dir())
    return {path.as_posix() for path in paths if not path.parts[0].startswith(_STAGING)}


def _subfolders(files: set[str]) -> set[str]:
    return {parent.as_posix() for name in files for parent in Path(name).parents[:-1]}


def _check_room(folder: str | PathLike[str], path: Path, files: set[str], earlier: set[str]) -> None:
    """Refuse, before anything moves, what would overwrite the user's files or stop the move halfway."""
    taken = {name for name in files if os.path.lexists(path / name)}
    taken |= {name for name in _subfolders(files) if (path / name).is_symlink() or (path / name).is_file()}
    if clashes := sorted(taken - earlier):
        raise InputError(f"{folder} holds your own {listing(clashes)}. Move that away, or name another folder.")
    for place in {(path / name).parent for name in files | earlier}:
        if place.exists() and not os.access(place, os.W_OK | os.X_OK):
            raise InputError(f"Cannot write into {folder}: {place} is read-only. Name a folder that you can write to.")


def _replace_files(ready: Path, path: Path) -> None:
    """Move a complete result from `ready` into `path`. If this is cut short, calling it again finishes the job."""
    if (ready / RUN_FILE).exists():
        # Without its run.json a folder is no result, so a half-replaced one can never be loaded.
        earlier = ready / f"{_STAGING}earlier"
        if (path / RUN_FILE).exists():
            earlier.mkdir(exist_ok=True)
            shutil.copymode(path / RUN_FILE, ready / RUN_FILE)
            (path / RUN_FILE).replace(earlier / RUN_FILE)
        if (earlier / RUN_FILE).exists():
            _remove_files(path, set(read_run(earlier)["files"]), set(read_run(ready)["files"]))
        for name in [*(_files(ready) - {RUN_FILE}), RUN_FILE]:
            (path / name).parent.mkdir(parents=True, exist_ok=True)
            with suppress(OSError):
                shutil.copymode(path / name, ready / name)
            (ready / name).replace(path / name)
    shutil.rmtree(ready, ignore_errors=True)


def _remove_files(path: Path, earlier: set[str], coming: set[str]) -> None:
    """Remove the earlier result's files that no new one replaces, and the subfolders that held nothing else."""
    stale = _files(path) & (earlier - coming)
    for name in stale:
        (path / name).unlink()
    for name in sorted(_subfolders(stale) - _subfolders(coming), reverse=True):
        with suppress(OSError):
            (path / name).rmdir()


def _recover(path: Path) -> None:
    """Finish or undo the writes to `path` whose processes were killed."""
    for workplace in (path.parent, path):
        with suppress(OSError):
            for left in sorted(workplace.glob(f"{_STAGING}{_tag(path)}-*")):
                with suppress(OSError), claimed(left) as ours:
                    if ours and left.name.endswith(_READY):
                        _replace_files(left, path)
                    elif ours and left.name[-12:].isalnum():
                        shutil.rmtree(left, ignore_errors=True)
