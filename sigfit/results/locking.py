"""Locks between the processes that write results. Where the file system has none, they go on without."""

import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path


@contextmanager
def locked(file: Path) -> Iterator[None]:
    """Wait for the sole use of `file`, which exists only meanwhile. Network file systems cannot lock a folder."""
    with ExitStack() as stack:
        with suppress(ImportError, OSError):
            import fcntl

            while True:
                descriptor = os.open(file, os.O_RDWR | os.O_CREAT, 0o666)
                stack.callback(os.close, descriptor)
                with suppress(OSError):
                    fcntl.flock(descriptor, fcntl.LOCK_EX)
                # Whoever had the lock has removed its file, and a third process may have made another.
                with suppress(FileNotFoundError):
                    if os.path.samestat(os.fstat(descriptor), file.stat()):
                        break
                stack.close()
            stack.callback(_remove, file)
        yield


def _remove(file: Path) -> None:
    with suppress(OSError):
        file.unlink()


@contextmanager
def claimed(folder: Path) -> Iterator[bool]:
    """Lock `folder` for as long as this process lives. False if a living process has it."""
    with ExitStack() as stack:
        ours = True
        try:
            import fcntl

            descriptor = os.open(folder, os.O_RDONLY)
            stack.callback(os.close, descriptor)
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except (ImportError, OSError) as error:
            ours = not isinstance(error, BlockingIOError)
        yield ours
