"""The ways that a command or a notebook can stop."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """Bad input. The message names the cause and the fix; commands exit with status 2."""


class RunError(RuntimeError):
    """Good input that could not be carried out; commands exit with status 1."""


class Skipped(Exception):
    """A notebook cannot run here, for want of data. `reproduce` lists it, with the reason."""


def suggest(word: str, known: Iterable[str]) -> str:
    """The end of a message about an unknown name: the nearest known one, or all of them."""
    known = list(known)
    nearest = get_close_matches(word, known, n=1)
    return f"did you mean {nearest[0]!r}?" if nearest else f"use one of: {', '.join(known)}"
