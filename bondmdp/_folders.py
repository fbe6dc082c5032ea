"""Folders to write to, and those that ship with the package."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from paperlib.errors import InputError, suggest

LOCK = ".lock"


def make_folder(path: str | Path) -> Path:
    """Create an output folder now, so that a bad one is refused before any work is done."""
    try:
        Path(path).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}; choose another folder") from None
    if not os.access(path, os.W_OK):
        raise InputError(f"{path}: not writable; choose another folder")
    return Path(path)


@contextmanager
def locked(folder: str | Path) -> Iterator[None]:
    """Hold a folder for one run. The system drops the lock when the process ends, in any way."""
    from filelock import FileLock, Timeout

    lock = FileLock(make_folder(folder) / LOCK, blocking=False)
    try:
        lock.acquire()
    except Timeout:
        raise InputError(
            f"{folder}: in use by another sweep or reproduce; wait for it, or choose another folder"
        ) from None
    try:
        yield
    finally:
        lock.release()


def shipped(folder: str) -> Path:
    """A top folder, such as `notebooks` or `docs`: inside a wheel, or beside a checkout's code."""
    package = Path(__file__).parent
    return package / folder if (package / folder).is_dir() else package.parent / folder


def example(name: str) -> Path:
    """One of the example files that ship with the package.

    >>> example("holdings.csv").is_file()
    True
    """
    known = sorted(path.name for path in shipped("examples").iterdir())
    if name not in known:
        raise InputError(f"no example {name!r}; {suggest(name, known)}")
    return shipped("examples") / name
