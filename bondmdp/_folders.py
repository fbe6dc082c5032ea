"""Folders to write to, and those that ship with the package."""

import os
from pathlib import Path

from paperlib.errors import InputError, suggest


def make_folder(path: str | Path) -> Path:
    """Create an output folder now, so that a bad one is refused before any work is done."""
    try:
        Path(path).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}; choose another folder") from None
    if not os.access(path, os.W_OK):
        raise InputError(f"{path}: not writable; choose another folder")
    return Path(path)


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
